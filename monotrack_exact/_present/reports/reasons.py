"""Puts an obstruction in an engineer's words, and says which request works instead."""

from __future__ import annotations

from typing import Any

from ..._algebra.numbers.decimals import quantity_text
from ..._algebra.numbers.stability_region import HiddenRegion, Side
from ..._geometry.spectrum import Mode
from ..._plant.model import Model
from ..._synthesis.obstruction import Obstruction, trackable_outputs
from ..._wording import counted, listed, option, plural, spelt
from .. import notation
from ..document import Inline, Verbatim
from ..render.terminal import line_text


def reason(model: Model, obstruction: Obstruction) -> list[Inline]:
    """Return why no design exists, as a sentence or two."""
    system, dc = model.system, "z = 1" if model.system.discrete else "s = 0"
    match obstruction.reason:
        case "modes":
            return _shortage(model, obstruction)
        case "rates":
            rates = "; ".join(line_text(own) or "none" for own in notation.rate_lists(obstruction.rates))
            return [
                f"The plant accepts almost all rates, but not these ({rates}): the eigenvectors that show in one "
                "output each at these rates do not span the states that cannot be hidden."
            ]
        case "not_right_invertible":
            rank = len(model.structure.infinite_orders)
            return [
                f"The plant is not right invertible: its {counted(system.m, 'input')} can steer only {rank} of its "
                f"{counted(system.p, 'output')} independently, so no controller can follow every reference."
            ]
        case "not_stabilizable" if _barred(obstruction):
            return [
                f"No input reaches the stable {plural('mode', obstruction.needed)} at ",
                *notation.modes(_barred(obstruction)),
                ", outside the region for hidden modes. No feedback moves it, and no rate but its own could show it.",
            ]
        case "not_stabilizable":
            modes = "mode" if obstruction.needed == 1 else "modes"
            return [
                f"The plant is not stabilizable: no input reaches the unstable {modes} at ",
                *_modes(obstruction),
                ".",
            ]
        case "zero_at_dc":
            return [f"The plant has a zero at DC ({dc}), so it cannot hold every constant reference."]


def _modes(obstruction: Obstruction) -> list[Inline]:
    return notation.modes([mode for mode in obstruction.modes if mode.side is not Side.BARRED])


def _barred(obstruction: Obstruction) -> list[Mode]:
    """The modes that only a region for hidden modes objects to. An unstable mode that no input reaches comes first."""
    barred = [mode for mode in obstruction.modes if mode.side is Side.BARRED]
    return [] if obstruction.reason == "not_stabilizable" and len(barred) < len(obstruction.modes) else barred


def hidden_limits(region: HiddenRegion) -> str:
    """Say what the region asks, as in "no slower than the rate -2"."""
    limits = [] if region.decay is None else [f"no slower than the rate {quantity_text(region.decay)}"]
    return listed(limits + ([f"damped by at least {quantity_text(region.damping)}"] if region.damping else []))


def hidden_region_data(region: HiddenRegion) -> dict[str, str | None]:
    limits = {"decay": region.decay, "damping": region.damping}
    return {key: None if limit is None else str(limit) for key, limit in limits.items()}


def _shortage(model: Model, obstruction: Obstruction) -> list[Inline]:
    """Return how many modes the outputs need, and what each of them is for."""
    names, alone = listed(model.outputs[j] for j in obstruction.outputs), len(obstruction.outputs) == 1
    barred = sum(mode.multiplicity for mode in _barred(obstruction))
    zeros = obstruction.needed - obstruction.delay - barred
    needed = counted(obstruction.needed, "mode")
    subject = f"{names} needs {needed}" if alone else f"{names} need {needed} between them"
    line: list[Inline] = [f"{subject}, not {obstruction.allowed}: "]
    if obstruction.delay:
        line.append(f"{obstruction.delay} for {'its' if alone else 'their'} relative degree")
    if zeros:
        if obstruction.delay:
            line.append(" and ")
        line.append(f"{zeros} for the unstable {plural('zero', zeros)} at ")
        line += [*_modes(obstruction), ", which feedback cannot hide without making the loop unstable"]
    if barred:
        if zeros:
            line.append(", and ")
        elif obstruction.delay:
            line.append(" and ")
        line.append(f"{barred} for the stable {plural('zero', barred)} at ")
        line += [*notation.modes(_barred(obstruction)), ", outside the region for hidden modes"]
        line.append(". This leaves out designs in which a rate equals such a zero")
    return [*line, "."]


def working_outputs(model: Model, obstruction: Obstruction) -> tuple[str, ...] | None:
    """Return outputs that can track with enough modes, or None if no choice of outputs helps."""
    if obstruction.reason in ("modes", "rates"):
        return model.outputs
    if obstruction.reason == "not_stabilizable" or not model.structure.stabilizable:
        return None
    return tuple(model.outputs[j] for j in trackable_outputs(model.system)) or None


def remedy(model: Model, obstruction: Obstruction, name_command: bool = False) -> list[Inline]:
    """Return what works instead. `name_command` is for a report whose own command has no option for the modes."""
    outputs, relaxed = working_outputs(model, obstruction), f"{option('hidden_decay')} or {option('hidden_damping')}"
    if outputs is None and _barred(obstruction):
        return [f"Relax {relaxed}."]
    if outputs is None:
        return ["No state feedback can help. Check the model, or add an actuator or choose another output."]
    if obstruction.reason == "modes":
        command = spelt("design --modes fewest", 'design(plant, modes="fewest")')
        return [
            Verbatim(command if name_command else option("modes", "fewest")),
            " gives the design with the fewest modes, which is monotonic from some initial states but not from all.",
            f" Or relax {relaxed}." if _barred(obstruction) else "",
        ]
    if obstruction.reason == "rates":
        advice = " lets the rates move off those that are refused; the deadbeat rate 0 may need more modes."
        return ["Change one rate slightly. ", Verbatim(option("rate")), advice]
    choice = spelt(option("outputs", ",".join(outputs)), f"plant.select(outputs={list(outputs)})")
    return [
        f"Keep only the outputs that must follow a reference, at most {len(outputs)}: for example ",
        Verbatim(choice),
        ".",
    ]


def obstruction_data(model: Model, obstruction: Obstruction) -> dict[str, Any]:
    data: dict[str, Any] = {"reason": obstruction.reason}
    barred = sum(mode.multiplicity for mode in _barred(obstruction))
    if obstruction.reason == "modes":
        data |= {
            "outputs": [model.outputs[j] for j in obstruction.outputs],
            "modes_needed": obstruction.needed,
            "modes_allowed": obstruction.allowed,
            "delay": obstruction.delay,
            "unstable_zeros": obstruction.needed - obstruction.delay - barred,
        }
    if barred:
        data["outside_hidden_region"] = barred
    outputs = working_outputs(model, obstruction)
    return data | {"trackable_outputs": list(outputs or ())}
