"""What it costs to deploy a design with rounded numbers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from ..._algebra.numbers.decimals import decimal_text
from ..._errors import notice
from ..._plant.model import Model
from ..._present.document import Document, Paragraph
from ..._present.reports.rounding import instability_text, rounding_report
from ..._verification.bounds.rounding import deployed, digits_needed, keeps_stable
from ..._verification.bounds.straying import steady_offsets, stray_bounds
from ..._verification.proofs.certificate import Certificate, Rates
from .displayed import Displayed, Sympy, sympy_value

_BOUND_DIGITS = 6
"""More than any bound has."""


@dataclass(frozen=True, repr=False)
class RoundingCost(Displayed):
    """What is proved of a design whose F and G are rounded. `Design.rounding` returns it.

    Attributes
    ----------
    digits : int or None
        The significant digits that are kept. None stands for doubles.
    stable : bool
        Whether the rounded loop is stable.
    digits_needed : int or None
        If it is not, a number of digits with which it is.

    Examples
    --------
    >>> cost = mt.design(mt.example("running")).rounding(4)
    >>> cost.stable, max(cost.bounds) < 0.01, max(cost.offsets) < 0.01
    (True, True, True)
    """

    _model: Model
    _rates: Rates
    digits: int | None
    stable: bool
    digits_needed: int | None
    _bounds: tuple[fmpq, ...] | None = None
    _offsets: tuple[fmpq, ...] | None = None

    @property
    def bounds(self) -> tuple[Sympy, ...] | None:
        """Error j never strays from its modes by more than bounds[j] · |x(0) − x_ss|₂. None if none is proved."""
        return None if self._bounds is None else tuple(map(sympy_value, self._bounds))

    @property
    def offsets(self) -> tuple[Sympy, ...] | None:
        """Output j settles within offsets[j] · max |r| of its reference. None if the loop is unstable."""
        return None if self._offsets is None else tuple(map(sympy_value, self._offsets))

    def to_dict(self) -> dict[str, Any]:
        """Return the result as data, as the command prints it with ``--json``."""
        return {
            "digits": self.digits,
            "stable": self.stable,
            "digits_needed": self.digits_needed,
            "bounds": bound_texts(self._bounds),
            "offsets": bound_texts(self._offsets),
        }

    def _document(self) -> Document:
        if self._offsets is None:
            return [Paragraph(instability_text(self.digits, self.digits_needed))]
        return rounding_report(self._model, self._rates, self.digits, self._bounds, self._offsets)


def rounding_cost(model: Model, proof: Certificate, digits: int | None) -> RoundingCost:
    """Round F and G entry by entry, as the exports do, and judge the loop that results. Doubles are taken as binary."""
    system = model.system
    F, G = deployed(proof.F, digits), deployed(proof.G, digits)
    if not keeps_stable(proof, F):
        return RoundingCost(model, proof.modes, digits, False, digits_needed(proof, digits))
    offsets = (fmpq(0),) * system.p if (F, G) == (proof.F, proof.G) else steady_offsets(system, F, G)
    return RoundingCost(model, proof.modes, digits, True, None, stray_bounds(system, F, proof.modes), offsets)


def notice_if_unstable_as_doubles(proof: Certificate) -> None:
    if not keeps_stable(proof, deployed(proof.F, None)):
        notice(instability_text(None, digits_needed(proof, None)))


def bound_texts(bounds: Sequence[fmpq] | None) -> list[str] | None:
    """Return the bounds as texts. They are short decimals already, so nothing is rounded."""
    return None if bounds is None else [decimal_text(bound, _BOUND_DIGITS) for bound in bounds]
