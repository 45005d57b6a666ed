"""Draws the band that holds the response for all parameters in a box."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..._algebra.floats import Floats
from ..._errors import notice
from ..._progress import stage
from ..._verification.worst_case.envelope import envelope
from ..._verification.worst_case.worst_step import StepStudy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TIMES = 400
_OPACITY = 0.22


def draw_envelope(panels: Sequence[Axes], inputs: Axes | None, study: StepStudy, times: Floats) -> None:
    """Shade each output's band on its panel, and each input's. In discrete time `times` count samples."""
    model = study.uncertain.model
    if not study.worst.stability.stable:
        notice("The loop is not proved stable over the ranges, so the plot has no envelope.")
        return
    stage("Drawing the envelope")
    if len(times) > _MOST_TIMES:
        times = times[np.linspace(0, len(times) - 1, _MOST_TIMES).astype(int)]
    band = envelope(study, times)
    if band is None:
        notice("The envelope was not bounded within the limit of work, so the plot has none.")
        return
    clock, p = times * float(model.period or 1), model.system.p
    for signal, (low, high) in enumerate(zip(band.least.T, band.greatest.T, strict=True)):
        is_output = signal < p
        ax = panels[signal % len(panels)] if is_output else inputs
        is_held = model.system.discrete and not (is_output and model.is_sampled)
        if ax is not None:
            step = "post" if is_held else None
            ax.fill_between(clock, low, high, step=step, color=f"C{signal % 10}", alpha=_OPACITY, linewidth=0)  # type: ignore[arg-type]
    scope = ", at the samples" if model.is_sampled else ""
    if not all(study.worst.within_limits):
        scope += ", without the clamp"
    panels[0].set_title(f"Shaded: all values in the ranges{scope}", fontsize="small", loc="right")
