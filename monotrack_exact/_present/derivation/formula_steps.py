"""The step that keeps the rates as symbols."""

from __future__ import annotations

from flint import fmpq

from ..._algebra.functions.rational_functions import RationalFunction, RationalFunctions
from ..._algebra.functions.root_functions import polynomial_in
from ..._algebra.linear.matrix import Matrix
from ..._plant.model import Model
from ..._synthesis.formula.records import Expanded
from ..._synthesis.paper.worked import Solution
from ..._synthesis.paper.worked_formula import WorkedFormula
from ..._wording import spelt
from .. import notation
from ..document import Abreast, Document, Equation, Inline, Math, Verbatim
from .gain_steps import quotient_introduction, quotient_matrices
from .plant_steps import can_hide
from .subspace_steps import V_STAR_G
from .writing import polynomials_shown, root_note, say, shown, symbolic, tex

_MOST_TERMS = 8
_MOST_EXCLUDED_TERMS = 24
_MOST_BITS = 48


def formula(model: Model, worked: WorkedFormula, solution: Solution) -> Document:
    """Return the step that builds F in the rates, and says where it holds."""
    gain = worked.formula.gain
    rates = notation.separated([rate_symbol(worked, name) for name in _used(worked)])
    if not rates:
        return [say("Every output tracks at once, so the gain does not depend on the rates.")]
    document: Document = [say("We keep the rates as symbols: ", rates, "."), *_construction(model, worked, solution)]
    if isinstance(gain, Expanded) and _is_short(gain.F):
        document += [say("In lowest terms,"), shown("F", _renamed(worked, gain.F), model.inputs, model.states)]
    else:
        command = Verbatim(spelt("monotrack formula", "mt.formula"))
        document.append(say("Multiplied out, $F$ is too long for a page; ", command, " writes it out."))
    if worked.formula.root is not None:
        document += root_note(worked.formula.root)
    return [
        *document,
        say(_validity(worked, solution.plan.selector.size < model.system.n)),
        say("The remaining steps take ", _instance(worked, solution), "."),
    ]


def _terms(polynomial: RationalFunction) -> list[Inline]:
    """A formula for each term, so that a line can end between them."""
    field, line = polynomial.field, list[Inline]()
    for powers, c in polynomial.numerator.terms():
        if not line:
            sign = tex("-" if c < 0 else "")
        elif c < 0:
            sign = Math("- ", r"-\,")
        else:
            sign = Math("+ ", r"+\,")
        line += [" ", notation.joined(sign, symbolic(polynomial_in(field, field.ring.from_dict({powers: abs(c)}))))]
    return line[1:]


def _from_polynomials(model: Model, worked: WorkedFormula, solution: Solution) -> Document:
    """Build F from a polynomial column for each rate, modulo what is hidden."""
    hides = solution.plan.selector.size < model.system.n
    eigenvector = r"L ((A - \lambda I) v + B w) = 0" if hides else r"(A - \lambda I) v + B w = 0"
    document: Document = []
    if hides:
        document += [say("We work ", quotient_introduction(model, solution)), *quotient_matrices(model, solution)]
    document += [
        say(r"For each rate $\lambda$ of output $j$, with $e_j$ for column $j$ of the identity, we solve"),
        Equation(tex(rf"{eigenvector}, \qquad C v + D w = e_j.")),
    ]
    columns = "Any multiple of a solution serves, so we clear the denominators, which leaves polynomials. "
    if worked.polynomials:
        document += [say(columns, "With a column for each rate, these are"), _polynomial_columns(model, worked)]
    else:
        document.append(say(columns, r"These columns of $V(\lambda)$ and $W(\lambda)$ are too long to write out here."))
    if max(map(len, solution.plan.rates)) > 1:
        document.append(
            say("Where two rates of one output are equal, the second column is replaced by its derivative.")
        )
    if not hides:
        return [*document, say("The gain with $F V = W$ is"), Equation(tex("F = W V^{-1}."))]
    return [
        *document,
        say(r"The gain that agrees with $F_1$ on $\ker L$ and has $F V = W$ is"),
        Equation(tex("F = F_1 + (W - F_1 V) (L V)^{-1} L.")),
    ]


