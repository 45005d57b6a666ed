"""An exact design near a gain that is not one, such as a design typed to four decimals.

The counts of modes, the hidden subspace and the rates are guessed from the gain. They fix the design up to feedback
through the spare directions, and that part is copied from the gain. The result is proved like any other design.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice

from flint import arb_mat, ctx, fmpq

from ..._algebra.linear.matrix import Matrix
from ..._algebra.linear.rational import QQ
from ..._algebra.named_roots.product_form import ProductForm, RealMatrix
from ..._algebra.numbers.balls import exact_value, refine
from ..._algebra.numbers.decimals import leading_exponent
from ..._errors import Undecided
from ..._geometry.quotient import Motions
from ..._geometry.structure import Structure
from ..._geometry.system import System
from ..._progress import stage
from ..._verification.loop.enclosures import largest, midpoints, upper_bound
from ..._verification.proofs.certificate import Certificate, Rates, certify
from ..._verification.verdicts.judgement import Judgement
from ..counts import fewest_counts
from ..rates import default_rate, ladders
from ..selection import links_of
from .mode_guess import SMALL_ORDER, Fit, fits_within, short_rates, typed_resolution, working_bits
from .subspace_guess import HidingGuess, hidings

REACH = fmpq(1, 20)
"""A design is near if no entry differs by more than this part of the gain's largest."""

_SHORTER_IS_WORTH = 4
_FEWER_IS_WORTH = 30
"""How many times farther a design may be for the sake of shorter rates, and of fewer modes."""

_CLOSE = fmpq(1, 10**4)
"""The part of the reach within which modes must fit a large gain, if they are more than the plant needs."""

_MOST_COUNT_CHOICES = 6
_MOST_NEWTON_STEPS = 8
_MOST_PLACES = 50
_LONG_RATE_BITS = 48

_DOUBLE_DIGITS = 17
_PLAIN_PLACES = 3
"""A rate that a person chose shows within this many places, and rounding spoils about as many of a gain's last."""

_COINCIDENCE_BITS = 6
"""Rates whose bits fall this far short of the number of the gain's digits are no coincidence."""

_SPARE_PLACES = 12
"""How much further than the gain's digits the rates of a sensitive design are followed."""


@dataclass(frozen=True)
class Nearest:
    """`distance` bounds the largest difference between an entry of the gain and that of the design."""

    proof: Certificate
    distance: fmpq


def nearest_design(structure: Structure, gain: RealMatrix, judgement: Judgement) -> Nearest | None:
    """Return a proved design within `REACH` of the gain, if one is found. It is near; it need not be the nearest."""
    with suppress(Undecided):
        return _nearest(structure, gain, judgement)
    return None


def _nearest(structure: Structure, gain: RealMatrix, judgement: Judgement) -> Nearest | None:
    """Return the best design over a few choices of the counts of modes. More modes must bring it much nearer."""
    stage("Looking for an exact design nearby")
    system = structure.system
    with ctx.workprec(working_bits(system)):
        F = gain.rational or midpoints(gain.enclosed())
        reach = REACH * exact_value(largest(F.enclosed()))
        typed = 2 * typed_resolution(F)
        if not reach or system.p > system.m:
            return None
        # Leaving more modes visible takes a new structure for each, which is slow in a large plant.
        close = reach if system.n <= SMALL_ORDER else max(_FEWER_IS_WORTH * typed, _CLOSE * reach)
        best: Nearest | None = None
        for choice in islice(_plausible_choices(structure, F, judgement, reach, typed), _MOST_COUNT_CHOICES):
            change, counts = max(fit.change for fit in choice), [fit.count for fit in choice]
            is_least = sum(counts) == structure.visible_modes
            if change > reach or (change > close and not is_least):
                continue
            for hiding in hidings(structure, F, counts):
                search = _Search(system, hiding, F)
                rates = search.best_rates(tuple(fit.rates() for fit in choice), max(typed, _SHORTER_IS_WORTH * change))
                if rates is None or search.distances[rates] > (best.distance if best else reach):
                    continue
                found = search.proved(rates, gain)
                if not found and is_least and judgement.stable is False:
                    return best  # the gain's own feedback through the spare inputs is unstable, whatever is visible
                if found and not typed and _only_approximates(found, F):
                    return best
                if found and (found.distance <= reach or (best and found.proof.modes == best.proof.modes)):
                    if found.distance <= typed:
                        return found
                    best, reach = found, found.distance / _FEWER_IS_WORTH
    return best


