"""Opens a plant from a file, or from the examples that ship with the package."""

from __future__ import annotations

from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

from .._errors import InputError, located
from .._plant.delay_removal import reshaped
from .._plant.model import Model
from .._plant.rest import check_at_rest
from .._wording import listed, option, quoted, spelt
from .csv_matrices.files import read_csv_plant
from .designs.sampled_plant import with_origin
from .file_kinds import decoded
from .plants.choices import chosen, names_text
from .plants.mapping import check_outer_keys, model_from_mapping, saved_model
from .storage.json_text import parse_json
from .storage.versions import check_version
from .values.entries import read_constant
from .values.symbols import check_assumptions

_EXAMPLES = files(__package__) / "examples"


def example_names() -> list[str]:
    return sorted(entry.name.removesuffix(".json") for entry in _EXAMPLES.iterdir() if entry.name.endswith(".json"))


def read_example(name: str) -> Model:
    if name not in example_names():
        raise InputError(f"there is no example {quoted(name)}; the examples are {listed(example_names())}")
    return model_from_mapping(parse_json((_EXAMPLES / f"{name}.json").read_bytes()))


def read_plant(path: Path, variable: str | None = None, settings: Mapping[str, Any] | None = None) -> Model:
    """Return the plant in a file. `variable` chooses among several plants, and `settings` give values to parameters."""
    with located(str(path)):
        kind, content = decoded(path)
        if kind == "script":
            model: Model = content.plant(variable, settings)
            return model
        if kind == "csv":
            model = read_csv_plant(path, variable)
        elif kind == "data":
            model = model_from_data(content, variable)
        else:
            from .archives.plant import model_from_variables

            check_version(content)
            model = model_from_variables(content, variable)
    with located(spelt("--set", "parameters")):
        return with_settings(model, settings) if settings else model


def with_settings(model: Model, settings: Mapping[str, Any]) -> Model:
    """Return the model with some parameters fixed at the values that the user gave."""
    numbers = {}
    for name, value in settings.items():
        with located(f"parameter {name}"):
            numbers[name] = read_constant(value)
    changed = reshaped(model, lambda given: given.with_values(numbers))
    check_assumptions(changed.user_symbols, changed.nominal)
    check_at_rest(changed)
    return changed


def model_from_data(data: Any, variable: str | None = None) -> Model:
    """Read one plant, a saved design, or several plants under names of their own."""
    plants = _named_plants(data)
    if not plants:
        if variable is not None:
            raise InputError(f"it holds a single plant, so leave out {option('variable')}")
        return model_from_mapping(data)
    is_saved_result = "format_version" in data
    if not is_saved_result:
        check_outer_keys([str(key) for key in data if str(key) not in plants])
    plant = chosen(plants, variable)
    with located(variable or names_text(plants)):
        return with_origin(saved_model(plant), data) if is_saved_result else model_from_mapping(plant)


def _named_plants(data: Any) -> dict[str, Any]:
    """Return the plants that stand under names of their own. There are none if the data are themselves a plant."""
    if not isinstance(data, Mapping):
        return {}
    check_version(data)
    plants = {str(key): value for key, value in data.items() if key != "parameters" and _is_plant(value)}
    if data.get("format") == "controller" and "plant" in plants:  # its own A, B, C and D are not the plant's
        return {"plant": plants["plant"]}
    return {} if _is_plant(data) else plants


def _is_plant(data: Any) -> bool:
    return isinstance(data, Mapping) and any(str(key).strip().lower() in ("a", "num", "dynamics") for key in data)
