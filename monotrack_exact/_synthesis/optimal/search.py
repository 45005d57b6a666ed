"""Gathers exact candidates, proves them, and keeps the best. Only certified values are compared."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
from flint import fmpq, fmpq_poly

from ..._algebra.floats import proposing, to_floats
from ..._algebra.linear.charpoly import updated_charpoly
from ..._algebra.linear.rational import residues
from ..._algebra.named_roots.product_form import ProductForm, RealMatrix
from ..._algebra.named_roots.root_rows import RootRows
from ..._algebra.numbers.decimals import round_significant
from ..._algebra.numbers.stability_region import Region, Side
from ..._errors import ProofFailed, Undecided
from ..._floats import Array
from ..._geometry.quotient import Quotient
from ..._geometry.spectrum import Spectrum
from ..._geometry.structure import Structure
from ..._progress import stage
from ..._verification.bounds.measures import is_diagonalisable
from ..._verification.loop.controller import closed_loop
from ..._verification.proofs.certificate import Certificate, Rates, certify
from ..design import Bounds, feedforward
from ..hidden_gain import Poles, hidden_gain
from ..rates import default_rate, ladders
from . import least_condition, least_gain, rebuild
from .choices import ranked_choices
from .descent import TOLERANCE
from .frame import Frame, Proposal
from .outcome import Kind, Objective, Optimum, digits_of, measure

_MOST_CHOICES_PROVED = 40
_CHOICES_REFINED = {"gain": 1, "condition": 3}
"""The norm splits into a part for the choice and a part for K. The condition number does not."""

_PROPOSALS_REBUILT = 4
_SLOWER = fmpq(9, 10)
"""The factor by which a default margin is relaxed, until the plain design keeps to it."""


@dataclass(frozen=True, eq=False)
class Search:
    """The designs with the rates of `plain`, which has the hidden `poles` if those are named."""

    structure: Structure
    plain: Certificate
    request: Rates | Bounds
    poles: Poles | None
    objective: Objective
    given_margin: fmpq | None = None
    acceptable: Callable[[Certificate], bool] | None = None

    def optimum(self) -> tuple[Certificate, Optimum]:
        """Return the best design found, and its record. The plain one is a candidate unless it breaks the margin."""
        objective = self.objective
        best, proved = self.plain, False
        before = after = measure(best, objective)
        if self.is_settled("no freedom"):
            return best, Optimum(objective, digits_of(before), digits_of(before), "no freedom", None)
        if not self._is_within(best.F):
            best = self._moved_within()
            after = measure(best, objective)
        for proof, is_least in self._candidates():
            value = before if proof.F == self.plain.F else measure(proof, objective)
            if value is not None and (after is None or value < after):
                best, after = proof, value
            proved |= is_least and self._has_one_base
        kind: Kind = "global" if proved else "local"
        return best, Optimum(objective, digits_of(before), digits_of(after), kind, self.margin)

    def is_settled(self, kind: Kind) -> bool:
        """Whether `plain` is proved an optimum of this kind. Without a given margin its hidden poles are fixed."""
        structure, F = self.structure, self.plain.F
        spare = structure.spare_directions.ncols if self.objective == "gain" else structure.r_star_dimension
        if not (self._has_one_base and spare and kind == "global"):
            return self._has_one_base and not spare
        if self.objective == "gain" and self.given_margin is None and structure.r_star_dimension:
            return structure.free_pair[1].rank() <= 1 and rebuild.projected(structure, F, keep_hidden_poles=True) == F
        base = rebuild.with_hidden_part(structure, F, -rebuild.hidden_part(structure, F))
        return self._least_without_search(base) == F

    @property
    def keeps_margin(self) -> bool:
        return self._is_within(self.plain.F)

    @cached_property
    def margin(self) -> fmpq | None:
        """By default half as fast as the slowest rate, or as slow as the plain design needs."""
        system = self.structure.system
        if self.poles is not None or self.structure.r_star_dimension == 0:
            return None
        if self.given_margin is not None:
            return self.given_margin
        slowest = max((rate for own in self._rates for rate in own), default=default_rate(system.discrete))
        decay = round_significant((system.dc - slowest) / 2, 2, "down")
        while not _roots_within(self._hidden_polynomial(self.plain.F), system.dc - decay, system.discrete):
            decay = round_significant(decay * _SLOWER, 1, "down")
        return system.dc - decay

    @cached_property
    def _rates(self) -> Rates:
        """The rates on offer: those named, or the plain design's and others up to its largest count."""
        request, modes = self.request, self.plain.modes
        if not isinstance(request, Bounds):
            # A search for a start may have taken single rates as bounds.
            return request if all(set(own) <= set(named) for own, named in zip(modes, request, strict=True)) else modes
        alone = (self.structure.of_outputs([j]).visible_modes for j in range(len(modes)))
        if request.budget == "fewest" and all(len(own) == need for own, need in zip(modes, alone, strict=True)):
            return modes  # no output can give up a mode, so none may take one
        most = max(1, *map(len, modes))
        counts = [most] * len(modes) if request.budget == "fewest" else [min(most, count) for count in request.budget]
        extra = next(ladders(request.slowest, counts, self.structure.system.discrete))
        return tuple(
            (*own, *(rate for rate in more if rate not in own))[: max(len(own), len(more))]
            for own, more in zip(modes, extra, strict=True)
        )

    @property
    def _has_one_base(self) -> bool:
        """With no rate to spare all of V*_g is hidden, and each output's motions are unique modulo it."""
        return sum(map(len, self._rates)) == self.structure.visible_modes

    @cached_property
    def _frame(self) -> Frame:
        return Frame(self.structure)

    def _hidden_polynomial(self, F: RealMatrix) -> fmpq_poly:
        return updated_charpoly(*self.structure.free_pair, rebuild.hidden_part(self.structure, F))

    def _is_within(self, F: RealMatrix) -> bool:
        discrete = self.structure.system.discrete
        return self.margin is None or _roots_within(self._hidden_polynomial(F), self.margin, discrete)

    def _certified(self, F: RealMatrix, quotient: Quotient) -> Certificate | None:
        system = self.structure.system
        with suppress(ProofFailed):
            proof = certify(system, F, feedforward(quotient, F), self._rates)
            if self.acceptable is None or self.acceptable(proof):
                return proof
        return None

    def _candidates(self) -> Iterator[tuple[Certificate, bool]]:
        """Yield proved designs within the margin, each with whether it is proved the best that its base allows."""
        for base, start, quotient in islice(self._bases(), _CHOICES_REFINED[self.objective]):
            least = self._least_without_search(base)
            gains = [least] if least is not None else self._searched(base, start.F)
            for F in gains:
                if proof := self._certified(F, quotient):
                    yield proof, least is not None
            if least is None and self._is_within(start.F):
                yield start, False

    def _bases(self) -> Iterator[tuple[RealMatrix, Certificate, Quotient]]:
        """Yield usable bases, each also as a design with the hidden poles of the plain one."""
        structure, F = self.structure, self.plain.F
        rows = F.L if isinstance(F, ProductForm) else RootRows(structure.quotient.hidden.equations)
        least_total = isinstance(self.request, Bounds) and self.request.budget == "fewest"
        try:
            choices = ranked_choices(structure, self._frame, self.objective, rows, self._rates, least_total)
        except OverflowError:
            raise Undecided("The search needs floating point, and this plant's numbers are beyond its range.") from None
        for choice in choices[:_MOST_CHOICES_PROVED]:
            base, quotient = choice.offer.base(choice.S), choice.offer.selector.table.quotient
            if base is None:
                continue
            if self.objective == "condition" and not is_diagonalisable(
                closed_loop(structure.system, base), structure.r_star.basis
            ):
                continue
            start = rebuild.with_hidden_part(structure, base, rebuild.hidden_part(structure, F))
            if proof := self._certified(start, quotient):
                yield base, proof, quotient

    def _least_without_search(self, base: RealMatrix) -> RealMatrix | None:
        """Return the optimal K where the problem is convex: the poles leave it no choice on R*, or do not bind it."""
        structure, poles = self.structure, self.poles
        if self.objective == "condition":
            return None if structure.r_star_dimension else base
        if poles is None:
            least = rebuild.projected(structure, base, keep_hidden_poles=False)
            if self.margin is None or self._is_within(least):
                return least
            if structure.r_star_dimension > 1:
                return None
            poles = ((rebuild.nearest_pole(structure, least, self.margin), fmpq(0)),)
        if structure.free_pair[1].rank() > 1:
            return None
        placed = rebuild.with_hidden_part(structure, base, hidden_gain(structure, poles))
        return rebuild.projected(structure, placed, keep_hidden_poles=True)

    def _searched(self, base: RealMatrix, start: RealMatrix) -> Iterator[RealMatrix]:
        """Yield exact gains near the best proposals, until one has lost next to nothing by rounding."""
        method = least_gain if self.objective == "gain" else least_condition
        proposals: list[Proposal] = []
        with proposing():
            if self.margin is not None:
                proposals = method.within_margin(self._frame, to_floats(start), self.margin)
            else:
                proposals = method.with_poles(self._frame, to_floats(start), self.poles or ())
        stage("Rebuilding the gain exactly")
        ranked = sorted(((self._estimate(p.F), p) for p in proposals), key=lambda pair: pair[0])
        for goal, proposal in ranked[:_PROPOSALS_REBUILT]:
            F = self._rebuilt(base, proposal, goal) if goal < np.inf else None
            if F is not None:
                yield F
                if self._estimate(F) <= goal * (1 + TOLERANCE):
                    return

    def _rebuilt(self, base: RealMatrix, proposal: Proposal, goal: float) -> RealMatrix | None:
        """Return the shortest rounding that is allowed and near enough to the goal, or else the best allowed one."""
        good_enough, poorer = goal * (1 + TOLERANCE), []
        for F in rebuild.roundings(self.structure, base, proposal):
            value = self._estimate(F)
            if value > good_enough:
                poorer.append((value, F))
                continue
            finished = self._finished(F)
            if finished is None:
                continue
            value = self._estimate(finished)
            if value <= good_enough:
                return finished
            poorer.append((value, finished))
        finishing = (self._finished(F) for _, F in sorted(poorer, key=lambda pair: pair[0]))
        return next((F for F in finishing if F is not None), None)

    def _finished(self, F: RealMatrix) -> RealMatrix | None:
        """Return F if it is within the margin, and made diagonalisable if the objective needs that."""
        if not self._is_within(F):
            return None
        if self.objective == "gain" or self._seems_diagonalisable(F):
            return F
        F = rebuild.uncoupled(self.structure, F)
        return F if self._seems_diagonalisable(F) else None

    def _seems_diagonalisable(self, F: RealMatrix) -> bool:
        """Whether it is so modulo a prime, since F may be very long. `measure` later decides it exactly."""
        least = residues(closed_loop(self.structure.system, F).rational_part[1]).minpoly()
        return bool(least.gcd(least.derivative()).degree() == 0)

    def _estimate(self, F: Array | RealMatrix) -> float:
        with proposing():
            value = self._frame.value(self.objective, F)
            if np.isfinite(value):
                return value
        return np.inf

    def _moved_within(self) -> Certificate:
        """Return the plain design with distinct hidden poles within the margin, which no output can notice."""
        structure, margin, r = self.structure, self.margin, self.structure.r_star_dimension
        assert margin is not None
        inwards = -1 if structure.system.discrete else 1
        poles = tuple((margin * fmpq(r + inwards * k, r), fmpq(0)) for k in range(r))
        change = hidden_gain(structure, poles) - rebuild.hidden_part(structure, self.plain.F)
        F = rebuild.with_hidden_part(structure, self.plain.F, change)
        return certify(structure.system, F, feedforward(structure.quotient, F), self.plain.modes)


def _roots_within(polynomial: fmpq_poly, margin: fmpq, discrete: bool) -> bool:
    """Whether every root has Re s ≤ margin, or |z| ≤ margin."""
    moved = polynomial(fmpq_poly([0, margin] if discrete else [margin, 1]))
    spectrum = Spectrum(moved / moved.leading_coefficient(), Region.DISC if discrete else Region.HALF_PLANE)
    return all(mode.side is Side.BOUNDARY for mode in spectrum.unstable)
