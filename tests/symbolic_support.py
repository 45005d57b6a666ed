"""Plants with parameters, and the numbers at which results in those parameters are checked."""

from random import Random

import sympy as sp

import monotrack_exact as mt
from textbook import TEXTBOOK

VALUES = [sp.Rational(x) for x in ("-2", "-1", "-1/2", "0", "1/4", "1/2", "3/4", "1", "2", "3")]
"""Few and round, so that random points often hit the special cases that the conditions must exclude."""


def sparse_plant(seed):
    """Return a small plant of any shape and time base, with a, b and c scattered among small integers."""
    random = Random(seed)
    n, m = random.randint(2, 4), random.randint(1, 3)
    p = random.randint(1, min(m + (seed % 5 == 0), 2))
    entries = [0] * 7 + [1, -1, -2, "a", "b", "-c", "a - b", "1/c"]

    def matrix(rows, columns, choices=entries):
        return [[random.choice(choices) for _ in range(columns)] for _ in range(rows)]

    A, B, C, D = matrix(n, n), matrix(n, m), matrix(p, n), matrix(p, m, [0] * 25 + entries)
    A[0][0] = "-a"
    values = {"a": "1/3", "b": "-5/7", "c": "11/5"}
    return mt.Plant(A, B, C, D, dt=seed % 3 == 0, parameters=values)


def spare_input():
    """One stable zero, one free hidden pole, and one mode for its output."""
    A = [["-a", 1, 0], [0, "-b", 0], [1, 0, "-c"]]
    return mt.Plant(A, [[1, 0], [0, "b"], [0, 0]], [[1, 0, 0]], parameters={"a": 1, "b": 2, "c": 3})


def textbook(name):
    return TEXTBOOK[name][0]()


def symbols_of(plant):
    return sorted(sp.Tuple(*plant.symbolic).free_symbols, key=str)


def holds(conditions, point):
    return all(condition.subs(point) == sp.true for condition in conditions)


def points(plant, conditions, count, seed=0):
    """Yield up to `count` random values of the parameters that meet the conditions, each with its plant."""
    random, symbols = Random(seed), symbols_of(plant)
    nominal = plant.parameters
    for _ in range(40 * count):
        point = {x: nominal[x.name] if random.random() < 0.3 else random.choice(VALUES) for x in symbols}
        if count and holds(conditions, point):
            count -= 1
            yield point, plant.with_parameters(**{x.name: value for x, value in point.items()})
