"""Holds the plant that was chosen against what the script does with it, and says where the two may disagree."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from ..._wording import option, spelt
from .candidates import Candidate, views_of
from .effects import ANALYSES, CLOSES_LOOP, CONVERSIONS, DESIGNERS, MAKERS, SAMPLERS
from .history import Provenance, Role, lineage
from .names import plant_rank
from .state_space import has_delay, is_descriptor
from .values import Array, Remedy, StateSpace, Unknown, is_scalar, is_zero
from .workspace import Workspace

_DELAY = re.compile(r"(?i)\b(?:input|output|io|internal)delay")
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
    for line, value in views_of(plant, workspace):
        if has_delay(value):
            yield f"The model of line {line} has a time delay, which the plant that is read does not have."
        elif isinstance(value, StateSpace) and is_descriptor(value):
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
    """The general rule: a statement that is not followed, and makes a model out of the plant, is reported."""
    history, told = workspace.history, set[object]()
    copies = [x for x in history.origins if x.roots == plant.roots]
    for origin in history.descendants([*plant.origins[:1], *copies, *lineage(plant.origins[:1]) & plant.roots]):
        if origin in plant.origins or origin.roots == plant.roots:
            continue
        delayed = bool(origin.called & {"exp", "pade"} and origin.has_model_parent) or bool(_DELAY.search(origin.text))
        if origin.name:
            makes = isinstance(origin.value, Unknown) and origin.may_be_model
        else:
            models = "|".join(["ss", *(name for name, x in origin.parents.items() if x.is_model)])
            scaled = re.search(rf"[*/] (?:{models})(?![\w.])|(?<![\w.])(?:{models})(?: \([^()]*+\))? [*/]", origin.text)
            makes = bool(scaled or origin.called & MAKERS - CONVERSIONS - CLOSES_LOOP) or delayed
        joins = origin.called & {"tf", "zpk"} and (origin.role or "*" in origin.right or "series" in origin.called)
        if (
            joins
            and not origin.name
            and plant.written
            and not plant.names
            and not plant_rank(plant.label)
            and not delayed
        ):
            yield f"The plant is {plant.label}, not the transfer function that line {origin.line} connects it with."
        elif not told.isdisjoint([id(origin.right), *origin.parents.values()]):
            told.add(origin)
        elif makes and (delayed or origin.role <= plant.role):
            told |= {origin, id(origin.right)}
            reason = f": {origin.value.reason}" if isinstance(origin.value, Unknown) else ""
            if delayed and not (isinstance(origin.value, Unknown) and origin.value.remedy is Remedy.STATED):
                reason += " (it has a time delay)"
            made = origin.name or "a model"
            yield f"Line {origin.line} makes {made} out of the plant {plant.label}, and is not followed{reason}."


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
