"""`-o` for the commands that have no file format of their own: the name of the file says what is written."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._errors import InputError
from .._wording import listed

if TYPE_CHECKING:
    from .._present.document import Document

_DOCUMENTS = (".md", ".html", ".tex")
_PICTURES = (".png", ".svg", ".pdf")
_FORMATS = {".tex": "latex", ".py": "python", ".m": "matlab", ".c": "c"}
_TEXT_WIDTH = 80


def suffixes_for(parameters: dict[str, inspect.Parameter]) -> list[str]:
    """Return the kinds of file that a command with these parameters can write."""
    suffixes = [".json", ".txt", *_DOCUMENTS]
    if "plot" in parameters:
        suffixes += _PICTURES
    if "format" in parameters:
        suffixes += [suffix for suffix in _FORMATS if suffix not in suffixes]
    return suffixes


def output_parameter(suffixes: list[str]) -> inspect.Parameter:
    flag = typer.Option("-o", "--output", metavar="FILE", help=f"Save the result as {listed(suffixes, 'or')}.")
    return inspect.Parameter(
        "output", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[Path | None, flag]
    )


def take_output(arguments: dict[str, Any], suffixes: list[str]) -> Path | None:
    """Return the file that `-o` names, unless the command writes it itself. Its `arguments` are changed to suit.

    A picture becomes `--plot`, and source code sets `--format`.
    """
    path: Path | None = arguments.pop("output")
    if path is None:
        return None
    suffix = path.suffix.lower()
    if suffix not in suffixes:
        raise InputError(f"-o: the name of {path} must end in {listed(suffixes, 'or')}")
    if any(isinstance(given, Path) and _is_same_file(given, path) for given in arguments.values()):
        raise InputError(f"-o: {path} is one of this command's own files, which would be lost; choose another name")
    if suffix in _PICTURES:
        if arguments["plot"] is not None:
            raise InputError("-o and --plot both name a picture; give one of them")
        arguments["plot"] = path
        return None
    if "format" in arguments and suffix not in (".json", ".txt"):
        language = _FORMATS.get(suffix, "text")
        if arguments["format"] not in ("text", language):
            raise InputError(f"-o: {path} does not suit --format {arguments['format']}; leave out --format")
        arguments["format"] = language
    return path


def _is_same_file(first: Path, second: Path) -> bool:
    return first.exists() and second.exists() and first.samefile(second)


def save_answer(path: Path, report: Callable[[], "Document | str"], data: Callable[[], dict[str, Any]]) -> None:
    """Write the data or the report, whole or not at all."""
    from .._api.explain import renderer_for
    from .._formats.storage.files import write_atomically
    from .._formats.storage.json_text import json_text
    from .._present.render.terminal import render_text

    suffix = path.suffix.lower()
    content = json_text(data()) if suffix == ".json" else report()
    if not isinstance(content, str):
        content = renderer_for(path)(content) if suffix in _DOCUMENTS else render_text(content, _TEXT_WIDTH)
    write_atomically(path, content.rstrip("\n") + "\n")
