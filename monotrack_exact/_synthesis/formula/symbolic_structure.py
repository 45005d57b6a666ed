"""A plant's subspaces and zeros in its parameters, with the conditions under which they are what is shown.

The algorithms are those for numbers, run over a `LocalField`. The nominal values say which zeros are stable.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import TypeVar

from flint import fmpq, fmpq_poly

from ..._algebra.functions.formula_field import Swell, monic_factors, names_in, value_at
from ..._algebra.functions.inequalities import counting_values
from ..._algebra.functions.parts import Factor, with_parts
from ..._algebra.functions.rational_functions import RationalFunction
from ..._algebra.linear.krylov import apply_polynomial, reachable
from ..._algebra.linear.matrix import Matrix, Scalar, vstack
from ..._algebra.linear.subspace import Subspace
from ..._errors import InputError, Undecided
from ..._geometry.nulling import OutputNulling
from ..._geometry.spectrum import Spectrum
from ..._geometry.structure import Structure
from ..._geometry.system import System
from ..._plant.model import Model
from ..._wording import listed, option, spelt
from .derive import MAX_SYMBOLS
from .irrational import Lifting, with_usable_angles
from .local_field import LocalField
from .parameters import SpecialCase, ZeroFactor, announce_special, how_to_fix, signature, system_with
from .scope import SymbolScope

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class SymbolicStructure(OutputNulling):
    """Each part is computed on first use, and only then adds its conditions to the field.

    `point` has the nominal values of the parameters, and of the irrational parts of entries, rounded.
    """

    point: dict[str, fmpq]
    scope: SymbolScope
    _restrictions: dict[tuple[int, ...], SymbolicStructure] = field(default_factory=dict, repr=False)

    @property
    def functions(self) -> LocalField:
        assert isinstance(self.system.field, LocalField)
        return self.system.field

    def of_outputs(self, outputs: Sequence[int]) -> SymbolicStructure:
        """Return the structure of the system that has only these outputs."""
        key = tuple(outputs)
        if key == tuple(range(self.system.p)):
            return self
        return self._restrictions.setdefault(key, replace(self, system=self.system.with_outputs(key), _restrictions={}))

    @cached_property
    def zero_polynomial(self) -> list[RationalFunction]:
        """The coefficients, constant term first. It is monic."""
        return self.zero_map.charpoly()

    def zero_polynomial_at(self, point: Scalar) -> RationalFunction:
        return self.functions(sum(c * point**k for k, c in enumerate(self.zero_polynomial)))

    @cached_property
    def zero_factors(self) -> list[ZeroFactor]:
        """The irreducible factors of the zero polynomial. Each is assumed to keep its count of stable roots."""
        return self._counted_factors(self.zero_polynomial)

    @property
    def released_zero_factors(self) -> list[ZeroFactor]:
        """The `zero_factors`, as a result keeps them."""
        return [replace(f, polynomial=list(map(self.functions.released, f.polynomial))) for f in self.zero_factors]

    @cached_property
    def uncontrollable_factors(self) -> list[ZeroFactor]:
        """The like for the modes that no input reaches."""
        A = self.system.A
        return self._counted_factors(reachable(A, self.system.B).on_quotient(A).charpoly())

    def _counted_factors(self, polynomial: Sequence[RationalFunction]) -> list[ZeroFactor]:
        factors, region = [], self.system.region
        for factor, times in monic_factors(polynomial, self.functions):
            if any(map(names_in, factor)):
                for margin in counting_values(factor, region, self.point):
                    self.functions.assume_positive(self.functions(margin))
            nominal = fmpq_poly([value_at(coefficient, self.point) for coefficient in factor])
            factors.append(ZeroFactor(factor, times, Spectrum(nominal, region)))
        return factors

    @cached_property
    def stable_factors(self) -> list[tuple[list[RationalFunction], int]]:
        """For each of `zero_factors` that has stable roots, the monic polynomial with those, and its multiplicity."""
        named = [part for part in self.functions.parts if isinstance(part, Factor)]
        found = []
        for factor in self.zero_factors:
            if factor.is_mixed:
                part = next(part for part in named if list(part.polynomial) == factor.polynomial)
                found.append((part.stable_factor(self.functions), factor.times))
            elif not factor.zeros.unstable_count:
                found.append((factor.polynomial, factor.times))
        return found

    @cached_property
    def v_star_g(self) -> Subspace:
        """The states of V* whose class modulo R* the stable factors annihilate. The scope must name mixed factors."""
        if not unstable_count(self.zero_factors):
            return self.v_star
        rows: Matrix = self.functions.identity(self.zero_map.nrows)
        for factor, times in self.stable_factors:
            for _ in range(times):
                rows = apply_polynomial(rows, factor, self.zero_map)
        return Subspace.kernel_of(vstack(self.v_star.equations, rows @ self.zero_coordinates))

    def assume_verdict_of(self, nominal: Structure) -> None:
        """Assume all that makes the dimensions, the assumptions and the counts of modes those of the nominal plant.

        The counts depend only on how many modes each set of outputs must show: its orders at infinity and its
        unstable zeros.
        """
        unstable = unstable_count(self.zero_factors)
        agrees = signature(self) == signature(nominal) and unstable == nominal.zeros.unstable_count
        at_dc = self.zero_polynomial_at(self.system.dc)
        if at_dc:
            self.functions.assume_nonzero(at_dc)
        agrees &= nominal.zero_at_dc == (not at_dc)
        if unstable or not nominal.right_invertible:  # otherwise an unstable uncontrollable mode would be a zero
            agrees &= unstable_count(self.uncontrollable_factors) == nominal.uncontrollable.unstable_count
        if nominal.can_track:
            for size in range(1, self.system.p):
                for outputs in combinations(range(self.system.p), size):
                    part = self.of_outputs(outputs)
                    visible = part.v_star.codimension
                    if unstable:  # the zeros of some outputs are among those of all
                        visible += unstable_count(part.zero_factors)
                    agrees &= visible == nominal.of_outputs(outputs).visible_modes
        if not agrees:
            raise Undecided(
                "Rounding the irrational entries of the nominal plant has changed its structure, so its verdict "
                f"cannot be carried over to the parameters. Leave out {option('symbolic')}, or simplify the entries."
            )


def unstable_count(factors: Sequence[ZeroFactor]) -> int:
    """Return the number of unstable roots, with multiplicity."""
    return sum(factor.zeros.unstable_count * factor.times for factor in factors)


def has_symbols(model: Model) -> bool:
    """Whether there are parameters to keep. A sampled plant has lost its own, which must not pass in silence."""
    if model.is_sampled and model.as_given.symbols:
        raise InputError(
            f"{option('symbolic')}: sampling has put numbers for {listed(model.as_given.symbols)}. "
            f"Leave out {spelt('--sample or --symbolic', 'sampled() or symbolic')}."
        )
    return bool(model.symbols)


def verdict_in_parameters(model: Model) -> tuple[list[ZeroFactor], SymbolScope]:
    """Return the factors of the zero polynomial, and the scope in which the nominal plant's verdict holds."""

    def work(structure: SymbolicStructure) -> list[ZeroFactor]:
        structure.assume_verdict_of(model.structure)
        return structure.released_zero_factors

    return in_parameters(model, work)


