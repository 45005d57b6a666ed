"""`Where`: the values of one or two parameters for which a property holds."""

from __future__ import annotations

import builtins
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from flint import fmpq

from ..._algebra.functions.inequalities import Condition
from ..._algebra.functions.rational_functions import RationalFunction
from ..._algebra.numbers.decimals import decimal_text, round_significant
from ..._algebra.numbers.real_line import bounds, compare, rational_root
from ..._algebra.numbers.roots import Root
from ..._errors import InputError, located
from ..._formats.storage.files import write_atomically
from ..._formats.values.entries import read_number
from ..._present.document import Document
from ..._present.plots.figures import figure_bytes, picture_format
from ..._present.reports.where import Premises, rests_on_rounding, runs_of, where_caveats, where_report, wording_of
from ..._verification.ranges import line
from ..._verification.ranges.critical import Range
from ..._verification.ranges.findings import Findings
from ..._verification.ranges.line import Line
from ..._verification.ranges.plane import Plane
from ..._wording import listed
from .displayed import Identified, Sympy, in_user_symbols, sympy_value

_DIGITS = 25
"""Of a decimal in JSON. That of an irrational boundary is also the end of the two cells beside it."""


class RangeCell(NamedTuple):
    """The two ends of each parameter, and the verdict throughout the inside: True, False, or None if undecided."""

    ranges: dict[str, tuple[Sympy, Sympy]]
    holds: bool | None


class Boundary(NamedTuple):
    """A value at which the verdict changes, its `exact` form if it has one, and whether the property `holds` there.

    It is proved to lie in the `enclosure`.
    """

    value: float
    exact: Sympy | None
    holds: bool | None
    enclosure: tuple[Sympy, Sympy]


