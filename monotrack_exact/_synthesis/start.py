"""Designs whose steps are proved to settle in time, or to have a shape from one start."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from flint import fmpq

from .._algebra.linear.matrix import Matrix, vstack
from .._algebra.linear.rational import QQ
from .._errors import Undecided
from .._geometry.structure import Structure
from .._plant.model import Model
from .._verification.proofs.certificate import Certificate, Rates
from .._verification.requirements.check import Requirements
from .._verification.response.cones import Goal, OutputRegion, meets
from .._verification.response.forced import Forced, forced_fault
from .._verification.response.shapes import Shape
from .._verification.response.step_metrics import settling_time
from .counts import fewest_counts, verdict
from .design import Bounds, synthesise
from .hidden_gain import Poles, require_pole_count
from .obstruction import require_tracking
from .rates import hastened
from .tuning.task import TuningTask

_MOST_HASTENINGS = 16


def slowest_settling(proof: Certificate, point: Matrix | None) -> fmpq:
    """Bound the settling times of the outputs with several modes: from (x0; r), or else after steps from rest.

    Those steps are the one in an output's own reference, and the one in all references at once.
    """
    system, times = proof.loop.system, [fmpq(0)]
    for j in (j for j, own in enumerate(proof.modes) if len(own) > 1):
        steps = {(*[0] * system.n, *(int(i == j or in_all) for i in range(system.p))) for in_all in (False, True)}
        points = [QQ.from_rows([step]).T for step in steps] if point is None else [point]
        times += map(settling_time, map(OutputRegion(proof, j).error, points))
    return max(times)


def settled(
    structure: Structure, request: Rates | Bounds, poles: Poles | None, point: Matrix | None = None
) -> tuple[Certificate, Rates | Bounds]:
    """Return a design that meets any settling time in the request, with the request hastened as that needed."""
    for _ in range(_MOST_HASTENINGS):
        proof = synthesise(structure, request, poles)
        if not isinstance(request, Bounds) or request.settling_time is None:
            return proof, request
        if (ratio := slowest_settling(proof, point) / request.settling_time) <= 1:
            return proof, request
        if not any(request.slowest):
            break
        slowest = tuple(hastened(rate, ratio, structure.system.discrete) for rate in request.slowest)
        request = replace(request, slowest=slowest)
    raise Undecided("No rates were found that settle in this time, however fast they were made. Allow a longer one.")


@dataclass(frozen=True)
class Missed:
    """The `shapes` of the plain design. Outputs that are `hopeless` fail under every design with the named rates."""

    shapes: tuple[Shape, ...]
    hopeless: tuple[int, ...] = ()


@dataclass
class Start:
    """`widened` records that the search needed more than the one mode per output that it was given."""

    x0: Matrix
    reference: Matrix
    goal: Goal
    widened: bool = False

    @property
    def point(self) -> Matrix:
        return vstack(self.x0, self.reference)

    def search(
        self, model: Model, structure: Structure, request: Rates | Bounds, poles: Poles | None
    ) -> Certificate | Forced | Missed:
        """Return a design for which `holds`, or a fault that no controller avoids, or what the search missed."""
        require_tracking(structure)
        if poles is not None:
            require_pole_count(structure, len(poles))
        if forced := forced_fault(model.structure, self.x0, self.reference, self.goal):
            return forced
        request = self._with_enough_modes(structure, request)
        if self.holds(plain := settled(structure, request, poles, self.point)[0]):
            return plain
        shapes = self.shapes(plain)
        if not isinstance(request, Bounds):
            # With no rate to spare, the rates fix every error, so this design speaks for all.
            fixed = sum(map(len, request)) == structure.visible_modes
            return Missed(shapes, tuple(j for j, x in enumerate(shapes) if fixed and meets(x, self.goal) is False))
        from .tuning.tuner import designs

        time = request.settling_time
        for task in self._tasks(model, structure, request, poles):
            for proof, _ in designs(task, poles):
                if self.holds(proof) and (time is None or slowest_settling(proof, self.point) <= time):
                    return proof
        return Missed(shapes)

    def holds(self, proof: Certificate) -> bool:
        return all(meets(shape, self.goal) for shape in self.shapes(proof))

    def shapes(self, proof: Certificate) -> tuple[Shape, ...]:
        return tuple(OutputRegion(proof, j).shape(self.point) for j in range(len(proof.modes)))

    def _tasks(self, model: Model, structure: Structure, request: Bounds, poles: Poles | None) -> Iterator[TuningTask]:
        """First keep to the default rate and the fewest modes. Then keep only to what the user has set."""
        required = Requirements(self.x0, self.reference, request.settling_time, shape=self.goal)
        counts = None if request.budget == "fewest" else request.budget
        fewest = (max(fewest_counts(structure)),) * structure.system.p
        task = TuningTask(model, structure, required, "slowest", False, True, request.slowest, counts or fewest)
        yield task
        if request.is_default:
            yield replace(task, aim="modest", bare=poles is not None, slowest=None, most_modes=counts)
        elif counts is None:
            yield replace(task, most_modes=None)

    def _with_enough_modes(self, structure: Structure, request: Rates | Bounds) -> Rates | Bounds:
        counts = request.budget if isinstance(request, Bounds) else tuple(map(len, request))
        if counts != (1,) * structure.system.p or verdict(structure).obstruction is None:
            return request
        self.widened = True
        if isinstance(request, Bounds):
            return replace(request, budget="fewest")
        return Bounds(tuple(own[0] for own in request), "fewest")
