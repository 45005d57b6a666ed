"""Nested sums of products as text, as source for SymPy, and as LaTeX in lines that fit a page."""

from __future__ import annotations

import keyword
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from flint import fmpq

from ..._algebra.functions.short_forms import Form, Term, names_of, product_form
from ..document import Math
from . import decimal, sign_of_term

Inlined: TypeAlias = Mapping[str, tuple[str, Sequence[Form]]]
"""The function and the arguments that are written in place of some names."""

_Power: TypeAlias = tuple[str | Form, int]
_LATEX_FUNCTIONS = {"acos": "arccos", "asin": "arcsin", "atan": "arctan", "log": "ln"}


def source_name(name: str) -> str:
    """Python reads no keyword as a name, and changes some letters, such as the micro sign into a Greek mu."""
    plain = name.isidentifier() and not keyword.iskeyword(name) and unicodedata.is_normalized("NFKC", name)
    return name if plain else f"Symbol({name!r})"


@dataclass(frozen=True)
class FormWriter:
    """Factors stand in the order of `spellings`, which holds each name's LaTeX. With `digits`, numbers are decimals."""

    spellings: Mapping[str, str]
    inlined: Inlined
    digits: int | None = None

    def math(self, form: Form) -> Math:
        return Math(self._text(form, False), self.latex(form))

    def name(self, name: str) -> Math:
        return Math(name, self.spellings[name])

    def source(self, form: Form) -> str:
        return self._text(form, True)

    def latex(self, form: Form) -> str:
        return " ".join(sign + self._latex_term(term) for sign, term in _signed(form)) or "0"

    def pieces(self, form: Form, fits: Callable[[str], bool]) -> list[str]:
        """Return the LaTeX in pieces that fit, between which a line may end. A long fraction gets a slash."""
        pieces = []
        for sign, term in _signed(form):
            whole = self._latex_term(term)
            pieces += [sign + whole] if fits(whole) else self._pieces_of_term(sign, term, fits)
        return pieces or ["0"]

    def _pieces_of_term(self, sign: str, term: Term, fits: Callable[[str], bool]) -> list[str]:
        """Return a term that is too long for a line: first its short factors, and then each sum in brackets."""
        match term:
            case Term(1, [(root, 1)]) if self._function(root) == "sqrt":  # a radical sign cannot span lines
                pieces = self.pieces(self.inlined[str(root)][1][0], fits)
                return _enclosed(pieces, rf"{sign}\Biggl(", r"\Biggr)^{1/2}")
        sums = [(base, power) for base, power in term.powers if not isinstance(base, str)]
        sums_above = [(base, power) for base, power in sums if power > 0]
        sums_below = [(base, power) for base, power in sums if power < 0]
        names = tuple(power for power in term.powers if power not in sums_above + sums_below)
        lead = self._latex_term(Term(term.scale, (*names, *sums_below)))
        if fits(lead):
            sums_below = []
        else:
            lead = self._latex_term(Term(term.scale, names))
        start = sign if lead == "1" and sums_above else sign + lead
        pieces = []
        for base, power in (*sums_above, *sums_below):
            inner = self.pieces(base, fits)
            if fits(" ".join(inner)):
                inner = [" ".join(inner)]
            if power < 0:
                start += r"\big/"
            elif not start:
                start = r"\cdot "
            pieces += _enclosed(inner, start + r"\bigl(", r"\bigr)" + _latex_exponent(abs(power)))
            start = ""
        if start:
            pieces.append(start)
        return pieces

    def _halves(self, term: Term, for_sympy: bool) -> tuple[list[fmpq | _Power], list[fmpq | _Power]]:
        """The factors above and below the line. For a reader, the square of a square root is its radicand."""
        factors = tuple(map(self._unrooted, term.powers))
        if not for_sympy and factors != term.powers:
            merged = product_form(term.scale, factors)
            term = merged[0] if len(merged) == 1 and merged[0].scale > 0 else Term(fmpq(1), ((merged, 1),))
        powers = sorted(term.powers, key=lambda power: self._rank(power[0]))
        top, bottom = (term.scale, fmpq(1)) if self.digits else (fmpq(term.scale.p), fmpq(term.scale.q))
        above: list[fmpq | _Power] = [(base, k) for base, k in powers if k > 0]
        below: list[fmpq | _Power] = [(base, -k) for base, k in powers if k < 0]
        if top != 1 or not above:
            above.insert(0, top)
        if bottom != 1:
            below.insert(0, bottom)
        return above, below

    def _unrooted(self, power: _Power) -> _Power:
        base, k = power
        squared = isinstance(base, str) and self._function(base) == "sqrt" and k % 2 == 0
        return (self.inlined[str(base)][1][0], k // 2) if squared else power

    def _rank(self, base: str | Form) -> list[int]:
        """π, then names, then sums by their last names, then functions."""
        if not isinstance(base, str):
            return [2, *sorted((self._positions.get(name, 0) for name in names_of(base)), reverse=True)]
        if base not in self.inlined:
            return [1, self._positions[base]]
        return [0] if self._function(base) == "pi" else [3]

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: k for k, name in enumerate(self.spellings)}

    def _function(self, base: str | Form) -> str | None:
        return self.inlined[base][0] if isinstance(base, str) and base in self.inlined else None

    def _number(self, value: fmpq) -> Math:
        return decimal(value, self.digits) if self.digits else Math(str(value), str(value))

    def _text(self, form: Form, for_sympy: bool) -> str:
        """Return the form in one line, for a reader or for SymPy's parser."""
        terms = []
        for sign, term in _signed(form):
            above, below = self._halves(term, for_sympy)
            top = "*".join(self._text_factor(item, for_sympy) for item in above)
            bottom = "*".join(self._text_factor(item, for_sympy) for item in below)
            if len(below) > 1:
                bottom = f"({bottom})"
            terms.append(f"{sign}{top}/{bottom}" if below else sign + top)
        return " ".join(terms) or "0"

    def _text_factor(self, item: fmpq | _Power, for_sympy: bool) -> str:
        """Return a number, or a power of a name, a function or a sum."""
        if isinstance(item, fmpq):
            return self._number(item).text
        (base, power), raised = item, "**" if for_sympy else "^"
        if not isinstance(base, str):
            text = f"({self._text(base, for_sympy)})"
        elif base in self.inlined:
            function, forms = self.inlined[base]
            arguments = [self._text(form, for_sympy) for form in forms]
            text = function + "".join(f"({x})" for x in arguments)
            if function == "pow":
                text = raised.join(x if x.isalnum() else f"({x})" for x in arguments)
                text = f"({text})" if power > 1 else text
        else:
            text = source_name(base) if for_sympy else base
        return f"{text}{raised}{power}" if power > 1 else text

    def _latex_term(self, term: Term) -> str:
        above, below = self._halves(term, False)

        def half(items: list[fmpq | _Power]) -> str:
            match items:
                case [(tuple() as lone, 1)] if below:  # a sum alone in half a fraction needs no brackets
                    return self.latex(lone)
            return " ".join(map(self._latex_factor, items))

        return rf"\frac{{{half(above)}}}{{{half(below)}}}" if below else half(above)

    def _latex_factor(self, item: fmpq | _Power) -> str:
        if isinstance(item, fmpq):
            return self._number(item).latex
        base, raised = item[0], _latex_exponent(item[1])
        if not isinstance(base, str):
            return _bracketed(self.latex(base)) + raised
        if base not in self.inlined:
            latex = self.spellings[base]
            return rf"\,{latex}{raised}\," if latex.startswith(r"\math") else latex + raised
        function, arguments = self.inlined[base][0], list(map(self.latex, self.inlined[base][1]))
        if function == "pi":
            return r"\pi" + raised
        if function == "abs":
            return rf"\left|{arguments[0]}\right|{raised}"
        if function in ("sqrt", "pow"):
            whole = rf"\sqrt{{{arguments[0]}}}" if function == "sqrt" else f"{_base(arguments[0])}^{{{arguments[1]}}}"
            return _bracketed(whole) + raised if raised else whole
        return rf"\operatorname{{{_LATEX_FUNCTIONS.get(function, function)}}}{raised}{_bracketed(arguments[0])}"


def _signed(form: Form) -> list[tuple[str, Term]]:
    """The terms without their signs, with a positive one first."""
    form = form[::-1] if form and form[0].scale < 0 < form[-1].scale else form
    first = next((k for k, term in enumerate(form) if term.scale > 0), 0)
    terms = (*form[first : first + 1], *form[:first], *form[first + 1 :])
    signed: list[tuple[str, Term]] = []
    for term in terms:
        sign = sign_of_term(term.scale, is_first=not signed).lstrip()
        signed.append((sign, Term(abs(term.scale), term.powers)))
    return signed


def _latex_exponent(power: int) -> str:
    return f"^{{{power}}}" if power > 1 else ""


def _enclosed(pieces: Sequence[str], opening: str, closing: str) -> list[str]:
    """Return the pieces with this before the first and that after the last."""
    enclosed = [opening + pieces[0], *pieces[1:]]
    enclosed[-1] += closing
    return enclosed


def _base(latex: str) -> str:
    return latex if re.fullmatch(r"\\?\w+(_\{[\w,]*\})?", latex) else _bracketed(latex)


def _bracketed(latex: str) -> str:
    return rf"\left({latex}\right)" if r"\frac" in latex else f"({latex})"
