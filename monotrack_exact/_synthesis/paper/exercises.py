"""Small integer plants for problem sheets: planted, disguised, and kept if they are tidy and prove to be as asked."""

from __future__ import annotations

from dataclasses import dataclass, replace
from random import Random

from flint import fmpq_poly

from ..._algebra.linear.polynomials import with_roots
from ..._errors import Undecided
from ..._geometry.structure import Structure
from ..._geometry.system import System
from ..._plant.planting import Blueprint, disguised, planted, unimodular
from ..counts import verdict
from ..design import Bounds, synthesise
from ..rates import default_rate
from .scaling import written_length
from .worked import plain_hidden_poles

MAX_EXERCISE_STATES = 12
_CANDIDATES = 400
_SHORTLIST = 12
_LARGEST_ENTRY = 9
# Only 0 is a stable integer in discrete time. No zero is a default rate, so the paper's recipe applies as it stands.
_STABLE_ZEROS = {False: (-2, -3, -4, -5), True: (0,)}
_UNSTABLE_ZEROS = {False: (1, 2, 3), True: (2, -2, 3)}


@dataclass(frozen=True)
class Wishes:
    """There must be a state for each output, and one more if the plant is to be unsolvable."""

    states: int
    outputs: int
    non_minimum_phase: bool
    unsolvable: bool
    discrete: bool


def exercise_system(wishes: Wishes, seed: int) -> System:
    """Return a plant that can track, has distinct integer zeros, and has the shortest gain among a few like it."""
    random, shortlist = Random(seed), list[tuple[int, System]]()
    for attempt in range(_CANDIDATES):
        system = disguised(planted(_blueprint(wishes, random)), random, strength=2 if attempt % 2 else 1)
        if wishes.unsolvable or not wishes.non_minimum_phase:  # else mixing the outputs tends to spoil the answer
            mixing = unimodular(system.p, random, strength=1)
            system = replace(system, C=mixing @ system.C, D=mixing @ system.D)
        if max(abs(x) for x in system.pencil(0).entries()) > _LARGEST_ENTRY:
            continue
        structure = Structure(system)
        if (verdict(structure).obstruction is not None) == wishes.unsolvable:
            shortlist.append((_untidiness(structure), system))
        if len(shortlist) == _SHORTLIST:
            break
    if not shortlist:
        raise Undecided("No plant with small integers was found for this seed. Try another.")
    return min(shortlist, key=lambda candidate: candidate[0])[1]


def _blueprint(wishes: Wishes, random: Random) -> Blueprint:
    """Each output needs one mode, for a delay or for an unstable zero. If unsolvable, the first needs two."""
    p, discrete = wishes.outputs, wishes.discrete
    delays, zeros = [1] * p, [list[int]() for _ in range(p)]
    if wishes.unsolvable:
        delays[0] += 1
    if wishes.non_minimum_phase:  # an unstable zero takes the place of a delay
        delays[0] -= 1
    unstable_zero = random.choice(_UNSTABLE_ZEROS[discrete])  # drawn either way, as each seed's plant must stay
    if wishes.non_minimum_phase:
        zeros[0].append(unstable_zero)
    hidden, choices = wishes.states - p - wishes.unsolvable, _STABLE_ZEROS[discrete]
    most = min(hidden, len(choices), p + 1)
    stable = random.sample(choices, random.randint(max(most - 1, min(most, 1)), most))
    for zero in stable:
        random.choice(zeros).append(zero)
    free = hidden - len(stable)
    chains = (*[2] * (free // 2), *[1] * (free % 2))
    polynomials = (fmpq_poly(with_roots(own)) for own in zeros)
    return Blueprint(tuple(delays), tuple(polynomials), chains, discrete=discrete)


def _untidiness(structure: Structure) -> int:
    """The length of the gain at the default rates, in bits."""
    system = structure.system
    request = Bounds((default_rate(system.discrete),) * system.p, "fewest")
    F = synthesise(structure, request, plain_hidden_poles(structure, request.slowest)).F.expand()
    return written_length(F)
