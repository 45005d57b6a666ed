"""Opens a saved design or controller, and compares what it says with what is proved of it again."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeAlias

from flint import fmpq

from ..._algebra.named_roots.product_form import RealMatrix
from ..._errors import InputError, ProofFailed, Undecided, located
from ..._plant.model import Model
from ..plants.mapping import saved_model
from ..storage.files import read_bytes
from ..storage.json_text import parse_json
from ..storage.text import decode_text
from ..storage.versions import check_version
from ..values.entries import read_number
from .exact_json import member, read_matrix, read_product_gain
from .sampled_plant import with_origin

SavedKind: TypeAlias = Literal["design", "controller"]
_INEXACT_EXPORTS = {
    "design": (".mat", ".m", ".npz", ".tex"),
    "controller": (".c", ".py", ".m"),
}


@dataclass(frozen=True)
class SavedFile:
    """The `data` of a file, with its numbers as text, and the plant that it is for."""

    content: bytes
    data: dict[str, Any]
    model: Model

    def gain(self, data: dict[str, Any], place: str | None = None) -> tuple[RealMatrix, RealMatrix]:
        """Return the F and G that `gain_data` wrote into this part of the file. Errors name its `place`."""
        system = self.model.system
        with located(place) if place else nullcontext():
            F: RealMatrix
            G: RealMatrix
            if member(data, "rational", bool):
                F, G = read_matrix(data, "F"), read_matrix(data, "G")
            else:
                F, G = read_product_gain(member(data, "exact", dict))
            if "exact" in data and ("F" in data or "G" in data):
                raise InputError("it holds its gain twice")
            if (F.shape, G.shape) != ((system.m, system.n), (system.m, system.p)):
                raise InputError(f"this plant needs a {system.m}×{system.n} F and a {system.m}×{system.p} G")
        return F, G

    def as_written(self, keys: list[str]) -> dict[str, Any]:
        """Return these keys with their numbers as numbers, so that they can be saved again unchanged."""
        data = self.data
        with suppress(ValueError):
            data = json.loads(decode_text(self.content, keeps_names=True))
        return {key: data[key] for key in keys}


@contextmanager
def reopened(path: Path, kind: SavedKind) -> Iterator[SavedFile]:
    """Open a file of this kind. Inside the block, whatever fails to be proved again is an InputError that names it."""
    with located(str(path)):
        if path.suffix.lower() in _INEXACT_EXPORTS[kind]:
            advice = "; verify takes the gain in a .mat, .m or .npz" if kind == "design" else ""
            raise InputError(f"only a .json file holds a {kind} exactly{advice}")
        content = read_bytes(path)
        data = parse_json(content)
        _require_kind(data, kind)
        check_version(data)
        with located(f"the saved {kind} is damaged or has been changed"):
            plant = member(data, "plant", dict)
            with located("plant"):
                model = saved_model(plant)
            try:
                yield SavedFile(content, data, with_origin(model, data))
            except ProofFailed as failure:
                raise InputError(failure.reason) from None
            except Undecided as doubt:
                raise InputError(str(doubt)) from None


def _require_kind(data: Any, kind: SavedKind) -> None:
    stated = data.get("format") if isinstance(data, dict) else None
    is_versioned = isinstance(data, dict) and "format_version" in data
    if kind == "controller":
        if stated != "controller" or not is_versioned:
            raise InputError('it is not a saved controller, which has "format": "controller" and a version')
    elif stated == "controller":
        raise InputError("it is a saved controller, not a saved design; load_controller opens it")
    elif not is_versioned or data.get("solvable") is not True:
        raise InputError("it is not a saved design")
    elif stated == "verdict" and "rational" not in data:
        raise InputError("it is a saved verdict, not a saved design; load opens its plant")


@dataclass(frozen=True)
class Comparison:
    """How a file's value must agree with the one that was just found. What is compared is not used afterwards.

    Numbers may differ by the relative `tolerance`, and texts not at all if that is None. If the file `may_be_silent`,
    it can have null or nothing where something is found: that was undecided, or not yet reported, when it was saved.
    """

    tolerance: fmpq | None = None
    may_be_silent: bool = False

    def agrees(self, stored: Any, found: Any) -> bool:
        if stored is None and self.may_be_silent:
            return True
        if isinstance(found, dict):
            if not isinstance(stored, dict) or not (self.may_be_silent or stored.keys() == found.keys()):
                return False
            return all(self.agrees(stored.get(key), value) for key, value in found.items())
        if isinstance(found, list):
            return isinstance(stored, list) and len(stored) == len(found) and all(map(self.agrees, stored, found))
        if type(found) is int:
            found = str(found)
        return bool(stored == found) or self._are_near(stored, found)

    def _are_near(self, stored: Any, found: Any) -> bool:
        if self.tolerance is None or not (isinstance(stored, str) and isinstance(found, str)):
            return False
        with suppress(InputError):
            exact = read_number(found)
            return bool(abs(read_number(stored) - exact) <= abs(exact) * self.tolerance)
        return False
