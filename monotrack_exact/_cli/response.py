"""``monotrack response``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._errors import InputError
from .flags import ReferenceFlag, StartFlag
from .running import Answer

if TYPE_CHECKING:
    from .._api.results.plant import Plant


def response(
    plant: "Plant",
    gain: Annotated[
        Path, typer.Argument(metavar="GAIN", help="A file with F or K = -F, a saved design, or a saved controller.")
    ],
    reference: ReferenceFlag = None,
    x0: StartFlag = None,
    disturbance: Annotated[
        str | None, typer.Option(metavar="LIST", help="A constant that is added to each input from the start.")
    ] = None,
    estimate: Annotated[
        str | None, typer.Option(metavar="LIST", help="Reset a controller from this state. [default: --x0]")
    ] = None,
    values: Annotated[
        str | None, typer.Option(metavar="LIST", help="Values for the symbols of a gain, as l1=-1,l2=-2.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw it, as .png, .svg or .pdf.")] = None,
    fan: Annotated[int, typer.Option(metavar="N", help="Also draw the outputs from N other initial states.")] = 0,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="Draw up to this time.")] = None,
) -> Answer:
    """Solve the loop in closed form, from rest or --x0, and prove whether each output is monotonic."""
    from .._api import response as library
    from .._api.gains.controllers import read_loop
    from .._api.results.response import read_plot_options
    from .._present.plots.figures import picture_format

    count, end = read_plot_options(fan, until)
    if plot is not None:
        picture_format(plot)
    elif count or end:
        raise InputError("--fan and --until have a meaning only with --plot")
    loop = read_loop(plant, gain, values=library.read_values(values))
    result = library.response_of(loop, x0, reference, disturbance, estimate)
    if plot is not None:
        result._save_plot(plot, count, end)
    return Answer(result._document, result.to_dict)
