"""The step of a loop around the nonlinear equations of a linearised plant, in floating point. It proves nothing.

Every signal is a deviation from the operating point, as in the linear loop.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from .._algebra.floats import Floats
from .._algebra.functions.expression import FUNCTIONS, Expression
from .._algebra.linear.rational import QQ
from .._errors import notice
from .._geometry.system import System
from .._plant.dead_time import DeadTime, chain_lengths
from .._plant.hold import Hold
from .._plant.model import Model
from .analysis import LoopAnalysis

_FUNCTIONS: Mapping[str, Callable[[float], float]] = {name: getattr(math, name, abs) for name in FUNCTIONS}
_OPERATORS: Mapping[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
}
_MOST_EVALUATIONS = 100_000
"""Of the equations, after which the simulation stops where it is."""
_POINTS = 400
_RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE = 1e-7, 1e-10
_NEWTON_STEPS = 20
"""For an input that depends on itself through an output's feedthrough."""


class Simulation(NamedTuple):
    """For each output, some times and its values at them."""

    times: list[Floats]
    outputs: list[Floats]


class _Stopped(ArithmeticError):
    """The simulation cannot go on."""


def nonlinear_response(analysis: LoopAnalysis, duration: float) -> Simulation | None:
    """Return the outputs up to this time, or None if the plant has no equations that can be simulated.

    The controller's limits clamp the input. A notice tells why a simulation is missing or ends early.
    """
    given = analysis.model.as_given
    if not (given.linearisation and given.linearisation.equations):
        return None
    hold = _hold_of(analysis.model)
    if given.pade_order or analysis.controller.E is not None or (hold and hold.tapped.m > given.system.m):
        notice(
            "The nonlinear response is not simulated with a Padé approximation, channel delays or an ideal derivative."
        )
        return None
    loop = _NonlinearLoop(analysis)
    times, outputs = [], []
    try:
        with np.errstate(all="ignore"):
            for time, values in loop.step_by_step(hold, duration) if hold else loop.continuously(duration):
                times.append(time)
                outputs.append(values)
    except (ArithmeticError, ValueError):
        end = times[-1] if times else 0
        notice(f"The nonlinear simulation ends at the time {end:.4g}, where its equations are undefined or too stiff.")
    if not times:
        return None
    delays = hold.dead_time.output_delays if hold and hold.dead_time else [0] * given.system.p
    unit = 1 if analysis.model.is_sampled else float(analysis.model.period or 1)
    return Simulation([np.array(times) + float(delay) * unit for delay in delays], list(np.array(outputs).T))


def _hold_of(model: Model) -> Hold | None:
    """Return what tells which past input acts when. A plant that was given as discrete has the period 1 for that."""
    if model.origin:
        return model.origin.hold
    if not model.system.discrete:
        return None
    n, m, p = model.own_order, model.system.m, model.system.p
    shape = System(QQ.zeros(n, n), QQ.zeros(n, m), QQ.zeros(p, n), QQ.zeros(p, m))
    inputs, outputs = chain_lengths(model.delay_states, "input", m), chain_lengths(model.delay_states, "output", p)
    return Hold(shape, fmpq(1), DeadTime(DeadTime.none(shape, 0).taps, tuple(inputs), tuple(outputs)).mapped(fmpq))


def _floats(matrix: Any) -> Floats:
    return np.array([float(entry) for entry in matrix.enclosed().entries()]).reshape(matrix.shape)


