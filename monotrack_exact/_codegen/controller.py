"""A controller as a C99 file, a Python class or a MATLAB script. All three hold the same doubles.

Users' names appear only in comments, which are cleaned, and in string literals.
"""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping, Sequence
from string import Template

from .._algebra.linear.matrix import Matrix, hstack
from .._synthesis.controller.design import ControllerDesign
from .program import comment_lines

_C = Template("""\
/* $notes
 */
#ifndef MONOTRACK_CONTROLLER_DECLARED
#define MONOTRACK_CONTROLLER_DECLARED

$macros

typedef struct {
    double state[$room];
    double held[MONOTRACK_INPUTS]; /* the last u */
    unsigned long faults;          /* the calls since the reset that met a NaN or an infinity */
} monotrack_state;

#ifdef __cplusplus
extern "C" {
#endif

/* Start from the plant's state x0, or your best guess of it. NULL is rest. Call this before the first step. */
void monotrack_reset(monotrack_state *s, const double x0[]);

/* Write this sample's u, and advance to the next sample. Call this once in every period. */
void monotrack_step(monotrack_state *s, const double r[], const double measured[], double u[]);

/* Write the u that monotrack_step would, and change nothing. It uses no measured output, only states. */
void monotrack_output(const monotrack_state *s, const double r[], const double measured[], double u[]);

#ifdef __cplusplus
}
#endif
#endif

/* Other files get the declarations alone by defining this name before they include this file. */
#ifndef MONOTRACK_DECLARATIONS_ONLY

#include <float.h>

static int monotrack_finite(const double values[], int count)
{
    int i;
    for (i = 0; i < count; i++) {
        if (!(values[i] >= -DBL_MAX && values[i] <= DBL_MAX)) return 0;
    }
    return 1;
}

/* Write the linear law's input to wanted, and the input to apply to u. Return whether the former is finite. */
static int monotrack_law(const monotrack_state *s, const double r[], const double w[], double wanted[], double u[])
{
    const double *z = s->state;
    int i, finite;
    (void)z, (void)r, (void)w;
$wanted
    finite = monotrack_finite(wanted, MONOTRACK_INPUTS);
    for (i = 0; i < MONOTRACK_INPUTS; i++) u[i] = finite ? wanted[i] : s->held[i];
$clamp    return finite;
}

void monotrack_reset(monotrack_state *s, const double x0[])
{
    int i;
    for (i = 0; i < $room; i++) s->state[i] = 0.0;
    for (i = 0; i < MONOTRACK_INPUTS; i++) s->held[i] = 0.0;
    s->faults = x0 && !monotrack_finite(x0, MONOTRACK_PLANT_STATES);
    if (!x0 || s->faults) return;
$reset
}

void monotrack_output(const monotrack_state *s, const double r[], const double measured[], double u[])
{
    double wanted[MONOTRACK_INPUTS], v[MONOTRACK_INPUTS];
    int i;
    monotrack_law(s, r, measured, wanted, v);
    for (i = 0; i < MONOTRACK_INPUTS; i++) u[i] = v[i];
}

void monotrack_step(monotrack_state *s, const double r[], const double measured[], double u[])
{
    const double *z = s->state, *w = measured;
    double wanted[MONOTRACK_INPUTS], v[MONOTRACK_INPUTS], cut[MONOTRACK_INPUTS], next[$room] = {0.0};
    const int finite = monotrack_law(s, r, w, wanted, v);
    int i;
    for (i = 0; i < MONOTRACK_INPUTS; i++) cut[i] = v[i] - wanted[i];
    (void)z, (void)cut;
$following
    if (finite && monotrack_finite(next, $room)) {
        for (i = 0; i < $room; i++) s->state[i] = next[i];
    } else {
        s->faults++;
    }
    for (i = 0; i < MONOTRACK_INPUTS; i++) u[i] = s->held[i] = v[i];
}

#endif
""")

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
        x0 = _numbers([0.0] * len(self.plant_states) if x0 is None else x0, self.plant_states, "x0")
        self.faults = int(not all(map(isfinite, x0)))
        x0 = [0.0] * len(x0) if self.faults else x0
        self.held = [0.0] * len(self.inputs)
        self.state = $reset

    def output(self, r, measured):
        """Return the u that `step` would, and change nothing. It uses no measured output, only states."""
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
_MATLAB_STEP = """\
monotrack.reset = @(x0) monotrack.R * x0(:);
monotrack.wanted = @(z, r, w) monotrack.C * z + monotrack.D * [r(:); w(:)];
monotrack.clamp = @(u) min(max(u, monotrack.limits(:, 1)), monotrack.limits(:, 2)) + 0 * u;
monotrack.output = @(z, r, w) monotrack.clamp(monotrack.wanted(z, r, w));
monotrack.step = @(z, r, w) deal(monotrack.output(z, r, w), monotrack.A * z + monotrack.B * [r(:); w(:)] ...
    + monotrack.W * (monotrack.output(z, r, w) - monotrack.wanted(z, r, w)));
"""


def _term(coefficient: float, name: str) -> str:
    """Return a term with its sign. A tilde stands for a space at which no line may break."""
    sign = "-" if coefficient < 0 else "+"
    if abs(coefficient) == 1:
        return f"{sign}~{name}"
    return f"{sign}~{abs(coefficient)!r}~*~{name}"


