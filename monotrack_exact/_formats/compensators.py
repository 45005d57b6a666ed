"""A compensator as it was written: the keys of a JSON or TOML file, or a system of another library."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import dropwhile
from typing import Any, cast, get_args

from flint import fmpq, fmpq_poly

from .._algebra.functions.expression import Expression
from .._errors import InputError
from .._plant.lifting import Entry
from .._verification.loop.law import Reads
from .._verification.loop.transfer_matrix import Realisation, Table, TransferFunction, TransferMatrix, table_of
from .._wording import listed, quoted
from .plants.building import read_parameters, read_time_base
from .plants.mapping import agreed_period, with_standard_keys
from .plants.transfer_functions import read_fractions, with_roots
from .values.arrays import EntryTable, is_list, items_of, read_table
from .values.entries import is_from, read_number

_KEYS = ("num", "den", "A", "B", "C", "D", "time", "dt", "Ts", "parameters", "reads", "name", "source")
_SIGNAL_KEYS = ("states", "inputs", "outputs", "time_unit")
"""They describe a system, but a compensator's signals are matched by position."""


@dataclass(frozen=True)
class GivenCompensator:
    """A compensator that is not yet fitted to a plant. `discrete` and `reads` are None where nothing states them.

    One that `shares_parameters` comes from a script, where a name that the plant has too is the same variable.
    """

    system: TransferMatrix | Realisation
    discrete: bool | None
    period: fmpq | None = None
    definitions: Mapping[str, Expression] = field(default_factory=dict, hash=False)
    reads: Reads | None = None
    name: str = ""
    shares_parameters: bool = False


def holds_compensator(data: Any) -> bool:
    """Whether the keys of a file describe a system, with no gain beside it."""
    if not isinstance(data, Mapping) or "format_version" in data:
        return False
    keys = {str(key).strip().lower() for key in data}
    return keys.isdisjoint(("f", "k")) and not keys.isdisjoint(("num", "den", "a", "d"))


def compensator_from_mapping(data: Mapping[Any, Any]) -> GivenCompensator:
    """Return the compensator with the keys "num" and "den", or "A", "B", "C" and "D". It is continuous by default."""
    fields = {key: value for key, value in with_standard_keys(data, _KEYS).items() if value is not None}
    for key in fields:
        if key not in _KEYS + _SIGNAL_KEYS:
            close = get_close_matches(str(key).lower(), _KEYS, 1)
            hint = f'did you mean "{close[0]}"?' if close else f"a compensator has the keys {listed(_KEYS)}"
            raise InputError(f"unknown key {quoted(key)}; {hint}")
    system = _system(fields)
    discrete, period = _time_base(fields)
    if discrete is None and not system.is_static:
        discrete = False
    reads = read_reads(fields["reads"], "reads") if "reads" in fields else None
    name = " ".join(str(fields.get("name", "")).split())
    definitions = read_parameters(fields.get("parameters"))
    return GivenCompensator(system, discrete, period, definitions, reads, name if name.isprintable() else "")


def read_reads(value: Any, place: str) -> Reads:
    if not isinstance(value, str) or value not in get_args(Reads):
        raise InputError(f'{place}: expected "error", "output" or "both", not {quoted(value)}')
    return cast(Reads, value)


def _time_base(fields: Mapping[str, Any]) -> tuple[bool | None, fmpq | None]:
    if "dt" in fields and "Ts" in fields:
        raise InputError('the period is given twice, as "dt" and as "Ts"')
    dt = fields.get("dt", fields.get("Ts"))
    if "Ts" in fields and str(dt) in ("-1", "-1.0"):  # MATLAB's way to leave the period open
        dt = True
    if "time" in fields:
        dt = agreed_period(fields["time"], dt)
    return (None, None) if dt is None else read_time_base(dt)


def _system(fields: Mapping[str, Any]) -> TransferMatrix | Realisation:
    matrices = [letter for letter in "ABCD" if letter in fields]
    if "num" not in fields and "den" not in fields and matrices:
        return read_realisation(*(fields.get(letter) for letter in "ABCD"))
    if matrices:
        raise InputError(f"it has both a transfer function and {listed(matrices)}; keep one of the two")
    if "num" not in fields or "den" not in fields:
        raise InputError('a compensator needs both "num" and "den", or else the matrices "A", "B", "C" and "D"')
    return read_transfer_matrix(fields["num"], fields["den"])


def read_transfer_matrix(num: Any, den: Any) -> TransferMatrix:
    """Read one list of coefficients each, or rows of such lists. One denominator may serve all the numerators."""

    def without_leading_zeros(coefficients: Sequence[Entry]) -> tuple[Entry, ...]:
        return tuple(dropwhile(lambda entry: isinstance(entry, fmpq) and not entry, coefficients))

    rows = read_fractions(num, den)
    return TransferMatrix(
        tuple(tuple(TransferFunction(*map(without_leading_zeros, fraction)) for fraction in row) for row in rows)
    )


