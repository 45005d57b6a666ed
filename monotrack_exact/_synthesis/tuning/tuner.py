"""Runs a search, and proves what it proposes."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from flint import fmpq

from ..._algebra.floats import proposing
from ..._algebra.numbers.stability_region import HiddenRegion
from ..._errors import Undecided
from ..._geometry.confined import confined, hidden_region
from ..._plant.model import Model
from ..._verification.margins.loop_margins import HEALTHY_DISK
from ..._verification.proofs.certificate import Certificate, certify
from ..._verification.proofs.hidden_modes import hides_within
from ..._verification.requirements.check import RequirementCheck, Requirements
from ..._verification.requirements.predictor import Predictor
from ..hidden_gain import Poles
from .rebuild import rebuilt
from .search import TuningSearch
from .task import TuningTask
from .units import Units

_MOST_RETRIES = 3
"""Searches for eased requirements. Each eases what the last one missed."""
_SPARE_GAIN_DIGITS = 4, 9
"""The gain of the spare inputs is tried short, and then long enough to change nothing."""
_RINGING_DIGITS = 3
_RINGING_BELOW = fmpq(-1, 1000)
"""The real part of a sampled zero that rings. One that is nearer to 0 dies out within a sample."""


def task_for(model: Model, region: HiddenRegion, required: Requirements) -> TuningTask:
    """Return the task of `tune`, whose hidden modes must lie in the `region`.

    Sampling adds zeros left of the imaginary axis. Hidden, they make the input ring, so they get modes.
    """
    structure = confined(model.structure, region)
    if model.is_sampled:
        fixed = {mode.root for mode in structure.uncontrollable.modes}
        zeros = {mode.root for mode in structure.zeros.modes}
        ringing = {zero for zero in zeros - fixed if zero.rounded(_RINGING_DIGITS)[0] < _RINGING_BELOW}
        structure = confined(structure, replace(hidden_region(structure), shown=frozenset(ringing)))
    return TuningTask(model, structure, required, required.aim, required.has_own_steps)


def designs(task: TuningTask, poles: Poles | None = None) -> Iterator[tuple[Certificate, bool]]:
    """Yield proved designs, the most promising first, each with whether it seemed to have all that is wanted."""
    search = None
    with proposing():
        search = TuningSearch(Units(task))
    if search is None:
        return
    for proposal in search.proposals():
        for digits in _SPARE_GAIN_DIGITS if proposal.family.spare else _SPARE_GAIN_DIGITS[:1]:
            with suppress(Undecided):
                proof = rebuilt(proposal, digits, poles)
                if hides_within(proof.loop, hidden_region(task.structure)):
                    yield proof, proposal.has_all


def _candidates(model: Model, region: HiddenRegion, required: Requirements) -> Iterator[tuple[Certificate, bool]]:
    """Yield the `designs` of a plant. With a long dead time they are those of the prompt plant, behind a predictor."""
    if (predictor := Predictor.of(model)) is None:
        yield from designs(task_for(model, region, required))
        return
    task = task_for(predictor.prompt, region, _prompt_requirements(predictor, required))
    for proof, seemed_to_have_all in designs(replace(task, own_steps=required.has_own_steps, rational=True)):
        rates = [(*own, *[fmpq(0)] * delay) for own, delay in zip(proof.modes, predictor.delays, strict=True)]
        yield certify(model.system, predictor.predicted(proof.F.expand()), proof.G.expand(), rates), seemed_to_have_all


def _prompt_requirements(predictor: Predictor, required: Requirements) -> Requirements:
    """Return what the prompt plant must do, so that the whole one meets the requirements."""
    dropped, time = predictor.model.system.n - predictor.prompt.system.n, required.settling_time
    limits = [
        limit._replace(position=limit.position - dropped) if limit.position >= predictor.model.system.n else limit
        for limit in required.limits or ()
    ]
    return replace(
        required,
        x0=predictor.prompt_start(required.x0),
        settling_time=None if time is None else max(time - max(predictor.delays), fmpq(1)),
        limits=tuple(limits) or None,
    )


def best_design(model: Model, region: HiddenRegion, required: Requirements) -> RequirementCheck | None:
    """Return the first design that is proved as good as it seemed, or else the one with the fewest faults."""
    best, fewest_faults = None, None
    for proof, seemed_to_have_all in _candidates(model, region, required):
        check = RequirementCheck(model, proof, required)
        if not check.analysis.stable:  # around the continuous plant, if this one is rounded
            continue
        expected_shortcomings = 0 if seemed_to_have_all else 1
        shortcomings = _shortcomings(check) if seemed_to_have_all else expected_shortcomings
        faults = len(check.unmet), shortcomings
        if fewest_faults is None or faults < fewest_faults:
            best, fewest_faults = check, faults
        if not check.unmet and shortcomings == expected_shortcomings:
            break
    return best


def attainable(missed: RequirementCheck, region: HiddenRegion) -> RequirementCheck:
    """Ease the requirements that were missed, and return the design that a search for the eased ones gives."""
    eased = missed.eased()
    for _ in range(_MOST_RETRIES):
        again = best_design(missed.model, region, eased.required)
        if again is None:
            break
        if not again.unmet:
            return again
        eased = again.eased()
    return eased


def _shortcomings(check: RequirementCheck) -> int:
    """Count the preferences that the design is not proved to have: a healthy margin, and no overshoot."""
    required, count = check.required, 0
    if required.disk_margin is None and not check.analysis.has_disk_margin(HEALTHY_DISK):
        count += 1
    if required.shape is None:
        may_overshoot_alone = required.has_own_steps and any(shape.overshoot is not False for shape in check.own_steps)
        if may_overshoot_alone or check.analysis.best_shape is None:
            count += 1
    return count
