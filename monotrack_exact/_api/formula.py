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

    `rates` gives the rates names of your own, laid out as in `design`.
    `modes` is as in `design`. `at_once` names outputs that must track at once, with no mode. `common_rate` gives every
    mode the same symbol. `hidden_poles` may hold names as well as numbers, or be "symbolic" for a name each. Instead,
    `free_gain` keeps the whole free matrix K symbolic, and adds the conditions under which it stabilises.
    Under the conditions no hidden mode is slower than `hidden_decay`, or less damped than `hidden_damping`.
    """
    model = with_usable_angles(model_of(plant))
    region = read_hidden_region(model, hidden_decay, hidden_damping)
    request = read_formula_request(model, rates, modes, at_once, common_rate, hidden_poles, free_gain, region)
    warn_of_noise(model)
    with refusals_explained(model):
        proved = derive(model, request)
    return Formula(with_user_symbols(model, rates, hidden_poles), proved)
