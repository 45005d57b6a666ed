"""Replaces a plant's dead time by states: exactly in discrete time, or by Padé's approximation in continuous time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from flint import fmpq

from .._algebra.functions.expression import Expression
from .._algebra.linear.matrix import Field, Matrix, Scalar, hstack, vstack
from .._algebra.linear.rational import QQ
from .._algebra.numbers.decimals import quantity_text
from .._errors import InputError, notice
from .._geometry.system import System
from .._limits import MAX_STATES
from .._wording import listed, spelt
from .dead_time import DelayState, chain_names
from .hold import Hold
from .lifting import EntryField
from .model import Model, Place, describe
from .realisation import observable_part

MAX_PADE_ORDER = 20
_ZERO = Expression.number(fmpq(0))


def with_delay_states(model: Model, system: System, states: Sequence[DelayState]) -> Model:
    """Return the model with a discrete `system` whose last `states` hold its dead time."""
    point = model.linearisation
    at_rest = [(point.u if state.kind == "input" else point.y)[state.signal] for state in states] if point else []
    extended = model.with_states_added(system, chain_names(states, model.inputs, model.outputs), at_rest)
    return replace(extended, delay_states=tuple(states))


def absorbed(model: Model) -> Model:
    """Return a discrete plant with a state for each sample of its delays. A continuous one keeps those that are not 0.

    The parameters of a discrete plant's delays fix the number of states, so they become numbers.
    """
    if model.delays and not model.has_dead_time:
        return replace(model, delays={}, with_delays=model)
    if not (model.system.discrete and model.dead_time):
        return model
    for place, delay in model.delays.items():
        samples, _ = model.value_of(delay)
        if samples.q != 1:
            raise InputError(
                f"{describe(place)}: the delays of a discrete plant count whole samples, and "
                f"{quantity_text(samples)} is not a whole number"
            )
    plain = _with_numbers_for(model, model.dead_time.names)
    lifting, system = _in_symbols(plain)
    hold = Hold(system, fmpq(1), model.nominal_dead_time)
    keeps_taps = QQ.diagonal([0] * system.n + [1] * hold.tapped.m)
    extended = hold.sampled_system(lambda step: step + keeps_taps)  # [A B; 0 I] is to it what exp(M T) is to a hold
    with_chains = with_delay_states(plain, model.system, hold.delay_states)
    return replace(_with_system(with_chains, lifting, extended), with_delays=model)


def reshaped(model: Model, change: Callable[[Model], Model]) -> Model:
    """Return the model with a change made to the plant as it was given, and its dead time made into states anew."""
    if model.with_delays is None:
        return absorbed(change(model))
    changed = absorbed(change(replace(model.with_delays, read_from=model.read_from, settings=model.settings)))
    return with_pade(changed, model.pade_order) if model.pade_order and changed.has_dead_time else changed


def _with_numbers_for(model: Model, names: frozenset[str]) -> Model:
    """Return the model without these parameters and those that they are derived from. Their values are written in."""
    gone = set(names & model.definitions.keys())
    for name, definition in reversed(list(model.definitions.items())):
        if name in gone:
            gone |= definition.names & model.definitions.keys()
    numbers = {name: Expression.number(model.nominal[name]) for name in gone}
    return replace(
        model,
        definitions={name: x.substituted(numbers) for name, x in model.definitions.items() if name not in gone},
        formulas={place: x.substituted(numbers) for place, x in model.formulas.items()},
        fixed=model.fixed - gone,
        linearisation=model.linearisation and model.linearisation.mapped(lambda x: x.substituted(numbers)),
    )


def with_pade(model: Model, order: int) -> Model:
    """Return a continuous plant with each delay replaced by Padé's approximation, of `order` states.

    The delays stay parameters. The states of the inputs' approximations follow the plant's own, then the outputs'.
    """
    if model.system.discrete:
        raise InputError("the plant is discrete, so its dead time is exact already")
    if not 1 <= order <= MAX_PADE_ORDER:
        raise InputError(f"expected an order from 1 to {MAX_PADE_ORDER}, not {order}")
    if not model.has_dead_time:
        notice("The plant has no dead time, so there is nothing to approximate.")
        return model
    dead_time = model.dead_time
    assert dead_time is not None
    is_delayed = [bool(model.value_of(delay)[0]) for delay in dead_time.delays]
    for place, delay in model.delays.items():
        if not model.value_of(delay)[0] and (free := replace(model, formulas={}, delays={place: delay}).symbols):
            remedy = spelt(f"--set {free[0]}=VALUE", f"with_parameters({free[0]}=…)")
            raise InputError(f"{describe(place)} is 0, where its approximation has no states; fix it with {remedy}")
    if model.system.n + order * sum(is_delayed) > MAX_STATES:
        raise InputError(f"it would have more than {MAX_STATES} states, which is the limit")

    lifting, system = _in_symbols(model, dead_time.delays)
    field, count = lifting.field, len(dead_time.taps)
    filters = [
        _pade_filter(lifting.element(delay), order if delayed else 0, field)
        for delay, delayed in zip(dead_time.delays, is_delayed, strict=True)
    ]
    inputs = [tap.input for tap in dead_time.taps]
    before, copies = _diagonal(filters[:count]), QQ.selector(system.m, inputs).T
    before = replace(before, B=before.B @ copies, D=before.D @ copies)
    whole = _followed_by(_preceded_by(dead_time.tapped(system), before), _diagonal(filters[count:]))

    point = model.linearisation
    signals = [*(model.inputs[j] for j in inputs), *model.outputs]
    levels = [*(point.u[j] for j in inputs), *point.y] if point else [_ZERO] * len(signals)
    names, at_rest = [], []
    for signal, level, each in zip(signals, levels, filters, strict=True):
        names += [f"{signal}_pade{k + 1}" for k in range(each.n)]
        at_rest += [_ZERO if k else level for k in range(each.n)]
    extended = model.with_states_added(model.system, names, at_rest)
    return replace(_with_system(extended, lifting, whole), pade_order=order, with_delays=model)


def _pade_filter(delay: Scalar, order: int, field: Field) -> System:
    """Return p(−L s) / p(L s), where p(x) = Σ c_k x^k and c_k = (2N − k)! / (k! (N − k)!). The order 0 gives 1.

    State k is the term c_k (L s)^k u / p(L s). So the entries stay small, and at rest the first state is the input.
    """
    last, sign = order - 1, (-1) ** order
    ratios = [fmpq((2 * order - k) * (k + 1), order - k) for k in range(order)]  # c_k / c_(k+1)
    A = {(k, k + 1): ratios[k] / delay for k in range(last)} | {(last, k): -ratios[last] / delay for k in range(order)}
    B = {(last, 0): ratios[last] / delay} if order else {}
    C = field.matrix(1, order, [(-1) ** k - sign for k in range(order)])
    return System(field.sparse(order, order, A), field.sparse(order, 1, B), C, field.matrix(1, 1, [sign]))


def suited_to_channel_delays(model: Model) -> Model:
    """Return the plant with states such that each entry of B leads only to channels of one delay.

    Most plants are so already. In others the channel delays are really the outputs'. Otherwise each output gets states
    of its own.
    """
    channels = {(i, j): delay for (key, i, j), delay in model.delays.items() if key == "channel_delay"}
    outputs, inputs = range(model.system.p), range(model.system.m)
    if model.channels.suit_the_states:
        return model
    if all(channels.get((i, j)) == channels.get((i, 0)) for i in outputs for j in inputs):
        others = replace(model, delays={place: x for place, x in model.delays.items() if place[0] != "channel_delay"})
        return with_more_delay(others, {("output_delay", i, 0): x for (i, j), x in channels.items() if j == 0})
    if model.linearisation:
        raise InputError("channel_delay: the channels share states; give input_delay or output_delay")

    lifting, system = _in_symbols(model)
    parts = [observable_part(system.with_outputs([i])) for i in outputs]
    apart = _diagonal(parts)
    apart = replace(apart, B=vstack(*(part.B for part in parts)), D=system.D)
    separated = _with_system(replace(model, states=tuple(f"x{k + 1}" for k in range(apart.n))), lifting, apart)
    if not separated.structure.stabilizable and model.structure.stabilizable:
        shared = listed(model.outputs)
        raise InputError(
            f"channel_delay: an unstable pole is shared among {shared}, which see it after different delays; give a "
            "state-space model with input_delay and output_delay"
        )
    notice("The channels have different delays, so in the states that a gain refers to, each output has its own.")
    return separated


def with_more_delay(model: Model, delays: dict[Place, Expression]) -> Model:
    """Return the model with these delays added to those that it has."""
    if model.delay_states:
        raise InputError("the plant holds its dead time as states already; add it to the plant that it was made from")
    total = dict(model.delays)
    for place, delay in delays.items():
        total[place] = total[place].combined("+", delay) if place in total else delay
    return replace(model, delays=total).evaluated({})


def _in_symbols(model: Model, others: Sequence[Expression] = ()) -> tuple[EntryField, System]:
    """Return the system over the field of its formulas and of these `others`."""
    tables = [model.table(letter) for letter in "ABCD"]
    lifting = EntryField([*(entry for table in tables for row in table for entry in row), *others])
    if not lifting.meanings:
        return lifting, model.system
    A, B, C, D = map(lifting.matrix, tables)
    return lifting, System(A, B, C, D, model.system.discrete)


def _with_system(model: Model, lifting: EntryField, system: System) -> Model:
    return model.with_tables({letter: lifting.rows(getattr(system, letter)) for letter in "ABCD"})


def _diagonal(systems: Sequence[System]) -> System:
    """Return the systems side by side, each with inputs and outputs of its own."""

    def blocks(matrices: Sequence[Matrix]) -> Matrix:
        width, first, rows = sum(matrix.ncols for matrix in matrices), 0, []
        for matrix in matrices:
            rows.append(matrix.spread_columns(range(first, first + matrix.ncols), width))
            first += matrix.ncols
        return vstack(*rows)

    A, B, C, D = (blocks([getattr(system, letter) for system in systems]) for letter in "ABCD")
    return System(A, B, C, D)


def _preceded_by(system: System, first: System) -> System:
    """Return the series connection in which `first` drives `system`, with the states of `system` first."""
    A = vstack(hstack(system.A, system.B @ first.C), hstack(QQ.zeros(first.n, system.n), first.A))
    return System(A, vstack(system.B @ first.D, first.B), hstack(system.C, system.D @ first.C), system.D @ first.D)


def _followed_by(system: System, last: System) -> System:
    """Return the series connection in which `system` drives `last`, with the states of `system` first."""
    return _preceded_by(system.dual(), last.dual()).dual()