def _plausible_choices(
    structure: Structure, F: Matrix, judgement: Judgement, reach: fmpq, typed: fmpq
) -> Iterator[tuple[Fit, ...]]:
    """Yield a fit for each output, with as many modes in all as a design that is worth showing could have."""
    system = structure.system
    present = [system.n if output.count is None else output.count for output in judgement.outputs]
    fits = fits_within(system, F, present, reach, typed)
    if fits is None or not structure.can_track:
        return
    offered = _choices(fits)
    if sum(own[-1].count for own in fits) < structure.visible_modes:
        # The gain is so sensitive that too few modes fit it, so start from the counts that the plant needs.
        fits = fits_within(system, F, present, reach, fmpq(0)) or fits
        needed = zip(fits, fewest_counts(structure), strict=True)
        fewest = tuple(fit for own, count in needed for fit in own if fit.count == count)
        offered = chain([fewest] if len(fewest) == system.p else [], _choices(fits))
    # With as many modes as it has, any gain is near a design. That is news only if the plant needs so many.
    most = sum(present)
    if judgement.design_rates(system.discrete) is not None or most > structure.quotient.hidden.codimension:
        most -= 1
    for choice in offered:
        if structure.visible_modes <= sum(fit.count for fit in choice) <= most:
            yield choice


def _height(rates: Sequence[fmpq]) -> int:
    """Return the number of bits that it takes to write these rates."""
    return sum(rate.height_bits() for rate in rates)


def _only_approximates(found: Nearest, F: Matrix) -> bool:
    """Whether the design merely writes the gain's own irrational modes to many digits. No one rounded it from that."""
    is_long = any(rate.height_bits() > _LONG_RATE_BITS for own in found.proof.modes for rate in own)
    return is_long and found.distance * 2**_LONG_RATE_BITS < max(map(abs, F.entries()))


def _choices(fits: Sequence[Sequence[Fit]]) -> Iterator[tuple[Fit, ...]]:
    """Yield a fit for each output, with ever more modes and ever less change."""
    positions = [0] * len(fits)
    while True:
        yield tuple(own[k] for own, k in zip(fits, positions, strict=True))
        growing = [j for j, own in enumerate(fits) if positions[j] + 1 < len(own)]
        if not growing:
            return
        positions[max(growing, key=lambda j: fits[j][positions[j]].change)] += 1


