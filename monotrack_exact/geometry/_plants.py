"""The subspaces, pencil and zeros of a plant."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, cast

import sympy

from .._algebra.linear import subspace as exact
from .._algebra.linear.chains import controllability_chains
from .._algebra.linear.matrix import Matrix
from .._api.arguments.types import Number, PlantLike
from .._api.bases import read_left_out
from .._api.results.displayed import Sympy, sympy_matrix, sympy_value
from .._api.results.plant import model_of
from .._api.results.symbolic import SymbolicWriter, plant_in_symbols
from .._errors import InputError
from .._geometry import kernels, nulling
from .._synthesis.formula.records import fresh
from .._synthesis.formula.scope import SymbolScope
from .._synthesis.formula.symbolic_structure import has_symbols, in_parameters
from ._operands import Geometry, Operand, converted, read_operand, solved
from ._subspace import Subspace, kernel_of, public

T = TypeVar("T")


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


def v_star(plant: PlantLike, *, symbolic: bool = False) -> Subspace:
    """Return V*, the largest subspace in which some input keeps the state while the output stays zero.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    symbolic : bool
        Work in the plant's parameters. The result is the answer wherever its `conditions` hold.

    Returns
    -------
    Subspace

    Examples
    --------
    >>> from monotrack_exact import geometry as geo
    >>> geo.v_star(mt.example("running")).dimension
    5
    """
    return public(*solved(model_of(plant), symbolic, lambda structure: structure.v_star))


def v_star_g(plant: PlantLike, *, symbolic: bool = False) -> Subspace:
    """Return V*_g, the part of V* from which the state can also be made to decay. It may be irrational.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    symbolic : bool
        Work in the plant's parameters. The result is the answer wherever its `conditions` hold.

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
    model = model_of(plant)
    if symbolic and has_symbols(model):
        return public(*in_parameters(model, lambda structure: structure.v_star_g, name_zeros=True))
    return kernel_of(model.structure.v_star_g_rows)


def s_star(plant: PlantLike, *, symbolic: bool = False) -> Subspace:
    """Return S*, the smallest input-containing subspace.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    symbolic : bool
        Work in the plant's parameters. The result is the answer wherever its `conditions` hold.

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
    return public(*solved(model_of(plant), symbolic, lambda structure: nulling.s_star(structure.system)))


def r_star(
    plant: PlantLike, at: Number | None = None, *, without: str | int | None = None, symbolic: bool = False
) -> Subspace:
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
    symbolic : bool
        Work in the plant's parameters. The result is the answer wherever its `conditions` hold.
        `at` may then hold symbols too.

    Returns
    -------
    Subspace

    Examples
    --------
    >>> from monotrack_exact import geometry as geo
    >>> geo.r_star(mt.example("running")).basis.T
    Matrix([[0, 0, 0, 1, 0]])
    """
    model = model_of(plant)
    output = read_left_out(without, model)
    if at is None:
        return public(*solved(model, symbolic, lambda structure: kernels.without_output(structure, output).r_star))

    def states(structure: Geometry, point: Matrix) -> exact.Subspace:
        return kernels.r_star_at(kernels.without_output(structure, output).system, point[0, 0], point.field)

    return public(*solved(model, symbolic, states, _read_point(at, symbolic)))


