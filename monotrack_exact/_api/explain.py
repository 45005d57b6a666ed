"""`explain`: the derivation that a teacher would write."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

from .._algebra.rational import QQ
from .._errors import InputError
from .._formats.files import write_atomically
from .._geometry.model import Model
from .._present.derivation.report import derivation_report
from .._present.document import Document
from .._present.reasons import obstruction_data, reason
from .._present.subset_table import subset_data
from .._present.terminal import line_text, render_text
from .._synthesis.worked import Worked, work_through
from .._verification.trajectory import Trajectory
from .._wording import listed
from .arguments import read_poles, read_rates, read_vector
from .design_result import Design
from .plant import model_of
from .result import Displayed

_RENDERERS = {".html": "html", ".md": "markdown", ".tex": "latex", ".ipynb": "notebook"}


@dataclass(frozen=True, repr=False, eq=False)
class Derivation(Displayed):
    """Every step from a plant to its gain and its error, or to the condition that fails and the next best design."""

    _model: Model
    _worked: Worked
    _trajectory: Trajectory | None

    @property
    def solvable(self) -> bool:
        """Whether the design that was asked for exists."""
        return self._worked.obstruction is None

    @property
    def design(self) -> Design | None:
        """The design that is derived. After a "no" it is the next best, and None if the plant cannot track."""
        solution = self._worked.solution
        return None if solution is None else Design(self._model, solution.proof)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained file, whole or not at all: .html, .md, .tex or .ipynb."""
        write_atomically(Path(path), renderer_for(Path(path))(self._document()))

    def to_dict(self) -> dict[str, Any]:
        model, worked, design = self._model, self._worked, self.design
        found = worked.obstruction
        return {
            "solvable": self.solvable,
            "obstruction": found and {**obstruction_data(model, found), "message": line_text(reason(model, found))},
            "conditions": worked.table and subset_data(model, worked.table),
            "design": design and design.to_dict(),
            "text": render_text(self._document()),
        }

    def _document(self) -> Document:
        return self._steps

    @cached_property
    def _steps(self) -> Document:
        return derivation_report(self._model, self._worked, self._trajectory)


def explain(
    plant: Any, rates: Any = None, *, hidden_poles: Any = None, x0: Any = None, reference: Any = None
) -> Derivation:
    """Derive the design for these rates step by step, or show why none exists. A "no" is explained, not raised.

    `rates` are as in `design`, or are symbols: "symbolic", or a name or SymPy symbol in the place of any rate. Without
    `hidden_poles`, simple distinct ones are taken. The error is shown from `x0`, by default rest, to `reference`, by
    default (1, 2, …).
    """
    model = model_of(plant)
    system = model.system
    start = QQ.zeros(system.n, 1) if x0 is None else read_vector(x0, model.states, "x0")
    target = read_vector(list(range(1, system.p + 1)) if reference is None else reference, model.outputs, "reference")
    worked = work_through(
        model.structure, None if rates is None else read_rates(rates, model), read_poles(hidden_poles, model)
    )
    proof = worked.solution and worked.solution.proof
    return Derivation(model, worked, proof and Trajectory(proof.loop, proof.G, start, target))


def renderer_for(path: Path) -> Callable[[Document], str]:
    """Return the renderer that a file's name asks for. Only that one's libraries are loaded."""
    name = _RENDERERS.get(path.suffix.lower())
    if name is None:
        raise InputError(f"{path}: the name of a derivation must end in {listed(_RENDERERS, 'or')}")
    render: Callable[[Document], str] = getattr(import_module(f".._present.{name}", __package__), f"render_{name}")
    return render
