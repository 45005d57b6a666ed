"""`Controller`: a proved controller with states of its own, and its exports."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from flint import fmpq

from ..._algebra.numbers.decimals import decimal_text, from_float, round_significant
from ..._codegen.controller import DEFAULT_NAME, WRITERS, CodeExport, read_name
from ..._errors import InputError, NotSampled, Undecided, Unsolvable, notice
from ..._formats.designs import controller_json as stored
from ..._formats.designs.doubles import doubles, time_base
from ..._formats.designs.exact_json import member
from ..._formats.designs.saved_file import SavedFile, reopened
from ..._formats.storage.files import write_atomically
from ..._formats.storage.json_text import json_text
from ..._formats.storage.versions import FORMAT_VERSION
from ..._present.document import Document
from ..._present.reports.controller import controller_report
from ..._present.reports.controller_code import code_notes
from ..._present.reports.controller_warnings import UNSTABLE_AS_DOUBLES, controller_warnings
from ..._present.reports.plant import STABILITY_WITHDRAWN
from ..._synthesis.controller.assembly import rational_gain
from ..._synthesis.controller.design import ControllerDesign
from ..._verification.loop.controller import LinearController
from ..._verification.proofs.certificate import tracks_exactly
from ..._wording import listed, option, quoted
from ..arguments.common import read_state
from ..arguments.types import Numbers
from .clamped_system import with_clamp
from .displayed import Identified, Sympy, comparable, sympy_matrix, sympy_value
from .filter_findings import reopened_findings
from .loop_systems import control_system
from .margins import Margins
from .plant import Plant, plant_of
from .saving import file_path

if TYPE_CHECKING:
    from ..._algebra.floats import Floats

_SUFFIXES = (".json", *WRITERS)
_SAMPLES_PER_TIME_CONSTANT = 10


class FilterFindings(Protocol):
    """What is proved of the response under a filter on the reference."""

    @property
    def settling_time(self) -> fmpq | None: ...

    @property
    def least_settling_time(self) -> fmpq | None: ...

    def data(self) -> dict[str, Any]:
        """Return the keys that it adds to the controller's JSON."""

    def report(self) -> Document: ...

    def promises(self) -> list[str]:
        """Return what is proved, for the comment at the top of exported code."""


