"""Plants for the tests of `where`, and the answer at one point, found by other means."""

from fractions import Fraction
from random import Random

import monotrack_exact as mt
from monotrack_exact._algebra.linear.rational import QQ
from monotrack_exact._api.arguments.common import read_state, read_vector
from monotrack_exact._api.gains.controllers import read_parametric_loop
from monotrack_exact._api.response import read_values
from monotrack_exact._verification.analysis import LoopAnalysis, ReferenceStep
from monotrack_exact._verification.response.cones import meets
from monotrack_exact._verification.response.shapes import all_of


def lags(numerator, denominator, dt=0, D=0, **parameters):
    """Return a companion form. The polynomials come highest power first, and the denominator is monic."""
    n = len(denominator) - 1
    A = [[int(j == i + 1) for j in range(n)] for i in range(n - 1)] + [[f"-({c})" for c in denominator[:0:-1]]]
    C = [*reversed(numerator), *[0] * (n - len(numerator))]
    return mt.Plant(A, [0] * (n - 1) + [1], [C], D, dt=dt, parameters=parameters)


def at_point(plant, gain, holds, point, period=None, x0=None, reference=None, reads=None):
    """Return what `analyze`, or the analysis behind `response`, proves with the parameters at these fractions."""
    own = {name: str(x) for name, x in point.items() if name in plant.parameters}
    symbols = read_values(",".join(f"{name}={x}" for name, x in point.items() if name not in own) or None)
    try:
        fixed = plant.with_parameters(**own) if own else plant
        fixed = fixed.sampled(period) if period else fixed
        if holds == "solvable":
            return mt.analyze(fixed).solvable
        loop = read_parametric_loop(fixed, gain, reads=reads)
        controller = loop.parametric.at(symbols, QQ)  # which keeps an integrator whose gain is 0, as `where` does
        controller.as_gain(loop.model.system)
    except (mt.InputError, ZeroDivisionError):
        return False
    names = ["r"] * controller.reference_count
    step = ReferenceStep(read_state(loop.model, x0), read_vector(reference or [1] * len(names), names, "reference"))
    analysis = LoopAnalysis(loop.model, controller, step, to_final_value=True)
    if holds == "stable" or not analysis.stable:
        return analysis.stable
    return all_of([meets(shape, holds) for shape in analysis.shapes])


def disagreements(plant, gain, holds, vary, period=None, most_cells=12, **step):
    """Run `where`, and return it with the points of its cells, some close to the edges, at which it is wrong."""
    result = mt.where(plant.sampled(period) if period else plant, gain, holds=holds, vary=vary, **step)
    data, random = result.to_dict(), Random(0)
    cells = [cell for cell in data["cells"] if cell["holds"] is not None]
    claims = []
    for cell in random.sample(cells, min(len(cells), most_cells)):
        for places in ([1, 9999], [9999, 1], [random.randrange(1, 10_000) for _ in range(2)]):
            point = {}
            for (name, ends), place in zip(cell["ranges"].items(), places, strict=False):
                low, high = map(Fraction, ends)
                point[name] = (low + (high - low) * place / 10_000).limit_denominator(int(10**6 / (high - low)) + 1)
            claims.append((point, cell["holds"]))
    if len(vary) == 1:
        ends = {end for cell in result.cells for end in cell.ranges[next(iter(vary))] if end.is_Rational}
        points = [dict.fromkeys(vary, Fraction(end.p, end.q)) for end in sorted(ends)]
        claims += [(point, result.at(point)) for point in points]
    found = ((point, claim, at_point(plant, gain, holds, point, period, **step)) for point, claim in claims)
    return result, [(point, claim) for point, claim, truth in found if {claim, truth} == {True, False}]
