"""`kernel_basis`: least-degree polynomial bases of the kernel of the pencil."""

from __future__ import annotations

from collections.abc import Sequence

from .._geometry.kernels import without_output
from .._geometry.polynomial_basis import PolynomialBasis, least_degree_basis
from .._geometry.structure import Structure
from .._plant.model import Model
from .._synthesis.formula.scope import SymbolScope
from .._synthesis.formula.symbolic_structure import SymbolicStructure, has_symbols, in_parameters
from .arguments.common import read_signal
from .arguments.types import PlantLike
from .results.displayed import Sympy
from .results.plant import model_of
from .results.symbolic import SymbolicWriter


def kernel_basis(plant: PlantLike, without: str | int | None = None, *, symbolic: bool = False) -> Sympy:
    """Return a least-degree basis of ker P(s), or of the pencil `without` one output, as a SymPy matrix in s.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    without : str or int, optional
        An output to leave out, by name or by position from 0. This gives the N_j of the paper's Theorem 6.
    symbolic : bool
        Work in the plant's parameters. The matrix then has the attribute `conditions`, under which it is such a basis.
        The coefficients in each column are coprime polynomials. Beside a parameter s, the variable is s_.

    Returns
    -------
    sympy.ImmutableMatrix
        It has n + m rows, states above inputs, and no columns if the kernel is {0}.

    Raises
    ------
    InputError
        If the basis could have more than 50 million digits.

    Notes
    -----
    The pencil is P(s) = [A − sI, B; C, D]. The basis has full rank at every s and is column reduced, so the degrees of
    its columns, which ascend, are the minimal indices: the controllability indices on R*, and 0 for each dependent
    input. The degrees are unique, and the basis is one choice. Each column has coprime integer coefficients.

    Examples
    --------
    >>> mt.kernel_basis(mt.example("four-state"), without="y1").T
    Matrix([
    [2, 0, 0, 0, 1, s - 1,     0],
    [0, 0, 0, 4, 0,     2, s - 1]])
    """
    model = model_of(plant)
    (basis,), scope = bases_without(model, [read_left_out(without, model)], symbolic)
    writer = SymbolicWriter(scope or SymbolScope())
    matrix = writer.expressions.basis(basis)
    return writer.with_conditions(matrix) if symbolic else matrix


def read_left_out(without: str | int | None, model: Model) -> int | None:
    """Return the position of the output that is to be left out, if any."""
    return None if without is None else read_signal(without, model.outputs, "without")


def bases_without(
    model: Model, outputs: Sequence[int | None], symbolic: bool
) -> tuple[list[PolynomialBasis], SymbolScope | None]:
    """Return a basis for the pencil without each of these outputs, or whole for None, and their scope if symbolic."""

    def find(structure: Structure | SymbolicStructure) -> list[PolynomialBasis]:
        return [least_degree_basis(without_output(structure, output)) for output in outputs]

    if symbolic and has_symbols(model):
        return in_parameters(model, find)
    return find(model.structure), None


def all_bases(model: Model, symbolic: bool = False) -> tuple[list[PolynomialBasis], SymbolScope | None]:
    """Return the basis for the whole pencil, and then for the pencil without each output."""
    return bases_without(model, [None, *range(model.system.p)], symbolic)
