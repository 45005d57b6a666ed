"""Parses the tokens of an expression, and finds what a statement assigns to even if it cannot be parsed."""

from __future__ import annotations

from collections.abc import Container, Iterator
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, TypeAlias

from lark import Lark, Token, Tree, UnexpectedToken
from lark.lexer import Lexer

from ..._errors import InputError
from ..._wording import quoted
from .lexer import CLOSING, OPENING, Statement

Node: TypeAlias = Tree[Any]


def parse(tokens: Statement, start: str = "expression") -> Node:
    """A loop parses each of its statements once."""
    return _parsed(tuple(tokens), tuple(str(token.line) for token in tokens), start)


@lru_cache(maxsize=64)
def _parsed(tokens: tuple[Token, ...], lines: tuple[str, ...], start: str) -> Node:
    try:
        tree: Node = _parser().parse(tokens, start)
    except UnexpectedToken as error:
        if error.token.type == "$END":
            raise InputError("the statement is incomplete") from None
        elsewhere = f" on line {error.token.line}" if str(error.token.line) != lines[0] else ""
        raise InputError(f"{quoted(error.token)}{elsewhere} is not understood here") from None
    return tree


def split_assignment(statement: Statement) -> tuple[Statement, Token | None, Statement]:
    """Cut at the first assignment sign outside all brackets. With none, all is on the right."""
    for position, token in _outermost(statement):
        if token.type == "ASSIGN":
            return statement[:position], token, statement[position + 1 :]
    return [], None, statement


def split_targets(left: Statement) -> list[Statement]:
    """Return the references in `[a, b(1), ~]`, or the one reference that is not in brackets."""
    if len(left) < 2 or (left[0].type, left[-1].type) != ("_LSQB", "_RSQB"):
        return [left]
    inner = left[1:-1]
    cuts = [position for position, token in _outermost(inner) if token.type == "_COMMA" or token == "~"]
    pieces = [inner[start + (start < 0 or inner[start] != "~") : end] for start, end in _between(cuts, len(inner))]
    return [piece for piece in pieces if piece]


def assigned_names(tokens: Statement) -> list[str]:
    """Return the variable at the root of each assignment, at any depth, Octave's `k++` and `++k` included."""
    names: list[str] = []
    if len(tokens) > 2 and tokens[0].type == tokens[1].type == "SIGN" and tokens[2].type == "NAME":
        names.append(str(tokens[2]))
    roots: list[list[str]] = [[]]  # for each open bracket, the roots of the reference that has just been read
    listed: list[list[str]] = [[]]  # and all the roots directly inside it
    for position, token in enumerate(tokens):
        if token.type in OPENING:
            roots.append([])
            listed.append([])
        elif token.type in CLOSING and len(roots) > 1:
            roots.pop()
            inside = listed.pop()
            if token.type == "_RSQB":
                roots[-1] = inside
        elif token.type == "NAME" and not (position and tokens[position - 1].type == "_DOT"):
            roots[-1] = [str(token)]
            listed[-1].append(str(token))
        elif token.type in ("ASSIGN", "STEP"):
            names += roots[-1]
            roots[-1] = []
    return names


def names_in(tokens: Statement) -> list[str]:
    """The names that are not fields."""
    before = (None, *(token.type for token in tokens))
    return [str(token) for token, kind in zip(tokens, before, strict=False) if token.type == "NAME" and kind != "_DOT"]


def operands(tokens: Statement) -> list[str]:
    """The whole variables and the calls that stand outside all arguments: f and c in `f(a)*(b.x + c)`."""
    names, hidden = [], [False]
    for before, token, after in zip([None, *tokens], tokens, [*tokens[1:], None], strict=False):
        if token.type in OPENING:
            hidden.append(hidden[-1] or token.type == "_LBRACE" or (before is not None and before.type == "NAME"))
        elif token.type in CLOSING and len(hidden) > 1:
            hidden.pop()
        elif token == "@":
            hidden[-1] = True
        elif token.type == "NAME" and not hidden[-1] and "." not in (before, after):
            names.append(str(token))
    return names


def calls_of(tokens: Statement, names: Container[str]) -> Iterator[Statement]:
    """Return the outermost calls of these functions."""
    start, depth = None, 0
    for position, token in enumerate(tokens):
        if start is None:
            if str(token) in names and tokens[position + 1 : position + 2] == ["("] and tokens[position - 1] != ".":
                start = position
        elif not (depth := depth + (token.type in OPENING) - (token.type in CLOSING)):
            yield tokens[start : position + 1]
            start = None


def has_one_argument(call: Statement) -> bool:
    """Whether the tokens are `name(argument)`."""
    is_call = call[1:2] == ["("] and next(calls_of(call, call[:1]), []) == call
    return is_call and not any(token.type == "_COMMA" for _, token in _outermost(call[2:-1]))


def _between(cuts: list[int], length: int) -> Iterator[tuple[int, int]]:
    return zip([-1, *cuts], [*cuts, length], strict=True)


def _outermost(tokens: Statement) -> Iterator[tuple[int, Token]]:
    depth = 0
    for position, token in enumerate(tokens):
        depth += (token.type in OPENING) - (token.type in CLOSING)
        if not depth:
            yield position, token


class _GivenTokens(Lexer):
    def __init__(self, configuration: Any) -> None:
        pass

    def lex(self, tokens: Statement) -> Iterator[Token]:  # type: ignore[override]
        return iter(tokens)


@cache
def _parser() -> Lark:
    grammar = (files(__package__) / "grammar.lark").read_text(encoding="utf-8")
    return Lark(grammar, start=["expression", "reference"], parser="lalr", lexer=_GivenTokens)
