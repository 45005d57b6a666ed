"""What an interactive lesson puts before its derivation: an invitation, and the controls with their first values."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

from flint import arb, fmpq

from ..._algebra.floats import to_floats
from ..._algebra.functions.rational_functions import RationalFunction, RationalFunctions
from ..._algebra.linear.matrix import Matrix
from ..._algebra.numbers.decimals import decimal_text, exact_text, leading_exponent, round_at
from ..._geometry.spectrum import Mode
from ..._plant.model import Model
from ..._synthesis.formula.records import Product, ProvedFormula
from ..._synthesis.obstruction import Obstruction
from ..._synthesis.paper.worked import Solution
from ..._synthesis.paper.worked_formula import WorkedFormula
from ..._verification.response.trajectory import Trajectory
from .. import notation
from ..document import Bullets, Document, Line, Math, Paragraph
from ..render.panel import Panel, PlantFile, Slider
from ..reports.reasons import reason
from .formula_steps import rate_symbol, rate_values
from .writing import say, symbolic

_DIGITS = 15
_REACH = 5
"""Sliders go to this many times the fastest speed at which they start, and at least twice as many times the slowest."""


_ALIKE = 4
"""Rates whose speeds are within this factor of each other share a scale."""
_LARGEST_EXPONENT = 100
_MOST_TERMS_SHOWN = 8


def invitation(model: Model, solution: Solution, obstruction: Obstruction | None) -> Document:
    """Return the opening of the page. With an `obstruction`, the design is the next best to one that does not exist."""
    counts = list(map(len, solution.plan.rates))
    opening = ["The feedback $u = F x + G r$ takes each output of this plant to its reference. "]
    tasks: list[Line] = []
    if any(counts):
        opening.append(f"Each slider sets a rate $\\lambda$: a pole of the loop, whose mode ${_mode(model)}$ ")
        opening.append("one output sees.")
        tasks.append("Make a rate faster. Its output settles sooner; what happens to the inputs?")
    if max(counts) > 1:
        tasks.append("Change the initial state. From where does an output with several modes stop being monotonic?")
    else:
        tasks.append("Change the initial state and the reference. Can you make an output overshoot?")
    return [
        say(*opening),
        *_limits_of_the_plant(model, obstruction),
        Bullets(tasks),
        say(
            "The gains come from a formula that is proved below. On this page that formula, the curves and the "
            "verdicts beside them are computed in floating point, so they illustrate the result and prove nothing."
        ),
    ]


def _limits_of_the_plant(model: Model, obstruction: Obstruction | None) -> Document:
    """Return why this is not the design that was asked for, or else which zeros are unstable."""
    if obstruction is not None:
        lead = "The design that was asked for, by default with one mode per output, does not exist. "
        return [Paragraph([lead, *reason(model, obstruction), " This is the next best."])]
    unstable = [mode for mode in model.structure.zeros.modes if not mode.stable]
    if not unstable:
        return []
    zeros = "an unstable zero" if model.structure.zeros.unstable_count == 1 else "unstable zeros"
    return [Paragraph([f"The plant has {zeros} at ", *notation.modes(unstable), ", which feedback cannot hide."])]


def _mode(model: Model) -> str:
    return r"\lambda^t" if model.system.discrete else r"e^{\lambda t}"


def panel(
    model: Model, solution: Solution, worked: WorkedFormula, trajectory: Trajectory, gains: str, plant_file: PlantFile
) -> Panel:
    """Return the controls. `gains` is the formula in JavaScript. A number beyond doubles raises OverflowError."""
    system, formula, rates = model.system, worked.formula, rate_values(worked, solution)
    names, (X, U) = list(rates), solution.proof.steady_state
    matrices = {"A": system.A, "B": system.B, "C": system.C, "D": system.D, "X": X, "U": U}
    zeros = _points(model.structure.zeros.modes)
    hidden = _points(solution.proof.loop.poles, without=[rate for own in solution.plan.rates for rate in own])
    data = {name: to_floats(matrix).tolist() for name, matrix in matrices.items()} | {
        "discrete": system.discrete,
        "dc": system.dc,
        "arguments": [names.index(name) if name in rates else None for name in formula.symbols.names],
        "modes": [list(map(names.index, own)) for own in formula.symbols.modes],
        "excludes": bool(formula.excluded) or isinstance(formula.gain, Product),
        "conditions": [_polynomial_data(factor, names, formula) for factor in formula.excluded],
        "zeros": zeros,
        "hidden": hidden,
    }
    return Panel(
        gains,
        data,
        system.discrete,
        [_slider(model, worked, name, rates) for name in names],
        _fields(model.states, trajectory.x0),
        _fields(model.outputs, trajectory.reference),
        model.inputs,
        list(map(len, formula.symbols.modes)),
        _pole_note(bool(hidden), bool(zeros)),
        _hidden_poles_flag(solution),
        [_condition(worked, factor) for factor in formula.excluded],
        plant_file,
    )


def _pole_note(has_hidden_poles: bool, has_zeros: bool) -> str:
    sentences = ["Crosses are the poles of the loop, each in the colour of the output that sees it."]
    if has_hidden_poles:
        sentences.append("Black ones are hidden from the outputs, and do not move.")
    if has_zeros:
        sentences.append("Circles are the plant's zeros.")
    return " ".join([*sentences, "The dashed line is the limit of stability."])


def _polynomial_data(
    factor: RationalFunction, rates: Sequence[str], formula: ProvedFormula
) -> list[tuple[float, list[int]]]:
    """Return each term's coefficient, with the largest near 1, and its powers of the rates. A root gets its value."""
    terms = list(factor.numerator.terms())
    largest = max(abs(coefficient) for _, coefficient in terms)
    root = formula.root.rounded(_DIGITS)[0] if formula.root else fmpq(1)
    data = []
    for powers, coefficient in terms:
        power_of = dict(zip(factor.field.names, map(int, powers), strict=True))
        value = coefficient / largest * root ** power_of.get(formula.symbols.root, 0)
        data.append((float(arb(value)), [power_of.get(name, 0) for name in rates]))
    return data


