"""A proved design, as its user reads it."""

from __future__ import annotations

from typing import Literal, TypeAlias

from flint import fmpq_poly

from ..._algebra.linear.matrix import Matrix
from ..._algebra.named_roots.product_form import ProductForm, rounded
from ..._plant.model import Model
from ..._verification.bounds.rounding import digits_needed, keeps_stable
from ..._verification.proofs.certificate import Certificate
from ..._wording import counted, spelt
from .. import notation
from ..document import Bullets, Document, Equation, Inline, Line, Math, Paragraph, Table
from ..notation import DIGITS
from .plant import shape_scope

_MOST_POLES = 60
_LONGEST_EXPANSION = 60
_LONGEST_POLYNOMIAL = 70
_LAW = Math("u = F x + G r", "u = Fx + Gr")

Precision: TypeAlias = int | Literal["exact"] | None
"""Of a gain that is shown: so many digits, its exact form, or whatever reads best."""


def claim_report(model: Model, proof: Certificate, is_stable: bool = True) -> Document:
    """Return what the certificate proves. Unless it `is_stable` around the continuous plant too, nothing is claimed."""
    if not is_stable:
        return [Paragraph("Withdrawn: this loop is stable only for the sampled plant as rounded. Do not use it.")]
    if max(map(len, proof.modes)) <= 1:
        claim = "every output goes to its reference monotonically, from every initial state"
    else:
        claim = "every output goes to its reference. An output with several rates is "
        claim += "monotonic from some initial states, not from all"
    scope = f",{shape_scope(model)}," if shape_scope(model) else ""
    return [Paragraph(["Proved: under ", _LAW, f" the loop is stable and{scope} {claim}."])]


def gain_report(model: Model, proof: Certificate, precision: Precision = None) -> Document:
    rates = zip(model.outputs, notation.rate_lists(proof.modes), strict=True)
    table = Table(("Output", "Rates of its error"), [(name, own or "none: it tracks at once") for name, own in rates])
    gains = _exact_gains(model, proof) if precision == "exact" else _gains(model, proof, precision)
    return [*gains, table, Paragraph(_poles(model, proof))]


def steady_state_report(model: Model, proof: Certificate, reference: Matrix) -> Document:
    X, U = proof.steady_state
    values = notation.separated(notation.numbers(reference.entries()))
    return [
        Paragraph(["The steady state for the reference (", *values, "):"]),
        notation.gain(Math("x_ss", r"x_{\mathrm{ss}}^\top"), (X @ reference).T, (), model.states),
        notation.gain(Math("u_ss", r"u_{\mathrm{ss}}^\top"), (U @ reference).T, (), model.inputs),
    ]


def _gains(model: Model, proof: Certificate, digits: int | None) -> Document:
    """Unless `digits` are asked for, whoever copies F from the report gets a stable loop."""
    is_rounded = bool(digits) or not (notation.is_readable(proof.F) and notation.is_readable(proof.G))
    show = notation.matrix if digits else notation.gain
    exact = spelt("--exact gives the exact form", ".F and .G are exact")
    note = f"Numbers after ≈ are rounded; {exact}."
    is_worth_checking = is_rounded and not digits and model.system.n <= _MOST_POLES
    if is_worth_checking and not keeps_stable(proof, rounded(proof.F, DIGITS)):
        digits = digits_needed(proof, DIGITS)
        note += f" With F rounded to {DIGITS} digits the loop would be unstable."
    document: Document = [
        show("F", proof.F, model.inputs, model.states, digits or DIGITS),
        show("G", proof.G, model.inputs, model.outputs, digits or DIGITS),
    ]
    if isinstance(proof.F, ProductForm):
        document += [*_named_roots(proof.F), *_expansion(proof.F)]
    if is_rounded:
        document.append(Paragraph(note))
    return document


def _exact_gains(model: Model, proof: Certificate) -> Document:
    F, G = proof.F, proof.G
    if not isinstance(F, ProductForm) or not isinstance(G, ProductForm):
        return [
            notation.exact_matrix("F", F.expand(), model.inputs, model.states),
            notation.exact_matrix("G", G.expand(), model.inputs, model.outputs),
        ]
    law = Math("F = F1 + W (L V)^-1 L", "F = F_1 + W (LV)^{-1} L"), " and ", notation.plain("G = U - F X")
    factors = {"F1": F.base, "W": F.W, "V": F.V, "X": -G.R, "U": G.base - F.base @ G.R}
    document = [*_named_roots(F), *_expansion(F), Paragraph([*law, ", with"])]
    document += [notation.exact_matrix(name, factor) for name, factor in factors.items()]
    if F.L.rational.nrows:
        document += [Paragraph("The first rows of L are"), notation.exact_matrix("L0", F.L.rational)]
    for k, block in enumerate(F.L.blocks, 1):
        columns = (coefficients.T.tolist() for coefficients in block.coefficients)
        cells = [[notation.polynomial(fmpq_poly(entry), "z") for entry in row] for row in columns]
        places = notation.separated(notation.roots(block.roots))
        minimal = notation.polynomial(block.polynomial, "z")
        document.append(Paragraph(["L has these rows for each of the roots ", *places, " of ", minimal]))
        document.append(Equation(notation.plain(f"L{k}(z) ="), cells))
    return document


def _poles(model: Model, proof: Certificate) -> list[Inline]:
    if model.system.n > _MOST_POLES:
        return [f"All {model.system.n} closed-loop poles are proved stable; {spelt('--json', '.poles')} lists them."]
    return ["Closed-loop poles: ", *notation.modes(proof.loop.poles), "."]


def _named_roots(F: ProductForm) -> Document:
    """Say why the gain is irrational."""
    items: list[Line] = []
    for block in F.L.blocks:
        minimal = notation.polynomial(block.polynomial)
        of: Inline = minimal
        if len(minimal.text) > _LONGEST_POLYNOMIAL:
            of = f"an irreducible polynomial of degree {block.roots[0].degree}"
        values = notation.separated(notation.roots(block.roots))
        items.append([*values, f": {counted(len(block.roots), 'root')} of ", of])
    reason = "This gain is irrational, because it hides some zeros and not their conjugates. It is exact in"
    return [Paragraph(reason), Bullets(items)]


def _expansion(F: ProductForm) -> Document:
    """Show the gain in its one root, where that is short."""
    if len(F.L.roots) != 1 or F.L.field_degree > 3:
        return []
    cells = [[notation.polynomial(x.polynomial, "z") for x in row] for row in F.expand().tolist()]
    if any(len(cell.text) > _LONGEST_EXPANSION for row in cells for cell in row):
        return []
    return [Paragraph(["With ", notation.plain("z"), " that root,"]), Equation(notation.plain("F ="), cells)]
