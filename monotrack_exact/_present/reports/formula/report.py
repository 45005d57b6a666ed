"""A proved formula, as its user reads it. Import it late: it needs SymPy."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from flint import fmpq

from ...._algebra.functions.inequalities import Condition
from ...._algebra.functions.parts import Factor, rounded_parts
from ...._algebra.functions.rational_functions import RationalFunction
from ...._algebra.functions.short_forms import Form, Term
from ...._algebra.numbers.decimals import exact_text
from ...._algebra.numbers.stability_region import Side
from ...._synthesis.formula.records import Product, fresh
from ...._wording import listed, spelt
from ... import notation
from ...document import Bullets, Document, Equation, Inline, Line, Math, Paragraph, Table
from ...notation.form_notation import FormWriter
from ..plant import approximations, plant_summary
from ..reasons import hidden_limits
from .short import Rows, ShortFormula, entry_latex

_WIDEST_ROW = 70
_MOST_ENTRIES = 100
"""Of a matrix in a product."""

_RELATIONS = {"==": Math(" = ", " = "), "!=": Math(" ≠ ", r" \ne ")}
_SIGNS = {
    **{x: Math(x, rf"\mathbf{{{x}}}") for x in "mwI"},
    "before": Math("m'", r"\mathbf{m}'"),
    "unit": Math("e_j", r"\mathbf{e}_j"),
    "rate": Math("λ", r"\lambda"),
    "j": Math("j", "j"),
    "inverse": Math("^-1", "^{-1}"),
    "and": Math(",  ", r", \qquad"),
}
_MATRICES = {"F1": "F}_{1", "Aq": "A}_{q", "Bq": "B}_{q", "Cq": "C}_{q", "Dq": "D}_{q"}


@dataclass(frozen=True)
class Statement:
    """`left`, a `relation` with its spaces, and a `form`. Only a `rounded` one follows the report's digits."""

    left: Math | Form
    relation: Math
    form: Form
    rounded: bool = False


