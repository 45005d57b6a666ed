"""`Design`: a proved control law, and what can be asked of it."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..._errors import notice
from ..._plant.model import Model
from ..._present.document import Document
from ..._present.reports.design import Precision
from ..._present.reports.design_figures import figures_warnings
from ..._present.reports.tuning import tuning_warnings
from ..._verification.proofs.certificate import Certificate
from ..._verification.requirements.design_figures import DesignFigures
from ..arguments.common import read_digits, read_vector
from ..arguments.types import Numbers
from .displayed import Identified, Sympy, sympy_matrix, sympy_value
from .plant import Plant, plant_of
from .regions import Regions
from .rounding import RoundingCost, notice_if_unstable_as_doubles, rounding_cost
from .saving import save_design
from .sections import SECTIONS, FiguresSection, Findings, Rounding, Tuned, design_data, design_document

if TYPE_CHECKING:
    from ..._algebra.floats import Floats

DEFAULT_DIGITS = 17
"""Enough to fix a double."""

_PLAIN_KEYS = ("format_version", "exact", "F_decimal", "G_decimal", "sampled_from")


@dataclass(frozen=True, repr=False, eq=False)
class Design(Identified):
    """The law u = F x + G r, proved to stabilise the plant and to leave each error exactly the rates in `modes`.

    `design`, `tune` and `load_design` return one. It prints as a report. Each key of `to_dict` is also an attribute.

    Notes
    -----
    F is rational whenever a rational design exists. An irrational F is written in radicals or `CRootOf` up to degree 6.
    Beyond that its entries are exact SymPy atoms that print as `Algebraic(1.234…)`, and such poles print as
    `Root(degree 9, near …)`. `.evalf(digits)` evaluates them all.

    Examples
    --------
    >>> design = mt.design(mt.example("three-tanks"), rates=[-1, -2])
    >>> design.poles
    (-2, -1, -3/10)
    >>> design.steady_state([1, 1])[1].T
    Matrix([[1/9, 3/7]])
    """

    _model: Model
    _proof: Certificate
    _findings: Findings = field(default_factory=dict)

    @property
    def _identity(self) -> tuple[object, ...]:
        return self._model.system, self._proof.F, self._proof.G

    @property
    def plant(self) -> Plant:
        """The plant for which the law is proved."""
        return plant_of(self._model)

    @cached_property
    def F(self) -> Sympy:
        """The m×n feedback, exactly. An irrational one is written in named roots, and `.evalf(digits)` evaluates it."""
        return sympy_matrix(self._proof.F)

    @property
    def K(self) -> Sympy:
        """−F, the gain in the convention u = −K x of MATLAB and python-control."""
        return -self.F

    @cached_property
    def G(self) -> Sympy:
        """The m×p feedforward."""
        return sympy_matrix(self._proof.G)

    @property
    def rational(self) -> bool:
        """Whether every entry of F is rational."""
        return bool(self._proof.F.rational)

    @property
    def modes(self) -> tuple[tuple[Sympy, ...], ...]:
        """For each output the rates in its error, none if it tracks at once."""
        return tuple(tuple(map(sympy_value, own)) for own in self._proof.modes)

    @property
    def poles(self) -> tuple[Sympy, ...]:
        """The eigenvalues of A + BF, each as often as its multiplicity."""
        return tuple(sympy_value(pole.root) for pole in self._proof.loop.poles for _ in range(pole.multiplicity))

    @property
    def solvable(self) -> bool:
        """True. Where no design exists, `Unsolvable` is raised instead."""
        return True

    def __getattr__(self, name: str) -> object:
        """Give the other keys of `to_dict` as attributes. One that this design does not have is None."""
        if name in _PLAIN_KEYS or any(name in section.keys for section in SECTIONS):
            return self.to_dict().get(name)
        raise AttributeError(f"'Design' object has no attribute {name!r}")

    def steady_state(self, reference: Numbers) -> tuple[Sympy, Sympy]:
        """Return the columns x_ss and u_ss to which the loop settles. They are rational even where F is not."""
        column = read_vector(reference, self._model.outputs, "reference")
        X, U = self._proof.steady_state
        return sympy_matrix(X @ column), sympy_matrix(U @ column)

    def to_numpy(self) -> tuple[Floats, Floats]:
        """Return F and G as the nearest doubles, with a notice if the loop is unstable under those."""
        from ..._formats.designs.doubles import doubles

        F, G = doubles(self._proof.F, "F"), doubles(self._proof.G, "G")
        notice_if_unstable_as_doubles(self._proof)
        return F, G

    def rounding(self, digits: int | None = None) -> RoundingCost:
        """Prove what it costs to round F and G to this many significant digits, or by default to doubles."""
        key = None if digits is None else read_digits(digits)
        if key not in self._roundings:
            self._roundings[key] = rounding_cost(self._model, self._proof, key)
        return self._roundings[key]

    @cached_property
    def _roundings(self) -> dict[int | None, RoundingCost]:
        return {}

    def regions(self) -> Regions:
        """Return the starts and references from which each output is monotonic, or does not overshoot."""
        return Regions(self._model, self._proof)

    def closed_loop(self, library: str = "control") -> Any:
        """Return the loop from r to y as a state-space system of "control" or "scipy", in doubles, or of "sympy".

        SymPy's is exact, but SymPy 1.14 has no discrete systems. In python-control the reference of `y1` is `y1_ref`,
        and a dot in a name becomes `_`.
        """
        from .loop_systems import closed_loop_system

        return closed_loop_system(self._model, self._proof, library)

    def to_dict(self, digits: int = DEFAULT_DIGITS) -> dict[str, Any]:
        """Return the design as JSON data. Its decimals are correct to `digits` digits of the largest entry."""
        return design_data(self._model, self._proof, self._findings, read_digits(digits))

    def save(self, path: str | os.PathLike[str], digits: int = DEFAULT_DIGITS) -> None:
        """Write a .json, .mat, .m, .npz or .tex file, whole or not at all. `load_design` opens the .json again."""
        save_design(path, self._model, self._proof, self._shown, read_digits(digits), self.rounding)
        self._warn()

    @cached_property
    def _shown(self) -> Findings:
        return {**self._findings, FiguresSection: DesignFigures.of(self._model, self._proof.controller)}

    def _warn(self) -> None:
        """Give a notice if the design is fragile, or overshoots between its samples."""
        tuned = self._findings.get(Tuned)
        for warning in tuning_warnings(tuned) if tuned else figures_warnings(self._shown[FiguresSection]):
            notice(warning)

    def _shown_as_data(self, digits: int = DEFAULT_DIGITS) -> dict[str, Any]:
        """Return `to_dict`, with the notices that the report would give."""
        self._warn()
        return self.to_dict(digits)

    def _document(self, precision: Precision = None) -> Document:
        self._warn()
        return design_document(self._model, self._proof, self._shown, precision)


def with_rounding(design: Design, digits: int | None) -> Design:
    """Add what it costs to round the gain to these digits, or to doubles."""
    return replace(design, _findings={**design._findings, Rounding: design.rounding(digits)})
