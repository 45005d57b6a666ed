"""Draws a trajectory: the outputs with their references, the inputs, and a fan of other initial states."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from math import ceil, isfinite
from random import Random
from typing import TYPE_CHECKING, Any

import numpy as np
from flint import arb_mat, ctx, fmpq

from ..._algebra.floats import Floats
from ..._algebra.linear.matrix import vstack
from ..._algebra.linear.rational import QQ
from ..._errors import InputError
from ..._plant.hold import Hold
from ..._plant.model import Model
from ..._progress import stage
from ..._signals.numerics import float_rates, sampled
from ..._signals.signal import Signal
from ..._verification.analysis import LoopAnalysis
from ..._verification.response.between_samples import held_law
from ..._verification.response.trajectory import Trajectory
from ..._wording import option
from .figures import literal, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS = 4
_MOST_NAMES = 12
_MOST_POINTS = 4000


def new_axes(model: Model, fan: int, shown: bool) -> list[Axes]:
    """Return axes for the outputs above axes for the inputs. With a fan, a few outputs get a panel each."""
    panels = model.system.p if fan and model.system.p <= _MOST_PANELS else 1
    figure = new_figure(max(7, 2.6 * panels), 4.6, shown)
    grid = figure.add_gridspec(2, panels, height_ratios=(3, 2))
    axes = [*(figure.add_subplot(grid[0, k]) for k in range(panels)), figure.add_subplot(grid[1, :])]
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(alpha=0.25, linewidth=0.5)
    return axes


def draw_response(axes: Sequence[Axes], analysis: LoopAnalysis, fan: int, until: fmpq | None) -> None:
    """Draw on one axes for the outputs, or one for each, and then on one for the inputs if there is another."""
    stage("Drawing")
    model, trajectory = analysis.model, analysis.trajectory
    period = model.period or fmpq(1)
    panels, discrete = axes[:-1] or axes, model.system.discrete
    signals = trajectory.errors + (trajectory.inputs if axes[1:] else [])
    times = _times(
        signals,
        _duration(analysis) * (2 if model.is_sampled else 1) if until is None else _float(until / period),
        discrete,
    )
    clock, style = times * _float(period), "steps-post" if discrete else "default"
    outputs = [sampled(signal, times) for signal in trajectory.outputs]
    held = model.origin and _between_samples(model.origin.hold, trajectory, times)
    fans = _fans(analysis, times, outputs, fan)
    for j, (name, reference) in enumerate(zip(model.outputs, trajectory.reference.entries(), strict=True)):
        ax, colour = panels[j % len(panels)], f"C{j % 10}"
        for curve in fans[j]:
            ax.plot(clock, curve, color=colour, alpha=0.3, linewidth=0.8, drawstyle=style)
        if held:
            ax.plot(held[0], held[1][j], color=colour, linewidth=1.5, label=literal(name))
            ax.plot(clock, outputs[j], "o", color=colour, markersize=4 if len(clock) <= 60 else 1.5)
        else:
            ax.plot(clock, outputs[j], color=colour, linewidth=2, drawstyle=style, label=literal(name))
        ax.axhline(_float(reference), color=colour if len(panels) == 1 else "0.2", linestyle="--", linewidth=0.9)
    if len(panels) == 1:
        _label(panels[0], "Outputs", model.outputs)
    else:
        panels[0].set_ylabel("Outputs")
        for ax, name in zip(panels, model.outputs, strict=True):
            ax.set_title(literal(name), fontsize="medium")
    if axes[1:]:
        for i, (name, signal) in enumerate(zip(model.inputs, trajectory.inputs, strict=True)):
            colour = f"C{(model.system.p + i) % 10}"
            axes[-1].plot(clock, sampled(signal, times), color=colour, drawstyle=style, label=literal(name))
        names = list(model.inputs)
        added = trajectory.disturbance.entries() if trajectory.disturbance else []
        for i, (name, level) in enumerate(zip(model.inputs, added, strict=False)):
            if level:
                names.append(f"disturbance in {name}")
                axes[-1].axhline(_float(level), color=f"C{(model.system.p + i) % 10}", ls=":", label=literal(names[-1]))
        _label(axes[-1], "Inputs", names)
    for ax in axes:
        ax.set_xlim(0, clock[-1])
    axes[-1].set_xlabel("Sample" if discrete and model.period is None else "Time")


def _between_samples(hold: Hold, trajectory: Trajectory, times: Floats) -> tuple[Floats, Floats]:
    """Return times within the periods that start at these samples, and the continuous plant's outputs at them."""
    pieces = min(32, _MOST_POINTS // len(times))
    with ctx.workprec(512):
        after, held = held_law(hold, trajectory)
        step = arb_mat([*after.tolist(), [0] * after.nrows() + [1]]).mid()
        states, power = [vstack(trajectory.start, QQ.identity(1)).enclosed()], cache(lambda k: (step**k).mid())
        for gap in np.diff(times[:-1]):
            states.append((power(int(gap)) * states[-1]).mid())
        motion = held * arb_mat([state.entries() for state in states]).transpose()
        reader, piece = hold.output_rows.enclosed(), (hold.generator.enclosed() / pieces).exp()
        values = [[float(x) for x in (reader * piece**k * motion).entries()] for k in range(pieces + 1)]
    clock = (times[:-1, None] + np.linspace(0, 1, pieces + 1)) * float(hold.period)
    return clock.ravel(), np.array(values).T.reshape(hold.system.p, -1)


def _label(ax: Axes, title: str, names: Sequence[str]) -> None:
    ax.set_ylabel(title)
    if len(names) <= _MOST_NAMES:
        # Passing the lines keeps a name that starts with an underscore in the legend.
        labels = [literal(name) for name in names]
        lines = {line.get_label(): line for line in ax.get_lines()}
        ax.legend([lines[label] for label in labels], labels, ncols=min(len(names), 4), fontsize="small")


def _fans(analysis: LoopAnalysis, times: Floats, outputs: list[Floats], count: int) -> list[list[Floats]]:
    """For each output, its motions from `count` other states: around the steady state, or around x0 if unstable."""
    trajectory = analysis.trajectory
    random, n = Random(0), trajectory.x0.nrows
    pairs = (count + 1) // 2
    states = (QQ.matrix(n, 1, [random.randint(-1000, 1000) for _ in range(n)]) for _ in range(pairs))
    motions = [trajectory.free_outputs(state) for state in states]
    fans = []
    for j, (output, metrics) in enumerate(zip(outputs, analysis.metrics, strict=True)):
        centre = float(metrics.final_value) if trajectory.loop.stable and metrics.final_value is not None else output
        curves = []
        for k, motion in enumerate(motions, start=1):
            # The loop is linear, so a scaled motion is a motion too. They are spread over the output's own step.
            curve = sampled(motion[j], times)
            curve *= 1.25 * k / pairs * (np.ptp(output) or 1.0) / (np.max(np.abs(curve)) or 1.0)
            curves += [centre + curve, centre - curve]
        fans.append(curves[:count])
    return fans


def _duration(analysis: LoopAnalysis) -> float:
    """Long enough for the outputs to settle, or else for their modes to show."""
    trajectory, settling = analysis.trajectory, [metrics.settling_time for metrics in analysis.metrics]
    durations = [1.4 * float(time) for time in settling if time]
    unmeasured = [error for error, time in zip(trajectory.errors, settling, strict=True) if time is None]
    rates = [z for x in (unmeasured if unmeasured or durations else trajectory.inputs) for z in float_rates(x)]
    if growth := [rate.real for rate in rates if rate.real > 0]:
        return 4 / max(growth)
    return max(durations + [6 / -rate.real if rate.real else 25 / abs(rate) for rate in rates if rate], default=5.0)


def _times(signals: Sequence[Signal], duration: float, discrete: bool) -> Floats:
    """Enough points for every oscillation, and more of them at the start, where fast modes act."""
    _float(duration or float("inf"))
    if discrete:
        last = max(ceil(duration), 2)
        return np.unique(np.rint(np.linspace(0, float(last), min(last + 1, _MOST_POINTS))))
    turns = max((abs(rate.imag) for x in signals for rate in float_rates(x)), default=0.0) * duration
    even = np.linspace(0, duration, int(min(400 + 4 * turns, _MOST_POINTS)))
    return np.unique(np.concatenate([even, duration * np.geomspace(1e-5, 0.02, 40)]))


def _float(value: Any) -> float:
    if not (isfinite(value) if isinstance(value, float) else abs(value) < 10**300):
        raise InputError(f"this response is beyond the range of floats, so it cannot be drawn; try {option('until')}")
    return float(value)