@dataclass(frozen=True)
class FormulaReport:
    short: ShortFormula

    def document(self) -> Document:
        """Return the claim, the gains with their definitions, and where they hold."""
        model, formula, layout = self.short.model, self.short.formula, self.short.shown
        document: Document = [plant_summary(model, nominal=False), Paragraph(self._claim())]
        if isinstance(formula.gain, Product):
            document.append(Paragraph("The gain is too large to expand, so it stays a product:"))
        for line in self.product():
            document.append(Equation(line) if isinstance(line, Math) else Paragraph(line))
        document += [block for name, rows in layout.matrices.items() for block in self._matrix(name, rows)]
        if definitions := self.definitions():
            shown = (Equation(self.math(x)) if isinstance(x, Statement) else Paragraph(x) for x in definitions)
            document += [Paragraph("where"), *shown]
        if self.short.digits:
            exact = spelt("--json gives more", ".F and .G are exact")
            document.append(Paragraph(f"Numbers after ≈ are rounded for display; {exact}."))
        rows = [(name, self._names(own)) for name, own in zip(model.outputs, formula.symbols.modes, strict=True)]
        document.append(Table(("Output", "Modes of its error"), rows))
        excluded = list(map(self.math, self.excluded()))
        document += listing("The formula holds wherever", excluded)
        if not excluded:
            document.append(Paragraph("No particular value of a rate is excluded."))
        document += listing("It needs these conditions:", list(map(self.math, self.conditions())))
        return document + [Paragraph(remark) for remark in self._remarks()]

    def notes(self) -> list[str]:
        """Say, for the comment above a function, what it computes and when that is right."""
        model, formula, writer = self.short.model, self.short.formula, self.short.writer(inlined=True)
        notes = [f"Gains of the law u = F x + G r (so K = -F){' for ' + model.name if model.name else ''}."]
        for name, own in zip(model.outputs, formula.symbols.modes, strict=True):
            notes.append(f"The error of {name} decays at {listed(own)}." if own else f"{name} tracks at once.")
        notes += [text.replace("é", "e").replace("≈", "~") for text in approximations(model, nominal=False)]
        notes.append("Proved in exact arithmetic where the following hold. They are not checked here.")
        demands = [self.admissible().text]
        if isinstance(formula.gain, Product):
            demands.append("the matrices that are solved with are invertible")
        demands += [f"{self.factor_text(factor)} != 0" for factor in formula.excluded]
        demands += [self.math(self.condition(c), writer).text for c in formula.conditions]
        zeros = ("".join(x if isinstance(x, str) else x.text for x in self._root(z, writer)) for z in formula.zeros)
        return [*notes, *("  " + text.replace("≠", "!=").replace("≤", "<=") for text in demands), *zeros]

    def factor_text(self, factor: RationalFunction) -> str:
        return self.short.writer(self.short.digits, inlined=True).math(self.short.up_to_scale(factor)).text

    @cached_property
    def writer(self) -> FormWriter:
        return self.short.writer(self.short.digits)

    @cached_property
    def exact_writer(self) -> FormWriter:
        return self.short.writer()

    def math(self, statement: Statement, writer: FormWriter | None = None) -> Math:
        writer, left = writer or (self.writer if statement.rounded else self.exact_writer), statement.left
        return notation.joined(
            left if isinstance(left, Math) else writer.math(left), statement.relation, writer.math(statement.form)
        )

    @property
    def equals(self) -> Math:
        return Math(" ≈ ", r" \approx ") if self.short.digits else _RELATIONS["=="]

    def matrix_name(self, name: str) -> Math:
        """The factors of a product are bold, since M and L are a mass and a length too."""
        if name in ("F", "G"):
            return notation.plain(name)
        return Math(fresh(name, self.short.formula.names), rf"\mathbf{{{_MATRICES.get(name, name)}}}")

    def product(self) -> list[Line]:
        """How the matrices make F and G, unless they are F and G."""
        gain, shown = self.short.formula.gain, self.short.shown.matrices
        if "X" not in shown:
            return []
        names = {name: self.matrix_name(name) for name in ("F1", "W", "M", "L", "U", "X", "Aq", "Bq", "Cq", "Dq")}
        base = "@F1 + " if "F1" in shown else ""
        modulo = " @L" if "L" in shown else ""
        law = _filled(f"F = {base}@W @M@inverse{modulo}@and G = @U - F @X", names)
        if not isinstance(gain, Product):
            return [notation.joined(*law)]
        rule = "@M and @W have one column, @m and @w, for each rate @rate of each output @j:"
        pencil = "(@Aq - @rate @I) @m + @Bq @w = @before@and @Cq @m + @Dq @w = @unit"
        rest = "For an output's first rate, @before is 0. For a later one it is the last @m, and @unit becomes 0."
        if len(gain.inputs) < self.short.model.system.m:
            rest += f" @w fills the rows of @W for inputs {listed(str(k + 1) for k in gain.inputs)}; the others are 0."
        return [
            notation.joined(*law),
            _filled(rule, names),
            notation.joined(*_filled(pencil, names)),
            _filled(rest, names),
        ]

    def entries(self, name: str, rows: Rows) -> list[Statement]:
        """Those that are not zero."""
        label, shape = self.matrix_name(name), (len(rows), len(rows[0]))
        letter = label.latex if name in ("F", "G") else f"[{label.latex}]"
        return [
            Statement(
                Math(f"{label.text}[{i + 1}, {j + 1}]", entry_latex(letter, i, j, *shape)), self.equals, form, True
            )
            for i, row in enumerate(rows)
            for j, form in enumerate(row)
            if form
        ]

    def definitions(self) -> list[Statement | Sequence[Inline]]:
        short, name, equals = self.short, self.writer.name, _RELATIONS["=="]
        lines: list[Statement | Sequence[Inline]] = [
            Statement(name(call), equals, short.call(call)) for call in short.named_calls
        ]
        for zero in short.formula.zeros:
            if len(zero.polynomial) == 3:
                lines.append(Statement(name(zero.names[0]), equals, short.square_root(zero)))
            else:
                lines.append(self._root(zero, self.exact_writer, displayed=True))
                lines.append(Statement(short.polynomial(zero.polynomial), equals, ()))
        root = short.formula.root
        if root and root.degree > 2 and not short.digits:
            lines.append([notation.joined(name(short.formula.symbols.root), " ", notation.root(root)), " is a root of"])
            lines.append(Statement(short.polynomial(root.polynomial.coeffs()), equals, ()))
        for rates, names in short.shown.coefficients.items():
            factors = tuple(((*short.polynomial([0, 1]), Term(fmpq(-1), ((rate, 1),))), 1) for rate in rates)
            lines.append(Statement(short.polynomial([*reversed(names), 1]), equals, (Term(fmpq(1), factors),)))
        return lines + [Statement(name(x), self.equals, form, True) for x, form in short.shown.denominators.items()]

    def excluded(self) -> list[Statement]:
        nonzero = _RELATIONS["!="]
        if "X" in self.short.shown.matrices:
            return [Statement(notation.joined(Math("det ", r"\det "), self.matrix_name("M")), nonzero, ())]
        return [Statement(form, nonzero, (), rounded=True) for form in self.short.shown.excluded]

    def conditions(self) -> list[Statement]:
        """One that says only that a named denominator is not zero uses the name."""
        return [
            Statement(self.writer.name(name), _RELATIONS["!="], ())
            if c.relation == "!=" and (name := self.short.denominator_name(c.polynomial))
            else self.condition(c)
            for c in self.short.formula.conditions
        ]

    def condition(self, condition: Condition) -> Statement:
        left, relation, right = self.short.sides(condition)
        return Statement(left, _RELATIONS.get(relation) or notation.plain(f" {relation} "), right)

    def admissible(self) -> Math:
        shown = list(map(self.writer.name, self.short.formula.symbols.rates))
        first, *others = shown if len(shown) <= 6 else (shown[0], Math("...", r"\dots"), shown[-1])
        rates = notation.joined(first, *(notation.joined(", ", other) for other in others))
        if self.short.model.system.discrete:
            return notation.joined(Math("0 ≤ ", r"0 \le "), rates, " < 1")
        return notation.joined(rates, " < 0")

    def _root(self, zero: Factor, writer: FormWriter, displayed: bool = False) -> list[Inline]:
        """Say which root or factor a name stands for. With `displayed`, the polynomial is left to follow."""
        if (count := len(zero.names)) == 1:
            line: list[Inline] = [writer.name(zero.names[0]), f" is the only {_kind(zero, 'root')} of"]
        else:
            line = [
                writer.math(self.short.polynomial([*reversed(zero.names), 1])),
                f" has the {count} {_kind(zero, 'roots')} of",
            ]
        return line if displayed else [*line, " ", writer.math(self.short.polynomial(zero.polynomial)), "."]

    def _matrix(self, name: str, rows: Rows) -> Document:
        """A matrix of long entries reads better one entry to a line."""
        model, label, count = self.short.model, self.matrix_name(name), sum(map(len, rows))
        if count > _MOST_ENTRIES and name not in ("F", "G"):
            rest = (
                f" is a {len(rows)}×{len(rows[0])} matrix, too large to show; {spelt('--json', 'to_dict()')} gives it."
            )
            return [Paragraph([label, rest])]
        cells = [list(map(self.writer.math, row)) for row in rows]
        width = sum(2 + max(len(cell.text) for cell in column) for column in zip(*cells, strict=True))
        if not any(term.powers for row in rows for form in row for term in form) or (
            count > 1 and width <= _WIDEST_ROW
        ):
            labels = {"F": (model.inputs, model.states), "G": (model.inputs, model.outputs)}.get(name, ())
            return [
                Equation(notation.joined(label, Math(self.equals.text.rstrip(), self.equals.latex)), cells, *labels)
            ]
        entries: Document = [Equation(self.math(entry)) for entry in self.entries(name, rows)]
        if len(entries) < count:
            entries.append(Paragraph(["The other entries of ", label, " are 0."]))
        return entries

    def _names(self, names: Sequence[str]) -> list[Inline]:
        return notation.separated(list(map(self.writer.name, names))) or ["none: it tracks at once"]

    def _claim(self) -> list[Inline]:
        if max(map(len, self.short.formula.symbols.modes)) <= 1:
            shape = "monotonically, from every initial state"
        else:
            shape = "with only the modes listed. An output with several is monotonic from some initial states, not all"
        return [
            *("Proved as an identity: for ", self.admissible(), ", under ", notation.plain("u = F x + G r")),
            f" the loop is stable and every output goes to its reference {shape}.",
        ]

    def _remarks(self) -> list[Line]:
        """Return what a reader should know of the named zeros, the hidden modes and the nominal values."""
        model, formula, remarks = self.short.model, self.short.formula, list[Line]()
        symbols, name = formula.symbols, self.writer.name
        near = rounded_parts(model.nominal, formula.parts)
        for zero in formula.zeros:
            values = [
                notation.joined(name(x), Math(" ≈ ", r" \approx "), notation.decimal(near[x])) for x in zero.names
            ]
            kind, fate = _kind(zero, "zero"), "the gain hides" if zero.stable else "costs a mode"
            what = f" is {'an' if kind.startswith('un') else 'a'} {kind}, which {fate}"
            what = what if len(values) == 1 else f" give {_kind(zero, 'zeros')}"
            remarks.append(
                [
                    *self._names(zero.names),
                    f"{what}. The conditions keep each zero on its side of the boundary. Nominally ",
                    *notation.separated(values),
                    ".",
                ]
            )
        if region := formula.request.within:
            remark = f"Every hidden mode is {hidden_limits(region)}."
            if any(zero.side is Side.BARRED for zero in formula.request.structure(model).zeros.unstable):
                remark += " No rate may equal a zero that is not, or that zero would be hidden."
            remarks.append(remark)
        if formula.request.hidden == "free" and symbols.hidden:
            remark = f"{symbols.hidden[0]} to {symbols.hidden[-1]} are the entries of the free matrix K."
            visible = formula.request.structure(model).visible_modes
            if visible == model.system.p and all(len(own) == 1 for own in symbols.modes):
                remark += " Every solution with these rates has this form."
            remarks.append(remark)
        elif symbols.hidden:
            remarks.append(f"Hidden poles, which no output sees: {listed(symbols.hidden)}.")
        if formula.calls:
            remarks.append("The formula keeps each irrational part exactly. Only the nominal plant is rounded.")
        if symbols.parameters:
            numbers = notation.short_numbers([model.nominal[x] for x in symbols.parameters])
            values = [
                notation.joined(name(x), " " if number.text.startswith("≈") else " = ", number)
                for x, number in zip(symbols.parameters, numbers, strict=True)
            ]
            lead = "The structure comes from the nominal values, around which the conditions hold: "
            remarks.append([lead, *notation.separated(values), "."])
        if formula.pinned:
            remarks.append(
                f"The nominal plant is a special case: its structure changes with {listed(formula.pinned)}. For the "
                "general case, give other nominal values."
            )
        return remarks


def _kind(zero: Factor, noun: str) -> str:
    if zero.edge is None:
        return f"{'stable' if zero.stable else 'unstable'} {noun}"
    return f"{noun} {'faster' if zero.stable else 'slower'} than the rate {exact_text(zero.edge)}"


def _filled(template: str, names: Mapping[str, Math]) -> list[Math | str]:
    """Put a matrix or a sign for each @name."""
    return [{**names, **_SIGNS}[x] if k % 2 else x for k, x in enumerate(re.split(r"@(\w+)", template))]


def listing(lead: str, formulas: Sequence[Math]) -> Document:
    """A displayed formula can be wrapped, but one in a list cannot. Many short ones share a line."""
    if len(formulas) > 4 and all(len(formula.text) <= _WIDEST_ROW for formula in formulas):
        return [Paragraph([lead + " ", *notation.separated(formulas, ",  "), "."])]
    if all(len(formula.text) <= _WIDEST_ROW for formula in formulas):
        return [Paragraph(lead), Bullets(formulas)] if formulas else []
    return [Paragraph(lead), *map(Equation, formulas)]
