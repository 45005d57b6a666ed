"""What each value was made from. It is read from the tokens, so it is known of statements that are not followed too."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum

from .effects import ANALYSES, CLOSES_LOOP, CONVERSIONS, DESIGNERS, HARMLESS, MAKERS, SAMPLERS
from .expressions import BUILT_IN
from .flow import Body, looped
from .lexer import Statement
from .names import names_closed_loop, names_controller
from .syntax import calls_of, operands, split_assignment, split_targets
from .values import StateSpace, Struct, Transfer, Unknown, Value, is_scalar, is_zero

_SIZES = ("size", "length", "numel", "rows", "columns")
_MOST_ROOTS = 8
"""More than any conversion takes. Without a bound, a long chain of copies would carry ever larger sets."""

_CLOSED_DENOMINATOR = re.compile(r"\bden(\w*) \+ (?:[\w.]+ \* )?num\1\b|\bnum(\w*) \+ den\2\b")


class Role(IntEnum):
    """Why a model may not be the plant. Whatever is made from it has at least that role."""

    NONE, SAMPLED, CLOSED_LOOP, CONTROLLER = range(4)


@dataclass(eq=False)
class Provenance:
    """One statement's result. `name` is empty if it has none, and `parents` go by the names that the statement uses.

    `roots` are equal for two values that differ by conversions only, such as `tf(sys)` and `sys`.
    """

    name: str
    line: int
    left: Statement
    right: Statement
    called: frozenset[str]
    parents: Mapping[str, Provenance]
    value: Value | None = None
    notes: tuple[str, ...] = ()
    in_loop: bool = False
    repeated: bool = False
    is_model: bool = field(init=False)
    role: Role = field(init=False)
    roots: frozenset[Provenance] = field(init=False)

    def __post_init__(self) -> None:
        self.is_model = isinstance(self.value, StateSpace | Transfer) or (
            isinstance(self.value, Unknown) and self._looks_like_model()
        )
        self.role = max([self._own_role(), *(parent.role for parent in self.parents.values())])
        roots = roots_of(self.parents.values()) if self._only_converts() else frozenset()
        self.roots = roots if 0 < len(roots) <= _MOST_ROOTS else frozenset([self])

    @property
    def text(self) -> str:
        """The right-hand side, with one space between tokens and none round the dot of a field."""
        return " ".join("[]" if token.type == "TABLE" else token for token in self.right).replace(" . ", ".")

    @property
    def has_model_parent(self) -> bool:
        return any(x.is_model and x.name == name and not _is_variable(x.value) for name, x in self.parents.items())

    @property
    def may_be_model(self) -> bool:
        """Also if it is what a function that we know nothing of returns for a model, or for A, B and C."""
        if self.is_model or not isinstance(self.value, Unknown):
            return self.is_model
        known = BUILT_IN | ANALYSES | HARMLESS | DESIGNERS
        strangers = (name for name in self.called.intersection(operands(self.right)) if name not in known)
        needed = set("AB" if "'Ts'" in self.right else "ABC")
        given = [set(self.parents).intersection(map(str, call)) for call in calls_of(self.right, set(strangers))]
        return any(
            any(self.parents[name].is_model for name in names) or {name[0].upper() for name in names} >= needed
            for names in given
        )

    def takes(self, roots: frozenset[Provenance]) -> bool:
        """Whether the statement is given what has these roots, in any form."""
        return bool(roots) and roots <= roots_of(self.parents.values())

    def _looks_like_model(self) -> bool:
        names = operands(self.right)
        if len(self.left) > 1:  # a part of the variable is assigned, so the rest of it counts too
            names.append(self.name)
        if "blkdiag" in names and self.has_model_parent:
            return True
        return any(self.parents[x].is_model if x in self.parents else x in MAKERS for x in names)

    def _own_role(self) -> Role:
        if self.called & DESIGNERS or (self.is_model and names_controller(self.name)):
            return Role.CONTROLLER
        if self.called & CLOSES_LOOP or self._feeds_back() or (self.is_model and names_closed_loop(self.name)):
            return Role.CLOSED_LOOP
        return Role.SAMPLED if self.called & SAMPLERS else Role.NONE

    def _feeds_back(self) -> bool:
        """`G/(1 + G*H)`, `den + K*num`, `A - B*K` or `A - L*C`."""
        text = self.text
        if _CLOSED_DENOMINATOR.search(text):
            return True
        if self.has_model_parent and re.search(r"(?:/|inv) \( (?:1 [-+]|eye |[\w .*]{1,200} \+ 1 \))", text):
            return True
        for A, first, second in re.findall(
            r"(?<![\w.])([\w.]++) [-+] (?:\( )?([\w.]++) \* (?=(?:\( )?([\w.]*+))", text
        ):
            for name, letter in ((first, "B"), (second, "C")):
                if _is_named(A, "A") and _is_named(name, letter) and name in self.parents:
                    scalars = any(x in self.parents and is_scalar(self.parents[x].value) for x in (A, name))
                    if not scalars or (A, name, self.name) == ("A", letter, "A"):
                        return True
        return False

    def _only_converts(self) -> bool:
        plain = ("NAME", "_COMMA", "_LPAR", "_RPAR")
        tokens_are_plain = all(token.type in plain or token in ("0", "'v'") for token in self.right)
        return len(self.left) < 2 and tokens_are_plain and self.called <= CONVERSIONS


def roots_of(origins: Iterable[Provenance]) -> frozenset[Provenance]:
    """A D of zeros makes no difference."""
    return frozenset().union(*(origin.roots for origin in origins if not is_zero(origin.value)))


def lineage(origins: Iterable[Provenance]) -> set[Provenance]:
    """These, and all that they were made from."""
    found = set(origins)
    pending = list(found)
    while pending:
        new = set(pending.pop().parents.values()) - found
        found |= new
        pending += new
    return found


class History:
    """`origins` are in the order in which they were made. A struct's fields have their own, as in `par.m`."""

    def __init__(self, body: Body) -> None:
        self._looped = {id(statement) for statement in looped(body.items)}
        self.origins: list[Provenance] = []
        self._latest: dict[str, dict[str, Provenance]] = {}

    def of(self, name: str) -> Provenance | None:
        variable, _, member = name.partition(".")
        members = self._latest.get(variable, {})
        return members.get(member) or members.get("")

    def _parents(self, tokens: Statement) -> dict[str, Provenance]:
        """What only gives a size is left out."""
        found = {}
        for i, token in enumerate(tokens):
            before = tokens[max(0, i - 2) : i]
            if token.type == "NAME" and before[-1:] != ["."] and not (len(before) == 2 and before[0] in _SIZES):
                name = "".join(tokens[i : i + 3]) if tokens[i + 1 : i + 2] == ["."] else str(token)
                if origin := self.of(name):
                    found[name] = origin
        return found

    def record(
        self,
        statement: Statement,
        stored: Mapping[str, Value | None],
        called: frozenset[str],
        notes: tuple[str, ...],
        iteration: int | None,
    ) -> Provenance:
        """Add an origin for each variable that the statement has `stored`, or one without a name. Return the first."""
        left, sign, right = split_assignment(statement)
        parents, line, origins = self._parents(right), statement[0].line or 0, []
        in_loop = id(statement) in self._looped
        targets = {str(target[0]): target for target in split_targets(left) if target}
        for name, value in stored.items() or [("", None)]:
            target = targets.get(name, [])
            if isinstance(value, Struct) and target[1:2] == ["."]:
                name, value, target = "".join(target[:3]), value.fields.get("".join(target[2:3])), target[2:]
            old = self.of(name) if len(target) > 1 or (sign and sign != "=") else None
            own = {**parents, name: old} if old else parents
            origins.append(Provenance(name, line, target, right, called, own, value, notes, in_loop, bool(iteration)))
        for origin in origins:
            self._add(origin)
        return origins[0]

    def _add(self, origin: Provenance) -> None:
        self.origins.append(origin)
        variable, _, member = origin.name.partition(".")
        if member:
            self._latest.setdefault(variable, {"": origin})[member] = origin
        elif variable:
            self._latest[variable] = {"": origin}

    def drop(self, name: str) -> None:
        self._latest.pop(name, None)

    def descendants(self, origins: Iterable[Provenance]) -> Iterator[Provenance]:
        found = set(origins)
        for origin in self.origins:
            if origin not in found and not found.isdisjoint(origin.parents.values()):
                found.add(origin)
                yield origin


def _is_named(name: str, letter: str) -> bool:
    return name.rpartition(".")[2][:1].upper() == letter


def _is_variable(value: Value | None) -> bool:
    """As s is, and any polynomial in it."""
    return isinstance(value, Transfer) and not any(ratio.below for row in value.rows for ratio in row)
