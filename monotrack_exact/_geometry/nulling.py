"""The motions that a system can hide from its outputs: V*, R* and the map between them. Any field will do.

In a basis adapted to R* ⊆ V*, with F0 a friend of V* and N the spare input directions,

                | A_R  *  * |           | B_R |
    A + B F0 =  |  0   Z  * |     B N = |  0  |     C + D F0 = | 0  0  * |     D N = 0,
                |  0   0  * |           |  0  |

where (A_R, B_R) is controllable and the eigenvalues of Z are the invariant zeros.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from .._algebra.linear.krylov import reachable, unobservable
from .._algebra.linear.matrix import Matrix, echelon_kernel, vstack
from .._algebra.linear.subspace import Subspace
from .._algebra.linear.updated import Updated
from .._progress import stage
from .system import System


@dataclass(frozen=True, eq=False)
class OutputNulling:
    """The parts of the picture above, each computed on first use."""

    system: System

    @property
    def v_star(self) -> Subspace:
        """The largest subspace in which some input keeps the state while the output stays zero."""
        return self._limit[0]

    @property
    def infinite_orders(self) -> tuple[int, ...]:
        """The orders of the zeros at infinity, ascending, with a 0 per rank of D: as many as the normal rank."""
        return self._limit[1]

    @cached_property
    def _limit(self) -> tuple[Subspace, tuple[int, ...]]:
        system, space = self.system, Subspace.whole(self.system.field, self.system.n)
        orders: list[int] = []
        for step in range(system.n + 1):
            stage("Finding V*")
            drift, push = _constraints(system, space)
            orders += [step] * (push.rank() - len(orders))
            smaller = Subspace.kernel_of(push.left_kernel() @ drift)
            if smaller.dimension == space.dimension:
                break
            space = smaller
            if len(orders) == system.m and system.p > system.m:
                # The input is now forced, and what remains is a question of observability, which is far cheaper.
                rows = push.T.pivots()
                forced = -push.rows(rows).divide(drift.rows(rows))
                space = unobservable(space.equations, system.A + system.B @ forced)
                break
        return space.well_conditioned(), tuple(orders)

    @cached_property
    def steering_inputs(self) -> tuple[int, ...]:
        """As many inputs as the normal rank, which can stand in for all the others modulo R*."""
        return _constraints(self.system, self.v_star)[1].leading_columns()

    @cached_property
    def spare_directions(self) -> Matrix:
        """N: a basis of the inputs that move the state within V* and leave the output alone."""
        push = _constraints(self.system, self.v_star)[1]
        return echelon_kernel(push.columns(self.steering_inputs).divide(push), self.steering_inputs)

    @cached_property
    def friend(self) -> Matrix:
        """F0, with (A + B F0) V* ⊆ V* ⊆ ker(C + D F0). It is a choice: it uses the steering inputs only."""
        return friend_of(self.system, self.v_star, self.steering_inputs)

    @cached_property
    def loop(self) -> Updated:
        """A + B F0."""
        inputs = self.steering_inputs
        return Updated(self.system.A, self.system.B.columns(inputs), self.friend.rows(inputs))

    @cached_property
    def _dynamics_on_v_star(self) -> Matrix:
        return self.v_star.restrict(self.loop.expand())

    @cached_property
    def _r_star_in_v_star(self) -> Subspace:
        stage("Finding R*")
        spare, size = (self.system.B @ self.spare_directions).rows(self.v_star.free), self.v_star.dimension
        if spare.is_zero():
            return Subspace(self.system.field.identity(size), tuple(range(size)))
        return reachable(self._dynamics_on_v_star, spare)

    @property
    def r_star_dimension(self) -> int:
        return self._r_star_in_v_star.dimension

    @cached_property
    def r_star(self) -> Subspace:
        """The states that can be reached from the origin while the output stays zero."""
        return self.v_star.where(self._r_star_in_v_star.equations).well_conditioned()

    @cached_property
    def free_pair(self) -> tuple[Matrix, Matrix]:
        """(A_R, B_R), in the coordinates `r_star.free`."""
        whole = self.r_star is self.v_star
        A = self._dynamics_on_v_star if whole else self.r_star.restrict(self.loop.expand())
        return A, (self.system.B @ self.spare_directions).rows(self.r_star.free)

    def friend_with(self, K: Matrix) -> Matrix:
        """Return the friend F0 + N K of V* under which R* has the dynamics A_R + B_R K."""
        return self.friend + (self.spare_directions @ K).spread_columns(self.r_star.free, self.system.n)

    @cached_property
    def zero_map(self) -> Matrix:
        """Z, the map on V*/R* that every friend induces."""
        return self._r_star_in_v_star.on_quotient(self._dynamics_on_v_star)

    def on_states(self, rows: Matrix) -> Matrix:
        """Extend rows in the coordinates of `zero_map` to rows on the states, which vanish on R*."""
        return self._r_star_in_v_star.from_quotient(rows).spread_columns(self.v_star.free, self.system.n)

    @cached_property
    def zero_coordinates(self) -> Matrix:
        """Rows that send a state in V* to its class in V*/R*, in the coordinates of `zero_map`."""
        return self.on_states(self.system.field.identity(self._r_star_in_v_star.codimension))


def friend_of(system: System, space: Subspace, inputs: tuple[int, ...] | None = None) -> Matrix:
    """Return an F, using only `inputs`, with (A + BF) space ⊆ space ⊆ ker(C + DF). ZeroDivisionError if none."""
    drift, push = _constraints(system, space)
    inputs = push.leading_columns() if inputs is None else inputs
    on_basis = -push.columns(inputs).divide(space.on_basis(drift))
    return on_basis.spread_rows(inputs, system.m).spread_columns(space.free, system.n)


def v_star_steps(system: System) -> list[Subspace]:
    """Return V_0 ⊃ V_1 ⊃ … ⊃ V*, from the whole space. From V_(k+1), an input with zero output leads into V_k."""
    steps = [Subspace.whole(system.field, system.n)]
    while True:
        drift, push = _constraints(system, steps[-1])
        smaller = Subspace.kernel_of(push.left_kernel() @ drift)
        if smaller.dimension == steps[-1].dimension:
            return steps
        steps.append(smaller)


def s_star(system: System) -> Subspace:
    """Return the smallest input-containing subspace: the annihilator of the dual's V*."""
    return annihilator(OutputNulling(system.dual()).v_star)


def annihilator(space: Subspace) -> Subspace:
    """Return {y : yᵀ x = 0 for all x in the subspace}, which turns each result into that for the dual system."""
    return Subspace.kernel_of(space.basis.T)


def _constraints(system: System, space: Subspace) -> tuple[Matrix, Matrix]:
    """Return [L A; C] and [L B; D]: u keeps x in ker L with zero output when their products cancel."""
    return vstack(space.equations @ system.A, system.C), vstack(space.equations @ system.B, system.D)
