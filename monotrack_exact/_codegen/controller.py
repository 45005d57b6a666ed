"""A controller as C99, a Python class or a MATLAB script. All three hold the same doubles, and C may hold floats.

Users' names appear only in comments, which are cleaned, and in string literals. Signals are absolute: the operating
point of a linearised plant is taken from what comes in, and added to what goes out.
"""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf
from string import Template
from typing import NamedTuple
from zlib import crc32

from flint import fmpq

from .._algebra.linear.matrix import Matrix, hstack, vstack
from .._algebra.linear.rational import QQ
from .._errors import InputError
from .._synthesis.controller.design import ControllerDesign
from .._verification.controller.single import as_single, is_advanced_by_change, single_inside
from .._verification.loop.controller import LinearController
from .._wording import option, quoted
from .program import comment_lines

DEFAULT_NAME = "monotrack"
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,39}")
_MATLAB_KEYWORDS = {
    *("break", "case", "catch", "classdef", "continue", "do", "else", "elseif", "end", "for", "function", "global"),
    *("if", "otherwise", "parfor", "persistent", "return", "spmd", "struct", "switch", "try", "until", "while"),
}
_LINE_WIDTH = 96

_DECLARATIONS = Template("""\
#ifdef ${NAME}_CONTROLLER_DECLARED
#if ${NAME}_CONTROLLER_DECLARED != $fingerprint
#error "Another controller, or an older export of this one, has the same names. Give each its own --name."
#endif
#else
#define ${NAME}_CONTROLLER_DECLARED $fingerprint

$macros

typedef struct {
    $real state[$room];
    $real held[${NAME}_INPUTS]; /* the last u */
    unsigned long faults; /* the calls since the reset that met a NaN or an infinity */
$carry} ${name}_state;

#ifdef __cplusplus
extern "C" {
#endif

/* Start from the plant's state x0, or your best guess of it. NULL is rest. Call this before the first step. */
void ${name}_reset(${name}_state *s, const $real x0[]);

/* Write this sample's u, and advance to the next sample. Call this once in every period. */
void ${name}_step(${name}_state *s, const $real r[], const $real measured[], $real u[]);

/* Write the u that ${name}_step would, and change nothing. It uses no signal that this u changes at once. */
void ${name}_output(const ${name}_state *s, const $real r[], const $real measured[], $real u[]);

#ifdef __cplusplus
}
#endif
#endif
""")

_DEFINITIONS = Template("""\
/* Other files get the declarations from the header, or by defining this name before they include this file. */
#ifndef ${NAME}_DECLARATIONS_ONLY

#include <float.h>

static int ${name}_finite(const $real values[], int count)
{
    int i;
    for (i = 0; i < count; i++) {
        if (!(values[i] >= -$largest && values[i] <= $largest)) return 0;
    }
    return 1;
}

/* Write the linear law's input to wanted, and the input to apply to u. Return whether the former is finite. */
static int ${name}_law(const ${name}_state *s, const $real r[], const $real w[], $real wanted[], $real u[])
{
    const $real *z = s->state;
    int i, finite;
    (void)z, (void)r, (void)w;
$wanted
    finite = ${name}_finite(wanted, ${NAME}_INPUTS);
    for (i = 0; i < ${NAME}_INPUTS; i++) u[i] = finite ? wanted[i] : s->held[i];
$clamp    return finite;
}

void ${name}_reset(${name}_state *s, const $real x0[])
{
    int i;
    for (i = 0; i < $room; i++) $cleared = $zero;
$held
    s->faults = x0 && !${name}_finite(x0, ${NAME}_PLANT_STATES);
    if (!x0 || s->faults) return;
$reset
}

void ${name}_output(const ${name}_state *s, const $real r[], const $real measured[], $real u[])
{
    $real wanted[${NAME}_INPUTS], v[${NAME}_INPUTS];
    int i;
    ${name}_law(s, r, measured, wanted, v);
    for (i = 0; i < ${NAME}_INPUTS; i++) u[i] = v[i];
}

void ${name}_step(${name}_state *s, const $real r[], const $real measured[], $real u[])
{
    const $real *z = s->state, *w = measured;
    $real wanted[${NAME}_INPUTS], v[${NAME}_INPUTS], cut[${NAME}_INPUTS], next[$room] = {$zero};
    const int finite = ${name}_law(s, r, w, wanted, v);
    int i;
    for (i = 0; i < ${NAME}_INPUTS; i++) cut[i] = v[i] - wanted[i];
    (void)z, (void)cut;
$following
    if (finite && ${name}_finite(next, $room)) {
$advance
    } else {
        s->faults++;
    }
    for (i = 0; i < ${NAME}_INPUTS; i++) u[i] = s->held[i] = v[i];
}

#endif
""")

