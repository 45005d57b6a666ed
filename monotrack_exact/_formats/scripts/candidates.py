"""Finds the plants that a script leaves behind."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from ..._errors import InputError
from ..._wording import listed, option, quoted
from ..plants.choices import Group, plant_groups
from ..plants.periods import PERIOD_NAMES
from .effects import CONVERSIONS, HARMLESS
from .expressions import Evaluator
from .history import Provenance, Role, lineage, roots_of
from .state_space import CONTINUOUS, DELAYS, is_sampled_with_delay
from .values import (
    EMPTY,
    Array,
    CellArray,
    Complex,
    NotFollowedError,
    StateSpace,
    Struct,
    Transfer,
    Unknown,
    Value,
    is_scalar,
    is_zero,
    nominal,
)
from .workspace import Variable, Workspace

_DESCRIPTIONS = {"states": "statename", "inputs": "inputname", "outputs": "outputname"}
_DESCRIPTIONS |= {key: key for key in ("name", "statename", "inputname", "outputname", *DELAYS)}
_DESCRIPTIONS |= dict.fromkeys(PERIOD_NAMES, "ts")
"""The fields of a struct that describe its matrices, and the property that each one gives."""

_NEEDED = (*"abcde", "ts", *DELAYS)
MOST_COMPARED = 30
"""Bounds the searches that compare models in pairs, in a script that makes thousands."""


@dataclass(frozen=True)
class Candidate:
    """A model, or matrices that belong together. Separate matrices have `names` and `lines` of their own.

    `origins` are in the order of `names`. A model has its `value`, and is `from_ss` if `ss` first gave it that name.
    """

    label: str
    line: int
    properties: Mapping[str, Value]
    frozen: frozenset[str]
    origins: tuple[Provenance, ...]
    names: Mapping[str, str] = field(default_factory=dict)
    lines: Mapping[str, int] = field(default_factory=dict)
    value: Value | None = None
    from_ss: bool = False
    remarks: tuple[str, ...] = ()
    is_original: bool = False
    """Set on a sampled model that is no copy, since the script leaves no continuous plant."""

    @property
    def written(self) -> bool:
        """Whether the script gives its matrices, as far as can be told."""
        if isinstance(self.value, StateSpace):
            return self.value.written
        return self.value is None or (isinstance(self.value, Unknown) and self.from_ss)

    @property
    def place(self) -> str:
        """Such as "sys on line 7", or "A and B on line 2 and C on line 3"."""
        by_line: dict[str, list[str]] = {}
        for key in "abcde":
            if key in self.names and self.properties.get(key, EMPTY) != EMPTY:
                by_line.setdefault(str(self.lines[key]), []).append(self.names[key])
        if by_line:
            return listed([f"{listed(names)} on line {line}" for line, names in by_line.items()])
        name = "the model" if self.label == f"line{int(self.line)}" else self.label
        return f"{name} on line {self.line}"

    @property
    def has_poles(self) -> bool:
        return not isinstance(self.value, Transfer) or any(ratio.below for row in self.value.rows for ratio in row)

    @property
    def role(self) -> Role:
        return Role.NONE if self.is_original else max(origin.role for origin in self.origins)

    @cached_property
    def roots(self) -> frozenset[Provenance]:
        return roots_of(self.origins)

    @property
    def unknowns(self) -> dict[str, Unknown]:
        return {key: value for key in _NEEDED if isinstance(value := self.properties.get(key), Unknown)}

    @property
    def problem(self) -> NotFollowedError | None:
        """Why it cannot be read, if it cannot."""
        if not self.unknowns:
            return None
        key, cause = next(iter(self.unknowns.items()))
        name, line = self.names.get(key, self.label), self.lines.get(key, self.line)
        subject = name if line == cause.line else f"{name}, set on line {line},"
        reason = f"{subject} depends on {cause}"
        if key == "d" and self.names:  # as after [V, D] = eig(A)
            others = option("variable", ",".join(self.names[letter] for letter in "abc"))
            return NotFollowedError(f"{reason}. If the plant has no feedthrough, give {others}", cause, True)
        return NotFollowedError(reason, cause)

    def has_matrices_of(self, other: Mapping[str, Value], keys: Sequence[str] = "abc") -> bool:
        return all(_equal(self.properties.get(key), other.get(key)) for key in keys)


def find_candidates(workspace: Workspace) -> dict[str, Candidate]:
    """Return the models and the groups of matrices, by their labels.

    Models with no name count only if nothing else has poles, and a `num` and a `den` only if there is no model at all.
    """
    variables = _flattened(workspace.variables)
    objects = {name: _object(name, held, _origin(name, workspace)) for name, held in variables.items()}
    objects = {name: x for name, x in objects.items() if _is_model(x)}
    matrices = {name: held for name, held in variables.items() if isinstance(held.value, Array | Unknown)}
    matrices = {name: held for name, held in matrices.items() if name not in objects}
    for name, x in objects.items():  # a compensator C takes the place of the matrix
        if not x.from_ss and name.rpartition(".")[2][0] in "CD":
            matrices[name] = replace(variables[name], value=Unknown(x.line, f"{name} is a model, not a matrix"))
    groups = {
        name: _with_time_base(_group(name, group, variables | matrices, workspace), workspace)
        for name, group in plant_groups(matrices).items()
        if _belong_together(group, matrices)
    }
    found = groups | objects
    if not any(x.has_poles and (x.value or not is_scalar(x.properties["a"])) for x in found.values()):
        for held, origin in workspace.models:
            if not _lacks_outputs(held.value):
                label = f"line{int(held.line)}"
                found[label] = _object(label, held, origin)
    if (
        not any(x.value or not is_scalar(x.properties["a"]) for x in found.values())
        and {"num", "den"} <= matrices.keys()
    ):
        found["num,den"] = replace(listed_variables("num,den", workspace), remarks=("The plant is tf(num, den).",))
    return found


def views_of(plant: Candidate, workspace: Workspace) -> Iterator[tuple[int, StateSpace | Transfer]]:
    """Yield the models that the plant was taken from, and those that describe it in another form, with their lines."""
    sources = lineage(plant.origins)
    named = [(x.value, x) for x in workspace.history.origins]
    for value, origin in named + [(held.value, x) for held, x in workspace.models + workspace.possible]:
        if isinstance(value, StateSpace | Transfer):
            same = (
                isinstance(value, StateSpace)
                and "a" in plant.properties
                and plant.has_matrices_of(value.properties, "ab")
            )
            converted = not origin.role and origin.called <= CONVERSIONS | HARMLESS and origin.takes(plant.roots)
            if same or converted or origin in sources:
                yield origin.line, value


def _origin(name: str, workspace: Workspace) -> Provenance:
    """An argument, or what `load` sets, has no history."""
    return workspace.history.of(name) or Provenance(name, 0, [], [], frozenset(), {})


def _lacks_outputs(model: Value) -> bool:
    """As the model does that stands for the A and B of `c2d(A, B, T)`."""
    C = model.properties["c"] if isinstance(model, StateSpace) else None
    return isinstance(C, Array) and not C.rows and C.ncols > 0


def loose_pair(workspace: Workspace) -> Provenance | None:
    """Return the origin of a matrix A that has a B to fit it, which make a plant but for its outputs."""
    A, B = (workspace.variables[name].value if name in workspace.variables else None for name in "AB")
    if isinstance(A, Array) and isinstance(B, Array) and 1 < A.ncols == len(A.rows) == len(B.rows):
        return workspace.history.of("A")
    return None


def _is_model(candidate: Candidate) -> bool:
    if isinstance(candidate.value, Unknown):
        return candidate.from_ss or (candidate.origins[0].is_model and candidate.origins[0].name == candidate.label)
    return isinstance(candidate.value, StateSpace | Transfer)


def _flattened(variables: Mapping[str, Variable]) -> dict[str, Variable]:
    """Add the fields of each struct, under names such as `plant.A`."""
    fields = {
        f"{name}.{key}": replace(held, value=value, is_model=False)
        for name, held in variables.items()
        if isinstance(held.value, Struct)
        for key, value in held.value.fields.items()
    }
    return {**variables, **fields}


def _object(name: str, held: Variable, origin: Provenance) -> Candidate:
    value = held.value
    properties = value.properties if isinstance(value, StateSpace | Transfer) else dict.fromkeys("abc", value)
    return Candidate(name, held.line, properties, held.frozen, (origin,), value=value, from_ss=held.is_model)


def _group(label: str, group: Group, variables: Mapping[str, Variable], workspace: Workspace) -> Candidate:
    """Return the group as a candidate, without a D or an E that only shares its letter with a matrix of the plant."""
    position = len(group.prefix)
    cases = {group.members[letter][position].isupper() for letter in "ABC"}
    names = {
        letter.lower(): name
        for letter, name in group.members.items()
        if name[position].isupper() in cases or (letter == "D" and not is_scalar(variables[name].value))
    }
    B, C, D = (variables[names[key]].value if key in names else None for key in "bcd")
    if isinstance(B, Array) and isinstance(C, Array) and isinstance(D, Array) and not is_zero(D):
        fits = D.size == len(C.rows) * B.ncols
        if not fits and names["d"][position].isupper() not in cases:  # as after [n, d] = ss2tf(A, B, C, 0)
            del names["d"]
    other_case = isinstance(D, Unknown) and names["d"][position].isupper() not in cases
    if other_case and _origin(names["a"], workspace) in lineage([_origin(names["d"], workspace)]):  # d = eig(A)
        del names["d"]
    A, E = (variables[names[key]].value if key in names else None for key in "ae")
    if not (isinstance(A, Array) and isinstance(E, Array) and A.shape == E.shape and A.size > 1):
        names.pop("e", None)  # a disturbance's way in, Young's modulus, or the eigenvalues
    scope = group.prefix[: group.prefix.rfind(".") + 1]
    if scope:  # only in a struct is Ts sure to describe these matrices
        beside = {name[len(scope) :].lower(): name for name in variables if name.startswith(scope)}
        names |= {key: beside[word] for word, key in _DESCRIPTIONS.items() if word in beside}
    return _from_names(label, names, variables, workspace)


def listed_variables(label: str, workspace: Workspace) -> Candidate:
    """Return the matrices in "A,B2,C2", or the transfer function in "num,den"."""
    variables, names = _flattened(workspace.variables), [name.strip() for name in label.split(",")]
    if len(names) > 4:
        raise InputError(f"{option('variable')} takes one name, those of A, B, C and perhaps D, or num,den")
    for name in names:
        if name not in variables:
            raise InputError(f"the script does not set {quoted(name)}")
    group = _from_names(label, dict(zip("abcd", names, strict=False)), variables, workspace)
    if len(names) > 2:
        return group
    evaluator = Evaluator(workspace, group.line)
    value = evaluator.attempt(lambda: evaluator.toolbox.call("tf", list(group.properties.values()))[0])
    return replace(_object(label, Variable(value, group.line, group.frozen), group.origins[0]), origins=group.origins)


def _from_names(
    label: str, names: Mapping[str, str], variables: Mapping[str, Variable], workspace: Workspace
) -> Candidate:
    held = {key: variables[name] for key, name in names.items()}
    frozen = frozenset().union(*(variable.frozen for variable in held.values()))
    lines = {key: variable.line for key, variable in held.items() if key in _NEEDED}
    values = {key: variable.value for key, variable in held.items()}
    origins = tuple(_origin(name, workspace) for name in names.values())
    return Candidate(label, max(lines.values()), values, frozen, origins, names, lines)


def _with_time_base(group: Candidate, workspace: Workspace) -> Candidate:
    """Matrices are what `ss` says they are, even where its result has no name, as in `step(ss(A, B, C, D, Ts))`.

    A and B that `c2d` gave are discrete, whatever C goes with them.
    """
    models = [(x.value, x.frozen) for x, _ in workspace.models if isinstance(x.value, StateSpace) and not group.problem]
    first_and_last = models[:MOST_COMPARED] + models[MOST_COMPARED:][-MOST_COMPARED:]
    for model, frozen in first_and_last:
        suits_any_output = CONTINUOUS in model.properties and not is_sampled_with_delay(model)
        if group.has_matrices_of(model.properties, "ab" if suits_any_output else "abc"):
            shared = group.has_matrices_of(model.properties)
            properties = {key: x for key, x in model.properties.items() if shared or key in ("ts", CONTINUOUS)}
            properties |= {key: group.properties[key] for key in "abcd" if key in group.names}
            return replace(group, properties=properties, frozen=group.frozen | frozen)
    return group


def _belong_together(group: Group, variables: Mapping[str, Variable]) -> bool:
    """The b and c of a plant A, b, c are vectors. Scalars of those names are its constants."""
    first, *others = (group.members[letter] for letter in "ABC")
    position = len(group.prefix)
    return all(
        name[position].isupper() == first[position].isupper() or not is_scalar(variables[name].value) for name in others
    )


def _equal(first: Value | None, second: Value | None) -> bool:
    if isinstance(first, Array) and isinstance(second, Array):
        return first is second or (first.shape == second.shape and nominal(first) == nominal(second))
    return first == second


def why_none(workspace: Workspace) -> InputError:
    """Return the error for a script that leaves no plant, with the advice that fits what it does leave."""
    variables = _flattened(workspace.variables)
    values = {letter: variables[letter].value for letter in "ABC" if letter in variables}
    for letter, value in values.items():
        if isinstance(value, Complex):
            return InputError(
                f"{letter} is complex, and a plant must be real; give its real and imaginary parts as states"
            )
    missing = [letter for letter in "ABC" if letter not in values or isinstance(values[letter], CellArray | str)]
    reason = f"it makes no ss or tf object, and sets no matrix {listed(missing or 'A', 'or')}"
    if workspace.unseen:
        return NotFollowedError(f"{reason}, unless on {workspace.unseen}", workspace.unseen)

    arrays = [name for name, held in variables.items() if isinstance(held.value, Array) and held.value.size > 1]
    alike = [next((name for name in arrays if re.match(rf"(?:\w+\.)?{letter}", name)), "") for letter in "ABC"]
    if all(alike) and "A" not in variables:
        return InputError(f"{reason}; name the plant's matrices, as in {option('variable', ','.join(alike))}")
    if "A" in variables and any(name[0] in missing and len(name) > 1 for name in variables):
        return InputError(f"{reason}; name the plant's matrices, as in {option('variable', 'A,B2,C2,D22')}")

    if missing == ["C"]:
        advice = "add a C with a row for each output that is to track"
    elif len(arrays) > 2:
        advice = f"name its matrices, as in {option('variable', 'F,G,H')}"
    else:
        advice = "give the plant as A, B and C, or make it with ss, tf or zpk"
    for letter, value in values.items():
        if isinstance(value, Unknown):
            message = f"{reason}; also, {letter} depends on {value}; {advice}"
            return NotFollowedError(message, value, offers_choice=missing != ["C"])
    return InputError(f"{reason}; {advice}")
