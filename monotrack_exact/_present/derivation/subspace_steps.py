"""The steps that decide: what can be hidden, what excites each output alone, and the subset conditions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from flint import fmpq

from ..._algebra.linear.matrix import Matrix, hstack
from ..._algebra.linear.subspace import Subspace
from ..._geometry.kernels import pencil_kernel, r_star_at, tidy_columns, without_output
from ..._plant.model import Model
from ..._synthesis.paper.eigenbasis import MOST_STATES, Detour, Eigenbasis, EigenvectorChoice, readable
from ..._synthesis.paper.worked import Solution, Worked
from ..._wording import counted, listed
from .. import notation
from ..document import Abreast, Document, Equation, Inline, Math, Table
from ..reports.subset_table import shortfall, subset_report
from . import by_hand
from .writing import equals, generator_note, prose, say, shown, tex

V_STAR, R_STAR, V_STAR_G = r"\mathcal{V}^\star", r"\mathcal{R}^\star", r"\mathcal{V}^\star_g"
_ORIGIN = Math("{0}", r"\{0\}")
WHY = {
    Detour.SEVERAL_MODES: "The paper builds designs with one mode per output, and this one has more.",
    Detour.RATE_IS_A_ZERO: (
        "A rate equals an invariant zero. The loop may then need a Jordan chain where the paper's recipe asks for an "
        "eigenvector, so that recipe does not apply."
    ),
    Detour.REPEATED_ZEROS: (
        f"With a repeated stable zero the kernels of $P$ need not span ${V_STAR_G}$, so Lemma 3 does not apply."
    ),
    Detour.COINCIDENT_POLES: (
        "A hidden pole coincides with another, with a zero or with a rate, so the loop need not have the basis of "
        "eigenvectors that the paper's recipe asks for."
    ),
    Detour.UNNAMED_POLES: "The free hidden poles are not placed one by one here, but left to a gain of modest size.",
    Detour.RATIONAL_GAIN: (
        f"The paper's recipe would hide all of ${V_STAR_G}$, with an irrational gain. These rates also admit a "
        "rational gain, which hides only the rational part of it."
    ),
    Detour.LARGE_FIELD: "The kernels at the stable zeros lie in a number field that is too large to write out.",
    Detour.LARGE_PLANT: "At this size, one eigenvector for each mode would give needlessly long numbers.",
}


def visible_modes(model: Model) -> Document:
    """The step that takes the place of `hidden_modes` when V*_g is zero."""
    n, p = model.system.n, model.system.p
    if n > p:
        outcome = f"That is more than $p = {p}$, so some output will have more than one mode."
    elif n == p:
        outcome = "That is one mode for each output."
    else:
        outcome = f"That is fewer than $p = {p}$, so {counted(p - n, 'output')} can do without any mode."
    return [
        say(
            f"Let ${V_STAR_G}$ be the states from which some input brings the plant to rest while the outputs stay at "
            "zero. This plant has no stable zero, and no spare input that moves the state unseen, so ",
            notation.joined(tex(f"{V_STAR_G} = "), _ORIGIN),
            f", of dimension $h = 0$. The outputs therefore show every mode of the loop, $n = {n}$ in all. {outcome}",
        )
    ]


def hidden_modes(model: Model, solution: Solution) -> Document:
    opening = say(
        r"If $(v, w)$ lies in $\ker P(\mu)$ and the gain has $F v = w$, then $(A + BF) v = \mu v$ and "
        "$(C + DF) v = 0$: the loop has the mode $\\mu$, and no output sees it. "
        "Three nested subspaces describe how much can be hidden in this way."
    )
    return [opening, *hidden_subspaces(model, solution)]


def hidden_subspaces(model: Model, solution: Solution) -> Document:
    system, structure = model.system, model.structure
    r, h = structure.r_star_dimension, system.n - structure.visible_modes
    rows = [
        (prose(f"${V_STAR}$"), str(structure.v_star.dimension), "states from which the output can be kept at zero"),
        (prose(f"${R_STAR}$"), str(r), "the part of it whose modes can be placed freely"),
        (prose(f"${V_STAR_G}$"), str(h), prose(f"the part that can be kept stable: ${R_STAR}$ and the stable zeros")),
    ]
    document: Document = [Table(("Subspace", "Dimension", "Meaning"), rows)]
    if isinstance(solution.hidden, Detour):
        document += _by_equations(model, solution.hidden)
    else:
        document += _by_kernels(model, solution.hidden)
    need = system.n - system.p
    if h < need:
        outcome = f"That is fewer than $n - p = {need}$, so some output will have more than one mode."
    elif h == need:
        outcome = f"That is exactly $n - p = {need}$, which leaves one mode for each output."
    else:
        outcome = f"That is more than $n - p = {need}$, so {counted(h - need, 'output')} can do without any mode."
    return [*document, say(f"So feedback can hide $h = {h}$ of the {counted(system.n, 'mode')}. {outcome}")]


def _by_kernels(model: Model, choices: Sequence[EigenvectorChoice]) -> Document:
    """Show R* and V*_g as the paper builds them, from a kernel for each hidden pole and each stable zero."""
    named, example = list(zip(mode_names(choices), choices, strict=True)), _example(model, choices)
    parts = (
        ("pole", f"The modes on ${R_STAR}$ are ours to choose (Lemma 2). We take ", R_STAR),
        ("zero", f"Each stable zero adds a direction to ${R_STAR}$ (Lemma 3). Here ", V_STAR_G),
    )
    document = generator_note(hstack(*(choice.columns for choice in choices)).field)
    for kind, introduction, space in parts:
        if own := [(name, choice) for name, choice in named if choice.block.kind == kind]:
            values = [item for name, choice in own for item in (", ", *_mode(name, choice))][1:]
            kernels = [shown(f"N({name})", c.block.kernel, (*model.states, *model.inputs)) for name, c in own]
            spanning = hstack(*(c.columns for c in choices if c.block.kind in ("pole", kind)))
            worked = next(((name, c) for name, c in own if c is example), None)
            document += [
                say(
                    introduction,
                    values,
                    r". Below, $N$ is a basis of $\ker P$",
                    "." if worked else ", with $v$ above $w$.",
                ),
                *(_worked_kernel(model, *worked) if worked else ()),
                Abreast([*kernels, _image(space, spanning.rows(range(model.system.n)), model)]),
            ]
    remarks = []
    if any(len(choice.block.solutions) > 1 for choice in choices):
        remarks.append("From each kernel we use the first column. Almost any combination of its columns would do.")
    if any(choice.block.width > 1 for choice in choices):
        remarks.append(
            "Conjugate modes are taken together: a group of real columns, with the same span as their eigenvectors, "
            "stands in the place of one column."
        )
    if remarks:
        document.append(say(" ".join(remarks)))
    return document


def _example(model: Model, choices: Sequence[EigenvectorChoice] | Detour) -> EigenvectorChoice | None:
    """The hidden mode whose kernel is worked out, if any is rational."""
    if isinstance(choices, Detour) or not by_hand.is_small(model):
        return None
    return next((c for c in choices if c.block.width == 1 and c.block.kernel.field.is_rational), None)


def _worked_kernel(model: Model, name: str, choice: EigenvectorChoice) -> Document:
    pencil = model.system.pencil(choice.block.dynamics[0, 0])
    return by_hand.kernel(f"P({name})", pencil, choice.block.kernel, model.system.n)


def _worked_output_kernel(model: Model, j: int, rate: fmpq, basis: Matrix) -> Document:
    pencil = model.system.without_output(j).pencil(rate)
    return by_hand.kernel(rf"P_{{{j + 1}}}(\lambda_{{{j + 1}}})", pencil, basis, model.system.n)


def _sample_kernel(model: Model, solution: Solution) -> Document:
    """For a test that is free of rates, the kernel at the design's first rate."""
    j, rate, _ = solution.plan.links[0]
    basis, number = readable(pencil_kernel(model.system.without_output(j), rate)), f"{{{j + 1}}}"
    return [
        say("As an example, take ", equals(rf"\lambda_{number}", notation.short_number(rate)), "."),
        *_worked_output_kernel(model, j, rate, basis),
        shown(rf"N_{number}(\lambda_{number})", basis, (*model.states, *model.inputs)),
    ]


