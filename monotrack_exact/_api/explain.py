"""`explain`: the derivation that a teacher would write."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

from .._algebra.linear.rational import QQ
from .._algebra.numbers.stability_region import HiddenRegion
from .._errors import InputError
from .._formats.plants.mapping import model_to_mapping
from .._formats.storage.files import write_atomically
from .._plant.model import Model
from .._present.derivation.report import derivation_report
from .._present.document import Document
from .._present.render.terminal import render_text
from .._present.reports.subset_table import subset_data
from .._synthesis.formula.irrational import with_usable_angles
from .._synthesis.formula.records import Request
from .._synthesis.formula.symbolic_structure import has_symbols
from .._synthesis.hidden_gain import Poles
from .._synthesis.paper.opening import opening_design
from .._synthesis.paper.worked import Solution, Worked, example_rates, work_through
from .._synthesis.paper.worked_formula import WorkedFormula, worked_formula
from .._synthesis.paper.worked_in_parameters import WorkedInParameters, with_counts, work_in_parameters
from .._verification.proofs.certificate import Rates
from .._verification.response.trajectory import Trajectory
from .._wording import listed, option
from .arguments.common import read_poles, read_rates, read_request, read_vector
from .arguments.symbols import (
    names_only,
    read_formula_request,
    read_named_rates,
    read_symbolic_vector,
    require_own_names,
    with_user_symbols,
)
from .arguments.types import Number, Numbers, PlantLike, Rows
from .lesson import PlantSource, lesson_page, require_lesson
from .results.design import Design
from .results.displayed import Displayed, Sympy
from .results.formula import Formula
from .results.plant import model_of
from .results.refusal import refusals_explained
from .results.symbolic import SymbolicWriter, obstruction_with_message

RENDERERS = {".html": "html", ".md": "markdown", ".tex": "latex", ".ipynb": "notebook"}


@dataclass(frozen=True, repr=False, eq=False)
class Derivation(Displayed):
    """Every step from a plant to its gain and its error, or to the condition that fails and the next best design.

    `explain` returns it. It prints as text, shows as mathematics in Jupyter, and `save` writes it as a document.

    Examples
    --------
    >>> derivation = mt.explain(mt.example("four-state"), [-1, -3])
    >>> derivation.solvable, derivation.design.modes
    (True, ((-1,), (-3,)))
    """

    _model: Model
    _worked: Worked
    _trajectory: Trajectory | None
    _formula: WorkedFormula | str | None
    _interactive: bool = False
    _source: PlantSource | None = None
    _symbolic: bool = False
    _in_parameters: WorkedInParameters | None = None
    _step: tuple[list[Sympy] | None, list[Sympy] | None] = (None, None)
    """The start and the reference of a derivation in the parameters, or None for symbols."""

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Derivation):
            return False
        return (self._model, self._steps, self._interactive) == (other._model, other._steps, other._interactive)

    def __hash__(self) -> int:
        return hash(self._model)

    @property
    def solvable(self) -> bool:
        """Whether the design that was asked for exists."""
        return self._worked.obstruction is None

    @property
    def design(self) -> Design | None:
        """The design that is derived. After a "no" it is the next best, and None if the plant cannot track."""
        solution = self._worked.solution
        return None if solution is None else Design(self._model, solution.proof)

    @property
    def obstruction(self) -> dict[str, Any] | None:
        """Why the design that was asked for does not exist, or None if it does."""
        found = self._worked.obstruction
        if found is None:
            return None
        return obstruction_with_message(self._model, found, symbolic=self._in_parameters is not None)

    @cached_property
    def formula(self) -> Formula | None:
        """The gain that a symbolic derivation arrives at, or None. `design` is then one of its nominal values."""
        found = self._in_parameters
        return None if found is None or found.formula is None else Formula(self._model, found.formula)

    @property
    def parameters(self) -> tuple[Sympy, ...]:
        """The plant's parameters that a symbolic derivation keeps as symbols."""
        return () if self._in_parameters is None else SymbolicWriter(self._in_parameters.scope).parameters

    @property
    def conditions(self) -> tuple[Sympy, ...]:
        """SymPy relations in the `parameters`, under which every step holds. `formula` may also exclude some rates."""
        if self._in_parameters is None:
            return ()
        conditions = list(SymbolicWriter(self._in_parameters.scope).conditions)
        if self.formula is not None:
            conditions += self.formula.conditions
            conditions += map(self.formula._relation, self._in_parameters.conditions_at_numbers())
        return tuple(dict.fromkeys(conditions))

    @property
    def subsets(self) -> list[dict[str, Any]] | None:
        """For each set of outputs, the dimension found and the one required. None if they are not tabulated."""
        table = self._worked.table if self._in_parameters is None else self._in_parameters.route.table
        return None if table is None else subset_data(self._model, table)

    @property
    def text(self) -> str:
        """All the steps, as plain text."""
        return render_text(self._document())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained file, whole or not at all.

        Parameters
        ----------
        path : str or path
            Its suffix chooses the format: .html, .md, .tex or .ipynb. An interactive lesson is .html only.

        Raises
        ------
        InputError
            If the suffix is none of these, the file cannot be written, or the plant admits no lesson.
        """
        render = renderer_for(Path(path), self._interactive)
        write_atomically(Path(path), self._lesson() if self._interactive else render(self._document()))

    def to_dict(self) -> dict[str, Any]:
        """Return the derivation as JSON data, which is what ``monotrack explain --json`` prints."""
        design = self.design
        data: dict[str, Any] = {
            "solvable": self.solvable,
            "obstruction": self.obstruction,
            "subsets": self.subsets,
            "design": None if design is None else design.to_dict(),
            "text": self.text,
        }
        if self._symbolic:
            from .._present.notation.symbolic_notation import source

            names = list(map(str, self.parameters))
            data["parameters"] = names
            data["conditions"] = [source(condition, names) for condition in self.conditions]
            data["formula"] = None if self.formula is None else self.formula.to_dict()
        return data

    def _document(self) -> Document:
        return self._steps

    @cached_property
    def _steps(self) -> Document:
        if self._in_parameters is None:
            return derivation_report(self._model, self._worked, self._trajectory, self._formula)
        from .._present.derivation.in_parameters import SymbolicSteps

        errors = None if self.formula is None else self.formula._step(*self._step)
        steps = SymbolicSteps(self._model, self._worked, self._in_parameters, errors, model_to_mapping(self._model))
        return steps.document()

    def _lesson(self) -> str:
        """Return the web page that has sliders for the rates above the derivation."""
        model, worked = self._model, self._worked
        require_lesson(model, worked)
        assert worked.solution is not None and self._trajectory is not None
        formula = self._formula or _formula(model, worked, worked.solution, [None] * model.system.p)
        return lesson_page(model, worked, self._trajectory, formula, self._source)


def explain(
    plant: PlantLike,
    rates: Rows | None = None,
    *,
    settling_time: Number | None = None,
    hidden_poles: Numbers | None = None,
    x0: Numbers | None = None,
    reference: Numbers | None = None,
    interactive: bool = False,
    symbolic: bool = False,
) -> Derivation:
    """Derive the design for these rates step by step, or show why none exists. A "no" is explained, not raised.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    rates : numbers, names or SymPy symbols, optional
        As in `design`. A name or a symbol may stand in the place of any rate, and "symbolic" names them all.
    settling_time : number, optional
        Lets the rates be chosen instead, as in `design`.
    hidden_poles : numbers, optional
        The poles on R*. By default simple distinct ones are taken.
    x0, reference : numbers, optional
        The step whose error is shown. The default is from rest to (1, 2, …).
    interactive : bool
        Save the derivation as a lesson: a web page with a slider for each rate, and boxes for the start and the
        reference. Its default hidden poles are those of `design`, so that the two show the same gain. With no rates
        it opens on the plant's own time scale, with the fewest modes.
    symbolic : bool
        Derive in the plant's parameters, under `conditions`. The rates, `x0` and `reference` are then symbols unless
        they are given, and names for the rates may be laid out as in `formula`. It cannot be `interactive`.

    Returns
    -------
    Derivation

    Raises
    ------
    InputError
        If an argument cannot be read, or does not fit the plant.

    Examples
    --------
    >>> derivation = mt.explain(mt.example("four-state"), [-1, -3])
    >>> "The subset conditions" in derivation.text
    True
    >>> derivation.save("four-state.md")
    """
    model = model_of(plant)
    if symbolic and has_symbols(model):
        if interactive:
            raise InputError(
                f"a lesson plots numbers, so give only one of {option('interactive')} and {option('symbolic')}"
            )
        step = read_symbolic_vector(x0, model.states, "x0"), read_symbolic_vector(reference, model.outputs, "reference")
        model = with_usable_angles(model)
        worked, found = _in_parameters(model, rates, settling_time, read_poles(hidden_poles, model))
        written = with_user_symbols(model, rates)
        return Derivation(written, worked, None, None, _symbolic=True, _in_parameters=found, _step=step)
    system = model.system
    start = QQ.zeros(system.n, 1) if x0 is None else read_vector(x0, model.states, "x0")
    target = read_vector(list(range(1, system.p + 1)) if reference is None else reference, model.outputs, "reference")
    timed = None if settling_time is None else read_request(model, rates, None, settling_time, 1)
    numbers, names = _read_symbolic_rates(rates, model)
    poles = read_poles(hidden_poles, model)
    if interactive and rates is None and settling_time is None:
        worked = opening_design(model.structure, poles)
    else:
        request = timed or numbers
        worked = work_through(model.structure, request, poles, rate_free=any(names), plain_poles=not interactive)
    if worked.solution is None:
        return Derivation(model, worked, None, None, interactive, _symbolic=symbolic)
    proof = worked.solution.proof
    formula = _formula(model, worked, worked.solution, names) if any(names) else None
    trajectory = Trajectory(proof.loop, proof.G, start, target)
    return Derivation(model, worked, trajectory, formula, interactive, _symbolic=symbolic)


def _in_parameters(
    model: Model, rates: Any, settling_time: Any, poles: Poles | None
) -> tuple[Worked, WorkedInParameters]:
    """Work the request through for the nominal plant, and carry its counts of modes and hidden poles over."""
    p = model.system.p
    timed = None if settling_time is None else read_request(model, rates, None, settling_time, 1)
    is_open = rates is None or names_only(rates)
    if is_open:
        request = read_formula_request(model, rates, 1, None, False, None, False, HiddenRegion(model.system.region))
        numbers, keep = None, [timed is not None] * p
    else:
        numbers, names = _read_symbolic_rates(rates, model)
        require_own_names(list(filter(None, names)), model)
        own_names = tuple((name,) if name else () for name in names)
        request, keep = Request("fewest", rate_names=own_names), [not own for own in own_names] or [True] * p
    worked = work_through(model.structure, timed or numbers, poles, rate_free=numbers is None and timed is None)
    if worked.obstruction is not None and worked.obstruction.reason == "rates":
        raise InputError(
            f"{option('rates')}: the nominal plant refuses these rates, which other values of its parameters may "
            "accept. Leave them out, and the derivation shows which rates are excluded."
        )
    if worked.solution is None:
        return worked, work_in_parameters(model, None)
    if is_open and timed is None:
        named_counts = request.budget if request.budget != "fewest" and max(request.budget) > 1 else None
        worked = with_counts(model.structure, worked, named_counts, poles)
    assert worked.solution is not None
    planned = worked.solution.plan.rates
    request = replace(request, budget=tuple(map(len, planned)), hidden=worked.solution.hidden_poles or "default")
    values = [own if is_kept else () for own, is_kept in zip(planned, keep, strict=True)]
    with refusals_explained(model):
        return worked, work_in_parameters(model, request, values)


def _formula(model: Model, worked: Worked, solution: Solution, names: Sequence[str | None]) -> WorkedFormula | str:
    common = len(names) > 1 and len(set(names)) == 1 and names[0] is not None
    if common and worked.obstruction is not None:  # the design that replaces the request has rates of its own
        names, common = [None] * len(names), False
    try:
        return worked_formula(model, solution, names, common)
    except InputError:
        return "For this plant the formula is past the limit on its size."


def _read_symbolic_rates(value: Any, model: Model) -> tuple[Rates | None, list[str | None]]:
    """Return each rate's name, if it has one, and numbers for the example, or None to leave those open."""
    if value is None:
        return None, []
    rates = read_named_rates(value, model)
    if rates is None:
        return read_rates(value, model), []
    names = [rate if isinstance(rate, str) else None for rate in rates]
    given = list(filter(None, names))
    if len(set(given)) == len(rates):
        return None, names
    if len(set(given)) < len(given) and len(set(names)) > 1:
        raise InputError(
            f"{option('rates')}: the symbols must be distinct, or one symbol must be the rate of every output"
        )
    return example_rates(model.structure, rates), names


def renderer_for(path: Path, interactive: bool = False) -> Callable[[Document], str]:
    """Return the renderer that a file's name asks for. Only that one's libraries are loaded."""
    name = RENDERERS.get(path.suffix.lower())
    if interactive and name != "html":
        raise InputError(f"{path}: an interactive lesson is a web page, so its name must end in .html")
    if name is None:
        raise InputError(f"{path}: the name of a derivation must end in {listed(RENDERERS, 'or')}")
    render: Callable[[Document], str] = getattr(
        import_module(f".._present.render.{name}", __package__), f"render_{name}"
    )
    return render
