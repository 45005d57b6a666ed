"""Holds the plant that was chosen against what the script does with it, and says where the two may disagree."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from ..._wording import option, spelt
from .candidates import Candidate, views_of
from .effects import ANALYSES, CLOSES_LOOP, CONVERSIONS, DESIGNERS, MAKERS, SAMPLERS
from .history import Provenance, Role, lineage
from .names import plant_rank
from .state_space import DELAYS, has_delay, is_descriptor, is_sampled_with_delay
from .syntax import calls_of, names_in
from .values import Array, StateSpace, Unknown, Value, is_scalar, is_zero
from .workspace import Workspace

_DELAY_PROPERTY = re.compile(r"(?i)['\"]?(?:input|output|io|internal)delay\w*['\"]?")
_APPROXIMATIONS = frozenset({"pade", "thiran"})
_MAKE_DELAYS = _APPROXIMATIONS | {"delayss", "setDelayModel"}
_KEEP_DELAYS = _APPROXIMATIONS | SAMPLERS | {"absorbDelay", "delay2z"}
_DIVISOR = r"(?:\\|inv \( \w+ \) \*)"
_DIVIDED = re.compile(rf"{_DIVISOR} \( [\w.]+ \* .{{1,40}} \+ [Bb]\w* [*)]")
_SAMPLE = r"\* \w+ \( (?:: , )?([^(),]{1,30}) \)"
_SOLVER = re.compile(r"ode\d+[a-z]*|dde(?:23|sd|nsd)")
_ROLES = {Role.CLOSED_LOOP: "a closed loop", Role.CONTROLLER: "a compensator or a filter"}
_MOST_REPORTED = 3


def with_feedthrough_settled(plant: Candidate, workspace: Workspace) -> Candidate:
    """Leave out a loose D that the script uses as something else, and never as the feedthrough."""
    D, origins = plant.properties.get("d"), dict(zip(plant.names, plant.origins, strict=False))
    if not isinstance(D, Array) or "d" not in origins or is_zero(D):
        return plant
    a, b, c, d = (re.escape(plant.names[key]) for key in "abcd")
    later = [(x, x.text) for x in workspace.history.origins if origins["c"] in x.parents.values()]
    as_feedthrough = re.compile(
        rf"{c} , {d} [,)]|{c} \* .{{1,80}} \+ {d} \* |{c} \* .{{1,80}} \+ {d}$|[;[] {c} , {d} ]"
    )
    if any(origins["d"] in x.parents.values() and as_feedthrough.search(text) for x, text in later):
        return plant
    without = re.compile(
        rf"\b(?:ss|ss2tf|ss2zp|d?step|d?lsim|c2dm) \( {a} , {b} , {c} (?:\)|, (?:0|\[ ]) [,)]|, zeros)"
    )
    if origins["d"] in lineage([origins["a"], origins["b"]]):
        why = f"is used to build {plant.names['a']} or {plant.names['b']}"
    elif line := next((x.line for x, text in later if x.line >= origins["d"].line and without.search(text)), None):
        why = f"is left out of the model on line {line}"
    elif line := _disturbance_line(plant, workspace):
        why = f"drives the state on line {line}"
    elif D.size == 1 and (sign := _sign_of_constant(origins["d"], plant, workspace)):
        others = option("variable", ",".join(plant.names[key] for key in "abc"))
        remark = f"{plant.names['d']} is read as the feedthrough, though {sign}. "
        remark += f"If the plant has none, give {others}."
        return replace(plant, remarks=(*plant.remarks, remark))
    else:
        return plant
    remark = (
        f"{plant.names['d']} {why}, and is never used as the feedthrough, which is taken as 0. "
        f"If it is the feedthrough, give {option('variable', ','.join(plant.names[key] for key in 'abcd'))}."
    )
    return replace(plant, properties={**plant.properties, "d": Array((), 0)}, remarks=(*plant.remarks, remark))


def with_mass_matrix_settled(plant: Candidate) -> Candidate:
    """Leave out a loose E that has gone into A or B already, and announce one that is read as the mass matrix."""
    origins = dict(zip(plant.names, plant.origins, strict=False))
    if "e" not in origins or "e" not in plant.properties or not is_descriptor(StateSpace(plant.properties)):
        return plant
    E = plant.names["e"]
    if origins["e"] in lineage([origins["a"], origins["b"]]):
        plant = replace(plant, properties={key: value for key, value in plant.properties.items() if key != "e"})
        remark = f"{E} is used to build {plant.names['a']} or {plant.names['b']}, so it is not divided out again."
    else:
        others = option("variable", ",".join(plant.names[key] for key in "abcd" if key in plant.names))
        remark = f"{E} is read as the mass matrix of a descriptor model, E x' = A x + B u. If it is not, give {others}."
    return replace(plant, remarks=(*plant.remarks, remark))


def _disturbance_line(plant: Candidate, workspace: Workspace) -> int | None:
    """Where D is a term beside A, as in A x + B u + D w."""
    A, _, C, D, *_ = plant.origins
    a, d = (re.escape(plant.names[key]) for key in "ad")
    uses = (x for x in workspace.history.origins if {A, D} <= (used := set(x.parents.values())) and C not in used)
    return next((x.line for x in uses if re.search(rf"(?<![\w.]){a} \* .{{1,120}} [-+] {d} \* ", x.text)), None)


def _sign_of_constant(D: Provenance, plant: Candidate, workspace: Workspace) -> str | None:
    """Why a scalar D may be a constant or a gain: it is used without A, B or C, or is set ahead of all three."""
    others, history = set(plant.origins[:3]), workspace.history.origins
    for origin in history:
        if origin.name and D in origin.parents.values() and others.isdisjoint(origin.parents.values()):
            return f"line {origin.line} uses it too"
    if all(name in workspace.variables and is_scalar(workspace.variables[name].value) for name in "PI"):
        return "it stands beside the P and I of a PID controller"
    ahead = next((x for x in history if x is D or x in others), None) is D
    return f"line {D.line} sets it ahead of the matrices" if ahead and not is_scalar(plant.properties["a"]) else None


def _doubled_as_constants(plant: Candidate) -> Iterator[str]:
    """A damping C or a friction B that built A and was never replaced, or a controllability matrix named C."""
    origins = dict(zip(plant.names, plant.origins, strict=False))
    if "a" not in origins:
        return
    C = origins["c"]
    if {origins["a"], origins["b"]} <= set(C.parents.values()):
        made = f"{plant.names['a']} and {plant.names['b']}"
        yield f"{plant.names['c']} is read as the output matrix, though line {C.line} builds it from {made}."
    for key, role in (("b", "input"), ("c", "output")):
        value = plant.properties[key]
        if isinstance(value, Array) and len(value.rows) == value.ncols and origins[key] in lineage([origins["a"]]):
            yield f"{plant.names[key]} is read as the {role} matrix, though it is used to build {plant.names['a']}."


def unknown_descriptor(plant: Candidate, workspace: Workspace) -> Provenance | None:
    """An E beside A whose value is not known, unless it holds eigenvalues or their like."""
    name = plant.names.get("a", "")
    name = name[: name.rfind(".") + 1] + name.rpartition(".")[2].replace("A", "E", 1)
    origin = workspace.history.of(name) if "A" in plant.names.get("a", "") and "e" not in plant.properties else None
    if origin and origin.name == name and isinstance(origin.value, Unknown) and not origin.is_model:
        figures = lineage([origin]) & set(plant.origins) or origin.called & (ANALYSES | DESIGNERS)
        return None if figures else origin
    return None


def other_doubts(plant: Candidate, workspace: Workspace, was_chosen: bool, discrete: bool) -> Iterator[str]:
    """Yield the notices about the plant. If it `was_chosen` by name, none says what else might have been meant."""
    sources = lineage(plant.origins)
    made_from = [origin for origin in workspace.history.origins if origin in sources]
    yield from (note for origin in made_from for note in origin.notes)
    if "d" not in plant.properties and plant.names.keys() >= {"a"} and workspace.unseen:
        yield f"D is taken as 0, though line {workspace.unseen.line} may set it."
    if E := unknown_descriptor(plant, workspace):
        yield f"{E.name} is left out, since it depends on {E.value}. If it multiplies x', this is a descriptor model."
    if workspace.error_line:
        yield f"With these values the script stops with an error on line {workspace.error_line}."
    if any("tf2ss" in x.called for x in made_from) and any("pkg" in x.called for x in workspace.history.origins):
        yield "The states are those of MATLAB's tf2ss. Octave's tf2ss gives others."
    for origin in (x for x in plant.origins if x.repeated and x.name not in x.parents):
        yield f"Line {origin.line} is in a loop, and the plant is the one from the last time round."
    yield from list(_missing_delays(plant, workspace, made_from))[:_MOST_REPORTED]
    for line, value in views_of(plant, workspace):
        if isinstance(value, StateSpace) and is_descriptor(value) and _lacks_mass_matrix(plant, value):
            yield f"The model of line {line} is a descriptor model, whose E the plant that is read does not have."
    if plant.names.keys() >= {"a"}:
        yield from _equation_doubts(plant, workspace)
    yield from _solver_doubts(plant, workspace)
    if was_chosen:
        return
    if not plant.role:
        yield from _doubled_as_constants(plant)
    if plant.role in _ROLES:
        line = next(origin.line for origin in made_from if origin.role == plant.role)
        yield f"The plant is {plant.label}, though by line {line} it looks like {_ROLES[plant.role]}."
    elif closing := _feedback_line(plant):
        line = closing
        yield f"The plant is {plant.label}, though by line {line} it looks like {_ROLES[Role.CLOSED_LOOP]}."
    sampling = next((x.line for x in workspace.history.origins if x.called & SAMPLERS), None)
    if sampling and not discrete and not any(x.called & SAMPLERS for x in made_from):
        sample = spelt(option("sample"), ".sampled(period)")
        yield f"The plant is continuous, not the discrete one of the c2d on line {sampling}; {sample} samples it."
    yield from list(_unfollowed_models(plant, workspace))[:_MOST_REPORTED]


def _lacks_mass_matrix(plant: Candidate, descriptor: StateSpace) -> bool:
    """Whether the plant has the A of a descriptor model as it stands, with no E."""
    return "e" not in plant.properties and plant.has_matrices_of(descriptor.properties, "a")


def _missing_delays(plant: Candidate, workspace: Workspace, made_from: list[Provenance]) -> Iterator[str]:
    """The general rule: each statement that brings in a dead time is reported, unless the plant has that dead time."""
    kept = _statements_of_own_delays(plant, workspace, made_from)
    delayed = {origin for held, origin in workspace.models + workspace.possible if has_delay(held.value)}
    delayed |= {origin for origin in workspace.history.origins if has_delay(origin.value)}
    inherited: set[Provenance] = set()
    for origin in workspace.history.origins:
        has_inherited = not inherited.isdisjoint(origin.parents.values())
        if origin.value is not None and not isinstance(origin.value, Unknown | Array):  # it is followed
            brings = origin in delayed and (not has_inherited or _mentions_delay(origin))
        else:
            brings = _mentions_delay(origin) or (origin in delayed and not has_inherited)
        if has_inherited and origin.called & _APPROXIMATIONS:
            brings = False
        if brings or has_inherited:
            inherited.add(origin)
        if brings and id(origin.right) not in kept:
            yield f"Line {origin.line} has a time delay, which the plant that is read does not have."


def _statements_of_own_delays(plant: Candidate, workspace: Workspace, made_from: list[Provenance]) -> set[int]:
    """Return the identities of the statements whose dead time the plant has, as such or as states."""
    model = StateSpace(plant.properties)
    if has_delay(model) or is_sampled_with_delay(model):
        # Loose matrices take their delays from an `ss` object that holds them.
        holders = [origin for held, origin in workspace.models if _has_delays_of(plant, held.value)]
        return {id(origin.right) for origin in lineage([*made_from, *holders])}
    for origin in made_from:
        is_given_delay = _mentions_delay(origin) or any(has_delay(x.value) for x in origin.parents.values())
        if is_given_delay and origin.called & _KEEP_DELAYS:
            return {id(origin.right) for origin in made_from}
    return set()


def _has_delays_of(plant: Candidate, model: Value) -> bool:
    return (
        bool(plant.names) and isinstance(model, StateSpace) and plant.has_matrices_of(model.properties, ("a", *DELAYS))
    )


def _mentions_delay(origin: Provenance) -> bool:
    """Whether the statement sets a delay, approximates one, or takes the exponential of a model or of s."""
    right = origin.right
    named = [token for before, token in pairwise(["", *right]) if before != "."]
    if origin.called & _MAKE_DELAYS or any(map(_DELAY_PROPERTY.fullmatch, [*origin.left[1:], *named])):
        return True
    for call in calls_of(right, origin.called & {"exp"}):
        used = {name: origin.parents.get(name) for name in names_in(call)}
        has_symbol_s = "s" in used and used["s"] is None  # what `syms` declares has no history
        if has_symbol_s or "tf" in used or any(parent and parent.is_model for parent in used.values()):
            return True
    return False


def _equation_doubts(plant: Candidate, workspace: Workspace) -> Iterator[str]:
    """The script's own state equation may have a mass matrix, or a term from an earlier sample."""
    a, b = (re.escape(plant.names[key]) for key in "ab")
    history, A, B = workspace.history.origins, *plant.origins[:2]
    divides_b = any(B in x.parents.values() and re.search(rf"{_DIVISOR} {b}\b", x.text) for x in history)
    for origin in (x for x in history if A in x.parents.values()):
        text = origin.text
        if _DIVIDED.search(text) or (divides_b and re.search(rf"{_DIVISOR} {a}(?![\w.]| [*/])", text)):
            yield f"Line {origin.line} divides A x + B u by an E, as in a descriptor model. That is left out."
        if origin.in_loop and (now := re.search(rf"(?<![\w.]){a} {_SAMPLE}", text)):
            times = re.findall(rf"(?:^|\+ )[AB][\w.]* {_SAMPLE}", text)
            if any(" - " in time and time != now[1] for time in times):
                yield f"Line {origin.line} simulates the plant with a time delay, which is left out."


