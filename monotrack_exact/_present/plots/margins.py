"""Draws each input's sensitivity, and its Nyquist curve with the disk that the curve stays out of."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from flint import acb, acb_poly, arb, ctx

from ..._algebra.floats import Floats
from ..._plant.model import Model
from ..._progress import stage
from ..._verification.margins.loop_margins import LoopMargins
from ..._verification.margins.sensitivity import Sensitivity, frequency_band
from ..reports.margins import ball_text
from .figures import literal, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMES = 12
_FIRST_POINTS, _REFINEMENTS, _MOST_POINTS = 400, 12, 4000
_SMOOTH_STEP, _SMALL_SENSITIVITY = 0.03, 0.1
"""Neighbouring values of S differ by at most this part of their size, which counts as no less than the second."""
_SMALL_DISK, _TINIEST = 0.1, 1e-100
"""A disk between these margins is magnified."""
_LARGEST_DISK = 1.999
"""The disk of the margin 2 is a half-plane, and is drawn as this one."""
_OFF_THE_PAGE, _OFF_THE_INSET = 1e-6, 1e-3
"""Where |S| is smaller, L is too far out to draw."""
_NYQUIST_WINDOW: dict[str, Any] = {"xlim": (-3.5, 1.5), "ylim": (-2.5, 2.5)}
_INSET_PLACE, _INSET_REACH = (0.66, 0.04, 0.32, 0.32), 2.5


def new_axes(shown: bool) -> list[Axes]:
    axes: list[Axes] = list(new_figure(10, 4.4, shown).subplots(1, 2, width_ratios=(5, 4)))
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(alpha=0.25, linewidth=0.5)
    return axes


def draw_margins(axes: Sequence[Axes], model: Model, margins: LoopMargins) -> None:
    """Draw the sensitivities on the first axes, and the Nyquist curves on the second."""
    stage("Drawing")
    bode, nyquist = axes
    lines, labels = [], []
    sensitivities = margins.sensitivities_to_draw
    lowest, highest = frequency_band(sensitivities)
    for i, (name, sensitivity) in enumerate(zip(model.inputs, sensitivities, strict=True)):
        w, S = _sensitivity(
            sensitivity, lowest, highest, sensitivity.turning_frequencies if margins.sensitivities else []
        )
        colour = f"C{i % 10}"
        with np.errstate(all="ignore"):
            frequencies = 2 * np.arctan(w) / float(model.period or 1) if sensitivity.discrete else w
            lines += bode.semilogx(frequencies, 20 * np.log10(np.abs(S)), color=colour)
            L = np.where(np.abs(S) > _OFF_THE_PAGE, 1 / S - 1, np.nan)
        _trace(nyquist, L, colour)
        labels.append(
            literal(name) + (f": disk margin {ball_text(sensitivity.disk, 3)}" if margins.sensitivities else "")
        )
        if margins.sensitivities:
            _fill(nyquist, _rim(sensitivity) - 1, colour)
            if i == margins.weakest and _TINIEST < sensitivity.disk < _SMALL_DISK:
                _magnify(nyquist, sensitivity, S, colour)
    unit = "sample" if model.system.discrete and not model.period else "unit of time"
    bode.set(xlabel=f"Frequency (rad per {unit})", ylabel="|S| (dB)", title="Sensitivity at each input")
    bode.axhline(0, color="0.2", linewidth=0.6)
    bode.margins(x=0)
    if len(labels) <= _MOST_NAMES:
        bode.legend(lines, labels, fontsize="small")
    nyquist.plot([-1], [0], "+", color="black")
    title = "Nyquist curves, with their disks" if margins.sensitivities else "Nyquist curves: the loop is unstable"
    nyquist.set(**_NYQUIST_WINDOW, aspect="equal", xlabel="Re L", ylabel="Im L", title=title)


def _trace(ax: Axes, curve: Any, colour: str) -> None:
    ax.plot(curve.real, curve.imag, color=colour)
    ax.plot(curve.real, -curve.imag, color=colour, linestyle=":", linewidth=1)


def _fill(ax: Axes, rim: Any, colour: str) -> None:
    ax.fill(rim.real, rim.imag, facecolor=(colour, 0.12), edgecolor=colour, linewidth=0.8)


def _rim(sensitivity: Sensitivity) -> Any:
    """The values of 1 + L at which |S − 1/2| = 1/α. For α = 2 they are a vertical line."""
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 721))
    return 1 / (0.5 + circle / min(max(float(sensitivity.disk), _TINIEST), _LARGEST_DISK))


def _magnify(nyquist: Axes, sensitivity: Sensitivity, S: Any, colour: str) -> None:
    """Show a disk that is too small to see, in units of its margin, where floats would not tell L from −1."""
    inset, unit = nyquist.inset_axes(_INSET_PLACE), float(sensitivity.disk)
    with np.errstate(all="ignore"):
        _trace(inset, np.where(np.abs(S * unit) > _OFF_THE_INSET, 1 / (S * unit), np.nan), colour)
    _fill(inset, _rim(sensitivity) / unit, colour)
    inset.plot([0], [0], "+", color="black")
    window = (-_INSET_REACH, _INSET_REACH)
    inset.set(xlim=window, ylim=window, xticks=[], yticks=[], aspect="equal")
    inset.set_title(f"Within {ball_text(_INSET_REACH * sensitivity.disk, 2)} of −1", fontsize="small")


def _sensitivity(sensitivity: Sensitivity, lowest: float, highest: float, peaks: Sequence[arb]) -> tuple[Floats, Any]:
    """Return frequencies, with more where S turns, and S at them. The polynomials cancel too much for floats."""

    def is_jump(x: complex, y: complex) -> bool:
        return abs(x - y) > _SMOOTH_STEP * max(abs(x), abs(y), _SMALL_SENSITIVITY)

    with ctx.workprec(128 + 8 * sensitivity.denominator.degree()):
        n, d = acb_poly(sensitivity.numerator), acb_poly(sensitivity.denominator)
        values: dict[float, complex] = {}
        new = [*np.exp(np.linspace(lowest, highest, _FIRST_POINTS)), *map(float, peaks)]
        for _ in range(_REFINEMENTS):
            values |= {w: complex(n(acb(0, w)) / d(acb(0, w))) for w in new[: _MOST_POINTS - len(values)]}
            points = sorted(values.items())
            new = [(a + b) / 2 for (a, x), (b, y) in pairwise(points) if is_jump(x, y)]
    return np.array([w for w, _ in points]), np.array([S for _, S in points])
