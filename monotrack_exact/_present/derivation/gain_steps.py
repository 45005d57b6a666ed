"""The steps that build the gain, or say why the one asked for does not exist."""

from __future__ import annotations

from ..._algebra.linear.matrix import Matrix
from ..._plant.model import Model
from ..._synthesis.design import Plan
from ..._synthesis.obstruction import Obstruction
from ..._synthesis.paper.eigenbasis import MOST_STATES, Detour, Eigenbasis
from ..._synthesis.paper.scaling import by_output, plain_columns, rows_without_fractions
from ..._synthesis.paper.worked import Solution
from ..._wording import listed
from .. import notation
from ..document import Abreast, Document, Equation, Inline, Line, Paragraph, Table
from ..reports.reasons import reason
from .plant_steps import can_hide
from .subspace_steps import R_STAR, V_STAR, V_STAR_G, WHY, mode_names
from .writing import MOST_COLUMNS, generator_note, prose, say, shown, tex

_LARGEST_FIELD = 6
_MOTION = r"(A - \lambda I) v + B w"


def failure(model: Model, obstruction: Obstruction, solution: Solution) -> Document:
    """Return the step that says why the design does not exist, and which rates are taken instead."""
    modes, document = solution.proof.modes, refusal(model, obstruction)
    if obstruction.reason == "rates" and max(map(len, modes)) <= 1:
        nearby = say("The rate-free conditions (Theorem 7) do hold, so we go on with rates nearby:")
        return [*document, nearby, _rates_table(model, solution)]
    least, total = model.structure.visible_modes, sum(map(len, modes))
    surplus = ""
    if total > least:
        surplus = f"We allow {total}, which keeps the gain rational and does not raise the largest count. "
    return [
        *document,
        say(
            "The next best is to give each output as few modes as possible. We offer new rates to the outputs in turn, "
            f"until their vectors and ${V_STAR_G}$ span the state space. That takes $n - h = {least}$ in all. {surplus}"
            "The rates are:"
        ),
        _rates_table(model, solution),
    ]


def refusal(model: Model, obstruction: Obstruction) -> Document:
    """Say why a plant that can track does not have the design that was asked for."""
    if obstruction.reason != "modes" or obstruction.allowed < len(obstruction.outputs):
        return [Paragraph(["No design has these rates. ", *reason(model, obstruction)])]
    return [
        Paragraph(["No globally monotonic design exists. ", *reason(model, obstruction)]),
        say(
            rf"This count is $n - \dim {V_STAR_G}$ for the plant with only the outputs named (those outside $S$), and "
            "no choice of rates changes it. Under every stabilizing gain there is an initial state from which an "
            "output moves away from its reference."
        ),
    ]


def _rates_table(model: Model, solution: Solution) -> Table:
    written = iter(notation.short_numbers([rate for own in solution.proof.modes for rate in own]))
    rows: list[tuple[Line, ...]] = [
        (name, str(len(own)), notation.separated([next(written) for _ in own]) or "none")
        for name, own in zip(model.outputs, solution.proof.modes, strict=True)
    ]
    return Table(("Output", "Modes", "Rates"), rows)


def gain(model: Model, solution: Solution, listed_kernels: bool, listed_quotient: bool = False) -> Document:
    """Return the step that builds F. The flags say that an earlier step has shown the kernels, or L and F_1."""
    route = solution.route
    document = (
        _from_eigenvectors(model, route, listed_kernels)
        if isinstance(route, Eigenbasis)
        else _modulo(model, solution, route, listed_quotient)
    )
    if instant := [name for name, own in zip(model.outputs, solution.proof.modes, strict=True) if not own]:
        verb = "track" if instant[1:] else "tracks"
        document.append(
            say("No vector is needed for ", [listed(instant)], f", which therefore {verb} at once (Remark 3).")
        )
    return document


def _from_eigenvectors(model: Model, route: Eigenbasis, listed_kernels: bool) -> Document:
    x, u, motions = model.states, model.inputs, route.motions
    theorem = 2 if model.structure.visible_modes == model.system.p else 4
    named = list(zip(mode_names(route.choices), route.choices, strict=True))
    order = ", ".join(name for name, _ in named)
    from_kernels = ""
    if listed_kernels and route.choices[-1].output is not None:
        from_kernels = "For an output, it is the first column of its kernel. "
    return [
        say(
            f"We now have a pair $(v, w)$ for each mode of the loop (Theorem {theorem}). ",
            from_kernels,
            f"In the order ${order}$, the states form $V$ and the inputs $W$:",
        ),
        Abreast([shown("V", motions.V, x), shown("W", motions.W, u)]),
        say("The columns of $V$ are independent, so exactly one gain has $F v = w$ for all of them:"),
        shown("F = W V^{-1}", route.F, u, x),
        *_in_decimals(route.F, model),
    ]


def _in_decimals(F: Matrix, model: Model) -> Document:
    """Repeat an irrational gain that was shown exactly."""
    if F.field.is_rational or all(x.polynomial.degree() < 1 for x in F.entries()):
        return []
    decimals = shown("F", F, model.inputs, model.states, exactly=False)
    return [] if shown("F", F).cells == decimals.cells else [decimals]