_ADVANCE = Template("        for (i = 0; i < $room; i++) s->state[i] = next[i];")

# Kahan's summation. The volatile keeps a compiler from simplifying the carry to zero.
_ADVANCE_BY_CHANGES = Template("""\
        /* For a slow state, next holds only its change. What rounding loses of that is carried to the next step. */
        static const unsigned char is_slow[$room] = {$slow};
        for (i = 0; i < $room; i++) {
            if (is_slow[i]) {
                const float change = next[i] + s->carry[i];
                volatile float sum = s->state[i] + change;
                volatile float taken = sum - s->state[i];
                s->carry[i] = change - taken;
                s->state[i] = sum;
            } else {
                s->state[i] = next[i];
            }
        }""")

_PYTHON = Template('''\
"""$notes
"""

from math import inf, isfinite


class Controller:
    """Call `step` once in every period. `faults` counts the calls since the reset that met a NaN or an infinity."""

$constants

    def __init__(self, x0=None):
        self.reset(x0)

    def reset(self, x0=None):
        """Start from the plant's state x0, or your best guess of it. None is rest."""
        x0 = _numbers(self.resting_state if x0 is None else x0, self.plant_states, "x0")
        self.faults = int(not all(map(isfinite, x0)))
        x0 = self.resting_state if self.faults else x0
        self.held = list(self.resting_input)
        self.state = $reset

    def output(self, r, measured):
        """Return the u that `step` would, and change nothing. It uses no signal that this u changes at once."""
        return self._law(_numbers(r, self.references, "r"), _numbers(measured, self.measured, "measured"))[1]

    def step(self, r, measured):
        """Return this sample's u as a list, and advance to the next sample."""
        z, r, w = self.state, _numbers(r, self.references, "r"), _numbers(measured, self.measured, "measured")
        wanted, u = self._law(r, w)
        cut = [applied - asked for applied, asked in zip(u, wanted)]
        following = $following
        if all(map(isfinite, wanted + following)):
            self.state = following
        else:
            self.faults += 1
        self.held = list(u)
        return u

    def _law(self, r, w):
        z = self.state
        wanted = $wanted
        usable = wanted if all(map(isfinite, wanted)) else self.held
        return wanted, [min(max(value, low), high) for value, (low, high) in zip(usable, self.limits)]


def _numbers(values, names, argument):
    numbers = [float(value) for value in getattr(values, "flat", values if hasattr(values, "__iter__") else [values])]
    if len(numbers) != len(names):
        raise ValueError(f"{argument} needs one number for each of {names}, and has {len(numbers)}")
    return numbers
''')

# An anonymous function keeps the value that the struct has when it is made. The term 0 * u lets a NaN show.
_MATLAB_STEP = Template("""\
$name.reset = @(x0) $name.R * (x0(:) - $name.x_rest);
$name.given = @(r, w) [r(:) - $name.y_rest; w(:) - $name.measured_rest];
$name.wanted = @(z, r, w) $name.u_rest + $name.C * z + $name.D * $name.given(r, w);
$name.clamp = @(u) min(max(u, $name.limits(:, 1)), $name.limits(:, 2)) + 0 * u;
$name.output = @(z, r, w) $name.clamp($name.wanted(z, r, w));
$name.step = @(z, r, w) deal($name.output(z, r, w), $name.A * z + $name.B * $name.given(r, w) ...
    + $name.W * ($name.output(z, r, w) - $name.wanted(z, r, w)));
""")


def read_name(name: object, suffix: str) -> str:
    """Return the prefix of the names in an exported file, if it is one that the language allows."""
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        expected = "a letter, and then up to 39 letters, digits or underscores"
        raise InputError(f"{option('name')}: expected {expected}, not {quoted(name)}")
    if suffix == ".m" and name in _MATLAB_KEYWORDS:
        raise InputError(f"{option('name')}: MATLAB keeps the word {name} for itself")
    return name


class Rest(NamedTuple):
    """The values from which the controller's signals count."""

    x: list[fmpq]
    u: list[fmpq]
    y: list[fmpq]
    measured: list[fmpq]


