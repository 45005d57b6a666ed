"""A gain schedule for the quadruple tank, with every physical parameter kept as a symbol.

The model and its values are from K. H. Johansson, "The quadruple-tank process", IEEE Trans. Control Systems
Technology 8 (2000).
"""

import monotrack_exact as mt

time_constants = {"T1": 62, "T2": 90, "T3": 23, "T4": 30}
areas = {"A1": 28, "A2": 32, "A3": 28, "A4": 32}
gains = {"k1": 3.33, "k2": 3.35, "kc": 0.5}
valves = {"gamma1": 0.7, "gamma2": 0.6}

tank = mt.Plant(
    A=[
        ["-1/T1", 0, "A3/(A1*T3)", 0],
        [0, "-1/T2", 0, "A4/(A2*T4)"],
        [0, 0, "-1/T3", 0],
        [0, 0, 0, "-1/T4"],
    ],
    B=[
        ["gamma1*k1/A1", 0],
        [0, "gamma2*k2/A2"],
        [0, "(1 - gamma2)*k2/A3"],
        ["(1 - gamma1)*k1/A4", 0],
    ],
    C=[["kc", 0, 0, 0], [0, "kc", 0, 0]],
    parameters=time_constants | areas | gains | valves,
)

formula = mt.formula(tank)
print(formula, end="\n\n")

# The same formula at other valve settings: a verified design, or the condition that fails.
for gamma1 in (0.9, 0.3):
    try:
        F, G = formula.at([-0.05, -0.05], {"gamma1": gamma1}).to_numpy()
        print(f"gamma1 = {gamma1}: F =\n{F.round(3)}", end="\n\n")
    except mt.InputError as error:
        print(f"gamma1 = {gamma1}: {error}", end="\n\n")

print(formula.to_text("c"))
