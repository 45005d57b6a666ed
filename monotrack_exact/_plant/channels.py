"""Turns the delays of a plant's inputs, outputs and channels into taps, by where its entries may be nonzero."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce

from flint import fmpq

from .._algebra.functions.expression import Expression
from .._geometry.system import System
from .dead_time import DeadTime, Tap

_NO_DELAY = Expression.number(fmpq(0))


@dataclass(frozen=True)
class Channels:
    """The ways from the inputs of a `system` to its outputs, and their `delays`, by key, output and input.

    `may_be_nonzero` takes a matrix's letter, a row and a column. An entry that is a formula counts as nonzero.
    """

    system: System
    delays: Mapping[tuple[str, int, int], Expression]
    may_be_nonzero: Callable[[tuple[str, int, int]], bool]

    @property
    def suit_the_states(self) -> bool:
        """Whether each entry of B leads only to channels that have the same delay."""
        return all(len(delays) == 1 for j in range(self.system.m) for delays in self._delays_by_row(j).values())

    def dead_time(self) -> DeadTime:
        """Return the delays as Expressions at taps and outputs. The channels must suit the states."""
        taps, tap_delays = [], []
        for j in range(self.system.m):
            rows_by_delay: dict[Expression | None, list[int]] = {}
            for row, (delay,) in self._delays_by_row(j).items():
                rows_by_delay.setdefault(delay, []).append(row)
            if len(rows_by_delay) <= 1:
                rows_by_delay = {next(iter(rows_by_delay), None): list(range(self.system.n + self.system.p))}
            for channel_delay, rows in rows_by_delay.items():
                parts = [part for part in (self.delays.get(("input_delay", 0, j)), channel_delay) if part]
                taps.append(Tap(j, tuple(rows)))
                tap_delays.append(reduce(lambda a, b: a.combined("+", b), parts) if parts else _NO_DELAY)
        output_delays = tuple(self.delays.get(("output_delay", i, 0), _NO_DELAY) for i in range(self.system.p))
        return DeadTime(tuple(taps), tuple(tap_delays), output_delays)

    def _delays_by_row(self, input: int) -> dict[int, list[Expression | None]]:
        """Return, for each row of [B; D] that an input enters, the distinct delays of the channels that it feeds.

        None stands for no delay. Nothing is returned for an input that has no channel delay at all.
        """
        n, found = self.system.n, dict[int, list[Expression | None]]()
        by_output = [self.delays.get(("channel_delay", i, input)) for i in range(self.system.p)]
        if not any(by_output):
            return found
        for state in range(n):
            if self.may_be_nonzero(("B", state, input)):
                found[state] = list(dict.fromkeys(by_output[i] for i in self._outputs_reached[state])) or [None]
        for output, delay in enumerate(by_output):
            if self.may_be_nonzero(("D", output, input)):
                found[n + output] = [delay]
        return found

    @cached_property
    def _outputs_reached(self) -> list[list[int]]:
        """For each state, the outputs to which entries that may be nonzero lead from it."""
        states = range(self.system.n)
        reached: list[list[int]] = [[] for _ in states]
        for output in range(self.system.p):
            pending = [k for k in states if self.may_be_nonzero(("C", output, k))]
            seen = set(pending)
            while pending:
                state = pending.pop()
                reached[state].append(output)
                sources = [k for k in states if k not in seen and self.may_be_nonzero(("A", state, k))]
                seen.update(sources)
                pending += sources
        return reached
