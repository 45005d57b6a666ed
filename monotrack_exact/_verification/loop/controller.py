"""The one kind of controller. Every law is a linear system from the reference and the measured signals to the input.

    u  = C ξ + G r + F w + E (r; w)'
    ξ' = A ξ + B (r; w) + W (v − u),     ξ(0) = R x(0)

w holds the measured states and outputs, and v is the input that is applied: u, or u clamped. A gain is the controller
that has no states and measures x. An observer and an integrator only add states.

E is the ideal derivative of a PID. It needs a continuous plant with no feedthrough, for then w' = Cm (A x + B u). The
step in r makes it give an impulse, which moves the plant's state at once.

A controller with states is in turn a gain on the plant extended by those states, whose further inputs are ξ'. So there
is one closed loop, and the same code judges it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from flint import fmpq

from ..._algebra.linear.matrix import Matrix, hstack, vstack
from ..._algebra.linear.rational import QQ
from ..._algebra.named_roots.product_form import ProductForm, RealMatrix, rounded
from ..._geometry.system import System
from .closed_loop import ClosedLoop, PlainLoop
from .product_gain import ProductLoop

Limits: TypeAlias = tuple[tuple[fmpq, fmpq], ...]
"""The least and the greatest value of each input."""


def closed_loop(system: System, F: RealMatrix) -> ClosedLoop:
    """Return the loop under u = F x, of the kind that suits F."""
    return ProductLoop(system, F) if isinstance(F, ProductForm) else PlainLoop(system, F)


def sensors(plant: System, signals: Sequence[int]) -> tuple[Matrix, Matrix]:
    """Return Cm and Dm with w = Cm x + Dm u, for the `signals` w, which are positions in (x; y)."""
    C, D = vstack(QQ.identity(plant.n), plant.C), vstack(QQ.zeros(plant.n, plant.m), plant.D)
    return C.rows(signals), D.rows(signals)


@dataclass(frozen=True)
class LinearController:
    """The matrices above, for the `signals` w, which are positions in (x; y). The `limits` clamp u.

    Only a gain may be irrational, and it keeps its product form. A controller that stands for an irrational one has
    been rounded to `digits`. `is_G_chosen` says that the user gave no G. One that `is_compensator` was made for
    the plant's transfer function, so a pole that was cancelled in that function counts as a pole of its loop.
    """

    F: RealMatrix
    G: RealMatrix
    signals: tuple[int, ...]
    A: Matrix
    B: Matrix
    C: Matrix
    W: Matrix
    R: Matrix
    limits: Limits | None = None
    digits: int | None = field(default=None, compare=False)
    is_G_chosen: bool = field(default=False, compare=False)
    E: Matrix | None = None
    is_compensator: bool = field(default=False, compare=False)
    _loops: dict[System, ClosedLoop] = field(default_factory=dict, init=False, compare=False, repr=False)

    @staticmethod
    def gain(F: RealMatrix, G: RealMatrix, *, is_G_chosen: bool = False) -> LinearController:
        """Return the law u = F x + G r."""
        (m, n), p = F.shape, G.shape[1]
        A, B, C, W, R = QQ.zeros(0, 0), QQ.zeros(0, p + n), QQ.zeros(m, 0), QQ.zeros(0, m), QQ.zeros(0, n)
        return LinearController(F, G, tuple(range(n)), A, B, C, W, R, is_G_chosen=is_G_chosen)

    @staticmethod
    def of_loop(loop: ClosedLoop, G: RealMatrix, *, is_G_chosen: bool = False) -> LinearController:
        """Return the gain of a closed loop. What is already proved of that loop is not computed again."""
        gain = LinearController.gain(loop.F, G, is_G_chosen=is_G_chosen)
        gain._loops[loop.system] = loop
        return gain

    @staticmethod
    def of_matrices(
        A: Matrix, B: Matrix, C: Matrix, D: Matrix, W: Matrix, R: Matrix, signals: tuple[int, ...]
    ) -> LinearController:
        """Return the controller whose linear part is the system (A, B, C, D) from (r; w) to u."""
        p = D.ncols - len(signals)
        return LinearController(D.columns(range(p, D.ncols)), D.columns(range(p)), signals, A, B, C, W, R)

    @property
    def order(self) -> int:
        return self.A.nrows

    @property
    def is_gain(self) -> bool:
        """Whether it is plain state feedback: it has no states, and measures those of its plant in order."""
        return not self.order and self.signals == tuple(range(self.R.ncols))

    @property
    def D(self) -> Matrix:
        """[G F], which takes (r; w) to u."""
        return hstack(self.G.expand(), self.F.expand())

    @property
    def B_r(self) -> Matrix:
        """The columns of B that take r."""
        return self.B.columns(range(self.G.shape[1]))

    @property
    def B_w(self) -> Matrix:
        """The columns of B that take w."""
        return self.B.columns(range(self.G.shape[1], self.B.ncols))

    @property
    def reference_count(self) -> int:
        """The entries of r: one for each output, unless r is added to the plant's inputs."""
        return self.G.shape[1]

    @property
    def has_impulse(self) -> bool:
        """Whether an ideal derivative acts on r, so that a step puts an impulse into u."""
        return self.E is not None and not self.E.columns(range(self.reference_count)).is_zero()

    def negated(self) -> LinearController:
        """Return the controller that gives −u."""
        return replace(self, F=-self.F, G=-self.G, C=-self.C, E=None if self.E is None else -self.E)

    def converted(self, convert: Callable[[RealMatrix], Matrix]) -> LinearController:
        """Return the controller with this done to each of its matrices."""
        F, G, A, B, C, W, R = map(convert, (self.F, self.G, self.A, self.B, self.C, self.W, self.R))
        return replace(self, F=F, G=G, A=A, B=B, C=C, W=W, R=R, E=None if self.E is None else convert(self.E))

    def made_rational(self, digits: int) -> LinearController:
        """Return the controller itself if it is rational, and else with F and G rounded to these digits."""
        if self.F.rational and self.G.rational:
            return self
        return replace(self, F=self.F.rational or rounded(self.F, digits), G=rounded(self.G, digits), digits=digits)

    # The loop around a plant, while v = u

    def loop(self, plant: System) -> ClosedLoop:
        """Return the closed loop, whose states are the plant's and then the controller's."""
        if plant not in self._loops:
            self._loops[plant] = closed_loop(plant.extended(self.order), self.as_gain(plant)[0])
        return self._loops[plant]

    def as_gain(self, plant: System) -> tuple[RealMatrix, RealMatrix]:
        """Return the F and G that it amounts to on `plant.extended(order)`. The plant may be over any field.

        Raises ZeroDivisionError if y = C x + D u leaves u undetermined.
        """
        if self._is_gain_on(plant):
            return self.F, self.G
        on_states, on_outputs, on_reference = self.extended_rows(plant)
        inverse = self.feedthrough_loop(plant).inverse()
        return inverse @ (on_outputs @ plant.extended(self.order).C + on_states), inverse @ on_reference

    def impulse(self, plant: System) -> Matrix:
        """Return the matrix that takes a step in r to the area of the impulse in (u; ξ')."""
        if self.E is None:
            return plant.field.zeros(plant.m + self.order, self.reference_count)
        on_reference = self.E.columns(range(self.reference_count))
        return self.feedthrough_loop(plant).divide(vstack(on_reference, QQ.zeros(self.order, self.reference_count)))

    def kick(self, plant: System) -> Matrix:
        """Return the matrix that takes a step in r to the jump that it makes in (x; ξ)."""
        return plant.extended(self.order).B @ self.impulse(plant)

    def closed_system(self, plant: System) -> System:
        """Return the loop as a system from r to y. Its state is (x; ξ) less the `kick`, so that it makes no jump."""
        F, G = (matrix.expand() for matrix in self.as_gain(plant))
        loop, kick = plant.extended(self.order).with_feedback(F), self.kick(plant)
        return replace(loop, B=loop.B @ G + loop.A @ kick, D=loop.D @ G + loop.C @ kick)

    def _is_gain_on(self, plant: System) -> bool:
        """A controller may be put on a plant with further states, which it does not measure."""
        return self.is_gain and len(self.signals) == plant.n

    def extended_rows(self, plant: System) -> tuple[Matrix, Matrix, Matrix]:
        """Return the matrices that take (x; ξ), y and r to (u; ξ'), but for what a derivative makes of u itself."""
        n, p = plant.n, plant.p
        measuring = vstack(self.F.expand(), self.B_w).spread_columns(self.signals, n + p)
        on_states = hstack(measuring.columns(range(n)), vstack(self.C, self.A))
        if self.E is not None:
            on_states += self._derivative_of(plant, plant.extended(self.order).A)
        return on_states, measuring.columns(range(n, n + p)), vstack(self.G.expand(), self.B_r)

    def _derivative_of(self, plant: System, motion: Matrix) -> Matrix:
        """Return what the ideal derivative adds to (u; ξ') where (x; ξ)' is `motion`."""
        assert self.E is not None
        on_signals = self.E.columns(range(self.reference_count, self.E.ncols))
        on_inputs = on_signals @ sensors(plant, self.signals)[0] @ motion.rows(range(plant.n))
        return vstack(on_inputs, QQ.zeros(self.order, motion.ncols))

    def _direct_path(self, plant: System) -> Matrix:
        """Return the matrix by which (u; ξ') acts on itself at once, through y or through its derivative."""
        system = plant.extended(self.order)
        through_outputs = self.extended_rows(plant)[1] @ system.D
        return through_outputs if self.E is None else through_outputs + self._derivative_of(plant, system.B)

    def feedthrough_loop(self, plant: System) -> Matrix:
        """Return I less the matrix by which (u; ξ') acts on itself. The loop is well posed where that is invertible."""
        if self._is_gain_on(plant):
            return plant.field.identity(plant.m)
        return -self._direct_path(plant).shifted(1)

    def return_system(self, plant: System) -> System:
        """Return the loop cut at the plant's inputs: the system from what is applied to what the controller asks for.

        Its transfer function is −L, where L is the loop gain. Its states are (x; ξ).
        """
        system, (on_states, on_outputs, _) = plant.extended(self.order), self.extended_rows(plant)
        inputs, own = range(plant.m), range(plant.m, system.m)
        gain, direct = on_states + on_outputs @ system.C, self._direct_path(plant).columns(inputs)
        A = system.A + system.B.columns(own) @ gain.rows(own)
        B = system.B.columns(inputs) + system.B.columns(own) @ direct.rows(own)
        return System(A, B, gain.rows(inputs), direct.rows(inputs), plant.discrete)

    def at_inputs(self, plant: System) -> tuple[System, Matrix]:
        """Return a system and a gain with the same loop, in which scaling an input scales the plant's own input.

        What an input does to the controller's states through D stays in that input's column of B.
        """
        if self._is_gain_on(plant):
            return plant, self.F.expand()
        system, (on_states, on_outputs, _) = plant.extended(self.order), self.extended_rows(plant)
        if not self._direct_path(plant).rows(range(plant.m)).is_zero():
            raise ZeroDivisionError("the input depends on itself through the feedthrough")
        return replace(system, B=system.B + system.B @ (on_outputs @ system.D)), on_states + on_outputs @ system.C
