"""Finds the equations behind a plant whose A and B are the Jacobians of one vector of functions at one point."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

from ..._algebra.functions.expression import Expression
from .arithmetic import Calculator
from .parameters import keys_in
from .symbolic import Jacobian, plain_name, symbol_entry
from .transfer import Matrices
from .values import Array, Entry, expression_of


@dataclass(frozen=True)
class ScriptEquations:
    """x' = f(x, u) and y = g(x, u), in marked symbols. The `point` may leave out those that no Jacobian needed."""

    dynamics: tuple[Entry, ...]
    outputs: tuple[Entry, ...]
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    point: Mapping[str, Entry]

    @property
    def parameter_keys(self) -> set[str]:
        keys = keys_in([*self.dynamics, *self.outputs, *self.point.values()])
        return {key for key in keys if plain_name(key) is None}

    def as_keywords(self, meanings: Mapping[str, Expression], taken: Sequence[str]) -> dict[str, Any]:
        """Return the arguments of `linearised_model`. `meanings` spell out the parameters, whose names are `taken`."""
        values = {key: expression_of(value).substituted(meanings) for key, value in self.point.items()}
        names: dict[str, str] = {}
        for key in sorted(keys_in([*self.dynamics, *self.outputs]).union(self.states, self.inputs)):
            if name := plain_name(key):
                while name in (*taken, *names.values(), "pi"):
                    name += "_"
                names[key] = name
        signals = (*self.states, *self.inputs)
        spelling = {**meanings, **{key: Expression.name(name) for key, name in names.items()}}
        spelling |= {key: value for key, value in values.items() if key not in signals}
        return {
            "dynamics": [expression_of(entry).substituted(spelling) for entry in self.dynamics],
            "output_equations": [expression_of(entry).substituted(spelling) for entry in self.outputs],
            "states": [names[key] for key in self.states],
            "inputs": [names[key] for key in self.inputs],
            "operating_point": {names[key]: values[key] for key in signals if key in values},
        }


def find_equations(matrices: Matrices, jacobians: Sequence[Jacobian]) -> ScriptEquations | None:
    """Return the equations, if A and B come from `jacobian` and there is no doubt of the point.

    The outputs are the functions whose Jacobians are C and D, or else they are C x + D u.
    """
    A, B, C, D = matrices
    if not jacobians or not len(A.rows) == A.ncols == len(B.rows) == C.ncols:
        return None
    calculator = Calculator()
    D = D if D.shape == (len(C.rows), B.ncols) else Array.filled(len(C.rows), B.ncols)
    dynamics = _joint_jacobian(A, B, jacobians)
    if dynamics is None or len(set(dynamics.variables)) < len(dynamics.variables):
        return None
    states, inputs = dynamics.variables[: A.ncols], dynamics.variables[A.ncols :]
    signals = Array.row(map(symbol_entry, dynamics.variables)).T
    of_outputs = [
        x
        for x in jacobians
        if x.functions != dynamics.functions and len(x.functions) == len(C.rows) and x.variables[: A.ncols] == states
    ]
    if not of_outputs:
        outputs = calculator.product(calculator.beside([C, D]), signals).by_columns()
        return ScriptEquations(dynamics.functions, tuple(outputs), states, inputs, dynamics.point)
    measured = _jacobian_of(C, of_outputs)
    if measured is None or any(chain(*D.rows)) or not keys_in(measured.functions).isdisjoint(inputs):
        measured = _joint_jacobian(C, D, [x for x in jacobians if x.functions != dynamics.functions])
        if measured is None or measured.variables != dynamics.variables:
            return None
    if not _agree(measured.point, dynamics.point):
        return None
    return ScriptEquations(dynamics.functions, measured.functions, states, inputs, {**measured.point, **dynamics.point})


def _joint_jacobian(left: Array, right: Array, jacobians: Sequence[Jacobian]) -> Jacobian | None:
    """Return the Jacobian [left, right], whether the script took it whole or in these two parts."""
    both = Calculator().beside([left, right])
    if whole := _jacobian_of(both, jacobians):
        return whole
    first = _jacobian_of(left, jacobians)
    if first is None:
        return None
    others = [x for x in jacobians if x.functions == first.functions and x.variables != first.variables]
    second = _jacobian_of(right, others)
    if second is None or not _agree(first.point, second.point):
        return None
    return Jacobian(both, first.functions, first.variables + second.variables, {**first.point, **second.point})


def _jacobian_of(matrix: Array, jacobians: Sequence[Jacobian]) -> Jacobian | None:
    """Return the Jacobian that is this matrix. Of several equal ones, the last must say all that the others do."""
    found = [x for x in jacobians if x.matrix is matrix] or [x for x in jacobians if x.matrix == matrix]
    if not found:
        return None
    last = found[-1]
    for other in found:
        is_same = other.functions == last.functions and other.variables == last.variables
        if not is_same or not _agree(other.point, last.point):
            return None
    return last


def _agree(first: Mapping[str, Entry], second: Mapping[str, Entry]) -> bool:
    return all(first[name] == second[name] for name in first.keys() & second.keys())
