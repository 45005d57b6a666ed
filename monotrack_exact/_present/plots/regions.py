"""A two-dimensional slice of a design's regions."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from ..._algebra.floats import Floats, to_floats
from ..._algebra.linear.matrix import Matrix, vstack
from ..._algebra.linear.rational import QQ
from ..._algebra.numbers.decimals import decimal_text, from_float, round_significant
from ..._errors import InputError
from ..._plant.model import Model
from ..._progress import stage
from ..._verification.proofs.certificate import Certificate
from ..._verification.response.cones import GOALS, Goal, OutputRegion, meets
from .figures import literal

_COLOURS: dict[Goal, tuple[str, str]] = {
    "monotonic": ("#6baed6", "#08519c"),
    "non-overshooting": ("#fee0b6", "#e08214"),
}
_LABELS: dict[Goal, str] = {"monotonic": "all outputs monotonic", "non-overshooting": "no output overshoots"}
_PIXELS = 401
_TESTS = 15
"""The exact tests along each side of the slice."""
_MOST_VALUES_IN_TITLE = 4


def draw_slice(
    ax: Any,
    model: Model,
    proof: Certificate,
    regions: Sequence[OutputRegion],
    point: Matrix,
    varied: Sequence[int] | None,
) -> None:
    """Shade where all the cones hold. Where they are not the whole region, dots show exact tests on a grid."""
    from matplotlib.patches import Patch

    try:
        centre, cones = to_floats(point).ravel(), {g: [to_floats(one.cone(g)) for one in regions] for g in GOALS}
        reach = _reach(proof, point, cones["non-overshooting"])
    except OverflowError:
        raise InputError("these numbers are too large to draw") from None
    varied = list(varied or _telling_coordinates([cone * reach for cone in cones["monotonic"]], model.system.n))
    offsets = np.stack(np.meshgrid(*[np.linspace(-1, 1, _PIXELS)] * 2)) * reach[varied, None, None]
    grid = centre[varied, None, None] + offsets
    for goal in reversed(GOALS):
        depth = np.ones(offsets.shape[1:])
        for cone in cones[goal]:
            depth = np.minimum(depth, _depth(cone @ centre, cone[:, varied], offsets))
        if depth.max() > 0:
            ax.contourf(*grid, depth, levels=[0, 2], colors=[_COLOURS[goal][0]])
    exact = all(region.cones_are_exact for region in regions)
    suffix = "" if exact else " (cone)"
    handles = [Patch(color=_COLOURS[goal][0], label=_LABELS[goal] + suffix) for goal in GOALS]
    if not exact:
        handles += _draw_tests(ax, regions, point, varied, reach[varied])
    handles += ax.plot(*centre[varied], "k+", markersize=11, label="the given start")
    names = [*(f"initial {name}" for name in model.states), *(f"reference of {name}" for name in model.outputs)]
    ax.set(xlabel=literal(names[varied[0]]), ylabel=literal(names[varied[1]]))
    ax.set(xlim=(grid[0].min(), grid[0].max()), ylim=(grid[1].min(), grid[1].max()))
    ax.set_title(literal(_held(model, point, varied)), fontsize="medium")
    ax.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=2, frameon=False)


def _reach(proof: Certificate, point: Matrix, cones: Sequence[Floats]) -> Floats:
    """How far to look along each coordinate: well past the steady state or, if that is no guide, the nearest face."""
    reference = point.rows(range(proof.loop.system.n, point.nrows))
    end, start = to_floats(vstack(proof.steady_state[0] @ reference, reference)).ravel(), to_floats(point).ravel()
    sizes = np.maximum(np.abs(end - start), np.abs(start))
    faces = np.vstack([np.zeros(len(start)), *cones])
    with np.errstate(all="ignore"):
        distances = np.abs((faces @ start)[:, None] / faces)
    nearest = np.where(distances > 0, distances, np.inf).min(axis=0)
    return 2 * np.where(sizes > 0, sizes, np.where(nearest < np.inf, nearest, sizes.max() or 1.0))


def _telling_coordinates(cones: Sequence[Floats], states: int) -> list[int]:
    """The two states that the inequalities depend on most, or the only state and the first reference."""
    weights = np.zeros(states)
    for row in (np.abs(row[:states]) for cone in cones for row in cone):
        weights += row / (row.max() or 1.0)
    return sorted(np.argsort(-weights, kind="stable")[:2].tolist()) if states > 1 else [0, 1]


def _depth(levels: Floats, slopes: Floats, offsets: Floats) -> Floats:
    """A function on the grid that is positive inside a cone or its opposite, and at most 1."""
    values = levels[:, None, None] + np.tensordot(slopes, offsets, axes=1)
    sizes = np.abs(values).max(axis=(1, 2))
    values = values[sizes > 0] / sizes[sizes > 0, None, None]
    return np.asarray(np.maximum(values.min(axis=0, initial=1), (-values).min(axis=0, initial=1)))


def _draw_tests(
    ax: Any, regions: Sequence[OutputRegion], point: Matrix, varied: Sequence[int], reach: Floats
) -> list[Any]:
    found: dict[Goal, list[Floats]] = {goal: [] for goal in GOALS}
    for done, shares in enumerate(product(np.linspace(-1, 1, _TESTS + 2)[1:-1], repeat=2)):
        stage("Testing points of the slice", done, _TESTS**2)
        steps = [round_significant(from_float(float(step)), 3) for step in reach * shares]
        moved = point + QQ.selector(point.nrows, varied) @ QQ.matrix(2, 1, steps)
        shapes = [region.shape(moved) for region in regions]
        if goal := next((goal for goal in GOALS if all(meets(shape, goal) for shape in shapes)), None):
            found[goal].append(to_floats(moved.rows(varied)).ravel())
    return [
        ax.plot(*np.reshape(dots, (-1, 2)).T, ".", color=_COLOURS[goal][1], label=f"{_LABELS[goal]} (exact test)")[0]
        for goal, dots in found.items()
    ]


def _held(model: Model, point: Matrix, varied: Sequence[int]) -> str:
    """Return a title that gives the coordinates which the slice holds fixed."""
    names = [*model.states, *(f"r({name})" for name in model.outputs)]
    held = [(name, point[i, 0]) for i, name in enumerate(names) if i not in varied]
    values = [f"{name} = {decimal_text(value, 4)}" for name, value in held if value]
    if len(values) > _MOST_VALUES_IN_TITLE:
        return "Other coordinates as given"
    if len(values) < len(held):
        values.append("others 0" if values else "Other coordinates 0")
    return ", ".join(values)
