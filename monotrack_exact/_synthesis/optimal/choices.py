"""The choices modulo R*: which outputs track at once, which stable zeros stay hidden, and which outputs share a mode.

Each is a base F_b = F0 + (W − F0 V) S (L V S)⁻¹ L. The columns of (V; W) are all the motions on offer, and S picks as
many as L has rows. A row more in L shows a stable zero to the feedback, which moves it to one more rate. Motions with
one rate may be added to each other, so S may also mix those that it leaves out into those that it picks.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, islice
from math import comb

import numpy as np
from flint import ctx

from ..._algebra.floats import proposing, short_rationals, to_floats
from ..._algebra.linear.krylov import apply_polynomial
from ..._algebra.linear.matrix import Matrix, vstack
from ..._algebra.linear.rational import QQ
from ..._algebra.linear.subspace import Subspace
from ..._algebra.named_roots.product_form import ProductForm, RealMatrix
from ..._algebra.named_roots.root_rows import RootRows
from ..._algebra.numbers.roots import irreducible_factors
from ..._floats import Array
from ..._geometry.quotient import Quotient
from ..._geometry.structure import Structure
from ..._progress import stage
from ..._verification.proofs.certificate import Rates
from ..selection import Link, MotionTable, Selector, links_of
from .descent import TOLERANCE, descend
from .frame import Frame
from .outcome import Objective

MAX_ZERO_SETS = 64
MAX_SELECTIONS = 300
"""Past this many, the motions are exchanged one at a time instead of being tried in every combination."""

_MIXED = 3
"""How many of the best selections are also tried with shared modes."""

_MOST_MIXING_DIGITS = 8
_COST_PLACES = 9
"""Costs that agree to this many places are equal: the last bits differ between machines."""

_ROW_BITS = 256


@dataclass(frozen=True, eq=False)
class Offer:
    """The motions on offer when exactly ker `selector.rows` is hidden."""

    structure: Structure
    selector: Selector
    rates: Rates

    @cached_property
    def links(self) -> list[Link]:
        links = []
        for link in links_of(self.rates):
            if not link.depth or link._replace(depth=link.depth - 1) in links:
                with suppress(ZeroDivisionError):  # a zero that is shown has no motion at its own value
                    self.selector.table[[link]]
                    links.append(link)
        return links

    @cached_property
    def _factors(self) -> tuple[Matrix, Matrix]:
        motions = self.selector.table[self.links]
        return motions.V, motions.W - self.structure.friend @ motions.V

    @cached_property
    def _floats(self) -> tuple[Array, Array, Array, Array]:
        rows = self.selector.rows
        with ctx.workprec(_ROW_BITS):
            L = np.array([complex(x) for x in rows.balls().entries()]).reshape(rows.nrows, rows.ncols)
        L = np.linalg.qr(L.T)[0].T
        V, excess = map(to_floats, self._factors)
        return to_floats(self.structure.friend), excess, L @ V, L

    def base(self, S: Matrix) -> RealMatrix | None:
        """Return F_b, if the motions that S makes are proved to be a basis."""
        (V, excess), L, friend = (part @ S for part in self._factors), self.selector.rows, self.structure.friend
        if len(L.independent_columns(V, self.selector.bits)) < L.nrows:
            return None
        if L.blocks:
            return ProductForm(friend, excess, L, V, QQ.identity(V.nrows))
        return friend + (L.rational @ V).T.divide(excess.T).T @ L.rational

    def cost(self, frame: Frame, objective: Objective, S: Array) -> tuple[float, Array]:
        """Return the cost of F_b, and its gradient in S."""
        friend, excess, seen, L = self._floats
        coordinates = np.linalg.solve(seen @ S, np.hstack([L, seen])).real
        states, motions = np.hsplit(coordinates, [L.shape[1]])
        value, gradient = frame.base_cost(objective, friend + excess @ S @ states)
        return value, (excess - excess @ S @ motions).T @ gradient @ states.T


@dataclass(frozen=True)
class Choice:
    cost: float
    offer: Offer
    S: Matrix


def ranked_choices(
    structure: Structure, frame: Frame, objective: Objective, rows: RootRows, rates: Rates, least_total: bool
) -> list[Choice]:
    """Return choices, the most promising first. `rows` hide the most; with `least_total` no mode is added to theirs."""
    spare = 0 if least_total else sum(map(len, rates)) - rows.nrows
    choices: list[Choice] = []
    shown_zeros = list(islice(_zero_sets(structure, spare), MAX_ZERO_SETS))
    for done, shown in enumerate(shown_zeros):
        stage("Comparing the choices of modes", done, len(shown_zeros))
        offer = Offer(structure, _selector(structure, rows, shown), rates)
        picks = sorted((cost, pick) for pick, cost in _selections(offer, frame, objective).items() if cost < np.inf)
        choices += [Choice(cost, offer, QQ.selector(len(offer.links), pick)) for cost, pick in picks]
        if not least_total:
            for cost, pick in picks[:_MIXED]:
                choices += _mixed(offer, frame, objective, pick, cost)
    # Among equals the earlier choice, which has the fewer modes, stays first.
    return sorted(choices, key=lambda choice: round(choice.cost, _COST_PLACES))


def _selector(structure: Structure, rows: RootRows, shown: Matrix) -> Selector:
    if shown.nrows == 0:
        return Selector(MotionTable(structure.quotient), rows)
    more = shown @ structure.zero_coordinates
    hidden = Subspace.kernel_of(vstack(structure.quotient.hidden.equations, more)).well_conditioned()
    quotient = Quotient(structure.system, hidden, structure.steering_inputs)
    return Selector(MotionTable(quotient), RootRows(vstack(rows.rational, more), rows.blocks))


def _zero_sets(structure: Structure, most: int) -> Iterator[Matrix]:
    """Yield rational left invariant subspaces of the zero map, for stable zeros only, of dimension 0 up to `most`."""
    Z = structure.zero_map
    cyclic = []
    for factor, multiplicity in irreducible_factors(structure.zeros.polynomial) if most > 0 else ():
        if structure.system.region.holds_all_roots(factor):
            for power in (factor**k for k in range(1, min(multiplicity, most // factor.degree()) + 1)):
                kernel = apply_polynomial(QQ.identity(Z.nrows), power.coeffs(), Z).left_kernel()
                for i in range(kernel.nrows):
                    images = (apply_polynomial(kernel.row(i), [0] * k + [1], Z) for k in range(power.degree()))
                    cyclic.append(vstack(*images))
    found = [QQ.zeros(0, Z.nrows)]
    for rows in found:  # grows as it is read
        yield rows
        for more in cyclic:
            larger = vstack(rows, more).rref()[0]
            if larger.nrows <= most and larger not in found:
                found.append(larger)


def _selections(offer: Offer, frame: Frame, objective: Objective) -> dict[tuple[int, ...], float]:
    """Return the cost of each selection that was tried, by the positions of its links."""
    links, size = offer.links, offer.selector.size
    costs: dict[tuple[int, ...], float] = {}

    def cost(pick: tuple[int, ...]) -> float:
        if pick not in costs:
            costs[pick], picked = np.inf, {links[i] for i in pick}
            if all(link._replace(depth=link.depth - 1) in picked for link in picked if link.depth):
                with proposing():
                    costs[pick] = offer.cost(frame, objective, np.eye(len(links))[:, list(pick)])[0]
        return costs[pick]

    if comb(len(links), size) <= MAX_SELECTIONS:
        for pick in combinations(range(len(links)), size):
            cost(pick)
        return costs
    first = offer.selector.independent(links)
    if len(first) < size:
        return costs
    pick = tuple(map(links.index, first))
    while True:
        better = min(_exchanges(pick, len(links)), key=cost)
        if not cost(better) < cost(pick):
            return costs
        pick = better


def _exchanges(pick: tuple[int, ...], count: int) -> list[tuple[int, ...]]:
    """Return the selections that differ from this one in one position."""
    return [tuple(sorted({*pick, new} - {old})) for old in pick for new in range(count) if new not in pick]


def _mixed(offer: Offer, frame: Frame, objective: Objective, pick: Sequence[int], unmixed: float) -> list[Choice]:
    """Return the best mixture near a selection, if outputs can share a mode and gain by it."""
    links = offer.links
    chained = {links[i][:2] for i in pick if links[i].depth}

    def can_join(left_out: int, picked: int) -> bool:
        if left_out in pick or links[left_out].depth or links[picked][:2] in chained:
            return False
        return bool(links[left_out].rate == links[picked].rate)

    free = np.array([[can_join(k, i) for i in pick] for k in range(len(links))])
    if not free.any():
        return []
    selection = QQ.selector(len(links), pick)
    picked = to_floats(selection)

    def cost(weights: Array) -> tuple[float, Array]:
        value, gradient = offer.cost(frame, objective, picked + free * weights)
        return value, free * gradient

    starts = (np.zeros(free.shape), np.random.default_rng(0).normal(size=free.shape))
    least, weights = min((descend(cost, start) for start in starts), key=lambda found: found[0])
    if least >= unmixed - TOLERANCE:
        return []
    for digits in range(1, _MOST_MIXING_DIGITS + 1):
        short = short_rationals(free * weights, digits)
        with proposing():
            value, _ = cost(to_floats(short))
            if value <= least + TOLERANCE:
                return [Choice(value, offer, selection + short)]
    return []
