"""What a set of signals can see of a plant, and observer gains L for which A + L Cm has given poles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ..._algebra.linear.chains import place
from ..._algebra.linear.charpoly import charpoly
from ..._algebra.linear.krylov import unobservable
from ..._algebra.linear.matrix import Matrix, complement, hstack
from ..._algebra.linear.polynomials import real_factors
from ..._algebra.linear.rational import QQ
from ..._algebra.linear.subspace import Subspace
from ..._algebra.numbers.roots import Root
from ..._algebra.numbers.stability_region import Side
from ..._geometry.spectrum import Spectrum
from ..._geometry.system import System
from ..._plant.sampled_structure import near_the_circle
from ..._verification.loop.controller import sensors
from ..hidden_gain import Poles


@dataclass(frozen=True, eq=False)
class ObservablePart:
    """A plant as the `signals`, which are positions in (x; y), show it.

    The `known` states are past inputs. An observer copies them and needs no correction there, so they count as inputs.
    """

    plant: System
    signals: Sequence[int]
    known: Sequence[int] = ()
    undamped: frozenset[Root] = frozenset()
    """The modes that are on the unit circle under exact sampling, wherever rounding has put them."""

    def sampled_from(self, continuous: ObservablePart, digits: int) -> ObservablePart:
        """Return this view of a rounded plant, knowing which unseen modes the `continuous` one has undamped."""
        if not any(mode.side is Side.BOUNDARY for mode in continuous.unseen_modes.unstable):
            return self
        return replace(self, undamped=near_the_circle(self.unseen_modes, digits))

    @cached_property
    def _unknown_part(self) -> System:
        """The plant with the signals as its outputs, and with the known states cut off and given as further inputs."""
        plant, (Cm, Dm) = self.plant, sensors(self.plant, self.signals)
        if not self.known:
            return System(plant.A, plant.B, Cm, Dm, plant.discrete)
        mask = QQ.diagonal([int(state not in self.known) for state in range(plant.n)])
        B, D = hstack(plant.B, plant.A.columns(self.known)), hstack(Dm, Cm.columns(self.known))
        return System(mask @ plant.A @ mask, mask @ B, Cm @ mask, D, plant.discrete)

    @cached_property
    def _unseen(self) -> Subspace:
        return unobservable(self._unknown_part.C, self._unknown_part.A)

    @cached_property
    def unseen_modes(self) -> Spectrum:
        """The poles that no observer moves."""
        return Spectrum(charpoly(self._unseen.restrict(self._unknown_part.A)), self.plant.region, self.undamped)

    @cached_property
    def seen(self) -> System:
        """The observable quotient, with the signals as its outputs."""
        whole, unseen = self._unknown_part, self._unseen
        A, B = unseen.on_quotient(whole.A), unseen.equations @ whole.B
        return System(A, B, whole.C.columns(unseen.pivots), whole.D, whole.discrete)

    def lifted(self, L: Matrix) -> Matrix:
        """Return the gain for the whole plant that acts as this one does on the quotient."""
        return L.spread_rows(self._unseen.pivots, self.plant.n)

    def placing(self, poles: Poles) -> Matrix:
        """Return an L with exactly these poles, one for each state of the quotient, beside the unseen ones."""
        seen = self.seen
        return self.lifted(place(seen.A.T, seen.C.T, real_factors(poles)).T if seen.n else QQ.zeros(0, seen.p))

    def missing(self) -> list[int]:
        """Return signals that, with these, see every unstable mode: one if one will do, and outputs before states."""
        n, view = self.plant.n, self
        while view.unseen_modes.unstable_count:
            others = sorted(complement(view.signals, n + self.plant.p), key=lambda signal: signal < n)
            views = (replace(self, signals=[*view.signals, signal]) for signal in others)
            view = min(views, key=lambda wider: wider.unseen_modes.unstable_count)
        return list(view.signals[len(self.signals) :])
