"""Takes the branches whose conditions are known, and goes round the loops whose ranges are."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

from lark import Token

from ..._errors import InputError
from .effects import STOPS
from .expressions import Evaluator
from .flow import Arm, ControlBlock, Item
from .lexer import Statement, statements
from .logic import is_true, matches
from .syntax import Node, parse, split_assignment
from .values import Array, Blocked, Remedy, Unknown
from .workspace import Workspace

T = TypeVar("T")
_WORK_PER_TOKEN, _WORK_PER_STATEMENT = 60, 600
_LONGEST_REASON = 600


class Runner:
    """With `enters` off, every block is skipped. Each method returns the keyword that jumps out of it, if any."""

    def __init__(self, workspace: Workspace, enters: bool) -> None:
        self._workspace, self._enters = workspace, enters
        self._deciding: list[set[str]] = []
        """For each open block, the parameters whose values have decided its course."""

    def run(self, items: Sequence[Item]) -> str | None:
        workspace = self._workspace
        for item in items:
            if isinstance(item, ControlBlock):
                if jump := self._block(item):
                    return jump
                continue
            self._charge(item)
            if item[0] in ("break", "continue") and workspace.iteration is not None:
                return str(item[0])
            if item[0] in STOPS and workspace.is_command(item):
                if item[0] != "error" or not self._deciding:
                    return "return"
                workspace.error_line = item[0].line
            workspace.follow(item)
        return None

    def _charge(self, statement: Statement) -> None:
        if self._workspace.iteration is not None:
            self._workspace.calculator.spend(_WORK_PER_STATEMENT + _WORK_PER_TOKEN * len(statement))

    def _block(self, block: ControlBlock) -> str | None:
        """Run a block if its course is known, and otherwise make all that it assigns Unknown."""
        word, workspace = block.keyword, self._workspace
        enter = {"if": self._if, "switch": self._switch, "for": self._for, "arguments": self._defaults}.get(word)
        if workspace.iteration is not None:
            workspace.calculator.spend(20 * block.length)
        if not enter or not self._enters:
            self._skip(block, "which is not run")
            return None
        deciding: set[str] = set()
        self._deciding.append(deciding)
        try:
            jump = enter(block)
        except Blocked as blocked:
            self._skip(block, f"which depends on {blocked.cause}"[:_LONGEST_REASON], blocked.cause.remedy)
            return None
        except InputError as error:
            self._skip(block, f"which is not run: {error}", Unknown.from_error(0, error).remedy)
            return None
        finally:
            self._deciding.pop()
        for outer in self._deciding:
            outer |= deciding
        workspace.freeze(block, deciding, everything=jump == "return")
        return jump

    def _skip(self, block: ControlBlock, why: str, remedy: Remedy = Remedy.NONE) -> None:
        if self._workspace.iteration is not None and block.jumps:
            raise InputError(f"line {block.keyword.line} may leave it early")
        reason = f"it is under the {block.keyword} of line {block.keyword.line}, {why}"
        for statement in block.statements():
            self._charge(statement)
            self._workspace.follow(statement, Unknown(statement[0].line or 0, reason, remedy))

    def _decided(self, header: Statement, tokens: Statement, decide: Callable[[Evaluator, Node], T]) -> T:
        self._charge(header)
        evaluator = self._workspace.begin(header)
        try:
            result = decide(evaluator, parse(tokens))
        except RecursionError:
            raise InputError("it is nested too deeply") from None
        self._deciding[-1] |= self._workspace.frozen(evaluator)
        return result

    def _first(self, arms: Sequence[Arm], test: Callable[[Evaluator, Node], bool]) -> str | None:
        for header, items in arms:
            if header[0] in ("else", "otherwise") or self._decided(header, header[1:], test):
                return self.run(items)
        return None

    def _if(self, block: ControlBlock) -> str | None:
        return self._first(block.arms, lambda evaluator, node: is_true(evaluator.value(node), evaluator.library))

    def _switch(self, block: ControlBlock) -> str | None:
        (header, _), *cases = block.arms
        value = self._decided(header, header[1:], Evaluator.value)
        return self._first(cases, lambda evaluator, node: matches(value, evaluator.value(node), evaluator.library))

    def _for(self, block: ControlBlock) -> str | None:
        workspace, (header, items) = self._workspace, block.arms[0]
        left, _, right = split_assignment(header[2:-1] if header[1:2] == ["("] else header[1:])
        if len(left) != 1:
            raise InputError("it names no variable")
        outer = workspace.iteration
        with workspace.calculator.apart():
            columns = self._decided(header, right, Evaluator.columns)
            workspace.count(header, str(left[0]), Array(((),), 0))
            try:
                for workspace.iteration, column in enumerate(columns, outer or 0):
                    self._charge(header[:1])
                    workspace.count(header, str(left[0]), column)
                    if (jump := self.run(items)) in ("break", "return"):
                        return jump if jump == "return" else None
            finally:
                workspace.iteration = outer
        return None

    def _defaults(self, block: ControlBlock) -> None:
        """`mass (1,1) double = 2` in an `arguments` block."""
        for item in block.arms[0][1]:
            if isinstance(item, ControlBlock):
                raise InputError("it holds a block")
            target = item[:3] if item[1:2] == ["."] else item[:1]
            _, sign, right = split_assignment(item)
            if item[-1].type == "WORDS" and "=" in item[-1]:
                text = "\n" * ((item[0].line or 1) - 1) + "x = " + item[-1].partition("=")[2]
                _, sign, right = split_assignment(statements(text)[0])
            if sign and "_".join(target[::2]) not in self._workspace.settings.supplied:
                self._workspace.follow([*target, Token("ASSIGN", "="), *right])
