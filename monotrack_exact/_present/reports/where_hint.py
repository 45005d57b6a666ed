"""Points from an answer at the nominal values to `where`, with a call that works as it is shown."""

from __future__ import annotations

import json
import shlex
from collections.abc import Sequence
from contextvars import ContextVar

from ..._algebra.functions.expression import NotRational
from ..._algebra.functions.rational_functions import RationalFunctions
from ..._errors import InputError
from ..._plant.model import Model
from ..._wording import spelt
from ..document import Code, Document, Paragraph

plant_words: ContextVar[Sequence[str]] = ContextVar("plant_words", default=("PLANT",))
"""PLANT and the flags that shaped it, as the running command was given them."""

_MOST_STATES = 12
"""Beyond this, `where` may well run into its limit of work."""


def where_hint(model: Model) -> Document:
    """Return a sentence and a command that asks for which values a design exists, or nothing if none would work."""
    hint = _hint(model)
    return [Paragraph(hint[0]), Code(hint[1])] if hint else []


def where_hint_text(model: Model) -> str:
    """Return the same as whole lines of a message, or an empty text."""
    hint = _hint(model)
    return f"{hint[0]}\n    {hint[1]}\n" if hint else ""


def _hint(model: Model) -> tuple[str, str] | None:
    plant, system = model.as_given, model.system
    name = _likeliest_parameter(plant)
    if name is None or system.n > _MOST_STATES or plant.dead_time:
        return None
    if not model.is_sampled and _is_rational_in(plant, name):
        flag, argument = name, json.dumps(name, ensure_ascii=False)
    else:
        has_feedthrough = not system.D.is_zero() or any(place[0] == "D" for place in plant.formulas)
        if system.m != system.p or has_feedthrough or not plant.nominal[name]:
            return None
        flag, argument = f"{name}=50%", json.dumps({name: "50%"}, ensure_ascii=False)
    command = shlex.join(["monotrack", "where", *plant_words.get(), "--holds", "solvable", "--vary", flag])
    call = f'mt.where(plant, holds="solvable", vary={argument})'
    return f"This proves for which values of {name} a design with one mode per output exists:", spelt(command, call)


def _likeliest_parameter(plant: Model) -> str | None:
    """Return one that the user has set, or else one in B, C or D, which move the zeros, or else the first."""
    in_entries = {name for formula in plant.formulas.values() for name in formula.names}
    outside_A = {name for place, formula in plant.formulas.items() if place[0] != "A" for name in formula.names}
    were_set = [name for name in plant.definitions if name in plant.fixed & in_entries]
    return next(iter([*were_set, *(name for name in plant.symbols if name in outside_A), *plant.symbols]), None)


def _is_rational_in(plant: Model, name: str) -> bool:
    field = RationalFunctions((name,))
    try:
        plant.system_at({name: field.symbol(name)}, field)
    except (NotRational, InputError):
        return False
    return True