@dataclass(frozen=True)
class _Search:
    """Chooses the rates, for one hidden subspace."""

    system: System
    hiding: HidingGuess
    gain: Matrix
    distances: dict[Rates, fmpq] = field(default_factory=dict)

    def best_rates(self, estimates: Rates, tolerance: fmpq) -> Rates | None:
        """Return the shortest rates whose design is within `tolerance`, or else is about as near as any."""
        digits = _DOUBLE_DIGITS
        if tolerance:
            digits = min(leading_exponent(max(map(abs, self.gain.entries())) / tolerance), _MOST_PLACES)
        rates = self._plain_rates(estimates, digits, tolerance)
        if rates is not None:
            return rates
        # Rounding moves a root of multiplicity k by the k-th root of the error.
        multiplicity = max(1, *map(len, estimates))
        fewest_places = max(digits // multiplicity - _PLAIN_PLACES, 1)
        rates = self._first_within(estimates, range(fewest_places, digits + 2), tolerance)
        if rates is not None:
            return rates
        most_places = digits + _SPARE_PLACES
        estimates = self._refined(estimates, most_places)
        tolerance = max(tolerance, _SHORTER_IS_WORTH * min(self.distances.values(), default=fmpq(0)))
        self._first_within(estimates, range(1, most_places + 1), tolerance)
        near = (rates for rates, distance in self.distances.items() if distance <= tolerance)
        return min(near, key=lambda rates: sum(map(_height, rates)), default=None)

    def _plain_rates(self, estimates: Rates, digits: int, tolerance: fmpq) -> Rates | None:
        """Return rates so short that they must have been meant, even if their design is not the nearest."""
        for places in (_PLAIN_PLACES, max(digits - _PLAIN_PLACES, _PLAIN_PLACES)):
            rates = short_rates(estimates, places, self.system.discrete)
            if not rates or any(_height(own) > digits - _COINCIDENCE_BITS for own in rates):
                continue
            if self._measure(rates) and self.distances[rates] <= _FEWER_IS_WORTH * tolerance:
                return rates
        return None

    def proved(self, rates: Rates, gain: RealMatrix) -> Nearest | None:
        """Return the design with these rates and its distance from the gain, if it passes its proof."""
        form = self._design(rates)
        F = form if form.L.blocks else form.base + (form.L.rational @ form.V).T.divide(form.W.T).T @ form.L.rational
        with suppress(Undecided, ZeroDivisionError):  # such as a hidden part that is not stable
            rest = self.hiding.quotient.motions(self.system.dc, range(self.system.p))
            return Nearest(certify(self.system, F, F @ -rest.V + rest.W, rates), _distance(F, gain))
        return None

    def _first_within(self, estimates: Rates, places: range, tolerance: fmpq) -> Rates | None:
        for rates in (short_rates(estimates, k, self.system.discrete) for k in places):
            if rates is not None and self._measure(rates) and self.distances[rates] <= tolerance:
                return rates
        return None

    def _measure(self, rates: Rates) -> bool:
        """Return whether there is a design with these rates, and record how far it is."""
        if rates not in self.distances:
            with suppress(ZeroDivisionError):  # a rate is a visible zero
                size = largest(self._design(rates).enclosed() - self.gain.enclosed())
                if size.is_finite():
                    self.distances[rates] = exact_value(size)
        return rates in self.distances

    @cached_property
    def _steering_part(self) -> Matrix:
        """The orthogonal projection of the inputs along the spare directions."""
        spare = self.hiding.structure.spare_directions
        return QQ.identity(spare.nrows) - spare @ (spare.T @ spare).divide(spare.T)

    @cached_property
    def _base(self) -> Matrix:
        return self.gain + self._steering_part @ (self.hiding.structure.friend - self.gain)

    def _design(self, rates: Rates) -> ProductForm:
        system = self.system
        none = Motions(QQ.zeros(system.n, 0), QQ.zeros(system.m, 0))
        motions = Motions.joined(none, *map(self.hiding.motion, links_of(rates)))
        excess = self._steering_part @ (motions.W - self.hiding.structure.friend @ motions.V)
        return ProductForm(self._base, excess, self.hiding.rows, motions.V, QQ.identity(system.n))

    def _refined(self, estimates: Rates, places: int) -> Rates:
        """Return rates that bring the design nearer.

        A sensitive gain shows rates far from those it was given, even unstable ones, so the default is a second start.
        """
        discrete = self.system.discrete
        self._measure(next(ladders([default_rate(discrete)] * len(estimates), [*map(len, estimates)], discrete)))
        nearest = min(self.distances, key=self.distances.__getitem__, default=None)
        for _ in range(_MOST_NEWTON_STEPS):
            if nearest is None or not any(nearest):
                break
            try:
                estimates = self._newton_step(nearest)
            except ZeroDivisionError:  # at a visible zero a motion may exist, but it has no derivative
                break
            rates = short_rates(estimates, places, discrete)
            if rates is None or not self._measure(rates) or 2 * self.distances[rates] > self.distances[nearest]:
                break
            nearest = rates
        return estimates

    def _newton_step(self, rates: Rates) -> Rates:
        """Return the rates after a Gauss-Newton step. The design's derivative by the rate of one chain has rank one."""
        links, form = links_of(rates), self._design(rates)
        ends = {link[:2]: i for i, link in enumerate(links)}
        beyond = Motions.joined(
            *(self.hiding.motion(links[i]._replace(depth=links[i].depth + 1)) for i in ends.values())
        )
        lengths = QQ.diagonal([links[i].depth + 1 for i in ends.values()])
        F, picked = form.enclosed(), QQ.selector(len(links), list(ends.values())).T
        left = self._steering_part.enclosed() * ((beyond.W @ lengths).enclosed() - F * (beyond.V @ lengths).enclosed())
        right = replace(form, base=QQ.zeros(len(ends), self.system.n), W=picked).enclosed()
        pairs = zip((left.transpose() * left).entries(), (right * right.transpose()).entries(), strict=True)
        gram = arb_mat(len(ends), len(ends), [a * b for a, b in pairs])
        pull = left.transpose() * (self.gain.enclosed() - F) * right.transpose()
        steps = gram.solve(arb_mat([[pull[i, i]] for i in range(len(ends))]), nonstop=True)
        if not largest(steps).is_finite():
            return rates
        moves = dict(zip(ends, midpoints(steps).entries(), strict=True))
        return tuple(tuple(rate + moves[j, rate] for rate in own) for j, own in enumerate(rates))


def _distance(F: RealMatrix, gain: RealMatrix) -> fmpq:
    """Return a bound on the largest difference between two entries, which is at most 0.1% too high."""

    def attempt() -> fmpq | None:
        difference = F.enclosed() - gain.enclosed()
        proved = max(x.abs_lower() for x in difference.entries())
        return upper_bound(largest(difference)) if 1.001 * proved >= largest(difference) else None

    return refine(attempt, "measure the distance between two gains", start=ctx.prec)