def mode_names(choices: Sequence[EigenvectorChoice]) -> list[str]:
    kinds = [choice.block.kind for choice in choices]
    letters = {"pole": r"\mu", "zero": "z", "output": r"\lambda"}
    numbers = (kinds[: k + 1].count(kinds[k]) if c.output is None else c.output + 1 for k, c in enumerate(choices))
    return [f"{letters[kind]}_{{{number}}}" for kind, number in zip(kinds, numbers, strict=True)]


def _mode(name: str, choice: EigenvectorChoice) -> list[Inline]:
    upper = [notation.root(z, pair=True) for z in choice.block.roots if z.index >= z.conjugate.index]
    return [equals(name, upper[0])] if len(upper) == 1 else prose(f"${name}$ stands for ", notation.separated(upper))


def _by_equations(model: Model, detour: Detour) -> Document:
    structure = model.structure
    document: Document = [
        say(
            WHY[detour],
            f" We find the subspaces without eigenvectors: ${V_STAR}$ by shrinking the state space until the input can "
            f"keep it invariant and silent, ${R_STAR}$ as what the spare inputs reach inside it, and ${V_STAR_G}$ by "
            "removing from it the directions of the unstable zeros.",
        )
    ]
    bases = [_basis(R_STAR, structure.r_star, model)] if structure.r_star_dimension else []
    if structure.v_star_g_rows.blocks:
        note = f"${V_STAR_G}$ is irrational. It is held exactly, by equations in the unstable zeros."
        return [*document, *bases, say(note)]
    return [*document, Abreast([*bases, _basis(V_STAR_G, structure.quotient.hidden, model)])]


