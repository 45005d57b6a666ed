"""Chooses the observer and the rates of integral action, for the margins, for a load, and for sensor noise.

Floating point proposes and compares. Each choice is on the loop's own time scale, so it does not depend on the unit of
time. Whatever is chosen here is proved afterwards.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product, starmap
from math import inf, log
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ..._algebra.floats import Floats, proposing, to_floats
from ..._algebra.linear.matrix import Matrix
from ..._algebra.named_roots.product_form import rounded
from ..._algebra.numbers.decimals import from_float, round_significant
from ..._floats import balanced, lyapunov
from ..._geometry.system import System
from ..._progress import stage
from ..._verification.controller.estimates import DisturbedLoop
from ..._verification.loop.controller import LinearController, sensors
from ..._verification.loop.stability import is_stable
from ..._verification.margins.loop_margins import HEALTHY_DISK
from .assembly import ControllerPlan, assembled, rational_gain
from .design import ControllerDesign
from .kalman import KalmanFilters, natural_units
from .noise import SensorNoise
from .observer import ObservablePart

# What is tried.

_OBSERVER_PACES = (0, 1 / 2, 1, 2, 4)
"""The least decay of the estimate's error, in units of the slowest output's speed."""

_LOAD_NOISES = tuple(10 ** (k / 2) for k in range(-6, 13))
"""How much noise a Kalman filter expects at the inputs. More of it is faster, and keeps more of the gain's margins."""

_INTEGRAL_PACES = tuple(2 ** (k / 2) for k in range(-10, 13))
"""In units of each output's own speed."""

_FAST_INTEGRAL_PACE = 16
"""A slow observer with fast integral action is a second region that is worth a start."""

# What is preferred. Each term of a cost is its weight times the logarithm of a ratio, so no unit matters.

_KEPT = 0.8
"""The part of the gain's own disk margin, or of 1 if that is less, that the controller should keep."""
_HEALTHY = 1.02 * float(HEALTHY_DISK)
_PEAK_ALLOWED, _RECOVERY_ALLOWED = 1.4, 1.4
"""How much worse than with every state measured a load may be borne, before a faster observer is called for."""

_FRAGILITY = 30
"""Of a margin that is less than healthy. Hardly anything makes up for that."""
_LOST_MARGIN = 4
_TOO_NOISY = 12
"""Of an input that is noisier than its allowance: the clamp turns that into a steady error."""
_MAYBE_TOO_NOISY = 4
"""The same, where the noise is only a typical sensor's."""
_LOAD_PEAK, _LOAD_RECOVERY = 3, 2.5
_NOISE = 1
_KNOWN_NOISE = 0.5
"""Known noise has an allowance to keep to, so within that it counts for less."""
_PEAK_ENOUGH = 0.5
"""However quiet the sensors are, nothing is gained by bearing a load better than this, beside the same ideal."""

# How long it is searched.

_MOST_WORK = 2 * 10**7
"""The loops that are tried, times the cube of their order."""
_FEWEST_TRIALS, _MOST_TRIALS = 12, 200
_STARTS = 3

_DOUBLE_DIGITS = 17
_COST_PLACES = 6
"""The last bits of a cost differ between machines."""
_STILL = 1e-8
"""An output that tracks at once has only rounding errors to show, which are less than this part of its step."""


class Figures(NamedTuple):
    """The least disk margin, the worst peak and recovery time under a load at each input, and the noise gains."""

    disk: float
    peaks: Floats
    recoveries: Floats
    noise_gains: Floats


class Trial(NamedTuple):
    """Positions in `_OBSERVER_PACES`, `_LOAD_NOISES` and `_INTEGRAL_PACES`."""

    observer_pace: int
    load_noise: int
    integral_pace: int


