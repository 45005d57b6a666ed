"""Reads the arguments that several functions share. Each may be a Python value, or the text that its flag takes."""

from __future__ import annotations

import numbers
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any, get_args

from flint import fmpq

from ..._algebra.linear.matrix import Matrix
from ..._algebra.linear.rational import QQ
from ..._algebra.numbers.decimals import exact_text
from ..._algebra.numbers.stability_region import HiddenRegion
from ..._errors import InputError, located
from ..._formats.values.arrays import is_list, items_of
from ..._formats.values.entries import read_complex, read_number
from ..._limits import MAX_PRINTED_DIGITS, MAX_STATES
from ..._plant.model import Model
from ..._synthesis.design import Bounds, Budget
from ..._synthesis.hidden_gain import Poles
from ..._synthesis.rates import default_rate, settling_rate, shortened
from ..._verification.proofs.certificate import Rates, is_admissible
from ..._verification.response.cones import Goal
from ..._wording import CountedFromOne, counted, listed, option, quoted, spelt

# As in MATLAB, "1 -2" is two items, but "1 - 2" and "(1 -2)" are one.
_GAP = re.compile(r"(?<=[\w.)])\s+(?=[-+−]?[\w.(])(?![^()]*\))")


def read_list(value: Any) -> list[Any]:
    """Read a list, a row or column matrix, a text with commas or else with spaces, or a single value."""
    if isinstance(value, str):
        text = value.strip()
        if text.startswith("[") or text.count("]") > text.count("["):  # else the bracket ends a name, as in y[0]
            text = text.removeprefix("[").removesuffix("]").strip()
        parts = [item.strip() for item in (text.split(",") if "," in text else _GAP.split(text))] if text else []
        if "" in parts:
            raise InputError(f"item {parts.index('') + 1} of {quoted(value)} is empty")
        return parts
    if isinstance(value, Iterator):
        value = list(islice(value, MAX_STATES + 1))
    items = items_of(value) if is_list(value) else [value]
    if len(getattr(value, "shape", ())) == 2 and 1 in value.shape:
        return [entry for row in items for entry in items_of(row)]
    return items


def read_signals(value: Any, names: Sequence[str], argument: str) -> list[int]:
    """Return the positions of the signals, or of all for None. They count from 0, unless `CountedFromOne`."""
    if value is None:
        return list(range(len(names)))
    first, positions = 1 if isinstance(value, CountedFromOne) else 0, []
    with located(option(argument)):
        for item in [value] if isinstance(value, str) and value in names else read_list(value):
            if isinstance(item, str) and item in names:
                positions.append(names.index(item))
            elif (number := whole_number(item)) is not None and 0 <= number - first < len(names):
                positions.append(number - first)
            else:
                shown = listed(names) if len(names) <= 12 else f"{names[0]} to {names[-1]}"
                raise InputError(
                    f"{quoted(item)} is none of {shown}, nor a position from {first} to {len(names) - 1 + first}"
                )
            if positions[-1] in positions[:-1]:
                raise InputError(f"{names[positions[-1]]} is given twice")
        if not positions:
            raise InputError("give at least one")
    return positions


def read_signal(value: Any, names: Sequence[str], argument: str) -> int:
    """Return the position of exactly one signal."""
    positions = read_signals(value, names, argument)
    if len(positions) != 1:
        raise InputError(f"{option(argument)}: give one name or position, not {len(positions)}")
    return positions[0]


def read_vector(value: Any, names: Sequence[str], argument: str) -> Matrix:
    """Return a rational column with one entry for each of `names`."""
    with located(option(argument)):
        items = read_list(value.replace(";", ",") if isinstance(value, str) and "," not in value else value)
        if len(items) != len(names):
            each = f" ({', '.join(names)})" if len(names) <= 8 else ""
            raise InputError(f"expected {counted(len(names), 'number')}{each}, not {len(items)}")
        return QQ.matrix(len(items), 1, [read_number(item) for item in items])


def read_digits(value: Any, argument: str = "digits") -> int:
    digits = whole_number(value)
    if digits is None or not 1 <= digits <= MAX_PRINTED_DIGITS:
        raise InputError(
            f"{option(argument)}: expected a whole number from 1 to {MAX_PRINTED_DIGITS}, not {quoted(value)}"
        )
    return digits


def read_rate(value: Any, discrete: bool) -> fmpq:
    rate, imaginary = read_complex(value)
    if imaginary:
        raise InputError(f"{quoted(value)} is complex, and a complex mode oscillates; a rate must be real")
    if not is_admissible(rate, discrete):
        rule = (
            "discrete time a rate must be at least 0 and below 1"
            if discrete
            else "continuous time a rate must be negative"
        )
        raise InputError(f"{exact_text(rate)} does not decay monotonically: in {rule}")
    return rate


def read_rates(value: Any, model: Model) -> Rates:
    """Read one rate or one list of rates per output."""
    groups = rate_groups(value, model)
    with located(option("rates")):
        return tuple(tuple(read_rate(item, model.system.discrete) for item in group) for group in groups)


def rate_groups(value: Any, model: Model) -> list[list[Any]]:
    """Return the items, still unread, that each output has in a list of rates. A single output has all of them."""
    p = model.system.p
    with located(option("rates")):
        groups = value.split(";") if isinstance(value, str) and ";" in value else read_list(value)
        if p == 1 and not any(map(is_list, groups)) and not (isinstance(value, str) and ";" in value):
            groups = [groups]
        if len(groups) != p:
            several = spelt('"-1,-2;-3"', "[[-1, -2], [-3]]")
            raise InputError(
                f"the plant has {counted(p, 'output')}, so give {counted(p, 'rate')}, not {len(groups)}. "
                f"Several rates in one output are written as {several}."
            )
        return [read_list(group) for group in groups]


