"""Proposes the best conditioned eigenvectors that K can give.

An eigenvector (x; y) for the pole μ needs a Z with (a − μ) x + a12 y + b Z (x; y) = 0, so x is confined to an affine
space: P ((a − μ) x + a12 y) = 0, where the rows of P annihilate b. For a hidden pole y = 0, and otherwise y is an
eigenvector of T. Each x is the orthogonal projection of a free vector on its space, which is smooth in μ.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq

from ..._algebra.floats import proposing
from ..._floats import Array
from ..._progress import stage
from ..hidden_gain import Poles
from .descent import TINY, basis_condition, coincide, descend, eigenbasis, start_count
from .frame import Frame, FrameBlock, Proposal

_GAP = 1e-4
"""The relative distance by which free poles are kept from the margin and from each other."""

_LEAST_ANGLE = 0.01
"""In radians. A complex pair stays this far from the real axis, where its two poles would meet."""


@dataclass(frozen=True)
class Room:
    """Where free poles may lie, as a box in coordinates (u, v): μ = −e^u + i e^v, or u e^(iv) in discrete time."""

    discrete: bool
    margin: float
    fastest: float

    def bounds(self) -> list[tuple[float, float]]:
        size = abs(self.margin)
        if self.discrete:
            return [(-size, size), (_LEAST_ANGLE, np.pi - _LEAST_ANGLE)]
        return [(np.log(size), np.log(self.fastest)), (np.log(size / 100), np.log(self.fastest))]

    def poles(self, point: Array, paired: Array) -> tuple[Array, Array]:
        """Return the poles, and their derivatives by u and by v."""
        u, v = point.T
        if self.discrete:
            turn = np.exp(1j * v * paired)
            return u * turn, np.stack([turn, 1j * u * turn * paired], axis=1)
        parts = np.stack([-np.exp(u), 1j * np.exp(v) * paired], axis=1)
        return parts.sum(axis=1), parts

    def nearest(self, poles: Array) -> Array:
        """Return the point of the box that is nearest to these poles."""
        if self.discrete:
            point = np.where(poles.imag, np.abs(poles), poles.real), np.angle(poles)
        else:
            point = np.log(np.abs(poles.real) + TINY), np.log(poles.imag + TINY)
        return np.asarray(np.clip(np.stack(point, axis=1), *np.transpose(self.bounds())))

    def spread(self, poles: Array) -> Array:
        """Return the poles a little off the margin and off each other, so that rounding the gain disturbs nothing."""
        factors = 1 + _GAP * np.arange(1, len(poles) + 1)
        return np.asarray(poles / factors if self.discrete else poles * factors)


class Eigenvectors:
    """The condition number as a function of the free vectors and, given a `room`, of the hidden poles.

    Of a conjugate pair only one pole is listed. A point holds the real parts of the vectors, then the imaginary parts
    of the complex ones, then (u, v) for each free pole.
    """

    def __init__(self, frame: Frame, F: Array, hidden: Array, room: Room | None = None) -> None:
        self.frame, self.room, self.fixed, self.count = frame, room, frame.fixed_part(F), len(hidden)
        r, inputs = frame.b.shape
        loop = frame.loop(self.fixed)
        self.top = loop[:r]
        self.P = np.linalg.qr(frame.b, mode="complete")[0][:, inputs:].T
        values, vectors = eigenbasis(loop[r:, r:])
        self.poles = np.concatenate([hidden, values[values.imag >= 0]])
        self.lower = np.hstack([np.zeros((len(values), len(hidden))), vectors[:, values.imag >= 0]])
        self.paired = self.poles.imag > 0
        self.same = coincide(self._with_conjugates(self.poles))
        if room is not None:
            moving = self._with_conjugates(np.arange(len(self.poles))) < self.count
            self.same = np.where(moving | moving[:, None], np.eye(len(moving), dtype=bool), self.same)
        self._last: tuple[Array, Array, Array] | None = None

    def _with_conjugates(self, columns: Array) -> Array:
        return np.concatenate([columns, columns[..., self.paired].conj()], axis=-1)

    def start(self, vectors: Array) -> tuple[Array, Sequence[tuple[Any, Any]]]:
        """Return the point with these free vectors, as rows, and the bounds on a point."""
        point = np.concatenate([vectors.real.ravel(), vectors[self.paired].imag.ravel()])
        bounds: list[tuple[Any, Any]] = [(None, None)] * len(point)
        if self.room is None:
            return point, bounds
        poles = self.room.nearest(self.poles[: self.count]).ravel()
        return np.concatenate([point, poles]), bounds + self.room.bounds() * self.count

    def _unpacked(self, point: Array) -> tuple[Array, Array, Array | None]:
        """Return the free vectors, all the poles, and the derivatives of the free poles if there are any."""
        size = len(self.frame.A) * self.frame.r
        rows, poles, slopes = point[:size].reshape(-1, self.frame.r), self.poles.copy(), None
        vectors = rows[: len(poles)].astype(complex)
        vectors[self.paired] += 1j * rows[len(poles) :]
        if self.room is not None:
            poles[: self.count], slopes = self.room.poles(point[size:].reshape(-1, 2), self.paired[: self.count])
        return vectors, poles, slopes

    def _projected(self, vectors: Array, poles: Array) -> tuple[Array, Array, Array]:
        """Return the vectors x, the constraints M, and their pseudoinverses: one of each per pole."""
        r = self.frame.r
        if self._last is None or not np.array_equal(self._last[0], poles):
            M = self.P @ self.top[:, :r] - poles[:, None, None] * self.P
            self._last = poles, M, np.linalg.pinv(M)
        _, M, inverses = self._last
        return vectors - _each(inverses, _each(M, vectors) + (self.P @ self.top[:, r:] @ self.lower).T), M, inverses

    def _basis(self, x: Array) -> Array:
        return self._with_conjugates(np.vstack([x.T, self.lower]))

    def cost(self, point: Array) -> tuple[float, Array]:
        """Return the logarithm of the condition number, and its gradient."""
        vectors, poles, slopes = self._unpacked(point)
        x, M, inverses = self._projected(vectors, poles)
        value, by_column = basis_condition(self._basis(x), self.same)
        by_x, by_conjugate = np.vsplit(by_column[: self.frame.r].T, [len(poles)])
        by_x[self.paired] += by_conjugate.conj()
        by_vector = by_x - _each(inverses, _each(M, by_x))
        parts = [by_vector.real, by_vector[self.paired].imag]
        if slopes is not None:
            adjoints = inverses.conj().transpose(0, 2, 1)
            by_pole = (by_vector.conj() * (_each(adjoints, vectors - x) @ self.P)).sum(axis=1)
            by_pole += (_each(adjoints, by_x) * (x @ self.P.T).conj()).sum(axis=1)
            parts.append((by_pole[: self.count, None].conj() * slopes).real)
        return value, np.concatenate([part.ravel() for part in parts])

    def located(self, point: Array) -> tuple[Array, Array]:
        """Return the vectors x and the hidden poles at a point."""
        vectors, poles, _ = self._unpacked(point)
        return self._projected(vectors, poles)[0], poles[: self.count]

    def proposal(self, point: Array, poles: Sequence[tuple[fmpq, fmpq]] = ()) -> Proposal:
        """Return the gain at a point, with a block for each of the hidden `poles`, if they are named."""
        x, frame = self.located(point)[0], self.frame
        V = self._basis(x)
        top = np.linalg.solve(V.T, (V[: frame.r] * self._with_conjugates(self.poles)).T).T.real
        Z = np.linalg.lstsq(frame.b, top - self.top, rcond=None)[0]
        blocks = (
            FrameBlock(pole, frame.U @ np.stack([vector.real, vector.imag] if pole[1] else [vector.real], axis=1))
            for pole, vector in zip(poles, x, strict=False)
        )
        return Proposal(frame.gain(self.fixed, Z), tuple(blocks))


def _each(matrices: Array, vectors: Array) -> Array:
    """Return each matrix times its own vector."""
    return np.asarray((matrices @ vectors[..., None])[..., 0])


def with_poles(frame: Frame, F: Array, poles: Poles) -> list[Proposal]:
    """Return local optima among the gains that differ from F in K only and have these hidden poles."""
    random, starts, proposals = np.random.default_rng(0), start_count(len(frame.A)), []
    upper = [pole for pole in poles if pole[1] >= 0]
    for start in range(starts):
        stage("Minimising the condition number", start, starts)
        with proposing():
            problem = Eigenvectors(frame, F, np.array([complex(*map(float, pole)) for pole in upper]))
            value, point = descend(problem.cost, *problem.start(_drawn(problem, random)))
            if value < np.inf:
                proposals.append(problem.proposal(point, upper))
    return proposals


def within_margin(frame: Frame, F: Array, margin: fmpq) -> list[Proposal]:
    """Return local optima among the gains that differ from F in K only and keep the hidden poles within the margin.

    The first start has the hidden poles of F, and the others ever more complex pairs.
    """
    loop, random, starts = frame.loop(F), np.random.default_rng(0), start_count(len(frame.A))
    room = Room(frame.discrete, float(margin), 2 * max(*np.abs(np.linalg.eigvals(loop)), abs(float(margin))))
    present, proposals = np.linalg.eigvals(loop[: frame.r, : frame.r]).astype(complex), []
    for start in range(starts):
        stage("Minimising the condition number", start, starts)
        pairs = round((start - 1) * (frame.r // 2) / max(starts - 2, 1))
        with proposing():
            hidden = present[present.imag >= 0]
            if start:
                low, high = np.transpose(room.bounds())
                drawn = random.uniform(low, high, size=(frame.r - pairs, 2))
                hidden = room.poles(drawn, np.arange(len(drawn)) < pairs)[0]
                hidden = np.where(hidden.imag < 0, hidden.conj(), hidden)
            problem = Eigenvectors(frame, F, hidden, room)
            value, point = descend(problem.cost, *problem.start(_drawn(problem, random)))
            if value < np.inf:
                x, found = problem.located(point)
                x[: len(found)] = np.where(found.imag[:, None] < 0, x[: len(found)].conj(), x[: len(found)])
                problem = Eigenvectors(frame, F, room.spread(found.real + 1j * np.abs(found.imag)))
                proposals.append(problem.proposal(descend(problem.cost, *problem.start(x))[1]))
    return proposals


def _drawn(problem: Eigenvectors, random: np.random.Generator) -> Array:
    """Return random hidden vectors of about unit length. The others start as near to R*'s complement as they can."""
    real, imaginary = random.normal(size=(2, len(problem.poles), problem.frame.r)) / np.sqrt(problem.frame.b.shape[1])
    return np.asarray((real + 1j * imaginary) * (np.arange(len(real)) < problem.count)[:, None])
