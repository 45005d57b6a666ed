"""The few figures that tell whether a design is fit for use. Each is computed when it is first asked for."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import isfinite
from typing import Literal, NamedTuple

from flint import arb

from ..._algebra.linear.rational import height_bits
from ..._algebra.named_roots.product_form import rounded
from ..._algebra.numbers.roots import Root
from ..._limits import ROUNDED_DIGITS
from ..._plant.model import Model
from ..analysis import VISIBLE_OVERSHOOT, LoopAnalysis
from ..loop.controller import LinearController
from ..margins.loop_margins import HEALTHY_DISK
from ..margins.sensitivity import Sensitivity
from ..response.between_samples import Enclosure
from ..response.shapes import Shape
from ..response.step_metrics import StepMetrics

MOST_STATES_FOR_PEAKS = 20
MOST_STATES_PROVED = 60
_MOST_WORK = 10**7
"""For proved margins: the inputs, times the square of the states, times the bits of the longest entry."""


class Weakest(NamedTuple):
    """The input with the least disk margin. With no `sensitivity` it is an estimate. F had these `digits`."""

    input: int
    disk: arb
    sensitivity: Sensitivity | None = None
    digits: int | None = None

    @property
    def is_fragile(self) -> bool:
        return bool(self.disk < HEALTHY_DISK)


@dataclass(frozen=True, eq=False)
class DesignFigures:
    """The `analysis` is of the unit step of a stable gain that tracks. What is too costly to prove is estimated."""

    analysis: LoopAnalysis

    @staticmethod
    def of(model: Model, gain: LinearController) -> DesignFigures:
        return DesignFigures(LoopAnalysis.of_unit_step(model, gain))

    @property
    def model(self) -> Model:
        return self.analysis.model

    @cached_property
    def weakest(self) -> Weakest | None:
        """The input with the least margin. None if the loop is too large for a proof, and floating point fails."""
        system, F = self.model.system, self.analysis.controller.F.rational
        work = system.m * system.n**2 * max(map(height_bits, (system.A, system.B, F or system.B)))
        is_too_large = system.n > MOST_STATES_PROVED
        if is_too_large or work > _MOST_WORK:
            disks = self._estimated("disks")
            if disks:
                return Weakest(disks.index(min(disks)), arb(min(disks)))
        if is_too_large:
            return None
        margins = self.analysis.margins
        if not margins.sensitivities:
            return None
        sensitivity = margins.sensitivities[margins.weakest]
        return Weakest(margins.weakest, sensitivity.disk, sensitivity, margins.digits)

    @cached_property
    def steps(self) -> list[tuple[Shape, StepMetrics]]:
        """The shape and the figures of each output, or nothing if the loop is too large to prove them in passing."""
        if self.model.system.n > MOST_STATES_FOR_PEAKS:
            return []
        return list(zip(self.analysis.shapes, self.analysis.metrics, strict=True))

    @cached_property
    def peaks(self) -> tuple[list[arb], bool]:
        """The supremum of each |u_i|, and whether those are proved. The list is empty if even estimating fails."""
        n, m = self.model.system.n, self.model.system.m
        estimates = self._estimated("peaks") if n > MOST_STATES_FOR_PEAKS else []
        if not estimates and n <= MOST_STATES_PROVED:
            proved = [peak for peak in self.analysis.peak_inputs if peak is not None]
            if len(proved) == m:
                return proved, True
            estimates = self._estimated("peaks")
        return list(map(arb, estimates)), False

    @cached_property
    def between_samples(self) -> list[Enclosure | None]:
        """The overshoot of each continuous output. Empty unless the plant was sampled."""
        return list(map(held.overshoot, range(self.model.system.p))) if (held := self.analysis.held) else []

    @cached_property
    def outputs_with_intersample_overshoot(self) -> list[int]:
        """The outputs that are proved to go visibly further between the samples than at them."""
        outputs = []
        for j, between in enumerate(self.between_samples):
            if between and between.lower > VISIBLE_OVERSHOOT:
                at_samples = arb(float(self.analysis.metrics[j].overshoot_percent or 0))
                if between.lower - VISIBLE_OVERSHOOT > at_samples:
                    outputs.append(j)
        return outputs

    @property
    def ringing(self) -> tuple[list[Root], bool]:
        """The hidden poles that turn most in one sample, slowest first, and whether they are zeros of the plant."""
        zeros = {zero.root for zero in self.model.structure.zeros.modes}
        parts = {pole.root: pole.root.rounded(6) for pole in self.analysis.loop.poles}
        ranked = sorted((z for z in parts if parts[z][1] >= 0), key=lambda z: -(parts[z][0] ** 2) - parts[z][1] ** 2)
        turning = [z for z in ranked if parts[z][0] < 0] or [z for z in ranked if parts[z][1]]
        hidden = [z for z in turning if z in zeros]
        return hidden or turning, bool(hidden)

    def _estimated(self, figure: Literal["disks", "peaks"]) -> list[float]:
        from ..._algebra.floats import proposing
        from ..margins.estimates import FloatLoop

        with proposing():
            gain = self.analysis.controller.converted(lambda matrix: rounded(matrix, ROUNDED_DIGITS))
            loop = FloatLoop(self.model.system, gain, self.analysis.step.reference)
            values = (loop.disks() if figure == "disks" else loop.peaks()).tolist()[: self.model.system.m]
            return values if loop.growth() < 0 and all(map(isfinite, values)) else []
        return []
