"""Chooses the observer and the rates of integral action, so that the loop keeps the margins of the gain alone.

Floating point proposes and compares. Each choice is on the loop's own time scale, so it does not depend on the unit of
time. Whatever is chosen here is proved afterwards.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np
from flint import fmpq

from ..._algebra.floats import Floats, proposing, to_floats
from ..._algebra.linear.matrix import Matrix
from ..._algebra.linear.rational import QQ
from ..._algebra.named_roots.product_form import rounded
from ..._algebra.numbers.decimals import from_float, round_significant
from ..._floats import balanced, lyapunov, regulator
from ..._geometry.system import System
from ..._progress import stage
from ..._verification.loop.controller import LinearController, sensors
from ..._verification.loop.stability import is_stable
from ..._verification.margins.estimates import FloatLoop
from ..._verification.margins.loop_margins import HEALTHY_DISK
from .assembly import ControllerPlan, assembled, rational_gain
from .design import ControllerDesign
from .observer import ObservablePart

_INTEGRAL_PACES = (1, 1 / 2, 2, 1 / 4, 4, 1 / 8, 1 / 16, 1 / 32)
"""In units of an output's own speed, best first."""

_OBSERVER_PACES = (2, 1, 1 / 2, 0)
"""The least decay of the estimate's error, in units of the slowest output's speed, best first."""

_NOISES = (1e-4, 1e-1, 1e1, 1e3, 1e5)
"""How much noise a Kalman filter expects at the inputs. More of it recovers more of the gain's own margins."""

_HEALTHY = 1.02 * float(HEALTHY_DISK)
_KEPT, _NEARLY = 0.8, 0.9
_DOUBLE_DIGITS = 17
_GAIN_DIGITS = 6
_OFF_AXIS = 0.3 + 1j
"""Times the loop's speed, a point near its own frequency at which no undamped pole lies."""
_LEAST_RADIUS = 0.3
_NEGLIGIBLE = 1e-12


class Chooser:
    """Compares the controllers that can be built on a rational `gain`, in the digits of doubles."""

    def __init__(self, plant: System, gain: LinearController) -> None:
        self._plant = plant
        self._gain = gain.converted(lambda matrix: rounded(matrix, _DOUBLE_DIGITS))
        self._integrals = rounded(gain.loop(plant).error_integrals, _DOUBLE_DIGITS)

    @cached_property
    def speeds(self) -> list[float]:
        """For each output ‖ε'‖₂ / ‖ε‖₂ after steps from rest. For one mode that is |λ|, or 1 − λ in discrete time."""
        plant, found, typical = self._plant, [0.0] * self._plant.p, 0.5 if self._plant.discrete else 1.0
        with proposing():
            loop = plant.with_feedback(self._gain.F.expand())
            A, units = balanced(to_floats(loop.A))
            slope, H = A - plant.dc * np.eye(plant.n), to_floats(loop.C) * units
            typical = float(np.exp(np.linalg.slogdet(slope)[1] / plant.n)) or typical
            starts = np.linalg.solve(slope, to_floats(plant.B @ self._gain.G) / units[:, None])
            P = lyapunov(A, starts @ starts.T, plant.discrete)
            sizes, slopes = ((rows @ P * rows).sum(axis=1) for rows in (H, H @ slope))
            # An output that tracks at once has only rounding errors to show.
            moving = np.abs(H @ starts).max(axis=1) > 1e-8
            found = np.where(moving, np.sqrt(slopes / sizes), 0).tolist()
        usable = [speed for speed in found if 0 < speed < np.inf]
        return [speed if speed in usable else max(usable, default=typical) for speed in found]

    def with_rates(self, plan: ControllerPlan, outputs: Sequence[int]) -> ControllerPlan:
        """Add integral action that is about as fast as each output, as far as the margins allow."""
        stage("Choosing the rates of integral action")
        plans = [replace(plan, rates=self._rates(outputs, pace)) for pace in _INTEGRAL_PACES]
        return self._first_good(plans, self._disk(plan)) or plans[0]

    def with_observer(self, plan: ControllerPlan, view: ObservablePart, outputs: Sequence[int]) -> ControllerPlan:
        """Add the fastest Kalman filter that keeps the margins, with room for integral action in these outputs."""
        if not view.seen.n:
            return replace(plan, L=view.placing(()))
        stage("Choosing the observer")
        trial = replace(plan, rates=plan.rates or self._rates(outputs, 1 / 4))
        alone = self._disk(ControllerPlan(tuple(range(self._plant.n))))
        found = self._first_good((replace(trial, L=L) for L in self._filters(view)), alone)
        if found and found.L and is_stable(self._error_dynamics(view, found.L), self._plant.region):
            return replace(plan, L=found.L)
        return replace(plan, L=view.placing(((self._rate(2 * max(self.speeds)), fmpq(0)),) * view.seen.n))

    def _first_good(self, plans: Iterable[ControllerPlan], before: float) -> ControllerPlan | None:
        """The first that keeps most of the margin and a healthy one, or else the first that comes near the best."""
        wanted = max(_KEPT * min(before, 1), _HEALTHY)
        tried = []
        for plan in plans:
            if (disk := self._disk(plan)) >= wanted:
                return plan
            tried.append((disk, plan))
        best = max((disk for disk, _ in tried), default=0)
        wanted = max(_NEARLY * best, _HEALTHY) if best >= _HEALTHY else _NEARLY * min(best, before or best)
        return next((plan for disk, plan in tried if disk >= wanted and disk > 0), None)

    def _disk(self, plan: ControllerPlan) -> float:
        """The least disk margin, or 0 if the loop seems unstable."""
        controller = assembled(self._plant, self._gain, self._integrals, plan)
        with proposing():
            loop = FloatLoop(self._plant, controller, QQ.zeros(self._plant.p, 1))
            if loop.growth() < 0 and np.isfinite(disk := loop.disks().min()):
                return round(float(disk), 9)  # the last bits differ between machines
        return 0

    def _rates(self, outputs: Sequence[int], pace: float) -> dict[int, fmpq]:
        return {j: self._rate(pace * self.speeds[j]) for j in outputs}

    def _rate(self, speed: float) -> fmpq:
        short = round_significant(round_significant(from_float(speed), 6), 2)
        return max(1 - short, fmpq(0)) if self._plant.discrete else -short

    def _error_dynamics(self, view: ObservablePart, L: Matrix) -> Matrix:
        return self._plant.A + L @ sensors(self._plant, view.signals)[0]

    def _filters(self, view: ObservablePart) -> Iterator[Matrix]:
        for pace, noise in product(_OBSERVER_PACES, _NOISES):
            L = None
            with proposing():
                L = view.lifted(_kalman_gain(view.seen, min(self.speeds), pace, noise))
            if L:
                yield L