def _basis(name: str, space: Subspace, model: Model) -> Equation:
    if not space.dimension:
        return Equation(notation.joined(tex(f"{name} = "), _ORIGIN))
    small = space.ambient <= MOST_STATES
    return _image(name, readable(tidy_columns(space.basis)) if small else space.basis, model)


def _image(name: str, columns: Matrix, model: Model) -> Equation:
    equation = shown(name, columns, model.states)
    return replace(equation, formula=notation.joined(equation.formula, Math(" im", r" \operatorname{im}")))


def output_directions(model: Model, worked: Worked) -> Document:
    opening = (
        r"A mode $\lambda_j$ that appears in output $j$ alone must leave all the other outputs at zero. So let "
        r"$P_j$ be the pencil without the row of output $j$, and $\mathcal{R}^\star_j(\lambda_j)$ the states in "
        r"$\ker P_j(\lambda_j)$. "
    )
    if worked.rates is None:
        opening += (
            rf"As $\lambda_j$ varies they sweep out a subspace ${R_STAR}_j$: the states that can be reached while "
            "the other outputs stay at zero. "
        )
    if worked.table is None:
        return [say(opening, "For a plant of this size they are not written out.")]
    return [say(opening), *_output_kernels(model, worked)]


def _output_spaces(model: Model, solution: Solution, with_example: bool) -> Document:
    """Show each R*_j, for a test that is free of rates."""
    spaces = [without_output(model.structure, j).r_star for j in range(model.system.p)]
    rows = [(str(j + 1), model.outputs[j], str(space.dimension)) for j, space in enumerate(spaces)]
    document: Document = [Table((prose("$j$"), "Output", prose(rf"$\dim {R_STAR}_j$")), rows)]
    if model.system.n <= MOST_STATES:
        document.append(Abreast([_basis(f"{R_STAR}_{{{j + 1}}}", space, model) for j, space in enumerate(spaces)]))
    if with_example and solution.plan.links:
        document += _sample_kernel(model, solution)
    return document


