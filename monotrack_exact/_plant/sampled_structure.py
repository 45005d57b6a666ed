"""The structure of a sampled plant whose matrices are rounded, with what rounding cannot be trusted to tell.

Exact sampling takes an undamped mode to the unit circle, and can put a zero at −1. Rounding moves such a root to either
side. Here it counts as on the circle, so that no design hides it. The threshold only makes answers more cautious: a
design is still proved stable around the continuous plant, and a "no" that needs such a zero is undecided.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from flint import arb, ctx, fmpq

from .._algebra.numbers.roots import Root
from .._algebra.numbers.stability_region import Side
from .._geometry.spectrum import Mode, Spectrum
from .._geometry.structure import Structure
from .._geometry.system import System

_LARGEST_CLUSTER = 3
"""An error ε moves a k-fold root by about ε^(1/k). Roots of up to this multiplicity are recognised."""
_VISIBLE_PLACES = 7
"""With few digits that would take in well damped roots too. Then simple roots alone are, up to this many places."""


@dataclass(frozen=True, eq=False)
class SampledStructure(Structure):
    """`system` is that of the `continuous` structure, sampled and rounded to `digits` significant digits.

    If it is `delayed`, it has dead time that the continuous structure leaves out.
    """

    continuous: Structure = field(kw_only=True)
    digits: int = field(kw_only=True)
    delayed: bool = field(kw_only=True, default=False)

    def of_outputs(self, outputs: Sequence[int]) -> Structure:
        key = tuple(outputs)
        if key == tuple(range(self.system.p)):
            return self
        system, continuous = self.system.with_outputs(key), self.continuous.of_outputs(key)
        restricted = SampledStructure(system, continuous=continuous, digits=self.digits, delayed=self.delayed)
        return self._restrictions.setdefault(key, restricted)

    @cached_property
    def zeros(self) -> Spectrum:
        as_rounded = super().zeros
        marginal = near_the_circle(as_rounded, self.digits)
        if marginal:
            # An uncontrollable mode is a zero too, and the continuous plant tells whether it is stable.
            marginal -= {mode.root for mode in self.uncontrollable.modes if mode.stable}
        return replace(as_rounded, on_boundary=marginal)

    @cached_property
    def uncontrollable(self) -> Spectrum:
        as_rounded = super().uncontrollable
        if any(mode.side is Side.BOUNDARY for mode in self.continuous.uncontrollable.unstable):
            return replace(as_rounded, on_boundary=near_the_circle(as_rounded, self.digits))
        return as_rounded

    def count_doubtful(self, zeros: Iterable[Mode]) -> int:
        """Return how many of these zeros count as unstable here, but may be stable under exact sampling."""
        marginal = [zero for zero in zeros if zero.side is Side.BOUNDARY]
        at_minus_one = sum(zero.multiplicity for zero in marginal if zero.root.rounded(2) == (fmpq(-1), fmpq(0)))
        # G_d(−1) = D − C A⁻¹ tanh(A T / 2) B is a series in C A^2k B, so each even row of G(s) vanishes there.
        even_outputs = 0 if self.delayed else sum(_is_even(self.continuous.system, j) for j in range(self.system.p))
        return sum(zero.multiplicity for zero in marginal) - min(at_minus_one, even_outputs)


def near_the_circle(spectrum: Spectrum, digits: int) -> frozenset[Root]:
    """Return the roots that rounding to these digits may have moved off the circle. Nearness to DC sets the scale."""
    with ctx.workprec(4 * digits + 64):
        tolerance = arb(10) ** -max(digits // _LARGEST_CLUSTER, min(digits - 1, _VISIBLE_PLACES))
        points = {mode.root: mode.root.ball() for mode in spectrum.modes}
        near = {root for root, z in points.items() if abs(abs(z) - 1) < tolerance * abs(z - 1)}
    return frozenset(near | {root.conjugate for root in near})


def _is_even(system: System, output: int) -> bool:
    """Whether this output's transfer function is strictly proper, with G(s) = G(−s)."""
    row = system.C.row(output)
    for _ in range(system.n):
        if not (row @ system.B).is_zero():
            return False
        row = row @ system.A @ system.A
    return system.D.row(output).is_zero()
