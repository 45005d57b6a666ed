"""Prints the tables for docs/performance.md: the default controller beside LQI with a Kalman filter.

python benchmarks/controllers.py

Both read only the outputs of the same sampled plant, and settle in the same time. LQI weighs the summed errors against
the inputs, with the least weight that settles as soon. Its filter expects noise at the inputs, so much that it
trusts the sensors up to three times the loop's bandwidth. Every figure is measured here, in the same way for both.
"""

import time
import warnings
from statistics import median
from typing import NamedTuple

import numpy as np
import scipy.linalg as la
from plants import SHARED

import monotrack_exact as mt

MOST_STATES = 8
SAMPLES_TO_SETTLE = 50
"""A published continuous plant is sampled so that its default design settles in about this many samples."""
FILTER_BANDWIDTH = 3 * 4
"""Over the settling time. A loop's own bandwidth is about 4 over that."""
HORIZON = 20
"""In settling times."""

CASES = {
    "propofol.m": ("1/12", {"reference": [4], "input_limits": [200], "shape": "monotonic"}),
    "stage.m": ("2.5e-4", {"reference": ["0.1"], "input_limits": [200], "shape": "monotonic"}),
    "crane.m": ("0.1", {"reference": [5], "input_limits": [200], "shape": "monotonic"}),
    "boost.m": ("2e-5", {}),
    "reactor.m": ("0.02", {}),
    "heater.m": ("5", {}),
    "wood-berry.m": ("1", {}),
}


class Figures(NamedTuple):
    """For the unit step in every reference, a unit load on each input, and unit noise on every sensor: the worst."""

    overshoot: float
    peak_input: float
    margin: float
    load: float
    noise: float


class Loop:
    """A discrete plant under a controller from [r; y] to u that reads y only through its states."""

    def __init__(self, plant, controller):
        (A, B, C, D), (Ac, Bc, Cc, Dc) = plant, controller
        (p, m), order = D.shape, len(Ac)
        from_reference, from_sensors = np.hsplit(Bc, [p])
        self.load = np.vstack([B, from_sensors @ D])
        self.inputs = np.hstack([np.zeros((m, len(A))), Cc])
        self.A = np.block([[A, np.zeros((len(A), order))], [from_sensors @ C, Ac]]) + self.load @ self.inputs
        self.outputs, self.D = np.hstack([C, np.zeros((p, order))]) + D @ self.inputs, D
        self.noise = np.vstack([np.zeros((len(A), p)), from_sensors])
        self.forward = Dc[:, :p].sum(axis=1)
        self.push = self.load @ self.forward + np.concatenate([np.zeros(len(A)), from_reference.sum(axis=1)])

    def states(self, push, count):
        states = [np.zeros(push.shape)]
        for _ in range(count):
            states.append(self.A @ states[-1] + push)
        return np.array(states)

    def errors(self, count):
        return self.states(self.push, count) @ self.outputs.T + self.D @ self.forward - 1

    def settling(self, count):
        outside = np.flatnonzero(~(np.abs(self.errors(count)) <= 0.02).all(axis=1))
        return outside.max(initial=0) + 1

    def figures(self, settling):
        count = HORIZON * settling
        points = np.exp(1j * np.geomspace(0.01 / settling, np.pi, 1500))[:, None, None]
        moved = np.linalg.solve(points * np.eye(len(self.A)) - self.A, self.load[None])
        sensitivities = 1 + np.einsum("ij,kji->ki", self.inputs, moved)
        covariance = la.solve_discrete_lyapunov(self.A, self.noise @ self.noise.T)
        return Figures(
            overshoot=100 * self.errors(count).max(initial=0),
            peak_input=np.abs(self.states(self.push, count) @ self.inputs.T + self.forward).max(),
            margin=1 / np.abs(sensitivities - 0.5).max(),
            load=np.abs(self.outputs @ self.states(self.load, count) + self.D).max(),
            noise=np.sqrt(np.diag(self.inputs @ covariance @ self.inputs.T).max()),
        )


def kalman_gain(plant, settling):
    A, B, C, _ = plant
    point = np.exp(1j * min(FILTER_BANDWIDTH / settling, 1))
    entering = B / la.norm(C @ la.solve(point * np.eye(len(A)) - A, B), 2)
    P = la.solve_discrete_are(A.T, C.T, entering @ entering.T, np.eye(len(C)))
    return A @ P @ C.T @ la.inv(C @ P @ C.T + np.eye(len(C)))


