"""`design`: reads a request, and hands it to the routine that serves it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from flint import fmpq

from .._algebra.linear.matrix import Matrix
from .._algebra.numbers.decimals import quantity_text
from .._algebra.numbers.stability_region import HiddenRegion
from .._errors import InputError
from .._geometry.confined import confined
from .._geometry.structure import Structure
from .._plant.model import Model
from .._synthesis.counts import fewest_counts
from .._synthesis.design import Bounds
from .._synthesis.hidden_gain import Poles
from .._synthesis.optimal.outcome import Objective, Optimum
from .._synthesis.rates import default_rate
from .._synthesis.start import Start, settled, slowest_settling
from .._verification.proofs.certificate import Certificate, Rates
from .._verification.proofs.hidden_modes import hides_within
from .._wording import listed, option
from .arguments.common import read_goal, read_margin, read_poles, read_request, read_state, read_vector, read_word
from .arguments.requirements import read_hidden_region
from .arguments.types import Counts, Number, Numbers, PlantLike, Rows
from .results.design import Design
from .results.noise_notice import warn_of_noise
from .results.plant import model_of
from .results.refusal import refusals_explained, require_stable_without_rounding, start_refusal
from .results.regions import Regions
from .results.sections import HiddenWithin, Minimized, RegionsSummary, Remarks, Section, Started, SteadyState


def design(
    plant: PlantLike,
    rates: Rows | None = None,
    *,
    rate: Number | None = None,
    hidden_poles: Numbers | None = None,
    modes: Counts = 1,
    x0: Numbers | None = None,
    reference: Numbers | None = None,
    shape: str = "monotonic",
    minimize: str | None = None,
    settling_time: Number | None = None,
    margin: Number | None = None,
    hidden_decay: Number | None = None,
    hidden_damping: Number | None = None,
) -> Design:
    """Return a proved design, with a rational gain whenever one exists, or raise `Unsolvable` with the reason.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    rates : list, optional
        Each output's rate, or its list of rates. With one output, all the rates are its own.
    rate : number, optional
        Let short rational rates be chosen that are at least this fast. The default is −1, or 1/2 in discrete time.
    hidden_poles : list, optional
        The free poles that no output sees, those on R*. They are placed exactly.
    modes : int, list or "fewest"
        The most modes that an output may have. With one, it is monotonic from every initial state.
    x0, reference : list, optional
        With both, rates are searched for which that one response is proved to have the `shape`. A `reference` alone
        adds its steady state to the report.
    shape : "monotonic" or "non-overshooting"
    minimize : "gain" or "condition", optional
        Spend the remaining freedom on the norm of F, or on the condition number of the loop's eigenvectors.
    settling_time : number, optional
        Let rates be chosen with which a step from rest settles to 2% in this time.
    margin : number, optional
        With `minimize`, the slowest that a free hidden pole may be.
    hidden_decay, hidden_damping : number, optional
        Hide no mode that is slower than this rate, or less damped than this ratio.

    Returns
    -------
    Design

    Raises
    ------
    Unsolvable
        If it is proved that no such design exists.
    Undecided
        If a search for one start ends without a result.

    Notes
    -----
    With `modes="fewest"`, ties go to a rational gain, and then to the least total of modes. With `rates` too, each
    output gets rates at least as fast as its own. If a plant needs fewer modes than it has outputs, the later outputs
    that can do without a mode have none, and their rates are not used. With no period, a discrete time counts samples.

    The search for one start is that of `tune`. It tries the fewest modes first, and the report says if it needed more.
    If every rate is named, only those are checked.

    "condition" is κ = ‖V‖ ‖V⁻¹‖ in the Frobenius norm, where V holds unit eigenvectors of A + BF that are orthonormal
    within each eigenspace. A loop with a Jordan block has no finite κ. Where the problem is convex, the least gain is
    found exactly, and the report calls it the global optimum.

    Under `minimize`, named hidden poles stay. The `margin` for the others is a pole location, and no stability margin.
    By default it is half the slowest rate, or halfway from it to 1 in discrete time, and is relaxed until the design
    without `minimize` meets it. A margin that you set is always kept, so the result can then be worse than that design.
    For "condition", free poles also stay within about twice the size of that design's fastest pole.

    The search varies the gain along the spare inputs, which outputs have no mode, which stable zeros stay hidden, and
    how outputs with equal rates share a mode. It keeps a rational gain rational, and does not give an output a mode in
    place of a free hidden pole, so the true minimum can be several times smaller. Another linear algebra library may
    end on other digits.

    Examples
    --------
    >>> design = mt.design(mt.example("three-tanks"), rates=[-1, -2])
    >>> design.F
    Matrix([
    [-7/9,     0, -2/9],
    [   0, -16/7, -1/7]])
    >>> mt.design(mt.example("motor"), modes="fewest", rates=[-4, -10]).modes
    ((-4, -10),)
    """
    model = model_of(plant)
    request = read_request(model, rates, rate, settling_time, modes)
    region = read_hidden_region(model, hidden_decay, hidden_damping)
    poles = read_poles(hidden_poles, model, region)
    target = None if reference is None else read_vector(reference, model.outputs, "reference")
    if margin is not None and minimize is None:
        raise InputError(f"{option('margin')} has a meaning only with {option('minimize')}")
    warn_of_noise(model)
    findings: dict[type[Section[Any]], Any] = {}
    start = _read_start(model, x0, target, shape) if x0 is not None or shape != "monotonic" else None
    structure, remarks = confined(model.structure, region), []
    with refusals_explained(model):
        if start:
            proof = _shaped(model, structure, start, request, poles)
            remarks = _liberties_taken(structure, request, proof.modes)
        else:
            proof, request = settled(structure, request, poles)
        if minimize is not None:
            offered = proof.modes if remarks else request
            time = request.settling_time if isinstance(request, Bounds) else None
            goal, bound = read_word(minimize, Objective, option("minimize")), read_margin(margin, poles, model)
            if poles is None and region.decay:
                bound = min(bound or region.decay, region.decay)
            proof, optimum = _minimized(structure, proof, offered, poles, goal, bound, _Kept(time, start, region))
            findings[Minimized] = optimum, False
    require_stable_without_rounding(model, proof.F)
    if rates is None and rate is None and settling_time is None and not remarks:
        default = quantity_text(default_rate(model.system.discrete))
        others = listed((option(name) for name in ("rates", "rate", "settling_time")), "or")
        remarks.append(f"The slowest rate allowed is the default, {default}; {others} sets another.")
    if not start and minimize is None:
        remarks += _remarks_on_rates(request, proof.modes)
    regions = Regions(model, proof) if max(map(len, proof.modes)) > 1 else None
    findings |= {Remarks: remarks, RegionsSummary: regions, SteadyState: target, Started: start}
    findings[HiddenWithin] = None if region.is_whole else region
    return Design(model, proof, {kind: found for kind, found in findings.items() if found})


@dataclass(frozen=True)
class _Kept:
    """What a design has been asked for, and must still do once its freedom is spent."""

    settling_time: fmpq | None
    start: Start | None
    region: HiddenRegion

    def is_met_by(self, proof: Certificate) -> bool:
        point = self.start.point if self.start else None
        if self.settling_time is not None and slowest_settling(proof, point) > self.settling_time:
            return False
        return (not self.start or self.start.holds(proof)) and hides_within(proof.loop, self.region)

    def follows_from_rates(self, modes: Rates) -> bool:
        """Whether every design with these modes meets it. One mode alone fixes its output's settling time."""
        is_in_time = self.settling_time is None or max(map(len, modes)) <= 1
        return is_in_time and not self.start and self.region.is_whole


