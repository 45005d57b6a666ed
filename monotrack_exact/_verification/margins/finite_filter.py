"""Takes a finite filter on the reference out of a controller. Its states would be many, and no parameter moves them."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..._algebra.linear.matrix import Matrix, complement, hstack, vstack
from ..._algebra.linear.rational import QQ
from ..loop.controller import LinearController


@dataclass(frozen=True)
class Feedback:
    """A `controller` that starts at `start`. Its reference is the rows of `lead_in`, and then the column `final`."""

    controller: LinearController
    start: Matrix
    lead_in: Matrix
    final: Matrix

    @staticmethod
    def whole(controller: LinearController, start: Matrix, reference: Matrix) -> Feedback:
        return Feedback(controller, start, QQ.zeros(0, reference.nrows), reference)

    def without_finite_filter(self) -> Feedback:
        """Return the same inputs from fewer states, for a rational controller in discrete time with no lead-in yet.

        The new reference is all that r and the filter add to u and to the other states.
        """
        controller = self.controller
        ahead = _finite_states(controller)
        if not ahead:
            return self
        kept, m = complement(ahead, controller.order), controller.C.nrows
        A, push = controller.A.rows(ahead).columns(ahead), controller.B_r.rows(ahead) @ self.final
        states = [self.start.rows(ahead)]
        for _ in ahead:  # A is nilpotent, so by then the filter is at rest
            states.append(A @ states[-1] + push)
        from_filter = vstack(controller.C, controller.A.rows(kept)).columns(ahead)
        from_reference = vstack(controller.G.expand(), controller.B_r.rows(kept)) @ self.final
        *lead_in, final = (from_filter @ state + from_reference for state in states)
        identity = QQ.identity(m + len(kept))
        feedback = replace(
            controller,
            G=identity.rows(range(m)),
            A=controller.A.rows(kept).columns(kept),
            B=hstack(identity.rows(range(m, identity.nrows)), controller.B_w.rows(kept)),
            C=controller.C.columns(kept),
            W=controller.W.rows(kept),
            R=controller.R.rows(kept),
        )
        return Feedback(feedback, self.start.rows(kept), hstack(*lead_in).T, final)


def _finite_states(controller: LinearController) -> list[int]:
    """Return the states that only the reference feeds, directly or through a chain of others without a cycle."""
    unmeasured = [i for i, row in enumerate(controller.B_w.tolist()) if not any(row)]
    rows = controller.A.tolist()
    sources = {i: {j for j, entry in enumerate(rows[i]) if entry} for i in unmeasured}
    found: set[int] = set()
    while True:
        further = {i for i in unmeasured if sources[i] <= found}
        if further == found:
            return sorted(found)
        found = further
