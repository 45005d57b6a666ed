"""Puts the steps of a derivation in order."""

from __future__ import annotations

from collections.abc import Iterator

from ..._plant.model import Model
from ..._synthesis.paper.worked import Worked
from ..._synthesis.paper.worked_formula import WorkedFormula
from ..._verification.response.trajectory import Trajectory
from ..document import Document, Heading, Paragraph
from ..reports.plant import caveats
from ..reports.reasons import reason, remedy
from . import cells, formula_steps, gain_steps, loop_steps, plant_steps, subspace_steps
from .plots import pole_map

SOURCE = (
    "Numbered results are those of L. Ntogramatzidis, J.-F. Trégouët, R. Schmid, A. Ferrante, “A structural solution "
    "to the monotonic tracking control problem”. All arithmetic is exact; numbers after ≈ are rounded for display only."
)


def derivation_report(
    model: Model, worked: Worked, trajectory: Trajectory | None, formula: WorkedFormula | str | None
) -> Document:
    """Return the numbered steps.

    `trajectory` is the response of the design, if there is one. `formula` may be the reason why there is none.
    """
    return numbered_report(model, _steps(model, worked, trajectory, formula))


def numbered_report(model: Model, steps: Iterator[tuple[str, Document]]) -> Document:
    """Return the title, the source, and each step under its number and title."""
    document: Document = [
        Heading(f"Monotonic tracking: {model.name}" if model.name else "Monotonic tracking", level=1),
        Paragraph(SOURCE),
    ]
    for number, (title, blocks) in enumerate(steps, 1):
        document += [Heading(f"{number}. {title}"), *blocks]
    return document


def _steps(
    model: Model, worked: Worked, trajectory: Trajectory | None, formula: WorkedFormula | str | None
) -> Iterator[tuple[str, Document]]:
    """Yield the title and the content of each step."""
    obstruction, solution = worked.obstruction, worked.solution
    goal = [*plant_steps.description(model), *map(Paragraph, caveats(model)), *plant_steps.goal(model)]
    if solution and worked.speed and (time := worked.speed.settling_time):
        goal += plant_steps.speed(model, time, worked.speed.slowest[0], max(map(len, solution.proof.modes)) > 1)
    yield "The plant and the goal", [*goal, cells.plant_cell(model)]
    yield "The assumptions", plant_steps.assumptions(model)
    yield "The zeros", [*plant_steps.zeros(model), cells.analysis_cell()]
    if solution is None or trajectory is None:
        assert obstruction is not None
        verdict = Paragraph(["Assumption II.1 fails, so no design exists. ", *reason(model, obstruction)])
        advice = Paragraph(remedy(model, obstruction, name_command=True))
        yield "What the failure means", [verdict, advice, *pole_map(model, None)]
        return
    if plant_steps.can_hide(model):
        yield "The modes that can be hidden", subspace_steps.hidden_modes(model, solution)
    else:
        yield "The number of modes", subspace_steps.visible_modes(model)
    yield "The modes of each output", subspace_steps.output_directions(model, worked)
    yield "The subset conditions", subspace_steps.subset_conditions(model, worked)
    title = "The gain"
    if obstruction is not None:
        yield "What the failure means", gain_steps.failure(model, obstruction, solution)
        title = "The gain with the fewest modes" if max(map(len, solution.proof.modes)) > 1 else title
    if isinstance(formula, WorkedFormula):
        yield "The gain as a formula", formula_steps.formula(model, formula, solution)
        title = "The gain at these rates"
    elif formula is not None:
        yield "The gain as a formula", [Paragraph(f"{formula} The remaining steps take numbers for the rates.")]
    listed_kernels = bool(worked.rates and worked.table and not obstruction)
    listed_quotient = isinstance(formula, WorkedFormula) and formula_steps.shows_quotient(model, formula, solution)
    yield title, [*gain_steps.gain(model, solution, listed_kernels, listed_quotient), cells.gain_cell(solution)]
    yield "The steady state", loop_steps.steady_state(model, solution.proof)
    check = [*loop_steps.check(model, solution.proof), *pole_map(model, solution.proof)]
    yield "The check", [*check, cells.check_cell(model, solution)]
    yield "The error", [*loop_steps.error(model, solution.proof, trajectory), cells.response_cell(trajectory)]
