"""A plant as its user described it: the system, the names of its signals, and its parameters."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

from flint import fmpq, fmpq_poly

from .._algebra.functions.angles import Multiple, with_exact_angles
from .._algebra.functions.expression import Expression
from .._algebra.linear.matrix import Field, Matrix, Scalar, vstack
from .._algebra.linear.rational import QQ
from .._algebra.numbers.decimals import quantity_text
from .._errors import InputError, located, notice
from .._geometry.spectrum import Mode, Spectrum
from .._geometry.structure import Structure
from .._geometry.system import System
from .._limits import ROUNDED_DIGITS
from .._wording import listed, quoted
from .channels import Channels
from .dead_time import DeadTime, DelayState
from .hold import Hold
from .lifting import Entry
from .operating_point import Linearisation, OperatingPoint
from .sampled_structure import SampledStructure

Place: TypeAlias = tuple[str, int, int]
"""A matrix's letter, a row and a column, from 0. A delay has its key for the letter, and its output and its input."""

_BY_OUTPUT = ("C", "D", "output_delay", "channel_delay")
_BY_INPUT = ("B", "D", "input_delay", "channel_delay")
_MOST_ROUNDED_NAMED = 5
"""A notice names this many of the values that were rounded, and counts the rest."""


@dataclass(frozen=True)
class Origin:
    """The continuous `plant` that a model was sampled from. A and B are rounded to `digits`, or exact if None."""

    plant: Model
    period: fmpq
    digits: int | None

    @cached_property
    def hold(self) -> Hold:
        return Hold(self.plant.system, self.period, self.plant.nominal_dead_time)


