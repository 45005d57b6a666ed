"""Opens a controller from a file: a saved design, anything that holds F or K = −F, or a compensator."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._errors import InputError, located, notice
from .compensators import GivenCompensator, compensator_from_mapping, holds_compensator
from .csv_matrices.files import read_csv_gain
from .csv_matrices.labels import in_order
from .designs.exact_json import read_product_gain
from .file_kinds import decoded
from .gains import NO_GAIN, GivenGain, gain_from_matrices
from .plants.choices import names_text
from .plants.mapping import GAIN_KEYS, PLANT_KEYS, with_standard_keys
from .storage.versions import check_version


def read_gain_file(
    path: Path, inputs: Sequence[str] = (), states: Sequence[str] = (), settings: Mapping[str, Any] | None = None
) -> GivenGain | GivenCompensator:
    """Return the gain in a file, or else its compensator.

    The plant's names order the rows and columns of a spreadsheet with such labels. `settings` are the values that the
    user gave to the plant's parameters, which a script's compensator follows.
    """
    with located(str(path)):
        kind, content = decoded(path)
        if kind == "script":
            return _from_script(content, settings or {})
        if kind == "csv":
            grids = read_csv_gain(path).items()
            gain = gain_from_matrices({letter: in_order(grid, letter, inputs, states).rows for letter, grid in grids})
            return replace(gain, set_aside={letter: grid.set_aside for letter, grid in grids if grid.set_aside})
        if kind == "data":
            return compensator_from_mapping(content) if holds_compensator(content) else _from_data(content)
        from .compensator_variables import compensator_from_variables

        return compensator_from_variables(content) or _from_variables(content)


def _from_script(script: Any, settings: Mapping[str, Any]) -> GivenGain | GivenCompensator:
    data = script.compensator(settings)
    if data is None:
        gain: GivenGain = script.gain()
        return gain
    with located(data["name"]):
        return replace(compensator_from_mapping(data), shares_parameters=True)


def _from_data(data: Any) -> GivenGain:
    if not isinstance(data, Mapping):
        raise InputError(NO_GAIN)
    check_version(data)
    if "exact" in data:
        return GivenGain("F", *read_product_gain(data["exact"]))
    if data.get("solvable") is False:
        raise InputError("it records that no design exists, and holds no gain")
    fields = with_standard_keys(data, GAIN_KEYS)
    if "F_decimal" in fields and fields.keys().isdisjoint("FK"):  # the design nearest to a verified gain
        return gain_from_matrices({letter: fields.get(f"{letter}_decimal") for letter in "FG"})
    gain = gain_from_matrices(fields)
    written_here = "format_version" in fields or "symbols" in fields
    if not written_here and (unused := [key for key in fields if key not in GAIN_KEYS + PLANT_KEYS]):
        notice(f"A gain is read from the keys F, K and G, so these are not used: {names_text(unused)}.")
    return gain


def _from_variables(variables: Any) -> GivenGain:
    """Return the gain in a saved workspace.

    There f and k are often constants, so they count only where F and K are absent. G is often the plant, so it counts
    only if it could be read as a matrix.
    """
    check_version(variables)
    has_capitals = any(name.partition(".")[0] in ("F", "K") for name in variables)
    feedbacks, feedforward = (("F", "K"), "G") if has_capitals else (("f", "k"), "g")
    usable = [name for name in feedbacks if name in variables]
    if not usable:
        for name in feedbacks:
            if any(member.startswith(f"{name}.") for member in variables):
                raise InputError(f"{name} is a structure, and neither a matrix nor a model")
    if feedforward in variables and feedforward not in variables.unread:
        usable.append(feedforward)
    return gain_from_matrices({name.upper(): variables[name] for name in usable})
