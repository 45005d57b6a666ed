"""Documents for the tests of the renderers."""

from functools import cache

import sympy as sp

import monotrack_exact as mt
from monotrack_exact._present import notation
from monotrack_exact._present.document import (
    Bullets,
    Code,
    Equation,
    Figure,
    Heading,
    Paragraph,
    Series,
    Table,
    Verbatim,
)
from support import SHARED, published

HOSTILE = [
    "<script>document.title='taken'</script>",
    r"\input{/nonexistent} \end{document} ^^5cinput",
    "$x$ `a` \"q\" 'r' ``` $$",
    "温度 Жук θ é 😀",
    "[a](javascript:b) *c* _d_ | %#&~ &lt;i&gt;",
    r"}\href{javascript:a}{b} </math></svg><img src=x>",
]


def everywhere(name):
    """A document with the name in every place that can hold one."""
    formula = notation.named(name)
    return [
        Heading(name, 1),
        Heading([name, formula]),
        Paragraph([name, " ", formula, " ", Verbatim(name)]),
        Bullets([name]),
        Table([name, "b"], [[name, formula]]),
        Equation(formula, [[formula]]),
        Code(name),
        Figure(name, name, "y", [Series(name, [(0.0, 0.0), (1.0, 1.0)])]),
    ]


@cache
def gallery():
    """Derivations of each kind and a problem sheet, one after the other."""
    hostile = mt.example("running")
    hostile = mt.Plant(
        hostile.A, hostile.B, hostile.C, hostile.D, name=HOSTILE[1], outputs=HOSTILE[:3], states=HOSTILE[1:]
    )
    results = [
        mt.explain(hostile, [sp.Symbol(HOSTILE[5]), "b", "c"]),
        mt.explain(mt.example("running"), "symbolic"),
        mt.explain(mt.example("quadtank_nonmin_phase")),
        mt.explain(mt.Plant([[0, 1], [0, 0]], [0, 1], [-2, 0], 1)),
        mt.explain(mt.exercise(2, discrete=True, non_minimum_phase=True)),
    ]
    if SHARED.is_dir():
        results.append(mt.explain(mt.load(published("compleib_je2"))))
    document = [block for result in results for block in result._document()]
    document += mt.sheet(4, solutions=True, mixed=True)._document()
    return document + mt.design(mt.example("three-state"), [-1, "-1/7"])._document(200)
