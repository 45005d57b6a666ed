"""The ``monotrack`` command."""

import signal
from collections.abc import Callable
from itertools import chain
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from .. import __version__
from .analyze import analyze
from .bases import bases
from .check import check
from .controller import controller
from .design import design
from .examples import EXAMPLES
from .exercise import exercise
from .explain import explain
from .family import family
from .formula import formula
from .margins import margins
from .prefilter import prefilter
from .regions import regions
from .response import response
from .running import BAD_INPUT, Answer, command
from .streams import guarded_streams
from .tune import tune
from .verify import verify
from .where import where

JOBS: dict[str, tuple[Callable[..., Answer], ...]] = {
    "Verify a loop": (response, margins, where, verify, regions, check),
    "Design one": (analyze, design, tune, controller, prefilter),
    "Derive": (formula, bases, family),
    "Teach": (explain, exercise),
}


def _summary(body: Callable[..., Answer]) -> str:
    return (body.__doc__ or "").partition("\n")[0]


class _GroupedByJob(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        longest = max(map(len, self.commands))
        for job, bodies in JOBS.items():
            with formatter.section(job):
                formatter.write_dl([(body.__name__.ljust(longest), _summary(body)) for body in bodies])


class _WithExample(TyperCommand):
    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        """The lines are not wrapped, so that they can be pasted."""
        with formatter.section("Example"):
            for line in EXAMPLES[str(self.name)]:
                formatter.write(f"  {line}\n")


app = typer.Typer(
    cls=_GroupedByJob, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for body in chain.from_iterable(JOBS.values()):
    app.command(cls=_WithExample, short_help=_summary(body))(command(body))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"monotrack {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Design and verify step responses without overshoot, in exact arithmetic. Try: monotrack design running

    Exit codes: 0 done, 1 the answer is no, 2 bad input, 3 undecided.
    """


def main() -> None:
    # Python's own handler waits for a FLINT call to return, which can take minutes.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if hasattr(signal, "SIGPIPE"):
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    with guarded_streams(BAD_INPUT):
        app(prog_name="monotrack")
