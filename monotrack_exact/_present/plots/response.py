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
from ..._errors import InputError, notice
from ..._plant.hold import Hold
from ..._plant.model import Model
from ..._progress import stage
from ..._signals.numerics import float_rates, sampled
from ..._signals.signal import Signal
from ..._verification.analysis import LoopAnalysis
from ..._verification.controller.clamp import ClampedTrajectory
from ..._verification.response.between_samples import held_law
from ..._verification.response.step_metrics import SETTLING_BAND
from ..._verification.response.trajectory import Trajectory
from ..._verification.simulated import nonlinear_response
from ..._wording import option
from .figures import literal, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..._verification.worst_case.worst_step import StepStudy

_MOST_PANELS = 4
_MOST_NAMES = 12
_LEAST_POINTS, _MOST_POINTS, _POINTS_PER_RADIAN = 400, 4000, 4
_EARLY_TIMES = (1e-5, 0.02, 40)
"""From and to which part of the duration there are further points, and how many."""
_LEAST_WIDTH, _PANEL_WIDTH, _HEIGHT = 7, 2.6, 4.6
_GRID: dict[str, Any] = {"alpha": 0.25, "linewidth": 0.5}
_FAN: dict[str, Any] = {"alpha": 0.3, "linewidth": 0.8}
_REFERENCE: dict[str, Any] = {"linestyle": "--", "linewidth": 0.9}
_SIMULATED: dict[str, Any] = {"linestyle": "-.", "linewidth": 1.2}
_LIMIT: dict[str, Any] = {"linestyle": (0, (6, 2)), "linewidth": 0.8, "alpha": 0.7}
_NEAR_LIMIT = 2
"""A limit is drawn if it is within so many of the inputs' spans from them. One further off would flatten them."""
_FEW_SAMPLES = 60
"""So many samples can be marked with large dots."""
_PAST_SETTLING = 1.4
_LONGEST_WAIT = 10
"""For the inputs to settle, in the outputs' own durations. Any longer, and the outputs could not be read."""
_WAITING_POINTS = 200
_GROWING_SPAN, _DECAYING_SPAN, _SWINGING_SPAN = 4, 6, 25
"""How many time constants of a mode are shown, or radians if it neither grows nor decays."""
_STILL_DURATION = 5.0


def new_axes(model: Model, fan: int, shown: bool) -> list[Axes]:
    """Return axes for the outputs above axes for the inputs. With a fan, a few outputs get a panel each."""
    panels = model.system.p if fan and model.system.p <= _MOST_PANELS else 1
    figure = new_figure(max(_LEAST_WIDTH, _PANEL_WIDTH * panels), _HEIGHT, shown)
    grid = figure.add_gridspec(2, panels, height_ratios=(3, 2))
    axes = [*(figure.add_subplot(grid[0, k]) for k in range(panels)), figure.add_subplot(grid[1, :])]
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(**_GRID)
    return axes