@dataclass(frozen=True)
class Model:
    """A plant with everything that its user said about it.

    Attributes
    ----------
    system
        The rational matrices, with every parameter at its nominal value.
    period
        The sampling period of a discrete plant, if it is known.
    definitions
        The parameters, each in terms of earlier ones only.
    formulas
        The entries that mention a parameter.
    fixed
        The parameters that the user has set. They are numbers even in formulas.
    origin
        The continuous plant behind a sampled one.
    exact_angles
        If False, the cosine of a parameter π/2 is that of its rounded value. Some saved designs were proved for that.
    constants
        The entries, such as 1/π, that were typed as formulas with no parameter.
    cancelled
        The coefficients, constant term first, of the factor that a transfer function lost in its realisation.
    user_symbols
        The SymPy symbols in which the plant was written, by name.
    read_from
        Where in its file the plant was found, such as "sys on line 7".
    settings
        All that the user set in the plant's script, whether or not it stayed a parameter. A compensator follows it too.
    delays
        The dead time that `system` leaves out. Such a model must be sampled or approximated before it is analysed.
    delay_states
        The last states of a discrete plant, which hold its dead time exactly.
    pade_order
        The order of the approximation that has replaced a continuous plant's dead time, or 0.
    with_delays
        The plant as it was before its dead time became states, other than by sampling.
    linearisation
        The point from which the signals are deviations.
    """

    system: System
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    period: fmpq | None = None
    name: str = ""
    source: str = ""
    definitions: Mapping[str, Expression] = field(default_factory=dict, hash=False)
    formulas: Mapping[Place, Expression] = field(default_factory=dict, hash=False)
    fixed: frozenset[str] = frozenset()
    origin: Origin | None = field(default=None, compare=False)
    exact_angles: bool = field(default=True, compare=False)
    constants: Mapping[Place, Expression] = field(default_factory=dict, compare=False)
    cancelled: tuple[fmpq, ...] = field(default=(), compare=False)
    time_unit: str = field(default="", compare=False)
    user_symbols: Mapping[str, object] = field(default_factory=dict, compare=False)
    read_from: str = field(default="", compare=False)
    settings: Mapping[str, object] = field(default_factory=dict, compare=False)
    delays: Mapping[Place, Expression] = field(default_factory=dict, hash=False)
    delay_states: tuple[DelayState, ...] = ()
    pade_order: int = 0
    with_delays: Model | None = field(default=None, compare=False)
    linearisation: Linearisation | None = field(default=None, hash=False)

    @cached_property
    def structure(self) -> Structure:
        if self.origin and self.origin.digits:
            continuous, digits = self.origin.plant.structure, self.origin.digits
            return SampledStructure(self.system, continuous=continuous, digits=digits, delayed=bool(self.delay_states))
        return Structure(self.system)

    @property
    def is_sampled(self) -> bool:
        return self.origin is not None

    @property
    def rounded_digits(self) -> int | None:
        """The digits to which sampling rounded A and B, or None if the matrices are the user's own or are exact."""
        return self.origin.digits if self.origin else None

    @property
    def as_given(self) -> Model:
        """The plant before any sampling, which has the parameters."""
        return self.origin.plant if self.origin else self

    @property
    def steady_system(self) -> System:
        """A system on the same states with exactly the equilibria and unstable modes that rounding may have moved."""
        return self.origin.hold.steady_system if self.origin else self.system

    # Dead time

    @property
    def has_dead_time(self) -> bool:
        """Whether there is dead time that `system` leaves out. A delay of 0 counts if its parameter is still free."""
        return any(self.value_of(delay)[0] or self._free_names([delay]) for delay in self.delays.values())

    @cached_property
    def dead_time(self) -> DeadTime | None:
        """The `delays` as Expressions, at taps and outputs."""
        return self.channels.dead_time() if self.delays else None

    @property
    def nominal_dead_time(self) -> DeadTime | None:
        return self.dead_time and self.dead_time.mapped(lambda delay: self.value_of(delay)[0])

    @property
    def channels(self) -> Channels:
        return Channels(self.system, self.delays, lambda place: place in self.formulas or bool(self.entry(place)))

    @property
    def own_order(self) -> int:
        """The number of states before the delay states."""
        return self.system.n - len(self.delay_states)

    @property
    def undelayed_order(self) -> int:
        """The number of states before those that hold or approximate dead time, as far as that is known."""
        given = self.as_given
        return given.with_delays.system.n if given.with_delays else self.own_order

    def start_from(self, x: Matrix) -> Matrix:
        """Return the whole state for a start of the plant's own states, with past inputs 0 and past outputs C x."""
        if not self.delay_states:
            return x
        own, A, past = range(self.own_order), self.system.A, []
        newest = {
            state.signal: state.position for state in self.delay_states if state.kind == "output" and state.age == 1
        }
        for state in self.delay_states:
            if state.kind == "input":
                past.append(fmpq(0))
            else:
                row = self.origin.plant.system.C.row(state.signal) if self.origin else A.row(newest[state.signal])
                past.append((row.columns(own) @ x)[0, 0])
        return vstack(x, QQ.matrix(len(past), 1, past))

    def with_states_added(self, system: System, names: Sequence[str], at_rest: Sequence[Expression]) -> Model:
        """Return the model whose dead time has become the last states of this `system`.

        The states get these `names`, made distinct. `at_rest` are their operating values, if there is such a point.
        """
        states = dict.fromkeys(self.states)
        for name in names:
            while name in states:
                name += "'"
            states[name] = None
        linearisation = self.linearisation and replace(self.linearisation, x=(*self.linearisation.x, *at_rest))
        return replace(self, system=system, states=tuple(states), delays={}, linearisation=linearisation)

    # Parameters and operating points

    @cached_property
    def operating_point(self) -> OperatingPoint | None:
        """The nominal point from which the signals are deviations, if the plant was linearised."""
        if self.linearisation is None:
            return None
        parts = self.linearisation.x, self.linearisation.u, self.linearisation.y
        return OperatingPoint(*(QQ.matrix(len(part), 1, [self.value_of(x)[0] for x in part]) for part in parts))

    def table(self, letter: str) -> list[list[Entry]]:
        """Return the rows of A, B, C or D, with its formulas in their places."""
        rows: list[list[Entry]] = getattr(self.system, letter).tolist()
        for (own, i, j), formula in {**self.rounded_entries, **self.formulas}.items():
            if own == letter:
                rows[i][j] = formula
        return rows

    def with_tables(self, tables: Mapping[str, Sequence[Sequence[Entry]]]) -> Model:
        """Return the model with these rows for A, B, C and D, at the nominal values. Names are left as they are."""
        entries: dict[Place, Expression] = {}
        matrices = []
        for letter in "ABCD":
            rows = tables[letter]
            matrices.append(QQ.from_rows([[x if isinstance(x, fmpq) else 0 for x in row] for row in rows]))
            for i, row in enumerate(rows):
                entries |= {(letter, i, j): x for j, x in enumerate(row) if isinstance(x, Expression)}
        A, B, C, D = matrices
        formulas = {place: x for place, x in entries.items() if not x.names.isdisjoint(self.definitions)}
        constants = {place: x for place, x in entries.items() if place not in formulas}
        model = replace(self, system=System(A, B, C, D, self.system.discrete), formulas=formulas, constants=constants)
        return model.evaluated(entries)

    @cached_property
    def cancelled_unstable_poles(self) -> tuple[Mode, ...]:
        """The unstable poles of the user's transfer function that zeros cancelled, so that no state has them."""
        given = self.as_given
        return Spectrum(fmpq_poly(list(given.cancelled or [1])), given.system.region).unstable

    @cached_property
    def nominal(self) -> dict[str, fmpq]:
        return self._nominal.values

    @cached_property
    def _nominal(self) -> Nominal:
        return Nominal.of(self.definitions, self.exact_angles)

    def value_of(self, expression: Expression) -> tuple[fmpq, bool]:
        """Return the nominal value that an entry with this formula has, and whether it had to be rounded."""
        return self._nominal.value_of(expression)

    @cached_property
    def rounded_entries(self) -> dict[Place, Expression]:
        """The formulas of which `system` holds only a rounded value."""
        rounded = {}
        for place, formula in {**self.constants, **self.formulas}.items():
            value, is_rounded = self.value_of(formula)
            if is_rounded and value == self.entry(place):
                rounded[place] = formula
        return rounded

    def entry(self, place: Place) -> fmpq:
        """Return the nominal value of one entry of A, B, C or D."""
        letter, row, column = place
        return fmpq(getattr(self.system, letter)[row, column])

    @property
    def rests_on_angles(self) -> bool:
        """Whether `exact_angles` makes a difference to any value."""
        formulas = (*self.definitions.values(), *self.formulas.values())
        if not any(formula.has_calls for formula in formulas):
            return False
        try:
            other = Nominal.of(self.definitions, not self.exact_angles)
            return any(other.value_of(formula)[0] != self.value_of(formula)[0] for formula in formulas)
        except InputError:  # such as the tangent of a right angle, which has a value only once it is rounded
            return True

    @property
    def symbols(self) -> tuple[str, ...]:
        """The parameters that a formula keeps: those that entries depend on, if neither derived nor set."""
        return self._free_names([*self.formulas.values(), *self.delays.values()])

    def _free_names(self, formulas: Iterable[Expression]) -> tuple[str, ...]:
        used = {name for formula in formulas for name in formula.names}
        for name, definition in reversed(list(self.definitions.items())):
            if name in used:
                used |= definition.names
        independent = (name for name, value in self.definitions.items() if value.names.isdisjoint(self.definitions))
        return tuple(name for name in independent if name in used and name not in self.fixed)

    def with_values(self, values: Mapping[str, fmpq | Expression]) -> Model:
        """Fix some parameters at new values. Those derived from them follow."""
        for name in values:
            if name not in self.definitions:
                raise InputError(f"the plant has no parameter {quoted(name)}; it has {listed(self.definitions)}")
        given = {name: x if isinstance(x, Expression) else Expression.number(x) for name, x in values.items()}
        definitions = {**self.definitions, **given}
        return replace(self, definitions=definitions, fixed=self.fixed.union(values)).evaluated(self.formulas)

    def with_angles_fixed(self) -> Model:
        """Put in each sine, cosine or tangent that only an exact angle gives, and fix the parameters behind it.

        This is for work that knows a parameter only by its rounded value, as a formula does.
        """
        known = self._nominal.multiples
        if known is None or not self.rests_on_angles:
            return self
        in_angles: set[str] = set()

        def exact(formula: Expression) -> Expression:
            result, _ = with_exact_angles(formula, known)
            removed_steps = Counter(formula.steps) - Counter(result.steps)
            in_angles.update(str(item) for kind, item in removed_steps if kind == "name")
            return result

        definitions = {name: exact(definition) for name, definition in self.definitions.items()}
        formulas = {place: exact(formula) for place, formula in self.formulas.items()}
        for name, definition in reversed(list(self.definitions.items())):
            if name in in_angles:
                in_angles.update(definition.names)
        held = [name for name in self.symbols if name in in_angles]
        if held:
            notice(f"The angles have special values, such as π/2, so these parameters are fixed: {listed(held)}.")
        formulas = {place: formula for place, formula in formulas.items() if not formula.names.isdisjoint(definitions)}
        return replace(self, definitions=definitions, formulas=formulas, fixed=self.fixed.union(held))

    def evaluated(self, entries: Mapping[Place, Expression]) -> Model:
        """Put the nominal value of each of `entries` in its place, with one notice for whatever had to be rounded."""
        values, rounded = {}, [*self._nominal.rounded]
        for place, entry in {**entries, **self.delays}.items():
            with located(describe(place)):
                values[place], inexact = self.value_of(entry)
                if place in self.delays and values[place] < 0:
                    raise InputError(f"{quantity_text(values[place])} is negative, and a delay cannot be")
            if inexact:
                rounded.append(describe(place))
        if rounded:
            named = "; ".join(rounded[:_MOST_ROUNDED_NAMED])
            if len(rounded) > _MOST_ROUNDED_NAMED:
                named += f" and {len(rounded) - _MOST_ROUNDED_NAMED} more"
            notice(f"Not rational, so rounded to {ROUNDED_DIGITS} significant digits: {named}.")
        return replace(self, system=self.with_entries(values, QQ))

    def system_at(self, values: Mapping[str, Scalar], over: Field) -> System:
        """Return the system with some parameters at these elements of a field. May raise NotRational."""
        known, moved = {**self.nominal, **values}, set(values)
        for name, definition in self.definitions.items():
            if name not in values and definition.names & moved:
                known[name] = definition.evaluate(known)
                moved.add(name)
        entries = {place: entry.evaluate(known) for place, entry in self.formulas.items() if entry.names & moved}
        return self.with_entries(entries, over)

    def with_entries(self, values: Mapping[Place, Scalar], over: Field) -> System:
        """Return the system over a field, with some entries replaced by elements of that field."""

        def updated(letter: str) -> Matrix:
            matrix: Matrix = getattr(self.system, letter)
            changes = {i * matrix.ncols + j: value for (name, i, j), value in values.items() if name == letter}
            if not changes:
                return matrix.over(over)
            return over.matrix(*matrix.shape, [changes.get(k, x) for k, x in enumerate(matrix.entries())])

        return System(updated("A"), updated("B"), updated("C"), updated("D"), self.system.discrete)

    def selected(self, outputs: Sequence[int], inputs: Sequence[int]) -> Model:
        """Keep only these outputs and inputs, in this order.

        Every state stays. If a delayed signal is dropped or moved, the delay states become ordinary ones, and sampling
        the continuous plant would no longer give this one, so the origin is lost.
        """
        stay = {("input", j) for position, j in enumerate(inputs) if position == j}
        stay |= {("output", i) for position, i in enumerate(outputs) if position == i}
        keeps_chains = all((state.kind, state.signal) in stay for state in self.delay_states)
        delay_states = self.delay_states if keeps_chains else ()
        origin = self.origin and replace(self.origin, plant=self.origin.plant.selected(outputs, inputs))
        if origin and self.delay_states and origin.hold.delay_states != self.delay_states:
            origin = None

        def moved(entries: Mapping[Place, Expression]) -> dict[Place, Expression]:
            kept = {}
            for (letter, i, j), entry in entries.items():
                rows = outputs if letter in _BY_OUTPUT else range(self.system.n)
                columns = inputs if letter in _BY_INPUT else range(self.system.n)
                if i in rows and j in columns:
                    kept[letter, rows.index(i), columns.index(j)] = entry
            return kept

        return replace(
            self,
            system=self.system.with_outputs(outputs).with_inputs(inputs),
            outputs=tuple(self.outputs[i] for i in outputs),
            inputs=tuple(self.inputs[j] for j in inputs),
            formulas=moved(self.formulas),
            constants=moved(self.constants),
            origin=origin,
            delays=moved(self.delays),
            delay_states=delay_states,
            with_delays=None,
            linearisation=self.linearisation and self.linearisation.selected(outputs, inputs),
        )

    def with_time_base(self, discrete: bool, period: fmpq | None) -> Model:
        """Declare what the matrices mean. Nothing is sampled."""
        return replace(self, system=replace(self.system, discrete=discrete), period=period, origin=None)


