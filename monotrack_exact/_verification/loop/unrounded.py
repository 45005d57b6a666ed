"""A discrete law around the continuous plant itself, so that no verdict on stability rests on sampling's digits."""

from __future__ import annotations

from flint import arb, arb_mat, ctx

from ..._algebra.linear.charpoly import charpoly
from ..._algebra.linear.krylov import unobservable
from ..._algebra.linear.matrix import Matrix, hstack, vstack
from ..._algebra.linear.rational import QQ
from ..._algebra.named_roots.product_form import RealMatrix
from ..._algebra.numbers.balls import precisions
from ..._algebra.numbers.stability_region import Region
from ..._plant.hold import Hold
from ..._plant.model import Model, Origin
from ..._progress import stage
from .enclosures import FIRST_LOOP_BITS, MOST_LOOP_BITS
from .lyapunov import SMALL, lyapunov_function

_MOST_STATES_FOR_ROUTH = 60


def held_loop(hold: Hold, law: list[list[arb]]) -> tuple[arb_mat, arb_mat]:
    """Enclose the loop's next state, and z = (x; u), as matrices on the vector that the rows `law` multiply.

    That vector starts with x, delay states included. The first rows of the law give u, and any others the next
    state of a controller.
    """
    n, m = hold.order, hold.system.m
    held = arb_mat([*QQ.identity(len(law[0])).enclosed().tolist()[:n], *law[:m]])
    return arb_mat([*(hold.transition() * held).tolist()[:n], *law[m:]]), held


def true_stability(model: Model, F: RealMatrix, as_rounded: bool | None) -> bool | None:
    """Return whether F stabilises the user's plant, or None if that is undecided.

    `as_rounded` is the verdict for the model's own matrices, and stands unless sampling rounded those. Rows of F past
    the plant's inputs drive a controller's states.
    """
    if not (model.origin and model.origin.digits):
        return as_rounded
    stage("Checking the loop without rounding")
    hold = model.origin.hold

    def dynamics() -> arb_mat:
        return held_loop(hold, F.enclosed().tolist())[0]

    order = F.shape[1]
    if as_rounded and order > SMALL and lyapunov_function(dynamics, discrete=True, quick=True):
        return True
    if order <= _MOST_STATES_FOR_ROUTH:
        for bits in precisions(FIRST_LOOP_BITS, MOST_LOOP_BITS):
            with ctx.workprec(bits):
                verdict = Region.DISC.holds_in_balls(dynamics().charpoly().coeffs())
            if verdict is not None:
                return verdict
    if _keeps_an_undamped_mode(model.origin, F):
        return False
    return True if lyapunov_function(dynamics, discrete=True) else None


def _keeps_an_undamped_mode(origin: Origin, F: RealMatrix) -> bool:
    """Whether the continuous plant shows a pole of the loop on or outside the circle, which balls cannot do on it."""
    if not origin.plant.structure.stabilizable:
        return True
    if (gain := F.rational) is None:
        return False
    plant = origin.plant.system
    delayed_outputs = sorted({state.signal for state in origin.hold.delay_states if state.kind == "output"})
    unread = unobservable(vstack(gain.columns(range(plant.n)), plant.C.rows(delayed_outputs)), plant.A)
    if not plant.region.holds_all_roots(charpoly(unread.restrict(plant.A))):
        return True
    return rest_equations(origin, gain).rank() < gain.ncols


def rest_equations(origin: Origin, F: Matrix) -> Matrix:
    """Return the square matrix whose kernel holds the states at which the unforced loop rests.

    A held input leaves the plant at rest exactly where A x + B u = 0, so no exponential enters.
    """
    plant, size = origin.hold.steady_system, F.ncols
    own = QQ.identity(size).rows(range(plant.n, size))
    top = hstack(plant.A, QQ.zeros(plant.n, size - plant.n)) + plant.B @ F.rows(range(plant.m))
    return vstack(top, F.rows(range(plant.m, F.nrows)) - own)