class Chooser:
    """Compares the controllers that can be built on a rational `gain`, in the digits of doubles."""

    def __init__(self, plant: System, gain: LinearController) -> None:
        self.plant = plant
        self._gain = gain.converted(lambda matrix: rounded(matrix, _DOUBLE_DIGITS))
        self._integrals = rounded(gain.loop(plant).error_integrals, _DOUBLE_DIGITS)

    @cached_property
    def speeds(self) -> list[float]:
        """For each output ‖ε'‖₂ / ‖ε‖₂ after steps from rest. For one mode that is |λ|, or 1 − λ in discrete time."""
        plant = self.plant
        found, typical = [0.0] * plant.p, 0.5 if plant.discrete else 1.0
        with proposing():
            loop = plant.with_feedback(self._gain.F.expand())
            A, units = balanced(to_floats(loop.A))
            slope, H = A - plant.dc * np.eye(plant.n), to_floats(loop.C) * units
            typical = float(np.exp(np.linalg.slogdet(slope)[1] / plant.n)) or typical
            starts = np.linalg.solve(slope, to_floats(plant.B @ self._gain.G) / units[:, None])
            P = lyapunov(A, starts @ starts.T, plant.discrete)
            sizes, slopes = ((rows @ P * rows).sum(axis=1) for rows in (H, H @ slope))
            moving = np.abs(H @ starts).max(axis=1) > _STILL
            found = np.where(moving, np.sqrt(slopes / sizes), 0).tolist()
        usable = [speed for speed in found if 0 < speed < np.inf]
        return [speed if speed in usable else max(usable, default=typical) for speed in found]

    def completed(
        self, plan: ControllerPlan, outputs: Sequence[int], view: ObservablePart | None, noise: SensorNoise | None
    ) -> ControllerPlan:
        """Return the plan with integral action in these outputs and, given a `view`, with an observer on it.

        Rates that the plan has are kept, and do not bear on the observer: asking for faster ones never slows it.
        """
        if view and not view.seen.n:
            plan, view = replace(plan, L=view.placing(())), None
        if view is None and (plan.rates or not outputs):
            return plan
        stage("Choosing the observer" if view else "Choosing the rates of integral action")
        best = _Search(self, plan, outputs, view, noise).best()
        if view and not (best and best.L and self._observes(view, best.L)):
            fast = (self._rate(2 * max(self.speeds)), fmpq(0))
            return self.completed(replace(plan, L=view.placing((fast,) * view.seen.n)), outputs, None, noise)
        if best is None:
            return replace(plan, rates=self.rates(outputs, 1))
        return replace(best, rates=plan.rates or best.rates)

    def figures(self, plan: ControllerPlan) -> Figures | None:
        """Return the figures of this controller, or None if its loop seems unstable."""
        controller = assembled(self.plant, self._gain, self._integrals, plan)
        with proposing():
            loop = DisturbedLoop(self.plant, controller)
            disk, load = float(loop.loop.disks().min()), loop.load
            if disk > 0:
                return Figures(disk, load.peak.max(axis=1), load.recovery.max(axis=1), loop.noise_gains)
        return None

    def rates(self, outputs: Sequence[int], pace: float) -> dict[int, fmpq]:
        return {j: self._rate(pace * self.speeds[j]) for j in outputs}

    def _rate(self, speed: float) -> fmpq:
        short = round_significant(round_significant(from_float(speed), 6), 2)
        return max(1 - short, fmpq(0)) if self.plant.discrete else -short

    def _observes(self, view: ObservablePart, L: Matrix) -> bool:
        Cm, _ = sensors(self.plant, view.signals)
        return is_stable(self.plant.A + L @ Cm, self.plant.region)


