"""A formula as the gain of `verify`: a `Formula`, its `F`, or its JSON, with or without `definitions`."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from flint import fmpq, fmpq_poly

from ..._algebra.functions.expression import Expression, NotRational
from ..._algebra.functions.formula_field import Swell
from ..._algebra.functions.radicals import NamedRoots
from ..._algebra.functions.rational_functions import RationalFunctions
from ..._algebra.linear.matrix import Scalar
from ..._algebra.numbers.algebraic import as_root
from ..._algebra.numbers.number_field import factor_field
from ..._algebra.numbers.roots import Root
from ..._algebra.numbers.stability_region import HiddenRegion, Region
from ..._errors import InputError, located, notice
from ..._formats.storage.files import read_bytes
from ..._formats.storage.json_text import parse_json
from ..._formats.values.algebraic import with_roots_named
from ..._formats.values.entries import read_entry
from ..._geometry.spectrum import Spectrum
from ..._limits import MAX_FIELD_DEGREE
from ..._plant.lifting import as_expression
from ..._plant.model import Model
from ..._synthesis.formula.derive import derive
from ..._synthesis.formula.irrational import MAX_PARTS, Lifting, with_usable_angles, without_parameters
from ..._synthesis.formula.records import Request
from ..._wording import listed, quoted
from ..arguments.requirements import read_saved_region
from ..results.design import Design
from ..results.formula import Formula
from ..results.refusal import refusals_explained

_ROOT_SUM = re.compile(
    r"RootSum\((?P<polynomial>[^,]*), Lambda\((?P<s>\w+), (?P=s)(?:\*\*(?P<power>\d\d?))?\*Heaviside\("
    r"(?P<height>[^,]*), (?P<unstable>[01])\)\), (?P=s)\)"
)


class ReadFormula(NamedTuple):
    """The plant on which to judge a formula, and its F as rows or as a design.

    If the formula gives some output several modes, `rates` has those of each output, which is what it claims.
    """

    model: Model
    gain: Any
    rates: Sequence[Sequence[Any]] | None = None


def with_formula_read(model: Model, gain: Any) -> ReadFormula:
    """Return a formula in the form in which gains are read. Any other gain stays as it is."""
    source = getattr(gain, "formula", gain)  # only the formula of an F can tell its irrational parts apart
    if isinstance(source, Formula):
        data = source.to_dict()
        return _as_design(source, model) if data["F"] is None else _as_rows(data, model)
    if isinstance(gain, str | os.PathLike) and (path := Path(gain)).suffix.lower() == ".json":
        with located(str(path)):
            content = read_bytes(path)
            saved = parse_json(content) if b'"definitions"' in content else None
            if isinstance(saved, dict) and {"symbols", "F"} <= saved.keys():
                return _as_design(_derived(saved, model), model) if saved["F"] is None else _as_rows(saved, model)
    return ReadFormula(model, gain)


def _as_design(formula: Formula, model: Model) -> ReadFormula:
    design = _at_some_rates(formula, model)
    return ReadFormula(model, design, _if_several(design._proof.modes))


def _as_rows(data: Mapping[str, Any], model: Model) -> ReadFormula:
    modes = data.get("modes")
    rates = _if_several([_names(own) for own in modes]) if isinstance(modes, list) else None
    return ReadFormula(*_at_nominal(data, model), rates)


def _if_several(rates: Sequence[Sequence[Any]]) -> Sequence[Sequence[Any]] | None:
    return rates if any(len(own) > 1 for own in rates) else None


def _at_nominal(data: Mapping[str, Any], model: Model) -> tuple[Model, Any]:
    """Return the plant and the rows of F, with the formula's definitions written out.

    Irrational entries are rounded, so each part of one gets the same rational in the plant and in F. The parameters
    stay in F unless there are such parts, or the formula holds only where some of them are equal.
    """
    equalities = [text for text in _names(data.get("conditions")) if text.startswith("Eq(")]
    pinned = (match[1] for text in equalities if (match := re.match(r"Eq\((\w+),", text)))
    symbols = _names(data["symbols"])
    kept = set(_names(data.get("parameters"))).difference(pinned)
    try:
        lifting = Lifting(with_usable_angles(replace(model, fixed=frozenset(model.definitions) - kept)), (), symbols)
    except Swell:
        raise InputError(f"the plant has more than {MAX_PARTS} irrational parts, which is the limit") from None
    lifted, roots = lifting.model, NamedRoots({})
    known: dict[str, Expression] = {}
    keeps_parameters = lifted.system == model.system and not lifting.parts and not equalities
    symbolic = set(model.symbols) if keeps_parameters else set()
    numbers = {name: Expression.number(value) for name, value in lifted.nominal.items() if name not in symbolic}

    def read(text: Any) -> Expression:
        if isinstance(text, str):
            text = _ROOT_SUM.sub(lambda match: _root_sum(match, read, lifted, roots), text).replace("Abs(", "abs(")
            (text,) = with_roots_named([text], roots)
        expression = as_expression(read_entry(text)).substituted(known)
        return lifting.rational(expression, extend=False) if lifting.parts else expression

    for name, value in _definitions(data):
        with located(f"definitions: {name}"):
            if name in (*known, *model.definitions, *symbols):
                raise InputError("this name is already in use")
            known[name] = read(value)
    rows = data["F"]
    if isinstance(rows, list) and all(isinstance(row, list) for row in rows):
        with located("F"):
            entries = [list(map(read, row)) for row in rows]
            numbers |= {name: Expression.name(_root_text(root)) for name, root in roots.roots.items()}
            rows = [[str(entry.substituted(numbers)) for entry in row] for row in entries]
    return model if lifted.system == model.system else without_parameters(lifted), rows


def _root_text(root: Root) -> str:
    return f"CRootOf({' + '.join(f'{fmpq(c)}*s^{k}' for k, c in enumerate(root.coefficients))}, {root.index})"


def _names(value: Any) -> list[str]:
    return [name for name in value if isinstance(name, str)] if isinstance(value, list) else []


def _definitions(data: Mapping[str, Any]) -> list[tuple[str, Any]]:
    items = data.get("definitions", [])
    if not (
        isinstance(items, list)
        and all(isinstance(x, dict) and isinstance(x.get("name"), str) and "value" in x for x in items)
    ):
        raise InputError('definitions: expected a list such as [{"name": "z", "value": "sqrt(g/l)"}]')
    return [(item["name"], item["value"]) for item in items]


def _root_sum(match: re.Match[str], read: Callable[[str], Expression], model: Model, roots: NamedRoots) -> str:
    """Return the exact sum of a power of the stable roots, or of the others."""
    from ..._present.reports.formula.data import height_source

    s, stable, power = match["s"], match["unstable"] == "0", int(match["power"] or 1)
    discrete = "Abs" in match["height"]
    number = re.search(r"\b[0-9]+(/[1-9][0-9]*)?", match["height"])
    boundary = fmpq(number[0] if number else 0) * (1 if discrete else -1)
    polynomial = _polynomial_in(s, read(match["polynomial"]), model)
    if not polynomial or match["height"] != height_source(s, stable, discrete, boundary):
        raise InputError(
            f"cannot read {quoted(match[0])} as a sum over the stable or the unstable roots of a polynomial"
        )
    region = HiddenRegion(Region.DISC if discrete else Region.HALF_PLANE, boundary)
    terms = ["0"]
    modes = [mode for mode in Spectrum(polynomial, region).modes if mode.stable == stable]
    for key in dict.fromkeys(mode.root.coefficients for mode in modes):
        own = [mode for mode in modes if mode.root.coefficients == key]
        total = as_root(_power_sum(factor_field((tuple(mode.root for mode in own),))[1][0], power))
        terms.append(f"{own[0].multiplicity}*({roots.name(total) if total.rational is None else total.rational})")
    return f"({' + '.join(terms)})"


def _polynomial_in(variable: str, expression: Expression, model: Model) -> fmpq_poly | None:
    """Return the expression at the nominal parameters, or None if it is no polynomial of a degree within the limit."""
    field = RationalFunctions((variable,))
    try:
        value = field(expression.evaluate({**model.nominal, variable: field.symbol(variable)}))
    except NotRational:
        return None
    if not value.denominator.is_one() or value.numerator.total_degree() > MAX_FIELD_DEGREE:
        return None
    return sum((fmpq_poly([c]).left_shift(int(k)) for (k,), c in value.numerator.terms()), fmpq_poly())


def _power_sum(monic: tuple[Scalar, ...], power: int) -> Scalar:
    """Return the sum of this power of the roots of a monic polynomial, by Newton's identities."""
    c = [*reversed(monic), *[fmpq(0)] * power]  # highest power first, and padded with zeros
    sums: list[Scalar] = []
    for k in range(1, power + 1):
        sums.append(-k * c[k] - sum(c[i] * sums[k - i - 1] for i in range(1, k)))
    return sums[-1]


