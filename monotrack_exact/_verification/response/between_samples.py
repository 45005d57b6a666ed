"""Encloses what a continuous plant does under a sampled law, between the samples too.

With M = [A B; 0 0] and z = (x; u), a signal is y(kT + τ) = h exp(M τ) z_k, for a row h. The samples z_k come from
enclosures of exp(M T), not from the rounded plant. Boxes of k and τ are bounded by Newton's series in k and Taylor's in
τ, and halved, highest first. The series in k takes two samples at a step, so that a mode near −1 is as slow as one
near 1.

With dead time, z also holds the delay states, and the period falls into the hold's phases. Within each, the same holds
of w = (x; what reaches each tap), which starts from a matrix times z_k. Rows are on w, which is z if there is no delay.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial
from heapq import heappop, heappush
from itertools import product
from math import comb
from operator import add
from typing import NamedTuple

from flint import arb, arb_mat, ctx, fmpq

from ..._algebra.linear.matrix import Matrix
from ..._algebra.linear.rational import QQ
from ..._algebra.numbers.balls import exact_value
from ..._algebra.numbers.decimals import round_at
from ..._errors import Undecided
from ..._plant.hold import Hold
from ..loop.enclosures import largest
from ..loop.lyapunov import lyapunov_function
from ..loop.unrounded import held_loop
from .trajectory import Trajectory

WIDTH = fmpq(1, 100)
"""How narrow an enclosure is made. Callers scale their rows, so that this is in percent of a step."""
MAX_BOXES = 20_000
"""Boxes examined for one enclosure. Past that, it is wider."""
_NO_DELAY = fmpq(0)
_TERMS = 8
"""Of each series, before its remainder."""
_DECIMALS = 3
"""To which the ends of an enclosure are rounded outwards."""
_LAST_PLACE = fmpq(1, 10**_DECIMALS)
_PRECISION_FACTOR = 4
"""Powers and differences of the loop take more bits than sufficed to prove it stable."""


class Enclosure(NamedTuple):
    """Proved bounds on how far a signal gets beyond a level. Neither is negative."""

    lower: fmpq
    upper: fmpq

    def is_at_most(self, limit: fmpq) -> bool | None:
        """Return whether the enclosed value is at most `limit`, or None if the limit lies between the bounds."""
        if self.upper <= limit:
            return True
        return False if self.lower > limit else None


def greater(first: Enclosure | None, second: Enclosure | None) -> Enclosure | None:
    """Enclose the greater of two values. None stands for a value that could not be enclosed."""
    if first is None or second is None:
        return None
    return Enclosure(max(first.lower, second.lower), max(first.upper, second.upper))


def widened(fall: Enclosure, further: arb) -> Enclosure:
    """Enclose the greatest fall in a period, if one period may begin with a `further` one."""
    least = round_at(exact_value(further.lower()), -_DECIMALS, "down")
    most = round_at(exact_value(further.upper()), -_DECIMALS, "up")
    return Enclosure(max(fall.lower, least), fall.upper + max(most, fmpq(0)))


class _Box(NamedTuple):
    """The samples `first`, `first` + 2, …, `length` in all, or every one from `first` on if `length` is 0.

    After each, one time in each of `pieces`, in order. A phase is cut into 2^`level` pieces.
    """

    first: int
    length: int
    level: int
    pieces: tuple[int, ...]

    def parts(self, in_period: bool) -> list[_Box]:
        """Return smaller boxes that cover this one: split in the time within a period, or else in the samples."""
        first, length, level, pieces = self
        if in_period:
            halves = product(*((2 * piece, 2 * piece + 1) for piece in pieces))
            return [_Box(first, length, level + 1, each) for each in halves if each[0] <= each[-1]]
        half = length // 2 or max(first // 2, 1)
        if length:
            runs = [(first, half), (first + length, half)]
        else:  # the even and the odd samples of a stretch, and all that follow it
            runs = [(first, half), (first + 1, half), (first + 2 * half, 0)]
        return [_Box(start, count, level, pieces) for start, count in runs]


def held_law(hold: Hold, trajectory: Trajectory) -> tuple[arb_mat, arb_mat]:
    """Enclose the loop's next state and z, as matrices on its state followed by 1."""
    pairs = zip(trajectory.loop.F.enclosed().tolist(), trajectory.push.enclosed().tolist(), strict=True)
    return held_loop(hold, [gain + push for gain, push in pairs])


