"""Follows the statements of a script in order, and keeps what each variable holds at the end."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice, pairwise

from flint import fmpq
from lark import Token

from ..._errors import InputError
from .arithmetic import Calculator
from .effects import (
    ANALYSES,
    CLEARS,
    DESIGNERS,
    HARMLESS,
    MAKERS,
    RUNS_TEXT,
    STOPS,
    TAKES_FUNCTIONS,
    advice,
    cleared,
    loaded,
    words_of,
)
from .expressions import BUILT_IN, Evaluator
from .flow import Body, ControlBlock, flattened
from .history import History, Provenance
from .lexer import Statement
from .parameters import Parameters, keys_in
from .settings import Settings, how_to_set
from .state_space import with_properties
from .symbolic import ASSUMPTIONS, SYMBOLIC_FUNCTIONS, Jacobian, symbol
from .syntax import Node, assigned_names, calls_of, has_one_argument, names_in, parse, split_assignment, split_targets
from .values import (
    Array,
    Blocked,
    Remedy,
    StateSpace,
    Struct,
    Symbolic,
    Transfer,
    Unknown,
    Value,
    as_array,
    as_number,
    value_of,
)

MAX_VISITS = 2_000_000
"""Bounds the statements that go through every variable, such as `clear`, times the number of variables."""

_MOST_RESULTS = 32
_CONSTRUCTORS = frozenset({"ss", "dss", "sparss", "tf", "zpk"})
_SPARE_GLOBALS = BUILT_IN | HARMLESS | CLEARS | ANALYSES | DESIGNERS | MAKERS


@dataclass(frozen=True)
class Variable:
    """`frozen` parameters have shaped the value. `is_model` marks what `ss` made, even if it is now Unknown."""

    value: Value
    line: int
    frozen: frozenset[str] = frozenset()
    is_model: bool = False


class Workspace:
    """`unseen` is the last statement that may have made variables which the script does not show.

    `models` are all that were made, with or without a name, and `possible` those in statements that may not be reached.
    `iteration` is None outside loops, and 0 only on the first way through. `error_line` calls `error`.
    """

    def __init__(self, body: Body, functions: list[Body], settings: Settings) -> None:
        """Start before the first statement of `body`, with only the arguments of a function defined."""
        self.variables: dict[str, Variable] = {}
        self.models: list[tuple[Variable, Provenance]] = []
        self.possible: list[tuple[Variable, Provenance]] = []
        self.jacobians: list[Jacobian] = []
        self.unseen: Unknown | None = None
        self.iteration: int | None = None
        self.error_line: int | None = None
        self.calculator, self.history = Calculator(), History(body)
        self.parameters = Parameters(self.calculator.multiples)
        self.settings = settings
        self._functions = {function.name for function in functions}
        others = [
            statement for function in functions if function is not body for statement in flattened(function.items)
        ]
        others += [statement for function in functions for statement in function.nested]
        self._reach_back = any(token in ("assignin", "evalin") for statement in others for token in statement)
        self._globals: set[str] = set()
        self._unsettled = {
            name: Unknown(statement[0].line or 0, f"a nested function assigns to {name}")
            for statement in body.nested
            for name in assigned_names(statement)
        }
        self._after_return: dict[str, frozenset[str]] = {}
        self._read: set[str] = set()
        self._stored: list[str] = []
        self._unbound = set(settings.missing)
        self._visits = 0
        self._line = (body.header[0].line or 0) if body.header else 0
        for name, value in settings.arguments.items():
            self.variables[name] = Variable(self._named(name, value), self._line)
        for name in settings.missing:
            reason = f"{name} is an argument of the function; give {how_to_set(settings.missing)}"
            self._forget([name], Unknown(self._line, reason, Remedy.GIVE_ARGUMENTS))
        if body.header:
            self.variables["nargin"] = Variable(Array.scalar(fmpq(settings.nargin)), self._line)

    def exists(self, name: str) -> bool:
        if name in self._unbound:
            return False
        if isinstance(cause := self._held(name) if name in self.variables else self.unseen, Unknown):
            raise Blocked(cause)
        return name in self.variables

    def look_up(self, name: str, line: int) -> Value | None:
        if name in self.settings.free and not isinstance(self._held(name), Array | Struct):
            self.settings.supplied.add(name)
            self.variables[name] = Variable(self._named(name, self.settings.free[name]), line)
        if name in self.variables:
            self._visits += len(self.variables[name].frozen)
            self._read |= self.variables[name].frozen
            return self.variables[name].value
        return Unknown(line, f"the function {name} is not run") if name in self._functions else None

    def undefined(self, name: str, line: int, called: bool = True) -> Unknown:
        """Return the value of a name that means nothing here. It is `called` if it is given arguments."""
        reason = f"{name} is neither a variable that the script sets nor a function that is followed"
        if remedy := advice(name):
            return Unknown(line, reason + remedy, Remedy.STATED)
        if self.unseen:
            reason += f"; it may come from line {self.unseen.line}"
        if not called:
            reason += f"; if it is a number, give {how_to_set([name])}"
        return Unknown(line, reason)

    def check_visits(self) -> None:
        if self._visits > MAX_VISITS:
            raise InputError(f"line {self._line}: the script is past the limit for so many variables and statements")

    def begin(self, statement: Statement) -> Evaluator:
        self.check_visits()
        self._line, self._read, self._stored = statement[0].line or 0, set(), []
        self.calculator.allow(len(statement))
        return Evaluator(self, self._line)

    def frozen(self, evaluator: Evaluator) -> frozenset[str]:
        """The parameters that have shaped what the statement in hand has computed."""
        return frozenset(self._read | evaluator.library.frozen)

    def freeze(self, block: ControlBlock, keys: set[str], everything: bool) -> None:
        """These parameters have decided what the block assigns, and what it leaves alone."""
        if not keys:
            return
        for name in self._every_variable() if everything else block.names:
            if held := self.variables.get(name):
                self._visits += len(keys) // 10
                self.variables[name] = replace(held, frozen=held.frozen | keys)
        if block.returns:
            for name in self._every_variable():
                self._after_return[name] = self._after_return.get(name, frozenset()) | keys

    def count(self, header: Statement, name: str, value: Array) -> None:
        """Set the variable of a loop."""
        self.variables[name] = Variable(value, header[0].line or 0)
        self.history.drop(name)

    def follow(self, statement: Statement, doubt: Unknown | None = None) -> None:
        """`doubt` says why the statement may not be reached, or may be reached many times."""
        evaluator = self.begin(statement)
        called = frozenset(x for x in names_in(statement) if x not in self.variables) - set(assigned_names(statement))
        self._side_effects(statement, set(called))
        left, sign, right = split_assignment(statement)
        unnamed: list[Value] = []
        if statement[0] == "global" and not doubt:
            self._declare(statement[1:])
            return
        if statement[0].type == "KEYWORD":
            self._keyword(statement, doubt)
        elif statement[-1].type == "WORDS" and statement[0] in self.variables:
            if re.search(r"=|\+\+|--", statement[-1]):  # such as `A .x = 1`
                self._forget([statement[0]], "the spacing makes this look like a command")
        elif not (self.is_command(statement) and self._command(statement, doubt, evaluator)):
            unnamed = self._assignment(left, sign, right, doubt, evaluator)
            self._forget(assigned_names(right), "this kind of assignment is not followed")
        stored = {name: self._held(name) for name in self._stored[:_MOST_RESULTS]}
        origin = self.history.record(statement, stored, called, tuple(evaluator.toolbox.notes), self.iteration)
        made = [Variable(model, self._line, self.frozen(evaluator)) for model in (*evaluator.toolbox.made, *unnamed)]
        (self.possible if doubt or "@" in right else self.models).extend((model, origin) for model in made)

    def is_command(self, statement: Statement) -> bool:
        return statement[0] not in self.variables and split_assignment(statement)[1] is None

    def _side_effects(self, statement: Statement, called: set[str]) -> None:
        """Forget whatever the functions that the statement calls could change."""
        if "eval" in called and self._evaluates_only_symbols(statement):
            called.remove("eval")
        if called & TAKES_FUNCTIONS:
            called |= {token[1:-1] for token in statement if token.type == "STRING"}
            called |= {"eval"} if called & {"load", *CLEARS} else set()
        if runners := called & RUNS_TEXT or (called & self._functions if self._reach_back else None):
            self._forget_all(f"{min(runners)} is not run, and could change any variable")
        elif self._globals and (strangers := called - _SPARE_GLOBALS | called & self._functions):
            shared = [name for name in self._every_variable() if name in self._globals]
            self._forget(shared, f"{min(strangers)} is not run, and could change a global variable")

    def _evaluates_only_symbols(self, statement: Statement) -> bool:
        """Whether the one `eval` is given a symbolic matrix, as in `eval(J)` or `eval(subs(…))`, and so no text."""
        call = next(calls_of(statement, {"eval"}), [])
        if names_in(statement).count("eval") != 1 or not has_one_argument(call):
            return False
        argument = call[2:-1]
        if len(argument) == 1:
            return isinstance(self._held(argument[0]), Symbolic | Array)
        return bool(argument) and argument[0] in SYMBOLIC_FUNCTIONS and argument[0] not in self.variables

    def _declare(self, tokens: Statement) -> None:
        """`global a b`, or Octave's `global a = 1 b = 2`, which leaves alone a global that is already declared."""
        starts = [i for i, token in enumerate(tokens) if token.type == "NAME" and (not i or _ends_value(tokens[i - 1]))]
        for declaration in (tokens[start:end] for start, end in pairwise([*starts, len(tokens)])):
            name = str(declaration[0])
            if declaration[1:2] != ["="] or (name in self.variables and name not in self._globals):
                self._forget([name], "a global variable gets its value elsewhere")
            elif name not in self._globals:
                self.follow(declaration)
            self._globals.add(name)

    def _keyword(self, statement: Statement, doubt: Unknown | None) -> None:
        word, names = statement[0], names_in(statement)
        if word in ("global", "persistent"):
            self._globals.update(names)
            self._forget(names, f"a {word} variable gets its value elsewhere")
        elif word == "return":
            reason = f"it is assigned again after the return on line {self._line}, which may or may not be reached"
            self._unsettled = dict.fromkeys(self._every_variable(), Unknown(self._line, reason)) | self._unsettled
        else:
            self._forget(names[:1] if word == "catch" else assigned_names(statement), doubt or "it is not followed")

    def _command(self, statement: Statement, doubt: Unknown | None, evaluator: Evaluator) -> bool:
        """Follow a statement that starts with a function and assigns nothing. Return whether that was all of it."""
        name, words = statement[0], words_of(statement)
        if name in CLEARS:
            self._clear(name, words, doubt)
        elif name == "load":
            if names := words and loaded(words):
                self._forget(names, "load is not run")
            else:
                self._forget_all("load is not run, and could change any variable")
        elif name == "syms":
            self._declare_symbols(words or [], doubt)
        elif (
            name == "set"
            and len(statement) > 2
            and isinstance(self._held(statement[2]), StateSpace | Transfer | Struct)
        ):
            self._set(statement, doubt, evaluator)
        elif len(statement) == 1 or [token.type for token in statement[1:]] == ["_LPAR", "_RPAR"]:
            if name.type == "NAME" and not any(name in known for known in (HARMLESS, BUILT_IN, STOPS, self._functions)):
                self._forget_all(f"{name} may be another script, which is not run and could change any variable")
        else:
            return statement[-1].type == "WORDS"
        return True

    def _declare_symbols(self, words: list[str], doubt: Unknown | None) -> None:
        """Follow `syms a b real`. Symbolic functions, as in `syms x(t)`, and symbolic matrices are not followed."""
        names = [word for word in words if word not in ASSUMPTIONS]
        if doubt or "matrix" in names or not all(name.isidentifier() for name in names):
            mentioned = re.findall(r"[A-Za-z]\w*", " ".join(names))
            reason = "syms is followed only for plain variables, not for functions or matrices"
            self._forget(mentioned, doubt or reason)
            return
        for name in names:
            self._forget([name], self._unsettled.get(name) or symbol(name, self._line))

    def _clear(self, command: str, words: list[str] | None, doubt: Unknown | None) -> None:
        """Follow `clear` or `clearvars`. If it is not certain what goes, whatever may go becomes Unknown."""
        gone = None if words is None else cleared(words, self._every_variable(len(words)))
        if gone is None:
            self._forget(self._every_variable(), doubt or f"this {command} is not followed")
        elif doubt:
            self._forget(gone, doubt)
        else:
            if len(gone) == len(self.variables) and words in ([], ["all"]):
                self.unseen = None
            for variable in gone:
                del self.variables[variable]
                self.history.drop(variable)

    def _set(self, statement: Statement, doubt: Unknown | None, evaluator: Evaluator) -> None:
        """`set(sys, name, value, …)` changes `sys` in place."""
        name = str(statement[2])

        def changed() -> Value:
            accessors = parse(statement, "reference").children[1:]
            model, *pairs = evaluator.arguments(accessors[0])
            if doubt:
                return doubt
            if not isinstance(model, StateSpace | Transfer) or statement[3].type != "_COMMA":
                raise InputError("this use of set is not followed")
            return with_properties(model, pairs)

        self._store(name, evaluator.attempt(changed), evaluator)

    def _assignment(
        self, left: Statement, sign: Token | None, right: Statement, doubt: Unknown | None, evaluator: Evaluator
    ) -> list[Value]:
        """Return the models that stand inside what is not followed, as in `step(ss(A, B, C, D, Ts))`."""
        head = str(right[0]) if len(right) > 1 and right[0] not in self.variables else ""
        targets: list[Statement] = []
        if sign:
            targets = split_targets(left)
        elif head in _CONSTRUCTORS:
            targets = [[Token("NAME", "ans")]]
        results = cache(lambda: evaluator.outputs(parse(right), len(targets)))

        def result(position: int) -> Value:
            if doubt:
                return doubt
            if len(targets) > _MOST_RESULTS:
                raise InputError("so many results at once are not followed")
            if len(targets) > 1:
                return results()[position]
            value = evaluator.value(parse(right))
            if sign and sign != "=":  # Octave's += and its like
                if sign[-2] in "|&":
                    raise InputError(f"{sign} is not followed")
                return evaluator.binary(sign[:-1], evaluator.value(parse(left)), value)
            return value

        values = [evaluator.attempt(partial(result, i)) for i in range(len(targets))]
        inner: Sequence[Statement] = []
        if all(isinstance(value, Unknown) for value in values) and not evaluator.toolbox.made:
            inner = list(islice(calls_of(right, _CONSTRUCTORS), _MOST_RESULTS))
        models = [evaluator.attempt(partial(lambda call: evaluator.value(parse(call)), call)) for call in inner]
        if head == "ss" and has_one_argument(right) and all(isinstance(value, Unknown) for value in values):
            head = ""  # it converts a model, so the script does not write these matrices
        for target, value in zip(targets, values, strict=True):
            if target and target[0].type == "NAME":
                self._assign(target, value, evaluator, right, head)
            elif list(target) != ["~"]:
                self._forget(names_in(target), "this kind of assignment is not followed")
        return [model for model in models if isinstance(model, Transfer)]

    def _assign(self, target: Statement, value: Value, evaluator: Evaluator, right: Statement, head: str) -> None:
        name = str(target[0])

        def whole() -> Value:
            accessors: list[Node] = parse(target, "reference").children[1:] if len(target) > 1 else []
            old = (self.look_up(name, self._line) or self.unseen) if accessors else None
            if old is self.unseen and accessors and accessors[0].data == "field":
                old = None  # fields that the script does not set stay undefined, which is never misread
            new = value
            if all(accessor.data == "field" for accessor in accessors) and not isinstance(old, StateSpace | Transfer):
                if name in self.settings.arguments and name in right:  # as in `m = 1000*m`, which is no default
                    self.settings.replacing.pop(name, None)
                new = self._named(".".join(_fields(target)), value)
            return evaluator.parts.assigned(old, accessors, new, deletes=list(right) == ["[", "]"])

        self._store(name, evaluator.attempt(whole), evaluator, head if len(target) == 1 else "")

    def _named(self, name: str, value: Value) -> Value:
        """Make a scalar a parameter, and the scalars of a struct too. What a loop assigns follows from the others."""
        if isinstance(value, Struct):
            self.calculator.spend(30 * len(value.fields))
            scalars = {key: field for key, field in value.fields.items() if isinstance(field, Array)}
            return Struct({**value.fields, **{key: self._named(f"{name}.{key}", x) for key, x in scalars.items()}})
        setting = self.settings.replacing.get(name.replace(".", "_"))
        if isinstance(value, bool) and setting is not None:
            self._read |= keys_in(as_array(self._named(name, as_number(value))).rows[0])
            return bool(value_of(setting))
        if isinstance(value, Unknown) and setting is not None:
            value = Array.scalar(setting)
        if isinstance(value, Array) and value.size == 1 and self.iteration is None:
            return Array.scalar(self.parameters.define(name, self._line, value.rows[0][0], setting))
        return value

    def _store(self, name: str, value: Value, evaluator: Evaluator, head: str = "") -> None:
        """`head` is the function that the right-hand side starts with."""
        if name in self._unsettled:
            value = self._unsettled[name]
        was_model = name in self.variables and self.variables[name].is_model and head not in ("tf", "zpk")
        is_model = isinstance(value, StateSpace | Unknown) and (head in ("ss", "dss", "sparss") or was_model)
        is_model |= isinstance(value, StateSpace) and value.written
        frozen = self.frozen(evaluator) | self._after_return.get(name, frozenset())
        self.variables[name] = Variable(value, self._line, frozen, is_model)
        self._stored.append(name)
        self._unbound.discard(name)

    def _every_variable(self, times: int = 1) -> list[str]:
        self._visits += (len(self.variables) + len(self._unsettled)) * (1 + times)
        return list(self.variables) if self._visits <= MAX_VISITS else []

    def _held(self, name: str) -> Value | None:
        return self.variables[name].value if name in self.variables else None

    def _forget(self, names: Iterable[str], reason: str | Unknown) -> None:
        unknown = Unknown(self._line, reason) if isinstance(reason, str) else reason
        for name in names:
            before = self.variables.get(name, Variable(unknown, self._line))
            self.variables[str(name)] = replace(before, value=unknown, line=self._line)

    def _forget_all(self, reason: str) -> None:
        self._forget([name for name in self._every_variable() if type(self._held(name)) is not Unknown], reason)
        self.unseen = Unknown(self._line, reason)


def _ends_value(token: Token) -> bool:
    return token.type in ("NAME", "NUMBER", "STRING", "TABLE", "TRANSPOSE", "_RPAR", "_RSQB", "_RBRACE")


def _fields(target: Statement) -> list[str]:
    return [str(token) for token in target if token.type == "NAME"]
