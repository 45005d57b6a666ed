"""A controller as JSON data. docs/reference/controller.md describes the format.

The plant, the gain, the signals, the rates, the observer's gain and the limits define it. So do the filter on its
reference, if it has one, and in place of the gain a feedback that is the user's own. All else follows from those.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from itertools import chain
from typing import Any

from flint import fmpq

from ..._algebra.linear.matrix import Matrix
from ..._algebra.linear.rational import QQ
from ..._algebra.numbers.decimals import decimal_text
from ..._errors import InputError, located, notice
from ..._geometry.system import System
from ..._plant.model import Model
from ..._synthesis.controller.assembly import ControllerPlan
from ..._synthesis.controller.design import ControllerDesign
from ..._synthesis.controller.noise import LARGEST_NOISE
from ..._synthesis.controller.readings import reading_of
from ..._verification.analysis import ReferenceStep
from ..._verification.controller.reference_filter import ReferenceFilter
from ..._verification.loop.controller import Limits, LinearController
from ..._verification.proofs.certificate import is_admissible
from ..._wording import quoted
from ..plants.mapping import model_to_mapping
from ..storage.json_text import exact_rows
from ..storage.versions import FORMAT_VERSION
from ..values.entries import read_number
from .exact_json import gain_data, member, mode_data, read_matrix
from .sampled_plant import origin_data
from .saved_file import Comparison

FORMAT = "controller"
MOST_FILTER_STATES = 2000
"""The file holds the square of that many numbers."""
_POLE_DIGITS = 17
_BOUND_SLACK = fmpq(98, 100)
"""A bound has three digits and is rounded up, so another machine may find one that is 1% greater."""
_MATRICES = {"A": "A", "B": "B", "C": "C", "D": "D", "anti_windup": "W", "reset": "R"}
_EXACTLY = Comparison(fmpq(0))
_AS_DOUBLES = Comparison(fmpq(1, 10**15))
_COMPARISONS = {
    **dict.fromkeys((*_MATRICES, "poles"), _AS_DOUBLES),
    **dict.fromkeys(("measured", "states"), Comparison()),
    "margins": Comparison(fmpq(1, 10**10)),
}
"""The keys that are not compared as exact numbers. A figure may differ in its last digit."""
_ESTIMATE_DIGITS = 4
_AS_ESTIMATES = Comparison(fmpq(1, 10))
_DEFINITIONS = {
    "noise",
    "format_version",
    "gain",
    "plant",
    "sampled_from",
    "withdrawn",
    "feedback",
    "reference_filter",
    "step",
}


def controller_data(proved: ControllerDesign, margins: list[dict[str, Any]] | None) -> dict[str, Any]:
    """Return what is saved: the definition of the controller, its matrices, and what is proved of it."""
    model, rates = proved.model, proved.rates
    limits = proved.controller.limits
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "measured": list(proved.measured),
        "measured_kinds": list(measured_kinds(proved)),
        "states": list(proved.states),
        **{key: _decimals(getattr(proved.doubles, letter)) for key, letter in _MATRICES.items()},
        "integral_rates": [str(rates[j]) if j in rates else None for j in range(model.system.p)],
        "observer": observer_data(proved),
        "input_limits": limits and [[str(end) for end in ends] for ends in limits],
        "stable": True,
        "stable_as_doubles": proved.stable_as_doubles,
        **({} if proved.is_truly_stable else {"withdrawn": ["stable"]}),
        "margins": margins,
        "estimates": estimates_data(proved),
        "gain": gain_data(proved.gain.F, proved.gain.G) if proved.plan else None,
        **optional_data(proved),
        "plant": model_to_mapping(model),
        **origin_data(model),
    }


def measured_kinds(proved: ControllerDesign) -> tuple[str, ...]:
    return tuple("state" if signal < proved.model.system.n else "output" for signal in proved.feedback.signals)


def optional_data(proved: ControllerDesign) -> dict[str, Any]:
    """Return the parts of the definition that only some controllers have."""
    data: dict[str, Any] = {}
    if proved.plan is None:
        data["feedback"] = {key: exact_rows(getattr(proved.feedback, letter)) for key, letter in _MATRICES.items()}
    if proved.reference_filter:
        tail = proved.reference_filter.tail
        data["reference_filter"] = {
            "taps": [exact_rows(tap) for tap in proved.reference_filter.taps],
            "tail": tail and {letter: exact_rows(getattr(tail, letter)) for letter in "ABCD"},
        }
    if proved.step:
        columns = {"x0": proved.step.x0, "reference": proved.step.reference}
        data["step"] = {key: [str(x) for x in column.entries()] for key, column in columns.items()}
    if proved.noise:
        data["noise"] = [str(deviation) for deviation in proved.noise]
    return data


def estimates_data(proved: ControllerDesign) -> dict[str, Any] | None:
    """Return the figures in floating point. Each has a row for each input, and times are in the plant's unit."""
    if proved.estimates is None:
        return None
    load = proved.estimates.load
    figures = {
        "disk_margin": proved.estimates.disks[:, None],
        "noise_gain": proved.estimates.noise_gains,
        "load_peak": load.peak,
        "load_offset": load.offset,
        "load_recovery": load.recovery * float(proved.model.period or 1),
    }
    return {key: [[f"{x:.{_ESTIMATE_DIGITS}g}" for x in row] for row in rows] for key, rows in figures.items()}


