"""Linear systems in floating point: steps, the hold, Lyapunov and Riccati equations, and the disk margin.

Nothing here decides an answer. It proposes what is then proved, guides a search, or gives a figure that is shown as an
estimate. Call it inside `proposing`. It loads NumPy, so import it late.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
import scipy  # it loads scipy.linalg on first use
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
"""Real or complex. Functions that say so take a batch of systems along the first axis."""

_TAYLOR_ORDER = 6
_TAYLOR_REACH = 1 / 64
"""The norm of A t up to which that many terms give exp(A t) − I to the precision of doubles."""


def balanced(A: Array) -> tuple[Array, Array]:
    """Return S⁻¹ A S, whose rows and columns have like norms, and the diagonal of S: the units of the states."""
    scaled, (units, _) = scipy.linalg.matrix_balance(A, permute=False, separate=True)
    return scaled, units


def lyapunov(A: Array, Q: Array, discrete: bool, method: str | None = None) -> Array:
    """Return the P with A P + P Aᵀ = −Q, or in discrete time A P Aᵀ − P = −Q by SciPy's `method`."""
    if discrete:
        return np.asarray(scipy.linalg.solve_discrete_lyapunov(A, Q, method))
    return np.asarray(scipy.linalg.solve_continuous_lyapunov(A, -Q))


def regulator(A: Array, B: Array, Q: Array, discrete: bool) -> Array:
    """Return the F for which u = F x minimises the integral, or the sum, of xᵀQx + uᵀu."""
    R = np.eye(B.shape[1])
    if discrete:
        P = scipy.linalg.solve_discrete_are(A, B, Q, R)
        return np.asarray(-np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A))
    return np.asarray(-B.T @ scipy.linalg.solve_continuous_are(A, B, Q, R))


def regulator_by_schur(A: Array, B: Array, Q: Array) -> Array:
    """Return that F in continuous time, from the Hamiltonian's Schur form: several times faster, and less robust."""
    size = len(A)
    _, vectors, _ = scipy.linalg.schur(np.block([[A, -B @ B.T], [-Q, -A.T]]), sort="lhp")
    return np.asarray(-B.T @ np.linalg.solve(vectors[:size, :size].T, vectors[size:, :size].T))


def transition_change(A: Array, time: float) -> Array:
    """Return exp(A t) − I for a batch. Without the identity, slow modes keep their digits."""
    norm = np.abs(A).sum(axis=-1).max(initial=0)
    halvings = int(np.log2(max(norm * time / _TAYLOR_REACH, 1)))
    short = change = A * (time / 2**halvings)
    for order in range(_TAYLOR_ORDER, 1, -1):
        change = short + short @ change / order
    for _ in range(halvings):
        change = _doubled(change)
    return np.asarray(change)


def _doubled(change: Array) -> Array:
    """Return the change over twice the time: (I + Δ)² − I."""
    return np.asarray(2 * change + change @ change)


def held_transitions(A: Array, B: Array, period: float, parts: int) -> Array:
    """Return the matrices that take (x; u) from a sample to each of `parts` + 1 evenly spaced times of its period."""
    generator = np.vstack([np.hstack([A, B]), np.zeros((B.shape[1], sum(B.shape)))])
    step = np.eye(len(generator)) + transition_change(generator, period / parts)
    return np.array([np.linalg.matrix_power(step, k) for k in range(parts + 1)])


def free_motion(change: Array, start: Array, spacing: float, density: int, end: float) -> tuple[Array, Array]:
    """Return times up to `end` or later, and a batch's states by system, state, time and column of `start`.

    `change` is the transition over the first `spacing`, less the identity. The spacing doubles whenever the time does,
    so that each octave has `density` points, a power of 2.
    """
    (count, size, width), states = start.shape, start
    while states.shape[2] < 2 * density * width:
        states, change = np.concatenate([states, states + change @ states], axis=2), _doubled(change)
    blocks, times = [states], [spacing * np.arange(2 * density)]
    while times[-1][-1] < end:
        every_other = states.reshape(count, size, 2 * density, width)[:, :, ::2].reshape(count, size, density * width)
        blocks.append(every_other + change @ every_other)
        states, change, spacing = np.concatenate([every_other, blocks[-1]], axis=2), _doubled(change), 2 * spacing
        times.append(spacing * np.arange(density, 2 * density))
    grid = np.concatenate(times)
    return grid, np.concatenate(blocks, axis=2).reshape(count, size, len(grid), width)


def sensitivities(closed: Array, B: Array, F: Array, points: Array) -> Array:
    """Return the diagonal of S = I + F (sI − `closed`)⁻¹ B, by input and point s. `closed` is A + B F."""
    scaled, units = balanced(closed)
    T, Q = scipy.linalg.schur(scaled, output="complex")
    gaps, diagonal = points - T.diagonal()[:, None], []
    for left, right in zip(F * units @ Q, (B.T / units) @ Q.conj(), strict=True):
        moved = np.zeros_like(gaps)
        for i in reversed(range(len(T))):  # back substitution, at all the points together
            moved[i] = (right[i] + T[i, i + 1 :] @ moved[i + 1 :]) / gaps[i]
        diagonal.append(1 + left @ moved)
    return np.array(diagonal)


def sensitivities_of_gains(F: Array, responses: Array) -> Array:
    """Return the diagonal of S = (I − F P)⁻¹ by input, gain and point, for a batch of gains on one plant.

    `responses` holds the plant's P = (sI − A)⁻¹ B at each point, which all the gains share.
    """
    count, m, n = F.shape
    loop_gains = F.transpose(1, 0, 2).reshape(-1, n) @ responses.transpose(1, 2, 0).reshape(n, -1)
    S = np.eye(m)[..., None, None] - loop_gains.reshape(m, count, m, -1).swapaxes(1, 2)
    for i in range(m):  # Gauss-Jordan elimination in place, over all gains and points at once
        pivot, column = 1 / S[i, i], S[:, i].copy()
        S[:, i], S[i, i] = 0, 1
        row = S[i] * pivot
        S -= column[:, None] * row
        S[i] = row
    return np.asarray(S[range(m), range(m)])


def disk_margin(sensitivity: Array) -> Array:
    """Return 1 / max |S − 1/2| over the last axis, which holds frequencies. It is never above 2."""
    return np.asarray(1 / np.abs(sensitivity - 0.5).max(axis=-1, initial=0.5))
