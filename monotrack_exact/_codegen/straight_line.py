"""A formula as straight-line arithmetic in doubles, in which whatever occurs twice is computed once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

from flint import fmpq

from .._algebra.functions.factored import Factored, Monomial, Terms
from .._algebra.linear.matrix import Matrix
from .._algebra.numbers.decimals import decimal_text, leading_exponent
from .._algebra.numbers.roots import Root
from .._errors import InputError

DIGITS = 17
_LARGEST_EXPONENT = 300
_LONGEST_SUM = 100
"""Python's compiler recurses once per term."""


def double(value: fmpq) -> str:
    """Return a literal that Python, MATLAB and C all read as a double."""
    if value and abs(leading_exponent(value)) > _LARGEST_EXPONENT:
        raise InputError("a coefficient of this formula is outside the range of doubles; rescale the plant's signals")
    text = decimal_text(value, DIGITS)
    return text + ".0" if text.lstrip("-").isdigit() else text


class StraightLine:
    """`steps` define t1, t2, … in order, and `entries` hold the expressions of each matrix. Only + - * / occur."""

    def __init__(
        self, matrices: Mapping[str, Matrix], root: Root | None, identifiers: Mapping[str, str], prefix: str = "t"
    ) -> None:
        factored = {
            name: [[Factored.rounded(entry, root, DIGITS) for entry in row] for row in matrix.tolist()]
            for name, matrix in matrices.items()
        }
        powers = [power for rows in factored.values() for row in rows for entry in row for power in entry.powers]
        self._factor_uses = Counter(terms for terms, power in powers for _ in range(abs(power)))
        self._monomial_uses = Counter(monomial for terms in self._factor_uses for _, monomial in terms)
        self._identifiers, self._prefix = identifiers, prefix
        self._names: dict[str, str] = {}
        self.entries = {name: [list(map(self._entry, row)) for row in rows] for name, rows in factored.items()}

    @property
    def steps(self) -> list[tuple[str, str]]:
        return [(name, text) for text, name in self._names.items()]

    def _shared(self, text: str) -> str:
        """Return a name for the expression, and add the step that defines it if it is new."""
        if text.isidentifier():
            return text
        return self._names.setdefault(text, f"{self._prefix}{len(self._names) + 1}")

    def _monomial(self, monomial: Monomial) -> str:
        text = "*".join(self._identifiers[name] for name, power in monomial for _ in range(power))
        return self._shared(text) if self._monomial_uses[monomial] > 1 else text

    def _term(self, size: fmpq, monomial: Monomial) -> str:
        if not monomial:
            return double(size)
        if size == 1:
            return self._monomial(monomial)
        return f"{double(size)}*{self._monomial(monomial)}"

    def _factor(self, terms: Terms) -> str:
        """Return a polynomial as a name, or in brackets."""
        text = ""
        for position, (coefficient, monomial) in enumerate(terms):
            if position and position % _LONGEST_SUM == 0:
                text = self._shared(text)
            if position:
                text += " - " if coefficient < 0 else " + "
            elif coefficient < 0:
                text += "-"
            text += self._term(abs(coefficient), monomial)
        if self._factor_uses[terms] > 1 or text.isidentifier():
            return self._shared(text)
        return f"({text})"

    def _entry(self, entry: Factored) -> str:
        numerator = [self._factor(terms) for terms, power in entry.powers for _ in range(power)]
        denominator = [self._factor(terms) for terms, power in entry.powers for _ in range(-power)]
        if abs(entry.scale) != 1 or not numerator:
            numerator.insert(0, double(abs(entry.scale)))
        text = "*".join(numerator)
        if denominator:
            text += "/" + self._shared("*".join(denominator))
        return f"-{text}" if entry.scale < 0 else text