def pencil(
    plant: PlantLike, at: Number | None = None, *, without: str | int | None = None, symbolic: bool = False
) -> Sympy:
    """Return P(s) = [A − sI, B; C, D] in the symbol s, or `at` another symbol or a number.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    at : number or SymPy expression, optional
        What stands in the place of s.
    without : str or int, optional
        An output to leave out, by name or by position from 0.
    symbolic : bool
        Keep the plant's parameters as symbols.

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
    model = model_of(plant)
    system, output = model.system, read_left_out(without, model)
    variable = sympy.Symbol("s")
    if symbolic and has_symbols(model):
        A, B, C, D = plant_in_symbols(model)
        constant, variable = A.row_join(B).col_join(C.row_join(D)), sympy.Symbol(fresh("s", model.symbols))
    else:
        constant = sympy_matrix(system.pencil(0))
    if isinstance(at, sympy.Expr) and at.free_symbols:
        variable = at
    elif at is not None:
        point = _read_point(at, symbolic)
        variable = converted(point.matrix, point.scope)[0, 0]
    whole = constant - variable * sympy.diag(sympy.eye(system.n), sympy.zeros(system.p, system.m))
    return whole[[i for i in range(whole.rows) if i - system.n != output], :]


def pencil_kernel(plant: PlantLike, at: Number, *, without: str | int | None = None, symbolic: bool = False) -> Sympy:
    """Return a basis (V; W) of ker P(at), for any algebraic number, zeros included. For every s, see `kernel_basis`.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    at : number
        Any rational or algebraic number, real or complex.
    without : str or int, optional
        An output to leave out, by name or by position from 0.
    symbolic : bool
        Work in the plant's parameters. The result is the answer wherever its `conditions` hold.
        `at` may then hold symbols too.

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
    model = model_of(plant)
    output = read_left_out(without, model)

    def kernel(structure: Geometry, point: Matrix) -> Matrix:
        return kernels.pencil_kernel(kernels.without_output(structure, output).system, point[0, 0], point.field)

    return converted(*solved(model, symbolic, kernel, _read_point(at, symbolic)))


def minimal_indices(plant: PlantLike, *, without: str | int | None = None, symbolic: bool = False) -> tuple[int, ...]:
    """Return the right minimal indices of the pencil, ascending: the degrees of the columns of `kernel_basis`.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    without : str or int, optional
        An output to leave out, by name or by position from 0.
    symbolic : bool
        Work in the plant's parameters. The result is the answer wherever its `conditions` hold.

    Returns
    -------
    tuple of int

    Examples
    --------
    >>> from monotrack_exact import geometry as geo
    >>> geo.minimal_indices(mt.example("four-state"), without="y1")
    (1, 1)
    """
    model = model_of(plant)
    output = read_left_out(without, model)

    def indices(structure: Geometry) -> tuple[int, ...]:
        A, B = kernels.without_output(structure, output).free_pair
        if B.rank() == 1:  # one chain spans R*, and its long powers need not be computed
            return (*[0] * (B.ncols - 1), A.nrows)
        return tuple(sorted(controllability_chains(A, B).lengths))

    return _as_tuple(*solved(model, symbolic, indices))


def zeros(plant: PlantLike, *, symbolic: bool = False) -> tuple[Zero, ...]:
    """Return the distinct invariant zeros: the points at which the pencil falls below its normal rank.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    symbolic : bool
        Work in the plant's parameters. The result is the answer wherever its `conditions` hold.
        The conditions keep each zero on its side, but zeros may coincide at particular values. The roots of a factor
        of degree 3 or more are functions of its coefficients, which `subs` and `evalf` turn into numbers.

    Returns
    -------
    tuple of Zero

    Examples
    --------
    >>> from monotrack_exact import geometry as geo
    >>> [zero.value for zero in geo.zeros(mt.example("running")) if not zero.stable]
    [2, 3, 5]
    """
    model = model_of(plant)
    if not (symbolic and has_symbols(model)):
        modes = model.structure.zeros.modes
        found = [Zero(sympy_value(z.root), z.multiplicity, cast("Any", z.side.value)) for z in modes]
        return _as_tuple(found, SymbolScope() if symbolic else None)
    factors, scope = in_parameters(model, lambda structure: structure.zero_factors)
    writer = SymbolicWriter(scope)
    return writer.tuple_of(
        Zero(writer.own(value), factor.times, cast("Any", side.value))
        for factor in factors
        for value, side in writer.expressions.roots(factor)
    )


def infinite_zero_orders(plant: PlantLike, *, symbolic: bool = False) -> tuple[int, ...]:
    """Return the orders of the zeros at infinity, ascending, with a 0 for each rank of D.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    symbolic : bool
        Work in the plant's parameters. The result is the answer wherever its `conditions` hold.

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
    return _as_tuple(*solved(model_of(plant), symbolic, lambda structure: structure.infinite_orders))


def _as_tuple(items: Iterable[T], scope: SymbolScope | None) -> tuple[T, ...]:
    return tuple(items) if scope is None else SymbolicWriter(scope).tuple_of(items)


def _read_point(value: Any, symbolic: bool) -> Operand:
    point = read_operand(value, "at", symbolic)
    if point.matrix.shape != (1, 1):
        raise InputError("at: expected one number")
    return point
