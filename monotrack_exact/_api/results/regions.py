"""`Design.regions()`: the initial states and references from which each output is monotonic, or does not overshoot."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ..._algebra.linear.matrix import Matrix, vstack
from ..._errors import InputError
from ..._formats.designs.exact_json import decimal_rows
from ..._formats.storage.files import write_atomically
from ..._formats.storage.json_text import exact_rows
from ..._plant.model import Model
from ..._present.document import Document, Paragraph
from ..._present.plots.figures import figure_bytes, new_figure, picture_format
from ..._present.reports.plant import plant_summary, shape_scope
from ..._present.reports.regions import (
    cones_report,
    journey,
    more_about_regions,
    rest_report,
    shapes_data,
    shapes_table,
    tidied,
)
from ..._verification.proofs.certificate import Certificate
from ..._verification.response.cones import GOALS, OutputRegion, meets
from ..._verification.response.shapes import Shape
from ..._wording import option
from ..arguments.common import read_goal, read_reference, read_signal, read_signals, read_state
from ..arguments.types import Numbers, Signals
from .displayed import Identified, Sympy, sympy_matrix

_DIGITS = 17
_READABLE_COLUMNS = 10
_READABLE_ROWS = 6
"""A design's own JSON holds the cones only up to this size, counted over all outputs."""

_FIGURE_SIZE = 6.4, 5.4


@dataclass(frozen=True, repr=False, eq=False)
class Regions(Identified):
    """The points (x0, r) from which the outputs of a design are monotonic, and those from which they do not overshoot.

    `Design.regions` returns it. A `shape` is "monotonic" or "non-overshooting". An `x0` of None is rest.

    Examples
    --------
    >>> regions = mt.design(mt.example("servo"), modes=2, rates=[-1, -2]).regions()
    >>> regions.contains([0, 0], [1]), regions.contains([0, 3], [1])
    ((True,), (False,))
    """

    _model: Model
    _proof: Certificate

    @property
    def _identity(self) -> tuple[object, ...]:
        return self._model.system, self._proof.F

    @cached_property
    def _outputs(self) -> tuple[OutputRegion, ...]:
        return tuple(OutputRegion(self._proof, j) for j in range(self._model.system.p))

    @property
    def _restricted(self) -> list[OutputRegion]:
        return [region for region in self._outputs if len(region.rates) > 1]

    @property
    def rational(self) -> bool:
        """Whether the inequalities are rational. In `to_dict` irrational ones are decimals."""
        return bool(self._proof.F.rational)

    @property
    def outputs(self) -> list[dict[str, Any]]:
        """For each output, its shape from rest and its inequalities, as JSON data."""
        return list(self.to_dict()["outputs"])

    def contains(self, x0: Numbers, reference: Numbers, shape: str = "monotonic") -> tuple[bool | None, ...]:
        """Decide exactly, for each output, whether it has the shape from this start. None is undecided."""
        goal = read_goal(shape)
        return tuple(meets(found, goal) for found in self._shapes(*self._point(x0, reference)))

    def inequalities(self, output: str | int, shape: str = "monotonic") -> Sympy:
        """Return M, with a row per mode: the output has the shape if the entries of M (x0; r) are all ≥ 0 or all ≤ 0.

        For "non-overshooting" the first entry may be zero only if all are. With up to two modes this is the whole
        region; with more it is a cone inside it.
        """
        region = self._outputs[read_signal(output, self._model.outputs, "output")]
        return sympy_matrix(tidied(region.cone(read_goal(shape))))

    def plot(
        self,
        ax: Any = None,
        *,
        axes: Signals | None = None,
        x0: Numbers | None = None,
        reference: Numbers | None = None,
    ) -> Any:
        """Draw the slice through (x0, reference), by default rest and all ones, and return the Matplotlib axes.

        `axes` names the two coordinates that vary: states, or outputs for their references.
        """
        from ..._present.plots.regions import draw_slice

        model = self._model
        if ax is not None and not hasattr(ax, "contourf"):
            raise InputError("ax: expected one Matplotlib axes")
        point = vstack(*self._point(x0, [1] * model.system.p if reference is None else reference))
        varied = None if axes is None else read_signals(axes, (*model.states, *model.outputs), "axes")
        if varied is not None and len(varied) != 2:
            raise InputError(f"{option('axes')}: give two states or outputs, not {len(varied)}")
        ax = new_figure(*_FIGURE_SIZE, shown=True).subplots() if ax is None else ax
        draw_slice(ax, model, self._proof, self._restricted, point, varied)
        return ax

    def _save_plot(self, path: Path, axes: Any, x0: Any, reference: Any) -> None:
        figure = new_figure(*_FIGURE_SIZE)
        self.plot(figure.subplots(), axes=axes, x0=x0, reference=reference)
        write_atomically(path, figure_bytes(figure, picture_format(path)))

    def to_dict(self) -> dict[str, Any]:
        """Return the regions as JSON data, which is what ``monotrack regions --json`` prints."""
        return self._data(with_cones=True)

    def _data(self, with_cones: bool) -> dict[str, Any]:
        names = self._model.outputs
        outputs = [
            {
                "name": names[region.output],
                "from_rest": asdict(region.own_step),
                "disturbed_by": [names[i] for i in region.disturbed_by],
                "whole_region": region.cones_are_exact,
                "inequalities": _cones_data(region) if with_cones else None,
            }
            for region in self._outputs
        ]
        return {"rational": self.rational, "outputs": outputs}

    def _document(self) -> Document:
        if not self._restricted:
            everywhere = "No output has more than one mode, so each is monotonic from every state, for every reference."
            return [plant_summary(self._model), Paragraph(everywhere), *self._scope()]
        return [plant_summary(self._model), *rest_report(self._model, self._restricted), *self._cones(), *self._scope()]

    def _scope(self) -> Document:
        scope = shape_scope(self._model)
        return [Paragraph(f"These shapes are those of the errors{scope}.")] if scope else []

    @property
    def _is_small(self) -> bool:
        system, rows = self._model.system, sum(len(region.rates) for region in self._restricted)
        return system.n + system.p <= _READABLE_COLUMNS and rows <= _READABLE_ROWS

    def _summary(self) -> Document:
        own_steps = rest_report(self._model, self._restricted) if self._model.system.p > 1 else []
        return [*own_steps, more_about_regions()] if self._restricted else []

    def _cones(self) -> Document:
        return [block for region in self._restricted for block in cones_report(self._model, region)]

    def _point(self, x0: Any, reference: Any) -> tuple[Matrix, Matrix]:
        return read_state(self._model, x0), read_reference(self._model, reference)

    def _shapes(self, x0: Matrix, r: Matrix) -> tuple[Shape, ...]:
        return tuple(region.shape(vstack(x0, r)) for region in self._outputs)

    def _tested(self, x0: Any, reference: Any) -> tuple[Document, dict[str, Any]]:
        """What the command adds for one start: to the report, and to the JSON."""
        state, r = self._point(x0, reference)
        shapes = self._shapes(state, r)
        document: Document = [Paragraph(["The response ", *journey(state, r), ":"]), shapes_table(self._model, shapes)]
        columns = {key: [str(x) for x in column.entries()] for key, column in (("x0", state), ("reference", r))}
        return document, {"start": {**columns, "outputs": shapes_data(self._model, shapes)}}


def _cones_data(region: OutputRegion) -> dict[str, Any]:
    cones = {goal: tidied(region.cone(goal)) for goal in GOALS}
    return {goal: exact_rows(M.rational) if M.rational else decimal_rows(M, _DIGITS) for goal, M in cones.items()}