def _derived(data: Mapping[str, Any], model: Model) -> Formula:
    """Return the formula in product form that this JSON stands for.

    JSON has the irrational factors in decimals only, so the formula is derived again and compared.
    """
    modes = data.get("modes")
    if isinstance(modes, list) and len(modes) == model.system.p and all(own == _names(own) for own in modes):
        region = read_saved_region(model, data) if "hidden_region" in data else None
        request = Request(tuple(map(len, modes)), rate_names=tuple(map(tuple, modes)), within=region)
        with refusals_explained(model):
            formula = Formula(model, derive(model, request))
        if "product" in data and formula.to_dict().get("product") == data["product"]:
            return formula
    raise InputError(
        "this is not the product form that formula gives for this plant, with its default hidden poles; "
        "give a gain at chosen rates"
    )


def _at_some_rates(formula: Formula, model: Model) -> Design:
    """Return the formula's design at distinct admissible rates, and say which they are."""
    symbols, discrete = formula._proved.symbols, formula._model.system.discrete
    names = (*symbols.rates, *symbols.hidden)
    values = {name: fmpq(1, k + 2) if discrete else fmpq(-k - 1) for k, name in enumerate(names)}
    notice(f"A product form is judged at one choice of its symbols: {listed(f'{k} = {x}' for k, x in values.items())}.")
    parameters = {name: model.nominal[name] for name in symbols.parameters if name in model.nominal}
    return formula.at([values[name] for name in symbols.rates], parameters | {x: values[x] for x in symbols.hidden})
