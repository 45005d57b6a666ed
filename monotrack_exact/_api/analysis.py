"""`analyze`: what a plant's structure allows."""

from __future__ import annotations

from .._geometry.confined import confined
from .._synthesis.counts import verdict
from .arguments.requirements import read_hidden_region
from .arguments.types import Number, PlantLike
from .results.analysis import Analysis
from .results.noise_notice import warn_of_noise
from .results.plant import model_of
from .results.refusal import (
    require_stable_without_rounding,
    require_tracking_unaffected_by_rounding,
    require_unaffected_by_rounding,
)


def analyze(plant: PlantLike, *, hidden_decay: Number | None = None, hidden_damping: Number | None = None) -> Analysis:
    """Find the zeros and subspaces of any plant, and decide whether it can track globally monotonically.

    A stable zero that is slower than `hidden_decay`, or less damped than `hidden_damping`, may not be hidden.
    """
    model = model_of(plant)
    structure = confined(model.structure, read_hidden_region(model, hidden_decay, hidden_damping))
    warn_of_noise(model)
    require_tracking_unaffected_by_rounding(model)
    analysis = Analysis(model, structure, verdict(structure))
    if obstruction := analysis._verdict.obstruction:
        require_unaffected_by_rounding(model, obstruction)
    elif model.rounded_digits:
        require_stable_without_rounding(model, analysis._witness.F)
    return analysis
