"""A plant with its parameters as symbols, and its geometry, which follows the choices made at the nominal values."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from random import Random

from flint import acb_mat, ctx, fmpq, fmpq_poly

from ..._algebra.functions.formula_field import FormulaField, monic_factors, names_in, value_at
from ..._algebra.functions.parts import Factor, number_at, with_parts
from ..._algebra.functions.rational_functions import RationalFunction
from ..._algebra.functions.region_conditions import NoCondition
from ..._algebra.linear.krylov import apply_polynomial
from ..._algebra.linear.matrix import Field, Matrix, Scalar, vstack
from ..._algebra.linear.polynomials import multiplied
from ..._algebra.linear.rational import QQ
from ..._algebra.linear.subspace import Subspace
from ..._algebra.numbers.balls import certified_pivots
from ..._algebra.numbers.stability_region import HiddenRegion, Region, Side
from ..._errors import notice
from ..._geometry.nulling import OutputNulling
from ..._geometry.quotient import Quotient
from ..._geometry.spectrum import Spectrum
from ..._geometry.structure import Structure
from ..._geometry.system import System
from ..._plant.model import Model
from ..._wording import listed, spelt
from .records import fresh

_MOST_NAMED = 12
"""Of more parameters, a message names the first ten."""


class SpecialCase(Exception):
    """The nominal values of these parameters are not typical of those around them."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = frozenset(names)


def how_to_fix(model: Model, names: Iterable[str]) -> str:
    """Name some parameters, and the way to fix them."""
    chosen = [name for name in model.symbols if name in set(names)]
    shown = listed(chosen if len(chosen) <= _MOST_NAMED else [*chosen[:10], f"{len(chosen) - 10} more"])
    return f"{shown} with {spelt('--set NAME=VALUE', 'plant.with_parameters(name=value)')}"


def announce_special(model: Model, special: Collection[str]) -> None:
    """Give the notice that these parameters are held at their nominal values."""
    values = listed(f"{name} = {model.nominal[name]}" for name in model.symbols if name in special)
    notice(
        f"The nominal plant is a special case: its structure changes away from {values}, so the answer is for "
        f"{'those values' if len(special) > 1 else 'that value'} only."
    )


def system_with(model: Model, values: Mapping[str, Scalar], field: Field) -> System:
    """Return the system with these values for some parameters, of which its entries must be rational functions."""
    known: dict[str, Scalar] = {**model.nominal, **values}
    moved, needed = set(values), {name for formula in model.formulas.values() for name in formula.names}
    for name, definition in reversed(list(model.definitions.items())):
        if name in needed:
            needed |= definition.names
    for name, definition in model.definitions.items():
        if name in needed and definition.names & moved:
            known[name] = definition.evaluate(known)
            moved.add(name)
    entries = {place: entry.evaluate(known) for place, entry in model.formulas.items() if entry.names & moved}
    return model.with_entries(entries, field)


def special_parameters(model: Model, pinned: Collection[str]) -> frozenset[str]:
    """Return further parameters that must keep their nominal values for the plant to keep its nominal structure.

    The structure at arbitrary values is only a guess at the generic one: `ParametricNulling` checks it.
    """
    random, symbols = Random(0), [name for name in model.symbols if name not in pinned]
    moved = {name: model.nominal[name] + fmpq(random.randrange(1, 2**16), 65537) for name in symbols}

    def keep_structure(names: Sequence[str]) -> bool:
        elsewhere = OutputNulling(system_with(model, {name: moved[name] for name in names}, QQ))
        return signature(elsewhere) == signature(model.structure)

    if not moved or keep_structure(symbols):
        return frozenset()
    free: list[str] = []
    for name in sorted(symbols, key=lambda name: not model.nominal[name]):  # a zero is the likeliest culprit
        if keep_structure([*free, name]):
            free.append(name)
    return frozenset(symbols).difference(free)


def signature(nulling: OutputNulling) -> tuple[object, ...]:
    return nulling.infinite_orders, nulling.v_star.dimension, nulling.r_star_dimension


@dataclass(frozen=True, eq=False)
class ZeroFactor:
    """A monic factor of the zero polynomial, its multiplicity, and its roots at the nominal values."""

    polynomial: list[RationalFunction]
    times: int
    zeros: Spectrum

    @property
    def is_mixed(self) -> bool:
        """Whether it has both stable and unstable roots."""
        return 0 < self.zeros.unstable_count < len(self.polynomial) - 1

    def named(self, index: str, taken: Collection[str]) -> Factor:
        """Name the factor with fewer roots: of two roots, the unstable one."""
        unstable = self.zeros.unstable_count
        stable = len(self.polynomial) - 1 - unstable
        is_stable = stable < unstable or stable == unstable > 1
        count = stable if is_stable else unstable
        prefix = f"b{index}_" if index else "b"
        names = [f"z{index}"] if count == 1 else [f"{prefix}{k + 1}" for k in range(count)]
        region, edge = self.zeros.region, None
        if isinstance(region, HiddenRegion):
            if barred := [mode.root for mode in self.zeros.unstable if mode.side is Side.BARRED]:
                if any(replace(region, damping=None).side(root) is Side.INSIDE for root in barred):
                    raise NoCondition(self.polynomial)  # roots are named in the order of their decay
                edge = region.decay
            region = region.stability
        own = tuple(fresh(name, taken) for name in names)
        return Factor(own, tuple(self.polynomial), is_stable, region is Region.DISC, edge)


