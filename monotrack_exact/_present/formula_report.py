"""A proved formula, as its user reads it. Import it late: it needs SymPy."""

from __future__ import annotations

from collections.abc import Sequence

from .._algebra.decimals import exact_text
from .._algebra.matrix import Matrix
from .._algebra.product_form import rounded
from .._geometry.model import Model
from .._synthesis.formula.records import Expanded, Product, ProvedFormula
from .._wording import listed, spelt
from . import notation
from .document import Bullets, Document, Equation, Inline, Line, Math, Paragraph, Table
from .formula_notation import Writer, is_short, relation_math
from .plant_report import plant_summary
from .symbolic_notation import expression, symbol

_WIDEST_CELL = 44
_PRODUCT = Math("F = F1 + W (L V)^-1 L,   G = U - F X", r"F = F_1 + W (L V)^{-1} L, \qquad G = U - F X")
_DETERMINANT = Math("det(L V)", r"\det(L V)")
_NONZERO = Math(" ≠ 0", r" \ne 0")


def formula_report(model: Model, formula: ProvedFormula) -> Document:
    writer = _writer(formula)
    document: Document = [plant_summary(model), Paragraph(_claim(model, formula))]
    if isinstance(formula.gain, Product):
        reason = "This gain is in irrational zeros whose field is too large for lowest terms, so it stays a product:"
        document += [Paragraph(reason), Equation(_PRODUCT)]
    for equation in _matrices(model, formula, writer):
        document += _by_entry(equation)
    document += [Paragraph(["Here ", *line, "."]) for line in _root_lines(formula, writer)]
    if writer.digits:
        exact = spelt("--json gives the exact ones", ".F and .G are exact")
        document.append(Paragraph(f"Numbers after ≈ are rounded for display; {exact}."))
    rows = [(name, _modes(own)) for name, own in zip(model.outputs, formula.symbols.modes, strict=True)]
    document.append(Table(("Output", "Modes of its error"), rows))
    if excluded := _excluded(formula, writer):
        document += [Paragraph("The formula holds except where a factor vanishes:"), Bullets(excluded)]
    else:
        document.append(Paragraph("No admissible rate is excluded."))
    if formula.conditions:
        document += [Paragraph("It needs these conditions:"), Bullets(list(map(relation_math, formula.conditions)))]
    return document + [Paragraph(remark) for remark in _remarks(model, formula)]


def formula_latex(model: Model, formula: ProvedFormula) -> str:
    """Return displayed equations to paste into a paper. They need amsmath."""
    writer = _writer(formula)
    displays = [_PRODUCT.latex] * isinstance(formula.gain, Product)
    displays += [notation.equation_latex(equation) for equation in _matrices(model, formula, writer)]
    for line in _root_lines(formula, writer):
        displays.append("".join(part.latex if isinstance(part, Math) else rf"\text{{{part}}}" for part in line))
    demands = [_admissible(model, formula), *_excluded(formula, writer), *map(relation_math, formula.conditions)]
    displays.append("\\begin{gathered}\n" + ", \\\\\n".join(demand.latex for demand in demands) + "\n\\end{gathered}")
    return "\n".join(f"\\[\n{display}\n\\]" for display in displays)


def formula_notes(model: Model, formula: ProvedFormula) -> list[str]:
    """Say, for the comment above a function, what it computes and when that is right."""
    notes = [f"Gains of the law u = F x + G r (so K = -F){' for ' + model.name if model.name else ''}."]
    for name, own in zip(model.outputs, formula.symbols.modes, strict=True):
        notes.append(f"{name} has the rate{'s' * (len(own) > 1)} {listed(own)}." if own else f"{name} tracks at once.")
    demands = [_admissible(model, formula), *_excluded(formula, _writer(formula))]
    demands += map(relation_math, formula.conditions)
    notes += ["Proved in exact arithmetic where the following hold. They are not checked here."]
    return notes + ["  " + demand.text.replace("≠", "!=").replace("≤", "<=") for demand in demands]


def _writer(formula: ProvedFormula) -> Writer:
    gain = formula.gain
    short = isinstance(gain, Expanded) and is_short(gain.F) and is_short(gain.G)
    return Writer(formula.root, None if short else notation.DIGITS, named=True)


