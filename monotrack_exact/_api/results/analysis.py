"""`Analysis`: what a plant's structure allows."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from flint import fmpq

from ..._algebra.linear.polynomials import multiplied
from ..._algebra.numbers.stability_region import Side
from ..._errors import InputError
from ..._formats.designs.exact_json import gain_data, mode_data
from ..._formats.plants.mapping import model_to_mapping
from ..._formats.storage.files import write_atomically
from ..._formats.storage.json_text import json_text
from ..._geometry.confined import confined, hidden_region
from ..._geometry.structure import Structure
from ..._plant.model import Model
from ..._present.document import Document
from ..._present.reports.analysis import analysis_report, symbolic_analysis_report
from ..._present.reports.plant import caveats
from ..._present.reports.reasons import hidden_region_data
from ..._synthesis.counts import Verdict, verdict
from ..._synthesis.design import Bounds, synthesise
from ..._synthesis.formula.parameters import ZeroFactor
from ..._synthesis.formula.scope import SymbolScope
from ..._verification.proofs.certificate import Certificate
from ..._wording import option, spelt
from .displayed import Displayed, Sympy, sympy_value
from .noise_notice import doubts
from .saving import file_path
from .symbolic import SymbolicWriter, obstruction_with_message, scope_data

VERDICT_VERSION = 1


@dataclass(frozen=True, repr=False)
class Analysis(Displayed):
    """The structure of a plant, and whether a globally monotonic design exists. Every statement is proved.

    `analyze` returns it.

    Examples
    --------
    >>> analysis = mt.analyze(mt.example("quadtank_nonmin_phase"))
    >>> analysis.solvable, analysis.unstable_zeros
    (False, 1)
    >>> analysis.obstruction["reason"]
    'modes'
    """

    _model: Model
    _structure: Structure = field(compare=False)
    _verdict: Verdict
    _symbolic: bool = False
    _zero_factors: tuple[ZeroFactor, ...] = field(default=(), compare=False)
    _scope: SymbolScope | None = field(default=None, compare=False)
    """Only a symbolic analysis of a plant with parameters has a scope, and the factors in it."""

    @property
    def solvable(self) -> bool:
        """Whether one mode per output is enough, for almost all rates."""
        return self._verdict.obstruction is None

    @property
    def obstruction(self) -> dict[str, Any] | None:
        """Why no globally monotonic design exists, with a "reason" and a "message", or None if one does."""
        found = self._verdict.obstruction
        if found is None:
            return None
        return obstruction_with_message(self._model, found, symbolic=self._scope is not None)

    @property
    def fewest_modes(self) -> tuple[int, ...] | None:
        """Counts per output with the least largest count and the least total, or None if the plant cannot track."""
        return self._verdict.fewest

    @property
    def dimensions(self) -> dict[str, int]:
        """The counts of "states", "inputs" and "outputs", and the dimensions of "V*", "R*" and "V*_g"."""
        system, structure = self._model.system, self._structure
        return {
            "states": system.n,
            "inputs": system.m,
            "outputs": system.p,
            "V*": structure.v_star.dimension,
            "R*": structure.r_star_dimension,
            "V*_g": system.n - structure.visible_modes,
        }

    @property
    def right_invertible(self) -> bool:
        """Whether the inputs can steer the outputs independently."""
        return self._model.structure.right_invertible

    @property
    def stabilizable(self) -> bool:
        """Whether every unstable mode is controllable."""
        return self._model.structure.stabilizable

    @property
    def zero_at_dc(self) -> bool:
        """Whether s = 0, or z = 1 in discrete time, is a zero. Some constant references then cannot be held."""
        return self._model.structure.zero_at_dc

    @property
    def zeros(self) -> tuple[Sympy, ...]:
        """The invariant zeros, each as often as its multiplicity. In a symbolic analysis they hold the parameters."""
        if self._scope is not None:
            return tuple(value for value, factor, _ in self._symbolic_zeros for _ in range(factor.times))
        return tuple(sympy_value(z.root) for z in self._model.structure.zeros.modes for _ in range(z.multiplicity))

    @property
    def unstable_zeros(self) -> int:
        """How many zeros are unstable, with multiplicity."""
        return self._model.structure.zeros.unstable_count

    @property
    def zero_polynomial(self) -> tuple[Sympy, ...]:
        """The coefficients of the monic polynomial whose roots are the zeros, highest power first."""
        if self._scope is not None:
            product = multiplied(factor.polynomial for factor in self._zero_factors for _ in range(factor.times))
            return tuple(map(SymbolicWriter(self._scope).value, reversed(product)))
        return tuple(map(sympy_value, reversed(self._model.structure.zeros.polynomial.coeffs())))

    @property
    def parameters(self) -> tuple[Sympy, ...]:
        """The parameters that a symbolic analysis keeps as symbols."""
        return () if self._scope is None else SymbolicWriter(self._scope).parameters

    @property
    def conditions(self) -> tuple[Sympy, ...]:
        """SymPy relations in the `parameters`. Wherever they hold, so does all of a symbolic analysis."""
        return () if self._scope is None else SymbolicWriter(self._scope).conditions

    @property
    def _symbolic_zeros(self) -> list[tuple[Sympy, ZeroFactor, Side]]:
        assert self._scope is not None
        writer = SymbolicWriter(self._scope)
        return [(writer.own(x), f, side) for f in self._zero_factors for x, side in writer.expressions.roots(f)]

    @property
    def infinite_zero_orders(self) -> tuple[int, ...]:
        """The orders of the zeros at infinity, ascending, with a 0 for each rank of D."""
        return self._model.structure.infinite_orders

    @property
    def hidden_region(self) -> dict[str, Any] | None:
        """The limits on the decay and the damping of hidden modes, or None if there are none."""
        region = hidden_region(self._structure)
        return None if region.is_whole else hidden_region_data(region)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Signs that the plant's entries hold rounding errors on which the verdict may rest."""
        return tuple(doubts(self._model))

    @property
    def caveats(self) -> tuple[str, ...]:
        """What the verdict does not cover, such as the time between samples."""
        return tuple(caveats(self._model, nominal=self._scope is None))

    def to_dict(self) -> dict[str, Any]:
        """Return the analysis as JSON data, which is what ``monotrack analyze --json`` prints."""
        structure, region = self._model.structure, self.hidden_region
        data = {
            "dimensions": self.dimensions,
            "right_invertible": self.right_invertible,
            "stabilizable": self.stabilizable,
            "zero_at_dc": self.zero_at_dc,
            "zero_polynomial": [str(c) for c in reversed(structure.zeros.polynomial.coeffs())],
            "zeros": [mode_data(zero, 15) for zero in structure.zeros.modes],
            "unstable_zeros": self.unstable_zeros,
            "infinite_zero_orders": list(structure.infinite_orders),
            **({} if region is None else {"hidden_region": region}),
            "solvable": self.solvable,
            "obstruction": self.obstruction,
            "fewest_modes": None if self.fewest_modes is None else list(self.fewest_modes),
            "warnings": doubts(self._model),
            "caveats": list(self.caveats),
        }
        if self._symbolic:
            data |= scope_data(self._scope)
        if self._scope is not None:
            data |= self._zeros_in_parameters()
        return data

    def _zeros_in_parameters(self) -> dict[str, Any]:
        """Return the keys that differ from the nominal plant's. Only a root in radicals has an "exact" value."""
        from ..._present.notation.symbolic_notation import source

        assert self._scope is not None
        polynomial = SymbolicWriter(self._scope).expressions.polynomial
        zeros = [
            {
                "exact": source(value) if len(factor.polynomial) <= 3 else None,
                "factor": source(polynomial(factor.polynomial)),
                "multiplicity": factor.times,
                "stable": side is Side.INSIDE,
            }
            for value, factor, side in self._symbolic_zeros
        ]
        return {"zero_polynomial": list(map(source, self.zero_polynomial)), "zeros": zeros}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the verdict and its plant to a .json file, whole or not at all, for `monotrack check` to recheck.

        Parameters
        ----------
        path : str or path
            A name that ends in .json.

        Raises
        ------
        InputError
            If the file cannot be written, or a sampled plant's rounded matrices would not bear the verdict out.
            Also for a symbolic analysis, since the checker covers one plant of numbers only.
        """
        if self._scope is not None:
            raise InputError(
                f"a symbolic verdict cannot be saved, because `check` rechecks numbers only. Leave out "
                f"{option('symbolic')} to save the nominal one; {spelt('--json', '.to_dict()')} gives this one as data."
            )
        target, stated = verdict_path(path), self._as_stated()
        data = {"format": "verdict", "format_version": VERDICT_VERSION, **stated.to_dict()}
        data |= {"warnings": doubts(self._model), "caveats": caveats(self._model)}
        data["plant"] = model_to_mapping(self._model)
        if stated.solvable:
            proof = stated._witness
            data["witness"] = {**gain_data(proof.F, proof.G), "modes": [list(map(str, own)) for own in proof.modes]}
        write_atomically(target, json_text(data) + "\n")

    def _as_stated(self) -> Analysis:
        """Return the analysis of the rounded matrices alone, which are all that the checker sees of a sampled plant."""
        if not self._model.rounded_digits:
            return self
        model = replace(self._model, origin=None)
        structure = confined(model.structure, hidden_region(self._structure))
        stated = Analysis(model, structure, verdict(structure))
        if stated.solvable != self.solvable:
            raise InputError(
                "this verdict was decided from the continuous plant, and the rounded matrices alone would not bear it "
                f"out, so `check` could not recheck it. {spelt('--json', '.to_dict()')} gives it as data."
            )
        return stated

    @cached_property
    def _witness(self) -> Certificate:
        """A design, which shows that one exists."""
        system = self._model.system
        rate = fmpq(1, 2) if system.discrete else fmpq(-1)
        return synthesise(self._structure, Bounds((rate,) * system.p, (1,) * system.p))

    def _document(self) -> Document:
        if self._scope is not None:
            return symbolic_analysis_report(self._model, self._verdict, self._zero_factors, self._scope)
        return analysis_report(self._model, self._structure, self._verdict)


def verdict_path(path: str | os.PathLike[str]) -> Path:
    target = file_path(path)
    if target.suffix.lower() != ".json":
        raise InputError(f"cannot write {path}: the name of a saved verdict ends in .json")
    return target
