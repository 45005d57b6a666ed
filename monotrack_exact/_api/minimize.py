"""`design(minimize=…)`: reads the objective and the margin, and adds the outcome to the design."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from .._algebra.decimals import decimal_text, exact_text
from .._errors import InputError, located
from .._formats.values import read_number
from .._geometry.model import Model
from .._present.document import Document
from .._present.optimum_report import optimum_report
from .._synthesis.design import Bounds
from .._synthesis.hidden import Poles
from .._synthesis.optimal.frame import Objective
from .._synthesis.optimal.search import Optimum, Search
from .._verification.certificate import Certificate, Rates
from .._wording import option, quoted
from .design_result import DEFAULT_DIGITS, Section


def minimized(
    model: Model,
    proof: Certificate,
    request: Rates | Bounds,
    poles: Poles | None,
    objective: Any,
    margin: Any,
    acceptable: Callable[[Certificate], bool] | None,
) -> tuple[Certificate, Section]:
    """Return the best acceptable design found with the rates of `proof`, and the section that compares the two."""
    if not isinstance(objective, str) or objective not in ("gain", "condition"):
        raise InputError(f'{option("minimize")}: expected "gain" or "condition", not {quoted(objective)}')
    if margin is not None and poles is not None:
        raise InputError(f"{option('margin')} bounds free hidden poles, and {option('hidden_poles')} leaves none free")
    bound = None if margin is None else _read_margin(margin, model.system.discrete)
    goal: Objective = "gain" if objective == "gain" else "condition"
    optimum = Search(model.structure, proof, request, poles, goal, bound, acceptable).optimum()
    return optimum.proof, _Minimized(optimum)


def _read_margin(value: Any, discrete: bool) -> fmpq:
    """In continuous time a margin of 2 can only mean the rate −2, so either sign will do."""
    with located(option("margin")):
        margin = read_number(value)
        if discrete and not 0 < margin < 1:
            raise InputError(f"in discrete time it is a radius between 0 and 1, not {exact_text(margin)}")
        if not margin:
            raise InputError("0 would let the hidden poles reach the stability boundary")
    return margin if discrete else -abs(margin)


@dataclass(frozen=True)
class _Minimized:
    optimum: Optimum

    def document(self) -> Document:
        return optimum_report(self.optimum, self.optimum.proof.loop.system.discrete)

    def data(self) -> dict[str, Any]:
        found = self.optimum
        values = {"before": found.before, "after": found.after}
        return {
            "minimized": {
                "objective": found.objective,
                **{key: None if x is None else decimal_text(x, DEFAULT_DIGITS) for key, x in values.items()},
                "optimum": found.kind,
                "margin": None if found.margin is None else str(found.margin),
            }
        }
