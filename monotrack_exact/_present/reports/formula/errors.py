"""A formula's errors and monotonic regions, for a start and a reference that may be symbols. It needs SymPy."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import sympy

from ...._algebra import symbolic
from ...._algebra.linear.matrix import Matrix
from ...._algebra.symbolic import Sympy
from ...._geometry.kernels import lowest_terms
from ...._plant.model import Model
from ...._synthesis.formula.errors import OutputError, entry_names, in_initial_values, output_errors
from ...._synthesis.formula.records import ProvedFormula, fresh
from ... import notation
from ...document import Document, Equation, Heading, Math, Paragraph
from ...notation import symbolic_notation
from .expressions import Expressions

_AT_LEAST = Math(" ≥ 0", r" \ge 0")


class MonotonicRegion(NamedTuple):
    """An output's error is monotonic where `condition` holds. If the region is `exact`, it is so nowhere else."""

    condition: Sympy
    exact: bool


@dataclass(frozen=True, eq=False)
class FormulaErrors:
    """Without a `start` or a `reference`, these are symbols. Irrational parts still have their names."""

    model: Model
    formula: ProvedFormula
    start: Sequence[Sympy] | None = None
    reference: Sequence[Sympy] | None = None

    @cached_property
    def _outputs(self) -> list[OutputError]:
        return output_errors(self.model, self.formula)

    @cached_property
    def time(self) -> Sympy:
        return sympy.Symbol(fresh("t", self.formula.names))

    @cached_property
    def step(self) -> list[Sympy]:
        """The entries of (x0; r). Their symbols are named after the signals, where those names are plain words."""
        states, outputs = _plain_names(self.model.states, "x"), _plain_names(self.model.outputs, "y")
        references = [f"r_{name}" for name in outputs] if len(outputs) > 1 else ["r"]
        taken, symbols = set(self.formula.names), []
        for name in (*(f"{state}_0" for state in states), *references):
            symbols.append(sympy.Symbol(fresh(name, taken)))
            taken.add(symbols[-1].name)
        start = symbols[: len(states)] if self.start is None else self.start
        return [*start, *(symbols[len(states) :] if self.reference is None else self.reference)]

    def errors(self) -> list[Sympy]:
        return [self._error(output, self.step) for output in self._outputs]

    def regions(self) -> list[MonotonicRegion]:
        regions = []
        for output in self._outputs:
            slopes = _slopes(output, self.step)
            if len(slopes) <= 1:
                condition = sympy.true
            elif len(slopes) == 2:
                condition = slopes[0] * slopes[1] >= 0
            else:
                condition = sympy.And(*(x >= 0 for x in slopes)) | sympy.And(*(x <= 0 for x in slopes))
            regions.append(MonotonicRegion(condition, exact=len(slopes) <= 2))
        return regions

    def _error(self, output: OutputError, vector: Sequence[Sympy]) -> Sympy:
        weights = _applied(output.weights, vector)
        return sympy.Add(*(weight * mode for weight, mode in zip(weights, self._modes(output), strict=True)))

    def _modes(self, output: OutputError) -> list[Sympy]:
        """Return the function of time that goes with each rate."""
        modes, t = [], self.time
        for i, name in enumerate(output.rates):
            rate, k = sympy.Symbol(name), output.rates[:i].count(name)
            if self.model.system.discrete:
                mode = sympy.Mul(*(t - j for j in range(k))) * rate ** (t - k)
            else:
                mode = t**k * sympy.exp(rate * t)
            modes.append(mode / sympy.factorial(k))
        return modes

    def document(self) -> Document:
        """Return a passage for each output. It follows the formula's report, which has defined the named zeros."""
        start, reference = (
            notation.separated(list(map(self._math, part)))
            for part in (self.step[: self.model.system.n], self.step[self.model.system.n :])
        )
        opening = ["The error is the output less its reference. The state starts at (", *start]
        document: Document = [Paragraph([*opening, "), and the reference is (", *reference, ")."])]
        if entries := entry_names(self.model, self.formula):
            first = symbolic_notation.symbol(entries[0])
            document.append(Paragraph([first, " and the like are the entries of F and G, by row and column."]))
        for name, output in zip(self.model.outputs, self._outputs, strict=True):
            document += self._passage(name, output)
        return document

    def _passage(self, name: str, output: OutputError) -> Document:
        """Give the error in terms of its initial values, which is short, and those in terms of the step."""
        initial, count = _applied(output.initial, self.step), len(output.rates)
        if count == 0:
            return [Paragraph(f"The error of {name} is 0 from the start.")]
        if count == 1:
            error = Equation(self._math(self._error(output, self.step)))
            return [Paragraph(f"The error of {name} is monotonic from every start:"), error]
        values, weights = self._numbered("e", range(count)), self._numbered("w", range(1, count + 1))
        general = in_initial_values(output.rates, self.model.system.dc)
        total = sympy.Add(*(weight * mode for weight, mode in zip(weights, self._modes(output), strict=True)))
        if self.model.system.discrete:
            opening = f"The first {count} samples of the error of {name} are"
        else:
            opening = f"At the start, the error of {name} and its derivatives, in order, are"
        apart = "While the rates are distinct, the" if len(set(output.rates)) > 1 else "The"
        return [
            Paragraph(opening),
            *self._equations(values, initial),
            Paragraph([f"{apart} error is therefore ", self._math(total), ", with"]),
            *self._equations(weights, _applied(general.weights, values)),
            *_region(_slopes(general, values)),
        ]

    def _numbered(self, letter: str, numbers: range) -> list[Sympy]:
        taken = {*self.formula.names, *map(str, sympy.Tuple(*self.step).free_symbols)}
        return [sympy.Symbol(fresh(f"{letter}{k}", taken)) for k in numbers]

    def _equations(self, symbols: Sequence[Sympy], values: Sequence[Sympy]) -> Document:
        pairs = zip(symbols, values, strict=True)
        return [Equation(notation.joined(self._math(symbol), " = ", self._math(value))) for symbol, value in pairs]

    def _math(self, value: Sympy) -> Math:
        """Write the irrational parts of entries out, and leave the zeros their names."""
        expressions = Expressions(self.formula.names, self.formula.calls, self.model.nominal)
        return symbolic_notation.expression(expressions.written_out(value))

    def section(self) -> Document:
        return [Heading("Errors"), *self.document()]

    def data(self, expressions: Expressions) -> dict[str, Any]:
        """Return the JSON keys, with every irrational part written out."""
        source, n = symbolic_notation.source, self.model.system.n
        return {
            "time": source(self.time),
            "x0": list(map(source, self.step[:n])),
            "reference": list(map(source, self.step[n:])),
            "errors": [source(expressions.written_out(error)) for error in self.errors()],
            "regions": [
                {"condition": source(expressions.written_out(condition)), "exact": exact}
                for condition, exact in self.regions()
            ],
        }


