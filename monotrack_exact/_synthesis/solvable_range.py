"""For which values of a plant's parameters does a globally monotonic design exist?

One does exactly when the plant can track, and no set T of outputs needs more than |T| modes: one for each dimension
that V* lacks, and one for each unstable zero. Computed over rational functions, those subspaces and zero polynomials
stay right wherever no pivot vanishes. So the answer changes only there, or where a zero crosses the boundary.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

from flint import acb_poly

from .._algebra.boxes.pieces import Box, Point, Work
from .._algebra.boxes.taylor import charpoly_by_minors
from .._algebra.functions.expression import NotRational
from .._algebra.functions.formula_field import FormulaField, Swell
from .._algebra.functions.rational_functions import RationalFunction
from .._algebra.linear.charpoly import charpoly
from .._algebra.linear.krylov import reachable
from .._algebra.linear.matrix import Matrix, Scalar
from .._algebra.numbers.algebraic import over_rationals
from .._algebra.numbers.balls import refine
from .._algebra.numbers.number_field import NumberField
from .._algebra.numbers.roots import Root, all_roots
from .._algebra.numbers.stability_region import Region, Side
from .._errors import Undecided
from .._geometry.nulling import OutputNulling
from .._geometry.spectrum import Spectrum
from .._geometry.system import System
from .._progress import stage
from .._verification.margins.uncertain_loop import UncertainLoop
from .._verification.ranges.critical import Polynomials, distinct_factors, univariate
from .._verification.ranges.enclosed_questions import EnclosedQuestion, has_stable_roots
from .._verification.ranges.exact_questions import ExactStability
from .._verification.ranges.line import sign_at_root
from .._verification.ranges.question import Question
from .._verification.ranges.varied_loop import ExactEntries, enclosed_plants, unanimous

_MOST_OUTPUTS = 8
"""With feedthrough, every set of outputs is visited."""


@dataclass(frozen=True)
class PivotField(FormulaField):
    """Rational functions that keep the `pivots` of every elimination."""

    @cached_property
    def pivots(self) -> list[RationalFunction]:
        return []

    def pivot_inverse(self, pivot: Scalar) -> Scalar:
        self.pivots.append(self(pivot))
        return 1 / pivot


@dataclass(frozen=True)
class _Demand:
    """No more than `allowed` eigenvalues of `dynamics` may be unstable."""

    dynamics: Matrix
    allowed: int


def _demands(system: System) -> Iterator[_Demand]:
    """Yield what the existence of a design asks, over any field. One that allows −1 cannot be met.

    What follows from the other demands is left out, since its pivots would only add critical polynomials.
    """
    field, whole = system.field, OutputNulling(system)
    if system.D.is_zero() and (system.C @ system.B).rank() < system.p:
        yield _Demand(field.zeros(0, 0), -1)  # some output needs two modes for its delay
        return
    zero_polynomial_at_dc = field.matrix(1, 1, whole.zero_map.shifted(system.dc).charpoly()[:1])
    if len(whole.infinite_orders) < system.p or not zero_polynomial_at_dc.rank():
        yield _Demand(field.zeros(0, 0), -1)
        return
    allowed = system.p - whole.v_star.codimension
    yield _Demand(whole.zero_map, allowed)
    if allowed < 0 or (allowed == 0 and system.D.is_zero()):
        return  # each output needs just the one mode for its delay, and no zero is unstable
    if allowed > 0 and whole.zero_map.nrows:  # a mode that no input reaches is a zero
        yield _Demand(reachable(system.A, system.B).on_quotient(system.A), 0)
    if system.p > _MOST_OUTPUTS:
        raise Swell
    for size in range(1, system.p):
        for outputs in combinations(range(system.p), size):
            nulling = OutputNulling(system.with_outputs(outputs))
            yield _Demand(nulling.zero_map, size - nulling.v_star.codimension)


class ExactSolvability(Question):
    """For a plant whose entries are rational functions of the parameters."""

    is_algebraic = True

    def __init__(self, plant: System, entries: ExactEntries, work: Work) -> None:
        super().__init__(work)
        field = entries.field
        assert isinstance(field, PivotField)
        self._plant, self._ring = plant, Polynomials(len(field.names))
        ring = self._ring
        self._undefined = distinct_factors(ring.lifted(divisor.numerator) for divisor in entries.divisors)
        self._limits = []
        for demand in _demands(plant):
            if demand.dynamics.nrows > demand.allowed:
                self._limits.append((ring.in_s(demand.dynamics.charpoly())[0], demand.allowed))
        found = [ring.lifted(part) for pivot in field.pivots for part in (pivot.numerator, pivot.denominator)]
        for polynomial, _ in self._limits:
            found += ring.crossings(polynomial, plant.discrete)
        self.critical = distinct_factors([*self._undefined, *found])

    def on_cell(self, sample: Point) -> bool:
        for polynomial, allowed in self._limits:
            zeros = self._ring.at(polynomial, sample)
            if Spectrum(zeros / zeros.leading_coefficient(), self._plant.region).unstable_count > allowed:
                return False
        return True

    def at_root(self, value: Root, beside: Sequence[bool | None]) -> bool | None:
        if any(sign_at_root(polynomial, value) == 0 for polynomial in self._undefined):
            return False
        field, plant = NumberField(value), self._plant

        def specialised(matrix: Matrix) -> Matrix:
            entries = (field(univariate(x.numerator)) / field(univariate(x.denominator)) for x in matrix.entries())
            return field.matrix(*matrix.shape, entries)

        A, B, C, D = map(specialised, (plant.A, plant.B, plant.C, plant.D))
        system = System(A, B, C, D, plant.discrete)
        try:
            return all(_unstable_count(d.dynamics, field, plant.region) <= d.allowed for d in _demands(system))
        except (Undecided, Swell):
            return None


def _unstable_count(matrix: Matrix, field: NumberField, region: Region) -> int:
    """Return how many eigenvalues of a matrix over a number field are unstable, with multiplicity.

    They are among those of the matrix and all its conjugates, which are roots of a rational polynomial. Balls bound the
    multiplicity of each from above, and the bounds are exact once they sum to the order.
    """
    if not matrix.nrows:
        return 0
    coefficients = matrix.charpoly()
    candidates = [root for root, _ in all_roots(charpoly(over_rationals(matrix, field)))]

    def multiplicity(root: Root) -> int:
        derivative, count = acb_poly([field(c).ball() for c in coefficients]), 0
        while derivative(root.ball()).contains(0):
            derivative, count = derivative.derivative(), count + 1
        return count

    def attempt() -> int | None:
        counts = {root: multiplicity(root) for root in candidates}
        if sum(counts.values()) > matrix.nrows:
            return None
        return sum(count for root, count in counts.items() if count and region.side(root) is not Side.INSIDE)

    return refine(attempt, "count the unstable zeros")


class EnclosedSolvability(EnclosedQuestion):
    """For a square plant without feedthrough that is sampled, or whose entries are not rational in the parameters.

    Each output needs a mode for its delay. So a design exists exactly when C B is invertible and every zero is stable.
    """

    def __init__(self, uncertain: UncertainLoop, work: Work) -> None:
        super().__init__(len(uncertain.names), work)
        self._uncertain = uncertain

    def on_box(self, box: Box) -> bool | None:
        return unanimous(map(self._on_plant, enclosed_plants(self._uncertain, box, self.models)))

    def _on_plant(self, plant: System) -> bool | None:
        A, markov = plant.A.shifted(plant.dc), plant.C @ plant.B
        determinant = self.models(charpoly_by_minors(markov)[0])
        if not determinant:
            return False
        if not abs(determinant.range) > 0:
            return None
        # The gain that holds the outputs leaves the zeros, and one pole at DC for each output.
        held = A - plant.B @ markov.divide(plant.C @ A)
        return has_stable_roots(charpoly_by_minors(held)[plant.p :], plant.discrete)


def _exact_question(plant: System, entries: ExactEntries, work: Work) -> Question:
    """A square plant without feedthrough needs no subspaces: it asks what `EnclosedSolvability` does."""
    if plant.m == plant.p and plant.D.is_zero():
        markov = entries.field((plant.C @ plant.B).det())
        if markov:
            zeros = Polynomials(len(entries.field.names)).pencil_determinant(plant.pencil(0), plant.n, work)
            return ExactStability(zeros, plant.discrete, [*entries.divisors, markov], work)
    return ExactSolvability(plant, entries, work)


def solvability_question(plant: UncertainLoop, work: Work) -> Question:
    """Return the question whether a design exists: the exact one, if the plant's entries allow that."""
    system = plant.model.system
    entries = ExactEntries(PivotField(plant.names))
    stage("Finding the structure in its parameters")
    try:
        question = _exact_question(entries.plant(plant), entries, work)
    except (NotRational, Swell) as failure:
        has_feedthrough = not system.D.is_zero() or any(place[0] == "D" for place in plant.source.formulas)
        if system.m == system.p and not has_feedthrough:
            return EnclosedSolvability(plant, work)
        cause = "is too large for algebra in" if isinstance(failure, Swell) else "is sampled or is not rational in"
        raise Undecided(
            f"The plant {cause} these parameters. The existence of a design is then decided over a range only for a "
            "plant that has as many inputs as outputs, and no feedthrough. `analyze` decides it at any one point."
        ) from None
    question.has_rounded = entries.has_rounded
    return question
