"""Prints the table for docs/performance.md: the CPU time of proved margins, and of proofs over boxes of parameters.

python benchmarks/margins.py
"""

import time
import warnings

from plants import SHARED, dense, irrational

import monotrack_exact as mt

MASSES = mt.Plant(
    [
        [0, 1, 0, 0],
        ["-(k1+k2)/m1", "-(c1+c2)/m1", "k2/m1", "c2/m1"],
        [0, 0, 0, 1],
        ["k2/m2", "c2/m2", "-k2/m2", "-c2/m2"],
    ],
    [0, "1/m1", 0, 0],
    [[0, 0, 1, 0]],
    parameters={"k1": 2, "k2": 3, "m1": 1, "m2": 2, "c1": "0.3", "c2": "0.5"},
)
PUBLISHED = {"Ten pendula": "ctdsx_2_05_pendula10", "Jet engine": "compleib_je2", "Boeing 767": "ctdsx_1_09_b767"}


def row(name, plant, rate=None, spread=None):
    design = mt.design(plant, modes="fewest", rate=rate)
    start = time.process_time()
    data = mt.margins(plant, design, vary=spread and dict.fromkeys(MASSES.parameters, spread)).to_dict()
    seconds = time.process_time() - start
    disk = f"disk margin {min(float(each['disk']) for each in data['inputs']):.2g}"
    disk += f", and {data['all_inputs']['disk'] or 'not bounded'} at all inputs"
    answer = {True: "stable", False: "unstable", None: "undecided"}[data["varied"]["stable"]] if spread else disk
    return f"| {name} | {len(plant.states)}, {len(plant.inputs)} | {seconds:.2g} | {answer} |"


def main():
    warnings.simplefilter("ignore", mt.Notice)
    row("", MASSES, spread="1%")  # so that no row pays for importing SciPy
    print("| Loop | n, m | CPU s | Answer |\n|---|---|---|---|")
    print(row("Random integers", mt.Plant(*dense(20, 5))))
    print(row("Irrational zeros", mt.Plant(*irrational(20))))
    for title, name in PUBLISHED.items():
        if (path := SHARED / "plants" / f"{name}.json").exists():
            print(row(title, mt.load(path)), flush=True)
            if title == "Ten pendula":
                print(row("The same, sampled at 0.05", mt.load(path).sampled("0.05")), flush=True)
    print(row("Two masses, six parameters ±20%", MASSES, -2, "20%"))
    print(row("The same, sampled at 0.1, ±5%", MASSES.sampled("0.1"), "0.8", "5%"))


if __name__ == "__main__":
    main()
