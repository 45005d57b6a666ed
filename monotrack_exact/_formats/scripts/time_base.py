"""Signs in a script that a plant without a period is a discrete one."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ..plants.periods import PERIOD_NAMES
from .candidates import Candidate, views_of
from .effects import DISCRETE_DESIGNERS, SAMPLERS, STEPPERS
from .flow import Body, flattened
from .history import Provenance
from .state_space import period_is_set
from .values import StateSpace, Transfer
from .workspace import Workspace

_CONTINUOUS_USES = SAMPLERS | {"lqr", "care", "icare", "lyap", "expm", "step", "lsim", "initial", "ode45", "ode23"}
_DISCRETE_ANALYSES = STEPPERS | {"filter", "filtic", "freqz", "impz", "stepz", "zplane", "residuez"}
_PERIOD_NAME = re.compile(r"(?i)t_?sampl?\w*|sampl(?:e|ing)_?(?:time|period)")
_DISCRETE_COMMENT = re.compile(
    r"(?im)^[^%#\n]*+[%#].{0,200}?\b"
    r"(?:x ?[(\[_]\{? ?[knt] ?\+ ?1 ?[)\]}] ?= ?A|discrete[- ](?:time )?(?:model|system|plant|state))"
)
_DISCRETE_NAME = re.compile(r"(?:\w+\.)?(?:[Aa]_?(?:[dDz]|disc\w*)|[Pp]hi|PHI)\d?")
_SUBSCRIPT = re.compile(r"(?<=\w) [({] [^(){}]*+[)}]")
_COUNT = r"(?:[a-z]|\( [a-z] - 1 \))"
_DERIVATIVE_NAME = re.compile(r"(?i)dot|deriv|prime|slope|rate|rhs|^d|_?d$|^[kf]\d?$")
_STEP = re.compile(r"(\w+) = A \* \1 [-+] B \* ")
_MOST_STEPS = 20
_EULER = re.compile(r"^eye (?:\([^()]*+(?:\([^()]*+\) )?\)) \+ [\w.]+ \* [\w.]+$|^[\w.]+ \* [\w.]+ \+ eye ")


def stepping_line(plant: Candidate, workspace: Workspace) -> tuple[int, bool] | None:
    """Find a statement that takes A as that of a discrete plant. Return its line, and whether that is beyond doubt."""
    own, history = {plant.origins[0], *_matrices(plant)[:1]}, workspace.history.origins
    users = [x for x in history if not own.isdisjoint(x.parents.values())]
    steppers = own | {x for x in users if (x.role and not x.called) or re.match(r"@ \([\w ,]*\) [\w.]+ \*", x.text)}
    uses = [(x, names) for x in history if (names := [name for name, y in x.parents.items() if y in steppers])]
    copied = {(x.name, str(x.right[0])) for x in history if x.in_loop and len(x.right) == 1}
    sure = not any(x.called & _CONTINUOUS_USES for x, _ in uses) and "ts" not in plant.properties
    for origin, names in uses:
        if origin.called & STEPPERS:
            return origin.line, sure and origin in users
        if origin.in_loop and origin.name and _is_recurrence(origin, names, copied):
            has_input = bool(plant.names) and plant.origins[1] in origin.parents.values()
            return origin.line, sure and (has_input or len(origin.left) > 1)
    return None


def _is_recurrence(origin: Provenance, names: list[str], copied: set[tuple[str, str]]) -> bool:
    """Whether it says that the next x is A x and other terms, for A among `names`, or calls a function that does."""
    text, A = _without_subscripts(origin.text), f"(?:{'|'.join(map(re.escape, names))})"
    text = re.sub(rf"(?<!\* )\b(\w+) \* ({A}) '", r"\2 * \1", text)  # a state that is kept as a row
    if text in names:
        return origin.parents[text].right[:1] == ["@"] and origin.name in origin.right
    term = rf"(?:^|^\( |(?:\+|,|==) )(?:{A}|\( {A} [-+] [^()]{{1,80}} \)) \* (\w+)(?: ')?(?: [-+\]]| \) '$|$)"
    for x in re.findall(term, text) if not origin.called & {"eye", "expm"} else []:
        is_next = x == origin.name or (x, origin.name) in copied or f" {x} == " in text
        if is_next and not re.search(rf"(?:^|(?:[-+]|==) ){x}\b", text):  # Euler's rule adds to x
            return True
    return False


def discrete_aside(text: str, functions: list[Body]) -> str | None:
    """A sign of a discrete plant in what is not followed: a comment, or a function of the script's own."""
    for statement in (x for function in functions for x in flattened(function.items)):
        if _STEP.match(_without_subscripts(" ".join(statement[:60]))):
            return f"Line {statement[0].line} steps a discrete plant"
    if match := _DISCRETE_COMMENT.search(text):
        line = text.count("\n", 0, match.start()) + 1
        return f"The comment on line {line} speaks of a discrete plant"
    return None


