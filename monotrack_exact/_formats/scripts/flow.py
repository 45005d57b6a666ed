"""Finds the statements that make up the script, and the blocks that they form."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

from lark import Token

from ..._errors import InputError
from ..._limits import MAX_NESTING
from .lexer import CLOSERS, LOOPS, OPENERS, Statement
from .syntax import assigned_names, names_in, split_assignment

Item: TypeAlias = "Statement | ControlBlock"
Arm: TypeAlias = tuple[Statement, list[Item]]
_DIVIDERS = {"if": ("elseif", "else"), "switch": ("case", "otherwise")}


@dataclass
class ControlBlock:
    """A branch, a loop or their like. Each arm is a header with what stands under it."""

    arms: list[Arm]
    closer: Statement = field(default_factory=list)

    @property
    def keyword(self) -> Token:
        return self.arms[0][0][0]

    def statements(self) -> Iterator[Statement]:
        for header, items in self.arms:
            yield header
            yield from flattened(items)
        yield self.closer

    @cached_property
    def length(self) -> int:
        return sum(1 for _ in self.statements())

    @cached_property
    def names(self) -> set[str]:
        """The variables that it may change."""
        commands = (statement for statement in self.statements() if statement[0] == "set")
        return {x for statement in self.statements() for x in assigned_names(statement)}.union(*map(names_in, commands))

    @cached_property
    def returns(self) -> bool:
        return any(statement[0] == "return" for statement in self.statements())

    @cached_property
    def jumps(self) -> bool:
        """Whether it may break or continue a loop round it."""
        items = (item for _, items in self.arms for item in items if self.keyword not in LOOPS)
        return any(item.jumps if isinstance(item, ControlBlock) else item[0] in ("break", "continue") for item in items)


def flattened(items: list[Item]) -> Iterator[Statement]:
    for item in items:
        yield from item.statements() if isinstance(item, ControlBlock) else [item]


def looped(items: list[Item]) -> Iterator[Statement]:
    """The statements that stand in a loop."""
    for block in (item for item in items if isinstance(item, ControlBlock)):
        yield from block.statements() if block.keyword in LOOPS else looped([x for _, arm in block.arms for x in arm])


@dataclass
class Body:
    """The statements of the script, or of one function with those of the functions `nested` in it."""

    header: Statement = field(default_factory=list)
    items: list[Item] = field(default_factory=list)
    nested: list[Statement] = field(default_factory=list)

    @property
    def name(self) -> str:
        signature = split_assignment(self.header[1:])[2]
        return str(signature[0]) if signature else ""

    @property
    def arguments(self) -> list[str]:
        """In order, with `~` for one that is ignored."""
        return [str(x) for x in split_assignment(self.header[1:])[2][1:] if x.type in ("NAME", "NOT")]


def bodies(statements: list[Statement]) -> tuple[Body, list[Body]]:
    """Return what to read, which is the first function if nothing stands outside the functions, and the functions."""
    keywords = [str(statement[0]) for statement in statements if statement[0].type == "KEYWORD"]
    # Either every function of a file has its own `end`, or each one lasts until the next.
    unended = sum(word in OPENERS for word in keywords) - sum(word in CLOSERS for word in keywords)
    functions_end = unended != keywords.count("function")
    script = body = Body()
    functions: list[Body] = []
    blocks: list[ControlBlock] = []
    for statement in statements:
        head = statement[0]
        word = str(head) if head.type == "KEYWORD" else ""
        if word == "classdef":
            raise InputError(f"line {head.line}: this file defines a class, and is not a script")
        if word == "function" and not blocks and (body is script or not functions_end):
            functions.append(body := Body(statement))
        elif word in CLOSERS and not blocks:
            if body is script:
                raise InputError(f"line {head.line}: this {head} closes nothing")
            body = script
        else:
            place = blocks[-1].arms[-1][1] if blocks else body.items
            if word in OPENERS:
                blocks.append(ControlBlock([(statement, [])]))
                place.append(blocks[-1])
            elif word in CLOSERS:
                blocks[-1].closer = statement
                if blocks.pop().keyword == "function" and not blocks:
                    body.nested += flattened([body.items.pop()])
            elif blocks and word in _DIVIDERS.get(str(blocks[-1].keyword), ()):
                blocks[-1].arms.append((statement, []))
            else:
                place.append(statement)
            if len(blocks) > MAX_NESTING:
                raise InputError(
                    f"line {head.line}: blocks are nested more than {MAX_NESTING} deep, which is the limit"
                )
    if blocks:
        raise InputError(f"line {blocks[0].keyword.line}: this {blocks[0].keyword} has no end")
    return functions[0] if functions and not script.items else script, functions
