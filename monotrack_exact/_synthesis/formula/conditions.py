"""Where a formula holds: the conditions on its parameters, and the factors that its rates must avoid."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from flint import fmpq

from ..._algebra.functions.formula_field import FormulaField, names_in
from ..._algebra.functions.inequalities import Condition, reduced_conditions
from ..._algebra.functions.parts import Call, Factor, Part, Relations, divided, needed, rounded_parts
from ..._algebra.functions.rational_functions import RationalFunction
from ..._algebra.functions.short_forms import simplest
from ..._algebra.linear.matrix import Matrix, Scalar
from ..._errors import ProofFailed
from ..._geometry.system import System
from .parameters import SpecialCase

_POSITIVE = ("pi", "sqrt", "pow", "exp", "cosh")


@dataclass(frozen=True)
class Domain:
    """`nominal` has the values of the parameters that vary, and of the parts of entries."""

    system: System
    field: FormulaField
    parts: Sequence[Part]
    nominal: Mapping[str, fmpq]

    @cached_property
    def relations(self) -> Relations:
        return Relations(self.parts, self.field)

    def shortened(self, matrix: Matrix) -> Matrix:
        """Rewrite the entries by the relations among the parts, with no pole that needs a further condition."""
        if not self.relations:
            return matrix
        field, dc, known = self.field, self.system.dc, self.field.poles(self._finite)
        for zero in self.relations.factors:  # no zero is at DC
            known += field.poles([1 / _value(polynomial, dc) for polynomial in (zero.polynomial, zero.named(field))])
            if not zero.stable:
                known.append(field.symbol(zero.names[-1]))
        known += self._by_circles(field.poles(matrix.entries()))
        return field.matrix(*matrix.shape, [simplest(x, self.relations, known) for x in matrix.entries()])

    def poles(self, matrices: Sequence[Matrix]) -> list[RationalFunction]:
        """The irreducible factors that must not vanish for the plant, the parts and these matrices to be finite."""
        entries = [x for matrix in matrices if matrix.field == self.field for x in matrix.entries()]
        return self._by_circles(self.field.poles(entries + self._finite))

    def _by_circles(self, poles: list[RationalFunction]) -> list[RationalFunction]:
        """Irreducible factors that vanish just where these do, with fewer terms if sin² + cos² = 1 gives any."""
        if not (circles := Relations(self._calls("sin", "cos"), self.field)):
            return poles
        shortest = (min([x, *filter(None, circles.rewritten(x))], key=lambda y: len(y.numerator)) for x in poles)
        return self.field.poles([1 / x for x in shortest])

    def excluded(self, poles: Sequence[RationalFunction], rates: Sequence[str]) -> list[RationalFunction]:
        """The poles that the conditions cannot cover, except those that ask a rate not to be an unstable zero."""
        field, harmless = self.field, []
        for zero in self.relations.factors:
            unstable = divided(zero.polynomial, zero.named(field))[0] if zero.stable else zero.named(field)
            harmless += field.poles([1 / _value(unstable, field.symbol(rate)) for rate in rates])
        return [pole for pole in poles if not self._is_physical(pole) and pole not in harmless]

    def conditions(self, poles: Sequence[RationalFunction], margins: Sequence[RationalFunction]) -> list[Condition]:
        """Return what makes the parts real and the margins positive, and avoids each pole that holds no rate."""
        positive, pivots = [*self._radicands, *margins], list(filter(self._is_physical, poles))
        self._require_typical([Condition(x, "!=") for x in (*pivots, *positive)])
        conditions = self.reduced(pivots, margins)
        self._require_typical(conditions)
        return conditions

    def reduced(self, nonzero: Sequence[RationalFunction], margins: Sequence[RationalFunction]) -> list[Condition]:
        """Return a short list of conditions that make the parts real, the margins positive and the others non-zero."""
        conditions = reduced_conditions([*self._radicands, *margins], nonzero, self._point, self.field, self._signs)
        if conditions is None:
            raise ProofFailed("The formula", "a hidden mode is not stable")
        constants = {part.name for part in self._constants}
        on_constants = [c for c in conditions if constants.issuperset(names_in(c.polynomial))]
        self._require_typical(on_constants)
        return [c for c in conditions if c not in on_constants]

    def require_room(self, margins: Sequence[RationalFunction]) -> None:
        """A hidden mode may lie on the edge of its region, but no strict condition holds there."""
        if not all(margins):
            raise SpecialCase(self.nominal)
        self._require_typical([Condition(x, ">") for x in margins])

    def _require_typical(self, conditions: Sequence[Condition]) -> None:
        """The algebra takes the parts to be independent. What counts is their true nominal values."""
        physical = (c for c in conditions if self._is_physical(c.polynomial))
        if names := [x for c in physical if not c.holds(self.nominal, self.parts) for x in names_in(c.polynomial)]:
            behind = (x for part in needed(names, self.parts) for x in part.arguments)
            raise SpecialCase([*names, *(name for x in behind for name in names_in(x))])

    def _is_physical(self, value: RationalFunction) -> bool:
        return self._point.keys() >= set(names_in(value))

    @cached_property
    def _point(self) -> dict[str, fmpq]:
        return {**self.nominal, **rounded_parts(self.nominal, self.relations.factors)}

    @property
    def _constants(self) -> list[Call]:
        """Parts such as π and log(10)."""
        found = list[Call]()
        for part in self.parts:
            names = {name for x in part.arguments for name in names_in(x)}
            if isinstance(part, Call) and names <= {known.name for known in found}:
                found.append(part)
        return found

    def _calls(self, *functions: str) -> list[Call]:
        return [part for part in self.parts if isinstance(part, Call) and part.function in functions]

    @cached_property
    def _finite(self) -> list[RationalFunction]:
        system, tangents = self.system, [call.arguments for call in self._calls("tan")]
        plant = [x for part in (system.A, system.B, system.C, system.D) for x in part.entries()] if self.nominal else []
        secants = [1 / self.field.symbol(call.name) for call in self._calls("cos") if call.arguments in tangents]
        return [*plant, *(x for part in self.parts for x in part.arguments), *secants]

    @property
    def _radicands(self) -> list[RationalFunction]:
        bounds = (1 + sign * call.arguments[0] for call in self._calls("asin", "acos") for sign in (1, -1))
        return [*(call.arguments[0] for call in self._calls("sqrt", "pow", "log")), *bounds]

    @property
    def _signs(self) -> list[RationalFunction]:
        """What is positive wherever the parts are defined, and no zero has crossed the boundary."""
        positive = [self.field.symbol(call.name) for call in self._calls(*_POSITIVE)]
        return positive + [bound for zero in self.relations.factors for bound in self._bounds(zero)]

    def _bounds(self, zero: Factor) -> list[RationalFunction]:
        """Return what is positive because the named roots are on their side of the boundary."""
        if zero.edge is not None and not zero.stable:
            return []
        symbols = [self.field.symbol(name) for name in zero.names]
        if len(symbols) > 1:  # a Hurwitz polynomial has positive coefficients
            return symbols if zero.stable and not zero.discrete else []
        (root,) = symbols
        if not zero.discrete:
            return [-root if zero.stable else root]
        if zero.stable:
            return [1 - root, 1 + root]
        modulus = root if self._point[zero.names[0]] > 0 else -root
        return [modulus - 1]


def _value(polynomial: Sequence[RationalFunction], point: Scalar) -> Scalar:
    return sum(c * point**k for k, c in enumerate(polynomial))
