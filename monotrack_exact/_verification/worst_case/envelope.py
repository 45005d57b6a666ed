"""The band in which each output and input lies, for all parameters in a box. It is for drawing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from flint import fmpq

from ..._algebra.boxes.patches import upper_bounds
from ..._algebra.boxes.pieces import Box, Halve, Work, tile
from ..._algebra.boxes.taylor import TaylorModels
from ..._algebra.floats import Floats
from ..margins.enclosed_motion import axis_to_halve
from .enclosed_step import EnclosedStep, UncertainStep
from .worst_step import MAX_WORK, StepStudy

_VISIBLE = 0.005
"""The part of a signal's size by which its band may be too wide, as far as the remainder goes."""
_LEAST_SHARE = 0.1
"""A signal counts as no smaller than this part of the largest of its kind."""
_HALVINGS = 5
"""A polynomial is bounded on so many halvings of its piece."""
_NARROWEST = fmpq(1, 2**20)


class Band(NamedTuple):
    """The ends by time and signal: the outputs, and then the inputs."""

    least: Floats
    greatest: Floats


def envelope(study: StepStudy, times: Floats) -> Band | None:
    """Return the band at rising times, which are samples if time is discrete, or None if the work runs out."""
    step, models = UncertainStep(study.uncertain, study.step), TaylorModels(len(study.box), Work(MAX_WORK))

    def judge(box: Box) -> Band | Halve:
        found = step.enclosed(box, models)
        if isinstance(found, list):
            bands = [_band(one, times, study.uncertain.model.system.p) for one in found]
            if all(bands):
                return _union([band for band in bands if band])
            return Halve(axis_to_halve(box, study.box, found[0].blame))
        return Halve(axis_to_halve(box, study.box, found.blame))

    bands = [cell.verdict for cell in tile(study.box, judge, _NARROWEST)]
    return _union([band for band in bands if band]) if all(bands) else None


def _band(enclosure: EnclosedStep, times: Floats, outputs: int) -> Band | None:
    """Return the band on one piece, or None if its remainder would show."""
    values, monomials = enclosure.at(times)[:, 0], enclosure.monomials
    sizes = np.abs(values.centre).max(axis=0)
    for kind in (sizes[:outputs], sizes[outputs:]):
        kind[:] = np.maximum(kind, _LEAST_SHARE * kind.max() or 1)
    if not np.all(values.radius <= _VISIBLE * sizes):
        return None
    parts = values.coefficients.swapaxes(1, 2)[None]
    for k in range(_HALVINGS):
        parts = np.concatenate([parts @ matrix for matrix in monomials.halvings[k % monomials.size]])
    below, above = (upper_bounds(sign * parts, monomials).max(axis=0) + values.radius for sign in (-1, 1))
    return Band(-below, above)


def _union(bands: list[Band]) -> Band:
    return Band(np.min([band.least for band in bands], axis=0), np.max([band.greatest for band in bands], axis=0))
