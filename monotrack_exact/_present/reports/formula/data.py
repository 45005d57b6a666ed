"""A formula as JSON data. SymPy parses each expression, when it is given the names as symbols."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations
from typing import Any

from flint import fmpq

from ...._algebra import symbolic
from ...._algebra.functions.parts import Factor
from ...._algebra.functions.short_forms import Term
from ...._algebra.linear.matrix import Matrix
from ...._algebra.named_roots.product_form import RealMatrix
from ...._synthesis.formula.records import Product
from ...notation.symbolic_notation import source, source_rows
from ..reasons import hidden_region_data
from .expressions import Expressions
from .short import ShortFormula


def formula_data(
    short: ShortFormula, expressions: Expressions, decimals: Callable[[RealMatrix], Any]
) -> dict[str, Any]:
    """Only a formula with irrational parts in its parameters has `definitions`."""
    formula, symbols, gain = short.formula, short.formula.symbols, short.formula.gain
    data: dict[str, Any] = {
        "solvable": True,
        "symbols": [*symbols.rates, *symbols.hidden],
        "parameters": list(symbols.parameters),
        "modes": list(map(list, symbols.modes)),
        "definitions": [],
    }

    if region := formula.request.within:
        data["hidden_region"] = hidden_region_data(region)

    def in_full(matrix: Matrix) -> list[list[str]]:
        return source_rows(expressions.written_out(symbolic.matrix(matrix)))

    if isinstance(gain, Product):
        product: dict[str, Any] = {"inputs": [short.model.inputs[k] for k in gain.inputs]}
        for name, x in gain.factors.items():
            product |= {name: in_full(x)} if isinstance(x, Matrix) else {f"{name}_decimal": decimals(x)}
        if gain.polynomials:
            product |= {"W": in_full(gain.polynomials.W), "V": in_full(gain.polynomials.V)}
        data |= {"F": None, "G": None, "product": product, "excluded": ["det(L*V)" if gain.polynomials else "det(M)"]}
    else:
        writer = short.writer()
        # Nominal zeros that are rational leave the hidden subspace rational, and F then needs no definition.
        irrational = sum(map(len, symbols.modes)) < formula.request.structure(short.model).quotient.hidden.codimension
        if formula.calls or (formula.zeros and irrational):
            data |= {name: [list(map(writer.source, row)) for row in x] for name, x in short.exact.matrices.items()}
            data["definitions"] = [{"name": name, "value": value} for name, value in _definitions(short).items()]
        elif formula.parts or formula.root or short.digits or not symbols.parameters:
            data |= {"F": in_full(gain.F), "G": in_full(gain.G)}
        else:
            data |= {
                name: [[writer.source(short.form(x)) for x in row] for row in matrix.tolist()]
                for name, matrix in (("F", gain.F), ("G", gain.G))
            }
        data["excluded"] = [source(expressions.written_out(symbolic.up_to_scale(x))) for x in formula.excluded]
    return data | {"conditions": [source(expressions.relation(c), symbols.names) for c in formula.conditions]}


def height_source(s: str, stable: bool, discrete: bool, boundary: fmpq) -> str:
    """An expression that is positive on one side of this modulus or real part."""
    if discrete:
        return f"{boundary} - Abs({s})" if stable else f"Abs({s}) - {boundary}"
    if boundary:
        return f"{boundary} - re({s})" if stable else f"re({s}) + {-boundary}"
    return f"-re({s})" if stable else f"re({s})"


def factor_sources(zero: Factor, polynomial: str, s: str) -> list[str]:
    """What `Expressions` has for a root or the coefficients of a factor, each in terms of those before it."""
    chosen = f"Heaviside({height_source(s, zero.stable, zero.discrete, zero.boundary)}, {int(not zero.stable)})"
    powers = [s, *(f"{s}**{k}" for k in range(2, len(zero.names) + 1))]
    sums = [f"RootSum({polynomial}, Lambda({s}, {power}*{chosen}), {s})" for power in powers]
    terms = ([total, *map("{}*{}".format, zero.names, reversed(sums[:k]))] for k, total in enumerate(sums))
    return sums if len(sums) == 1 else [f"-({' + '.join(own)})/{k}" for k, own in enumerate(terms, 1)]


def _definitions(short: ShortFormula) -> dict[str, str]:
    writer, values = short.writer(), dict[str, str]()
    values |= {name: writer.source(short.call(name)) for name in short.named_calls}
    for zero in short.formula.zeros:
        if len(zero.polynomial) == 3:
            values[zero.names[0]] = writer.source(short.square_root(zero))
        else:
            values |= zip(
                zero.names,
                factor_sources(zero, writer.source(short.polynomial(zero.polynomial)), short.variable),
                strict=True,
            )
    for rates, names in short.exact.coefficients.items():
        for k, name in enumerate(names, 1):
            terms = (Term(fmpq((-1) ** k), tuple((x, 1) for x in chosen)) for chosen in combinations(rates, k))
            values[name] = writer.source(tuple(terms))
    return values | {name: writer.source(form) for name, form in short.exact.denominators.items()}
