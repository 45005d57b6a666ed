"""The subspaces, friends, pencil and zeros of a plant."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, cast

import sympy

from .._algebra import symbolic
from .._algebra.linear.chains import controllability_chains
from .._algebra.linear.matrix import Matrix
from .._api.arguments.common import read_poles
from .._api.arguments.types import GainLike, Number, Numbers, PlantLike
from .._api.bases import structure_without
from .._api.results.design import Design
from .._api.results.displayed import Sympy
from .._api.results.plant import model_of
from .._errors import InputError
from .._formats.values.algebraic import read_algebraic_matrix
from .._geometry import kernels, nulling
from .._geometry.system import System
from .._synthesis.hidden_gain import hidden_gain
from ._subspace import Subspace, internal, kernel_of, product


@dataclass(frozen=True)
class Zero:
    """An invariant zero. `side` is where it is proved to lie, relative to the region of stability.

    Examples
    --------
    >>> from monotrack_exact import geometry as geo
    >>> zero = geo.zeros(mt.example("running"))[0]
    >>> zero.value, zero.multiplicity, zero.side, zero.stable
    (-6, 1, 'inside', True)
    """

    value: Sympy
    multiplicity: int
    side: Literal["inside", "boundary", "outside"]

    @property
    def stable(self) -> bool:
        """Whether it lies inside the region. A zero on the boundary is unstable."""
        return self.side == "inside"


def v_star(plant: PlantLike) -> Subspace:
    """Return V*, the largest subspace in which some input keeps the state while the output stays zero.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy

    Returns
    -------
    Subspace

    Examples
    --------
    >>> from monotrack_exact import geometry as geo
    >>> geo.v_star(mt.example("running")).dimension
    5
    """
    return kernel_of(model_of(plant).structure.v_star.equations)


def v_star_g(plant: PlantLike) -> Subspace:
    """Return V*_g, the part of V* from which the state can also be made to decay. It may be irrational.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy

    Returns
    -------
    Subspace
        It is irrational when an irreducible factor of the zero polynomial has both stable and unstable roots.

    Examples
    --------
    >>> from monotrack_exact import geometry as geo
    >>> geo.v_star_g(mt.example("running")).dimension
    2
    """
    return kernel_of(model_of(plant).structure.v_star_g_rows)


def s_star(plant: PlantLike) -> Subspace:
    """Return S*, the smallest input-containing subspace.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy

    Returns
    -------
    Subspace

    Examples
    --------
    >>> from monotrack_exact import geometry as geo
    >>> plant = mt.example("running")
    >>> geo.v_star(plant) & geo.s_star(plant) == geo.r_star(plant)
    True
    """
    return kernel_of(nulling.s_star(model_of(plant).system).equations)


def r_star(plant: PlantLike, at: Number | None = None, *, without: str | int | None = None) -> Subspace:
    """Return R* = V* ∩ S*, or `without` output j the paper's R*_j.

    `at` a number, return R*(μ) or R*_j(λ): the states in the kernel of the pencil there. At a zero of the pencil these
    include that zero's directions, which are not in R*.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    at : number, optional
        Any rational or algebraic number, real or complex.
    without : str or int, optional
        An output to leave out, by name or by position from 0.

    Returns
    -------
    Subspace

    Examples
    --------
    >>> from monotrack_exact import geometry as geo
    >>> geo.r_star(mt.example("running")).basis.T
    Matrix([[0, 0, 0, 1, 0]])
    """
    structure = structure_without(plant, without)
    if at is None:
        return kernel_of(structure.r_star.equations)
    point = _read_point(at)
    return kernel_of(kernels.r_star_at(structure.system, point[0, 0], point.field).equations)


def pencil(plant: PlantLike, at: Number | None = None, *, without: str | int | None = None) -> Sympy:
    """Return P(s) = [A − sI, B; C, D] in the symbol s, or `at` another symbol or a number.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    at : number or SymPy expression, optional
        What stands in the place of s.
    without : str or int, optional
        An output to leave out, by name or by position from 0.

    Returns
    -------
    sympy.ImmutableMatrix
        It has n + m columns, and a row for each state and each output that is kept.

    Examples
    --------
    >>> from monotrack_exact import geometry as geo
    >>> geo.pencil(mt.Plant([[-1]], [[1]], [[2]]))
    Matrix([
    [-s - 1, 1],
    [     2, 0]])
    """
    system = structure_without(plant, without).system
    if at is None or (isinstance(at, sympy.Expr) and at.free_symbols):
        states = sympy.diag(sympy.eye(system.n), sympy.zeros(system.p, system.m))
        return symbolic.matrix(system.pencil(0)) - (symbolic.s if at is None else at) * states
    point = _read_point(at)
    return symbolic.matrix(system.over(point.field).pencil(point[0, 0]))


def pencil_kernel(plant: PlantLike, at: Number, *, without: str | int | None = None) -> Sympy:
    """Return a basis (V; W) of ker P(at), for any algebraic number, zeros included. For every s, see `kernel_basis`.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    at : number
        Any rational or algebraic number, real or complex.
    without : str or int, optional
        An output to leave out, by name or by position from 0.

    Returns
    -------
    sympy.ImmutableMatrix
        It has n + m rows, states above inputs.

    Examples
    --------
    >>> from monotrack_exact import geometry as geo
    >>> plant = mt.example("running")
    >>> kernel = geo.pencil_kernel(plant, -6)
    >>> kernel.shape, (geo.pencil(plant, -6) * kernel).is_zero_matrix
    ((9, 2), True)
    """
    point = _read_point(at)
    return symbolic.matrix(kernels.pencil_kernel(structure_without(plant, without).system, point[0, 0], point.field))


def minimal_indices(plant: PlantLike, *, without: str | int | None = None) -> tuple[int, ...]:
    """Return the right minimal indices of the pencil, ascending: the degrees of the columns of `kernel_basis`.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    without : str or int, optional
        An output to leave out, by name or by position from 0.

    Returns
    -------
    tuple of int

    Examples
    --------
    >>> from monotrack_exact import geometry as geo
    >>> geo.minimal_indices(mt.example("four-state"), without="y1")
    (1, 1)
    """
    A, B = structure_without(plant, without).free_pair
    if B.rank() == 1:  # one chain spans R*, and its long powers need not be computed
        return (*[0] * (B.ncols - 1), A.nrows)
    return tuple(sorted(controllability_chains(A, B).lengths))


def zeros(plant: PlantLike) -> tuple[Zero, ...]:
    """Return the distinct invariant zeros: the points at which the pencil falls below its normal rank.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy

    Returns
    -------
    tuple of Zero

    Examples
    --------
    >>> from monotrack_exact import geometry as geo
    >>> [zero.value for zero in geo.zeros(mt.example("running")) if not zero.stable]
    [2, 3, 5]
    """
    modes = model_of(plant).structure.zeros.modes
    return tuple(Zero(symbolic.expression(z.root), z.multiplicity, cast("Any", z.side.value)) for z in modes)


def infinite_zero_orders(plant: PlantLike) -> tuple[int, ...]:
    """Return the orders of the zeros at infinity, ascending, with a 0 for each rank of D.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy

    Returns
    -------
    tuple of int
        There are as many as the normal rank. With one input and one output, this is the relative degree.

    Examples
    --------
    >>> from monotrack_exact import geometry as geo
    >>> geo.infinite_zero_orders(mt.example("quadtank_min_phase"))
    (1, 1)
    """
    return model_of(plant).structure.infinite_orders


def friend(plant: PlantLike, subspace: Subspace | None = None, *, hidden_poles: Numbers | None = None) -> Sympy:
    """Return an F with (A + BF) V ⊆ V ⊆ ker(C + DF), for an output-nulling subspace V, by default V*.

    For V*, V*_g and R* it is one rational F, a friend of all three, that makes R* stable or gives it `hidden_poles`.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    subspace : Subspace, optional
    hidden_poles : numbers, optional
        The poles on R*.

    Returns
    -------
    sympy.ImmutableMatrix
        An m×n feedback, for u = F x.

    Raises
    ------
    InputError
        If the subspace is not output-nulling, and so has no friend.

    Examples
    --------
    >>> from monotrack_exact import geometry as geo
    >>> plant = mt.example("running")
    >>> F = geo.friend(plant, hidden_poles=[-7])
    >>> geo.is_friend(plant, F, geo.r_star(plant))
    True
    """
    model = model_of(plant)
    structure, system = model.structure, model.system
    F = structure.friend_with(hidden_gain(structure, read_poles(hidden_poles, model)))
    if subspace is None or _checked(subspace, system) == v_star_g(plant) or _is_friend(system, F, subspace):
        return symbolic.matrix(F)
    if hidden_poles is not None:
        raise InputError("hidden_poles are placed on R*, so the subspace must be R*, V*_g or V*")
    try:
        return symbolic.matrix(nulling.friend_of(system, internal(subspace)))
    except ZeroDivisionError:
        raise InputError(
            "the subspace has no friend, because it is not output-nulling: no input keeps all its states inside it "
            "with zero output"
        ) from None


def is_friend(plant: PlantLike, F: GainLike, subspace: Subspace) -> bool:
    """Whether (A + BF) V ⊆ V ⊆ ker(C + DF). F is a matrix, rational or algebraic, or a Design.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    F : matrix or Design
    subspace : Subspace

    Returns
    -------
    bool

    Examples
    --------
    >>> from monotrack_exact import geometry as geo
    >>> plant = mt.example("running")
    >>> geo.is_friend(plant, mt.design(plant, [-1, -2, -1]), geo.v_star_g(plant))
    True
    """
    system = model_of(plant).system
    gain = F._proof.F.expand() if isinstance(F, Design) else read_algebraic_matrix(F, "F")
    if system.m == 1 and gain.shape == (system.n, 1):
        gain = gain.T
    if gain.shape != (system.m, system.n):
        raise InputError(
            f"F is {gain.nrows}×{gain.ncols}, but this plant needs {system.m}×{system.n} (inputs × states)"
        )
    return _is_friend(system, gain, _checked(subspace, system))


def _is_friend(system: System, F: Matrix, subspace: Subspace) -> bool:
    loop, columns = system.with_feedback(F), subspace._columns
    return product(loop.C, columns).is_zero() and subspace._holds(product(loop.A, columns))


def _checked(subspace: object, system: System) -> Subspace:
    if not isinstance(subspace, Subspace):
        raise InputError(f"expected a Subspace, not a {type(subspace).__name__}; Subspace(columns) makes one")
    subspace._require_size(system.n, f"the plant has {system.n} states")
    return subspace


def _read_point(value: Any) -> Matrix:
    point = read_algebraic_matrix(value, "at")
    if point.shape != (1, 1):
        raise InputError("at: expected one number")
    return point