def _solutions(model: Model, plan: Plan, lead: str = "") -> Document:
    """Show V and W, with a column for each rate of the plan."""
    links, motions = by_output(plan), plain_columns(plan)
    remarks = [lead]
    if any(link.depth for link in links):
        equation = f"L ({_MOTION}) = L v'" if plan.selector.size < model.system.n else f"{_MOTION} = v'"
        remarks.append(
            "A rate that an output uses again continues a Jordan chain instead: with $v'$ for the state found before, "
            f"${equation}$ and $C v + D w = 0$. "
        )
    if motions != plan.selector.table[links]:
        remarks.append("Any multiple of a solution serves, so we scale to small integers. ")
    rates = notation.short_numbers([link.rate for link in links])
    order = [
        item
        for link, rate in zip(links, rates, strict=True)
        for item in (", ", rate, " in ", model.outputs[link.output])
    ]
    return [
        say(
            *remarks,
            ["With a column for ", *order[1:]] if len(links) <= MOST_COLUMNS else "With a column for each rate",
            ", we get",
        ),
        Abreast([shown("V", motions.V, model.states), shown("W", motions.W, model.inputs)]),
    ]


def _with_nothing_hidden(model: Model, plan: Plan, F: Matrix) -> Document:
    return [
        say(
            "This design hides no mode. " if can_hide(model) else "",
            r"For each rate $\lambda$ of output $j$, with $e_j$ for column $j$ of the identity, we solve",
        ),
        Equation(tex(r"(A - \lambda I) v + B w = 0, \qquad C v + D w = e_j.")),
        *_solutions(model, plan),
        say("$V$ is invertible, so exactly one gain has $F V = W$:"),
        shown("F = W V^{-1}", F, model.inputs, model.states),
    ]


def quotient_introduction(model: Model, solution: Solution) -> list[Inline]:
    """Go on from "We work" to say what L and F_1 are."""
    whole = solution.plan.selector.size == model.structure.visible_modes
    hidden = f"${V_STAR_G}$" if whole else f"the rational part of ${V_STAR_G}$"
    stabilizes = f" and stabilizes ${R_STAR}$" if model.structure.r_star_dimension else ""
    return prose(
        f"modulo {hidden}, and write that as $\\ker L$. First take a gain $F_1$ that keeps "
        f"${V_STAR}$ invariant and unseen{stabilizes}. It already does all that is needed on $\\ker L$."
    )


def quotient_matrices(model: Model, solution: Solution) -> Document:
    """Show L, which must have a row, and F_1."""
    L, friend = solution.plan.selector.rows, shown("F_1", solution.friend, model.inputs, model.states)
    if not _is_writable(model, solution.plan):
        return [
            friend,
            say(f"$L$ is a ${L.nrows} \\times {L.ncols}$ matrix, held exactly in terms of the unstable zeros."),
        ]
    rows = L.real_form().rref()[0] if L.blocks else L.rational
    rows = rows_without_fractions(rows) if L.ncols <= MOST_STATES else rows
    return [*generator_note(rows.field), Abreast([shown("L", rows, columns=model.states), friend])]


def _is_writable(model: Model, plan: Plan) -> bool:
    L = plan.selector.rows
    return not L.blocks or (L.field_degree <= _LARGEST_FIELD and model.system.n <= MOST_STATES)


def _modulo(model: Model, solution: Solution, detour: Detour, listed_quotient: bool) -> Document:
    """Build F modulo the hidden subspace, where the paper's eigenvectors cannot be used."""
    x, u, plan, F = model.states, model.inputs, solution.plan, solution.proof.F
    if plan.selector.size == model.system.n and F.rational:
        return [say(WHY[detour]), *_with_nothing_hidden(model, plan, F.rational)]
    document: Document = [say(WHY[detour], " We therefore work ", quotient_introduction(model, solution))]
    if not plan.links:
        return [*document, say("That is the whole state space, so"), shown("F = F_1", F, u, x)]
    if listed_quotient:
        document = [say(WHY[detour], " We therefore work modulo $\\ker L$, with $L$ and $F_1$ as in the last step.")]
    else:
        document += quotient_matrices(model, solution)
    document += [
        say(r"For each rate $\lambda$ of output $j$ it is enough that $v$ be an eigenvector modulo $\ker L$:"),
        Equation(tex(r"L ((A - \lambda I) v + B w) = 0, \qquad C v + D w = e_j.")),
        *_solutions(model, plan, "Unlike the paper's equation, this can always be solved. "),
        say(
            "$L V$ is invertible, which is Lemma 4 modulo $\\ker L$. So there is one gain that agrees with $F_1$ on "
            "$\\ker L$ and has $F V = W$:"
        ),
        Equation(tex("F = F_1 + (W - F_1 V) (L V)^{-1} L,")),
    ]
    if not F.rational and _is_writable(model, plan):
        exact = F.expand()
        return [*document, shown("F", exact, u, x), *_in_decimals(exact, model)]
    return [*document, shown("F", F, u, x)]
