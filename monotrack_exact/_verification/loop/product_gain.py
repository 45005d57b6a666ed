"""Checks, exactly, the factors of an irrational gain F = F1 + W (L V)⁻¹ L, and reduces its loop to rational matrices.

On ker L the gain is the rational F1. If ker L is invariant under A1 = A + B F1 and invisible at the outputs, the loop
modulo ker L, in the basis V, is rational. Every step is an identity modulo a minimal polynomial or a proof in balls
that something is not zero. The factors are a witness only: nothing about them is taken on trust.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from ..._algebra.linear.charpoly import charpoly
from ..._algebra.linear.matrix import Matrix, Scalar, hstack, vstack
from ..._algebra.linear.rational import QQ
from ..._algebra.linear.subspace import Subspace
from ..._algebra.named_roots.product_form import ProductForm, RealMatrix
from ..._algebra.named_roots.root_rows import RootBlock
from ..._algebra.numbers.balls import refine
from ..._errors import ProofFailed
from ..._geometry.spectrum import Mode, Spectrum
from ..._geometry.system import System
from ..._progress import stage
from .closed_loop import ClosedLoop, Readout
from .stability import is_stable


@dataclass(frozen=True, eq=False)
class ProductLoop(ClosedLoop):
    """η is the state modulo ker L, in the basis V. Any question raises ProofFailed if F does not fit the system.

    The eigenvalues of A + BF are those of `dynamics`, those of `hidden_dynamics`, and `hidden_roots`.
    """

    F: ProductForm

    @cached_property
    def _base(self) -> System:
        return self.system.with_feedback(self.F.base)

    @cached_property
    def hidden(self) -> Subspace:
        """The largest rational subspace of ker L."""
        return _checked_kernel(self._base, self.F)

    @cached_property
    def _quotient(self) -> tuple[Matrix, Matrix]:
        F, equations = self.F, self.hidden.equations
        if (dynamics := (equations @ F.V).solve(equations @ (self._base.A @ F.V + self.system.B @ F.W))) is None:
            raise _failure("V is not invariant modulo ker L")
        return dynamics, self._base.C @ F.V + self.system.D @ F.W

    @property
    def dynamics(self) -> Matrix:
        return self._quotient[0]

    @property
    def output(self) -> Matrix:
        return self._quotient[1]

    @cached_property
    def coordinates(self) -> ProductForm:
        size = self.F.V.ncols
        return replace(self.F, base=QQ.zeros(size, self.system.n), W=QQ.identity(size))

    @cached_property
    def hidden_dynamics(self) -> Matrix:
        return self.hidden.restrict(self._base.A)

    @cached_property
    def hidden_roots(self) -> tuple[Mode, ...]:
        """The conjugates of the roots that L names."""
        return tuple(
            Mode(root, len(block.coefficients), self.system.region.side(root))
            for block in self.F.L.blocks
            for root in block.roots[0].siblings()
            if root not in block.roots
        )

    @cached_property
    def stable(self) -> bool:
        blocks = self.dynamics, self.hidden_dynamics
        return all(mode.stable for mode in self.hidden_roots) and all(is_stable(x, self.system.region) for x in blocks)

    @cached_property
    def poles(self) -> tuple[Mode, ...]:
        stage("Computing the poles")
        polynomial = charpoly(self.dynamics) * charpoly(self.hidden_dynamics)
        merged = {mode.root: mode for mode in Spectrum(polynomial, self.system.region).modes}
        for mode in self.hidden_roots:
            before = merged[mode.root].multiplicity if mode.root in merged else 0
            merged[mode.root] = Mode(mode.root, before + mode.multiplicity, mode.side)
        return tuple(merged.values())

    @cached_property
    def rational_part(self) -> tuple[Matrix, Matrix]:
        hidden = self.F.L.closure().kernel()
        S, pushed = hstack(hidden, self.F.V), hstack(QQ.zeros(self.system.n, hidden.ncols), self.system.B @ self.F.W)
        return S, S.divide(self._base.A @ S + pushed)

    def errors(self, G: RealMatrix, x0: Matrix, r: Matrix) -> Readout:
        return Readout(self.output, self.dynamics, self.coordinates @ (x0 - self.steady_state(G)[0] @ r))

    def inputs(self, G: RealMatrix, x0: Matrix, r: Matrix) -> Readout:
        """Return u from the state x0. The loop is the rational system under F1, which η drives through B W."""
        F, n, size = self.F, self.system.n, self.F.V.ncols
        X, U = self.steady_state(G)
        dynamics = vstack(hstack(self._base.A, self.system.B @ F.W), hstack(QQ.zeros(size, n), self.dynamics))
        away = x0 - X @ r
        poles = {pole.root for pole in self.poles}
        state = ProductForm(vstack(away, QQ.zeros(size, 1)), QQ.selector(n + size, range(n, n + size)), F.L, F.V, away)
        return Readout(hstack(F.base, F.W), dynamics, state, U @ r, tuple(z for z in F.L.roots if z not in poles))

    def tracks(self, G: RealMatrix, annihilators: list[list[Scalar]]) -> bool:
        """Whether G = U − F X for a pair (X, U) that has the output I and is at rest modulo `hidden`."""
        if not isinstance(G, ProductForm) or (G.W, G.L, G.V) != (self.F.W, self.F.L, self.F.V):
            return False
        X, U, drift = self._near_rest(G)
        return self.hidden.contains(drift) and QQ.identity(self.system.p) == self.system.C @ X + self.system.D @ U

    def steady_state(self, G: RealMatrix) -> tuple[Matrix, Matrix]:
        stage("Computing the steady state")
        assert isinstance(G, ProductForm)
        X, U, drift = self._near_rest(G)
        shift = -self.hidden.basis @ self.hidden_dynamics.shifted(self.system.dc).divide(drift.rows(self.hidden.free))
        return X + shift, U + self.F.base @ shift

    def _near_rest(self, G: ProductForm) -> tuple[Matrix, Matrix, Matrix]:
        """Return the X and U of G = U − F X, and how fast the state X drifts under the input U."""
        X = -G.R
        U = G.base + self.F.base @ X
        return X, U, self.system.A.shifted(self.system.dc) @ X + self.system.B @ U


def _checked_kernel(base: System, F: ProductForm) -> Subspace:
    """Return the rational part of ker L, or raise ProofFailed with the first condition that fails under F1."""
    stage("Checking the named roots")
    L = F.L
    _require(QQ.identity(base.n) == F.R and L.nrows == F.V.ncols, "its factors have the wrong form")
    _require(len({block.roots[0].coefficients for block in L.blocks}) == len(L.blocks), "it names a polynomial twice")
    closure = L.closure()
    outer, hidden = Subspace.kernel_of(L.rational), Subspace.kernel_of(closure)
    _require(hidden.codimension == closure.nrows, "the rows of L are dependent")
    _require(outer.is_invariant(base.A) and hidden.is_invariant(base.A), "ker L is not invariant")
    _require(
        all(_are_eigenrows(block, base.A, outer) for block in L.blocks), "the rows of L do not belong to its roots"
    )
    _require(outer.on_basis(base.C).is_zero(), "the outputs see ker L")
    refine(F.balls, "prove that L V is invertible")
    return hidden


def _are_eigenrows(block: RootBlock, A: Matrix, outer: Subspace) -> bool:
    """Whether, on `outer`, (A − z)^e annihilates each of the block's e rows, for every root z of its polynomial.

    The rows for all those z are independent and fill an invariant space, so those for one z span its eigenspace there.
    """
    restricted = outer.restrict(A)
    for coefficients in block.coefficients:
        row = outer.on_basis(coefficients)
        for _ in block.coefficients:
            row = row @ restricted - block.times_root(row)
        if not row.is_zero():
            return False
    return len(set(block.roots)) == len(block.roots) and all(z.conjugate in block.roots for z in block.roots)


def _require(condition: bool, reason: str) -> None:
    if not condition:
        raise _failure(reason)


def _failure(reason: str) -> ProofFailed:
    return ProofFailed("On this plant, the gain in named roots", reason)
