"""`verify`: the exact verdict on anyone's gain."""

from __future__ import annotations

from dataclasses import replace

from .._formats.values.symbols import sympy_symbols
from .._verification.loop.unrounded import true_stability
from .._verification.verdicts.feedforward import judge_feedforward
from .._verification.verdicts.identity import check_identity
from .._verification.verdicts.judgement import judge
from .._verification.verdicts.parameters import with_parameters_covered
from .._verification.verdicts.symbolic_gain import SymbolicGain
from .arguments.types import GainLike, PlantLike, Rows
from .gains.formulas import with_formula_read
from .gains.reading import one_gain, plant_for_gain, read_stated_gain
from .results.plant import model_of
from .results.verification import Verification


def verify(
    plant: PlantLike, F: GainLike | None = None, *, K: GainLike | None = None, G: Rows | None = None
) -> Verification:
    """Prove or refute that a state feedback is stable and makes every error monotonic from every initial state.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    F : matrix, Design, Formula or path
        The gain of u = F x + G r.
    K : matrix, optional
        The gain of u = −K x, in place of F.
    G : matrix, optional
        The feedforward. It takes the place of any G that comes with the gain.

    Returns
    -------
    Verification
        It is true if the gain is proved to pass.

    Raises
    ------
    InputError
        If the gain does not fit the plant.
    Undecided
        If the gain's number field is too large to compute in.

    Notes
    -----
    The gain is taken exactly: a decimal as typed, and radicals and named roots as what they are. A gain with symbols is
    checked as an identity in them, and in the plant's parameters that it mentions. A G must make y tend to r, exactly
    or to the digits that it has.

    Examples
    --------
    >>> plant = mt.Plant([[0, 1], [0, 0]], [0, 1], [1, 1])
    >>> bool(mt.verify(plant, [[-2, -3]]))
    True
    >>> rounded = mt.verify(plant, [[-2, -3.0001]])
    >>> rounded.stable, rounded.monotonic, rounded.mode_counts
    (True, False, (2,))
    """
    given, letter = one_gain(F, K)
    model = plant_for_gain(model_of(plant), given)
    if letter == "F":
        model, given = with_formula_read(model, given)
    stated = read_stated_gain(given, letter, model, G)
    if isinstance(stated.F, SymbolicGain):
        check = check_identity(model.system, stated.F)
        if stated.in_parameters:
            check = with_parameters_covered(check, model, stated.in_parameters)
        judgement = check.judgement
        if judgement.stable:
            judgement = replace(judgement, stable=true_stability(model, check.sample, as_rounded=True))
        symbols = {**model.user_symbols, **sympy_symbols(given)}
        check = replace(check, judgement=judgement)
        return Verification(model, stated.letter, check, judgement, None, stated.left_out, symbols)
    judgement = judge(model.system, stated.F)
    judgement = replace(judgement, stable=true_stability(model, stated.F, judgement.stable))
    feedforward = judge_feedforward(model, stated.F, stated.G) if stated.G and judgement.stable else None
    return Verification(model, stated.letter, stated.F, judgement, feedforward, stated.left_out)
