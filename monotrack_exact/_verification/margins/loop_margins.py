"""The margins of a law at each of the plant's inputs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from flint import fmpq

from ..._algebra.named_roots.product_form import rounded
from ..._algebra.numbers.balls import precisions
from ..._geometry.system import System
from ..._limits import ROUNDED_DIGITS
from ..._progress import stage
from ..loop.law import FixedLaw, Law
from .cut import Cut, cuts, cuts_of_any_loop

HEALTHY_DISK = fmpq(1, 2)
"""The disk margin below which a loop is called fragile."""
_MOST_DIGITS = 160
_GUARD_DIGITS = 10


@dataclass(frozen=True, eq=False)
class LoopMargins:
    """`law` is rational: the given one, or that rounded to `digits`. `system` is the plant alone.

    A loop `is_refuted` if it is unstable around the continuous plant, whatever it is around the rounded `system`.
    """

    system: System
    law: FixedLaw
    digits: int | None = None
    is_refuted: bool = False

    @staticmethod
    def of(law: Law) -> LoopMargins:
        """An irrational law is rounded, to more digits if its margin is so small that the rounding would show."""
        system, F, G = law.loop.system, law.loop.F, law.G
        if law.fixed:
            return LoopMargins(system.without_extension(law.order), law.fixed)
        if F.rational and G.rational:
            return LoopMargins(system, FixedLaw(F.rational, G.rational))
        for digits in precisions(ROUNDED_DIGITS, _MOST_DIGITS):
            found = LoopMargins(system, FixedLaw(F.rational or rounded(F, digits), rounded(G, digits)), digits)
            least = fmpq(10) ** (_GUARD_DIGITS - digits)
            if all(cut.disk > least for cut in found.cuts) if found.cuts else not law.loop.stable:
                break
        return found

    @cached_property
    def cuts(self) -> list[Cut] | None:
        """None if the loop is unstable."""
        stage("Cutting the loop at each input")
        return None if self.is_refuted else cuts(*self.law.at_inputs(self.system), self.law.order)

    @property
    def sensitivities(self) -> list[Cut]:
        """The cuts, also of an unstable loop."""
        return self.cuts or cuts_of_any_loop(*self.law.at_inputs(self.system), self.law.order)

    @property
    def weakest(self) -> int:
        """The input with the least disk margin, of a stable loop."""
        disks = [cut.disk.mid() for cut in self.cuts or ()]
        return disks.index(min(disks))
