"""A sweep over the quadruple tank's valve ratios on a process pool.

Plants and results pickle, so any pool of processes will do. For Dask, use
`dask.distributed.Client(threads_per_worker=1).get_executor()`.
"""

from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction

import monotrack_exact as mt


def main():
    tank = mt.example("quadtank_min_phase")
    ratios = [Fraction(k, 10) for k in (1, 3, 5, 7, 9)]
    plants = [tank.with_parameters(gamma1=first, gamma2=second) for first in ratios for second in ratios]
    with ProcessPoolExecutor(max_workers=2) as pool:
        analyses = iter(pool.map(mt.analyze, plants))
    print("Is there a globally monotonic design?\n")
    print("γ1 \\ γ2" + "".join(f"{float(second):>12}" for second in ratios))
    for first in ratios:
        print(f"{float(first):<7}" + "".join(f"{verdict(next(analyses)):>12}" for _ in ratios))


def verdict(analysis):
    return "yes" if analysis.solvable else "zero at DC" if analysis.zero_at_dc else "no"


if __name__ == "__main__":
    main()