class _NonlinearLoop:
    """The equations and the controller, in floats."""

    def __init__(self, analysis: LoopAnalysis) -> None:
        self._model, self._law, step = analysis.model, analysis.controller, analysis.step
        given = self._model.as_given
        assert given.linearisation and given.linearisation.equations and given.operating_point
        self._equations, self._evaluations = given.linearisation.equations, 0
        self._parameters = {"pi": math.pi} | {name: float(value) for name, value in given.nominal.items()}
        x, self._u, self._y = (_floats(column).ravel() for column in given.operating_point)
        self._x = x[: len(self._equations.states)]
        law, reference = self._law, _floats(step.reference).ravel()
        self._F, self._A, self._C, self._W, self._B_w = map(_floats, (law.F, law.A, law.C, law.W, law.B_w))
        self._push, self._drive = _floats(law.G) @ reference, _floats(law.B_r) @ reference
        self._start = _floats(analysis.trajectory.start).ravel()
        self._disturbance = _floats(step.disturbance).ravel() if step.disturbance else np.zeros(len(self._u))
        feedthrough = np.vstack([np.zeros(self._model.system.B.shape), _floats(self._model.system.D)])
        self._own_effect = self._F @ feedthrough[list(law.signals)]

    def _values(self, formulas: Sequence[Expression], x: Floats, v: Floats) -> Floats:
        self._evaluations += 1
        if self._evaluations > _MOST_EVALUATIONS:
            raise _Stopped
        names = (*self._equations.states, *self._equations.inputs)
        known = self._parameters | dict(zip(names, [*(self._x + x).tolist(), *(self._u + v).tolist()], strict=True))
        values = [
            formula.fold(
                number=float,
                name=known.__getitem__,
                call=lambda function, argument: _FUNCTIONS[function](argument),
                operate=lambda sign, left, right: _OPERATORS[sign](left, right),
            )
            for formula in formulas
        ]
        if not all(map(math.isfinite, values)):
            raise _Stopped
        return np.array(values)

    def _outputs(self, x: Floats, v: Floats) -> Floats:
        return self._values(self._equations.outputs, x, v) - self._y

    def _control(self, state: Floats, own: Floats, read: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
        """Return what reaches the plant's inputs, and ξ' of the controller's `own` states. `read` takes that to y."""
        limits = np.array(self._law.limits or [(-np.inf, np.inf)], dtype=float).T
        demanded = np.zeros(len(self._u))
        for _ in range(_NEWTON_STEPS if self._own_effect.any() else 1):
            measured = np.append(state, read(np.clip(demanded, *limits) + self._disturbance))[list(self._law.signals)]
            miss = self._C @ own + self._push + self._F @ measured - demanded
            demanded = demanded + np.linalg.solve(np.eye(len(miss)) - self._own_effect, miss)
        applied = np.clip(demanded, *limits)
        measured = np.append(state, read(applied + self._disturbance))[list(self._law.signals)]
        motion = self._A @ own + self._drive + self._B_w @ measured + self._W @ (applied - demanded)
        return applied + self._disturbance, motion

    def continuously(self, duration: float) -> Iterator[tuple[float, Floats]]:
        """Yield times and the outputs at them, under a continuous controller."""
        n = len(self._x)

        def control(state: Floats) -> tuple[Floats, Floats]:
            return self._control(state[:n], state[n:], lambda u: self._outputs(state[:n], u))

        def slope(state: Floats) -> Floats:
            u, motion = control(state)
            return np.append(self._values(self._equations.dynamics, state[:n], u), motion)

        for time, state in _integrated(slope, self._start, duration, _POINTS):
            yield time, self._outputs(state[:n], control(state)[0])

    def step_by_step(self, hold: Hold, duration: float) -> Iterator[tuple[float, Floats]]:
        """Yield times and the outputs before their delays, under a discrete controller."""
        system, n, period = self._model.system, len(self._x), float(self._model.period or 1)
        shifts = np.hstack([_floats(system.A), _floats(system.B)])
        taps = [_floats(hold.taps_at(phase.start)) for phase in hold.phases]
        newest = [state for state in hold.delay_states if state.kind == "output" and state.age == 1]
        is_delayed, waiting = np.array(hold.output_samples) > 0, _floats(system.C)
        state, own = self._start[: system.n], self._start[system.n :]
        samples = max(round(duration / period), 1)

        def read(u: Floats) -> Floats:
            return np.where(is_delayed, waiting @ state, self._outputs(state[:n], taps[0] @ np.append(state, u)))

        for sample in range(samples + 1):
            u, own = self._control(state, own, read)
            z, x = np.append(state, u), state[:n]
            following = shifts @ z
            for phase, selection in zip(hold.phases, taps, strict=True):
                v = selection @ z
                for each in newest:
                    if hold.reading_times()[each.signal] == phase.start:
                        following[each.position] = self._outputs(x, v)[each.signal]
                if not self._model.is_sampled:
                    yield sample * period, self._outputs(x, v)
                    x = self._values(self._equations.dynamics, x, v) - self._x
                    continue
                slope = partial(self._values, self._equations.dynamics, v=v)
                length, points = float(phase.end - phase.start), max(_POINTS // samples, 1)
                for time, reached in _integrated(slope, x, length, points):
                    yield sample * period + float(phase.start) + time, self._outputs(reached, v)
                x = reached
            state = np.append(x, following[n:])


def _integrated(
    slope: Callable[[Floats], Floats], start: Floats, duration: float, points: int
) -> Iterator[tuple[float, Floats]]:
    """Yield the state at evenly spaced times from 0 to the end, both included, as soon as each is passed."""
    from scipy.integrate import LSODA

    solver = LSODA(
        lambda _, state: slope(state), 0, start, duration, rtol=_RELATIVE_TOLERANCE, atol=_ABSOLUTE_TOLERANCE
    )
    yield 0, start
    for time in np.linspace(0, duration, points + 1)[1:]:
        while solver.t < time:
            solver.step()
            if solver.status == "failed":
                raise _Stopped
        yield float(time), solver.dense_output()(time)
