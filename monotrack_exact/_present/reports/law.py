"""States the loop that a report judged, such as u = C(s) (r − y)."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq

from ..._algebra.numbers.decimals import quantity_text, round_significant
from ..._plant.lifting import Entry
from ..._verification.loop.law import Law
from ..._verification.loop.transfer_matrix import TransferFunction, TransferMatrix
from ..._wording import counted, listed
from .. import notation
from ..document import Inline, Math, Paragraph

_MOST_COEFFICIENTS = 16
_MOST_VALUES = 12
_TYPED_DIGITS = 9
"""A longer number was computed, and is shown by its first digits."""


def loop_equation(law: Law) -> str:
    """Return the equation of the loop, in plain text."""
    C = "C(z)" if law.discrete else "C(s)"
    if law.kind == "compensator":
        return {"error": f"u = {C} (r − y)", "output": f"u = r − {C} y", "both": f"u = {C} [r; y]"}[law.reads]
    if law.integrators:
        return f"u = F x, with r entering {listed(law.integrators)}"
    if law.kind == "integral gain":
        return f"u = F [x; ξ], {_integrator_equation(law)}"
    return {"gain": "u = F x + G r", "system": "u = r", "controller": f"u = {C} [r; measured]"}[law.kind]


def _integrator_equation(law: Law) -> str:
    if not law.discrete:
        return "ξ' = r − y"
    return f"ξ⁺ = ξ + {quantity_text(law.period)} (r − y)" if law.period else "ξ⁺ = ξ + r − y"


def loop_statement(law: Law) -> Paragraph:
    """Return the sentence that says which loop was judged."""
    if law.kind == "system":
        return Paragraph("No gain was given, so no loop is closed: this is the system itself, with u = r.")
    line: list[Inline] = [f"The loop is {loop_equation(law)}"]
    if law.kind == "compensator":
        line += _compensator(law)
    if law.values and len(law.values) <= _MOST_VALUES:
        line.append(", at " + ", ".join(_setting(name, value) for name, value in law.values.items()))
    line.append(".")
    if law.integrators:
        line.append(" The plant was given with the integral of −y among its states, so that is read as r − y.")
    elif law.kind == "integral gain":
        line.append(" The gain has a further column for each output, so it is read as one from lqi, with K = −F.")
    if law.name:
        line.append(f" The compensator is {law.name} in its file.")
    return Paragraph(line)


def _setting(name: str, value: fmpq) -> str:
    text = notation.short_number(value).text
    return f"{name} {text}" if text.startswith("≈") else f"{name} = {text}"


def _compensator(law: Law) -> list[Inline]:
    written, variable = law.written, "z" if law.discrete else "s"
    assert written is not None
    outputs, inputs = written.shape
    if not isinstance(written, TransferMatrix):
        if written.is_static and written.shape == (1, 1):
            return [", with C = ", _polynomial(written.D[0], variable)]
        return [f", where C has {counted(len(written.A), 'state')}"]
    if outputs > 1 or len(written.entries()) > _MOST_COEFFICIENTS:
        return [f", where C is a {outputs}×{inputs} transfer matrix"]
    functions: list[Inline] = [_function(function, variable) for function in written.rows[0]]
    shown = functions if inputs == 1 else ["[", *notation.separated(functions), "]"]
    return [f", with C({variable}) = ", *shown]


def _function(function: TransferFunction, variable: str) -> Math:
    above, below = (_polynomial(part, variable) for part in function)
    if below.text == "1":
        return above
    texts = (f"({part.text})" if " " in part.text else part.text for part in (above, below))
    return Math("/".join(texts), rf"\frac{{{above.latex}}}{{{below.latex}}}")


def _polynomial(coefficients: Sequence[Entry], variable: str) -> Math:
    """Return a polynomial with its coefficients as the user would have typed them, highest power first."""
    parts: list[Math | str] = []
    for power, entry in reversed(list(enumerate(reversed(coefficients)))):
        if entry == fmpq(0):
            continue
        is_negative = isinstance(entry, fmpq) and entry < 0
        if parts:
            parts.append(" - " if is_negative else " + ")
        elif is_negative:
            parts.append("-")
        parts += _term(abs(entry) if isinstance(entry, fmpq) else entry, variable, power)
    return notation.joined(*parts) if parts else notation.plain("0")


def _term(coefficient: Entry, variable: str, power: int) -> list[Math | str]:
    if power == 0:
        return [_coefficient(coefficient)]
    factor = Math(f"{variable}^{power}", f"{variable}^{{{power}}}") if power > 1 else notation.plain(variable)
    return [factor] if coefficient == fmpq(1) else [_coefficient(coefficient), " ", factor]


def _coefficient(entry: Entry) -> Math:
    if not isinstance(entry, fmpq):
        return notation.named(str(entry) if str(entry).isidentifier() else f"({entry})")
    if round_significant(entry, _TYPED_DIGITS) == entry:
        return notation.decimal(entry, _TYPED_DIGITS)
    if len(str(entry)) <= _TYPED_DIGITS:
        return notation.joined("(", notation.fraction(entry), ")")
    return notation.joined(notation.decimal(entry), Math("…", r"\ldots"))
