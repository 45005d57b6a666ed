"""A fixed controller around a plant whose parameters move: the loop as a function of them, over any kind of number."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from flint import fmpq

from ..._algebra.boxes.pieces import Point
from ..._algebra.functions.angles import Multiple, with_exact_angles
from ..._algebra.functions.expression import Expression
from ..._algebra.linear.matrix import Field, Matrix, Scalar
from ..._algebra.linear.rational import QQ
from ..._algebra.numbers.decimals import exact_texts
from ..._errors import located
from ..._geometry.system import System
from ..._plant.model import Model, Place, describe
from ..loop.controller import LinearController

Evaluation = Callable[[Expression, Mapping[str, Scalar]], Scalar]


@dataclass(frozen=True)
class UncertainLoop:
    """The loops for all values of the parameters `names`. Those of a sampled plant are the continuous one's."""

    model: Model
    names: tuple[str, ...]
    controller: LinearController
    reference: Matrix

    @property
    def source(self) -> Model:
        return self.model.as_given

    @cached_property
    def _moved(self) -> list[str]:
        """The parameters that follow the varied ones and that some entry needs, in the order of their definitions."""
        definitions, moved = self.source.definitions, set(self.names)
        needed = _needed(self.source.formulas, {name: x for name, x in definitions.items() if name not in moved})
        for name, definition in definitions.items():
            if definition.names & moved:
                moved.add(name)
        return [name for name in definitions if name in moved & needed]

    @property
    def idle(self) -> list[str]:
        """The varied parameters on which no entry depends."""
        return [name for name in self.names if name not in self._moved]

    def integrates(self, output: int) -> bool:
        """Whether a state of the controller sums this output's y − r whatever the parameters, so no error remains."""
        order, plant, moved = self.controller.order, self.model.system, set(self._moved)
        system, unit = plant.extended(order), QQ.identity(plant.p).row(output)
        moving = {i for (letter, i, _), x in self.source.formulas.items() if letter in "CD" and x.names & moved}
        for k in range(order):
            F, H, G = (matrix.row(plant.m + k) for matrix in self.controller.extended_rows(plant))
            others, kept = H - unit, QQ.identity(system.n).row(plant.n + k) * plant.dc
            if (G, F + others @ system.C) == (-unit, kept) and (others @ plant.D).is_zero():
                return not any(others[0, j] for j in moving)
        return False

    def named(self, point: Point) -> str:
        return ", ".join(f"{name} = {text}" for name, text in zip(self.names, exact_texts(point), strict=True))

    def plant(self, values: Sequence[Scalar], field: Field, evaluate: Evaluation = Expression.evaluate) -> System:
        """Return the plant before any sampling. The entries that the parameters do not reach stay as they are."""
        given = dict(zip(self.names, values, strict=True))
        definitions, formulas = self._moving_parts(given)
        known, entries = self.source.nominal | given, {}
        for name, definition in definitions.items():
            with located(f"parameter {name}"):
                known[name] = evaluate(definition, known)
        for place, formula in formulas.items():
            with located(describe(place)):
                entries[place] = evaluate(formula, known)
        return self.source.with_entries(entries, field)

    def _moving_parts(self, given: Mapping[str, Scalar]) -> tuple[dict[str, Expression], dict[Place, Expression]]:
        """The definitions and entries to compute anew. As in the nominal plant, the cosine of π/2 is 0 in them."""
        source = self.source
        definitions = {name: source.definitions[name] for name in self._moved if name not in given}
        formulas = {place: x for place, x in source.formulas.items() if not x.names.isdisjoint(self._moved)}
        if not self._has_angles:
            return definitions, formulas
        multiples: dict[str, Multiple | None] = {}
        for name, definition in source.definitions.items():
            if name in given:
                multiples[name] = (given[name], 0) if isinstance(given[name], fmpq) else None
            else:
                with located(f"parameter {name}"):
                    exact, multiples[name] = with_exact_angles(definition, multiples)
                if name in definitions:
                    definitions[name] = exact
        for place, formula in formulas.items():
            with located(describe(place)):
                formulas[place] = with_exact_angles(formula, multiples)[0]
        needed = _needed(formulas, definitions)
        return {name: x for name, x in definitions.items() if name in needed}, formulas

    @cached_property
    def _has_angles(self) -> bool:
        formulas = (*self.source.definitions.values(), *self.source.formulas.values())
        return self.source.exact_angles and any(formula.has_calls for formula in formulas)

    def rounded_plant(self, point: Point) -> System:
        """Return the plant at a point, with irrational entries rounded. InputError if it is not defined there."""
        return self.plant(point, QQ, lambda entry, values: entry.rational_value(values)[0])

    def loop(self, plant: System) -> System:
        """Return the closed loop from the constant 1 to y − r. Its A is less I in discrete time, so DC is at 0."""
        system = plant.extended(self.controller.order)
        F, G = (matrix.expand() for matrix in self.controller.as_gain(plant))
        closed, push = system.with_feedback(F), G @ self.reference
        return replace(closed, A=closed.A.shifted(system.dc), B=system.B @ push, D=system.D @ push - self.reference)


def _needed(formulas: Mapping[Place, Expression], definitions: Mapping[str, Expression]) -> set[str]:
    """The names that the formulas hold, directly or through these definitions."""
    needed = {name for formula in formulas.values() for name in formula.names}
    for name, definition in reversed(list(definitions.items())):
        if name in needed:
            needed |= definition.names
    return needed


def in_half_plane(coefficients: Sequence[Scalar], discrete: bool) -> list[Scalar]:
    """Take a polynomial in s, or in z − 1, to one whose roots are left of the axis when the loop is stable."""
    if not discrete:
        return list(coefficients)
    image = [coefficients[0]]
    for k, c in enumerate(coefficients[1:], start=1):  # z − 1 = 2s / (1 − s)
        image = [a - b for a, b in zip([*image, c * 2**k], [0, *image], strict=True)]
    return image
