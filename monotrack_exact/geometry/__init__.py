"""Geometric control in exact arithmetic, for any plant, right invertible or not, in continuous or discrete time."""

from ._friends import friend, is_friend, output_injection
from ._invariants import conditioned_invariant, controlled_invariant, reachable, steps, unobservable
from ._plants import (
    Zero,
    infinite_zero_orders,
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
    "conditioned_invariant",
    "controlled_invariant",
    "friend",
    "infinite_zero_orders",
    "is_friend",
    "minimal_indices",
    "output_injection",
    "pencil",
    "pencil_kernel",
    "r_star",
    "reachable",
    "s_star",
    "steps",
    "unobservable",
    "v_star",
    "v_star_g",
    "zeros",
]
