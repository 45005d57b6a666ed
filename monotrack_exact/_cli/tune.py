"""``monotrack tune``."""

from typing import TYPE_CHECKING, Annotated

import typer

from .flags import ExactFlag, HiddenDampingFlag, HiddenDecayFlag, SaveFlag
from .running import UNDECIDED, Answer

if TYPE_CHECKING:
    from .._api.results.plant import Plant

LimitFlag = Annotated[
    list[str] | None,
    typer.Option("--limit", metavar="NAME=RANGE", help="A range for a state or an output: v=-1:1. It can be repeated."),
]


def tune(
    plant: "Plant",
    reference: Annotated[
        str | None, typer.Option(metavar="LIST", help="The step: a value for each output. [default: all 1]")
    ] = None,
    x0: Annotated[
        str | None, typer.Option("--x0", metavar="LIST", help="The state that it starts from. [default: rest]")
    ] = None,
    settling_time: Annotated[
        str | None, typer.Option(metavar="TIME", help="Settle to 2% within this time, with the least input.")
    ] = None,
    input_limits: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="A range for each input: 0:200, or 10 for ±10. Alone: the fastest design."),
    ] = None,
    limit: LimitFlag = None,
    disk_margin: Annotated[
        str | None, typer.Option(metavar="NUMBER", help="The least disk margin at each input. [sought anyway: 0.5]")
    ] = None,
    shape: Annotated[
        str | None,
        typer.Option(metavar="monotonic|non-overshooting", help="Require this shape. [sought anyway: monotonic]"),
    ] = None,
    hidden_decay: HiddenDecayFlag = None,
    hidden_damping: HiddenDampingFlag = None,
    exact: ExactFlag = False,
    output: SaveFlag = None,
) -> Answer:
    """Find a proved design from a settling time, input limits and a margin, or from nothing."""
    from .._api import tune as library
    from .._api.results.design import with_rounding
    from .._api.results.saving import exports_floats
    from .._present.document import Paragraph
    from .._present.reports.design import Precision

    with_cost = output is not None and exports_floats(output)
    precision: Precision = "exact" if exact else None
    try:
        result = library.tune(
            plant,
            reference=reference,
            x0=x0,
            settling_time=settling_time,
            input_limits=input_limits,
            limits=",".join(limit) if limit else None,
            disk_margin=disk_margin,
            shape=shape,
            hidden_decay=hidden_decay,
            hidden_damping=hidden_damping,
        )
    except library.Unmet as failure:
        closest, data = failure.closest, {"undecided": str(failure), "relax": failure.relax}
        message = f"Undecided: {failure}"
        if output is not None:
            message += " Nothing was saved."
        heading = Paragraph("No design was found for all the requirements. This is the closest, for relaxed ones.")
        return Answer(
            lambda: [heading, *closest._document(precision)],
            lambda: {**data, "closest": closest._shown_as_data()},
            UNDECIDED,
            message,
        )
    if with_cost:
        result = with_rounding(result, None)
    if output is not None:
        result.save(output)
    return Answer(lambda: result._document(precision), result._shown_as_data)