@dataclass(frozen=True)
class CodeExport:
    """A controller as it is to be written. The `notes`, for the comment at the top, may be any text."""

    proved: ControllerDesign
    notes: Sequence[str]
    name: str = DEFAULT_NAME
    single: bool = False

    @cached_property
    def rest(self) -> Rest:
        plant, point = self.proved.model.system, self.proved.model.operating_point
        x, u, y = (point.x, point.u, point.y) if point else (QQ.zeros(k, 1) for k in (plant.n, plant.m, plant.p))
        measured = vstack(x, y).rows(self.proved.feedback.signals)
        return Rest(*(list(column.entries()) for column in (x, u, y, measured)))

    @property
    def limits(self) -> list[tuple[float, float]]:
        """The absolute ends of each input. Floats are rounded inwards, so that no limit is ever passed."""
        limits = self.proved.feedback.limits
        if limits is None:
            return [(-inf, inf)] * len(self.rest.u)
        absolute = [(low + rest, high + rest) for (low, high), rest in zip(limits, self.rest.u, strict=True)]
        if self.single:
            absolute = [single_inside(low, high) for low, high in absolute]
        return [(float(low), float(high)) for low, high in absolute]

    @property
    def comment(self) -> list[str]:
        return [line for note in self.notes for line in comment_lines([note]) or [""]]

    def literal(self, value: fmpq | float) -> str:
        """Return the shortest text that reads as this number does in the export's precision."""
        if not self.single:
            return repr(float(value))
        import numpy as np

        return str(np.float32(as_single(float(value)))) + "f"

    # The reset, the wanted input and the next state, as expressions that C and Python read alike

    def reset_sums(self, indent: int) -> list[str]:
        return self._sums(self._held.R, self._deviations("x0", self.rest.x), indent)

    def input_sums(self, indent: int) -> list[str]:
        sums = self._sums(hstack(self._held.C, self._held.D), self._known, indent)
        return [f"{self.literal(u)} + ({text})" if u else text for u, text in zip(self.rest.u, sums, strict=True)]

    def state_sums(self, indent: int) -> list[str]:
        """In single precision a slow state has its change here, and not its next value."""
        held, cuts = self._held, [f"cut[{i}]" for i in range(len(self.rest.u))]
        A = held.A - QQ.diagonal(list(map(int, self.slow_states))) if self.single else held.A
        return self._sums(hstack(A, held.B, held.W), self._known + cuts, indent)

    @property
    def slow_states(self) -> list[bool]:
        return is_advanced_by_change(self.proved.controller.A)

    @property
    def _held(self) -> LinearController:
        return self.proved.singles if self.single else self.proved.doubles

    @property
    def _known(self) -> list[str]:
        states = [f"z[{i}]" for i in range(self._held.order)]
        return states + self._deviations("r", self.rest.y) + self._deviations("w", self.rest.measured)

    def _deviations(self, array: str, rests: Sequence[fmpq]) -> list[str]:
        texts = []
        for i, rest in enumerate(rests):
            sign = "-" if rest > 0 else "+"
            texts.append(f"({array}[{i}]~{sign}~{self.literal(abs(rest))})" if rest else f"{array}[{i}]")
        return texts

    def _sums(self, matrix: Matrix, variables: Sequence[str], indent: int) -> list[str]:
        """A term whose coefficient is 0 is left out, so a signal that is not needed is not read."""
        texts = []
        for row in matrix.tolist():
            terms = [self._term(x, name) for x, name in zip(row, variables, strict=True) if x]
            text = " ".join(terms).removeprefix("+~") or self.literal(0)
            lines = textwrap.wrap(text, _LINE_WIDTH, break_on_hyphens=False, break_long_words=False)
            texts.append(("\n" + " " * indent).join(lines).replace("~", " "))
        return texts

    def _term(self, coefficient: fmpq, name: str) -> str:
        """Return a term with its sign. A tilde stands for a space at which no line may break."""
        sign = "-" if coefficient < 0 else "+"
        if abs(coefficient) == 1:
            return f"{sign}~{name}"
        return f"{sign}~{self.literal(abs(coefficient))}~*~{name}"


