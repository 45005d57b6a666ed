"""A plant, a loop and a step as functions of one or two parameters: exactly, or enclosed over a box."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from flint import fmpq

from ..._algebra.boxes.pieces import Box
from ..._algebra.boxes.taylor import TaylorModels
from ..._algebra.functions.expression import Expression, NotRational, Step
from ..._algebra.functions.rational_functions import RationalFunction, RationalFunctions
from ..._algebra.linear.matrix import Matrix, Scalar, vstack
from ..._algebra.linear.rational import QQ
from ..._errors import InputError
from ..._geometry.system import System
from ..._plant.model import Model
from ..loop.controller import LinearController
from ..margins.sampled_plants import SampledPlants
from ..margins.uncertain_loop import UncertainLoop


class LowOrderModels(TaylorModels):
    """Pieces of a map are many and small, so cheap models serve best."""

    @cached_property
    def order(self) -> int:
        return 3


class ExactEntries:
    """Computes entries as rational functions of the parameters, and keeps what they divide by.

    An irrational part that no varied parameter reaches, such as sqrt(2), is rounded as it is in the nominal plant.
    Any other raises NotRational.
    """

    def __init__(self, field: RationalFunctions) -> None:
        self.field = field
        self.divisors: list[RationalFunction] = []
        self.has_rounded = False

    @property
    def symbols(self) -> list[RationalFunction]:
        return [self.field.symbol(name) for name in self.field.names]

    def __call__(self, expression: Expression, values: Mapping[str, Scalar]) -> Scalar:
        constants = {name: value for name, value in values.items() if isinstance(value, fmpq)}

        def constant_part(step: Step, operands: list[list[Step]]) -> list[Step] | None:
            if step[0] == "operator" and step[1] != "^":
                return None
            part = Expression((*(item for operand in operands for item in operand), step))
            if part.names & (values.keys() - constants.keys()):
                return None
            value, is_rounded = part.rational_value(constants)
            self.has_rounded |= is_rounded
            return [("number", value)]

        rational = expression.rewritten(constant_part)
        self.divisors += map(self.field, rational.divisors(values))
        return rational.evaluate(values)

    def plant(self, uncertain: UncertainLoop) -> System:
        """Return the plant over the field, sampled if it is. That is rational only if the parameters leave it alone."""
        model = uncertain.model
        if not moves_plant(uncertain):
            return model.system.over(self.field)
        if model.is_sampled:
            raise NotRational
        return uncertain.plant(self.symbols, self.field, self)


class OutputStep(NamedTuple):
    """One output's answer to the step, by polynomials in s or in z − 1, whose coefficients come constant term first.

    It makes the `jump` at once. After that, `slope` over the `characteristic` polynomial is the transform of its
    derivative, or of its differences.
    """

    jump: Scalar
    slope: Sequence[Scalar]
    characteristic: Sequence[Scalar]

    @property
    def size(self) -> Scalar:
        """The final value less that before the jump, times characteristic(0), which is positive in a stable loop."""
        return self.slope[0] + self.jump * self.characteristic[0]

    @property
    def remaining(self) -> list[Scalar]:
        """The numerator of the transform of the final value less the output, times characteristic(0) too."""
        higher = zip(self.characteristic[1:], [*self.slope[1:], 0], strict=True)
        return [self.slope[0] * below - self.characteristic[0] * above for below, above in higher]


@dataclass(frozen=True)
class ClosedStep:
    """A loop from the constant 1 to y, whose A is less I in discrete time, with its state and `jumps` at the step."""

    system: System
    start: Matrix
    jumps: Sequence[Scalar]

    @staticmethod
    def of(plant: System, controller: LinearController, x0: Matrix, reference: Matrix) -> ClosedStep:
        closed = controller.closed_system(plant)
        system = replace(closed, A=closed.A.shifted(closed.dc), B=closed.B @ reference, D=closed.D @ reference)
        start = vstack(x0, controller.R @ x0)
        jumps = (system.C @ start + system.D - plant.C @ x0).entries()
        for j in range(plant.p):
            if controller.E is None and plant.D.row(j).is_zero():
                jumps[j] = plant.field(0)  # an enclosure would not see that the terms cancel
        return ClosedStep(system, start, jumps)

    def outputs(self, characteristic: Sequence[Scalar]) -> list[OutputStep]:
        """Return each output's step, given the characteristic polynomial of A."""
        system, n = self.system, self.system.n
        motion = system.A @ self.start + system.B
        moments = []
        for _ in range(n):
            moments.append((system.C @ motion).entries())
            motion = system.A @ motion
        steps = []
        for j, jump in enumerate(self.jumps):
            slope = [sum(characteristic[i + k + 1] * moments[k][j] for k in range(n - i)) for i in range(n)]
            steps.append(OutputStep(jump, slope, characteristic))
        return steps


