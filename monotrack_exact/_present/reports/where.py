"""For which values a property holds: as inequalities in one parameter, or as the summary of a map of two."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import groupby
from math import gcd
from typing import Literal, NamedTuple

from flint import fmpq, fmpq_poly, fmpz

from ..._algebra.functions.inequalities import Condition
from ..._algebra.functions.rational_functions import RationalFunction
from ..._algebra.linear.matrix import Matrix
from ..._algebra.numbers.decimals import decimal_text, exact_text, exact_texts, quantity_text, round_significant
from ..._algebra.numbers.roots import Root
from ..._plant.model import Model
from ..._verification.loop.controller import Limits
from ..._verification.loop.law import Law
from ..._verification.ranges.critical import Range
from ..._verification.ranges.findings import Findings, Property
from ..._verification.ranges.line import Line
from ..._verification.ranges.plane import Description, Plane
from ..._wording import listed, spelt
from .. import notation
from ..document import Bullets, Document, Inline, Math, Paragraph, Table
from ..notation.names import spellings
from .law import loop_statement
from .plant import caveats, nominal_values, plant_summary


class Wording(NamedTuple):
    """A property as a `clause`, its `denial`, and the labels of the two in a table or a legend."""

    clause: str
    denial: str
    yes: str
    no: str


WORDING: dict[Property, Wording] = {
    "solvable": Wording(
        "a globally monotonic design exists",
        "a globally monotonic design is impossible",
        "a design exists",
        "none exists",
    ),
    "stable": Wording("the loop is stable", "the loop is not stable", "stable", "not stable"),
    "non-overshooting": Wording(
        "the step is non-overshooting",
        "the step overshoots or does not settle",
        "no overshoot",
        "overshoot, or not stable",
    ),
    "monotonic": Wording("the step is monotonic", "the step is not monotonic", "monotonic", "not monotonic"),
}

_LESS, _AT_MOST = Math(" < ", " < "), Math(" ≤ ", r" \le ")
_GREATER, _AT_LEAST = Math(" > ", " > "), Math(" ≥ ", r" \ge ")
_ABOUT = Math(" ≈ ", r" \approx ")
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_SHORT_BITS = 50
"""An exact number or polynomial is shown if its integers are no longer than this."""
_MOST_SHOWN_DEGREE = 8
_MOST_SHOWN_TERMS = 16
_MOST_SHOWN_CURVES = 4
_TRIAL_PRIME_BITS = 15


@dataclass(frozen=True)
class Premises:
    """The plant, and the loop and the step if the property has them. An irrational gain was rounded to `digits`."""

    model: Model
    law: Law | None = None
    x0: Matrix | None = None
    reference: Matrix | None = None
    limits: Limits | None = None
    digits: int | None = None


def where_report(premises: Premises, findings: Findings) -> Document:
    document: Document = [plant_summary(premises.model.as_given, nominal=False)]
    if premises.law:
        document.append(loop_statement(premises.law))
    notes = [*_step_sentences(premises, findings), *notes_of(premises, findings)]
    if notes:
        document.append(Paragraph(" ".join(notes)))
    wording = wording_of(premises, findings)
    if isinstance(findings.found, Line):
        document += _LineReport(premises, findings, findings.found).blocks(wording)
    else:
        document += _plane_report(findings, findings.found, wording)
    if findings.found.is_cut_short:
        document.append(Paragraph("The limit of work was reached. A smaller range gets as much work for itself."))
    return document


def wording_of(premises: Premises, findings: Findings) -> Wording:
    wording = WORDING[findings.property]
    if findings.property == "stable" and premises.law and premises.law.kind == "system":
        return wording._replace(clause="the system is stable", denial="the system is not stable")
    if findings.property in ("monotonic", "non-overshooting") and premises.model.is_sampled:
        return wording._replace(clause=wording.clause + " at the samples")
    return wording


def where_caveats(premises: Premises, findings: Findings) -> list[str]:
    """Return a sentence for each thing that the verdicts take for granted or leave out."""
    return [*caveats(premises.model.as_given, nominal=False), *notes_of(premises, findings)]


def notes_of(premises: Premises, findings: Findings) -> list[str]:
    model, notes = premises.model, []
    if model.origin:
        notes.append(
            f"The plant is sampled with a zero-order hold, at the period {quantity_text(model.origin.period)}."
        )
        if model.rounded_digits and not findings.is_enclosed:
            notes.append(f"Results are exact for its A and B as rounded to {model.rounded_digits} significant digits.")
        if findings.property in ("monotonic", "non-overshooting"):
            notes.append("The time between the samples is left out; `response` bounds it at any one point.")
    others = [name for name in model.as_given.symbols if name not in findings.ranges]
    if others:
        notes.append(f"The plant's other parameters keep their values: {nominal_values(model.as_given, others)}.")
    if findings.has_rounded:
        notes.append("Irrational constants in the entries are rounded, as they are in the nominal plant.")
    if premises.digits:
        notes.append(f"The gain is irrational, and is rounded to {premises.digits} digits here.")
    if premises.limits:
        notes.append("The controller's clamps are left out, so results hold only while none acts.")
    return notes


def rests_on_rounding(premises: Premises, findings: Findings, value: Root) -> bool:
    """Return whether a boundary's exact form says more of rounded digits than of the user's plant."""
    model = premises.model
    is_rounded = findings.has_rounded or premises.digits or model.rounded_digits or model.rounded_entries
    return bool(is_rounded) and not _is_short(value)


def _is_short(value: Root) -> bool:
    return max(abs(c) for c in value.coefficients).bit_length() <= _SHORT_BITS


def _is_round(value: fmpq) -> bool:
    """Return whether it has few digits, however large or small it is."""
    return round_significant(value, 2 * notation.DIGITS) == value


def _step_sentences(premises: Premises, findings: Findings) -> list[str]:
    if findings.property not in ("monotonic", "non-overshooting") or not (premises.x0 and premises.reference):
        return []
    start = "rest" if premises.x0.is_zero() else f"x0 = {_vector(premises.x0)}"
    outputs = "The output is" if premises.model.system.p == 1 else "Every output is"
    return [f"The step is from {start} to r = {_vector(premises.reference)}. {outputs} judged against its final value."]


def _vector(column: Matrix) -> str:
    text = ", ".join(exact_texts(column.entries()))
    return text if column.nrows == 1 else f"({text})"


def _symbol(name: str) -> Math:
    return Math(name, spellings([name])[name])


# One parameter


class _Run(NamedTuple):
    """A stretch of values with one verdict. None is an infinite end."""

    low: Root | None
    has_low: bool
    high: Root | None
    has_high: bool
    holds: bool | None


def runs_of(line: Line) -> list[_Run]:
    """Return the longest stretches with one verdict, in order. Each value of the range is in exactly one."""
    atoms = []
    for k, interval in enumerate(line.intervals):
        low, high = interval.low, interval.high
        if k == 0 and low:
            atoms.append(_Run(low, True, low, True, line.points[low]))
        atoms.append(_Run(low, False, high, False, interval.holds))
        if high:
            atoms.append(_Run(high, True, high, True, line.points[high]))
    groups = [list(group) for _, group in groupby(atoms, key=lambda atom: atom.holds)]
    return [group[0]._replace(high=group[-1].high, has_high=group[-1].has_high) for group in groups]


class _LineReport:
    def __init__(self, premises: Premises, findings: Findings, line: Line) -> None:
        self._premises, self._findings, self._line = premises, findings, line
        (self._name,) = findings.ranges
        self._variable = _symbol(self._name)
        self._runs = runs_of(line)
        self._introduced: set[Root] = set()
        self._named: dict[Root, Math] = {}

    def blocks(self, wording: Wording) -> Document:
        holding, failing, open_ = (self._stretches(holds) for holds in (True, False, None))
        document: Document = []
        if holding:
            document.append(Paragraph([f"Proved: {wording.clause} for ", *holding, "."]))
        if failing and holding:
            document.append(Paragraph([f"{wording.denial.capitalize()} for ", *failing, "."]))
        elif failing:
            document.append(Paragraph([f"Proved: {wording.denial} for ", *failing, "."]))
        if open_:
            enclosed = sum(boundary.low != boundary.high for boundary in self._line.boundaries)
            remark = ""
            if enclosed == sum(run.holds is None for run in self._runs):
                remark = ", where the boundary lies" if enclosed == 1 else ", where the boundaries lie"
            document.append(Paragraph(["Undecided for ", *open_, f"{remark}."]))
        exact = [root for root in self._named if not rests_on_rounding(self._premises, self._findings, root)]
        if exact:
            document.append(Bullets([self._definition(root, self._named[root]) for root in exact]))
        return document

    def _stretches(self, holds: bool | None) -> list[Inline]:
        formulas: list[Inline] = [self._stretch(run) for run in self._runs if run.holds is holds]
        if len(formulas) < 2:
            return formulas
        return [*notation.separated(formulas[:-1], ", for "), " and for ", formulas[-1]]

    def _stretch(self, run: _Run) -> Inline:
        variable = self._variable
        if run.low is None:
            if run.high is None:
                return f"every value of {self._name}"
            return notation.joined(variable, _AT_MOST if run.has_high else _LESS, self._number(run.high))
        if run.high is None:
            return notation.joined(variable, _AT_LEAST if run.has_low else _GREATER, self._number(run.low))
        if run.low == run.high:
            return notation.joined(variable, " = ", self._number(run.low))
        lower = (self._number(run.low), _AT_MOST if run.has_low else _LESS)
        return notation.joined(*lower, variable, _AT_MOST if run.has_high else _LESS, self._number(run.high))

    def _number(self, value: Root) -> Math:
        """Return an exact form or a name, followed by a decimal when an irrational number is first met."""
        if value.rational is not None and (_is_short(value) or _is_round(value.rational)):
            return notation.number(value.rational)
        if value.degree == 2 and _is_short(value):
            exact = _surd(value)
        else:
            index = len(self._named) + 1
            name = Math(self._name + str(index).translate(_SUBSCRIPTS), f"{{{self._variable.latex}}}_{{{index}}}")
            exact = self._named.setdefault(value, name)
        if value in self._introduced:
            return exact
        self._introduced.add(value)
        return notation.joined(exact, _ABOUT, notation.decimal(value.rounded(notation.DIGITS)[0]))

    def _definition(self, value: Root, name: Math) -> list[Inline]:
        if value.rational is not None:
            return [name, f" is a long fraction, which {spelt('--json', 'boundaries')} gives."]
        if value.degree > _MOST_SHOWN_DEGREE or not _is_short(value):
            return [name, f" is algebraic, of degree {value.degree}; {spelt('--json', 'boundaries')} gives it exactly."]
        written = notation.polynomial(fmpq_poly(list(value.coefficients)), "x")
        return [name, " is a root of ", written, "."]


def _surd(value: Root) -> Math:
    """Write a real quadratic irrational as (p ± q√d)/r."""
    c, b, a = value.coefficients
    discriminant, outside = b * b - 4 * a * c, 1
    for factor, power in fmpz(discriminant).factor_smooth(_TRIAL_PRIME_BITS):
        outside *= int(factor) ** (power // 2)
    common = gcd(b, outside, 2 * a)
    p, q, d, r = -b // common, outside // common, discriminant // outside**2, 2 * a // common
    multiple = "" if q == 1 else str(q)
    if p:
        start = f"{p} + " if value.index else f"{p} - "
    else:
        start = "" if value.index else "-"
    text, latex = f"{start}{multiple}√{d}", rf"{start}{multiple}\sqrt{{{d}}}"
    if r == 1:
        return Math(text, latex)
    return Math(f"({text})/{r}" if p else f"{text}/{r}", rf"\frac{{{latex}}}{{{r}}}")


# Two parameters


def _plane_report(findings: Findings, plane: Plane, wording: Wording) -> Document:
    box = listed(range_text(name, ends) for name, ends in findings.ranges.items())
    document: Document = []
    shown = [curve for curve in plane.curves if len(curve.numerator) <= _MOST_SHOWN_TERMS]
    if plane.description and all(len(x.numerator) <= _MOST_SHOWN_TERMS for x in plane.description.conditions):
        document += _described(plane.description, box, wording)
    else:
        document.append(Paragraph(f"The map shows where {wording.clause}, for {box}."))
        if shown:
            curves = notation.separated([_relation(curve, "==") for curve in shown], " and across ")
            document.append(Paragraph(["The verdict was seen to change across ", *curves, "."]))
        if len(shown) < len(plane.curves):
            document.append(Paragraph(f"{spelt('--json', 'curves')} gives a boundary that is too long to show."))
    labels = {True: f"proved: {wording.yes}", False: f"proved: {wording.no}", None: "undecided"}
    rows = [[label, f"{decimal_text(100 * findings.share(holds), 3)}%"] for holds, label in labels.items()]
    is_finite = not any(None in ends for ends in findings.ranges.values())
    document.append(Table(["cells", "of the area" if is_finite else "of the map"], rows))
    return [*document, Paragraph(f"{spelt('--plot FILE', 'plot()')} draws the map.")]


def _described(description: Description, box: str, wording: Wording) -> Document:
    if description.conditions:
        conditions = notation.separated([_relation(polynomial, ">") for polynomial in description.conditions], " and ")
        line: list[Inline] = [f"Proved, for {box}: {wording.clause} where ", *conditions]
        line.append(f". Beyond that region and its edge, {wording.denial}.")
    else:
        line = [f"Proved: {wording.clause} for {box}."]
    exceptions = description.exceptions
    if len(exceptions) > _MOST_SHOWN_CURVES or any(len(x.numerator) > _MOST_SHOWN_TERMS for x in exceptions):
        line.append(f" This leaves out the points of a few curves, which {spelt('--json', 'exceptions')} gives.")
    elif exceptions:
        curves = notation.separated([_relation(polynomial, "==") for polynomial in exceptions], " or ")
        line += [" This leaves out the points at which ", *curves, "."]
    return [Paragraph(line)]


def range_text(name: str, ends: Range) -> str:
    """Return the inside of a range, such as "0 < k < 1"."""
    low, high = ends
    if low is None:
        return f"any {name}" if high is None else f"{name} < {exact_text(high)}"
    return f"{name} > {exact_text(low)}" if high is None else f"{exact_text(low)} < {name} < {exact_text(high)}"


def _relation(polynomial: RationalFunction, relation: Literal[">", "=="]) -> Math:
    from ..._algebra import symbolic
    from ..notation import symbolic_notation

    left, sign, right = Condition(polynomial, relation).sides()
    sides = (symbolic_notation.expression(symbolic.expression(side).expand()) for side in (left, right))
    return notation.joined(next(sides), f" {sign.replace('==', '=')} ", next(sides))
