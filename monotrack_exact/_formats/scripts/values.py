"""What a variable of a script can hold."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import TypeAlias

from flint import fmpq

from ..._algebra.functions.expression import Expression
from ..._errors import InputError
from ..._limits import MAX_STATES

ZERO, ONE = fmpq(0), fmpq(1)


@dataclass(frozen=True)
class ParametricEntry:
    """An entry that mentions a parameter or is not rational. `value` is what it comes to, perhaps `rounded`."""

    expression: Expression
    value: fmpq
    rounded: bool


@dataclass(frozen=True)
class SymbolicEntry(ParametricEntry):
    """An entry that mentions a variable from `syms`. It has no value, and `value` only marks it as not zero."""


Entry: TypeAlias = fmpq | ParametricEntry


def value_of(entry: Entry) -> fmpq:
    return entry.value if isinstance(entry, ParametricEntry) else entry


def is_rounded(entry: Entry) -> bool:
    return isinstance(entry, ParametricEntry) and entry.rounded


def expression_of(entry: Entry) -> Expression:
    return entry.expression if isinstance(entry, ParametricEntry) else Expression.number(entry)


@dataclass(frozen=True)
class Array:
    """A real matrix, perhaps empty. Arrays share their rows, so changing one entry copies one row."""

    rows: tuple[tuple[Entry, ...], ...]
    ncols: int

    @staticmethod
    def of(rows: Iterable[Iterable[Entry]], ncols: int) -> Array:
        return Array(tuple(map(tuple, rows)), ncols)

    @staticmethod
    def scalar(entry: Entry) -> Array:
        return Array(((entry,),), 1)

    @staticmethod
    def row(entries: Iterable[Entry]) -> Array:
        row = tuple(entries)
        return Array((row,), len(row))

    @staticmethod
    def filled(nrows: int, ncols: int, entry: Entry = ZERO) -> Array:
        check_shape(nrows, ncols)
        return Array(((entry,) * ncols,) * nrows, ncols)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), self.ncols

    @property
    def shape_text(self) -> str:
        return f"{len(self.rows)}×{self.ncols}"

    @property
    def size(self) -> int:
        return len(self.rows) * self.ncols

    @property
    def T(self) -> Array:
        return Array(tuple(zip(*self.rows, strict=True)) if self.rows else ((),) * self.ncols, len(self.rows))

    def by_columns(self) -> list[Entry]:
        """The entries in MATLAB's order."""
        return [entry for column in self.T.rows for entry in column]


EMPTY = Array((), 0)


def check_shape(nrows: int, ncols: int) -> None:
    if max(nrows, ncols) > MAX_STATES:
        raise InputError(f"a matrix has more than {MAX_STATES} rows or columns, which is the limit")


class Remedy(Enum):
    """What a reason already tells the user to do, so that no second piece of advice is added to it."""

    NONE = auto()
    STATED = auto()
    GIVE_ARGUMENTS = auto()


class AdvisedError(InputError):
    """An error whose message says what to do."""


@dataclass(frozen=True)
class Unknown:
    """What is left of a value after a statement that could not be followed."""

    line: int
    reason: str
    remedy: Remedy = Remedy.NONE

    @staticmethod
    def from_error(line: int, error: InputError) -> Unknown:
        return Unknown(line, str(error), Remedy.STATED if isinstance(error, AdvisedError) else Remedy.NONE)

    def __str__(self) -> str:
        return f"line {self.line}: {self.reason}"

    def plain(self) -> Unknown:
        """Return the cause alone, which is all that a value computed from this one inherits."""
        return Unknown(self.line, self.reason, self.remedy)


@dataclass(frozen=True)
class Symbolic(Unknown):
    """A matrix with symbols in it. It is Unknown to all but arithmetic, indexing and the functions of `symbolic`."""

    array: Array = EMPTY


@dataclass(frozen=True)
class Infinity(Unknown):
    """`Inf`, which is Unknown to all but `pidstd`."""


class Blocked(Exception):
    """An Unknown was needed. Whatever is being computed inherits it, and so points to the first cause."""

    def __init__(self, cause: Unknown) -> None:
        self.cause = cause.plain()


class NotFollowedError(InputError):
    """The plant cannot be read because of an Unknown. If it `offers_choice`, the message names another plant."""

    def __init__(self, message: str, cause: Unknown, offers_choice: bool = False) -> None:
        super().__init__(message)
        self.cause, self.offers_choice = cause, offers_choice


@dataclass(frozen=True, eq=False)
class CellArray:
    """The items go row by row."""

    items: tuple[Value, ...]
    ncols: int


@dataclass(frozen=True, eq=False)
class Struct:
    fields: Mapping[str, Value]


@dataclass(frozen=True)
class StateSpace:
    """An `ss` object. Its properties are kept under their names in lower case, and some may be Unknown.

    It is `written` if the script gave its matrices, and did not make it from other models.
    """

    properties: Mapping[str, Value]
    written: bool = False


Polynomial: TypeAlias = tuple[Entry, ...]
"""The coefficients, highest power first."""


def degree(factors: Iterable[Polynomial]) -> int:
    return sum(len(factor) - 1 for factor in factors)


@dataclass(frozen=True)
class Ratio:
    """A product of polynomials over another, with the dead time that arithmetic has put into it."""

    above: tuple[Polynomial, ...]
    below: tuple[Polynomial, ...] = ()
    delay: Entry = ZERO

    @property
    def is_zero(self) -> bool:
        return (ZERO,) in self.above


@dataclass(frozen=True)
class Transfer:
    """A `tf` or `zpk` object."""

    rows: tuple[tuple[Ratio, ...], ...]
    properties: Mapping[str, Value]

    @property
    def could_be_plant(self) -> bool:
        """Whether it is proper and has a pole, unlike `s` or a static gain."""
        degrees = [(degree(ratio.above), degree(ratio.below)) for row in self.rows for ratio in row]
        return all(zeros <= poles for zeros, poles in degrees) and any(poles for _, poles in degrees)


@dataclass(frozen=True)
class Complex:
    real: Array
    imaginary: Array


Value: TypeAlias = Array | Complex | bool | str | CellArray | Struct | StateSpace | Transfer | Unknown
_KINDS = {str: "text", CellArray: "a cell array", Struct: "a struct", StateSpace: "an ss object", bool: "true or false"}
_KINDS |= {Transfer: "a transfer function", Complex: "a complex number"}


def as_array(value: Value) -> Array:
    if isinstance(value, Unknown):
        raise Blocked(value)
    if not isinstance(value, Array):
        raise InputError(f"{_KINDS[type(value)]} is used where only a real matrix is followed")
    return value


def as_number(value: Value) -> Value:
    """In arithmetic, true is 1."""
    return Array.scalar(fmpq(int(value))) if isinstance(value, bool) else value


def nominal(value: Value | None) -> object:
    """Return the rows of a matrix with the parameters at their values. Any other value is returned as it is."""
    return [[value_of(entry) for entry in row] for row in value.rows] if isinstance(value, Array) else value


def is_zero(value: Value | None) -> bool:
    return isinstance(value, Array) and not any(value_of(entry) for row in value.rows for entry in row)


def is_scalar(value: Value | None) -> bool:
    return isinstance(value, Array) and value.size == 1
