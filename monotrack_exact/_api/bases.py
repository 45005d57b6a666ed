"""`kernel_basis`: least-degree polynomial bases of the kernel of the pencil."""

from __future__ import annotations

from .._geometry.kernels import without_output
from .._geometry.polynomial_basis import PolynomialBasis, least_degree_basis
from .._geometry.structure import Structure
from .._plant.model import Model
from .arguments.common import read_signal
from .arguments.types import PlantLike
from .results.displayed import Sympy
from .results.plant import model_of


def kernel_basis(plant: PlantLike, without: str | int | None = None) -> Sympy:
    """Return a least-degree basis of ker P(s), or of the pencil `without` one output, as a SymPy matrix in s.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    without : str or int, optional
        An output to leave out, by name or by position from 0. This gives the N_j of the paper's Theorem 6.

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
    import sympy

    from .._algebra import symbolic

    basis = least_degree_basis(structure_without(plant, without))
    entries = [symbolic.polynomial(entry) for row in basis.polynomials() for entry in row]
    return sympy.ImmutableMatrix(basis.nrows, len(basis.columns), entries)


def structure_without(plant: PlantLike, without: str | int | None) -> Structure:
    """Return the plant's structure, or for an output's name or position that of the plant without it."""
    model = model_of(plant)
    return without_output(model.structure, None if without is None else read_signal(without, model.outputs, "without"))


def all_bases(model: Model) -> list[PolynomialBasis]:
    """Return the basis for the whole pencil, and then for the pencil without each output."""
    return [least_degree_basis(without_output(model.structure, j)) for j in (None, *range(model.system.p))]
