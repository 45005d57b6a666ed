"""Finds the values that an operating point leaves out, and checks that the point is at rest."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from flint import fmpq, fmpq_poly

from .._algebra.functions.expression import Expression, Step
from .._algebra.linear.matrix import Scalar
from .._algebra.numbers.decimals import decimal_text
from .._algebra.numbers.roots import all_roots
from .._errors import InputError, located, notice
from .._limits import ROUNDED_DIGITS
from .._wording import listed
from .derivatives import derivative
from .lifting import EntryField, as_expression, folded
from .model import Model, Nominal

_Monomial = tuple[int, ...]
"""The power of each symbol that holds an unknown."""
_Row = dict[_Monomial, Scalar]
"""An equation, as the coefficients of the monomials whose sum is 0."""

_OWN_ROUNDING = fmpq(1, 10 ** (ROUNDED_DIGITS - 2))
"""A residual this small, relative to its terms, comes from our own rounding of irrational parameters."""
_WHOLE_NUMBER_ERROR = fmpq(1, 1000)
_DECIMAL_ERROR = fmpq(1, 100)
"""However few digits a value was typed with, rounding is taken to explain no larger relative error than these."""
_TRIAL_FACTOR = fmpq(1001, 1000)
_RESIDUAL_DIGITS = 4
_MOST_COEFFICIENTS = 50
"""Of a polynomial whose real roots are counted."""


def _number(value: int | fmpq) -> Expression:
    return Expression.number(fmpq(value))


_INVERSES: Mapping[str, Callable[[Expression], Expression]] = {
    "acos": lambda y: y.called("cos"),
    "asin": lambda y: y.called("sin"),
    "atan": lambda y: y.called("tan"),
    "exp": lambda y: y.called("log"),
    "log": lambda y: y.called("exp"),
    "log10": lambda y: _number(10).combined("^", y),
    "sinh": lambda y: y.combined("+", y.combined("*", y).combined("+", _number(1)).called("sqrt")).called("log"),
    "sqrt": lambda y: y.combined("^", _number(2)),
    "tanh": lambda y: (
        _number(1).combined("+", y).combined("/", _number(1).combined("-", y)).called("sqrt").called("log")
    ),
}
"""The functions that take no value twice, and their inverses."""


def forced_values(equations: Sequence[Expression], unknowns: Sequence[str], nominal: Nominal) -> dict[str, Expression]:
    """Return, as formulas in the parameters, the values that some unknowns must have if all `equations` are to be 0.

    Each step is an elimination, the inverse of a function that takes no value twice, or a polynomial's only real root.
    So no other value is possible. An unknown that cannot be isolated in that way is left out. The values are not
    checked in the equations.
    """
    equations, values = list(equations), dict[str, Expression]()
    inverted: set[Expression] = set()
    while len(values) < len(unknowns):
        known = len(values) + len(inverted)
        still_open = {name for name in unknowns if name not in values}
        for part, value in list(_isolated_parts(equations, still_open, nominal)):
            kind, item = part.steps[-1]
            if kind == "name":
                values[str(item)] = value
            elif part not in inverted and (equation := _inverted(part, value, still_open, nominal)):
                inverted.add(part)
                equations.append(equation)
        if len(values) + len(inverted) == known:
            break
        equations = [equation.substituted(values) for equation in equations]
    return values


def _isolated_parts(
    equations: Sequence[Expression], unknowns: Collection[str], nominal: Nominal
) -> Iterator[tuple[Expression, Expression]]:
    """Yield each unknown, or function of unknowns, that elimination leaves alone in an equation, with its value."""
    lifting = EntryField(equations)
    parts = list(lifting.meanings.values())
    is_open = [not part.names.isdisjoint(unknowns) for part in parts]
    constant = (0,) * len(parts)

    def row_of(equation: Expression) -> _Row:
        row: _Row = {}
        for powers, coefficient in lifting.element(equation).numerator.terms():
            monomial = tuple(int(power) if is_unknown else 0 for power, is_unknown in zip(powers, is_open, strict=True))
            known = tuple(power - own for power, own in zip(powers, monomial, strict=True))
            term = lifting.field.quotient(
                lifting.field.ring.from_dict({known: coefficient}), lifting.field.ring.constant(1)
            )
            row[monomial] = row.get(monomial, 0) + term
        return row

    def is_usable(pivot: Scalar) -> bool:
        return bool(nominal.value_of(lifting.expanded(pivot))[0])

    def hardest_first(monomial: _Monomial) -> tuple[int, int, _Monomial]:
        length = sum(len(part.steps) for part, power in zip(parts, monomial, strict=True) if power)
        return -sum(monomial), -length, monomial

    rows = [row_of(equation) for equation in equations]
    monomials = sorted({monomial for row in rows for monomial in row} - {constant}, key=hardest_first)
    for monomial, row in _eliminated(rows, monomials, is_usable).items():
        held = {k for each in row for k, power in enumerate(each) if power}
        if len(held) > 1:
            continue
        part = parts[min(held)]
        coefficients = {sum(each): as_expression(lifting.entry(value)) for each, value in row.items()}
        if row.keys() <= {monomial, constant}:
            value = as_expression(lifting.entry(-lifting.field(row.get(constant, 0))))
            root = _only_real_root(value, sum(monomial), nominal)
        else:
            root = _only_nominal_root(part, coefficients, nominal)
        if root:
            yield part, root


def _eliminated(
    rows: list[_Row], monomials: Sequence[_Monomial], is_usable: Callable[[Scalar], bool]
) -> dict[_Monomial, _Row]:
    """Return the rows of Gauss and Jordan's elimination, by their pivots, which are 1."""

    def without(row: _Row, monomial: _Monomial, pivot_row: _Row) -> _Row:
        if monomial not in row:
            return row
        difference = {key: row.get(key, 0) - row[monomial] * pivot_row.get(key, 0) for key in row | pivot_row}
        return {key: coefficient for key, coefficient in difference.items() if coefficient}

    done: dict[_Monomial, _Row] = {}
    for monomial in monomials:
        candidates = [row for row in rows if monomial in row and is_usable(row[monomial])]
        if not candidates:
            continue
        shortest = min(candidates, key=len)
        pivot_row = {key: coefficient / shortest[monomial] for key, coefficient in shortest.items()}
        rows = [without(row, monomial, pivot_row) for row in rows if row is not shortest]
        done = {key: without(row, monomial, pivot_row) for key, row in done.items()} | {monomial: pivot_row}
    return done


