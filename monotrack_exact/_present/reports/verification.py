"""The verdict on a gain, as its user reads it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import product

from flint import fmpq

from ..._algebra.linear.matrix import Scalar
from ..._algebra.numbers.decimals import decimal_text, leading_exponent, round_significant
from ..._algebra.numbers.roots import Root
from ..._plant.model import Model
from ..._synthesis.near.nearest import Nearest
from ..._synthesis.obstruction import Obstruction
from ..._verification.verdicts.counterexample import NonMonotonicStart
from ..._verification.verdicts.feedforward import FeedforwardVerdict
from ..._verification.verdicts.judgement import Judgement, OutputVerdict
from ..._wording import counted, listed, spelt
from .. import notation
from ..document import Document, Equation, Inline, Line, Math, Paragraph, Table, Verbatim
from ..render.terminal import line_text
from .plant import shape_scope
from .reasons import reason
from .rounding import NO_BOUND, rate_table, stray_claim

_MOST_SHOWN_MODES = 6
_MOST_NAMED_OUTPUTS = 6
_MOST_STATES_IN_A_ROW = 12
_SLOPE_DIGITS = 3


def verdict_line(model: Model, judgement: Judgement, failure: str = "The gain is not globally monotonic") -> str:
    """Return the verdict as a sentence without its full stop."""
    if judgement.has_claim:
        return _verdict_on_claim(model, judgement)
    if judgement.monotonic:
        claim = "the loop is stable, and every error is monotonic from every initial state"
        return f"PASS. Proved: {claim}{shape_scope(model)}"
    if judgement.monotonic is None:
        return "UNDECIDED. The gain could be proved neither globally monotonic nor otherwise"
    return f"FAIL. {failure}: {_faults(model, judgement)}"


def _verdict_on_claim(model: Model, judgement: Judgement) -> str:
    if judgement.passes:
        return "PASS. Proved: the loop is stable, and each output has the claimed modes"
    if judgement.passes is None:
        return "UNDECIDED. The claim could be neither proved nor refuted"
    named = zip(model.outputs, judgement.outputs, strict=True)
    wrong = {name: output for name, output in named if output.is_as_claimed is False}
    faults = [f"{name} {_fault_of_modes(output)}" for name, output in wrong.items()]
    if len(faults) > _MOST_NAMED_OUTPUTS:
        faults = [f"{_subject(list(wrong))} other modes than the claimed ones"]
    if judgement.stable is False:
        faults.insert(0, "the loop is unstable")
    rest = ", though each output has the claimed modes" if all(o.is_as_claimed for o in judgement.outputs) else ""
    return f"FAIL. The claim does not hold: {'; '.join(faults)}{rest}"


def _fault_of_modes(output: OutputVerdict) -> str:
    claim = output.claim or ()
    if output.count is not None and output.count != len(claim):
        return f"has {counted(output.count, 'mode')}, not {len(claim)}"
    is_numeric = output.modes and all(isinstance(mode, Root) for mode in output.modes)
    if not is_numeric or not all(isinstance(rate, fmpq) for rate in claim):
        return "has other modes than the claimed ones"
    noun = "mode" if len(claim) == 1 else "modes"
    return f"has the {noun} {line_text(_modes(output, None))}, not {line_text(_claimed(output, None))}"


def scope_of_claim(judgement: Judgement) -> list[str]:
    """Return the sentence that keeps a pass with several modes from being read as global monotonicity."""
    if judgement.passes and judgement.monotonic is False:
        return ["An error with several modes is monotonic from some states only; response judges a given step."]
    return []


def feedforward_text(model: Model, verdict: FeedforwardVerdict) -> str:
    """Return a sentence on where the outputs settle under the given G."""
    if verdict.kind == "exact":
        return "With the given G, y tends to r exactly."
    if verdict.kind == "rounded":
        offset = decimal_text(round_significant(verdict.offset, 2, "up"), 2)
        return f"The given G is rounded: it is right to its digits, and y settles within {offset} times max |r| of r."
    errors = verdict.dc_gain.shifted(1)
    if not errors.field.is_rational:
        wrong = [name for j, name in enumerate(model.outputs) if not errors.row(j).is_zero()]
        return f"The given G is wrong: for most values of the symbols, {_subject(wrong)} an offset."
    j, k = max(product(range(errors.nrows), range(errors.ncols)), key=lambda place: abs(errors[place]))
    digits = notation.DIGITS + max(0, -leading_exponent(errors[j, k]) - 1)
    value = decimal_text(verdict.dc_gain[j, k], digits)
    if model.system.p == 1:
        return f"The given G is wrong: {model.outputs[0]} tends to {value} r, not to r."
    step = f"after a unit step in the reference of {model.outputs[k]}"
    return f"The given G is wrong: {step}, {model.outputs[j]} tends to {value}, not to {int(j == k)}."


def mode_table(model: Model, judgement: Judgement, formula: Callable[[Scalar], Math] | None = None) -> Table:
    """Return each output's modes. `formula` writes a mode that is a function of a gain's symbols."""
    rows: list[list[Line]] = [
        [name, "unknown" if output.count is None else str(output.count), _modes(output, formula)]
        for name, output in zip(model.outputs, judgement.outputs, strict=True)
    ]
    if not judgement.has_claim:
        return Table(("Output", "Count", "Modes of its error"), rows)
    agreement = {True: "yes", False: "no", None: "undecided"}
    for row, output in zip(rows, judgement.outputs, strict=True):
        row += [_claimed(output, formula), agreement[output.is_as_claimed]]
    return Table(("Output", "Count", "Modes of its error", "Claimed", "Agrees"), rows)


def _claimed(output: OutputVerdict, formula: Callable[[Scalar], Math] | None) -> Line:
    write = formula or notation.number
    return notation.separated([write(rate) for rate in output.claim or ()]) or "none"


def swapped_report(letter: str, exactly: bool) -> Document:
    other = "K" if letter == "F" else "F"
    outcome = "passes" if exactly else "is, or is near, an exact design"
    remedy = spelt(f"Name it {other} in the file", f"Pass it as {other}=")
    return [
        Paragraph(
            f"The sign convention looks swapped: -{letter} {outcome}. Here u = F x, and K = -F is the gain of u = -K x "
            f"in MATLAB and python-control. {remedy}."
        )
    ]


def opposite_stable_report(letter: str) -> Document:
    given = "u = F x" if letter == "F" else "u = -K x"
    other = "K, for u = -K x as in MATLAB" if letter == "F" else "F, for u = F x"
    return [Paragraph(f"With the opposite sign the loop is stable. The gain was taken for {given}; it may be {other}.")]


def obstruction_report(model: Model, obstruction: Obstruction, has_fewest: bool | None) -> Document:
    line: list[Inline] = ["No gain can pass on this plant. ", *reason(model, obstruction)]
    if has_fewest is None:
        return [Paragraph(line)]
    least = model.structure.visible_modes
    if has_fewest:
        line.append(f" This gain has the fewest modes that any stable loop can have: {least} in all.")
    else:
        remedy = Verbatim(spelt("design --modes fewest", 'design(plant, modes="fewest")'))
        line += [f" This gain has more than the fewest modes: {least} in all are enough, with ", remedy, "."]
    return [Paragraph(line)]


def counterexample_report(model: Model, example: NonMonotonicStart, where: Sequence[Inline] = ()) -> Document:
    """Return what the error does, and from which state. `where` gives the values of a gain's symbols."""
    speed = "a first step of about " if model.system.discrete else "a slope of about "
    leaving: list[Inline] = [speed, notation.decimal(example.size, _SLOPE_DIGITS), "."]
    behaviours: dict[str, list[Inline]] = {
        "leaves": ["starts at zero and moves away from it, with ", *leaving],
        "grazes": ["starts next to zero and moves away from it, with ", *leaving],
        "grows": ["moves away from zero for ever."],
        "alternates": ["changes sign at every step."],
    }
    opening = f"from this offset from the steady state, the error of {model.outputs[example.output]} "
    cells = [notation.numbers(example.state.entries())]
    state: Document = [Equation(Math("x(0) - x_ss =", r"(x(0) - x_{\mathrm{ss}})^\top ="), cells, (), model.states)]
    if not notation.is_short(example.state) or model.system.n > _MOST_STATES_IN_A_ROW:
        used = [k for k, x in enumerate(example.state.entries()) if x]
        values = notation.short_numbers([example.state[k, 0] for k in used])
        state = [Table((), [(model.states[k], value) for k, value in zip(used, values, strict=True)])]
        if len(used) < model.system.n:
            state.append(Paragraph("Its other entries are zero."))
    return [Paragraph(["Counterexample: ", *where, opening, *behaviours[example.kind]]), *state]


