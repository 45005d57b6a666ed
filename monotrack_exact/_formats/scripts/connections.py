"""Arithmetic on models. As in MATLAB, the result is a transfer function unless an operand is an `ss` object."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any, cast

from flint import fmpq_poly

from ..._algebra.linear.rational import QQ
from ..._errors import InputError
from ..._limits import MAX_STATES
from .delays import delays_of, in_series, is_static, require_zero, side_by_side, with_delays, without_delays
from .functions import Library
from .labels import cancelled_in, with_cancelled, with_labels
from .state_space import (
    CONTINUOUS,
    NO_SIGNALS,
    delay_entries,
    get_property,
    has_delay,
    is_descriptor,
    period_of,
    shape_of,
)
from .transfer import Matrices, Ratios, Rows
from .values import (
    ONE,
    ZERO,
    AdvisedError,
    Array,
    Ratio,
    StateSpace,
    Transfer,
    Value,
    as_array,
    is_scalar,
    is_zero,
    value_of,
)

_MINUS_ONE = Array.scalar(-ONE)
_STACKED = "The states of connected models follow each other. In G1*G2 and series(G2, G1), those of G1 come first."


class Connections:
    """Serves one statement. `notes` say what a user must know about the states of the models that it makes."""

    def __init__(self, library: Library) -> None:
        self.library, self.calculator, self.ratios = library, library.calculator, Ratios(library)
        self.notes: list[str] = []

    def matrices(self, value: Value) -> Matrices:
        """Return A, B, C and D of a model or a static gain, without its delays and with any E divided out."""
        if isinstance(value, Transfer):
            matrices, form = self.ratios.realised(value.rows)
            if matrices.A.size:
                self.notes.append(f"The transfer function is realised in {form}. MATLAB may use other states.")
            return matrices
        if not isinstance(value, StateSpace):
            D = as_array(value)
            return Matrices(Array((), 0), Array((), D.ncols), Array.filled(len(D.rows), 0), D)
        A, B, C, D = (as_array(get_property(value, letter)) for letter in "abcd")
        if not len(A.rows) == A.ncols == len(B.rows) == C.ncols or D.shape != (len(C.rows), B.ncols):
            raise InputError("the sizes of A, B, C and D do not fit")
        if D.size == 1 and is_zero(D):  # the D of `D = 0` is no parameter
            D = Array.scalar(*self.library.numbers(D))
        if is_descriptor(value):
            A, B = self.explicit(as_array(value.properties["e"]), A, B)
        return Matrices(A, B, C, D)

    def explicit(self, E: Array, A: Array, B: Array) -> tuple[Array, Array]:
        """Return the A and B of x' = A x + B u for the descriptor model E x' = A x + B u. The states stay."""
        if E.shape != A.shape or len(B.rows) != len(A.rows):
            raise InputError(
                f"the E of this descriptor model is {E.shape_text}, A is {A.shape_text} and B is {B.shape_text}"
            )
        self.calculator.spend(E.size * E.ncols // 10)
        if QQ.matrix(*E.shape, [value_of(x) for row in E.rows for x in row]).rank() < E.ncols:
            raise AdvisedError("the E of this descriptor model is singular; eliminate its algebraic equations first")
        return self.calculator.solve(E, A), self.calculator.solve(E, B)

    def transfer(self, value: Value) -> Transfer:
        if isinstance(value, Transfer):
            return value
        if not isinstance(value, StateSpace):
            return self.from_grid(as_array(value), Array.scalar(ZERO))
        A, B, C, D = self.matrices(value)
        if not D.size:
            raise InputError(NO_SIGNALS)
        columns = []
        for b, d in zip(B.T.rows, D.T.rows, strict=True):
            above, below = self.ratios.transfer_column(A, Array.row(b).T, C, Array.row(d).T)
            columns.append([self.ratios.of(row, below) for row in above.rows])
        kept = {key: x for key, x in value.properties.items() if key not in (*"abcde", "statename", CONTINUOUS)}
        return Transfer(tuple(zip(*columns, strict=True)), kept)

    def entries(self, value: Value) -> Rows:
        """Return the transfer matrix, with the whole delay of each channel in its entry."""
        model = self.transfer(value)
        if all(delay == ZERO for delay in delay_entries(model)):
            return model.rows
        delays = delays_of(model, self.calculator).total(self.calculator)
        return tuple(
            tuple(replace(ratio, delay=delay) for ratio, delay in zip(*pair, strict=True))
            for pair in zip(model.rows, delays.rows, strict=True)
        )

    def grid(self, value: Value) -> Array:
        """Return the ratios in the place of a matrix's entries, to be indexed and joined as those are."""
        rows = self.entries(value)
        return Array(cast(Any, rows), len(rows[0]))

    def from_grid(self, grid: Array, period: Value) -> Transfer:
        if not grid.size:
            raise InputError(NO_SIGNALS)
        self.calculator.spend(10 * grid.size)
        rows = (tuple(x if isinstance(x, Ratio) else self.ratios.of([x]) for x in row) for row in grid.rows)
        return Transfer(tuple(rows), {"ts": period})

    def common_period(self, *values: Value) -> Value:
        """A static gain suits any time base, and an unstated period suits any other."""
        models = [x for x in values if isinstance(x, StateSpace | Transfer)]
        models = [x for x in models if has_delay(x) or not is_static(x)] or models[:1]
        periods = {period_of(model): model.properties["ts"] for model in models}
        if len(periods) > 1 and ZERO not in periods:
            periods.pop(-ONE, None)
        if len(periods) > 1:
            raise InputError("models with different sampling periods are connected")
        return next(iter(periods.values()), Array.scalar(ZERO))

    def cancelled(self, value: Value) -> fmpq_poly:
        """Return the factor of its denominators that a model lacks once it is realised."""
        own = self.ratios.cancelled_factor(value.rows) if isinstance(value, Transfer) else fmpq_poly([1])
        return own * cancelled_in(value)

    def binary(self, sign: str, left: Value, right: Value) -> Value:
        result, parts = self._combined(sign, left, right), [left, right]
        if sign.lstrip(".") != "*":
            return with_labels(result, parts, inputs=parts, outputs=parts) if sign in "+-" else result
        # The signal passes through the right factor first. A number only scales it.
        models = [part for part in parts if not is_scalar(part)]
        return with_labels(result, parts, inputs=models[-1:], outputs=models[:1])

    def _combined(self, sign: str, left: Value, right: Value) -> Value:
        """Return the result of an operator, without labels. Each is brought down to sums, products and powers."""
        period = self.common_period(left, right)
        if sign[0] == "." and self._is_single(left) and self._is_single(right):
            sign = sign[1:]
        if sign == "-":
            return self._combined("+", left, self._combined("*", _MINUS_ONE, right))
        if sign == "/":
            return self.binary("*", left, self.inverse(right))
        if sign == "\\":
            return self.binary("*", self.inverse(left), right)
        if sign in ("^", "**"):
            return with_labels(self._power(left, as_array(right)), [left], inputs=[left], outputs=[left])
        if sign not in ("+", "*"):
            raise InputError(f"{sign} is not followed on models")
        if isinstance(left, StateSpace) or isinstance(right, StateSpace):
            if sign == "+":
                return self._joined(self._parallel, [left, right], period)
            product = self._joined(self._series, [_undelayed(left), _undelayed(right)], period)
            return with_delays(product, in_series(left, right, product, self.library))
        return Transfer(self._sum_or_product(sign, self.entries(left), self.entries(right)), {"ts": period})

    def _sum_or_product(self, sign: str, left: Rows, right: Rows) -> Rows:
        """Return the sum or the product of two transfer matrices. A single entry acts on every entry of the other."""
        if _shape(left) == (1, 1):
            left = _filled_like(right, left[0][0])
        elif _shape(right) == (1, 1):
            right = _filled_like(left, right[0][0])
        elif sign == "*":
            _check_fit(len(left[0]) == len(right))
            return self.ratios.matrix_product(left, right)
        _check_fit(_shape(left) == _shape(right))
        combine = self.ratios.sum if sign == "+" else self.ratios.product
        return tuple(tuple(map(combine, a, b)) for a, b in zip(left, right, strict=True))

    def inverse(self, value: Value) -> Value:
        if isinstance(value, Array):
            return self.calculator.solve(value, self.calculator.identity(*value.shape))
        return with_labels(self._power(value, _MINUS_ONE), [value], inputs=[], outputs=[])

    def _power(self, base: Value, exponent: Array) -> Value:
        counts, period = self.library.integers(exponent), self.common_period(base)
        _check_fit(len(counts) == 1)
        count = counts[0]
        if abs(count) > MAX_STATES:
            raise InputError(f"a power of a model is above {MAX_STATES}, which is the limit")
        if isinstance(base, StateSpace) and count > 0:
            return self._joined(self._series, [base] * count, period)
        outputs, inputs = shape_of(base)
        if count == -1 and outputs == inputs > 1:
            require_zero(delay_entries(base), self.library)
            return Transfer(self.ratios.matrix_inverse(self.transfer(base).rows), {"ts": period})
        ratio = self._single(base, "an inverse or a power")
        ratio = ratio if count >= 0 else self.ratios.quotient(Ratio(()), ratio)
        return Transfer(((self.ratios.product(*[ratio] * abs(count)),),), {"ts": period})

    def _is_single(self, value: Value) -> bool:
        return shape_of(value) == (1, 1)

    def _single(self, value: Value, operation: str) -> Ratio:
        rows = self.entries(value)
        if len(rows) * len(rows[0]) != 1:
            raise InputError(f"{operation} is followed only for a transfer function with one input and one output")
        return rows[0][0]

    def feedback(self, forward: Value, back: Value, sign: Value = _MINUS_ONE) -> Value:
        return with_labels(self._fed_back(forward, back, sign), [forward, back], inputs=[forward], outputs=[forward])

    def _fed_back(self, forward: Value, back: Value, sign: Value) -> Value:
        period, back = self.common_period(forward, back), self.operate("*", sign, back)
        if all(not isinstance(x, StateSpace) and self._is_single(x) for x in (forward, back)):
            G, H = self._single(forward, "feedback"), self._single(back, "feedback")
            require_zero([G.delay, H.delay], self.library)
            loop = Ratio(((-ONE,), *G.above, *H.above))
            closed = self.ratios.quotient(Ratio(G.above + H.below), self.ratios.sum(Ratio(G.below + H.below), loop))
            return Transfer(((closed,),), {"ts": period})
        return self._joined(self._closed, [forward, back], period)

    def operate(self, sign: str, left: Value, right: Value) -> Value:
        if isinstance(left, Array) and isinstance(right, Array):
            return self.calculator.binary(sign, left, right)
        return self.binary(sign, left, right)

    def concatenated(self, parts: Sequence[Value], axis: int) -> Value:
        """[G1; G2] for the axis 0, and [G1, G2] for 1."""
        parts = [part for part in parts if not isinstance(part, Array) or part.size]
        if len(parts) == 1:
            return parts[0]
        stacked = ["inputname" if axis else "outputname"]
        return with_labels(self._stacked(parts, axis), parts, inputs=parts, outputs=parts, stacked=stacked)

    def _stacked(self, parts: Sequence[Value], axis: int) -> Value:
        period, join = self.common_period(*parts), (self.calculator.above, self.calculator.beside)[axis]
        if not any(isinstance(part, StateSpace) for part in parts):
            return self.from_grid(join([self.grid(part) for part in parts]), period)

        def joined(first: Matrices, second: Matrices) -> Matrices:
            both = self._appended(first, second)._replace(D=join([first.D, second.D]))
            if axis:
                return both._replace(C=join([first.C, second.C]))
            return both._replace(B=join([first.B, second.B]))

        return self._joined(joined, parts, period)

    def appended(self, *parts: Value) -> Value:
        model = self._joined(self._appended, [_undelayed(part) for part in parts], self.common_period(*parts))
        model = with_delays(model, side_by_side(parts, self.library))
        return with_labels(model, parts, inputs=parts, outputs=parts, stacked=["inputname", "outputname"])

    def _joined(
        self, join: Callable[[Matrices, Matrices], Matrices], parts: Sequence[Value], period: Value
    ) -> StateSpace:
        """Return the `ss` object that connects models with no delays."""
        require_zero([delay for part in parts for delay in delay_entries(part)], self.library)
        each = [self.matrices(part) for part in parts]
        if sum(bool(A.size) for A, *_ in each) > 1:
            self.notes.append(_STACKED)
        model = StateSpace({**dict(zip("abcd", reduce(join, each), strict=True)), "ts": period})
        return with_cancelled(model, *map(self.cancelled, parts))

    def _appended(self, first: Matrices, second: Matrices) -> Matrices:
        return Matrices(*map(self.library.blkdiag, first, second))

    def _parallel(self, first: Matrices, second: Matrices) -> Matrices:
        D = self.calculator.binary("+", first.D, second.D)
        dynamic = [x for x in (first, second) if x.A.size] or [first]
        _check_fit(all(x.D.shape == D.shape for x in dynamic))
        As, Bs, Cs, _ = zip(*dynamic, strict=True)
        return Matrices(self.library.blkdiag(*As), self.calculator.above(Bs), self.calculator.beside(Cs), D)

    def _series(self, last: Matrices, first: Matrices) -> Matrices:
        """Return `last` * `first`. One with a single input and output is repeated to fit the other."""
        _check_fit(bool(last.D.size and first.D.size))
        if last.D.size == 1:
            last = reduce(self._appended, [last] * len(first.D.rows))
        elif first.D.size == 1:
            first = reduce(self._appended, [first] * last.D.ncols)
        (outputs, links), inputs = last.D.shape, first.D.ncols
        _check_fit(links == len(first.D.rows))
        link = self.library.diag(Array.filled(1, links, ONE))
        wiring = self.library.blkdiag(Array.filled(0, outputs), link, Array.filled(inputs, 0))
        return self._wired(self._appended(last, first), wiring, range(outputs), range(links, links + inputs))

    def _closed(self, forward: Matrices, back: Matrices) -> Matrices:
        p, m = forward.D.shape
        _check_fit(back.D.shape == (m, p))
        unit = self.calculator.identity(p + m, p + m).rows
        return self._wired(self._appended(forward, back), Array(unit[p:] + unit[:p], p + m), range(p), range(m))

    def _wired(self, system: Matrices, wiring: Array, outputs: range, inputs: range) -> Matrices:
        """Add `wiring` times the outputs to the inputs, and keep some of each."""
        calculator, (A, B, C, D) = self.calculator, system
        times, identity = calculator.product, calculator.identity(len(D.rows), len(D.rows))
        loop = calculator.solve(calculator.binary("-", identity, times(D, wiring)), identity)
        C, D, back = times(loop, C), times(loop, D), times(B, wiring)
        A, B = calculator.binary("+", A, times(back, C)), calculator.binary("+", B, times(back, D))
        return selected(Matrices(A, B, C, D), outputs, inputs)


def selected(system: Matrices, outputs: Sequence[int], inputs: Sequence[int]) -> Matrices:
    A, B, C, D = system
    B, D = (Array.of(([row[j] for j in inputs] for row in x.rows), len(inputs)) for x in (B, D))
    C, D = (Array.of((x.rows[i] for i in outputs), x.ncols) for x in (C, D))
    return Matrices(A, B, C, D)


def _shape(rows: Rows) -> tuple[int, int]:
    return len(rows), len(rows[0])


def _filled_like(rows: Rows, ratio: Ratio) -> Rows:
    return ((ratio,) * len(rows[0]),) * len(rows)


def _undelayed(value: Value) -> Value:
    return without_delays(value) if isinstance(value, StateSpace | Transfer) else value


def _check_fit(fits: bool) -> None:
    if not fits:
        raise InputError("the inputs and outputs of the models do not fit")
