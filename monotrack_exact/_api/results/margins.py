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
from ..._present.reports.law import loop_equation, loop_statement
from ..._present.reports.margins import (
    figures_of,
    margins_report,
    margins_verdict,
    ranges_text,
    stability_verdict,
    tolerance_report,
)
from ..._present.reports.plant import caveats, plant_summary
from ..._verification.loop.law import Law
from ..._verification.margins.loop_margins import LoopMargins
from ..._verification.margins.uncertain_loop import UncertainLoop
from ..._wording import listed
from .displayed import Identified, Sympy, sympy_value

if TYPE_CHECKING:
    from ..._verification.margins.tolerances import Tolerance

_DIGITS = 12
_UNSTABLE = {"disk": "0", "gain": None, "phase": None, "delay": None}


class Study(NamedTuple):
    """What was `found` about a loop over a box of parameters."""

    uncertain: UncertainLoop
    box: Box
    found: Tolerance


class AllInputs(NamedTuple):
    """`disk` is a proved lower bound on the joint disk margin, or None if the limit of work was reached."""

    disk: float | None


class Varied(NamedTuple):
    """What is proved over ranges of parameters.

    Attributes
    ----------
    stable : bool or None
        Whether the loop is stable for all values in the ranges, or None if that is undecided.
    counterexample : dict or None
        Values at which the loop is proved unstable.
    steady_state_error : tuple
        For each output of a stable loop, the least and the greatest y − r, or None where the work ran out.
    """

    stable: bool | None
    counterexample: dict[str, Sympy] | None
    steady_state_error: tuple[tuple[Sympy, Sympy] | None, ...]


