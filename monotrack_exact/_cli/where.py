"""``monotrack where``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .loop_flags import ReadsFlag, ValuesFlag
from .running import UNDECIDED, Answer

if TYPE_CHECKING:
    from .._api.results.plant import Plant

_MOST_UNDECIDED = 0.1
"""If a larger part of the range has no verdict, the exit code says so."""


def where(
    plant: "Plant",
    holds: Annotated[
        str, typer.Option(metavar="PROPERTY", help="solvable (a design exists), stable, non-overshooting or monotonic.")
    ],
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="NAME=RANGE",
            help="A parameter, as k=0:10 or m=20%. Give a second for a map. For solvable and stable, a bare name "
            "stands for the whole line, and k=0:inf for half of it.",
        ),
    ],
    gain: Annotated[
        Path | None,
        typer.Argument(metavar="[GAIN]", help="A gain, a compensator or a saved controller. Without one, the plant."),
    ] = None,
    reference: Annotated[
        str | None, typer.Option(metavar="LIST", help="The step whose shape is judged. [default: 1 in each]")
    ] = None,
    x0: Annotated[str | None, typer.Option(metavar="LIST", help="The state at the step. [default: rest]")] = None,
    reads: ReadsFlag = None,
    values: ValuesFlag = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the result, as .png, .svg or .pdf.")] = None,
) -> Answer:
    """Prove for which values of one or two parameters a design exists, a loop is stable, or a step has a shape."""
    from .._api import where as library
    from .._present.plots.figures import picture_format

    if plot is not None:
        picture_format(plot)
    word: Any = holds  # the library says what is wrong with any other
    result = library.where(plant, gain, holds=word, vary=vary, x0=x0, reference=reference, reads=reads, values=values)
    if plot is not None:
        result._save_plot(plot)
    return Answer(result._document, result.to_dict, UNDECIDED if result.undecided > _MOST_UNDECIDED else 0)
