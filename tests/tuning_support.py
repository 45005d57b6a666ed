"""Requirements that a known design meets, for the tests of `tune` and its benchmark."""

import numpy as np
import sympy as sp

import monotrack_exact as mt

PUBLISHED_REQUIREMENTS = [
    ("ctms_motor_speed", 0.49, [100]),
    ("ctms_pitch", 1.8, [21]),
    ("octave_boeing707", 2.3, [19, 16]),
    ("quadtank_nonmin_phase", 230, [1.1, 1.2]),
    ("dtdsx_1_02_laub", 29, [0.015, 0.045]),
]


def measured(plant, design, x0=None, reference=None):
    """The settling time, the peak inputs, the least disk margin, and whether the step is monotonic, jump included."""
    response = mt.response(plant, design, x0, reference or [1] * len(plant.outputs))
    step = response.to_dict()
    time = max(float(output["settling_time"] or 0) for output in step["outputs"])
    disk = min(float(each["disk"]) for each in mt.margins(plant, design).to_dict()["inputs"])
    return time, [float(u["peak"]) for u in step["inputs"]], disk, bool(response.has_shape("monotonic"))


def is_met(plant, time, limits):
    try:
        design = mt.tune(plant, settling_time=time, input_limits=limits, disk_margin=0.5, shape="monotonic")
    except mt.Undecided:
        return False
    reached, peaks, disk, monotonic = measured(plant, design)
    assert reached <= time and disk >= 0.5 and monotonic
    assert all(peak <= limit for peak, limit in zip(peaks, limits, strict=True))
    return True


def random_plant(random):
    n, discrete = random.randint(2, 5), random.random() < 0.3
    p = random.randint(1, 2)

    def entries(rows, columns):
        return sp.Matrix(rows, columns, lambda *_: random.choice([0, 1, 1]) * random.randint(-9, 9)) / 4

    A = entries(n, n) / 10 + sp.eye(n) * 4 / 5 if discrete else entries(n, n) - sp.eye(n)
    return mt.Plant(A, entries(n, p + (random.random() < 0.3)), entries(p, n), dt=int(discrete))


def planted_requirements(plant, random):
    """A settling time and limits 10% looser than a design at random rates, if that is monotonic and has a margin."""
    if (counts := mt.analyze(plant).fewest_modes) is None:
        return None
    speeds = [abs(pole) for pole in np.linalg.eigvals(np.array(plant.A, dtype=float)) if abs(pole) > 1e-6] or [1]

    def rate():
        return f"{random.uniform(0.2, 0.9) if plant.dt else -random.choice(speeds) * random.lognormvariate(0.5, 1):.2g}"

    try:
        time, peaks, disk, monotonic = measured(plant, mt.design(plant, [[rate() for _ in range(k)] for k in counts]))
    except mt.Unsolvable:
        return None
    return (1.1 * time, [1.1 * peak or 1e-3 for peak in peaks]) if monotonic and disk >= 0.5 and time else None


def planted_cases(random):
    """Yield random plants for ever, each with its settling time and input limits."""
    while True:
        if required := planted_requirements(plant := random_plant(random), random):
            yield plant, *required
