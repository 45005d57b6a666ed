"""Geometric control in exact arithmetic, for any plant, right invertible or not, in continuous or discrete time."""

from ._plants import (
    Zero,
    friend,
    infinite_zero_orders,
    is_friend,
    minimal_indices,
    pencil,
    pencil_kernel,
    r_star,
    s_star,
    v_star,
    v_star_g,
    zeros,
)
from ._subspace import Subspace

__all__ = [
    "Subspace",
    "Zero",
    "friend",
    "infinite_zero_orders",
    "is_friend",
    "minimal_indices",
    "pencil",
    "pencil_kernel",
    "r_star",
    "s_star",
    "v_star",
    "v_star_g",
    "zeros",
]
