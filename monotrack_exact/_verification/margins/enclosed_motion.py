"""Encloses the motion of z' = A(δ) z + f for all time and all δ in a box, with a remainder that is bounded once.

z' is the derivative, or in discrete time the forward difference, with sums for the integrals. Let Φ be any proposal for
the transition matrix that ends at some time. Integrating by parts shows, for any e with e' = A e + s, that

    e(t) = Φ(t) e(0) + ∫ Φ(t − τ) s(τ) dτ + ∫ (Φ A − Φ')(t − τ) e(τ) dτ,

where Φ' includes the jumps of Φ, that from I at the start too. So, entry by entry and for the suprema over time,

    |e| ≤ sup |Φ| |e(0)| + M |s| + K |e|,      with M ≥ ∫ |Φ| and K ≥ ∫ |Φ A − Φ'|.

If K has a spectral radius below 1, every bounded s gives a bounded e, so the loop is stable. With e the error of a
proposed motion, and s its residual, the same inequality bounds that error. No step in this depends on units.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from math import prod

import numpy as np

from ..._algebra.boxes.float_models import FloatModel, Monomials, rounded_up
from ..._algebra.boxes.pieces import Box, Work, relative_sides
from ..._algebra.boxes.taylor import TaylorModels
from ..._algebra.floats import Floats, proposing
from ..._algebra.linear.matrix import Matrix
from ..._errors import Undecided
from .proposed_motion import Stretch, mode_rates, proposed

_TRANSITION_WIDTH, _MOTION_WIDTH = 130, 1000
"""The most states times monomials. Φ has a row for each state, and needs to be right only roughly."""
_MOST_ELONGATION, _NARROWEST = 64, 2.0**-40
"""A side is not halved while another is so many times longer, in case the blame is misplaced."""
_ROOM = 1.01
_SQUARINGS = 8
_OPERATIONS_PER_UNIT, _PASSES, _STRETCH_WORK, _POINT_WORK = 500, 300, 10_000, 150
"""A unit of work is so many operations in a product of matrices. A number's other handling is worth `_PASSES` more."""


