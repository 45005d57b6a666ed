"""Builds a checked Model from matrices, names and parameters. Every reader ends here."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from flint import fmpq

from ..._algebra.functions.expression import Expression
from ..._algebra.linear.matrix import hstack
from ..._algebra.linear.rational import QQ
from ..._errors import InputError, located
from ..._geometry.system import System
from ..._limits import MAX_STATES
from ..._plant.dead_time import DelayState, chains
from ..._plant.delay_removal import absorbed, suited_to_channel_delays
from ..._plant.lifting import Entry, EntryField, as_expression
from ..._plant.model import Model, Place
from ..._plant.operating_point import Equations, Linearisation
from ..._plant.rest import check_at_rest
from ..._wording import counted, listed, quoted
from ..values.arrays import EntryTable, is_list, items_of, read_table
from ..values.entries import read_entry, read_number
from ..values.symbols import check_assumptions, sympy_symbols

DESCRIPTOR = "a descriptor model with algebraic equations is not supported; eliminate those first"


def build_model(
    A: Any,
    B: Any,
    C: Any,
    D: Any = 0,
    dt: Any = 0,
    *,
    name: Any = "",
    source: Any = "",
    parameters: Any = None,
    states: Any = None,
    inputs: Any = None,
    outputs: Any = None,
    angles: Any = "exact",
    time_unit: Any = "",
    cancelled: Any = (),
    fixed: Any = (),
    E: Any = None,
    input_delay: Any = 0,
    output_delay: Any = 0,
    channel_delay: Any = 0,
    delay_states: Any = None,
    pade: Any = 0,
    linearised: Any = None,
) -> Model:
    """Return the checked plant. Entries may be numbers, texts, SymPy expressions or Expressions.

    The keywords are the keys of a plant file. Delays are times, or whole samples if the plant is discrete. Those of a
    discrete plant become states at once.
    """
    tables = dict(zip("ABCD", _fitted(read_table(A, "A"), read_table(B, "B"), read_table(C, "C"), D), strict=True))
    n, (p, m) = tables["A"].ncols, tables["D"].shape
    discrete, period = read_time_base(dt)
    definitions = read_parameters(parameters)
    if not isinstance(angles, str) or angles not in ("exact", "rounded"):
        raise InputError('angles: expected "exact" or "rounded"')
    if not is_list(fixed) or not all(isinstance(each, str) and each in definitions for each in fixed):
        raise InputError("fixed: expected a list of the names of parameters")
    delays = {"input_delay": input_delay, "output_delay": output_delay, "channel_delay": channel_delay}
    model = Model(
        System(QQ.zeros(0, 0), QQ.zeros(0, m), QQ.zeros(p, 0), QQ.zeros(p, m), discrete),  # until `with_tables`
        _names(states, "states", "x", n),
        _names(inputs, "inputs", "u", m),
        _names(outputs, "outputs", "y", p),
        period,
        _text(name, "name"),
        _text(source, "source"),
        definitions,
        fixed=frozenset(fixed),
        exact_angles=angles == "exact",
        cancelled=_polynomial(cancelled, "cancelled"),
        time_unit=_text(time_unit, "time_unit"),
        user_symbols=sympy_symbols(A, B, C, D, E, *delays.values(), parameters) if definitions else {},
        delays=read_delays(delays, p, m),
        pade_order=_count(pade, "pade"),
        linearisation=None if linearised is None else _linearisation(linearised, n, m, p),
    )
    check_assumptions(model.user_symbols, model.nominal)
    rows = {letter: table.rows for letter, table in tables.items()}
    if E is not None:
        rows |= _with_mass_divided_out(read_table(E, "E"), rows["A"], rows["B"], model)
    model = model.with_tables(rows)
    if delay_states is not None:
        with located("delay_states"):
            model = replace(model, delay_states=_delay_states(delay_states, model))
    with located("linearised"):
        _ = model.operating_point
    check_at_rest(model)
    return absorbed(suited_to_channel_delays(model))


def read_delays(given: Mapping[str, Any], p: int, m: int) -> dict[Place, Expression]:
    """Return the delays that are not 0. Each key has one entry for all, or one for each signal or channel."""
    shapes = {"input_delay": (1, m), "output_delay": (p, 1), "channel_delay": (p, m)}
    expected = {
        "input_delay": f"one for each input, of which there are {m}",
        "output_delay": f"one for each output, of which there are {p}",
        "channel_delay": f"{p}×{m} of them (outputs × inputs)",
    }
    delays: dict[Place, Expression] = {}
    for key, value in given.items():
        table, (nrows, ncols) = read_table(0 if value is None else value, key), shapes[key]
        entries = [entry for row in table.rows for entry in row]
        is_vector = 1 in table.shape and 1 in (nrows, ncols) and len(entries) == nrows * ncols
        if len(entries) == 1:
            entries *= nrows * ncols
        elif entries and not is_vector and table.shape != (nrows, ncols):
            raise InputError(f"{key} is {table.shape_text}; give one delay, or {expected[key]}")
        delays |= {(key, k // ncols, k % ncols): as_expression(x) for k, x in enumerate(entries) if x != 0}
    return delays


def _with_mass_divided_out(
    E: EntryTable, A: list[list[Entry]], B: list[list[Entry]], model: Model
) -> dict[str, list[list[Entry]]]:
    """Return E⁻¹A and E⁻¹B, in the parameters of the model."""
    n = len(A)
    if E.shape != (n, n):
        raise InputError(f"E is {E.shape_text}, but A is {n}×{n}")
    with located("E"):
        nominal = QQ.from_rows([[model.value_of(as_expression(entry))[0] for entry in row] for row in E.rows])
    lifting = EntryField(entry for rows in (E.rows, A, B) for row in rows for entry in row)
    matrix = lifting.matrix if lifting.meanings else QQ.from_rows
    if nominal.rank() < n or not matrix(E.rows).det():
        raise InputError(f"E is singular: {DESCRIPTOR}")
    inverse = matrix(E.rows).inverse()
    return {"A": lifting.rows(inverse @ matrix(A)), "B": lifting.rows(inverse @ matrix(B))}


def read_formulas(value: Any, key: str) -> list[Expression]:
    """Return one formula, or a list, a row or a column of them, as a list."""
    table = read_table(value, key)
    if min(table.shape) > 1:
        raise InputError(f"{key}: expected a list of formulas, not a {table.shape_text} matrix")
    return [as_expression(entry) for row in table.rows for entry in row]


def _members(value: Any, keys: Sequence[str], optional: Sequence[str] = ()) -> Mapping[str, Any]:
    """Return an object that has all these keys, and no others but the `optional` ones."""
    if not isinstance(value, Mapping) or not {*keys} <= value.keys() <= {*keys, *optional}:
        raise InputError(f"expected an object with the keys {listed(keys)}")
    return value


def _linearisation(value: Any, n: int, m: int, p: int) -> Linearisation:
    """Read the operating point of matrices that are a linearisation, and its equations if they are given."""
    with located("linearised"):
        point = _members(value, ("x", "u", "y"), ("equations",))
        x, u, y = (tuple(read_formulas(point[key], key)) for key in "xuy")
        if (len(x), len(u), len(y)) != (n, m, p):
            raise InputError(f"x, u and y must have {n}, {m} and {p} entries")
        if "equations" not in point:
            return Linearisation(x, u, y)
        given = _members(point["equations"], ("states", "inputs", "dynamics", "output_equations"))
        dynamics, outputs = (tuple(read_formulas(given[key], key)) for key in ("dynamics", "output_equations"))
        if len(dynamics) > n or len(outputs) != p:
            raise InputError("the equations do not fit the matrices")
        states, inputs = (
            _names(given["states"], "states", "x", len(dynamics)),
            _names(given["inputs"], "inputs", "u", m),
        )
        return Linearisation(x, u, y, Equations(states, inputs, dynamics, outputs))


def _delay_states(value: Any, model: Model) -> tuple[DelayState, ...]:
    """Read how many of the last states are past inputs and outputs, and check that the matrices treat them so."""
    given, system = _members(value, ("inputs", "outputs")), model.system
    inputs, outputs = ([_count(x, key) for x in read_formulas(given[key], key)] for key in ("inputs", "outputs"))
    own = system.n - sum(inputs) - sum(outputs)
    if (len(inputs), len(outputs)) != (system.m, system.p) or own < 1 or not system.discrete or model.delays:
        raise InputError("expected a count of a discrete plant's last states for each input and each output")
    states = chains(own, inputs, outputs)
    top = hstack(system.A, system.B)
    for position, kind, signal, age in states:
        source = position - 1 if age > 1 else system.n + signal
        if (kind == "input" or age > 1) and top.row(position) != QQ.selector(top.ncols, [source]).T:
            raise InputError(f"the state {model.states[position]} does not hold a past {kind}")
    return states


def _count(value: Any, key: str) -> int:
    with located(key):
        number = read_number(value)
        if number.q != 1 or not 0 <= number <= MAX_STATES:
            raise InputError(f"expected a count, not {quoted(number)}")
    return int(number.p)


def _polynomial(value: Any, key: str) -> tuple[fmpq, ...]:
    """Return the coefficients with the constant term first, or none for a constant."""
    with located(key):
        coefficients = [read_number(x) for x in (items_of(value) if is_list(value) else [value])]
        if coefficients and not coefficients[0]:
            raise InputError("expected the coefficients of a polynomial, highest power first")
    return tuple(reversed(coefficients)) if len(coefficients) > 1 else ()


def read_time_base(dt: Any) -> tuple[bool, fmpq | None]:
    """Return whether time is discrete, and the period if one is given. True is discrete with no period."""
    if dt is None or type(dt).__name__ in ("bool", "bool_"):
        return bool(dt), None
    if isinstance(dt, str) and dt.strip().lower() in ("true", "false"):
        return dt.strip().lower() == "true", None
    with located("dt"):
        period = read_number(dt)
        if period < 0:
            raise InputError(f"{period} is negative; use 0 for continuous time, or the sampling period")
    return period > 0, period or None


def completed_names(given: Sequence[str], prefix: str) -> list[str]:
    """Make another program's signal names usable: an empty one gets its default, and a repeat its position."""
    names: list[str] = []
    for i, text in enumerate(given):
        name = _text(text, "name") or f"{prefix}{i + 1}"
        while name in names:
            name += f"_{i + 1}"
        names.append(name)
    return names


