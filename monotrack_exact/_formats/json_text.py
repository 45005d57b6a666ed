"""JSON in which no number passes through a float, and in which a matrix keeps one row to a line."""

from __future__ import annotations

import json
from typing import Any

from .._algebra.matrix import Matrix
from .._errors import InputError


def parse_json(content: bytes) -> Any:
    """Numbers come back as the text that was typed."""
    try:
        return json.loads(content, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}, at line {error.lineno}, column {error.colno}") from None
    except (UnicodeDecodeError, RecursionError):
        raise InputError("not a JSON file") from None


def json_text(data: Any, indent: str = "") -> str:
    inner = indent + "  "
    if isinstance(data, dict) and data:
        lines = [f"{inner}{json.dumps(key)}: {json_text(value, inner)}" for key, value in data.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(data, list) and any(isinstance(item, list | dict) for item in data):
        return "[\n" + ",\n".join(inner + json_text(item, inner) for item in data) + f"\n{indent}]"
    return json.dumps(data)


def exact_rows(matrix: Matrix) -> list[list[str]]:
    """Write a rational matrix as rows of fractions."""
    return [[str(entry) for entry in row] for row in matrix.tolist()]
