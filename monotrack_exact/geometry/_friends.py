"""Feedback that keeps a subspace invariant, and its dual, output injection."""

from __future__ import annotations

from .._algebra.functions.formula_field import FormulaField
from .._algebra.linear import subspace as exact
from .._algebra.linear.matrix import Matrix
from .._algebra.linear.polynomials import real_factors
from .._api.arguments.common import read_poles
from .._api.arguments.types import GainLike, Numbers, PlantLike
from .._api.results.design import Design
from .._api.results.displayed import Sympy
from .._api.results.plant import model_of
from .._errors import InputError
from .._geometry import nulling
from .._geometry.structure import Structure
from .._geometry.system import System
from .._synthesis.formula.gain import placed
from .._synthesis.formula.task import default_factors
from .._synthesis.hidden_gain import Poles, hidden_gain, require_pole_count
from .._wording import counted
from ._operands import Geometry, Operand, converted, read_operand, solved
from ._plants import v_star_g
from ._subspace import Subspace, checked


def friend(
    plant: PlantLike,
    subspace: Subspace | None = None,
    *,
    hidden_poles: Numbers | None = None,
    output_nulling: bool = True,
    symbolic: bool = False,
) -> Sympy:
    """Return an F with (A + BF) V ⊆ V ⊆ ker(C + DF), for an output-nulling subspace V, by default V*.

    For V*, V*_g and R* it is one rational F, a friend of all three, that makes R* stable or gives it `hidden_poles`.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    subspace : Subspace, optional
    hidden_poles : numbers, optional
        The poles on R*.
    output_nulling : bool
        If false, only (A + BF) V ⊆ V is asked, as for the result of `controlled_invariant`.
    symbolic : bool
        Work in the plant's parameters. The result is the answer wherever its `conditions` hold.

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
    poles = read_poles(hidden_poles, model)
    if subspace is None and not output_nulling:
        raise InputError("without output_nulling, give the subspace that is to be kept invariant")
    given = None if subspace is None else checked(subspace, model.system)
    if output_nulling and given is not None and given._scope is None and not symbolic and given == v_star_g(plant):
        given = None  # every friend of V* will do, and this spares the number field of an irrational V*_g

    def gain(structure: Geometry, equations: Matrix | None = None) -> Matrix | None:
        space = None if equations is None else exact.Subspace.kernel_of(equations)
        return _friend(structure, model.structure, space, poles, output_nulling)

    F, scope = solved(model, symbolic, gain, *_equations_of(given))
    if F is not None:
        return converted(F, scope)
    if not output_nulling:
        raise InputError("the subspace has no friend, because no input keeps all its states inside it")
    raise InputError(
        "the subspace has no friend, because it is not output-nulling: no input keeps all its states inside it "
        "with zero output. With output_nulling=False the output is ignored."
    )


def is_friend(
    plant: PlantLike, F: GainLike, subspace: Subspace, *, output_nulling: bool = True, symbolic: bool = False
) -> bool:
    """Whether (A + BF) V ⊆ V ⊆ ker(C + DF). F is a matrix, rational or algebraic, or a Design.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    F : matrix or Design
    subspace : Subspace
    output_nulling : bool
        If false, only (A + BF) V ⊆ V is asked, as for the result of `controlled_invariant`.
    symbolic : bool
        Ask whether this is an identity in the plant's parameters, which F and the subspace may then hold.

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
    model = model_of(plant)
    system = model.system
    gain, scope = Operand(F._proof.F.expand()) if isinstance(F, Design) else read_operand(F, "F", symbolic)
    if system.m == 1 and gain.shape == (system.n, 1):
        gain = gain.T
    if gain.shape != (system.m, system.n):
        raise InputError(
            f"F is {gain.nrows}×{gain.ncols}, but this plant needs {system.m}×{system.n} (inputs × states)"
        )
    space = checked(subspace, system)

    def holds(structure: Geometry, F: Matrix, equations: Matrix, columns: Matrix) -> bool:
        seen = structure.system if output_nulling else structure.system.with_outputs(())
        return _is_friend(seen, F, equations, columns)

    return solved(model, symbolic, holds, Operand(gain, scope), space._as_equations, space._as_columns)[0]


