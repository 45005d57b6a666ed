"""Judges the G of u = F x + G r: it tracks, or it is one that tracks cut to its digits, or it is wrong."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from flint import fmpq

from ..._algebra.linear.matrix import Matrix
from ..._algebra.linear.rational import QQ
from ..._algebra.named_roots.product_form import ProductForm, RealMatrix, rounded
from ..._algebra.numbers.decimals import leading_exponent, round_significant
from ..._errors import ProofFailed
from ..._geometry.system import System
from ..._plant.model import Model
from ..loop.controller import closed_loop
from ..proofs.certificate import tracks_exactly
from .symbolic_gain import SymbolicGain

_FEWEST_DIGITS = 2
"""A G such as 2 is taken for 2.0, and not for anything between 1.5 and 2.5."""
_FEWEST_DIGITS_OF_F = 3
"""A shorter F was chosen so, and not rounded."""
_TRUSTED_DIGITS = 12
"""Of a number that was computed in doubles."""
_LONGEST_DECIMAL = 60
_WORKING_DIGITS = 40
"""To which an irrational law is rounded, to show where it settles."""


@dataclass(frozen=True)
class FeedforwardVerdict:
    """y tends to `dc_gain` · r. That matrix is exact for a rational law, and else correct to about 40 digits."""

    kind: Literal["exact", "rounded", "wrong"]
    dc_gain: Matrix

    @property
    def offset(self) -> fmpq:
        """The largest |y − r| in the steady state, for a reference whose largest entry has size 1."""
        return max(sum(map(abs, row), fmpq(0)) for row in self.dc_gain.shifted(1).tolist())


def judge_feedforward(model: Model, F: RealMatrix, G: RealMatrix) -> FeedforwardVerdict:
    """Return the verdict on G, for an F that stabilises the plant.

    "exact" is proved, and so is that any other G leaves an offset.
    """
    identity = QQ.identity(model.system.p)
    if _tracks(model.system, F, G) or tracks_continuous_plant(model, F, G):
        return FeedforwardVerdict("exact", identity)
    near_F, near_G = (matrix.rational or rounded(matrix, _WORKING_DIGITS) for matrix in (F, G))
    # A sampled plant rests where its continuous one does, and that one is not rounded.
    to_states, to_outputs = _steady_gains(model.steady_system, near_F)
    dc_gain, states = to_outputs @ near_G, to_states @ near_G
    for j, error in enumerate((dc_gain - identity).T.tolist()):
        # Rounding F by δ changes the G that suits it by δ X.
        slack = _half_unit(G, _FEWEST_DIGITS) + _slack_of(F) * sum(map(abs, states.column(j).entries()))
        if any(abs(x) > slack * sum(map(abs, row)) for x, row in zip(error, to_outputs.tolist(), strict=True)):
            return FeedforwardVerdict("wrong", dc_gain)
    return FeedforwardVerdict("rounded", dc_gain)


def has_tracking_feedforward(model: Model) -> bool:
    """Whether some G makes y tend to r in a stable loop. That depends on the plant alone."""
    system = model.steady_system
    return system.pencil(system.dc).rank() == system.n + system.p


def judge_symbolic_feedforward(model: Model, law: SymbolicGain) -> FeedforwardVerdict:
    """Return the verdict on the G of a `law` [F G] with symbols, which must track for all their values.

    F must be stable for some of them. The `dc_gain` of a wrong G is over the field of the symbols.
    """
    system = model.steady_system.over(law.field)
    F, G = law.F.columns(range(system.n)), law.F.columns(range(system.n, law.F.ncols))
    dc_gain, identity = _steady_gains(system, F)[1] @ G, QQ.identity(system.p)
    return FeedforwardVerdict("exact", identity) if dc_gain == identity else FeedforwardVerdict("wrong", dc_gain)


def tracks_continuous_plant(model: Model, F: RealMatrix, G: RealMatrix) -> bool:
    """Whether a rational law has y = r at rest on the plant behind a rounded sampling."""
    if not (model.rounded_digits and F.rational and G.rational):
        return False
    with suppress(ZeroDivisionError):  # the loop has a pole at DC
        return _steady_gains(model.steady_system, F.rational)[1] @ G.rational == QQ.identity(model.system.p)
    return False


def _tracks(system: System, F: RealMatrix, G: RealMatrix) -> bool:
    if isinstance(F, ProductForm) != isinstance(G, ProductForm):
        return False
    with suppress(ProofFailed):  # a product form that was made for another plant
        return tracks_exactly(closed_loop(system, F), G)
    return False


def _steady_gains(system: System, F: Matrix) -> tuple[Matrix, Matrix]:
    """Return the gains at DC from v to x and to y, under u = F x + v."""
    loop = system.with_feedback(F)
    at_rest = loop.A.shifted(system.dc)
    if at_rest.rank() < system.n:
        raise ZeroDivisionError("the loop has a pole at DC")
    to_states = -at_rest.divide(system.B)  # the whole inverse takes minutes behind a long dead time
    return to_states, loop.C @ to_states + system.D


def _slack_of(F: RealMatrix) -> fmpq:
    """Return by how much rounding may have moved an entry of F."""
    digits = _digits_shown(F)
    return _half_unit(F, _FEWEST_DIGITS_OF_F) if digits and digits >= _FEWEST_DIGITS_OF_F else fmpq(0)


def _half_unit(matrix: RealMatrix, fewest: int) -> fmpq:
    """Return half a unit in the last digit of the largest entry, or 0 if the entries are not decimals."""
    digits = _digits_shown(matrix)
    if digits is None or not (largest := max(map(abs, matrix.expand().entries()))):
        return fmpq(0)
    return fmpq(10) ** (leading_exponent(largest) + 1 - min(max(digits, fewest), _TRUSTED_DIGITS)) / 2


def _digits_shown(matrix: RealMatrix) -> int | None:
    """Return the fewest significant digits that give every entry, or None if some entry is no decimal."""
    if (exact := matrix.rational) is None:
        return None
    entries = exact.entries()
    counts = range(1, _LONGEST_DECIMAL + 1)
    return next((k for k in counts if all(round_significant(x, k) == x for x in entries)), None)
