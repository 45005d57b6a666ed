"""The zero-order hold. For z = (x; u) and a held input, z' = M z with M = [A B; 0 0], so exp(M T) = [A_d B_d; 0 I]."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from flint import arb_mat, fmpq

from .._algebra.linear.matrix import Matrix, hstack, vstack
from .._geometry.system import System


@dataclass(frozen=True)
class Hold:
    """A continuous `system`, over any field, whose input is held for each `period`."""

    system: System
    period: fmpq

    @cached_property
    def generator(self) -> Matrix:
        """M T, whose exponential takes z from one sample to the end of its period."""
        return held_input_dynamics(self.system.A, self.system.B) * self.period

    @property
    def output_rows(self) -> Matrix:
        """[C D], which reads the outputs off z."""
        return hstack(self.system.C, self.system.D)

    def transition(self) -> arb_mat:
        """Enclose exp(M T) at the working precision."""
        return self.generator.enclosed().exp()

    def discrete_system(self, exponential: Matrix) -> System:
        """Return the sampled system, given exp(M T) or its first n rows, in whatever approximation."""
        n, m = self.system.n, self.system.m
        top = exponential.rows(range(n))
        return replace(self.system, A=top.columns(range(n)), B=top.columns(range(n, n + m)), discrete=True)


def held_input_dynamics(A: Matrix, B: Matrix) -> Matrix:
    """Return M = [A B; 0 0]."""
    return vstack(hstack(A, B), A.field.zeros(B.ncols, A.ncols + B.ncols))
