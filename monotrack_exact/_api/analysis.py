"""`analyze`: what a plant's structure allows."""

from __future__ import annotations

from dataclasses import replace

from .._errors import InputError
from .._geometry.confined import confined
from .._synthesis.counts import verdict
from .._synthesis.formula.symbolic_structure import has_symbols, verdict_in_parameters
from .._wording import option
from .arguments.requirements import read_hidden_region
from .arguments.types import Number, PlantLike
from .results.analysis import Analysis
from .results.noise_notice import warn_of_noise
from .results.plant import model_of
from .results.refusal import (
    require_stable_without_rounding,
    require_tracking_unaffected_by_rounding,
    require_unaffected_by_rounding,
)


def analyze(
    plant: PlantLike,
    *,
    hidden_decay: Number | None = None,
    hidden_damping: Number | None = None,
    symbolic: bool = False,
) -> Analysis:
    """Find the zeros and subspaces of any plant, and decide whether it can track globally monotonically.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    hidden_decay : number, optional
        A stable zero that is slower than this rate may not be hidden.
    hidden_damping : number, optional
        A stable zero with a smaller damping ratio may not be hidden.
    symbolic : bool
        Give the zeros in the plant's parameters, with `conditions` under which the whole result holds. It cannot be
        combined with the two limits above, or used on a sampled plant.

    Returns
    -------
    Analysis
        The verdict, with its reason if it is "no". A "no" is returned, not raised.

    Raises
    ------
    InputError
        If the plant or a limit cannot be read.
    Undecided
        If the verdict on a sampled plant depends on the digits to which sampling rounded it.

    Examples
    --------
    >>> analysis = mt.analyze(mt.example("running"))
    >>> analysis.solvable, analysis.zeros
    (True, (-6, 2, 3, 5))
    >>> analysis.dimensions["V*_g"]
    2
    >>> pendulum = mt.analyze(mt.example("pendulum"), symbolic=True)
    >>> pendulum.zeros, pendulum.conditions
    ((-sqrt(g/l), sqrt(g/l)), (l > 0, g > 0, Ne(M, 0)))
    """
    model = model_of(plant)
    region = read_hidden_region(model, hidden_decay, hidden_damping)
    keeps_symbols = symbolic and has_symbols(model)
    if keeps_symbols and not region.is_whole:
        raise InputError(
            f"{option('symbolic')} cannot be combined with {option('hidden_decay')} or {option('hidden_damping')}; "
            "formula gives conditions for those"
        )
    structure = confined(model.structure, region)
    warn_of_noise(model)
    require_tracking_unaffected_by_rounding(model)
    analysis = Analysis(model, structure, verdict(structure), bool(symbolic))
    if keeps_symbols:
        factors, scope = verdict_in_parameters(model)
        analysis = replace(analysis, _zero_factors=tuple(factors), _scope=scope)
    if obstruction := analysis._verdict.obstruction:
        require_unaffected_by_rounding(model, obstruction)
    elif model.rounded_digits:
        require_stable_without_rounding(model, analysis._witness.F)
    return analysis
