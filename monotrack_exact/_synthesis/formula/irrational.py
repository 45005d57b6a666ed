"""Makes a plant's entries rational functions, by giving each irrational part of them a parameter of its own."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import chain

from flint import fmpq

from ..._algebra.functions.expression import Expression, NotRational, Step
from ..._algebra.functions.formula_field import Swell, names_in
from ..._algebra.functions.parts import Call, rounded_parts
from ..._algebra.functions.rational_functions import RationalFunction, RationalFunctions
from ..._algebra.linear.matrix import Scalar
from ..._algebra.linear.rational import QQ
from ..._errors import located, notice
from ..._limits import ROUNDED_DIGITS
from ..._plant.model import Model, Place, describe
from .parameters import signature, system_with
from .records import fresh

MAX_PARTS = 100


class Lifting:
    """The `parts` of the entries that depend on a parameter which is not `held`. Equal parts share one name.

    If there are any, every other irrational number is a part too, so that no π stands beside a rounded one.
    """

    def __init__(self, model: Model, held: Collection[str] = (), taken: Collection[str] = ()) -> None:
        self.original = model
        self._symbols = tuple(name for name in model.symbols if name not in held)
        self._names = [fresh(f"c{k + 1}", {*model.definitions, *taken}) for k in range(MAX_PARTS)]
        self._field = RationalFunctions((*self._symbols, *self._names))
        self._lift((), {})
        if self.parts:
            others = model.definitions.keys() - {*self._symbols, *held}
            self._lift([name for name in others if model.value_of(model.definitions[name])[1]], model.rounded_entries)

    def _lift(self, parameters: Collection[str], entries: Mapping[Place, Expression]) -> None:
        """Rewrite these parameters and entries, and whatever depends on them or on a symbol."""
        model, self.parts, self._definitions = self.original, list[Call](), dict[str, Expression]()
        self._known: dict[str, Scalar] = {**model.nominal, **{x: self._field.symbol(x) for x in self._symbols}}
        changed, wanted = set(self._symbols), {name for formula in model.formulas.values() for name in formula.names}
        for name, definition in reversed(list(model.definitions.items())):
            if name in wanted:
                wanted |= definition.names
        for name, definition in model.definitions.items():
            if name in wanted and (definition.names & changed or name in parameters):
                with located(f"parameter {name}"):
                    self._definitions[name] = self.rational(definition)
                    self._known[name] = self._definitions[name].evaluate(self._known)
                changed.add(name)
        self._formulas = {}
        for place, entry in {**model.formulas, **entries}.items():
            if entry.names & changed or place in entries:
                with located(describe(place)):
                    self._formulas[place] = self.rational(entry)

    def rational(self, expression: Expression, extend: bool = True) -> Expression:
        """Replace the irrational parts by names. Unless `extend`, those that the plant does not have stay."""

        def named(step: Step, operands: list[list[Step]]) -> Sequence[Step] | None:
            kind, item = step
            if kind == "call" or item == "^" or (item == "pi" and item not in self._known):
                whole = Expression((*chain.from_iterable(operands), step))
                with suppress(NotRational):
                    return self._named(whole, [Expression(tuple(steps)) for steps in operands], extend).steps
            return None

        return expression.rewritten(named)

    def _named(self, whole: Expression, operands: list[Expression], extend: bool) -> Expression:
        """Return a call or a power in terms of named parts, or as it stands if it is rational."""

        def part(function: str, *arguments: Scalar) -> Expression:
            key = function, tuple(map(self._field, arguments))
            name = next((known.name for known in self.parts if (known.function, known.arguments) == key), None)
            if name is None:
                if not extend:
                    raise NotRational
                if len(self.parts) == MAX_PARTS:
                    raise Swell
                name = self._names[len(self.parts)]
                self.parts.append(Call(name, *key))
                self._known[name] = self._field.symbol(name)
            return Expression.name(name)

        if not whole.names <= {*self._known, "pi"}:
            return whole
        with suppress(NotRational):
            whole.evaluate(self._known)
            return whole
        function, arguments = str(whole.steps[-1][1]), [operand.evaluate(self._known) for operand in operands]
        if function == "log10":  # SymPy has no such function
            return part("log", *arguments).combined("/", part("log", 10))
        if function == "tan":  # for the condition that it is finite
            part("cos", *arguments)
        if function != "^":
            return part(function, *arguments)
        base, exponent = arguments
        if not isinstance(exponent, fmpq):
            return part("pow", base, exponent)
        root = part("sqrt", base) if exponent.q == 2 else part("pow", base, fmpq(1, exponent.q))
        return root.combined("^", Expression.number(fmpq(exponent.p)))

    @cached_property
    def model(self) -> Model:
        return self.at({})

    def at(self, values: Mapping[str, fmpq]) -> Model:
        """The plant with its parts as parameters, each rounded once, so that entries keep the relations among them."""
        model, values = self.original, {x: values.get(x, self.original.nominal[x]) for x in self._symbols}
        if not self.parts:
            return model
        numbers = values | rounded_parts(values, self.parts)
        definitions = {name: Expression.number(x) for name, x in (model.nominal | numbers).items()}
        definitions = {k: x for k, x in definitions.items() if k not in self._definitions} | self._definitions
        fixed = frozenset(definitions).difference(numbers)
        lifted = replace(model, definitions=definitions, formulas=self._formulas, fixed=fixed, origin=None)
        return replace(lifted, system=system_with(lifted, numbers, QQ))

    def calls(self, field: RationalFunctions) -> list[Call]:
        """The parts, with their arguments in a field that has their symbols."""
        images = [(field.symbol(x) if x in field.names else field(0)).numerator for x in self._field.names]

        def moved(x: RationalFunction) -> RationalFunction:
            return field.quotient(*(part.compose(*images, ctx=field.ring) for part in (x.numerator, x.denominator)))

        return [replace(part, arguments=tuple(map(moved, part.arguments))) for part in self.parts]

    def sources(self, names: Collection[str]) -> frozenset[str]:
        """The plant's own parameters behind some symbols."""
        found = set(names)
        for part in reversed(self.parts):
            if part.name in found:
                found.update(name for argument in part.arguments for name in names_in(argument))
        return frozenset(found).intersection(self._symbols)


def without_parameters(lifted: Model) -> Model:
    """Hand a user the plant of a `Lifting`, which is not quite the one that `design` takes."""
    notice(f"Each irrational part of an entry is rounded to {ROUNDED_DIGITS} digits, alike in the plant and the gain.")
    return replace(lifted, definitions={}, formulas={}, fixed=frozenset())


def with_usable_angles(model: Model) -> Model:
    """A formula knows an angle such as π/2 only rounded. Fix those if that changes the structure or a coefficient."""
    if not model.rests_on_angles:
        return model
    with suppress(Swell):
        lifting = Lifting(model)
        structures = (x.structure for x in (model, lifting.model))
        alike = len({(signature(x), x.can_track, x.visible_modes) for x in structures}) == 1
        if alike and all(lifting.sources([x.name]) for x in lifting.parts if x.function in ("sin", "cos", "tan")):
            return model
    return model.with_angles_fixed()