def _minimized(
    structure: Structure,
    proof: Certificate,
    request: Rates | Bounds,
    poles: Poles | None,
    goal: Objective,
    margin: fmpq | None,
    kept: _Kept,
) -> tuple[Certificate, Optimum]:
    from .._synthesis.optimal.search import Search  # it needs SciPy, which is slow to load

    is_acceptable = None if kept.follows_from_rates(proof.modes) else kept.is_met_by
    return Search(structure, proof, request, poles, goal, margin, is_acceptable).optimum()


def _read_start(model: Model, x0: Any, target: Matrix | None, shape: str) -> Start:
    goal, state = read_goal(shape), read_state(model, x0)
    if target is None:
        raise InputError(f"a design for a given start needs {option('reference')} too, with a value for each output")
    return Start(state, target, goal)


def _shaped(
    model: Model, structure: Structure, start: Start, request: Rates | Bounds, poles: Poles | None
) -> Certificate:
    outcome = start.search(model, structure, request, poles)
    if not isinstance(outcome, Certificate):
        raise start_refusal(model, start.goal, outcome, isinstance(request, Bounds) or start.widened)
    return outcome


def _liberties_taken(structure: Structure, request: Rates | Bounds, modes: Rates) -> list[str]:
    """Say so if the search for a start had to go past the default rate or the fewest modes."""
    if not isinstance(request, Bounds):
        return []
    remarks = []
    if request.is_default and any(rate > request.slowest[0] for own in modes for rate in own):
        remarks.append(
            "No design was found at the default rate or faster, so the rates are on the plant's own time scale."
        )
    is_fewest = request.budget in ("fewest", (1,) * len(modes))
    if is_fewest and max(map(len, modes)) > max(1, *fewest_counts(structure)):
        remarks.append("The search needed more than the fewest modes.")
    return remarks


def _remarks_on_rates(request: Rates | Bounds, modes: Rates) -> list[str]:
    """Say so if the rates are not simply those that were asked for."""
    if isinstance(request, Bounds):
        if any(own and max(own) != bound for own, bound in zip(modes, request.slowest, strict=True)):
            return ["The plant refuses the plainest rates at this speed, so some are a little faster."]
    elif any(own and len(own) < len(named) for own, named in zip(modes, request, strict=True)):
        return ["The design needs fewer modes than were named, so some of the rates are not used."]
    return []