def _through_lead_in(
    hold: Hold, trajectory: Trajectory, pushes: Sequence[Matrix], largest_entry: arb
) -> tuple[list[arb_mat], arb_mat]:
    """Enclose z at each sample under these pushes, and the loop's state after them."""
    if not pushes:
        return [], trajectory.start.enclosed()
    inputs, size = trajectory.loop.F.shape
    bits_lost_per_sample = int(exact_value((largest_entry * size).upper()).ceil()).bit_length()
    with ctx.workprec(ctx.prec + len(pushes) * bits_lost_per_sample):
        pairs = zip(trajectory.loop.F.enclosed().tolist(), QQ.identity(inputs).enclosed().tolist(), strict=True)
        step, held = held_loop(hold, [gain + unit for gain, unit in pairs])
        state, samples = trajectory.start.enclosed(), []
        for push in pushes:
            pushed = arb_mat(size + inputs, 1, state.entries() + push.enclosed().entries())
            samples.append(held * pushed)
            state = step * pushed
    return samples, state


class HeldMotion:
    """One motion of a loop around a continuous plant. Making one raises Undecided unless that loop is proved stable.

    Its series are matrices whose product has the terms of a signal over a box, each scaled by a number in [0, 1].
    Use it at the working precision `bits`. At the first samples, those of the `lead_in` replace the trajectory's push.
    """

    def __init__(self, hold: Hold, trajectory: Trajectory, lead_in: Sequence[Matrix] = ()) -> None:
        """Prove the loop stable, and enclose where it rests and how far from there it starts."""
        size, self._hold = trajectory.loop.system.n, hold
        self._generators = [hold.dynamics * (phase.end - phase.start) for phase in hold.phases]
        parts = [QQ.selector(size + 1, part).enclosed() for part in (range(size), [size])]

        def law() -> list[arb_mat]:
            """Enclose the next state and z, each as its matrix on the state and its constant term."""
            return [matrix * part for matrix in held_law(hold, trajectory) for part in parts]

        function = lyapunov_function(lambda: law()[0], discrete=True)
        if function is None and hold.delay_states:  # a long chain is past the limit of work for anything but doubles
            function = lyapunov_function(lambda: law()[0], discrete=True, quick=True)
        if function is None:
            raise Undecided("The loop around the continuous plant was not proved stable.")
        self._P, self._scales, self.bits = function.P, function.scales, _PRECISION_FACTOR * function.bits
        with ctx.workprec(self.bits):
            self._step, push, self._held, offset = law()
            identity = QQ.identity(size).enclosed()
            rest = (identity - self._step).solve(push, nonstop=True)
            self._lead_in, start = _through_lead_in(hold, trajectory, lead_in, largest(self._step))
            self._start, self._rest = start - rest, self._held * rest + offset
            self._difference = self._step * self._step - identity
            self._phase_starts = [hold.motion_at(phase.start) for phase in hold.phases] if hold.dead_time else []
        self.over_samples, self._power = cache(self._over_samples), cache(self._new_power)
        self._flow, self._growth = cache(self._new_flow), cache(self._new_growth)

    def excess(
        self, row: arb_mat, level: arb, enough: fmpq | None = None, since: int = 0, delay: fmpq = _NO_DELAY
    ) -> Enclosure | None:
        """Enclose how far `row` · w, after this `delay`, gets above `level` from the sample `since` on.

        Given `enough`, it stops as soon as it can tell whether the excess is greater than that. The delay must be 0 or
        that of an output.
        """
        found: Enclosure | None = Enclosure(fmpq(0), fmpq(0))
        for phase, (start, _) in enumerate(self._hold.phases):
            first = max(int((since - (delay + start) / self._hold.period).ceil()), 0)
            found = greater(found, self._excess_in_phase(row, level, enough, first, phase))
        return found

    def _excess_in_phase(
        self, row: arb_mat, level: arb, enough: fmpq | None, since: int, phase: int
    ) -> Enclosure | None:
        over_piece = cache(partial(self.over_piece, row, phase=phase))

        def terms_on(box: _Box) -> arb_mat:
            terms: arb_mat = over_piece(box.level, *box.pieces) * self.over_samples(box.first, box.length)
            return terms

        return _highest(terms_on, self._boxes(since), level, enough)

    def excess_at_samples(self, row: arb_mat, level: arb, enough: fmpq) -> Enclosure | None:
        """Enclose how far `row` · z gets above `level`, as far as it takes to compare that with `enough`."""
        return _highest(lambda box: row * self.over_samples(box.first, box.length), self._boxes(), level, enough)

    def fall(self, row: arb_mat, enough: fmpq, jumps: bool) -> Enclosure | None:
        """Enclose the greatest y(s) − y(t) with s ≤ t in one period, as far as it takes to compare it with `enough`.

        If y `jumps` with the input, t may be the end of the period too. The period may start with any phase, since a
        fall over several phases is at most the sum of the greatest falls in each.
        """

        def in_phases(each: fmpq) -> Enclosure | None:
            lower = upper = fmpq(0)
            for phase in range(len(self._generators)):
                found = self.reversal(row, each, phase)
                if jumps:
                    found = greater(found, self.drop_at_samples(row, each, phase))
                if found is None:
                    return None
                lower, upper = max(lower, found.lower), upper + found.upper
            return Enclosure(lower, upper)

        if len(self._generators) > 1:
            # Each upper bound is rounded up, and a caller may add one last place to their sum.
            shared = in_phases(round_at((enough - _LAST_PLACE) / len(self._generators), -_DECIMALS, "down"))
            if shared and shared.is_at_most(enough) is not None:
                return shared
        return in_phases(enough)

    def reversal(self, row: arb_mat, enough: fmpq, phase: int = 0) -> Enclosure | None:
        """Enclose the greatest y(s) − y(t) with s ≤ t in one phase, as far as it takes to compare it with `enough`.

        The steepest fall times the phase's length bounds it too, and on a stiff plant that takes far fewer boxes.
        """
        steepest = self._excess_in_phase(-row * self._generators[phase].enclosed(), arb(0), enough, 0, phase)
        if steepest and steepest.upper <= enough:
            return Enclosure(fmpq(0), steepest.upper)
        over_piece = cache(partial(self.over_piece, row, phase=phase))

        @cache
        def over_pair(level: int, earlier: int, later: int) -> arb_mat:
            start, *rising = over_piece(level, earlier).tolist()
            end, *falling = (-over_piece(level, later)).tolist()
            if earlier == later:
                # Each power of t exceeds that of s, by at most 1. So only the remainder at s needs a term of its own.
                rising = rising[-1:]
            return arb_mat([list(map(add, start, end)), *rising, *falling])

        def terms_on(box: _Box) -> arb_mat:
            terms: arb_mat = over_pair(box.level, *box.pieces) * self.over_samples(box.first, box.length)
            return terms

        return _highest(terms_on, self._boxes(pieces=(0, 0)), arb(0), enough)

    def drop_at_samples(self, row: arb_mat, enough: fmpq, phase: int = 0) -> Enclosure | None:
        """Enclose how far y gets above its value at the start of the next phase. With feedthrough, it jumps to that."""
        over_piece = cache(partial(self.over_piece, row, phase=phase))
        samples_later, next_phase = divmod(phase + 1, len(self._generators))
        next_row = self._on_samples(row, next_phase)

        def terms_on(box: _Box) -> arb_mat:
            terms: arb_mat = over_piece(box.level, *box.pieces) * self.over_samples(box.first, box.length)
            # The series of the next samples has the same scales, term by term.
            following = next_row * self.over_samples(box.first + samples_later, box.length)
            return terms - QQ.selector(terms.nrows(), [0]).enclosed() * following

        return _highest(terms_on, self._boxes(), arb(0), enough)

    def at_start(self, row: arb_mat) -> arb:
        """Enclose `row` · w at the time 0."""
        value: arb = (self._on_samples(row, 0) * self.over_samples(0, 1))[0, 0]
        return value

    def _on_samples(self, rows: arb_mat, phase: int) -> arb_mat:
        """Return the rows on z that give these rows on w at the start of a phase."""
        return rows * self._phase_starts[phase] if self._phase_starts else rows

    def _boxes(self, since: int = 0, pieces: tuple[int, ...] = (0,)) -> list[_Box]:
        """Return boxes that cover all time from a sample on: one for each of the lead-in, and one for the rest."""
        length = len(self._lead_in)
        return [
            *(_Box(sample, 1, 0, pieces) for sample in range(since, length)),
            _Box(max(since, length), 0, 0, pieces),
        ]

    def _new_power(self, bit: int) -> arb_mat:
        """Enclose the loop's matrix to the power 2^`bit`."""
        power: arb_mat = self._power(bit - 1) ** 2 if bit else self._step
        return power

    def _new_flow(self, level: int, phase: int = 0) -> arb_mat:
        """Enclose exp(M τ) for the length τ of one piece of this level."""
        return (self._generators[phase] * fmpq(1, 2**level)).enclosed().exp()

    def _new_growth(self, level: int, phase: int = 0) -> arb_mat:
        """Enclose exp(M τ) over the first piece of this level, in balls around 0."""
        short = _around_zero(self._generators[phase].enclosed() / 2**level)
        if largest(short) * short.nrows() < 1:
            return _around_zero(short.exp())
        half = self._growth(level + 1, phase)
        pairs = zip(half.entries(), (self._flow(level + 1, phase) * half).entries(), strict=True)
        return arb_mat(half.nrows(), half.ncols(), [a.union(b) for a, b in pairs])

    def _from_now_on(self, state: arb_mat) -> arb_mat:
        """Enclose the free motion from a state at every sample."""
        radius = (state.transpose() * self._P * state)[0, 0].abs_upper().sqrt().upper()
        return arb_mat(state.nrows(), 1, [arb(0, (radius * scale).abs_upper()) for scale in self._scales])

    def _over_samples(self, first: int, count: int) -> arb_mat:
        """Return the terms of Newton's series of z over the samples of a box, as columns. The last is the remainder."""
        if first < len(self._lead_in):
            return self._lead_in[first]
        state, first = self._start, first - len(self._lead_in)
        for bit in range(first.bit_length()):
            if first >> bit & 1:
                state = self._power(bit) * state
        columns = [self._rest + self._held * state if count else self._rest]
        for k in range(1, min(count, _TERMS + 1)):
            state = self._difference * state
            columns.append(self._held * (state if k < _TERMS else self._from_now_on(state)) * comb(count - 1, k))
        if not count:
            columns.append(self._held * self._from_now_on(state))
        return arb_mat([column.entries() for column in columns]).transpose()

    def over_piece(self, row: arb_mat, level: int, piece: int, phase: int = 0) -> arb_mat:
        """Return the terms of Taylor's series of `row` · w over a piece, as rows on z. The last is the remainder."""
        for bit in range(level):
            if piece >> bit & 1:
                row = row * self._flow(level - bit, phase)
        rows, short = [row], self._generators[phase].enclosed() / 2**level
        for k in range(1, _TERMS + 1):
            rows.append(rows[-1] * short / k)
        rows[-1] *= self._growth(level, phase)
        return self._on_samples(arb_mat([each.entries() for each in rows]), phase)


