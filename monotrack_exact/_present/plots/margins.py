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
from ..._verification.margins.sensitivity import Sensitivity
from ..reports.margins import ball_text
from .figures import literal, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMES = 12
_REFINEMENTS = 12
_MOST_POINTS = 4000
_SMALL_DISK, _TINIEST = 0.1, 1e-100


def new_axes(shown: bool) -> list[Axes]:
    axes: list[Axes] = list(new_figure(10, 4.4, shown).subplots(1, 2, width_ratios=(5, 4)))
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(alpha=0.25, linewidth=0.5)
    return axes


def draw_margins(axes: Sequence[Axes], model: Model, margins: LoopMargins) -> None:
    stage("Drawing")
    (bode, nyquist), lines, labels = axes, [], []
    cuts = margins.sensitivities
    lowest, highest = _band(cuts)
    for i, (name, cut) in enumerate(zip(model.inputs, cuts, strict=True)):
        w, S = _sensitivity(cut, lowest, highest, cut.turning_frequencies if margins.cuts else [])
        colour = f"C{i % 10}"
        with np.errstate(all="ignore"):
            frequencies = 2 * np.arctan(w) / float(model.period or 1) if cut.discrete else w
            lines += bode.semilogx(frequencies, 20 * np.log10(np.abs(S)), color=colour)
            L = np.where(np.abs(S) > 1e-6, 1 / S - 1, np.nan)
        _trace(nyquist, L, colour)
        labels.append(literal(name) + (f": disk margin {ball_text(cut.disk, 3)}" if margins.cuts else ""))
        if margins.cuts:
            _fill(nyquist, _rim(cut) - 1, colour)
            if i == margins.weakest and _TINIEST < cut.disk < _SMALL_DISK:
                _magnify(nyquist, cut, S, colour)
    unit = "sample" if model.system.discrete and not model.period else "unit of time"
    bode.set(xlabel=f"Frequency (rad per {unit})", ylabel="|S| (dB)", title="Sensitivity at each input")
    bode.axhline(0, color="0.2", linewidth=0.6)
    bode.margins(x=0)
    if len(labels) <= _MOST_NAMES:
        bode.legend(lines, labels, fontsize="small")
    nyquist.plot([-1], [0], "+", color="black")
    title = "Nyquist curves, with their disks" if margins.cuts else "Nyquist curves: the loop is unstable"
    nyquist.set(xlim=(-3.5, 1.5), ylim=(-2.5, 2.5), aspect="equal", xlabel="Re L", ylabel="Im L", title=title)


def _trace(ax: Axes, curve: Any, colour: str) -> None:
    ax.plot(curve.real, curve.imag, color=colour)
    ax.plot(curve.real, -curve.imag, color=colour, linestyle=":", linewidth=1)


def _fill(ax: Axes, rim: Any, colour: str) -> None:
    ax.fill(rim.real, rim.imag, facecolor=(colour, 0.12), edgecolor=colour, linewidth=0.8)


def _rim(cut: Sensitivity) -> Any:
    """The values of 1 + L at which |S − 1/2| = 1/α. For α = 2 they are a vertical line."""
    return 1 / (0.5 + np.exp(1j * np.linspace(0, 2 * np.pi, 721)) / min(max(float(cut.disk), _TINIEST), 1.999))


def _magnify(nyquist: Axes, cut: Sensitivity, S: Any, colour: str) -> None:
    """Show a disk that is too small to see, in units of its margin, where floats would not tell L from −1."""
    inset, unit = nyquist.inset_axes((0.66, 0.04, 0.32, 0.32)), float(cut.disk)
    with np.errstate(all="ignore"):
        _trace(inset, np.where(np.abs(S * unit) > 1e-3, 1 / (S * unit), np.nan), colour)
    _fill(inset, _rim(cut) / unit, colour)
    inset.plot([0], [0], "+", color="black")
    inset.set(xlim=(-2.5, 2.5), ylim=(-2.5, 2.5), xticks=[], yticks=[], aspect="equal")
    inset.set_title(f"Within {ball_text(2.5 * cut.disk, 2)} of −1", fontsize="small")


def _band(cuts: Sequence[Sensitivity]) -> tuple[float, float]:
    """The logarithms of frequencies around all the poles, whose sizes the ratios of coefficients tell."""
    sizes = []
    for polynomial in (each for cut in cuts for each in (cut.numerator, cut.denominator)):
        terms = [(k, float(arb(abs(c)).log())) for k, c in enumerate(polynomial.coeffs()) if c]
        ratios = [(a - b) / (k - j) for (j, a), (k, b) in pairwise(terms)]
        sizes += ratios[:1] + ratios[-1:]
    lowest, highest = min(sizes, default=0), max(sizes, default=0)
    return max(lowest - 4, -300), min(max(highest, 0) + 4 if cuts[0].discrete else highest + 4, 300)


def _sensitivity(cut: Sensitivity, lowest: float, highest: float, peaks: Sequence[arb]) -> tuple[Floats, Any]:
    """Balls give the values, since the polynomials cancel too much for floats. Points are added where S turns."""
    with ctx.workprec(128 + 8 * cut.denominator.degree()):
        n, d = acb_poly(cut.numerator), acb_poly(cut.denominator)
        values: dict[float, complex] = {}
        new = [*np.exp(np.linspace(lowest, highest, 400)), *map(float, peaks)]
        for _ in range(_REFINEMENTS):
            values |= {w: complex(n(acb(0, w)) / d(acb(0, w))) for w in new[: _MOST_POINTS - len(values)]}
            points = sorted(values.items())
            new = [(a + b) / 2 for (a, x), (b, y) in pairwise(points) if abs(x - y) > 0.03 * max(abs(x), abs(y), 0.1)]
    return np.array([w for w, _ in points]), np.array([S for _, S in points])
