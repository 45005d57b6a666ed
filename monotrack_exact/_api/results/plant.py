"""Plants: made from matrices, loaded from files, or taken from other libraries."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from flint import fmpq

from ..._algebra.numbers.decimals import leading_exponent, quantity_text
from ..._errors import InputError, located, notice
from ..._formats.plant_files import example_names, model_from_data, read_example, read_plant, with_settings
from ..._formats.plants.building import build_model
from ..._formats.plants.mapping import model_to_mapping
from ..._formats.plants.objects import system_fields
from ..._formats.values.entries import read_number
from ..._formats.values.symbols import sympy_symbols
from ..._limits import ROUNDED_DIGITS
from ..._plant.delay_removal import reshaped, with_pade
from ..._plant.model import Model
from ..._plant.sampling import sampled
from ..._present.document import Document
from ..._present.reports.plant import cancellation_text, dead_time_choice, pade_text, plant_report
from ..._wording import quoted, spelt
from ..arguments.common import read_digits, read_signals, whole_number
from ..arguments.types import Number, PlantLike, Rows, Signals
from .displayed import Displayed, Sympy, sympy_matrix, sympy_value

SUGGESTED_ORDER = 2
_SAMPLES_OF_DELAY = 5
_ROUND_STEPS = (1, 2, 5)


class Plant(Displayed):
    """The plant x' = A x + B u, y = C x + D u, held exactly.

    It is immutable, and keeps its structure once computed.

    Parameters
    ----------
    A, B, C, D : matrices
        Nested lists, NumPy arrays or SymPy matrices, of integers, floats, Fractions, Decimals or strings such as
        "-k/3". D is 0 if it is left out. In place of the matrices, give one system: a state-space model or transfer
        function of python-control, SciPy or SymPy, another Plant, or what `to_dict` returns. Keywords then override
        what it says.
    dt : number or bool, optional
        0 for continuous time, which is the default. True or the period for discrete time.
    name : str, optional
        The name that reports give the plant.
    parameters : mapping, optional
        The nominal value of each name that the entries use. A value may be a formula in other parameters.
    states, inputs, outputs : sequences of str, optional
        The names of the signals. They are x1, u1, y1 and so on by default.
    input_delay, output_delay : number or sequence, optional
        Dead time: one entry for all the signals, or one for each. It may be a parameter. It is a time, or a whole
        number of samples if the plant is discrete.
    channel_delay : matrix, optional
        Further dead time, with a row for each output and a column for each input.
    E : matrix, optional
        An invertible mass matrix, as in E x' = A x + B u. It is divided out.

    Raises
    ------
    InputError
        If the sizes do not agree, or an entry is not a real number or a formula in the parameters.

    Notes
    -----
    A decimal means what was typed, so 0.1 is 1/10. A float is read as the shortest decimal of its own precision. An
    entry that is not rational, such as "sqrt(2)", is rounded to 20 significant digits, with a notice.

    A continuous plant with dead time must be `sampled`, which is exact, or approximated by `pade` before any other
    function takes it. A discrete plant gets a state for each sample of delay at once.

    Examples
    --------
    >>> spring = mt.Plant([[0, 1], ["-k", -0.1]], [0, 1], [1, 0], parameters={"k": "3/2"})
    >>> spring.A.tolist()
    [[0, 1], [-3/2, -1/10]]
    >>> spring.outputs
    ('y1',)
    """

    __slots__ = ("_model",)
    _model: Model

    def __init__(
        self,
        A: Rows | PlantLike,
        B: Rows | None = None,
        C: Rows | None = None,
        D: Rows = 0,
        dt: Number | None = None,
        *,
        name: str = "",
        parameters: Mapping[Any, Any] | None = None,
        states: Sequence[str] | None = None,
        inputs: Sequence[str] | None = None,
        outputs: Sequence[str] | None = None,
        input_delay: Number | Rows = 0,
        output_delay: Number | Rows = 0,
        channel_delay: Number | Rows = 0,
        E: Rows | None = None,
    ) -> None:
        """Read the matrices, or the one system that stands in their place."""
        named = {"name": name or None, "parameters": parameters, "states": states, "inputs": inputs, "outputs": outputs}
        keywords = {key: value for key, value in (named | {"dt": dt, "E": E}).items() if value is not None}
        delays = {"input_delay": input_delay, "output_delay": output_delay, "channel_delay": channel_delay}
        keywords |= {key: value for key, value in delays.items() if type(value) is not int or value}
        if B is not None and C is not None:
            model = build_model(A, B, C, D, **keywords)
        elif B is not None or C is not None or type(D) is not int or D:
            raise InputError("give the matrices A, B and C, or one system and only keywords beside it")
        elif isinstance(A, Plant | Mapping):
            model = _with_keywords(given_model(A), keywords)
        else:
            fields = system_fields(A, parameters, dt)
            kept = {"parameters": fields["parameters"]} if "parameters" in fields else {}
            if "channel_delay" in fields and "channel_delay" in keywords:
                raise InputError("channel_delay: the transfer function has its own delays already")
            model = _announced(build_model(**fields | keywords | kept))
        object.__setattr__(self, "_model", model)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Plant cannot be changed; make a new one")

    def __reduce__(self) -> tuple[Any, ...]:
        return plant_of, (self._model,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plant) and self._model == other._model

    def __hash__(self) -> int:
        return hash(self._model)

    @property
    def A(self) -> Sympy:
        """The state matrix at the nominal parameters, as a SymPy matrix of rationals."""
        return sympy_matrix(self._model.system.A)

    @property
    def B(self) -> Sympy:
        """The input matrix, with a column for each input."""
        return sympy_matrix(self._model.system.B)

    @property
    def C(self) -> Sympy:
        """The output matrix, with a row for each output."""
        return sympy_matrix(self._model.system.C)

    @property
    def D(self) -> Sympy:
        """The feedthrough from the inputs to the outputs."""
        return sympy_matrix(self._model.system.D)

    @property
    def dt(self) -> Sympy:
        """0 in continuous time; in discrete time the period, or True if none was given."""
        if self._model.period:
            return sympy_value(self._model.period)
        return True if self._model.system.discrete else 0

    @property
    def name(self) -> str:
        """The name that reports give the plant. It may be empty."""
        return self._model.name

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the states, in the order of the columns of a gain."""
        return self._model.states

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names of the inputs."""
        return self._model.inputs

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the outputs."""
        return self._model.outputs

    @property
    def parameters(self) -> dict[str, Sympy]:
        """The nominal value of each parameter, by name."""
        return {name: sympy_value(value) for name, value in self._model.nominal.items()}

    @property
    def input_delay(self) -> tuple[Sympy, ...]:
        """The nominal dead time of each input that the matrices leave out."""
        return tuple(self._delay("input_delay", 0, j) for j in range(self._model.system.m))

    @property
    def output_delay(self) -> tuple[Sympy, ...]:
        """The nominal dead time of each output that the matrices leave out."""
        return tuple(self._delay("output_delay", i, 0) for i in range(self._model.system.p))

    @property
    def channel_delay(self) -> tuple[tuple[Sympy, ...], ...]:
        """The further dead time of each channel, with a row for each output."""
        outputs, inputs = range(self._model.system.p), range(self._model.system.m)
        return tuple(tuple(self._delay("channel_delay", i, j) for j in inputs) for i in outputs)

    def _delay(self, key: str, output: int, input: int) -> Sympy:
        delay = self._model.delays.get((key, output, input))
        return sympy_value(self._model.value_of(delay)[0] if delay else fmpq(0))

    @property
    def operating_point(self) -> dict[str, Sympy] | None:
        """The nominal value from which each state, input and output is a deviation, or None if it is not linearised."""
        model, point = self._model, self._model.operating_point
        if point is None:
            return None
        values: dict[str, fmpq] = {}
        for names, column in zip((model.states, model.inputs, model.outputs), point, strict=True):
            values |= {name: value for name, value in zip(names, column.entries(), strict=True) if name not in values}
        return {name: sympy_value(value) for name, value in values.items()}

    @property
    def symbolic(self) -> tuple[Sympy, ...]:
        """The SymPy matrices (A, B, C, D) in the plant's parameters, in your own symbols if you gave any.

        Derived parameters are written out, and fixed ones are numbers. A sampled plant has only numbers.

        Examples
        --------
        >>> A, B, C, D = mt.example("servo").symbolic
        >>> A.tolist()
        [[0, 1], [0, -c/m]]
        """
        from .symbolic import plant_in_symbols

        return plant_in_symbols(self._model)

    def select(self, outputs: Signals | None = None, inputs: Signals | None = None) -> Plant:
        """Return the plant with only these outputs and inputs, in this order.

        Parameters
        ----------
        outputs, inputs : sequences of str or int, optional
            Names, or positions from 0. All are kept by default.

        Returns
        -------
        Plant

        Raises
        ------
        InputError
            If the plant has no such signal, or one is given twice.

        Examples
        --------
        >>> mt.example("running").select(outputs=["y1", 2]).outputs
        ('y1', 'y3')
        """
        model = self._model
        rows, columns = read_signals(outputs, model.outputs, "outputs"), read_signals(inputs, model.inputs, "inputs")
        if model.delay_states or model.with_delays or model.delays:
            return plant_of(changed(model, lambda given: given.selected(rows, columns)))
        return plant_of(model.selected(rows, columns))

    def with_parameters(self, /, **values: Number) -> Plant:
        """Return the plant with some parameters fixed at new values.

        Parameters
        ----------
        **values : numbers
            The new values, by name. Parameters that are derived from these follow them.

        Returns
        -------
        Plant
            In it these parameters are numbers, even in the result of `formula`.

        Raises
        ------
        InputError
            If the plant has no such parameter, or an entry is undefined at the new values.

        Examples
        --------
        >>> mt.example("quadtank_min_phase").with_parameters(gamma1=0.4).parameters
        {'gamma1': 2/5, 'gamma2': 3/5}
        """
        return plant_of(with_settings(self._model, values))

    def sampled(self, period: Number, digits: int = ROUNDED_DIGITS) -> Plant:
        """Return the discrete plant that a zero-order hold makes of this continuous one.

        Parameters
        ----------
        period : number
            The sampling period, in the plant's unit of time.
        digits : int, optional
            The significant digits to which A and B are rounded, as every report then says.

        Returns
        -------
        Plant
            It remembers the continuous plant, so stability and what happens between the samples are proved for that.

        Raises
        ------
        InputError
            If the plant is already discrete, or the period is not positive.

        Notes
        -----
        Nothing is rounded if A is nilpotent. Otherwise the rounding keeps integrators, zeros at DC, dependent inputs,
        and uncontrollable or unobservable modes.

        Dead time is sampled exactly, parts of a sample included. It becomes states after the plant's own: the past
        values of each delayed input, newest first, and then the values that each delayed output is yet to show.

        Examples
        --------
        >>> double_integrator = mt.Plant([[0, 1], [0, 0]], [0, 1], [1, 0])
        >>> double_integrator.sampled(0.5).B.tolist()
        [[1/8], [1/2]]
        """
        places = read_digits(digits)
        with located(spelt("--sample", "sampled")):
            return plant_of(sampled(self._model, read_number(period), places))

    def pade(self, order: int) -> Plant:
        """Return the continuous plant with each delay replaced by Padé's approximation.

        Parameters
        ----------
        order : int
            The degree of the numerator and of the denominator, from 1 to 20. Each delay adds that many states.

        Returns
        -------
        Plant
            Every report on it says that it is an approximation. A delay that is a parameter stays one.

        Raises
        ------
        InputError
            If the plant is discrete.

        Notes
        -----
        The approximation has unstable zeros, so its step starts with an undershoot or a wiggle that the delay does not
        have. To decide the shape of a response, use `sampled`, which is exact.

        Examples
        --------
        >>> mt.Plant([[-1]], [[1]], [[1]], input_delay=2).pade(1).A.tolist()
        [[-1, 2], [0, -1]]
        """
        with located(spelt("--pade", "pade")):
            count = whole_number(order)
            if count is None:
                raise InputError(f"expected a whole number, not {quoted(order)}")
            model = with_pade(self._model, count)
        if self._model.has_dead_time:
            notice(pade_text(model))
        return plant_of(model)

    def cleaned(self) -> Plant:
        """Return the plant without what are recognisably rounding errors, such as 1e-17 for 0.

        Returns
        -------
        Plant
            A notice lists the entries that were changed.

        Notes
        -----
        An entry within rounding of zero, of a short decimal or of a simple fraction takes that value. A way from the
        inputs to an output that is only the remainder of a cancellation is removed by a tiny change of C or D.

        Examples
        --------
        >>> mt.Plant([[-1]], [[0.1 + 0.2]], [[1]]).cleaned().B.tolist()
        [[3/10]]
        """
        from .noise_notice import cleaned

        return plant_of(cleaned(self._model))

    def to_dict(self) -> dict[str, Any]:
        """Return the plant as a JSON file holds it, with its parameters and formulas.

        Returns
        -------
        dict
            Numbers are exact strings, and `Plant` reads it back as an equal plant.

        Examples
        --------
        >>> mt.Plant([["-k"]], [[1]], [[1]], parameters={"k": 2}).to_dict()["A"]
        [['-k']]
        """
        return model_to_mapping(self._model)

    def _document(self) -> Document:
        return plant_report(self._model)


