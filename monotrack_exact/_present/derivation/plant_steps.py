"""The steps that look at the plant alone: the goal, the assumptions and the zeros."""

from __future__ import annotations

from flint import fmpq, fmpq_poly

from ..._algebra.numbers.roots import irreducible_factors
from ..._algebra.numbers.stability_region import Side
from ..._geometry.spectrum import Mode
from ..._plant.model import Model
from ..._synthesis.paper.eigenbasis import has_repeated_stable_zeros
from ..._wording import counted
from .. import notation
from ..document import Abreast, Document, Equation, Inline, Line, Math, Paragraph, Table
from .by_hand import zero_polynomial
from .writing import MOST_COLUMNS, MOST_ROWS, equals, inflected, prose, say, shown, tex

_MOST_LISTED = 16
_MOST_FACTORED_BITS = 400
_LONGEST_FACTORED = 70
"""The characters that fit on one line."""


def can_hide(model: Model) -> bool:
    """Whether the plant can track, with some mode that no output sees."""
    return model.structure.can_track and model.structure.visible_modes < model.system.n


def state_equations(model: Model) -> Abreast:
    dynamics = "x(t+1) = A x(t) + B u(t)" if model.system.discrete else r"\dot{x}(t) = A x(t) + B u(t)"
    return Abreast([Equation(tex(f"{dynamics},")), Equation(tex("y(t) = C x(t) + D u(t)."))])


def matrices(model: Model) -> list[Equation]:
    system, x, u, y = model.system, model.states, model.inputs, model.outputs
    return [
        shown("A", system.A, x, x),
        shown("B", system.B, x, u),
        shown("C", system.C, y, x),
        shown("D", system.D, y, u),
    ]


def pencil(model: Model) -> Equation:
    s = variable(model)
    return Equation(tex(f"P({s}) ="), [[tex(f"A - {s} I"), tex("B")], [tex("C"), tex("D")]])


def sizes(model: Model) -> Paragraph:
    system = model.system
    return say(
        f"The plant has $n = {system.n}$ {inflected('state', system.n)}, "
        f"{counted(system.m, 'input')} and $p = {system.p}$ {inflected('output', system.p)}, "
        f"in {'discrete' if system.discrete else 'continuous'} time:"
    )


def description(model: Model) -> Document:
    """Return the plant's size, equations and matrices, with the names of its signals and its parameters' values."""
    system, x, u, y = model.system, model.states, model.inputs, model.outputs
    A, B, C, D = matrices(model)
    document: Document = [sizes(model), state_equations(model), Abreast([A, B]), Abreast([C, D])]
    if system.n > MOST_COLUMNS or max(system.m, system.p) > MOST_COLUMNS or system.n + system.m > MOST_ROWS:
        document.append(say("Of a large matrix, only the size and the top left corner are shown."))
    if model.read_from:
        document.append(Paragraph(f"It was read from {model.read_from}."))
    signals = (("States", x, "x"), ("Inputs", u, "u"), ("Outputs", y, "y"))
    named = [(kind, _shortened(names)) for kind, names, letter in signals if names != _numbered(letter, len(names))]
    if named:
        document.append(Table((), named))
    if model.symbols:
        values = [
            x for name in model.symbols for x in prose([f", {name} = "], notation.short_number(model.nominal[name]))
        ]
        document.append(say("The parameters have their nominal values", values, "."))
    return document


def goal(model: Model) -> Document:
    system = model.system
    mode = r"\lambda_j^t" if system.discrete else r"e^{\lambda_j t}"
    admissible = r"at least 0 and below 1" if system.discrete else "negative"
    hiding = ""
    if can_hide(model) and system.n > system.p:
        hiding = "The loop has $n$ modes, so at least $n - p$ of them must be hidden from the outputs."
    return [
        say(
            "We want a law $u = F x + G r$ under which the loop is stable and every output goes to its constant "
            r"reference monotonically, from every initial state. A sum of two modes changes direction from some state, "
            rf"so each component of the error $\varepsilon = y - r$ may hold one mode only (Lemma 1): "
            rf"$\varepsilon_j(t) = \varepsilon_j(0)\,{mode}$, with a rate $\lambda_j$ that is {admissible}. ",
            hiding,
        ),
    ]


def speed(model: Model, time: fmpq, slowest: fmpq, several_modes: bool) -> Document:
    """Say how a settling time, which counts samples in discrete time, has bounded the rates."""
    discrete = model.system.discrete
    rule = r"$\lambda^T \le 0.02$" if discrete else r"$\lambda \le -4/T$, since $e^{-4} < 0.02$"
    faster = "Several modes settle later than one, so the bound is made faster until the steps from rest are proved to "
    return [
        say(
            "Each output is to settle to within 2% of its step in ",
            equals("T", notation.short_number(time)),
            inflected(" sample", time) if discrete else "",
            f". One mode does so if {rule}. ",
            f"{faster}settle in time. " if several_modes else "",
            "We take no rate slower than ",
            notation.short_number(slowest),
            ".",
        )
    ]