def _only_real_root(value: Expression, power: int, nominal: Nominal) -> Expression | None:
    """Return the x with x^power = value, if there is no second one."""
    if power == 1 or folded(value) == 0:
        return value
    if power % 2 == 0:
        return None
    exponent, minus = _number(fmpq(1, power)), _number(-1)
    if nominal.value_of(value)[0] >= 0:
        return value.combined("^", exponent)
    return value.combined("*", minus).combined("^", exponent).combined("*", minus)


def _only_nominal_root(part: Expression, coefficients: Mapping[int, Expression], nominal: Nominal) -> Expression | None:
    """Return the real root of a polynomial at the nominal values, as a number, if there is no second one."""
    powers = range(max(coefficients) + 1)
    if len(powers) > _MOST_COEFFICIENTS:
        return None
    polynomial = fmpq_poly([nominal.value_of(coefficients[k])[0] if k in coefficients else 0 for k in powers])
    real_roots = [root for root, _ in all_roots(polynomial) if root.is_real]
    if len(real_roots) != 1:
        return None
    (root,) = real_roots
    if any(coefficient.names & nominal.values.keys() for coefficient in coefficients.values()):
        notice(f"{part} is solved for at the nominal values, and does not follow the parameters.")
    if root.rational is not None:
        return _number(root.rational)
    notice(f"Not rational, so rounded to {ROUNDED_DIGITS} significant digits: {part} at the operating point.")
    return _number(root.rounded(ROUNDED_DIGITS)[0])