@dataclass(frozen=True, repr=False, eq=False)
class Where(Identified):
    """The parts of a range where a property is proved to hold, is proved to fail, or is undecided.

    `where` returns it.

    Examples
    --------
    >>> result = mt.where(mt.example("servo"), [["-k", 0]], holds="monotonic", vary={"k": (0, 2)})
    >>> result.set
    Interval.Lopen(0, 1/4)
    >>> result.at(k="1/4"), result.at(k=0.26)
    (True, False)
    """

    _premises: Premises
    _findings: Findings

    @builtins.property
    def _identity(self) -> tuple[object, ...]:
        return self._premises.model.system, self._premises.x0, self._premises.reference, self._findings

    @builtins.property
    def cells(self) -> tuple[RangeCell, ...]:
        """The cells, which tile the range. Their ends are exact, and may be infinite."""
        names = list(self._findings.ranges)
        return tuple(
            RangeCell(dict(zip(names, map(_sympy_ends, sides), strict=True)), holds) for sides, holds in self._cells
        )

    @builtins.property
    def ranges(self) -> dict[str, tuple[Sympy, Sympy]]:
        """The two ends of each parameter that was varied."""
        return {name: _sympy_ends(_as_roots(ends)) for name, ends in self._findings.ranges.items()}

    @builtins.property
    def boundaries(self) -> tuple[Boundary, ...]:
        """With one parameter, the values inside the range at which the verdict changes, in order. With two, none."""
        return tuple(
            Boundary(
                float(_middle(boundary)),
                sympy_value(boundary.low) if self._is_exact(boundary) else None,
                boundary.holds,
                (sympy_value(boundary.low), sympy_value(boundary.high)),
            )
            for boundary in self._boundaries
        )

    @builtins.property
    def set(self) -> Sympy | None:
        """With one parameter, the SymPy set of the values for which the property is proved. With two, None."""
        if not isinstance(self._findings.found, Line):
            return None
        import sympy

        runs = [run for run in runs_of(self._findings.found) if run.holds]
        ends = [_sympy_ends((run.low, run.high)) for run in runs]
        parts = [sympy.Interval(*own, not run.has_low, not run.has_high) for own, run in zip(ends, runs, strict=True)]
        return sympy.Union(*parts)

    @builtins.property
    def curves(self) -> tuple[Sympy, ...]:
        """With two parameters, polynomials across whose zeros the verdict was seen to change. With one, none."""
        found = self._findings.found
        return self._polynomials(found.curves) if isinstance(found, Plane) else ()

    @builtins.property
    def conditions(self) -> tuple[Sympy, ...] | None:
        """With two parameters, inequalities that are proved to describe the region, or None if none were found.

        The property holds inside the range where all are true, and fails where one is reversed. Nothing is claimed of
        the boundary itself, nor of the zeros of the `exceptions`.
        """
        found = self._findings.found
        if not isinstance(found, Plane) or found.description is None:
            return None
        import sympy

        relations = []
        for polynomial in found.description.conditions:
            left, relation, right = Condition(polynomial, ">").sides()
            relations.append(sympy.Rel(*self._polynomials([left, right]), relation, evaluate=False))
        return tuple(relations)

    @builtins.property
    def exceptions(self) -> tuple[Sympy, ...]:
        """Polynomials at whose zeros the `conditions` claim nothing."""
        found = self._findings.found
        return self._polynomials(found.description.exceptions) if isinstance(found, Plane) and found.description else ()

    @builtins.property
    def undecided(self) -> float:
        """The part of the range, or of the map's area, that has no verdict."""
        return float(self._findings.share(None))

    @builtins.property
    def limit_reached(self) -> bool:
        """Whether the limit of work ended the subdivision early."""
        return self._findings.found.is_cut_short

    @builtins.property
    def caveats(self) -> tuple[str, ...]:
        """A sentence for each thing that the verdicts take for granted or leave out."""
        return tuple(where_caveats(self._premises, self._findings))

    @builtins.property
    def property(self) -> str:
        """The property that was asked about."""
        return self._findings.property

    def at(self, values: Mapping[Any, Any] | None = None, /, **named: Any) -> bool | None:
        """Return the verdict at one point of the range, or None if it is undecided.

        Parameters
        ----------
        values : dict, optional
            A number for each varied parameter. They may also be given by keyword.

        Raises
        ------
        InputError
            If a parameter is missing or unknown, or the point is outside the range.

        Notes
        -----
        On a map, a point on the edge of a cell has no verdict.
        """
        given = {str(name): value for name, value in {**(values or {}), **named}.items()}
        ranges, found = self._findings.ranges, self._findings.found
        if given.keys() != ranges.keys():
            raise InputError(f"expected a value for {listed(ranges)}, not for {listed(given)}")
        point = []
        for name, (low, high) in ranges.items():
            with located(name):
                value = read_number(given[name])
                if (low is not None and value < low) or (high is not None and value > high):
                    raise InputError("the value is outside the range that was examined")
            point.append(rational_root(value))
        if isinstance(found, Line) and point[0] in found.points:
            return found.points[point[0]]
        return next((holds for sides, holds in self._cells if all(map(_is_inside, point, sides))), None)

    def plot(self, ax: Any = None) -> Any:
        """Draw the cells and the boundaries, and return the Matplotlib axes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        """
        from ..._present.plots.where import draw_findings, new_axes

        ax = new_axes(self._findings, shown=True) if ax is None else ax
        if not hasattr(ax, "axhline"):
            raise InputError("ax: expected one Matplotlib axes")
        draw_findings(ax, self._findings, wording_of(self._premises, self._findings))
        return ax

    def _save_plot(self, path: Path) -> None:
        from ..._present.plots.where import new_axes

        figure = self.plot(new_axes(self._findings, shown=False)).get_figure()
        write_atomically(path, figure_bytes(figure, picture_format(path)))

    def to_dict(self) -> dict[str, Any]:
        """Return what `monotrack where --json` prints."""
        ranges = self._findings.ranges
        data: dict[str, Any] = {
            "property": self.property,
            "ranges": {name: _decimal_ends(_as_roots(ends)) for name, ends in ranges.items()},
        }
        if isinstance(self._findings.found, Line):
            data["boundaries"] = list(map(self._boundary_data, self._boundaries))
        else:
            from ..._present.notation.symbolic_notation import source

            conditions = self.conditions
            data["curves"] = list(map(source, self.curves))
            data["conditions"] = None if conditions is None else list(map(source, conditions))
            data["exceptions"] = list(map(source, self.exceptions))
        data["undecided"] = decimal_text(self._findings.share(None), 4)
        data["limit_reached"] = self.limit_reached
        data["caveats"] = list(self.caveats)
        data["cells"] = [
            {"ranges": dict(zip(ranges, map(_decimal_ends, sides), strict=True)), "holds": holds}
            for sides, holds in self._cells
        ]
        return data

    def _boundary_data(self, boundary: line.Change) -> dict[str, Any]:
        low, high = bounds(boundary.low)[0], bounds(boundary.high)[1]
        return {
            "value": _decimal(boundary.low)
            if boundary.low == boundary.high
            else decimal_text(_middle(boundary), _DIGITS),
            "exact": _exact_source(boundary.low) if self._is_exact(boundary) else None,
            "holds": boundary.holds,
            "enclosure": [
                decimal_text(round_significant(low, _DIGITS, "down"), _DIGITS),
                decimal_text(round_significant(high, _DIGITS, "up"), _DIGITS),
            ],
        }

    @builtins.property
    def _boundaries(self) -> list[line.Change]:
        return self._findings.found.boundaries if isinstance(self._findings.found, Line) else []

    def _is_exact(self, boundary: line.Change) -> bool:
        return boundary.low == boundary.high and not rests_on_rounding(self._premises, self._findings, boundary.low)

    @builtins.property
    def _cells(self) -> list[tuple[list[_Ends], bool | None]]:
        found = self._findings.found
        if isinstance(found, Line):
            return [([(interval.low, interval.high)], interval.holds) for interval in found.intervals]
        return [(list(map(_as_roots, tile.ranges)), tile.holds) for tile in found.tiles]

    def _polynomials(self, polynomials: Sequence[RationalFunction]) -> tuple[Sympy, ...]:
        symbols = self._premises.model.as_given.user_symbols
        return tuple(in_user_symbols(sympy_value(polynomial).expand(), symbols) for polynomial in polynomials)

    def _document(self) -> Document:
        return where_report(self._premises, self._findings)