def draw_response(
    axes: Sequence[Axes], analysis: LoopAnalysis, fan: int, until: fmpq | None, study: StepStudy | None = None
) -> None:
    """Draw on one axes for the outputs, or one for each, and then on one for the inputs if there is another."""
    stage("Drawing")
    model, trajectory = analysis.model, analysis.trajectory
    period = model.period or fmpq(1)
    panels, discrete = axes[:-1] or axes, model.system.discrete
    signals = trajectory.errors + (trajectory.inputs if axes[1:] else [])
    if until is not None:
        duration = _float(until / period)
    else:
        duration = _duration(analysis)
        if model.is_sampled or study:  # hidden modes go on showing between samples, and other plants are slower
            duration *= 2
        if axes[1:]:
            duration = _until_inputs_settle(analysis, duration)
    if fan and isinstance(trajectory, ClampedTrajectory):
        notice("The clamp acts, so the motions from other states are not those of a linear loop. No fan is drawn.")
        fan = 0
    times = _times(signals, duration, discrete)
    clock, style = times * _float(period), "steps-post" if discrete else "default"
    outputs = [sampled(signal, times) for signal in trajectory.outputs]
    held = model.origin and _between_samples(model.origin.hold, trajectory, times)
    dead_time = model.as_given.nominal_dead_time
    delays = [float(delay) for delay in dead_time.output_delays] if dead_time else [0.0] * model.system.p
    simulated = nonlinear_response(analysis, clock[-1])
    names = list(model.outputs)
    fans = _fans(analysis, times, outputs, fan)
    is_open_loop = analysis.controller.is_compensator and analysis.controller.is_gain
    levels = (analysis.judged if is_open_loop and not study else trajectory).reference
    for j, (name, reference) in enumerate(zip(model.outputs, levels.entries(), strict=True)):
        ax, colour = panels[j % len(panels)], f"C{j % 10}"
        for curve in fans[j]:
            ax.plot(clock, curve, color=colour, drawstyle=style, **_FAN)
        if held:
            ax.plot(held[0] + delays[j], held[1][j], color=colour, linewidth=1.5, label=literal(name))
            ax.plot(clock, outputs[j], "o", color=colour, markersize=4 if len(clock) <= _FEW_SAMPLES else 1.5)
        else:
            ax.plot(clock, outputs[j], color=colour, linewidth=2, drawstyle=style, label=literal(name))
        if simulated:
            names.append(f"{name}, nonlinear (simulated)")
            between = "default" if model.is_sampled else style
            ax.plot(
                simulated.times[j],
                simulated.outputs[j],
                drawstyle=between,
                label=literal(names[-1]),
                color=colour,
                **_SIMULATED,
            )
        ax.axhline(_float(reference), color=colour if len(panels) == 1 else "0.2", **_REFERENCE)
    if len(panels) == 1:
        _label(panels[0], "Outputs" if model.operating_point is None else "Deviations of the outputs", names)
    else:
        panels[0].set_ylabel("Outputs")
        for ax, name in zip(panels, model.outputs, strict=True):
            ax.set_title(literal(name), fontsize="medium")
            if simulated:
                ax.legend(fontsize="small")
    if axes[1:]:
        _draw_inputs(axes[-1], analysis, times, clock)
    if study:
        from .envelope import draw_envelope

        draw_envelope(panels, axes[-1] if axes[1:] else None, study, times)
    for ax in axes:
        ax.set_xlim(0, clock[-1])
    axes[-1].set_xlabel("Sample" if discrete and model.period is None else "Time")


def _draw_inputs(ax: Axes, analysis: LoopAnalysis, times: Floats, clock: Floats) -> None:
    """Draw each input, its limits, and any disturbance that is added to it, in a colour that no output has."""
    model, trajectory = analysis.model, analysis.trajectory
    colours = [f"C{(model.system.p + i) % 10}" for i in range(model.system.m)]
    style = "steps-post" if model.system.discrete else "default"
    kicked = [trajectory.impulse is not None and trajectory.impulse[i, 0] for i in range(model.system.m)]
    names = [f"{name}, after an impulse" if kick else name for name, kick in zip(model.inputs, kicked, strict=True)]
    for name, signal, colour in zip(names, trajectory.inputs, colours, strict=False):
        ax.plot(clock, sampled(signal, times), color=colour, drawstyle=style, label=literal(name))
    bottom, top = ax.get_ylim()
    reach = _NEAR_LIMIT * (top - bottom)
    for name, ends, colour in zip(model.inputs, analysis.controller.limits or (), colours, strict=False):
        near = [float(end) for end in ends if bottom - reach <= float(end) <= top + reach]
        if near:
            names.append(f"limit of {name}")
        for level in near:
            ax.axhline(level, color=colour, label=literal(names[-1]), **_LIMIT)
    added = trajectory.disturbance.entries() if trajectory.disturbance else []
    for name, level, colour in zip(model.inputs, added, colours, strict=False):
        if level:
            names.append(f"disturbance in {name}")
            ax.axhline(_float(level), color=colour, linestyle=":", label=literal(names[-1]))
    _label(ax, "Inputs", names)


