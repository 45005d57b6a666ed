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
from ...._synthesis.formula.errors import OutputError, entry_names, output_errors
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
        return [sympy.Add(*(weight * mode for weight, mode in self._terms(output))) for output in self._outputs]

    def regions(self) -> list[MonotonicRegion]:
        regions = []
        for output in self._outputs:
            slopes = self._slopes(output)
            if len(slopes) <= 1:
                condition = sympy.true
            elif len(slopes) == 2:
                condition = slopes[0] * slopes[1] >= 0
            else:
                condition = sympy.And(*(x >= 0 for x in slopes)) | sympy.And(*(x <= 0 for x in slopes))
            regions.append(MonotonicRegion(condition, exact=len(slopes) <= 2))
        return regions

    def _terms(self, output: OutputError) -> list[tuple[Sympy, Sympy]]:
        """Return the weight and the function of time of each mode."""
        terms, t = [], self.time
        for i, name in enumerate(output.rates):
            rate, k = sympy.Symbol(name), output.rates[:i].count(name)
            if self.model.system.discrete:
                mode = sympy.Mul(*(t - j for j in range(k))) * rate ** (t - k)
            else:
                mode = t**k * sympy.exp(rate * t)
            terms.append((self._applied(output.weights.row(i)), mode / sympy.factorial(k)))
        return terms

    def _slopes(self, output: OutputError) -> list[Sympy]:
        """With two modes, the test is necessary too once the faster comes first: the slope at the start and the end."""
        slopes = [self._applied(output.slopes.row(i)) for i in range(len(output.rates))]
        if len(slopes) == 2:
            first, second = (self._applied(output.initial.row(i)) for i in range(2))
            slopes[1] = sympy.Min(*map(sympy.Symbol, output.rates)) * first - second
        return slopes

    def _applied(self, row: Matrix) -> Sympy:
        """Return row · (x0; r), with the factor that its terms share in front."""
        used = [j for j in range(row.ncols) if row[0, j] and self.step[j] != 0]
        if not used:
            return sympy.S.Zero
        coprime = lowest_terms(row.columns(used))
        terms = (symbolic.expression(c) * self.step[j] for j, c in zip(used, coprime.entries(), strict=True))
        return symbolic.expression(row[0, used[0]] / coprime[0, 0]) * sympy.Add(*terms)

    def document(self) -> Document:
        """Return a passage for each output. It follows the formula's report, which has defined the named zeros."""
        written = Expressions(self.formula.names, self.formula.calls, self.model.nominal).written_out

        def math(value: Sympy) -> Math:
            return symbolic_notation.expression(written(value))

        start, reference = (
            notation.separated(list(map(math, part)))
            for part in (self.step[: self.model.system.n], self.step[self.model.system.n :])
        )
        opening = ["The error is the output less its reference. The state starts at (", *start]
        document: Document = [Paragraph([*opening, "), and the reference is (", *reference, ")."])]
        if entries := entry_names(self.model, self.formula):
            first = symbolic_notation.symbol(entries[0])
            document.append(Paragraph([first, " and the like are the entries of F and G, by row and column."]))
        for name, output in zip(self.model.outputs, self._outputs, strict=True):
            if not output.rates:
                document.append(Paragraph(f"{name} tracks at once, so its error is 0."))
                continue
            terms = self._terms(output)
            weights = [sympy.Symbol(fresh(f"w{k + 1}", self.formula.names)) for k in range(len(terms))]
            total = sympy.Add(*(symbol * mode for symbol, (_, mode) in zip(weights, terms, strict=True)))
            apart = " while the rates are distinct," if len(set(output.rates)) > 1 else ""
            document.append(Paragraph([f"The error of {name} is ", math(total), f",{apart} with"]))
            for symbol, (weight, _) in zip(weights, terms, strict=True):
                document.append(Equation(notation.joined(math(symbol), " = ", math(weight))))
            document += _region(list(map(written, self._slopes(output))))
        return document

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


def _region(slopes: Sequence[Sympy]) -> Document:
    math = symbolic_notation.expression
    if len(slopes) == 1:
        return [Paragraph("It is monotonic from every start.")]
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