def _polynomial_columns(model: Model, worked: WorkedFormula) -> Abreast:
    modes, n = worked.formula.symbols.modes, model.system.n
    columns = [(worked.polynomials[j], rate_symbol(worked, name)) for j, own in enumerate(modes) for name in own]
    rows = [[(column[i], rate) for column, rate in columns] for i in range(n + model.system.m)]
    return Abreast(
        [
            polynomials_shown(r"V(\lambda)", rows[:n], model.states),
            polynomials_shown(r"W(\lambda)", rows[n:], model.inputs),
        ]
    )


def shows_quotient(model: Model, worked: WorkedFormula, solution: Solution) -> bool:
    """Whether `formula` introduces L and F_1."""
    return 0 < solution.plan.selector.size < model.system.n and not _has_short_kernels(worked)


def _has_short_kernels(worked: WorkedFormula) -> bool:
    motions = worked.motions
    return motions is not None and all(map(_is_short, (motions.V, motions.W, *worked.kernels.values())))


def _construction(model: Model, worked: WorkedFormula, solution: Solution) -> Document:
    motions = worked.motions
    if motions is None or not _has_short_kernels(worked):
        return _from_polynomials(model, worked, solution)
    labels = (*model.states, *model.inputs)
    return [
        say(r"Then $\ker P_j$ has a polynomial basis $N_j$ of least degree, which serves for every rate (Theorem 6):"),
        Abreast([shown(f"N_{{{j + 1}}}", _renamed(worked, N), labels) for j, N in worked.kernels.items()]),
        say(
            f"Take the columns for ${V_STAR_G}$, and then " if can_hide(model) else "Take ",
            "a combination of the columns of each $N_j$. They give $V$ and $W$, and with them $F = W V^{-1}$:",
        ),
        Abreast(
            [
                shown(r"V(\lambda)", _renamed(worked, motions.V), model.states),
                shown(r"W(\lambda)", _renamed(worked, motions.W), model.inputs),
            ]
        ),
    ]


def _validity(worked: WorkedFormula, hides: bool) -> list[Inline]:
    excluded = worked.formula.excluded
    proof = "The formula was verified as an identity in its symbols, so it is a design for all admissible rates"
    if not isinstance(worked.formula.gain, Expanded):
        return [f"{proof} at which ", tex("L V" if hides else "V"), " is invertible."]
    if not excluded:
        return [f"{proof}, without exception."]
    row = excluded[0].field.from_rows([excluded])
    if not _is_short(row, _MOST_EXCLUDED_TERMS):
        return [f"{proof} at which no denominator vanishes."]
    conditions = [item for x in _renamed(worked, row).entries() for item in (", ", *_terms(x), " ", tex(r"\ne 0"))]
    return [f"{proof} with ", *conditions[1:], "."]


def rate_values(worked: WorkedFormula, solution: Solution) -> dict[str, fmpq]:
    """The rates at which the formula gives the worked design."""
    pairs = zip(worked.formula.symbols.modes, solution.plan.rates, strict=True)
    return {name: rate for names, rates in pairs for name, rate in zip(names, rates, strict=True)}


def _instance(worked: WorkedFormula, solution: Solution) -> list[Inline]:
    values = rate_values(worked, solution)
    pairs = zip(values, notation.numbers(list(values.values())), strict=True)
    return notation.separated([notation.joined(rate_symbol(worked, name), " = ", value) for name, value in pairs])


def _used(worked: WorkedFormula) -> list[str]:
    return list(dict.fromkeys(name for own in worked.formula.symbols.modes for name in own))


def rate_symbol(worked: WorkedFormula, name: str) -> Math:
    spelling = worked.names.get(name, name)
    return symbolic(RationalFunctions((spelling,)).symbol(spelling))


def _renamed(worked: WorkedFormula, matrix: Matrix) -> Matrix:
    if not isinstance(matrix.field, RationalFunctions):
        return matrix
    field = RationalFunctions(tuple(worked.names.get(name, name) for name in matrix.field.names))
    return field.matrix(*matrix.shape, [RationalFunction(field, x.numerator, x.denominator) for x in matrix.entries()])


def _is_short(matrix: Matrix, most_terms: int = _MOST_TERMS) -> bool:
    parts = [p for x in matrix.entries() if isinstance(x, RationalFunction) for p in (x.numerator, x.denominator)]
    return all(len(p) <= most_terms and all(c.height_bits() <= _MOST_BITS for c in p.coeffs()) for p in parts)
