"""Whether a gain that fails was meant with the opposite sign, as K for F."""

from __future__ import annotations

from dataclasses import replace

from ..._algebra.named_roots.product_form import RealMatrix
from ..._geometry.structure import Structure
from ..._verification.verdicts.identity import IdentityCheck, check_identity
from ..._verification.verdicts.judgement import Judgement, judge, passes, stabilises
from .nearest import nearest_design


def opposite_verdict(
    structure: Structure, gain: RealMatrix | IdentityCheck, judgement: Judgement, is_near: bool
) -> bool | None:
    """Return True if the opposite gain passes, False if it only is or is near a design, and otherwise None.

    `is_near` says that the gain itself is stable and near a design.
    """
    system = structure.system
    if isinstance(gain, IdentityCheck):
        negated = replace(gain.gain, F=-gain.gain.F)
        if passes(system, -gain.sample) and check_identity(system, negated).judgement.monotonic:
            return True
        return None
    if passes(system, -gain):
        return True
    if is_near or judgement.design_rates(system.discrete) is not None or gain == -gain or not stabilises(system, -gain):
        return None
    opposite = judge(system, -gain)
    is_design = opposite.design_rates(system.discrete) is not None
    return False if is_design or nearest_design(structure, -gain, opposite) else None
