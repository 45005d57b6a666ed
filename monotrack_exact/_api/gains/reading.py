"""Fits a user's gain to a plant: a Design, a file, or a matrix."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from flint import fmpq

from ..._algebra.functions.radicals import NamedRoots
from ..._algebra.linear.matrix import Matrix, hstack
from ..._algebra.linear.rational import QQ
from ..._algebra.named_roots.product_form import ProductForm, RealMatrix
from ..._algebra.numbers.decimals import quantity_text
from ..._errors import InputError, Undecided, located, notice
from ..._formats.compensators import GivenCompensator
from ..._formats.designs.sampled_plant import with_origin
from ..._formats.gain_files import read_gain_file
from ..._formats.gains import GivenGain
from ..._formats.plant_files import read_plant
from ..._formats.plants.mapping import saved_model
from ..._formats.storage.files import read_bytes
from ..._formats.storage.json_text import parse_json
from ..._formats.values.algebraic import with_roots_named
from ..._formats.values.arrays import EntryTable, read_table
from ..._formats.values.symbols import has_assumptions, sympy_symbols
from ..._plant.model import Model
from ..._verification.loop.controller import LinearController
from ..._verification.loop.gains import notice_rounding, solvable_gain
from ..._verification.verdicts.symbolic_gain import SymbolicGain
from ..._wording import counted, listed, option, quoted, spelt
from ..results.compensator import given_compensator
from ..results.design import Design
from ..results.displayed import Identified
from ..results.plant import model_of
from .entries import as_product_form, exact_matrices, gain_in_parameters, rounded_matrix, symbolic_gain, symbols_of

_DOUBLE_DIGITS = 15


def _not_state_feedback(finding: str) -> InputError:
    """Return the error for a controller with states, where only a gain has a meaning."""
    return InputError(
        f"{finding} Global monotonicity is about state feedback, u = F x + G r, from every initial state. For this "
        f"loop, {spelt('monotrack response', 'response()')} proves the shape of a step, given the same plant and "
        "controller."
    )


def one_gain(F: Any, K: Any) -> tuple[Any, str]:
    """Return the gain that is given, and its letter."""
    if (F is None) == (K is None):
        raise InputError("give one gain: F for u = F x, or K for u = -K x")
    return (K, "K") if F is None else (F, "F")


class StatedGain(NamedTuple):
    """A gain as `verify` judges it, given under `letter`. `left_out` says what else was given, and is not judged.

    A gain with symbols has the plant's parameters at their nominal values in F, and as symbols in `in_parameters`.
    Its G is judged only against a claim, and then `whole` is [F G].
    """

    letter: str
    F: RealMatrix | SymbolicGain
    G: RealMatrix | None = None
    in_parameters: SymbolicGain | None = None
    left_out: tuple[str, ...] = ()
    whole: SymbolicGain | None = None


def read_stated_gain(value: Any, letter: str, model: Model, G: Any = None, *, has_claim: bool = False) -> StatedGain:
    """Return F exactly, with any G that comes with it. A `G` that is given apart takes the place of that one."""
    roots = NamedRoots(model.nominal)
    try:
        given, designed = _given(value, letter, model, roots)
        gain, letter = given.feedback, given.letter
        if isinstance(gain, EntryTable) and symbols_of(gain, roots):
            in_parameters = gain_in_parameters(gain, letter, model, roots)
            stated = StatedGain(
                letter, symbolic_gain(gain, letter, roots), None, in_parameters, _unused_assumptions(value)
            )
            if G is None and given.feedforward is None:
                return stated
            if not has_claim:
                return _without_G(stated)
            own = _feedforward(given.feedforward, designed, model) if G is None else _read_G(G, model, roots)
            return _with_symbolic_feedforward(stated, gain, own, roots)
        F = gain if isinstance(gain, ProductForm) else exact_matrices({letter: gain}, roots)[0]
    except Undecided as error:
        raise Undecided(f"{error} Give {letter} in decimals to learn how near it is to an exact design.") from None
    stated = StatedGain(letter, -F if letter == "K" else F)
    if G is not None:
        return _with_feedforward(stated, gain, _read_G(G, model, roots), roots)
    try:
        return _with_feedforward(stated, gain, _feedforward(given.feedforward, designed, model), roots)
    except (InputError, Undecided) as error:
        return stated._replace(left_out=(f"G is not checked: {str(error).rstrip('.')}.",))


def _with_feedforward(
    stated: StatedGain, feedback: EntryTable | ProductForm, G: EntryTable | ProductForm | None, roots: NamedRoots
) -> StatedGain:
    if not isinstance(G, EntryTable):
        return stated._replace(G=G)
    if symbols := symbols_of(G, roots):
        raise InputError(f"G has the symbol {quoted(symbols[0])}, and F has none")
    if isinstance(feedback, ProductForm):
        return stated._replace(G=exact_matrices({"G": G}, roots)[0])
    F, exact = exact_matrices({stated.letter: feedback, "G": G}, roots)  # in one number field
    return stated._replace(F=-F if stated.letter == "K" else F, G=exact)


def _without_G(stated: StatedGain) -> StatedGain:
    remark = "G is not checked, since the gain has symbols. So this says nothing of where y settles."
    return stated._replace(left_out=(*stated.left_out, remark))


def _with_symbolic_feedforward(
    stated: StatedGain, feedback: EntryTable, G: EntryTable | ProductForm | None, roots: NamedRoots
) -> StatedGain:
    """Return the gain with [F G] over one field, unless that has named roots, among which elimination cannot pivot."""
    if not isinstance(G, EntryTable):
        return _without_G(stated)
    rows = [[*own, *other] for own, other in zip(feedback.rows, G.rows, strict=True)]
    both = symbolic_gain(EntryTable(rows, feedback.ncols + G.ncols), "[F G]", roots)
    if both.field.root:
        return _without_G(stated)
    signs = [-1 if stated.letter == "K" else 1] * feedback.ncols + [1] * G.ncols
    return stated._replace(whole=SymbolicGain(both.field, both.F @ QQ.diagonal(signs)))


def _unused_assumptions(value: Any) -> tuple[str, ...]:
    assumed = sorted(name for name, symbol in sympy_symbols(value).items() if has_assumptions(symbol))
    return (f"What SymPy assumes of {listed(assumed)} is not used.",) if assumed else ()


def _shape_of_G(model: Model) -> tuple[int, int, str]:
    return model.system.m, model.system.p, "inputs × outputs"


def plant_for_gain(model: Model, gain: Any) -> Model:
    """Return the plant, rounded as in the design or controller if that was sampled from it in the same way.

    `tune` rounds anew where an input rests exactly on its limit, and its gain is exact for that rounding alone.
    """
    if not (model.origin and model.origin.digits):
        return model
    own = _designed_for(gain)
    if own and own.origin and (own.origin.hold, own.origin.digits) == (model.origin.hold, model.origin.digits):
        return model if own.system == model.system else replace(model, system=own.system)
    return model


class WrittenGain(NamedTuple):
    """The entries of a gain that fits its plant, given under `letter`, and the `roots` that they name."""

    letter: str
    feedback: EntryTable | ProductForm
    G: EntryTable | ProductForm | None
    roots: NamedRoots

    @property
    def symbols(self) -> list[str]:
        tables = (table for table in (self.feedback, self.G) if isinstance(table, EntryTable))
        return [name for table in tables for name in symbols_of(table, self.roots)]


def read_gain(value: Any, model: Model, values: Mapping[str, fmpq], letter: str = "F") -> LinearController:
    """Return the law u = F x + G r in a form that can be solved. `values` are those of the gain's symbols."""
    roots = NamedRoots(model.nominal)
    given, designed = _given(value, letter, model, roots)
    G = _feedforward(given.feedforward, designed, model)
    return solved_gain(WrittenGain(given.letter, given.feedback, G, roots), model, values)


