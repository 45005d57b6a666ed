"""The outputs and the inputs of a step, enclosed for all time and for all parameters in one piece of a box."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import comb, inf, log2
from typing import NamedTuple

import numpy as np
from flint import ctx, fmpq

from ..._algebra.boxes.float_models import FloatModel, Monomials
from ..._algebra.boxes.patches import Patches
from ..._algebra.boxes.pieces import Box, Halve
from ..._algebra.boxes.taylor import TaylorModels
from ..._algebra.floats import Floats, proposing
from ..._algebra.linear.matrix import Matrix, Scalar, hstack, vstack
from ..._algebra.linear.rational import QQ
from ..._geometry.system import System
from ..analysis import ReferenceStep
from ..margins.enclosed_hold import EnclosedHold
from ..margins.enclosed_motion import Motion, Transition, enclosed_motion, motion_monomials, padded
from ..margins.finite_filter import Feedback
from ..margins.proposed_motion import proposed
from ..margins.sampled_plants import SampledPlants
from ..margins.uncertain_loop import UncertainLoop

_BITS = 96
_ENTRY_WORK = 600
"""The work of closing the loop, for each entry of its matrix."""
_NUMBERS_PER_UNIT = 2


class Span(NamedTuple):
    """Segments of one `length`. The `points` have the axes (segment, point, 1, monomial, signal).

    Each of the `lanes` of a segment counts as a segment here, as it has a polynomial of its own.
    """

    length: float
    points: FloatModel
    lanes: int = 1


class NotEnclosed(NamedTuple):
    """The piece is too wide, or the loop is not stable on it. Each variable's `blame` for that may be known."""

    blame: Floats | None = None


@dataclass(frozen=True, eq=False)
class EnclosedStep:
    """`spans` enclose v = (x; u; 1), at the samples if time is discrete. The last span lasts for ever.

    The signals are each y − r in percent of its step, and then each input. For each, `readers` has matrices whose
    columns take v to it: one column, or between samples the Bernstein coefficients over each part of a period. The
    columns of `drawn` take v to y and u themselves.
    """

    spans: list[Span]
    readers: list[list[FloatModel]]
    drawn: FloatModel
    discrete: bool
    blame: Floats

    @property
    def monomials(self) -> Monomials:
        return self.drawn.monomials

    def patches(self, signal: int) -> list[Patches]:
        """Return one signal for all time, between the samples too."""
        found = []
        for span in self.spans:
            for column in self.readers[signal]:
                values = span.points @ column
                radius = values.radius.max(axis=(1, 2, 3))
                halvings = log2(span.length / span.lanes) if self.discrete else inf
                found.append(Patches(values.coefficients[:, :, 0].swapaxes(2, 3), radius, halvings))
        return found

    def at(self, times: Floats) -> FloatModel:
        """Return y and u at these rising times, which are samples if time is discrete. It is for drawing."""
        coefficients, radii, start = [], [], 0.0
        for length, points, lanes in self.spans:
            end = start + length * len(points.centre) / lanes
            elapsed = times[(start <= times) & (times < end)] - start
            lane = elapsed.astype(int) % lanes
            segments, parts = np.divmod((elapsed - lane) / length, 1)
            degree, chosen = points.centre.shape[1] - 1, (points @ self.drawn)[segments.astype(int) * lanes + lane]
            weights = np.array([comb(degree, k) * parts**k * (1 - parts) ** (degree - k) for k in range(degree + 1)])
            coefficients.append(np.einsum("kt,tkrms->trms", weights, chosen.coefficients))
            radii.append(chosen.radius.max(axis=1))
            start = end
        return FloatModel(self.monomials, np.concatenate(coefficients), np.concatenate(radii))


