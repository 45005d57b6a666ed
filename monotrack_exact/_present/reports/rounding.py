"""What rounding costs: how far each error can stray from its modes, and where each output settles."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq

from ..._plant.model import Model
from ..._verification.proofs.certificate import Rates
from ..._wording import counted
from .. import notation
from ..document import Document, Inline, Line, Math, Paragraph, Table

NO_BOUND = "No bound could be proved on how far the errors stray from their modes."
_DISTANCE = Math("|x(0) - x_ss|", r"\lVert x(0) - x_{\mathrm{ss}} \rVert_2")


def precision_text(digits: int | None) -> str:
    return "doubles" if digits is None else counted(digits, "significant digit")


def instability_text(digits: int | None, needed: int | None) -> str:
    remedy = "No number of digits within the limit was found to be enough."
    if needed is not None:
        remedy = f"It needs {needed} significant digits, with which the loop is proved stable."
    return (
        f"This design is so sensitive that, with F rounded to {precision_text(digits)}, the loop is UNSTABLE. {remedy}"
    )


def stray_claim(rates: Rates, discrete: bool) -> list[Inline]:
    """Say what the bounds of `stray_bounds` mean."""
    ideal: list[Inline] = ["the sum of its modes that starts as it does"]
    if max(map(len, rates)) <= 1:
        mode = Math("ε(0) λ^t", r"\varepsilon(0)\,\lambda^t")
        ideal = [
            "the single exponential ",
            mode if discrete else Math("ε(0) exp(λt)", r"\varepsilon(0)\,e^{\lambda t}"),
        ]
    return [
        "each error is proved to differ, at all times, from ",
        *ideal,
        " by at most its bound times ",
        _DISTANCE,
        ".",
    ]


def rate_table(model: Model, rates: Rates, columns: dict[str, Sequence[fmpq] | None]) -> Table:
    """Return each output with its rates, and with its entry of each column that is there."""
    present = {title: values for title, values in columns.items() if values is not None}
    rows: list[list[Line]] = [
        [name, own or "none", *(notation.decimal(values[j]) for values in present.values())]
        for j, (name, own) in enumerate(zip(model.outputs, notation.rate_lists(rates), strict=True))
    ]
    return Table(("Output", "Rates", *present), rows)


def rounding_report(
    model: Model, rates: Rates, digits: int | None, bounds: Sequence[fmpq] | None, offsets: Sequence[fmpq]
) -> Document:
    """Return the bounds and offsets of a rounded loop that is stable."""
    opening = f"With F and G rounded to {precision_text(digits)}, the loop is still stable"
    if bounds is not None and not any([*bounds, *offsets]):
        return [Paragraph(opening + ". Its errors have exactly the same modes, and it settles with no offset.")]
    claim = [". ", NO_BOUND] if bounds is None else [", and ", *stray_claim(rates, model.system.discrete)]
    settling = " Each output settles within its offset times the largest |reference|; errors are measured from there."
    return [Paragraph([opening, *claim, settling]), rate_table(model, rates, {"Bound": bounds, "Offset": offsets})]
