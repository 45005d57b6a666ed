"""`Formula.at`: reads the numbers, and returns their design or says why the formula gives none."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NoReturn

from flint import fmpq

from ..._algebra.functions.formula_field import value_at
from ..._algebra.functions.parts import sign_at
from ..._errors import InputError, Undecided, Unsolvable, located
from ..._formats.values.arrays import is_list
from ..._formats.values.entries import read_number
from ..._plant.model import Model
from ..._synthesis.design import plan_for
from ..._synthesis.formula.records import ProvedFormula, Request, Symbols
from ..._synthesis.formula.values import design_at, plant_at
from ..._verification.proofs.certificate import Rates
from ..._verification.proofs.hidden_modes import hides_within
from ..._wording import counted, listed, quoted
from ..arguments.common import read_list, read_rate, read_rates
from .design import Design
from .refusal import refusals_explained, require_stable_without_rounding
from .sections import HiddenWithin

if TYPE_CHECKING:
    from ..._present.reports.formula.report import FormulaReport

_LONGEST_QUOTED = 200


def design_from(
    model: Model, formula: ProvedFormula, rates: Any, given: Any, report: Callable[[], FormulaReport]
) -> Design:
    """Return the formula's design at these rates and `given` values, or name the condition or factor that fails."""
    offered = _read_rates(rates, model, formula.symbols)
    values = _rate_values(offered, model, formula.symbols) | _read_values(given, model, formula.symbols)
    for condition in formula.conditions:
        if not condition.holds(values, formula.parts):
            text = report().math(report().condition(condition), report().short.writer(inlined=True)).text
            raise InputError(f"The formula needs {_shortened(text)}, which does not hold here.")
    found, cause = None, "det M cannot be told from zero"
    for factor in formula.excluded:
        value = sign_at(factor, values, formula.parts) if formula.parts else value_at(factor, values, formula.root)
        if not value:
            cause = f"its factor {_shortened(report().factor_text(factor))} vanishes"
            break
    else:
        found = design_at(formula, model, values)
    if found is None:
        _refuse(plant_at(formula, model, values), formula.request, offered, cause)
    if (region := formula.request.within) and not hides_within(found[1].loop, region):
        raise InputError("At these values the formula hides a mode outside the region for hidden modes.")
    require_stable_without_rounding(model, found[1].F)
    return Design(*found, {HiddenWithin: region} if region else {})


def _refuse(model: Model, request: Request, rates: Rates, cause: str) -> NoReturn:
    failure = f"The formula fails at these rates: {cause}."
    try:
        with refusals_explained(model):
            plan = plan_for(request.structure(model), rates)
    except Unsolvable as refusal:
        message = f"{failure} No other choice of outputs works either.\n{refusal}"
        raise Unsolvable(message, refusal.to_dict()["obstruction"]) from None
    except Undecided as doubt:
        raise Undecided(f"{failure} Whether another choice of outputs works is not known. {doubt}") from None
    counts = list(map(len, plan.rates))
    instant = [name for name, count in zip(model.outputs, counts, strict=True) if not count]
    choice = f"with {listed(instant)} tracking at once" if instant else "with other counts of modes"
    raise InputError(
        f"{failure} Another choice of outputs works, {choice}: use formula(plant, modes={counts}), or design."
    )


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_QUOTED else text[:_LONGEST_QUOTED] + "…"


def _read_rates(value: Any, model: Model, symbols: Symbols) -> Rates:
    """Read rates as `design` does, or a flat list with one for each symbol, or for each that the formula uses."""
    items = read_list(value)
    if not any(is_list(item) or (isinstance(item, str) and ";" in item) for item in items):
        used = [name for name in symbols.rates if any(name in own for own in symbols.modes)]
        names = next((names for names in (symbols.rates, used) if len(names) == len(items)), None)
        if names is None and len(items) != model.system.p:
            raise InputError(f"rates: expected one for each of {listed(symbols.rates)}, not {len(items)}")
        if names is not None and not len(symbols.rates) == len(items) == model.system.p:
            with located("rates"):
                flat = {name: read_rate(item, model.system.discrete) for name, item in zip(names, items, strict=True)}
            return tuple(tuple(flat[name] for name in own) for own in symbols.modes)
    return read_rates(value, model)


def _rate_values(rates: Rates, model: Model, symbols: Symbols) -> dict[str, fmpq]:
    values: dict[str, fmpq] = {}
    for output, names, own in zip(model.outputs, symbols.modes, rates, strict=True):
        if names and len(own) not in (len(names), len(set(names))):
            raise InputError(f"rates: {output} has {counted(len(names), 'mode')} in this formula, not {len(own)}")
        for name, rate in zip(names, own, strict=False):
            if values.setdefault(name, rate) != rate:
                raise InputError(f"rates: this formula has one rate, {name}, common to several modes")
    return values


def _read_values(given: Any, model: Model, symbols: Symbols) -> dict[str, fmpq]:
    if not isinstance(given, Mapping | None):
        raise InputError('values: expected names with their numbers, such as {"mu1": -5}')
    values, known = {name: model.nominal[name] for name in symbols.parameters}, (*symbols.hidden, *symbols.parameters)
    for key, value in (given or {}).items():
        if str(key) not in known:
            raise InputError(f"values: {quoted(key)} is no parameter or hidden symbol; the formula has {listed(known)}")
        with located(f"values: {key}"):
            values[str(key)] = read_number(value)
    if missing := [name for name in symbols.hidden if name not in values]:
        raise InputError(f"values: give a number for {listed(missing)}")
    return values
