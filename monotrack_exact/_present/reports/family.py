"""The paper's parameterisation: its conditions, its kernels, and F = W V⁻¹."""

from __future__ import annotations

from collections.abc import Sequence

from ..._algebra.linear.matrix import Matrix, hstack
from ..._algebra.numbers.stability_region import Side
from ..._geometry.spectrum import Mode
from ..._plant.model import Model
from ..._synthesis.formula.scope import SymbolScope
from ..._synthesis.paper import blocks
from ..._synthesis.paper.family import PaperFamily, parameter_names
from ..._synthesis.paper.subsets import MAX_TABLE_OUTPUTS, SubsetTable
from ..._wording import listed, option
from .. import notation
from ..document import Block, Document, Equation, Heading, Line, Math, Paragraph, Table
from ..notation import symbolic_notation
from .conditions import ScopeReport
from .plant import plant_summary
from .subset_table import subset_report

_MOST_TERMS = 1000
_MOST_ROOTS = 4
_KERNELS = Math("(V; W)", r"\begin{bmatrix} \hat V \\ \hat W \end{bmatrix}")
_GAIN = Math("F = W V^-1", "F = W V^{-1}")
_DETERMINANT = Math("det V", r"\det V")


def family_report(model: Model, family: PaperFamily, table: SubsetTable | None, scope: SymbolScope | None) -> Document:
    """Return the subset conditions, the kernels and the gain.

    There is no `table` for very many outputs, and a `scope` only for a family in the plant's parameters.
    """
    V, W = family.side_by_side(family.kept)
    report = ScopeReport(scope or SymbolScope())
    no_table = Paragraph(f"They hold. They are listed for up to {MAX_TABLE_OUTPUTS} outputs.")
    document: Document = [plant_summary(model, nominal=scope is None)]
    if scope is not None:
        document += [*report.conditions("All that follows holds"), *report.definitions()]
    return [
        *document,
        Heading("Subset conditions"),
        *([no_table] if table is None else subset_report(model, table)),
        Heading("Kernels (Lemmas 2 and 3)"),
        *_kernels(model, family, report),
        Heading(f"Gain (Theorem {family.theorem})"),
        *_choice(model, family),
        _shown(report, "V", V, model.states, family.psi),
        _shown(report, "W", W, model.inputs, family.psi),
        _shown(report, _GAIN, family.F, model.inputs, model.states),
        *_validity(model, family, report),
    ]


def _shown(report: ScopeReport, name: Math | str, matrix: Matrix, rows: Sequence[str], columns: Sequence[str]) -> Block:
    if sum(len(entry.numerator) for entry in matrix.entries()) > _MOST_TERMS:  # spares SymPy the conversion
        return symbolic_notation.too_long(name, matrix.shape)
    return report.matrix(name, matrix, rows, columns)


def _kernels(model: Model, family: PaperFamily, report: ScopeReport) -> Document:
    rows: list[tuple[Line, ...]] = []
    first_output = len(family.blocks) - model.system.p
    for i, block in enumerate(family.blocks):
        origin = {"pole": "hidden pole, in R*", "zero": "stable zero, in V*_g"}.get(block.kind)
        values = ", ".join(map(str, family.parameters[i]))
        role = origin or f"rate of {model.outputs[i - first_output]}"
        rows.append((", ".join(family.labels[i]), role, _modes(block, report), values))
    names = parameter_names(family.blocks)
    kernels = hstack(*(block.kernel.over(family.F.field) for block in family.blocks))
    headings = [
        name for block, own in zip(family.blocks, names, strict=True) for name in own for _ in range(block.width)
    ]
    text = "Each column of V and W is a sum of parameters times kernel vectors. These follow, in the same order."
    if any(block.width > 1 for block in family.blocks):
        text += " Where modes share a row, as a complex pair does, a parameter has one real vector for each of them."
    return [
        Table(("Column", "Role", "Mode", "Parameters"), rows),
        Paragraph(text),
        _shown(report, _KERNELS, kernels, (*model.states, *model.inputs), headings),
    ]


def _modes(block: blocks.Block, report: ScopeReport) -> Line:
    if not block.roots and block.width == 1:
        return report.math(block.dynamics[0, 0])
    if not block.roots:
        return ["the roots of ", report.polynomial(block.dynamics.charpoly())]
    if len(block.roots) > _MOST_ROOTS:
        return f"{len(block.roots)} roots"
    return notation.modes([Mode(root, block.roots.count(root), Side.INSIDE) for root in dict.fromkeys(block.roots)])


def _choice(model: Model, family: PaperFamily) -> Document:
    if len(family.kept) == len(family.blocks):
        return []
    first_output = len(family.blocks) - model.system.p
    instant = [name for i, name in enumerate(model.outputs, first_output) if i not in family.kept]
    verb = "tracks" if len(instant) == 1 else "track"
    effect = f", so {listed(instant)} {verb} at once" if instant else ""
    return [
        Paragraph(
            f"There are more columns than states. This choice ψ keeps {listed(family.psi)}{effect}. "
            f"{option('psi')} makes another."
        )
    ]


def _validity(model: Model, family: PaperFamily, report: ScopeReport) -> Document:
    determinant = report.math(family.determinant)
    rates = "at least 0 and below 1" if model.system.discrete else "negative"
    where = " wherever det V is not zero" if family.symbols or report.scope.nominal else ""
    if family.has_symbolic_rates:
        where += f" and the rates are {rates}"
    return [
        Equation(notation.joined(_DETERMINANT, " = ", determinant))
        if len(determinant.text) <= symbolic_notation.MOST_CHARACTERS
        else Paragraph([_DETERMINANT, " is too long to show."]),
        Paragraph(f"Proved: u = F x stabilises the plant and leaves each error at most its own rate{where}."),
    ]
