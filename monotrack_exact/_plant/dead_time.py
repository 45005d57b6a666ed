"""Dead time, in the one form that all the ways of giving it come to, and the states that hold it in discrete time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias

from .._algebra.linear.matrix import Matrix, Scalar, hstack, vstack
from .._geometry.system import System

DELAY_KEYS = ("input_delay", "output_delay", "channel_delay")
SignalKind: TypeAlias = Literal["input", "output"]


class DelayState(NamedTuple):
    """The state at `position` holds what an input or an output was `age` samples ago.

    The output is the one before its delay, so the oldest of its states is the output itself.
    """

    position: int
    kind: SignalKind
    signal: int
    age: int


class Tap(NamedTuple):
    """The entries of one input's column of [B; D] that have the same delay, by their `rows`."""

    input: int
    rows: tuple[int, ...]


@dataclass(frozen=True)
class DeadTime:
    """x' = A x + Σ B_g u(t − τ_g), over the taps g, and y_i(t) is row i of C x + Σ D_g u(t − τ_g) at the time t − δ_i.

    An input has one tap, unless its delay differs from channel to channel. The delays are Expressions, or elements of
    one field.
    """

    taps: tuple[Tap, ...]
    tap_delays: tuple[Scalar, ...]
    output_delays: tuple[Scalar, ...]

    @staticmethod
    def none(system: System, zero: Scalar) -> DeadTime:
        """Return delays of `zero` at every input and output."""
        taps = tuple(Tap(j, tuple(range(system.n + system.p))) for j in range(system.m))
        return DeadTime(taps, (zero,) * system.m, (zero,) * system.p)

    @property
    def delays(self) -> tuple[Scalar, ...]:
        return self.tap_delays + self.output_delays

    @property
    def names(self) -> frozenset[str]:
        """The parameters in the delays, if those are Expressions."""
        return frozenset(name for delay in self.delays for name in delay.names)

    def mapped(self, convert: Callable[[Scalar], Scalar]) -> DeadTime:
        """Return the dead time with this done to each delay."""
        return DeadTime(self.taps, tuple(map(convert, self.tap_delays)), tuple(map(convert, self.output_delays)))

    def tapped(self, system: System) -> System:
        """Return the system that has an input for each tap, and no delay."""
        entries = vstack(system.B, system.D)

        def column(tap: Tap) -> Matrix:
            return entries.column(tap.input).rows(tap.rows).spread_rows(tap.rows, entries.nrows)

        columns = hstack(*map(column, self.taps))
        return replace(system, B=columns.rows(range(system.n)), D=columns.rows(range(system.n, entries.nrows)))


def chains(first: int, input_lengths: Iterable[int], output_lengths: Iterable[int]) -> tuple[DelayState, ...]:
    """Return the states of a chain for each input and then each output, newest first, from the position `first` on."""
    states: list[DelayState] = []
    kinds: tuple[SignalKind, ...] = ("input", "output")
    for kind, lengths in zip(kinds, (input_lengths, output_lengths), strict=True):
        for signal, length in enumerate(lengths):
            for age in range(1, length + 1):
                states.append(DelayState(first + len(states), kind, signal, age))
    return tuple(states)


def chain_lengths(states: Sequence[DelayState], kind: SignalKind, count: int) -> list[int]:
    """Return how many of these states belong to each of the `count` inputs or outputs."""
    lengths = [0] * count
    for state in states:
        if state.kind == kind:
            lengths[state.signal] += 1
    return lengths


def chain_names(states: Sequence[DelayState], inputs: Sequence[str], outputs: Sequence[str]) -> list[str]:
    """Return a name for each state that says what it holds at the sample k, such as u1[k-2] or y1[k+1]."""
    lengths, names = chain_lengths(states, "output", len(outputs)), []
    for state in states:
        if state.kind == "input":
            names.append(f"{inputs[state.signal]}[k-{state.age}]")
        else:
            lead = lengths[state.signal] - state.age
            names.append(f"{outputs[state.signal]}[k+{lead}]" if lead else f"{outputs[state.signal]}[k]")
    return names
