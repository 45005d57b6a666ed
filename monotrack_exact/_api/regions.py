"""`regions`: the regions of a saved design or of a bare gain."""

from __future__ import annotations

from .._errors import InputError, ProofFailed
from .._verification.loop.closed_loop import PlainLoop
from .._verification.proofs.certificate import certify, is_admissible
from .arguments.types import GainLike, PlantLike
from .gains.reading import plant_for_gain, read_gain
from .results.plant import model_of
from .results.refusal import require_stable_without_rounding
from .results.regions import Regions


def regions_of_gain(plant: PlantLike, F: GainLike) -> Regions:
    """For a saved design or a bare gain. The rates are found among the poles, and the design is proved anew."""
    model = plant_for_gain(model_of(plant), F)
    gain = read_gain(F, model, {})
    system, loop, G = model.system, gain.loop(model.system), gain.G
    if isinstance(loop, PlainLoop) and not (loop.F.rational and G.rational):
        raise InputError("the regions of an irrational gain need the file that design -o wrote for this plant")
    try:
        poles = (pole.root.rational for pole in loop.poles for _ in range(pole.multiplicity))
        rates = sorted((z for z in poles if z is not None and is_admissible(z, system.discrete)), reverse=True)
        proof = certify(system, loop.F, G, [rates] * system.p)
    except ProofFailed as failure:
        raise InputError(
            f"regions need an exact design of this plant, with real rational rates. {failure} "
            "For any other gain, such as a rounded one, use verify or response."
        ) from None
    require_stable_without_rounding(model, proof.F)
    return Regions(model, proof)
