"""Each condition of a certificate, of a gain in named roots and of a Lyapunov function meets a false witness."""

from dataclasses import replace

import pytest
from flint import arb, arb_mat, fmpq, fmpq_poly

from monotrack_exact._algebra.linear.rational import QQ
from monotrack_exact._algebra.named_roots.product_form import ProductForm
from monotrack_exact._algebra.named_roots.root_rows import RootBlock, RootRows
from monotrack_exact._algebra.numbers.number_field import NumberField
from monotrack_exact._algebra.numbers.roots import roots_of
from monotrack_exact._algebra.numbers.stability_region import Region
from monotrack_exact._errors import Notice, ProofFailed, Undecided
from monotrack_exact._geometry.system import System
from monotrack_exact._verification.bounds.measures import is_diagonalisable
from monotrack_exact._verification.loop import gains, lyapunov
from monotrack_exact._verification.loop.controller import closed_loop
from monotrack_exact._verification.loop.gains import solvable_gain, tracking_feedforward
from monotrack_exact._verification.loop.lyapunov import checked_function, lyapunov_function
from monotrack_exact._verification.loop.stability import is_stable
from monotrack_exact._verification.proofs.certificate import certify
from monotrack_exact._verification.response.cones import OutputRegion
from monotrack_exact._verification.response.trajectory import Trajectory
from monotrack_exact._verification.verdicts.judgement import judge

M, HALF, TINY = QQ.from_rows, fmpq(1, 2), fmpq(1, 10**40)
MINUS, PLUS = roots_of(fmpq_poly([-2, 0, 1]))


def certify_diagonal(poles, rates, discrete=False, wrong_by=0):
    """The loop diag(poles), whose first two states are the outputs."""
    n = len(poles)
    system = System(QQ.zeros(n, n), QQ.identity(n), QQ.identity(n).rows([0, 1]), QQ.zeros(2, n), discrete)
    G = QQ.diagonal([system.dc - pole + wrong_by * (i == 1) for i, pole in enumerate(poles)]).columns([0, 1])
    return certify(system, QQ.diagonal(poles), G, [[fmpq(rate) for rate in own] for own in rates])


@pytest.mark.parametrize(
    ("poles", "rates", "changes", "message"),
    [
        ([-1, -2], [[-1]], {}, "rates are not admissible"),
        ([-1, -2], [[-1], [-2, 0]], {}, "rates are not admissible"),
        ([0, HALF], [[0], [HALF, 1]], {"discrete": True}, "rates are not admissible"),
        ([0, -TINY], [[0], [-TINY]], {"discrete": True}, "rates are not admissible"),
        ([-1, -2], [[-1], [-2 + TINY]], {}, "modes other than its rates"),
        ([-1, -2], [[-1], []], {}, "modes other than its rates"),
        ([-1, -2], [[-1], [-2]], {"wrong_by": TINY}, "do not tend to the reference"),
        ([0, HALF], [[0], [HALF]], {"discrete": True, "wrong_by": TINY}, "do not tend to the reference"),
        ([-1, -2, 0], [[-1], [-2]], {}, "not stable"),
        ([0, HALF, -1], [[0], [HALF]], {"discrete": True}, "not stable"),
    ],
)
def test_a_certificate_needs_each_condition(poles, rates, changes, message):
    with pytest.raises(ProofFailed, match=message):
        certify_diagonal(poles, rates, **changes)


def test_a_certificate_keeps_exactly_the_needed_rates():
    assert certify_diagonal([-1, -TINY], [[-3, -1, -1, -4], [-TINY]]).modes == ((-1,), (-TINY,))
    assert certify_diagonal([0, 1 - TINY], [[HALF, 0], [1 - TINY]], discrete=True).modes == ((0,), (1 - TINY,))


def test_an_output_without_modes_must_equal_its_reference():
    system = System(M([[-1]]), M([[1]]), M([[0]]), M([[2]]))
    assert certify(system, M([[0]]), M([[HALF]]), [[fmpq(-1)]]).modes == ((),)
    with pytest.raises(ProofFailed, match="reference"):
        certify(system, M([[0]]), M([[1]]), [[]])


