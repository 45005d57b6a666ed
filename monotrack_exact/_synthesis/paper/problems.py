"""An exercise's plant made into a problem: rates and a reference for which the answer is tidy, and that answer."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from random import Random

from flint import fmpq

from ..._algebra.linear.rational import QQ
from ..._geometry.structure import Structure
from ..._verification.proofs.certificate import Rates
from ..._verification.response.trajectory import Trajectory
from .eigenbasis import Eigenbasis
from .scaling import plain_columns, written_length
from .worked import Solution, Worked, work_through

_TRIALS = 6
_RATES = {False: [fmpq(-k) for k in range(1, 7)], True: [fmpq(1, 2), fmpq(1, 4), fmpq(3, 4), fmpq(1, 3)]}
_CHOICES = 3


@dataclass(frozen=True, eq=False)
class Problem:
    """`test` decides whether a globally monotonic design exists: at the `solution`'s rates if it does."""

    test: Worked
    solution: Solution
    trajectory: Trajectory


def posed(structure: Structure, seed: int) -> Problem:
    """Return the problem for an exercise's plant. Each output gets the fewest modes, at rates that are not zeros."""
    system, random = structure.system, Random(seed)
    general = work_through(structure, None, None, rate_free=True)
    assert general.solution is not None
    counts = list(map(len, general.solution.plan.rates))
    trials = (work_through(structure, rates, None) for rates in dict.fromkeys(_trial_rates(structure, counts, random)))
    accepted = [worked for worked in trials if worked.obstruction is None]
    best = min(accepted, key=_length, default=general)
    assert best.solution is not None
    proof, reference = best.solution.proof, QQ.from_rows([[random.choice((1, 2, 3, -1))] for _ in range(system.p)])
    test = best if general.obstruction is None else replace(general, solution=best.solution)
    return Problem(test, best.solution, Trajectory(proof.loop, proof.G, QQ.zeros(system.n, 1), reference))


def _trial_rates(structure: Structure, counts: list[int], random: Random) -> Iterator[Rates]:
    """Rates differ within an output, and from one output to the next."""
    simple = [rate for rate in _RATES[structure.system.discrete] if structure.zeros.polynomial(rate)][:_CHOICES]
    for _ in range(_TRIALS):
        order = random.sample(simple, len(simple))
        dealt = (order[k % len(order)] for k in range(sum(counts)))
        yield tuple(tuple(sorted((next(dealt) for _ in range(count)), reverse=True)) for count in counts)


def _length(worked: Worked) -> int:
    """Return the length of what a student has to write down, in bits."""
    solution = worked.solution
    assert solution is not None
    motions = solution.route.motions if isinstance(solution.route, Eigenbasis) else plain_columns(solution.plan)
    matrices = (motions.V, motions.W, solution.proof.F.expand(), solution.proof.G.expand())
    return sum(map(written_length, matrices))
