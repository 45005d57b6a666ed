"""A function in doubles as a short list of steps, and its text in Python, MATLAB, C or JavaScript.

Names are safe identifiers, and expressions use only what these languages read alike. Notes may be any text.
"""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

_UNSAFE_IN_COMMENT = re.compile(r"[^\w .,:;()\[\]<>=!+*/^'-]|(?<=\*)/|(?<=/)\*|(?<=coding)[:=]", re.ASCII)
_COMMENT_WIDTH = 110


class Let(NamedTuple):
    """A number that is given a name."""

    name: str
    expression: str


class Fill(NamedTuple):
    """A matrix, entry by entry."""

    name: str
    rows: Sequence[Sequence[str]]


class Native(NamedTuple):
    """What each language says in its own way, such as a linear solve. Only a lesson's steps need `javascript`."""

    python: str
    matlab: str
    c: str
    javascript: str | None = None


Step: TypeAlias = Let | Fill | Native


class Program(NamedTuple):
    """`arguments` are numbers, each with a default or None. `results` are matrices, each with its shape."""

    name: str
    notes: Sequence[str]
    arguments: Mapping[str, str | None]
    steps: Sequence[Step]
    results: Mapping[str, tuple[int, int]]


def in_ascii(text: str) -> str:
    """Return the text without accents, with Greek letters spelt out, and any other character as its code point."""

    def spelt_out(match: re.Match[str]) -> str:
        if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(match[0], "")):
            word = greek[2].lower().replace("lamda", "lambda")
            return word.title() if greek[1] == "CAPITAL" else word
        return "" if unicodedata.combining(match[0]) else f"(U+{ord(match[0]):04X})"

    return re.sub(r"[^\x00-\x7f]", spelt_out, unicodedata.normalize("NFKD", text))


def _indented(lines: Sequence[str]) -> str:
    return textwrap.indent("\n".join(lines), "    ")


def comment_lines(notes: Sequence[str]) -> list[str]:
    """Return any text in short lines, without what could end a comment or mean something in one, in any language."""
    lines = (line for note in notes for line in textwrap.wrap(in_ascii(note), _COMMENT_WIDTH, subsequent_indent="    "))
    return [_UNSAFE_IN_COMMENT.sub("_", line) for line in lines]


def _python(program: Program) -> str:
    arguments = ", ".join(f"{name}={default}" if default else name for name, default in program.arguments.items())
    body = ['"""' + "\n".join(comment_lines(program.notes)) + '\n"""']
    for step in program.steps:
        if isinstance(step, Fill):
            body += [f"{step.name} = np.array([", *(f"    [{', '.join(row)}]," for row in step.rows), "])"]
        else:
            body.append(step.python if isinstance(step, Native) else " = ".join(step))
    body.append(f"return {', '.join(program.results)}")
    return f"import numpy as np\n\n\ndef {program.name}({arguments}):\n{_indented(body)}"


def _matlab(program: Program) -> str:
    body = [f"% {line}" for line in comment_lines(program.notes)]
    for step in program.steps:
        if isinstance(step, Fill):
            body.append(f"{step.name} = zeros({len(step.rows)}, {len(step.rows[0])});")
            cells = ((i + 1, j + 1, text) for i, row in enumerate(step.rows) for j, text in enumerate(row))
            body += [f"{step.name}({i}, {j}) = {text};" for i, j, text in cells if text != "0.0"]
        else:
            body.append(step.matlab if isinstance(step, Native) else " = ".join(step) + ";")
    head = f"function [{', '.join(program.results)}] = {program.name}({', '.join(program.arguments)})"
    return f"{head}\n{_indented(body)}\nend"


def _c(program: Program) -> str:
    body = []
    for step in program.steps:
        if isinstance(step, Fill):
            name, rows = step
            if name not in program.results:
                body.append(f"double {name}[{len(rows)}][{len(rows[0])}];")
            body += [f"{name}[{i}][{j}] = {text};" for i, row in enumerate(rows) for j, text in enumerate(row)]
        else:
            body.append(step.c if isinstance(step, Native) else f"const double {' = '.join(step)};")
    used = set(re.findall(r"\w+", " ".join(body)))
    unused = [f"(void){name};" for name in program.arguments if name not in used]  # or compilers warn of them
    body = unused + body
    arguments = [*program.arguments, *(f"{name}[{m}][{n}]" for name, (m, n) in program.results.items())]
    comment = "/* " + "\n * ".join(comment_lines(program.notes)) + "\n */"
    return f"{comment}\nvoid {program.name}(double {', double '.join(arguments)})\n{{\n{_indented(body)}\n}}"


def javascript(program: Program) -> str:
    """Return the function for a lesson page. A matrix is an array of rows. `Native` steps may call the page's code."""
    body = []
    for step in program.steps:
        if isinstance(step, Fill):
            body += [f"const {step.name} = [", *(f"    [{', '.join(row)}]," for row in step.rows), "];"]
        elif isinstance(step, Native):
            assert step.javascript is not None
            body.append(step.javascript)
        else:
            body.append(f"const {' = '.join(step)};")
    body.append(f"return {{ {', '.join(program.results)} }};")
    return f"function {program.name}({', '.join(program.arguments)}) {{\n{_indented(body)}\n}}"


LANGUAGES: Mapping[str, Callable[[Program], str]] = {"python": _python, "matlab": _matlab, "c": _c}
