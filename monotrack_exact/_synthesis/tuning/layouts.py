"""The ways to hide zeros and to deal modes, and which of them are one move apart."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations_with_replacement, permutations, zip_longest

from flint import fmpq

from ..._algebra.numbers.roots import Root
from ..._geometry.structure import Structure
from ..._verification.response.forced import errors_before_input
from .task import Layout
from .units import Units


class Layouts:
    """The layouts of one task. Some that it offers have no design, and their loops come out unsound."""

    def __init__(self, units: Units) -> None:
        self.units, self.task, self.structure = units, units.task, units.structure
        system = units.system
        rest = self.task.required.x0 * 0
        self._least = [len(errors_before_input(system, j, rest, fmpq(0))) for j in range(system.p)]
        self._most = self.task.most_modes or (system.n,) * system.p

    @cached_property
    def _optional(self) -> dict[Root, int]:
        """The zeros that may be hidden or shown, with their multiplicities. One that no input reaches stays hidden."""
        fixed = {mode.root for mode in self.structure.uncontrollable.modes}
        return {z.root: z.multiplicity for z in self.structure.zeros.modes if z.stable and z.root not in fixed}

    def first(self) -> list[Layout]:
        """Return the layouts of the first race: that with the fewest modes, a few far from it, and its neighbours."""
        fewest, structure = Layout(self.units.fewest), self.structure
        siblings = {z for mode in structure.zeros.unstable for z in mode.root.siblings()}
        rational = self._showing(fewest, siblings & self._optional.keys())
        no_zero_hidden = self._showing(fewest, set(self._optional))
        lagging = [bool(delay) for delay in self._least]
        no_mode_for_feedthrough = Layout(_raised(tuple(self._least), sum(fewest.counts), lagging))
        layouts = [fewest, rational, no_zero_hidden, no_mode_for_feedthrough]
        if structure.r_star_dimension and not self.task.bare and not structure.uncontrollable.modes:
            layouts.append(Layout(_raised(fewest.counts, self.units.system.n), frozenset(self._optional), open=True))
        return [layout for layout in dict.fromkeys([*layouts, *self.around(fewest)]) if self._is_allowed(layout)]

    def around(self, layout: Layout) -> list[Layout]:
        """Return the layouts one move away: a mode given to another output, and a zero shown or hidden, in turn."""
        dealt = filter(self._is_allowed, self._dealt(layout))
        toggled = filter(self._is_allowed, self._toggled(layout))
        return [each for pair in zip_longest(dealt, toggled) for each in pair if each is not None]

    def _dealt(self, layout: Layout) -> Iterator[Layout]:
        for giver, taker in permutations(range(len(layout.counts)), 2):
            counts = list(layout.counts)
            counts[giver] -= 1
            counts[taker] += 1
            yield layout._replace(counts=tuple(counts))

    def _toggled(self, layout: Layout) -> Iterator[Layout]:
        """Yield the layouts with one more zero shown or hidden. Slow zeros come first, as hiding them costs most."""
        if layout.open:
            return
        one_of_each_pair = (z for z in self._optional if z.index >= z.conjugate.index)
        for root in sorted(one_of_each_pair, key=lambda z: -self.units.zeros[z].real):
            pair = {root, root.conjugate}
            sign = -1 if root in layout.shown else 1
            for takers in combinations_with_replacement(range(len(layout.counts)), len(pair)):
                counts = (c + sign * self._optional[root] * takers.count(j) for j, c in enumerate(layout.counts))
                yield Layout(tuple(counts), layout.shown ^ pair)

    def _showing(self, layout: Layout, roots: set[Root]) -> Layout:
        further = sum(self._optional[root] for root in roots)
        return Layout(_raised(layout.counts, sum(layout.counts) + further), frozenset(roots))

    def _is_allowed(self, layout: Layout) -> bool:
        if self.task.rational and is_irrational(self.structure, layout):
            return False
        return all(least <= c <= most for least, c, most in zip(self._least, layout.counts, self._most, strict=True))


def is_irrational(structure: Structure, layout: Layout) -> bool:
    """Whether the layout hides a zero and shows a root of the same irreducible polynomial."""
    shown = {*layout.shown, *(mode.root for mode in structure.zeros.unstable)}
    return any(not shown.issuperset(root.siblings()) for root in shown)


def _raised(counts: tuple[int, ...], total: int, favoured: Sequence[bool] = ()) -> tuple[int, ...]:
    """Return counts with this total. Each further mode goes to the output with the fewest, of the favoured if any."""
    raised = list(counts)
    takers = [j for j, is_taker in enumerate(favoured) if is_taker] or range(len(counts))
    while sum(raised) < total:
        raised[min(takers, key=raised.__getitem__)] += 1
    return tuple(raised)
