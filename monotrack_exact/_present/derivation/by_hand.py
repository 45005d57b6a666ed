"""Two computations written out as a student would do them: the zero polynomial, and a kernel."""

from __future__ import annotations

from ..._algebra.linear.matrix import Matrix, complement
from ..._plant.model import Model
from ..._synthesis.paper.reduction import Minor, Reduction, reduced_pencil
from ..._synthesis.paper.scaling import rows_without_fractions
from ..._wording import listed
from ..document import Document, Equation
from .writing import MOST_COLUMNS, equals, inflected, polynomial_written, polynomials_shown, say, shown, tex, vector


def is_small(model: Model) -> bool:
    """Whether a page has room for the whole pencil."""
    return model.system.n + max(model.system.m, model.system.p) <= MOST_COLUMNS


def zero_polynomial(model: Model, s: str) -> Document:
    """Lead up to the zero polynomial, in the variable `s`."""
    if not is_small(model):
        return [
            say(
                "The pencil is too large to reduce on a page. Its zeros are computed as the eigenvalues of the zero "
                "dynamics: the part of the state that still moves, and that no input can steer, while the outputs are "
                "held at zero."
            )
        ]
    reduction = reduced_pencil(model.structure)
    document: Document = [
        say("To find them, write the pencil out:"),
        polynomials_shown(f"P({s})", [[(x, tex(s)) for x in row] for row in reduction.pencil]),
    ]
    if reduced := reduction.remainder != reduction.pencil:
        document += _elimination(reduction, s)
    if reduction.minors:
        document += _minors(reduction, s, f"{'Q' if reduced else 'P'}({s})")
    return document


def _pivoting(pivots: list[tuple[int, int]], s: str) -> str:
    places = listed(f"({i + 1}, {j + 1})" for i, j in pivots)
    verb = "pivot in turn" if len(pivots) > 1 else "pivot"
    return (
        "Take a non-zero constant entry as a pivot, clear the rest of its column by row operations, and strike out its "
        f"row and its column. That lowers the rank by 1 at every ${s}$, so it keeps the zeros. "
        f"We {verb} at (row, column) = {places} of $P({s})$. "
    )


def _elimination(reduction: Reduction, s: str) -> Document:
    method = _pivoting(reduction.pivots, s) if reduction.pivots else ""
    if not reduction.remainder:
        return [say(method, "No non-zero entry remains, so the rank never falls.")]
    size = len(reduction.pivots)
    full = (len(reduction.remainder) + size, len(reduction.remainder[0]) + size)
    tidied = []
    if full != (len(reduction.pencil), len(reduction.pencil[0])):
        tidied.append("dropping rows and columns of zeros")
    if reduction.scaled:
        tidied.append("scaling the rows")
    return [
        say(method, f"After {listed(tidied)}, what remains is" if tidied else "What remains is"),
        polynomials_shown(f"Q({s})", [[(x, tex(s)) for x in row] for row in reduction.remainder]),
    ]


def _minors(reduction: Reduction, s: str, name: str) -> Document:
    minors, shape = reduction.minors, (len(reduction.remainder), len(reduction.remainder[0]))
    order = len(minors[0].rows)
    if shape == (1, 1):
        return [say("It loses rank where its one entry vanishes.")]
    if shape == (order, order):
        determinant = equals(rf"\det {name}", polynomial_written(minors[0].value, tex(s)))
        return [say("It is square, so it loses rank where its determinant vanishes:"), Equation(determinant)]
    enough = "This one divides all the others:" if len(minors) == 1 else "These already have the same divisor as all:"
    return [
        say(
            f"Its normal rank is {order}, so it loses rank where all its minors of order {order} vanish: at the roots "
            f"of their greatest common divisor. {enough}"
        ),
        *(block for minor in minors for block in _minor(minor, shape, s)),
    ]


def _minor(minor: Minor, shape: tuple[int, int], s: str) -> Document:
    parts = []
    for noun, kept, size in (("row", minor.rows, shape[0]), ("column", minor.columns, shape[1])):
        missing = [str(k + 1) for k in complement(kept, size)]
        if missing:
            parts.append(f"{inflected(noun, len(missing))} {listed(missing)}")
    return [say(f"Without {listed(parts)}: ", polynomial_written(minor.value, tex(s)), ".")]


def kernel(name: str, pencil: Matrix, basis: Matrix, states: int) -> Document:
    """Solve pencil · (v; w) = 0 for the columns of `basis`. Both are rational, and `name` is the pencil's."""
    echelon, pivots = pencil.rref()
    free = complement(pivots, pencil.ncols)
    unknowns = [f"v_{{{k + 1}}}" if k < states else f"w_{{{k - states + 1}}}" for k in free]
    if len(free) == 1:
        which = f"The column of ${unknowns[0]}$ has no pivot, so that unknown is free"
        choice = ["Taking ", tex(unknowns[0]), " as ", *vector(basis.rows(free).entries(), bare=True), " gives"]
    else:
        which = f"The columns of {listed(f'${x}$' for x in unknowns)} have no pivot, so those unknowns are free"
        values = [vector(basis.rows(free).column(k).entries()) for k in range(basis.ncols)]
        choice = ["Taking them as ", *values[0], *(x for own in values[1:] for x in (", then as ", *own)), " gives"]
    document: Document = [
        say(f"Here is how such a kernel is found. Its vectors solve ${name}\\,(v; w) = 0$, with $v$ above $w$ and"),
        shown(name, pencil),
    ]
    if pivots:
        document += [
            say("Row operations keep the solutions, and bring the matrix to the echelon form"),
            shown("E", rows_without_fractions(echelon.rows(range(len(pivots))))),
        ]
    return [*document, say(which, ", and each row fixes one of the others. ", choice, " the basis below.")]
