"""The check that every controller passes before anyone sees it. It shares nothing with the synthesis.

Let η = ξ − R x. The identities below make η' = (A − W C) η, whatever r is and whatever input v is applied, and
u = F x + G r + C η. So the loop has the poles of A + BF and of A − W C and no others, and from η(0) = 0 the controller
asks for exactly what the gain would, also during and after saturation.
"""

from __future__ import annotations

from collections.abc import Sequence

from ..._algebra.linear.matrix import Matrix, hstack
from ..._algebra.linear.rational import QQ
from ..._errors import ProofFailed
from ..._geometry.system import System
from ..._progress import stage
from ..loop.controller import LinearController, sensors
from ..loop.stability import is_stable


def certify_controller(
    plant: System, F: Matrix, G: Matrix, given: LinearController, integrated: Sequence[int], at_rest: Sequence[int] = ()
) -> None:
    """Prove that the loop is stable, that it responds as u = F x + G r does, and that it integrates y − r.

    The controller's last states must sum the errors of the outputs `integrated`. In any stable loop around any plant
    such a sum comes to rest, so under constant signals its error tends to 0. For the outputs `at_rest` it is enough
    that what is summed equals the error wherever this plant is at rest. Anything else raises ProofFailed.
    """
    stage("Checking the controller")
    A, C, W, R = given.A, given.C, given.W, given.R
    B_r, B_w, D_r, D_w = given.B_r, given.B_w, given.G.expand(), given.F.expand()
    Cm, Dm = sensors(plant, given.signals)
    outputs = [k for k, signal in enumerate(given.signals) if signal >= plant.n]
    _require(D_w.columns(outputs).is_zero(), "its input depends on an output of the same instant")
    _require(C @ R + D_w @ Cm == F, "its feedback is not F")
    _require(D_r == G, "its feedforward is not G")
    _require(A @ R + B_w @ Cm == R @ plant.A + W @ F, "its states do not follow the plant's")
    _require(B_w @ Dm + W == R @ plant.B, "its states do not follow the applied input")
    _require(B_r == W @ G, "the reference excites its own modes")
    _require(is_stable(plant.A, plant.region, (plant.B, F)), "the gain does not stabilise the plant")
    _require(not given.order or is_stable(A - W @ C, plant.region), "its own modes are not stable")
    sums = range(given.order - len(integrated), given.order)
    _require(A.shifted(plant.dc).rows(sums).is_zero(), "an integrator leaks")
    _require(B_r.rows(sums) == -QQ.identity(plant.p).rows(integrated), "an integrator does not take its reference")
    mismatch = B_w.rows(sums) @ hstack(Cm, Dm) - hstack(plant.C, plant.D).rows(integrated)
    always = [k for k, output in enumerate(integrated) if output not in at_rest]
    _require(mismatch.rows(always).is_zero(), "an integrator does not take its output")
    if at_rest:
        rests = hstack(plant.A.shifted(plant.dc), plant.B).kernel()
        _require((mismatch @ rests).is_zero(), "an integrator takes a signal that is not its output at rest")


def _require(condition: bool, reason: str) -> None:
    if not condition:
        raise ProofFailed("The controller", reason)
