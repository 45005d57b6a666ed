"""``monotrack verify``."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .running import NO, UNDECIDED, Answer, invocation

if TYPE_CHECKING:
    from .._api.results.plant import Plant


def verify(
    plant: "Plant",
    gain: Annotated[Path, typer.Argument(metavar="GAIN", help="A file with F or K = -F, such as a saved design.")],
    rates: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help='Check this claim instead: each output has these modes and tracks. As -1,-2 or "-1,-2;-3".',
        ),
    ] = None,
) -> Answer:
    """Prove or refute that a gain is globally monotonic, or has the claimed rates. Find an exact design nearby."""
    from .._api import verify as library

    path = f"./{gain}" if str(gain).startswith("-") else str(gain)

    def plot_command(output: str | None, flags: list[str]) -> str:
        source, *shaping = invocation(outputs=output) if output else invocation()
        return shlex.join(["monotrack", "response", source, path, *shaping, *flags, "--plot", "counterexample.png"])

    result = library.verify(plant, gain, rates=rates)
    exit_code = {True: 0, False: NO, None: UNDECIDED}[result.passed]
    return Answer(lambda: result._document(plot_command), result.to_dict, exit_code)
