"""``monotrack exercise``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from .._errors import InputError
from .running import Answer


def exercise(
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed and features give the same plant.")] = 0,
    states: Annotated[int, typer.Option(metavar="N", help="How many states.")] = 4,
    outputs: Annotated[int | None, typer.Option(metavar="N", help="How many outputs. [default: 2]")] = None,
    non_minimum_phase: Annotated[bool, typer.Option("--non-minimum-phase", help="Give it an unstable zero.")] = False,
    unsolvable: Annotated[bool, typer.Option("--unsolvable", help="Let no globally monotonic design exist.")] = False,
    discrete: Annotated[bool, typer.Option("--discrete", help="Make it a discrete-time plant.")] = False,
    count: Annotated[int | None, typer.Option(metavar="N", help="Write a sheet of N problems, with questions.")] = None,
    mixed: Annotated[
        bool, typer.Option("--mixed", help="On a sheet, mix in non-minimum-phase and unsolvable plants.")
    ] = False,
    solutions: Annotated[bool, typer.Option("--solutions", help="Add worked answers to the sheet.")] = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="FILE", help="Save the plant as .json, or a sheet as .tex, .html, .md or .ipynb."
        ),
    ] = None,
) -> Answer:
    """Make a random plant with small integers and a clean answer, or a problem sheet of them."""
    from .._api import exercise as library
    from .._api.sheet import require_sheet_suffix, sheet
    from .._formats.storage.files import write_atomically
    from .._formats.storage.json_text import json_text

    if output is not None:
        require_sheet_suffix(output)
    if mixed and count is None:
        raise InputError("--mixed chooses the kind of each plant on a sheet, so give --count too")
    wishes: dict[str, Any] = {
        "states": states,
        "outputs": outputs,
        "non_minimum_phase": non_minimum_phase,
        "unsolvable": unsolvable,
        "discrete": discrete,
    }
    if count is None and not solutions and (output is None or output.suffix.lower() == ".json"):
        plant = library.exercise(seed, **wishes)
        if output is not None:
            write_atomically(output, json_text(plant.to_dict()) + "\n")
        return Answer(plant._document, plant.to_dict)
    result = sheet(1 if count is None else count, seed, mixed=mixed, solutions=solutions, **wishes)
    if output is None:
        return Answer(result._document, result.to_dict)
    result.save(output)
    return Answer(lambda: f"Wrote {output}", result.to_dict)
