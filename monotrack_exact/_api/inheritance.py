"""What a controller takes over from the design that it is built on: the limits and the step."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from .._errors import InputError, notice
from .._formats.storage.files import read_bytes
from .._formats.storage.json_text import parse_json
from .._plant.model import Model
from .._verification.analysis import ReferenceStep
from .._verification.loop.controller import Limits
from .._wording import option
from .arguments.common import read_reference, read_state
from .arguments.ranges import read_input_limits
from .results.design import Design
from .results.sections import Started, Tuned


class Inheritance(NamedTuple):
    limits: Limits | None = None
    step: ReferenceStep | None = None


def inheritance(design: Any, model: Model) -> Inheritance:
    """Return the limits and the step that a Design, or a saved one, was made for. Any other gain has none."""
    stated = _of_result(design) if isinstance(design, Design) else _of_file(design)
    if stated is None:
        return Inheritance()
    try:
        step = ReferenceStep(read_state(model, stated.get("x0")), read_reference(model, stated.get("reference")))
    except InputError:
        notice(f"The design's step does not fit this plant, so it is left out. {option('reference')} gives one.")
        step = None
    return Inheritance(read_input_limits(stated.get("input_limits"), model), step)


def _of_result(design: Design) -> dict[str, Any] | None:
    if tuned := design._findings.get(Tuned):
        required = tuned.required
        x0, reference, limits = required.x0, required.reference, required.input_limits
    elif started := design._findings.get(Started):
        x0, reference, limits = started.x0, started.reference, None
    else:
        return None
    return {"x0": x0.entries(), "reference": reference.entries(), "input_limits": limits}


def _of_file(source: Any) -> dict[str, Any] | None:
    """Only what was asked for is read, and none of the file's claims, so it need not be proved again."""
    if not isinstance(source, str | os.PathLike) or Path(source).suffix.lower() != ".json":
        return None
    data = parse_json(read_bytes(Path(source)))
    with suppress(KeyError, TypeError, ValueError):
        return dict(data["tuned"]["requirements"])
    with suppress(KeyError, TypeError):
        return {"x0": data["start"]["x0"], "reference": data["reference"]}
    return None
