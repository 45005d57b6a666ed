"""Responses with a prescribed error, for the tests of `response`."""

from fractions import Fraction
from math import comb, factorial

import sympy as sp

import monotrack_exact as mt


def free_response(A, C, x0, discrete=False):
    """The response C x(t) of x' = A x to the reference 0."""
    n = len(x0)
    return mt.response(mt.Plant(A, [[1]] * n, [list(C)], dt=discrete), [[0] * n], x0, [0])


def from_terms(terms, discrete=False):
    """The error Σ p(t) e^(λt), or Σ p(t) λ^t, of {λ: p} with constant terms first. The discrete 0 lists its samples."""
    blocks, x0 = [], []
    for mode, row in terms.items():
        blocks.append(sp.Matrix.jordan_block(len(row), sp.Rational(mode)))
        if not discrete:
            x0 += [c * factorial(k) for k, c in enumerate(row)]
        elif mode == 0:
            x0 += row
        else:
            values = [sum(c * k**j for j, c in enumerate(row)) for k in range(len(row))]
            differences = [sum((-1) ** (k - i) * comb(k, i) * values[i] for i in range(k + 1)) for k in range(len(row))]
            x0 += [difference * Fraction(mode) ** k for k, difference in enumerate(differences)]
    C = [int(k == 0) for row in terms.values() for k in range(len(row))]
    return free_response(sp.diag(*blocks), C, x0, discrete)


def verdicts(response, output=0):
    return response.monotonic[output], response.overshoot[output], response.undershoot[output]