def block(roots, *firsts, n=4):
    """The rows (z, 1), from each of these columns on."""
    return RootBlock(tuple(roots), tuple(QQ.selector(n, [k + 1, k]).T for k in firsts))


def witness(entries=(), C=(0, 0, 1, 0), rational=(2,), blocks=None, columns=(0, 2), rates=(-2, -1, -3), drift=0):
    """A = diag([0 1; 2 0], 0, −1) but for `entries`, and B = I. The gain moves √2 and 0 to `rates`."""
    n, A = len(C), {(0, 1): 1, (1, 0): 2, (3, 3): -1} | dict(entries)
    A = M([[A.get((i, j), 0) for j in range(n)] for i in range(n)])
    L = RootRows(QQ.selector(n, rational).T, tuple(blocks or [block([PLUS], 0, n=n)]))
    V = QQ.selector(n, columns)
    W = V @ QQ.diagonal(rates[: V.ncols]) - A @ V + QQ.selector(n, [1] * V.ncols) * drift
    return System(A, QQ.identity(n), M([list(C)]), QQ.zeros(1, n)), ProductForm(QQ.zeros(n, n), W, L, V, QQ.identity(n))


def certify_witness(system, F, hidden_input=0):
    X, U = QQ.selector(system.n, [2]), QQ.selector(system.n, [3]) * hidden_input
    return certify(system, F, F @ -X + U, [[fmpq(-1)]])


def second_block(square):
    """The states 4 and 5 have the poles ±√square."""
    return {"entries": {(4, 5): 1, (5, 4): square}, "C": (0, 0, 1, 0, 0, 0), "columns": (0, 2, 4)}


def test_the_true_witness_is_accepted():
    proof = certify_witness(*witness(), hidden_input=5)
    assert proof.modes == ((-1,),)
    A, _, C, _ = proof.loop.matrices(proof.G)
    assert A.expand() == proof.F.expand() + proof.loop.system.A and C == proof.loop.system.C
    assert proof.steady_state == (M([[0, 0, 1, 5]]).T, M([[0, 0, 0, 5]]).T)
    assert {(mode.root.rational, mode.multiplicity) for mode in proof.loop.poles} == {(-1, 2), (-2, 1), (None, 1)}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"columns": (0, 2, 3)}, "factors have the wrong form"),
        (second_block(2) | {"blocks": [block([PLUS], 0, n=6), block([PLUS], 4, n=6)]}, "names a polynomial twice"),
        ({"rational": (2, 2), "columns": (0, 2, 3)}, "rows of L are dependent"),
        ({"entries": {(2, 0): TINY}}, "ker L is not invariant"),
        ({"entries": {(0, 3): TINY}}, "ker L is not invariant"),
        ({"entries": {(1, 0): 2 + TINY}}, "do not belong to its roots"),
        (second_block(3) | {"blocks": [block([PLUS], 0, 4, n=6)]}, "do not belong to its roots"),
        (
            second_block(5) | {"blocks": [block([PLUS], 0, n=6), block(roots_of(fmpq_poly([-3, 0, 1]))[1:], 4, n=6)]},
            "do not belong to its roots",
        ),
        ({"blocks": [block([PLUS, PLUS], 0)], "columns": (0, 2, 1)}, "do not belong to its roots"),
        ({"entries": {(1, 0): -1}, "blocks": [block(roots_of(fmpq_poly([1, 0, 1]))[1:], 0)]}, "do not belong to its"),
        ({"C": (0, 0, 1, TINY)}, "the outputs see ker L"),
        ({"C": (0, TINY, 1, 0)}, "the outputs see ker L"),
        ({"drift": TINY}, "V is not invariant modulo ker L"),
        ({"blocks": [block([MINUS], 0)]}, "not stable"),
        ({"entries": {(3, 3): 0}}, "not stable"),
        ({"rates": (0, -1)}, "not stable"),
    ],
)
def test_a_gain_in_named_roots_needs_each_condition(changes, message):
    with pytest.raises(ProofFailed, match=message):
        certify_witness(*witness(**changes))


