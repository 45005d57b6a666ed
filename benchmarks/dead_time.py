"""Prints the table for docs/performance.md: the CPU time of `tune` and its report, for longer and longer dead times."""

import time
import warnings

from tuning import table

import monotrack_exact as mt

DELAYS = (10, 30, 120)


def row(samples):
    start = time.process_time()
    plant = mt.Plant({"num": [2], "den": [1200, 130, 1], "input_delay": samples}).sampled(1)
    design = mt.tune(plant, input_limits=2, shape="monotonic")
    repr(design)
    return [str(samples), design.tuned["settling_time"], f"{time.process_time() - start:.2g}"]


def main():
    warnings.simplefilter("ignore")
    row(1)  # so that no row pays for the imports
    print(table(["Dead time, in samples", "Settling time", "CPU s"], [row(samples) for samples in DELAYS]))


if __name__ == "__main__":
    main()
