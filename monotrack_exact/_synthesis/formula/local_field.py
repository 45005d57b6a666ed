"""Rational functions in a plant's parameters, in which every elimination notes where its result is valid.

An elimination rests on two things: its pivots are not zero, and what is left below them is. The second holds
identically, and the first is noted. So an algorithm that runs over this field takes the same steps, and gives the same
answer, as it would on the numbers at any point where none of the noted polynomials vanishes.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from math import prod

from flint import fmpq, fmpq_mpoly

from ..._algebra.functions.formula_field import FormulaField, names_in
from ..._algebra.functions.parts import Part, Relations, sign_at
from ..._algebra.functions.rational_functions import RationalFunction, RationalFunctions
from ..._algebra.functions.root_functions import irreducibles, polynomial_in
from ..._algebra.linear.matrix import Matrix, Scalar, hstack
from .parameters import SpecialCase


class LocalField(FormulaField):
    """The functions of `names`, seen from the point `nominal`. The `held` names are replaced by their values.

    `nonzero` and `positive` collect what the work so far has assumed. If `around_nominal`, all of it is true at that
    point, and work that would need more raises SpecialCase. Otherwise the point only guides the choice of pivots.
    """

    def __init__(
        self,
        names: Sequence[str],
        nominal: Mapping[str, fmpq],
        parts: Sequence[Part],
        held: Mapping[str, fmpq],
        around_nominal: bool,
    ) -> None:
        super().__init__(tuple(names))
        self.nominal, self.held, self.around_nominal = nominal, held, around_nominal
        self.parts = list(map(self.adopted_part, parts))
        self.nonzero: list[fmpq_mpoly] = []
        self.positive: list[RationalFunction] = []

    def __eq__(self, other: object) -> bool:
        """Two fields never share what they have assumed."""
        return self is other

    def __hash__(self) -> int:
        return id(self)

    def matrix(self, nrows: int, ncols: int, entries: Iterable[Scalar]) -> Matrix:
        return _LocalMatrix(self, nrows, ncols, [self(entry) for entry in entries])

    def adopted(self, value: Scalar) -> RationalFunction:
        """Return a value from outside as an element of this field, with numbers for the held names."""
        own = self(value)
        if not self.held:
            return own
        numbers: dict[str | int, fmpq] = {self.names.index(name): x for name, x in self.held.items()}
        return self.quotient(own.numerator.subs(numbers), own.denominator.subs(numbers))

    def adopted_matrix(self, matrix: Matrix) -> Matrix:
        """Return a matrix from outside over this field, and assume that its entries are finite."""
        entries = list(map(self.adopted, matrix.entries()))
        for pole in self.poles(entries):
            self.assume_nonzero(pole)
        return self.matrix(*matrix.shape, entries)

    def adopted_part(self, part: Part) -> Part:
        return replace(part, arguments=tuple(map(self.adopted, part.arguments)))

    @cached_property
    def plain(self) -> RationalFunctions:
        """The same functions, for results, which must not go on counting work or noting pivots."""
        return RationalFunctions(self.names)

    def released(self, value: Scalar) -> RationalFunction:
        """Return the value as an element of `plain`."""
        own = value if isinstance(value, RationalFunction) and value.field is self else self(value)
        return RationalFunction(self.plain, own.numerator, own.denominator)

    def released_matrix(self, matrix: Matrix) -> Matrix:
        entries = (0 if self.vanishes(entry) else self.released(entry) for entry in matrix.entries())
        return self.plain.matrix(*matrix.shape, entries)

    @cached_property
    def relations(self) -> Relations:
        return Relations(self.parts, self)

    def vanishes(self, value: Scalar) -> bool:
        """Whether it is zero for all values of the parameters, given what is known of the irrational parts."""
        return not value or (bool(self.relations) and self.relations.vanishes(value))

    def nominal_sign(self, value: RationalFunction) -> int:
        return sign_at(value, self.nominal, self.parts)

    def assume_nonzero(self, value: RationalFunction) -> None:
        new = self._not_yet_assumed(value.numerator)
        if new.is_constant():
            return
        if self.around_nominal and not self.nominal_sign(value):
            raise self.special_case(value)
        self.nonzero += irreducibles(new)

    def assume_positive(self, value: RationalFunction) -> None:
        if self.nominal_sign(value) <= 0:
            raise self.special_case(value)
        self.positive.append(value)

    def special_case(self, value: RationalFunction) -> SpecialCase:
        """Return the exception that names the symbols of the simplest factor which vanishes at the nominal point."""
        factors = (polynomial_in(self, factor) for factor in irreducibles(value.numerator))
        culprits = [names_in(factor) for factor in factors if not self.nominal_sign(factor)]
        simplest = min(culprits, key=len, default=names_in(value))
        return SpecialCase(simplest)

    def cost_of_assuming(self, value: RationalFunction) -> tuple[int, int]:
        """Rank pivots: first those that need no new condition, or a short one, and then the shortest."""
        new = self._not_yet_assumed(value.numerator)
        return (0 if new.is_constant() else len(new)), self.pivot_cost(value)

    def _not_yet_assumed(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        for factor in self.nonzero:
            while not polynomial.is_constant():
                quotient, remainder = divmod(polynomial, factor)
                if not remainder.is_zero():
                    break
                polynomial = quotient
        return polynomial


class _LocalMatrix(Matrix):
    """Its eliminations take the pivots that need the fewest conditions, in any column that the caller allows."""

    field: LocalField

    @property
    def T(self) -> Matrix:
        return self.field.matrix(self.ncols, self.nrows, super().T.entries())

    def __mul__(self, factor: Scalar) -> Matrix:
        return self.field.matrix(*self.shape, (entry * factor for entry in self.entries()))

    def is_zero(self) -> bool:
        return all(map(self.field.vanishes, self.entries()))

    def rref(self) -> tuple[Matrix, tuple[int, ...]]:
        """Return a basis of the rows in which some columns form an identity. They need not be the first possible."""
        reduced, _ = self._reduce([range(self.ncols)])
        return self.field.from_rows(list(reduced.values()), self.ncols), tuple(reduced)

    def rank(self) -> int:
        return len(self.leading_columns())

    def leading_columns(self) -> tuple[int, ...]:
        return self.rref()[1]

    def pivots(self) -> tuple[int, ...]:
        return tuple(self._reduce([[j] for j in range(self.ncols)])[0])

    def solve(self, right: Matrix) -> Matrix | None:
        both = hstack(self, right)
        assert isinstance(both, _LocalMatrix)
        reduced, rest = both._reduce([range(self.ncols)])
        if not self.field.from_rows(rest, both.ncols).is_zero():
            return None
        solution = self.field.from_rows([row[self.ncols :] for row in reduced.values()], right.ncols)
        return solution.spread_rows(list(reduced), self.ncols)

    def _reduce(self, groups: Sequence[Sequence[int]]) -> tuple[dict[int, list[Scalar]], list[list[Scalar]]]:
        """Eliminate in each group of columns in turn. Return the row of each pivot column, and the other rows."""
        reduced: dict[int, list[Scalar]] = {}
        rest, pivots = self.tolist(), []
        for columns in groups:
            while position := self._best_pivot(rest, columns):
                row, column = rest.pop(position[0]), position[1]
                pivots.append(row[column])
                lead = [entry / row[column] if entry else entry for entry in row]
                rest = [_cleared(other, lead, column) for other in rest]
                reduced = {j: _cleared(other, lead, column) for j, other in reduced.items()} | {column: lead}
        # By Cramer's rule only the product of the pivots matters, which is a minor. Much cancels in it.
        self.field.assume_nonzero(prod(pivots, start=self.field(1)))
        return dict(sorted(reduced.items())), rest

    def _best_pivot(self, rows: list[list[Scalar]], columns: Sequence[int]) -> tuple[int, int] | None:
        field = self.field
        places = [(i, j) for j in columns for i, row in enumerate(rows) if row[j]]
        places.sort(key=lambda place: field.cost_of_assuming(rows[place[0]][place[1]]))
        for i, j in places:
            if field.nominal_sign(rows[i][j]):
                return i, j
        for i, j in places:
            if field.vanishes(rows[i][j]):
                rows[i][j] = field(0)
            elif field.around_nominal:
                raise field.special_case(rows[i][j])
            else:
                return i, j
        return None


def _cleared(row: list[Scalar], lead: list[Scalar], column: int) -> list[Scalar]:
    """Return the row less the multiple of `lead` that leaves a zero in this column."""
    if not row[column]:
        return row
    return [entry - row[column] * other if other else entry for entry, other in zip(row, lead, strict=True)]
