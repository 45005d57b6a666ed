"""A gain or a compensator whose entries are formulas in parameters of its own."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from dataclasses import field as dataclass_field
from functools import cached_property

from flint import fmpq

from ..._algebra.functions.expression import Expression
from ..._algebra.linear.matrix import Field, Matrix, Scalar
from ..._algebra.linear.rational import QQ
from ..._errors import InputError, located
from ..._plant.lifting import Entry
from ..._plant.model import Nominal, Place
from ..._wording import quoted
from .controller import LinearController
from .transfer_matrix import Realisation, Table, TransferMatrix


@dataclass(frozen=True)
class Wiring:
    """How a system stands in the loop: it takes `reads` · (r; w), and u is its output plus `direct` · (r; w).

    The `signals` w are positions in (x; y), of a plant with `plant_order` states.
    """

    reads: Matrix
    direct: Matrix
    signals: tuple[int, ...]
    plant_order: int
    discrete: bool
    is_compensator: bool = False


@dataclass(frozen=True, eq=False)
class ParametricController:
    """The controllers that a written `system` gives, in this `wiring`, for all values of its parameters.

    `definitions` give the nominal values, each in terms of earlier ones only. A name may have none. `given` is the
    controller at those values, where it is known more exactly than its entries give it, or has no entries at all.
    """

    system: Realisation | TransferMatrix | None
    wiring: Wiring | None
    definitions: Mapping[str, Expression] = dataclass_field(default_factory=dict)
    given: LinearController | None = None
    _realisations: dict[frozenset[str], Realisation] = dataclass_field(default_factory=dict, init=False, repr=False)

    @staticmethod
    def constant(controller: LinearController) -> ParametricController:
        """Return a controller that has no parameters."""
        return ParametricController(None, None, given=controller)

    @cached_property
    def formulas(self) -> dict[Place, Expression]:
        """The entries or coefficients that are formulas, as they were written."""
        entries = self.system.entries() if self.system else {}
        return {place: entry for place, entry in entries.items() if isinstance(entry, Expression)}

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The parameters on which an entry depends, directly or through another one."""
        used = {name for formula in self.formulas.values() for name in formula.names}
        for name, definition in reversed(list(self.definitions.items())):
            if name in used:
                used |= definition.names
        undefined = sorted(used - {*self.definitions, "pi"})
        return (*undefined, *(name for name in self.definitions if name in used))

    @cached_property
    def nominal(self) -> dict[str, fmpq]:
        """The value of each of the `names` that has one."""
        known: dict[str, Expression] = {}
        for name, definition in self.definitions.items():
            if name in self.names and definition.names <= {*known, "pi"}:
                known[name] = definition
        return Nominal.of(known).values

    @cached_property
    def controller(self) -> LinearController:
        """The controller at the nominal values."""
        return self.given or self._wired(self._realisation(frozenset()), QQ, _not_a_formula)

    def at(
        self,
        values: Mapping[str, Scalar],
        field: Field,
        evaluate: Callable[[Expression, Mapping[str, Scalar]], Scalar] = Expression.evaluate,
    ) -> LinearController:
        """Return the controller with some parameters at these elements of a field, and the others nominal.

        Names that it does not have are ignored. Its order depends on which names are given, but not on their values.
        """
        own = {name: values[name] for name in self.names if name in values}
        if not own:
            return self.controller
        with located("the controller"):
            return self._wired(self._realisation(frozenset(own)), field, lambda formula: evaluate(formula, own))

    def written_in(self, names: Collection[str] = ()) -> Realisation | TransferMatrix:
        """Return the system with these parameters as the only symbols. By default its entries are all numbers."""
        assert self.system is not None
        meanings: dict[str, Expression] = {}
        for name in self.names:
            if name in names:
                continue
            if name not in self.definitions:
                raise InputError(f"the controller has the symbol {quoted(name)}, which has no value")
            meaning = self.definitions[name].substituted(meanings)
            meanings[name] = Expression.number(self.nominal[name]) if meaning.names.isdisjoint(names) else meaning

        def written_out(entry: Entry) -> Entry:
            if not isinstance(entry, Expression):
                return entry
            formula = entry.substituted(meanings)
            return formula.rational_value({})[0] if formula.names.isdisjoint(names) else formula

        return self.system.mapped(written_out)

    def _realisation(self, names: frozenset[str]) -> Realisation:
        assert self.wiring is not None
        if names not in self._realisations:
            self._realisations[names] = self.written_in(names).realised(self.wiring.discrete)
        return self._realisations[names]

    def _wired(self, system: Realisation, field: Field, value_of: Callable[[Expression], Scalar]) -> LinearController:
        wiring, order, (m, width) = self.wiring, len(system.A), system.shape
        assert wiring is not None

        def matrix(table: Table, ncols: int) -> Matrix:
            return field.from_rows(
                [[value_of(x) if isinstance(x, Expression) else x for x in row] for row in table], ncols
            )

        controller = LinearController.of_matrices(
            matrix(system.A, order),
            matrix(system.B, width) @ wiring.reads,
            matrix(system.C, order),
            matrix(system.D, width) @ wiring.reads + wiring.direct,
            QQ.zeros(order, m),
            QQ.zeros(order, wiring.plant_order),
            wiring.signals,
        )
        E = matrix(system.E, width) @ wiring.reads if system.E else None
        return replace(controller, E=E, is_compensator=wiring.is_compensator)


def _not_a_formula(formula: Expression) -> Scalar:
    raise AssertionError(f"{formula} is left where every parameter has its value")
