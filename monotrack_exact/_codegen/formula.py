"""A formula as a function in Python, MATLAB or C. Users' names become safe identifiers, and their text comments."""

from __future__ import annotations

import keyword
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import starmap

from flint import ctx, fmpq

from .._algebra.functions.formula_field import names_in
from .._algebra.functions.parts import needed
from .._algebra.linear.matrix import Matrix
from .._algebra.named_roots.product_form import rounded
from .._errors import InputError
from .._plant.model import Model
from .._synthesis.formula.records import Product, ProvedFormula, Symbols, fresh
from .._synthesis.formula.values import product_balls
from .._wording import spelt
from .parts import part_steps
from .product import product_step
from .program import LANGUAGES, Fill, Let, Program, Step, in_ascii, javascript
from .straight_line import DIGITS, StraightLine, double

FUNCTION = "monotrack_gains"
_LEAST_DIGITS = 8
_CHECKING_BITS = 4096
_OFF_ROUND = fmpq(1, 7)
"""It keeps a trial rate away from the round numbers at which a plant's zeros tend to lie."""
_OURS = re.compile(r"[FGLUVWX]|F1|np|t\d+|__.*")
"""The names that the written function uses itself."""
_OUR_SYMBOLS = re.compile(r"(lambda|mu|k)\d[\d_]*")
_PLAIN = re.compile(r"[A-Za-z_]\w{0,39}", re.ASCII)


def formula_code(language: str, formula: ProvedFormula, model: Model, notes: Sequence[str]) -> str:
    """Return the function. It takes the symbols and then the parameters, and gives F and G."""
    program, has_parts = _program(language, formula, model, notes)
    text = LANGUAGES[language](program)
    if language == "c" and has_parts:
        return f"#include <math.h>\n\n{text}"
    return text


def formula_script(formula: ProvedFormula, model: Model) -> str:
    """Return the same function for a lesson page. The formula must have no parameters, and no names of the user's."""
    return javascript(_program("javascript", formula, model, [])[0])


def _program(language: str, formula: ProvedFormula, model: Model, notes: Sequence[str]) -> tuple[Program, bool]:
    """Return the program, and whether it computes irrational parts."""
    gain = formula.gain
    m, n, p = model.system.m, model.system.n, model.system.p
    matrices = {name: x if isinstance(x, Matrix) else rounded(x, DIGITS) for name, x in gain.factors.items()}
    arguments = _identifiers(formula.symbols, language, matrices)
    renamed = [f"{new} is {old}." for old, new in arguments.items() if not new.endswith(in_ascii(old))]
    parts = (name for part in formula.parts for name in part.names)
    identifiers = arguments | {name: fresh(name, arguments.values()) for name in parts}
    code = StraightLine(matrices, formula.root, identifiers)
    used = needed([name for x in matrices.values() for name in _names_in(x)], formula.parts)
    steps: list[Step] = [step for part in used for step in part_steps(part, formula, model, identifiers, language)]
    steps += [*starmap(Let, code.steps), *starmap(Fill, code.entries.items())]
    if isinstance(gain, Product):
        _require_accuracy(formula, model)
        rates = [[arguments[name] for name in own] for own in formula.symbols.modes]
        steps.append(product_step(rates, gain.inputs, m, n))
    defaults = {name: double(model.nominal[name]) for name in formula.symbols.parameters}
    signature = {new: defaults.get(old) for old, new in arguments.items()}
    return Program(FUNCTION, [*notes, *renamed], signature, steps, {"F": (m, n), "G": (m, p)}), bool(used)


def _names_in(matrix: Matrix) -> list[str]:
    return [] if matrix.field.is_rational else [name for entry in matrix.entries() for name in names_in(entry)]


def _trial_rate(position: int, discrete: bool) -> fmpq:
    """Return a rate that decays, and a different one for each position."""
    return 1 / (position + 2 - _OFF_ROUND) if discrete else -(position + 1 + _OFF_ROUND)


def _require_accuracy(formula: ProvedFormula, model: Model) -> None:
    """Refuse a product form whose F changes visibly when its factors are rounded: M can lose every digit."""
    gain, symbols = formula.gain, formula.symbols
    assert isinstance(gain, Product)
    names = (*symbols.rates, *symbols.hidden)
    values = model.nominal | {name: _trial_rate(k, model.system.discrete) for k, name in enumerate(names)}
    L, A, B = (
        x if isinstance(x, Matrix) and not x.rational else rounded(x, DIGITS - 1) for x in (gain.L, gain.A, gain.B)
    )
    with ctx.workprec(_CHECKING_BITS):
        exact = product_balls(formula, values)
        near = product_balls(replace(formula, gain=replace(gain, L=L, A=A, B=B)), values)
        if exact is None:
            return
        bound = max(x.abs_lower() for x in exact["F"].entries()) / 10**_LEAST_DIGITS
        if near is None or not all(abs(x) <= bound for x in (near["F"] - exact["F"]).entries()):
            raise InputError(
                f"In doubles this product form would keep fewer than {_LEAST_DIGITS} correct digits, so no function is "
                f"written. Take the gains at chosen rates from {spelt('monotrack design', 'Formula.at')}."
            )


def _identifiers(symbols: Symbols, language: str, matrices: Collection[str]) -> dict[str, str]:
    """Return a distinct identifier for each symbol.

    Python keeps a name if it can, for calls by keyword. The others prefix it: any word may be a macro there.
    """

    def wanted(position: int, name: str) -> str:
        word = in_ascii(name)
        if not _PLAIN.fullmatch(word):
            return f"p_{position}"
        if language == "python":
            is_kept = not (keyword.iskeyword(word) or _OURS.fullmatch(word) or word in matrices)
        else:
            is_kept = name not in symbols.parameters and bool(_OUR_SYMBOLS.fullmatch(word))
        return word if is_kept else f"p_{word}"

    identifiers = {name: wanted(position, name) for position, name in enumerate(symbols.names, 1)}
    taken = {name for name, word in identifiers.items() if word == name}
    for name, word in identifiers.items():
        if word != name:
            identifiers[name] = fresh(word, taken)
            taken.add(identifiers[name])
    return identifiers
