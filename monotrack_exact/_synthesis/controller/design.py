"""How a proved controller was made, and the figures that follow. Each is computed when first asked for."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from flint import fmpq

from ..._algebra.linear.charpoly import charpoly
from ..._algebra.linear.matrix import Matrix
from ..._errors import ProofFailed
from ..._geometry.spectrum import Mode, Spectrum
from ..._plant.model import Model
from ..._verification.analysis import LoopAnalysis, ReferenceStep
from ..._verification.bounds.rounding import deployed
from ..._verification.controller.proof import certify_controller
from ..._verification.controller.reference_filter import ReferenceFilter, filtered
from ..._verification.controller.unknown_start import start_bounds
from ..._verification.loop.controller import Limits, LinearController, sensors
from .assembly import ControllerPlan, assembled


@dataclass(frozen=True, eq=False)
class ControllerDesign:
    """The `feedback` that a `plan` makes of the exact `gain`, or of a rounding of it if that is irrational.

    The identities of the proof are checked for the rational gain. They hold for every gain that is stable and tracks,
    and the controller's own poles do not depend on it, so the controller of the exact one has the same properties.

    Without a plan the feedback is the user's own, `gain` is that too, and only stability is proved of it. A
    `reference_filter` may stand before either kind. `step` is the one that the controller is meant for.
    """

    model: Model
    gain: LinearController
    plan: ControllerPlan | None
    feedback: LinearController
    reference_filter: ReferenceFilter | None = None
    step: ReferenceStep | None = None

    @staticmethod
    def of(
        model: Model, gain: LinearController, rational: LinearController, plan: ControllerPlan, limits: Limits | None
    ) -> ControllerDesign:
        """Assemble the controller on the `rational_gain` of `gain`, and prove it."""
        plant = model.system
        controller = assembled(plant, rational, rational.loop(plant).error_integrals.expand(), plan)
        certify_controller(plant, rational.F.expand(), rational.G.expand(), controller, list(plan.rates))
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
            design = ControllerDesign(model, clamped, None, clamped, reference_filter, step)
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
        if self.observer_gain:
            names += [f"{name}_estimate" for name in model.states]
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
        if self.reference_filter is None:
            return self.doubles.loop(self.model.system).stable
        tail = self.reference_filter.tail
        rounded = replace(self.reference_filter, tail=tail and replace(tail, A=deployed(tail.A, None)))
        return rounded.is_stable and _in_doubles(self.feedback).loop(self.model.system).stable


def _in_doubles(controller: LinearController) -> LinearController:
    return controller.converted(lambda matrix: deployed(matrix, None))
