"""Opens a plant from a file, or from the examples that ship with the package."""

from __future__ import annotations

from importlib.resources import files
from pathlib import Path

from .._errors import InputError, located
from .._geometry.model import Model
from .._wording import listed, quoted
from .files import read_bytes
from .json_text import parse_json
from .plant_json import model_from_mapping

_EXAMPLES = files(__package__) / "examples"


def example_names() -> list[str]:
    return sorted(entry.name.removesuffix(".json") for entry in _EXAMPLES.iterdir() if entry.name.endswith(".json"))


def read_example(name: str) -> Model:
    if name not in example_names():
        raise InputError(f"there is no example {quoted(name)}; the examples are {listed(example_names())}")
    return model_from_mapping(parse_json((_EXAMPLES / f"{name}.json").read_bytes()))


def read_plant(path: Path) -> Model:
    with located(str(path)):
        return model_from_mapping(parse_json(read_bytes(path)))