def in_parameters(
    model: Model, work: Callable[[SymbolicStructure], T], given: SymbolScope | None = None, name_zeros: bool = False
) -> tuple[T, SymbolScope]:
    """Return what `work` makes of the plant in its parameters, and the scope in which that holds.

    `given` is the scope of whatever else the work uses. With `name_zeros`, the scope has names for the roots that
    separate V*_g from the rest of V*. If the nominal values are a special case, those that make it so are held, with
    a notice. Past the limit on work, the InputError names parameters to fix.
    """
    model = with_usable_angles(model)
    try:
        result, scope = _attempt(model, work, given or SymbolScope(), name_zeros)
    except Swell:
        raise InputError(
            too_large(model, lambda smaller: _attempt(smaller, work, given or SymbolScope(), name_zeros))
        ) from None
    already = given.held if given else {}
    if special := frozenset(name for name in model.symbols if name in scope.held and name not in already):
        announce_special(model, special)
    return result, scope


def _attempt(
    model: Model, work: Callable[[SymbolicStructure], T], given: SymbolScope, name_zeros: bool
) -> tuple[T, SymbolScope]:
    if len(model.symbols) > MAX_SYMBOLS:
        raise Swell
    lifting = Lifting(model)
    scope = SymbolScope.of_plant(lifting).joined(given)
    while True:
        try:
            structure = _structure(lifting, scope)
            if name_zeros and (named := _named_zeros(structure)):
                structure = _structure(lifting, scope.joined(replace(structure.scope, parts=named)))
            result = work(structure)
            return result, structure.scope.after(structure.functions)
        except SpecialCase as case:
            scope = _holding(scope, lifting, lifting.sources(case.names))


