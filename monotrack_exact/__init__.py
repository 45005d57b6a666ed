"""Exact, proved state feedback under which every output of a linear plant tracks a step monotonically.

Names are imported on first use, so that the command starts without loading any mathematics.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._errors import InputError, MonotrackError, Notice, Undecided, Unsolvable

if _TYPE_CHECKING:
    from . import geometry
    from ._api.analysis import Analysis, analyze
    from ._api.design import design
    from ._api.design_result import Design
    from ._api.plant import Plant, example, load

__version__ = "0.1.0"

_HOMES = {
    "analysis": ("Analysis", "analyze"),
    "design": ("design",),
    "design_result": ("Design",),
    "plant": ("Plant", "example", "load"),
    "bases": ("kernel_basis",),
    "exercise": ("exercise",),
    "explain": ("Derivation", "explain"),
    "export": ("load_design",),
    "family": ("Family", "family"),
    "formula": ("Formula", "formula"),
    "response": ("Response", "response"),
    "verify": ("Verification", "verify"),
}
__all__ = [
    "Analysis",
    "Design",
    "InputError",
    "MonotrackError",
    "Notice",
    "Plant",
    "Undecided",
    "Unsolvable",
    "analyze",
    "design",
    "example",
    "geometry",
    "load",
]


def __getattr__(name: str) -> object:
    if name == "geometry":
        return _import_module(f"{__name__}.geometry")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(_import_module(f"{__name__}._api.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
