"""The steps about the closed loop: its steady state, its check and its error."""

from __future__ import annotations

import re

from ..._plant.model import Model
from ..._signals.signal import Signal
from ..._verification.proofs.certificate import Certificate
from ..._verification.response.shapes import Shape, shape_of
from ..._verification.response.trajectory import Trajectory
from ..document import Abreast, Document, Equation, Line, Table
from ..notation import DIGITS, joined
from ..notation.signal_notation import rounded_formula, short_formula
from .plant_steps import listing
from .plots import MOST_POLES, error_plot
from .writing import prose, say, shown, tex, vector

_MOST_MODES = 4


def steady_state(model: Model, proof: Certificate) -> Document:
    """Return the step that finds G."""
    (X, U), dc = proof.steady_state, model.system.dc
    rest = "A X + B U = X" if model.system.discrete else "A X + B U = 0"
    return [
        say(
            r"The loop must come to rest at a state $x_{\mathrm{ss}} = X r$, with an input $u_{\mathrm{ss}} = U r$, at "
            f"which the output is $r$. Since $P({dc})$ has full row rank (Assumption II.1), we can solve"
        ),
        Equation(tex(rf"{rest}, \qquad C X + D U = I.")),
        Abreast([shown("X", X, model.states, model.outputs), shown("U", U, model.inputs, model.outputs)]),
        say(r"The law $u = F (x - x_{\mathrm{ss}}) + u_{\mathrm{ss}}$ is then $u = F x + G r$, with"),
        shown("G = U - F X", proof.G, model.inputs, model.outputs),
    ]


def check(model: Model, proof: Certificate) -> Document:
    """Return the step that checks the modes of each error, and the poles of the loop."""
    system, x, y = model.system, model.states, model.outputs
    A, _, C, _ = proof.loop.matrices(proof.G)
    opening = (
        r"The result is checked without relying on how it was found. The deviation $\xi = x - x_{\mathrm{ss}}$ moves "
        r"under $A + BF$, and the error is $\varepsilon = (C + DF)\,\xi$, where"
    )
    document: Document = [
        say(opening),
        Abreast(
            [
                shown("A + BF", A, x, x),
                shown("C + DF", C, y, x),
            ]
        ),
    ]
    if max(map(len, proof.modes)) <= 1:
        document += [
            say("Each error has its one mode, from every state, exactly when"),
            Equation(tex(r"(C + DF) (A + BF) = \Lambda\,(C + DF),")),
        ]
        diagonal = r"where $\Lambda$ is the diagonal matrix of the rates. "
    else:
        document += [
            say("With $c_j$ for row $j$ of $C + DF$, each error has no modes but its own exactly when"),
            Equation(tex(r"c_j \prod_i\,(A + BF - \lambda_{j,i} I) = 0,")),
        ]
        diagonal = "where the product is over the rates of output $j$. "
    how = "" if proof.F.rational else ", on the gain's exact form and not on these decimals"
    poles = (
        ["The poles of the loop are ", *listing(proof.loop.poles), ", all of them stable."]
        if system.n <= MOST_POLES
        else [f"All {system.n} poles of the loop are proved stable."]
    )
    return [*document, say(diagonal, f"This identity was verified in exact arithmetic{how}. ", poles)]


def error(model: Model, proof: Certificate, trajectory: Trajectory) -> Document:
    """Return the step that gives each error in closed form, with its proved shape."""
    discrete = model.system.discrete
    if max(map(len, proof.modes)) <= 1:
        mode = r"\lambda_j^t" if discrete else r"e^{\lambda_j t}"
        general = (
            rf"By that identity, $\varepsilon_j(t) = \varepsilon_j(0)\,{mode}$ "
            r"with $\varepsilon(0) = (C + DF) (x_0 - X r)$. "
            "It keeps its sign and never grows, whatever the initial state and the reference. "
        )
    else:
        general = (
            "By that identity, each error is a combination of its own modes, with weights that are linear in "
            "$x_0 - X r$. One with several modes is monotonic from some initial states, and not from others. "
        )
    start = ["rest"] if trajectory.x0.is_zero() else ["the state ", *vector(trajectory.x0.entries())]
    rows: list[tuple[Line, ...]] = [
        (name, _formula(signal), _verdict(shape))
        for name, signal, shape in zip(model.outputs, trajectory.errors, map(shape_of, trajectory.errors), strict=True)
    ]
    return [
        say(general, "From ", start, " to the reference ", vector(trajectory.reference.entries()), " the errors are:"),
        Table(("Output", prose(r"$\varepsilon_j(t)$"), "Proved shape"), rows),
        *error_plot(model, proof, trajectory),
    ]


def _formula(signal: Signal) -> Line:
    if signal.order > _MOST_MODES:
        return f"a sum of {signal.order} modes"
    formula = short_formula(signal)
    if formula.text.startswith("≈") or not re.search(r"\d{7}", formula.text):
        return formula
    return joined(tex(r"\approx "), rounded_formula(signal, DIGITS))


def _verdict(shape: Shape) -> str:
    if shape.monotonic is not False:
        return "monotonic" if shape.monotonic else "undecided"
    faults = []
    if shape.undershoot:
        faults.append("undershoots")
    if shape.overshoot:
        faults.append("overshoots")
    return " and ".join(faults) or "not monotonic"
