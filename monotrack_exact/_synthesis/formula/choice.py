"""How many modes each output gets, and what the symbols are called."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import islice

from flint import fmpq

from ..._errors import InputError, Undecided, Unsolvable
from ..._geometry.structure import Structure
from ..._plant.model import Model
from ..._wording import option, spelt
from ..design import Bounds, Plan, plan_for
from ..hidden_gain import require_pole_count
from ..obstruction import Obstructed
from ..rates import default_rate
from .records import Request, Symbols, fresh

MAX_COMMON_RATES_TRIED = 150


def plan_modes(structure: Structure, request: Request) -> Plan:
    """Return a plan at one choice of numbers, which proves that its counts of modes work for almost all rates."""
    system = structure.system
    if not isinstance(request.hidden, str):
        require_pole_count(structure, len(request.hidden))
    plan = plan_for(structure, Bounds((default_rate(system.discrete),) * system.p, request.budget))
    counts = list(map(len, plan.rates))
    names = _mode_names(request, counts, ())
    distinct = list(dict.fromkeys(name for own in names for name in own))
    if not request.common_rate and len(distinct) == sum(counts):
        return plan
    if request.common_rate:
        budget = [max(counts)] * system.p if request.budget == "fewest" else request.budget
        names, distinct = tuple(("",) * count for count in budget), [""]
    # Each determinant is a polynomial in a common rate, of at most this degree, so it vanishes at no more points.
    degree = structure.quotient.hidden.codimension**2
    for k in range(min(degree + 1, MAX_COMMON_RATES_TRIED)):
        base = fmpq(211 + k, 97)  # above 1, and unlike any number that a plant would hold
        sizes = {name: base ** (i + 1) + i for i, name in enumerate(distinct)}
        rates = tuple(tuple(1 / sizes[x] if system.discrete else -sizes[x] for x in own) for own in names)
        try:
            return plan_for(structure, rates)
        except Obstructed:
            continue
    if not request.common_rate:
        raise Undecided(f"The plant refused all the rates tried that repeat as {option('rates')} does. Use more names.")
    advice = f"Leave out {spelt('--common-rate', 'common_rate')}, or allow more modes with {option('modes')}."
    if degree >= MAX_COMMON_RATES_TRIED:
        raise Undecided(f"The plant refused each of {MAX_COMMON_RATES_TRIED} common rates. {advice}")
    raise Unsolvable(
        f"No such formula exists. The plant accepts almost all rates, but not one rate common to all modes.\n{advice}",
        {"reason": "rates"},
    )


def _mode_names(request: Request, counts: Sequence[int], taken: Collection[str]) -> tuple[tuple[str, ...], ...]:
    """Return the names of each output's rates. A lone name for several modes is numbered, as ours are."""
    groups = request.rate_names
    if request.common_rate:
        return tuple(((groups[0][0] if groups else fresh("lambda0", taken)),) * count for count in counts)
    if len(groups) == 1 < len(counts):
        if len(groups[0]) not in (len(counts), sum(counts)):
            raise InputError(
                f"{option('rates')}: give a name for each of the {len(counts)} outputs, or for each of the "
                f"{sum(counts)} modes, not {len(groups[0])}"
            )
        dealt, shares = iter(groups[0]), [1] * len(counts) if len(groups[0]) == len(counts) else counts
        groups = tuple(tuple(islice(dealt, share)) for share in shares)
    names = []
    for j, count in enumerate(counts):
        own = groups[j] if groups and groups[j] else (fresh(f"lambda{j + 1}", taken if count <= 1 else ()),)
        if len(own) == 1 < count:
            own = tuple(fresh(f"{own[0]}_{k + 1}", taken) for k in range(count))
        if len(own) < count:
            raise InputError(f"{option('rates')}: output {j + 1} has {count} modes, so it needs as many names, or one")
        names.append(own[:count])
    return tuple(names)


def named_symbols(model: Model, request: Request, counts: Sequence[int]) -> Symbols:
    """Return the names of all the formula's symbols. Our own names give way to the user's."""
    system, given = model.system, [name for own in request.rate_names for name in own]
    taken = {*model.definitions, *request.names}
    modes = _mode_names(request, counts, taken)
    one_each = request.common_rate or len(request.rate_names) == system.p or len(given) == system.p
    unused = _mode_names(request if one_each else replace(request, rate_names=()), [1] * system.p, taken)
    rates = tuple(dict.fromkeys(name for own, other in zip(modes, unused, strict=True) for name in own or other))
    if request.hidden == "free":
        hidden = [fresh(f"k{i + 1}_{j + 1}", taken) for i in range(system.m - system.p) for j in range(system.n)]
    elif request.hidden == "symbolic":
        hidden = [fresh(f"mu{i + 1}", taken) for i in range(model.structure.r_star_dimension)]
    else:
        hidden = list(request.pole_names)
    return Symbols(modes, rates, tuple(hidden), model.symbols)
