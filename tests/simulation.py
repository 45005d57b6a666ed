"""Simulates a loop in floating point, between the samples too, with nothing of the package."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

PARTS = 24
"""Of a sampling period."""


class Run(NamedTuple):
    """A row for each time. At each sample of a sampled plant there is one before the input changes, and one after."""

    times: np.ndarray
    outputs: np.ndarray
    inputs: np.ndarray


def floats(*matrices):
    return [np.array(matrix.evalf(20).tolist(), dtype=float).reshape(matrix.shape) for matrix in matrices]


def held_run(plant, period, law, x0, samples, disturbance=0):
    """Run a continuous plant under a law, which takes x and returns the input to hold for one period."""
    A, B, C, D = floats(plant.A, plant.B, plant.C, plant.D)
    n, m = B.shape
    generator = np.block([[A, B], [np.zeros((m, n + m))]])
    flows = np.array([expm(generator * period * k / PARTS) for k in range(PARTS + 1)])
    x, points = np.array(x0, dtype=float), []
    for _ in range(samples):
        points.append(flows @ np.concatenate([x, law(x) + disturbance]))
        x = points[-1][-1, :n]
    z = np.concatenate(points)
    times = (np.arange(samples)[:, None] + np.linspace(0, 1, PARTS + 1)).ravel() * period
    return Run(times, z @ np.hstack([C, D]).T, z[:, n:] - disturbance)


def continuous_run(plant, F, push, x0, duration):
    """Run a continuous plant under u = F x + push, at times that are closer together at the start."""
    A, B, C, D = floats(plant.A, plant.B, plant.C, plant.D)
    rest = -np.linalg.solve(A + B @ F, B @ push)
    times = np.concatenate([[0], np.geomspace(duration * 1e-5, duration, 400)])
    x = np.array([expm((A + B @ F) * t) @ (np.array(x0, dtype=float) - rest) + rest for t in times])
    u = x @ F.T + push
    return Run(times, x @ C.T + u @ D.T, u)
