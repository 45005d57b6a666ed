"""An exercise's plant made into a problem: rates and a reference for which the answer is tidy, and that answer."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from random import Random

from flint import fmpq

from ..._algebra.linear.rational import QQ
from ..._geometry.structure import Structure
from ..._verification.proofs.certificate import Rates
from ..._verification.response.trajectory import Trajectory
from ..counts import fewest_counts
from ..rates import default_rate, ladders
from .eigenbasis import Eigenbasis
from .scaling import plain_columns, written_length
from .worked import Solution, Worked, simple_poles, work_through

_TRIALS = 6
_RATES = {False: [fmpq(-k) for k in range(1, 7)], True: [fmpq(1, 2), fmpq(1, 4), fmpq(3, 4), fmpq(1, 3)]}
_CHOICES = 3
_OFFERED = 2
"""Rates for each output. No exercise needs more."""


@dataclass(frozen=True, eq=False)
class Problem:
    """`test` decides whether a globally monotonic design exists: at the `solution`'s rates if it does.

    The question offers every output two rates, and more poles than can be free, so that it gives no answer away. The
    solution takes the first ones of each, as many as it needs.
    """

    test: Worked
    solution: Solution
    trajectory: Trajectory
    offered_rates: Rates
    offered_poles: tuple[fmpq, ...]


def posed(structure: Structure, seed: int) -> Problem:
    """Return the problem for an exercise's plant. Each output gets the fewest modes, at rates that are not zeros."""
    system, random = structure.system, Random(seed)
    general = work_through(structure, None, None, rate_free=True)
    assert general.solution is not None
    counts = fewest_counts(structure)
    simple = [rate for rate in _RATES[system.discrete] if structure.zeros.polynomial(rate)][:_CHOICES]
    poles = _offered_poles(structure, simple)
    hidden = tuple((pole, fmpq(0)) for pole in poles[: structure.r_star_dimension])
    accepted: dict[Rates, Worked] = {}
    for trial, offered in enumerate(_offers(simple, system.p, system.discrete, random)):
        if trial >= _TRIALS and accepted:
            break
        rates = tuple(own[:count] for own, count in zip(offered, counts, strict=True))
        if offered not in accepted and (worked := work_through(structure, rates, hidden)).obstruction is None:
            accepted[offered] = worked
    offered, best = min(accepted.items(), key=lambda item: _length(item[1]))
    assert best.solution is not None
    proof, reference = best.solution.proof, QQ.from_rows([[random.choice((1, 2, 3, -1))] for _ in range(system.p)])
    test = best if general.obstruction is None else replace(general, solution=best.solution)
    trajectory = Trajectory(proof.loop, proof.G, QQ.zeros(system.n, 1), reference)
    return Problem(test, best.solution, trajectory, offered, poles)


def _offers(simple: list[fmpq], outputs: int, discrete: bool, random: Random) -> Iterator[Rates]:
    """Yield rates that differ within an output and between neighbours: simple ones, and then any that may work."""
    for _ in range(_TRIALS):
        order = random.sample(simple, len(simple))
        yield tuple(tuple(order[(j + k) % len(order)] for k in range(_OFFERED)) for j in range(outputs))
    yield from ladders((default_rate(discrete),) * outputs, [_OFFERED] * outputs, discrete)


def _offered_poles(structure: Structure, rates: list[fmpq]) -> tuple[fmpq, ...]:
    """Return a pole for each state beyond the outputs' number. With no spare input, none can be free."""
    system = structure.system
    if system.m == system.p:
        return ()
    return tuple(islice(simple_poles(structure, rates), system.n - system.p))


def _length(worked: Worked) -> int:
    """Return the length of what a student has to write down, in bits."""
    solution = worked.solution
    assert solution is not None
    motions = solution.route.motions if isinstance(solution.route, Eigenbasis) else plain_columns(solution.plan)
    matrices = (motions.V, motions.W, solution.proof.F.expand(), solution.proof.G.expand())
    return sum(map(written_length, matrices))
