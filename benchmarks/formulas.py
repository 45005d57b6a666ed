"""Prints the times of formulas and other symbolic results for plants from the textbooks. Each should be under 5 s."""

import sys
import time
import warnings
from pathlib import Path

from plants import SHARED

import monotrack_exact as mt

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from textbook import TEXTBOOK

CASES = {
    "DC motor": TEXTBOOK["motor"],
    "Two tanks, with `sqrt` and `pi`": TEXTBOOK["two tanks"],
    "Arm, with `cos` and `exp`": TEXTBOOK["arm"],
    "Cart and pendulum": TEXTBOOK["pendulum"],
    "Cart and pendulum with inertia": TEXTBOOK["pendulum with inertia"],
    "Quadruple tank with time constants and valves": TEXTBOOK["quadruple tank"],
    "`quadtank_nonmin_phase`, irrational gain": (lambda: mt.example("quadtank_nonmin_phase"), [2, 1]),
    "`quadtank_nonmin_phase`, rational gain": (lambda: mt.example("quadtank_nonmin_phase"), "fewest"),
    "Boeing 767": (lambda: mt.load(SHARED / "plants" / "ctdsx_1_09_b767.json"), "fewest"),
}


def minimum_phase_tank():
    """The paper's family needs one mode per output, which the tank has at this operating point."""
    data = TEXTBOOK["quadruple tank"][0]().to_dict()
    return mt.Plant(data, parameters={"gamma1": 0.7, "gamma2": 0.6})


IN_PARAMETERS = {
    "DC motor": TEXTBOOK["motor"][0],
    "Cart and pendulum": TEXTBOOK["pendulum"][0],
    "Quadruple tank, unstable zero": TEXTBOOK["quadruple tank"][0],
    "Quadruple tank, stable zeros": minimum_phase_tank,
}
SUBSPACES = (mt.geometry.v_star, mt.geometry.v_star_g, mt.geometry.r_star, mt.geometry.s_star)
JOBS = {
    "`analyze`": lambda plant: mt.analyze(plant, symbolic=True),
    "`bases`": lambda plant: [mt.kernel_basis(plant, name, symbolic=True) for name in (None, *plant.outputs)],
    "Four subspaces": lambda plant: [subspace(plant, symbolic=True) for subspace in SUBSPACES],
    "`family`": lambda plant: mt.family(plant, symbolic=True),
    "`explain`": lambda plant: mt.explain(plant, symbolic=True),
    "`formula`, with errors": lambda plant: mt.formula(plant, modes="fewest").to_dict(errors=True),
}


def timed(job, plant):
    """Return the time to compute the result and write it out."""
    start = time.process_time()
    try:
        repr(job(plant))
    except mt.Unsolvable:
        return "none exists"
    return f"{time.process_time() - start:.2f} s"


def print_symbolic_results():
    print(f"| Plant, with `symbolic` | Parameters | {' | '.join(JOBS)} |")
    print("| --- " * (len(JOBS) + 2) + "|")
    for label, plant in IN_PARAMETERS.items():
        times = [timed(job, plant()) for job in JOBS.values()]
        print(f"| {label} | {len(plant().parameters)} | {' | '.join(times)} |")


def print_formulas():
    print("| Plant | Parameters | Modes | Time | Lines of report |\n| --- | --- | --- | --- | --- |")
    for label, (plant, modes) in CASES.items():
        start = time.process_time()
        formula = mt.formula(plant(), modes=modes)
        lines, seconds = len(repr(formula).splitlines()), time.process_time() - start
        counts = ", ".join(str(len(own)) for own in formula.modes)
        print(f"| {label} | {len(formula.parameters)} | {counts} | {seconds:.2f} s | {lines} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    repr(mt.formula(mt.example("four-state")))  # imports are not timed
    print_formulas()
    print()
    print_symbolic_results()
