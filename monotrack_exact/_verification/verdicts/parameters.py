"""Extends the identity of a gain with symbols to the plant's parameters that the gain mentions."""

from __future__ import annotations

from dataclasses import replace

from ..._algebra.functions.expression import NotRational
from ..._algebra.functions.formula_field import matrix_at
from ..._algebra.linear.matrix import hstack, vstack
from ..._algebra.linear.rational import QQ
from ..._errors import InputError, Undecided
from ..._geometry.system import System
from ..._plant.model import Model
from .identity import Claim, IdentityCheck, check_identity
from .symbolic_gain import SymbolicGain

MAX_STATES_IN_PARAMETERS = 12
MAX_TERMS_IN_PARAMETERS = 5_000
"""In all the entries of the closed loop together."""


def with_parameters_covered(
    nominal: IdentityCheck, model: Model, gain: SymbolicGain, claim: Claim | None = None
) -> IdentityCheck:
    """Return the verdict on a `gain` that keeps parameters as symbols, given the verdict at their `nominal` values.

    A failure at any values stands. Otherwise the nominal verdict names the parameters for which the identity holds,
    and the conditions on them for stability. It names none if the plant is not rational in them, or is too large.
    """
    if nominal.judgement.passes is False or model.system.n > MAX_STATES_IN_PARAMETERS:
        return nominal
    names = tuple(name for name in gain.field.symbols if name in model.definitions)
    try:
        general = _checked_in_parameters(model, gain, names, claim)
    except (NotRational, Undecided, InputError):
        return nominal
    if general.judgement.passes is False:
        sample = matrix_at(gain.F, general.point, gain.field.root)
        return replace(general, gain=gain, sample=sample, parameters=names)
    if general.judgement.passes or general.conditions:
        return replace(nominal, parameters=names, parameter_conditions=general.conditions)
    return nominal


def _checked_in_parameters(
    model: Model, gain: SymbolicGain, names: tuple[str, ...], claim: Claim | None
) -> IdentityCheck:
    """Return the verdict with these parameters as symbols.

    The whole closed loop is a gain on the system with B = [I 0] and D = [0 I], which has no parameters.
    """
    field, n, p = gain.field, model.system.n, model.system.p
    loop = model.system_at({name: field.symbol(name) for name in names}, field).with_feedback(gain.F)
    matrices = vstack(loop.A, loop.C)
    if sum(len(x.numerator) + len(x.denominator) for x in matrices.entries()) > MAX_TERMS_IN_PARAMETERS:
        raise Undecided("The loop has too many terms to check in its parameters.")
    B, D = hstack(QQ.identity(n), QQ.zeros(n, p)), hstack(QQ.zeros(p, n), QQ.identity(p))
    blank = System(QQ.zeros(n, n), B, QQ.zeros(p, n), D, model.system.discrete)
    return check_identity(blank, SymbolicGain(field, matrices), {name: model.nominal[name] for name in names}, claim)