def _c_parts(export: CodeExport) -> tuple[str, str, str]:
    """Return the comment, the declarations and the definitions."""
    model, plant, literal = export.proved.model, export.proved.model.system, export.literal
    sizes = {"PLANT_STATES": plant.n, "REFERENCES": plant.p, "MEASURED": len(export.rest.measured), "INPUTS": plant.m}
    macros = {key: str(size) for key, size in sizes.items()}
    if model.period:
        macros["PERIOD"] = literal(model.period)
    room = max(export.proved.controller.order, 1)
    shared = {"name": export.name, "NAME": export.name.upper(), "real": "double", "room": room}
    precision = {"largest": "DBL_MAX", "cleared": "s->state[i]", "carry": "", "advance": _ADVANCE.substitute(shared)}
    if export.single:
        slow = textwrap.fill(", ".join(str(int(x)) for x in export.slow_states) or "0", subsequent_indent=" " * 12)
        shared["real"] = "float"
        precision = {
            "largest": "FLT_MAX",
            "cleared": "s->state[i] = s->carry[i]",
            "carry": f"    float carry[{room}]; /* what rounding has left out of each state */\n",
            "advance": _ADVANCE_BY_CHANGES.substitute(shared, slow=slow),
        }
    clamps = []
    for i, ends in enumerate(export.limits if export.proved.feedback.limits else ()):
        low, high = map(literal, ends)
        clamps.append(f"    u[{i}] = u[{i}] < {low} ? {low} : u[{i}] > {high} ? {high} : u[{i}];\n")
    definitions = _DEFINITIONS.substitute(
        shared | precision,
        zero=literal(0),
        held=_assignments("s->held", list(map(literal, export.rest.u))),
        reset=_assignments("s->state", export.reset_sums(indent=8)),
        wanted=_assignments("wanted", export.input_sums(indent=8)),
        following=_assignments("next", export.state_sums(indent=8)),
        clamp="".join(clamps),
    )
    defined = "\n".join(f"#define {export.name.upper()}_{key} {value}" for key, value in macros.items())
    fingerprint = f"0x{crc32((defined + definitions).encode()):08x}UL"
    declarations = _DECLARATIONS.substitute(shared | precision, macros=defined, fingerprint=fingerprint)
    first, *others = export.comment
    return "\n".join([f"/* {first}", *(f" * {line}".rstrip() for line in others), " */\n"]), declarations, definitions


def _assignments(array: str, texts: Sequence[str]) -> str:
    return "\n".join(f"    {array}[{i}] = {text};" for i, text in enumerate(texts))


def _c(export: CodeExport) -> str:
    comment, declarations, definitions = _c_parts(export)
    return f"{comment}{declarations}\n{definitions}"


def _header(export: CodeExport) -> str:
    comment, declarations, _ = _c_parts(export)
    return comment + declarations


def _python(export: CodeExport) -> str:
    """Return a module with one class, which needs no package."""
    model = export.proved.model
    constants = {
        "period": model.period and float(model.period),
        "plant_states": model.states,
        "references": model.outputs,
        "measured": export.proved.measured,
        "inputs": model.inputs,
        "limits": tuple(export.limits),
        "resting_state": tuple(map(float, export.rest.x)),
        "resting_input": tuple(map(float, export.rest.u)),
    }

    def listing(texts: Sequence[str]) -> str:
        return "[" + "".join(f"\n            {text}," for text in texts) + "\n        ]"

    return _PYTHON.substitute(
        reset=listing(export.reset_sums(indent=12)),
        wanted=listing(export.input_sums(indent=12)),
        following=listing(export.state_sums(indent=12)),
        notes="\n".join(export.comment),
        constants="\n".join(f"    {name} = {value!a}" for name, value in constants.items()),
    )


def _matlab(export: CodeExport) -> str:
    """Return a script that defines a struct with the matrices and, in discrete time, the functions of a step."""
    proved, model = export.proved, export.proved.model
    matrices: dict[str, Matrix] = {letter: getattr(proved.doubles, letter) for letter in "ABCDWR"}
    fields = {
        **{letter: _matlab_matrix(matrix.tolist(), matrix.ncols) for letter, matrix in matrices.items()},
        "Ts": repr(float(model.period)) if model.period else str(-model.system.dc),
        "limits": _matlab_matrix(export.limits, 2),
        **{f"{key}_rest": _matlab_matrix([values], len(values)) + "'" for key, values in export.rest._asdict().items()},
        "references": _matlab_names(model.outputs),
        "measured": _matlab_names(proved.measured),
        "inputs": _matlab_names(model.inputs),
        "states": _matlab_names(proved.states),
    }
    comment = "".join(f"% {line}".rstrip() + "\n" for line in export.comment)
    body = "".join(f"{export.name}.{key} = {text};\n" for key, text in fields.items())
    if model.system.discrete:
        body += _MATLAB_STEP.substitute(name=export.name)
    return f"{comment}\n{export.name} = struct();\n{body}"


def _matlab_matrix(rows: Sequence[Sequence[float | fmpq]], width: int) -> str:
    lines = "".join("    " + ", ".join(repr(float(x)).replace("inf", "Inf") for x in row) + "\n" for row in rows)
    return f"[\n{lines}]" if rows and width else f"zeros({len(rows)}, {width})"


def _matlab_names(names: Sequence[str]) -> str:
    return "{" + "; ".join("'" + name.replace("'", "''") + "'" for name in names) + "}"


WRITERS: Mapping[str, Callable[[CodeExport], str]] = {".c": _c, ".h": _header, ".py": _python, ".m": _matlab}
"""Only MATLAB's takes a continuous controller, and only those of C take single precision."""
