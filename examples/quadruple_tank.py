"""The quadruple tank (Johansson, 2000) at its two operating points: one yes, one no, and what to do about the no."""

import monotrack_exact as mt

print("With most of each pump's flow going to the lower tanks, both zeros are stable.\n")
print(mt.design(mt.example("quadtank_min_phase"), rates=["-0.1", "-0.05"], reference=[1, -1]))

print("\nWith most of it going to the upper tanks, one zero is not.\n")
tank = mt.example("quadtank_nonmin_phase")
try:
    mt.design(tank, rates=["-0.1", "-0.05"])
except mt.Unsolvable as refusal:
    print(refusal)

print("\nTwo modes in each output are enough for a step from rest without overshoot.\n")
print(mt.design(tank, rate="-0.01", modes="fewest", x0=[0, 0, 0, 0], reference=[1, -1], shape="non-overshooting"))