def test_each_named_root_comes_with_its_conjugate():
    cubic = RootBlock(roots_of(fmpq_poly([-2, 0, 0, 1]))[:2], (QQ.selector(7, [6, 5, 4]).T,))
    entries, blocks = {(4, 5): 1, (5, 6): 1, (6, 4): 2}, [block([PLUS], 0, n=7), cubic]
    with pytest.raises(ProofFailed, match="do not belong to its roots"):
        certify_witness(*witness(entries, (0, 0, 1, 0, 0, 0, 0), (2,), blocks, (0, 2, 4, 5), (-2, -1, -3, -4)))


def test_a_hidden_root_may_also_be_a_pole_of_the_rational_part():
    loop = closed_loop(*witness(**second_block(2) | {"columns": (0, 2)}))
    assert {mode.root: mode.multiplicity for mode in loop.poles if mode.root.degree == 2} == {MINUS: 2, PLUS: 1}


def test_every_unnamed_conjugate_must_be_stable():
    roots = roots_of(fmpq_poly([-3, 0, 1]))
    for named, stable in (roots[1:], True), (roots[:1], False):
        system, F = witness(**second_block(3), blocks=[block([PLUS], 0, n=6), block(named, 4, n=6)])
        assert closed_loop(system, F).stable is stable


def test_a_gain_has_no_right_factor_and_an_invertible_middle():
    system, F = witness()
    with pytest.raises(ProofFailed, match="factors have the wrong form"):
        certify_witness(system, F @ QQ.diagonal([1, 1, 1, 2]))
    with pytest.raises(Undecided, match="prove that L V is invertible"):
        certify_witness(*witness(columns=(3, 2)))


def test_a_feedforward_in_named_roots_needs_each_condition():
    system, F = witness()
    G = certify_witness(system, F).G
    for wrong in (
        G.base,
        replace(G, W=G.W * 2),
        replace(G, V=G.V * 2),
        replace(G, L=witness(blocks=[block([MINUS], 0)])[1].L),
        G + M([[TINY, 0, 0, 0]]).T,
        G @ M([[1 + TINY]]),
    ):
        with pytest.raises(ProofFailed, match="do not tend to the reference"):
            certify(system, F, wrong, [[fmpq(-1)]])


@pytest.mark.parametrize("coupling", [0, 1])
def test_a_repeated_named_root_may_be_defective(coupling):
    changes = second_block(2) | {"blocks": [block([PLUS], 0, 4, n=6)], "rates": (-2, -4, -3)}
    changes["entries"] |= {(0, 4): coupling, (1, 5): coupling}
    loop = closed_loop(*witness(**changes))
    assert [mode.multiplicity for mode in loop.poles if mode.root == MINUS] == [2]
    assert loop.stable and is_diagonalisable(loop) is not bool(coupling)


def test_a_product_form_that_is_no_design_is_multiplied_out(monkeypatch):
    assert isinstance(solvable_gain(*witness()).F, ProductForm)
    system, F = witness()
    others = [witness(rates=(0, -1)), witness(C=(0, 0, 1, 1)), (system, F, QQ.zeros(4, 1))]
    assert all(other[1].expand() == solvable_gain(*other).F for other in others)
    assert judge(system, F).monotonic and judge(*witness(C=(0, 1, 1, 0))).monotonic is False
    monkeypatch.setattr(gains, "MAX_IRRATIONAL_ORDER", 1)
    assert F.base == solvable_gain(system, F.base).F
    with pytest.warns(Notice, match="rounded"):
        assert solvable_gain(system, F.base, F @ QQ.selector(4, [0])).G.rational


def test_a_counterexample_in_named_roots_is_a_state_of_the_plant():
    system, F = witness(entries={(3, 3): 0}, C=(0, 0, 1, 1), rational=(2, 3), columns=(0, 2, 3))
    state = judge(system, F).counterexample.state
    assert (system.C @ state).is_zero() and (system.C @ (system.A + F.expand()) @ state)[0, 0].ball().real > 0


