"""`where`: reads a property and the ranges of one or two parameters, and says for which values it holds."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from flint import fmpq

from .._algebra.boxes.pieces import Work
from .._algebra.linear.rational import QQ
from .._algebra.numbers.decimals import exact_text
from .._errors import InputError, located, notice
from .._formats.values.arrays import is_list
from .._formats.values.entries import read_number
from .._limits import ROUNDED_DIGITS
from .._plant.model import Model
from .._plant.sampling import with_exact_equilibria
from .._present.reports.where import Premises
from .._synthesis.solvable_range import solvability_question
from .._verification.analysis import LoopAnalysis
from .._verification.loop.parametric import ParametricController
from .._verification.margins.uncertain_loop import UncertainLoop, sample_counts
from .._verification.ranges.critical import WHOLE_LINE, Range
from .._verification.ranges.enclosed_questions import EnclosedQuestion, loop_question
from .._verification.ranges.findings import MOST_WORK, Findings, Property
from .._verification.ranges.question import Question
from .._verification.ranges.varied_loop import VariedLoop, varied_plant
from .._wording import listed, option, quoted, spelt
from .arguments.common import read_list, read_state, read_vector, read_word
from .arguments.ranges_of_parameters import read_parameter_range
from .arguments.types import GainLike, Numbers, PlantLike
from .gains.controllers import ParametricLoop, has_same_states, read_parametric_loop
from .response import read_values
from .results.plant import model_of
from .results.where import Where

_INFINITE = {"inf", "infinity", "oo", "∞"}


def where(
    plant: PlantLike,
    F: GainLike | None = None,
    *,
    holds: Property,
    vary: Mapping[Any, Numbers | None] | Iterable[str],
    x0: Numbers | None = None,
    reference: Numbers | None = None,
    K: GainLike | None = None,
    G: GainLike | None = None,
    reads: str | None = None,
    values: Mapping[Any, Any] | str | None = None,
) -> Where:
    """Return the values of one or two parameters for which a property is proved to hold, or proved to fail.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    F : matrix, Design, Controller, Compensator or path, optional
        The gain or the compensator, as in `response`. It may have symbols of its own. Without one, the plant itself
        is judged.
    holds : {"solvable", "stable", "non-overshooting", "monotonic"}
        The property. "solvable" says that a globally monotonic design exists, and takes no gain.
    vary : dict, or names
        One or two parameters of the plant, the gain or the compensator, as in ``{"k": (0, 10), "m": "20%"}``. For
        "solvable" and "stable" an end may be infinite, and None or a bare name stands for the whole line.
    x0 : list, optional
        The plant's state at the step. The default is rest.
    reference : list, optional
        The constant reference, with an entry for each input if it is added to u. The default is 1 in each.
    K : matrix or path, optional
        The gain of u = −K x, in place of F.
    G : matrix, optional
        A gain's feedforward. The default tracks on the nominal plant.
    reads : {"error", "output", "both"}, optional
        What a compensator takes.
    values : dict, optional
        Values for those symbols of the gain or the compensator that are not varied.

    Returns
    -------
    Where

    Raises
    ------
    InputError
        For an unknown name, an empty range or a third parameter, or if the gain does not fit the plant.
    Undecided
        If no method applies. What a method leaves open is in the result, as cells without a verdict.

    Notes
    -----
    A shape is asked of every output, on its way from its value before the step to its own final value. A jump counts.
    An output that ends where it began has a shape only if it does not move. A loop that is unstable, ill posed or not
    defined has none. Clamps are left out, and a sampled plant is judged at its samples.

    A compensator keeps all its states for all values. So a PI controller is not stable at ki = 0, where its integrator
    is left to drift.

    Where the entries are rational in the parameters, stability and existence are decided exactly, and so is every
    boundary of a shape at which poles or zeros meet or pass each other. A boundary at which a dip of the response just
    touches its limit is enclosed. A plant that is sampled while its own parameters vary, or whose entries are not
    rational, has only enclosed boundaries. The reference page on `where` gives the methods and the limits.

    Examples
    --------
    >>> lag = mt.Plant([[0, 1], ["-k", -2]], [0, "k"], [1, 0], parameters={"k": 1})
    >>> mt.where(lag, holds="monotonic", vary={"k": (-1, 5)}).set
    Interval.Lopen(0, 1)
    >>> mt.where(mt.example("servo"), [["-kp", "-kd"]], holds="stable", vary=["kp", "kd"]).conditions
    (kp > 0, kd > -1)
    """
    holds = read_word(holds, Property, option("holds"))
    if holds in ("solvable", "stable"):
        _refuse_unused(f'it describes a step, and "{holds}" does not depend on one', x0=x0, reference=reference)
    work = Work(MOST_WORK)
    if holds == "solvable":
        if F is not None or K is not None:
            raise InputError('"solvable" is a property of the plant alone, so leave out the gain')
        _refuse_unused("no gain is given", G=G, reads=reads, values=values)
        model = model_of(plant)
        ranges = _read_ranges(vary, model, None)
        uncertain = varied_plant(model, list(ranges))
        _notice_idle(uncertain)
        return _answered(solvability_question(uncertain, work), holds, ranges, Premises(model))
    loop = read_parametric_loop(plant, F, K, _read_symbol_values(values), G=G, reads=reads)
    ranges = _read_ranges(vary, loop.model, loop.parametric)
    if holds != "stable":
        _require_finite(ranges, "a shape is decided over a finite range")
    varied, premises = _varied_loop(loop, ranges, x0, reference)
    _notice_idle(varied.uncertain)
    return _answered(loop_question(varied, None if holds == "stable" else holds, work), holds, ranges, premises)


def _answered(question: Question, holds: Property, ranges: Mapping[str, Range], premises: Premises) -> Where:
    is_enclosed = isinstance(question, EnclosedQuestion)
    if is_enclosed:
        _require_finite(ranges, "the entries are sampled, too long or not rational, and only algebra reaches infinity")
    return Where(premises, Findings.of(question, holds, ranges, is_enclosed))


def _varied_loop(
    loop: ParametricLoop, ranges: Mapping[str, Range], x0: Numbers | None, reference: Numbers | None
) -> tuple[VariedLoop, Premises]:
    """Return the loop and its step as the proofs need them, and as the report states them."""
    model, parametric = loop.model, loop.parametric
    if loop.law.is_judged_to_final_value:
        model = with_exact_equilibria(model)  # as `response` rounds it
    _require_values(parametric, ranges)
    if any(name in ranges for name in parametric.names):
        # It may have no nominal values. The sizes are the same at any others, so each formula is taken as 1.
        controller = parametric.at(dict.fromkeys(ranges, fmpq(1)), QQ, lambda formula, values: fmpq(1))
    else:
        controller = parametric.controller.made_rational(ROUNDED_DIGITS)
    start = read_state(model, x0)
    if loop.design and not has_same_states(loop.design.model, model):
        if not start.is_zero():
            raise InputError(f"{option('x0')}: this plant has other states than the controller's own, so start at rest")
        controller = replace(controller, R=QQ.zeros(controller.order, model.system.n))
    if reference is None:
        step = QQ.from_rows([[1]] * controller.reference_count)
    else:
        is_added_to_inputs = loop.kind == "system" or loop.law.reads == "output"
        step = read_vector(reference, model.inputs if is_added_to_inputs else model.outputs, "reference")
    law = loop.law_in(ranges)
    has_cancelled_pole = bool(LoopAnalysis.of_unit_step(model, controller).cancelled_poles)
    uncertain = UncertainLoop(model, tuple(ranges), controller, step, parametric, has_cancelled_pole)
    if uncertain.moves_dead_time and not start.is_zero():
        raise InputError(f"{option('x0')}: the states change with the dead time, so start at rest to vary it")
    return VariedLoop(uncertain, start), Premises(model, law, start, step, controller.limits, controller.digits)


def _require_values(parametric: ParametricController, ranges: Mapping[str, Range]) -> None:
    for name in parametric.names:
        if name not in ranges and name not in parametric.definitions:
            remedy = spelt(f"--values {name}=1", f'values={{"{name}": 1}}')
            raise InputError(f"the symbol {quoted(name)} has no value; vary it, or give it one, as in {remedy}")


def _read_symbol_values(values: Mapping[Any, Any] | str | None) -> dict[str, fmpq]:
    if not isinstance(values, Mapping):
        return read_values(values)
    with located(option("values")):
        return {str(name): read_number(value) for name, value in values.items()}


def _refuse_unused(reason: str, **arguments: object) -> None:
    for name, value in arguments.items():
        if value is not None:
            raise InputError(f"{option(name)}: {reason}")


def _require_finite(ranges: Mapping[str, Range], reason: str) -> None:
    for name, ends in ranges.items():
        if None in ends:
            example = spelt(f"{name}=0:10", f'{{"{name}": (0, 10)}}')
            raise InputError(f"{option('vary')}: {reason}; give {name} two finite ends, as in {example}")


def _notice_idle(uncertain: UncertainLoop) -> None:
    if uncertain.idle:
        notice(f"No entry of the plant depends on {listed(uncertain.idle)}, so varying that changes nothing.")


def _read_ranges(vary: Any, model: Model, parametric: ParametricController | None) -> dict[str, Range]:
    """Read a mapping, or texts NAME=RANGE or NAME."""
    plant, own = model.as_given, parametric.names if parametric else ()
    nominal = plant.nominal | (parametric.nominal if parametric else {})
    ranges: dict[str, Range] = {}
    with located(option("vary")):
        for name, value in _named_ranges(vary):
            if name in sample_counts(model):
                raise InputError(
                    f"{name} counts the samples of a discrete plant's delay; only a continuous one can vary"
                )
            if name not in plant.definitions and name not in own:
                known = f"the plant has {listed(plant.definitions)}"
                if own:
                    known += f", and the controller has {listed(own)}"
                raise InputError(f"there is no parameter {quoted(name)}; {known}")
            if name in plant.definitions and name in own:
                raise InputError(f"both the plant and the controller have a parameter {quoted(name)}; rename one")
            if name in ranges:
                raise InputError(f"{name} is given twice")
            with located(name):
                ranges[name] = _read_one_range(value, nominal.get(name))
        if not ranges:
            example = spelt("k=0:10", '{"k": (0, 10)}')
            raise InputError(f"give one or two parameters, as in {example}")
        if len(ranges) > 2:
            fixing = spelt("--set or --values", "with_parameters or values")
            raise InputError(
                f"at most two parameters can be varied, not {len(ranges)} ({listed(ranges)}); {fixing} fixes the others"
            )
    return ranges


def _named_ranges(vary: Any) -> list[tuple[str, Any]]:
    if isinstance(vary, Mapping):
        return [(str(name).strip(), value) for name, value in vary.items()]
    if vary is None:
        return []
    texts = read_list(vary) if isinstance(vary, str) or is_list(vary) else [vary]
    settings = (item.partition("=") for text in texts for item in str(text).split(","))
    return [(name.strip(), value if equals else None) for name, equals, value in settings]


def _read_one_range(value: Any, nominal: fmpq | None) -> Range:
    """Read None, a percentage, or two ends, of which either may be infinite."""
    if value is None:
        return WHOLE_LINE
    ends = value.split(":") if isinstance(value, str) else []
    if is_list(value):
        ends = list(read_list(value))
    if nominal is None and any(str(end).strip().endswith("%") for end in ends):
        raise InputError("it has no nominal value, so a percentage of it is no range; give the two ends")
    if len(ends) == 2 and (_is_infinite(ends[0], "-") or _is_infinite(ends[1], "+")):
        low, high = (
            None if _is_infinite(end, sign) else read_number(end) for end, sign in zip(ends, "-+", strict=True)
        )
        return low, high
    low, high = read_parameter_range(value, nominal or fmpq(0))
    if low == high:
        raise InputError(f"the range holds only the value {exact_text(low)}; give two different ends")
    return low, high


def _is_infinite(end: Any, sign: str) -> bool:
    """Return whether an end is left out, or is the infinity of this sign."""
    text = "" if end is None else str(end).strip().lower().replace("−", "-")
    if not text:
        return True
    return text.lstrip("+-") in _INFINITE and text.startswith("-") == (sign == "-")
