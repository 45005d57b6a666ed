"""``monotrack prefilter``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._errors import InputError, NotSampled
from .controller import NameFlag, SingleFlag, check_output
from .loop_flags import ReadsFlag, ValuesFlag
from .running import Answer
from .tune import LimitFlag

if TYPE_CHECKING:
    from .._api.results.plant import Plant


def prefilter(
    plant: "Plant",
    gain: Annotated[
        Path, typer.Argument(metavar="GAIN", help="A saved design or controller, a gain or a compensator.")
    ],
    reference: Annotated[
        str | None, typer.Option(metavar="LIST", help="The step from rest. [default: the design's, or all 1]")
    ] = None,
    input_limits: Annotated[
        str | None,
        typer.Option(
            metavar="LIST", help="A range for each input, as 0:200. [default: the design's, or as unfiltered]"
        ),
    ] = None,
    limit: LimitFlag = None,
    input_rate_limits: Annotated[
        str | None, typer.Option(metavar="LIST", help="A range for each input's change per unit of time.")
    ] = None,
    settling_time: Annotated[
        str | None, typer.Option(metavar="TIME", help="Settle by then with the least input. [default: the soonest]")
    ] = None,
    shape: Annotated[str, typer.Option(metavar="monotonic|non-overshooting", help="The step's shape.")] = "monotonic",
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=RANGE", help="Bound overshoot and inputs over a range, as m=20%. May be repeated."),
    ] = None,
    overshoot: Annotated[
        str | None, typer.Option(metavar="PERCENT", help="With --vary, the most overshoot. [default: 1]")
    ] = None,
    reads: ReadsFlag = None,
    values: ValuesFlag = None,
    name: NameFlag = "monotrack",
    single: SingleFlag = False,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Save as .json, .c, .h, .py or .m.")
    ] = None,
) -> Answer:
    """Filter a loop's reference for the fastest step without overshoot that its limits allow."""
    from .._api.gains.controllers import read_loop
    from .._api.prefilter import prefilter_of
    from .._api.response import read_values

    check_output(output, gain, name, single)
    asked = {"reference": reference, "input_limits": input_limits, "limits": ",".join(limit) if limit else None}
    asked |= {"input_rate_limits": input_rate_limits, "settling_time": settling_time, "shape": shape}
    loop = read_loop(plant, gain, values=read_values(values), reads=reads)
    result = prefilter_of(loop, gain, asked, vary or None, overshoot)
    if output is not None:
        try:
            result.save(output, name=name, single=single)
        except NotSampled as error:
            raise InputError(
                f"step code needs a discrete controller. Design the loop with --sample {error.period}, or your own "
                "period, and give that flag here too."
            ) from None
    return Answer(result._document, result._shown_as_data)
