"""Prints the table for docs/performance.md: the CPU time of `where`, for one parameter and for two.

python benchmarks/where.py
"""

import time
import warnings

import monotrack_exact as mt

GAIN = {"num": ["k"], "den": [1]}
PI = {"num": ["kp", "ki"], "den": [1, 0]}
PI_WITH_FIXED_INTEGRAL = {"num": ["kp", "1/4"], "den": [1, 0]}


def transfer(numerator, denominator):
    return {"num": numerator, "den": denominator}


def row(name, states, plant, gain, holds, vary):
    start = time.process_time()
    result = mt.where(plant, gain, holds=holds, vary=vary)
    seconds = time.process_time() - start
    if len(vary) == 2:
        answer = f"{1 - result.undecided:.1%} of the area decided"
    else:
        exact = sum(boundary.exact is not None for boundary in result.boundaries)
        answer = f"boundaries: {exact} exact, {len(result.boundaries) - exact} enclosed"
    return f"| {name} | {states} | {holds} | {', '.join(vary)} | {seconds:.2g} | {answer} |"


def main():
    warnings.simplefilter("ignore", mt.Notice)
    servo, tanks = mt.example("servo"), mt.example("quadtank_min_phase")
    resonant = transfer([30, 60], [1, 9, 62, 180, 226, 100])
    cases = [
        ("Gain around 1/(s(s + 1)(s + 2))", 3, transfer([1], [1, 3, 2, 0]), GAIN, "monotonic", {"k": (-1, 10)}),
        ("The same with a resonance", 5, transfer([100], [1, 8, 117, 310, 200, 0]), GAIN, "monotonic", {"k": (-1, 10)}),
        ("PI around a resonant plant", 6, resonant, PI_WITH_FIXED_INTEGRAL, "monotonic", {"kp": (-1, 10)}),
        ("PI around a resonant plant", 6, resonant, PI_WITH_FIXED_INTEGRAL, "non-overshooting", {"kp": (-1, 10)}),
        ("Sampled servo", 2, servo.sampled("0.1"), [[-2, -2]], "monotonic", {"m": ("0.2", 3)}),
        ("Quadruple tank", 4, tanks, None, "solvable", {"gamma1": (0, 1), "gamma2": (0, 1)}),
        ("PI around a resonant plant", 6, resonant, PI, "stable", {"kp": None, "ki": None}),
        ("PI around three lags", 4, transfer([6], [1, 6, 11, 6]), PI, "non-overshooting", {"kp": (0, 2), "ki": (0, 1)}),
        ("PI around three lags", 4, transfer([6], [1, 6, 11, 6]), PI, "monotonic", {"kp": (0, 2), "ki": (0, 1)}),
        ("Sampled servo", 2, servo.sampled("0.1"), [[-2, -2]], "monotonic", {"m": ("0.5", 2), "c": (0, 2)}),
    ]
    row(*cases[0])  # so that no row pays for importing SymPy
    print("| Loop | States | Property | Parameters | CPU s | Answer |\n|---|---|---|---|---|---|")
    for case in cases:
        print(row(*case), flush=True)


if __name__ == "__main__":
    main()
