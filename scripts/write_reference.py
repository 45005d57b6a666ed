"""Writes the reference pages that come from the docstrings and from `--help`:  python scripts/write_reference.py

A test fails if they are out of date.
"""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import typer.main

import monotrack_exact as mt
from monotrack_exact._cli.examples import EXAMPLES
from monotrack_exact._cli.main import JOBS, app

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "reference"
NOTE = "This page is written by `python scripts/write_reference.py`. To change it, edit {} and run that."
SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
LIST_SECTIONS = ("Parameters", "Returns", "Raises", "Attributes", "Warns")


def escaped(text: str) -> str:
    """Return text whose stars and bars Markdown leaves alone, except inside code."""
    parts = re.split(r"(``.*?``|`.*?`)", text, flags=re.DOTALL)
    return "".join(part if part.startswith("`") else re.sub(r"([*|<\]])", r"\\\1", part) for part in parts)


def as_list(section: str) -> str:
    """Return a NumPy-style section, of names with indented descriptions, as a Markdown list."""
    items = []
    for entry in re.split(r"\n(?=\S)", section.strip()):
        head, _, description = entry.partition("\n")
        name, _, kind = head.partition(" : ")
        label = f"`{name}` ({escaped(kind)})" if kind else f"`{name}`"
        description = escaped(" ".join(description.split()))
        items.append(f"- {label}: {description}" if description else f"- {label}")
    return "\n".join(items)


def as_markdown(docstring: str) -> str:
    opening, *sections = SECTION.split(docstring)
    blocks = [escaped(opening.strip())]
    for title, text in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            blocks.append(f"```python\n{textwrap.dedent(text).strip()}\n```")
        elif title in LIST_SECTIONS:
            blocks += [f"**{title}**", as_list(text)]
        else:
            blocks += [f"**{title}**", escaped(text.strip())]
    return "\n\n".join(blocks)


def call_of(name: str, function: Any) -> str:
    """Return how a function is called, without its annotations."""
    parameters = [
        parameter.replace(annotation=inspect.Parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return f"{name}{inspect.Signature(parameters)}"


def members_of(kind: type) -> Iterator[str]:
    """Yield a list of the class's attributes, and then each of its methods."""
    names = [name for name in dir(kind) if not name.startswith("_") and not hasattr(Exception, name)]
    members = {name: inspect.getattr_static(kind, name) for name in names}
    attributes = {name: x for name, x in members.items() if isinstance(x, property | cached_property)}
    if attributes:
        summaries = {name: " ".join((inspect.getdoc(x) or "").split()) for name, x in attributes.items()}
        yield "\n".join(f"- `.{name}`: {escaped(summary)}" for name, summary in summaries.items())
    for name in names:
        method = getattr(kind, name)
        if inspect.isfunction(method) or inspect.ismethod(method):
            yield f"#### `{call_of(f'{kind.__name__}.{name}', method)}`"
            yield as_markdown(inspect.getdoc(method) or "")


def entry_of(name: str, value: Any) -> Iterator[str]:
    yield f"### {name}"
    is_made_by_users = inspect.isfunction(value) or "Parameters\n---" in (inspect.getdoc(value) or "")
    if is_made_by_users:
        yield f"`{call_of(name, value)}`"
    yield as_markdown(inspect.getdoc(value) or "")
    if inspect.isclass(value):
        yield from members_of(value)


def python_page() -> str:
    public = {name: getattr(mt, name) for name in mt.__all__ if name != "geometry"}
    classes = {name: value for name, value in public.items() if inspect.isclass(value)}
    groups = {
        "Functions": {name: value for name, value in public.items() if name not in classes},
        "Classes": {name: value for name, value in classes.items() if not issubclass(value, Exception)},
        "Errors and notices": {name: value for name, value in classes.items() if issubclass(value, Exception)},
        "Geometry": {f"geometry.{name}": getattr(mt.geometry, name) for name in mt.geometry.__all__},
    }
    blocks = ["# Python", NOTE.format("the docstrings"), "The examples begin with `import monotrack_exact as mt`."]
    for title, entries in groups.items():
        links = (f"[`{name}`](#{name.lower().replace('.', '')})" for name in entries if title != "Classes")
        blocks += [f"## {title}", ", ".join(links)]
        for name, value in entries.items():
            blocks += entry_of(name, value)
    return "\n\n".join(filter(None, blocks)) + "\n"


def flag_rows(command: Any) -> list[str]:
    rows = []
    for parameter in command.params:
        flags = [flag for flag in parameter.opts if flag.startswith("-")]
        value = "" if getattr(parameter, "is_flag", False) else parameter.metavar or parameter.name.upper()
        usage = " ".join(filter(None, [", ".join(flags), value])).replace("|", r"\|")
        rows.append(f"| `{usage}` | {escaped(parameter.help or '')} |")
    return rows


def commands_page() -> str:
    commands = typer.main.get_command(app).commands  # type: ignore[attr-defined]
    shared = [row for row in flag_rows(commands["analyze"]) if row in flag_rows(commands["bases"])]
    header = "| Argument | Meaning |\n|---|---|\n"
    blocks = [
        "# Commands",
        NOTE.format("the commands' help"),
        "The command is `monotrack`, or `python -m monotrack_exact`. [Conventions](conventions.md) has its exit codes.",
        "## What every command on a plant takes",
        header + "\n".join(shared),
    ]
    for job, bodies in JOBS.items():
        blocks.append(f"## {job}")
        for name in (body.__name__ for body in bodies):
            rows = flag_rows(commands[name])
            own = [row for row in rows if row not in shared] if shared[0] in rows else rows
            blocks += [f"### {name}", escaped(inspect.cleandoc(commands[name].help)), header + "\n".join(own)]
            blocks.append("```sh\n" + "\n".join(EXAMPLES[name]) + "\n```")
    return "\n\n".join(blocks) + "\n"


def pages() -> dict[Path, str]:
    return {FOLDER / "python.md": python_page(), FOLDER / "commands.md": commands_page()}


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
        print(f"Wrote {path.relative_to(FOLDER.parents[1])}")