def describe(place: Place) -> str:
    """Return the place as a message names it, counting from 1."""
    letter, row, column = place
    if letter in ("input_delay", "output_delay"):
        return f"{letter}, entry {max(row, column) + 1}"
    return f"{letter}, row {row + 1}, column {column + 1}"


@dataclass
class Nominal:
    """The value of each parameter, and descriptions of those that had to be `rounded`.

    `multiples` tells which parameters are rational multiples of π. It is None if angles are rounded like other numbers.
    """

    values: dict[str, fmpq]
    rounded: list[str]
    multiples: dict[str, Multiple | None] | None

    @staticmethod
    def of(definitions: Mapping[str, Expression], exact_angles: bool = True) -> Nominal:
        nominal = Nominal({}, [], {} if exact_angles else None)
        for name, definition in definitions.items():
            with located(f"parameter {name}"):
                if nominal.multiples is not None:
                    definition, nominal.multiples[name] = with_exact_angles(definition, nominal.multiples)
                nominal.values[name], inexact = definition.rational_value(nominal.values)
            if inexact:
                nominal.rounded.append(f"parameter {name}")
        return nominal

    def value_of(self, expression: Expression) -> tuple[fmpq, bool]:
        """Return the value of an expression in the parameters, and whether it had to be rounded."""
        if self.multiples is not None:
            expression = with_exact_angles(expression, self.multiples)[0]
        return expression.rational_value(self.values)
