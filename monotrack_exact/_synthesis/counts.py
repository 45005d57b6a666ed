"""How many modes each output needs, whatever the rates (Theorems 5 and 7, and their extension to several modes).

Arbitrary rates stand in for generic ones. Nothing rests on that: a count is proved sufficient by the independence of
its motions, and proved necessary by q(T). If the two do not meet, the work is repeated with other rates.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from random import Random

from flint import fmpq

from .._errors import Undecided
from .._geometry.structure import Structure
from .obstruction import Obstructed, Obstruction, broken_assumption, shortage
from .selection import Link, Selector


@dataclass(frozen=True)
class Verdict:
    """`obstruction` is None exactly when one mode per output is enough. `fewest` is None if the plant cannot track."""

    obstruction: Obstruction | None
    fewest: tuple[int, ...] | None


def verdict(structure: Structure) -> Verdict:
    if broken := broken_assumption(structure):
        return Verdict(broken, None)
    fewest = fewest_counts(structure)
    try:
        if max(fewest, default=0) > 1:
            counts_within(structure, [1] * structure.system.p)
    except Obstructed as refusal:
        return Verdict(refusal.obstruction, fewest)
    return Verdict(None, fewest)


def fewest_counts(structure: Structure) -> tuple[int, ...]:
    """For a plant that can track, return sufficient counts with the least total, q, and the least largest count."""
    p, q = structure.system.p, structure.visible_modes
    if p == 1:
        return (q,)
    for dealer in _dealers(structure):
        counts = dealer.deal([q] * p)
        if sum(counts) == q:
            fewer = [max(counts) - 1] * p
            if sum(fewer) < q or shortage(structure, dealer.unsatisfied(fewer), fewer):
                return counts
    raise _undecided()


def counts_within(structure: Structure, budget: Sequence[int]) -> tuple[int, ...]:
    """Return counts within `budget` that suffice and total q, or raise the obstruction."""
    if len(budget) == 1 and (obstruction := shortage(structure, [0], budget)):
        raise Obstructed(obstruction)
    for dealer in _dealers(structure):
        counts = dealer.deal(budget)
        if sum(counts) == structure.visible_modes:
            return counts
        if obstruction := shortage(structure, dealer.unsatisfied(budget), budget):
            raise Obstructed(obstruction)
    raise _undecided()


def rational_counts_within(structure: Structure, budget: Sequence[int]) -> tuple[int, ...] | None:
    """Return counts within `budget` that suffice for a rational gain, if two choices of rates find any."""
    selector = Selector.rational(structure)
    for seed in range(2 if sum(budget) >= selector.size else 0):
        counts = _Dealer(selector, seed).deal(budget)
        if sum(counts) == selector.size:
            return counts
    return None


@dataclass(frozen=True)
class _Dealer:
    selector: Selector
    seed: int

    def link(self, output: int, round_: int) -> Link:
        """A rate of its own for each output and round. Stable rationals are never zeros of the quotient."""
        system = self.selector.table.quotient.system
        spacing = 64 << 4 * self.seed
        position = (round_ * system.p + output + 1) * spacing + Random(f"{self.seed} {output} {round_}").randrange(
            spacing
        )
        return Link(output, fmpq(spacing, position + 1) if system.discrete else fmpq(-position, spacing + 3))

    def dealt(self, budget: Sequence[int]) -> list[Link]:
        """Deal new rates to the outputs in turn, dropping an output once its motion adds nothing."""
        chosen: list[Link] = []
        outputs, round_ = list(range(len(budget))), 0
        while len(chosen) < self.selector.size and (outputs := [j for j in outputs if budget[j] > round_]):
            offered = [self.link(j, round_) for j in outputs]
            chosen = self.selector.independent(chosen + offered)
            outputs, round_ = [link.output for link in offered if link in chosen], round_ + 1
        return chosen

    def deal(self, budget: Sequence[int]) -> tuple[int, ...]:
        owners = [link.output for link in self.dealt(budget)]
        return tuple(owners.count(j) for j in range(len(budget)))

    def unsatisfied(self, budget: Sequence[int]) -> list[int]:
        """The outputs that could use one more mode: for generic rates, the least set T with the worst shortage."""
        chosen = self.dealt(budget)
        extra = [self.link(j, count) for j, count in enumerate(budget)]
        return [link.output for link in extra if link in self.selector.independent([*chosen, link])]


def _dealers(structure: Structure) -> Iterator[_Dealer]:
    return (_Dealer(Selector.real(structure, 512 << seed), seed) for seed in range(6))


def _undecided() -> Undecided:
    return Undecided("The number of modes that these outputs need could not be proved with the precision allowed.")
