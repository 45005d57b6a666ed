"""The functions that make, convert and sample models."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from typing import Any, cast

from flint import fmpq

from ..._algebra.linear.rational import QQ
from ..._errors import InputError, Notice, Undecided
from ..._geometry.system import System
from ..._limits import ROUNDED_DIGITS
from ..._plant.model import Model
from ..._plant.sampling import sampled
from ..._wording import quoted
from .complex_numbers import real_factors
from .connections import Connections
from .functions import Library
from .labels import CANCELLED, with_cancelled
from .state_space import get_property, make_state_space, period_of, with_properties
from .transfer import S
from .values import (
    EMPTY,
    ONE,
    ZERO,
    AdvisedError,
    Array,
    CellArray,
    Entry,
    Polynomial,
    Ratio,
    StateSpace,
    Transfer,
    Value,
    as_array,
    is_rounded,
    value_of,
)

_CONTINUOUS = Array.scalar(ZERO)
_WORK_PER_SAMPLING = 20_000
SAMPLING_ROUNDS = (
    f"Sampled with a zero-order hold, and rounded to {ROUNDED_DIGITS} significant digits. The script then changes that "
    "model, so results are about the rounded matrices alone, and not the continuous plant or the time between samples."
)
"""The note for a plant that does not keep the continuous model. Reports say the same of one that does."""


class Toolbox(Connections):
    """`made` collects the `ss` objects of the statement, named or not, and the models that it takes apart."""

    def __init__(self, library: Library) -> None:
        super().__init__(library)
        self.made: list[StateSpace | Transfer] = []

    def call(self, name: str, arguments: Sequence[Value]) -> Sequence[Value]:
        """Return all the results."""
        counts, function = TOOLBOX[name]
        if len(arguments) not in counts:
            raise InputError(f"{name} is not followed with this number of arguments")
        with self.calculator.apart():
            results = function(self, *arguments)
        if isinstance(results, StateSpace):
            self.made.append(results)
        return results if isinstance(results, tuple) else [results]

    def ss(self, *arguments: Value) -> Value:
        is_minimal = isinstance(arguments[0], Transfer) and arguments[1:] in (("min",), ("minimal",))
        if is_minimal or (len(arguments) == 1 and not isinstance(arguments[0], StateSpace)):
            return self.state_space(arguments[0])
        return make_state_space(arguments, "abcd")

    def state_space(self, model: Value) -> StateSpace:
        properties = model.properties if isinstance(model, StateSpace | Transfer) else {"ts": _CONTINUOUS}
        properties = {key: value for key, value in properties.items() if key != CANCELLED}
        realised = StateSpace({**properties, **dict(zip("abcd", self.matrices(model), strict=True))})
        return with_cancelled(realised, self.cancelled(model))

    def tf(self, *arguments: Value) -> Value:
        return self._made(arguments, 2, self._from_coefficients)

    def zpk(self, *arguments: Value) -> Value:
        return self._made(arguments, 3, self._from_roots)

    def filt(self, above: Value, below: Value, period: Value = EMPTY) -> Value:
        return self.tf(above, below, period, "Variable", "z^-1")

    def _made(self, arguments: Sequence[Value], count: int, build: Callable[..., Ratio]) -> Value:
        """Return what `tf` or `zpk` makes. `build` makes an entry from `count` arguments. A period may follow."""
        first, *rest = arguments
        if isinstance(first, str):
            return _variable(first, rest)
        given = next((i for i, x in enumerate(arguments) if isinstance(x, str)), len(arguments))
        if given == 1:
            return with_properties(self.transfer(first), rest)
        if given not in (count, count + 1):
            raise InputError("this way of giving a transfer function is not followed")
        blank = Transfer((), {"ts": arguments[count] if given > count else _CONTINUOUS})
        properties = with_properties(blank, arguments[given:]).properties
        variable = properties.get("variable", "s")
        if variable not in ("s", "p") and not period_of(Transfer((), properties)):
            properties = {**properties, "ts": EMPTY}
        delays = variable in ("z^-1", "q^-1")
        shaped = next((x for x in arguments[:2] if isinstance(x, CellArray)), CellArray((first,), 1))
        size = len(shaped.items)
        parts = [x.items if isinstance(x, CellArray) else (x,) * size for x in arguments[:2]]
        parts += [tuple(map(Array.scalar, chain(*as_array(x).rows))) for x in arguments[2:count]]
        if not size or any(len(part) != size for part in parts):
            raise InputError("the parts of the transfer function differ in size")
        ratios = [build(delays, *entry) for entry in zip(*parts, strict=True)]
        return Transfer(tuple(tuple(ratios[i : i + shaped.ncols]) for i in range(0, size, shaped.ncols)), properties)

    def _from_coefficients(self, delays: bool, *parts: Value) -> Ratio:
        """With `delays` the coefficients are those of 1, z^-1, z^-2 and so on."""
        above, below = map(_coefficients, parts)
        padding = len(below) - len(above) if delays else 0
        return self.ratios.of(above + (ZERO,) * padding, below + (ZERO,) * -padding)

    def _from_roots(self, _: bool, zeros: Value, poles: Value, gain: Value) -> Ratio:
        above, below = (real_factors(roots, self.library) for roots in (zeros, poles))
        return self.ratios.product(Ratio((_coefficients(gain), *above), below))

    def poly(self, roots: Value) -> Value:
        if isinstance(roots, Array) and len(roots.rows) == roots.ncols > 1:
            column = Array.filled(roots.ncols, 1)
            return Array.row(self.ratios.transfer_column(roots, column, column.T, Array.scalar(ZERO))[1])
        return Array.row(self.ratios.expanded(real_factors(roots, self.library)))

    def tf2ss(self, above: Value, below: Value) -> tuple[Value, ...]:
        return self.ratios.controller_form(as_array(above).rows or [(ZERO,)], _coefficients(below))

    def ss2tf(self, A: Value, B: Value, C: Value, D: Value, which: Value = EMPTY) -> tuple[Value, ...]:
        a, b, c, d = self.matrices(make_state_space([A, B, C, D], "abcd"))
        chosen = self.library.integers(as_array(which)) or range(1, b.ncols + 1)
        if len(chosen) != 1 or not 1 <= chosen[0] <= b.ncols:
            raise InputError("ss2tf needs the number of one input")
        j = chosen[0]
        above, below = self.ratios.transfer_column(a, Array.row(b.T.rows[j - 1]).T, c, Array.row(d.T.rows[j - 1]).T)
        return above, Array.row(below)

    def zp2tf(self, zeros: Value, poles: Value, gain: Value) -> tuple[Value, ...]:
        return self.tfdata(self.zpk(zeros, poles, gain), "v")[:2]

    def pade(self, delay: Value, order: Value) -> tuple[Value, ...]:
        """The approximation of exp(−T s), with a monic denominator."""
        if isinstance(delay, StateSpace | Transfer):
            raise InputError("pade is followed only as [n, d] = pade(T, order); multiply the model by tf(n, d)")
        (T, *others), (n, *more) = as_array(delay).by_columns() or [ZERO], self.library.integers(as_array(order)) or [0]
        if others or more or n < 1 or value_of(T) <= 0:
            raise InputError("pade needs one positive delay and one order")
        below: list[Entry] = [ONE]
        for k in range(n, 0, -1):
            step = self.calculator.combine("/", fmpq(k * (2 * n - k + 1), n - k + 1), T)
            below.append(self.calculator.combine("*", below[-1], step))
        above = [self.calculator.combine("*", x, (-ONE) ** (n - i)) for i, x in enumerate(below)]
        return Array.row(above), Array.row(below)

    def tfdata(self, model: Value, form: Value = "") -> tuple[Value, ...]:
        """Numerator and denominator are padded to one length."""
        period, rows = self.common_period(model), self.transfer(model).rows
        self.made.append(Transfer(rows, {"ts": period}))
        pairs = [[self.ratios.expanded(x) for x in (ratio.above, ratio.below)] for ratio in chain(*rows)]
        padded = [[Array.row((ZERO,) * (max(map(len, pair)) - len(x)) + x) for x in pair] for pair in pairs]
        if form in ("v", "vector") and len(padded) == 1:
            return *padded[0], period
        return *(CellArray(part, len(rows[0])) for part in zip(*padded, strict=True)), period

    def ssdata(self, model: Value) -> tuple[Value, ...]:
        if not isinstance(model, StateSpace):
            self.made.append(model := self.state_space(model))
        if model.properties.get("e", EMPTY) != EMPTY:
            raise InputError("ssdata is not followed on a descriptor model")
        return tuple(get_property(model, key) for key in (*"abcd", "ts"))

    def minreal(self, model: Value) -> Value:
        """Only exactly equal factors cancel. The states of a reduced `ss` object would not be MATLAB's."""
        if not isinstance(model, Transfer):
            self.matrices(model)
            raise InputError("minreal is followed only on a transfer function")
        return Transfer(tuple(tuple(map(self.ratios.lowest_terms, row)) for row in model.rows), model.properties)

    def c2d(self, model: Value, second: Value, third: Value = "zoh") -> Value | tuple[Value, ...]:
        """`c2d(model, period, method)`, or the older `[Ad, Bd] = c2d(A, B, period)`."""
        if isinstance(model, Array) and not isinstance(third, str):
            plant = make_state_space([model, second, Array.filled(1, model.ncols)], "abcd")
            return self.ssdata(self._sampled(plant, third))[:2]
        if not isinstance(third, str) or third.lower() not in ("zoh", "z"):
            raise AdvisedError("c2d is followed only with a zero-order hold; save the sampled model as a .mat file")
        return self._sampled(self.state_space(model), second)

    def c2dm(self, A: Value, B: Value, C: Value, D: Value, *sampling: Value) -> tuple[Value, ...]:
        return self.ssdata(cast(Value, self.c2d(make_state_space([A, B, C, D], "abcd"), *sampling)))[:4]

    def _sampled(self, model: StateSpace, period: Value) -> StateSpace:
        self.common_period(model)
        matrices, periods = self.matrices(model), self.library.numbers(as_array(period))
        if period_of(model) or len(periods) != 1 or not matrices[0].size:
            raise InputError("c2d needs a continuous model with states, and one period")
        words = 1 + max(x.height_bits() for array in matrices[:2] for x in self.library.numbers(array)) // 256
        self.calculator.spend(_WORK_PER_SAMPLING + 10 * words * (matrices[0].ncols + matrices[1].ncols) ** 3)
        A, B, C, D = (QQ.matrix(*x.shape, self.library.numbers(x.T)) for x in matrices)
        held, notes = quietly_sampled(Model(System(A, B, C, D), (), (), ()), periods[0])
        self.notes += [*notes, SAMPLING_ROUNDS] if held.rounded_digits else notes
        if any(is_rounded(x) for array in (*matrices, as_array(period)) for x in chain(*array.rows)):
            self.notes.append(f"What c2d is given is not rational, so it is rounded to {ROUNDED_DIGITS} digits.")
        new = {key: Array.of((x := getattr(held.system, key.upper())).tolist(), x.ncols) for key in "ab"}
        self.made.append(result := StateSpace({**model.properties, **new, "ts": period, "continuous": model}))
        return result


