"""What the clamp does in one step, in words and as data."""

from __future__ import annotations

from typing import Any

from ..._verification.controller.clamp import ClampedAnalysis
from ..._wording import counted, listed

_ENDS = {"low": "lower", "high": "upper"}


def clamp_text(analysis: ClampedAnalysis) -> str:
    """Return when each input is clamped, and whether the clamp lets go."""
    clauses = []
    for i, (name, side) in enumerate(zip(analysis.model.inputs, analysis.final_pattern, strict=True)):
        samples = analysis.clamped_samples(i)
        if side != "free":
            clauses.append(f"{name} stays on its {_ENDS[side]} limit from sample {_resting_since(analysis, i)} on")
        elif len(samples) == 1:
            clauses.append(f"{name} is clamped at sample {samples[0]} only")
        elif samples:
            clauses.append(
                f"{name} is clamped for {counted(len(samples), 'sample')} from {samples[0]} to {samples[-1]}"
            )
    ending = "After that no input reaches a limit." if analysis.leaves_clamp else "The clamp never lets go."
    return f"Proved: {listed(clauses)}. {ending} This report follows the clamp, and its inputs are the applied ones."


def clamp_data(analysis: ClampedAnalysis, index: int) -> dict[str, Any] | None:
    """Return the first and the last sample at which an input is clamped, and the limit it stays on. None if never."""
    samples, side = analysis.clamped_samples(index), analysis.final_pattern[index]
    if not samples:
        return None
    if side == "free":
        return {"first": samples[0], "last": samples[-1], "stays_on": None}
    return {"first": samples[0], "last": None, "stays_on": _ENDS[side]}


def _resting_since(analysis: ClampedAnalysis, index: int) -> int:
    sides = [sample.pattern[index] for sample in analysis.motion.samples]
    return max((k + 1 for k, side in enumerate(sides) if side != sides[-1]), default=0)
