"""``monotrack margins``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .loop_flags import ReadsFlag, ValuesFlag
from .running import UNDECIDED, Answer

if TYPE_CHECKING:
    from .._api.results.plant import Plant


def margins(
    plant: "Plant",
    gain: Annotated[
        Path,
        typer.Argument(metavar="GAIN", help="A file with F or K = -F, a compensator, or a saved design or controller."),
    ],
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=RANGE", help="Prove stability over a range, as k=10% or m=1:2. May be repeated."),
    ] = None,
    reference: Annotated[
        str | None, typer.Option(metavar="LIST", help="With --vary, the step that is judged. [default: 1 in each]")
    ] = None,
    reads: ReadsFlag = None,
    values: ValuesFlag = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw sensitivities and Nyquist curves, as .png, .svg or .pdf.")
    ] = None,
) -> Answer:
    """Prove a loop's disk, gain, phase and delay margins, and its stability over ranges of parameters."""
    from .._api import margins as library
    from .._api.gains.controllers import read_loop
    from .._api.response import read_values
    from .._present.plots.figures import picture_format

    if plot is not None:
        picture_format(plot)
    result = library.margins_of(read_loop(plant, gain, values=read_values(values), reads=reads), vary, reference)
    if plot is not None:
        result._save_plot(plot)
    undecided = result._study is not None and result._study.found.stable is None
    return Answer(result._document, result.to_dict, UNDECIDED if undecided else 0)
