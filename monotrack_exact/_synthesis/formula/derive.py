"""Derives a formula and has it proved. The structure and the counts of modes are the nominal plant's."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from ..._algebra.functions.formula_field import Swell, names_in
from ..._algebra.functions.region_conditions import NoCondition
from ..._algebra.functions.root_polynomials import in_radicals
from ..._errors import InputError, Undecided
from ..._plant.model import Model
from ..._wording import option, spelt
from ..obstruction import require_tracking
from .choice import named_symbols, plan_modes
from .irrational import Lifting
from .parameters import SpecialCase, announce_special, how_to_fix, special_parameters
from .records import ProvedFormula, Request
from .task import MAX_TERMS, Task

MAX_EXPANDED_DEGREE = 12
"""F is put in lowest terms over number fields up to this degree, and kept as a product beyond."""

MAX_FREE_ORDER = 8
"""The largest R* for which the stability conditions on a symbolic K are attempted."""

MAX_SYMBOLS = 200


def derive(model: Model, request: Request) -> ProvedFormula:
    """Return a proved formula, rational if any is. Raises Obstructed, or InputError with advice if it is too large."""
    pinned = frozenset[str]()
    try:
        if len(model.symbols) > MAX_SYMBOLS:
            raise Swell
        while True:
            lifting = Lifting(model, pinned, request.names)
            try:
                if special := special_parameters(lifting.model, pinned):
                    raise SpecialCase(special)
                return _derived(lifting, request, pinned)
            except SpecialCase as case:
                pinned |= _announced(model, lifting.sources(case.names))
            except NoCondition as gap:
                names = {name for c in gap.polynomial for name in names_in(c)}
                raise InputError(_no_condition(model, lifting.sources(names))) from None
    except Swell:
        raise InputError(_too_large(model, request)) from None


def _derived(lifting: Lifting, request: Request, pinned: frozenset[str]) -> ProvedFormula:
    structure = request.structure(lifting.model)
    require_tracking(structure)
    plan = plan_modes(structure, request)
    symbols = named_symbols(lifting.original, request, [len(own) for own in plan.rates])
    free_order = structure.r_star_dimension if request.hidden == "free" else 0
    if len(symbols.names) > MAX_SYMBOLS or free_order > MAX_FREE_ORDER:
        raise Swell
    task, rows = Task(lifting, request, structure, symbols, pinned, plan), plan.selector.rows
    task = task.with_zeros() if task.varying else task
    numerical = bool(rows.blocks) and not task.varying
    if all(2 ** len(set(own)) <= MAX_TERMS for own in symbols.modes):
        with suppress(Swell):
            if not numerical:
                return task.expanded()
            if rows.field_degree <= MAX_EXPANDED_DEGREE:
                return replace(task, irrational_rows=in_radicals(rows.real_form())).expanded()
    task = replace(task)  # with a new field, which has done no work yet
    return task.irrational_product() if numerical else task.product()


def _announced(model: Model, special: frozenset[str]) -> frozenset[str]:
    if not special:
        raise Undecided(
            "A relation among the irrational constants of the plant's entries may change its structure. Simplify them."
        )
    announce_special(model, special)
    return special


def _no_condition(model: Model, parameters: frozenset[str]) -> str:
    remedy = f"Fix {how_to_fix(model, parameters)}" if parameters else "Give the hidden poles as numbers"
    return (
        "The formula has no way to keep modes that depend on symbols on their sides of this region for hidden modes. "
        f"{remedy}, or relax {option('hidden_damping')} or {option('hidden_decay')}."
    )


def _too_large(model: Model, request: Request) -> str:
    remedies = []
    if model.symbols:
        remedies.append(f"fix some of {how_to_fix(model, model.symbols)}")
    if request.hidden in ("symbolic", "free") or request.pole_names:
        remedies.append("give the hidden poles as numbers, or leave them out")
    if not request.common_rate:
        remedies.append(f"ask for one rate in all outputs with {spelt('--common-rate', 'common_rate=True')}")
    remedies.append(f"take numbers from {spelt('monotrack design', 'design')}")
    return f"This formula would swell past the limit on its size. You can {'; or '.join(remedies)}."
