"""A plant, in one line or in full."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from flint import fmpq

from ..._algebra.numbers.decimals import quantity_text
from ..._plant.model import Model
from ..._plant.rest import parameters_that_disturb_rest
from ..._wording import counted, listed
from .. import notation
from ..document import Document, Paragraph
from ..render.terminal import line_text

_MOST_PARAMETERS = 8
STABILITY_WITHDRAWN = (
    "The file's claim that the loop is stable is withdrawn. It holds only for the sampled plant as rounded, and not "
    "for the continuous plant."
)
STABILITY_DOUBT = (
    "sampling's digits cannot tell whether this loop is stable, since it could be proved neither stable nor unstable "
    "around the continuous plant."
)


def plant_summary(model: Model, nominal: bool = True) -> Paragraph:
    """Return the opening of every report. Unless it is `nominal`, the report keeps the parameters as symbols."""
    system = model.system
    time = "discrete time" if system.discrete else "continuous time"
    if model.time_unit:
        time += f" in {model.time_unit}"
    if model.period:
        time += f", period {quantity_text(model.period)}"
    if model.delays:
        time += ", with dead time"
    sizes = f"{counted(system.n, 'state')}, {counted(system.m, 'input')}, {counted(system.p, 'output')}"
    title = f"Plant {model.name}" if model.name else "Plant"
    if model.read_from:
        title += f" (read from {model.read_from})"
    return Paragraph(" ".join([f"{title}: {sizes}; {time}.", *caveats(model, nominal)]))


def caveats(model: Model, nominal: bool = True) -> list[str]:
    """Return a sentence for each way in which the model is less than the user's plant, to stand beside a verdict."""
    sentences = []
    if digits := model.rounded_digits:
        sentences.append(
            f"Sampled with a zero-order hold. A and B are rounded to {counted(digits, 'significant digit')}, and "
            "results are exact for the rounded plant."
        )
    if model.delay_states:
        states = "state holds" if len(model.delay_states) == 1 else f"{len(model.delay_states)} states hold"
        kinds = dict.fromkeys(state.kind for state in model.delay_states)
        past = f"a past {listed(kinds)}" if len(model.delay_states) == 1 else f"past {listed(f'{x}s' for x in kinds)}"
        sentences.append(f"The last {states} its dead time exactly, as {past}.")
    sentences += approximations(model, nominal)
    if model.as_given.symbols and (nominal or model.is_sampled):
        sentences.append(f"Results hold at the nominal values only: {nominal_values(model.as_given)}.")
    if model.cancelled_unstable_poles:
        sentences.append(cancellation_text(model))
    return sentences


def approximations(model: Model, nominal: bool = True) -> list[str]:
    """Return the caveats that say which plant the matrices only approximate: one with dead time, or a nonlinear one."""
    sentences = [pade_text(model)] if model.pade_order else []
    return sentences + _linearisation_sentences(model, nominal) if model.operating_point else sentences


def dead_time_choice(sampling: str, approximating: str) -> str:
    """Return the message for a continuous plant with dead time, given the two commands that remove it."""
    return (
        "the plant has dead time, which no finite number of continuous states can hold. Sample it, which is exact:\n"
        f"    {sampling}\n"
        f"Or approximate the delay, after which verdicts are about the approximation:\n    {approximating}"
    )


def pade_text(model: Model) -> str:
    return (
        f"Its dead time is replaced by a Padé approximation of order {model.pade_order}. Results are for that "
        "approximation, and not for the plant with its delay."
    )


