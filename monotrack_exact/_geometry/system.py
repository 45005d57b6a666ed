"""Four matrices and a time base."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from .._algebra.linear.matrix import Field, Matrix, Scalar, complement, hstack, vstack
from .._algebra.numbers.stability_region import Region


@dataclass(frozen=True)
class System:
    """x' = A x + B u, y = C x + D u, where x' is the derivative or the next state. The matrices share one field."""

    A: Matrix
    B: Matrix
    C: Matrix
    D: Matrix
    discrete: bool = False

    @property
    def n(self) -> int:
        return self.A.nrows

    @property
    def m(self) -> int:
        return self.B.ncols

    @property
    def p(self) -> int:
        return self.C.nrows

    @property
    def field(self) -> Field:
        return self.A.field

    @property
    def region(self) -> Region:
        """Where the stable modes lie."""
        return Region.DISC if self.discrete else Region.HALF_PLANE

    @property
    def dc(self) -> int:
        """The mode of a constant signal."""
        return int(self.discrete)

    def over(self, field: Field) -> System:
        if all(matrix.field == field for matrix in (self.A, self.B, self.C, self.D)):
            return self
        return System(self.A.over(field), self.B.over(field), self.C.over(field), self.D.over(field), self.discrete)

    def pencil(self, s: Scalar) -> Matrix:
        """Return P(s) = [A − sI, B; C, D], for s in the system's field."""
        return self._pencil_at_zero - self.field.sparse(*self._pencil_at_zero.shape, {(i, i): s for i in range(self.n)})

    @cached_property
    def _pencil_at_zero(self) -> Matrix:
        return vstack(hstack(self.A, self.B), hstack(self.C, self.D))

    def equilibria(self) -> tuple[Matrix, Matrix]:
        """For a system that can hold every reference r, return R and N: it does so at (x; u) = R r + N g, for any g."""
        pencil = self.pencil(self.dc)
        return pencil.divide(vstack(self.field.zeros(self.n, self.p), self.field.identity(self.p))), pencil.kernel()

    def with_outputs(self, outputs: Sequence[int]) -> System:
        return replace(self, C=self.C.rows(outputs), D=self.D.rows(outputs))

    def without_output(self, output: int) -> System:
        return self.with_outputs(complement([output], self.p))

    def with_inputs(self, inputs: Sequence[int]) -> System:
        return replace(self, B=self.B.columns(inputs), D=self.D.columns(inputs))

    def with_feedback(self, F: Matrix) -> System:
        """Return the system under u = F x + v."""
        return replace(self, A=self.A + self.B @ F, C=self.C + self.D @ F)

    def extended(self, order: int) -> System:
        """Add states z with z' = v, for further inputs v. A gain on (x; z) is then a controller of that order."""
        if not order:
            return self

        def padded(matrix: Matrix, rows: int) -> Matrix:
            wider = hstack(matrix, self.field.zeros(matrix.nrows, order))
            return vstack(wider, self.field.zeros(rows, wider.ncols))

        driven = hstack(self.field.zeros(order, self.m), self.field.identity(order))
        A, B = padded(self.A, order), vstack(padded(self.B, 0), driven)
        return System(A, B, padded(self.C, 0), padded(self.D, 0), self.discrete)

    def dual(self) -> System:
        return System(self.A.T, self.C.T, self.B.T, self.D.T, self.discrete)