def _fitted(
    A: EntryTable, B: EntryTable, C: EntryTable, feedthrough: Any
) -> tuple[EntryTable, EntryTable, EntryTable, EntryTable]:
    """Return A, B, C and D with sizes that agree. A flat list becomes the row or column that fits, and D may be 0."""
    n = len(A.rows)
    if A.shape != (n, n):
        raise InputError(f"A must be square and not empty, but is {A.shape_text}")
    b, c = B.oriented(n, None), C.oriented(None, n)
    if b is None or not b.ncols:
        raise InputError(f"B is {B.shape_text}, but A is {n}×{n}: B needs {counted(n, 'row')} and a column per input")
    if c is None or not c.ncols:
        raise InputError(f"C is {C.shape_text}, but A is {n}×{n}: C needs {counted(n, 'column')} and a row per output")
    p, m = len(c.rows), b.ncols
    D = read_table(0 if feedthrough is None else feedthrough, "D")
    d = EntryTable([[fmpq(0)] * m] * p, m) if D.rows in ([[0]], [[]]) else D.oriented(p, m)
    if d is None:
        raise InputError(f"D is {D.shape_text}, but C and B make it {p}×{m} (outputs × inputs); give all of it, or 0")
    return A, b, c, d


def read_parameters(parameters: Any) -> dict[str, Expression]:
    """Read the parameters, and order them so that each depends on earlier ones only."""
    if parameters is None:
        return {}
    if not isinstance(parameters, Mapping):
        raise InputError('parameters: expected names with their values, such as {"k": "3/2"}')
    pending = {}
    for name, value in parameters.items():
        if not str(name).isidentifier():
            raise InputError(f"parameters: {quoted(name)} is not a name; use letters, digits and underscores")
        with located(f"parameter {name}"):
            pending[str(name)] = as_expression(read_entry(value))
    graph = TopologicalSorter(dict.fromkeys(pending, ()))
    for name, value in pending.items():
        graph.add(name, *sorted(value.names & pending.keys()))
    try:
        return {name: pending[name] for name in graph.static_order()}
    except CycleError as error:
        raise InputError(f"parameters: {' → '.join(error.args[1])} are defined in a circle") from None


def _names(given: Any, kind: str, prefix: str, count: int) -> tuple[str, ...]:
    if given is None:
        return tuple(f"{prefix}{i + 1}" for i in range(count))
    names = tuple(_text(name, kind) for name in (items_of(given) if is_list(given) else [given]))
    if len(names) != count:
        raise InputError(f"{kind}: {counted(len(names), 'name')}, but the matrices have {counted(count, kind[:-1])}")
    for i, name in enumerate(names):
        if not name or name in names[:i]:
            raise InputError(f"{kind}: name {i + 1} is {'a repeat of ' + quoted(name) if name else 'empty'}")
    return names


def _text(value: Any, key: str) -> str:
    """Return one line of printable text. A control character could take over a terminal or break out of a comment."""
    if not isinstance(value, str):
        raise InputError(f"{key}: expected text, not a value of type {type(value).__name__}")
    line = " ".join(value.split())
    return "".join("�" if unicodedata.category(character) in ("Cc", "Cs") else character for character in line)
