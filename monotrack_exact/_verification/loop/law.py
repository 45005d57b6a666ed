"""How a controller was given, which is how a report states the loop that it judged."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from flint import fmpq

from .transfer_matrix import Realisation, TransferMatrix

Kind: TypeAlias = Literal["gain", "integral gain", "controller", "compensator", "system"]
Reads: TypeAlias = Literal["error", "output", "both"]
"""What a compensator takes: u = C (r − y), u = r − C y, or u = C [r; y]."""


@dataclass(frozen=True)
class Law:
    """The `kind` of controller. "controller" is one that this package made, and "system" is none at all.

    A compensator `reads` something, and was `written` as a system whose parameters have these `values`. `name` is its
    name in the user's file. An integral gain has the `period` by which its sum is scaled, in discrete time, or else
    names the `integrators` that were given as states of the plant.
    """

    kind: Kind = "gain"
    discrete: bool = False
    reads: Reads = "error"
    written: TransferMatrix | Realisation | None = None
    values: Mapping[str, fmpq] = field(default_factory=dict, hash=False)
    name: str = ""
    period: fmpq | None = None
    integrators: tuple[str, ...] = ()

    @property
    def is_judged_to_final_value(self) -> bool:
        """Whether its step is judged from before any jump to the final value. Ours are judged against the reference."""
        return self.kind in ("compensator", "system", "integral gain")
