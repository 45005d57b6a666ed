"""Runs a search, and proves what it proposes."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from flint import fmpq

from ..._algebra.floats import proposing
from ..._errors import Undecided
from ..._geometry.confined import confined, hidden_region
from ..._geometry.structure import Structure
from ..._plant.model import Model
from ..._verification.margins.loop_margins import HEALTHY_DISK
from ..._verification.proofs.certificate import Certificate
from ..._verification.proofs.hidden_modes import hides_within
from ..._verification.requirements.check import RequirementCheck, Requirements
from ..hidden_gain import Poles
from .rebuild import rebuilt
from .search import TuningSearch
from .task import TuningTask
from .units import Units

_MOST_RETRIES = 3


def task_for(model: Model, structure: Structure, required: Requirements) -> TuningTask:
    """Sampling adds zeros left of the imaginary axis. Hidden, they make the input ring, so they get modes."""
    if model.is_sampled:
        fixed = {mode.root for mode in structure.uncontrollable.modes}
        ringing = {z.root for z in structure.zeros.modes if z.root.rounded(3)[0] < fmpq(-1, 1000)} - fixed
        structure = confined(structure, replace(hidden_region(structure), shown=frozenset(ringing)))
    return TuningTask(model, structure, required, required.aim, required.has_own_steps)


def designs(task: TuningTask, poles: Poles | None = None) -> Iterator[tuple[Certificate, bool]]:
    """Yield proved designs, the most promising first, each with whether it seemed to have all that is wanted."""
    search = None
    with proposing():
        search = TuningSearch(Units(task))
    for proposal in search.proposals() if search else ():
        for digits in (4, 9) if proposal.family.spare else (0,):
            with suppress(Undecided):
                proof = rebuilt(proposal, digits, poles)
                if hides_within(proof.loop, hidden_region(task.structure)):
                    yield proof, proposal.content


def best_design(task: TuningTask) -> RequirementCheck | None:
    """Return the first design that is proved as good as it seemed, or else the one with the fewest faults."""
    found: list[tuple[tuple[int, int], RequirementCheck]] = []
    for proof, content in designs(task):
        reached = RequirementCheck(task.model, proof, task.required)
        if not reached.analysis.stable:  # around the continuous plant, if this one is rounded
            continue
        found.append(((len(reached.unmet), _shortcomings(reached, task) if content else 1), reached))
        if found[-1][0] <= (0, not content):
            break
    return min(found, key=lambda pair: pair[0])[1] if found else None


def attainable(missed: RequirementCheck, structure: Structure) -> RequirementCheck:
    """Ease the requirements that were missed, and return the design that a search for the eased ones gives."""
    eased = missed.eased()
    for _ in range(_MOST_RETRIES):
        again = best_design(task_for(missed.model, structure, eased.required))
        if again is None:
            break
        if not again.unmet:
            return again
        eased = again.eased()
    return eased


def _shortcomings(reached: RequirementCheck, task: TuningTask) -> int:
    required = task.required
    overshoots = any(shape.overshoot is not False for shape in reached.own_steps) if task.own_steps else False
    fragile = required.disk_margin is None and not reached.analysis.has_disk_margin(HEALTHY_DISK)
    return fragile + (required.shape is None and (overshoots or reached.analysis.best_shape is None))
