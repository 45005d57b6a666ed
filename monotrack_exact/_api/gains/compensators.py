"""Fits a compensator to a plant: its time base, its size, the parameters that they share, and a well-posed loop."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import replace

from flint import fmpq

from ..._algebra.functions.expression import Expression
from ..._algebra.linear.matrix import hstack
from ..._algebra.linear.rational import QQ
from ..._algebra.numbers.decimals import exact_text, quantity_text
from ..._errors import InputError, located, notice
from ..._formats.compensators import GivenCompensator, compensator_to_mapping
from ..._limits import ROUNDED_DIGITS
from ..._plant.lifting import Entry
from ..._plant.model import Model, Nominal
from ..._verification.loop.controller import LinearController
from ..._verification.loop.law import Law, Reads
from ..._verification.loop.parametric import ParametricController, Wiring
from ..._verification.loop.transfer_matrix import TransferMatrix, discretised
from ..._wording import counted, option, spelt
from ..results.compensator import law_of, with_values
from .reading import periods_differ, time_base_text

_EQUATIONS = {"error": "u = C (r − y)", "output": "u = r − C y", "both": "u = C [r; y]"}


def fitted_compensator(
    given: GivenCompensator, model: Model, values: Mapping[str, fmpq]
) -> tuple[ParametricController, Law]:
    """Return the compensator in the loop around this plant, with some of its parameters at other `values`."""
    given = _without_parameters_of_plant(given, model)
    if values:
        given = with_values(given, values, option("values"))
    _check_time_base(given, model)
    wiring = _wiring(given.reads or "error", given.system.shape, model)
    parametric = ParametricController(given.system, wiring, given.definitions)
    with located("the compensator"):
        notice_rounded_entries(parametric)
        return parametric, law_of(given, model.system.discrete)


def check_well_posed(controller: LinearController, model: Model) -> None:
    """Refuse a loop whose equations do not determine u."""
    if controller.E is not None and not model.system.D.is_zero():
        raise InputError(
            "the compensator has an ideal derivative and the plant has feedthrough, so u would depend on its own "
            "derivative; give the derivative a filter, as in kd s/(Tf s + 1)"
        )
    if not controller.feedthrough_loop(model.system).det():
        raise InputError(
            "the loop is ill-posed: I + L is singular at infinite frequency, where L is the loop gain, so no u "
            "satisfies its equations; check the sign of the feedback"
        )


def _check_time_base(given: GivenCompensator, model: Model) -> None:
    if given.discrete is None or (given.system.is_static and not given.period):
        return
    if given.discrete and not model.system.discrete:
        period = exact_text(given.period) if given.period else "PERIOD"
        own = f"has the period {quantity_text(given.period)}" if given.period else "is discrete"
        remedy = spelt(f"--sample {period}", f'.sampled("{period}")')
        raise InputError(f"the compensator {own}, and the plant is continuous; {remedy} samples the plant")
    if model.system.discrete and not given.discrete:
        raise InputError(
            f"the compensator is continuous, and the plant works {time_base_text(model)}. "
            f"{_how_to_discretise(given, model)}"
        )
    if periods_differ(given.period, model.period):
        assert given.period is not None
        own = quantity_text(given.period)
        raise InputError(f"the compensator has the period {own}, and the plant works {time_base_text(model)}")


def _how_to_discretise(given: GivenCompensator, model: Model) -> str:
    """Return the remedies for a continuous compensator around a discrete plant."""
    remedy = 'Discretise it, or give it a "dt" if its variable is z.'
    if model.as_given.has_dead_time:
        remedy += f" To stay in continuous time, take {spelt('--pade 3', '.pade(3)')} in place of sampling."
    written = law_of(given, discrete=False).written
    if not (model.period and isinstance(written, TransferMatrix) and written.shape == (1, 1)):
        return remedy
    if any(isinstance(entry, Expression) for entry in written.entries().values()) or not any(written.rows[0][0].den):
        return remedy
    rule, function = discretised(written.rows[0][0], model.period)
    data = compensator_to_mapping(GivenCompensator(TransferMatrix(((function,),)), True, model.period))
    return f"{remedy} By {rule} it is:\n    {json.dumps({key: data[key] for key in ('num', 'den', 'dt')})}"


def _without_parameters_of_plant(given: GivenCompensator, model: Model) -> GivenCompensator:
    """Return the compensator with numbers for the plant's parameters, so that it stays fixed while the plant varies."""
    plant = model.as_given
    used = {name for formula in plant.formulas.values() for name in formula.names}
    for name, definition in reversed(list(plant.definitions.items())):
        if name in used:
            used |= definition.names

    def is_shared(name: str) -> bool:
        if name not in given.definitions:
            return True
        is_same = name in plant.fixed or given.definitions[name] == plant.definitions[name]
        return given.shares_parameters and name in used and is_same

    numbers = {name: Expression.number(value) for name, value in plant.nominal.items() if is_shared(name)}

    def frozen(entry: Entry) -> Entry:
        return entry.substituted(numbers) if isinstance(entry, Expression) else entry

    definitions = {name: value.substituted(numbers) for name, value in given.definitions.items() if name not in numbers}
    return replace(given, system=given.system.mapped(frozen), definitions=definitions)


def _wiring(reads: Reads, shape: tuple[int, int], model: Model) -> Wiring:
    system = model.system
    n, m, p = system.n, system.m, system.p
    needed = m, (2 * p if reads == "both" else p)
    if shape != needed:
        raise InputError(_size_mismatch(reads, shape, needed, model))
    if reads == "output":
        taken, direct = hstack(QQ.zeros(p, m), -QQ.identity(p)), hstack(QQ.identity(m), QQ.zeros(m, p))
    elif reads == "error":
        taken, direct = hstack(QQ.identity(p), -QQ.identity(p)), QQ.zeros(m, 2 * p)
    else:
        taken, direct = QQ.identity(2 * p), QQ.zeros(m, 2 * p)
    return Wiring(taken, direct, tuple(range(n, n + p)), n, system.discrete, is_compensator=True)


def _size_mismatch(reads: Reads, shape: tuple[int, int], needed: tuple[int, int], model: Model) -> str:
    m, p = model.system.m, model.system.p
    message = (
        f"the compensator has {counted(shape[1], 'input')} and {counted(shape[0], 'output')}, but "
        f"{_EQUATIONS[reads]} around this plant needs {needed[1]} and {needed[0]}"
    )
    if shape == (m, 2 * p):
        return f"{message}; if it takes both r and y, say {option('reads', 'both')}"
    if shape[0] <= m and shape[1] <= p and shape != (m, p):
        return f"{message}; {spelt('--inputs and --outputs choose', 'plant.select() chooses')} the plant's signals"
    return message


def notice_rounded_entries(parametric: ParametricController) -> None:
    """Give a notice if the nominal controller holds only a rounded value of some entry."""
    formulas = (*parametric.formulas.values(), *(parametric.definitions[name] for name in parametric.nominal))
    nominal = Nominal(parametric.nominal, [], None)
    if any(formula.names <= {*parametric.nominal, "pi"} and nominal.value_of(formula)[1] for formula in formulas):
        notice(f"The controller has numbers that are not rational, so they are rounded to {ROUNDED_DIGITS} digits.")
