"""What minimising achieved, and how much of that is proved."""

from __future__ import annotations

from flint import fmpq

from ..._synthesis.optimal.outcome import Optimum
from ..._wording import option
from .. import notation
from ..document import Document, Inline, Math, Paragraph, Table, Verbatim

_NAMES = {"gain": "Frobenius norm of F", "condition": "Frobenius condition number of the eigenvectors"}
_WORSE = (
    "This design is WORSE than the plain design, which is not within the margin that you set. "
    "Without that margin it is never worse."
)


def optimum_report(optimum: Optimum, discrete: bool) -> Document:
    row = (_NAMES[optimum.objective], _value(optimum.before), _value(optimum.after))
    document: Document = [Table(("To minimise", "Plain design", "This design"), [row]), Paragraph(_verdict(optimum))]
    if optimum.is_worse:
        document.append(Paragraph(_WORSE))
    if optimum.before is None or optimum.after is None:
        document.append(Paragraph(_defect(optimum)))
    if optimum.margin is not None:
        document.append(Paragraph(_margin(optimum.margin, discrete)))
    return document


def _value(value: fmpq | None) -> Inline:
    return "not finite" if value is None else notation.decimal(value)


def _verdict(optimum: Optimum) -> str:
    if optimum.kind == "no freedom":
        return f"There is no freedom to spend: these rates fix {'F' if optimum.objective == 'gain' else 'A + BF'}."
    if optimum.kind == "global":
        given = "these rates and this margin" if optimum.margin else "these rates"
        return f"This is proved to be the global optimum for {given}."
    if optimum.after is None:
        return "The search found no design with a full set of eigenvectors."
    if optimum.after != optimum.before:
        return "This is the best that a floating-point search found, rounded and then proved. A better one may exist."
    return "The search found nothing better, so the plain design is kept. A better design may exist."


def _defect(optimum: Optimum) -> str:
    fact = "closed loop is defective: it has a Jordan block, and so no finite condition number."
    if optimum.after is not None:
        return f"The plain design's {fact}"
    return f"The {fact} Rates and hidden poles that differ from each other and from the zeros may avoid that."


def _margin(margin: fmpq, discrete: bool) -> list[Inline]:
    part = Math("|z| ≤ ", r"|z| \le ") if discrete else Math("Re s ≤ ", r"\operatorname{Re} s \le ")
    bound = notation.joined(part, notation.numbers([margin])[0])
    start = "The free hidden poles are proved to lie within the decay margin "
    return [start, bound, "; ", Verbatim(option("margin")), " sets it."]
