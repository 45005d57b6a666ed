"""`VariedResponse`: the worst that a step does over ranges of parameters."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from flint import fmpq

from ..._algebra.boxes.pieces import Point
from ..._algebra.numbers.decimals import decimal_text
from ..._present.document import Document
from ..._present.reports.worst_step import DIGITS, worst_step_report
from .displayed import Identified, Sympy, sympy_value

if TYPE_CHECKING:
    from ..._verification.worst_case.worst_step import Extreme, StepStudy

Bounds = tuple[float | None, float | None]


@dataclass(frozen=True, repr=False, eq=False)
class VariedResponse(Identified):
    """What is proved about a step for all values in ranges of parameters. It is `Response.varied`.

    The figures are for the loop without its clamps, and are None unless it is proved stable throughout. An end of a
    pair is None where the limit of work was reached.

    Examples
    --------
    >>> found = mt.response(mt.example("servo"), [[-1, -1]], reference=[1], vary={"m": (1, 2)}).varied
    >>> lower, upper = found.beyond_reference_percent[0]
    >>> found.worst_points, lower <= 4.3214 <= upper
    (({'m': 2},), True)
    """

    _study: StepStudy

    @property
    def _identity(self) -> tuple[object, ...]:
        return self._study.box, self._study

    @property
    def stable(self) -> bool | None:
        """Whether the loop is stable for all the values, or None if that is undecided."""
        return self._study.worst.stability.stable

    @property
    def counterexample(self) -> dict[str, Sympy] | None:
        """Values at which the loop is proved unstable."""
        return self._values(self._study.worst.stability.counterexample)

    @property
    def beyond_reference_percent(self) -> tuple[Bounds | None, ...]:
        """For each output, bounds on how far beyond its reference it gets at worst, in percent of its step."""
        return tuple(map(_bounds, self._study.worst.overshoots))

    @property
    def excursion_percent(self) -> tuple[Bounds | None, ...]:
        """For each output that makes no step, bounds on its largest |y − r|, in percent of the largest step."""
        return tuple(map(_bounds, self._study.worst.excursions))

    @property
    def worst_points(self) -> tuple[dict[str, Sympy] | None, ...]:
        """For each output, values at which it reaches the lower of its bounds."""
        return tuple(map(self._values, self._points))

    @property
    def input_ranges(self) -> tuple[Bounds | None, ...]:
        """For each input, two ends between which it stays. An input that may have an impulse has None."""
        return tuple(x and (_float(x.least.lower), _float(x.greatest.upper)) for x in self._study.worst.inputs)

    @property
    def within_limits(self) -> tuple[bool | None, ...] | None:
        """For a controller with limits, whether each input keeps to them for all the values. None is undecided."""
        return self._study.worst.within_limits or None

    def to_dict(self) -> dict[str, Any]:
        """Return what ``monotrack response --vary --json`` prints under the key "varied"."""
        uncertain, box, _, worst = self._study
        outputs = [
            {
                "name": name,
                "beyond_reference_percent": _texts(worst.overshoots[j]),
                "excursion_percent": _texts(worst.excursions[j]),
                "at": self._named(self._points[j]),
            }
            for j, name in enumerate(uncertain.model.outputs)
        ]
        inputs: list[dict[str, Any]] = [
            {"name": name, "least": found and _texts(found.least), "greatest": found and _texts(found.greatest)}
            for name, found in zip(uncertain.model.inputs, worst.inputs, strict=True)
        ]
        for one, verdict, point in zip(inputs, worst.within_limits, worst.clamping, strict=False):
            one |= {"within_limits": verdict, "clamped_at": self._named(point)}
        return {
            "stable": self.stable,
            "counterexample": self._named(worst.stability.counterexample),
            "ranges": {name: list(map(str, ends)) for name, ends in zip(uncertain.names, box, strict=True)},
            "complete": worst.is_complete,
            "outputs": outputs,
            "inputs": inputs,
        }

    @property
    def _points(self) -> list[Point | None]:
        worst = self._study.worst
        extremes = (beyond or off for beyond, off in zip(worst.overshoots, worst.excursions, strict=True))
        return [found.point if found else None for found in extremes]

    def _values(self, point: Point | None) -> dict[str, Sympy] | None:
        return dict(zip(self._study.uncertain.names, map(sympy_value, point), strict=True)) if point else None

    def _named(self, point: Point | None) -> dict[str, str] | None:
        return dict(zip(self._study.uncertain.names, map(str, point), strict=True)) if point else None

    def _document(self) -> Document:
        return worst_step_report(self._study)


def _float(value: fmpq | None) -> float | None:
    return None if value is None else float(value)


def _bounds(found: Extreme | None) -> Bounds | None:
    return None if found is None else (_float(found.lower), _float(found.upper))


def _texts(found: Extreme | None) -> list[str] | None:
    """Return both ends as decimals, of which one that was not proved is infinite."""
    if found is None:
        return None
    lower = "-inf" if found.lower is None else decimal_text(found.lower, DIGITS)
    return [lower, "inf" if found.upper is None else decimal_text(found.upper, DIGITS)]
