"""Warns when an answer rests on rounding-sized numbers, and cleans the data when asked to."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from weakref import WeakKeyDictionary

from flint import fmpq

from ..._algebra.linear.rational import QQ
from ..._algebra.numbers.decimals import decimal_text
from ..._errors import notice
from ..._geometry.structure import Structure
from ..._limits import ROUNDED_DIGITS
from ..._plant.coincidences import marginal_zeros, nearly_cancelled_zeros, split_roots
from ..._plant.delay_removal import reshaped
from ..._plant.model import Model, Place, describe
from ..._plant.noise import (
    FaintPath,
    faint_path,
    has_long_numbers,
    largest,
    tidied_entries,
    without_path,
)
from ..._plant.sampling import sampled
from ..._present import notation
from ..._present.render.terminal import line_text
from ..._progress import stage
from ..._verification.loop.closed_loop import ClosedLoop
from ..._wording import counted, listed, spelt

_MOST_SHOWN = 4
_MOST_CHANGES_SHOWN = 12
_DOUBLE_DIGITS = 18
"""Enough to show the rounding error of a double."""
_LONGEST_EXACT_BITS = 64
_MOST_STATES_COMPARED = 60
"""Beyond this the zeros of the cleaned plant would double the time, so only its ranks are compared."""

_found: WeakKeyDictionary[Structure, list[str]] = WeakKeyDictionary()


def doubts(model: Model) -> list[str]:
    """Return a sentence for each part of the structure that rests on rounding-sized numbers in the user's data."""
    model = model.as_given
    if model.structure not in _found:
        _found[model.structure] = _doubts(model) if has_long_numbers(model.system) else []
    return list(_found[model.structure])


def warn_of_noise(model: Model) -> None:
    if found := doubts(model):
        flag = spelt("--clean", "plant.cleaned()")
        notice(
            f"The structure rests on rounding-sized numbers. {' '.join(found)} The answer is exact for the data as "
            f"given; {flag} removes the rounding errors that it recognises, and reports what it changed."
        )


def warn_of_split_poles(model: Model, loop: ClosedLoop) -> None:
    """Give a notice if rounding errors in the user's data may have split a repeated pole, which decides a shape."""
    given = model.as_given
    if loop.system.n > _MOST_STATES_COMPARED or not has_long_numbers(given.system) or not loop.F.rational:
        return
    if split := split_roots(loop.poles, loop.system):
        remedy = f"{spelt('--clean', 'plant.cleaned()')} removes the rounding errors that it recognises"
        notice(
            f"This response rests on rounding: only rounding-sized numbers keep the poles at "
            f"{line_text(notation.modes(split))} apart. The answer is exact for the data as given; "
            f"{remedy if tidied_entries(given.system) else 'give a repeated pole exactly, as fractions or text'}."
        )


def cleaned(model: Model) -> Model:
    """Remove recognisable rounding errors, with a notice of what was changed. A sampled plant is sampled anew."""
    if origin := model.origin:
        return sampled(cleaned(origin.plant), origin.period, origin.digits or ROUNDED_DIGITS)
    if model.with_delays:
        return reshaped(model, cleaned)
    system = model.with_entries(tidied_entries(model.system), QQ)
    for _ in range(system.n + system.p):
        path = faint_path(system)
        if path is None or (repaired := without_path(system, path)) is None:
            break
        system = repaired
    changes = {
        (letter, i, j): new
        for letter in "ABCD"
        for i, row in enumerate(getattr(system, letter).tolist())
        for j, new in enumerate(row)
        if new != model.entry((letter, i, j))
    }
    if not changes:
        notice("Cleaning found no rounding errors, and changed nothing.")
        return model
    count = counted(len(changes), "entry", "entries")
    notice(f"Cleaning changed {count}: {_changes_text(model, changes, _MOST_CHANGES_SHOWN)}.")
    formulas = {place: formula for place, formula in model.formulas.items() if place not in changes}
    if lost := [describe(place) for place in model.formulas if place in changes]:
        notice(f"These entries are numbers now, and no longer follow the parameters: {'; '.join(lost)}.")
    return replace(model, system=system, formulas=formulas)


def _doubts(model: Model) -> list[str]:
    """Return the sentences of `doubts`, found anew."""
    stage("Looking for rounding errors")
    found = []
    if changes := tidied_entries(model.system):
        given, tidy = _facts(model.structure), _facts(Structure(model.with_entries(changes, QQ)))
        differences = [
            f"{fact} would be {tidy[fact]}, not {given[fact]}" for fact in given if given[fact] != tidy[fact]
        ]
        if differences:
            found.append(
                f"Without the rounding errors in {counted(len(changes), 'entry', 'entries')} "
                f"({_changes_text(model, changes, _MOST_SHOWN)}), {listed(differences)}."
            )
    if not found and (path := faint_path(model.system)):
        found.append(_path_text(model, path))
    if marginal := marginal_zeros(model.structure):
        found.append(
            f"Only rounding keeps these zeros off the stability boundary: {line_text(notation.modes(marginal))}."
        )
    if model.system.n <= _MOST_STATES_COMPARED and (cancelled := nearly_cancelled_zeros(model.structure)):
        found.append(
            f"Only rounding keeps these zeros from cancelling a pole: {line_text(notation.modes(cancelled))}. "
            "If the factor is common, cancel it before it is rounded, or give the factors exactly."
        )
    return found


def _facts(structure: Structure) -> dict[str, str]:
    facts = {
        "the orders at infinity": str(list(structure.infinite_orders)),
        "the number of zeros": str(structure.v_star.dimension - structure.r_star_dimension),
    }
    if structure.system.n <= _MOST_STATES_COMPARED:
        facts["the number of unstable zeros"] = str(structure.zeros.unstable_count)
        facts["a zero at DC"] = "present" if structure.zero_at_dc else "absent"
        facts["the plant"] = "stabilizable" if structure.stabilizable else "unstabilizable"
    return facts


def _path_text(model: Model, path: FaintPath) -> str:
    through = {0: "D", 1: "CB"}.get(path.order, f"C A^{path.order - 1} B")
    return (
        f"The rank that {model.outputs[path.output]} adds through {through} is a remainder of "
        f"{decimal_text(largest(path.residual), 2)} from terms of size {decimal_text(path.scale, 2)}."
    )


def _changes_text(model: Model, changes: Mapping[Place, fmpq], most: int) -> str:
    """List the changes, those to zero and of the largest size first."""
    places = sorted(changes, key=lambda place: (bool(changes[place]), -abs(changes[place] - model.entry(place))))
    shown = [
        f"{describe(place)}: {decimal_text(model.entry(place), _DOUBLE_DIGITS)} → {_value_text(changes[place])}"
        for place in places[:most]
    ]
    if len(places) > most:
        shown.append(f"and {len(places) - most} more")
    return "; ".join(shown)


def _value_text(value: fmpq) -> str:
    if value.height_bits() < _LONGEST_EXACT_BITS:
        return notation.number(value).text
    return f"≈ {decimal_text(value, ROUNDED_DIGITS)}"
