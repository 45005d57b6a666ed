"""`Response`: the exact motion of a loop from one state, and what is proved about its shape."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import mpmath
from flint import fmpq

from ..._errors import InputError, located
from ..._formats.storage.files import write_atomically
from ..._formats.values.entries import read_number
from ..._plant.model import Model
from ..._present.document import Document
from ..._present.notation.signal_notation import exact_source, is_writable, metric_text, rounded_formula
from ..._present.plots.figures import figure_bytes, picture_format
from ..._present.reports.plant import caveats
from ..._present.reports.response import response_report
from ..._present.reports.whole_step import between_samples_data, jump_data
from ..._signals.enclosure import value_at
from ..._signals.numerics import Mpf, to_mpf
from ..._signals.signal import Signal
from ..._verification.analysis import LoopAnalysis
from ..._verification.response.step_metrics import StepMetrics, offset_of
from ..._verification.response.trajectory import Trajectory
from ..._wording import option, quoted
from ..arguments.common import read_digits, read_goal, whole_number
from ..arguments.types import Number
from .displayed import Identified, Sympy, comparable

MAX_FAN = 200


_FORMULA_DIGITS = 30


_METRIC_DIGITS = 15


_STEP_INFO = {
    "RiseTime": "rise_time",
    "SettlingTime": "settling_time",
    "Overshoot": "overshoot_percent",
    "Undershoot": "undershoot_percent",
    "Peak": "peak",
    "PeakTime": "peak_time",
    "SteadyStateValue": "final_value",
}


class Values(NamedTuple):
    """The signals at one time, as mpmath numbers."""

    error: tuple[Mpf, ...]
    output: tuple[Mpf, ...]
    input: tuple[Mpf, ...]


@dataclass(frozen=True, repr=False, eq=False)
class Response(Identified):
    """Closed forms in the symbol `t`, which counts samples in discrete time, and verdicts that hold for all time.

    A verdict is a tuple with an entry for each output, which is None where neither it nor its opposite could be proved.
    Such a tuple is always true in an `if`, even (False,). For one plain answer, ask `has_shape`.
    """

    _analysis: LoopAnalysis

    @property
    def _model(self) -> Model:
        return self._analysis.model

    @property
    def _trajectory(self) -> Trajectory:
        return self._analysis.trajectory

    @property
    def _identity(self) -> tuple[object, ...]:
        motion = self._trajectory
        law = comparable(motion.loop.F), comparable(motion.G), self._analysis.controller.limits
        return self._model.system, law, motion.start, motion.reference, motion.disturbance

    @property
    def t(self) -> Sympy:
        from ..._signals.closed_form import t

        return t

    @cached_property
    def error(self) -> Sympy:
        """The column y − r."""
        return _column(self._trajectory.errors)

    @cached_property
    def output(self) -> Sympy:
        return _column(self._trajectory.outputs)

    @cached_property
    def input(self) -> Sympy:
        return _column(self._trajectory.inputs)

    @property
    def stable(self) -> bool | None:
        """Whether the loop is stable. It is None only where the rounding of a sampled plant leaves that undecided."""
        return self._analysis.stable

    def has_shape(self, shape: str = "monotonic") -> bool:
        """Return True if the whole response is proved "monotonic", or "non-overshooting", and else False.

        That takes a stable loop that no limit clamps, and covers every output, the jump that feedthrough makes, and for
        a sampled plant the time between samples, to 0.1% of the step. It is what `tune` proves of a required shape.
        """
        return bool(self._analysis.has_shape(read_goal(shape))) and all(self._analysis.within_limits)

    @property
    def monotonic(self) -> tuple[bool | None, ...]:
        """For each output, whether its error keeps its sign and never grows. Never test the tuple: see `has_shape`."""
        return tuple(shape.monotonic for shape in self._analysis.shapes)

    @property
    def overshoot(self) -> tuple[bool | None, ...]:
        """For each output, whether its error changes sign, or starts at zero and leaves it.

        `if result.overshoot:` is always true, since this is a tuple. Ask `has_shape("non-overshooting")` instead.
        """
        return tuple(shape.overshoot for shape in self._analysis.shapes)

    @property
    def undershoot(self) -> tuple[bool | None, ...]:
        """For each output, whether its error ever exceeds its initial value, on the same side. Never test the tuple."""
        return tuple(shape.undershoot for shape in self._analysis.shapes)

    @property
    def peak_inputs(self) -> tuple[float | None, ...]:
        """The supremum of each |u_i| over all time. None is unproved."""
        return tuple(None if peak is None else float(peak) for peak in self._analysis.peak_inputs)

    @property
    def within_limits(self) -> tuple[bool | None, ...] | None:
        """For a controller with limits, whether each input keeps to them. If not, the real response differs."""
        return tuple(self._analysis.within_limits) or None

    @property
    def between_samples(self) -> tuple[tuple[float, float] | None, ...] | None:
        """For a sampled plant, bounds on each continuous output's overshoot, in percent of its step."""
        if (held := self._analysis.held) is None:
            return None
        enclosures = map(held.overshoot, range(self._model.system.p))
        return tuple(found and (float(found.lower), float(found.upper)) for found in enclosures)

    def step_info(self) -> list[dict[str, float | None]]:
        """Return python-control's figures for each output, measured from y(0). None is undefined or unproved."""
        rows = map(asdict, self._metrics)
        return [{key: None if row[own] is None else float(row[own]) for key, own in _STEP_INFO.items()} for row in rows]

    def at(self, t: Number, digits: int | None = None) -> Values:
        """Return the signals at a time, each with `digits` correct digits: by default mpmath's working precision."""
        bits = mpmath.mp.prec if digits is None else mpmath.libmp.dps_to_prec(read_digits(digits))
        with located("t"):
            time = read_number(t)
            if time < 0 or (self._model.system.discrete and time.q != 1):
                kind = "a whole number of samples" if self._model.system.discrete else "a time"
                raise InputError(f"expected {kind} from 0 on, not {quoted(t)}")
        groups = self._trajectory.errors, self._trajectory.outputs, self._trajectory.inputs
        return Values(*(tuple(to_mpf(value_at(signal, time, bits + 16), bits) for signal in g) for g in groups))

    def plot(self, ax: Any = None, *, fan: int = 0, until: Number | None = None) -> Any:
        """Draw the outputs with their references, and the inputs, up to the time `until`. Return the axes.

        `ax` is one axes, for the outputs alone; or one for the outputs, or for each, followed by one for the inputs.
        `fan` adds the outputs from that many other initial states.
        """
        from ..._present.plots.response import draw_response, new_axes

        count, end = read_plot_options(fan, until)
        ax = new_axes(self._model, count, shown=True) if ax is None else ax
        draw_response(_read_axes(ax, self._model.system.p), self._analysis, count, end)
        return ax

    def _save_plot(self, path: Path, fan: int, until: fmpq | None) -> None:
        from ..._present.plots.response import draw_response, new_axes

        axes = new_axes(self._model, fan, shown=False)
        draw_response(axes, self._analysis, fan, until)
        figure = axes[0].get_figure()
        write_atomically(path, figure_bytes(figure, picture_format(path)))  # type: ignore[arg-type]

    def to_dict(self) -> dict[str, Any]:
        model, trajectory, analysis = self._model, self._trajectory, self._analysis
        outputs: list[dict[str, Any]] = [
            {
                "name": name,
                **_formulas(error=trajectory.errors[j], output=trajectory.outputs[j]),
                **asdict(analysis.shapes[j]),
                **{key: _digits(x) for key, x in asdict(self._metrics[j]).items()},
                "offset": _digits(offset_of(trajectory.errors[j])),
            }
            for j, name in enumerate(model.outputs)
        ]
        for j, jump in analysis.jumps.items():
            outputs[j]["jump"] = jump_data(jump)
        for j, output in enumerate(outputs if model.is_sampled else ()):
            output["between_samples"] = between_samples_data(analysis, j)
        inputs = [
            {
                "name": name,
                **_formulas(input=u),
                "peak": _digits(None if peak is None else to_mpf(peak, 64)),
            }
            for name, u, peak in zip(model.inputs, trajectory.inputs, analysis.peak_inputs, strict=True)
        ]
        for output, peak in zip(outputs, analysis.largest_errors if trajectory.is_disturbed else (), strict=False):
            output["largest_error"] = _digits(None if peak is None else to_mpf(peak, 64))
        for one, verdict in zip(inputs, self._analysis.within_limits, strict=False):
            one["within_limits"] = verdict
        tracks = all(error.decays for error in trajectory.errors)
        return {
            "stable": self.stable,
            "tracks": tracks,
            "outputs": outputs,
            "inputs": inputs,
            "caveats": caveats(model),
        }

    def _document(self) -> Document:
        return response_report(self._analysis, self._metrics)

    @property
    def _metrics(self) -> list[StepMetrics]:
        """The trajectory's metrics in units of time, where it counts samples."""
        period = self._model.period or fmpq(1)

        def scaled(samples: Mpf | None) -> Mpf | None:
            with mpmath.workprec(64):
                return samples and samples * int(period.p) / int(period.q)

        return [
            replace(
                m, settling_time=scaled(m.settling_time), rise_time=scaled(m.rise_time), peak_time=scaled(m.peak_time)
            )
            for m in self._analysis.metrics
        ]


