"""Plants: made from matrices, loaded from files, or taken from other libraries."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..._errors import InputError, located, notice
from ..._formats.plant_files import example_names, model_from_data, read_example, read_plant, with_settings
from ..._formats.plants.building import build_model
from ..._formats.plants.mapping import model_to_mapping
from ..._formats.plants.objects import system_fields
from ..._formats.values.entries import read_number
from ..._formats.values.symbols import sympy_symbols
from ..._limits import ROUNDED_DIGITS
from ..._plant.model import Model
from ..._plant.sampling import sampled
from ..._present.document import Document
from ..._present.reports.plant import cancellation_text, plant_report
from ..._wording import spelt
from ..arguments.common import read_digits, read_signals
from ..arguments.types import Number, PlantLike, Rows, Signals
from .displayed import Displayed, Sympy, sympy_matrix, sympy_value


class Plant(Displayed):
    """The plant x' = A x + B u, y = C x + D u, held exactly. It is immutable, and keeps its structure once computed.

    Matrices may be nested lists, NumPy arrays or SymPy matrices, of integers, floats, Fractions, Decimals or strings
    such as "-k/3". `dt` is 0 for continuous time, and True or the period for discrete time. `parameters` gives the
    nominal value of each name that the entries use.

    In place of the matrices, give one system: a state-space model or transfer function of python-control, SciPy or
    SymPy, another Plant, or what `to_dict` returns. Keywords then override what it says.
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
    ) -> None:
        named = {"name": name or None, "parameters": parameters, "states": states, "inputs": inputs, "outputs": outputs}
        keywords = {key: value for key, value in (named | {"dt": dt}).items() if value is not None}
        if B is not None and C is not None:
            model = build_model(A, B, C, D, **keywords)
        elif B is not None or C is not None or type(D) is not int or D:
            raise InputError("give the matrices A, B and C, or one system and only keywords beside it")
        elif isinstance(A, Plant | Mapping):
            model = _with_keywords(model_of(A), keywords)
        else:
            fields = system_fields(A, parameters, dt)
            kept = {"parameters": fields["parameters"]} if "parameters" in fields else {}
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
        return sympy_matrix(self._model.system.A)

    @property
    def B(self) -> Sympy:
        return sympy_matrix(self._model.system.B)

    @property
    def C(self) -> Sympy:
        return sympy_matrix(self._model.system.C)

    @property
    def D(self) -> Sympy:
        return sympy_matrix(self._model.system.D)

    @property
    def dt(self) -> Sympy:
        """0 in continuous time; in discrete time the period, or True if none was given."""
        return sympy_value(self._model.period) if self._model.period else self._model.system.discrete or 0

    @property
    def name(self) -> str:
        return self._model.name

    @property
    def states(self) -> tuple[str, ...]:
        return self._model.states

    @property
    def inputs(self) -> tuple[str, ...]:
        return self._model.inputs

    @property
    def outputs(self) -> tuple[str, ...]:
        return self._model.outputs

    @property
    def parameters(self) -> dict[str, Sympy]:
        """The nominal values."""
        return {name: sympy_value(value) for name, value in self._model.nominal.items()}

    def select(self, outputs: Signals | None = None, inputs: Signals | None = None) -> Plant:
        """Keep these outputs and inputs, in this order. Give names, or positions from 0."""
        model = self._model
        rows, columns = read_signals(outputs, model.outputs, "outputs"), read_signals(inputs, model.inputs, "inputs")
        return plant_of(model.selected(rows, columns))

    def with_parameters(self, /, **values: Number) -> Plant:
        """Fix parameters at these values. They are then numbers in formulas too."""
        return plant_of(with_settings(self._model, values))

    def sampled(self, period: Number, digits: int = ROUNDED_DIGITS) -> Plant:
        """Sample with a zero-order hold. A and B are rounded to `digits` significant digits, as every report says."""
        places = read_digits(digits)
        with located(spelt("--sample", "sampled")):
            return plant_of(sampled(self._model, read_number(period), places))

    def cleaned(self) -> Plant:
        """Remove what are recognisably rounding errors, such as 1e-17 for 0, with a notice of each change."""
        from .noise_notice import cleaned

        return plant_of(cleaned(self._model))

    def to_dict(self) -> dict[str, Any]:
        """Return the plant as a JSON file holds it, with its parameters and formulas."""
        return model_to_mapping(self._model)

    def _document(self) -> Document:
        return plant_report(self._model)


def _with_keywords(model: Model, keywords: dict[str, Any]) -> Model:
    """Return the model with what the keywords of `Plant` override. A sampled plant is sampled anew."""
    if model.origin and "dt" not in keywords:
        origin = model.origin
        continuous = _with_keywords(origin.plant, keywords)
        if continuous.system != origin.plant.system:
            return sampled(continuous, origin.period, origin.digits or ROUNDED_DIGITS)
        names = {key: getattr(continuous, key) for key in ("name", "states", "inputs", "outputs")}
        return replace(model, origin=replace(origin, plant=continuous), **names)
    fields, parameters = model_to_mapping(model), keywords.get("parameters")
    if "dt" in keywords:
        del fields["time"]
    if isinstance(parameters, Mapping):
        values = fields.get("parameters", {}) | {str(name): value for name, value in parameters.items()}
        keywords = keywords | {"parameters": values}
    return replace(model_from_data(fields | keywords), user_symbols={**sympy_symbols(parameters), **model.user_symbols})


def _announced(model: Model) -> Model:
    """Give a notice if reading the plant has cancelled an unstable pole."""
    if model.cancelled_unstable_poles:
        notice(cancellation_text(model))
    return model


def plant_of(model: Model) -> Plant:
    plant = object.__new__(Plant)
    object.__setattr__(plant, "_model", model)
    return plant


def model_of(plant: PlantLike) -> Model:
    """Accept whatever a public function takes as a plant."""
    if isinstance(plant, Plant):
        return plant._model
    return _announced(model_from_data(plant) if isinstance(plant, Mapping) else build_model(**system_fields(plant)))


def load(
    path: str | os.PathLike[str], variable: str | None = None, parameters: Mapping[str, Number | Rows] | None = None
) -> Plant:
    """Read a plant from a .json, .toml, .npz, .mat, .m, .csv or .xlsx file, or from a folder of CSV files.

    `variable` chooses among several plants. `parameters` fix parameters of the plant, and give the arguments of a
    MATLAB function file. No file is ever run.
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
    """Return a built-in plant: one of the paper's four, or the quadruple tank at one of its operating points."""
    return plant_of(read_example(name))
