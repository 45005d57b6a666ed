"""What can be minimised, and the record of a search. A saved design needs these, and no floating point."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

from flint import arb, fmpq

from ..._algebra.numbers.decimals import round_ball
from ..._verification.bounds.measures import condition_number, frobenius_norm
from ..._verification.proofs.certificate import Certificate

Objective: TypeAlias = Literal["gain", "condition"]
Kind: TypeAlias = Literal["no freedom", "global", "local"]

DIGITS = 17


@dataclass(frozen=True)
class Optimum:
    """`before` and `after` are the objective to `DIGITS` digits; None is the condition number of a defective loop.

    `margin` bounds the hidden poles if they were free.
    """

    objective: Objective
    before: fmpq | None
    after: fmpq | None
    kind: Kind
    margin: fmpq | None

    @property
    def is_worse(self) -> bool:
        """It can be only if the plain design breaks a margin that the user set."""
        return self.before is not None and (self.after is None or self.after > self.before)


def measure(proof: Certificate, objective: Objective) -> arb | None:
    """Return an enclosure of the objective, or None for the condition number of a defective loop."""
    return frobenius_norm(proof.F) if objective == "gain" else condition_number(proof.loop)


def digits_of(value: arb | None) -> fmpq | None:
    return None if value is None else round_ball(value, DIGITS)
