"""Hansen's CMA evolution strategy. It uses only the order of the scores, so their jumps and kinks do it no harm."""

from __future__ import annotations

import numpy as np

from ..._floats import Array


class Evolution:
    """A normal distribution that moves towards the better half of each batch drawn from it."""

    def __init__(self, mean: Array, covariance: Array, batch: int, random: np.random.RandomState) -> None:
        self.mean, self.spread, self.batch, self._random = mean, 1.0, batch, random
        self._covariance, self._root, self._paths = covariance, np.linalg.cholesky(covariance), np.zeros((2, len(mean)))
        weights = np.log(batch // 3 + 0.5) - np.log(np.arange(batch // 3) + 1)
        self._weights = weights / weights.sum()

    @property
    def width(self) -> float:
        return float(self.spread * np.sqrt(self._covariance.diagonal().max(initial=0)))

    def draw(self) -> Array:
        self._normal = self._random.standard_normal((self.batch, len(self.mean)))
        return np.asarray(self.mean + self.spread * self._normal @ self._root.T)

    def learn(self, scores: Array) -> None:
        weights, size = self._weights, len(self.mean)
        # Rounding keeps the last bits, which differ between machines and units, from breaking ties.
        normal = self._normal[np.argsort(scores.round(7), kind="stable")[: len(weights)]]
        steps, mass = normal @ self._root.T, 1 / (weights @ weights)
        self.mean = self.mean + self.spread * weights @ steps
        paces = np.array([[(mass + 2) / (size + mass + 5)], [4 / (size + 4)]])
        moves = np.array([weights @ normal, weights @ steps])
        self._paths = (1 - paces) * self._paths + np.sqrt(paces * (2 - paces) * mass) * moves
        one, many = 2 / ((size + 1.3) ** 2 + mass), min(3 * (mass - 1.75 + 1 / mass) / ((size + 2) ** 2 + mass), 0.6)
        learnt = one * np.outer(self._paths[1], self._paths[1]) + many * (steps.T * weights) @ steps
        self._covariance = (1 - one - many) * self._covariance + learnt
        self._root = np.linalg.cholesky(self._covariance + 1e-12 * self._covariance.trace() * np.eye(size))
        length = np.linalg.norm(self._paths[0]) / np.sqrt(size - 0.4)
        self.spread *= np.exp(min(paces[0, 0] / (1 + paces[0, 0]) * (length - 1), 0.5))
        self.spread *= min(3 / self.width, 1)
