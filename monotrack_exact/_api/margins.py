"""`margins`: reads a gain and the ranges of parameters, and says how much the plant may differ from its model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from flint import fmpq

from .._algebra.numbers.decimals import exact_texts
from .._errors import InputError, Undecided, located, notice
from .._formats.values.arrays import is_list
from .._formats.values.entries import read_number
from .._plant.model import Model
from .._present.reports.plant import STABILITY_DOUBT
from .._verification.analysis import LoopAnalysis
from .._verification.margins.uncertain_loop import UncertainLoop
from .._wording import listed, option, quoted, spelt
from .arguments.common import read_list, read_reference
from .arguments.types import GainLike, Numbers, PlantLike
from .gains.controllers import read_loop
from .results.margins import Margins, Study


def margins(
    plant: PlantLike,
    F: GainLike | None = None,
    *,
    K: GainLike | None = None,
    vary: Mapping[Any, Numbers] | Iterable[str] | None = None,
    reference: Numbers | None = None,
) -> Margins:
    """Return the disk, gain, phase and delay margins of a loop at each of the plant's inputs.

    Parameters
    ----------
    plant : Plant, or a state-space object of python-control, SciPy or SymPy
    F : matrix, file name, Design or Controller
        The gain in u = F x. A controller is judged without its clamps.
    K : matrix, optional
        The gain in u = −K x, in place of `F`.
    vary : dict, optional
        Ranges of parameters, as in ``{"k": "10%", "m": (1, 2)}``. The loop is then proved stable for all values in
        them, or unstable at one point. A range is a percentage to both sides of the nominal value, or two ends, which
        belong to it and may be percentages too.
    reference : list of numbers, optional
        With `vary`, the step whose steady-state error and overshoot are given. The default is 1 in every output.

    Returns
    -------
    Margins
        An unstable loop is an answer too, with the disk margin 0.

    Raises
    ------
    InputError
        If the gain does not fit the plant, a range is empty or names no parameter, or the plant is not defined
        somewhere in the ranges.
    Undecided
        If a sampled plant is so near to instability that the digits of its sampling would decide.

    Notes
    -----
    No frequency is sampled: each margin comes from the roots of a polynomial, and all its digits are correct. An
    irrational gain is first rounded to 20 digits or more. Parameters that are defined by a varied one follow it, and a
    sampled plant is sampled anew at every point.

    Examples
    --------
    >>> plant = mt.Plant([["a"]], [1], [1], parameters={"a": 1})
    >>> mt.margins(plant, [[-2]]).gain
    ((0.5, inf),)
    >>> mt.margins(plant, [[-2]], vary={"a": "50%"}).varied.stable
    True
    """
    model, controller, _ = read_loop(plant, F, K)
    ranges = _read_ranges(vary, model.as_given)
    if reference is not None and not ranges:
        raise InputError(f"{option('reference')} has a meaning only with {option('vary')}")
    analysis = LoopAnalysis.of_unit_step(model, controller)
    step = analysis.step.reference if reference is None else read_reference(model, reference)
    nominal = analysis.true_margins
    if model.rounded_digits and analysis.stable != (nominal.sensitivities is not None):
        raise Undecided(f"There are no margins to give: {STABILITY_DOUBT}")
    if not ranges:
        return Margins(model, nominal)
    from .._verification.margins.tolerances import tolerance

    uncertain, box = UncertainLoop(model, tuple(ranges), nominal.controller, step), tuple(ranges.values())
    if uncertain.idle:
        notice(f"No entry of the plant depends on {listed(uncertain.idle)}, so varying that changes nothing.")
    with located(option("vary")):
        return Margins(model, nominal, Study(uncertain, box, tolerance(uncertain, box)))


def _read_ranges(vary: Any, model: Model) -> dict[str, tuple[fmpq, fmpq]]:
    """Read a mapping, or texts NAME=RANGE."""
    ranges: dict[str, tuple[fmpq, fmpq]] = {}
    with located(option("vary")):
        items = vary.items() if isinstance(vary, Mapping) else map(_setting, [] if vary is None else read_list(vary))
        for key, value in items:
            if (name := str(key).strip()) not in model.definitions:
                raise InputError(f"the plant has no parameter {quoted(name)}; it has {listed(model.definitions)}")
            if name in ranges:
                raise InputError(f"{name} is given twice")
            with located(name):
                ranges[name] = _read_range(value, model.nominal[name])
    return ranges


def _setting(text: Any) -> tuple[str, str]:
    name, equals, value = str(text).partition("=")
    if not (equals and isinstance(text, str)):
        example = spelt("k=10% or m=1:2", '{"k": "10%", "m": (1, 2)}')
        raise InputError(f"expected names with ranges, as in {example}, not {quoted(text)}")
    return name, value


def _read_range(value: Any, nominal: fmpq) -> tuple[fmpq, fmpq]:
    """Read 10%, which is to both sides, or two ends. An end may be a percentage too, as in -5%:20%."""

    def end(item: Any) -> fmpq:
        if not (isinstance(item, str) and item.strip().endswith("%")):
            return read_number(item)
        if not nominal:
            raise InputError("its nominal value is 0, so a percentage of it is no range; give the two ends")
        return nominal + abs(nominal) * read_number(item.strip()[:-1]) / 100

    ends: list[Any] = []
    if isinstance(value, str):
        ends = value.split(":")
    elif is_list(value):
        ends = list(read_list(value))
    if len(ends) == 1 and str(ends[0]).strip().endswith("%"):
        high = end(str(ends[0]).strip().removeprefix("±").removeprefix("+-"))
        low = 2 * nominal - high
    elif len(ends) == 2:
        low, high = map(end, ends)
    else:
        raise InputError(
            f"expected a percentage such as 10%, or two ends such as {spelt('1:2', '(1, 2)')}, not {quoted(value)}"
        )
    if low > high:
        raise InputError(f"the range from {' to '.join(exact_texts([low, high]))} is empty")
    return low, high