def _output_kernels(model: Model, worked: Worked) -> Document:
    """Show the kernel of the pencil without each output, at that output's rate if the test has rates."""
    system, rates, solution = model.system, worked.rates, worked.solution
    assert solution is not None
    with_example = by_hand.is_small(model) and _example(model, solution.hidden) is None
    if rates is None:
        return _output_spaces(model, solution, with_example)
    dimensions = (r_star_at(system.without_output(j), rate).dimension for j, rate in enumerate(rates))
    rows = [(str(j + 1), model.outputs[j], notation.short_number(rates[j]), str(d)) for j, d in enumerate(dimensions)]
    document: Document = [
        Table((prose("$j$"), "Output", prose(r"$\lambda_j$"), prose(rf"$\dim {R_STAR}_j(\lambda_j)$")), rows),
    ]
    if system.n > MOST_STATES:
        return document
    kernels = [readable(pencil_kernel(system.without_output(j), rate)) for j, rate in enumerate(rates)]
    if worked.obstruction is None and isinstance(solution.route, Eigenbasis):
        for choice in solution.route.choices:
            if choice.output is not None:
                kernels[choice.output] = choice.block.kernel
    labels = (*model.states, *model.inputs)
    return [
        *document,
        *(_worked_output_kernel(model, 0, rates[0], kernels[0]) if with_example else ()),
        say(rf"The kernels have these bases. The top {counted(system.n, 'row')} of each span ${R_STAR}_j(\lambda_j)$."),
        Abreast([shown(rf"N_{{{j}}}(\lambda_{{{j}}})", kernel, labels) for j, kernel in enumerate(kernels, 1)]),
    ]


def subset_conditions(model: Model, worked: Worked) -> Document:
    """Return the step that tests every set of outputs, and draws the conclusion."""
    table, refused = worked.table, worked.obstruction is not None
    document: Document = [
        say(
            f"The gain must be defined on every state, so ${V_STAR_G}$ and one vector for each output must together "
            "span the state space (Lemma 4). By Rado's theorem (Lemma 5), such vectors can be picked exactly when no "
            "set of outputs is short of directions."
        )
    ]
    if table is None:
        test = f"At this size we do not list all $2^p$ sets, but test the rank of the vectors modulo ${V_STAR_G}$."
        assert worked.solution is not None
        if refused:
            test += " It falls short."
        elif max(map(len, worked.solution.proof.modes)) <= 1:
            test += " It is full."
        return [*document, say(test)]
    document += subset_report(model, table)
    if table.holds:
        rates = "these rates" if table.rates else "almost all rates"
        return [*document, say(f"No condition fails, so a globally monotonic design exists for {rates}.")]
    # Where several sets fail, name the one that the next step explains: it is the complement of the outputs at fault.
    at_fault = set(worked.obstruction.outputs if worked.obstruction else ())
    telling = tuple(row for row in table.violated if at_fault == set(range(model.system.p)).difference(row.outputs))
    document.append(say("The test fails: ", [shortfall(model, (telling or table.violated)[0])], "."))
    if not refused and worked.solution and max(map(len, worked.solution.proof.modes)) > 1:
        document.append(say("So one mode per output is not enough. The rates that were asked for allow more."))
    at_zeros = [
        model.outputs[j] for j, rate in enumerate(table.rates or ()) if not model.structure.zeros.polynomial(rate)
    ]
    if at_zeros:
        document.append(
            say(
                "But the rate of ",
                [listed(at_zeros)],
                " equals an invariant zero, and then the conditions are sufficient and not necessary. "
                f"The exact test is made modulo ${V_STAR_G}$, and it {'fails too' if refused else 'succeeds'}.",
            )
        )
    return document
