"""Expressions in real radicals and named roots, evaluated exactly in one number field."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from flint import arb, fmpq, fmpq_poly

from .._errors import InputError, Undecided
from .._limits import MAX_FIELD_DEGREE
from .balls import refine
from .charpoly import charpoly
from .compositum import Compositum
from .expression import Expression, NotRational, Step
from .matrix import Field, Scalar
from .number_field import Algebraic, NumberField
from .rational import QQ
from .roots import Root, all_roots


def as_rational(value: Scalar) -> fmpq | None:
    """Return a rational or an element of a number field as an fmpq, if it is one."""
    if isinstance(value, Algebraic):
        return value.polynomial[0] if value.polynomial.degree() < 1 else None
    return fmpq(value)


def real_ball(value: Scalar) -> arb:
    """Enclose a rational or an element of a real number field."""
    return value.ball().real if isinstance(value, Algebraic) else arb(value)


def sign(value: Scalar) -> int:
    """The sign of a rational or of an element of a real number field."""
    if not value:
        return 0
    return refine(lambda: 1 if (ball := real_ball(value)) > 0 else -1 if ball < 0 else None, "find a sign")


def as_root(value: Scalar, index: int = 1) -> Root:
    """Name the positive `index`-th root of a real algebraic number, or with index 1 the number itself."""
    if isinstance(value, Algebraic):
        degree = value.field.root.degree
        multiples = [(value * value.field.generator**k).polynomial for k in range(degree)]
        vanishing = charpoly(QQ.from_rows([[multiple[i] for i in range(degree)] for multiple in multiples]))
    else:
        vanishing = fmpq_poly([-value, 1])
    if index > 1 and vanishing.degree() * index > MAX_FIELD_DEGREE:
        raise Undecided(f"A radical has degree up to {vanishing.degree() * index}; the limit is {MAX_FIELD_DEGREE}.")
    roots = [root for root, _ in all_roots(vanishing(fmpq_poly([0, 1]) ** index)) if root.is_real]

    def attempt() -> Root | None:
        ball = real_ball(value) if index == 1 else real_ball(value).root(index)
        matches = [root for root in roots if root.ball().real.overlaps(ball)]
        return matches[0] if len(matches) == 1 else None

    return refine(attempt, "name a radical")


@lru_cache(maxsize=32)
def field_of(roots: tuple[Root, ...]) -> tuple[Field, tuple[Scalar, ...]]:
    """Return the field that real irrational roots generate, and the roots as its elements. May be Undecided."""
    if not roots:
        return QQ, ()
    smaller, known = field_of(roots[:-1])
    # One root at a time, because the degrees of dependent roots, such as √2, √3 and √6, multiply to far too much.
    larger = Compositum.of([smaller.root, roots[-1]] if isinstance(smaller, NumberField) else roots)
    return larger.field, (*map(larger, known), larger.images[roots[-1]])


@dataclass
class NamedRoots:
    """Collects the real roots that some expressions use, and names them."""

    parameters: Mapping[str, fmpq]
    roots: dict[str, Root] = field(default_factory=dict)
    _radicals: dict[tuple[tuple[Step, ...], int], Step] = field(default_factory=dict)

    def name(self, root: Root) -> str:
        """Register a real irrational root."""
        name = next((name for name, known in self.roots.items() if known == root), f"_named_root_{len(self.roots)}")
        self.roots[name] = root
        return name

    def values(self) -> tuple[Field, dict[str, Scalar]]:
        """The field of all the roots so far, and the value of each root and parameter."""
        number_field, elements = field_of(tuple(self.roots.values()))
        return number_field, {**self.parameters, **dict(zip(self.roots, elements, strict=True))}

    def without_radicals(self, expression: Expression) -> Expression:
        """Replace each radical of a constant by a name. Radicals of symbols or of transcendental numbers stay."""
        steps: list[Step] = []
        starts: list[int] = []  # where each operand on the stack begins
        for step in expression.steps:
            if step[0] in ("number", "name"):
                starts.append(len(steps))
            middle = starts.pop() if step[0] == "operator" else len(steps)
            if step in (("operator", "^"), ("call", "sqrt")):
                power = self._power(steps[starts[-1] : middle], steps[middle:] or [("number", fmpq(1, 2))])
                if power is not None:
                    steps[starts[-1] :] = power
                    continue
            steps.append(step)
        return Expression(tuple(steps))

    def _power(self, base: Sequence[Step], exponent_steps: Sequence[Step]) -> list[Step] | None:
        try:
            exponent = as_rational(self._constant(exponent_steps))
            if exponent is None or exponent.q == 1:
                return None
            key = tuple(base), int(exponent.q)
            if key not in self._radicals:
                self._radicals[key] = self._radical(self._constant(base), int(exponent.q))
        except NotRational:
            return None
        return [self._radicals[key], ("number", fmpq(exponent.p)), ("operator", "^")]

    def _radical(self, radicand: Scalar, index: int) -> Step:
        if sign(radicand) < 0:
            raise InputError("the value is not a finite real number")
        root = as_root(radicand, index) if radicand else as_root(radicand)
        return ("name", self.name(root)) if root.rational is None else ("number", root.rational)

    def _constant(self, steps: Sequence[Step]) -> Scalar:
        expression = Expression(tuple(steps))
        if not expression.names <= {*self.parameters, *self.roots}:
            raise NotRational
        return expression.evaluate(self.values()[1] if expression.names & set(self.roots) else self.parameters)
