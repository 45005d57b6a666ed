"""The structure of a plant, and the verdict on it."""

from __future__ import annotations

from collections.abc import Sequence

from ..._algebra.numbers.stability_region import Side
from ..._geometry.confined import hidden_region
from ..._geometry.structure import Structure
from ..._plant.model import Model
from ..._plant.sampled_structure import SampledStructure
from ..._synthesis.counts import Verdict
from ..._synthesis.formula.parameters import ZeroFactor
from ..._synthesis.formula.scope import SymbolScope
from ..._synthesis.obstruction import Obstruction
from ..._wording import listed
from .. import notation
from ..document import Document, Equation, Heading, Inline, Line, Paragraph, Table, inlines
from .plant import plant_summary, shape_scope
from .reasons import hidden_limits, reason, remedy
from .where_hint import where_hint

_MOST_LISTED = 40


def analysis_report(model: Model, judged: Structure, verdict: Verdict) -> Document:
    """Return the verdict and the plant's structure. The structure that was `judged` may confine the hidden modes."""
    return [
        plant_summary(model),
        *_verdict(model, judged, verdict),
        *_marginal_zeros(model),
        Heading("Structure"),
        _structure(model, judged, _zero_rows(model)),
    ]


def symbolic_analysis_report(
    model: Model, verdict: Verdict, factors: Sequence[ZeroFactor], scope: SymbolScope
) -> Document:
    """Return the like in the plant's parameters, given the factors of the zero polynomial."""
    from .conditions import ScopeReport

    report = ScopeReport(scope)
    zero_rows = [("Stable zeros", report.zeros(factors, True)), ("Unstable zeros", report.zeros(factors, False))]
    document: Document = [
        plant_summary(model, nominal=False),
        *_verdict(model, model.structure, verdict, symbolic=True),
        Heading("Structure"),
        _structure(model, model.structure, zero_rows),
    ]
    if factors:
        document += [Paragraph("The zero polynomial is"), Equation(report.zero_polynomial(factors))]
    return [*document, Heading("Conditions"), *report.conditions("All of this holds")]


def reason_at_nominal(model: Model, obstruction: Obstruction) -> list[Inline]:
    """Return the reason for a "no" that holds for a range of parameters, and say that any values in it are nominal."""
    words = reason(model, obstruction)
    return [*words, " These values are those of the nominal plant."] if obstruction.modes else words


def _marginal_zeros(model: Model) -> Document:
    structure = model.structure
    if not (isinstance(structure, SampledStructure) and structure.count_doubtful(structure.zeros.unstable)):
        return []
    marginal = [zero for zero in structure.zeros.unstable if zero.side is Side.BOUNDARY]
    doubt = "Sampling's digits cannot tell these zeros from the unit circle, so they count as unstable: "
    return [Paragraph([doubt, *notation.modes(marginal), "."])]


def _zero_rows(model: Model) -> list[tuple[Line, Line]]:
    zeros = model.structure.zeros
    stable_count = zeros.polynomial.degree() - zeros.unstable_count
    stable: Line = f"{stable_count} in all"
    if stable_count <= _MOST_LISTED:
        stable = notation.modes([z for z in zeros.modes if z.stable])
    rows: list[tuple[Line, Line]] = [("Stable zeros", stable), ("Unstable zeros", notation.modes(zeros.unstable))]
    if boundary := [z for z in zeros.unstable if z.side is Side.BOUNDARY]:
        rows.append(("Of those, on the boundary", notation.modes(boundary)))
    return rows


def _structure(model: Model, judged: Structure, zero_rows: Sequence[tuple[Line, Line]]) -> Table:
    """Tabulate the assumptions, the zeros and the dimensions of the subspaces."""
    structure = model.structure
    rows: list[tuple[Line, Line]] = [
        ("Right invertible", _yes_or_no(structure.right_invertible)),
        ("Stabilizable", _yes_or_no(structure.stabilizable)),
        ("Zero at DC", _yes_or_no(structure.zero_at_dc)),
        *zero_rows,
    ]
    kept = "stable" if (region := hidden_region(judged)).is_whole else "in that region"
    if not region.is_whole:
        barred = [z for z in judged.zeros.unstable if z.side is Side.BARRED]
        rows += [
            ("Region for hidden modes", hidden_limits(region)),
            ("Stable zeros outside it", notation.modes(barred)),
        ]
    rows += [
        ("Orders of infinite zeros", ", ".join(map(str, structure.infinite_orders)) or "none"),
        (["dim ", notation.V_STAR], f"{structure.v_star.dimension} (modes that feedback can hide from the outputs)"),
        (["dim ", notation.R_STAR], f"{structure.r_star_dimension} (of those, the ones it can place freely)"),
        (
            ["dim ", notation.V_STAR_G],
            f"{model.system.n - judged.visible_modes} (of those, the ones it can keep {kept})",
        ),
    ]
    return Table((), rows)


def _verdict(model: Model, judged: Structure, verdict: Verdict, symbolic: bool = False) -> Document:
    """Return the answer, with the reason and the remedy if it is "no"."""
    if verdict.obstruction is None:
        assert verdict.fewest is not None
        theorem = 5 if judged.visible_modes == model.system.p else 7
        text = f"Yes: a globally monotonic design exists, for almost all rates (Theorem {theorem})."
        if instant := [name for name, count in zip(model.outputs, verdict.fewest, strict=True) if not count]:
            text += f" It can make {listed(instant)} track at once."
        if scope := shape_scope(model):
            text += f" The errors are then monotonic{scope}."
        return [Paragraph(text)]
    why = reason_at_nominal if symbolic else reason
    document: Document = [Paragraph(["No globally monotonic design exists. ", *why(model, verdict.obstruction)])]
    if verdict.fewest is not None:
        document.append(
            Table(("Output", "Fewest modes"), list(zip(model.outputs, map(str, verdict.fewest), strict=True)))
        )
    advice = list(inlines(remedy(model, verdict.obstruction, name_command=True)))
    if symbolic and verdict.fewest is None:  # the conditions cover fewer outputs only if all of them can track
        advice.append(" This advice is for the nominal plant.")
    return [*document, Paragraph(advice), *where_hint(model)]


def _yes_or_no(fact: bool) -> str:
    return "yes" if fact else "no"
