"""The paper's recipe, written as a careful user would write it in SymPy and in NumPy.

Each hidden mode gets a kernel vector of P(μ), each output a solution of P(λ_j)(v; w) = (0; e_j), and F = W V⁻¹.
Both are told the hidden modes' count, which `design` has to find out for itself, and neither checks its answer.
"""

import numpy as np
import scipy.linalg
import sympy as sp


def sympy_recipe(matrices, rates, with_zeros=False):
    """Hide stable zeros, found by `solve`, if `with_zeros`; otherwise the modes −4, −5, …"""
    A, B, C, D = map(sp.Matrix, matrices)
    n, p, s = A.rows, C.rows, sp.Symbol("s")

    def pencil(value):
        return sp.Matrix.vstack(sp.Matrix.hstack(A - value * sp.eye(n), B), sp.Matrix.hstack(C, D))

    if with_zeros:
        hidden = [zero for zero in sp.solve(pencil(s).det(), s) if sp.re(zero.evalf()) < 0]
    else:
        hidden = [-4 - k for k in range(n - p)]
    columns = [pencil(mode).nullspace()[0] for mode in hidden]
    for j, rate in enumerate(rates):
        solution, free = pencil(rate).gauss_jordan_solve(sp.eye(n + p)[:, n + j])
        columns.append(solution.subs(dict.fromkeys(free, 0)))
    stacked = sp.Matrix.hstack(*columns)
    return stacked[n:, :] * stacked[:n, :].inv()


def float_recipe(matrices, rates):
    """Random combinations of each kernel, with hidden modes spread over the plant's own range of speeds."""
    A, B, C, D = (np.array(matrix, dtype=float) for matrix in matrices)
    n, p, random = len(A), len(C), np.random.default_rng(0)

    def pencil(value):
        return np.block([[A - value * np.eye(n), B], [C, D]])

    columns = []
    for mode in -np.linspace(4, 4 + np.linalg.norm(A, 2), n - p):
        kernel = scipy.linalg.null_space(pencil(mode))
        columns.append(kernel @ random.normal(size=kernel.shape[1]))
    columns += [scipy.linalg.lstsq(pencil(rate), np.eye(n + p)[:, n + j])[0] for j, rate in enumerate(rates)]
    stacked = np.column_stack(columns)
    return np.linalg.solve(stacked[:n].T, stacked[n:].T).T
