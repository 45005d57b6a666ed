"""The sign of an enclosed signal in the long run, from the discs that hold its poles.

The poles z_1 … z_d of one disc need not be told apart. With g = numerator / (the other poles' factors), they add

    Σ_j g[z_1 … z_j] · e[z_j … z_d](t),

in divided differences of g and of e(z) = exp(z t) or z^t. Each of those is a mean of a derivative over the disc. So the
bounds stay good where two poles meet, which is where a shape is most often lost.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import comb, factorial

import numpy as np
from flint import acb, arb, arb_poly

from .enclosed_signal import Cluster, EnclosedSignal, Known, in_newton_bases

_MOST_DOUBLINGS = 36
"""Of the horizon, from the time constant of the fastest pole."""


@dataclass(frozen=True)
class _Part:
    """What one cluster adds to the signal. `sizes[j]` bounds |g[z_1 … z_(j+1)]|, and `least` is at most |g|.

    `is_present` says that the numerator has no zero in the disc. On the axis it then has the `sign`.
    """

    cluster: Cluster
    growth: arb
    sizes: list[arb]
    least: arb
    is_present: bool
    sign: int


class LongRun:
    """Proofs about all late times at once, for all the points of the box."""

    def __init__(self, signal: EnclosedSignal, clusters: list[Cluster]) -> None:
        self._signal = signal
        length = signal.order + 1
        taylor = in_newton_bases(signal.numerator, np.array([[cluster.centre] * length for cluster in clusters]))
        sizes = taylor.size.reshape(-1, length)
        self._parts = []
        for i, cluster in enumerate(clusters):
            value, spread = taylor.centre[0, i * length], taylor.spread[0, i * length]
            self._parts.append(self._part(cluster, clusters, complex(value), float(spread), sizes[i].tolist()))
        on_axis = [part for part in self._parts if part.cluster.is_on_axis]
        self._on_axis = sorted(on_axis, key=lambda part: -part.cluster.centre.real)

    def _part(self, own: Cluster, clusters: list[Cluster], value: complex, spread: float, sizes: list[float]) -> _Part:
        """`sizes` bound the numerator's Taylor coefficients at the centre. The first is within `spread` of `value`."""
        least = abs(acb(value)) - spread - arb_poly([0, *sizes[1:]])(arb(own.radius))
        is_present = least > 0
        majorant = arb_poly(sizes)(arb_poly([own.radius, 1]))
        for other in clusters:
            if other is not own:
                distance = own.distance(other)
                least /= distance.upper() ** other.count
                inverse = arb_poly([distance.abs_lower() ** -(k + 1) for k in range(own.count)])
                for _ in range(other.count):
                    majorant = (majorant * inverse).truncate(own.count)
        sign = int(np.sign(value.real)) if is_present else 0
        bounds = [majorant[j] for j in range(own.count)]
        return _Part(own, self._signal.growth(own), bounds, least, is_present, sign)

    def turns_negative(self) -> bool:
        """Return whether the signal is proved to be negative at some time, for every point of the box.

        If a signal is never negative, its slowest pole is real and its transform is positive beyond it (Pringsheim).
        """
        signal = self._signal
        slowest_real = [signal.real_place(part.cluster) for part in self._on_axis[:1]]
        if signal.discrete:
            slowest_real.append(arb(0))
        for part in self._parts:
            if part.is_present and all(part.growth > place for place in slowest_real):
                return True
        return bool(self._on_axis) and self._on_axis[0].sign < 0 and self._is_a_rate(self._on_axis[0])

    def _is_a_rate(self, part: _Part) -> bool:
        """Whether the real poles of a disc on the axis give modes that keep their sign."""
        return not self._signal.discrete or self._signal.real_place(part.cluster) > 0

    def horizon(self, known: Known | None) -> float | None:
        """Return a power of two from which on the signal is positive, or None if none is found."""
        if not self._on_axis:
            return None
        leader, others, is_slowest = self._on_axis[0], list(self._parts), known is not None
        if leader.sign <= 0:
            # Its amplitude is too small to show, but may be known to be positive. Then the next real pole may lead.
            if not known or leader.cluster.count > 1 or len(self._on_axis) < 2:
                return None
            others.remove(leader)
            leader, is_slowest = self._on_axis[1], False
            if leader.sign >= 0:  # the factor of the pole that was passed over is negative here
                return None
        others.remove(leader)
        if not (self._is_a_rate(leader) and self._has_only_real_poles(leader, known)):
            return None
        time = self._first_time()
        for _ in range(_MOST_DOUBLINGS):
            if self._leads_from(time, leader, others, is_slowest):
                return time
            time *= 2
        return None

    def _has_only_real_poles(self, part: _Part, known: Known | None) -> bool:
        if part.cluster.count == 1:
            return True
        return known is not None and known.real_poles == sum(other.cluster.count for other in self._on_axis)

    def _first_time(self) -> float:
        if self._signal.discrete:
            return float(2 ** self._signal.order.bit_length())
        return float(2 ** -np.ceil(np.log2(np.abs(self._signal.guessed_poles).max() or 1)))

    def _leads_from(self, time: float, leader: _Part, others: list[_Part], is_slowest: bool) -> bool:
        """Return whether the leader's highest term outweighs all the other terms, at this time and ever after."""
        top, slow, fast = leader.cluster.count - 1, leader.growth.upper(), leader.growth.lower()
        margin = leader.least
        for j in range(1, top + 1):  # against the highest term, these only shrink
            margin -= leader.sizes[j] * self._mode(top - j, slow, time) / self._mode(top, slow, time)
        for part in others:
            for j, size in enumerate(part.sizes):
                power, growth = part.cluster.count - 1 - j, part.growth.upper()
                if self._falls_behind(power, growth, fast, time):
                    margin -= size * self._mode(power, growth, time) / self._mode(top, fast, time)
                elif is_slowest and top == 0 and part.cluster.count == 1:
                    margin -= size  # balls cannot tell the two rates apart, but algebra has
                else:
                    return False
        return margin > 0

    def _mode(self, power: int, growth: arb, time: float) -> arb:
        """Return the derivative of that order of e(z) at this time, over its factorial."""
        if self._signal.discrete:
            return comb(int(time), power) * growth ** (int(time) - power)
        return arb(time) ** power / factorial(power) * (growth * time).exp()

    def _falls_behind(self, power: int, growth: arb, leading: arb, time: float) -> bool:
        """Return whether from this time on a mode grows no faster than the plain mode at the `leading` rate."""
        if self._signal.discrete:
            return growth * (time + 1) <= leading * (time + 1 - power)
        return growth + arb(power) / time <= leading
