"""``monotrack regions``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._errors import InputError
from .._wording import counted_from_one
from .flags import ReferenceFlag, StartFlag
from .running import Answer

if TYPE_CHECKING:
    from .._api.results.plant import Plant


def regions(
    plant: "Plant",
    gain: Annotated[Path, typer.Argument(metavar="GAIN", help="A saved design, or a file with its exact F.")],
    x0: StartFlag = None,
    reference: ReferenceFlag = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw a slice, as .png, .svg or .pdf.")] = None,
    axes: Annotated[
        str | None, typer.Option(metavar="A,B", help="What the slice varies: states, or outputs for their references.")
    ] = None,
) -> Answer:
    """Give the starts from which a design is monotonic or does not overshoot, and test one of them exactly."""
    from .._api.regions import regions_of_gain
    from .._present.plots.figures import picture_format

    if plot is not None:
        picture_format(plot)
    elif axes is not None:
        raise InputError("--axes has a meaning only with --plot")
    result = regions_of_gain(plant, gain)
    report, data = ([], {}) if x0 is None and reference is None else result._tested(x0, reference)
    if plot is not None:
        result._save_plot(plot, counted_from_one(axes), x0, reference)
    return Answer(lambda: [*result._document(), *report], lambda: result.to_dict() | data)