def read_written(value: Any, letter: str, model: Model, G: Any = None) -> WrittenGain | GivenCompensator:
    """Return a compensator, or a gain that has a column for each state and perhaps for each output's integrator.

    A `G` that is given apart takes the place of one that comes with the gain.
    """
    roots = NamedRoots(model.nominal)
    written = _as_written(value, letter, model, roots)
    if isinstance(written, GivenCompensator):
        return written
    system = model.system
    has_integrators = _has_integrators(written.feedback, model)
    given, designed = _fitted_gain(written, value, model, system.n + system.p if has_integrators else system.n)
    if G is None:
        return WrittenGain(given.letter, given.feedback, _feedforward(given.feedforward, designed, model), roots)
    return WrittenGain(given.letter, given.feedback, _read_G(G, model, roots), roots)


def _read_G(G: Any, model: Model, roots: NamedRoots) -> EntryTable | ProductForm:
    return _fitted(as_product_form(G) or read_table(with_roots_named(G, roots), "G"), "G", *_shape_of_G(model))


def _has_integrators(feedback: EntryTable | ProductForm, model: Model) -> bool:
    system = model.system
    if not isinstance(feedback, EntryTable) or feedback.oriented(system.m, system.n):
        return False
    return feedback.oriented(system.m, system.n + system.p) is not None