def _column(signals: list[Signal]) -> Sympy:
    from sympy import ImmutableMatrix

    from ..._signals.closed_form import closed_form

    return ImmutableMatrix([closed_form(signal) for signal in signals])


def _digits(value: Mpf | None) -> str | None:
    return None if value is None else metric_text(value, _METRIC_DIGITS)


def _formulas(**signals: Signal) -> dict[str, Any]:
    if all(map(is_writable, signals.values())):
        return {key: exact_source(signal) for key, signal in signals.items()} | {"exact": True}
    return {key: rounded_formula(signal, _FORMULA_DIGITS).text for key, signal in signals.items()} | {"exact": False}


def read_plot_options(fan: object, until: Number | None) -> tuple[int, fmpq | None]:
    count = 16 * fan if isinstance(fan, bool) else whole_number(fan)
    if count is None or not 0 <= count <= MAX_FAN:
        raise InputError(f"{option('fan')}: expected a number of initial states up to {MAX_FAN}, not {quoted(fan)}")
    with located(option("until")):
        end = None if until is None else read_number(until)
        if end is not None and end <= 0:
            raise InputError("it must be positive")
    return count, end


def _read_axes(ax: Any, outputs: int) -> list[Any]:
    axes = list(getattr(ax, "flat", ax if isinstance(ax, list | tuple) else [ax]))
    if len(axes) not in (1, 2, outputs + 1) or not all(hasattr(one, "axhline") for one in axes):
        raise InputError("ax: expected Matplotlib axes: one, or two, or one for each output and one for the inputs")
    return axes
