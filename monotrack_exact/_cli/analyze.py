"""``monotrack analyze``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .flags import HiddenDampingFlag, HiddenDecayFlag
from .running import Answer
from .symbolic_flag import SymbolicFlag

if TYPE_CHECKING:
    from .._api.results.plant import Plant


def analyze(
    plant: "Plant",
    hidden_decay: HiddenDecayFlag = None,
    hidden_damping: HiddenDampingFlag = None,
    symbolic: SymbolicFlag = False,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE.json", help="Save the verdict with its plant, for `check`."),
    ] = None,
) -> Answer:
    """Report a plant's structure, and whether a globally monotonic design exists."""
    from .._api import analysis
    from .._api.results.analysis import verdict_path

    target = output and verdict_path(output)  # a wrong name is refused before the work
    result = analysis.analyze(plant, hidden_decay=hidden_decay, hidden_damping=hidden_damping, symbolic=symbolic)
    if target:
        result.save(target)
    return Answer(result._document, result.to_dict)
