"""Draws docs/images/prefilter.png: the motor's step under `tune` and `prefilter`, and the time that nothing beats.

python benchmarks/prefilter_picture.py
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import monotrack_exact as mt

PERIOD, VOLTS, SAMPLES = 0.02, 24, 60
PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "prefilter.png"


def step(plant, controller):
    """Return the output and the input at each sample of a unit step, under the matrices from (r; x) to u."""
    A, B, C = (np.array(matrix, dtype=float) for matrix in (plant.A, plant.B, plant.C))
    own_A, own_B, own_C, own_D = controller.to_numpy()
    state, own, rows = np.zeros(len(A)), np.zeros(len(own_A)), []
    for _ in range(SAMPLES + 1):
        read = np.append(1, state)
        u = own_C @ own + own_D @ read
        rows.append([*C @ state, *u])
        state, own = A @ state + B @ u, own_A @ own + own_B @ read
    return np.array(rows).T


def main():
    plant = mt.example("motor").sampled(PERIOD)
    design = mt.tune(plant, input_limits=VOLTS, shape="monotonic")
    fast = mt.prefilter(plant, design)
    loops = {
        "tune": (mt.controller(plant, design, integral=False), design.tuned["settling_time"]),
        "prefilter": (fast, fast.settling_time),
    }
    figure = Figure(figsize=(7, 4.6), layout="constrained")
    speed, volts = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    times, least = PERIOD * np.arange(SAMPLES + 1), float(fast.least_settling_time)
    for name, (controller, settling_time) in loops.items():
        output, applied = step(plant, controller)
        speed.plot(times, output, label=f"{name}: settles in {float(settling_time):g} s")
        volts.step(times, applied, where="post")
    speed.axhspan(0.98, 1.02, color="0.88")
    speed.axvline(least, color="black", linestyle="--", label=f"no controller settles before {least:g} s")
    volts.axvline(least, color="black", linestyle="--")
    volts.axhline(VOLTS, color="0.4", linestyle=":", label="limit")
    speed.set(ylabel="speed (rad/s)", xlim=(0, times[-1]))
    volts.set(ylabel="volts", xlabel="time (s)")
    speed.legend(loc="lower right")
    volts.legend(loc="lower right")
    figure.savefig(PICTURE, dpi=120)


if __name__ == "__main__":
    main()
