"""Prints the table for docs/performance.md: the CPU time of a whole `response` for loops with compensators.

python benchmarks/loops.py
"""

import time
import warnings

import numpy as np

import monotrack_exact as mt

PID = {"num": ["kd", "kp", "ki"], "den": [1, 0], "parameters": {"kp": "0.5", "ki": "0.15", "kd": "0.4"}}
FILTERED = {"num": [0.45, 0.515, 0.15], "den": [0.1, 1, 0]}
TWO_PI = {"num": [[[1, 0.5], [0]], [[0], [1, 0.5]]], "den": [1, 0]}


def lags(count):
    """Return a chain of first-order lags with the time constants 1, 1/2, 1/3, …"""
    rates = np.arange(1, count + 1)
    A = np.diag(-rates) + np.diag(rates[1:], -1)
    return mt.Plant(A, np.eye(count)[0], np.eye(count)[-1])


def dense(states, signals):
    """Return a stable plant of random doubles, scaled so that its gain at rest is the identity."""
    random = np.random.default_rng(1)
    A = random.normal(size=(states, states)) / np.sqrt(states) - 2 * np.eye(states)
    B, C = random.normal(size=(states, signals)), random.normal(size=(signals, states))
    return mt.Plant(A, B @ np.linalg.inv(-C @ np.linalg.solve(A, B)), C)


def row(name, states, plant, compensator=None):
    start = time.process_time()
    result = mt.response(plant, compensator)
    str(result)
    seconds = time.process_time() - start
    overshoot = max(figures["Overshoot"] for figures in result.step_info())
    return f"| {name} | {states} | {seconds:.2g} | {overshoot:.3g}% |"


def main():
    warnings.simplefilter("ignore", mt.Notice)
    row("", 2, lags(1), PID)  # so that no row pays for importing SymPy
    print("| Loop | States | CPU s | Overshoot |\n|---|---|---|---|")
    print(row("Ten lags by themselves", 10, lags(10)))
    print(row("Nine lags, ideal PID", 10, lags(9), PID))
    print(row("Eight lags, filtered PID", 10, lags(8), FILTERED))
    print(row("Random doubles, two PIs", 10, dense(8, 2), TWO_PI))
    discrete_pi = {"num": [0.5, -0.46], "den": [1, -1], "dt": 0.2}
    print(row("Nine lags sampled at 0.2, PI, between samples too", 10, lags(9).sampled("0.2"), discrete_pi))
    print(row("Eighteen lags, filtered PID", 20, lags(18), FILTERED))
    print(row("Random doubles, two PIs", 40, dense(38, 2), TWO_PI))


if __name__ == "__main__":
    main()
