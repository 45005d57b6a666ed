"""The two figures of a derivation. Floats draw them, and decide nothing."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from flint import arb, fmpq

from ..._geometry.spectrum import Mode
from ..._plant.model import Model
from ..._verification.proofs.certificate import Certificate
from ..._verification.response.trajectory import Trajectory
from ..document import Document, Figure, Paragraph, Point, Series

MOST_POLES = 60
_MOST_CURVES = 8
_RANGE = 1e100
_CURVE_PIECES = 120
_MOST_SAMPLES = 41
_TIME_CONSTANTS = 4
"""Of the slowest mode, that a plot shows. Each mode of an output adds one."""


def pole_map(model: Model, proof: Certificate | None) -> Document:
    """The zeros, and the closed loop's poles if there is a design."""
    system = model.system
    if system.n > MOST_POLES:
        return []
    zeros, poles = _points(model.structure.zeros.modes), _points(proof.loop.poles if proof else ())
    if not zeros + poles:
        return []
    if system.discrete:
        angles = (math.tau * k / _CURVE_PIECES for k in range(_CURVE_PIECES + 1))
        boundary = [(math.cos(angle), math.sin(angle)) for angle in angles]
    else:
        reach = max(max(abs(x) / 3, abs(y)) for x, y in zeros + poles) or 1.0
        boundary = [(0.0, -reach), (0.0, reach)]
    marks = [
        Series("poles", poles, "cross"),
        Series("zeros", zeros, "circle"),
        Series("stability limit", boundary, "boundary"),
    ]
    caption = "The zeros of the plant and the poles of the loop." if poles else "The zeros of the plant."
    if set(zeros) & set(poles):
        caption += " A pole on a zero is a hidden mode."
    return _drawn(Figure(caption, "real part", "imaginary part", [s for s in marks if s.points], to_scale=True))


def error_plot(model: Model, proof: Certificate, trajectory: Trajectory) -> Document:
    """Return the plot of each output's error until it has come to rest, or a note that doubles cannot draw it."""
    import numpy as np

    from ..._signals.numerics import sampled

    discrete = model.system.discrete
    slowest = max((rate for own in proof.modes for rate in own), default=fmpq(0 if discrete else -1))
    decay = float(-arb(slowest - 1).log1p() if discrete and slowest else arb(-slowest))
    most = max(map(len, proof.modes))
    if (slowest or not discrete) and not decay > 1 / _RANGE:
        return _out_of_range()
    duration = (_TIME_CONSTANTS + most) / decay if decay else 0.0
    if discrete:
        times = np.unique(np.rint(np.linspace(0, max(duration, most + 3), _MOST_SAMPLES)))
    elif duration > 1 / _RANGE:
        times = duration * np.linspace(0, 1, _CURVE_PIECES + 1) ** 2  # closer at the start, where the fast modes act
    else:
        return _out_of_range()
    curves = [
        Series(
            name,
            list(zip(times.tolist(), sampled(signal, times).tolist(), strict=True)),
            "steps" if discrete else "line",
        )
        for name, signal in zip(model.outputs[:_MOST_CURVES], trajectory.errors, strict=False)
    ]
    which = f"the first {_MOST_CURVES} outputs" if model.system.p > _MOST_CURVES else "each output"
    return _drawn(Figure(f"The error of {which}.", "sample t" if discrete else "time t", "error", curves))


def _points(modes: Iterable[Mode]) -> list[Point]:
    return [(float(arb(real)), float(arb(imaginary))) for real, imaginary in (mode.root.rounded(6) for mode in modes)]


def _drawn(figure: Figure) -> Document:
    coordinates: Iterable[Sequence[float]] = zip(*(p for series in figure.series for p in series.points), strict=True)
    sizes = [[abs(value) for value in values] for values in coordinates]
    if all(size < _RANGE for own in sizes for size in own) and not any(0 < max(own) < 1 / _RANGE for own in sizes):
        return [figure]
    return _out_of_range()


def _out_of_range() -> Document:
    return [Paragraph("These numbers are too large or too small to be drawn.")]
