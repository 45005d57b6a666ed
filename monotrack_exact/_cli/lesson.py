"""Tells a lesson where its plant came from, so that the command on its page runs as shown."""

from __future__ import annotations

from pathlib import Path

from .._api.lesson import PlantSource
from .._api.results.plant import example
from .._formats.storage.files import read_bytes
from .._formats.storage.json_text import json_text
from .._formats.storage.text import decode_text
from .running import invocation

_PLAIN_PLANT_FILES = (".json", ".toml")
"""A script or a workspace may hold more than its author means to hand out, and may need other files."""


def plant_source() -> PlantSource:
    """Return the running command's PLANT and flags. The folder is left out, since a reader's is another."""
    source, *flags = invocation()
    path = Path(source)
    if not path.exists():
        return PlantSource(source, tuple(flags), json_text(example(source).to_dict()) + "\n", is_example=True)
    is_plain = path.is_file() and path.suffix.lower() in _PLAIN_PLANT_FILES and not path.name.startswith("-")
    text = decode_text(read_bytes(path), keeps_names=True) if is_plain else None
    return PlantSource(path.name, tuple(flags), text)