def _inverted(part: Expression, value: Expression, unknowns: Collection[str], nominal: Nominal) -> Expression | None:
    """Return an equation for the inside of a function or a power that has this value, if only one is possible."""
    kind, function = part.steps[-1]
    if kind == "call":
        inside = Expression(part.steps[:-1])
        if function == "abs" and not nominal.value_of(value)[0]:
            return inside
        return inside.combined("-", _INVERSES[str(function)](value)) if function in _INVERSES else None
    base, exponent = _operands(part)
    if exponent.names.isdisjoint(unknowns) and nominal.value_of(exponent)[0].q != 1:  # the base cannot be negative
        return base.combined("-", value.combined("^", _number(1).combined("/", exponent)))
    if base.names.isdisjoint(unknowns):
        return exponent.combined("-", value.called("log").combined("/", base.called("log")))
    return None


def _operands(expression: Expression) -> list[Expression]:
    """Return the operands of its last step."""
    last: list[Expression] = []

    def note(_: Step, operands: list[list[Step]]) -> None:
        last[:] = (Expression(tuple(steps)) for steps in operands)

    expression.rewritten(note)
    return last


def check_at_rest(model: Model) -> None:
    """Raise InputError if a linearised plant's point is not at rest. If rounding explains that, give a notice."""
    residuals = _residuals(model)
    if not residuals:
        return
    texts = listed(text for text, _ in residuals)
    if not all(is_explained for _, is_explained in residuals):
        raise InputError(
            f"the operating point is not at rest: there {texts}. Correct it, or leave values out to be solved for"
        )
    notice(
        f"The operating point is not quite at rest: there {texts}. The rounding of its values explains that, and the "
        "linearisation leaves it out."
    )


def parameters_that_disturb_rest(model: Model) -> list[str]:
    """Return the parameters whose change the operating point does not follow, as found by trying a change of each."""
    if not (model.linearisation and model.linearisation.equations):
        return []
    nominal, found = _residuals(model), []
    for name in model.symbols:
        trial = Expression.number(model.nominal[name] * _TRIAL_FACTOR or _TRIAL_FACTOR - 1)
        with suppress(InputError):
            if _residuals(replace(model, definitions={**model.definitions, name: trial})) != nominal:
                found.append(name)
    return found


def _residuals(model: Model) -> list[tuple[str, bool]]:
    """Return a phrase for each state that moves at the point, and whether the rounding of the point explains it."""
    point = model.linearisation
    if not (point and point.equations):
        return []
    equations, found = point.equations, []
    values = dict(zip(equations.states, point.x, strict=False)) | dict(zip(equations.inputs, point.u, strict=True))
    for state, formula in zip(equations.states, equations.dynamics, strict=True):
        change = formula.combined("-", Expression.name(state)) if model.system.discrete else formula
        with located(f"the dynamics of {state}, at the operating point"):
            residual, _ = model.value_of(change.substituted(values))
        if not residual:
            continue
        size = explained = fmpq(0)
        for name in sorted(change.names & (values.keys() | model.nominal.keys())):
            with suppress(InputError):  # a parameter may stand at a corner
                slope, _ = model.value_of(derivative(change, name, values))
                value, _ = model.value_of(values.get(name, Expression.name(name)))
                size += abs(slope * value)
                explained += abs(slope) * _possible_rounding(value) if name in values else 0
        if abs(residual) > size * _OWN_ROUNDING:
            how = "changes in one step by" if model.system.discrete else "changes at the rate"
            found.append((f"{state} {how} {decimal_text(residual, _RESIDUAL_DIGITS)}", abs(residual) <= explained))
    return found


def _possible_rounding(value: fmpq) -> fmpq:
    """Return the most by which a value may have been rounded when it was typed: half a unit in its last place."""
    for places in range(2 * ROUNDED_DIGITS):
        if (value * 10**places).q == 1:
            return min(fmpq(1, 2 * 10**places), abs(value) * (_DECIMAL_ERROR if places else _WHOLE_NUMBER_ERROR))
    return fmpq(0)