def quietly_sampled(model: Model, period: fmpq) -> tuple[Model, list[str]]:
    """Return the notices too, since they matter only if this becomes the plant."""
    with warnings.catch_warnings(record=True, action="always", category=Notice) as caught:
        try:
            return sampled(model, period, ROUNDED_DIGITS), [str(warning.message) for warning in caught or []]
        except Undecided as error:
            raise InputError(str(error)) from None


def _variable(letter: str, rest: Sequence[Value]) -> Transfer:
    """Return `tf('s')`, or `tf('z', period)`."""
    if letter in ("s", "p") and not rest:
        period: Value = _CONTINUOUS
    elif letter in ("z", "q") and len(rest) <= 1:
        period = rest[0] if rest else EMPTY
    else:
        raise InputError(f"{quoted(letter)} is followed only as in tf('s') or tf('z', period)")
    return Transfer(((Ratio((S,)),),), {"ts": period})


def _coefficients(value: Value) -> Polynomial:
    if 1 not in (array := as_array(value)).shape or not array.size:
        raise InputError(f"the coefficients of a polynomial must be a vector, not {array.shape_text}")
    return tuple(array.by_columns())


_ANY = range(1, 10_000)
TOOLBOX: Mapping[str, tuple[Sequence[int], Callable[..., Any]]] = {
    "ss": (_ANY, Toolbox.ss),
    **dict.fromkeys(("dss", "sparss"), (_ANY, lambda _, *arguments: make_state_space(arguments, "abcde"))),
    "tf": (_ANY, Toolbox.tf),
    "zpk": (_ANY, Toolbox.zpk),
    "filt": ((2, 3), Toolbox.filt),
    "poly": ((1,), Toolbox.poly),
    "tf2ss": ((2,), Toolbox.tf2ss),
    "ss2tf": ((4, 5), Toolbox.ss2tf),
    "zp2tf": ((3,), Toolbox.zp2tf),
    "pade": ((2,), Toolbox.pade),
    "tfdata": ((1, 2), Toolbox.tfdata),
    "ssdata": ((1,), Toolbox.ssdata),
    "minreal": ((1,), Toolbox.minreal),
    "series": ((2,), lambda toolbox, first, last: toolbox.binary("*", last, first)),
    "parallel": ((2,), lambda toolbox, first, second: toolbox.binary("+", first, second)),
    "feedback": ((2, 3), Toolbox.feedback),
    "append": (_ANY, Toolbox.appended),
    "c2d": ((2, 3), Toolbox.c2d),
    "c2dm": ((5, 6), Toolbox.c2dm),
}
"""For each name, the numbers of arguments that it takes, and the function."""