def _with_keywords(model: Model, keywords: dict[str, Any]) -> Model:
    """Return the model with what the keywords of `Plant` override. A sampled plant is sampled anew."""
    if model.origin and "dt" not in keywords:
        origin = model.origin
        continuous = _with_keywords(origin.plant, keywords)
        has_more_than_matrices = model.delay_states or continuous.delays or continuous.linearisation
        if has_more_than_matrices or continuous.system != origin.plant.system:
            return sampled(continuous, origin.period, origin.digits or ROUNDED_DIGITS)
        names = {key: getattr(continuous, key) for key in ("name", "states", "inputs", "outputs")}
        return replace(model, origin=replace(origin, plant=continuous), **names)
    return reshaped(model, lambda given: _read_again(given, keywords))


def _read_again(model: Model, keywords: dict[str, Any]) -> Model:
    """Return the model that its own keys give, with these keywords in the place of theirs."""
    fields, parameters = model_to_mapping(model), keywords.get("parameters")
    if "dt" in keywords:
        del fields["time"]
    if isinstance(parameters, Mapping):
        values = fields.get("parameters", {}) | {str(name): value for name, value in parameters.items()}
        keywords = keywords | {"parameters": values}
    if "E" in keywords and model.linearisation:
        raise InputError("E: give it with the equations, and not after they have been linearised")
    read = model_from_data(fields | keywords)
    symbols = {**sympy_symbols(parameters), **model.user_symbols}
    return replace(read, user_symbols=symbols, read_from=model.read_from, settings=model.settings)


