"""A system's geometry when the hidden modes are confined to a part of the stable region."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from .._algebra.numbers.stability_region import HiddenRegion
from .nulling import OutputNulling
from .spectrum import Spectrum
from .structure import Structure


@dataclass(frozen=True, eq=False)
class Confined(Structure):
    """The structure `whole`, with each stable zero or uncontrollable mode outside `region` taken as unstable."""

    whole: Structure = field(kw_only=True)
    region: HiddenRegion = field(kw_only=True)

    def __post_init__(self) -> None:
        # V*, R* and the friends do not depend on the region, so what `whole` has already computed is shared.
        vars(self).update({name: part for name, part in vars(self.whole).items() if name in vars(OutputNulling)})

    def of_outputs(self, outputs: Sequence[int]) -> Structure:
        part = self.whole.of_outputs(outputs)
        return self if part is self.whole else confined(part, self.region)

    @cached_property
    def zeros(self) -> Spectrum:
        return replace(self.whole.zeros, region=self.region)

    @cached_property
    def uncontrollable(self) -> Spectrum:
        return replace(self.whole.uncontrollable, region=self.region)


def confined(structure: Structure, region: HiddenRegion) -> Structure:
    """Return the structure under this region, in place of any that it had."""
    whole = unconfined(structure)
    return whole if region.is_whole else Confined(whole.system, whole=whole, region=region)


def unconfined(structure: Structure) -> Structure:
    return structure.whole if isinstance(structure, Confined) else structure


def hidden_region(structure: Structure) -> HiddenRegion:
    return structure.region if isinstance(structure, Confined) else HiddenRegion(structure.system.region)
