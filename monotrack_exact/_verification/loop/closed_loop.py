"""A plant under a gain, reduced to matrices that carry everything the outputs can see."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..._algebra.linear.charpoly import updated_charpoly
from ..._algebra.linear.krylov import horner_terms
from ..._algebra.linear.matrix import Matrix, Scalar, hstack, vstack
from ..._algebra.linear.rational import QQ
from ..._algebra.named_roots.product_form import RealMatrix, rational_base
from ..._algebra.numbers.roots import Root
from ..._geometry.spectrum import Mode, Spectrum
from ..._geometry.system import System
from ..._progress import stage
from .enclosures import stability_in_balls
from .stability import is_stable


class Readout(NamedTuple):
    """The signals `rows` · x + `levels`, where x' = `dynamics` x starts at `state`. The modes `absent` cancel."""

    rows: Matrix
    dynamics: Matrix
    state: RealMatrix
    levels: Matrix | None = None
    absent: tuple[Root, ...] = ()


@dataclass(frozen=True, eq=False)
class ClosedLoop(ABC):
    """The error of the loop u = F x + G r is ε = `output` η, where η' = `dynamics` η and η = `coordinates` (x − x_ss).

    `closed_loop` chooses the kind that suits F.
    """

    system: System
    F: RealMatrix

    @property
    @abstractmethod
    def dynamics(self) -> Matrix: ...

    @property
    @abstractmethod
    def output(self) -> Matrix: ...

    @property
    @abstractmethod
    def coordinates(self) -> RealMatrix: ...

    @property
    @abstractmethod
    def stable(self) -> bool: ...

    @property
    @abstractmethod
    def poles(self) -> tuple[Mode, ...]:
        """The distinct eigenvalues of A + BF."""

    @property
    @abstractmethod
    def rational_part(self) -> tuple[Matrix, Matrix]:
        """Rational S and M with (A + BF) S = S M, where M has every pole but the conjugates of the roots F names."""

    @abstractmethod
    def steady_state(self, G: RealMatrix) -> tuple[Matrix, Matrix]:
        """Return the rational X and U with x_ss = X r and u_ss = U r, for a stable loop and a G that tracks."""

    @abstractmethod
    def tracks(self, G: RealMatrix, annihilators: list[list[Scalar]]) -> bool:
        """Whether the gain from r to y at DC is the identity, given a polynomial that annihilates each output."""

    @abstractmethod
    def errors(self, G: RealMatrix, x0: Matrix, r: Matrix) -> Readout:
        """Return y − r from the state x0."""

    @abstractmethod
    def inputs(self, G: RealMatrix, x0: Matrix, r: Matrix) -> Readout:
        """Return u from the state x0."""

    @cached_property
    def error_integrals(self) -> RealMatrix:
        """N = (C + DF)(A + BF − DC)⁻¹, whose product with x − x_ss has the error as its derivative or difference."""
        rows = self.dynamics.shifted(self.system.dc).T.divide(self.output.T).T
        return rows @ self.coordinates

    def matrices(self, G: RealMatrix) -> list[RealMatrix]:
        """Return A + BF, BG, C + DF and DG: the system from r to y, in the plant's own states."""

        def times(left: Matrix, gain: RealMatrix) -> RealMatrix:
            return left @ (rational_base(gain) if left.is_zero() else gain)

        system, F = self.system, self.F
        return [times(system.B, F) + system.A, times(system.B, G), times(system.D, F) + system.C, times(system.D, G)]


@dataclass(frozen=True, eq=False)
class PlainLoop(ClosedLoop):
    """η is x − x_ss itself. The loop may be unstable, and need not track."""

    F: Matrix

    @cached_property
    def dynamics(self) -> Matrix:
        return self.system.A + self.system.B @ self.F

    @cached_property
    def output(self) -> Matrix:
        return self.system.C + self.system.D @ self.F

    @cached_property
    def coordinates(self) -> Matrix:
        return QQ.identity(self.system.n)

    @cached_property
    def stable(self) -> bool:
        system = self.system
        verdict = None if self.F.rational else stability_in_balls(system, self.F)
        return is_stable(system.A, system.region, (system.B, self.F)) if verdict is None else verdict

    @cached_property
    def poles(self) -> tuple[Mode, ...]:
        stage("Computing the poles")
        return Spectrum(updated_charpoly(self.system.A, self.system.B, self.F), self.system.region).modes

    @property
    def rational_part(self) -> tuple[Matrix, Matrix]:
        return self.coordinates, self.dynamics

    def steady_state(self, G: RealMatrix) -> tuple[Matrix, Matrix]:
        stage("Computing the steady state")
        X = -self.dynamics.shifted(self.system.dc).divide(self.system.B @ G.expand())
        return X, self.F @ X + G.expand()

    def tracks(self, G: RealMatrix, annihilators: list[list[Scalar]]) -> bool:
        system, pushed = self.system, self.system.B @ G.expand()
        missing = system.field.identity(system.p) - system.D @ G.expand()
        for j, polynomial in enumerate(annihilators):
            # h π(A) = 0 makes h (sI − A)⁻¹ a polynomial over π(s), so no system of order n is solved.
            terms = horner_terms(self.output.row(j), polynomial[1:], self.dynamics) if polynomial[1:] else []
            numerator = sum((term * system.dc**k for k, term in enumerate(terms)), system.field.zeros(1, system.n))
            if numerator @ pushed != missing.row(j) * sum(c * system.dc**k for k, c in enumerate(polynomial)):
                return False
        return True

    def errors(self, G: RealMatrix, x0: Matrix, r: Matrix) -> Readout:
        return self.pushed(G.expand() @ r, x0, r)[0]

    def inputs(self, G: RealMatrix, x0: Matrix, r: Matrix) -> Readout:
        return self.pushed(G.expand() @ r, x0, r)[1]

    def pushed(self, push: Matrix, x0: Matrix, r: Matrix) -> tuple[Readout, Readout]:
        """Return y − r and u under u = F x + `push`."""
        errors = self._driven(hstack(self.output, self.system.D @ push - r), push, x0)
        return errors, errors._replace(rows=hstack(self.F, push))

    def _driven(self, rows: Matrix, push: Matrix, x0: Matrix) -> Readout:
        """Return the `rows` on (x; 1). With the constant 1 as one more state, no steady state has to exist."""
        constant = QQ.from_rows([[0] * self.system.n + [self.system.dc]])
        return Readout(rows, vstack(hstack(self.dynamics, self.system.B @ push), constant), vstack(x0, QQ.identity(1)))
