"""What every public object shares: it shows itself, and converts to SymPy only when asked."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, TypeAlias

from ..._algebra.linear.matrix import Matrix, Scalar
from ..._algebra.named_roots.product_form import RealMatrix
from ..._algebra.named_roots.root_rows import RootRows
from ..._present.document import Document
from ..._present.render.markdown import render_markdown
from ..._present.render.terminal import render_text

Sympy: TypeAlias = Any
"""A SymPy expression or matrix. SymPy ships no type information."""


class Displayed(ABC):
    """Reads as a report in a terminal, and as mathematics in Jupyter."""

    @abstractmethod
    def _document(self) -> Document: ...

    def __repr__(self) -> str:
        return render_text(self._document())

    def _repr_markdown_(self) -> str:
        return render_markdown(self._document(), jupyter=True)


class Identified(Displayed):
    """A result that equals another of its class when their `_identity` is equal. Its first item must be hashable."""

    @property
    @abstractmethod
    def _identity(self) -> tuple[object, ...]: ...

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity[0])


def sympy_matrix(value: RealMatrix | RootRows) -> Sympy:
    from ..._algebra import symbolic

    return symbolic.matrix(value)


def sympy_value(value: Scalar) -> Sympy:
    from ..._algebra import symbolic

    return symbolic.expression(value)


def in_user_symbols(value: Sympy, symbols: Mapping[str, object]) -> Sympy:
    """Return an expression, a matrix or a relation with the user's own symbols in place of ours of the same names."""
    own = {x: symbols[x.name] for x in value.free_symbols if symbols.get(x.name, x) != x}
    if not own:
        return value
    if getattr(value, "is_Relational", False):  # it must stay a relation, even if the assumptions imply it
        return value.func(*(side.xreplace(own) for side in value.args), evaluate=False)
    return value.xreplace(own)


def comparable(gain: RealMatrix) -> tuple[object, ...]:
    """Matrices over unrelated fields cannot be compared, so the field comes first."""
    return gain.field if isinstance(gain, Matrix) else None, gain