def changed(model: Model, change: Callable[[Model], Model]) -> Model:
    """Return the model with a change made to the plant as it was given, before any sampling or approximation."""
    if model.origin is None:
        return reshaped(model, change)
    return sampled(reshaped(model.origin.plant, change), model.origin.period, model.origin.digits or ROUNDED_DIGITS)


def _announced(model: Model) -> Model:
    """Give a notice if reading the plant has cancelled an unstable pole, or if it is an approximation."""
    if model.pade_order:
        notice(pade_text(model))
    if model.cancelled_unstable_poles:
        notice(cancellation_text(model))
    return model


def plant_of(model: Model) -> Plant:
    """Return the public Plant around a model that has already been checked."""
    plant = object.__new__(Plant)
    object.__setattr__(plant, "_model", model)
    return plant


def model_of(plant: PlantLike) -> Model:
    """Return the model of whatever a public function takes as a plant. It has no dead time left outside its states."""
    model = given_model(plant)
    if model.has_dead_time:
        raise InputError(
            dead_time_choice(f'plant.sampled("{suitable_period(model)}")', f"plant.pade({SUGGESTED_ORDER})")
        )
    return model


def suitable_period(model: Model) -> str:
    """Return a round period that cuts the longest delay into a few samples."""
    dead_time = model.nominal_dead_time
    longest = max(dead_time.tap_delays) + max(dead_time.output_delays) if dead_time else 0
    if not longest:
        return "1"
    most = fmpq(longest) / _SAMPLES_OF_DELAY
    decade = fmpq(10) ** leading_exponent(most)
    return quantity_text(max(step * decade for step in _ROUND_STEPS if step * decade <= most))


