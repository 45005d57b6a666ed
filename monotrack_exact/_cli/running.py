"""What every command shares: its plant and the flags that go with it, output, notices and exit codes."""

import inspect
import json
import os
import re
import shlex
import shutil
import sys
import textwrap
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._errors import InputError, Notice, Undecided, Unsolvable
from .._wording import command_line
from .output import output_parameter, save_answer, suffixes_for, take_output
from .plant_options import open_plant, refuse_dead_time
from .progress import progress_on_terminal
from .ticker import ERASE

if TYPE_CHECKING:
    from .._present.document import Document

NO, BAD_INPUT, UNDECIDED = 1, 2, 3
_NARROWEST, _WIDEST = 40, 120
_SUGGESTED = re.compile(r"^    monotrack .*$", re.MULTILINE)
_CONTEXT = inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context)
_JSON = inspect.Parameter(
    "as_json",
    inspect.Parameter.KEYWORD_ONLY,
    default=False,
    annotation=Annotated[bool, typer.Option("--json", help="Print JSON instead of a report.")],
)


_plant_flags: ContextVar[dict[str, Any]] = ContextVar("plant_flags")


def invocation(**changes: str) -> list[str]:
    """Return PLANT and the flags that shaped it as shell words, for a command that is suggested to the user."""
    (_, source), *flags = (_plant_flags.get() | changes).items()
    words = [source]
    for name, value in flags:
        flag = "--set" if name == "settings" else "--" + name.replace("_", "-")
        for item in value if isinstance(value, list) else [value]:
            if item is True:
                words.append(flag)
            elif item is not None and item is not False:
                words += [flag, str(item)]
    return words


@dataclass(frozen=True)
class Answer:
    """What a command has to say. Only the form that is asked for is computed. A `str` report is printed as it is."""

    report: Callable[[], "Document | str"]
    data: Callable[[], dict[str, Any]]
    exit_code: int = 0
    closing: str = ""
    """A last word, for standard error."""


def command(body: Callable[..., Answer]) -> Callable[..., None]:
    """Make a command of a function. If its first parameter is `plant`, it gets PLANT and the flags of `open_plant`."""
    own = dict(inspect.signature(body).parameters)
    shared = dict(inspect.signature(open_plant).parameters) if own.pop("plant", None) else {}
    suffixes = suffixes_for(own) if shared and "output" not in own else []
    if suffixes:
        own["output"] = output_parameter(suffixes)
    ordered = [*list(shared.values())[:1], *own.values(), *list(shared.values())[1:], _JSON, _CONTEXT]
    parameters = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in ordered]

    def run(as_json: bool, context: typer.Context, **arguments: Any) -> None:
        with _failures_reported(as_json), command_line(), _notices_on_stderr(), progress_on_terminal():
            if shared:
                _plant_flags.set({name: arguments.pop(name) for name in shared})
                _refuse_overwriting(_plant_flags.get()["source"], arguments.get("output"))
            saved_as = take_output(arguments, suffixes) if suffixes else None
            if shared:
                arguments["plant"] = open_plant(**_plant_flags.get())
                refuse_dead_time(arguments["plant"], context)
                _remember_plant_words()
            answer = body(**arguments)
            if saved_as is not None:
                save_answer(saved_as, answer.report, answer.data)
            text = _written(answer, as_json)
        _show(text)
        if answer.closing:
            sys.stdout.flush()
            _tell(f"\n{answer.closing}" if sys.stderr.isatty() else answer.closing)
        raise typer.Exit(answer.exit_code)

    run.__name__, run.__doc__ = body.__name__, body.__doc__
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return run


def _remember_plant_words() -> None:
    from .._present.reports.where_hint import plant_words

    plant_words.set(invocation())


def _refuse_overwriting(source: str, output: "os.PathLike[str] | None") -> None:
    if output is not None and os.path.exists(source) and os.path.exists(output) and os.path.samefile(source, output):
        raise InputError(f"-o: {output} is the plant's own file, which would be lost; choose another name")


def _written(answer: Answer, as_json: bool) -> str:
    from .._formats.storage.json_text import json_text
    from .._present.render.terminal import render_text

    report = json_text(answer.data()) if as_json else answer.report()
    return report if isinstance(report, str) else render_text(report, _width())


def _show(text: str) -> None:
    """On a terminal, make the verdict and the headings stand out."""
    if sys.stdout.isatty() or "COLUMNS" in os.environ:
        text = _SUGGESTED.sub(lambda line: _continued(line[0]), text)
    if not sys.stdout.isatty():
        print(text)
        return
    from rich.console import Console
    from rich.text import Text

    styled = Text(text)
    styled.highlight_regex(r"(?m)^(Proved|Yes):|^No [\w ]*design exists\.|^.+(?=\n[-=]{3,}$)", "bold")
    Console().print(styled, soft_wrap=True)


def _continued(command: str) -> str:
    """Break a suggested command between its words, so that it fits and can still be pasted into a shell."""
    if len(command) <= _width():
        return command
    lines = ["   "]
    for word in map(shlex.quote, shlex.split(command)):
        if len(lines[-1]) + len(word) + len("  \\") > _width() and lines[-1].strip():
            lines.append("     ")
        lines[-1] += " " + word
    return " \\\n".join(lines)


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _width(), break_long_words=False, break_on_hyphens=False)


def _width() -> int:
    """That of COLUMNS or of the terminal, and 80 for a file or a pipe."""
    return max(_NARROWEST, min(shutil.get_terminal_size().columns, _WIDEST))


def _tell(text: str) -> None:
    """Write to standard error: wrapped for a reader, and as one line for a log."""
    print(ERASE + _paragraphs(text, "\n") if sys.stderr.isatty() else text, file=sys.stderr)


def _paragraphs(text: str, joint: str) -> str:
    """An indented line is a command, and stays whole."""
    return joint.join(line if line.startswith(" ") else _wrapped(line) for line in text.splitlines())


@contextmanager
def _failures_reported(as_json: bool) -> Iterator[None]:
    try:
        yield
    except Unsolvable as error:
        _show(json.dumps(error.to_dict(), indent=2) if as_json else _paragraphs(str(error), "\n\n"))
        raise typer.Exit(NO) from None
    except InputError as error:
        _tell(f"Error: {error}")
        raise typer.Exit(BAD_INPUT) from None
    except MemoryError:
        print("Undecided: the computation ran out of memory.", file=sys.stderr)
        raise typer.Exit(UNDECIDED) from None
    except Undecided as error:
        _tell(f"Undecided: {error}")
        if as_json:
            print(json.dumps({"undecided": str(error)}, indent=2))
        raise typer.Exit(UNDECIDED) from None


@contextmanager
def _notices_on_stderr() -> Iterator[None]:
    shown: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if (text := f"Notice: {message}") not in shown:
            shown.add(text)
            _tell(text)

    with warnings.catch_warnings():
        warnings.simplefilter("default", Notice)
        warnings.showwarning = show
        yield
