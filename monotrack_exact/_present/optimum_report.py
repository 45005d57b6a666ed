"""What minimising achieved, and how much of that is proved."""

from __future__ import annotations

from typing import TYPE_CHECKING

from flint import fmpq

from .._wording import option
from . import notation
from .document import Document, Inline, Math, Paragraph, Table, Verbatim

if TYPE_CHECKING:
    from .._synthesis.optimal.search import Optimum

_NAMES = {"gain": "Frobenius norm of F", "condition": "Frobenius condition number of the eigenvectors"}


def optimum_report(optimum: Optimum, discrete: bool) -> Document:
    row = (_NAMES[optimum.objective], _value(optimum.before), _value(optimum.after))
    document: Document = [Table(("Minimised", "Plain design", "This design"), [row]), Paragraph(_verdict(optimum))]
    if optimum.before is None or optimum.after is None:
        document.append(Paragraph(_defect(optimum)))
    if optimum.margin is not None:
        document.append(Paragraph(_margin(optimum, optimum.margin, discrete)))
    return document


def _value(value: fmpq | None) -> Inline:
    return "not finite" if value is None else notation.decimal(value)


def _verdict(optimum: Optimum) -> str:
    if optimum.kind == "no freedom":
        return f"There is no freedom to spend: these rates fix {'F' if optimum.objective == 'gain' else 'A + BF'}."
    if optimum.kind == "global":
        which = "This" if optimum.changed else "The plain design"
        return f"{which} is proved to be the global optimum for these rates."
    if optimum.after is None:
        return "The search found no design with a full set of eigenvectors."
    if optimum.changed:
        return "This is a local optimum, rounded and then proved exactly. A better design may exist."
    return "The search found nothing better, so the plain design is kept as a local optimum. A better design may exist."


def _defect(optimum: Optimum) -> str:
    fact = "closed loop is defective: it has a Jordan block, and so no finite condition number."
    if optimum.after is not None:
        return f"The plain design's {fact}"
    return f"The {fact} Rates and hidden poles that differ from each other and from the zeros may avoid that."


def _margin(optimum: Optimum, margin: fmpq, discrete: bool) -> list[Inline]:
    part = Math("|z| ≤ ", r"|z| \le ") if discrete else Math("Re s ≤ ", r"\operatorname{Re} s \le ")
    line: list[Inline] = ["The free hidden poles are proved to lie within the decay margin "]
    line += [notation.joined(part, notation.number(margin)), "; ", Verbatim(option("margin")), " sets it."]
    if not optimum.plain_is_within:
        line.append(" The plain design is not within this margin, so its value may be out of reach.")
    return line
