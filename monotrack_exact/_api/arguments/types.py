"""The types of the public arguments. Wherever a number or a list is taken, so is the text that its flag takes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Protocol, SupportsComplex, SupportsFloat, TypeAlias


class Shaped(Protocol):
    """An array of NumPy, or a matrix of SymPy or SciPy."""

    @property
    def shape(self) -> tuple[int, ...]: ...


class Described(Protocol):
    """A Plant, or a result that holds a gain."""

    def to_dict(self) -> Mapping[str, object]: ...


class HasMatrices(Protocol):
    """A state-space system of python-control or SciPy."""

    @property
    def A(self) -> object: ...

    @property
    def B(self) -> object: ...

    @property
    def C(self) -> object: ...


class HasPoles(Protocol):
    """A transfer function of python-control, SciPy or SymPy, or one that is given by its zeros, poles and gain."""

    @property
    def poles(self) -> object: ...


class SymbolicSystem(Protocol):
    """Any system of SymPy, or an interconnection of them."""

    @property
    def num_inputs(self) -> object: ...


Number: TypeAlias = str | SupportsFloat | SupportsComplex | complex
Numbers: TypeAlias = Number | Iterable[Number] | Shaped
Rows: TypeAlias = Numbers | Iterable[Numbers]
Signals: TypeAlias = str | int | Iterable[str | int]
"""Names, or positions from 0."""

Counts: TypeAlias = str | int | Iterable[int]
ForeignSystem: TypeAlias = HasMatrices | HasPoles | SymbolicSystem
"""A system of python-control, SciPy or SymPy."""

GainLike: TypeAlias = Rows | Described | PathLike[str] | ForeignSystem

PlantLike: TypeAlias = Described | Mapping[str, object] | ForeignSystem