def _between_samples(hold: Hold, trajectory: Trajectory, times: Floats) -> tuple[Floats, Floats]:
    """Return times within the periods that start at these samples, and the continuous plant's outputs at them."""
    pieces = min(32, _MOST_POINTS // len(times))
    with ctx.workprec(512):
        motion = _states_and_inputs(hold, trajectory, times[:-1])
        readers = (hold.outputs_at(hold.period * fmpq(k, pieces)) for k in range(pieces + 1))
        values = [[float(x) for x in (reader * motion).entries()] for reader in readers]
    clock = (times[:-1, None] + np.linspace(0, 1, pieces + 1)) * float(hold.period)
    return clock.ravel(), np.array(values).T.reshape(hold.system.p, -1)


def _states_and_inputs(hold: Hold, trajectory: Trajectory, times: Floats) -> arb_mat:
    """Return a column at each of these samples: the plant's state, and what reaches its inputs."""
    if isinstance(trajectory, ClampedTrajectory):
        return trajectory.states_and_inputs([int(time) for time in times])
    after, held = held_law(hold, trajectory)
    step = arb_mat([*after.tolist(), [0] * after.nrows() + [1]]).mid()
    states, power = [vstack(trajectory.start, QQ.identity(1)).enclosed()], cache(lambda k: (step**k).mid())
    for gap in np.diff(times):
        states.append((power(int(gap)) * states[-1]).mid())
    return held * arb_mat([state.entries() for state in states]).transpose()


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
    """Return a time that is long enough for the outputs to settle, or else for their modes to show."""
    trajectory, settling = analysis.trajectory, [metrics.settling_time for metrics in analysis.metrics]
    durations = [_PAST_SETTLING * float(time) for time in settling if time]
    unmeasured = [error for error, time in zip(trajectory.errors, settling, strict=True) if time is None]
    if not (unmeasured or durations):  # no output moves
        unmeasured = list(trajectory.inputs)
    rates = [rate for signal in unmeasured for rate in float_rates(signal) if rate]
    growth = max((rate.real for rate in rates), default=0.0)
    if growth > 0:
        return _GROWING_SPAN / growth
    durations += [_DECAYING_SPAN / -rate.real if rate.real else _SWINGING_SPAN / abs(rate) for rate in rates]
    return max(durations, default=_STILL_DURATION)


def _until_inputs_settle(analysis: LoopAnalysis, duration: float) -> float:
    """Return the duration, made longer if an input then still has more than 2% of its own swing to go."""
    times = np.linspace(0, _LONGEST_WAIT * _float(duration), _WAITING_POINTS)
    if analysis.model.system.discrete:
        times = np.unique(np.rint(times))
    for signal in analysis.trajectory.inputs:
        transient = signal.plus(signal.constant_term, -1)
        if transient.order and transient.decays:
            sizes = np.abs(sampled(transient, times))
            unsettled = times[sizes > float(SETTLING_BAND) * sizes.max()]
            duration = max(duration, min(_PAST_SETTLING * unsettled.max(initial=0), times[-1]))
    return duration


def _times(signals: Sequence[Signal], duration: float, discrete: bool) -> Floats:
    """Enough points for every oscillation, and more of them at the start, where fast modes act."""
    _float(duration or float("inf"))
    if discrete:
        last = max(ceil(duration), 2)
        return np.unique(np.rint(np.linspace(0, float(last), min(last + 1, _MOST_POINTS))))
    radians = max((abs(rate.imag) for x in signals for rate in float_rates(x)), default=0.0) * duration
    even = np.linspace(0, duration, int(min(_LEAST_POINTS + _POINTS_PER_RADIAN * radians, _MOST_POINTS)))
    return np.unique(np.concatenate([even, duration * np.geomspace(*_EARLY_TIMES)]))


def _float(value: Any) -> float:
    if not (isfinite(value) if isinstance(value, float) else abs(value) < 10**300):
        raise InputError(f"this response is beyond the range of floats, so it cannot be drawn; try {option('until')}")
    return float(value)
