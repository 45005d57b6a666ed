"""The derivation in the plant's own parameters. Import it late: it needs SymPy."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pprint import pformat

import sympy

from ..._algebra.linear.matrix import Matrix
from ..._errors import InputError
from ..._plant.model import Model
from ..._synthesis.formula.records import ProvedFormula
from ..._synthesis.formula.scope import SymbolScope
from ..._synthesis.paper.worked import Worked
from ..._synthesis.paper.worked_in_parameters import WorkedInParameters
from ..._wording import counted, listed
from .. import notation
from ..document import Block, Cell, Document, Equation, Math, Paragraph, Table
from ..notation import symbolic_notation
from ..reports.analysis import reason_at_nominal
from ..reports.conditions import ScopeReport
from ..reports.formula.errors import FormulaErrors
from ..reports.formula.report import FormulaReport
from ..reports.formula.short import ShortFormula
from ..reports.plant import caveats, nominal_values
from ..reports.subset_table import shortfall, subset_report
from . import plant_steps
from .report import numbered_report
from .subspace_steps import R_STAR, V_STAR, V_STAR_G
from .writing import say, tex

_IMAGE = Math(" = im", r" = \operatorname{im}")


@dataclass(frozen=True)
class SymbolicSteps:
    """`worked` is the nominal plant's, whose verdict the conditions carry over. `errors` are those of the formula.

    `plant_data` is the plant as a file holds it, for a notebook to start from.
    """

    model: Model
    worked: Worked
    found: WorkedInParameters
    errors: FormulaErrors | None
    plant_data: dict[str, object]

    def document(self) -> Document:
        return numbered_report(self.model, self._steps())

    @cached_property
    def _report(self) -> ScopeReport:
        return ScopeReport(self.found.scope)

    def _steps(self) -> Iterator[tuple[str, Document]]:
        """Yield the title and the content of each step."""
        obstruction, formula = self.worked.obstruction, self.found.formula
        yield "The plant and the goal", self._plant()
        yield "The assumptions", plant_steps.assumptions(self.model, listing_modes=False)
        yield "The zeros", self._zeros()
        if formula is None:
            assert obstruction is not None
            verdict = ["Assumption II.1 fails, so no design exists. ", *reason_at_nominal(self.model, obstruction)]
            yield "What the failure means", [Paragraph(verdict)]
            return
        yield "The modes that can be hidden", self._hidden()
        yield "The modes of each output", self._outputs()
        yield "The subset conditions", self._subsets()
        if obstruction is not None:
            counts = [counted(len(own), "mode") for own in formula.symbols.modes]
            shares = listed(f"{count} in {name}" for count, name in zip(counts, self.model.outputs, strict=True))
            verdict = ["No globally monotonic design exists. ", *reason_at_nominal(self.model, obstruction)]
            yield "What the failure means", [Paragraph(verdict), Paragraph(f"The next best is to allow {shares}.")]
        yield "The steady state", self._steady_state()
        yield "The gain", self._gain(formula)
        if self.found.gains_at_numbers():
            yield "The gain at these rates", self._at_numbers(formula)
        yield "The error", self._error()

    def _plant(self) -> Document:
        model, system, show = self.model, self.found.route.system, self._report.matrix
        x, u, y = model.states, model.inputs, model.outputs
        cell = f"import monotrack_exact as mt\n\nplant = mt.Plant({pformat(self.plant_data, sort_dicts=False)})"
        return [
            plant_steps.sizes(model),
            plant_steps.state_equations(model),
            show("A", system.A, x, x),
            show("B", system.B, x, u),
            show("C", system.C, y, x),
            show("D", system.D, y, u),
            *([Paragraph(f"It was read from {model.read_from}.")] if model.read_from else []),
            *map(Paragraph, caveats(model, nominal=False)),
            *plant_steps.goal(model),
            Paragraph(
                f"The parameters stay symbols. Their nominal values, {nominal_values(model)}, only choose the case "
                "that is derived: which quantities are not zero, and which zeros are stable."
            ),
            *self._report.conditions("The steps before the gain hold"),
            Cell(cell),
        ]

    def _zeros(self) -> Document:
        system, factors, report = self.found.route.system, self.found.route.zero_factors, self._report
        s = report.expressions.variable
        states = sympy.diag(sympy.eye(system.n), sympy.zeros(system.p, system.m))
        pencil = report.expressions.matrix(system.pencil(0)) - s * states
        document: Document = [
            say("The invariant zeros are the points at which the pencil falls below its normal rank:"),
            symbolic_notation.bounded_matrix(notation.joined("P(", symbolic_notation.expression(s), ")"), pencil),
        ]
        if factors:
            document += [
                say("The greatest common divisor of its largest non-zero minors, with leading coefficient 1, is"),
                Equation(report.zero_polynomial(factors)),
                Table((), [("Stable", report.zeros(factors, True)), ("Unstable", report.zeros(factors, False))]),
                say("By Routh's test, no zero changes its side while the conditions hold."),
            ]
        else:
            document.append(say("Under the conditions its rank never falls, so this plant has no zeros."))
        return [*document, Cell("mt.analyze(plant, symbolic=True)")]

    def _hidden(self) -> Document:
        """Return the step that finds V* by its recursion, and then R* and V*_g inside it."""
        route, system = self.found.route, self.model.system
        assert route.r_star is not None and route.v_star_g is not None
        document: Document = [
            say(
                rf"A mode is hidden if its states keep the outputs at zero. Let $\mathcal{{V}}_0$ be the whole space, "
                "and let each further subspace hold the states from which some input gives zero output and leads into "
                f"the one before. These shrink until they stop, at ${V_STAR}$:"
            )
        ]
        *before, last = route.steps
        document += [self._subspace(rf"\mathcal{{V}}_{{{k}}}", basis) for k, basis in enumerate(before) if k]
        hidden, needed = route.v_star_g.ncols, system.n - system.p
        return [
            *document,
            self._subspace(rf"{V_STAR} = \mathcal{{V}}_{{{len(before)}}}", last),
            say(
                f"Spare inputs reach ${R_STAR}$ inside it, whose modes are ours to choose (Lemma 2). With the "
                f"directions of the stable zeros that gives ${V_STAR_G}$, the part that can be kept stable (Lemma 3):"
            ),
            self._subspace(R_STAR, route.r_star),
            self._subspace(V_STAR_G, route.v_star_g),
            *self._report.definitions(),
            say(
                f"So feedback can hide $h = {hidden}$ of the {counted(system.n, 'mode')}. One mode per output needs at "
                f"least $n - p = {needed}$."
            ),
        ]

    def _subspace(self, name: str, basis: Matrix) -> Block:
        if not basis.ncols:
            return Equation(notation.joined(tex(name), Math(" = {0}", r" = \{0\}")))
        block = self._report.matrix(tex(name), basis, self.model.states)
        if not isinstance(block, Equation):
            return block
        return Equation(notation.joined(tex(name), _IMAGE), block.cells, block.row_labels)

    def _outputs(self) -> Document:
        document: Document = [
            say(
                r"A mode $\lambda_j$ that appears in output $j$ alone must leave the other outputs at zero. So let "
                r"$P_j$ be the pencil without the row of output $j$. Its kernel has a polynomial basis $N_j$ of least "
                rf"degree, with states $v$ above inputs $w$ (Theorem 6). The states span ${R_STAR}_j(\lambda_j)$."
            )
        ]
        labels = (*self.model.states, *self.model.inputs)
        for j, (rate, kernel) in enumerate(zip(self.found.rate_names, self.found.route.kernels, strict=True), 1):
            name = notation.joined(tex(f"N_{{{j}}}"), "(", symbolic_notation.symbol(rate), ")")
            document.append(self._report.matrix(name, kernel, labels))
        return document

    def _subsets(self) -> Document:
        table = self.found.route.table
        opening = say(
            f"The gain must be defined on every state, so ${V_STAR_G}$ and one vector for each output must together "
            "span the state space (Lemma 4)."
        )
        if table is None:
            return [opening, say("For so many outputs we do not list the $2^p$ conditions for that.")]
        if table.holds:
            outcome = say("No condition fails, so a globally monotonic design exists for almost all rates.")
        else:
            more = "" if self.worked.obstruction else " But the rates that were asked for allow more than one mode."
            outcome = say("The test fails, whatever the rates: ", [shortfall(self.model, table.violated[0])], ".", more)
        return [opening, *subset_report(self.model, table), outcome]

    def _steady_state(self) -> Document:
        model, steady = self.model, self.found.route.steady
        rest = "A X + B U = X" if model.system.discrete else "A X + B U = 0"
        document: Document = [
            say("The loop must come to rest at a state $X r$, with an input $U r$, at which the output is $r$:"),
            Equation(tex(rf"{rest}, \qquad C X + D U = I.")),
        ]
        if steady is None:
            return [*document, say("With spare inputs there are many solutions, and any of them will do.")]
        X, U = steady.rows(range(model.system.n)), steady.rows(range(model.system.n, steady.nrows))
        show = self._report.matrix
        return [*document, show("X", X, model.states, model.outputs), show("U", U, model.inputs, model.outputs)]

    def _gain(self, formula: ProvedFormula) -> Document:
        _, *proved = FormulaReport(ShortFormula(self.model, formula)).document()
        opening = say(
            r"If $(v, w)$ lies in $\ker P_j(\lambda)$ and $F v = w$, the loop has the mode $\lambda$, and only output "
            "$j$ sees it. We ask that of one such vector for each rate, and on the hidden states we let $F$ keep them "
            "hidden and stable. These linear equations determine $F$, and then $G = U - F X$."
        )
        return [opening, *proved]

    def _at_numbers(self, formula: ProvedFormula) -> Document:
        model, found = self.model, self.found
        report = ScopeReport(SymbolScope(formula.symbols.names, model.nominal, formula.parts))
        values = [
            notation.joined(symbolic_notation.symbol(name), " = ", notation.number(value))
            for name, value in found.numbers.items()
        ]
        F, G = found.gains_at_numbers()
        return [
            say("With ", notation.separated(values), " this is"),
            report.matrix("F", F, model.inputs, model.states),
            report.matrix("G", G, model.inputs, model.outputs),
            *report.listing("Besides the conditions above, it needs", found.conditions_at_numbers()),
        ]

    def _error(self) -> Document:
        assert self.errors is not None
        try:
            return self.errors.document()
        except InputError as limit:
            return [Paragraph(str(limit))]
