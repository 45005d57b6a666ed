"""A worked request carried over to the plant's parameters: its route, and the formula of which it is one value."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from flint import fmpq

from ..._algebra.functions.formula_field import names_in
from ..._algebra.functions.inequalities import Condition
from ..._algebra.functions.rational_functions import RationalFunction
from ..._algebra.linear.matrix import Matrix, Scalar
from ..._geometry.structure import Structure
from ..._plant.model import Model
from ..counts import fewest_counts
from ..design import Bounds, plan_for
from ..formula.derive import derive
from ..formula.records import Expanded, ProvedFormula, Request, fresh
from ..formula.scope import SymbolScope
from ..hidden_gain import Poles
from ..obstruction import Obstructed
from ..rates import default_rate
from .in_parameters import SymbolicRoute, symbolic_route
from .worked import Worked, work_through


@dataclass(frozen=True, eq=False)
class WorkedInParameters:
    """The route is in `rate_names`, one for each output. There is no `formula` if the plant cannot track.

    `numbers` are the values that were asked for, of some of the formula's rates.
    """

    route: SymbolicRoute
    scope: SymbolScope
    rate_names: Sequence[str]
    formula: ProvedFormula | None
    numbers: Mapping[str, fmpq]

    def at_numbers(self, value: Scalar) -> Scalar:
        """Return one of the formula's functions with the `numbers` for their rates."""
        if not isinstance(value, RationalFunction):
            return value
        field = value.field
        point: dict[str | int, fmpq] = {field.names.index(name): x for name, x in self.numbers.items()}
        return field.quotient(value.numerator.subs(point), value.denominator.subs(point))

    def conditions_at_numbers(self) -> list[Condition]:
        """Return what the formula's excluded factors ask, once some of their rates are `numbers`."""
        if not (self.numbers and self.formula):
            return []
        return [Condition(factor, "!=") for factor in map(self.at_numbers, self.formula.excluded) if names_in(factor)]

    def gains_at_numbers(self) -> list[Matrix]:
        """Return F and G with the `numbers`, or nothing if there are none or the gain is a product."""
        if not (self.numbers and self.formula and isinstance(self.formula.gain, Expanded)):
            return []
        gains = self.formula.gain.F, self.formula.gain.G
        return [gain.field.matrix(*gain.shape, map(self.at_numbers, gain.entries())) for gain in gains]


def with_counts(structure: Structure, worked: Worked, asked: Sequence[int] | None, poles: Poles | None) -> Worked:
    """Return a request that left its rates open, worked through with the counts of modes that were `asked` for.

    If there are none, or they are too few, a "no" goes on with the fewest modes in all. A numerical design may take
    more to keep its gain rational, but that makes a formula longer.
    """

    def within(counts: Sequence[int]) -> Worked:
        slowest = (default_rate(structure.system.discrete),) * structure.system.p
        return work_through(structure, plan_for(structure, Bounds(slowest, tuple(counts))).rates, poles)

    if worked.obstruction is None:
        return worked
    if asked is not None:
        with suppress(Obstructed):
            return within(asked)
    return replace(worked, solution=within(fewest_counts(structure)).solution)


def work_in_parameters(
    model: Model, request: Request | None, rates: Sequence[Sequence[fmpq]] = ()
) -> WorkedInParameters:
    """Return the route, and the formula for the request, if any. `rates` has an output's numbers, or none."""
    formula = None if request is None else derive(model, request)
    names = [fresh(f"lambda{j + 1}", model.definitions) for j in range(model.system.p)]
    numbers: dict[str, fmpq] = {}
    if formula is not None:
        modes = formula.symbols.modes
        if all(len(own) == 1 for own in modes):
            names = [own[0] for own in modes]
        for own, values in zip(modes, rates, strict=False):
            numbers |= dict(zip(own, values, strict=False))
    return WorkedInParameters(*symbolic_route(model, names), names, formula, numbers)