def check_values(symbols: Sequence[str], values: Mapping[str, fmpq]) -> None:
    """Refuse values that are not exactly those of a gain's symbols."""
    if missing := [name for name in symbols if name not in values]:
        remedy = spelt("response takes its value from --values", "substitute a number for it")
        raise InputError(f"the gain has the symbol {quoted(missing[0])}; {remedy}")
    if unknown := [name for name in values if name not in symbols]:
        raise InputError(f"{option('values')}: the gain has no symbol {quoted(unknown[0])}")


def solved_gain(written: WrittenGain, model: Model, values: Mapping[str, fmpq]) -> LinearController:
    """Return the law u = F x + G r at these values of its symbols, in a form that can be solved."""
    check_values(written.symbols, values)
    matrices = {written.letter: written.feedback, "G": written.G}
    tables = {letter: table for letter, table in matrices.items() if isinstance(table, EntryTable)}
    roots = NamedRoots({**model.nominal, **values}, roots=dict(written.roots.roots))
    try:
        exact = exact_matrices(tables, roots) if tables else []
    except Undecided:
        notice_rounding()
        exact = [rounded_matrix(table, letter, roots) for letter, table in tables.items()]
    solved: dict[str, Any] = {**matrices, **dict(zip(tables, exact, strict=True))}
    F = -solved["K"] if written.letter == "K" else solved["F"]
    return solvable_gain(model.system, F, solved["G"])


def _given(value: Any, letter: str, model: Model, roots: NamedRoots) -> tuple[GivenGain, Model | None]:
    """Return a state feedback as it was written and, if it is a design, the plant that it is for.

    A matrix is taken as `letter`. The feedback is fitted to the plant, and the feedforward not yet.
    """
    if controller_source(value) is not None:
        raise InputError("this is a controller, not a gain; margins and response take a controller")
    written = _as_written(value, letter, model, roots)
    if isinstance(written, GivenCompensator):
        raise _not_state_feedback("this is a compensator.")
    if _has_integrators(written.feedback, model):
        n, m, p = model.system.n, model.system.m, model.system.p
        shapes = f"{m}×{n + p}, but this plant needs {m}×{n}"
        raise _not_state_feedback(
            f"{written.letter} is {shapes} (inputs × states). It has the size of a gain with an integrator for each "
            "output, as lqi gives."
        )
    return _fitted_gain(written, value, model, model.system.n)


def _as_written(value: Any, letter: str, model: Model, roots: NamedRoots) -> GivenGain | GivenCompensator:
    if compensator := given_compensator(value):
        return compensator
    if isinstance(value, Design):
        F, G = (
            EntryTable(x.tolist(), x.ncols) if isinstance(x, Matrix) else x for x in (value._proof.F, value._proof.G)
        )
        return GivenGain("F", F, G)
    if (path := _path(value)) is None:
        return GivenGain(letter, as_product_form(value) or read_table(with_roots_named(value, roots), letter))
    if "symbols" in (data := _json_with(path, b"CRootOf(", b"Symbol(")) and "F" in data:  # as `formula` writes it
        with located(str(path)):
            return GivenGain("F", read_table(with_roots_named(data["F"], roots), "F"))
    plant = model.as_given
    settings = {**model.settings, **{name: plant.nominal[name] for name in plant.fixed}}
    return read_gain_file(path, model.inputs, model.states, settings)


def _fitted_gain(given: GivenGain, value: Any, model: Model, columns: int) -> tuple[GivenGain, Model | None]:
    """Return the gain with a feedback of so many columns, and the plant that its source `value` was designed for."""
    given = replace(given, feedback=_with_unread_delay_states(given.feedback, model))
    try:
        feedback = _fitted(given.feedback, given.letter, model.system.m, columns, "inputs × states")
    except InputError as error:
        if remark := given.set_aside.get(given.letter):
            raise InputError(f"{value}: {remark}, so {error}") from None
        raise
    if (designed := _designed_for(value)) and time_bases_differ(designed, model):
        remedy = "" if model.system.discrete else f" {spelt('--sample', '.sampled()')} samples a plant."
        before, now = time_base_text(designed), time_base_text(model)
        notice(f"The gain was designed {before}, and is applied as it is {now}.{remedy}")
    return replace(given, feedback=feedback), designed


def _with_unread_delay_states(feedback: EntryTable | ProductForm, model: Model) -> EntryTable | ProductForm:
    """Return a gain that was made for the plant without its dead time with a 0 for each state that holds that."""
    system, own = model.system, model.undelayed_order
    fitting = feedback.oriented(system.m, own) if isinstance(feedback, EntryTable) and own < system.n else None
    if fitting is None:
        return feedback
    notice(f"The gain reads the plant's own {counted(own, 'state')}, and none of those that hold its dead time.")
    return EntryTable([[*row, *[fmpq(0)] * (system.n - own)] for row in fitting.rows], system.n)


