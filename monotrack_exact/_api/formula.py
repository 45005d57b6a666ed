"""`formula`: the gains as proved functions of the rates and of the plant's parameters."""

from __future__ import annotations

from .._synthesis.formula.derive import derive
from .._synthesis.formula.irrational import with_usable_angles
from .arguments.requirements import read_hidden_region
from .arguments.symbols import read_formula_request, with_user_symbols
from .arguments.types import Counts, Number, Numbers, PlantLike, Rows, Signals
from .results.formula import Formula
from .results.noise_notice import warn_of_noise
from .results.plant import model_of
from .results.refusal import refusals_explained


def formula(
    plant: PlantLike,
    *,
    rates: Rows | None = None,
    modes: Counts = 1,
    at_once: Signals | None = None,
    common_rate: bool = False,
    hidden_poles: Numbers | None = None,
    free_gain: bool = False,
    hidden_decay: Number | None = None,
    hidden_damping: Number | None = None,
) -> Formula:
    """Return F and G with symbols for the rates and for the plant's parameters, or raise `Unsolvable`.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
        Its parameters stay symbols, unless `with_parameters` has fixed them.
    rates : names or SymPy symbols, optional
        Your own names for the rates, laid out as in `design`. A repeated name is one symbol, and a lone name for
        several modes is numbered. The default is lambda1, lambda2, ….
    modes : int, list of int, or "fewest"
        The most modes in each output's error, as in `design`.
    at_once : names or positions, optional
        Outputs that must track at once, with no mode.
    common_rate : bool
        Give every mode the same symbol.
    hidden_poles : numbers and names, or "symbolic", optional
        The poles on R*. "symbolic" names them mu1, mu2, …. The default is those of the nominal design, rounded.
    free_gain : bool
        Keep the whole free matrix K symbolic instead, and add the conditions under which it stabilises.
    hidden_decay, hidden_damping : number, optional
        Under the conditions no hidden mode is slower, or less damped, than this.

    Returns
    -------
    Formula
        The gains, proved as an identity, with the conditions under which they are a design.

    Raises
    ------
    Unsolvable
        If the nominal plant has no design with so few modes.
    InputError
        If the formula would pass the limit on its size. The message says what to fix.

    Notes
    -----
    The nominal values decide the structure: which zeros are hidden, and each output's count of modes. If they are a
    special case, such as a feedthrough of 0, the parameters that make it so are held there, with a notice and a
    condition. The conditions are sufficient, and not always necessary.

    Examples
    --------
    >>> mt.formula(mt.example("four-state")).F[0, :]
    Matrix([[1/2, lambda2/4 + 1/2, -lambda2/2 - 3/2, 0]])
    >>> mt.formula(mt.example("quadtank_min_phase")).conditions
    (gamma1 > 0, gamma2 > 0, gamma1 + gamma2 > 1)
    """
    model = with_usable_angles(model_of(plant))
    region = read_hidden_region(model, hidden_decay, hidden_damping)
    request = read_formula_request(model, rates, modes, at_once, common_rate, hidden_poles, free_gain, region)
    warn_of_noise(model)
    with refusals_explained(model):
        proved = derive(model, request)
    return Formula(with_user_symbols(model, rates, hidden_poles), proved)
