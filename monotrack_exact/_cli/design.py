"""``monotrack design``."""

import shlex
from typing import TYPE_CHECKING, Annotated

import typer

from .._errors import Unsolvable
from .flags import (
    ExactFlag,
    HiddenDampingFlag,
    HiddenDecayFlag,
    HiddenPolesFlag,
    ModesFlag,
    RatesFlag,
    ReferenceFlag,
    SaveFlag,
    StartFlag,
)
from .running import Answer, invocation

if TYPE_CHECKING:
    from .._api.results.plant import Plant


def design(
    plant: "Plant",
    rates: RatesFlag = None,
    rate: Annotated[
        str | None,
        typer.Option(metavar="NUMBER", help="Choose rates at least this fast. [default: -1, or 1/2 if discrete]"),
    ] = None,
    settling_time: Annotated[
        str | None, typer.Option(metavar="TIME", help="Choose rates for a step to settle to 2% in this time.")
    ] = None,
    hidden_poles: HiddenPolesFlag = None,
    modes: ModesFlag = "1",
    x0: StartFlag = None,
    reference: ReferenceFlag = None,
    shape: Annotated[
        str | None,
        typer.Option(metavar="monotonic|non-overshooting", help="Search for rates that give this response from --x0."),
    ] = None,
    minimize: Annotated[
        str | None, typer.Option(metavar="gain|condition", help="Spend the remaining freedom on this.")
    ] = None,
    margin: Annotated[
        str | None, typer.Option(metavar="RATE", help="With --minimize, the slowest that a free hidden pole may be.")
    ] = None,
    digits: Annotated[int | None, typer.Option(metavar="N", help="Give F and G to this many certified digits.")] = None,
    exact: ExactFlag = False,
    rounding: Annotated[
        str | None,
        typer.Option(metavar="N|double", help="Prove what it costs to round F and G to N digits, or to doubles."),
    ] = None,
    hidden_decay: HiddenDecayFlag = None,
    hidden_damping: HiddenDampingFlag = None,
    output: SaveFlag = None,
) -> Answer:
    """Find a proved gain for monotonic tracking, or the reason why there is none."""
    from .._api import design as library
    from .._api.arguments.common import read_digits
    from .._api.results.design import DEFAULT_DIGITS, with_rounding
    from .._api.results.saving import exports_floats

    precision = DEFAULT_DIGITS if digits is None else read_digits(digits)
    kept_digits = None if rounding in (None, "double") else read_digits(rounding, "rounding")
    with_cost = (output is not None and exports_floats(output)) or rounding is not None
    try:
        result = library.design(
            plant,
            rates,
            rate=rate,
            settling_time=settling_time,
            hidden_poles=hidden_poles,
            modes=modes,
            x0=[0] * len(plant.states) if shape and x0 is None else x0,
            reference=reference,
            shape=shape or "monotonic",
            minimize=minimize,
            margin=margin,
            hidden_decay=hidden_decay,
            hidden_damping=hidden_damping,
        )
    except Unsolvable as refusal:
        kept = []
        if hidden_decay:
            kept += ["--hidden-decay", hidden_decay]
        if hidden_damping:
            kept += ["--hidden-damping", hidden_damping]
        raise _with_working_command(refusal, plant, rates, rate, settling_time, kept) from None
    if with_cost:
        result = with_rounding(result, kept_digits)
    if output is not None:
        result.save(output, precision)
    return Answer(lambda: result._document("exact" if exact else digits), lambda: result._shown_as_data(precision))


def _with_working_command(
    refusal: Unsolvable, plant: "Plant", rates: str | None, rate: str | None, settling_time: str | None, kept: list[str]
) -> Unsolvable:
    """Add the nearest request that has an answer: fewer outputs if need be, the fewest modes, and no less speed."""
    from .._api.arguments.common import read_rates
    from .._api.results.plant import model_of

    obstruction = refusal.to_dict()["obstruction"]
    outputs = obstruction.get("trackable_outputs")
    if not outputs:
        return refusal
    if rates is not None and (named := [value for own in read_rates(rates, model_of(plant)) for value in own]):
        rate = str(min(named))
    words = invocation() if tuple(outputs) == plant.outputs else invocation(outputs=",".join(outputs))
    if rate:
        words += ["--rate", rate]
    elif settling_time:
        words += ["--settling-time", settling_time]
    command = shlex.join(["monotrack", "design", *words, *kept, "--modes", "fewest"])
    return Unsolvable(f"{refusal} This works:\n    {command}", obstruction | {"command": command})