@dataclass(frozen=True, eq=False)
class UncertainStep:
    """One step of an uncertain loop, without its clamps."""

    uncertain: UncertainLoop
    step: ReferenceStep

    @cached_property
    def sizes(self) -> list[fmpq]:
        """The step r − C x0 of each output, with the parameters at their nominal values. It is 0 without an r."""
        if not self.uncertain.has_references:
            return [fmpq(0)] * self.uncertain.model.system.p
        return (self.step.reference - self.uncertain.model.system.C @ self.step.x0).entries()

    @cached_property
    def has_impulse(self) -> bool:
        """Whether an ideal derivative may put an impulse into the inputs, which the enclosure leaves out."""
        parametric = self.uncertain.parametric
        if parametric and self.uncertain.own_names:
            return bool(
                parametric.written_in(self.uncertain.own_names).realised(self.uncertain.model.system.discrete).E
            )
        return self.uncertain.controller.has_impulse

    @cached_property
    def _sampled(self) -> SampledPlants | None:
        return SampledPlants.of(self.uncertain)

    def enclosed(self, box: Box, models: TaylorModels) -> list[EnclosedStep] | NotEnclosed:
        """Return enclosures of which one holds at each point of a piece, so that the loop is stable there.

        There are several only where a dead time passes a sample. With no variables they are for the piece's middle.
        """
        with ctx.workprec(_BITS), proposing():
            values, found = models.variables(box), []
            holds = self._sampled.holds(box, models) if self._sampled else [None]
            if isinstance(holds, Halve):
                return NotEnclosed(np.eye(len(box))[holds.axis])
            for hold in holds:
                enclosure = self._around(hold, values, models)
                if isinstance(enclosure, NotEnclosed):
                    return enclosure
                found.append(enclosure)
            return found
        return NotEnclosed()

    def _around(
        self, hold: EnclosedHold | None, values: Sequence[Scalar], models: TaylorModels
    ) -> EnclosedStep | NotEnclosed:
        """Enclose the step of the loop around one hold, or else around the plant itself."""
        plant = hold.sampled if hold else self.uncertain.enclosed_plant(values, models)
        x0, feedback = self._start(hold), self._feedback(values, models)
        feedback = replace(feedback, controller=self.uncertain.fitted(feedback.controller, plant))
        loop = self._closed(plant, feedback)
        models.work.spend(_ENTRY_WORK * loop.n**2)
        transition = Transition.of(loop.A, models, loop.discrete)
        if transition is None or not transition.contracts:
            return NotEnclosed(transition.blame if transition else None)
        monomials = motion_monomials(models, loop.n)
        start = vstack(x0, feedback.start)
        if feedback.controller.has_impulse:
            start += feedback.controller.kick(plant) @ self.step.reference
        followed = _followed(loop, start, feedback, transition, models, monomials)
        error_readers = self._error_readers(plant, x0, hold, monomials)
        if followed is None or error_readers is None:
            return NotEnclosed(transition.blame)
        spans, blame = followed
        inputs = self._input_rows(plant)
        readers = error_readers + [[FloatModel.of(inputs.row(i).T, monomials)] for i in range(plant.m)]
        numbers = sum(span.points.coefficients.size for span in spans)
        models.work.spend(numbers * sum(map(len, readers)) // _NUMBERS_PER_UNIT)
        drawn = vstack(hstack(plant.C, plant.D, QQ.zeros(plant.p, 1)), inputs)
        return EnclosedStep(spans, readers, FloatModel.of(drawn.T, monomials), loop.discrete, blame)

    def _start(self, hold: EnclosedHold | None) -> Matrix:
        """Return the plant's initial state. Past inputs that the user has not given are 0, and past outputs C x."""
        model, x0 = self.uncertain.model, self.step.x0
        if hold is None or not hold.hold.delay_states:
            return x0
        own = x0.rows(range(model.own_order))
        given, outputs = own if x0 == model.start_from(own) else x0, hold.hold.system.C @ own
        further = (state for state in hold.hold.delay_states if state.position >= given.nrows)
        past = [[outputs[state.signal, 0] if state.kind == "output" else 0] for state in further]
        return vstack(given, hold.models.from_rows(past, 1))

    def _feedback(self, values: Sequence[Scalar], models: TaylorModels) -> Feedback:
        controller = self.uncertain.controller_at(values, models, models.evaluated)
        if controller is self.uncertain.controller:
            return self._fixed_feedback
        return Feedback.whole(controller, controller.R @ (self.step.estimate or self.step.x0), self.step.reference)

    @cached_property
    def _fixed_feedback(self) -> Feedback:
        controller, step = self.uncertain.controller, self.step
        whole = Feedback.whole(controller, controller.R @ (step.estimate or step.x0), step.reference)
        return whole.without_finite_filter() if self.uncertain.model.system.discrete else whole

    def _closed(self, plant: System, feedback: Feedback) -> System:
        """Return the loop from (reference; 1) to v. Its A is less I in discrete time."""
        controller, n, m = feedback.controller, plant.n, plant.m
        system = plant.extended(controller.order)
        F, G = (matrix.expand() for matrix in controller.as_gain(plant))
        push = QQ.zeros(system.m, 1)
        if self.step.disturbance:  # it reaches the controller's states too, through the feedthrough
            push = controller.feedthrough_loop(plant).divide(self.step.disturbance.spread_rows(range(m), system.m))
        drive = hstack(G, push)
        C = vstack(QQ.identity(system.n).rows(range(n)), F.rows(range(m)), QQ.zeros(1, system.n))
        D = vstack(QQ.zeros(n, drive.ncols), drive.rows(range(m)), QQ.identity(drive.ncols).row(drive.ncols - 1))
        return System((system.A + system.B @ F).shifted(system.dc), system.B @ drive, C, D, system.discrete)

    def _error_rows(self, reading: System, plant: System, x0: Matrix) -> Matrix:
        """Return [C D −r] of `reading`, in percent of each output's own step in the `plant`, or else of the largest."""
        own = (self.uncertain.levels - plant.C @ x0).entries()
        largest = max(map(abs, self.sizes)) or fmpq(1)
        scales = [100 / (step if size else largest) for step, size in zip(own, self.sizes, strict=True)]
        return plant.field.diagonal(scales) @ hstack(reading.C, reading.D, -self.uncertain.levels)

    def _input_rows(self, plant: System) -> Matrix:
        """Return the rows that take v to what the controller asks for, which leaves out the disturbance."""
        disturbance = self.step.disturbance or QQ.zeros(plant.m, 1)
        return hstack(QQ.zeros(plant.m, plant.n), QQ.identity(plant.m), -disturbance)

    def _error_readers(
        self, plant: System, x0: Matrix, hold: EnclosedHold | None, monomials: Monomials
    ) -> list[list[FloatModel]] | None:
        """Return, for each output, the columns that take v to its error: for a sampled plant, over the next period."""
        if hold is None:
            rows = self._error_rows(plant, plant, x0)
            return [[FloatModel.of(rows.row(j).T, monomials)] for j in range(plant.p)]
        rows = self._error_rows(hold.hold.tapped, plant, x0)
        readers: list[list[FloatModel]] = [[] for _ in range(plant.p)]
        for entry, generator in hold.phases():
            motion = _over_unit_time(rows, _bordered(generator, 0), hold.models, monomials)
            if motion is None:
                return None
            from_sample = FloatModel.of(_bordered(entry, 1), monomials)
            for j, columns in enumerate(readers):
                columns += [(points @ from_sample).T for points in _segments(motion, j)]
        return readers


def _bordered(matrix: Matrix, corner: int) -> Matrix:
    """Return the matrix with a further row and column, for the constant 1 that follows the other signals."""
    rows, columns = matrix.shape
    return vstack(hstack(matrix, QQ.zeros(rows, 1)), QQ.sparse(1, columns + 1, {(0, columns): corner}))


def _over_unit_time(rows: Matrix, generator: Matrix, models: TaylorModels, monomials: Monomials) -> Motion | None:
    """Enclose rows · exp(generator t) for 0 ≤ t ≤ 1."""
    transition = Transition.of(generator.T, models, discrete=False, until=1)
    if transition is None:
        return None
    G, start = FloatModel.of(generator, monomials), FloatModel.of(rows, monomials)
    return enclosed_motion(proposed(G, start, False, until=1), G, start, transition, models.work)


def _followed(
    loop: System, start: Matrix, feedback: Feedback, transition: Transition, models: TaylorModels, monomials: Monomials
) -> tuple[list[Span], Floats] | None:
    """Return the spans of v, and each variable's blame for their radius.

    The motion is that about a proposed steady state, whose own residual is a drift. All vectors here are rows.
    """

    def row(column: Matrix) -> FloatModel:
        return FloatModel.of(column.T, monomials)

    final = vstack(feedback.final, QQ.identity(1))
    G, C, push = row(loop.A), row(loop.C), row(loop.B @ final)
    solution = np.linalg.solve(G.lifted.T, -push.coefficients.ravel())
    rest = FloatModel.exactly(monomials, np.asarray(solution, dtype=float).reshape(push.coefficients.shape))
    forcing = direct = None
    if feedback.lead_in.nrows:
        given = range(feedback.final.nrows)
        ahead = (FloatModel.of(feedback.lead_in, monomials) - row(feedback.final))[:, None]
        forcing, direct = ahead @ row(loop.B.columns(given)), ahead @ row(loop.D.columns(given))
    offset = row(start) - rest
    proposal = proposed(G, offset, loop.discrete, forcing=forcing)
    motion = enclosed_motion(
        proposal, G, offset, transition, models.work, drift=(rest @ G + push).size, forcing=forcing
    )
    if motion is None:
        return None
    steady = (rest.widened(motion.error) @ C) + row(loop.D @ final)
    spans = []
    for stretch in motion.stretches:
        points = stretch.values @ C + steady
        if direct is not None:
            count = len(points.centre)
            points, direct = points + padded(direct, count)[:, None], direct[count:]
        spans.append(Span(stretch.length, points.regrouped(stretch.lanes), stretch.lanes))
    return [*spans, Span(inf, steady[None, None])], motion.blame


def _segments(motion: Motion, output: int) -> list[FloatModel]:
    """Return, for each segment of a motion, the matrix whose rows are the Bernstein coefficients of one row."""
    return [
        stretch.points[segment, :, output].widened(motion.error[output])
        for stretch in motion.stretches
        for segment in range(len(stretch.points.centre))
    ]
