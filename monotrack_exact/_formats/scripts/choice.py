"""Chooses the plant among the candidates.

Matrices that the script writes down come before a transfer function, and before a model that it makes from others.
A compensator, a closed loop or a sampled copy is chosen only if there is nothing else. What is passed over is named.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..._errors import InputError
from ..._wording import listed, option
from ..plants.choices import chosen, names_text
from .candidates import MOST_COMPARED, Candidate, find_candidates, listed_variables, loose_pair, why_none
from .effects import INVERSE_TRANSFORMS, LOOP_ANALYSES, RESPONSES
from .history import History, Role, lineage
from .names import Rank, names_controller, plant_rank
from .state_space import PID_FORM, period_is_set
from .toolbox import TOOLBOX
from .values import EMPTY, Array, NotFollowedError, StateSpace, Transfer, is_scalar
from .workspace import Workspace

_MOST_NAMED = 8
_JOINS = {"series", "feedback"}
_INDIRECT = TOOLBOX.keys() - {"ss", "dss", "ssdata"} | {"conv", "fliplr", "flipud"}
_INDIRECT |= {"min", "max", "floor", "ceil", "round", "sign", "mod"}


def choose_plant(workspace: Workspace, label: str | None) -> Candidate:
    """Return the candidate with this label, or else the one that the script means. Its `remarks` explain the choice."""
    if label is not None and "," in label:
        return listed_variables(label, workspace)
    found = find_candidates(workspace)
    if not found:
        raise why_none(workspace)
    if label is not None:
        return chosen(found, label)
    candidates = [x for x in found.values() if not _are_constants(x, found) and _could_be_plant(x)]
    if not candidates:
        rest = [x for x in found.values() if x.names] or [x for x in found.values() if x.has_poles]
        if "A" in workspace.variables or not rest:
            raise why_none(workspace)
        return _only_one(rest)
    candidates = _with_originals_marked(candidates)
    plant = _best(candidates, "A" in workspace.variables, workspace.history)
    _refuse_beside_loose_pair(plant, workspace)
    if problem := plant.problem:
        readable = sorted((x.label for x in candidates if not x.problem and not x.role), key=plant_rank, reverse=True)
        if not readable:
            raise problem
        raise NotFollowedError(f"{problem}. It also holds {_offer(readable)}", problem.cause, offers_choice=True)
    return replace(plant, remarks=(*plant.remarks, *_passed_over(plant, candidates, workspace.history)))


def _with_originals_marked(candidates: list[Candidate]) -> list[Candidate]:
    """A sampled model gives way only to a continuous one, of which it may be a copy."""
    plain = [x for x in candidates if not x.role]
    if not plain or not all(isinstance(x.value, Transfer) and period_is_set(x.value) for x in plain):
        return candidates
    return [replace(x, is_original=True) if x.role == Role.SAMPLED else x for x in candidates]


def _refuse_beside_loose_pair(plant: Candidate, workspace: Workspace) -> None:
    """An A and a B that lack only a C are a candidate too, unless the model comes from them or is named as a plant."""
    A = loose_pair(workspace)
    if A is None or plant.written or plant.problem or plant_rank(plant.label):
        return
    if A not in lineage(plant.origins) and plant.roots.isdisjoint(lineage([A])):
        raise InputError(
            f"it holds the model {plant.place}, and the matrices A and B of line {A.line} with no C. Add a C with "
            f"a row for each output that is to track, or choose the model, as in {option('variable', plant.label)}"
        )


def _best(candidates: list[Candidate], sets_matrices: bool, history: History) -> Candidate:
    """Return the likeliest plant: written matrices, else a model made otherwise, else the least doubtful one."""
    made = [x for x in candidates if not x.written]
    rivals = [x for x in made if not x.role or (plant_rank(x.label) == Rank.PLANT and not x.problem)]
    written = _without_compensators([x for x in candidates if x.written], rivals, history)
    if free := [x for x in written if not _is_derived(x)]:
        return _whole(free, rivals) or _among_written(free, [x for x in rivals if x.from_ss or plant_rank(x.label)])
    sources = {origin for x in rivals for origin in x.origins}
    if readable := [x for x in written[:MOST_COMPARED] if not x.problem and sources.isdisjoint(lineage(x.origins))]:
        return _among_written(readable, [])
    if rivals:
        return _by_name(rivals, history)
    if written:
        return _among_written(written, [])
    least = min(x.role for x in candidates)
    rest = [x for x in candidates if x.role == least]
    if least == Role.CONTROLLER and (sets_matrices or len(rest) > 1 or rest[0].problem):
        offer = _offer([x.label for x in rest if not x.problem] or [rest[0].label])
        problem = next((f" ({x.problem})" for x in reversed(rest) if x.problem), "")
        raise InputError(f"it holds only what looks like a compensator, or is made from one: {offer}{problem}")
    return _by_name(rest, history)


def _without_compensators(written: list[Candidate], rivals: list[Candidate], history: History) -> list[Candidate]:
    """An `ss` object gives way to a transfer function if their names say so, and its matrices go with it."""

    def gives_way(model: Candidate, rival: Candidate) -> bool:
        rank = Rank.NONE if rival.problem else plant_rank(rival.label)
        if names_controller(model.label, plainly=not rank):
            return True
        if rank < Rank.CUSTOMARY or plant_rank(model.label):
            return False
        both = {*model.origins, *rival.origins}
        joints = (x for x in history.origins if both.issubset(x.parents.values()))
        return any("*" in x.right or x.called & _JOINS for x in joints)

    best = sorted(rivals, key=lambda x: -plant_rank(x.label))[:3]
    beaten = [x for x in written[-MOST_COMPARED:] if not x.names and any(gives_way(x, rival) for rival in best)]
    return [x for x in written if not any(x.has_matrices_of(other.properties) for other in beaten)]


def _whole(written: list[Candidate], rivals: list[Candidate]) -> Candidate | None:
    """A model that connects all the `ss` objects is the plant if it is named so. Beside one object, only `plant` is."""
    parts = [x for x in written if not x.names]
    least_rank = Rank.GENERIC if len(parts) > 1 else Rank.PLANT
    named = [x for x in rivals if not x.problem and not x.role and plant_rank(x.label) >= least_rank]
    wholes = [
        x
        for x in named[:MOST_COMPARED]
        if isinstance(x.value, StateSpace)
        and lineage(x.origins).issuperset(part.origins[0] for part in parts)
        and all(part.roots != x.roots for part in parts)
    ]
    return wholes[0] if parts and len(wholes) == 1 else None


def _is_derived(candidate: Candidate) -> bool:
    """Whether it is a closed loop or a sampled copy, which says nothing against the plant that it was made from.

    A script that overwrites A or B themselves may mean the new plant. One that overwrites C alone names a controller.
    """
    if candidate.label == "A" and candidate.unknowns.keys() != {"c"}:
        return False
    only_named = not candidate.problem and names_controller(candidate.label) and not candidate.names
    return bool(candidate.role) and not only_named


def _among_written(written: list[Candidate], rivals: list[Candidate]) -> Candidate:
    """An object wins over the matrices that it was made from. Other A, B and C compete with it if they differ."""
    objects = sorted((x for x in written if not x.names), key=lambda x: x.line)
    loose = next((x for x in written if x.label == "A" and x.names), None)
    if not objects:
        group = loose or _only_one(written)
        for rival in (x for x in rivals[:MOST_COMPARED] if isinstance(x.value, StateSpace) and x.roots != group.roots):
            if group.origins[0] in lineage(rival.origins):  # as in sys = 2*ss(A, B, C, D)
                return rival
            if rival.from_ss and rival.origins[0] not in lineage(group.origins) and not group.problem:
                return _only_one([group, rival])
        return group
    distinct: list[Candidate] = []
    for candidate in objects:
        if len(distinct) > MOST_COMPARED or all(candidate.properties != other.properties for other in distinct):
            distinct.append(candidate)
    # Beside an ss object, scalars A, B and C are more likely an area, a friction and a capacitance.
    if loose and not is_scalar(loose.properties["a"]) and not any(_stands_for(x, loose) for x in distinct):
        distinct.append(loose)
    first, *others = distinct
    direct = not first.problem and not _is_indirect(first)
    if all(x.problem for x in distinct) or not others:
        return first
    if not first.problem and all((x.problem or (direct and _is_indirect(x))) and x is not loose for x in others):
        return first
    return _only_one(distinct)


def _stands_for(model: Candidate, loose: Candidate) -> bool:
    made_from_it = not model.problem and loose.origins[0] in lineage(model.origins)
    return made_from_it or loose.has_matrices_of(model.properties)


def _is_indirect(model: Candidate) -> bool:
    """Whether its matrices come from polynomials or from other models, as those of a compensator often do."""
    return any(origin.called & _INDIRECT for origin in lineage(model.origins))


def _by_name(models: Sequence[Candidate], history: History) -> Candidate:
    """Of the copies of one model, an `ss` object is taken, since the script's gains may refer to its states.

    Where names do not decide, a model that is made from all the others does, unless it is used as a loop gain or
    as the transform of a signal.
    """
    copies: dict[object, list[Candidate]] = {}
    for model in models:
        copies.setdefault(model.roots, []).append(model)
    ranked = []
    for same in copies.values():
        preferred = min(same, key=lambda x: (bool(x.problem), not isinstance(x.value, StateSpace), x.line))
        ranked.append((max(plant_rank(x.label) for x in same), preferred))
    best = max(rank for rank, _ in ranked)
    equals = [model for rank, model in ranked if rank == best]
    last = max(equals[:MOST_COMPARED], key=lambda x: len(lineage(x.origins)))
    parts = {origin.roots for origin in lineage(last.origins)}
    uses = list(history.descendants(last.origins))
    called = {name for use in uses for name in use.called}
    in_loop = called & LOOP_ANALYSES or any(use.role > Role.SAMPLED for use in uses)
    may_be_signal = called & INVERSE_TRANSFORMS and not called & RESPONSES
    if len(equals) > 1 and (in_loop or may_be_signal or not all(x.roots in parts for x in equals)):
        return _only_one(equals)
    return last


def _only_one(candidates: list[Candidate]) -> Candidate:
    """Return the only candidate, or ask the user to choose. The first is suggested, so readable ones go first."""
    distinct = sorted(candidates, key=lambda candidate: (bool(candidate.problem), candidate.line))
    try:
        return chosen({candidate.label: candidate for candidate in distinct}, None)
    except InputError as error:
        problem = next(filter(None, (candidate.problem for candidate in distinct)), None)
        lines = listed(f"{candidate.label} on line {candidate.line}" for candidate in distinct[:5])
        if problem:
            raise NotFollowedError(f"{error} ({problem})", problem.cause, offers_choice=True) from None
        raise InputError(f"{error} (it sets {lines})") from None


def _passed_over(plant: Candidate, candidates: list[Candidate], history: History) -> list[str]:
    """Return the remark that names the other models which the user may have meant, if there are any."""
    sources, later = lineage(plant.origins), set(history.descendants(plant.origins[:1]))

    def is_rival(other: Candidate) -> bool:
        if other.label == plant.label or other.roots == plant.roots or PID_FORM in other.properties:
            return False
        if other.properties == plant.properties and not isinstance(other.value, Transfer):
            return False
        if other.names and not plant.written and sources.issuperset(other.origins):
            return not any(not x.names and x.roots == other.roots for x in candidates)
        if other.names:
            differs = not other.has_matrices_of(plant.properties)
            if differs and other.label == "A" and plant.written and not plant.names and other.origins[0] in sources:
                return _sizes_fit(other)
            return differs and (bool(plant.names) or not plant.written or _is_derived(other) or bool(plant.role))
        if plant.written and isinstance(other.value, Transfer) and names_controller(other.label):
            return False
        if other.problem and not other.role and other.origins[0] in later:
            return False  # it has a notice of its own
        return not sources.issuperset(other.origins) or not plant.written

    rivals = sorted(filter(is_rival, candidates), key=lambda x: (not x.names, -x.line))
    others = sorted(
        {x.roots: x for x in rivals}.values(), key=lambda x: (bool(x.problem), x.role, -plant_rank(x.label), x.line)
    )
    if not others:
        return []
    names = list(dict.fromkeys("C" if x.label == "A" and x.unknowns.keys() == {"c"} else x.label for x in others))
    made = f"{names_text(names, _MOST_NAMED)}, which cannot be followed" if others[0].problem else _offer(names)
    return [f"The plant is {plant.label}. The script also makes {made}."]


def _sizes_fit(loose: Candidate) -> bool:
    A, B, C = (loose.properties[key] for key in "abc")
    if not (isinstance(A, Array) and isinstance(B, Array) and isinstance(C, Array)):
        return True
    return A.ncols == len(A.rows) == len(B.rows) == C.ncols


def _offer(names: list[str]) -> str:
    which = "it" if len(names) == 1 else "the first"
    return f"{names_text(names, _MOST_NAMED)}; {option('variable', names[0])} chooses {which}"


def _could_be_plant(candidate: Candidate) -> bool:
    if isinstance(candidate.value, StateSpace):
        return candidate.properties["a"] != EMPTY
    return not isinstance(candidate.value, Transfer) or candidate.value.could_be_plant


def _are_constants(group: Candidate, found: Mapping[str, Candidate]) -> bool:
    """A scalar or a row a is, with b and c; so are A, B and C if they are coefficients of a transfer function."""
    if "a" not in group.names or not isinstance(A := group.properties["a"], Array) or len(A.rows) != 1:
        return False
    models = [x for x in found.values() if isinstance(x.value, Transfer) and not x.role][:MOST_COMPARED]
    used = (origin for origin in lineage(x.origins[0] for x in models) if group.origins[0] in origin.parents.values())
    return group.names["a"].rpartition(".")[2].islower() or any(not x.called & {"ss", "ss2tf"} for x in used)
