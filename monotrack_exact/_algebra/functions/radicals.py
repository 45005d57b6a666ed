"""Expressions in radicals and named roots, evaluated exactly in one number field."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from flint import fmpq

from ..._errors import InputError
from ..linear.matrix import Field, Scalar
from ..numbers.algebraic import (
    as_rational,
    as_root,
    field_of,
    radical_of,
    sign,
)
from ..numbers.roots import Root
from .expression import Expression, NotRational, Step


@dataclass
class NamedRoots:
    """Collects the roots that some expressions use, and names them. Unless they must be `real`, i is one too."""

    parameters: Mapping[str, fmpq]
    real: bool = True
    roots: dict[str, Root] = field(default_factory=dict)
    _radicals: dict[tuple[tuple[Step, ...], int], Step] = field(default_factory=dict)

    def name(self, root: Root) -> str:
        """Register an irrational root."""
        name = next((name for name, known in self.roots.items() if known == root), f"_named_root_{len(self.roots)}")
        self.roots[name] = root
        return name

    def values(self) -> tuple[Field, dict[str, Scalar]]:
        """The field of all the roots so far, and the value of each root and parameter."""
        number_field, elements = field_of(tuple(self.roots.values()))
        return number_field, {**self.parameters, **dict(zip(self.roots, elements, strict=True))}

    def without_radicals(self, expression: Expression) -> Expression:
        """Replace each radical of a constant by a name. Radicals of symbols or of transcendental numbers stay."""

        def radical(step: Step, operands: list[list[Step]]) -> list[Step] | None:
            if step == ("call", "sqrt"):
                return self._power(operands[0], [("number", fmpq(1, 2))])
            return self._power(*operands) if step == ("operator", "^") else None

        return expression.rewritten(radical)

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
        if self.real and sign(radicand) < 0:
            raise InputError("the value is not a finite real number")
        root = radical_of(as_root(radicand), index) if radicand else as_root(radicand)
        return ("name", self.name(root)) if root.rational is None else ("number", root.rational)

    def _constant(self, steps: Sequence[Step]) -> Scalar:
        expression = Expression(tuple(steps))
        if not expression.names <= {*self.parameters, *self.roots}:
            raise NotRational
        return expression.evaluate(self.values()[1] if expression.names & set(self.roots) else self.parameters)