def _linearisation_sentences(model: Model, nominal: bool) -> list[str]:
    """Return what a reader must know of a linearised plant: the point, and that proofs stop at the linearisation."""
    given, point = model.as_given, model.operating_point
    assert point is not None
    own = len(given.linearisation.equations.states) if given.linearisation and given.linearisation.equations else None
    values = dict(zip(model.states[: own or model.own_order], point.x.entries(), strict=False))
    for names, column in ((model.inputs, point.u), (model.outputs, point.y)):
        values |= dict(zip(names, column.entries(), strict=True))
    where = _assignments(values)
    if not nominal and not model.is_sampled and _moves_with_parameters(model):
        where = f"(nominally {where})"
    sentences = [
        f"Signals are deviations from the operating point {where}. Proofs concern the linearisation "
        "there, and not the nonlinear equations."
    ]
    unfollowed = [] if nominal else parameters_that_disturb_rest(given)
    if unfollowed:
        sentences.append(
            f"The point does not follow {listed(unfollowed)}, so at other values it is not at rest; leave values out "
            "of it to have them follow."
        )
    return sentences


def _moves_with_parameters(model: Model) -> bool:
    point = model.linearisation
    return point is not None and any(value.names & model.definitions.keys() for value in (*point.x, *point.u))


def with_caveats(message: str, model: Model) -> str:
    """Return the message of a "no", followed by a paragraph of the model's caveats if it has any."""
    sentences = caveats(model)
    if model.read_from:
        sentences.insert(0, f"The plant was read from {model.read_from}.")
    return f"{message}\n{' '.join(sentences)}" if sentences else message


def nominal_values(model: Model, names: Sequence[str] | None = None) -> str:
    """Return "m = 1, k = 2" for these parameters, by default all that the plant keeps as symbols."""
    names = model.symbols if names is None else names
    return _assignments({name: model.nominal[name] for name in names})


def _assignments(values: Mapping[str, fmpq]) -> str:
    """Return "m = 1, k ≈ 0.333" for the first few of these, and a count of the rest."""
    names = list(values)
    pairs = zip(names, notation.short_numbers([values[name] for name in names[:_MOST_PARAMETERS]]), strict=False)
    texts = [
        f"{name} {value.text}" if value.text.startswith("≈") else f"{name} = {value.text}" for name, value in pairs
    ]
    if len(names) > _MOST_PARAMETERS:
        texts.append(f"and {len(names) - _MOST_PARAMETERS} more")
    return ", ".join(texts)


def cancellation_text(model: Model) -> str:
    poles = model.cancelled_unstable_poles
    places = line_text(notation.modes(poles))
    which = f"pole at {places} was" if len(poles) == 1 else f"poles at {places} were"
    return (
        f"The unstable {which} cancelled in the transfer function. Results leave that out: if the real plant has "
        "such a pole, no feedback can stabilise it."
    )


def plant_report(model: Model) -> Document:
    system = model.system
    return [
        plant_summary(model, nominal=False),
        notation.matrix("A", system.A, model.states, model.states),
        notation.matrix("B", system.B, model.states, model.inputs),
        notation.matrix("C", system.C, model.outputs, model.states),
        notation.matrix("D", system.D, model.outputs, model.inputs),
        *_delays_shown(model),
        *_values_shown(model),
    ]


def _delays_shown(model: Model) -> Document:
    if not model.delays:
        return []
    phrases = []
    for (key, i, j), delay in model.delays.items():
        places = {
            "input_delay": f"at {model.inputs[j]}",
            "output_delay": f"at {model.outputs[i]}",
            "channel_delay": f"from {model.inputs[j]} to {model.outputs[i]}",
        }
        phrases.append(f"{quantity_text(model.value_of(delay)[0])} {places[key]}")
    return [Paragraph(f"The matrices leave out its dead time: {listed(phrases)}.")]


def _values_shown(model: Model) -> Document:
    if not model.symbols:
        return []
    nominal = notation.numbers([model.nominal[name] for name in model.symbols])
    values = ", ".join(f"{name} = {value.text}" for name, value in zip(model.symbols, nominal, strict=True))
    return [Paragraph(f"Shown at the nominal values {values}.")]


def shape_scope(model: Model) -> str:
    """Return the words that say what a claim about the errors covers, such as " at the samples", or nothing."""
    scopes = []
    if model.is_sampled:
        scopes.append(" at the samples")
    if not model.system.D.is_zero():
        scopes.append(" after the jump that feedthrough makes at the step")
    return ",".join(scopes)