@dataclass
class Residual:
    """Bounds on a proposal X for X' = X G + f, entry by entry, as far as it has been followed.

    `peak` and `integral` are those of |X|, `residual_peak` and `residual_integral` those of |X G + f − X'| within the
    segments, and `jumps` is the sum of the jumps between them. `terms` has the peak of each coefficient.
    """

    peak: Floats
    integral: Floats
    residual_peak: Floats
    residual_integral: Floats
    jumps: Floats
    terms: Floats

    @staticmethod
    def of(
        stretches: Iterable[Stretch],
        G: FloatModel,
        start: FloatModel,
        work: Work,
        *,
        ends_at_zero: bool,
        forcing: FloatModel | None = None,
    ) -> Residual:
        """Return the bounds for a proposal that should begin at `start`, and perhaps jumps to zero after its end."""
        peak, integral, residual_peak, residual_integral, jumps = np.zeros((5, *start.centre.shape))
        terms, before = np.zeros_like(start.coefficients), start
        for stretch in stretches:
            points, values = stretch.points, stretch.values
            operations = points.coefficients.size * (len(G.lifted) + _PASSES)
            work.spend(_STRETCH_WORK + _POINT_WORK * prod(points.centre.shape[:2]) + operations // _OPERATIONS_PER_UNIT)
            residual = values @ G - stretch.slopes
            if forcing is not None and len(forcing.centre):
                if not stretch.is_samples:
                    raise ValueError("a forced motion must be proposed sample by sample")
                count = len(points.centre)
                residual, forcing = residual + padded(forcing, count)[:, None], forcing[count:]
            peak = np.maximum(peak, values.size.max(axis=(0, 1)))
            integral += stretch.weight * values.size.sum(axis=(0, 1))
            residual_peak = np.maximum(residual_peak, residual.size.max(axis=(0, 1)))
            residual_integral += stretch.weight * residual.size.sum(axis=(0, 1))
            jumps += (points[0, 0] - before).size + (points[1:, 0] - stretch.ends[:-1]).size.sum(axis=0)
            terms = np.maximum(terms, np.abs(points.coefficients[:, 0]).max(axis=0))
            before = stretch.ends[-1]
        if forcing is not None and len(forcing.centre):
            raise ValueError("a proposal must last as long as its forcing")
        if ends_at_zero:
            jumps += before.size
        integral, residual_integral, jumps = map(rounded_up, (integral, residual_integral, jumps))
        return Residual(peak, integral, residual_peak, residual_integral, jumps, terms)

    def blame(self, monomials: Monomials) -> Floats:
        """Return each variable's share in the terms of the highest order, which tell what makes the remainder."""
        shares = np.nan_to_num(self.terms / self.terms.sum(axis=1, keepdims=True)).sum(axis=(0, 2))
        return np.asarray((shares * (monomials.degrees == monomials.order)) @ monomials.powers)


def padded(samples: FloatModel, count: int) -> FloatModel:
    """Return the first `count` of these along the first axis, with zeros where there are fewer."""

    def extended(array: Floats) -> Floats:
        return np.concatenate([array[:count], np.zeros((max(count - len(array), 0), *array.shape[1:]))])

    return FloatModel(samples.monomials, extended(samples.coefficients), extended(samples.radius))


@dataclass(frozen=True, eq=False)
class Transition:
    """The bounds sup |Φ|, M and K above, and each variable's `blame` for K."""

    peak: Floats
    M: Floats
    K: Floats
    blame: Floats

    @staticmethod
    def of(A: Matrix, models: TaylorModels, discrete: bool, until: int | None = None) -> Transition | None:
        """Return the bounds for all time, or up to `until`. None if floats cannot follow the middle of the box."""
        monomials = Monomials.fitting(models.size, models.order, _TRANSITION_WIDTH // A.nrows)
        with proposing():
            G = FloatModel.of(A, monomials)
            if until is None and not mode_rates(G, discrete).real.max() < 0:
                return None
            identity = FloatModel.of(A.field.identity(A.nrows), monomials)
            return Transition.checked(proposed(G, identity, discrete, until), G, identity, models.work, until is None)
        return None

    @staticmethod
    def checked(
        proposal: Iterable[Stretch], G: FloatModel, identity: FloatModel, work: Work, for_all_time: bool
    ) -> Transition:
        """Return the bounds for any proposal."""
        found = Residual.of(proposal, G, identity, work, ends_at_zero=for_all_time)
        K = rounded_up(found.residual_integral + found.jumps)
        return Transition(found.peak, found.integral, K, found.blame(G.monomials))

    @property
    def contracts(self) -> bool:
        """Whether K is proved to have a spectral radius below 1. If it is for all time, the loop is stable."""
        return self.solved(np.ones((len(self.K), 1))) is not None

    def solved(self, direct: Floats) -> Floats | None:
        """Return a positive S > `direct` + K S, which bounds every e with |e| ≤ `direct` + K |e|, or None."""
        with proposing():
            bound, power = rounded_up(direct) * _ROOM, self.K * _ROOM
            for _ in range(_SQUARINGS):  # Neumann's series has no subtraction, so small entries keep their digits
                bound, power = bound + power @ bound, power @ power
            if np.all(rounded_up(direct + self.K @ bound) < bound):
                return bound
        return None


@dataclass(frozen=True, eq=False)
class Motion:
    """Each true motion is within `error` of the `stretches`, and of zero after them. A motion is a row."""

    stretches: list[Stretch]
    error: Floats
    blame: Floats


def axis_to_halve(box: Box, whole: Box, blame: Floats | None) -> int:
    """Return the variable with the most blame, or else the longest side. Undecided if the box is next to a point."""
    sides = np.array([float(side) for side in relative_sides(box, whole)])
    if sides.max() <= _NARROWEST:
        raise Undecided("A box is too narrow to halve.")
    if blame is not None and blame.max() > 0 and sides[blame.argmax()] * _MOST_ELONGATION > sides.max():
        return int(blame.argmax())
    return int(sides.argmax())


def motion_monomials(models: TaylorModels, states: int) -> Monomials:
    """Return the monomials in which the motion of so many states is followed."""
    return Monomials.fitting(models.size, models.order, max(_MOTION_WIDTH // states, 1 + models.size))


def enclosed_motion(
    proposal: Iterable[Stretch],
    G: FloatModel,
    start: FloatModel,
    transition: Transition,
    work: Work,
    *,
    drift: Floats | None = None,
    forcing: FloatModel | None = None,
) -> Motion | None:
    """Enclose X' = X G + f around a proposal, given the `transition` of Gᵀ. None if that does not contract.

    f is the `forcing`, by sample, plus anything no larger than `drift`. Without a drift, the motion is enclosed only
    for as long as the proposal and the transition last.
    """
    stretches = list(proposal)
    found = Residual.of(stretches, G, start, work, ends_at_zero=drift is not None, forcing=forcing)
    residual = found.residual_peak if drift is None else found.residual_peak + drift
    error = transition.solved(rounded_up(transition.peak @ found.jumps.T + transition.M @ residual.T))
    if error is None:
        return None
    # At the end of a segment the proposal has two values, which differ by a jump.
    return Motion(stretches, rounded_up(error.T + found.jumps), found.blame(G.monomials))
