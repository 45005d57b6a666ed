"""What a formula is asked to keep symbolic, and what it consists of."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal, TypeAlias

from flint import fmpq

from ..._algebra.functions.inequalities import Condition
from ..._algebra.functions.parts import Call, Factor, Part
from ..._algebra.functions.rational_functions import RationalFunction
from ..._algebra.linear.matrix import Matrix
from ..._algebra.named_roots.product_form import RealMatrix
from ..._algebra.numbers.roots import Root
from ..._algebra.numbers.stability_region import HiddenRegion
from ..._geometry.confined import confined
from ..._geometry.quotient import Motions
from ..._geometry.structure import Structure
from ..._plant.model import Model
from ..design import Budget

Hidden: TypeAlias = tuple[tuple[fmpq, fmpq] | str, ...] | Literal["default", "symbolic", "free"]
"""The poles on R*, as numbers and names; or those of `design`; or a new name for each; or a name per entry of K."""


@dataclass(frozen=True)
class Request:
    """`rate_names` are the user's: one list for all the outputs, or a list for each. Hidden modes keep `within`."""

    budget: Budget
    common_rate: bool = False
    hidden: Hidden = "default"
    rate_names: tuple[tuple[str, ...], ...] = ()
    within: HiddenRegion | None = None

    def structure(self, model: Model) -> Structure:
        return confined(model.structure, self.within) if self.within else model.structure

    @property
    def pole_names(self) -> tuple[str, ...]:
        """The distinct names that the user gave to hidden poles."""
        poles = () if isinstance(self.hidden, str) else self.hidden
        return tuple(dict.fromkeys(pole for pole in poles if isinstance(pole, str)))

    @property
    def names(self) -> set[str]:
        """All the names that the user gave."""
        return {*self.pole_names, *(name for own in self.rate_names for name in own)}


@dataclass(frozen=True)
class Symbols:
    """`modes` names the rates in each output's error. `rates` also holds one for each output that tracks at once."""

    modes: tuple[tuple[str, ...], ...]
    rates: tuple[str, ...]
    hidden: tuple[str, ...]
    parameters: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.rates, *self.hidden, *self.parameters)

    @property
    def root(self) -> str:
        """The name of the algebraic number, if the formula holds one."""
        return fresh("theta", self.names)


@dataclass(frozen=True)
class Expanded:
    """F and G in lowest terms. With a `root`, the last symbol of their field stands for it.

    `steps` are the matrices of F = F1 + W M⁻¹ L and G = U − F X, if they have no pole that the formula allows.
    F1 is left out if it is zero, and L if it is the identity.
    """

    F: Matrix
    G: Matrix
    root: Root | None
    steps: dict[str, Matrix] | None = None

    @property
    def factors(self) -> dict[str, RealMatrix]:
        return {"F": self.F, "G": self.G}


@dataclass(frozen=True)
class Product:
    """F = F1 + W M⁻¹ L and G = U − F X, where (A, B, C, D) is the plant under F1 modulo ker L, with only some `inputs`.

    M and W have a column (m; w) for each rate λ of each output j. With P = [A − λI, B; C, D], that of an output's first
    rate solves P (m; w) = (0; e_j), and each later one P (m; w) = (the m before it; 0). So rates may coincide.
    `polynomials`, if they are short enough, are the V and W of F = F1 + W (L V)⁻¹ L as polynomials in the rates.
    """

    F1: Matrix
    L: RealMatrix
    A: RealMatrix
    B: RealMatrix
    C: Matrix
    D: Matrix
    inputs: tuple[int, ...]
    X: Matrix
    U: Matrix
    polynomials: Motions | None = None

    @property
    def factors(self) -> dict[str, RealMatrix]:
        quotient = {"Aq": self.A, "Bq": self.B, "Cq": self.C, "Dq": self.D}
        return {"F1": self.F1, "L": self.L, **quotient, "X": self.X, "U": self.U}


@dataclass(frozen=True)
class ProvedFormula:
    """`gain` is a design at all admissible rates at which no `excluded` factor vanishes, under the `conditions`.

    `spare` is the K of F = F0 + (W − F0 V)(L V)⁻¹ L + N K, where F0 and W use only the steering `inputs`. The `pinned`
    parameters have been held at nominal values that are a special case. The `parts` are further symbols of the field.
    """

    request: Request
    symbols: Symbols
    gain: Expanded | Product
    spare: Matrix
    inputs: tuple[int, ...]
    excluded: tuple[RationalFunction, ...] = ()
    conditions: tuple[Condition, ...] = ()
    pinned: tuple[str, ...] = ()
    parts: tuple[Part, ...] = ()

    @property
    def root(self) -> Root | None:
        return self.gain.root if isinstance(self.gain, Expanded) else None

    @property
    def calls(self) -> list[Call]:
        """The irrational parts of the plant's entries."""
        return [part for part in self.parts if isinstance(part, Call)]

    @property
    def zeros(self) -> list[Factor]:
        """The irrational zeros that depend on parameters."""
        return [part for part in self.parts if isinstance(part, Factor)]

    @property
    def names(self) -> tuple[str, ...]:
        """Every symbol that may occur."""
        names = [*self.symbols.names, *(name for part in self.parts for name in part.names)]
        if self.root:
            names.append(self.symbols.root)
        return tuple(names)


def fresh(name: str, taken: Collection[str]) -> str:
    """Return the name, with underscores added if it is taken."""
    while name in taken:
        name += "_"
    return name