def observer_data(proved: ControllerDesign) -> dict[str, Any] | None:
    if proved.observer_gain is None:
        return None
    return {
        "L": exact_rows(proved.observer_gain),
        "poles": [mode_data(pole, _POLE_DIGITS) for pole in proved.observer_poles],
        "bounds": proved.bounds and [[decimal_text(bound, 6) for bound in row] for row in proved.bounds],
    }


def _decimals(doubles: Matrix) -> list[list[str]]:
    return [[repr(float(x)).removesuffix(".0") for x in row] for row in doubles.tolist()]


def read_plan(data: Any, model: Model) -> ControllerPlan:
    system, signals = model.system, _read_signals(data, model)
    texts = member(data, "integral_rates", list)
    with located("integral_rates"):
        rates = {j: read_number(text) for j, text in enumerate(texts) if text is not None}
        if len(texts) != system.p or not all(is_admissible(rate, system.discrete) for rate in rates.values()):
            raise InputError("expected a rate that decays, or null, for each output")
        if not all(reading_of(system, signals, j) for j in rates):
            raise InputError("an output that is not measured has integral action")
    if data.get("observer") is None:
        if not set(signals) >= set(range(model.own_order)):
            raise InputError("it has no observer, and does not measure every state")
        return ControllerPlan(signals, rates)
    with located("observer"):
        return ControllerPlan(signals, rates, read_matrix(data["observer"], "L", system.n, len(signals)))


def read_feedback(data: Any, model: Model) -> LinearController:
    """Return the feedback that was the user's own."""
    signals, saved = _read_signals(data, model), member(data, "feedback", dict)
    with located("feedback"):
        n, m, read = model.system.n, model.system.m, model.system.p + len(signals)
        order = len(member(saved, "A", list))
        shapes = [(order, order), (order, read), (m, order), (m, read), (order, m), (order, n)]
        A, B, C, D, W, R = (_read_block(saved, key, *shape) for key, shape in zip(_MATRICES, shapes, strict=True))
        feedback = LinearController.of_matrices(A, B, C, D, W, R, signals)
        if not feedback.feedthrough_loop(model.system).det():
            raise InputError("with the plant's feedthrough it leaves the input undetermined")
    return feedback


def read_reference_filter(data: Any, model: Model) -> ReferenceFilter:
    saved, p, discrete = member(data, "reference_filter", dict), model.system.p, model.system.discrete
    with located("reference_filter"):
        written, with_inputs = member(saved, "taps", list), p + model.system.m
        rows = with_inputs if written and isinstance(written[0], list) and len(written[0]) == with_inputs else p
        taps = tuple(read_matrix({"taps": tap}, "taps", rows, p) for tap in written)
        if not taps or (len(taps) > 1 and not discrete):
            raise InputError("expected at least one tap, and in continuous time exactly one")
        if len(taps) * p > MOST_FILTER_STATES:
            raise InputError(f"it has more than {MOST_FILTER_STATES} states")
        if saved.get("tail") is None:
            return ReferenceFilter(taps)
        tail = member(saved, "tail", dict)
        order = len(member(tail, "A", list))
        shapes = {"A": (order, order), "B": (order, p), "C": (rows, order), "D": (rows, p)}
        A, B, C, D = (_read_block(tail, letter, *shape) for letter, shape in shapes.items())
    return ReferenceFilter(taps, System(A, B, C, D, discrete))


