"""A linear filter on the reference. It lies outside the loop, so it changes neither stability nor any margin."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..._algebra.linear.matrix import Matrix, hstack, vstack
from ..._algebra.linear.rational import QQ
from ..._geometry.system import System
from ..loop.controller import LinearController
from ..loop.stability import is_stable


@dataclass(frozen=True)
class ReferenceFilter:
    """The loop is given Σ taps[i] r[k − i], plus the output of the `tail`, which the oldest of those samples drives.

    All is rational, and each tap is p×p. In continuous time there is one tap, so the tail is driven by r itself.
    For a plant with spare inputs the filter may have m further rows, which are added to the inputs themselves.
    """

    taps: tuple[Matrix, ...]
    tail: System | None = None

    @property
    def delays(self) -> int:
        """How many past samples of the reference it keeps."""
        return len(self.taps) - 1

    @property
    def feeds_inputs(self) -> bool:
        return self.taps[0].nrows > self.taps[0].ncols

    def receiver(self, feedback: LinearController) -> LinearController:
        """Return the feedback with one reference for each of the filter's rows."""
        return with_input_feedforward(feedback) if self.feeds_inputs else feedback

    @property
    def is_stable(self) -> bool:
        return self.tail is None or not self.tail.n or is_stable(self.tail.A, self.tail.region)

    def system(self, discrete: bool) -> System:
        """Return its state space. The states are r[k − 1], r[k − 2], …, and then the tail's."""
        rows, p = self.taps[0].shape
        tail = self.tail or System(QQ.zeros(0, 0), QQ.zeros(0, p), QQ.zeros(rows, 0), QQ.zeros(rows, p), discrete)
        kept = p * self.delays
        # The columns of these rows are for r[k], the past samples, and the tail's states.
        shift = QQ.sparse(kept, p + kept + tail.n, {(i, i): 1 for i in range(kept)})
        advance = vstack(shift, hstack(QQ.zeros(tail.n, kept), tail.B, tail.A))
        read = hstack(*self.taps[:-1], self.taps[-1] + tail.D, tail.C)
        present, states = range(p), range(p, advance.ncols)
        return System(
            advance.columns(states), advance.columns(present), read.columns(states), read.columns(present), discrete
        )

    def at_rest(self) -> Matrix:
        """Return the matrix that takes a constant reference to the state in which a stable filter rests."""
        p, tail = self.taps[0].ncols, self.tail
        rows = [QQ.identity(p)] * self.delays
        if tail and tail.n:
            rows.append(-tail.A.shifted(tail.dc).divide(tail.B))
        return vstack(QQ.zeros(0, p), *rows)


def with_input_feedforward(feedback: LinearController) -> LinearController:
    """Return the controller with a further reference for each input, which is added to that input.

    Its states learn of the addition as they do of any difference between the applied input and their own.
    """
    G = hstack(feedback.G.expand(), QQ.identity(feedback.W.ncols))
    return replace(feedback, G=G, B=hstack(feedback.B_r, feedback.W, feedback.B_w))


def filtered(feedback: LinearController, reference_filter: ReferenceFilter, plant: System) -> LinearController:
    """Return a rational controller behind the filter. Its own states come first, and the filter's after them.

    The filter is reset to rest at the reference C x(0), so from rest it starts at 0.
    """
    feedback = reference_filter.receiver(feedback)
    ahead, G = reference_filter.system(plant.discrete), feedback.G.expand()
    own, added = feedback.order, ahead.n
    return replace(
        feedback,
        G=G @ ahead.D,
        A=vstack(hstack(feedback.A, feedback.B_r @ ahead.C), hstack(QQ.zeros(added, own), ahead.A)),
        B=vstack(hstack(feedback.B_r @ ahead.D, feedback.B_w), hstack(ahead.B, QQ.zeros(added, len(feedback.signals)))),
        C=hstack(feedback.C, G @ ahead.C),
        W=vstack(feedback.W, QQ.zeros(added, plant.m)),
        R=vstack(feedback.R, reference_filter.at_rest() @ plant.C),
        digits=None,
        is_G_chosen=False,
    )
