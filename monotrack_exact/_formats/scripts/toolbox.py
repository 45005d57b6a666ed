"""The functions that make, convert and sample models."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, cast

from flint import fmpq

from ..._algebra.linear.krylov import reachable
from ..._algebra.linear.rational import QQ
from ..._errors import InputError, Notice, Undecided
from ..._geometry.system import System
from ..._limits import MAX_STATES, ROUNDED_DIGITS
from ..._plant.model import Model
from ..._plant.sampling import sampled
from ..._wording import quoted
from ..plants.building import build_model
from .complex_numbers import real_factors
from .connections import Connections
from .delays import Delays, delays_of, with_delays, without_delays
from .functions import Library
from .labels import CANCELLED, with_cancelled, with_labels
from .parameters import frozen_by_sampling
from .pid import PID_ARGUMENTS, make_pid
from .state_space import (
    CONTINUOUS,
    UNABSORBED,
    delay_entries,
    get_property,
    has_delay,
    make_state_space,
    period_of,
    require_matlab_states,
    with_properties,
)
from .transfer import Matrices, S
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
    is_zero,
    nominal,
    value_of,
)

_NO_PERIOD = Array.scalar(ZERO)
_FIRST_ORDER = Array.scalar(ONE)
_WORK_PER_SAMPLING = 20_000
_BITS_PER_WORD_OF_SAMPLING = 256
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
        """Return a model or a gain as an `ss` object, with no E."""
        properties = model.properties if isinstance(model, StateSpace | Transfer) else {"ts": _NO_PERIOD}
        properties = {key: value for key, value in properties.items() if key not in (CANCELLED, "e")}
        realised = StateSpace({**properties, **dict(zip("abcd", self.matrices(model), strict=True))})
        if isinstance(model, Transfer) and any(delay != ZERO for delay in delay_entries(model)):
            realised = with_delays(realised, delays_of(model, self.calculator))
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
        blank = Transfer((), {"ts": arguments[count] if given > count else _NO_PERIOD})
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

    def pid(self, *arguments: Value, form: str) -> Value:
        return make_pid(form, arguments, self.library)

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

    def dead_time(self, exponent: Value) -> Value:
        """Return `exp(-L*s)`, entry by entry."""
        period = self.common_period(exponent)
        if not is_zero(period):
            raise InputError("exp is followed only on a continuous model; a discrete time delay is z^-k")
        rows = tuple(tuple(map(self.ratios.dead_time, row)) for row in self.entries(exponent))
        return Transfer(rows, {"ts": period})

    def pade(self, delayed: Value, order: Value = _FIRST_ORDER) -> Value | tuple[Value, ...]:
        """Return `[num, den] = pade(T, n)`, or the model of `pade(G, n)` with each delay approximated."""
        orders = self.library.integers(as_array(order))
        if len(orders) != 1 or not 0 <= orders[0] <= MAX_STATES:
            raise InputError(f"pade needs one order, from 0 to {MAX_STATES}")
        n = orders[0]
        if isinstance(delayed, StateSpace | Transfer):
            if period_of(delayed):
                raise InputError("pade needs a continuous model; absorbDelay turns a discrete delay into states")
            if has_delay(delayed):
                self.notes.append(f"The script replaces the time delay by its Padé approximation of order {n}.")
            return self._with_delays_replaced(delayed, lambda delay: self.ratios.of(*self.ratios.pade(delay, n)))
        delays = as_array(delayed).by_columns()
        if len(delays) != 1 or value_of(delays[0]) <= 0:
            raise InputError("pade needs one positive delay")
        return tuple(map(Array.row, self.ratios.pade(delays[0], n)))

    def absorb_delay(self, model: Value) -> Value:
        """Return a discrete model with a pole at 0 for each sample of delay."""
        if not isinstance(model, StateSpace | Transfer) or not period_of(model):
            raise InputError("absorbDelay needs a discrete model; pade approximates a continuous time delay")

        def shift(delay: Entry) -> Ratio:
            (samples,) = self.library.numbers(Array.scalar(delay))
            if samples.q != 1 or samples > MAX_STATES:
                raise InputError(f"a discrete time delay must be a whole number of samples, up to {MAX_STATES}")
            return Ratio((), (S,) * int(samples.p))

        absorbed = replace(model, properties={key: x for key, x in model.properties.items() if key != UNABSORBED})
        return self._with_delays_replaced(absorbed, shift)

    def _with_delays_replaced(self, model: StateSpace | Transfer, substitute: Callable[[Entry], Ratio]) -> Value:
        """Return the model with a ratio for each delay. An `ss` object keeps its states among the new ones."""

        def ratio_for(delay: Entry) -> Ratio:
            if value_of(delay):
                return substitute(delay)
            self.library.numbers(Array.scalar(delay))  # a parameter that is zero has settled the order
            return Ratio(())

        def diagonal(delays: Array) -> Transfer:
            ratios = list(map(ratio_for, delays.by_columns()))
            zero, size = self.ratios.of([ZERO]), len(ratios)
            rows = tuple(tuple(ratios[i] if i == j else zero for j in range(size)) for i in range(size))
            return Transfer(rows, {"ts": model.properties["ts"]})

        delays, result = delays_of(model, self.calculator), without_delays(model)
        if isinstance(model, Transfer) or not is_zero(delays.channels):
            rows = tuple(
                tuple(self.ratios.product(replace(x, delay=ZERO), ratio_for(x.delay)) for x in row)
                for row in self.entries(model)
            )
            return Transfer(rows, without_delays(self.transfer(model)).properties)
        self.library.numbers(delays.channels)
        connected: Value = result
        if any(delay != ZERO for delay in delays.inputs.by_columns()):
            connected = self.binary("*", connected, diagonal(delays.inputs))
        if any(delay != ZERO for delay in delays.outputs.by_columns()):
            connected = self.binary("*", diagonal(delays.outputs), connected)
        return with_labels(connected, [model], inputs=[model], outputs=[model])

    def tfdata(self, model: Value, form: Value = "") -> tuple[Value, ...]:
        """Return numerators and denominators, padded to one length, and the period. MATLAB leaves out any delay."""
        if isinstance(model, StateSpace | Transfer):
            require_matlab_states(model)
        period, rows = self.common_period(model), self.transfer(model).rows
        self.made.append(Transfer(rows, {"ts": period}))
        pairs = [[self.ratios.expanded(x) for x in (ratio.above, ratio.below)] for ratio in chain(*rows)]
        padded = [[Array.row((ZERO,) * (max(map(len, pair)) - len(x)) + x) for x in pair] for pair in pairs]
        if form in ("v", "vector") and len(padded) == 1:
            return *padded[0], period
        return *(CellArray(part, len(rows[0])) for part in zip(*padded, strict=True)), period

    def ssdata(self, model: Value) -> tuple[Value, ...]:
        if isinstance(model, StateSpace | Transfer):
            require_matlab_states(model)
        if not isinstance(model, StateSpace):
            self.made.append(model := self.state_space(model))
        if model.properties.get("e", EMPTY) != EMPTY:
            raise InputError("ssdata is not followed on a descriptor model")
        return tuple(get_property(model, key) for key in (*"abcd", "ts"))

    def minreal(self, model: Value) -> Value:
        """Return the model with exactly equal factors cancelled. An `ss` object that is minimal keeps its states."""
        if isinstance(model, Transfer):
            return Transfer(tuple(tuple(map(self.ratios.lowest_terms, row)) for row in model.rows), model.properties)
        if not isinstance(model, StateSpace):
            raise InputError("minreal needs a model")
        matrices = self.matrices(model)
        self.calculator.spend(10 * matrices.A.ncols**3)
        A, B, C = (QQ.matrix(*x.shape, list(map(value_of, chain(*x.rows)))) for x in matrices[:3])
        if reachable(A, B).codimension or reachable(A.T, C.T).codimension:
            model = self.state_space(self.minreal(self.transfer(model)))
        return _without_cancelled(model)

    def c2d(self, model: Value, second: Value, third: Value = "zoh") -> Value | tuple[Value, ...]:
        """`c2d(model, period, method)`, or the older `[Ad, Bd] = c2d(A, B, period)`."""
        if isinstance(model, Array) and not isinstance(third, str):
            plant = make_state_space([model, second, Array.filled(0, model.ncols)], "abcd")  # it has no outputs
            return self.ssdata(self._sampled(plant, third))[:2]
        method = third.lower() if isinstance(third, str) else ""
        if method in ("tustin", "t") and isinstance(model, Transfer):
            return self._by_tustins_rule(model, second)
        if method not in ("zoh", "z"):
            raise AdvisedError(
                "c2d is followed only with a zero-order hold, or with 'tustin' on a transfer function; "
                "save the sampled model as a .mat file"
            )
        return self._sampled(self.state_space(model), second)

    def c2dm(self, A: Value, B: Value, C: Value, D: Value, *sampling: Value) -> tuple[Value, ...]:
        return self.ssdata(cast(Value, self.c2d(make_state_space([A, B, C, D], "abcd"), *sampling)))[:4]

    def _by_tustins_rule(self, model: Transfer, period: Value) -> Transfer:
        periods = as_array(period).by_columns()
        if period_of(model) or has_delay(model) or len(periods) != 1 or value_of(periods[0]) <= 0:
            raise InputError("'tustin' is followed for a continuous model with no time delay, and one positive period")
        self.library.numbers(Array.row(delay_entries(model)))
        rows = tuple(tuple(self.ratios.tustin(ratio, periods[0]) for ratio in row) for row in model.rows)
        return Transfer(rows, {**without_delays(model).properties, "ts": period})

    def _sampled(self, model: StateSpace, period: Value) -> StateSpace:
        """Return the model behind a zero-order hold. A dead time becomes states, after the model's own."""
        matrices, periods = self.matrices(model), self.library.numbers(as_array(period))
        if period_of(model) or len(periods) != 1 or not matrices.A.size:
            raise InputError("c2d needs a continuous model with states, and one period")
        delays, is_delayed = delays_of(model, self.calculator), has_delay(model)
        changed = "abcd" if is_delayed else "ab"
        if not is_delayed:
            self.library.numbers(Array.row(delay_entries(model)))  # parameters that make a delay zero are fixed
        used = [entry for array in (*matrices[: len(changed)], *delays) for entry in chain(*array.rows)]
        self.library.frozen |= frozen_by_sampling(used)
        words = 1 + max(value_of(x).height_bits() for x in used) // _BITS_PER_WORD_OF_SAMPLING
        self.calculator.spend(_WORK_PER_SAMPLING + 10 * words * (matrices.A.ncols + matrices.B.ncols) ** 3)

        held, notes = quietly_sampled(_at_nominal_values(matrices, delays if is_delayed else None), periods[0])
        self.calculator.spend(held.system.n**2)
        self.notes += [*notes, SAMPLING_ROUNDS] if held.rounded_digits else notes
        if any(map(is_rounded, [*used, *as_array(period).by_columns()])):
            self.notes.append(f"What c2d is given is not rational, so it is rounded to {ROUNDED_DIGITS} digits.")
        properties = {**without_delays(model).properties, "ts": period, CONTINUOUS: model}
        for key in changed:
            matrix = getattr(held.system, key.upper())
            properties[key] = Array.of(matrix.tolist(), matrix.ncols)
        if is_delayed:
            properties[UNABSORBED] = True
        result = StateSpace(properties)
        self.made.append(result)
        return result


def _at_nominal_values(matrices: Matrices, delays: Delays | None) -> Model:
    if not matrices.C.rows:  # sampling needs an output, though only A and B are taken from the result
        matrices = matrices._replace(C=Array.filled(1, matrices.A.ncols), D=Array.filled(1, matrices.B.ncols))
    if delays is None:
        A, B, C, D = (QQ.matrix(*x.shape, list(map(value_of, chain(*x.rows)))) for x in matrices)
        return Model(System(A, B, C, D), (), (), ())
    return build_model(*map(nominal, matrices), **delays.as_keywords(nominal))


def _without_cancelled(model: StateSpace) -> StateSpace:
    """Return the model with no record of lost factors, for a script that has asked to lose them."""
    return replace(model, properties={key: value for key, value in model.properties.items() if key != CANCELLED})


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
        period: Value = _NO_PERIOD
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
    "pade": ((1, 2), Toolbox.pade),
    **dict.fromkeys(("absorbDelay", "delay2z"), ((1,), Toolbox.absorb_delay)),
    **{form: (range(_ANY.stop), partial(Toolbox.pid, form=form)) for form in PID_ARGUMENTS},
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
