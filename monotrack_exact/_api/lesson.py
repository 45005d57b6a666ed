"""The interactive lesson that `explain` saves: a web page with sliders above the derivation."""

from __future__ import annotations

from dataclasses import dataclass

from .._errors import InputError
from .._formats.plants.mapping import model_to_mapping
from .._formats.storage.json_text import json_text
from .._plant.model import Model
from .._present.derivation.report import derivation_report
from .._present.document import Heading
from .._present.render.panel import PlantFile
from .._present.render.terminal import line_text
from .._present.reports.reasons import reason
from .._synthesis.paper.worked import Worked
from .._synthesis.paper.worked_formula import WorkedFormula
from .._verification.response.trajectory import Trajectory
from .._wording import option


@dataclass(frozen=True)
class PlantSource:
    """How the command line named a plant: the `name` of a file or an example, and the `flags` that shaped it.

    `text` is the file's content, if that is a plant and nothing else. Only such a file is put in a page.
    """

    name: str
    flags: tuple[str, ...]
    text: str | None
    is_example: bool = False


def require_lesson(model: Model, worked: Worked) -> None:
    """Raise InputError if the plant has no design to show, or is too large for a page."""
    from .._present.derivation.plots import MOST_POLES

    if worked.solution is None:
        assert worked.obstruction is not None
        why = line_text(reason(model, worked.obstruction))
        raise _no_lesson(f"This plant has no design, and so no formula. {why}")
    if model.system.n > MOST_POLES:
        raise _no_lesson(f"A lesson has at most {MOST_POLES} states, and this plant has {model.system.n}.")


def lesson_page(
    model: Model, worked: Worked, trajectory: Trajectory, formula: WorkedFormula | str, source: PlantSource | None
) -> str:
    """Return the page's HTML. A `formula` that is text says why there is none."""
    from .._codegen.formula import formula_script
    from .._present.derivation.lesson import invitation, panel
    from .._present.render.html import render_lesson

    if isinstance(formula, str):
        raise _no_lesson(formula)
    solution = worked.solution
    assert solution is not None
    try:
        gains = formula_script(formula.formula, model)
        controls = panel(model, solution, formula, trajectory, gains, _plant_file(model, source))
    except (InputError, OverflowError):
        raise _no_lesson(
            "A page computes in floating point, which cannot hold this formula or these numbers."
        ) from None
    title, *steps = derivation_report(model, worked, trajectory, formula)
    opening = [title, *invitation(model, solution, worked.obstruction)]
    return render_lesson(opening, controls, [Heading("The derivation, at the original rates", 1), *steps])


def _plant_file(model: Model, source: PlantSource | None) -> PlantFile:
    """Return the file that the page offers, and the words that make its plant of it."""
    if source is not None and source.text is not None:
        file_name = f"{source.name}.json" if source.is_example else source.name
        return PlantFile(file_name, source.text, (source.name, *source.flags), is_needed=not source.is_example)
    made_from = () if source is None else (source.name, *source.flags)
    return PlantFile("plant.json", json_text(model_to_mapping(model)) + "\n", ("plant.json",), made_from=made_from)


def _no_lesson(why: str) -> InputError:
    return InputError(f"{option('interactive')}: {why} Without it, the derivation can still be written.")