_Ends = tuple[Root | None, Root | None]


def _as_roots(ends: Range) -> _Ends:
    low, high = (None if end is None else rational_root(end) for end in ends)
    return low, high


def _is_inside(value: Root, ends: _Ends) -> bool:
    low, high = ends
    return (low is None or compare(low, value) < 0) and (high is None or compare(value, high) < 0)


def _sympy_ends(ends: _Ends) -> tuple[Sympy, Sympy]:
    from sympy import oo

    low, high = ends
    return sympy_value(low) if low else -oo, sympy_value(high) if high else oo


def _decimal(value: Root) -> str:
    return decimal_text(value.rounded(_DIGITS)[0], _DIGITS)


def _decimal_ends(ends: _Ends) -> list[str]:
    low, high = ends
    return [_decimal(low) if low else "-inf", _decimal(high) if high else "inf"]


def _middle(boundary: line.Change) -> fmpq:
    return (bounds(boundary.low)[0] + bounds(boundary.high)[1]) / 2


def _exact_source(value: Root) -> str:
    """Return text that SymPy reads back: a fraction, a radical, or a real root by its index from the left."""
    if value.rational is not None:
        return str(value.rational)
    if value.degree == 2:
        from ..._present.notation.symbolic_notation import source

        return source(sympy_value(value))
    terms = [f"{fmpq(c)}*x**{k}" for k, c in reversed(list(enumerate(value.coefficients))) if c]
    polynomial = " + ".join(terms).replace("+ -", "- ").removesuffix("*x**0")
    return f"CRootOf({polynomial}, {value.index})"
