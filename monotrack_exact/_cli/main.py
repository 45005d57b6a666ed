"""The ``monotrack`` command."""

import signal
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated

import typer

from .. import __version__
from .running import command

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for name in ("analyze", "design", "verify", "response", "formula", "bases", "family", "explain", "exercise"):
    if find_spec(f"{__package__}.{name}"):
        app.command()(command(getattr(import_module(f"{__package__}.{name}"), name)))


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
    """Exact, proved state feedback for monotonic step tracking. Try: monotrack design running

    Exit codes: 0 done, 1 the answer is no, 2 bad input, 3 undecided.
    """


def main() -> None:
    # Python's own handler waits for a FLINT call to return, which can take minutes.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if hasattr(signal, "SIGPIPE"):
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    app(prog_name="monotrack")