def read_budget(value: Any, model: Model) -> Budget:
    """Read "fewest", one count for all outputs, or a count for each."""
    if isinstance(value, str) and value.strip().lower() == "fewest":
        return "fewest"
    with located(option("modes")):
        counts, p = [whole_number(item) for item in read_list(value)], model.system.p
    if len(counts) not in (1, p) or any(count is None or count < 0 for count in counts):
        raise InputError(f'{option("modes")}: expected "fewest", a count, or {p} counts, not {quoted(value)}')
    return tuple(min(count or 0, model.system.n) for count in counts) * (p // len(counts))


def read_request(model: Model, rates: Any, rate: Any, settling_time: Any, modes: Any) -> Rates | Bounds:
    """Combine the ways of asking for speed. One rate per output, with more modes allowed, is that output's slowest."""
    discrete, p = model.system.discrete, model.system.p
    ways = {"rates": rates, "rate": rate, "settling_time": settling_time}
    if len(given := [option(name) for name, value in ways.items() if value is not None]) > 1:
        raise InputError(f"give only one of {listed(given)}")
    budget = read_budget(modes, model)
    if rates is not None:
        named = read_rates(rates, model)
        lengths = tuple(map(len, named))
        if _is_default(modes) or budget == lengths or (budget == "fewest" and lengths != (1,) * p):
            return named
        if lengths != (1,) * p:
            raise InputError(
                f"{option('modes')} and {option('rates')} give different counts of modes; leave out the first"
            )
        return Bounds(tuple(own[0] for own in named), budget)
    if settling_time is not None:
        time = read_settling_time(settling_time, model)
        return Bounds((settling_rate(time, discrete),) * p, budget, settling_time=time)
    with located(option("rate")):
        slowest = default_rate(discrete) if rate is None else shortened(read_rate(rate, discrete), discrete)
    return Bounds((slowest,) * p, budget, is_default=rate is None)


def read_poles(
    value: Any, model: Model, within: HiddenRegion | None = None, argument: str = "hidden_poles"
) -> Poles | None:
    """Read stable poles that are closed under conjugation."""
    if value is None:
        return None
    region = model.system.region
    with located(option(argument)):
        items = read_list(value)
        poles = tuple(read_complex(item) for item in items)
        counts = Counter(poles)
        for item, (real, imaginary) in zip(items, poles, strict=True):
            if not region.contains(real, imaginary):
                raise InputError(f"{quoted(item)} is not stable: it must lie in {region.value}")
            if within and not within.contains(real, imaginary):
                raise InputError(f"{quoted(item)} is outside the region for hidden modes")
            if counts[real, imaginary] != counts[real, -imaginary]:
                raise InputError(f"{quoted(item)} must come with its complex conjugate, for the gain to be real")
    return poles


def read_settling_time(value: Any, model: Model) -> fmpq:
    """In discrete time, return the whole samples that it allows."""
    with located(option("settling_time")):
        time = read_number(value) / (model.period or 1)
        if time <= 0 or (model.system.discrete and time < 1):
            raise InputError(
                "it must be at least one sampling period" if model.system.discrete else "it must be positive"
            )
    return fmpq(time.floor()) if model.system.discrete else time


def _is_default(modes: Any) -> bool:
    return whole_number(modes) == 1


def whole_number(value: Any) -> int | None:
    if isinstance(value, str):
        return int(value) if value.isascii() and value.strip().isdigit() and len(value) < 20 else None
    return int(value) if isinstance(value, numbers.Integral) and not isinstance(value, bool) else None


def read_goal(shape: Any) -> Goal:
    goal: Goal = read_word(shape, Goal, option("shape"))
    return goal


def read_state(model: Model, x0: Any) -> Matrix:
    """Return the start. None is rest. The states that hold dead time may be left out, as in `Model.start_from`."""
    if x0 is None:
        return QQ.zeros(model.system.n, 1)
    if model.delay_states:
        with suppress(InputError):
            return read_vector(x0, model.states, "x0")
    return model.start_from(read_vector(x0, model.states[: model.own_order], "x0"))


def read_reference(model: Model, reference: Any) -> Matrix:
    if reference is None:
        raise InputError(f"give {option('reference')}, with a value for each output")
    return read_vector(reference, model.outputs, "reference")


def read_word(value: Any, literal: Any, name: str) -> Any:
    words = get_args(literal)
    if not isinstance(value, str) or value not in words:
        choices = listed((f'"{word}"' for word in words), "or")
        raise InputError(f"{name}: expected {choices}, not {quoted(value)}")
    return value


def read_margin(value: Any, poles: Poles | None, model: Model) -> fmpq | None:
    """In continuous time a margin of 2 can only mean the rate −2, so either sign will do."""
    if value is None:
        return None
    if poles is not None:
        raise InputError(f"{option('margin')} bounds free hidden poles, and {option('hidden_poles')} leaves none free")
    discrete = model.system.discrete
    with located(option("margin")):
        margin = read_number(value)
        if discrete and not 0 < margin < 1:
            raise InputError(f"in discrete time it is a radius between 0 and 1, not {exact_text(margin)}")
        if not margin:
            raise InputError("0 would let the hidden poles reach the stability boundary")
    return margin if discrete else -abs(margin)
