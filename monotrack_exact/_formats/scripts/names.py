"""What the name of a model suggests. A choice that rests on it is always announced."""

from __future__ import annotations

import re
from enum import IntEnum


class Rank(IntEnum):
    """How plainly a name says that its model is the plant."""

    NONE = 0
    GENERIC = 1  # G, sys
    CUSTOMARY = 2  # P, Gp
    PLANT = 3


_CONTROLLERS = {"comp", "compensator", "ctrl", "ctl", "contr", "controller", "regulator"}
_CONTROLLERS |= {"lead", "lag", "leadlag", "pid", "pi", "pd", "observer", "obs", "estimator"}
_FILTERS = {"filter", "filt", "prefilter", "notch", "lpf", "hpf"}
_LETTERS = re.compile(r"(?:[CKD]|[GKDC]_?[ck]|(?:sys|tf|G)_?[CK])_?(?:[szd]|tf|ss)?\d*")
_PLANTS = {
    Rank.PLANT: r"(?i:(?:the_?)?plant(?:_?(?:tf|ss|model))?)",
    Rank.CUSTOMARY: r"(?i:.*plant.*)|(?:sys_?)?P(?:_?s|_tf)?|[GH]_?[pP]",
    Rank.GENERIC: r"(?:sys_?)?G(?:_?s|_tf)?|P_[a-z]{3,}|sys(?:_?tf)?|model",
}


def names_controller(name: str, plainly: bool = False) -> bool:
    """Return whether the name is that of a compensator, an observer or a filter.

    A filter may be the plant, and `Gc` a continuous one. `plainly` leaves such names out."""
    name = name.rpartition(".")[2]
    words = {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)}
    if "plant" in words:
        return False
    return bool(words & _CONTROLLERS or (not plainly and (words & _FILTERS or _LETTERS.fullmatch(name))))


def has_compensator_letters(name: str) -> bool:
    """Return whether the name is such as `C`, `Gc` or `K_s`."""
    return bool(_LETTERS.fullmatch(name.rpartition(".")[2]))


def names_closed_loop(name: str) -> bool:
    return bool(re.search(r"(?i:closed)|(?:^|_|sys|[A-Z])_?cl\d*$|CL\d*$|^(?:cl_|CL)", name.rpartition(".")[2]))


def plant_rank(name: str) -> Rank:
    return next((rank for rank, pattern in _PLANTS.items() if re.fullmatch(pattern, name)), Rank.NONE)