def read_realisation(A: Any, B: Any, C: Any, D: Any) -> Realisation:
    """Read four matrices. A static gain has D alone."""
    feedthrough = read_table(0 if D is None else D, "D")
    if all(map(_is_empty, (A, B, C))):
        if not feedthrough.ncols:
            raise InputError("it has no entries")
        return Realisation((), (), ((),) * len(feedthrough.rows), table_of(feedthrough.rows))
    if missing := [letter for letter, matrix in zip("ABC", (A, B, C), strict=True) if _is_empty(matrix)]:
        raise InputError(f"{listed(missing)} must be given")
    dynamics = read_table(A, "A")
    n = len(dynamics.rows)
    a = _shaped(dynamics, "A", n, n, "square")
    b = _shaped(read_table(B, "B"), "B", n, None, f"{n} rows high, as A is")
    c = _shaped(read_table(C, "C"), "C", None, n, f"{n} columns wide, as A is")
    outputs, inputs = len(c), len(b[0])
    if feedthrough.rows == [[0]]:
        feedthrough = EntryTable([[fmpq(0)] * inputs] * outputs, inputs)
    return Realisation(a, b, c, _shaped(feedthrough, "D", outputs, inputs, f"{outputs}×{inputs}, to fit C and B"))


def _is_empty(matrix: Any) -> bool:
    if matrix is None or 0 in getattr(matrix, "shape", ()):
        return True
    return is_list(matrix) and all(is_list(row) and not items_of(row) for row in items_of(matrix))


def _shaped(table: EntryTable, letter: str, nrows: int | None, ncols: int | None, needed: str) -> Table:
    oriented = table.oriented(nrows, ncols)
    if oriented is None:
        raise InputError(f"{letter} is {table.shape_text}, but must be {needed}")
    return table_of(oriented.rows)


def compensator_from_system(system: Any) -> GivenCompensator:
    """Return a system of python-control, SciPy or SymPy, which may be improper."""
    if is_from(system, "sympy"):
        return _from_sympy(system)
    if hasattr(system, "A"):
        written: TransferMatrix | Realisation = read_realisation(system.A, system.B, system.C, system.D)
    elif hasattr(system, "den"):
        written = read_transfer_matrix(system.num, system.den)
    elif hasattr(system, "gain"):
        written = _from_zeros_and_poles(system)
    else:
        raise InputError(f"a {type(system).__name__} is no linear model; give a transfer function or a state space")
    if system.dt is None and is_from(system, "control"):  # it leaves the time base open, where SciPy means continuous
        return GivenCompensator(written, None)
    discrete, period = read_time_base(system.dt)
    return GivenCompensator(written, discrete, period)


def _from_zeros_and_poles(system: Any) -> TransferMatrix:
    zeros = system.zeros if system.zeros.ndim == 2 else [system.zeros]
    gains = items_of(system.gain) if is_list(system.gain) else [system.gain] * len(zeros)
    below = with_roots(system.poles, "poles")
    rows = zip(zeros, gains, strict=True)
    return transfer_matrix_of([[(with_roots(own, "zeros") * read_number(gain), below)] for own, gain in rows])


def transfer_matrix_of(rows: Sequence[Sequence[tuple[fmpq_poly, fmpq_poly]]]) -> TransferMatrix:
    """Return the transfer matrix with these numerators and denominators."""

    def function(ratio: tuple[fmpq_poly, fmpq_poly]) -> TransferFunction:
        return TransferFunction(*(tuple(reversed(polynomial.coeffs())) for polynomial in ratio))

    return TransferMatrix(tuple(tuple(map(function, row)) for row in rows))


def _from_sympy(system: Any) -> GivenCompensator:
    from .plants.sympy_systems import fractions, joined

    system = joined(system)
    discrete, period = read_time_base(getattr(system, "sampling_time", 0))
    if hasattr(system, "state_matrix"):
        matrices = system.state_matrix, system.input_matrix, system.output_matrix, system.feedforward_matrix
        return GivenCompensator(read_realisation(*matrices), discrete, period)
    rows = fractions(system)
    num = [[above.all_coeffs() for above, _ in row] for row in rows]
    den = [[below.all_coeffs() for _, below in row] for row in rows]
    return GivenCompensator(read_transfer_matrix(num, den), discrete, period)


def compensator_to_mapping(compensator: GivenCompensator) -> dict[str, Any]:
    """Return the keys of a file that reads back as this compensator."""
    data: dict[str, Any] = {"name": compensator.name} if compensator.name else {}
    data["reads"] = compensator.reads or "error"
    if compensator.discrete is not None:
        data["time"] = "discrete" if compensator.discrete else "continuous"
    if compensator.period:
        data["dt"] = str(compensator.period)
    if compensator.definitions:
        data["parameters"] = {name: str(value) for name, value in compensator.definitions.items()}
    system = compensator.system
    if isinstance(system, Realisation):
        return data | {letter: [list(map(str, row)) for row in getattr(system, letter)] for letter in "ABCD"}
    for key in ("num", "den"):
        rows = [[list(map(str, getattr(function, key))) or ["0"] for function in row] for row in system.rows]
        data[key] = rows[0][0] if system.shape == (1, 1) else rows
    return data