def output_injection(
    plant: PlantLike,
    subspace: Subspace | None = None,
    *,
    poles: Numbers | None = None,
    input_containing: bool = True,
    symbolic: bool = False,
) -> Sympy:
    """Return a G with (A + GC) S ⊆ S and im(B + GD) ⊆ S, for an input-containing subspace S, by default S*.

    It is the dual of `friend`. For S* it makes the modes on the quotient by V* + S* stable, or gives them `poles`.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    subspace : Subspace, optional
    poles : numbers, optional
        The poles modulo V* + S*, which output injection places freely.
    input_containing : bool
        If false, only (A + GC) S ⊆ S is asked, as for the result of `conditioned_invariant`.
    symbolic : bool
        Work in the plant's parameters. The result is the answer wherever its `conditions` hold.

    Returns
    -------
    sympy.ImmutableMatrix
        It is n×p.

    Raises
    ------
    InputError
        If no output injection does this for the subspace.

    Examples
    --------
    >>> from monotrack_exact import geometry as geo
    >>> plant = mt.example("running")
    >>> G, S = geo.output_injection(plant), geo.s_star(plant)
    >>> S.image(plant.A + G * plant.C) <= S, geo.Subspace(plant.B + G * plant.D) <= S
    (True, True)
    """
    model = model_of(plant)
    nominal_dual, placed_poles = Structure(model.system.dual()), read_poles(poles, model)
    if subspace is None and not input_containing:
        raise InputError("without input_containing, give the subspace that is to be kept invariant")
    if placed_poles is not None and len(placed_poles) != nominal_dual.r_star_dimension:
        free = counted(nominal_dual.r_star_dimension, "pole")
        raise InputError(f"poles: output injection places {free} of this plant freely, not {len(placed_poles)}")

    def gain(structure: Geometry, equations: Matrix | None = None) -> Matrix | None:
        dual = nominal_dual if isinstance(structure, Structure) else nulling.OutputNulling(structure.system.dual())
        space = None if equations is None else exact.Subspace.span(equations.T)
        return _friend(dual, nominal_dual, space, placed_poles, input_containing)

    given = None if subspace is None else checked(subspace, model.system)
    F, scope = solved(model, symbolic, gain, *_equations_of(given))
    if F is not None:
        return converted(F.T, scope)
    if not input_containing:
        raise InputError("no output injection makes the subspace invariant, because it is not conditioned invariant")
    raise InputError(
        "no output injection suits the subspace, because it is not input-containing. "
        "With input_containing=False the input is ignored."
    )


def _friend(
    structure: nulling.OutputNulling,
    nominal: Structure,
    space: exact.Subspace | None,
    poles: Poles | None,
    output_nulling: bool,
) -> Matrix | None:
    """Return the friend of V* that gives R* its poles, if that suits the space, or else any friend, or None."""
    system = structure.system if output_nulling else structure.system.with_outputs(())
    if output_nulling:
        F = structure.friend_with(_gain_on_r_star(structure, nominal, poles))
        if space is None or _is_friend(system, F, space.equations, space.basis):
            return F
    assert space is not None
    if poles is not None:
        raise InputError("poles are placed on R*, so the subspace must be R*, V*_g or V*; or dually, S* or V* + S*")
    try:
        return nulling.friend_of(system, space)
    except ZeroDivisionError:
        return None


def _gain_on_r_star(structure: nulling.OutputNulling, nominal: Structure, poles: Poles | None) -> Matrix:
    field = structure.system.field
    if not isinstance(field, FormulaField):
        return hidden_gain(nominal, poles)
    if poles is None:
        return placed(structure, default_factors(nominal), field)
    require_pole_count(nominal, len(poles))
    return placed(structure, real_factors(poles), field)


def _is_friend(system: System, F: Matrix, equations: Matrix, columns: Matrix) -> bool:
    loop = system.with_feedback(F)
    return (loop.C @ columns).is_zero() and (equations @ loop.A @ columns).is_zero()


def _equations_of(subspace: Subspace | None) -> list[Operand]:
    return [] if subspace is None else [subspace._as_equations]
