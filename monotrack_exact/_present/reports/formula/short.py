"""Chooses the shortest way to write a formula, and which of its parts get a name."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import TypeAlias

from flint import fmpq

from ...._algebra.functions.factored import Factored, Terms
from ...._algebra.functions.inequalities import Condition
from ...._algebra.functions.parts import Factor
from ...._algebra.functions.rational_functions import RationalFunction, RationalFunctions
from ...._algebra.functions.short_forms import (
    Form,
    Shortener,
    Term,
    factored_form,
    in_coefficients,
    names_of,
    product_form,
    size,
)
from ...._algebra.linear.matrix import Matrix, Scalar
from ...._algebra.named_roots.product_form import RealMatrix, rounded
from ...._plant.model import Model
from ...._synthesis.formula.records import Expanded, ProvedFormula, fresh
from ... import notation
from ...notation.form_notation import FormWriter, Inlined
from ...notation.names import spellings

Rows: TypeAlias = list[list[Form]]

_LONGEST_EXACT_BITS = 64
_LONGEST_REPEATED = 24
_LONGEST_REPEATED_ARGUMENT = 16
_MOST_TERMS_WITHOUT_STEPS = 400
_MOST_DENOMINATORS = 100
_MOST_REWRITTEN_TERMS = 6000


@dataclass(frozen=True)
class FormulaLayout:
    """Matrices and `excluded` factors, in terms of named `denominators` and of the `coefficients` for some rates."""

    matrices: dict[str, Rows]
    excluded: list[Form] = field(default_factory=list)
    denominators: dict[str, Form] = field(default_factory=dict)
    coefficients: Mapping[tuple[str, ...], tuple[str, ...]] = field(default_factory=dict)

    @property
    def forms(self) -> list[Form]:
        entries = (entry for rows in self.matrices.values() for row in rows for entry in row)
        return [*entries, *self.excluded, *self.denominators.values()]

    @property
    def size(self) -> int:
        return sum(map(size, self.forms)) + sum(10 + 10 * len(rates) for rates in self.coefficients)


@dataclass(frozen=True)
class ShortFormula:
    """Coefficients are exact if all are short, and otherwise rounded to `digits`."""

    model: Model
    formula: ProvedFormula

    @cached_property
    def digits(self) -> int | None:
        matrices = self.formula.gain.factors.values()
        entries = (entry for matrix in matrices if isinstance(matrix, Matrix) for entry in matrix.entries())
        heights = (c.height_bits() for entry in entries for c in Factored.exactly(entry).coefficients)
        short = all(isinstance(x, Matrix) for x in matrices) and all(bits <= _LONGEST_EXACT_BITS for bits in heights)
        return None if short else notation.DIGITS

    @cached_property
    def shown(self) -> FormulaLayout:
        """The entries of F and G, or the matrices of which they are a product if those are much shorter."""
        gain = self.formula.gain
        if isinstance(gain, Expanded) and gain.steps:
            in_full, in_steps = (_terms(x.entries() for x in own) for own in ((gain.F, gain.G), gain.steps.values()))
            if in_full > max(_MOST_TERMS_WITHOUT_STEPS, 2 * in_steps):
                return self._layout(gain.steps, (), self.digits)
        return self._layout(gain.factors, self.formula.excluded, self.digits)

    @cached_property
    def exact(self) -> FormulaLayout:
        """The matrices of the gain itself, unrounded."""
        if not self.digits and self.shown.matrices.keys() == self.formula.gain.factors.keys():
            return self.shown
        return self._layout(self.formula.gain.factors, self.formula.excluded, None)

    def writer(self, digits: int | None = None, inlined: bool = False) -> FormWriter:
        """With `inlined`, it uses no name for a part of an entry."""
        named = () if inlined else self.named_calls
        calls = {f"={name}" if name in named else name: call for name, call in self._calls.items()}
        return FormWriter({k: x for k, x in self._spellings.items() if k not in calls}, calls, digits)

    def form(self, value: Scalar) -> Form:
        """The shortest form without a name of ours."""
        return self._nameless.form(value)

    def up_to_scale(self, polynomial: RationalFunction) -> Form:
        factored = Factored.rounded(polynomial, self.formula.root, self.digits) if self.digits else None
        return factored_form(Factored(fmpq(1), factored.powers)) if factored else self.form(_primitive(polynomial))

    def call(self, name: str) -> Form:
        """What a named part of an entry stands for."""
        return (Term(fmpq(1), ((f"={name}", 1),)),)

    def sides(self, condition: Condition) -> tuple[Form, str, Form]:
        """The condition as one would write it, or with all on the left if that is much shorter."""
        left, relation, right = condition.sides()
        apart, together = (self.form(left), self.form(right)), self.form(condition.polynomial)
        if size(together) + 8 < sum(map(size, apart)):
            return together, condition.relation, ()
        return apart[0], relation, apart[1]

    def denominator_name(self, polynomial: RationalFunction) -> str | None:
        """The name under which a multiple of this irreducible polynomial is shown, if it has one."""
        forms = [self.form(self._nameless.polynomial(terms)) for terms, _ in Factored.exactly(polynomial).powers]
        return next((name for name, form in self.shown.denominators.items() if [form] == forms), None)

    def square_root(self, zero: Factor) -> Form:
        """The named root of a quadratic."""
        side = fmpq(zero.side(self.model.nominal, self.formula.parts))
        return (*self.form(-zero.polynomial[1] / 2), Term(side, ((f"√{zero.names[0]}", 1),)))

    def polynomial(self, coefficients: Sequence[Scalar]) -> Form:
        """A polynomial in `variable`, given with its constant term first."""
        terms = []
        for k, c in reversed(list(enumerate(coefficients))):
            form = (Term(fmpq(1), ((c, 1),)),) if isinstance(c, str) else self.form(c)
            if not form:
                continue
            scale, powers = form[0] if len(form) == 1 else Term(fmpq(1), ((form, 1),))
            terms.append(Term(scale, (*powers, (self.variable, k)) if k else powers))
        return tuple(terms)

    @cached_property
    def variable(self) -> str:
        return self._fresh("s")

    @cached_property
    def named_calls(self) -> list[str]:
        """The parts of entries that are long and occur often."""
        if not self.formula.calls:
            return []
        zeros = (self.form(c) for zero in self.formula.zeros for c in zero.polynomial)
        uses = Counter(name for form in (*self.shown.forms, *zeros) for name in names_of(form))
        lengths = {call.name: sum(map(size, self._calls[call.name][1])) for call in self.formula.calls}
        return [name for name, length in lengths.items() if length > _LONGEST_REPEATED_ARGUMENT and uses[name] > 1]

    @cached_property
    def _calls(self) -> Inlined:
        formula = self.formula
        calls = {call.name: (call.function, list(map(self.form, call.arguments))) for call in formula.calls}
        for zero in formula.zeros:
            if len(zero.polynomial) == 3:
                square = product_form(fmpq(1), [(self.form(zero.polynomial[1] / 2), 2)]) if zero.polynomial[1] else ()
                radicands = self.form(zero.radicand), (*square, *self.form(-zero.polynomial[0]))
                calls[f"√{zero.names[0]}"] = "sqrt", [min(radicands, key=size)]
        if formula.root and formula.root.degree == 2:
            calls[formula.symbols.root] = "sqrt", [self.form(-formula.root.coefficients[0])]
        return calls

    @cached_property
    def _spellings(self) -> dict[str, str]:
        """The rates have first call on a spelling, and stand last in a product."""
        formula, symbols, shape = self.formula, self.formula.symbols, (self.model.system.m, self.model.system.n)
        ours = [self._denominator(0, 1), *(self._denominator(k, 2) for k in range(_MOST_DENOMINATORS))]
        ours += [name for names in self._coefficients.values() for name in names]
        taken = [entry_latex(x, i, j, *shape) for x in "FG" for i, j in product(*map(range, shape))]
        taken += ["F", "G", *(r"\pi" for call in formula.calls if call.function == "pi")]
        found = spellings([*formula.names, *ours, self.variable], taken)
        parts = formula.names[len(symbols.names) :]
        return {
            x: found[x] for x in (*symbols.parameters, *parts, *ours, *symbols.hidden, *symbols.rates, self.variable)
        }

    def _fresh(self, name: str) -> str:
        return fresh(name, {*self.formula.names, *self.model.definitions})

    @cached_property
    def _coefficients(self) -> dict[tuple[str, ...], tuple[str, ...]]:
        """Names for the coefficients of Π (s − λ), for each output that has several rates of its own."""
        modes = self.formula.symbols.modes
        uses = Counter(name for own in modes for name in own)
        prefixes = [f"a{j + 1}_" for j in range(len(modes))] if len(modes) > 1 else ["a"]
        return {
            own: tuple(self._fresh(f"{prefixes[j]}{k + 1}") for k in range(len(own)))
            for j, own in enumerate(modes)
            if len(own) > 1 and all(uses[name] == 1 for name in own)
        }

    def _denominator(self, position: int, count: int) -> str:
        return self._fresh(f"Delta{position + 1}" if count > 1 else "Delta")

    @cached_property
    def _field(self) -> RationalFunctions:
        return RationalFunctions((*self.formula.names, *(x for names in self._coefficients.values() for x in names)))

    @cached_property
    def _nameless(self) -> Shortener:
        return Shortener(self._field)

    def _layout(
        self, factors: Mapping[str, RealMatrix], excluded: Sequence[RationalFunction], digits: int | None
    ) -> FormulaLayout:
        matrices = {k: x if isinstance(x, Matrix) else rounded(x, notation.DIGITS) for k, x in factors.items()}
        values = [*(x for matrix in matrices.values() for x in matrix.entries()), *map(_primitive, excluded)]
        variants = [[[x] for x in values]]
        if self._coefficients and _terms([values]) <= _MOST_REWRITTEN_TERMS and not (digits and self.formula.root):
            variants.append([[x, self._symmetric(x)] if isinstance(x, RationalFunction) else [x] for x in values])
        layouts = []
        for choices in variants:
            forms, denominators = self._written(choices, digits)
            used, rest = {name for form in (*forms, *denominators.values()) for name in names_of(form)}, iter(forms)
            rows = {k: [[next(rest) for _ in range(x.ncols)] for _ in range(x.nrows)] for k, x in matrices.items()}
            coefficients = {rates: names for rates, names in self._coefficients.items() if used.intersection(names)}
            apart = [(Term(fmpq(1), form[0].powers),) if len(form) == 1 else form for form in rest]
            layouts.append(FormulaLayout(rows, apart, denominators, coefficients))
        return min(layouts, key=lambda layout: layout.size)

    def _symmetric(self, value: RationalFunction) -> RationalFunction:
        value = self._field(value)
        for rates, names in self._coefficients.items():
            value = in_coefficients(value, rates, names)
        return value

    def _written(self, choices: Sequence[Sequence[Scalar]], digits: int | None) -> tuple[list[Form], dict[str, Form]]:
        """Take the shortest of each choice of equal values, and name the long denominators that recur in the last."""

        def factored(value: Scalar) -> Factored:
            return Factored.rounded(value, self.formula.root, digits) if digits else Factored.exactly(value)

        powers = [power for choice in choices for power in factored(choice[-1]).powers]
        uses, below = Counter(terms for terms, _ in powers), dict.fromkeys(terms for terms, k in powers if k < 0)
        pivots = (c.polynomial for c in self.formula.conditions if c.relation == "!=")
        below |= {terms: None for pivot in pivots for terms, _ in factored(pivot).powers}
        long = [terms for terms in below if uses[terms] > 1 and _is_long(terms)][:_MOST_DENOMINATORS]
        names: dict[Terms, str] = {terms: self._denominator(k, len(long)) for k, terms in enumerate(long)}
        if digits:
            forms: Iterable[Iterable[Form]] = (
                [_multiplied_out(factored_form(factored(x), names)) for x in own] for own in choices
            )
            values = [factored_form(Factored(fmpq(1), ((terms, 1),))) for terms in names]
        else:
            shortener = Shortener(self._field, names) if names else self._nameless
            values = [self.form(shortener.polynomial(terms)) for terms in names]
            forms = (map(shortener.form, own) for own in choices)
        return [_shortest(list(own)) for own in forms], dict(zip(names.values(), values, strict=True))


def _terms(groups: Iterable[Sequence[Scalar]]) -> int:
    functions = (x for group in groups for x in group if isinstance(x, RationalFunction))
    return sum(len(x.numerator) + len(x.denominator) for x in functions)


def _multiplied_out(form: Form) -> Form:
    """A decimal times one sum reads better as a sum."""
    match form:
        case [Term(scale, [(tuple() as inner, 1)])]:
            return tuple(Term(scale * c, powers) for c, powers in inner)
    return form


def _shortest(forms: Sequence[Form]) -> Form:
    """The first is in the rates themselves, which read better unless the last is clearly shorter."""
    return forms[-1] if 7 * size(forms[-1]) < 6 * size(forms[0]) else forms[0]


def _is_long(terms: Terms) -> bool:
    return len(terms) > 2 and size(factored_form(Factored(fmpq(1), ((terms, 1),)))) > _LONGEST_REPEATED


def _primitive(polynomial: RationalFunction) -> RationalFunction:
    return polynomial / Factored.exactly(polynomial).scale


def entry_latex(letter: str, row: int, column: int, nrows: int, ncols: int) -> str:
    comma = "," if max(nrows, ncols) >= 10 else ""
    return f"{letter}_{{{row + 1}{comma}{column + 1}}}"