def assumptions(model: Model, listing_modes: bool = True) -> Document:
    """Return the step that checks whether the plant can track at all. Without `listing_modes` it quotes no value."""
    system, structure = model.system, model.structure
    rank, dc, s = len(structure.infinite_orders), system.dc, variable(model)
    reach: Line = "every unstable mode is controllable"
    if not structure.stabilizable:
        unreached = listing(structure.uncontrollable.unstable) if listing_modes else ["an unstable mode"]
        reach = ["no input reaches ", *unreached]
    rows: list[tuple[Line, ...]] = [
        (
            "Right invertible",
            _yes(structure.right_invertible),
            prose(f"$P({s})$ has normal rank {system.n + rank}, and $n + p = {system.n + system.p}$"),
        ),
        ("Stabilizable", _yes(structure.stabilizable), reach),
        (
            prose(f"No zero at ${s} = {dc}$"),
            _yes(not structure.zero_at_dc),
            prose(f"$P({dc})$ {'falls below' if structure.zero_at_dc else 'has'} the normal rank"),
        ),
    ]
    return [
        say("Everything that follows is read from the system pencil"),
        pencil(model),
        say(
            "Before asking for monotonic tracking we check that tracking is possible at all (Assumption II.1): the "
            "inputs must be able to steer the outputs independently, stabilize the plant, and hold any constant."
        ),
        Table(("Assumption", "Holds", "Because"), rows),
    ]


def zeros(model: Model) -> Document:
    hiding = " They matter because a mode placed at a stable zero can be hidden from the outputs."
    meaning = f"The invariant zeros are the points at which $P({variable(model)})$ falls below its normal rank."
    return [say(meaning, hiding if can_hide(model) else ""), *finding_zeros(model)]


def finding_zeros(model: Model) -> Document:
    """Derive the zero polynomial, and sort its roots into stable and unstable ones."""
    structure, s = model.structure, variable(model)
    spectrum, document = structure.zeros, zero_polynomial(model, s)
    if spectrum.polynomial.degree() == 0:
        return [*document, say("This plant has no zeros.")]
    if polynomial := factored(spectrum.polynomial, s):
        document += [say("The zero polynomial, with leading coefficient 1, is"), Equation(polynomial)]
    else:
        document.append(say(f"The zero polynomial has degree {spectrum.polynomial.degree()}."))
    stable_count = spectrum.polynomial.degree() - spectrum.unstable_count
    stable = [z for z in spectrum.modes if z.stable]
    rows: list[tuple[Line, ...]] = [
        ("Stable", str(stable_count), listing(stable)),
        ("Unstable", str(spectrum.unstable_count), listing(spectrum.unstable)),
    ]
    remarks = ["The plant is non-minimum phase." if spectrum.unstable_count else "The plant is minimum phase."]
    if any(z.side is Side.BOUNDARY for z in spectrum.unstable):
        remarks.append("A zero on the boundary of stability counts as unstable.")
    if any(factor.straddles for factor in spectrum.unstable_factors):
        remarks.append(
            "An irreducible factor has roots on both sides of the boundary, so separating them is irrational."
        )
    if has_repeated_stable_zeros(structure):
        remarks.append("A stable zero is repeated, so Assumption IV.1 does not hold.")
    elif stable_count > 1:
        remarks.append("The stable zeros are distinct, as Assumption IV.1 asks.")
    return [*document, Table(("Zeros", "Count", "Values"), rows), say(" ".join(remarks))]


def variable(model: Model) -> str:
    return "z" if model.system.discrete else "s"


def listing(modes: tuple[Mode, ...] | list[Mode]) -> list[Inline]:
    """List zeros or poles; of many, the first few."""
    line = notation.modes(modes)
    commas = [k for k, item in enumerate(line) if item == ", "]
    if len(commas) < _MOST_LISTED:
        return line
    return [*line[: commas[_MOST_LISTED // 2 - 1]], f", … ({counted(len(modes), 'distinct value')})"]


def factored(polynomial: fmpq_poly, variable: str) -> Math | None:
    """Return a monic polynomial as a product of irreducible factors, or None if that is too long to read."""
    if polynomial.degree() > _MOST_LISTED or polynomial.numer().height_bits() > _MOST_FACTORED_BITS:
        return None
    factors = irreducible_factors(polynomial)
    parts = []
    for factor, count in factors:
        written = notation.polynomial(factor, variable)
        bare = written.text == variable or factors == [(factor, 1)]
        parts += [written if bare else notation.joined("(", written, ")"), tex(f"^{{{count}}}" if count > 1 else "")]
    product = notation.joined(*parts)
    return product if len(product.text) <= _LONGEST_FACTORED else None


def _numbered(letter: str, count: int) -> tuple[str, ...]:
    return tuple(f"{letter}{k + 1}" for k in range(count))


def _shortened(names: tuple[str, ...]) -> str:
    if len(names) > _MOST_LISTED:
        names = (*names[:_MOST_LISTED], "…")
    return ", ".join(names)


def _yes(fact: bool) -> str:
    return "yes" if fact else "no"
