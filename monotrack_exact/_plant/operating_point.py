"""The point of rest about which a plant was linearised, and the equations that it came from."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from .._algebra.functions.expression import Expression
from .._algebra.linear.matrix import Matrix


class OperatingPoint(NamedTuple):
    """The columns from which the states, inputs and outputs of a linearised plant are deviations."""

    x: Matrix
    u: Matrix
    y: Matrix


@dataclass(frozen=True)
class Equations:
    """x' = f(x, u) and y = g(x, u), in the names of the `states` and the `inputs`, and in parameters.

    x' is the derivative or the next state. A plant may have states beyond these, which hold its dead time.
    """

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    dynamics: tuple[Expression, ...]
    outputs: tuple[Expression, ...]


@dataclass(frozen=True)
class Linearisation:
    """The operating point as formulas in the parameters, and the nonlinear `equations` if they are known."""

    x: tuple[Expression, ...]
    u: tuple[Expression, ...]
    y: tuple[Expression, ...]
    equations: Equations | None = None

    def mapped(self, convert: Callable[[Expression], Expression]) -> Linearisation:
        """Return it with this done to each formula."""
        x, u, y = (tuple(map(convert, part)) for part in (self.x, self.u, self.y))
        equations = self.equations
        if equations:
            dynamics, outputs = (tuple(map(convert, part)) for part in (equations.dynamics, equations.outputs))
            equations = replace(equations, dynamics=dynamics, outputs=outputs)
        return Linearisation(x, u, y, equations)

    def selected(self, outputs: Sequence[int], inputs: Sequence[int]) -> Linearisation:
        """Keep only these outputs and inputs. The other inputs stay at their operating values."""
        equations = self.equations
        if equations:
            held = {name: self.u[j] for j, name in enumerate(equations.inputs) if j not in inputs}
            equations = Equations(
                equations.states,
                tuple(equations.inputs[j] for j in inputs),
                tuple(formula.substituted(held) for formula in equations.dynamics),
                tuple(equations.outputs[i].substituted(held) for i in outputs),
            )
        return Linearisation(self.x, tuple(self.u[j] for j in inputs), tuple(self.y[i] for i in outputs), equations)
