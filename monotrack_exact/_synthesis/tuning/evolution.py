"""Hansen's CMA evolution strategy. It uses only the order of the scores, so their jumps and kinks do it no harm.

The names and the learning rates follow "The CMA Evolution Strategy: A Tutorial". The `cma` package is not used, because
importing it takes ten times as long as a whole search on a small plant, and its bookkeeping slows every batch.
"""

from __future__ import annotations

import numpy as np

from ..._floats import Array

SCORE_DECIMALS = 7
"""Scores are compared to these, so that the last bits, which differ between machines and units, break no ties."""

_DRAWN_PER_PARENT = 3
"""The best third of a batch are its parents. Hansen takes half, which converges more slowly."""
_SPREAD_PATH_LAG = 5
_COVARIANCE_PATH_PACE = 4
_RANK_ONE_OFFSET = 1.3
"""These three are Hansen's constants in c_σ, c_c and c_1."""
_RANK_MU_GAIN, _RANK_MU_OFFSET, _RANK_MU_MOST = 3, 1.75, 0.6
"""For c_μ, which is half as much again as his: a search has tens of batches to learn from, and not thousands."""
_NORMAL_LENGTH_OFFSET = 0.4
"""A standard normal vector of n entries is about √(n − 0.4) long."""
_MOST_GROWTH = 0.5
"""Of the logarithm of the spread, in one batch."""
_MOST_WIDTH = 3
"""The coordinates are logarithms of speeds, so this already spans a factor of 20 either way."""
_RIDGE = 1e-12
"""Relative to the trace. It keeps the covariance positive definite through rounding."""


class Evolution:
    """A normal distribution that moves towards the best of each batch drawn from it."""

    def __init__(self, mean: Array, covariance: Array, batch: int, random: np.random.RandomState) -> None:
        self.mean, self.spread, self.batch = mean, 1.0, batch
        self._random = random
        self._covariance, self._root = covariance, np.linalg.cholesky(covariance)
        self._spread_path, self._covariance_path = np.zeros(len(mean)), np.zeros(len(mean))
        parents = batch // _DRAWN_PER_PARENT
        weights = np.log(parents + 0.5) - np.log(np.arange(parents) + 1)
        self._weights = weights / weights.sum()
        self._effective_parents = 1 / (self._weights @ self._weights)

    @property
    def width(self) -> float:
        """The largest standard deviation of a coordinate."""
        return float(self.spread * np.sqrt(self._covariance.diagonal().max(initial=0)))

    def draw(self) -> Array:
        """Return a batch of points, one in each row."""
        self._normal = self._random.standard_normal((self.batch, len(self.mean)))
        return np.asarray(self.mean + self.spread * self._normal @ self._root.T)

    def learn(self, scores: Array) -> None:
        """Move towards the points of the last batch that have the lowest scores."""
        ranking = np.argsort(scores.round(SCORE_DECIMALS), kind="stable")
        normal = self._normal[ranking[: len(self._weights)]]
        steps = normal @ self._root.T
        self.mean = self.mean + self.spread * self._weights @ steps
        self._adapt_covariance(steps)
        self._adapt_spread(normal)

    def _extended(self, path: Array, pace: float, moves: Array) -> Array:
        """Return a fading sum of the mean's moves, scaled so that without selection it would be standard normal."""
        gain = np.sqrt(pace * (2 - pace) * self._effective_parents)
        return np.asarray((1 - pace) * path + gain * (self._weights @ moves))

    def _adapt_covariance(self, steps: Array) -> None:
        """Stretch the distribution along the mean's recent path (rank one), and along the parents' steps (rank μ)."""
        size, parents = len(self.mean), self._effective_parents
        pace = _COVARIANCE_PATH_PACE / (size + _COVARIANCE_PATH_PACE)
        path = self._covariance_path = self._extended(self._covariance_path, pace, steps)
        rank_one = 2 / ((size + _RANK_ONE_OFFSET) ** 2 + parents)
        rank_mu = _RANK_MU_GAIN * (parents - _RANK_MU_OFFSET + 1 / parents) / ((size + 2) ** 2 + parents)
        rank_mu = min(rank_mu, _RANK_MU_MOST)
        learnt = rank_one * np.outer(path, path) + rank_mu * (steps.T * self._weights) @ steps
        self._covariance = (1 - rank_one - rank_mu) * self._covariance + learnt
        self._root = np.linalg.cholesky(self._covariance + _RIDGE * self._covariance.trace() * np.eye(size))

    def _adapt_spread(self, normal: Array) -> None:
        """Widen the distribution if successive moves agree, and narrow it if they cancel."""
        size, parents = len(self.mean), self._effective_parents
        pace = (parents + 2) / (size + parents + _SPREAD_PATH_LAG)
        self._spread_path = self._extended(self._spread_path, pace, normal)
        length = np.linalg.norm(self._spread_path) / np.sqrt(size - _NORMAL_LENGTH_OFFSET)
        self.spread *= np.exp(min(pace / (1 + pace) * (length - 1), _MOST_GROWTH))
        self.spread *= min(_MOST_WIDTH / self.width, 1)
