"""How a proved controller was made from a gain, and the figures that follow. Each is computed when first asked for."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from flint import fmpq

from ..._algebra.linear.charpoly import charpoly
from ..._geometry.spectrum import Mode, Spectrum
from ..._plant.model import Model
from ..._verification.analysis import LoopAnalysis
from ..._verification.bounds.rounding import deployed
from ..._verification.controller.proof import certify_controller
from ..._verification.controller.unknown_start import start_bounds
from ..._verification.loop.controller import Limits, LinearController, sensors
from .assembly import ControllerPlan, assembled


@dataclass(frozen=True, eq=False)
class ControllerDesign:
    """The `controller` that a `plan` makes of the exact `gain`, or of a rounding of it if that is irrational.

    The identities of the proof are checked for the rational gain. They hold for every gain that is stable and tracks,
    and the controller's own poles do not depend on it, so the controller of the exact one has the same properties.
    """

    model: Model
    gain: LinearController
    plan: ControllerPlan
    controller: LinearController

    @staticmethod
    def of(
        model: Model, gain: LinearController, rational: LinearController, plan: ControllerPlan, limits: Limits | None
    ) -> ControllerDesign:
        """Assemble the controller on the `rational_gain` of `gain`, and prove it."""
        plant = model.system
        controller = assembled(plant, rational, rational.loop(plant).error_integrals.expand(), plan)
        certify_controller(plant, rational.F.expand(), rational.G.expand(), controller, list(plan.rates))
        return ControllerDesign(model, gain, plan, replace(controller, limits=limits, digits=rational.digits))

    @cached_property
    def analysis(self) -> LoopAnalysis:
        return LoopAnalysis.of_unit_step(self.model, self.controller)

    @property
    def measured(self) -> tuple[str, ...]:
        names = self.model.states + self.model.outputs
        return tuple(names[signal] for signal in self.plan.signals)

    @property
    def states(self) -> tuple[str, ...]:
        estimates = [f"{name}_estimate" for name in self.model.states if self.plan.L]
        return (*estimates, *(f"{self.model.outputs[j]}_integral" for j in self.plan.rates))

    @property
    def fed_through(self) -> list[str]:
        """The measured outputs that depend on the input of the same instant."""
        Dm = sensors(self.model.system, self.plan.signals)[1]
        return [name for k, name in enumerate(self.measured) if not Dm.row(k).is_zero()]

    @cached_property
    def observer_poles(self) -> tuple[Mode, ...]:
        system, L = self.model.system, self.plan.L
        return (
            Spectrum(charpoly(system.A + L @ sensors(system, self.plan.signals)[0]), system.region).modes if L else ()
        )

    @cached_property
    def bounds(self) -> tuple[tuple[fmpq, ...], ...] | None:
        return start_bounds(self.model.system, self.controller) if self.plan.L else None

    @cached_property
    def doubles(self) -> LinearController:
        """With the exact values of the doubles that every export holds."""
        return self.controller.converted(lambda matrix: deployed(matrix, None))

    @property
    def is_truly_stable(self) -> bool:
        """Whether the loop is proved stable around the continuous plant too, if the model is a rounded sampling."""
        return not self.model.rounded_digits or bool(self.analysis.stable)

    @cached_property
    def stable_as_doubles(self) -> bool:
        return self.doubles.loop(self.model.system).stable