def _condition(worked: WorkedFormula, factor: RationalFunction) -> Line:
    """Return "factor ≠ 0" in the reader's names, or words for it if it is long."""
    if len(factor.numerator) > _MOST_TERMS_SHOWN:
        return "a denominator that is not 0"
    field = RationalFunctions(tuple(worked.names.get(name, name) for name in factor.field.names))
    renamed = RationalFunction(field, factor.numerator, factor.denominator)
    return notation.joined(symbolic(renamed), Math(" ≠ 0", r" \ne 0"))


def _slider(model: Model, worked: WorkedFormula, name: str, rates: dict[str, fmpq]) -> Slider:
    """Return the slider of one rate. Its steps are decimal, so that a rate can be typed again elsewhere."""
    dc, discrete = model.system.dc, model.system.discrete
    speed = dc - rates[name]
    alike = [dc - rate for rate in rates.values() if speed / _ALIKE <= dc - rate <= _ALIKE * speed]
    exponent = leading_exponent(min(alike)) - 1
    if discrete:
        exponent = min(exponent, -2)  # hundredths at least, since all rates are between 0 and 1
    step = fmpq(10) ** exponent
    fastest = dc - round_at(_REACH * max(*alike, 2 * min(alike)), exponent + 1, "up")
    if discrete:
        fastest = max(fastest, fmpq(0))
    outputs = [j for j, own in enumerate(worked.formula.symbols.modes) if name in own]
    output = outputs[0] if len(outputs) == 1 else None
    return Slider(
        label=[rate_symbol(worked, name), f" ({'all' if output is None else model.outputs[output]})"],
        output=output,
        value=_decimal(rates[name]),
        least=_decimal(fastest),
        most=_decimal(dc - step),
        step=_decimal(step),
    )


def _fields(names: Sequence[str], values: Matrix) -> list[tuple[str, str]]:
    return list(zip(names, map(_decimal, values.entries()), strict=True))


def _decimal(value: fmpq) -> str:
    if value and abs(leading_exponent(value)) > _LARGEST_EXPONENT:
        raise OverflowError
    return decimal_text(value, _DIGITS)


def _points(modes: Iterable[Mode], without: Iterable[fmpq] = ()) -> list[tuple[float, ...]]:
    taken = Counter[fmpq | None](without)
    kept = (mode.root.rounded(_DIGITS) for mode in modes if mode.multiplicity > taken[mode.root.rational])
    return [tuple(float(_decimal(part)) for part in point) for point in kept]


def _hidden_poles_flag(solution: Solution) -> str:
    poles = []
    for real, imaginary in solution.hidden_poles or ():
        sign = "+" if imaginary > 0 else ""
        poles.append(f"{exact_text(real)}{sign}{exact_text(imaginary)}j" if imaginary else exact_text(real))
    return f" --hidden-poles {','.join(poles)}" if poles else ""
