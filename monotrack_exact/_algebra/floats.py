"""The crossing between exact matrices and NumPy. Floats propose or display; they never decide."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TypeAlias

import numpy as np
from flint import arb_mat, fmpq
from numpy.typing import NDArray

from .linear.matrix import Matrix
from .linear.rational import QQ
from .named_roots.product_form import RealMatrix, enclosure
from .numbers.balls import exact_value

Floats: TypeAlias = NDArray[np.float64]

# Threads that change the warning filters at the same time can leave them changed.
_FILTERS = threading.RLock()

_ENCLOSURE_BITS = 80
"""Comfortably more than the 53 of a double."""
_NEAR_UNDERFLOW = 1e-290


@contextmanager
def proposing() -> Iterator[None]:
    """Run a floating-point proposal in silence, and abandon the block if it breaks down."""
    with _FILTERS, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)
        with suppress(ArithmeticError, ValueError, np.linalg.LinAlgError):
            yield


def to_floats(matrix: RealMatrix) -> Floats:
    """Return the nearest doubles. An entry beyond their range raises OverflowError."""
    exact = matrix.rational
    if exact:
        entries = exact.entries()
    else:
        entries = [0 if x.contains(0) else exact_value(x) for x in enclosure(matrix, _ENCLOSURE_BITS)]
    return np.array([float(x) for x in entries], dtype=np.float64).reshape(matrix.shape)


def centres(balls: arb_mat) -> Floats:
    """Return the midpoints as doubles."""
    return np.array([float(x) for x in balls.entries()]).reshape(balls.nrows(), -1)


def short_rationals(values: Floats, digits: int) -> Matrix:
    """Round finite floats to one decimal grid, on which the largest keeps `digits` significant digits."""
    largest = float(np.max(np.abs(values), initial=0.0))
    if largest < _NEAR_UNDERFLOW:
        return QQ.zeros(*values.shape)
    exponent = int(np.floor(np.log10(largest))) - digits + 1
    integers = [int(x) for x in np.rint(values / 10.0**exponent).flat]
    return QQ.matrix(values.shape[0], values.shape[1], integers) * fmpq(10) ** exponent
