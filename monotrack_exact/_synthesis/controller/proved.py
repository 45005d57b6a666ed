"""A controller that has passed its proof, and the figures that belong to it. Each is computed when first asked for."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from flint import fmpq

from ..._algebra.linear.charpoly import charpoly
from ..._geometry.spectrum import Mode, Spectrum
from ..._plant.model import Model
from ..._verification.bounds.rounding import deployed
from ..._verification.controller.proof import certify_controller
from ..._verification.controller.realisation import Realisation, sensors
from ..._verification.controller.unknown_start import start_bounds
from ..._verification.loop.law import Law
from ..._verification.loop.unrounded import true_stability
from ..._verification.margins.loop_margins import LoopMargins
from .assembly import Gain, Plan, assembled

Limits: TypeAlias = tuple[tuple[fmpq, fmpq], ...]
"""The least and the greatest value of each input."""


@dataclass(frozen=True, eq=False)
class ProvedController:
    """`design` is the exact law u = F x + G r, and `gain` is that law, or a rounding of it if it is irrational.

    The identities of the proof are checked for `gain`. They hold for every law that is stable and tracks, and the
    controller's own poles do not depend on the law, so the controller of `design` itself has the same properties.
    """

    model: Model
    design: Law
    gain: Gain
    plan: Plan
    limits: Limits | None
    realisation: Realisation

    @staticmethod
    def of(model: Model, design: Law, gain: Gain, plan: Plan, limits: Limits | None) -> ProvedController:
        realisation = assembled(model.system, gain, plan)
        certify_controller(model.system, gain.F, gain.G, realisation, list(plan.rates))
        return ProvedController(model, design, gain, plan, limits, realisation)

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
        return start_bounds(self.model.system, self.realisation) if self.plan.L else None

    @cached_property
    def doubles(self) -> Realisation:
        """With the exact values of the doubles that every export holds."""
        return self.realisation.converted(lambda matrix: deployed(matrix, None))

    @cached_property
    def margins(self) -> LoopMargins:
        return LoopMargins.of(self.realisation.law(self.model.system))

    @cached_property
    def is_truly_stable(self) -> bool:
        """Whether the loop is proved stable around the continuous plant too, if the model is a rounded sampling."""
        return bool(true_stability(self.model, self.realisation.law(self.model.system).loop.F, as_rounded=True))

    @cached_property
    def stable_as_doubles(self) -> bool:
        return self.doubles.law(self.model.system).loop.stable