def controller_source(value: Any) -> Any:
    """Return a Controller as it is, the path of a saved one, or else None."""
    if isinstance(value, Identified):
        return value if hasattr(value, "measured") else None
    path = _path(value)
    data = _json_with(path, b'"controller"', b'"measured_kinds"') if path else {}
    return path if data.get("format") == "controller" or "measured_kinds" in data else None


def time_bases_differ(first: Model, second: Model) -> bool:
    return first.system.discrete != second.system.discrete or periods_differ(first.period, second.period)


def periods_differ(first: fmpq | None, second: fmpq | None) -> bool:
    """Whether both periods are stated, and differ. One that was saved as a double is known no better than that."""
    if first is None or second is None:
        return False
    return bool(abs(first - second) * 10**_DOUBLE_DIGITS > first)


def time_base_text(model: Model) -> str:
    if model.period:
        return f"at the period {quantity_text(model.period)}"
    return "in discrete time" if model.system.discrete else "in continuous time"


def _feedforward(
    G: EntryTable | ProductForm | None, designed: Model | None, model: Model
) -> EntryTable | ProductForm | None:
    """Return G with a column for each of this plant's outputs, which may be a selection of those it was made for."""
    if G is None:
        return None
    system, width = model.system, G.shape[1]
    if width > 1 and designed and designed.system.p == width and (columns := _positions(model, designed)):
        if isinstance(G, ProductForm):
            G = G @ QQ.selector(width, columns)
        else:
            G = EntryTable([[row[k] for k in columns] for row in G.rows], len(columns))
    if G.shape[0] == system.m and G.shape[1] > system.p:
        notice(f"G is {system.m}×{width}, for more outputs than this plant's {system.p}, so it is not used.")
        return None
    if designed and designed.system.p == width < system.p and (kept := _positions(designed, model)):
        names = [model.outputs[j] for j in kept]
        choice = spelt(option("outputs", ",".join(names)), f"plant.select(outputs={names})")
        raise InputError(f"the gain was designed for {width} of this plant's {system.p} outputs; use {choice}")
    return _fitted(G, "G", *_shape_of_G(model))


def _designed_for(source: Any) -> Model | None:
    """Return the plant of a design or a controller, or of a saved one."""
    if isinstance(source, Identified) and hasattr(source, "plant"):
        return model_of(source.plant)
    with suppress(InputError):
        if path := _path(source):
            if path.suffix.lower() == ".json":
                saved = _json_with(path, b'"format_version"')
                return with_origin(saved_model(saved.get("plant")), saved)
            if re.search(rb"format_version|rounding\.stable", read_bytes(path)):
                return read_plant(path)
    return None


def _positions(model: Model, whole: Model) -> list[int] | None:
    """Return where each output stands among those of `whole`. Its row of [C D] tells, as a library may rename it."""
    own, rows = (hstack(each.system.C, each.system.D).tolist() for each in (model, whole))
    return [rows.index(row) for row in own] if all(row in rows for row in own) else None


def _path(value: Any) -> Path | None:
    """Return the file that a value names, if any. A text names one if it has a suffix, unlike 1.5 and 1.e3."""
    is_named = isinstance(value, str) and re.fullmatch(r"\.(?![eE]\d)[a-zA-Z]\w*", Path(value).suffix)
    return Path(value) if is_named or isinstance(value, os.PathLike) else None


def _json_with(path: Path, *marks: bytes) -> dict[str, Any]:
    """Return the object in a JSON file that holds one of the marks. For any other file it is empty."""
    with located(str(path)):
        content = read_bytes(path) if path.suffix.lower() == ".json" else b""
        narrow = content.replace(b"\0", b"")  # PowerShell's > writes UTF-16
        data = parse_json(content) if any(mark in narrow for mark in marks) else None
    return data if isinstance(data, dict) else {}


def _fitted(
    matrix: EntryTable | ProductForm, letter: str, nrows: int, ncols: int, meaning: str
) -> EntryTable | ProductForm:
    """Return the matrix with the required shape, or name both shapes."""
    oriented = matrix.oriented(nrows, ncols) if isinstance(matrix, EntryTable) else matrix
    if oriented is None or oriented.shape != (nrows, ncols):
        shape = matrix.shape_text if isinstance(matrix, EntryTable) else "×".join(map(str, matrix.shape))
        hint = "; it looks transposed" if matrix.shape == (ncols, nrows) else ""
        raise InputError(f"{letter} is {shape}, but this plant needs {nrows}×{ncols} ({meaning}){hint}")
    return oriented
