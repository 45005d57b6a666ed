"""Results in a plant's parameters as users get them: in their own SymPy symbols, and with their conditions."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from ..._algebra.linear.matrix import Matrix, Scalar
from ..._errors import notice
from ..._plant.model import Model
from ..._present.render.terminal import line_text
from ..._present.reports.analysis import reason_at_nominal
from ..._present.reports.plant import nominal_values
from ..._present.reports.reasons import obstruction_data, reason
from ..._synthesis.obstruction import Obstruction
from .displayed import Sympy, in_user_symbols

if TYPE_CHECKING:
    from ..._present.reports.formula.expressions import Expressions
    from ..._synthesis.formula.scope import SymbolScope

T = TypeVar("T")


class ConditionalTuple(tuple[T, ...]):
    """A tuple that is the answer wherever its `conditions` hold."""

    conditions: tuple[Sympy, ...] = ()


@dataclass(frozen=True)
class SymbolicWriter:
    """Converts what was computed in one scope."""

    scope: SymbolScope

    @cached_property
    def expressions(self) -> Expressions:
        from ..._present.reports.formula.expressions import Expressions

        return Expressions.of(self.scope)

    def own(self, value: Sympy) -> Sympy:
        return in_user_symbols(value, self.scope.user_symbols)

    def value(self, value: Scalar) -> Sympy:
        return self.own(self.expressions.value(value))

    def matrix(self, matrix: Matrix) -> Sympy:
        return self.own(self.expressions.matrix(matrix))

    @cached_property
    def conditions(self) -> tuple[Sympy, ...]:
        return tuple(self.own(self.expressions.relation(condition)) for condition in self.scope.conditions)

    @property
    def parameters(self) -> tuple[Sympy, ...]:
        from sympy import Symbol

        return tuple(self.own(Symbol(name)) for name in self.scope.nominal)

    def condition_sources(self) -> list[str]:
        """Return the conditions as text that SymPy parses."""
        from ..._present.notation.symbolic_notation import source

        return [source(condition, self.scope.symbols) for condition in self.conditions]

    def with_conditions(self, matrix: Sympy) -> Sympy:
        """Return a SymPy matrix in the user's symbols, with the attribute `conditions`."""
        result = self.own(matrix).as_mutable().as_immutable()  # a copy, as SymPy may share the original
        result.conditions = self.conditions
        return result

    def tuple_of(self, items: Iterable[T]) -> ConditionalTuple[T]:
        result = ConditionalTuple(items)
        result.conditions = self.conditions
        return result


def obstruction_with_message(model: Model, obstruction: Obstruction, symbolic: bool) -> dict[str, Any]:
    """Return the reason for a "no" as JSON data. The numbers in its message are nominal, as a symbolic one says."""
    words = reason_at_nominal(model, obstruction) if symbolic else reason(model, obstruction)
    return {**obstruction_data(model, obstruction), "message": line_text(words)}


def scope_data(scope: SymbolScope | None) -> dict[str, list[str]]:
    """Return the JSON keys that every symbolic result has. A plant without parameters has no scope."""
    if scope is None:
        return {"parameters": [], "conditions": []}
    return {"parameters": list(scope.nominal), "conditions": SymbolicWriter(scope).condition_sources()}


def plant_in_symbols(model: Model) -> tuple[Sympy, ...]:
    """Return A, B, C and D in the plant's parameters."""
    from ..._present.notation.entries import symbolic_matrices

    if model.is_sampled and model.as_given.symbols:
        notice(f"Sampling has put numbers for the parameters: {nominal_values(model.as_given)}.")
    if model.has_dead_time:
        notice("These matrices leave out the plant's dead time.")
    return tuple(in_user_symbols(matrix, model.user_symbols) for matrix in symbolic_matrices(model))