def given_model(plant: PlantLike) -> Model:
    """Return the model of a plant as it stands, with any dead time that it has."""
    if isinstance(plant, Plant):
        return plant._model
    return _announced(model_from_data(plant) if isinstance(plant, Mapping) else build_model(**system_fields(plant)))


def load(
    path: str | os.PathLike[str], variable: str | None = None, parameters: Mapping[str, Number | Rows] | None = None
) -> Plant:
    """Return the plant in a file.

    Parameters
    ----------
    path : str or path
        A .json, .toml, .npz, .mat, .m, .csv or .xlsx file, or a folder of CSV files. No file is ever run.
    variable : str, optional
        The name of the plant, in a file that holds several.
    parameters : mapping, optional
        Values that fix parameters of the plant, or give the arguments of a MATLAB function file.

    Returns
    -------
    Plant

    Raises
    ------
    InputError
        If the file cannot be read, or holds no plant or several. The message names the place.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("lag.json").write_text('{"A": [["-k"]], "B": [[1]], "C": [[1]], "parameters": {"k": 2}}')
    >>> mt.load("lag.json", parameters={"k": 5}).A.tolist()
    [[-5]]
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not a {type(path).__name__}; Plant(system) takes an object")
    if not isinstance(variable, str | None):
        raise InputError(f"variable: expected a name, not a value of type {type(variable).__name__}")
    if not isinstance(parameters, Mapping | None):
        raise InputError('parameters: expected names with their values, such as {"k": "3/2"}')
    if path in example_names() and not os.path.exists(path):
        raise InputError(f'{path}: there is no such file; example("{path}") gives the built-in plant')
    settings = {str(name): value for name, value in (parameters or {}).items()}
    return plant_of(_announced(read_plant(Path(os.path.expanduser(path)), variable, settings)))


def example(name: str) -> Plant:
    """Return a built-in plant.

    Parameters
    ----------
    name : str
        Such as "running", the paper's running example, or "quadtank_min_phase", the quadruple tank.

    Returns
    -------
    Plant

    Raises
    ------
    InputError
        If there is no such example. The message lists those that there are.

    Examples
    --------
    >>> mt.example("quadtank_min_phase").inputs
    ('u1', 'u2')
    """
    return plant_of(read_example(name))
