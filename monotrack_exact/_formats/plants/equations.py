"""A plant that is given by its equations, and linearised exactly about a point of rest."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any

from flint import fmpq

from ..._algebra.functions.expression import Expression
from ..._errors import InputError, located
from ..._plant.derivatives import derivative
from ..._plant.lifting import Entry, EntryField, as_expression, folded
from ..._plant.model import Model, Nominal
from ..._plant.rest import forced_values
from ..._wording import counted, listed, quoted
from ..values.arrays import is_list, items_of, read_table
from ..values.entries import read_entry
from .building import DESCRIPTOR, build_model, read_delays, read_formulas, read_parameters, read_time_base

_LONGEST_SIMPLIFIED = 200
"""In operations and operands. Multiplying out a longer formula could take long, and would hardly shorten it."""
_NEGLIGIBLE = fmpq(1, 10**12)
"""By which a value that was given for an output may miss, since irrational parameters are rounded."""


def linearised_model(
    dynamics: Any,
    output_equations: Any,
    *,
    states: Any,
    inputs: Any,
    operating_point: Any,
    parameters: Any = None,
    outputs: Any = None,
    dt: Any = 0,
    **others: Any,
) -> Model:
    """Return the linearisation of E x' = f(x, u), y = g(x, u). The `others` are keywords of `build_model`.

    The entries, and the values that were left out of the point, are formulas in the parameters.
    """
    nominal = Nominal.of(read_parameters(parameters))
    x, u = _signal_names(states, "states", nominal.values), _signal_names(inputs, "inputs", nominal.values)
    if both := [name for name in x if name in u]:
        raise InputError(f"{both[0]} is both a state and an input")
    known = [*x, *u, *nominal.values]
    f, g = _equations(dynamics, "dynamics", known), _equations(output_equations, "output_equations", known)
    if len(f) != len(x):
        raise InputError(f"dynamics: {counted(len(f), 'equation')} for {counted(len(x), 'state')}; give one for each")
    if others.get("E") is not None:
        f = _with_mass_divided_out(f, others.pop("E"), known)
    are_states = len({*g}) == len(g) and all(str(each) in x for each in g)
    are_delayed = bool(read_delays({"output_delay": others.get("output_delay")}, len(g), len(u)))
    if outputs is None and are_states and not are_delayed:
        outputs = [str(each) for each in g]

    is_discrete, _ = read_time_base(dt)
    changes = [each.combined("-", Expression.name(name)) for each, name in zip(f, x, strict=True)] if is_discrete else f
    output_names = [f"y{i + 1}" for i in range(len(g))] if outputs is None else list(map(str, _as_list(outputs)))
    with located("operating_point"):
        point = _completed_point(operating_point, [*x, *u], changes, dict(zip(output_names, g, strict=False)), nominal)

    def jacobian(formulas: Sequence[Expression], key: str, names: Sequence[str]) -> list[list[Entry]]:
        return [
            [_slope(each, f"{key}, entry {i + 1}", name, point, nominal) for name in names]
            for i, each in enumerate(formulas)
        ]

    A, B = jacobian(f, "dynamics", x), jacobian(f, "dynamics", u)
    C, D = jacobian(g, "output_equations", x), jacobian(g, "output_equations", u)
    linearised = {
        "x": [point[name] for name in x],
        "u": [point[name] for name in u],
        "y": [_shortened(each.substituted(point)) for each in g],
        "equations": {"states": x, "inputs": u, "dynamics": f, "output_equations": g},
    }
    names: dict[str, Any] = {"states": x, "inputs": u, "outputs": outputs}
    return build_model(A, B, C, D, dt, parameters=parameters, linearised=linearised, **names, **others)


def _as_list(value: Any) -> list[Any]:
    return items_of(value) if is_list(value) else [value]


def _signal_names(given: Any, key: str, parameters: Collection[str]) -> list[str]:
    """Return the names of the states or the inputs, which the equations must be able to use."""
    names = _as_list(given)
    if not names:
        raise InputError(f"{key}: give at least one name")
    for k, name in enumerate(names):
        if not (isinstance(name, str) and name.isidentifier()):
            raise InputError(f"{key}: {quoted(name)} is not a name; use letters, digits and underscores")
        if name in parameters:
            raise InputError(f"{key}: {name} is a parameter too; give the parameter another name, such as {name}0")
        if name in names[:k]:
            raise InputError(f"{key}: name {k + 1} is a repeat of {quoted(name)}")
    return names


def _equations(given: Any, key: str, known: Sequence[str]) -> list[Expression]:
    formulas = read_formulas(given, key)
    if not formulas:
        raise InputError(f"{key}: give at least one formula")
    for i, formula in enumerate(formulas):
        with located(f"{key}, entry {i + 1}"):
            _require_known(formula, known)
    return formulas


def _require_known(formula: Expression, known: Sequence[str]) -> None:
    if unknown := sorted(formula.names - {*known, "pi"}):
        raise InputError(f"unknown name {quoted(unknown[0])}; it is not a state, an input or a parameter")


def _with_mass_divided_out(dynamics: list[Expression], E: Any, known: Sequence[str]) -> list[Expression]:
    """Return E⁻¹ f. The mass matrix may depend on the states, as that of a mechanism does."""
    n, table = len(dynamics), read_table(E, "E")
    if table.shape != (n, n):
        raise InputError(f"E is {table.shape_text}, but the plant has {counted(n, 'state')}")
    entries = [entry for row in table.rows for entry in row]
    with located("E"):
        for entry in entries:
            _require_known(as_expression(entry), known)
    lifting = EntryField([*entries, *dynamics])
    mass = lifting.matrix(table.rows)
    if not mass.det():
        raise InputError(f"E is singular: {DESCRIPTOR}")
    return [as_expression(entry) for (entry,) in lifting.rows(mass.divide(lifting.matrix([[f] for f in dynamics])))]


def _completed_point(
    given: Any,
    signals: Sequence[str],
    changes: Sequence[Expression],
    outputs: Mapping[str, Expression],
    nominal: Nominal,
) -> dict[str, Expression]:
    """Return a value for each state and input. Those left out are the only ones for which the `changes` are 0."""
    if not isinstance(given, Mapping):
        raise InputError(f'expected names with their values, such as {{"{signals[0]}": 1}}')
    point, conditions = {}, {}
    for name, value in given.items():
        if name not in signals and name not in outputs:
            raise InputError(f"{quoted(name)} is none of {listed(dict.fromkeys([*signals, *outputs]))}")
        with located(name):
            formula = as_expression(read_entry(value))
            _require_known(formula, [*signals, *nominal.values])
            if name in signals and formula.names.isdisjoint(signals):
                nominal.value_of(formula)
                point[name] = formula
            else:
                conditions[name] = (Expression.name(name) if name in signals else outputs[name]).combined("-", formula)
    unknowns = [name for name in signals if name not in point]
    if unknowns:
        equations = [each.substituted(point) for each in (*conditions.values(), *changes)]
        point |= {name: _shortened(value) for name, value in forced_values(equations, unknowns, nominal).items()}
    if missing := [name for name in signals if name not in point]:
        which = "its value" if len(missing) == 1 else "the value of one or more"
        raise InputError(
            f"{listed(missing)} could not be solved for, as there may be no solution or several; give {which}"
        )
    for name in unknowns:
        with located(f"there is no point of rest with these values, as {name} would be {quoted(point[name])}"):
            nominal.value_of(point[name])
    for name, condition in conditions.items():
        if abs(nominal.value_of(condition.substituted(point))[0]) > _NEGLIGIBLE:
            raise InputError(f"{name} does not agree with the other values; leave it out")
    return point


def _slope(formula: Expression, place: str, name: str, point: Mapping[str, Expression], nominal: Nominal) -> Entry:
    """Return one entry of a Jacobian, once it is known to have a nominal value."""
    with located(f"{place}: at the operating point it cannot be differentiated with respect to {name}"):
        slope = derivative(formula, name, point)
        try:
            nominal.value_of(slope)
        except InputError:
            functions = sorted({str(item) for kind, item in formula.steps if kind == "call"})
            culprits = f" ({listed(functions, 'or')} may have no derivative there)" if functions else ""
            raise InputError(f"the slope is not a finite real number{culprits}") from None
    return folded(_shortened(slope))


def _shortened(formula: Expression) -> Expression:
    """Return the formula multiplied out and in lowest terms, if that is shorter."""
    if len(formula.steps) > _LONGEST_SIMPLIFIED:
        return formula
    lifting = EntryField([formula])
    with suppress(InputError):  # it is past a limit, or divides by zero, which its value will report
        return min(formula, lifting.expanded(lifting.element(formula)), key=lambda each: len(each.steps))
    return formula
