"""Finding the plants among named matrices, and choosing one of several."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import TypeVar

from ..._errors import InputError
from ..._wording import listed, option, quoted

T = TypeVar("T")
_LETTER_A = re.compile(r"(?<![^._\- ])[Aa]|(?<=[a-z0-9])A")
"""An A that starts a word of a name, as in Ap, sys.a and plantA."""
_LONGEST_NAME_SEARCHED = 200
_LONGEST_NAME_SHOWN = 70


@dataclass(frozen=True)
class Group:
    """Names that differ in one letter only, such as Ap, Bp and Cp. `members` gives the name of each matrix found."""

    prefix: str
    members: dict[str, str]


def group_at(name: str, position: int, names: Collection[str], letters: str) -> Group:
    """Put each of `letters` at this position of the name: in the same case if there is such a name, else the other."""
    prefix, suffix = name[:position], name[position + 1 :]
    members = {}
    for letter in letters:
        cases = (letter, letter.lower()) if name[position].isupper() else (letter.lower(), letter)
        if found := [prefix + case + suffix for case in cases if prefix + case + suffix in names]:
            members[letter] = found[0]
    return Group(prefix, members)


def plant_groups(names: Collection[str]) -> dict[str, Group]:
    """Return each complete A, B, C under its label: the name of its A, or of the structure that holds it."""
    groups = {}
    for name in names:
        for match in _LETTER_A.finditer(name[:_LONGEST_NAME_SEARCHED]):
            group = group_at(name, match.start(), names, "ABCDE")
            if not group.members.keys() >= set("ABC"):
                continue
            capital = group.prefix + "A" + name[match.end() :]
            if name != capital and capital in names and group.members["B"][match.start()] == "B":
                continue  # a is something else, beside the plant A, B, C
            whole = group.prefix.endswith(".") and match.end() == len(name) and group.prefix[:-1] not in groups
            groups[group.prefix[:-1] if whole else name] = group
    return groups


def chosen(plants: Mapping[str, T], variable: str | None) -> T:
    """Return the plant with this label, or the only one."""
    if variable is None and len(plants) == 1:
        return next(iter(plants.values()))
    if variable is None:
        example = option("variable", next(iter(plants)))
        raise InputError(f"it holds {len(plants)} plants: {names_text(plants)}. Choose one, as in {example}")
    if variable not in plants:
        raise InputError(f"it holds no plant named {quoted(variable)}, only {names_text(plants)}")
    return plants[variable]


def names_text(names: Collection[str], most: int = 30) -> str:
    """Return the first `most` names as a phrase, with a count of the rest."""
    shown = [
        name if name.isprintable() and len(name) < _LONGEST_NAME_SHOWN else quoted(name) for name in list(names)[:most]
    ]
    if len(names) > most:
        shown.append(f"{len(names) - most} more")
    return listed(shown)
