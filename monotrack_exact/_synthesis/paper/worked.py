"""A request worked through as a teacher would: the tests that decide it, and the design that meets or replaces it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count, islice

from flint import fmpq

from ..._algebra.linear.charpoly import updated_charpoly
from ..._algebra.linear.matrix import Matrix
from ..._algebra.numbers.roots import all_roots
from ..._errors import Undecided
from ..._geometry.structure import Structure
from ..._verification.proofs.certificate import Certificate, Rates
from ..counts import verdict
from ..design import Bounds, Plan, plan_for, realise
from ..hidden_gain import Poles, hidden_gain, require_pole_count
from ..obstruction import Obstructed, Obstruction, broken_assumption
from ..rates import default_rate
from ..start import settled
from .eigenbasis import MOST_STATES, Detour, Eigenbasis, EigenvectorChoice, eigenbasis, hidden_choices
from .subsets import MAX_TABLE_OUTPUTS, SubsetTable, subset_table

_MOST_TABLE_STATES = 60
_EXAMPLES_TRIED = 8
_POLE_DIGITS = 3


@dataclass(frozen=True, eq=False)
class Solution:
    """A proved design, with the parts of F = friend + (W − friend V)(L V)⁻¹ L.

    `hidden` spans V*_g and `route` gives the gain as the paper builds them; or each is the reason why it cannot.
    """

    proof: Certificate
    plan: Plan
    friend: Matrix
    hidden_poles: Poles | None
    hidden: tuple[EigenvectorChoice, ...] | Detour
    route: Eigenbasis | Detour


@dataclass(frozen=True, eq=False)
class Worked:
    """With an `obstruction`, `solution` has the fewest modes, or other rates; it is None if the plant cannot track.

    `rates` are those under test, one per output, or None if the test is free of rates. `speed` is the settling
    time that was asked for, if any, with the slowest rates that were found to meet it.
    """

    rates: tuple[fmpq, ...] | None
    table: SubsetTable | None
    obstruction: Obstruction | None
    solution: Solution | None
    speed: Bounds | None = None


def work_through(
    structure: Structure,
    request: Rates | Bounds | None,
    hidden_poles: Poles | None,
    rate_free: bool = False,
    plain_poles: bool = True,
) -> Worked:
    """Return the tests that decide the request, and the design that meets or replaces it.

    Rates that the request leaves open are chosen. The gain is that of `synthesise` for the same poles.

    Hidden poles that are left open are the simplest that suit the paper's recipe if `plain_poles`, and otherwise
    those that `synthesise` would take.
    """
    if broken := broken_assumption(structure):
        return Worked(None, None, broken, None)
    if hidden_poles is not None:
        require_pole_count(structure, len(hidden_poles))
    system, obstruction = structure.system, None
    rates, speed = None, None
    if isinstance(request, Bounds):
        speed = _fast_enough(structure, request, hidden_poles)
    else:
        rates = request
    default = speed.slowest if speed else (default_rate(system.discrete),) * system.p
    try:
        plan = plan_for(structure, rates or Bounds(default, (1,) * system.p))
    except Obstructed as refusal:
        obstruction = refusal.obstruction
        plan = _nearest_plan(structure, rates or ((),) * system.p, default)
    tested = None
    depends_on_rates = obstruction.reason == "rates" if obstruction else not rate_free
    if depends_on_rates:
        named = rates or (obstruction and obstruction.rates) or tuple(own or default[:1] for own in plan.rates)
        tested = tuple(own[0] for own in named) if all(len(own) == 1 for own in named) else None
    table = None
    if system.p <= MAX_TABLE_OUTPUTS and system.n <= _MOST_TABLE_STATES:
        with suppress(Undecided):  # the table illustrates a verdict that is already proved
            table = subset_table(structure, tested)
    if hidden_poles is None and system.n <= MOST_STATES:
        taken = [*(tested or ()), *(link.rate for link in plan.links)]
        hidden_poles = plain_hidden_poles(structure, taken) if plain_poles else _default_poles(structure)
    return Worked(tested, table, obstruction, _solution(structure, plan, hidden_poles), speed)


def _fast_enough(structure: Structure, request: Bounds, poles: Poles | None) -> Bounds:
    """The fewest modes are one per output wherever that is possible, so this serves a "yes" and a "no" alike."""
    hastened = settled(structure, replace(request, budget="fewest"), poles)[1]
    assert isinstance(hastened, Bounds)
    return hastened


def example_rates(structure: Structure, rates: Sequence[fmpq | str]) -> Rates:
    """Put simple numbers for the names. The plant may refuse particular ones, so a few are tried."""
    plain, names = default_rate(structure.system.discrete), dict.fromkeys(x for x in rates if isinstance(x, str))
    simplest = (plain / k if structure.system.discrete else plain * k for k in count(1))
    free = (rate for rate in simplest if rate not in rates)
    trials = [dict(zip(names, free, strict=False)) for _ in range(_EXAMPLES_TRIED)]
    examples = [tuple((values[x] if isinstance(x, str) else x,) for x in rates) for values in trials]
    if verdict(structure).obstruction is None:
        for example in examples:
            with suppress(Obstructed):
                plan_for(structure, example)
                return example
    return examples[0]


def plain_hidden_poles(structure: Structure, rates: Iterable[fmpq]) -> Poles:
    """Return the simplest stable rationals for R* that are distinct, and neither zeros nor among the rates."""
    return tuple((pole, fmpq(0)) for pole in islice(simple_poles(structure, rates), structure.r_star_dimension))


def simple_poles(structure: Structure, rates: Iterable[fmpq]) -> Iterator[fmpq]:
    """Yield the stable rationals that are neither zeros nor among the rates, the simplest first."""
    taken, zeros = set(rates), structure.zeros.polynomial
    simplest = (fmpq(-k) for k in count(1))
    if structure.system.discrete:
        simplest = (fmpq(1, k * sign) if k > 1 else fmpq(0) for k in count(1) for sign in (1, -1)[:k])
    return (pole for pole in simplest if pole not in taken and zeros(pole))


def _nearest_plan(structure: Structure, rates: Rates, default: tuple[fmpq, ...]) -> Plan:
    """The fewest modes, none slower than asked. No rate is faster than deadbeat, which may therefore be given up."""
    slowest = tuple(max(own, default=rate) for own, rate in zip(rates, default, strict=True))
    with suppress(Obstructed, Undecided):
        return plan_for(structure, Bounds(slowest, "fewest"))
    return plan_for(structure, Bounds(default, "fewest"))


def _default_poles(structure: Structure) -> Poles | None:
    """Short poles whose placing gives the default gain on R*, if there are such."""
    if not structure.r_star_dimension:
        return ()
    K = hidden_gain(structure, None)
    roots = all_roots(updated_charpoly(*structure.free_pair, K))
    poles = tuple(root.rounded(_POLE_DIGITS) for root, times in roots for _ in range(times))
    return poles if hidden_gain(structure, poles) == K else None


def _solution(structure: Structure, plan: Plan, poles: Poles | None) -> Solution:
    proof, friend = realise(structure, plan, poles), structure.friend_with(hidden_gain(structure, poles))
    hidden = hidden_choices(structure, friend, poles)
    return Solution(proof, plan, friend, poles, hidden, eigenbasis(structure, plan, friend, poles or (), hidden))
