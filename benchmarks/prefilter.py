"""Prints the tables for docs/performance.md: how soon `tune` and `prefilter` settle, and what nothing beats.

python benchmarks/prefilter.py
"""

import multiprocessing
import resource
import sys
import time
import warnings
from contextlib import suppress
from statistics import median

import numpy as np
from plants import SHARED
from tuning import lqr_response, table

import monotrack_exact as mt

CASES = [
    ("plants/ctms_motor_speed.json", "0.02", [1], [24]),
    ("plants/ctms_pitch.json", "0.05", ["0.2"], ["0.5"]),
    ("plants/octave_boeing707.json", "0.1", [1, 1], [5, 5]),
    ("cases/plants/propofol.m", "1/12", [4], [200]),
    ("cases/plants/crane.m", "0.1", [5], [200]),
    ("plants/quadtank_min_phase.json", "2", [1, 1], [1, 1]),
]
MOST_STATES = 12
MOST_SECONDS = 10
SAMPLES_TO_SETTLE = 40
TIME_CONSTANTS = 10
ROOM_ABOVE_PEAK = 1.2


def samples(plant, seconds):
    return round(float(seconds) / float(plant.dt))


def side_by_side():
    rows = []
    for name, period, reference, limits in CASES:
        plant = mt.load(SHARED / name).sampled(period)
        design = mt.tune(plant, reference=reference, input_limits=limits, shape="monotonic")
        start = time.process_time()
        fast = mt.prefilter(plant, design)
        seconds = time.process_time() - start
        times = design.tuned["settling_time"], fast.settling_time, fast.least_settling_time
        asked = f"{period}; {', '.join(map(str, reference))}; {', '.join(map(str, limits))}"
        rows.append([f"`{(SHARED / name).stem}`", asked, *(str(samples(plant, x)) for x in times), f"{seconds:.1f} s"])
    header = [
        "Plant",
        "Period; reference; limits",
        "`tune`, in samples",
        "`prefilter`",
        "No controller beats",
        "CPU time",
    ]
    return table(header, rows)


def period_for(plant):
    """Return a period at which a continuous plant's regulator settles in about SAMPLES_TO_SETTLE samples."""
    F = lqr_response(plant, 1, 1)[0]
    poles = np.linalg.eigvals(np.array(plant.A, dtype=float) + np.array(plant.B, dtype=float) @ F)
    _, times, errors, _ = lqr_response(plant, 1, TIME_CONSTANTS / -poles.real.max())
    return f"{times[(np.abs(errors) > 0.02).any(axis=1)].max(initial=times[1]) / SAMPLES_TO_SETTLE:.1g}"


def shaped(plant):
    """Return the `prefilter` of a plant's sampled regulator, within a fifth more input than that takes by itself."""
    if not plant.dt:
        plant = plant.sampled(period_for(plant))
    F = lqr_response(plant, 1, 0)[0]  # for the cost |y|² + |u|²
    step = mt.response(plant, F, reference=[1] * len(plant.outputs))
    peaks = [float(each["peak"]) for each in step.to_dict()["inputs"]]
    limits = [f"{ROOM_ABOVE_PEAK * (peak or max(peaks)):.3g}" for peak in peaks]
    try:
        return mt.prefilter(plant, F, input_limits=limits)
    except mt.Unsolvable:  # a real unstable zero forbids a monotonic step
        return mt.prefilter(plant, F, input_limits=limits, shape="non-overshooting")


def send_samples(path, results):
    """Put the samples that a plant's filter takes and their bound in the queue, unless there is no filter."""
    resource.setrlimit(resource.RLIMIT_CPU, (MOST_SECONDS, MOST_SECONDS))
    warnings.simplefilter("ignore")
    with suppress(mt.MonotrackError):
        fast = shaped(mt.load(path))
        results.put([samples(fast.plant, x) for x in (fast.settling_time, fast.least_settling_time)])


def published():
    plants = {path: mt.load(path) for path in sorted((SHARED / "plants").glob("*.json"))}
    paths = [path for path, x in plants.items() if len(x.states) <= MOST_STATES and mt.analyze(x).fewest_modes]
    pairs, stopped = [], 0
    for path in paths:
        results = multiprocessing.SimpleQueue()
        worker = multiprocessing.Process(target=send_samples, args=(path, results))
        worker.start()
        worker.join()
        if worker.exitcode < 0:
            stopped += 1
        elif not results.empty():
            pairs.append(results.get())
    ratios = [reached / least for reached, least in pairs if least]
    rows = [
        ["A filter is found and proved", f"{len(pairs)} of {len(paths)}"],
        [f"The search was stopped after {MOST_SECONDS} s", str(stopped)],
        ["It settles within 1.15 times the bound, plus a sample", str(sum(a <= 1.15 * b + 1 for a, b in pairs))],
        ["It attains the bound", str(sum(a == b for a, b in pairs))],
        ["Its time over the bound, median and greatest", f"{median(ratios):.2f}, {max(ratios):.2f}"],
    ]
    return table([f"Published plants of up to {MOST_STATES} states that can track", "Result"], rows)


def main():
    warnings.simplefilter("ignore")
    if not (SHARED / "plants").is_dir():
        sys.exit("MONOTRACK_SHARED does not point to the published plants")
    print(side_by_side(), published(), sep="\n\n")


if __name__ == "__main__":
    main()