def _highest(
    terms_on: Callable[[_Box], arb_mat], boxes: list[_Box], level: arb, enough: fmpq | None
) -> Enclosure | None:
    """Enclose how far a quantity gets above `level`, given its terms on any part of these boxes."""
    heap: list[tuple[arb, _Box, bool]] = []
    best, work = arb(0), 0
    while work < MAX_BOXES:
        for box in boxes:
            terms = terms_on(box)
            value, *others = terms.entries()
            upper = sum((x.max(0) for x in others), value - level)
            if not upper.is_finite():
                return None
            best, width = max(best, (value - level).lower()), terms.ncols()
            heappush(heap, (-upper.upper(), box, _gains_more_in_period(box, others, width, upper - value + level)))
        work += len(boxes)
        negated_bound, box, splits_period = heappop(heap)
        bound = -negated_bound
        if _is_narrow_enough(best, bound, enough):
            break
        boxes = box.parts(splits_period)
    least, most = exact_value(best), exact_value(max(bound, best))
    return Enclosure(round_at(least, -_DECIMALS, "down"), round_at(most, -_DECIMALS, "up"))


def _gains_more_in_period(box: _Box, terms: list[arb], width: int, rise: arb) -> bool:
    """Whether splitting the period would lower a box's bound more than splitting its samples.

    `terms` are those of its series after the first, in rows of `width`. Together they raise the bound by `rise`.
    """
    by_samples, by_period = terms[: width - 1], terms[width - 1 :: width]
    if len(box.pieces) == 1:
        in_samples, in_period = (sum(map(abs, part), arb(0)).upper() for part in (by_samples, by_period))
    else:  # the slope is large here, and helps: only what raises the bound is worth a split
        in_period = sum((term.max(0) for term in by_period), arb(0)).upper()
        in_samples = (rise - in_period).upper() if by_samples else arb(0)
    return bool(in_period >= in_samples)


def _is_narrow_enough(lower: arb, upper: arb, enough: fmpq | None) -> bool:
    if enough is None:
        return bool(upper < lower + (WIDTH - 2 * _LAST_PLACE))  # each end is then rounded outwards
    return bool(upper <= enough or lower > enough)


def _around_zero(matrix: arb_mat) -> arb_mat:
    return arb_mat(matrix.nrows(), matrix.ncols(), [arb(0, x.abs_upper()) for x in matrix.entries()])
