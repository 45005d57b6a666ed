"""Design and verify step responses without overshoot, in exact arithmetic.

Given a linear plant, this package finds state feedback u = F x + G r under which every output goes to a step reference
monotonically, from every initial state and at any chosen rate. Or it proves that none exists, and says why. Floating
point only proposes: every answer is proved, or is reported as undecided.

>>> import monotrack_exact as mt
>>> plant = mt.Plant([[0, 1], [0, 0]], [0, 1], [1, 1])
>>> design = mt.design(plant, rates=[-2])
>>> design.F
Matrix([[-2, -3]])
>>> mt.verify(plant, design).monotonic
True

Plants
    `Plant`, `load`, `linearize` and `example`.
Verify a loop
    `response`, `margins`, `where` and `verify`.
Design one
    `analyze`, `design`, `tune`, `controller` and `prefilter`.
Derive and teach
    `formula`, `kernel_basis`, `family`, `explain`, `exercise`, `sheet` and the module `geometry`.

Every error that is raised on purpose is a `MonotrackError`. The command `monotrack` does the same jobs from a shell.
"""

# Names are imported on first use, so that the command starts without loading any mathematics.

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._errors import InputError, MonotrackError, Notice, NotSampled, ProofFailed, TimeBaseNotice, Undecided, Unsolvable

if _TYPE_CHECKING:
    from . import geometry
    from ._api.analysis import analyze
    from ._api.bases import kernel_basis
    from ._api.controller import controller
    from ._api.design import design
    from ._api.exercise import exercise
    from ._api.explain import Derivation, explain
    from ._api.family import Family, family
    from ._api.formula import formula
    from ._api.linearize import linearize
    from ._api.loading import load_design
    from ._api.margins import margins
    from ._api.prefilter import prefilter
    from ._api.response import response
    from ._api.results.analysis import Analysis
    from ._api.results.compensator import Compensator
    from ._api.results.controller import Controller, load_controller
    from ._api.results.design import Design
    from ._api.results.formula import Formula
    from ._api.results.margins import Margins
    from ._api.results.plant import Plant, example, load
    from ._api.results.regions import Regions
    from ._api.results.response import Response
    from ._api.results.rounding import RoundingCost
    from ._api.results.verification import Verification
    from ._api.results.where import Where
    from ._api.sheet import Sheet, SheetProblem, sheet
    from ._api.tune import Unmet, tune
    from ._api.verify import verify
    from ._api.where import where

__version__ = "0.3.0"

_HOMES = {
    "analysis": ("analyze",),
    "results.analysis": ("Analysis",),
    "bases": ("kernel_basis",),
    "controller": ("controller",),
    "results.controller": ("Controller", "load_controller"),
    "design": ("design",),
    "results.design": ("Design",),
    "exercise": ("exercise",),
    "explain": ("Derivation", "explain"),
    "linearize": ("linearize",),
    "loading": ("load_design",),
    "family": ("Family", "family"),
    "margins": ("margins",),
    "results.margins": ("Margins",),
    "formula": ("formula",),
    "results.formula": ("Formula",),
    "results.plant": ("Plant", "example", "load"),
    "results.regions": ("Regions",),
    "response": ("response",),
    "results.response": ("Response",),
    "results.rounding": ("RoundingCost",),
    "sheet": ("Sheet", "SheetProblem", "sheet"),
    "results.compensator": ("Compensator",),
    "prefilter": ("prefilter",),
    "tune": ("Unmet", "tune"),
    "verify": ("verify",),
    "where": ("where",),
    "results.where": ("Where",),
    "results.verification": ("Verification",),
}
__all__ = [
    "Analysis",
    "Compensator",
    "Controller",
    "Derivation",
    "Design",
    "Family",
    "Formula",
    "InputError",
    "Margins",
    "MonotrackError",
    "NotSampled",
    "Notice",
    "Plant",
    "ProofFailed",
    "Regions",
    "Response",
    "RoundingCost",
    "Sheet",
    "SheetProblem",
    "TimeBaseNotice",
    "Undecided",
    "Unmet",
    "Unsolvable",
    "Verification",
    "Where",
    "analyze",
    "controller",
    "design",
    "example",
    "exercise",
    "explain",
    "family",
    "formula",
    "geometry",
    "kernel_basis",
    "linearize",
    "load",
    "load_controller",
    "load_design",
    "margins",
    "prefilter",
    "response",
    "sheet",
    "tune",
    "verify",
    "where",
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
