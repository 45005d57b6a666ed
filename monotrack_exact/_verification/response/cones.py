"""The initial states and references from which an error with known real modes has a given shape.

Let f have the modes λ1 ≤ … ≤ λk, and put g1 = f and g(i+1) = g(i)' − λi g(i), where ' is the derivative or the next
sample. Each g(i) is then driven by the next with a positive weight, so if no g(i)(0) is negative, f never is. With
two modes the converse holds too: g1(0) is where f starts, and g2(0) has the sign that f ends with. Repeated rates and
the discrete rate 0 are no exceptions. For overshoot f is the error, and for monotonicity it is minus its slope.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

from flint import fmpq, fmpq_poly

from ..._algebra.linear.matrix import Matrix, hstack, vstack
from ..._algebra.linear.polynomials import with_roots
from ..._algebra.linear.rational import QQ
from ..._algebra.named_roots.product_form import ProductForm, RealMatrix, enclosure
from ..._signals.signal import Signal
from ..proofs.certificate import Certificate
from .motion import observed
from .shapes import Shape, shape_of

Goal: TypeAlias = Literal["monotonic", "non-overshooting"]
GOALS: tuple[Goal, ...] = ("monotonic", "non-overshooting")


_SIGN_BITS = 32
"""The relative precision of an enclosure that only has to tell an entry from zero."""


def meets(shape: Shape, goal: Goal) -> bool | None:
    """Whether a shape is the one that is asked for."""
    if goal == "monotonic":
        return shape.monotonic
    return None if shape.overshoot is None else not shape.overshoot


@dataclass(frozen=True, eq=False)
class OutputRegion:
    """One error of a design, as a linear function of the point (x0; r)."""

    proof: Certificate
    output: int

    @property
    def rates(self) -> tuple[fmpq, ...]:
        return self.proof.modes[self.output]

    @property
    def cones_are_exact(self) -> bool:
        """Whether `cone` holds every point with the shape, and not only some."""
        return len(self.rates) <= 2

    @cached_property
    def _polynomial(self) -> fmpq_poly:
        return fmpq_poly(with_roots(self.rates))

    def _combining(self, polynomials: list[fmpq_poly]) -> Matrix:
        """Return the rows that turn the moments of the error into the values at 0 of these polynomials in '."""
        order = len(self.rates)
        return QQ.from_rows([[(f % self._polynomial)[k] for k in range(order)] for f in polynomials], order)

    @cached_property
    def _companion(self) -> Matrix:
        return self._combining([fmpq_poly([1]).left_shift(k + 1) for k in range(len(self.rates))])

    @cached_property
    def moments(self) -> RealMatrix:
        """The map from (x0; r) to the first derivatives of the error at 0, or its first samples: one per mode."""
        loop, G, system = self.proof.loop, self.proof.G, self.proof.loop.system
        if not self.rates:
            return QQ.zeros(0, system.n + system.p)
        powers = [loop.output.row(self.output)]
        while len(powers) < len(self.rates):
            powers.append(powers[-1] @ loop.dynamics)
        rows = vstack(*powers)
        # Neither branch solves for x_ss, of which the error sees a small part only.
        if isinstance(G, ProductForm):
            return rows @ loop.coordinates @ hstack(QQ.identity(system.n), G.R)
        return hstack(rows, self._companion.shifted(system.dc).divide(rows @ system.B @ G))

    def cone(self, goal: Goal) -> RealMatrix:
        """Return the rows g(i)(0): the error has the shape wherever their values have no two opposite signs.

        For "non-overshooting" the first value, which is the error itself, may moreover be zero only with all others.
        """
        factor = fmpq_poly([self.proof.loop.system.dc, -1]) if goal == "monotonic" else fmpq_poly([1])
        polynomials = []
        for rate in sorted(self.rates):
            polynomials.append(factor)
            factor = factor * fmpq_poly([-rate, 1])
        return self._combining(polynomials) @ self.moments

    def shape(self, point: Matrix) -> Shape:
        """Decide the shape of the error from the rational column (x0; r), for any number of modes."""
        if len(self.rates) <= 1:
            return Shape(monotonic=True, overshoot=False, undershoot=False)
        return shape_of(self.error(point))

    def error(self, point: Matrix) -> Signal:
        """Return the error from the rational column (x0; r)."""
        first = QQ.from_rows([[1 if k == 0 else 0 for k in range(len(self.rates))]], len(self.rates))
        return observed(first, self._companion, self.moments @ point, self.proof.loop.system.discrete)[0]

    @cached_property
    def own_step(self) -> Shape:
        """The shape from rest, for a step of any size in this output's reference alone."""
        system = self.proof.loop.system
        return self.shape(QQ.selector(system.n + system.p, [system.n + self.output]))

    @cached_property
    def disturbed_by(self) -> tuple[int, ...]:
        """The other outputs whose steps from rest are proved to reach this error. For a rational gain, no others do."""
        n, p = self.proof.loop.system.n, self.proof.loop.system.p
        part = self.moments @ QQ.selector(n + p, range(n, n + p))
        felt = [not entry.contains(0) for entry in enclosure(part, _SIGN_BITS)]
        return tuple(i for i in range(p) if i != self.output and any(felt[i::p]))
