"""``monotrack response``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._errors import InputError
from .flags import ReferenceFlag, StartFlag
from .loop_flags import ReadsFlag, ValuesFlag
from .running import Answer

if TYPE_CHECKING:
    from .._api.results.plant import Plant


def response(
    plant: "Plant",
    gain: Annotated[
        Path | None,
        typer.Argument(
            metavar="[GAIN]",
            help="A file with F or K = -F, a compensator, or a saved design or controller. "
            "Without it, the step is that of PLANT itself.",
        ),
    ] = None,
    reference: ReferenceFlag = None,
    x0: StartFlag = None,
    disturbance: Annotated[
        str | None, typer.Option(metavar="LIST", help="A constant that is added to each input from the start.")
    ] = None,
    estimate: Annotated[
        str | None, typer.Option(metavar="LIST", help="Reset a controller from this state. [default: --x0]")
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=RANGE", help="Bound the step over a range, as k=10% or m=1:2. May be repeated."),
    ] = None,
    reads: ReadsFlag = None,
    values: ValuesFlag = None,
    exact: Annotated[bool, typer.Option("--exact", help="Show the closed forms, however long they are.")] = False,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw it, as .png, .svg or .pdf.")] = None,
    fan: Annotated[int, typer.Option(metavar="N", help="Also draw the outputs from N other initial states.")] = 0,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="Draw up to this time.")] = None,
) -> Answer:
    """Prove whether the step of a loop or a system is monotonic, overshoots or undershoots, and measure it."""
    from .._api import response as library
    from .._api.gains.controllers import at_nominal_values, read_parametric_loop
    from .._api.results.response import read_plot_options
    from .._present.plots.figures import picture_format

    count, end = read_plot_options(fan, until)
    if plot is not None:
        picture_format(plot)
    elif count or end:
        raise InputError("--fan and --until have a meaning only with --plot")
    loop = at_nominal_values(read_parametric_loop(plant, gain, values=library.read_values(values), reads=reads))
    result = library.response_of(loop, x0, reference, disturbance, estimate, vary)
    if plot is not None:
        result._save_plot(plot, count, end)
    return Answer(lambda: result._document(exact), result.to_dict)
