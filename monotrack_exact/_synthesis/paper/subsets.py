"""The paper's subset conditions (Theorems 1, 3, 5 and 7), written out. No verdict depends on this table.

For each set S of outputs they ask that dim(V*_g + Σ_{j∈S} R*_j) ≥ n − p + card S, with R*_j(λ_j) for given rates.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from flint import fmpq

from ..._algebra.functions.inequalities import Condition
from ..._algebra.linear.matrix import Matrix, complement, hstack
from ..._algebra.linear.rational import QQ
from ..._geometry.kernels import r_star_at, without_output
from ..._geometry.structure import Structure
from ..._progress import stage
from ..formula.scope import SymbolScope

MAX_TABLE_OUTPUTS = 8
"""The table has 2^p rows."""


@dataclass(frozen=True)
class SubsetCondition:
    """`outputs` is S, counted from 0. With symbols, the dimension is this wherever the `conditions` hold."""

    outputs: tuple[int, ...]
    dimension: int
    required: int
    conditions: tuple[Condition, ...] = ()

    @property
    def holds(self) -> bool:
        return self.dimension >= self.required


@dataclass(frozen=True)
class SubsetTable:
    """A condition for every S, smallest first. `excess` is dim V*_g − (n − p): sets no larger than that cannot fail.

    If a rate equals an invariant zero, the conditions are sufficient but not necessary. `rates` is None for a test that
    is free of rates. A table in a plant's parameters has a `scope`, and its rates are in that, not in `rates`.
    """

    conditions: tuple[SubsetCondition, ...]
    rates: tuple[fmpq, ...] | None
    excess: int
    scope: SymbolScope | None = None

    @property
    def theorem(self) -> int:
        """The number of the paper's theorem that states these conditions."""
        if self.rates is None:
            return 7 if self.excess else 5
        return 3 if self.excess else 1

    @property
    def violated(self) -> tuple[SubsetCondition, ...]:
        return tuple(condition for condition in self.conditions if not condition.holds)

    @property
    def holds(self) -> bool:
        return not self.violated


def subset_table(structure: Structure, rates: Sequence[fmpq] | None = None) -> SubsetTable:
    """Return the table of a right invertible plant, for one rate per output or free of rates. Dimensions are exact."""
    system, hidden = structure.system, structure.system.n - structure.visible_modes
    if rates is None:
        spaces = [without_output(structure, j).r_star for j in range(system.p)]
    else:
        spaces = [r_star_at(system.without_output(j), rate) for j, rate in enumerate(rates)]
    # Only what each space adds to the rational part of V*_g matters.
    modulo = structure.quotient.hidden.equations
    bases = [space.basis.columns((modulo @ space.basis).pivots()) for space in spaces]
    gains: dict[tuple[int, ...], int] = {(): 0}
    for size in range(1, system.p + 1):
        for subset in combinations(range(system.p), size):
            stage("Testing the subset conditions", len(gains), 2**system.p)
            columns = hstack(QQ.zeros(system.n, 0), *(bases[j] for j in subset))
            at_most = min(gains[tuple(i for i in subset if i != j)] + bases[j].ncols for j in subset)
            gains[subset] = _gain(structure, subset, columns, at_most, rates is None)
    conditions = (SubsetCondition(S, hidden + gain, system.n - system.p + len(S)) for S, gain in gains.items())
    return SubsetTable(tuple(conditions), None if rates is None else tuple(rates), system.p - structure.visible_modes)


def _gain(structure: Structure, subset: tuple[int, ...], columns: Matrix, at_most: int, rate_free: bool) -> int:
    """The rank of the columns modulo V*_g. If that is irrational, balls bound it from below and algebra from above."""
    rows = structure.v_star_g_rows
    proved = len(rows.independent_columns(columns, bits=512))
    if not rows.blocks or proved == min(at_most, rows.nrows, (rows.closure() @ columns).rank()):
        return proved
    # V*_g + Σ_S R*_j is the V*_g of the other outputs, whose dimension takes only root counts.
    others = structure.of_outputs(complement(subset, structure.system.p))
    without_rates = structure.visible_modes - others.visible_modes
    if rate_free or proved == without_rates:
        return without_rates
    return (rows.real_form() @ columns).rank()