def nearest_report(model: Model, nearest: Nearest, stable: bool | None, bounds: Sequence[fmpq] | None) -> Document:
    proof = nearest.proof
    kind = "an" if proof.F.rational else "an irrational"
    opening = [f"The gain is not exact, but it is near {kind} exact design with the rates below: no entry differs by "]
    line: list[Inline] = [*opening, "more than ", notation.decimal(nearest.distance), ". "]
    if bounds is not None:
        line += ["Under the gain as given, ", *stray_claim(proof.modes, model.system.discrete)]
    elif stable is False:
        line.append("That design is stable, and so sensitive that it needs more digits than the gain has.")
    else:
        line.append(NO_BOUND)
    return [
        Paragraph(line),
        rate_table(model, proof.modes, {"Bound": bounds}),
        Paragraph(f"That design, which {spelt('--json gives in full', 'is .nearest')}:"),
        notation.gain("F", proof.F, model.inputs, model.states),
    ]


def _faults(model: Model, judgement: Judgement) -> str:
    named = list(zip(model.outputs, judgement.outputs, strict=True))
    several = [name for name, output in named if output.monotonic is False and output.count != 1]
    wrong = [name for name, output in named if output.monotonic is False and output.count == 1]
    stability = {True: "the loop is stable", False: "the loop is unstable", None: "its stability is undecided"}
    faults = []
    if several:
        faults.append(f"{_subject(several)} more than one mode")
    if wrong:
        faults.append(f"{_subject(wrong)} the wrong mode")
    joint = ", but " if judgement.stable else ", and "
    return stability[judgement.stable] + (joint + listed(faults) if faults else "")


def _subject(names: Sequence[str]) -> str:
    """Return "y1 has", "y1 and y2 have" or "7 outputs have"."""
    if len(names) > _MOST_NAMED_OUTPUTS:
        return f"{counted(len(names), 'output')} have"
    return f"{listed(names)} have" if len(names) > 1 else f"{names[0]} has"


def _modes(output: OutputVerdict, formula: Callable[[Scalar], Math] | None) -> Line:
    if output.modes is None:
        return "not listed"
    upper = [mode for mode in output.modes if not isinstance(mode, Root) or mode.index >= mode.conjugate.index]
    places = iter(notation.roots([mode for mode in upper[:_MOST_SHOWN_MODES] if isinstance(mode, Root)], pair=True))
    shown: list[Inline] = [
        formula(mode) if formula and not isinstance(mode, Root) else next(places) for mode in upper[:_MOST_SHOWN_MODES]
    ]
    if len(upper) > len(shown):
        shown.append("…")
    return notation.separated(shown) or "none: it tracks at once"