def read_step(data: Any, model: Model) -> ReferenceStep | None:
    if "step" not in data:
        return None
    saved = member(data, "step", dict)
    with located("step"):
        x0, reference = (
            read_matrix({key: [member(saved, key, list)]}, key, 1, length).T
            for key, length in (("x0", model.system.n), ("reference", model.system.p))
        )
    return ReferenceStep(x0, reference)


def read_stored_noise(data: Any, count: int) -> tuple[fmpq, ...] | None:
    """Return the standard deviations of the `count` measured signals."""
    if "noise" not in data:
        return None
    deviations = read_matrix({"noise": [member(data, "noise", list)]}, "noise", 1, count).entries()
    if not all(0 <= deviation <= LARGEST_NOISE for deviation in deviations):
        raise InputError("noise: expected standard deviations")
    return tuple(deviations)


def _read_block(data: Any, key: str, nrows: int, ncols: int) -> Matrix:
    """Return a matrix that may have no rows or no columns."""
    if nrows and ncols:
        return read_matrix(data, key, nrows, ncols)
    if member(data, key, list) != [[]] * nrows:
        raise InputError(f"{key}: expected a {nrows}×{ncols} matrix")
    return QQ.zeros(nrows, ncols)


def _read_signals(data: Any, model: Model) -> tuple[int, ...]:
    known = [*((name, "state") for name in model.states), *((name, "output") for name in model.outputs)]
    names, kinds = member(data, "measured", list), member(data, "measured_kinds", list)
    given = list(zip(names, kinds, strict=False))
    if not given or len(names) != len(kinds) or any(each not in known or given.count(each) > 1 for each in given):
        raise InputError("measured: expected distinct states and outputs of the plant, each with its kind")
    return tuple(map(known.index, given))


def read_stored_limits(data: Any, model: Model) -> Limits | None:
    if data.get("input_limits") is None:
        return None
    limits = tuple((low, high) for low, high in read_matrix(data, "input_limits", model.system.m, 2).tolist())
    if any(low >= high for low, high in limits):
        raise InputError("input_limits: a lower limit is not below the upper one")
    return limits


def check_claims(stored: Mapping[str, Any], found: Mapping[str, Any]) -> None:
    """Refuse a file that says anything other than what was just `found` for the controller that it defines."""
    if unknown := [key for key in stored if key not in found]:
        raise InputError(f"a controller has no key {quoted(unknown[0])}")
    for key in found:
        if key in _DEFINITIONS or key == "estimates":
            continue
        if key not in stored or not _agrees(key, stored[key], found[key]):
            raise InputError(
                f"{key} does not agree with the controller that its plant, gain, rates and observer define"
            )
    # Estimates are no claims of a proof. Older files have none, and machines may differ in them.
    if stored.get("estimates") is not None and not _AS_ESTIMATES.agrees(stored["estimates"], found["estimates"]):
        notice("The file's estimates are not those that were found again, and are replaced.")
    if found["observer"] and (claimed := stored["observer"]["bounds"]):
        proved = found["observer"]["bounds"]
        if not proved or any(
            read_number(a) < read_number(b) for a, b in zip(chain(*claimed), chain(*proved), strict=True)
        ):
            notice("The file's observer.bounds could not be proved again as they stand, and are replaced.")


def _agrees(key: str, stored: Any, found: Any) -> bool:
    if key == "observer" and isinstance(stored, dict) and isinstance(found, dict):
        return stored.keys() == found.keys() and all(_agrees(part, stored[part], found[part]) for part in found)
    if key == "bounds":
        return _are_bounds(stored, found)
    return _COMPARISONS.get(key, _EXACTLY).agrees(stored, found)


def _are_bounds(stored: Any, found: list[list[str]] | None) -> bool:
    """Bounds are not unique, so the file's may be weaker than those found, or left out."""
    if stored is None or found is None:
        return True
    with suppress(InputError):
        claimed = read_matrix({"bounds": stored}, "bounds", len(found), len(found[0])).entries()
        return all(a >= read_number(b) * _BOUND_SLACK for a, b in zip(claimed, chain(*found), strict=True))
    return False
