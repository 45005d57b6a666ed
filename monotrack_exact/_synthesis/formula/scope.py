"""The symbols in which a result is written, and the conditions under which it holds."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from flint import fmpq

from ..._algebra.functions.inequalities import Condition
from ..._algebra.functions.parts import Call, Part, rounded_parts
from ..._algebra.functions.rational_functions import RationalFunctions
from ..._algebra.functions.root_functions import polynomial_in
from ..._errors import InputError
from ..._geometry.system import System
from ..._wording import quoted
from .conditions import Domain
from .irrational import Lifting
from .local_field import LocalField


@dataclass(frozen=True, eq=False)
class SymbolScope:
    """`symbols` are the reader's own. Those that are parameters of a plant have `nominal` values.

    The `parts` are further symbols, for what is irrational. The `held` names keep nominal values that are a special
    case. `inequalities` are the other conditions. `user_symbols` are the SymPy symbols to write results in, by name.
    """

    symbols: tuple[str, ...] = ()
    nominal: Mapping[str, fmpq] = field(default_factory=dict)
    parts: tuple[Part, ...] = ()
    held: Mapping[str, fmpq] = field(default_factory=dict)
    inequalities: tuple[Condition, ...] = ()
    user_symbols: Mapping[str, object] = field(default_factory=dict)

    @staticmethod
    def of_plant(lifting: Lifting) -> SymbolScope:
        model = lifting.original
        functions = RationalFunctions((*model.symbols, *(part.name for part in lifting.parts)))
        nominal = {name: model.nominal[name] for name in model.symbols}
        return SymbolScope(model.symbols, nominal, tuple(lifting.calls(functions)), user_symbols=model.user_symbols)

    @property
    def names(self) -> tuple[str, ...]:
        """Every symbol that may occur."""
        return (*self.symbols, *self._part_names)

    @property
    def _part_names(self) -> list[str]:
        return [name for part in self.parts for name in part.names]

    @property
    def conditions(self) -> tuple[Condition, ...]:
        functions = RationalFunctions(self.names)
        held = (name for name in self.symbols if name in self.held)
        return (*(Condition(functions.symbol(name) - self.held[name], "==") for name in held), *self.inequalities)

    def joined(self, other: SymbolScope) -> SymbolScope:
        """Return the scope of work on results from both. They must agree on every name that they share."""
        for name in self.nominal:
            if other.nominal.get(name, self.nominal[name]) != self.nominal[name]:
                raise InputError(f"these come from plants in which {quoted(name)} has different nominal values")
        new_parts = [part for part in other.parts if set(part.names).isdisjoint(self._part_names)]
        both = SymbolScope(
            tuple(dict.fromkeys((*self.symbols, *other.symbols))),
            {**other.nominal, **self.nominal},
            (*self.parts, *new_parts),
            {**other.held, **self.held},
            (*self.inequalities, *other.inequalities),
            {**other.user_symbols, **self.user_symbols},
        )
        for name in both.symbols:
            if name in both._part_names:
                raise InputError(f"the name {quoted(name)} stands for an irrational part of the plant; use another")
        if len(new_parts) < len(other.parts):
            local = both.local_field()
            if not all(local.adopted_part(part) in local.parts for part in other.parts):
                raise InputError("these come from plants with different irrational parts, and cannot be combined")
        return both

    def local_field(self, around_nominal: bool = False) -> LocalField:
        """Return a new field to work in, which starts from this scope's conditions."""
        # A symbol that is no parameter has no nominal value, and any number that a plant is unlikely to hold will do.
        point = {name: self.nominal.get(name, -(fmpq(211, 97) ** (k + 1))) for k, name in enumerate(self.symbols)}
        local = LocalField(self.names, point, self.parts, self.held, around_nominal=False)
        for condition in self.inequalities:
            polynomial = local.adopted(condition.polynomial)
            local.assume_nonzero(polynomial)
            if condition.relation == ">":
                local.positive.append(polynomial)
        local.around_nominal = around_nominal
        return local

    def after(self, local: LocalField) -> SymbolScope:
        """Return this scope with all that the work in one of its fields has assumed, as a short list."""
        calls = [part for part in local.parts if isinstance(part, Call)]
        nothing = local.zeros(0, 0)
        point = {**local.nominal, **rounded_parts(local.nominal, calls)}
        domain = Domain(System(nothing, nothing, nothing, nothing), local, local.parts, point)
        nonzero = domain.poles([local.from_rows([[1 / polynomial_in(local, x) for x in local.nonzero]])])
        conditions = domain.reduced(nonzero, local.positive)
        return replace(
            self, inequalities=tuple(replace(c, polynomial=local.released(c.polynomial)) for c in conditions)
        )

    def with_symbols(self, names: Iterable[str]) -> SymbolScope:
        return self.joined(SymbolScope(tuple(dict.fromkeys(names))))