def _solver_doubts(plant: Candidate, workspace: Workspace) -> Iterator[str]:
    """A solver of differential equations may be given a mass matrix or a delay along with the plant."""
    history = workspace.history
    solvers = [x for x in history.descendants(plant.origins[:1]) if any(map(_SOLVER.fullmatch, x.called))]
    for origin in solvers[:_MOST_REPORTED]:
        if any(name.startswith("dde") for name in origin.called):
            yield f"Line {origin.line} simulates the plant with a time delay, which is left out."
        elif any("'mass'" in x.text.lower() for x in lineage([origin]) if "odeset" in x.called):
            yield f"Line {origin.line} simulates the plant with a mass matrix, as a descriptor model. That is left out."


def _unfollowed_models(plant: Candidate, workspace: Workspace) -> Iterator[str]:
    """The general rule: a statement that makes a model out of the plant is reported, unless that model is offered."""
    history, told = workspace.history, set[object]()
    copies = [x for x in history.origins if x.roots == plant.roots]
    for origin in history.descendants([*plant.origins[:1], *copies, *lineage(plant.origins[:1]) & plant.roots]):
        if origin in plant.origins or origin.roots == plant.roots:
            continue
        if origin.name:
            last = history.of(origin.name)
            is_lost = origin.is_model and not (last and last.is_model)
            makes = is_lost or (isinstance(origin.value, Unknown) and origin.may_be_model)
        else:
            models = "|".join(["ss", *(name for name, x in origin.parents.items() if x.is_model)])
            model = rf"(?<![\w.])(?:{models})(?![\w.])"
            in_arithmetic = re.search(rf"[-+*/] {model}|{model}(?: \([^()]*+\))? [-+*/]", origin.text)
            in_blocks = "blkdiag" in origin.called and origin.has_model_parent
            makes = bool(in_arithmetic or in_blocks or origin.called & MAKERS - CONVERSIONS - CLOSES_LOOP)
        joins = origin.called & {"tf", "zpk"} and (origin.role or "*" in origin.right or "series" in origin.called)
        if joins and not origin.name and plant.written and not plant.names and not plant_rank(plant.label):
            yield f"The plant is {plant.label}, not the transfer function that line {origin.line} connects it with."
        elif not told.isdisjoint([id(origin.right), *origin.parents.values()]):
            told.add(origin)
        elif makes and origin.role <= plant.role:
            told |= {origin, id(origin.right)}
            fate = "is not followed"
            if isinstance(origin.value, Unknown):
                fate += f": {origin.value.reason}"
            elif origin.name:
                fate = "the script later overwrites or clears it"
            yield f"Line {origin.line} makes {origin.name or 'a model'} out of the plant {plant.label}, and {fate}."


def _feedback_line(plant: Candidate) -> int | None:
    """Where A is built from a product with the plant's own B or C, whatever they are called."""
    first = plant.origins[0]
    if plant.names:
        starts, B, C = [first], plant.origins[1], plant.origins[2]
        statements = [(x, x.text) for x in lineage(starts)]
    elif plant.written and (call := re.fullmatch(r"\w+ \( ([^,]+) , ([\w.]+) , ([\w.]+) [,)].*", first.text)):
        starts = [origin for name, origin in first.parents.items() if name in call[1].split()]
        statements = [(first, call[1]), *((x, x.text) for x in lineage(starts))]
        B, C = (first.parents.get(name, first) for name in call.groups()[1:])
    else:
        return None
    lines = [
        origin.line
        for origin, text in statements
        for name, parent in origin.parents.items()
        if (parent is B and f" {name} * " in f" {text} ") or (parent is C and f" * {name} " in f" {text} ")
        if isinstance(parent.value, Array) and len(parent.value.rows) != parent.value.ncols
    ]
    return min(lines, default=None)
