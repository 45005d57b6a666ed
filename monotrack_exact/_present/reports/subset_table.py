"""The paper's subset conditions, as a table and as data."""

from __future__ import annotations

from typing import Any

from ..._plant.model import Model
from ..._synthesis.paper.subsets import SubsetCondition, SubsetTable
from ..document import Document, Inline, Math, Paragraph, Table

_MOST_ROWS = 32


def subset_report(model: Model, table: SubsetTable) -> Document:
    """State the theorem's inequality, and list the sets that it covers. Of a long table, failures come first."""
    covered = [row for row in table.conditions if len(row.outputs) > table.excess or not table.excess]
    shown = covered if len(covered) <= _MOST_ROWS else sorted(covered, key=lambda row: row.holds)[:_MOST_ROWS]
    sets = f"every set S of more than {table.excess} of the outputs" if table.excess > 0 else "every set S of outputs"
    rows = [(_set(model, r), str(r.dimension), str(r.required), "yes" if r.holds else "no") for r in shown]
    document: Document = [Paragraph([f"Theorem {table.theorem} asks that ", _inequality(table), f" for {sets}."])]
    if not rows:
        return [*document, Paragraph("There is no such set: every mode can be hidden.")]
    document.append(Table(("S", "Dimension", "Required", "Holds"), rows))
    if table.scope is not None:
        from .conditions import ScopeReport

        report = ScopeReport(table.scope)
        for row in shown:
            lead = f"For S = {_set(model, row)} the dimension is {row.dimension} where"
            document += report.listing(lead, row.conditions)
    if len(shown) < len(covered):
        failures = len(table.violated) or "none"
        document.append(Paragraph(f"These are {len(shown)} of {len(covered)} conditions, of which {failures} fail."))
    return document


def violation(model: Model, table: SubsetTable) -> list[Inline]:
    """Name the first condition that fails."""
    lead = f"In the paper's terms, Theorem {table.theorem} asks that "
    return [lead, _inequality(table), f", but {shortfall(model, table.violated[0])}."]


def shortfall(model: Model, row: SubsetCondition) -> str:
    return f"for S = {_set(model, row)} the dimension is {row.dimension}, not {row.required}"


def subset_data(model: Model, table: SubsetTable) -> list[dict[str, Any]]:
    """Return a row for each set of outputs. In a plant's parameters, each has the conditions on its dimension."""
    rows: list[dict[str, Any]] = [
        {
            "outputs": [model.outputs[j] for j in row.outputs],
            "dimension": row.dimension,
            "required": row.required,
            "holds": row.holds,
        }
        for row in table.conditions
    ]
    if table.scope is not None:
        from ..notation.symbolic_notation import source
        from .formula.expressions import Expressions

        relation = Expressions.of(table.scope).relation
        for data, row in zip(rows, table.conditions, strict=True):
            data["conditions"] = [source(relation(condition), table.scope.symbols) for condition in row.conditions]
    return rows


def _set(model: Model, row: SubsetCondition) -> str:
    return "{" + ", ".join(model.outputs[j] for j in row.outputs) + "}"


def _inequality(table: SubsetTable) -> Math:
    text, latex = ("", "") if table.rates is None else ("(λ_j)", r"(\lambda_j)")
    return Math(
        f"dim(V*_g + Σ_S R*_j{text}) ≥ n - p + card S",
        rf"\dim\left(\mathcal{{V}}^\star_g + \sum_{{j \in S}} \mathcal{{R}}^\star_j{latex}\right)"
        r" \ge n - p + \operatorname{card} S",
    )
