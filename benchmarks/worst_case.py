"""Prints the table for docs/performance.md: the CPU time of `response` over ranges of parameters.

python benchmarks/worst_case.py
"""

import time
import warnings
from pathlib import Path

import monotrack_exact as mt

PROPOFOL = Path(__file__).parents[1] / "tests" / "claims" / "propofol.m"


def row(name, plant, controller, vary, reference=1):
    start = time.process_time()
    found = mt.response(plant, controller, reference=[reference], vary=vary).varied
    seconds = time.process_time() - start
    lower, upper = found.beyond_reference_percent[0]
    return f"| {name} | {len(vary)} | {seconds:.2g} | {lower}% to {upper}% |"


def main():
    warnings.simplefilter("ignore", mt.Notice)
    motor, pi = mt.example("motor"), {"num": [10, 30], "den": [1, 0]}
    row("", motor, pi, {"R": "1%"})  # so that no row pays for importing SciPy
    print("| Loop | Parameters | CPU s | Beyond the reference, at worst |\n|---|---|---|---|")
    print(row("Motor with PI, ±10%", motor, pi, dict.fromkeys("JbKRL", "10%")), flush=True)
    heater = mt.Plant([["-1/120"]], ["K/120"], [1], parameters={"K": 2, "L": 30}, input_delay="L").sampled(5)
    sampled_pi = {"num": [1, -0.96], "den": [1, -1], "dt": 5}
    print(
        row("Heater with PI, gain ±10%, dead time 24 to 36", heater, sampled_pi, {"K": "10%", "L": "20%"}), flush=True
    )
    propofol = mt.load(PROPOFOL).sampled("1/12")
    design = mt.tune(propofol, reference=[4], input_limits=[200], shape="monotonic")
    controller = mt.controller(propofol, design, measure=["Ceff"])
    for names in (("V1", "ke0"), ("V1", "ke0", "k10")):
        title = "Propofol with an observer and an integrator, 9 states, ±30%"
        print(row(title, propofol, controller, dict.fromkeys(names, "30%"), reference=4), flush=True)


if __name__ == "__main__":
    main()
