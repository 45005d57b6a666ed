"""A controller as JSON data. docs/controller.md describes the format.

The plant, the gain, the signals, the rates, the observer's gain and the limits define it. All else follows from those.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import chain
from typing import Any

from flint import fmpq

from ..._algebra.linear.matrix import Matrix
from ..._algebra.named_roots.product_form import RealMatrix
from ..._algebra.numbers.decimals import decimal_text
from ..._errors import InputError, located, notice
from ..._plant.model import Model
from ..._synthesis.controller.assembly import Plan, reading_of
from ..._synthesis.controller.proved import Limits, ProvedController
from ..._verification.proofs.certificate import is_admissible
from ..._wording import quoted
from ..plants.mapping import model_to_mapping, saved_model
from ..storage.json_text import exact_rows
from ..values.entries import read_number
from .exact_json import FORMAT_VERSION, gain_data, member, mode_data, read_matrix, read_product_gain
from .sampled_plant import origin_data, with_origin

FORMAT = "controller"
_POLE_DIGITS = 17
_BOUND_SLACK = fmpq(98, 100)
"""A bound has three digits and is rounded up, so another machine may find one that is 1% greater."""
_MATRICES = {"A": "A", "B": "B", "C": "C", "D": "D", "anti_windup": "W", "reset": "R"}
_FIGURES = {*_MATRICES, "poles", "margins"}
_DEFINITIONS = {"format_version", "gain", "plant", "sampled_from", "withdrawn"}


def controller_data(proved: ProvedController, margins: list[dict[str, Any]]) -> dict[str, Any]:
    model, plan, n = proved.model, proved.plan, proved.model.system.n
    observer = plan.L and {
        "L": exact_rows(plan.L),
        "poles": [mode_data(pole, _POLE_DIGITS) for pole in proved.observer_poles],
        "bounds": proved.bounds and [[decimal_text(bound, 6) for bound in row] for row in proved.bounds],
    }
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "measured": list(proved.measured),
        "measured_kinds": ["state" if signal < n else "output" for signal in plan.signals],
        "states": list(proved.states),
        **{key: _decimals(getattr(proved.doubles, letter)) for key, letter in _MATRICES.items()},
        "integral_rates": [str(plan.rates[j]) if j in plan.rates else None for j in range(model.system.p)],
        "observer": observer,
        "input_limits": proved.limits and [[str(end) for end in ends] for ends in proved.limits],
        "stable": True,
        "stable_as_doubles": proved.stable_as_doubles,
        **({} if proved.is_truly_stable else {"withdrawn": ["stable"]}),
        "margins": margins,
        "gain": gain_data(proved.design.loop.F, proved.design.G),
        "plant": model_to_mapping(model),
        **origin_data(model),
    }


def _decimals(doubles: Matrix) -> list[list[str]]:
    return [[repr(float(x)).removesuffix(".0") for x in row] for row in doubles.tolist()]


def read_model(data: Any) -> Model:
    plant = member(data, "plant", dict)
    with located("plant"):
        model = saved_model(plant)
    return with_origin(model, data)


def read_gain(data: Any, model: Model) -> tuple[RealMatrix, RealMatrix]:
    system, gain = model.system, member(data, "gain", dict)
    with located("gain"):
        if ("exact" in gain) == ("F" in gain or "G" in gain):
            raise InputError("expected either F and G, or their exact form")
        rational = member(gain, "rational", bool)
        F, G = (read_matrix(gain, "F"), read_matrix(gain, "G")) if rational else read_product_gain(gain.get("exact"))
        if (F.shape, G.shape) != ((system.m, system.n), (system.m, system.p)):
            raise InputError(f"this plant needs a {system.m}×{system.n} F and a {system.m}×{system.p} G")
    return F, G


def read_plan(data: Any, model: Model) -> Plan:
    system, signals = model.system, _read_signals(data, model)
    texts = member(data, "integral_rates", list)
    with located("integral_rates"):
        rates = {j: read_number(text) for j, text in enumerate(texts) if text is not None}
        if len(texts) != system.p or not all(is_admissible(rate, system.discrete) for rate in rates.values()):
            raise InputError("expected a rate that decays, or null, for each output")
        if not all(reading_of(system, signals, j) for j in rates):
            raise InputError("an output that is not measured has integral action")
    if data.get("observer") is None:
        if not set(signals) >= set(range(system.n)):
            raise InputError("it has no observer, and does not measure every state")
        return Plan(signals, rates)
    with located("observer"):
        return Plan(signals, rates, read_matrix(data["observer"], "L", system.n, len(signals)))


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
        if key not in _DEFINITIONS and (key not in stored or not _agrees(stored[key], found[key], key)):
            raise InputError(
                f"{key} does not agree with the controller that its plant, gain, rates and observer define"
            )
    if found["observer"] and (claimed := stored["observer"]["bounds"]):
        proved = found["observer"]["bounds"]
        if not proved or any(
            read_number(a) < read_number(b) for a, b in zip(chain(*claimed), chain(*proved), strict=True)
        ):
            notice("The file's observer.bounds could not be proved again as they stand, and are replaced.")


def _agrees(stored: Any, found: Any, key: str) -> bool:
    """A figure may differ in its last digit. Bounds are not unique, so they may be weaker, or left out.

    Nothing that is compared here is used: a loaded controller has only what was found again.
    """
    if key == "bounds" and (stored is None or found is None):
        return True
    if isinstance(found, dict):
        same_keys = isinstance(stored, dict) and stored.keys() == found.keys()
        return same_keys and all(_agrees(stored[k], found[k], k if key == "observer" else key) for k in found)
    if isinstance(found, list):
        same_length = isinstance(stored, list) and len(stored) == len(found)
        return same_length and all(_agrees(a, b, key) for a, b in zip(stored, found, strict=True))
    if stored == (found := str(found) if type(found) is int else found):
        return True
    if not (isinstance(stored, str) and isinstance(found, str)) or key in ("measured", "states"):
        return False
    try:
        a, b = read_number(stored), read_number(found)
    except InputError:
        return False
    slack = 0 if key not in _FIGURES else fmpq(1, 10**10 if key == "margins" else 10**15)
    return bool(a >= b * _BOUND_SLACK if key == "bounds" else abs(a - b) <= abs(b) * slack)