def time_base_doubt(plant: Candidate, workspace: Workspace, aside: str | None) -> str | None:
    """Why a plant that is read as continuous may be discrete. `aside` is from `discrete_aside`."""
    history, but = workspace.history.origins, "but the plant is read as continuous"
    for line, model in views_of(plant, workspace):
        if period_is_set(model):
            return f"The model of line {line} is discrete, {but}"
    stepped = [x.line for x in history if x.called & _DISCRETE_ANALYSES and x.takes(plant.roots)]
    stepped += _discrete_lines(plant, history)
    if stepping := stepping_line(plant, workspace):
        stepped.insert(0, stepping[0])
    if stepped:
        return f"Line {stepped[0]} uses the plant as a discrete one, but it is read as continuous"
    A = [*plant.names.values(), *plant.origins[0].parents, ""][0] if plant.written else ""
    if _DISCRETE_NAME.fullmatch(A):
        return f"The name {A} suggests a discrete plant, but no period is given, so it is read as continuous"
    origin = plant.origins[0] if plant.names else plant.origins[0].parents.get(A)
    if origin and _EULER.match(origin.text):
        return f"Line {origin.line} looks like Euler's rule, which gives a discrete model, {but}"
    if any(origin.called & SAMPLERS for origin in history):
        return None
    held = workspace.variables
    periods = [x for x in held if x.lower() in PERIOD_NAMES or _PERIOD_NAME.fullmatch(x)]
    periods = [x for x in periods if not isinstance(held[x].value, StateSpace | Transfer)]
    if periods and ("ts" not in plant.properties or ("," in plant.label and not plant.names)):
        return f"The script sets {periods[0]} but gives it to no ss, so the plant is read as continuous"
    for origin in history:
        if origin.called & {*DISCRETE_DESIGNERS, "zgrid"} or _places_in_disc(origin):
            return f"Line {origin.line} designs for discrete time, {but}"
    return f"{aside}, {but}" if aside and "ts" not in plant.properties else None


def _places_in_disc(origin: Provenance) -> bool:
    """Whether it places poles that are all in [0, 1), which no continuous design would."""
    if not origin.called & {"place", "acker"} or not (call := re.search(r" , (\w+|\[]) \)(?: ')?$", origin.text)):
        return False
    source = origin.parents.get(call[1], origin)
    tables = [token for token in source.right if token.type == "TABLE"]
    is_literal = call[1] == "[]" or source.text == "[]"
    return is_literal and bool(tables) and bool(re.fullmatch(r"\[?(?:0?\.\d++|0|[\s,;])++]?", tables[-1]))


def _discrete_lines(plant: Candidate, history: list[Provenance]) -> Iterator[int]:
    """Lines with A P A', A^k x, zI − A, I − A + B K or |eig A| < 1, or that repeat A x + B u, not as a derivative."""
    matrices, steps = _matrices(plant), set[Provenance]()
    for origin in history:
        A, B = (_spelt(origin, matrices[k : k + 1]) for k in (0, 1))
        if not A or "factorial" in origin.called:
            continue
        if re.search(rf"(?<![\w.]){A} (?:\* \w+ \* {A} '|' \* \w+ \* {A}\b|\^ {_COUNT} \* [xX])", origin.text):
            yield origin.line
        if re.search(rf"\bz \* eye \(.{{1,30}} - {A}\b|abs \( eig \( {A} \) \)(?: \))? [<>]=? 1\b", origin.text):
            yield origin.line
        if B and re.search(rf"(?<![\w.]){A} \^ \( [a-z]+ - [a-z]+(?: - 1)? \)(?: \))? \* {B}\b", origin.text):
            yield origin.line  # a predictive controller's matrix
        if B and re.search(rf"\( eye \(.{{1,30}} - (?:{A} [-+]|\( {A} [-+]) {B} \* ", origin.text):
            yield origin.line
        text = _without_subscripts(origin.text)
        is_step = B and re.match(rf"{A} \* (?:[\w.]+|\[[^][]*+]) [-+] {B} \* [\w.]+(?: [-+] |$)", text)
        if is_step and origin.name and len(steps) < _MOST_STEPS and not _is_derivative(origin, history):
            if origin.in_loop or not steps.isdisjoint(origin.parents.values()):
                yield origin.line
            steps.add(origin)


def _is_derivative(value: Provenance, history: list[Provenance]) -> bool:
    """Whether its name says so, or it is scaled and added to something, as in x + h*slope."""
    name = re.escape(value.name)
    scaled = re.compile(rf"^[\w.]+ \+ (?:[\w. /]+ \* (?:\( )?{name}\b|{name} \*)|^{name} \* [\w.]+ \+ [\w.]+$")
    uses = (_without_subscripts(x.text) for x in history if value in x.parents.values())
    return bool(_DERIVATIVE_NAME.search(value.name)) or any(map(scaled.search, uses))


def _matrices(plant: Candidate) -> tuple[Provenance, ...]:
    """A, B and so on, if the script writes them."""
    if plant.names:
        return plant.origins
    return tuple(plant.origins[0].parents.values()) if plant.written else ()


def _spelt(statement: Provenance, values: tuple[Provenance, ...]) -> str:
    """A pattern for the name by which the statement uses one of the values, or else nothing."""
    return next((re.escape(name) for name, parent in statement.parents.items() if parent in values), "")


def _without_subscripts(text: str) -> str:
    for _ in range(3):
        text = _SUBSCRIPT.sub("", text)
    return text
