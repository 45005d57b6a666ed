"""How a proved controller was made, and the figures that follow. Each is computed when first asked for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from math import hypot
from operator import mul
from typing import TYPE_CHECKING

from flint import fmpq

from ..._algebra.linear.charpoly import charpoly
from ..._algebra.linear.matrix import Matrix
from ..._errors import ProofFailed
from ..._geometry.spectrum import Mode, Spectrum
from ..._limits import ROUNDED_DIGITS
from ..._plant.model import Model
from ..._verification.analysis import LoopAnalysis, ReferenceStep
from ..._verification.bounds.rounding import deployed
from ..._verification.controller.clamp import locking_inputs
from ..._verification.controller.proof import certify_controller
from ..._verification.controller.reference_filter import ReferenceFilter, filtered
from ..._verification.controller.single import in_singles, single_dynamics
from ..._verification.controller.unknown_start import start_bounds
from ..._verification.loop.controller import Limits, LinearController, sensors
from ..._verification.loop.stability import is_stable
from .assembly import ControllerPlan, assembled, keeping
from .readings import known_only_at_rest

if TYPE_CHECKING:
    from ..._verification.controller.estimates import RigFigures

_MOST_STATES_FOR_MARGINS = 80
"""Of the plant's own and its observer's. The exact margins of a dense loop with 200 take many minutes."""
_MOST_DELAYS_FOR_MARGINS = 80


@dataclass(frozen=True, eq=False)
class ControllerDesign:
    """The `feedback` that a `plan` makes of the exact `gain`, or of a rounding of it if that is irrational.

    The identities of the proof are checked for the rational gain. They hold for every gain that is stable and tracks,
    and the controller's own poles do not depend on it, so the controller of the exact one has the same properties.

    Without a plan the feedback is the user's own, `gain` is that too, and only stability is proved of it. A
    `reference_filter` may stand before either kind. `step` is the one that the controller is meant for, and `noise`
    has the standard deviation of each measured signal.
    """

    model: Model
    gain: LinearController
    plan: ControllerPlan | None
    feedback: LinearController
    reference_filter: ReferenceFilter | None = None
    step: ReferenceStep | None = None
    noise: tuple[fmpq, ...] | None = None

    @staticmethod
    def of(
        model: Model, gain: LinearController, rational: LinearController, plan: ControllerPlan, limits: Limits | None
    ) -> ControllerDesign:
        """Assemble the controller on the `rational_gain` of `gain`, and prove it."""
        plant = model.system
        controller = assembled(plant, rational, rational.loop(plant).error_integrals.expand(), plan)
        at_rest = known_only_at_rest(plant, plan.signals, plan.rates)
        certify_controller(plant, rational.F.expand(), rational.G.expand(), controller, list(plan.rates), at_rest)
        return ControllerDesign(model, gain, plan, replace(controller, limits=limits, digits=rational.digits))

    @staticmethod
    def with_filter(
        model: Model,
        feedback: LinearController,
        reference_filter: ReferenceFilter,
        *,
        limits: Limits | None = None,
        step: ReferenceStep | None = None,
        made: ControllerDesign | None = None,
    ) -> ControllerDesign:
        """Put a filter before any rational feedback, and prove both stable.

        The `limits` replace the feedback's own. If it was `made` here for this plant, all that is known of it is kept.
        """
        clamped = replace(feedback, limits=limits or feedback.limits)
        if made and made.model.system == model.system and made.feedback == feedback:
            design = replace(made, feedback=clamped, reference_filter=reference_filter, step=step or made.step)
        else:
            deployable = keeping(clamped, model.system, _delays_to_keep(model, clamped.signals))
            design = ControllerDesign(model, deployable, None, deployable, reference_filter, step)
            if not design.analysis.loop.stable:
                raise ProofFailed("The controller", "its feedback does not stabilise the plant")
        if not reference_filter.is_stable:
            raise ProofFailed("The controller", "the filter on its reference is not stable")
        return design

    @cached_property
    def controller(self) -> LinearController:
        """The whole of it: the feedback, behind the filter if there is one."""
        if self.reference_filter is None:
            return self.feedback
        return filtered(self.feedback, self.reference_filter, self.model.system)

    @cached_property
    def analysis(self) -> LoopAnalysis:
        """That of the feedback alone, which has the loop's stability and its margins."""
        return LoopAnalysis.of_unit_step(self.model, self.feedback)

    @property
    def has_proved_margins(self) -> bool:
        """Whether the loop is small enough to prove its margins in passing. If not, they are estimated."""
        if len(self.model.delay_states) > _MOST_DELAYS_FOR_MARGINS:
            return False
        return not self.observer_gain or 2 * self.model.own_order <= _MOST_STATES_FOR_MARGINS

    @property
    def rates(self) -> dict[int, fmpq]:
        """The rates of integral action, by output."""
        return dict(self.plan.rates) if self.plan else {}

    @property
    def observer_gain(self) -> Matrix | None:
        return self.plan.L if self.plan else None

    @property
    def measured(self) -> tuple[str, ...]:
        names = self.model.states + self.model.outputs
        return tuple(names[signal] for signal in self.feedback.signals)

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the controller's states."""
        model, names = self.model, list[str]()
        if self.plan is None:
            names += [f"feedback{k + 1}" for k in range(self.feedback.order)]
        elif self.observer_gain:
            names += [name if i in past_inputs(model) else f"{name}_estimate" for i, name in enumerate(model.states)]
        else:
            names += [name for i, name in enumerate(model.states) if i not in self.plan.signals]
        names += [f"{model.outputs[j]}_integral" for j in self.rates]
        if self.reference_filter:
            ages = range(1, self.reference_filter.delays + 1)
            names += [f"{name}_ref_past{age}" for age in ages for name in model.outputs]
            names += [f"filter{k + 1}" for k in range(self.controller.order - len(names))]
        return tuple(names)

    @property
    def fed_through(self) -> list[str]:
        """The measured outputs that depend on the input of the same instant."""
        Dm = sensors(self.model.system, self.feedback.signals)[1]
        return [name for k, name in enumerate(self.measured) if not Dm.row(k).is_zero()]

    @property
    def has_algebraic_loop(self) -> bool:
        """Whether u depends on a signal that depends on u at the same instant, so that no step can compute it."""
        Dm = sensors(self.model.system, self.feedback.signals)[1]
        reached = [k for k in range(Dm.nrows) if not Dm.row(k).is_zero()]
        return not self.feedback.F.expand().columns(reached).is_zero()

    @cached_property
    def observer_poles(self) -> tuple[Mode, ...]:
        system, L = self.model.system, self.observer_gain
        if L is None:
            return ()
        Cm, _ = sensors(system, self.feedback.signals)
        return Spectrum(charpoly(system.A + L @ Cm), system.region).modes

    @cached_property
    def estimates(self) -> RigFigures | None:
        """What noise and a load do to the loop, in floating point, or None if that fails."""
        from ..._verification.controller.estimates import estimates

        return estimates(self.model.system, self.feedback)

    @property
    def input_deviations(self) -> list[float] | None:
        """An estimate of each input's standard deviation under the `noise`."""
        if self.noise is None or self.estimates is None:
            return None
        noise = list(map(float, self.noise))
        return [hypot(*map(mul, gains, noise)) for gains in self.estimates.noise_gains]

    @cached_property
    def step_analysis(self) -> LoopAnalysis | None:
        """That of the `step` under the gain, whose response is the controller's. None if there is a filter."""
        if self.step is None or self.reference_filter:
            return None
        return LoopAnalysis(self.model, replace(self.gain, limits=self.feedback.limits), self.step)

    @cached_property
    def locking_inputs(self) -> tuple[int, ...] | None:
        """Inputs whose clamping can keep the loop from returning to its reference, if some are found."""
        if self.feedback.limits is None:
            return None
        is_rounded = self.model.rounded_digits or self.feedback.digits
        rounding = fmpq(10) ** -((self.model.rounded_digits or ROUNDED_DIGITS) // 2) if is_rounded else fmpq(0)
        return locking_inputs(self.model.system, self.gain.made_rational(self.feedback.digits or 0), rounding)

    @cached_property
    def bounds(self) -> tuple[tuple[fmpq, ...], ...] | None:
        """How far an error in the observer's start can move each output, by output and state."""
        return start_bounds(self.model.system, self.feedback) if self.observer_gain else None

    @cached_property
    def doubles(self) -> LinearController:
        """The whole controller, with the exact values of the doubles that the exports hold."""
        return _in_doubles(self.controller)

    @property
    def is_truly_stable(self) -> bool:
        """Whether the loop is proved stable around the continuous plant too, if the model is a rounded sampling."""
        return not self.model.rounded_digits or bool(self.analysis.stable)

    @cached_property
    def stable_as_doubles(self) -> bool:
        feedback = _in_doubles(self.feedback) if self.reference_filter else self.doubles
        return self._has_stable_filter(lambda A: deployed(A, None)) and feedback.loop(self.model.system).stable

    @cached_property
    def singles(self) -> LinearController:
        """The whole controller, with the exact values that its coefficients amount to in single precision."""
        return in_singles(self.controller)

    @cached_property
    def stable_as_singles(self) -> bool:
        loop = LoopAnalysis.of_unit_step(self.model, in_singles(self.feedback))
        return self._has_stable_filter(single_dynamics) and bool(loop.stable)

    def _has_stable_filter(self, convert: Callable[[Matrix], Matrix]) -> bool:
        tail = self.reference_filter.tail if self.reference_filter else None
        return tail is None or not tail.n or is_stable(convert(tail.A), tail.region)


def past_inputs(model: Model) -> list[int]:
    """Return the states that only remember an input."""
    return [state.position for state in model.delay_states if state.kind == "input"]


def _delays_to_keep(model: Model, signals: tuple[int, ...]) -> list[int]:
    """Return the states of a dead time that a state feedback would measure."""
    if not set(signals) >= set(range(model.system.n)):
        return []
    return [state.position for state in model.delay_states]


def _in_doubles(controller: LinearController) -> LinearController:
    return controller.converted(lambda matrix: deployed(matrix, None))
