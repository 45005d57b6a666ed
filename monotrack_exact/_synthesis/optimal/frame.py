"""Orthonormal coordinates for the freedom K, in floating point.

With U and U⊥ bases of R* and of its complement, and Q of the spare input directions that move the state,

    F = F⊥ + Q Z [U U⊥]ᵀ,     ‖F‖² = ‖F⊥‖² + ‖Z‖²,     A + BF ~ | a  a12 | + | b | Z.
                                                                | 0   T  |   | 0 |
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from flint import fmpq

from ..._algebra.floats import to_floats
from ..._algebra.linear.matrix import Matrix
from ..._algebra.linear.rational import QQ
from ..._algebra.named_roots.product_form import RealMatrix
from ..._floats import Array
from ..._geometry.structure import Structure
from .descent import TINY, matrix_condition
from .outcome import Objective


@dataclass(frozen=True)
class FrameBlock:
    """Hidden motions: `states` X in R* with (A + BF) X = X J, where J is a real Jordan block of one pole or pair."""

    pole: tuple[fmpq, fmpq]
    states: Array


@dataclass(frozen=True)
class Proposal:
    """A gain, and the blocks that span R* under it if its poles are named, and must survive rounding."""

    F: Array
    blocks: tuple[FrameBlock, ...] = ()


def jordan_block(pole: tuple[fmpq, fmpq], order: int) -> Matrix:
    """Return the real Jordan block of this order, which is even for a complex pole."""
    real, imaginary = pole
    step = 2 if imaginary else 1
    rows = QQ.diagonal([real] * order).tolist()
    for i in range(order - step):
        rows[i][i + step] = abs(real) + abs(imaginary) or 1  # on the scale of the pole, to keep the states alike
    for i in range(0, order if imaginary else 0, 2):
        rows[i][i + 1], rows[i + 1][i] = imaginary, -imaginary
    return QQ.from_rows(rows)


class Frame:
    """The bases of one plant."""

    def __init__(self, structure: Structure) -> None:
        N, moving = structure.spare_directions, structure.free_pair[1]
        self.discrete, self.r = structure.system.discrete, structure.r_star_dimension
        self.A, self.B = to_floats(structure.system.A), to_floats(structure.system.B)
        self.states = np.linalg.qr(to_floats(structure.r_star.basis), mode="complete")[0]
        self.U, self.outside = self.states[:, : self.r], self.states[:, self.r :]
        idle = N @ moving.kernel()
        self.spare = np.linalg.qr(np.hstack([to_floats(idle), to_floats(N.columns(moving.pivots()))]))[0]
        self.Q = self.spare[:, idle.ncols :]
        self.b = self.U.T @ self.B @ self.Q

    def fixed_part(self, F: Array) -> Array:
        """Return F⊥."""
        return np.asarray(F - self.spare @ (self.spare.T @ F))

    def loop(self, F: Array) -> Array:
        """Return A + BF in the basis [U U⊥]."""
        return np.asarray(self.states.T @ (self.A + self.B @ F) @ self.states)

    def gain(self, fixed: Array, Z: Array) -> Array:
        """Return F. The columns of Z for U⊥ may be left out."""
        return np.asarray(fixed + self.Q @ Z @ self.states[:, : Z.shape[1]].T)

    def base_cost(self, objective: Objective, F: Array) -> tuple[float, Array]:
        """Return the logarithm of the objective without K, and its gradient: the norm of F⊥, or the condition of T."""
        if objective == "gain":
            fixed = self.fixed_part(F)
            square = np.vdot(fixed, fixed) + TINY
            return float(np.log(square) / 2), fixed / square
        if self.r == len(self.A):
            return 0.0, np.zeros(F.shape)
        value, gradient = matrix_condition(self.loop(F)[self.r :, self.r :])
        return value, self.B.T @ self.outside @ gradient @ self.outside.T

    def value(self, objective: Objective, F: Array | RealMatrix) -> float:
        """Return an estimate of the objective."""
        gain = F if isinstance(F, np.ndarray) else to_floats(F)
        return float(np.linalg.norm(gain) if objective == "gain" else np.exp(matrix_condition(self.loop(gain))[0]))
