"""Proves a formula for F and G as an identity in its symbols. What the synthesis hands over is only a witness."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from flint import fmpq, fmpq_poly

from ..._algebra.functions.formula_field import FormulaField, matrix_at, monic_factors, names_in, value_at
from ..._algebra.functions.inequalities import counting_values
from ..._algebra.functions.parts import Factor, Part, Relations
from ..._algebra.functions.rational_functions import RationalFunction, RationalFunctions
from ..._algebra.functions.region_conditions import damping_margins, decay_margins, edge_on_boundary
from ..._algebra.linear.charpoly import charpoly
from ..._algebra.linear.krylov import apply_polynomial
from ..._algebra.linear.matrix import Matrix, Scalar, complement, vstack
from ..._algebra.linear.polynomials import multiplied, with_roots
from ..._algebra.linear.rational import QQ
from ..._algebra.linear.subspace import Subspace
from ..._algebra.named_roots.product_form import ProductForm
from ..._algebra.numbers.stability_region import HiddenRegion
from ..._errors import ProofFailed
from ..._geometry.quotient import Motions
from ..._geometry.spectrum import Spectrum
from ..._geometry.system import System
from ..._progress import stage
from ..loop.stability import has_stable_roots, is_stable
from .certificate import Certificate
from .hidden_modes import has_roots_within, hides_within

_OUTSIDE = "a hidden mode is outside its region"


@dataclass(frozen=True)
class Hiding:
    """A `gain` leaves a descending `chain` of subspaces invariant, and no output sees the first.

    `rest` is a steady state modulo that one. Between it and the second lie the stable roots of any `Factor` among the
    `parts`, which are counted at the `nominal` values. The hidden modes may have to keep `within` a region.
    """

    gain: Matrix
    chain: Sequence[Subspace]
    rest: Motions
    parts: Sequence[Part] = ()
    nominal: Mapping[str, fmpq] | None = None
    within: HiddenRegion | None = None


def prove_formula(
    system: System, F: Matrix, G: Matrix, rates: Sequence[Sequence[Scalar]], hiding: Hiding, field: FormulaField
) -> list[RationalFunction]:
    """Prove that error j has only the modes rates[j] and that y tends to r, and return what stability needs.

    det(sI − A − BF) is shown to be Π (s − λ) over all the rates, times a factor that is stable where the returned
    values are all positive. These are identities between rational functions, so they hold wherever the system, F and G
    are finite. If they use relations among the parts, the witness must be finite too.
    """
    stage("Proving the formula")
    relations, unseen = Relations(hiding.parts, field), hiding.chain[0]
    outputs = field.reduced(system.D @ F + system.C)
    seen = [field.zeros(0, system.n)]
    for j, own in enumerate(rates):
        rows = [outputs.row(j)]
        for _ in own:
            rows.append(field.reduced(field.times(rows[-1], system.A) + field.times(rows[-1], system.B) @ F))
        _require_zero(field.from_rows([with_roots(own)]) @ vstack(*rows), relations, "an output has other modes")
        seen += rows[:-1]
    _require_zero(field.times(F - hiding.gain, unseen.basis), relations, "it is not the gain that hides the subspace")
    if relations:  # a determinant could then vanish on one branch of a root alone
        dynamics = unseen.on_quotient(system.A + system.B @ F).over(field)
        expected = with_roots(rate for own in rates for rate in own)
        errors = (a - b for a, b in zip_longest(dynamics.charpoly(), expected, fillvalue=0))
        _require(all(map(relations.vanishes, errors)), "the modes modulo the hidden subspace are not the rates")
    else:  # these rows carry the rates, and vanish on the hidden subspace
        _require(_is_invertible(vstack(*seen).columns(unseen.pivots), field), "some modes are not accounted for")
    _require_zero(field.times(F, hiding.rest.V) + G - hiding.rest.W, relations, "G does not give the steady input")
    return prove_hiding(system, hiding, field)


def prove_hiding(system: System, hiding: Hiding, field: FormulaField) -> list[RationalFunction]:
    """Prove what the witness claims, and return values that make the hidden modes stable where all are positive."""
    relations, unseen, X, U = Relations(hiding.parts, field), hiding.chain[0], hiding.rest.V, hiding.rest.W
    feedback = field.narrowed(field.times(hiding.gain, unseen.basis))
    _require_zero(unseen.on_basis(system.C) + system.D @ feedback, relations, "the outputs see the hidden subspace")
    leak = unseen.on_basis(unseen.equations @ system.A) + unseen.equations @ system.B @ feedback
    _require_zero(leak, relations, "the hidden subspace is not invariant")
    drift = unseen.equations @ (system.A @ X - X * system.dc + system.B @ U)
    _require_zero(drift, relations, "the steady state drifts")
    error = system.C @ X + system.D @ U - QQ.identity(system.p)
    _require_zero(error, relations, "an output does not tend to its reference")
    dynamics, chain, margins = unseen.restrict(system.A) + system.B.rows(unseen.free) @ feedback, hiding.chain, []
    region = hiding.within or HiddenRegion(system.region)
    if relations.factors:
        chain, closed = chain[1:], system.A + system.B @ hiding.gain
        margins += _root_margins(closed, hiding, region, relations)
        dynamics = chain[0].restrict(closed)
    for block in _diagonal_blocks(dynamics, chain, relations, field):
        margins += _margins(block, region, field)
    return margins


def _root_margins(closed: Matrix, hiding: Hiding, region: HiddenRegion, relations: Relations) -> list[RationalFunction]:
    """Prove that the stable factors send chain[0] into chain[1]. They are stable while the counts of roots stay."""
    outer, inner, *_ = hiding.chain
    field, nominal, margins = relations.field, hiding.nominal or {}, []
    _require_zero(inner.on_basis(outer.equations), relations, "the hidden subspaces are not nested")
    _require_zero(inner.on_basis(inner.equations @ closed), relations, "the rational subspace is not invariant")
    for factor in relations.factors:
        margins += _factor_margins(factor, nominal, region, field)
    stable_part = multiplied(factor.stable_factor(field) for factor in relations.factors)
    columns, step = (inner.equations @ outer.basis).T, inner.on_quotient(closed).T
    for _ in range(outer.dimension):  # a factor may be repeated
        if _is_zero(columns := apply_polynomial(columns, stable_part, step), relations):
            break
    _require_zero(columns, relations, "a hidden zero is not a root of a stable factor")
    return margins


def _factor_margins(
    factor: Factor, nominal: Mapping[str, fmpq], region: HiddenRegion, field: RationalFunctions
) -> list[RationalFunction]:
    """Return values that keep the count of roots on each side, and the hidden ones in the region."""
    hidden, parting = factor.stable_factor(field), HiddenRegion(region.stability, factor.edge)
    zeros = Spectrum(fmpq_poly([value_at(c, nominal) for c in factor.polynomial]), parting)
    _require(
        len(factor.polynomial) - zeros.unstable_count == len(hidden), "a named factor has the wrong count of roots"
    )
    margins = counting_values(factor.polynomial, region.stability, nominal)
    if factor.edge is not None:
        margins += counting_values(edge_on_boundary(factor.polynomial, parting), region.stability, nominal)
    if factor.edge != region.decay:
        margins += decay_margins(hidden, region, field)
    return margins + damping_margins(hidden, region, field)


_POINTS_TRIED = 8


def _unremarkable_value(attempt: int, position: int) -> fmpq:
    """Return a value for a symbol that no simple relation ties to the others. Any primes would serve."""
    return fmpq(1009 * attempt + 17 * position**2, 7 * position + 31)


def _is_invertible(matrix: Matrix, field: FormulaField) -> bool:
    """One point at which it is invertible proves it."""
    for attempt in range(1, _POINTS_TRIED + 1):
        point = {name: _unremarkable_value(attempt, i) for i, name in enumerate(field.names)}
        try:
            if matrix.nrows == matrix.ncols == matrix_at(matrix, point, field.root).rank():
                return True
        except ZeroDivisionError:
            continue
    return False


def _diagonal_blocks(
    dynamics: Matrix, chain: Sequence[Subspace], relations: Relations, field: FormulaField
) -> Iterator[Matrix]:
    """Split the map on chain[0] along the smaller subspaces, so that symbols stay in the blocks that they belong to."""
    basis = chain[0].basis
    for smaller in chain[1:]:
        dynamics = field.narrowed(dynamics)
        if dynamics.field.is_rational:
            break
        inner = Subspace.kernel_of(smaller.equations @ basis)
        _require_zero(inner.equations @ field.times(dynamics, inner.basis), relations, "a smaller subspace leaks")
        yield field.narrowed(inner.on_quotient(dynamics))
        dynamics, basis = inner.restrict(dynamics), basis @ inner.basis
    yield field.narrowed(dynamics)


def _margins(block: Matrix, region: HiddenRegion, field: FormulaField) -> list[RationalFunction]:
    """Prove a block of numbers inside the region. For one with symbols, return the values that must be positive."""
    if block.field.is_rational:
        _require(block.nrows == 0 or is_stable(block, region.stability), "a hidden mode is not stable")
        _require(region.is_whole or region.holds_all_roots(charpoly(block)), _OUTSIDE)
        return []
    if block.field != field:
        _require(has_stable_roots(block.charpoly(), region.stability), "an irrational hidden mode is not stable")
        _require(region.is_whole or has_roots_within(block.charpoly(), region), _OUTSIDE)
        return []
    stage("Finding the stability conditions")
    factors = monic_factors(field.reduced(field.from_rows([block.charpoly()])).entries(), field)
    margins = []
    for factor, _ in factors:
        if region.is_whole or any(map(names_in, factor)):
            margins += decay_margins(factor, region, field) + damping_margins(factor, region, field)
        else:  # a number may lie on the edge
            _require(region.holds_all_roots(fmpq_poly([value_at(c, {}) for c in factor])), _OUTSIDE)
    return margins


@dataclass(frozen=True)
class ModeBlock:
    """Columns V and W that, modulo the hidden subspace, move as V J and reach only `output`. J has only `rates`."""

    output: int
    rates: tuple[Scalar, ...]
    V: Matrix
    W: Matrix
    J: Matrix


def prove_product(
    sample: Certificate,
    F1: Matrix,
    count: int,
    blocks: Sequence[ModeBlock],
    field: FormulaField,
    within: HiddenRegion | None = None,
) -> None:
    """Prove that F1 + W (L V)⁻¹ L, with the sample's L and `count` rates, is a design wherever L V is invertible.

    The certificate has proved ker L invariant, stable and unseen under its own base, and its G = U − F X right for any
    such F. F1 may differ from that base within the rational part of ker L, whose stability is then left to prove.
    The `blocks`, if any, are the columns of V and W.
    """
    stage("Proving the formula")
    assert isinstance(sample.F, ProductForm)
    system, modulo = sample.loop.system.with_feedback(sample.F.base), sample.F.L.closure()

    def applied(constant: Matrix, matrix: Matrix) -> Matrix:
        return field.times(matrix.T, constant.T).T

    change = applied(vstack(modulo @ system.B, system.D), F1 - sample.F.base)
    _require(change.is_zero(), "its base is not that of the proved design")
    _require(count == sample.F.L.nrows, "it has not a rate for each visible mode")
    _require(within is None or hides_within(sample.loop, within), _OUTSIDE)
    for block in blocks:
        drift = applied(system.A, block.V) + applied(system.B, block.W) - block.V @ block.J
        _require(applied(modulo, drift).is_zero(), "its columns are not motions")
        others = system.with_outputs(complement([block.output], system.p))
        _require((applied(others.C, block.V) + applied(others.D, block.W)).is_zero(), "a mode reaches two outputs")
        annihilated = apply_polynomial(field.identity(block.J.nrows), with_roots(block.rates), block.J)
        _require(annihilated.is_zero(), "its columns have other modes")
    _require(not blocks or sum(block.V.ncols for block in blocks) == count, "it has not a column for each rate")


def _is_zero(matrix: Matrix, relations: Relations) -> bool:
    assert isinstance(relations.field, FormulaField)
    return all(not x or (relations and relations.vanishes(x)) for x in relations.field.reduced(matrix).entries())


def _require_zero(matrix: Matrix, relations: Relations, reason: str) -> None:
    _require(_is_zero(matrix, relations), reason)


def _require(condition: bool, reason: str) -> None:
    if not condition:
        raise ProofFailed("The formula", reason)