def _structure(lifting: Lifting, scope: SymbolScope) -> SymbolicStructure:
    functions, model = scope.local_field(around_nominal=True), lifting.model
    names = (*lifting.original.symbols, *(part.name for part in lifting.parts))
    system = system_with(model, {name: functions.symbol(name) for name in names}, functions)
    A, B, C, D = map(functions.adopted_matrix, (system.A, system.B, system.C, system.D))
    return SymbolicStructure(System(A, B, C, D, system.discrete), {name: model.nominal[name] for name in names}, scope)


def _named_zeros(structure: SymbolicStructure) -> tuple[Factor, ...]:
    """Return a part for each factor with both stable and unstable roots. One plant always gets the same names."""
    mixed = [factor for factor in structure.zero_factors if factor.is_mixed]
    parts = [factor.named(str(k) if len(mixed) > 1 else "", structure.point) for k, factor in enumerate(mixed, 1)]
    return tuple(replace(part, arguments=tuple(map(structure.functions.released, part.arguments))) for part in parts)


def _holding(scope: SymbolScope, lifting: Lifting, special: frozenset[str]) -> SymbolScope:
    """Return the scope with these parameters held at their nominal values, and with them any part that is rational."""
    if special.issubset(scope.held):
        model = lifting.original
        remedy = f"Fix {how_to_fix(model, special)}" if special else "Simplify them"
        raise Undecided(
            f"A relation among the irrational parts of the plant's entries may change its structure. {remedy}."
        )
    held = {**scope.held, **{name: scope.nominal[name] for name in special}}
    values = with_parts(scope.nominal, scope.parts)
    for part in lifting.parts:
        value = values[part.name]
        if isinstance(value, fmpq) and lifting.sources(part.names).issubset(held):
            held[part.name] = value
    return replace(scope, held=held)


def too_large(model: Model, attempt: Callable[[Model], object]) -> str:
    """Return the message for work that has swollen. It names parameters with which `attempt` has been seen to fit."""
    symbols, fixed, kept = model.symbols, None, 1
    while kept < len(symbols):
        trial = {name: model.nominal[name] for name in symbols[kept:]}
        try:
            attempt(model.with_values(trial))
        except (Swell, InputError):
            break
        fixed, kept = trial, 2 * kept
    message = "In all its parameters, this would swell past the limit on its size."
    if fixed is None:
        return f"{message} It does so even in {listed(symbols[:1])} alone, so leave out {option('symbolic')}."
    flags = " ".join(f"--set {name}={value}" for name, value in fixed.items())
    keywords = ", ".join(f'{name}="{value}"' for name, value in fixed.items())
    others = [name for name in symbols if name not in fixed]
    which = listed(fixed) if len(fixed) <= len(others) else f"all but {listed(others)}"
    return f"{message} It fits if you fix {which}: {spelt(flags, f'plant.with_parameters({keywords})')}"
