"""One attempt at a formula, in one field: its gain in lowest terms or as a product, with its proof and conditions."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from flint import fmpq

from ..._algebra.functions.formula_field import FormulaField, Swell, cleared, names_in
from ..._algebra.functions.inequalities import Condition, counting_values
from ..._algebra.functions.parts import Factor, Part
from ..._algebra.functions.rational_functions import RationalFunction
from ..._algebra.functions.region_conditions import edge_on_boundary
from ..._algebra.functions.root_functions import RootFunctions, polynomial_in
from ..._algebra.linear.charpoly import updated_charpoly
from ..._algebra.linear.matrix import Matrix, Scalar, hstack, vstack
from ..._algebra.linear.polynomials import real_factors
from ..._algebra.linear.rational import QQ
from ..._algebra.linear.subspace import Subspace
from ..._algebra.named_roots.product_form import ProductForm, RealMatrix, rounded
from ..._algebra.numbers.number_field import NumberField
from ..._algebra.numbers.roots import Root, irreducible_factors, roots_of
from ..._algebra.numbers.stability_region import Side
from ..._geometry.confined import hidden_region
from ..._geometry.quotient import Motions, Quotient
from ..._geometry.structure import Structure
from ..._plant.model import Model
from ..._verification.proofs.formula import Hiding, prove_formula, prove_hiding, prove_product
from ..design import Plan
from ..hidden_gain import hidden_gain, moved_inside
from .conditions import Domain
from .gain import mode_blocks, placed, spare_rows, steering_gain
from .irrational import Lifting
from .parameters import ParametricNulling, SpecialCase
from .records import Expanded, Product, ProvedFormula, Request, Symbols
from .values import irrational_design

MAX_TERMS = 40_000
"""In F and G together. A term counts once more for every 1,024 bits of its coefficient."""

MAX_TERMS_WITH_ZEROS = 1_000
"""Named zeros get the product sooner, since what is left to cancel in lowest terms shows only in short entries."""

_SHORT_POLE_BITS = 16


@dataclass(frozen=True)
class Task:
    """`structure` is the nominal one, within any region for hidden modes.

    `irrational_rows` is L over a number field, if the gain is irrational, has no parameter and is to be expanded.
    """

    lifting: Lifting
    request: Request
    structure: Structure
    symbols: Symbols
    pinned: frozenset[str]
    plan: Plan
    zeros: tuple[Factor, ...] = ()
    irrational_rows: Matrix | None = None

    @property
    def model(self) -> Model:
        return self.lifting.model

    @cached_property
    def varying(self) -> dict[str, fmpq]:
        """The parameters, and the parts of the entries, which the algebra takes for parameters."""
        names = (*self.symbols.parameters, *(part.name for part in self.lifting.parts))
        return {name: self.model.nominal[name] for name in names if name not in self.pinned}

    @cached_property
    def field(self) -> FormulaField:
        names, numbers = self.symbols.names, self.irrational_rows and self.irrational_rows.field
        if isinstance(numbers, NumberField):
            return FormulaField((*names, self.symbols.root), numbers.root)
        calls = (part.name for part in self.lifting.parts)
        return FormulaField((*names, *calls, *(name for zero in self.zeros for name in zero.names)))

    @cached_property
    def parts(self) -> list[Part]:
        zeros = (replace(zero, arguments=tuple(map(self.field, zero.arguments))) for zero in self.zeros)
        return [*self.lifting.calls(self.field), *zeros]

    @cached_property
    def geometry(self) -> Structure | ParametricNulling:
        if not self.varying:
            return self.structure
        return ParametricNulling.of(self.model, self.structure, self.varying, self.field)

    @property
    def rates(self) -> list[list[RationalFunction]]:
        return [[self.field.symbol(name) for name in own] for own in self.symbols.modes]

    def with_zeros(self) -> Task:
        """Name the roots that the plan hides although other roots of their irreducible factor are unstable."""
        assert isinstance(self.geometry, ParametricNulling)
        size, mixed = len(self.plan.links), [factor for factor in self.geometry.visible_factors if factor.is_mixed]
        if size == self.geometry.quotient.hidden.codimension:
            return self
        if size != self.structure.visible_modes:  # it hides a factor that splits off only at these values
            split = (f for f in mixed if f.zeros.unstable_part(with_straddling=True) != f.zeros.polynomial)
            raise SpecialCase(name for factor in split for c in factor.polynomial for name in names_in(c))
        taken = {*self.field.names, *self.model.definitions}
        zeros = (factor.named(str(k) if len(mixed) > 1 else "", taken) for k, factor in enumerate(mixed, 1))
        return replace(self, zeros=tuple(zeros))

    @cached_property
    def quotient(self) -> Quotient:
        quotient = self.geometry.quotient
        if self.irrational_rows is not None:
            return replace(quotient, hidden=Subspace.kernel_of(self.irrational_rows))
        if self.zeros and isinstance(self.geometry, ParametricNulling):
            return replace(quotient, hidden=self.geometry.hiding(self.domain.relations.factors))
        return quotient

    @cached_property
    def hiding(self) -> Hiding:
        """The gain F1 and the nested subspaces that it hides, from which the proof of stability starts."""
        geometry, system = self.geometry, self.geometry.system
        chain = [geometry.quotient.hidden, geometry.r_star]
        if self.quotient is not geometry.quotient:
            chain.insert(0, self.quotient.hidden)
        F1 = geometry.friend + geometry.spare_directions @ self.K
        rest = geometry.quotient.motions(system.dc, range(system.p))
        return Hiding(F1, chain, rest, self.parts, self.varying, self.request.within)

    @cached_property
    def domain(self) -> Domain:
        return Domain(self.geometry.system, self.field, self.parts, self.varying)

    def expanded(self) -> ProvedFormula:
        """Return the formula with F and G in lowest terms. Raises Swell if they are too long."""
        field, geometry, domain, rest = self.field, self.geometry, self.domain, self.hiding.rest
        steering, M, W = steering_gain(geometry.friend, self.quotient, self.rates, field)
        F = field.reduced(steering + geometry.spare_directions @ self.K)
        G = field.reduced(field.times(F, -rest.V) + rest.W)
        if _size(F, G) * (field.root.degree // 3 + 1 if field.root else 1) > MAX_TERMS:
            raise Swell
        F, G = domain.shortened(F), domain.shortened(G)
        if self.zeros and self.plan.selector.rows.blocks and _size(F, G) > MAX_TERMS_WITH_ZEROS:
            raise Swell
        poles = domain.poles([F, G, *self._witness] if domain.relations else [F, G])
        conditions = self._conditions(poles, prove_formula(geometry.system, F, G, self.rates, self.hiding, field))
        gain = Expanded(self._plain(F), self._plain(G), field.root)
        excluded = domain.excluded(poles, self.symbols.rates)
        result = self._result(gain, excluded + [x for x in self._cancelling if x not in excluded], conditions)
        return replace(result, gain=replace(gain, steps=self._steps(F, M, W, poles)))  # last, as it may use up the work

    @property
    def _cancelling(self) -> list[RationalFunction]:
        """The factors that vanish where a rate meets a stable zero that may not be hidden, and so hides it."""
        if not self.request.within:
            return []
        factors: list[tuple[Sequence[Scalar], Sequence[Root]]]
        if isinstance(self.geometry, ParametricNulling):
            factors = [(f.polynomial, [z.root for z in f.zeros.unstable]) for f in self.geometry.visible_factors]
        else:
            factors = [(f.polynomial.coeffs(), f.roots) for f in self.structure.zeros.unstable_factors]
        barred = (f for f, roots in factors if Side.BARRED in map(self.request.within.side, roots))
        rates = [rate for own in self.rates for rate in own]
        values = [sum(c * rate**k for k, c in enumerate(f)) for f in barred for rate in rates]
        return self.field.poles([1 / self.field(value) for value in values])

    def _steps(self, F: Matrix, M: Matrix, W: Matrix, poles: Sequence[RationalFunction]) -> dict[str, Matrix] | None:
        """Return the matrices of F = F1 + W M⁻¹ L and G = U − F X, unless they have a pole that is not in `poles`."""
        field, hiding, hidden = self.field, self.hiding, self.quotient.hidden
        if field.root or self.zeros or M.field != field:
            return None
        with suppress(Swell):
            F1 = hiding.gain - field.times(self.geometry.friend.columns(hidden.pivots), hidden.equations)
            scales = [polynomial_in(field, cleared(column, field)[1]) for column in vstack(M, W).T.tolist()]
            M, W = (x @ field.diagonal(scales) for x in (M, W))
            steps = {"F1": F1, "W": W, "M": M, "L": hidden.equations, "X": hiding.rest.V, "U": hiding.rest.W}
            finite = set(field.poles([field(x) for step in steps.values() for x in step.entries()])) <= set(poles)
            if finite and (F - F1).columns(hidden.pivots) @ M == W and hidden.on_basis(F - F1).is_zero():
                idle = {"F1": F1.is_zero(), "L": not hidden.free and hidden.equations == QQ.identity(F.ncols)}
                return {name: self._plain(step) for name, step in steps.items() if not idle.get(name)}
        return None

    def product(self) -> ProvedFormula:
        """Return the formula as a product, which is never multiplied out."""
        hidden, margins = self.quotient.hidden, prove_hiding(self.geometry.system, self.hiding, self.field)
        conditions = self._conditions(self.domain.poles(self._witness), margins)
        return self._result(self._product(self.hiding.gain, hidden.equations, hidden.pivots), [], conditions)

    def irrational_product(self) -> ProvedFormula:
        """Return the product for a plant without parameters. One design at numbers proves all that is irrational."""
        structure, n, blocks, margins = self.structure, self.model.system.n, [], []
        if self.symbols.hidden:
            K = spare_rows(structure, structure.quotient, hidden_gain(structure, None), self.field)
            margins = prove_hiding(structure.system, self.hiding, self.field)
        else:
            K, spent = self.K, replace(self)
            with suppress(Swell):
                blocks = mode_blocks(structure.friend, structure.quotient, spent.rates, spent.field)
        sample = irrational_design(structure, self.plan, K)
        prove_product(sample, self.hiding.gain, len(self.plan.links), blocks, self.field, self.request.within)
        assert isinstance(sample.F, ProductForm)
        L = replace(sample.F, base=QQ.zeros(sample.F.L.nrows, n), W=QQ.identity(sample.F.L.nrows))
        pivots = rounded(L, 40).leading_columns()  # these keep the entries of L small, for the sake of doubles
        product = self._product(sample.F.base, replace(L, V=QQ.selector(n, pivots)), pivots)
        if blocks:
            V, W = (self._plain(hstack(*parts)) for parts in ([b.V for b in blocks], [b.W for b in blocks]))
            product = replace(product, polynomials=Motions(V, W))
        return self._result(product, [], self._conditions([], margins))

    def _product(self, base: Matrix, L: RealMatrix, pivots: Sequence[int]) -> Product:
        """The columns `pivots` of L form an identity, and `base` acts as F1 does modulo ker L."""
        inputs, rest = self.geometry.steering_inputs, self.hiding.rest
        loop = self.geometry.system.with_feedback(base).with_inputs(inputs)
        F1, C, D, X, U = map(self._plain, (self.hiding.gain, loop.C.columns(pivots), loop.D, rest.V, rest.W))
        L, A, B = (self._plain(x) if isinstance(x, Matrix) else x for x in (L, L @ loop.A.columns(pivots), L @ loop.B))
        return Product(F1, L, A, B, C, D, inputs, X, U)

    @property
    def _witness(self) -> list[Matrix]:
        hiding = self.hiding
        return [hiding.gain, hiding.rest.V, hiding.rest.W, *(space.equations for space in hiding.chain)]

    def _conditions(self, poles: Sequence[RationalFunction], margins: list[RationalFunction]) -> list[Condition]:
        within = self.request.within
        if self.zeros and isinstance(self.geometry, ParametricNulling):  # so that ker L stays V*_g
            others = (factor.polynomial for factor in self.geometry.visible_factors if not factor.is_mixed)
            images = (edge_on_boundary(f, within) if within and within.decay else f for f in others)
            margins += [x for f in images for x in counting_values(f, self.model.system.region, self.varying)]
        if within:
            self.domain.require_room(margins)
        return self.domain.conditions(poles, margins)

    @cached_property
    def K(self) -> Matrix:
        """The gain on the spare inputs, which gives R* its poles."""
        field, geometry, hidden = self.field, self.geometry, self.request.hidden
        if hidden == "free":
            symbols = map(field.symbol, self.symbols.hidden)
            return field.matrix(geometry.spare_directions.ncols, geometry.system.n, symbols)
        poles: Sequence[tuple[fmpq, fmpq] | str] = ()
        if hidden == "symbolic":
            poles = self.symbols.hidden
        elif hidden != "default":
            poles = hidden
        numbers = tuple(pole for pole in poles if not isinstance(pole, str))
        if self.varying or self.symbols.hidden:
            factors: list[Sequence[Scalar]] = [[-field.symbol(pole), 1] for pole in poles if isinstance(pole, str)]
            factors += default_factors(self.structure) if hidden == "default" else real_factors(numbers)
            on_r_star = placed(geometry, factors, field)
        else:
            on_r_star = hidden_gain(self.structure, None if hidden == "default" else numbers)
        return spare_rows(geometry, geometry.quotient, on_r_star, field)

    def _result(
        self, gain: Expanded | Product, excluded: list[RationalFunction], conditions: list[Condition]
    ) -> ProvedFormula:
        pinned = tuple(name for name in self.symbols.parameters if name in self.pinned)
        held = [Condition(self.field.symbol(name) - self.model.nominal[name], "==") for name in pinned]
        plain = tuple(Condition(self._unmetered(c.polynomial), c.relation) for c in held + conditions)
        parts = tuple(replace(part, arguments=tuple(map(self._unmetered, part.arguments))) for part in self.parts)
        spare, inputs = self._plain(self.K), self.geometry.steering_inputs
        factors = tuple(map(self._unmetered, excluded))
        return ProvedFormula(self.request, self.symbols, gain, spare, inputs, factors, plain, pinned, parts)

    @cached_property
    def _plain_field(self) -> RootFunctions:
        return RootFunctions(self.field.names, self.field.root)

    def _unmetered(self, value: RationalFunction) -> RationalFunction:
        return RationalFunction(self._plain_field, value.numerator, value.denominator)

    def _plain(self, matrix: Matrix) -> Matrix:
        """A result must not go on counting work."""
        if matrix.field != self.field:
            return matrix
        return self._plain_field.matrix(*matrix.shape, map(self._unmetered, matrix.entries()))


def _size(*matrices: Matrix) -> int:
    parts = (part for matrix in matrices for x in matrix.entries() for part in (x.numerator, x.denominator))
    return sum(1 + c.height_bits() // 1024 for part in parts for c in part.coeffs())


def default_factors(structure: Structure) -> list[list[fmpq]]:
    """The poles that `design` gives R*, rounded unless they are of degree 1 or 2, to be kept for all parameters."""
    factors, region = list[list[fmpq]](), hidden_region(structure)
    for factor, count in irreducible_factors(updated_charpoly(*structure.free_pair, hidden_gain(structure, None))):
        if factor.degree() <= 2 and all(c.height_bits() <= _SHORT_POLE_BITS for c in factor.coeffs()):
            factors += [factor.coeffs()] * count
            continue
        for root in roots_of(factor):
            digits = 2
            while not structure.system.region.contains(*(pole := root.rounded(digits))):
                digits += 1
            factors += real_factors((pole if region.contains(*pole) else moved_inside(root, region),)) * count
    return factors
