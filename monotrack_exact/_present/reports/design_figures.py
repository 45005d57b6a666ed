"""What a design's report says of its margin, its inputs and the time between its samples, and when it warns."""

from __future__ import annotations

from flint import fmpq

from ..._algebra.numbers.decimals import decimal_text
from ..._plant.model import Model
from ..._verification.requirements.design_figures import DesignFigures
from ..._verification.response.shapes import Shape
from ..._verification.response.step_metrics import StepMetrics
from ..._wording import counted, listed, option, spelt
from .. import notation
from ..document import Document, Paragraph, Table
from ..notation.signal_notation import metric_text
from .margins import ball_text, tune_advice, weakness
from .regions import shape_words
from .whole_step import between_samples_notes, between_samples_rows

_MOST_NAMES = 6
"""With more inputs than these, only the largest peak is shown."""
_NEARLY_HEALTHY = 0.49
"""A margin above this needs more than two digits, or it would read as the healthy 0.5."""
_ESTIMATE = " (a floating-point estimate)"


def figures_report(figures: DesignFigures) -> Document:
    model = figures.model
    rows = [(f"Response of {name}", _step(model, *x)) for name, x in zip(model.outputs, figures.steps, strict=False)]
    rows += between_samples_rows(figures.analysis)
    rows += [("Peak input", _peaks(figures)), ("Least disk margin", _disk(figures))]
    step = "a unit step in every reference" if model.system.p > 1 else "a unit step"
    scope = "The proof is about the samples. " if figures.between_samples else ""
    return [Paragraph(f"{scope}After {step}, from rest:"), Table((), rows), *between_samples_notes(figures.analysis)]


def _step(model: Model, shape: Shape, metrics: StepMetrics) -> str:
    amounts = {"undershoot": metrics.undershoot_percent, "overshoot": metrics.overshoot_percent}
    faults = [f"{kind} {metric_text(percent, 4)}%" for kind, percent in amounts.items() if percent]
    words = ", ".join(faults) or shape_words(shape)
    if (time := metrics.settling_time) is None:
        return words
    if not time:
        return "at its reference at every sample" if model.is_sampled else "at its reference at once"
    settling = time_text(model, fmpq(int(time))) if model.system.discrete else metric_text(time, 4)
    return f"{words}; settles to 2% in {settling}"


def time_text(model: Model, samples: fmpq) -> str:
    """A discrete time, in the plant's unit too if it has a period."""
    count = counted(int(samples.floor()), "sample")
    return count if model.period in (None, 1) else f"{notation.numbers([samples * model.period])[0].text} ({count})"


def figures_warnings(figures: DesignFigures) -> list[str]:
    warnings, model, weakest = [], figures.model, figures.weakest
    if weakest is None:
        warnings.append(f"This design seems fragile: in floating point its loop is not stable. {tune_advice()}")
    elif weakest.is_fragile:
        margin = ball_text(weakest.disk, 2 if weakest.disk < _NEARLY_HEALTHY else 6)
        if not weakest.sensitivity:
            margin += _ESTIMATE
        meaning = weakness(model, weakest.input, weakest.disk, weakest.sensitivity)
        warnings.append(f"This design is fragile. Its disk margin is only {margin}: {meaning}. {tune_advice()}")
    if figures.outputs_with_intersample_overshoot:
        found = ((model.outputs[j], figures.between_samples[j]) for j in figures.outputs_with_intersample_overshoot)
        amounts = listed(f"{name} overshoots by {decimal_text(x.lower, 3)}%" for name, x in found if x)
        warnings.append(f"The proof is about the samples: between them {amounts} in a unit step. {_ringing(figures)}")
    return warnings


def _disk(figures: DesignFigures) -> str:
    if (weakest := figures.weakest) is None:
        return f"too small to estimate in floating point; {spelt('`monotrack margins`', '`margins`')} proves it"
    where = f", at {figures.model.inputs[weakest.input]}" if figures.model.system.m > 1 else ""
    if not weakest.sensitivity:
        return f"≈ {ball_text(weakest.disk, 2)}{where}{_ESTIMATE}"
    rounding = f" (with F rounded to {weakest.digits} digits)" if weakest.digits else ""
    return ball_text(weakest.disk, 3) + where + rounding


def _peaks(figures: DesignFigures) -> str:
    peaks, proved = figures.peaks
    if not peaks:
        return f"beyond floating point; {spelt('`monotrack response`', '`response`')} proves it"
    named = list(zip(peaks, figures.model.inputs, strict=True))
    shown = named if len(named) <= _MOST_NAMES else [max(named, key=lambda pair: pair[0].mid())]
    texts = []
    for peak, name in shown:
        size = ball_text(peak, 4) if proved else f"≈ {ball_text(peak, 3)}"
        texts.append(f"{size} in {name}" if len(named) > 1 else size)
    return ", ".join(texts) + ("" if proved else _ESTIMATE)


def _ringing(figures: DesignFigures) -> str:
    roots, are_zeros = figures.ringing
    if not roots:
        return "Slower rates or a shorter period lessen that."
    places = listed(place.text.removeprefix("≈ ") for place in notation.roots(roots[:3], pair=True))
    kind = "zero" if are_zeros else "pole"
    cause = f"The hidden {kind} at {places} rings." if len(roots) == 1 else f"The hidden {kind}s at {places} ring."
    if not are_zeros:
        return f"{cause} {option('hidden_poles')} places others."
    damped = spelt("--hidden-damping 0.7 --modes fewest", 'hidden_damping=0.7 with modes="fewest"')
    return f"{cause} {damped} gives such a zero a mode instead of hiding it."
