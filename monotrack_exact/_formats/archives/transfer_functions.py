"""Saved tf and zpk objects, which the decoder flattens to names such as "G.num{1,2}", and loose num and den."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Any

from flint import fmpq_poly

from ..._errors import InputError
from ..._plant.realisation import Ratio
from ..plants.choices import Group
from ..plants.transfer_functions import polynomial, realised, with_roots
from ..values.entries import read_number
from .npz import Archive

_FIRST_DENOMINATOR = re.compile(r"(?P<prefix>.+\.)?(?:(?P<den>den)(?:\{1,1\})?|p\{1,1\})")


def transfer_groups(variables: Archive) -> dict[str, Group]:
    """Return each transfer function under the name of its object, or under "num" if it stands loose."""
    groups = {}
    for match in filter(None, map(_FIRST_DENOMINATOR.fullmatch, variables)):
        prefix = match["prefix"] or ""
        first_cell = "{1,1}" if match[0].endswith("}") else ""
        members = {key: prefix + key for key in (("num", "den") if match["den"] else ("z", "p", "k"))}
        needed = [name if key == "k" else name + first_cell for key, name in members.items()]
        if all(name in variables for name in needed):
            groups[prefix[:-1] or "num"] = Group(prefix, members)
    return groups


def could_be_plant(group: Group, variables: Archive) -> bool:
    """Whether it is proper and has a pole. A workspace often has s = tf('s'), or a constant gain."""
    with suppress(InputError):
        ratios = [ratio for row in read_ratios(group, variables) for ratio in row]
        return all(a.degree() <= b.degree() for a, b in ratios) and any(b.degree() > 0 for _, b in ratios)
    return True


def transfer_matrices(group: Group, variables: Archive) -> dict[str, Any]:
    return realised(read_ratios(group, variables))


def read_ratios(group: Group, variables: Archive) -> list[list[Ratio]]:
    """Return the numerator and denominator of each channel, with a row for each output."""
    names = group.members
    if names.get("den") in variables:
        return [[(polynomial(_vector(names["num"], variables)), polynomial(_vector(names["den"], variables)))]]

    def ratio(i: int, j: int) -> Ratio:
        def part(key: str) -> Any:
            return _vector(f"{names[key]}{{{i},{j}}}", variables)

        if "den" in names:
            return polynomial(part("num")), polynomial(part("den"))
        if (gains := variables[names["k"]]).shape != (p, m):
            raise InputError(f"expected {p}×{m} gains, one for each list of poles")
        gain = fmpq_poly([read_number(gains[i - 1, j - 1])])
        return gain * with_roots(part("z"), "zeros"), with_roots(part("p"), "poles")

    below, p, m = names.get("den") or names["p"], 1, 1
    while f"{below}{{{p + 1},1}}" in variables:
        p += 1
    while f"{below}{{1,{m + 1}}}" in variables:
        m += 1
    return [[ratio(i + 1, j + 1) for j in range(m)] for i in range(p)]


def _vector(name: str, variables: Archive) -> Any:
    if name not in variables:
        raise InputError(f"{name} is missing")
    array = variables[name]
    if array.size not in (0, max(array.shape, default=1)):
        raise InputError(f"{name}: expected one row or one column")
    return array.ravel()