def _sums(proved: ControllerDesign, indent: int) -> tuple[list[str], list[str], list[str]]:
    """The reset, the wanted input and the next state, as expressions that C and Python read alike.

    A term whose coefficient is 0 is left out, so a signal that is not needed is not read.
    """
    held, plant = proved.doubles, proved.model.system

    def names(**sizes: int) -> list[str]:
        return [f"{name}[{i}]" for name, size in sizes.items() for i in range(size)]

    def sums(matrix: Matrix, variables: Sequence[str]) -> list[str]:
        texts = []
        for row in matrix.tolist():
            pairs = [(float(x), name) for x, name in zip(row, variables, strict=True) if x]
            terms = [_term(x, name) for x, name in pairs]
            lines = textwrap.wrap(" ".join(terms).removeprefix("+~") or "0.0", 96, break_on_hyphens=False)
            texts.append(("\n" + " " * indent).join(lines).replace("~", " "))
        return texts

    known = names(z=held.order, r=plant.p, w=len(held.signals))
    return (
        sums(held.R, names(x0=plant.n)),
        sums(hstack(held.C, held.D), known),
        sums(hstack(held.A, held.B, held.W), known + names(cut=plant.m)),
    )


def _limits(proved: ControllerDesign) -> list[tuple[float, float]]:
    endless = [(-float("inf"), float("inf"))] * proved.model.system.m
    return (
        [(float(low), float(high)) for low, high in proved.controller.limits] if proved.controller.limits else endless
    )


def _c(proved: ControllerDesign, notes: Sequence[str]) -> str:
    model, plant = proved.model, proved.model.system
    sizes = {"PLANT_STATES": plant.n, "REFERENCES": plant.p, "MEASURED": len(proved.measured), "INPUTS": plant.m}
    macros = sizes | ({"PERIOD": float(model.period)} if model.period else {})
    targets = {"reset": "s->state", "wanted": "wanted", "following": "next"}
    parts = {
        key: "\n".join(f"    {target}[{i}] = {text};" for i, text in enumerate(texts))
        for (key, target), texts in zip(targets.items(), _sums(proved, 8), strict=True)
    }
    clamps = (
        f"    u[{i}] = u[{i}] < {low!r} ? {low!r} : u[{i}] > {high!r} ? {high!r} : u[{i}];\n"
        for i, (low, high) in enumerate(_limits(proved))
    )
    return _C.substitute(
        parts,
        notes="\n".join(f" * {line}".rstrip() for line in _lines(notes))[3:],
        macros="\n".join(f"#define MONOTRACK_{name} {value!r}" for name, value in macros.items()),
        room=max(proved.controller.order, 1),
        clamp="".join(clamps) if proved.controller.limits else "",
    )


def _python(proved: ControllerDesign, notes: Sequence[str]) -> str:
    model = proved.model
    constants = {
        "period": model.period and float(model.period),
        "plant_states": model.states,
        "references": model.outputs,
        "measured": proved.measured,
        "inputs": model.inputs,
        "limits": tuple(_limits(proved)),
    }
    lists = ("[" + "".join(f"\n{' ' * 12}{text}," for text in texts) + f"\n{' ' * 8}]" for texts in _sums(proved, 12))
    return _PYTHON.substitute(
        dict(zip(("reset", "wanted", "following"), lists, strict=True)),
        notes="\n".join(_lines(notes)),
        constants="\n".join(f"    {name} = {value!a}" for name, value in constants.items()),
    )


def _matlab(proved: ControllerDesign, notes: Sequence[str]) -> str:
    """Return a script that defines a struct with the matrices and, in discrete time, the functions of a step."""
    model, held = proved.model, proved.doubles

    def literal(rows: Sequence[Sequence[float]], width: int) -> str:
        lines = "".join("    " + ", ".join(repr(float(x)).replace("inf", "Inf") for x in row) + "\n" for row in rows)
        return f"[\n{lines}]" if rows and width else f"zeros({len(rows)}, {width})"

    def cell(names: Sequence[str]) -> str:
        return "{" + "; ".join("'" + name.replace("'", "''") + "'" for name in names) + "}"

    fields = {
        **{letter: literal(getattr(held, letter).tolist(), getattr(held, letter).ncols) for letter in "ABCDWR"},
        "Ts": repr(float(model.period)) if model.period else str(-model.system.dc),
        "limits": literal(_limits(proved), 2),
        "references": cell(model.outputs),
        "measured": cell(proved.measured),
        "inputs": cell(model.inputs),
        "states": cell(proved.states),
    }
    comment = "".join(f"% {line}".rstrip() + "\n" for line in _lines(notes))
    body = "".join(f"monotrack.{name} = {text};\n" for name, text in fields.items())
    if model.system.discrete:
        body += _MATLAB_STEP
    return f"{comment}\nmonotrack = struct();\n{body}"


def _lines(notes: Sequence[str]) -> list[str]:
    return [line for note in notes for line in comment_lines([note]) or [""]]


WRITERS: Mapping[str, Callable[[ControllerDesign, Sequence[str]], str]] = {".c": _c, ".py": _python, ".m": _matlab}
"""Each takes the notes for the comment at the top, which may be any text. Only MATLAB's takes a continuous one."""