def _claim(model: Model, formula: ProvedFormula) -> Line:
    if max(map(len, formula.symbols.modes)) <= 1:
        shape = "monotonically, from every initial state."
    else:
        shape = "with only the modes listed. An output with several is monotonic from some initial states, not all."
    start: list[Inline] = ["Proved as an identity: for ", _admissible(model, formula), ", under "]
    return [
        *start,
        notation.plain("u = F x + G r"),
        f" the loop is stable and every output goes to its reference {shape}",
    ]


def _admissible(model: Model, formula: ProvedFormula) -> Math:
    names = formula.symbols.rates
    shown = [symbol(name) for name in names]
    if len(names) > 6:
        shown = [shown[0], Math("...", r"\dots"), shown[-1]]
    rates = notation.joined(*(part for name in shown for part in (", ", name)[name is shown[0] :]))
    return (
        notation.joined(Math("0 ≤ ", r"0 \le "), rates, " < 1")
        if model.system.discrete
        else notation.joined(rates, " < 0")
    )


def _modes(names: Sequence[str]) -> Line:
    return notation.separated(list(map(symbol, names))) or "none: it tracks at once"


def _matrices(model: Model, formula: ProvedFormula, writer: Writer) -> list[Equation]:
    gain = formula.gain
    if isinstance(gain, Expanded):
        return [
            _equation("F", gain.F, writer, model.inputs, model.states),
            _equation("G", gain.G, writer, model.inputs, model.outputs),
        ]
    factors = {**gain.factors, "L": rounded(gain.L, notation.DIGITS)}
    return [_equation(name, matrix, writer) for name, matrix in factors.items() if isinstance(matrix, Matrix)]


def _equation(
    name: str, matrix: Matrix, writer: Writer, rows: Sequence[str] = (), columns: Sequence[str] = ()
) -> Equation:
    cells = [[expression(writer.value(entry)) for entry in row] for row in matrix.tolist()]
    return Equation(notation.joined(symbol(name), _equals(bool(writer.digits))), cells, rows, columns)


def _equals(approximate: bool) -> Math:
    return Math(" ≈", r" \approx") if approximate else notation.plain(" =")


def _by_entry(equation: Equation) -> list[Equation]:
    """A matrix of long entries reads better one entry to a line."""
    if all(len(cell.text) <= _WIDEST_CELL for row in equation.cells for cell in row):
        return [equation]
    name, sign = equation.formula.text.split()
    return [
        Equation(notation.joined(symbol(name), f"[{i + 1}, {j + 1}]", _equals(sign != "="), " ", cell))
        for i, row in enumerate(equation.cells)
        for j, cell in enumerate(row)
    ]


def _root_lines(formula: ProvedFormula, writer: Writer) -> list[list[Inline]]:
    """Define the named root, if the entries show one."""
    root = formula.root
    if root is None or root.degree == 2 or writer.digits:
        return []
    value = notation.joined(symbol(formula.symbols.root), " ", notation.root(root))
    return [[value, " is a root of ", notation.polynomial(root.polynomial)]]


def _excluded(formula: ProvedFormula, writer: Writer) -> list[Math]:
    factors = [expression(writer.factor(factor)) for factor in formula.excluded]
    return [notation.joined(f, _NONZERO) for f in ([_DETERMINANT] if isinstance(formula.gain, Product) else factors)]


def _remarks(model: Model, formula: ProvedFormula) -> list[str]:
    symbols, remarks = formula.symbols, []
    if formula.request.hidden == "free" and symbols.hidden:
        remark = f"{symbols.hidden[0]} to {symbols.hidden[-1]} are the entries of the free matrix K."
        complete = list(map(len, symbols.modes)) == [1] * model.system.p == [1] * model.structure.visible_modes
        remarks.append(remark + " Every solution with these rates has this form." * complete)
    elif symbols.hidden:
        remarks.append(f"Hidden poles, which no output sees: {listed(symbols.hidden)}.")
    if symbols.parameters:
        values = listed(f"{name} = {exact_text(model.nominal[name])}" for name in symbols.parameters)
        remarks.append(f"The structure is that at the nominal {values}; the conditions describe the region around it.")
    if formula.pinned:
        remarks.append(
            f"The nominal plant is a special case: its structure changes with {listed(formula.pinned)}. For the "
            "general case, give other nominal values."
        )
    return remarks