@dataclass(frozen=True)
class VariedLoop:
    """The `uncertain` loop, with its step from the plant's state `x0`."""

    uncertain: UncertainLoop
    x0: Matrix

    def exactly(self, entries: ExactEntries) -> ClosedStep:
        """Return the step over rational functions, or raise NotRational. Where a divisor is 0 there is no loop."""
        plant = entries.plant(self.uncertain)
        controller = self.uncertain.controller_at(entries.symbols, entries.field, entries)
        entries.divisors.append(entries.field(controller.feedthrough_loop(plant).det()))
        if not entries.divisors[-1]:
            raise InputError("the loop is ill posed for all values: through the feedthrough, u is not determined")
        return ClosedStep.of(plant, controller, self.x0, self.uncertain.reference)

    def enclosed(self, box: Box, models: LowOrderModels) -> Iterator[ClosedStep]:
        """Yield the step around each of `enclosed_plants`. It is not finite if the loop may be undefined in the box."""
        controller = self.uncertain.controller_at(models.variables(box), models, models.evaluated)
        for plant in enclosed_plants(self.uncertain, box, models):
            fitted, further = self.uncertain.fitted(controller, plant), plant.n - self.x0.nrows
            if further:  # a longer dead time has more states, which start at rest
                fitted = replace(fitted, R=QQ.zeros(fitted.order, plant.n))
            yield ClosedStep.of(plant, fitted, vstack(self.x0, QQ.zeros(further, 1)), self.uncertain.reference)


def moves_plant(uncertain: UncertainLoop) -> bool:
    """Return whether some entry of the plant depends on the varied parameters."""
    return {*uncertain.idle, *uncertain.own_names} != set(uncertain.names)


def enclosed_plants(uncertain: UncertainLoop, box: Box, models: LowOrderModels) -> list[System]:
    """Return systems over Taylor models, one of which is the plant at each point of the box, or none if it is too wide.

    There are several only where a dead time crosses a whole sample.
    """
    if not uncertain.moves_dead_time:
        return [uncertain.enclosed_plant(models.variables(box), models)]
    plants = SampledPlants.of(uncertain)
    holds = plants.holds(box, models) if plants else []
    return [hold.sampled for hold in holds] if isinstance(holds, list) else []


def unanimous(verdicts: Iterable[bool | None]) -> bool | None:
    """Return the verdict that all of these give, if there are any and they agree."""
    agreed = None
    for verdict in verdicts:
        if verdict is None or agreed not in (None, verdict):
            return None
        agreed = verdict
    return agreed


def varied_plant(model: Model, names: Sequence[str]) -> UncertainLoop:
    """Return the plant as a function of these parameters, with its loop left open."""
    n, m, p = model.system.n, model.system.m, model.system.p
    no_feedback = LinearController.gain(QQ.zeros(m, n), QQ.zeros(m, p))
    return UncertainLoop(model, tuple(names), no_feedback, QQ.zeros(p, 1))