@dataclass
class _Search:
    """Looks for the setting of least cost: over a coarse grid of observers, and then from neighbour to neighbour."""

    chooser: Chooser
    plan: ControllerPlan
    outputs: Sequence[int]
    view: ObservablePart | None
    noise: SensorNoise | None

    def __post_init__(self) -> None:
        self._gains: dict[tuple[int, int], Matrix | None] = {}
        self._costs: dict[Trial, float] = {}
        order = 2 * self.chooser.plant.n
        self._most_trials = min(max(_MOST_WORK // order**3, _FEWEST_TRIALS), _MOST_TRIALS)

    def best(self) -> ControllerPlan | None:
        """Return the best plan that was found, or None if every loop seemed unstable."""
        for trial in sorted(self._grid(), key=self._cost)[:_STARTS]:
            while True:
                neighbour = min(self._neighbours(trial), key=self._cost, default=trial)
                if self._cost(neighbour) >= self._cost(trial):
                    break
                trial = neighbour
        trial = min(self._costs, key=self._costs.__getitem__)
        return self._planned(trial) if self._costs[trial] < inf else None

    def _grid(self) -> list[Trial]:
        own_speed = _INTEGRAL_PACES.index(1)
        if self.view is None:
            return [Trial(0, 0, pace) for pace in (own_speed, own_speed // 2, 0)]
        is_small = self._most_trials == _MOST_TRIALS
        paces = range(len(_OBSERVER_PACES) - 1) if is_small else (0, _OBSERVER_PACES.index(1))
        noises = range(0, len(_LOAD_NOISES), 3 if is_small else 6)
        integrals = [own_speed]
        if is_small and self.outputs:
            integrals.append(_INTEGRAL_PACES.index(_FAST_INTEGRAL_PACE))
        return list(starmap(Trial, product(paces, noises, integrals)))

    def _neighbours(self, trial: Trial) -> list[Trial]:
        moves = [(0, 0, 1)] if self.outputs else []
        if self.view:
            moves += [(1, 0, 0), (0, 1, 0)]
        if self.view and self.outputs:
            moves.append((0, 1, -1))  # a faster observer makes up for slower integral action
        sizes = len(_OBSERVER_PACES), len(_LOAD_NOISES), len(_INTEGRAL_PACES)
        moved = ([x + sign * dx for x, dx in zip(trial, move, strict=True)] for move in moves for sign in (1, -1))
        return [Trial(*place) for place in moved if all(0 <= x < size for x, size in zip(place, sizes, strict=True))]

    def _planned(self, trial: Trial) -> ControllerPlan | None:
        plan = replace(self.plan, rates=self.chooser.rates(self.outputs, _INTEGRAL_PACES[trial.integral_pace]))
        if self.view is None:
            return plan
        key = trial.observer_pace, trial.load_noise
        if key not in self._gains:
            self._gains[key] = None
            with proposing():
                L = self._filters.gain(_OBSERVER_PACES[trial.observer_pace], _LOAD_NOISES[trial.load_noise])
                self._gains[key] = self.view.lifted(L)
        return replace(plan, L=self._gains[key]) if self._gains[key] else None

    @cached_property
    def _filters(self) -> KalmanFilters:
        assert self.view is not None
        deviations = np.array(self.noise.deviations) if self.noise and self.noise.is_given else None
        return KalmanFilters(self.view.seen, min(self.chooser.speeds), deviations)

    def _cost(self, trial: Trial) -> float:
        """Return the cost of a setting. It is infinite if the loop seems unstable, or if the work is used up."""
        if trial not in self._costs:
            if len(self._costs) >= self._most_trials:
                return inf
            self._costs[trial] = inf
            plan = self._planned(trial)
            figures = plan and self.chooser.figures(plan)
            with proposing():
                if figures and np.isfinite(cost := self._of_margin(figures) + self._of_load_and_noise(figures)):
                    self._costs[trial] = round(cost, _COST_PLACES)
        return self._costs[trial]

    @cached_property
    def _alone(self) -> float:
        """The disk margin of the gain alone."""
        figures = self.chooser.figures(ControllerPlan(tuple(range(self.chooser.plant.n))))
        return figures.disk if figures else 1.0

    @cached_property
    def _ideal(self) -> Figures | None:
        """The figures with every signal measured, and integral action as fast as each output."""
        plant = self.chooser.plant
        return self.chooser.figures(
            ControllerPlan(tuple(range(plant.n + plant.p)), self.chooser.rates(self.outputs, 1))
        )

    def _of_margin(self, figures: Figures) -> float:
        healthy, wanted = min(_HEALTHY, self._alone), _KEPT * min(self._alone, 1)
        return _FRAGILITY * _excess(healthy / figures.disk) + _LOST_MARGIN * _excess(wanted / figures.disk)

    def _of_load_and_noise(self, figures: Figures) -> float:
        ideal = self._ideal or figures
        peak, recovery = _worst_ratio(figures.peaks, ideal.peaks), _worst_ratio(figures.recoveries, ideal.recoveries)
        share = 0.0
        if self.noise:
            deviations = np.linalg.norm(figures.noise_gains * self.noise.deviations, axis=1)
            share = float((deviations / self.noise.allowances).max())
        if self.noise and self.noise.is_given:
            of_load = _LOAD_PEAK * _excess(peak / _PEAK_ENOUGH) + _LOAD_RECOVERY * _excess(recovery)
            return _TOO_NOISY * _excess(share) + _KNOWN_NOISE * log(share or _STILL) + of_load
        if self.plan.L is None and self.view is None:  # integral action is then as fast as the outputs, and no faster
            return abs(log(peak)) + abs(log(recovery))
        of_load = _LOAD_PEAK * _excess(peak / _PEAK_ALLOWED) + _LOAD_RECOVERY * _excess(recovery / _RECOVERY_ALLOWED)
        noise = np.linalg.norm(figures.noise_gains * self._noise_units) or _STILL
        return _MAYBE_TOO_NOISY * _excess(share) + _NOISE * log(noise) + of_load

    @cached_property
    def _noise_units(self) -> Floats:
        """What turns a noise gain into one between signals of like sizes, by input and sensor."""
        plant = self.chooser.plant
        Cm, Dm = sensors(plant, self.plan.signals)
        return np.outer(*natural_units(replace(plant, C=Cm, D=Dm), min(self.chooser.speeds)))


def _excess(ratio: float) -> float:
    """Return the logarithm of a ratio above 1, and else 0."""
    return log(max(ratio, 1))


def _worst_ratio(found: Floats, ideal: Floats) -> float:
    """Return the greatest ratio over the inputs whose load shows in an output at all."""
    return float(max(found[ideal > 0] / ideal[ideal > 0], default=1)) or 1.0


def loop_speed(design: ControllerDesign) -> float:
    """Return the speed of the fastest output under the gain, or else under the user's own feedback."""
    plant, law = design.model.system, design.gain
    if design.plan is None:
        plant, law = plant.extended(law.order), LinearController.gain(*law.as_gain(plant))
    return max(Chooser(plant, rational_gain(plant, law)).speeds)
