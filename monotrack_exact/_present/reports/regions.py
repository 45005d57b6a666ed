"""Where a design with several modes is monotonic, and what it does from one start."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from ..._algebra.linear.matrix import Matrix, vstack
from ..._algebra.linear.rational import height_bits, primitive
from ..._algebra.named_roots.product_form import RealMatrix
from ..._plant.model import Model
from ..._verification.response.cones import Goal, OutputRegion
from ..._verification.response.forced import Forced
from ..._verification.response.shapes import Shape
from ..._wording import listed, option, spelt
from .. import notation
from ..document import Block, Document, Inline, Math, Paragraph, Table, Verbatim
from .plant import shape_scope

_SHORT_BITS = 24
_LONGEST_VECTOR = 12
_X0 = Math("x0", "x_0")
_M_POINT = Math("M (x0; r)", r"M\,(x_0;\, r)")
_N_POINT = Math("N (x0; r)", r"N\,(x_0;\, r)")


def shape_words(shape: Shape) -> str:
    if shape.monotonic:
        return "monotonic"
    overshoot = {True: "overshoots", False: "no overshoot", None: "overshoot undecided"}[shape.overshoot]
    if shape.undershoot:
        return f"undershoots, {overshoot}"
    if shape.overshoot:
        return overshoot
    return f"{overshoot}, {'monotonicity undecided' if shape.monotonic is None else 'not monotonic'}"


def rest_report(model: Model, regions: Sequence[OutputRegion]) -> Document:
    """What a step from rest does to each output with several modes."""
    header = ["Output", "After a step in its own reference alone"]
    rows = [[model.outputs[region.output], shape_words(region.own_step)] for region in regions]
    if any(region.disturbed_by for region in regions):
        header.append("Also moved by a step in")
        for row, region in zip(rows, regions, strict=True):
            row.append(", ".join(model.outputs[i] for i in region.disturbed_by))
    document: Document = [Table(header, rows)]
    if len(regions) < model.system.p:
        claim = "Every other output has at most one mode, and is monotonic from every state"
        document.append(Paragraph(f"{claim}{shape_scope(model)}."))
    return document


def cones_report(model: Model, region: OutputRegion) -> Document:
    name, when = model.outputs[region.output], "exactly when" if region.cones_are_exact else "if"
    line: list[Inline] = [f"{name} is monotonic {when} the entries of ", _M_POINT, " are all ≥ 0 or all ≤ 0. "]
    line += [f"It does not overshoot {when} that holds for ", _N_POINT, ", with the first entry 0 only if all are."]
    if not region.cones_are_exact:
        line.append(" With over two modes these cones are only a part of the regions.")
    cones = _cone("M", region.cone("monotonic"), model), _cone("N", region.cone("non-overshooting"), model)
    return [Paragraph(line), *cones]


def tidied(cone: RealMatrix) -> RealMatrix:
    """Scale each row to coprime integers where those are short. A positive factor changes no inequality."""
    if not (exact := cone.rational) or not exact.nrows:
        return cone
    rows = map(exact.row, range(exact.nrows))
    return vstack(*map(_in_short_integers, rows))


def _in_short_integers(row: Matrix) -> Matrix:
    whole = primitive(row)
    return whole if height_bits(whole) <= _SHORT_BITS else row


def _cone(letter: str, cone: RealMatrix, model: Model) -> Block:
    cone = tidied(cone)
    digits = None if cone.rational and height_bits(cone.rational) <= _SHORT_BITS else notation.DIGITS
    return notation.matrix(letter, cone, (), [*model.states, *(f"r({name})" for name in model.outputs)], digits)


def more_about_regions() -> Paragraph:
    command = Verbatim(spelt("monotrack regions", ".regions()"))
    return Paragraph([command, " says from which initial states each output is monotonic, and tests any of them."])


def _vector(column: Matrix) -> list[Inline]:
    if column.nrows > _LONGEST_VECTOR:
        return ["as given"]
    return ["= (", *notation.separated(notation.short_numbers(column.entries())), ")"]


def journey(x0: Matrix, r: Matrix) -> list[Inline]:
    start = ["rest"] if x0.is_zero() else [_X0, " ", *_vector(x0)]
    return ["from ", *start, " to ", notation.plain("r"), " ", *_vector(r)]


def shapes_table(model: Model, shapes: Sequence[Shape]) -> Table:
    return Table(("Output", "Response"), list(zip(model.outputs, map(shape_words, shapes), strict=True)))


def start_report(model: Model, x0: Matrix, r: Matrix, goal: Goal, shapes: Sequence[Shape], widened: bool) -> Document:
    claim = "every output is monotonic" if goal == "monotonic" else "no output overshoots"
    document: Document = [Paragraph(["Proved: ", *journey(x0, r), f", {claim}{shape_scope(model)}."])]
    if not all(shape.monotonic for shape in shapes):
        document.append(shapes_table(model, shapes))
    if widened:
        line: list[Inline] = ["One mode per output is impossible for this plant, so the fewest modes were used, as by "]
        document.append(Paragraph([*line, Verbatim(option("modes", "fewest")), "."]))
    return document


def forced_reason(model: Model, forced: Forced) -> list[Inline]:
    """Return why no controller gives the shape, and then what may work instead."""
    if forced.fault not in ("undershoots", "recedes"):
        return forced_cause(model, forced)
    return [
        *forced_cause(model, forced),
        "\n",
        Verbatim(option("shape", "non-overshooting")),
        " may still be possible.",
    ]


def forced_cause(model: Model, forced: Forced) -> list[Inline]:
    name = listed(model.outputs[j] for j in forced.outputs)
    if forced.zero is not None:
        variable = "z" if model.system.discrete else "s"
        zero = notation.root(forced.zero)
        has, who = ("has", "it") if len(forced.outputs) == 1 else ("have", "one of them, for this reference,")
        lags = all(model.system.D.row(j).is_zero() for j in forced.outputs)
        line: list[Inline] = [
            f"{name} {has} {'no feedthrough and ' if lags else ''}a real unstable zero at {variable} "
        ]
        if not zero.text.startswith("≈"):
            line.append("= ")
        line += [zero, f", so from rest {who} must undershoot"]
        return [*line, ", whatever the controller."]
    fault = {"leaves": "starts on its target and leaves it", "recedes": "moves away from its target"}
    return [f"From this state {name} {fault.get(forced.fault, 'crosses its target')} before any input can reach it."]


def failures(model: Model, shapes: Sequence[Shape], outputs: Sequence[int]) -> str:
    return listed(f"{model.outputs[j]} ({shape_words(shapes[j])})" for j in outputs)


def shapes_data(model: Model, shapes: tuple[Shape, ...]) -> list[dict[str, Any]]:
    return [{"name": name, **asdict(shape)} for name, shape in zip(model.outputs, shapes, strict=True)]