def lqi(plant, L, weight):
    (A, B, C, D), (p, m), n = plant, plant[3].shape, len(plant[0])
    summing, driven = np.block([[A, np.zeros((n, p))], [C, np.eye(p)]]), np.vstack([B, D])
    P = la.solve_discrete_are(summing, driven, la.block_diag(np.zeros((n, n)), weight * np.eye(p)), np.eye(m))
    F = -la.solve(np.eye(m) + driven.T @ P @ driven, driven.T @ P @ summing)
    Ac = la.block_diag(A - L @ C, np.eye(p)) + np.vstack([B - L @ D, np.zeros((p, m))]) @ F
    return Loop(plant, (Ac, np.block([[np.zeros((n, p)), L], [-np.eye(p), np.eye(p)]]), F, np.zeros((m, 2 * p))))


def lqi_figures(plant, settling):
    """Return the figures under the least weight that settles as soon, or None if no weight does."""

    def is_fast_enough(exponent):
        try:
            return lqi(plant, L, 10**exponent).settling(4 * settling) <= settling
        except (la.LinAlgError, ValueError):
            return False

    try:
        L = kalman_gain(plant, settling)
    except (la.LinAlgError, ValueError):
        return None
    high = next(filter(is_fast_enough, np.arange(-16, 16, 0.5)), None)
    if high is None:
        return None
    low = high - 0.5
    for _ in range(8):
        middle = (low + high) / 2
        low, high = (low, middle) if is_fast_enough(middle) else (middle, high)
    return lqi(plant, L, 10**high).figures(settling)


def designs():
    """Yield the name, the sampled plant and the design of each plant that can be controlled from its outputs."""
    for name, (period, requirements) in CASES.items():
        plant = mt.load(SHARED / "cases" / "plants" / name).sampled(period)
        yield name, plant, mt.tune(plant, **requirements)
    for path in sorted((SHARED / "plants").glob("*.json")):
        plant = mt.load(path)
        if len(plant.states) > MOST_STATES:
            continue
        try:
            if not plant.dt:
                settling = float(mt.tune(plant).to_dict()["tuned"]["settling_time"])
                plant = plant.sampled(f"{settling / SAMPLES_TO_SETTLE:.1g}")
            yield path.stem, plant, mt.tune(plant)
        except mt.MonotrackError:
            continue


def compared(plant, design):
    """Return our figures, those of LQI or None, and the CPU time of `controller`."""
    start = time.process_time()
    made = mt.controller(plant, design, measure=plant.outputs)
    seconds = time.process_time() - start
    matrices = [np.array(matrix, dtype=float) for matrix in (plant.A, plant.B, plant.C, plant.D)]
    ours = Loop(matrices, made.to_numpy())
    settling = ours.settling(100 * SAMPLES_TO_SETTLE)
    return ours.figures(settling), lqi_figures(matrices, settling), seconds


def table(header, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def summary(pairs):
    ours, theirs = (Figures(*map(median, zip(*side, strict=True))) for side in zip(*pairs, strict=True))
    rows = [
        ["Overshoot, median", f"{ours.overshoot:.2f}%", f"{theirs.overshoot:.2f}%"],
        ["Disk margin, median", f"{ours.margin:.2f}", f"{theirs.margin:.2f}"],
        [
            "Plants with a disk margin under 0.5",
            *(str(sum(x.margin < 0.5 for x in side)) for side in zip(*pairs, strict=True)),
        ],
    ]
    for label, key in {"Peak input": "peak_input", "Error under load": "load", "Noise at the input": "noise"}.items():
        low, middle, high = np.quantile([getattr(a, key) / getattr(b, key) for a, b in pairs], [0.25, 0.5, 0.75])
        rows.append([f"{label} over LQI's: median (quartiles)", f"{middle:.2f} ({low:.2f} to {high:.2f})", "1"])
    return table([f"On the {len(pairs)} plants where LQI settles as soon", "`controller`", "LQI"], rows)


def main(chosen):
    rows, pairs, seconds = [], [], []
    for name, plant, design in chosen:
        try:
            ours, theirs, spent = compared(plant, design)
        except mt.MonotrackError:  # such as an unstable mode that the outputs do not show
            continue
        seconds.append(spent)
        if theirs:
            pairs.append((ours, theirs))
        formats = "{:.1f}%", "{:.3g}", "{:.2f}", "{:.3g}", "{:.3g}"
        cells = (" / ".join(x.format(y[k]) if y else "none" for y in (ours, theirs)) for k, x in enumerate(formats))
        rows.append([f"`{name}`", *cells])
    print(summary(pairs), end="\n\n")
    print(table(["Ours / LQI's", "Overshoot", "Peak input", "Disk margin", "Error under load", "Noise"], rows))
    print(f"\nCPU time of `controller`: median {median(seconds):.2g} s, at most {max(seconds):.2g} s.")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(designs())
