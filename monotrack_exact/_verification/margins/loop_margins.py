"""The margins of a controller at each of the plant's inputs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from flint import fmpq

from ..._algebra.numbers.balls import precisions
from ..._geometry.system import System
from ..._limits import ROUNDED_DIGITS
from ..._progress import stage
from ..loop.controller import LinearController
from .sensitivity import Sensitivity, SensitivityMatrix

HEALTHY_DISK = fmpq(1, 2)
"""The disk margin below which a loop is called fragile."""
_MOST_DIGITS = 160
_GUARD_DIGITS = 10
"""A disk margin must be so many powers of 10 above the rounding of the gain."""


@dataclass(frozen=True, eq=False)
class LoopMargins:
    """The margins of a rational `controller` around the plant `system`.

    A loop `is_refuted` if it is unstable around the continuous plant, whatever it is around the rounded `system`.
    """

    system: System
    controller: LinearController
    is_refuted: bool = False

    @staticmethod
    def of(plant: System, controller: LinearController) -> LoopMargins:
        """Return the margins. An irrational gain is rounded, to more digits if the rounding would show in them."""
        for digits in precisions(ROUNDED_DIGITS, _MOST_DIGITS):
            margins = LoopMargins(plant, controller.made_rational(digits))
            if margins.controller is controller:
                break
            least = fmpq(10) ** (_GUARD_DIGITS - digits)
            if margins.sensitivities:
                if all(sensitivity.disk > least for sensitivity in margins.sensitivities):
                    break
            elif not controller.loop(plant).stable:  # so it is not the rounding that made the loop unstable
                break
        return margins

    @property
    def digits(self) -> int | None:
        """The digits to which an irrational gain was rounded."""
        return self.controller.digits

    @cached_property
    def sensitivities(self) -> list[Sensitivity] | None:
        """The sensitivity at each input, which has its margins, or None if the loop is unstable."""
        stage("Cutting the loop at each input")
        if self.is_refuted or not self._matrix.is_stable:
            return None
        return self._matrix.diagonal

    @cached_property
    def _matrix(self) -> SensitivityMatrix:
        if self.controller.is_gain and len(self.controller.signals) == self.system.n:
            return SensitivityMatrix.of_gain(self.system, self.controller.F.expand())
        return SensitivityMatrix.of_return_system(self.controller.return_system(self.system))

    @cached_property
    def joint_disk(self) -> fmpq | None:
        """A proved lower bound on the disk margin when all inputs change at once, or None past the limit of work."""
        if not self.sensitivities:
            return fmpq(0)
        from .joint_disk import joint_disk_margin

        return joint_disk_margin(self._matrix)

    @property
    def sensitivities_to_draw(self) -> list[Sensitivity]:
        """The sensitivity at each input, also of an unstable loop."""
        return self._matrix.diagonal

    @property
    def weakest(self) -> int:
        """The input with the least disk margin, of a stable loop."""
        disks = [sensitivity.disk.mid() for sensitivity in self.sensitivities or ()]
        return disks.index(min(disks))