@dataclass(frozen=True, eq=False)
class ParametricNulling(OutputNulling):
    """The geometry over Q(parameters), with the pivots and inputs of `nominal`, so that it is finite there."""

    nominal: Structure
    values: Mapping[str, fmpq]

    @staticmethod
    def of(model: Model, nominal: Structure, names: Collection[str], field: FormulaField) -> ParametricNulling:
        system = system_with(model, {name: field.symbol(name) for name in names}, field)
        return ParametricNulling(system, nominal, {name: model.nominal[name] for name in names})

    @cached_property
    def v_star(self) -> Subspace:
        return self._like(super().v_star, self.nominal.v_star)

    @cached_property
    def steering_inputs(self) -> tuple[int, ...]:
        return self.nominal.steering_inputs

    @cached_property
    def r_star(self) -> Subspace:
        return self._like(super().r_star, self.nominal.r_star)

    @cached_property
    def quotient(self) -> Quotient:
        """The system modulo R* and those factors of the zero polynomial that are stable at the nominal values."""
        hidden, nominal = self.v_star, self.nominal.quotient.hidden
        if self.visible_factors:
            rows = self._zero_rows([factor.polynomial for factor in self.visible_factors for _ in range(factor.times)])
            hidden = Subspace.kernel_of(vstack(hidden.equations, rows @ self.zero_coordinates))
        if hidden.dimension == nominal.dimension:
            hidden = self._like(hidden, nominal)
        return Quotient(self.system, hidden, self.steering_inputs)

    @cached_property
    def visible_factors(self) -> list[ZeroFactor]:
        """The irreducible factors of the zero polynomial that have an unstable root at the nominal values."""
        assert isinstance(self.system.field, FormulaField)
        visible = []
        characteristic = self.zero_map.charpoly() if self.nominal.zeros.unstable_factors else []
        for factor, times in monic_factors(characteristic, self.system.field):
            zeros = Spectrum(fmpq_poly([value_at(c, self.values) for c in factor]), self.nominal.zeros.region)
            if zeros.unstable_factors:
                visible.append(ZeroFactor(factor, times, zeros))
        return visible

    def hiding(self, parts: Sequence[Factor]) -> Subspace:
        """Return V*_g, given a part for each factor that has stable and unstable roots.

        The stable factor g kills the rows of the stable zeros, so among the rows of g(Z) are those that V*_g needs.
        """
        field, blocks, parted, avoided = self.system.field, [], iter(parts), set[int]()
        assert isinstance(field, FormulaField)
        for factor in self.visible_factors:
            rows = self._zero_rows([factor.polynomial] * factor.times)
            if factor.is_mixed:
                stable = multiplied([next(parted).stable_factor(field)] * factor.times)
                images = apply_polynomial(rows, stable, self.zero_map)
                chosen = self._independent(images.T, parts, factor.zeros.unstable_count * factor.times)
                # In the other columns the images are invariant even for a free z, which keeps the formula short.
                avoided |= {j for j, x in enumerate((rows.rows(chosen) @ self.zero_coordinates).T.tolist()) if any(x)}
                rows = images.rows(chosen)
            blocks.append(rows)
        on_v_star = vstack(*blocks) @ self.zero_coordinates
        further = self._independent(on_v_star, parts, on_v_star.nrows, avoided)
        equations, pivots = vstack(self.v_star.equations, on_v_star), tuple(sorted([*self.v_star.pivots, *further]))
        return Subspace(equations.columns(pivots).divide(equations), pivots)

    def _zero_rows(self, factors: Sequence[Sequence[Scalar]]) -> Matrix:
        rows = self.system.field.identity(self.zero_map.nrows)
        for factor in factors:
            rows = apply_polynomial(rows, factor, self.zero_map)
        return rows.left_kernel()

    def _independent(
        self, matrix: Matrix, parts: Sequence[Factor], count: int, avoided: Collection[int] = ()
    ) -> list[int]:
        """Choose columns that are independent at the nominal values, the shortest first and the `avoided` last."""
        costs = [sum(matrix.field.pivot_cost(x) for x in column if x) for column in matrix.T.tolist()]
        order = sorted(range(matrix.ncols), key=lambda j: (j in avoided, costs[j]))
        with ctx.workprec(512):
            point = with_parts(self.values, parts)
            balls = acb_mat([[number_at(x, point) for x in row] for row in matrix.columns(order).tolist()])
            chosen = certified_pivots(balls)[0]
        if len(chosen) != count:
            raise SpecialCase(name for x in matrix.entries() for name in names_in(x))
        return [order[k] for k in chosen]

    def _like(self, space: Subspace, nominal: Subspace) -> Subspace:
        same_size = space.dimension == nominal.dimension
        equations = space.equations.columns(nominal.pivots).solve(space.equations) if same_size else None
        if equations is None:
            raise SpecialCase(self.values)
        return Subspace(equations, nominal.pivots)
