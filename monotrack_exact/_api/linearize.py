"""`linearize`: a plant from its nonlinear equations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from .._formats.plants.equations import linearised_model
from .._formats.values.arrays import is_list, items_of
from .._formats.values.entries import is_from
from .._formats.values.symbols import check_assumptions, sympy_symbols
from .arguments.types import Number, Rows
from .results.displayed import Sympy
from .results.plant import Plant, plant_of


def linearize(
    dynamics: Sympy,
    output_equations: Sympy,
    *,
    states: Sequence[Sympy],
    inputs: Sequence[Sympy],
    operating_point: Mapping[Sympy, Sympy],
    parameters: Mapping[Sympy, Sympy] | None = None,
    dt: Number = 0,
    name: str = "",
    outputs: Sequence[str] | None = None,
    input_delay: Number | Rows = 0,
    output_delay: Number | Rows = 0,
    E: Rows | None = None,
) -> Plant:
    """Return the exact linearisation of x' = f(x, u), y = g(x, u) about a point of rest.

    Parameters
    ----------
    dynamics, output_equations : sequences of SymPy expressions or of text
        f, with an entry for each state, and g, with one for each output. In discrete time f is the next state.
    states, inputs : sequences of symbols or of names
        Functions of time, such as those of SymPy's `dynamicsymbols`, serve too.
    operating_point : mapping
        Values of states, inputs or outputs. They may be formulas in the parameters. Those left out are solved for.
    parameters : mapping, optional
        The nominal value of every other name in the equations and the point.
    dt, name, outputs, input_delay, output_delay : optional
        As for `Plant`. An output that is a state takes its name, unless it is delayed.
    E : matrix, optional
        An invertible mass matrix, as in E x' = f(x, u). It may depend on the states.

    Returns
    -------
    Plant
        Its signals are deviations from its `operating_point`. Its entries keep the parameters, so `formula` gives a
        gain schedule, and `vary` ranges over operating points.

    Raises
    ------
    InputError
        If a name is unknown, a function has no derivative at the point, the values left out are not proved unique, or
        the point is not at rest. The last message gives the residual.

    Notes
    -----
    Every proof concerns the linearisation, and not the equations. A point that misses rest by no more than the last
    digits of its values explain gets a notice in place of the error.

    Examples
    --------
    >>> tank = mt.linearize(
    ...     ["(q - c*sqrt(h))/S"], ["h"], states=["h"], inputs=["q"],
    ...     operating_point={"h": "h0"}, parameters={"S": 2, "c": "1/2", "h0": 4},
    ... )
    >>> tank.operating_point
    {'h': 4, 'q': 1}
    >>> tank.A.tolist()
    [[-1/16]]
    """
    signals = [*_flat(states), *_flat(inputs)]
    symbols = _symbols_for_functions(signals)

    def plain(value: Any) -> Any:
        """Return the value with a symbol in the place of each function of time."""
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        return value.xreplace(symbols) if symbols and hasattr(value, "xreplace") else value

    def name_of(signal: Any) -> Any:
        return str(plain(signal)) if is_from(signal, "sympy") else signal

    point: Any = operating_point
    if isinstance(point, Mapping):
        point = {name_of(key): plain(value) for key, value in point.items()}
    model = linearised_model(
        plain(dynamics),
        plain(output_equations),
        states=[name_of(state) for state in _flat(states)],
        inputs=[name_of(each) for each in _flat(inputs)],
        operating_point=point,
        parameters=parameters,
        outputs=outputs,
        dt=dt,
        name=name,
        input_delay=input_delay,
        output_delay=output_delay,
        E=plain(E),
    )
    written_in = sympy_symbols(dynamics, output_equations, operating_point, parameters)
    own = {key: symbol for key, symbol in written_in.items() if key in model.definitions}
    check_assumptions(own, model.nominal)
    return plant_of(replace(model, user_symbols=own))


def _flat(signals: Any) -> list[Any]:
    """Return one signal, or a list or a column of them, as a list."""
    items = items_of(signals) if is_list(signals) else [signals]
    return [signal for item in items for signal in (items_of(item) if is_list(item) else [item])]


def _symbols_for_functions(signals: Sequence[Any]) -> dict[Any, Any]:
    """Return a symbol h for each signal that is a function h(t), and h_dot for its derivative if that is a signal."""
    if not any(is_from(signal, "sympy") for signal in signals):
        return {}
    from sympy import Derivative, Symbol
    from sympy.core.function import AppliedUndef

    symbols = {}
    for signal in signals:
        if isinstance(signal, AppliedUndef):
            symbols[signal] = Symbol(signal.name)
        elif isinstance(signal, Derivative) and isinstance(signal.expr, AppliedUndef):
            symbols[signal] = Symbol(signal.expr.name + "_" + "d" * (signal.derivative_count - 1) + "dot")
    return symbols