def loop_speed(design: ControllerDesign) -> float:
    """Return the speed of the fastest output under the gain, or else under the user's own feedback."""
    plant, law = design.model.system, design.gain
    if design.plan is None:
        plant, law = plant.extended(law.order), LinearController.gain(*law.as_gain(plant))
    return max(Chooser(plant, rational_gain(plant, law)).speeds)


def _kalman_gain(seen: System, speed: float, pace: float, noise: float) -> Matrix:
    """Return a short L with no pole slower than `pace` times the speed, for noise that enters with the inputs."""
    A, units = balanced(to_floats(seen.A))
    B, C, identity = to_floats(seen.B) / units[:, None], to_floats(seen.C) * units, np.eye(seen.n)
    # Inputs and signals get the units in which they have the size 1 at the loop's own frequency.
    moved = np.linalg.solve((seen.dc + speed * _OFF_AXIS) * identity - A, B)
    inputs = _sizes(moved.T)
    signals = _sizes(C @ (moved / inputs))
    B, C = B / inputs, C / signals[:, None]
    Q = noise * B @ B.T
    # The filter is the regulator of the dual system, shifted so that its poles keep the pace.
    if seen.discrete:
        radius = max(1 - speed, _LEAST_RADIUS) ** pace
        L = radius * regulator(A.T / radius, C.T, Q, discrete=True).T
    else:
        L = speed * regulator((A / speed + pace * identity).T, C.T, Q / speed**2, discrete=False).T
    L[np.abs(L) < _NEGLIGIBLE * np.abs(L).max() + _NEGLIGIBLE * speed / np.abs(C).max()] = 0
    exact = QQ.matrix(seen.n, seen.p, [from_float(float(x)) for x in (L * units[:, None] / signals).flat])
    return rounded(exact, _GAIN_DIGITS)


def _sizes(rows: Floats) -> Floats:
    norms = np.linalg.norm(rows, axis=1)
    return np.asarray(np.where(norms > 1e-14 * norms.max(), norms, norms.max() or 1.0))
