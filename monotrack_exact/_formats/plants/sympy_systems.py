"""SymPy's systems and their interconnections. Import it late: SymPy is slow to load."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import sympy
from flint import fmpq
from sympy.physics.control import MIMOFeedback, MIMOParallel, MIMOSeries, StateSpace

from ..._errors import InputError, notice
from ..._limits import MAX_STATES
from ..._plant.model import Nominal
from ..._plant.realisation import Ratio
from ..._wording import listed
from ..values.entries import read_number
from .building import read_parameters
from .mapping import DELAYED
from .transfer_functions import polynomial, realised

_Fraction = tuple[sympy.Poly, sympy.Poly]
"""A numerator and a denominator as they were written, with nothing cancelled."""


def sympy_fields(system: Any, parameters: Any) -> dict[str, Any]:
    """Return the keys of a plant file. They hold "parameters" only if the realisation cannot keep those given."""
    system = joined(system)
    period = {"dt": getattr(system, "sampling_time", 0)}
    if _is_state_space(system):
        return dict(zip("ABCD", _matrices(system), strict=True)) | period
    values = Nominal.of(read_parameters(parameters)).values
    functions = [[_without_delay(joined(entry)) for entry in row] for row in _channels(system)]
    rows = [[_fraction(function) for function, _ in row] for row in functions]
    fields: dict[str, Any] = realised([[_at_values(fraction, values) for fraction in row] for row in rows]) | period
    delays = [[delay for _, delay in row] for row in functions]
    if any(delay != 0 for row in delays for delay in row):
        fields["channel_delay"] = delays
    names = sorted(
        {str(x) for row in rows for fraction in row for part in fraction for x in part.free_symbols_in_domain}
    )
    if not set(names) & values.keys():
        return fields
    matrices = _companion_blocks(rows)
    if matrices[0].rows == len(fields["A"]):
        return fields | dict(zip("ABCD", matrices, strict=True))
    notice(
        f"The minimal realisation has this order only at the given values, or mixes the inputs' states, so "
        f"{listed(names)} became {'numbers' if len(names) > 1 else 'a number'}. Give a StateSpace to keep parameters."
    )
    if "channel_delay" in fields:
        fields["channel_delay"] = [[read_number(delay, values) for delay in row] for row in delays]
    return fields | {"parameters": None}


def _is_state_space(system: Any) -> bool:
    return hasattr(system, "state_matrix")


def _matrices(system: Any) -> tuple[Any, ...]:
    return system.state_matrix, system.input_matrix, system.output_matrix, system.feedforward_matrix


def joined(system: Any) -> Any:
    """Evaluate an interconnection from the inside out, two blocks at a time.

    SymPy 1.14 stops after the second state-space block of a Series. It also keeps on the class, and not on the object,
    whether the blocks are in state space, so each connection is made anew just before it is evaluated.
    """
    kind = type(system)
    if kind.__name__.endswith(("Series", "Parallel")):
        blocks = [*map(joined, system.args)]
        if len(blocks) == 1:
            return blocks[0]
        if not any(map(_is_state_space, blocks)):
            return kind(*blocks).doit()
        pair = MIMOSeries if kind.__name__.endswith("Series") else MIMOParallel
        return reduce(lambda a, b: pair(a, b).doit(), map(_as_state_space, blocks))
    if kind.__name__.endswith("Feedback"):
        blocks = [joined(system.sys1), joined(system.sys2)]
        if kind is MIMOFeedback and any(map(_is_state_space, blocks)):
            blocks = [*map(_as_state_space, blocks)]
        return kind(*blocks, system.sign).doit()
    return system


def _as_state_space(block: Any) -> Any:
    """SymPy converts a single transfer function, but not a matrix of them."""
    if _is_state_space(block) or block.is_SISO:
        return block.rewrite(StateSpace)
    A, B, C, D = _companion_blocks(fractions(block))
    return StateSpace(A, B, C, D)


def fractions(system: Any) -> list[list[_Fraction]]:
    return [[_fraction(joined(entry)) for entry in row] for row in _channels(system)]


def _channels(system: Any) -> Any:
    return [[system]] if system.is_SISO else system.args[0]


def _without_delay(function: Any) -> tuple[Any, Any]:
    """Return a transfer function without its factors exp(−L s), and the sum of their L."""
    s, rest, delay = function.var, sympy.S.One, sympy.S.Zero
    if not function.num.has(sympy.exp) or getattr(function, "sampling_time", None):
        return function, delay
    for factor in sympy.Mul.make_args(sympy.factor_terms(function.num)):
        lag = sympy.cancel(-factor.args[0] / s) if isinstance(factor, sympy.exp) else s
        if lag.has(s):
            rest *= factor
        else:
            delay += lag
    return type(function)(rest, function.den, s), delay


def _fraction(function: Any) -> _Fraction:
    """Return the numerator and the denominator of one transfer function, as polynomials in its variable."""
    parts, s = sympy.Tuple(function.num, function.den), function.var
    if any(s in factor.free_symbols for factor in parts.atoms(sympy.exp)):
        raise InputError(DELAYED)
    if not all(part.is_rational_function(s) for part in parts):
        raise InputError(f"the transfer function is not a ratio of polynomials in {s}")
    if any(s in power.free_symbols and abs(power.exp) > MAX_STATES for power in parts.atoms(sympy.Pow)):
        raise InputError(f"the transfer function has a degree above {MAX_STATES}, which is the limit")
    # Floats become their decimals before anything is multiplied out, so that no product is rounded.
    decimals = {number: sympy.Rational(str(read_number(number))) for number in parts.atoms(sympy.Float)}
    (a, b), (c, d) = (sympy.fraction(sympy.together(part.xreplace(decimals))) for part in parts)
    return sympy.Poly(a * d, s), sympy.Poly(b * c, s)


def _at_values(fraction: _Fraction, values: Mapping[str, fmpq]) -> Ratio:
    above, below = (polynomial(part.all_coeffs(), values) for part in fraction)
    return above, below


def _companion_blocks(rows: Sequence[Sequence[_Fraction]]) -> tuple[Any, ...]:
    """Return A, B, C and D in the parameters, with the states of `minimal_realisation`: a block for each input."""
    blocks = [_companion_form(column) for column in zip(*rows, strict=True)]
    As, Bs, Cs, Ds = zip(*blocks, strict=True)
    return sympy.diag(*As), sympy.diag(*Bs), sympy.Matrix.hstack(*Cs), sympy.Matrix.hstack(*Ds)


def _companion_form(column: Sequence[_Fraction]) -> tuple[Any, ...]:
    lowest = [above.to_field().cancel(below.to_field(), include=True) for above, below in column]
    denominator = reduce(sympy.Poly.lcm, (below for _, below in lowest)).monic()
    divisions = [(above * denominator.quo(below)).div(denominator) for above, below in lowest]
    if any(quotient.degree() > 0 for quotient, _ in divisions):
        raise InputError("a transfer function is improper: it has more zeros than poles")
    n = int(denominator.degree())
    return (
        sympy.Matrix(n, n, lambda i, j: -denominator.nth(j) if i == n - 1 else int(j == i + 1)),
        sympy.Matrix(n, 1, lambda i, _: int(i == n - 1)),
        sympy.Matrix(len(column), n, lambda i, j: divisions[i][1].nth(j)),
        sympy.Matrix([quotient.nth(0) for quotient, _ in divisions]),
    )
