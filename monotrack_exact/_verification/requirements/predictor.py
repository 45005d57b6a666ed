"""A plant with a long dead time, as the same plant without it and a prediction.

If every input waits d samples, then v[k] = u[k − d] is the input of a `prompt` plant that lacks those states. Its
state d samples ahead is a linear function of the whole state now. So a gain for the prompt plant, applied to that
prediction, gives the same response d samples later. The samples that an output waits only delay it further.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

from ..._algebra.linear.matrix import Matrix, complement, hstack, vstack
from ..._algebra.linear.rational import QQ
from ..._geometry.system import System
from ..._plant.dead_time import DelayState, chain_lengths
from ..._plant.hold import Hold
from ..._plant.model import Model, Origin

_FEWEST_STATES = 8
"""A shorter dead time costs little, and treating its states like any others allows irrational gains too."""


@dataclass(frozen=True)
class _PromptOrigin(Origin):
    shorter_hold: Hold = field(kw_only=True)

    @cached_property
    def hold(self) -> Hold:
        return self.shorter_hold


@dataclass(frozen=True, eq=False)
class Predictor:
    """Beyond the prompt plant's, all inputs of the `model` wait `samples`, and each output its `output_samples`."""

    model: Model
    samples: int
    output_samples: tuple[int, ...]

    @staticmethod
    def of(model: Model) -> Predictor | None:
        """Return the predictor of a plant, or None if it has too little dead time in whole samples to be worth one."""
        if len(model.delay_states) < _FEWEST_STATES:
            return None
        system, hold = model.system, model.origin and model.origin.hold
        if hold and hold.dead_time:
            samples = min(int((delay / hold.period).floor()) for delay in hold.dead_time.tap_delays)
            waits = [int((delay / hold.period).floor()) for delay in hold.dead_time.output_delays]
        else:
            samples, waits = _least_input_age(model), chain_lengths(model.delay_states, "output", system.p)
        if samples * system.m + sum(waits) < _FEWEST_STATES:
            return None
        return Predictor(model, samples, tuple(waits))

    @property
    def delays(self) -> list[int]:
        """The samples by which each output follows the prompt plant's."""
        return [self.samples + own for own in self.output_samples]

    @cached_property
    def _kept(self) -> list[DelayState]:
        """The delay states that the prompt plant has too."""
        lengths = chain_lengths(self.model.delay_states, "output", self.model.system.p)

        def is_kept(state: DelayState) -> bool:
            if state.kind == "input":
                return state.age > self.samples
            return state.age <= lengths[state.signal] - self.output_samples[state.signal]

        return list(filter(is_kept, self.model.delay_states))

    @cached_property
    def _states(self) -> list[int]:
        return [*range(self.model.own_order), *(state.position for state in self._kept)]

    def _inputs(self, age: int) -> list[int]:
        """Return where (state; u) holds the inputs of this age."""
        system = self.model.system
        if not age:
            return list(range(system.n, system.n + system.m))
        return [state.position for state in self.model.delay_states if state.kind == "input" and state.age == age]

    @cached_property
    def prompt(self) -> Model:
        """The plant without the whole samples of its dead time. Its entries are among the model's own."""
        model, system = self.model, self.model.system
        motion, outputs = hstack(system.A, system.B), hstack(system.C, system.D).tolist()
        lengths = chain_lengths(model.delay_states, "output", system.p)
        for state in model.delay_states:
            # What enters the youngest state that is dropped is the prompt output.
            if state.kind == "output" and state.age == lengths[state.signal] - self.output_samples[state.signal] + 1:
                outputs[state.signal] = motion.row(state.position).entries()
        top, bottom, inputs = motion.rows(self._states), QQ.from_rows(outputs), self._inputs(self.samples)
        A, B, C, D = (rows.columns(columns) for rows in (top, bottom) for columns in (self._states, inputs))
        kept = (
            state._replace(position=position, age=state.age - self.samples if state.kind == "input" else state.age)
            for position, state in enumerate(self._kept, model.own_order)
        )
        names = tuple(model.states[position] for position in self._states)
        prompt = Model(System(A, B, C, D, True), names, model.inputs, model.outputs, model.period)
        return replace(prompt, delay_states=tuple(kept), origin=self._prompt_origin())

    def _prompt_origin(self) -> Origin | None:
        if (origin := self.model.origin) is None:
            return None
        hold, dead_time = origin.hold, origin.hold.dead_time
        assert dead_time is not None
        waits = zip(dead_time.output_delays, self.output_samples, strict=True)
        rest = replace(
            dead_time,
            tap_delays=tuple(delay - self.samples * hold.period for delay in dead_time.tap_delays),
            output_delays=tuple(delay - samples * hold.period for delay, samples in waits),
        )
        shorter = replace(hold, dead_time=rest if any(rest.delays) else None)
        return _PromptOrigin(origin.plant, origin.period, origin.digits, shorter_hold=shorter)

    def predicted(self, rows: Matrix) -> Matrix:
        """Return the rows on the whole state that give these rows on the prompt plant's state `samples` ahead."""
        prompt, size = self.prompt.system, self.model.system.n
        on_inputs, positions = [], []
        for age in range(1, self.samples + 1):
            on_inputs.append(rows @ prompt.B)
            positions += self._inputs(age)
            rows = rows @ prompt.A
        return hstack(rows, *on_inputs).spread_columns([*self._states, *positions], size)

    def prompt_start(self, x0: Matrix) -> Matrix:
        """Return the prompt plant's state once the inputs that are already under way have arrived."""
        prompt, state = self.prompt.system, x0.rows(self._states)
        for age in range(self.samples, 0, -1):
            state = prompt.A @ state + prompt.B @ x0.rows(self._inputs(age))
        return state


def without_long_delay(model: Model) -> Model:
    """Return a plant that is quick to analyse, has the same unstable zeros, and can track if this one can."""
    predictor = Predictor.of(model)
    return predictor.prompt if predictor else model


def _least_input_age(model: Model) -> int:
    """Return the age of the youngest input that anything but its own chain reads."""
    system, past = model.system, [state for state in model.delay_states if state.kind == "input"]
    others = complement([state.position for state in past], system.n)
    if not vstack(system.B.rows(others), system.D).is_zero():
        return 0
    readers = vstack(system.A.rows(others), system.C)
    ages = [state.age for state in past if not readers.column(state.position).is_zero()]
    return min(ages + chain_lengths(model.delay_states, "input", system.m))