@dataclass(frozen=True, repr=False, eq=False)
class Controller(Identified):
    """A proved controller: ξ' = A ξ + B (r; measured), u = C ξ + D (r; measured), in the plant's time base.

    It is proved to stabilise the plant, and to give the response of the gain alone from `initial_state`. `controller`
    makes one, and `load_controller` opens a saved one.

    Notes
    -----
    The matrices are exact, except that an irrational gain enters them rounded to at least 30 digits.

    Examples
    --------
    >>> made = mt.controller(mt.Plant([[-1]], [[1]], [[1]]), [[-1]], integral_rates=-3)
    >>> made.measured, made.integral_rates
    (('x1', 'y1'), (-3,))
    >>> made.D
    Matrix([[2, -4, 0]])
    """

    _design: ControllerDesign
    _findings: FilterFindings | None = None

    @property
    def _identity(self) -> tuple[object, ...]:
        proved = self._design
        return proved.model.system, proved.model.period, comparable(proved.gain.F), proved.controller

    @property
    def format(self) -> str:
        """What kind of file `save` writes as JSON: "controller"."""
        return stored.FORMAT

    @property
    def format_version(self) -> int:
        """The version of that file's format."""
        return FORMAT_VERSION

    @property
    def plant(self) -> Plant:
        """The plant that it is proved for."""
        return plant_of(self._design.model)

    @property
    def measured(self) -> tuple[str, ...]:
        """The states and outputs that it reads, in the order in which it takes them."""
        return self._design.measured

    @property
    def measured_kinds(self) -> tuple[str, ...]:
        """For each measured signal, "state" or "output"."""
        return stored.measured_kinds(self._design)

    @property
    def states(self) -> tuple[str, ...]:
        """The names of its own states ξ."""
        return self._design.states

    @property
    def reset(self) -> Sympy:
        """The matrix that takes the plant's initial state to ξ(0)."""
        return sympy_matrix(self._design.controller.R)

    @property
    def anti_windup(self) -> Sympy:
        """The matrix W. If v is applied in place of u, the state equation gains W (v − u)."""
        return sympy_matrix(self._design.controller.W)

    @property
    def input_limits(self) -> tuple[tuple[Sympy, Sympy], ...] | None:
        """The least and the greatest value of each input, or None if nothing is clamped."""
        limits = self._design.controller.limits
        return None if limits is None else tuple((sympy_value(low), sympy_value(high)) for low, high in limits)

    @property
    def stable(self) -> bool:
        """Whether the loop is proved stable while no input is clamped. Only an old saved file can fail that."""
        return self._design.is_truly_stable

    @property
    def stable_as_doubles(self) -> bool:
        """Whether the loop is also stable with the coefficients rounded to doubles, as the exports hold them."""
        return self._design.stable_as_doubles

    @property
    def margins(self) -> Margins:
        """The proved margins of the whole loop. With an observer of more than 40 states they can take minutes."""
        return Margins(self._design.model, self._design.analysis.margins)

    @property
    def observer(self) -> dict[str, Any] | None:
        """The observer's gain `L`, its `poles` and the `bounds` for an unknown start, as in `to_dict`, or None."""
        return stored.observer_data(self._design)

    @property
    def gain(self) -> tuple[Sympy, Sympy] | None:
        """The F and G of the gain that `controller` built it on, or None if its feedback is the user's own."""
        gain = self._design.gain
        return (sympy_matrix(gain.F), sympy_matrix(gain.G)) if self._design.plan else None

    @property
    def feedback(self) -> dict[str, Any] | None:
        """The exact matrices of a feedback that is the user's own, as in `to_dict`, or None."""
        return stored.optional_data(self._design).get("feedback")

    @property
    def reference_filter(self) -> dict[str, Any] | None:
        """The `taps` and the `tail` of the filter on the reference, as in `to_dict`, or None if there is none."""
        return stored.optional_data(self._design).get("reference_filter")

    @property
    def step(self) -> dict[str, Any] | None:
        """The `x0` and the `reference` of the step that it is meant for, as in `to_dict`, or None if none is known."""
        return stored.optional_data(self._design).get("step")

    @property
    def noise(self) -> tuple[Sympy, ...] | None:
        """The standard deviation that was given for each measured signal, or None if none was."""
        return None if self._design.noise is None else tuple(map(sympy_value, self._design.noise))

    @property
    def estimates(self) -> dict[str, list[list[float]]] | None:
        """What noise and a load do to the unclamped loop. It is floating point, and None if that fails.

        Each entry has a row for each input. `noise_gain` is the input's standard deviation per unit of white noise on
        each measured signal. After a constant 1 is added to the input, each output's error has the greatest size
        `load_peak` and the final size `load_offset`, and is within 2% of the peak from its end by `load_recovery`.
        `disk_margin` is the one figure of the margins that a large loop's report gives.
        """
        data = stored.estimates_data(self._design)
        return None if data is None else {key: [list(map(float, row)) for row in rows] for key, rows in data.items()}

    @property
    def prefilter(self) -> dict[str, Any] | None:
        """For a result of `prefilter`, what was asked for and what is proved of it, as in `to_dict`."""
        return self._findings.data()["prefilter"] if self._findings else None

    @property
    def settling_time(self) -> Sympy | None:
        """For a result of `prefilter`, the proved time from which every error stays within 2% of its step."""
        time = self._findings and self._findings.settling_time
        return None if time is None else sympy_value(time)

    @property
    def least_settling_time(self) -> Sympy | None:
        """For a discrete result of `prefilter`, a settling time that no controller can beat."""
        time = self._findings and self._findings.least_settling_time
        return None if time is None else sympy_value(time)

    @property
    def A(self) -> Sympy:
        """The matrix that takes ξ to ξ'."""
        return sympy_matrix(self._design.controller.A)

    @property
    def B(self) -> Sympy:
        """The matrix that takes (r; measured) to ξ'."""
        return sympy_matrix(self._design.controller.B)

    @property
    def C(self) -> Sympy:
        """The matrix that takes ξ to u."""
        return sympy_matrix(self._design.controller.C)

    @property
    def D(self) -> Sympy:
        """The matrix that takes (r; measured) to u."""
        return sympy_matrix(self._design.controller.D)

    @property
    def integral_rates(self) -> tuple[Sympy | None, ...]:
        """For each output the pole that its integral action adds to the loop, or None if it has none."""
        rates = self._design.rates
        return tuple(sympy_value(rates[j]) if j in rates else None for j in range(self._design.model.system.p))

    @property
    def observer_poles(self) -> tuple[Sympy, ...]:
        """The poles of the estimate's error, each as often as its multiplicity. There are none without an observer."""
        return tuple(sympy_value(pole.root) for pole in self._design.observer_poles for _ in range(pole.multiplicity))

    def initial_state(self, x0: Numbers) -> Sympy:
        """Return the column ξ(0) for a plant that starts at `x0`.

        Parameters
        ----------
        x0 : list of numbers
            The plant's state, or the best guess of it.

        Returns
        -------
        sympy.Matrix
            From rest it is 0.
        """
        return sympy_matrix(self._design.controller.R @ read_state(self._design.model, x0))

    def to_numpy(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Return A, B, C and D as the nearest doubles, with a notice if the loop is unstable under those.

        Returns
        -------
        tuple of numpy.ndarray
        """
        A, B, C, D = (doubles(getattr(self._design.doubles, letter), letter) for letter in "ABCD")
        if not self._design.stable_as_doubles:
            notice(UNSTABLE_AS_DOUBLES)
        return A, B, C, D

    def to_control(self, *, clamped: bool = False) -> Any:
        """Return the controller for python-control, whose `interconnect` joins it to a plant by name.

        Parameters
        ----------
        clamped : bool
            Whether it has the limits and the anti-windup, as the exported code does.

        Returns
        -------
        control.StateSpace, or control.NonlinearIOSystem if it is clamped
            Its inputs are the references, named like y1_ref, and then the measured signals. Like the plant's own
            signals they are deviations, if the plant is a linearisation.

        Examples
        --------
        >>> made = mt.controller(mt.Plant([[-1]], [[1]], [[1]]), [[-1]], measure=["x1"], input_limits=[(0, 3)])
        >>> system = made.to_control(clamped=True)
        >>> system.input_labels, system.output(0, [0], [10, 0]).tolist()
        (['y1_ref', 'x1'], [3.0])
        """
        model, held = self._design.model, self._design.doubles
        inputs = [*(f"{name}_ref" for name in model.outputs), *self.measured]
        linear = control_system(model, self.to_numpy(), "controller", self._design.states, inputs, model.inputs)
        if not clamped:
            return linear
        if held.limits is None:
            notice("This controller has no input limits, so nothing is clamped.")
        return with_clamp(linear, doubles(held.W, "W"), held.limits)

    def to_dict(self) -> dict[str, Any]:
        """Return the controller as JSON data: what `save` writes, and what the command prints with ``--json``."""
        return self._data()

    def _shown_as_data(self) -> dict[str, Any]:
        """Return `to_dict`, with the notices that the report would give."""
        self._warn()
        return self._data()

    def save(self, path: str | os.PathLike[str], *, name: str = DEFAULT_NAME, single: bool = False) -> None:
        """Write the controller to a file, whole or not at all.

        Parameters
        ----------
        path : str or path
            It ends in .json, which `load_controller` opens again, or in .c, .h, .py or .m for code.
        name : str
            The prefix of every name in C, and the name of the struct in MATLAB.
        single : bool
            Whether the C has floats in place of doubles. The loop is then proved stable for those.

        Raises
        ------
        NotSampled
            If C or Python is asked of a continuous controller.
        Unsolvable
            If code is asked for, and the loop is unstable with its coefficients as they would be written.
        """
        target = file_path(path)
        suffix = export_suffix(target, name, single)
        if name != DEFAULT_NAME and suffix in (".json", ".py"):
            notice(f"{option('name')} is for C and MATLAB, and changes nothing in a {suffix} file.")
        text = json_text(self._data()) + "\n" if suffix == ".json" else self._code(suffix, name, single)
        write_atomically(target, text)
        self._warn()

    def _code(self, suffix: str, name: str, single: bool) -> str:
        proved = self._design
        if suffix != ".m" and not proved.model.system.discrete:
            raise self._not_sampled()
        if proved.has_algebraic_loop and proved.model.system.discrete:
            names = listed(proved.fed_through)
            raise InputError(f"no step can compute u, since it depends on {names}, which it changes at once")
        time_base(proved.model)  # which refuses a period beyond doubles
        if not proved.is_truly_stable:
            raise Undecided(f"{STABILITY_WITHDRAWN} So no code was written.")
        if not proved.stable_as_doubles:
            raise Unsolvable(f"{UNSTABLE_AS_DOUBLES} So no code was written.", {"reason": "unstable_as_doubles"})
        if single and not proved.stable_as_singles:
            message = "This loop is so sensitive that it is not stable with the controller's coefficients as floats."
            remedy = f"So no code was written. Leave out {option('single')}."
            raise Unsolvable(f"{message} {remedy}", {"reason": "unstable_as_singles"})
        notes = code_notes(proved, suffix, name, single, self._findings.promises() if self._findings else [])
        return WRITERS[suffix](CodeExport(proved, notes, name, single))

    def _not_sampled(self) -> NotSampled:
        from ..._synthesis.controller.choice import loop_speed

        speed = loop_speed(self._design)
        period = decimal_text(round_significant(1 / (_SAMPLES_PER_TIME_CONSTANT * from_float(speed)), 1), 1)
        steps = f'sampled = plant.sampled("{period}"); controller(sampled, tune(sampled))'
        error = NotSampled(f"step code needs a discrete controller. Design one for the sampled plant: {steps}")
        error.period = period
        return error

    def _data(self, with_margins: bool = False) -> dict[str, Any]:
        """The margins of a large loop are left out, unless they are asked for."""
        margins = list(self.margins.inputs) if with_margins or self._design.has_proved_margins else None
        data = stored.controller_data(self._design, margins)
        return data | self._findings.data() if self._findings else data

    def _warn(self) -> None:
        for warning in controller_warnings(self._design):
            notice(warning)

    def _document(self) -> Document:
        self._warn()
        return controller_report(self._design, self._findings.report() if self._findings else [])


def export_suffix(path: Path, name: str = DEFAULT_NAME, single: bool = False) -> str:
    """Return the suffix of a file that a controller can be saved to with these options."""
    suffix = path.suffix.lower()
    if suffix not in _SUFFIXES:
        raise InputError(f"cannot write {path}: the name of a saved controller ends in {listed(_SUFFIXES, 'or')}")
    read_name(name, suffix)
    if single not in (True, False):
        raise InputError(f"single: expected True or False, not {quoted(single)}")
    if single and suffix not in (".c", ".h"):
        raise InputError(f"{option('single')} is for a .c or .h file, not for {path}")
    return suffix


def load_controller(path: str | os.PathLike[str]) -> Controller:
    """Open a controller that was saved as JSON, and prove it again.

    Parameters
    ----------
    path : str or path
        A file that `Controller.save` or ``monotrack controller -o`` wrote.

    Returns
    -------
    Controller

    Raises
    ------
    InputError
        If the file cannot be read, or claims anything that is not proved again.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> made = mt.controller(mt.Plant([[-1]], [[1]], [[1]]), [[-1]], integral_rates=-3)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     made.save(pathlib.Path(folder, "controller.json"))
    ...     mt.load_controller(pathlib.Path(folder, "controller.json")) == made
    True
    """
    with reopened(file_path(path), "controller") as saved:
        design = _proved_again(saved)
        controller = Controller(design, reopened_findings(saved.data, design))
        stored.check_claims(saved.data, controller._data(with_margins=saved.data.get("margins") is not None))
    if not controller._design.is_truly_stable:
        notice(STABILITY_WITHDRAWN)
    return controller


def _proved_again(saved: SavedFile) -> ControllerDesign:
    data, model = saved.data, saved.model
    limits, step = stored.read_stored_limits(data, model), stored.read_step(data, model)
    if "feedback" in data:
        feedback, made = stored.read_feedback(data, model), None
    else:
        gain = LinearController.gain(*saved.gain(member(data, "gain", dict), "gain"))
        loop = gain.loop(model.system)
        if not (loop.stable and tracks_exactly(loop, gain.G)):
            raise InputError("gain: it does not stabilise the plant, or does not track")
        plan = stored.read_plan(data, model)
        made = ControllerDesign.of(model, gain, rational_gain(model.system, gain), plan, limits)
        made = replace(made, step=step, noise=stored.read_stored_noise(data, len(plan.signals)))
        if "reference_filter" not in data:
            return made
        feedback = made.feedback
    reference_filter = stored.read_reference_filter(data, model)
    return ControllerDesign.with_filter(model, feedback, reference_filter, limits=limits, step=step, made=made)
