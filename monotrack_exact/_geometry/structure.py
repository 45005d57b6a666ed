"""What a rational system's geometry says once stability is taken into account: zeros, V*_g, the assumptions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from flint import fmpq_poly

from .._algebra.linear.charpoly import charpoly, restricted_charpoly
from .._algebra.linear.krylov import apply_polynomial, reachable
from .._algebra.linear.matrix import Matrix, vstack
from .._algebra.linear.rational import QQ
from .._algebra.linear.subspace import Subspace
from .._algebra.linear.updated import Updated
from .._algebra.named_roots.root_rows import RootRows, left_eigenrows
from .._progress import stage
from .nulling import OutputNulling
from .quotient import Quotient
from .spectrum import Spectrum

_THIN_RATIO = 8
"""An update of low rank multiplies faster than the full matrix once the matrix is this many times as wide."""


@dataclass(frozen=True, eq=False)
class Structure(OutputNulling):
    """Each part is computed on first use and kept, so one object serves every later question about its system."""

    _restrictions: dict[tuple[int, ...], Structure] = field(default_factory=dict, repr=False)

    def of_outputs(self, outputs: Sequence[int]) -> Structure:
        """Return the structure of the system that has only these outputs."""
        key = tuple(outputs)
        if key == tuple(range(self.system.p)):
            return self
        return self._restrictions.setdefault(key, Structure(self.system.with_outputs(key)))

    @cached_property
    def zeros(self) -> Spectrum:
        """The invariant zeros: the points at which the pencil falls below its normal rank."""
        free = self.r_star_dimension
        stage("Computing the zero polynomial")
        polynomial = charpoly(self.zero_map) if free else restricted_charpoly(self.loop, self.v_star)
        stage("Locating the zeros")
        return Spectrum(polynomial, self.system.region)

    @cached_property
    def uncontrollable(self) -> Spectrum:
        stage("Finding the uncontrollable modes")
        A = self.system.A
        return Spectrum(charpoly(reachable(A, self.system.B).on_quotient(A)), self.system.region)

    @property
    def right_invertible(self) -> bool:
        return len(self.infinite_orders) == self.system.p

    @property
    def stabilizable(self) -> bool:
        if self.right_invertible and not self.zeros.unstable_factors:
            return True  # an uncontrollable mode would be a zero
        return not self.uncontrollable.unstable_factors

    @property
    def zero_at_dc(self) -> bool:
        return not self.zeros.polynomial(self.system.dc)

    @property
    def can_track(self) -> bool:
        """Whether some stabilising feedback takes the outputs to every constant reference."""
        return self.right_invertible and not self.zero_at_dc and self.stabilizable

    @property
    def visible_modes(self) -> int:
        """q = n − dim V*_g: the number of modes that no stabilising feedback can hide from the outputs."""
        return self.v_star.codimension + self.zeros.unstable_count

    @cached_property
    def v_star_g_rows(self) -> RootRows:
        """L, with q independent rows and V*_g = ker L. It has blocks exactly when V*_g is irrational."""
        stage("Finding V*_g")
        Z, zeros = self._zero_action, self.zeros
        straddling = (f for f in zeros.unstable_factors if f.straddles)
        blocks = tuple(left_eigenrows(Z, zeros.polynomial, f.roots, f.multiplicity) for f in straddling)
        rational = self._without_zeros(zeros.unstable_part(with_straddling=False)).equations
        return RootRows(rational, RootRows(QQ.zeros(0, Z.nrows), blocks).mapped(self.on_states).blocks)

    @cached_property
    def quotient(self) -> Quotient:
        """The system modulo the largest rational subspace of V*_g that friends leave invariant."""
        hidden = self._without_zeros(self.zeros.unstable_part(with_straddling=True))
        if self.r_star_dimension and hidden is not self.v_star:  # only then do the pivots affect the gain
            hidden = hidden.well_conditioned()
        return Quotient(self.system, hidden, self.steering_inputs)

    @cached_property
    def _zero_action(self) -> Matrix | Updated:
        """Z, in the form that multiplies rows the faster."""
        thin = _THIN_RATIO * (self.v_star.codimension + len(self.steering_inputs)) < self.v_star.dimension
        return self.loop.restricted(self.v_star) if thin and not self.r_star_dimension else self.zero_map

    def _without_zeros(self, factor: fmpq_poly) -> Subspace:
        """The part of V* that carries R* and every zero except those of a factor coprime to the rest."""
        if factor.degree() == 0:
            return self.v_star
        rows = _left_eigenspace(self._zero_action, factor, self.zeros.polynomial / factor)
        return Subspace.kernel_of(vstack(self.v_star.equations, self.on_states(rows)))


def _left_eigenspace(Z: Matrix | Updated, factor: fmpq_poly, cofactor: fmpq_poly) -> Matrix:
    """The left kernel of factor(Z) is the row space of cofactor(Z): evaluate whichever has the lower degree."""
    identity = QQ.identity(Z.nrows)
    if factor.degree() <= cofactor.degree():
        return apply_polynomial(identity, factor.coeffs(), Z).left_kernel()
    return apply_polynomial(identity, cofactor.coeffs(), Z).rref()[0]
