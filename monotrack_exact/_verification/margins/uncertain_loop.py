"""A loop as a function of the parameters of its plant and its controller, over any kind of number."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from dataclasses import field as dataclass_field
from functools import cached_property

from flint import fmpq

from ..._algebra.boxes.pieces import Point
from ..._algebra.boxes.taylor import TaylorModels
from ..._algebra.functions.angles import Multiple, with_exact_angles
from ..._algebra.functions.expression import Expression
from ..._algebra.linear.matrix import Field, Matrix, Scalar
from ..._algebra.linear.rational import QQ
from ..._algebra.numbers.decimals import exact_texts
from ..._errors import InputError, located
from ..._geometry.system import System
from ..._plant.dead_time import DeadTime
from ..._plant.model import Model, Place, describe
from ..loop.controller import LinearController
from ..loop.parametric import ParametricController
from .enclosed_hold import EnclosedHold
from .finite_filter import Feedback

Evaluation = Callable[[Expression, Mapping[str, Scalar]], Scalar]


@dataclass(frozen=True)
class UncertainLoop:
    """The loops for all values of the parameters `names`. Those of a sampled plant are the continuous one's.

    The `controller` is the nominal one. If some of the names are its own, `parametric` gives the others. A loop
    `has_cancelled_pole` if it counts an unstable pole that the plant's transfer function lost to its own zeros.
    """

    model: Model
    names: tuple[str, ...]
    controller: LinearController
    reference: Matrix
    parametric: ParametricController | None = dataclass_field(default=None, compare=False)
    has_cancelled_pole: bool = False
    own_levels: Matrix | None = None

    def without_finite_filter(self) -> UncertainLoop:
        """Return a loop with the same stability and steady state, but not the states of a finite filter on r."""
        if self.own_names or not self.model.system.discrete:
            return self
        start = QQ.zeros(self.controller.order, 1)
        feedback = Feedback.whole(self.controller, start, self.reference).without_finite_filter()
        return replace(self, controller=feedback.controller, reference=feedback.final, own_levels=self.levels)

    @property
    def has_references(self) -> bool:
        """Whether r has an entry for each output. If not, it is added to the inputs, and there is no y − r."""
        return self.reference.nrows == self.model.system.p

    @property
    def levels(self) -> Matrix:
        """What is subtracted from the outputs: `own_levels`, or their references if they have any, or else zeros."""
        if self.own_levels is not None:
            return self.own_levels
        return self.reference if self.has_references else QQ.zeros(self.model.system.p, 1)

    @property
    def own_names(self) -> list[str]:
        """The varied parameters that are the controller's."""
        return [name for name in self.names if self.parametric and name in self.parametric.names]

    @property
    def source(self) -> Model:
        return self.model.as_given

    @cached_property
    def _formulas(self) -> dict[Place, Expression]:
        """The entries and the delays that are formulas."""
        return {**self.source.formulas, **self.source.delays}

    @property
    def moves_dead_time(self) -> bool:
        return any(not delay.names.isdisjoint(self._moved) for delay in self.source.delays.values())

    @cached_property
    def _moved(self) -> list[str]:
        """The parameters that follow the varied ones and that some entry needs, in the order of their definitions."""
        definitions, moved = self.source.definitions, set(self.names)
        needed = _needed(self._formulas, {name: x for name, x in definitions.items() if name not in moved})
        for name, definition in definitions.items():
            if definition.names & moved:
                moved.add(name)
        return [name for name in definitions if name in moved & needed]

    @property
    def idle(self) -> list[str]:
        """The varied parameters on which no entry depends."""
        return [name for name in self.names if name not in self._moved and name not in self.own_names]

    def integrates(self, output: int) -> bool:
        """Whether a state of the controller sums this output's y − r whatever the parameters, so no error remains."""
        if self.own_names or not self.has_references:
            return False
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
        return self.source.with_entries(self._evaluated(values, evaluate)[1], field)

    def _evaluated(
        self, values: Sequence[Scalar], evaluate: Evaluation
    ) -> tuple[dict[str, Scalar], dict[Place, Scalar]]:
        """Return the values of all the parameters, and those of the entries and delays that move."""
        given = dict(zip(self.names, values, strict=True))
        definitions, formulas = self._moving_parts(given)
        known, entries = self.source.nominal | given, {}
        for name, definition in definitions.items():
            with located(f"parameter {name}"):
                known[name] = evaluate(definition, known)
        for place, formula in formulas.items():
            with located(describe(place)):
                entries[place] = evaluate(formula, known)
                if place in self.source.delays and isinstance(entries[place], fmpq) and entries[place] < 0:
                    raise InputError("a delay cannot be negative")
        return known, entries

    def dead_time(self, values: Sequence[Scalar], evaluate: Evaluation) -> DeadTime:
        """Return the delays of a plant that has some. Those that do not move are rational."""
        source, known = self.source, self._evaluated(values, evaluate)[0]
        assert source.dead_time is not None

        def value(delay: Expression) -> Scalar:
            return source.value_of(delay)[0] if delay.names.isdisjoint(self._moved) else evaluate(delay, known)

        return source.dead_time.mapped(value)

    def _moving_parts(self, given: Mapping[str, Scalar]) -> tuple[dict[str, Expression], dict[Place, Expression]]:
        """The definitions and entries to compute anew. As in the nominal plant, the cosine of π/2 is 0 in them."""
        source = self.source
        definitions = {name: source.definitions[name] for name in self._moved if name not in given}
        formulas = {place: x for place, x in self._formulas.items() if not x.names.isdisjoint(self._moved)}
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
        return self.plant(point, QQ, rounded_value)

    def rounded_controller(self, point: Point) -> LinearController:
        """Return the controller at a point in the same way."""
        return self.controller_at(point, QQ, rounded_value)

    def hold_with_nominal_delays(self, values: Sequence[Scalar], models: TaylorModels) -> EnclosedHold:
        """Return the hold of a sampled plant over Taylor models, with its dead time left as it is."""
        assert self.model.origin is not None
        hold = replace(self.model.origin.hold, system=self.plant(values, models, models.evaluated))
        return EnclosedHold(hold, None, models)

    def enclosed_plant(self, values: Sequence[Scalar], models: TaylorModels) -> System:
        """Return the plant that the controller sees, over Taylor models: sampled anew, if the model was sampled.

        InputError if its dead time moves, since it is then not one system. `SampledPlants` serves for that.
        """
        if self.moves_dead_time:
            raise InputError("only `margins` and `response` can vary a dead time")
        return self.plant_with_nominal_delays(values, models)

    def plant_with_nominal_delays(self, values: Sequence[Scalar], models: TaylorModels) -> System:
        """Return the same with any dead time left as it is, which has no effect on the steady state."""
        if self.model.is_sampled:
            return self.hold_with_nominal_delays(values, models).sampled
        return self.plant(values, models, models.evaluated)

    def fitted(self, controller: LinearController, plant: System) -> LinearController:
        """Return the controller on a plant that may have further states, for a longer dead time."""
        n = self.model.system.n
        if plant.n <= n:
            return controller
        return replace(controller, signals=tuple(k if k < n else k + plant.n - n for k in controller.signals))

    def controller_at(
        self, values: Sequence[Scalar], field: Field, evaluate: Evaluation = Expression.evaluate
    ) -> LinearController:
        """Return the controller with its own parameters, if any are varied, at these values."""
        controller = self.controller
        if self.parametric and self.own_names:
            controller = self.parametric.at(dict(zip(self.names, values, strict=True)), field, evaluate)
        if controller.E is not None and self._may_gain_feedthrough:
            raise InputError("an ideal derivative needs a plant without feedthrough, for all values in the ranges")
        return controller

    @property
    def _may_gain_feedthrough(self) -> bool:
        """Whether a derivative may meet a feedthrough that the check of the nominal loop has not seen."""
        varied = any(letter == "D" and x.names & {*self._moved} for (letter, _, _), x in self.source.formulas.items())
        return varied or (self.controller.E is None and not self.model.system.D.is_zero())

    def closed(self, values: Sequence[Scalar], field: Field, evaluate: Evaluation = Expression.evaluate) -> System:
        """Return the `loop` around a plant that is not sampled."""
        return self.loop(self.plant(values, field, evaluate), self.controller_at(values, field, evaluate))

    def enclosed(self, values: Sequence[Scalar], models: TaylorModels) -> System:
        """Return the `loop` over Taylor models, around any plant."""
        return self.loop(self.enclosed_plant(values, models), self.controller_at(values, models, models.evaluated))

    def loop(self, plant: System, controller: LinearController) -> System:
        """Return the closed loop from the constant 1 to y − r. Its A is less I in discrete time, so DC is at 0."""
        closed = self.fitted(controller, plant).closed_system(plant)
        B, D = closed.B @ self.reference, closed.D @ self.reference - self.levels
        return replace(closed, A=closed.A.shifted(closed.dc), B=B, D=D)


def sample_counts(model: Model) -> set[str]:
    """Return the parameters of a discrete plant's delays. They set its number of states, and so cannot move."""
    written = model.as_given.with_delays
    return _needed(written.delays, written.definitions) if written and written.system.discrete else set()


def rounded_value(entry: Expression, values: Mapping[str, Scalar]) -> Scalar:
    return entry.rational_value(values)[0]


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
