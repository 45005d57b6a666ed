"""The comment at the top of an exported controller."""

from __future__ import annotations

from collections.abc import Sequence

from ..._synthesis.controller.design import ControllerDesign
from ..._wording import listed
from .controller import cautions, promises, while_inside
from .margins import ranges_text
from .plant import plant_summary

_USAGE = {
    ".c": "Call {name}_reset once, and then {name}_step in every period.",
    ".py": "Make a Controller(x0) once, and then call u = step(r, measured) in every period.",
    ".m": "Start with z = {name}.reset(x0). Then call [u, z] = {name}.step(z, r, measured) in every period.",
}
_OUTPUT_FUNCTION = {".c": "{name}_output", ".py": "output", ".m": "{name}.output"}


def code_notes(proved: ControllerDesign, suffix: str, name: str, single: bool, of_filter: Sequence[str]) -> list[str]:
    """Return the lines of the comment. `of_filter` is what is proved of the response under a filter."""
    model, language = proved.model, ".c" if suffix == ".h" else suffix
    notes = ["A tracking controller, written by monotrack-exact.", str(plant_summary(model).line), ""]
    if language == ".m":
        notes += [
            f"This script defines the struct {name}. The linear controller from [r; measured] to u is",
            f"  ss({name}.A, {name}.B, {name}.C, {name}.D, {name}.Ts)",
            "Its state starts at R x0. If v is applied in place of u, add W (v - u) to its state equation.",
            "For those matrices, the signals count from x_rest, u_rest, y_rest and measured_rest.",
        ]
    if model.system.discrete:
        notes.append(_USAGE[language].format(name=name))
    if model.operating_point is None:
        origin = "counts from the model's operating point"
    else:
        origin = "in a step or a reset is ABSOLUTE: the code itself allows for the operating point"
    notes += [
        "Apply u as it is: its sign is included. Give r itself, not an error. Every signal is in the model's units, "
        f"and {origin}.",
        "",
        *_signals(proved, language),
        "",
    ]
    if model.delay_states:
        notes += ["The last entries of x0 are what is under way in the dead time. They are never measured.", ""]
    if proved.fed_through and model.system.discrete:
        notes += [
            f"This sample's u reaches {listed(proved.fed_through)} at once. So get u from "
            f"{_OUTPUT_FUNCTION[language].format(name=name)}, which does not read that, apply it, measure, and then "
            "take the step, which gives the same u again.",
            "",
        ]
    if language != ".m":
        notes += [
            "A step that meets a NaN or an infinity leaves the state as it was, and adds 1 to faults. If u itself "
            "cannot be computed, the last one is held.",
            "",
        ]
    return [
        *notes,
        f"Proved for the model{while_inside(proved)}:",
        *(f"- {promise}" for promise in (*promises(proved, single), *of_filter)),
        f"Only stability is proved for the {'floats' if single else 'doubles'} in this file. The rest is about the "
        "exact coefficients, and none of it covers the rounding errors of the arithmetic.",
        *(caution.replace("`", "'") for caution in cautions(proved)),
    ]


def _signals(proved: ControllerDesign, language: str) -> list[str]:
    """Return a line for each entry of each argument."""
    model, limits = proved.model, proved.feedback.limits
    inputs: Sequence[str] = model.inputs
    if limits:
        rests = model.operating_point.u.entries() if model.operating_point else [0] * len(limits)
        inputs = ranges_text(inputs, [(low + u, high + u) for (low, high), u in zip(limits, rests, strict=True)])
    arguments = {
        "r": [f"the reference for {name}" for name in model.outputs],
        "measured": proved.measured,
        "u": inputs,
        "x0": model.states,
    }
    lines = []
    for argument, names in arguments.items():
        for i, name in enumerate(names):
            entry = f"{argument}({i + 1})" if language == ".m" else f"{argument}[{i}]"
            lines.append(f"  {entry}  {name}")
    return lines
