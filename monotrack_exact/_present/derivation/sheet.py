"""A problem sheet, and its solutions, which are the steps of a derivation in the order of the questions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..._plant.model import Model
from ..._synthesis.paper.problems import Problem
from ..._verification.proofs.certificate import Rates
from ..._wording import counted
from .. import notation
from ..document import Abreast, Bullets, Document, Equation, Heading, Inline, Line, Paragraph, Table, Verbatim
from . import gain_steps, loop_steps, plant_steps, subspace_steps
from .report import SOURCE
from .subspace_steps import V_STAR_G
from .writing import prose, say, shown, tex, vector

_PARTS = ("(a)", "(b)", "(c)", "(d)", "(e)", "(f)")


class Entry(NamedTuple):
    """`command` writes the plant to a file."""

    model: Model
    problem: Problem
    command: str


def sheet_report(entries: Sequence[Entry], solutions: bool) -> Document:
    """The plants must share their time base."""
    document: Document = [Heading("Monotonic tracking: problems", 1), *_preamble(entries[0].model)]
    for number, (model, problem, _) in enumerate(entries, 1):
        *matrices, D = plant_steps.matrices(model)
        matrices.append(Equation(tex("D = 0")) if model.system.D.is_zero() else D)
        document += [Heading(f"Problem {number}"), Abreast(matrices), Bullets(questions(model, problem), _PARTS)]
    if solutions:
        document += [Heading("Solutions", 1), Paragraph(SOURCE)]
        for number, entry in enumerate(entries, 1):
            document += [Heading(f"Solution {number}"), *_in_short(entry), *_worked(entry.model, entry.problem)]
    return document


def _preamble(model: Model) -> Document:
    discrete = model.system.discrete
    mode = r"\lambda^t" if discrete else r"e^{\lambda t}"
    return [
        say(f"Each plant is in {'discrete' if discrete else 'continuous'} time, and can track steps:"),
        plant_steps.state_equations(model),
        say(
            r"Under the law $u = F x + G r$, with a constant reference $r$, the error is $\varepsilon = y - r$. A term "
            rf"${mode}$ in an error is a mode, and $\lambda$ is its rate. A design is globally monotonic if the loop "
            "is stable and each error goes to zero monotonically from every initial state, which allows it at most "
            f"one mode. The subspace ${V_STAR_G}$ holds the states from which some input brings the plant to rest "
            "while the outputs stay at zero. The invariant zeros are the points at which this pencil falls below its "
            "normal rank:"
        ),
        plant_steps.pencil(model),
    ]


def questions(model: Model, problem: Problem) -> list[list[Inline]]:
    """Return the six questions. Their wording depends on the plant's size alone, and so gives no answer away."""
    reference = vector(problem.trajectory.reference.entries(), bare=model.system.p == 1)
    return [
        prose("Find the invariant zeros. Is the plant minimum phase?"),
        prose(f"Find ${V_STAR_G}$. How many modes must be seen in the error, in all?"),
        prose("Does a globally monotonic design exist? Give the reason."),
        _design_question(model, problem),
        prose("Find $G$, so that each output comes to rest at its reference."),
        prose("Find each error from $x(0) = 0$ to the reference ", reference, ". Is it monotonic?"),
    ]


def _design_question(model: Model, problem: Problem) -> list[Inline]:
    line = prose("Find a stabilizing gain $F$ that leaves the fewest modes in the error")
    if model.system.p > 1:
        line.append(", shared evenly among the outputs, with any extra one in the first that can take it")
    line.append(". Take as many rates as you need, in this order: ")
    for j, (name, own) in enumerate(zip(model.outputs, problem.offered_rates, strict=True)):
        if j > 0:
            line.append("; ")
        line += [*notation.separated(notation.alike(own)), " for ", name]
    if problem.offered_poles:
        line += [". Take any poles that remain free in this order: "]
        line += notation.separated(notation.alike(problem.offered_poles))
    return [*line, "."]


def _in_short(entry: Entry) -> Document:
    """What a marker needs at a glance."""
    model, proof = entry.model, entry.problem.solution.proof
    system, structure = model.system, model.structure
    phase = "non-minimum phase" if structure.zeros.unstable_count else "minimum phase"
    rows: list[tuple[Line, Line]] = [
        ("(a) Zeros", [*plant_steps.listing(structure.zeros.modes), f"; {phase}"]),
        (
            "(b) Modes",
            prose(
                rf"$\dim {V_STAR_G} = {system.n - structure.visible_modes}$, "
                f"so the error has {counted(structure.visible_modes, 'mode')} in all"
            ),
        ),
        ("(c) Design", "exists" if entry.problem.test.obstruction is None else "does not exist"),
        ("(d) Rates", _rates_taken(model, proof.modes)),
    ]
    gains = [shown("F", proof.F, model.inputs, model.states), shown("G", proof.G, model.inputs, model.outputs)]
    unique = system.m == system.p
    return [
        Table((), rows),
        Abreast(gains),
        say(
            "No other gain answers (d). " if unique else "There are spare inputs, so other gains can answer (d) too. ",
            "For the plant as a file, run ",
            Verbatim(entry.command),
            ".",
        ),
    ]


def _rates_taken(model: Model, modes: Rates) -> list[Inline]:
    line: list[Inline] = []
    for name, own in zip(model.outputs, modes, strict=True):
        line += ["; ", *notation.separated(notation.alike(own), " and "), " in ", name]
    return line[1:]


def _worked(model: Model, problem: Problem) -> Document:
    """Return the steps of the derivation, under the letters of the questions."""
    test, solution = problem.test, problem.solution
    hides = plant_steps.can_hide(model)
    parts = {
        "The zeros": plant_steps.finding_zeros(model),
        "The number of modes": (
            subspace_steps.hidden_modes(model, solution) if hides else subspace_steps.visible_modes(model)
        ),
        "Whether a design exists": [
            *subspace_steps.output_directions(model, test),
            *subspace_steps.subset_conditions(model, test),
            *(gain_steps.refusal(model, test.obstruction) if test.obstruction else ()),
        ],
        "The gain": gain_steps.gain(model, solution, listed_kernels=bool(test.rates and test.table)),
        "The steady state": loop_steps.steady_state(model, solution.proof),
        "The error": [
            *loop_steps.check(model, solution.proof),
            *loop_steps.error(model, solution.proof, problem.trajectory),
        ],
    }
    lettered = zip(_PARTS, parts.items(), strict=True)
    return [block for letter, (title, blocks) in lettered for block in (Heading(f"{letter} {title}", 3), *blocks)]
