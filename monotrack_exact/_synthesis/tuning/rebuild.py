"""Makes a proposal exact: the rates as they are, and the gain of the spare inputs and their steady state rounded."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._algebra.linear.matrix import Matrix, complement
from ..._algebra.linear.rational import QQ
from ..._algebra.linear.subspace import Subspace
from ..._algebra.named_roots.root_rows import RootRows
from ..._algebra.numbers.decimals import from_float, round_significant
from ..._errors import ProofFailed
from ..._floats import Array
from ..._geometry.confined import confined, hidden_region
from ..._geometry.quotient import Quotient
from ..._verification.proofs.certificate import Certificate, certify
from ..design import Plan, assemble, realise
from ..hidden_gain import Poles
from ..selection import MotionTable, Selector
from .rounding import TuningProposal

_NOISE = 1e-12
"""In the plant's own units, where entries are near 1. A smaller one is taken for 0."""


def rebuilt(proposal: TuningProposal, digits: int, poles: Poles | None = None) -> Certificate:
    """Return the proved design, or raise ProofFailed. A bare task leaves R* to `poles`, or to the default."""
    units, layout, system = proposal.family.units, proposal.family.layout, proposal.family.units.system
    region = hidden_region(units.structure)
    structure = confined(units.structure, replace(region, shown=region.shown | layout.shown))
    if not proposal.family.spare:
        return realise(structure, _plan(Selector.real(structure), proposal), poles)
    n, spare = system.n, list(complement(structure.steering_inputs, system.m))
    gain = structure.spare_directions @ _short(proposal.loop.F[0][spare], units.inputs[spare], units.states, digits)
    if layout.open:
        quotient = Quotient(system.with_feedback(gain), Subspace.kernel_of(QQ.identity(n)), structure.steering_inputs)
        F = assemble(_plan(Selector(MotionTable(quotient), RootRows(QQ.identity(n))), proposal), gain * 0) + gain
    else:
        F = assemble(_plan(Selector.real(structure), proposal), structure.friend) + gain
    rest, free = system.equilibria()
    sizes = np.concatenate([units.states, units.inputs])
    chosen = list(complement(system.pencil(system.dc).pivots(), len(sizes)))
    rest += free @ _short(proposal.loop.rest[0][chosen], sizes[chosen], units.outputs, digits)
    steady_states, steady_inputs = rest.rows(range(n)), rest.rows(range(n, len(sizes)))
    return certify(system, F, F @ -steady_states + steady_inputs, proposal.rates)


def _plan(selector: Selector, proposal: TuningProposal) -> Plan:
    if (links := selector.basis(proposal.rates)) is None:
        raise ProofFailed("The design", "the plant refuses these rates")
    return Plan(selector, links)


def _short(values: Array, rows: Array, columns: Array, digits: int) -> Matrix:
    """Return the matrix in the user's units, with each entry rounded. `rows` and `columns` hold the plant's units."""
    true = np.where(np.abs(values) > _NOISE, values, 0) * rows[:, None] / columns
    return QQ.matrix(len(rows), len(columns), [round_significant(from_float(float(x)), digits) for x in true.flat])
