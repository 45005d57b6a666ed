"""`verify`: the exact verdict on anyone's gain."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from .._algebra.functions.expression import Expression, NotRational
from .._algebra.functions.rational_functions import RationalFunctions
from .._errors import InputError, located
from .._formats.values.entries import read_entry
from .._formats.values.symbols import sympy_symbols
from .._plant.model import Model
from .._verification.loop.unrounded import true_stability
from .._verification.verdicts.feedforward import judge_feedforward, judge_symbolic_feedforward
from .._verification.verdicts.identity import Claim, check_identity, claim_in_names
from .._verification.verdicts.judgement import judge
from .._verification.verdicts.parameters import with_parameters_covered
from .._verification.verdicts.symbolic_gain import SymbolicGain
from .._wording import listed, option, quoted
from .arguments.common import rate_groups, read_rate, read_rates
from .arguments.types import GainLike, PlantLike, Rows
from .gains.formulas import with_formula_read
from .gains.reading import StatedGain, one_gain, plant_for_gain, read_stated_gain
from .results.plant import model_of
from .results.verification import Verification


def verify(
    plant: PlantLike,
    F: GainLike | None = None,
    *,
    K: GainLike | None = None,
    G: Rows | None = None,
    rates: Rows | None = None,
) -> Verification:
    """Prove or refute that a state feedback is stable and makes every error monotonic from every initial state.

    With `rates`, prove or refute that claim instead: the loop is stable, each output has those modes, and y tracks r.
    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    F : matrix, Design, Formula or path
        The gain of u = F x + G r.
    K : matrix, optional
        The gain of u = −K x, in place of F.
    G : matrix, optional
        The feedforward. It takes the place of any G that comes with the gain.
    rates : list, optional
        A rate or a list of rates for each output, as in `design`. They may be formulas in a gain's symbols.

    Returns
    -------
    Verification
        It is true if the gain is proved to pass.

    Raises
    ------
    InputError
        If the gain does not fit the plant, or is a compensator, which `response` judges.
    Undecided
        If the gain's number field is too large to compute in.

    Notes
    -----
    The gain is taken exactly: a decimal as typed, and radicals and named roots as what they are. A gain with symbols is
    checked as an identity in them, and in the plant's parameters that it mentions. A G must make y tend to r, exactly
    or to the digits that it has.

    A claim must name all of an output's modes, with repeats, and no others. But an error that is zero at once meets any
    one rate. If no G is given, one that tracks must exist. A Formula with several modes in an output claims its own
    rates, and so does a gain with symbols such as lambda2_1 and lambda2_2. The G of a gain with symbols is checked only
    against a claim, at the plant's nominal parameters.

    Examples
    --------
    >>> plant = mt.Plant([[0, 1], [0, 0]], [0, 1], [1, 1])
    >>> bool(mt.verify(plant, [[-2, -3]]))
    True
    >>> rounded = mt.verify(plant, [[-2, -3.0001]])
    >>> rounded.stable, rounded.monotonic, rounded.mode_counts
    (True, False, (2,))
    >>> servo = mt.example("servo")
    >>> bool(mt.verify(servo, K=[[2, 2]], G=2, rates=[-1, -2])), bool(mt.verify(servo, K=[[2, 2]], rates=[-1, -3]))
    (True, False)
    """
    given, letter = one_gain(F, K)
    model = plant_for_gain(model_of(plant), given)
    own_rates = None
    if letter == "F":
        model, given, own_rates = with_formula_read(model, given)
    claimed = own_rates if rates is None else rates
    stated = read_stated_gain(given, letter, model, G, has_claim=claimed is not None)
    if isinstance(stated.F, SymbolicGain):
        verification = _with_symbols(model, stated, stated.F, claimed)
        return replace(verification, _user_symbols={**model.user_symbols, **sympy_symbols(given)})
    judgement = judge(model.system, stated.F, None if claimed is None else read_rates(claimed, model))
    judgement = replace(judgement, stable=true_stability(model, stated.F, judgement.stable))
    feedforward = judge_feedforward(model, stated.F, stated.G) if stated.G and judgement.stable else None
    return Verification(model, stated.letter, stated.F, judgement, feedforward, stated.left_out)


def _with_symbols(model: Model, stated: StatedGain, gain: SymbolicGain, rates: Any) -> Verification:
    symbols = gain.field.symbols
    claim = claim_in_names(symbols, model.system.p) if rates is None else _read_claim(rates, symbols, model)
    check = check_identity(model.system, gain, claim=claim)
    if stated.in_parameters:
        check = with_parameters_covered(check, model, stated.in_parameters, claim)
    judgement = check.judgement
    if judgement.stable:
        judgement = replace(judgement, stable=true_stability(model, check.sample, as_rounded=True))
    check = replace(check, judgement=judgement)
    feedforward = None
    if stated.whole and judgement.passes is not False:
        feedforward = judge_symbolic_feedforward(model, stated.whole)
    return Verification(model, stated.letter, check, judgement, feedforward, stated.left_out)


def _read_claim(rates: Any, symbols: Sequence[str], model: Model) -> Claim:
    """Return the rates of each output as formulas in the gain's symbols."""
    field = RationalFunctions(tuple(symbols))

    def formula(item: Any) -> Expression:
        entry = read_entry(item)
        if not isinstance(entry, Expression) or entry.names.isdisjoint(symbols):
            if isinstance(entry, Expression) and entry.names:
                raise InputError(f"the gain has no symbol {quoted(min(entry.names))}; it has {listed(symbols)}")
            return Expression.number(read_rate(item, model.system.discrete))
        try:
            entry.evaluate({name: field.symbol(name) for name in symbols})
        except NotRational:
            raise InputError(f"{quoted(item)} is not a rational function of the gain's symbols") from None
        return entry

    groups = rate_groups(rates, model)
    with located(option("rates")):
        return tuple(tuple(map(formula, group)) for group in groups)
