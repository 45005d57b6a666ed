"""`Response`: the exact motion of a loop from one state, and what is proved about its shape."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import mpmath
from flint import arb, fmpq

from ..._errors import InputError, located
from ..._formats.storage.files import write_atomically
from ..._formats.values.entries import read_number
from ..._plant.model import Model
from ..._present.document import Document, Heading
from ..._present.notation.signal_notation import exact_source, is_writable, metric_text, rounded_formula
from ..._present.plots.figures import figure_bytes, picture_format
from ..._present.reports.clamp import clamp_data
from ..._present.reports.law import loop_equation
from ..._present.reports.plant import caveats
from ..._present.reports.requirements import extent_data
from ..._present.reports.response import input_extent, response_report
from ..._present.reports.whole_step import between_samples_data, jump_data
from ..._signals.enclosure import value_at
from ..._signals.numerics import Mpf, to_mpf
from ..._signals.signal import Signal
from ..._verification.analysis import LoopAnalysis
from ..._verification.controller.clamp import ClampedAnalysis
from ..._verification.loop.law import Law
from ..._verification.response.step_metrics import StepMetrics, offset_of
from ..._verification.response.trajectory import Trajectory
from ..._wording import option, quoted
from ..arguments.common import read_digits, read_goal, whole_number
from ..arguments.types import Number
from .displayed import Identified, Sympy, comparable
from .varied_response import VariedResponse

if TYPE_CHECKING:
    from ..._verification.worst_case.worst_step import StepStudy

MAX_FAN = 200
_DEFAULT_FAN = 16
"""The initial states that `fan=True` draws."""
_FORMULA_DIGITS = 30
_METRIC_DIGITS = 15
_METRIC_BITS = 64
_GUARD_BITS = 16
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
    """The exact step response of a loop: closed forms, and verdicts that hold for all time. `response` returns it.

    Notes
    -----
    The closed forms are in the symbol `t`, which counts samples in discrete time.

    A verdict is a tuple with an entry for each output, which is None where neither it nor its opposite could be proved.
    Such a tuple is always true in an `if`, even (False,). For one plain answer, ask `has_shape`.

    Under a gain or a Controller, a verdict is about the error y − r from just after the step. Under a compensator or a
    gain with integrators, and for a system by itself, it is about the whole way from the output's value before the step
    to its own final value, and so are the figures. An output that has no final value is then not monotonic, and its
    other verdicts are None.

    Examples
    --------
    >>> result = mt.response(mt.example("servo"), [[-1, 0]], reference=[1])
    >>> result.stable, result.tracks, result.overshoot
    (True, True, (True,))
    >>> round(result.step_info()[0]["Overshoot"], 3)
    16.303
    """

    _analysis: LoopAnalysis
    _law: Law = field(default_factory=Law)
    _varied: VariedResponse | None = None

    @property
    def varied(self) -> VariedResponse | None:
        """What is proved for all values in the ranges of `vary`, if any were given. All else is at nominal values."""
        return self._varied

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
        step = motion.start, self._analysis.step.reference, motion.disturbance
        return self._model.system, law, *step, self._analysis.to_final_value, self._varied

    @property
    def t(self) -> Sympy:
        """The SymPy symbol for time in the closed forms."""
        from ..._signals.closed_form import t

        return t

    @cached_property
    def error(self) -> Sympy:
        """The column y − r. If r enters at inputs that are not as many as the outputs, it is y less its final value."""
        return _column(self._trajectory.errors)

    @cached_property
    def output(self) -> Sympy:
        """The column y."""
        return _column(self._trajectory.outputs)

    @cached_property
    def input(self) -> Sympy:
        """The column u, without the impulse that an ideal derivative gives at the step."""
        return _column(self._trajectory.inputs)

    @property
    def stable(self) -> bool | None:
        """Whether the loop is stable. It is None only where the rounding of a sampled plant leaves that undecided."""
        return self._analysis.stable

    @property
    def loop(self) -> str:
        """The equation of the loop that was judged, such as "u = C(s) (r − y)"."""
        return loop_equation(self._law)

    @property
    def other_sign_stable(self) -> bool:
        """Whether the loop is unstable, and is proved stable with the opposite sign of the gain or compensator."""
        return self._law.kind not in ("system", "controller") and self._analysis.is_stable_with_other_sign

    @property
    def tracks(self) -> bool:
        """Whether every output has a reference, and tends to it exactly."""
        return self._analysis.has_references and all(error.decays for error in self._trajectory.errors)

    @property
    def outputs(self) -> list[dict[str, Any]]:
        """For each output its name, closed forms, verdicts and figures, as `to_dict` has them."""
        return [self._output_data(j) for j in range(self._model.system.p)]

    @property
    def inputs(self) -> list[dict[str, Any]]:
        """For each input its name, closed form and peak, as `to_dict` has them."""
        return [self._input_data(i) for i in range(self._model.system.m)]

    @property
    def caveats(self) -> list[str]:
        """A sentence for each way in which the proofs cover less than the plant as it was given."""
        return caveats(self._model)

    def has_shape(self, shape: str = "monotonic") -> bool:
        """Return whether the whole response is proved to have a shape.

        Parameters
        ----------
        shape : {"monotonic", "non-overshooting"}

        Returns
        -------
        bool
            False if the shape is refuted, and also if it is undecided.

        Notes
        -----
        True takes a stable loop that no limit clamps, or that is followed through a clamp that lets go. It covers
        every output, the jump that feedthrough makes, and for a sampled plant the time between samples, to 0.1% of the
        step. It is what `tune` proves of a required shape.
        """
        analysis = self._analysis
        is_free = analysis.leaves_clamp if isinstance(analysis, ClampedAnalysis) else all(analysis.within_limits)
        return bool(analysis.has_shape(read_goal(shape))) and is_free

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
        """For a controller with limits, whether each input keeps to them, so that it is never clamped."""
        return tuple(self._analysis.within_limits) or None

    @property
    def follows_clamp(self) -> bool:
        """Whether a clamp acts, and the result allows for it. If one acts and this is False, the real loop differs."""
        return isinstance(self._analysis, ClampedAnalysis)

    @property
    def between_samples(self) -> tuple[tuple[float, float] | None, ...] | None:
        """For a sampled plant, bounds on each continuous output's overshoot, in percent of its step."""
        if (held := self._analysis.held) is None:
            return None
        enclosures = map(held.overshoot, range(self._model.system.p))
        return tuple(found and (float(found.lower), float(found.upper)) for found in enclosures)

    def step_info(self) -> list[dict[str, float | None]]:
        """Return the figures of python-control's `step_info`, measured from the start of y to its final value.

        Returns
        -------
        list of dict
            For each output RiseTime, SettlingTime, Overshoot, Undershoot, Peak, PeakTime and SteadyStateValue. A
            figure is None if it is undefined or could not be proved.
        """
        rows = map(asdict, self._metrics)
        return [{key: None if row[own] is None else float(row[own]) for key, own in _STEP_INFO.items()} for row in rows]

    def at(self, t: Number, digits: int | None = None) -> Values:
        """Return the signals at one time.

        Parameters
        ----------
        t : number
            The time, from 0 on. In discrete time it is a whole number of samples.
        digits : int, optional
            The correct digits of each value. The default is mpmath's working precision.

        Returns
        -------
        named tuple
            `error`, `output` and `input`, each a tuple of mpmath numbers.
        """
        bits = mpmath.mp.prec if digits is None else mpmath.libmp.dps_to_prec(read_digits(digits))
        with located("t"):
            time = read_number(t)
            if time < 0 or (self._model.system.discrete and time.q != 1):
                kind = "a whole number of samples" if self._model.system.discrete else "a time"
                raise InputError(f"expected {kind} from 0 on, not {quoted(t)}")

        def values(signals: list[Signal]) -> tuple[Mpf, ...]:
            return tuple(to_mpf(value_at(signal, time, bits + _GUARD_BITS), bits) for signal in signals)

        motion = self._trajectory
        return Values(values(motion.errors), values(motion.outputs), values(motion.inputs))

    def plot(self, ax: Any = None, *, fan: int = 0, until: Number | None = None) -> Any:
        """Draw the outputs with their references, and the inputs.

        Parameters
        ----------
        ax : Matplotlib axes, optional
            One axes, for the outputs alone; or one for the outputs, or for each, followed by one for the inputs.
        fan : int, optional
            Also draw the outputs from this many other initial states, up to 200.
        until : number, optional
            The last time that is drawn.

        Returns
        -------
        The axes.
        """
        from ..._present.plots.response import draw_response, new_axes

        count, end = read_plot_options(fan, until)
        ax = new_axes(self._model, count, shown=True) if ax is None else ax
        draw_response(_read_axes(ax, self._model.system.p), self._analysis, count, end, self._study)
        return ax

    def _save_plot(self, path: Path, fan: int, until: fmpq | None) -> None:
        from ..._present.plots.response import draw_response, new_axes

        axes = new_axes(self._model, fan, shown=False)
        draw_response(axes, self._analysis, fan, until, self._study)
        figure = axes[0].get_figure()
        write_atomically(path, figure_bytes(figure, picture_format(path)))  # type: ignore[arg-type]

    def to_dict(self) -> dict[str, Any]:
        """Return the result as data, as the command prints it with ``--json``."""
        data = {
            "stable": self.stable,
            "tracks": self.tracks,
            "loop": self.loop,
            "other_sign_stable": self.other_sign_stable,
            "outputs": self.outputs,
            "inputs": self.inputs,
            "caveats": self.caveats,
        }
        if self.within_limits:
            data["follows_clamp"] = self.follows_clamp
        return data | {"varied": self._varied.to_dict()} if self._varied else data

    def _output_data(self, output: int) -> dict[str, Any]:
        analysis, trajectory = self._analysis, self._trajectory
        data = {
            "name": self._model.outputs[output],
            **_formulas(self.follows_clamp, error=trajectory.errors[output], output=trajectory.outputs[output]),
            **asdict(analysis.shapes[output]),
            **{key: _digits(figure) for key, figure in asdict(self._metrics[output]).items()},
            "offset": _digits(offset_of(trajectory.errors[output])) if analysis.has_references else None,
        }
        if output in analysis.jumps:
            data["jump"] = jump_data(analysis.jumps[output])
        if self._model.is_sampled:
            data["between_samples"] = between_samples_data(analysis, output)
        if trajectory.is_disturbed:
            data["largest_error"] = _peak_digits(analysis.largest_errors[output])
        return data

    def _input_data(self, index: int) -> dict[str, Any]:
        analysis = self._analysis
        data = {
            "name": self._model.inputs[index],
            **_formulas(self.follows_clamp, input=self._trajectory.inputs[index]),
            "peak": _peak_digits(analysis.peak_inputs[index]),
            **extent_data(input_extent(analysis, index)),
        }
        if self._trajectory.impulse:
            data["impulse"] = str(self._trajectory.impulse[index, 0])
        if analysis.within_limits:
            data["within_limits"] = analysis.within_limits[index]
        if isinstance(analysis, ClampedAnalysis):
            data["clamped"] = clamp_data(analysis, index)
        return data

    def _document(self, exact: bool = False) -> Document:
        nominal = response_report(self._analysis, self._law, self._metrics, exact)
        return [*self._varied._document(), Heading("At the nominal values"), *nominal] if self._varied else nominal

    @property
    def _study(self) -> StepStudy | None:
        return self._varied._study if self._varied else None

    @property
    def _metrics(self) -> list[StepMetrics]:
        """The trajectory's metrics in units of time, where it counts samples."""
        period = self._model.period or fmpq(1)

        def scaled(samples: Mpf | None) -> Mpf | None:
            with mpmath.workprec(_METRIC_BITS):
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


def _peak_digits(peak: arb | None) -> str | None:
    return None if peak is None else _digits(to_mpf(peak, _METRIC_BITS))


def _formulas(are_long: bool, **signals: Signal) -> dict[str, Any]:
    """Return each closed form under its key. They are all `exact`, or else all in decimals."""
    if not are_long and all(map(is_writable, signals.values())):
        return {key: exact_source(signal) for key, signal in signals.items()} | {"exact": True}
    return {key: rounded_formula(signal, _FORMULA_DIGITS).text for key, signal in signals.items()} | {"exact": False}


def read_plot_options(fan: object, until: Number | None) -> tuple[int, fmpq | None]:
    """Return the number of further initial states, and the last time if one is given."""
    if isinstance(fan, bool):
        fan = _DEFAULT_FAN if fan else 0
    count = whole_number(fan)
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
