"""Invariant subspaces and the steps that lead to them. Each is V* of some system, or the dual of one that is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from .._algebra.linear import krylov
from .._algebra.linear import subspace as exact
from .._algebra.linear.matrix import Matrix
from .._api.arguments.types import PlantLike
from .._api.results.plant import model_of
from .._errors import InputError
from .._geometry.nulling import OutputNulling, annihilator, v_star_steps
from .._geometry.system import System
from ._operands import Geometry, solved
from ._plants import r_star, s_star, v_star
from ._subspace import Subspace, checked, public


def reachable(plant: PlantLike, *, symbolic: bool = False) -> Subspace:
    """Return the reachable subspace ⟨A | im B⟩: the smallest A-invariant subspace that contains im B.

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
    >>> states = geo.reachable(mt.example("motor"), symbolic=True)
    >>> states.dimension, states.conditions
    (2, (Ne(J, 0), Ne(K, 0), Ne(L, 0)))
    """

    def find(structure: Geometry) -> exact.Subspace:
        return krylov.reachable(structure.system.A, structure.system.B)

    return public(*solved(model_of(plant), symbolic, find))


def unobservable(plant: PlantLike, *, symbolic: bool = False) -> Subspace:
    """Return the unobservable subspace: the largest A-invariant subspace inside ker C.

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
    >>> speed_only = mt.Plant([[0, 1], [0, -1]], [0, 1], [0, 1])
    >>> geo.unobservable(speed_only).basis.T
    Matrix([[1, 0]])
    """

    def find(structure: Geometry) -> exact.Subspace:
        return krylov.unobservable(structure.system.C, structure.system.A)

    return public(*solved(model_of(plant), symbolic, find))


def controlled_invariant(plant: PlantLike, inside: Subspace, *, symbolic: bool = False) -> Subspace:
    """Return the largest subspace V inside a given one with A V ⊆ V + im B.

    Feedback can keep the state in it: `friend` with ``output_nulling=False`` gives such a gain. C and D play no part.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    inside : Subspace
    symbolic : bool
        Work in the plant's parameters. The result is the answer wherever its `conditions` hold.

    Returns
    -------
    Subspace

    Examples
    --------
    >>> from monotrack_exact import geometry as geo
    >>> plant = mt.example("pendulum")
    >>> geo.controlled_invariant(plant, geo.Subspace.kernel(plant.C)) == geo.v_star(plant)
    True
    """
    model = model_of(plant)

    def find(structure: Geometry, equations: Matrix) -> exact.Subspace:
        return OutputNulling(_watching(structure.system, equations)).v_star

    return public(*solved(model, symbolic, find, checked(inside, model.system)._as_equations))


def conditioned_invariant(plant: PlantLike, containing: Subspace, *, symbolic: bool = False) -> Subspace:
    """Return the smallest subspace S that contains a given one and has A (S ∩ ker C) ⊆ S.

    It is the dual of `controlled_invariant`. `output_injection` with ``input_containing=False`` makes it invariant.
    B and D play no part.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    containing : Subspace
    symbolic : bool
        Work in the plant's parameters. The result is the answer wherever its `conditions` hold.

    Returns
    -------
    Subspace

    Examples
    --------
    >>> from monotrack_exact import geometry as geo
    >>> plant = mt.example("pendulum")
    >>> geo.conditioned_invariant(plant, geo.Subspace(plant.B)) == geo.s_star(plant)
    True
    """
    model = model_of(plant)

    def find(structure: Geometry, columns: Matrix) -> exact.Subspace:
        return annihilator(OutputNulling(_watching(structure.system.dual(), columns.T)).v_star)

    return public(*solved(model, symbolic, find, checked(containing, model.system)._as_columns))


def steps(
    of: Callable[..., Subspace], plant: PlantLike, subspace: Subspace | None = None, *, symbolic: bool = False
) -> tuple[Subspace, ...]:
    """Return the subspaces through which a recursion passes. They are distinct, and the last is its result.

    Parameters
    ----------
    of : function
        One of the functions of this module that the Notes list.
    plant : Plant, or a system of python-control, SciPy or SymPy
    subspace : Subspace, optional
        The second argument of `controlled_invariant` or `conditioned_invariant`.
    symbolic : bool
        Work in the plant's parameters. All the steps then have the same `conditions`.

    Returns
    -------
    tuple of Subspace

    Raises
    ------
    InputError
        If `of` has no recursion, or the subspace is missing or is not needed.

    Notes
    -----
    With K or E for the given subspace, the first step and the step after V or S are these::

        v_star                  the whole space   {x : A x + B u ∈ V and C x + D u = 0 for some u}
        s_star                  {0}               {A x + B u : x ∈ S and C x + D u = 0}
        r_star                  {0}               V* ∩ S, for the steps S of s_star
        controlled_invariant    K                 K ∩ A⁻¹ (V + im B)
        conditioned_invariant   E                 E + A (S ∩ ker C)
        unobservable            ker C             ker C ∩ A⁻¹ V
        reachable               im B              im B + A S

    Examples
    --------
    >>> from monotrack_exact import geometry as geo
    >>> [space.dimension for space in geo.steps(geo.v_star, mt.example("pendulum"))]
    [4, 3, 2]
    """
    model = model_of(plant)
    if not callable(of) or of not in _RECURSIONS:
        names = ", ".join(function.__name__ for function in _RECURSIONS)
        raise InputError(f"of: expected one of these functions of geometry: {names}")
    operands = []
    if of in (controlled_invariant, conditioned_invariant):
        if subspace is None:
            raise InputError(f"the steps of {of.__name__} start from a subspace, so give one")
        given = checked(subspace, model.system)
        operands.append(given._as_equations if of is controlled_invariant else given._as_columns)
    elif subspace is not None:
        raise InputError(f"{of.__name__} takes no subspace")

    def find(structure: Geometry, *matrices: Matrix) -> list[exact.Subspace]:
        return _RECURSIONS[of](structure.system, *matrices)

    spaces, scope = solved(model, symbolic, find, *operands)
    return tuple(public(space, scope) for space in spaces)


def _watching(system: System, equations: Matrix) -> System:
    """Return the system whose outputs are these equations, so that its V* lies in their kernel."""
    return replace(system, C=equations, D=system.field.zeros(equations.nrows, system.m)).over(equations.field)


def _controlled_steps(system: System, equations: Matrix) -> list[exact.Subspace]:
    whole, *smaller = v_star_steps(_watching(system, equations))
    return smaller or [whole]


def _conditioned_steps(system: System, columns: Matrix) -> list[exact.Subspace]:
    return list(map(annihilator, _controlled_steps(system.dual(), columns.T)))


def _unobservable_steps(system: System) -> list[exact.Subspace]:
    return _controlled_steps(system.with_inputs(()), system.C)


def _reachable_steps(system: System) -> list[exact.Subspace]:
    return list(map(annihilator, _unobservable_steps(system.dual())))


def _s_star_steps(system: System) -> list[exact.Subspace]:
    return list(map(annihilator, v_star_steps(system.dual())))


def _r_star_steps(system: System) -> list[exact.Subspace]:
    largest = OutputNulling(system).v_star
    intersections = (largest & space for space in _s_star_steps(system))
    return list({space.dimension: space for space in intersections}.values())


_RECURSIONS: dict[Callable[..., Subspace], Callable[..., list[exact.Subspace]]] = {
    v_star: v_star_steps,
    s_star: _s_star_steps,
    r_star: _r_star_steps,
    controlled_invariant: _controlled_steps,
    conditioned_invariant: _conditioned_steps,
    unobservable: _unobservable_steps,
    reachable: _reachable_steps,
}
