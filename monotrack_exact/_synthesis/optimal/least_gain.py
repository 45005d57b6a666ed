"""Proposes the least Z on R*: one with the named poles, or one whose poles are within a margin."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from flint import fmpq

from ..._algebra.floats import proposing, to_floats
from ..._floats import Array, lyapunov, regulator
from ..._progress import stage
from ..hidden_gain import Poles
from .descent import TINY, descend, start_count
from .frame import Frame, FrameBlock, Proposal, jordan_block

_BARRIER_WEIGHTS = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5)
_START_OF_UNIT_WEIGHTS = 3
"""Each start is a regulator whose weights are ten times the size of the one before. This one's are about 1."""


class Placement:
    """The gains Z = G X⁻¹ with a X + b G = X J, as functions of coordinates on that linear space of pairs (X, G)."""

    def __init__(self, frame: Frame, F: Array, blocks: Sequence[tuple[tuple[fmpq, fmpq], int]]) -> None:
        self.frame, self.blocks, self.fixed = frame, blocks, frame.fixed_part(F)
        r, inputs = frame.b.shape
        pair, states = np.hstack([frame.loop(self.fixed)[:r, :r], frame.b]), np.eye(r, r + inputs)
        self.kernels = []
        for pole, order in blocks:
            equations = np.kron(np.eye(order), pair) - np.kron(to_floats(jordan_block(pole, order)).T, states)
            self.kernels.append(np.linalg.svd(equations)[2][r * order :].T)
        self.ends = np.cumsum([order for _, order in blocks])[:-1]

    def _motions(self, point: Array) -> list[Array]:
        parts = zip(self.kernels, np.split(point, self.ends), strict=True)
        columns = np.vstack([(kernel @ part.ravel()).reshape(len(part), -1) for kernel, part in parts]).T
        return np.vsplit(columns, [self.frame.r])

    def cost(self, point: Array) -> tuple[float, Array]:
        """Return log ‖F‖ and its gradient. `point` has a row for each hidden pole and a column for each input."""
        X, G = self._motions(point)
        inverse = np.linalg.inv(X)
        Z = G @ inverse
        square = np.vdot(self.fixed, self.fixed) + np.vdot(Z, Z) + TINY
        by_input = Z @ inverse.T / square
        parts = zip(self.kernels, np.split(np.vstack([-Z.T @ by_input, by_input]).T, self.ends), strict=True)
        gradient = np.concatenate([kernel.T @ part.ravel() for kernel, part in parts])
        return float(np.log(square) / 2), gradient.reshape(point.shape)

    def proposal(self, point: Array) -> Proposal:
        X, G = self._motions(point)
        states = zip(self.blocks, np.hsplit(self.frame.U @ X, self.ends), strict=True)
        F = self.frame.gain(self.fixed, np.linalg.solve(X.T, G.T).T)
        return Proposal(F, tuple(FrameBlock(pole, part) for (pole, _), part in states))


def with_poles(frame: Frame, F: Array, poles: Poles) -> list[Proposal]:
    """Return local optima among the gains that differ from F in K only and have these hidden poles."""
    random, proposals = np.random.default_rng(0), []
    forms, starts = list(_jordan_forms(poles, frame.b.shape[1])), start_count(len(frame.A))
    for index, blocks in enumerate(forms):
        with proposing():
            placement = Placement(frame, F, blocks)
            for start in range(starts):
                stage("Minimising the gain", index * starts + start, len(forms) * starts)
                value, point = descend(placement.cost, random.normal(size=frame.b.shape))
                if value < np.inf:
                    proposals.append(placement.proposal(point))
    return proposals


def _jordan_forms(poles: Poles, inputs: int) -> Iterator[list[tuple[tuple[fmpq, fmpq], int]]]:
    """Yield (pole, order) for each block, from many blocks per pole down to one.

    One block per pole reaches almost every gain, but an optimum with several lies at infinity in its coordinates.
    """
    counts = Counter(pole for pole in poles if pole[1] >= 0)
    for most in range(min(inputs, max(counts.values())), 0, -1):
        yield [
            (pole, len(range(i, count, most)) * (2 if pole[1] else 1))
            for pole, count in counts.items()
            for i in range(min(count, most))
        ]


class Barrier:
    """The norm of F, plus a weight times the logarithm of a Gramian that grows without bound at the margin.

    The optimum usually has poles that meet on the margin, where they are not differentiable. The Gramian is.
    """

    def __init__(self, frame: Frame, F: Array, margin: float) -> None:
        self.discrete, self.fixed, self.identity = frame.discrete, frame.fixed_part(F), np.eye(frame.r)
        a = frame.loop(self.fixed)[: frame.r, : frame.r]
        self.a, self.b = (a / margin, frame.b / margin) if self.discrete else (a - margin * self.identity, frame.b)

    def cost(self, Z: Array, weight: float) -> tuple[float, Array]:
        """Return the barrier's value, which is infinite outside the margin, and its gradient."""
        loop = self.a + self.b @ Z
        poles = np.linalg.eigvals(loop)
        growth = np.abs(poles) - 1 if self.discrete else poles.real
        if growth.max() >= 0:
            return np.inf, Z
        P, dual = self._gramian(loop), self._gramian(loop.T)
        push = 2 * self.b.T @ dual @ (loop @ P if self.discrete else P)
        square = np.vdot(self.fixed, self.fixed) + np.vdot(Z, Z) + TINY
        return float(np.log(square) / 2 + weight * np.log(P.trace())), Z / square + weight * push / P.trace()

    def _gramian(self, loop: Array) -> Array:
        return lyapunov(loop, self.identity, self.discrete)

    def regulator(self, weights: Array) -> Array:
        """Return a Z within the margin: the regulator that puts these weights on the states."""
        return regulator(self.a, self.b, weights, self.discrete)

    def followed(self, Z: Array, weights: Sequence[float]) -> Array:
        """Return the optimum for the last of the falling weights, each found from the one before."""
        for weight in weights:
            scale = float(np.linalg.norm(Z)) or 1.0

            def scaled(point: Array, scale: float = scale, weight: float = weight) -> tuple[float, Array]:
                value, gradient = self.cost(point * scale, weight)
                return value, gradient * scale

            Z = scale * descend(scaled, Z / scale)[1]
        return Z


def within_margin(frame: Frame, F: Array, margin: fmpq) -> list[Proposal]:
    """Return local optima among the gains that differ from F in K only and keep the hidden poles within the margin."""
    random, barrier, starts = np.random.default_rng(0), Barrier(frame, F, float(margin)), start_count(len(frame.A))
    proposals = []
    for start in range(starts):
        stage("Minimising the gain", start, starts)
        with proposing():
            mix = random.normal(size=(frame.r, frame.r)) * 10.0 ** (start - _START_OF_UNIT_WEIGHTS)
            Z = barrier.regulator(mix @ mix.T) if start else frame.Q.T @ F @ frame.U
            if barrier.cost(Z, 0)[0] < np.inf:
                # A heavy barrier leads all starts to one point, so every other start skips it.
                Z = barrier.followed(Z, _BARRIER_WEIGHTS[start % 2 :])
                proposals.append(Proposal(frame.gain(barrier.fixed, Z)))
    return proposals
