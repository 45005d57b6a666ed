"""The roots of a rational polynomial, each proved stable or not."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import prod

from flint import fmpq_poly

from .._algebra.numbers.roots import Root, irreducible_factors, roots_of
from .._algebra.numbers.stability_region import HiddenRegion, Region, Side


@dataclass(frozen=True)
class Mode:
    """A zero or a pole. One on the boundary is unstable."""

    root: Root
    multiplicity: int
    side: Side

    @property
    def stable(self) -> bool:
        return self.side is Side.INSIDE


@dataclass(frozen=True)
class UnstableFactor:
    """An irreducible factor, and those of its roots that are unstable: at least one."""

    polynomial: fmpq_poly
    multiplicity: int
    roots: tuple[Root, ...]

    @property
    def straddles(self) -> bool:
        """Whether it has stable roots too, which no rational computation can separate from the others."""
        return len(self.roots) < self.polynomial.degree()


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A monic polynomial, seen against a region. "Stable" means inside that region, even if it is a `HiddenRegion`.

    The roots `on_boundary` count as being there, because the polynomial is rounded too coarsely to tell their side.
    """

    polynomial: fmpq_poly
    region: Region | HiddenRegion
    on_boundary: frozenset[Root] = frozenset()

    def _side(self, root: Root) -> Side:
        return Side.BOUNDARY if root in self.on_boundary else self.region.side(root)

    @cached_property
    def _factors(self) -> list[tuple[fmpq_poly, int]]:
        return irreducible_factors(self.polynomial)

    @cached_property
    def modes(self) -> tuple[Mode, ...]:
        """All the distinct roots."""
        return tuple(Mode(z, count, self._side(z)) for f, count in self._factors for z in roots_of(f))

    @cached_property
    def unstable_factors(self) -> tuple[UnstableFactor, ...]:
        # Routh's test spares the stable factors the cost of isolating their roots.
        return tuple(
            UnstableFactor(f, count, tuple(z for z in roots_of(f) if self._side(z) is not Side.INSIDE))
            for f, count in self._factors
            if not self.region.holds_all_roots(f) or (self.on_boundary and self.on_boundary & set(roots_of(f)))
        )

    @property
    def unstable(self) -> tuple[Mode, ...]:
        return tuple(Mode(z, f.multiplicity, self._side(z)) for f in self.unstable_factors for z in f.roots)

    @property
    def unstable_count(self) -> int:
        """With multiplicity."""
        return sum(len(f.roots) * f.multiplicity for f in self.unstable_factors)

    def unstable_part(self, with_straddling: bool) -> fmpq_poly:
        """The product of the wholly unstable factors, and of the straddling ones if asked."""
        factors = (f for f in self.unstable_factors if with_straddling or not f.straddles)
        return prod((f.polynomial**f.multiplicity for f in factors), start=fmpq_poly([1]))
