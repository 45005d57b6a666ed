"""Entries as rational functions of their parameters, so that linear algebra can be done on a plant in symbols."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import reduce
from typing import TypeAlias

from flint import fmpq, fmpq_mpoly

from .._algebra.functions.expression import Expression, NotRational, Step
from .._algebra.functions.rational_functions import RationalFunction, RationalFunctions
from .._algebra.linear.matrix import Matrix

Entry: TypeAlias = fmpq | Expression
"""A number, or a formula that is not plainly one."""

_HALF = fmpq(1, 2)


def as_expression(entry: Entry) -> Expression:
    return Expression.number(entry) if isinstance(entry, fmpq) else entry


def folded(expression: Expression) -> Entry:
    """Return the value of an expression that is plainly one rational number, and any other as it is."""
    if not expression.names:
        with suppress(NotRational):
            return fmpq(expression.evaluate({}))
    return expression


class EntryField:
    """The `field` of rational functions in which some entries lie, and the way there and back.

    A part that is not rational, such as sqrt(h), is a symbol of its own. The field knows no relation between its
    symbols, so what is zero in it is zero for all values, but not the other way round. `meanings` tells what each
    symbol stands for. The `extra` names come first among the symbols.
    """

    def __init__(self, entries: Iterable[Entry], extra: Sequence[str] = ()) -> None:
        self.meanings: dict[str, Expression] = {name: Expression.name(name) for name in extra}
        self._in_symbols = {
            entry: entry.rewritten(self._symbol_for) for entry in entries if not isinstance(entry, fmpq)
        }
        self.field = RationalFunctions(tuple(self.meanings))
        self._symbols = {name: self.field.symbol(name) for name in self.meanings}
        self._as_written: dict[str, Expression] = {}

    def _symbol_for(self, step: Step, operands: list[list[Step]]) -> Sequence[Step] | None:
        """Return the steps that replace a function or a power that is not whole. Names are only noted."""
        kind, item = step
        if kind == "name":
            self.meanings.setdefault(str(item), Expression.name(str(item)))
            return None
        if kind == "operator" and item != "^":
            return None
        base, *rest = (Expression(tuple(steps)).substituted(self.meanings) for steps in operands)
        if kind == "call":
            return self._part(base.called(str(item))).steps
        exponent = folded(rest[0])
        if isinstance(exponent, fmpq) and exponent.q == 1:
            return None
        if isinstance(exponent, fmpq) and exponent.q == 2:
            return self._part(base.called("sqrt")).combined("^", Expression.number(exponent / _HALF)).steps
        return self._part(base.combined("^", rest[0])).steps

    def _part(self, meaning: Expression) -> Expression:
        value = folded(meaning)
        if isinstance(value, fmpq):
            return Expression.number(value)
        self.meanings.setdefault(str(meaning), meaning)
        return Expression.name(str(meaning))

    def element(self, entry: Entry) -> RationalFunction:
        """Return a number, or one of the entries that it was made for, as an element of the field."""
        if isinstance(entry, fmpq):
            return self.field(entry)
        element = self.field(self._in_symbols[entry].evaluate(self._symbols))
        self._as_written.setdefault(repr(element), entry)
        return element

    def entry(self, element: RationalFunction) -> Entry:
        """Return an element as an entry. One that has only been moved is written as it was given."""
        if element.numerator.is_constant() and element.denominator.is_one():
            return fmpq(element.numerator.leading_coefficient())
        return self._as_written.get(repr(element)) or self.expanded(element)

    def expanded(self, element: RationalFunction) -> Expression:
        """Return an element as a quotient of sums of terms."""
        numerator = self._polynomial(element.numerator)
        if element.denominator.is_one():
            return numerator
        return numerator.combined("/", self._polynomial(element.denominator))

    def matrix(self, rows: Sequence[Sequence[Entry]], ncols: int | None = None) -> Matrix:
        return self.field.from_rows([[self.element(entry) for entry in row] for row in rows], ncols)

    def rows(self, matrix: Matrix) -> list[list[Entry]]:
        return [[self.entry(self.field(element)) for element in row] for row in matrix.tolist()]

    def _polynomial(self, polynomial: fmpq_mpoly) -> Expression:
        terms = list(polynomial.terms())
        if not terms:
            return Expression.number(fmpq(0))
        total = self._term(*terms[0])
        for powers, coefficient in terms[1:]:
            total = total.combined("-" if coefficient < 0 else "+", self._term(powers, abs(coefficient)))
        return total

    def _term(self, powers: Sequence[int], coefficient: fmpq) -> Expression:
        factors = [
            meaning if power == 1 else meaning.combined("^", Expression.number(fmpq(power)))
            for meaning, power in zip(self.meanings.values(), powers, strict=True)
            if power
        ]
        if factors and coefficient == -1:
            factors[0] = factors[0].combined("*", Expression.number(coefficient))  # which reads as a minus sign
        elif not factors or coefficient != 1:
            factors.insert(0, Expression.number(coefficient))
        return reduce(lambda left, right: left.combined("*", right), factors)