def test_signals_in_named_roots_start_right_and_lack_the_moved_root():
    (system, F), start, shift = witness(), M([[1, 2, 3, 4]]).T, QQ.diagonal([1, 1, 0, 0])
    proof = certify_witness(system.with_feedback(-shift), F + shift)
    inputs = Trajectory(proof.loop, proof.G, start, M([[1]])).inputs
    assert MINUS in inputs[1].modes and not any(PLUS in signal.modes for signal in inputs)
    assert (OutputRegion(proof, 0).moments @ M([[1, 2, 3, 4, 1]]).T).expand() == M([[2]])


def test_a_feedforward_for_outputs_that_cannot_track_is_the_nearest():
    system = System(M([[-1]]), M([[1]]), M([[1], [1]]), QQ.zeros(2, 1))
    assert tracking_feedforward(system, M([[0]])) == M([[HALF, HALF]])


@pytest.mark.parametrize(
    ("A", "R", "scales", "discrete"),
    [
        ([[-1, 0], [0, 1]], [[1, 0], [0, 1]], [1, 1], False),
        ([[-1, 0], [0, 1]], [[1, 0], [0, 1]], [1, -1], False),
        ([[-1, 0], [0, 1]], [[1, 0], [0, 0]], [1, 1], False),
        ([[-1, 0], [0, 1]], [[1, 0], [0, 1]], [1, 0], False),
        ([[-1, 0], [0, 0]], [[1, 0], [0, 1]], [1, 1], False),
        ([[-1, 2], [2, -1]], [[1, 0], [0, 1]], [1, 1], False),
        ([[-1, -2], [-2, -1]], [[1, 0], [0, 1]], [1, -1], False),
        ([[-1, 0], [0, arb(-1, 2)]], [[1, 0], [0, 1]], [1, 1], False),
        ([[0, 0], [0, -1]], [[1, 0], [0, 1]], [1, 1], True),
        ([[-2, 0], [0, -2]], [[1, 0], [0, 1]], [1, 1], True),
        ([[0.5, 0.625], [0.625, 0.5]], [[1, 0], [0, 1]], [1, 1], True),
    ],
)
def test_a_false_lyapunov_function_is_refused(A, R, scales, discrete):
    assert checked_function(arb_mat(A), arb_mat(R), [*map(arb, scales)], discrete) is None


@pytest.mark.parametrize("quick", [False, True])
@pytest.mark.parametrize("discrete", [False, True])
def test_a_lyapunov_function_decreases_by_as_much_as_it_says(discrete, quick):
    A = M([[-HALF, 100], [0, fmpq(-9, 10)]]).enclosed
    P, scales, _ = lyapunov_function(A, discrete, quick)
    decrease = P - A().transpose() * P * A() if discrete else -(P * A() + A().transpose() * P)
    spare = decrease - arb_mat([[0.999 / scales[0] ** 2, 0], [0, 0.999 / scales[1] ** 2]])
    assert spare[0, 0] > 0 and spare.det() > 0 and (quick or scales == [1, 1])


@pytest.mark.parametrize("region", Region)
@pytest.mark.parametrize("excess", [-TINY, 0, HALF])
def test_a_proposal_alone_proves_no_stability(monkeypatch, region, excess):
    n = lyapunov.SMALL + 1
    monkeypatch.setattr(lyapunov, "_proposals", lambda *_: [(QQ.identity(n).enclosed(), [arb(1)] * n)])
    A, last = QQ.identity(n) * -HALF, QQ.selector(n, [n - 1])
    F = last.T * (HALF + (region is Region.DISC) + excess)
    assert is_stable(A + last @ F, region) is is_stable(A, region, (last, F)) is (excess < 0)


@pytest.mark.parametrize("excess", [-TINY, 0, TINY])
def test_an_irrational_loop_is_decided_at_the_boundary(excess):
    field = NumberField(PLUS)
    F = field.from_rows([[field.generator + excess, -3], [1, -field.generator]])
    system = System(QQ.zeros(2, 2), QQ.identity(2), M([[1, 0]]), QQ.zeros(1, 2))
    assert closed_loop(system, F).stable is judge(system, F).stable is (excess < 0)
