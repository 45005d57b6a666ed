"""`tune`: from requirements to a proved design."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._errors import InputError, Undecided
from .._geometry.confined import confined
from .._plant.model import Model
from .._plant.sampling import with_exact_equilibria
from .._present.render.terminal import line_text
from .._present.reports.impossible import impossibility_data, impossibility_reason
from .._present.reports.requirements import requirements_data
from .._present.reports.tuning import relaxation_text
from .._synthesis.obstruction import require_tracking
from .._verification.requirements.check import RequirementCheck, Requirements
from .._verification.requirements.impossible import impossibility, rests_on_a_limit
from .._verification.requirements.predictor import Predictor, without_long_delay
from .._verification.requirements.speed_limit import has_speed_limit
from .._wording import option
from .arguments.requirements import read_hidden_region, read_requirements
from .arguments.types import Number, Numbers, PlantLike, Rows
from .results.design import Design
from .results.noise_notice import warn_of_noise
from .results.plant import model_of
from .results.refusal import no_such_design, refusals_explained
from .results.regions import Regions
from .results.sections import HiddenWithin, RegionsSummary, Section, Tuned


class Unmet(Undecided):
    """The search of `tune` found no design that meets every requirement. That is no proof that none exists.

    Attributes
    ----------
    closest : Design
        A design that is proved to meet the requirements once they are changed as in `relax`.
    relax : dict
        The arguments of `tune` to change, each with its new value, or with None if it is to be dropped.

    Examples
    --------
    >>> lag = mt.Plant([[-1]], [[1]], [[1]])
    >>> try:
    ...     mt.tune(lag, settling_time=1, input_limits=2)
    ... except mt.Unmet as failure:
    ...     list(failure.relax)
    ['settling_time']
    """

    closest: Design
    relax: dict[str, Any]


def tune(
    plant: PlantLike,
    *,
    reference: Numbers | None = None,
    x0: Numbers | None = None,
    settling_time: Number | None = None,
    input_limits: Rows | None = None,
    limits: Mapping[str, Numbers] | str | None = None,
    disk_margin: Number | None = None,
    shape: str | None = None,
    hidden_decay: Number | None = None,
    hidden_damping: Number | None = None,
) -> Design:
    """Return a design that is proved to meet every stated requirement, with its rates and all else chosen.

    With a settling time the least input is sought, with limits alone the fastest design, and otherwise a modest one on
    the plant's own time scale.

    Parameters
    ----------
    plant : Plant or state-space object
        The plant.
    reference : numbers, optional
        Where the step goes, with a value for each output. By default all are 1.
    x0 : numbers, optional
        The state that the step starts from. By default it is rest.
    settling_time : number, optional
        The time from which every output stays within 2% of its step.
    input_limits : list, optional
        A range for each input: a pair ``(0, 200)``, a text ``"0:200"``, or a number, where 10 stands for −10 to 10.
    limits : dict, optional
        Such a range for any states and outputs, by name: ``{"v": (-1, 1)}``.
    disk_margin : number, optional
        The least disk margin at each input, above 0 and at most 2.
    shape : {"monotonic", "non-overshooting"}, optional
        The shape that every output must have.
    hidden_decay, hidden_damping : number, optional
        The slowest rate and the least damping ratio of a hidden mode, as in `design`.

    Returns
    -------
    Design
        Its report, and the key "tuned" of its JSON, give each figure that was reached.

    Raises
    ------
    Unsolvable
        If there is a proof that no design meets the requirements.
    Unmet
        If the search found none. It holds the closest design, and the arguments to change.
    Undecided
        If the search found no design at all that it could prove.
    InputError
        If a requirement is malformed, or there is no step.

    Notes
    -----
    A monotonic step and a disk margin of 0.5 are sought even if they are not stated, and a `Notice` says if they were
    not reached. Floating point searches and exact arithmetic proves, so the requirements are certain to be met, but a
    better design may exist. The search is seeded and counts its work, so the same call gives the same design.

    On a sampled plant the `limits` hold between the samples too. Where a signal starts or ends on a limit, that is
    proved to 1e-12 of its range. For a discrete plant with input limits, the report and its JSON
    give a time that no controller of any kind can beat. `prefilter` gets near it.

    Examples
    --------
    >>> design = mt.tune(mt.example("servo"), settling_time=4, shape="monotonic")
    >>> float(design.to_dict()["tuned"]["settling_time"]) <= 4
    True
    """
    from .._synthesis.tuning.tuner import attainable, best_design

    model = model_of(plant)
    required = read_requirements(model, x0, reference, settling_time, input_limits, disk_margin, shape, limits)
    if required.x0.is_zero() and required.reference.is_zero():
        raise InputError(
            f"there is no step to tune for: give a {option('reference')} or an {option('x0')} that is not 0"
        )
    region = read_hidden_region(model, hidden_decay, hidden_damping)
    prompt = without_long_delay(model)
    warn_of_noise(prompt)
    with refusals_explained(prompt):
        require_tracking(confined(prompt.structure, region))
    require_possible(model, required)
    if model.rounded_digits and rests_on_a_limit(model, required):
        model = with_exact_equilibria(model)
    if (reached := best_design(model, region, required)) is None:
        raise Undecided(
            "The search found no design that it could prove, which happens when a plant or a requirement is beyond "
            f"floating point. `design` with {option('modes', 'fewest')} works in exact arithmetic alone."
        )
    analysis = reached.analysis
    if required.settling_time is not None and None in analysis.settling_times and not any(analysis.step_sizes):
        raise InputError(
            f"{option('settling_time')} needs an output that starts away from its reference, and from this state "
            f"every error is 0. Change {option('x0')} or {option('reference')}, or leave the time out."
        )

    def design_of(found: RequirementCheck) -> Design:
        found = _with_least_time(found)
        has_regions = max(map(len, found.proof.modes)) > 1 and Predictor.of(model) is None
        regions = Regions(model, found.proof) if has_regions else None
        findings: dict[type[Section[Any]], Any] = {RegionsSummary: regions, Tuned: found}
        findings[HiddenWithin] = None if region.is_whole else region
        return Design(model, found.proof, {kind: each for kind, each in findings.items() if each})

    if reached.unmet:
        eased = attainable(reached, region)
        before, after = (requirements_data(model, each) for each in (required, eased.required))
        relax = {name: after.get(name) for name in before if name in reached.unmet or after.get(name) != before[name]}
        failure = Unmet(relaxation_text(relax))
        failure.closest, failure.relax = design_of(eased), relax
        raise failure
    design = design_of(reached)
    design._warn()
    return design


def require_possible(model: Model, required: Requirements) -> None:
    """Raise Unsolvable if it is proved that the requirements cannot be met on a plant that can track."""
    system, time = model.system, required.settling_time
    proof = impossibility(model, required)
    if proof is None and time is not None and has_speed_limit(system, required):
        from .._synthesis.prefilter.least_time import is_too_soon, least_time

        if is_too_soon(system, required, int(time)):
            limit = least_time(system, required)
            proof = limit if limit.samples > time else None
    if proof is not None:
        reason = line_text(impossibility_reason(model, proof, required))
        raise no_such_design(model, reason, impossibility_data(model, proof))


def _with_least_time(check: RequirementCheck) -> RequirementCheck:
    """Return the check with the time that no controller beats, where the plant is discrete and its inputs limited."""
    system, time = check.model.system, check.settling_time
    if not has_speed_limit(system, check.required) or time is None:
        return check
    from .._synthesis.prefilter.least_time import least_time

    return check.with_least_samples(least_time(system, check.required, int(time)).samples)
