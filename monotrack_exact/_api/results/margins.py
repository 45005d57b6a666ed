"""`Margins`: how far the plant may be from its model before the loop is unstable."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..._algebra.boxes.pieces import Box, Point
from ..._algebra.numbers.decimals import decimal_text
from ..._errors import InputError
from ..._formats.storage.files import write_atomically
from ..._plant.model import Model
from ..._present.document import Document, Paragraph
from ..._present.plots.figures import figure_bytes, picture_format
from ..._present.reports.margins import figures_of, margins_report, ranges_text, tolerance_report
from ..._present.reports.plant import caveats, plant_summary
from ..._verification.margins.loop_margins import LoopMargins
from ..._verification.margins.uncertain_loop import UncertainLoop
from ..._wording import listed
from .displayed import Identified, Sympy, sympy_value

if TYPE_CHECKING:
    from ..._verification.margins.tolerances import Tolerance

_DIGITS = 12
_UNSTABLE = {"disk": "0", "gain": None, "phase": None, "delay": None}


class Study(NamedTuple):
    family: UncertainLoop
    box: Box
    found: Tolerance


class Varied(NamedTuple):
    """Whether the loop is stable over the whole box, or None if undecided; a point where it is not; bounds on y − r."""

    stable: bool | None
    counterexample: dict[str, Sympy] | None
    steady_state_error: tuple[tuple[Sympy, Sympy] | None, ...]


@dataclass(frozen=True, repr=False, eq=False)
class Margins(Identified):
    """Proved margins, with a value for each input. An unstable loop has the disk margin 0, and None for the others."""

    _model: Model
    _margins: LoopMargins
    _study: Study | None = None

    @property
    def _identity(self) -> tuple[object, ...]:
        return self._model.system, self._model.period, self._margins.controller, self._study

    @property
    def stable(self) -> bool:
        return self._margins.cuts is not None

    @property
    def disk(self) -> tuple[float, ...]:
        """The balanced disk margin, from 0 to 2."""
        return self._floats("disk")

    @property
    def gain(self) -> tuple[tuple[float, float] | None, ...]:
        """The least and the greatest factor of the input between which the loop is stable."""
        return self._floats("gain")

    @property
    def phase(self) -> tuple[float | None, ...]:
        """In degrees."""
        return self._floats("phase")

    @property
    def delay(self) -> tuple[float | None, ...]:
        """In units of time, or in samples for a discrete plant without a period."""
        return self._floats("delay")

    @property
    def varied(self) -> Varied | None:
        """What is proved over the ranges of parameters, if any were given."""
        if self._study is None:
            return None
        found, point = self._study.found, self._counterexample(self._study)
        values = point and dict(zip(self._study.family.names, map(sympy_value, point), strict=True))
        errors = tuple(ends and (sympy_value(ends[0]), sympy_value(ends[1])) for ends in found.errors)
        return Varied(found.stable, values or None, errors)

    def plot(self, ax: Any = None) -> Any:
        """Draw the sensitivities, and the Nyquist curves with their disks, on two axes. Return those."""
        from ..._present.plots.margins import draw_margins, new_axes

        ax = new_axes(shown=True) if ax is None else ax
        axes = list(getattr(ax, "flat", ax if isinstance(ax, list | tuple) else [ax]))
        if len(axes) != 2 or not all(hasattr(one, "axhline") for one in axes):
            raise InputError("ax: expected two Matplotlib axes, for the sensitivities and for the Nyquist curves")
        draw_margins(axes, self._model, self._margins)
        return ax

    def _save_plot(self, path: Path) -> None:
        from ..._present.plots.margins import draw_margins, new_axes

        draw_margins(axes := new_axes(shown=False), self._model, self._margins)
        write_atomically(path, figure_bytes(axes[0].get_figure(), picture_format(path)))  # type: ignore[arg-type]

    def to_dict(self) -> dict[str, Any]:
        inputs = [{"name": name, **row} for name, row in zip(self._model.inputs, self._rows(_DIGITS), strict=True)]
        data: dict[str, Any] = {"stable": self.stable, "rounded_digits": self._margins.digits, "inputs": inputs}
        data["caveats"] = [*caveats(self._model, nominal=self._study is None), *self._clamp_note()]
        return data | ({"varied": self._varied_data(self._study)} if self._study else {})

    def _varied_data(self, study: Study) -> dict[str, Any]:
        def named(point: Point | None) -> dict[str, str] | None:
            return dict(zip(study.family.names, map(str, point), strict=True)) if point else None

        found, outputs, worst = study.found, self._model.outputs, study.found.overshoot
        counterexample = self._counterexample(study)
        return {
            "stable": found.stable,
            "counterexample": named(counterexample),
            "nearest_found": None if counterexample else named(found.point),
            "ranges": {name: list(map(str, ends)) for name, ends in zip(study.family.names, study.box, strict=True)},
            "reference": list(map(str, study.family.reference.entries())),
            "steady_state_error": [ends and [decimal_text(x, _DIGITS) for x in ends] for ends in found.errors] or None,
            "overshoot_found": worst
            and {
                "percent": f"{round(worst.percent, 6):.4g}",
                "output": outputs[worst.output],
                "at": named(worst.point),
                "proved": False,
            },
            "clamp_found": found.clamp
            and {"input": self._model.inputs[found.clamp.input], "at": named(found.clamp.point)},
        }

    @staticmethod
    def _counterexample(study: Study) -> Point | None:
        return study.found.point if study.found.stable is False and not study.found.only_near else None

    def _rows(self, digits: int) -> list[dict[str, Any]]:
        if self._margins.cuts is None:
            return [_UNSTABLE] * self._model.system.m
        return [figures_of(cut, self._model.period, digits) for cut in self._margins.cuts]

    def _floats(self, key: str) -> tuple[Any, ...]:
        texts = (row[key] for row in self._rows(_DIGITS))
        return tuple(x and (tuple(map(float, x)) if isinstance(x, list) else float(x)) for x in texts)

    def _document(self) -> Document:
        study = self._study
        document: Document = [plant_summary(self._model, nominal=study is None), *map(Paragraph, self._clamp_note())]
        document += margins_report(self._model, self._margins, is_nominal_part=study is not None)
        return [*document, *tolerance_report(*study)] if study else document

    def _clamp_note(self) -> list[str]:
        if not (limits := self._margins.controller.limits):
            return []
        ranges = listed(ranges_text(self._model.inputs, limits))
        return [f"The controller clamps {ranges}. Results leave that out, and hold only while no clamp acts."]
