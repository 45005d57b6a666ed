"""The one design routine: F = F1 + (W − F1 V)(L V)⁻¹ L.

F1 is a friend of V* that stabilises R*, ker L is what will be hidden, and the columns of (V; W) are motions that each
excite one output at one of its rates. F equals F1 on ker L and sends V to W, which is all that the identity needs.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from flint import fmpq

from .._algebra.linear.matrix import Matrix
from .._algebra.linear.rational import QQ
from .._algebra.named_roots.product_form import ProductForm, RealMatrix
from .._errors import ProofFailed, Undecided
from .._geometry.confined import hidden_region, unconfined
from .._geometry.quotient import Quotient
from .._geometry.structure import Structure
from .._verification.proofs.certificate import Certificate, Rates, certify
from .._verification.proofs.hidden_modes import hides_within
from .counts import counts_within, fewest_counts, rational_counts_within
from .hidden_gain import Poles, hidden_gain, require_pole_count
from .obstruction import Obstructed, Obstruction, require_tracking
from .rates import ladders
from .selection import Link, Selector, links_of, rates_of

Budget: TypeAlias = tuple[int, ...] | Literal["fewest"]
"""The most modes that each output may have."""


@dataclass(frozen=True)
class Bounds:
    """Rates left to the routine: output j gets none slower than slowest[j].

    That bound may be only the default, or come from a settling time, which `settled` then sees to.
    """

    slowest: tuple[fmpq, ...]
    budget: Budget
    is_default: bool = False
    settling_time: fmpq | None = None


@dataclass(frozen=True)
class Plan:
    """Motions that form a basis modulo the kernel of the selector's rows."""

    selector: Selector
    links: Sequence[Link]

    @property
    def rates(self) -> Rates:
        return rates_of(self.links, self.selector.table.quotient.system.p)


def synthesise(structure: Structure, request: Rates | Bounds, hidden_poles: Poles | None = None) -> Certificate:
    """Return a proved design, rational if any is, or raise Obstructed."""
    require_tracking(structure)
    if hidden_poles is not None:
        require_pole_count(structure, len(hidden_poles))
    return realise(structure, plan_for(structure, request), hidden_poles)


def plan_for(structure: Structure, request: Rates | Bounds) -> Plan:
    """Choose the rates, if that is asked, and the motions. The plant must be able to track."""
    return _plan_within(structure, request) if isinstance(request, Bounds) else _plan_at(structure, request)


def realise(structure: Structure, plan: Plan, hidden_poles: Poles | None = None) -> Certificate:
    F = assemble(plan, structure.friend_with(hidden_gain(structure, hidden_poles)))
    proof = certify(structure.system, F, feedforward(structure.quotient, F), plan.rates)
    if not hides_within(proof.loop, hidden_region(structure)):
        raise ProofFailed("The design", "it hides a mode outside the region for hidden modes")
    return proof


def assemble(plan: Plan, friend: Matrix) -> RealMatrix:
    """Return the gain that equals `friend` on what is hidden, and has the plan's motions."""
    L, motions = plan.selector.rows, plan.selector.table[plan.links]
    excess = motions.W - friend @ motions.V
    if L.blocks:
        return ProductForm(friend, excess, L, motions.V, QQ.identity(L.ncols))
    return friend + (L.rational @ motions.V).T.divide(excess.T).T @ L.rational


def feedforward(quotient: Quotient, F: RealMatrix) -> RealMatrix:
    """Return G = U − F X, where (X, U) are the motions at DC. F must hide the quotient's hidden subspace."""
    rest = quotient.motions(quotient.system.dc, range(quotient.system.p))
    return F @ -rest.V + rest.W


def _meets_a_zero(structure: Structure, rates: Rates) -> bool:
    """A stable zero that may not be hidden is a zero of the quotient, which has no motions there."""
    if hidden_region(structure).is_whole:
        return False
    barred = {mode.root.rational for mode in structure.zeros.unstable}
    return any(rate in barred for own in rates for rate in own)


_FINER = 16
"""Times the bits of the first try in balls."""


def _plan_at(structure: Structure, rates: Rates) -> Plan:
    """Return eigenvectors for exactly these rates, or raise the obstruction.

    The cheapest way is tried first: a rational hidden subspace, then the real one in balls, then finer balls. Only the
    exact real subspace, which is the last, can prove that there are none.
    """
    if _meets_a_zero(structure, rates):
        # Such a zero might show at this very rate, so only the count without the region is a proof of "no".
        counts_within(unconfined(structure), [len(own) for own in rates])
        raise Undecided(
            "One of these rates equals a zero that may not be hidden, and would cancel it. Change that rate."
        )
    rational = Selector.rational(structure)
    if (links := rational.basis(rates)) is not None:
        return Plan(rational, links)
    real = Selector.real(structure)
    if not real.exact and (links := real.basis(rates)) is not None:
        return Plan(real, links)
    counts_within(structure, [len(own) for own in rates])
    offered = links_of(rates)
    if len(rational.independent(offered)) >= real.size:  # else the motions are dependent even before projection
        finer = Selector.real(structure, bits=_FINER * real.bits)
        if not finer.exact and (links := finer.basis(rates)) is not None:
            return Plan(finer, links)
        exact = real.made_exact()
        if (links := exact.basis(rates)) is not None:
            return Plan(real, links)
        if len(exact.independent(offered)) == exact.size and not _chains_are_the_only_way(structure, offered):
            raise Undecided(
                "No choice among the Jordan chains of these repeated rates gives a design. For this plant that is no "
                "proof that none exists. Distinct rates will work."
            )
    raise Obstructed(Obstruction("rates", rates=rates))


def _chains_are_the_only_way(structure: Structure, links: Sequence[Link]) -> bool:
    """A design could also show a mode that it might hide, or mix the chains of outputs that share a rate."""
    shared = any(a.depth and a.rate == b.rate and a.output != b.output for a in links for b in links)
    hideable = structure.system.n - structure.visible_modes
    return not shared and structure.uncontrollable.polynomial.degree() == hideable


def _plan_within(structure: Structure, request: Bounds) -> Plan:
    system = structure.system
    if request.budget == "fewest":
        counts = fewest_counts(structure)
        budget = (max(counts),) * system.p
    else:
        counts, budget = counts_within(structure, request.budget), request.budget
    if system.discrete and 0 in request.slowest:
        return _plan_deadbeat(structure, request, budget)
    selector = Selector.real(structure)
    if not selector.exact and (rational_counts := rational_counts_within(structure, budget)):
        selector, counts = Selector.rational(structure), rational_counts
    for attempt, rates in enumerate(ladders(request.slowest, counts, system.discrete)):
        sharper = Selector(selector.table, selector.rows, selector.bits << attempt // 8)
        if not _meets_a_zero(structure, rates) and (links := sharper.basis(rates)) is not None:
            return Plan(selector, links)
    raise Undecided("The plant accepts almost all rates, but refused all those tried. Name the rates yourself.")


def _plan_deadbeat(structure: Structure, request: Bounds, budget: Sequence[int]) -> Plan:
    """No rate is faster than 0, so the rates cannot move and only more modes can help."""
    while True:
        try:
            return _plan_at(structure, next(ladders(request.slowest, budget, discrete=True)))
        except (Obstructed, Undecided):
            if request.budget != "fewest" or budget[0] >= structure.visible_modes:
                raise
            budget = [count + 1 for count in budget]
