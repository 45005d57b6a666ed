"""Parses the arithmetic in an entry into an Expression."""

from __future__ import annotations

import re
from functools import cache
from itertools import accumulate
from typing import Any

from flint import fmpq, fmpz

from ..._algebra.functions.expression import FUNCTIONS, Expression, Step
from ..._algebra.numbers.decimals import split_decimal
from ..._errors import InputError
from ..._limits import MAX_DIGITS, MAX_EXPONENT, MAX_EXPRESSION_LENGTH, MAX_NESTING
from ..._plant.lifting import folded as folded
from ..._wording import quoted

_GRAMMAR = r"""
?sum: product | sum PLUS product -> binary | sum MINUS product -> binary
?product: signed | product TIMES signed -> binary | product OVER signed -> binary
?signed: power | MINUS signed -> unary | PLUS signed -> unary
?power: atom | atom POWER signed -> binary
?atom: NUMBER -> number | NAME -> name | NAME "(" sum ")" -> call | "(" sum ")"
POWER.2: "^" | "**"
PLUS: "+"
MINUS: "-"
TIMES: "*"
OVER: "/"
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][+-]?[0-9]+)?/
NAME: /[^\W\d]\w*/
%ignore /\s+/
"""
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("−–‐‑‒－", "-") | dict.fromkeys("×·⋅", "*") | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
)
_OUTLINE = re.compile(r"[+-]?\d*+\.?\d*+(?:[eEdD][+-]?(?P<exponent>\d++))?", re.ASCII)
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?")
NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity|#n/a|#[a-z/0]+[!?])", re.IGNORECASE)


def decimal_value(text: str) -> fmpq | None:
    """Return the value of one decimal number, or None if the text is something else."""
    outline = _OUTLINE.fullmatch(text)
    if outline is None:
        return None
    if len(text) > MAX_DIGITS:
        raise InputError(f"a number has more than {MAX_DIGITS} digits, which is the limit")
    if outline["exponent"] and fmpz(outline["exponent"]) > MAX_EXPONENT:
        raise InputError(f"the exponent of {quoted(text)} is larger than {MAX_EXPONENT}, which is the limit")
    if (parts := split_decimal(text)) is None:
        return None
    mantissa, exponent = parts
    return mantissa * fmpq(10) ** int(exponent)


def plain_text(text: str) -> str:
    """Replace the signs that word processors put into arithmetic, and drop the spaces round it."""
    return (text if text.isascii() else text.translate(_TYPOGRAPHY)).strip()


def parse_entry(text: str) -> fmpq | Expression:
    """Read a number, a fraction or a formula. Powers group from the right and bind tighter than a sign."""
    text = plain_text(text)
    numerator, slash, denominator = text.partition("/")
    top = decimal_value(numerator)
    if top is not None:
        bottom = decimal_value(denominator) if slash else 1
        if bottom:
            return top / bottom
    if not text or NOT_FINITE.fullmatch(text):
        raise InputError(f"{quoted(text)} is not a finite number")
    if _DECIMAL_COMMA.fullmatch(text):
        raise InputError(f"the comma in {quoted(text)} is ambiguous; write a decimal point, and no thousands separator")
    if len(text) > MAX_EXPRESSION_LENGTH:
        raise InputError(f"the text is longer than {MAX_EXPRESSION_LENGTH} characters, which is the limit")
    if max(accumulate((character == "(") - (character == ")") for character in text)) > MAX_NESTING:
        raise InputError(f"parentheses are nested more than {MAX_NESTING} deep, which is the limit")
    from lark import UnexpectedInput

    try:
        return folded(Expression(tuple(_parser().parse(text))))
    except UnexpectedInput as error:
        if call := re.search(r"(?<!\w)([^\W\d]\w*+)\([^(),]*+,", text):  # no function that we know takes two
            require_known(call[1])
        is_cut_short = getattr(getattr(error, "token", None), "type", "") == "$END"
        where = "at its end" if is_cut_short else f"at character {(error.pos_in_stream or 0) + 1}"
        raise InputError(f"cannot read {quoted(text)} as a real number or a formula, {where}") from None


def require_known(function: str) -> None:
    if function not in FUNCTIONS:
        raise InputError(f"unknown function {quoted(function)}; the functions are {', '.join(FUNCTIONS)}")


class _Postfix:
    """Lark calls these as it reduces, so no tree is built and no depth needs recursion."""

    def number(self, items: list[Any]) -> list[Step]:
        value = decimal_value(str(items[0]))
        assert value is not None
        return [("number", value)]

    def name(self, items: list[Any]) -> list[Step]:
        return [("name", str(items[0]))]

    def call(self, items: list[Any]) -> list[Step]:
        require_known(items[0])
        return [*items[1], ("call", str(items[0]))]

    def unary(self, items: list[Any]) -> list[Step]:
        steps: list[Step] = items[1]
        if items[0] == "-":
            steps += [("number", fmpq(-1)), ("operator", "*")]
        return steps

    def binary(self, items: list[Any]) -> list[Step]:
        steps: list[Step] = items[0]
        steps += [*items[2], ("operator", "^" if items[1] == "**" else str(items[1]))]
        return steps


@cache
def _parser() -> Any:
    from lark import Lark

    return Lark(_GRAMMAR, start="sum", parser="lalr", transformer=_Postfix())