@dataclass(frozen=True, repr=False, eq=False)
class Margins(Identified):
    """The proved margins of a loop, as `margins` returns them. Each has a value for each input.

    An unstable loop has the disk margin 0, and None for the others.

    Examples
    --------
    >>> found = mt.margins(mt.Plant([[1]], [1], [1]), [[-2]])
    >>> found.stable, found.phase
    (True, (60.0,))
    """

    _model: Model
    _margins: LoopMargins
    _study: Study | None = None
    _law: Law = Law()  # noqa: RUF009 (it is immutable)
    _has_wrong_sign: bool = False

    @property
    def _identity(self) -> tuple[object, ...]:
        return self._model.system, self._model.period, self._margins.controller, self._study

    @property
    def stable(self) -> bool:
        """Whether the loop is stable, with the parameters at their nominal values."""
        return self._margins.sensitivities is not None

    @property
    def loop(self) -> str:
        """The equation of the loop that was judged, such as "u = C(s) (r − y)"."""
        return loop_equation(self._law)

    @property
    def other_sign_stable(self) -> bool:
        """Whether the loop is not stable, but is proved to be with the sign of the controller changed."""
        return self._has_wrong_sign

    @property
    def disk(self) -> tuple[float, ...]:
        """The balanced disk margin. It is from 0 to 2, unless the loop has feedthrough."""
        return self._floats("disk")

    @property
    def gain(self) -> tuple[tuple[float, float] | None, ...]:
        """The least and the greatest factor of the input between which the loop is stable."""
        return self._floats("gain")

    @property
    def phase(self) -> tuple[float | None, ...]:
        """The least lag or lead that makes the loop unstable, in degrees."""
        return self._floats("phase")

    @property
    def delay(self) -> tuple[float | None, ...]:
        """The least dead time that makes the loop unstable, in samples for a discrete plant without a period."""
        return self._floats("delay")

    @property
    def inputs(self) -> tuple[dict[str, Any], ...]:
        """For each input its `name`, and its `disk`, `gain`, `phase` and `delay` as decimals in text."""
        return tuple({"name": name, **row} for name, row in zip(self._model.inputs, self._rows(_DIGITS), strict=True))

    @property
    def all_inputs(self) -> AllInputs:
        """The margin that is left when all inputs change at once, each in its own way."""
        joint = self._margins.joint_disk
        return AllInputs(None if joint is None else float(joint))

    @property
    def rounded_digits(self) -> int | None:
        """The digits to which an irrational gain was rounded, or None if the gain is rational."""
        return self._margins.digits

    @property
    def caveats(self) -> tuple[str, ...]:
        """Sentences that say what the proofs leave out, such as a controller's clamps."""
        return (*caveats(self._model, nominal=self._study is None), *self._clamp_note())

    @property
    def varied(self) -> Varied | None:
        """What is proved over the ranges of parameters, if any were given."""
        if self._study is None:
            return None
        found, point = self._study.found, self._study.found.counterexample
        values = dict(zip(self._study.uncertain.names, map(sympy_value, point), strict=True)) if point else None
        errors = tuple(ends and (sympy_value(ends[0]), sympy_value(ends[1])) for ends in found.errors)
        return Varied(found.stable, values, errors)

    def plot(self, ax: Any = None) -> Any:
        """Draw the sensitivities, and the Nyquist curves with their disks.

        Parameters
        ----------
        ax : two Matplotlib axes, optional
            The default is a new figure.

        Returns
        -------
        The two axes.

        Raises
        ------
        InputError
            If Matplotlib is not installed, or `ax` is not two axes.
        """
        from ..._present.plots.margins import draw_margins, new_axes

        ax = new_axes(shown=True) if ax is None else ax
        axes = list(getattr(ax, "flat", ax if isinstance(ax, list | tuple) else [ax]))
        if len(axes) != 2 or not all(hasattr(one, "axhline") for one in axes):
            raise InputError("ax: expected two Matplotlib axes, for the sensitivities and for the Nyquist curves")
        draw_margins(axes, self._model, self._margins)
        return ax

    def _save_plot(self, path: Path) -> None:
        from ..._present.plots.margins import draw_margins, new_axes

        axes = new_axes(shown=False)
        draw_margins(axes, self._model, self._margins)
        write_atomically(path, figure_bytes(axes[0].get_figure(), picture_format(path)))  # type: ignore[arg-type]

    def to_dict(self) -> dict[str, Any]:
        """Return what ``monotrack margins --json`` prints."""
        joint = self._margins.joint_disk
        data: dict[str, Any] = {
            "stable": self.stable,
            "loop": self.loop,
            "other_sign_stable": self.other_sign_stable,
            "rounded_digits": self.rounded_digits,
            "inputs": list(self.inputs),
            "all_inputs": {"disk": None if joint is None else decimal_text(joint, _DIGITS)},
            "caveats": list(self.caveats),
        }
        if self._study:
            data["varied"] = self._varied_data(self._study)
        return data

    def _varied_data(self, study: Study) -> dict[str, Any]:
        """Return the JSON of what holds over the box. The keys that end in "found" come from a search."""

        def named(point: Point | None) -> dict[str, str] | None:
            return dict(zip(study.uncertain.names, map(str, point), strict=True)) if point else None

        found, outputs, worst = study.found, self._model.outputs, study.found.overshoot
        counterexample = found.counterexample
        overshoot, clamp = None, None
        if worst:
            percent = f"{round(worst.percent, 6):.4g}"
            overshoot = {"percent": percent, "output": outputs[worst.output], "at": named(worst.point), "proved": False}
        if found.clamp:
            clamp = {"input": self._model.inputs[found.clamp.input], "at": named(found.clamp.point)}
        return {
            "stable": found.stable,
            "counterexample": named(counterexample),
            "nearest_found": None if counterexample else named(found.point),
            "ranges": {name: list(map(str, ends)) for name, ends in zip(study.uncertain.names, study.box, strict=True)},
            "reference": list(map(str, study.uncertain.reference.entries())),
            "steady_state_error": [ends and [decimal_text(x, _DIGITS) for x in ends] for ends in found.errors] or None,
            "overshoot_found": overshoot,
            "clamp_found": clamp,
        }

    def _rows(self, digits: int) -> list[dict[str, Any]]:
        if self._margins.sensitivities is None:
            return [_UNSTABLE] * self._model.system.m
        return [figures_of(sensitivity, self._model.period, digits) for sensitivity in self._margins.sensitivities]

    def _floats(self, key: str) -> tuple[Any, ...]:
        def number(text: str | list[str] | None) -> float | tuple[float, ...] | None:
            if isinstance(text, list):
                return tuple(map(float, text))
            return None if text is None else float(text)

        return tuple(number(row[key]) for row in self._rows(_DIGITS))

    def _document(self) -> Document:
        study, model = self._study, self._model
        verdict = margins_verdict(model, self._margins, self._law, self._has_wrong_sign, is_nominal_part=bool(study))
        document: Document = [stability_verdict(study.uncertain, study.box, study.found)] if study else []
        document += [verdict, loop_statement(self._law), plant_summary(model, nominal=study is None)]
        document += map(Paragraph, self._clamp_note())
        document += margins_report(model, self._margins, is_nominal_part=study is not None)
        return [*document, *tolerance_report(study.uncertain, study.found)] if study else document

    def _clamp_note(self) -> list[str]:
        limits = self._margins.controller.limits
        if not limits:
            return []
        ranges = listed(ranges_text(self._model.inputs, limits))
        return [f"The controller clamps {ranges}. Results leave that out, and hold only while no clamp acts."]
