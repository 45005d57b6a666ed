"""The margins of a law at each of the plant's inputs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from flint import fmpq

from ..._algebra.numbers.balls import precisions
from ..._geometry.system import System
from ..._limits import ROUNDED_DIGITS
from ..._progress import stage
from ..loop.controller import LinearController
from .sensitivity import Sensitivity, cuts, cuts_of_any_loop

HEALTHY_DISK = fmpq(1, 2)
"""The disk margin below which a loop is called fragile."""
_MOST_DIGITS = 160
_GUARD_DIGITS = 10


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
        """An irrational gain is rounded, to more digits if its margin is so small that the rounding would show."""
        for digits in precisions(ROUNDED_DIGITS, _MOST_DIGITS):
            margins = LoopMargins(plant, controller.made_rational(digits))
            if margins.controller is controller:
                break
            least = fmpq(10) ** (_GUARD_DIGITS - digits)
            if all(cut.disk > least for cut in margins.cuts) if margins.cuts else not controller.loop(plant).stable:
                break
        return margins

    @property
    def digits(self) -> int | None:
        """The digits to which an irrational gain was rounded."""
        return self.controller.digits

    @cached_property
    def cuts(self) -> list[Sensitivity] | None:
        """None if the loop is unstable."""
        stage("Cutting the loop at each input")
        return None if self.is_refuted else cuts(*self.controller.at_inputs(self.system), self.controller.order)

    @property
    def sensitivities(self) -> list[Sensitivity]:
        """The cuts, also of an unstable loop."""
        return self.cuts or cuts_of_any_loop(*self.controller.at_inputs(self.system), self.controller.order)

    @property
    def weakest(self) -> int:
        """The input with the least disk margin, of a stable loop."""
        disks = [cut.disk.mid() for cut in self.cuts or ()]
        return disks.index(min(disks))
