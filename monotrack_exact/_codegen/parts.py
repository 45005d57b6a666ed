"""The irrational parts of a formula as steps of a program: functions, square roots and a search for roots."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import starmap

from .._algebra.functions.parts import Call, Factor, Part
from .._plant.model import Model
from .._synthesis.formula.records import ProvedFormula
from .program import Let, Native, Step
from .straight_line import StraightLine

_PI = "3.141592653589793"
_SPELLINGS = {
    "python": {"pow": "np.power", "acos": "np.arccos", "asin": "np.arcsin", "atan": "np.arctan"},
    "matlab": {"pow": "power"},
    "c": {"abs": "fabs"},
}

# Durand and Kerner's iteration finds all the roots, from a circle that holds them. The first few by `height` are
# then multiplied out.
_C_ROOTS = """\
double {names};
{{
    const double c[{d}] = {{{coefficients}}};
    double x[{d}], y[{d}], re[{k} + 1] = {{1.0}}, im[{k} + 1] = {{0.0}}, radius = 0.0;
    for (int i = 0; i < {d}; i++) radius = fmax(radius, 2.0*pow(fabs(c[i]), 1.0/(i + 1)));
    for (int i = 0; i < {d}; i++) {{
        x[i] = radius*cos(0.4 + 6.283185307179586*i/{d});
        y[i] = radius*sin(0.4 + 6.283185307179586*i/{d});
    }}
    for (int sweep = 0; sweep < 200*{d}; sweep++)
        for (int i = 0; i < {d}; i++) {{
            double a = 1.0, b = 0.0, u = 1.0, v = 0.0, kept;
            for (int j = 0; j < {d}; j++) {{
                kept = a*x[i] - b*y[i] + c[j], b = a*y[i] + b*x[i], a = kept;
                if (j != i) kept = u*(x[i] - x[j]) - v*(y[i] - y[j]), v = u*(y[i] - y[j]) + v*(x[i] - x[j]), u = kept;
            }}
            if ((kept = u*u + v*v) > 0.0) x[i] -= (a*u + b*v)/kept, y[i] -= (b*u - a*v)/kept;
        }}
    for (int i = 0; i < {k}; i++) {{
        int best = i;
        for (int j = i; j < {d}; j++) if ({height_j} {order} {height_best}) best = j;
        for (int j = i + 1; j > 0; j--) {{
            re[j] -= x[best]*re[j - 1] - y[best]*im[j - 1];
            im[j] -= x[best]*im[j - 1] + y[best]*re[j - 1];
        }}
        x[best] = x[i], y[best] = y[i];
    }}
    {assignments}
}}"""


def part_steps(
    part: Part, formula: ProvedFormula, model: Model, identifiers: Mapping[str, str], language: str
) -> list[Step]:
    """Return the steps that give the part's names their values."""
    names = [identifiers[name] for name in part.names]
    is_quadratic = isinstance(part, Factor) and len(part.polynomial) - 1 == 2
    values = [part.radicand, -part.polynomial[1] / 2] if isinstance(part, Factor) and is_quadratic else part.arguments
    if not values:
        return [Let(names[0], _PI)]
    prefix = f"{names[0]}_t"
    while any(name.startswith(prefix) for name in identifiers.values()):
        prefix += "t"
    code = StraightLine({"": values[0].field.from_rows([values])}, None, identifiers, prefix)
    steps: list[Step] = list(starmap(Let, code.steps))
    (arguments,) = code.entries[""]
    if isinstance(part, Call):
        return [*steps, Let(names[0], _call(language, part.function, arguments))]
    if is_quadratic:
        radicand, centre = arguments
        sign = "+" if part.side(model.nominal, formula.parts) > 0 else "-"
        root = f"{centre} {sign} {_call(language, 'sqrt', [radicand])}"
        return [*steps, Let(names[0], root.removeprefix("0.0 + "))]
    return [*steps, _roots(part, names, arguments[::-1], prefix)]


def _call(language: str, function: str, arguments: Sequence[str]) -> str:
    usual = f"np.{function}" if language == "python" else function
    return f"{_SPELLINGS[language].get(function, usual)}({', '.join(arguments)})"


def _roots(factor: Factor, names: Sequence[str], coefficients: Sequence[str], kept: str) -> Native:
    """Return the step that finds the factor's root, or else its coefficients. `kept` is a free name.

    The stable roots are those of least height: of least real part, or of least modulus in discrete time.
    """
    k, listed = len(names), ", ".join(coefficients)
    sign = "-" if k == 1 else ""  # a single name stands for the root, which is minus the constant coefficient
    order = "" if factor.stable else "-"
    height = "abs" if factor.discrete else "real"
    python = [
        f"{kept} = np.roots([{listed}])",
        f"{kept} = np.poly({kept}[np.argsort({order}np.{height}({kept}))[:{k}]]).real",
        *(f"{name} = {sign}{kept}[{i}]" for i, name in enumerate(names, 1)),
    ]
    matlab = [
        f"{kept} = roots([{listed}]);",
        f"[~, order] = sort({order}{height}({kept}));",
        f"{kept} = real(poly({kept}(order(1:{k}))));",
        *(f"{name} = {sign}{kept}({i});" for i, name in enumerate(names, 2)),
    ]
    c_height = "hypot(x[{0}], y[{0}])" if factor.discrete else "x[{0}]"
    c = _C_ROOTS.format(
        names=", ".join(names),
        d=len(coefficients) - 1,
        k=k,
        coefficients=", ".join(coefficients[1:]),
        height_j=c_height.format("j"),
        height_best=c_height.format("best"),
        order="<" if factor.stable else ">",
        assignments=" ".join(f"{name} = {sign}re[{i}];" for i, name in enumerate(names, 1)),
    )
    return Native("\n".join(python), "\n".join(matlab), c)