def _applied(matrix: Matrix, vector: Sequence[Sympy]) -> list[Sympy]:
    """Return matrix · vector. In each entry, the factor that its terms share stands in front."""
    entries = []
    for i in range(matrix.nrows):
        used = [j for j in range(matrix.ncols) if matrix[i, j] and vector[j] != 0]
        if not used:
            entries.append(sympy.S.Zero)
            continue
        coprime = lowest_terms(matrix.row(i).columns(used)).entries()
        terms = (symbolic.expression(c) * vector[j] for j, c in zip(used, coprime, strict=True))
        entries.append(symbolic.expression(matrix[i, used[0]] / coprime[0]) * sympy.Add(*terms))
    return entries


def _slopes(output: OutputError, vector: Sequence[Sympy]) -> list[Sympy]:
    """Return what must share a sign. With two modes that is necessary too, once the faster rate comes first."""
    slopes = _applied(output.slopes, vector)
    if len(slopes) == 2:
        first, second = _applied(output.initial, vector)
        slopes[1] = sympy.Min(*map(sympy.Symbol, output.rates)) * first - second
    return slopes


def _region(slopes: Sequence[Sympy]) -> Document:
    math = symbolic_notation.expression
    if len(slopes) == 2:
        product = notation.joined(math(slopes[0] * slopes[1]), _AT_LEAST)
        return [Paragraph("It is monotonic exactly where"), Equation(product)]
    return [
        Paragraph("It is monotonic where the following are all at least 0, or all at most 0."),
        *(Equation(math(slope)) for slope in slopes),
        Paragraph("That is sufficient, not necessary. It covers most when the rates are in order, the fastest first."),
    ]


def _plain_names(names: Sequence[str], letter: str) -> Sequence[str]:
    if all(name.isidentifier() for name in names):
        return names
    return [f"{letter}{k + 1}" for k in range(len(names))]
