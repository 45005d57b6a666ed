"""Verdicts on a gain, at the boundary of each of their conditions."""

import pytest
from flint import arb, arb_mat, fmpq, fmpq_poly

from monotrack_exact._algebra.functions.root_functions import RootFunctions
from monotrack_exact._algebra.linear.rational import QQ
from monotrack_exact._algebra.numbers.number_field import NumberField
from monotrack_exact._algebra.numbers.roots import roots_of
from monotrack_exact._errors import InputError, Undecided
from monotrack_exact._geometry.system import System
from monotrack_exact._verification.response.shapes import all_of
from monotrack_exact._verification.verdicts import identity, judgement
from monotrack_exact._verification.verdicts.counterexample import leaving_state_in_balls
from monotrack_exact._verification.verdicts.identity import check_identity
from monotrack_exact._verification.verdicts.judgement import judge, passes, stabilises
from monotrack_exact._verification.verdicts.symbolic_gain import SymbolicGain

M, HALF, TINY = QQ.from_rows, fmpq(1, 2), fmpq(1, 10**40)
FIELD = NumberField(roots_of(fmpq_poly([-2, 0, 1]))[1])
ROOT = FIELD.generator
SYMBOLS = RootFunctions(("lam", "mu", "theta"), FIELD.root)
a, b, theta = map(SYMBOLS.symbol, SYMBOLS.names)


def integrators(n, discrete=False, C=None):
    """A + BF is F itself. By default the output is the first state."""
    C = QQ.identity(n).rows([0]) if C is None else M(C)
    return System(QQ.zeros(n, n), QQ.identity(n), C, QQ.zeros(C.nrows, n), discrete)


@pytest.mark.parametrize("field", [QQ, FIELD])
@pytest.mark.parametrize(
    ("rate", "discrete", "monotonic", "kind"),
    [
        (-TINY, False, True, None),
        (0, False, False, None),
        (TINY, False, False, "grows"),
        (-TINY, True, False, "alternates"),
        (0, True, True, None),
        (1 - TINY, True, True, None),
        (1, True, False, None),
        (1 + TINY, True, False, "grows"),
    ],
)
def test_one_mode_must_decay_and_keep_its_sign(field, rate, discrete, monotonic, kind):
    system, F = integrators(2, discrete), field.from_rows([[rate, 0], [1, -HALF]])
    found = judge(system, F)
    (output,) = found.outputs
    assert (output.count, output.monotonic, output.counterexample and output.counterexample.kind) == (
        1,
        monotonic,
        kind,
    )
    assert found.design_rates(discrete) == (((rate,),) if monotonic else None)
    assert passes(system, F) is monotonic


@pytest.mark.parametrize("field", [QQ, FIELD])
def test_every_output_and_the_hidden_modes_count(field):
    system = integrators(3, C=[[0, 0, 0], [1, 0, 0]])
    assert [(x.count, x.monotonic) for x in judge(system, -field.identity(3)).outputs] == [(0, True), (1, True)]
    unstable, coupled = field.diagonal([-1, -1, 0]), field.from_rows([[-1, TINY, 0], [0, -2, 0], [0, 0, -3]])
    assert not (passes(system, unstable) or stabilises(system, unstable) or judge(system, unstable).design_rates(False))
    assert stabilises(system, coupled) and not passes(system, coupled)
    assert judge(system, coupled).design_rates(False) == ((), (-1, -2))
    assert [all_of(x) for x in ([True, True], [True, None], [None, False])] == [True, None, False]


def test_irrational_modes_are_no_design():
    for F in M([[-2, 2], [1, -2]]), FIELD.from_rows([[-ROOT, 1], [0, -1]]), FIELD.diagonal([-ROOT, -1]):
        assert judge(integrators(2), F).design_rates(False) is None
        assert judge(integrators(2, C=[[1, 0], [0, 1]]), F).design_rates(False) is None
    assert judge(integrators(2, True, [[1, 0], [0, 1]]), QQ.diagonal([HALF, -HALF])).design_rates(True) is None


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("row", "kind"), [([1, 1, 0], "leaves"), ([ROOT, ROOT, 0], "leaves"), ([1, ROOT, 0], "grazes")]
)
def test_a_counterexample_does_what_it_says(row, kind, sign, discrete):
    F = FIELD.from_rows([[sign * x for x in row]])
    system = System(QQ.diagonal([HALF, -HALF, 0]), QQ.zeros(3, 1), QQ.zeros(1, 3), M([[1]]), discrete)
    (output,) = judge(system, F).outputs
    state = output.counterexample.state
    start, after = ((rows @ state)[0, 0].ball().real for rows in (F, F @ system.A))
    assert (output.count, output.counterexample.kind) == (2, kind)
    assert after > 1000 * start and (start > 0 if kind == "grazes" else start == 0)


@pytest.mark.parametrize(
    ("row", "following", "direction", "discrete"),
    [
        ([arb.nan(), 1], [0, 1], None, False),
        ([1, 0], [0, arb(1, "inf")], None, False),
        ([1, 0], [0, arb.pos_inf()], M([[1, 0]]), False),
        ([arb(0, 1), 0], [0, 1], None, False),
        ([1, 0], [2, arb(0, 1)], None, False),
        ([1, 0], [0, arb(1, 2)], M([[1, 0]]), False),
        ([1, arb(0, 0.001)], [0, 1], None, False),
        ([1, 0], [0, arb(1, 2)], None, False),
        ([1, 0], [0, arb(1, 0.99999999)], None, True),
    ],
)
def test_wide_balls_give_no_counterexample(row, following, direction, discrete):
    assert leaving_state_in_balls(0, arb_mat([row]), arb_mat([following]), direction, discrete) is None


def test_an_error_that_leaves_zero_starts_exactly_there():
    row = M([[1, fmpq(1, 3)]])
    assert (row @ leaving_state_in_balls(0, row.enclosed(), arb_mat([[0, 1]]), row, False).state).is_zero()
    assert judge(integrators(2), FIELD.from_rows([[-1, ROOT], [0, -1]])).counterexample.kind == "leaves"


def test_without_the_number_field_balls_prove_no_equality(monkeypatch):
    monkeypatch.setattr(judgement._IrrationalLoop, "_exact", None)
    F = FIELD.from_rows([[ROOT, -3, 0], [1, -ROOT, 0], [0, 0, -1]])
    found = judge(integrators(3, C=[[1, 0, 0], [0, 0, 1]]), F)
    assert (found.stable, [(x.count, x.monotonic) for x in found.outputs]) == (None, [(None, False), (None, None)])


def checked(rows, discrete=False, C=None):
    return check_identity(integrators(len(rows), discrete, C), SymbolicGain(SYMBOLS, SYMBOLS.from_rows(rows)))


@pytest.mark.parametrize(
    ("rows", "discrete", "stable", "monotonic"),
    [
        ([[a]], False, True, True),
        ([[a, 0], [b, 0]], False, False, False),
        ([[a, 0], [0, theta - 1]], False, False, False),
        ([[a, 0], [0, 1 - theta]], False, True, True),
        ([[a, 0], [0, -a]], False, False, False),
        ([[a, 0], [0, a + 1]], False, None, None),
        ([[a, 0], [0, 1 / a]], False, True, True),
        ([[a, 0], [0, -1 / (a + 1)]], False, None, None),
        ([[a, 0], [0, a + b]], False, None, None),
        ([[a, 0, 0], [0, 0, a], [0, 1, 0]], False, False, False),
        ([[a, 0, 0], [0, 0, a], [0, 1, a]], False, True, True),
        ([[a, 1], [0, b]], False, True, False),
        ([[a, theta**2 - 2], [1, b]], False, True, True),
        ([[a + 1]], False, None, None),
        ([[a]], True, True, True),
        ([[0, 0], [0, a]], True, True, True),
        ([[-HALF, 0], [0, a]], True, True, False),
        ([[1, 0], [0, a]], True, False, False),
        ([[a / 2, 0], [0, a]], True, True, True),
        ([[-(a + 1) / 4, 0], [0, a]], True, True, False),
        ([[a - HALF, 0], [0, a]], True, True, None),
        ([[2 * a, 0], [0, a]], True, None, None),
    ],
)
def test_a_verdict_in_symbols_holds_for_all_rates(rows, discrete, stable, monotonic):
    found = checked(rows, discrete)
    assert (found.judgement.stable, found.judgement.monotonic) == (stable, monotonic)
    assert bool(found.conditions) is (monotonic is None)
    assert found.judgement.outputs[0].monotonic is monotonic or rows[0][0] == a


def test_a_hidden_symbol_is_no_rate_unless_its_name_says_so():
    field = RootFunctions(("k",), None)
    found = check_identity(integrators(2), SymbolicGain(field, field.diagonal([-1, field.symbol("k")])))
    assert found.judgement.stable is None and found.conditions == ((-field.symbol("k"), True),)


def test_a_special_point_proves_no_identity(monkeypatch):
    special, usual = {"lam": fmpq(-1), "mu": fmpq(-2)}, {"lam": fmpq(-3), "mu": fmpq(-5)}
    monkeypatch.setattr(identity, "_points", lambda *_: [special, usual])
    found = checked([[a, a + 1], [0, b]])
    assert (found.point, found.judgement.monotonic, found.judgement.outputs[0].count) == (usual, False, 2)
    system = System(QQ.zeros(3, 3), QQ.diagonal([1, 0, 1]), M([[1, 0, 0], [0, 0, 0]]), M([[0, 0, 0], [0, 1, 0]]))
    coinciding = SYMBOLS.from_rows([[a, 0, 0], [1, 0, a + 1], [0, 0, a]])  # the rows of both outputs, at a = −1
    assert check_identity(system, SymbolicGain(SYMBOLS, coinciding)).point == usual
    monkeypatch.setattr(identity, "_points", lambda *_: [special])
    with pytest.raises(Undecided, match="No values of the symbols"):
        checked([[1 / (a + 1)]])
    with pytest.raises(InputError, match="divides by zero"):
        checked([[a, 0], [0, 1 / (theta**2 - 2)]])


@pytest.mark.parametrize("limit", ["MAX_VISIBLE_ORDER", "MAX_HIDDEN_ORDER"])
def test_a_polynomial_too_large_to_compute_proves_nothing(monkeypatch, limit):
    monkeypatch.setattr(identity, limit, 0)
    found = checked([[a - 1, 0], [0, -b]])
    assert (found.judgement.stable, found.conditions) == (None, ())


def test_a_rate_named_after_an_output_must_be_its_rate():
    field = RootFunctions(("l1", "l2"), None)
    l1, l2 = map(field.symbol, field.names)
    system = integrators(2, C=[[1, 0], [0, 1]])
    right, swapped = (check_identity(system, SymbolicGain(field, field.diagonal(x))) for x in ([l1, l2], [l2, l1]))
    assert (right.judgement.monotonic, right.mismatches, right.repaired) == (True, (), None)
    assert (swapped.judgement.monotonic, len(swapped.mismatches), swapped.repaired) == (False, 2, right.gain.F)


@pytest.mark.parametrize(
    ("rows", "count", "modes", "mismatches"),
    [
        ([[a, 0], [0, b]], 1, (a,), 0),
        ([[a - 1, 0], [0, a]], 1, (a - 1,), 0),
        ([[-1, 0], [0, a]], 1, roots_of(fmpq_poly([1, 1])), 0),
        ([[-theta, 0], [0, a]], 1, FIELD.root.siblings()[:1], 0),
        ([[a, 1], [0, b]], 2, (a, b), 0),
        ([[a, 1], [0, a - 1]], 2, (a, a - 1), 1),
        ([[0, 1, 0], [-1, -theta, 0], [0, 0, a]], 2, None, 1),
        ([[0, 1, 0], [a, a, 1], [0, 0, b - 1]], 3, None, 1),
    ],
)
def test_modes_in_symbols_are_named_only_if_all_can_be(rows, count, modes, mismatches):
    found = checked(rows)
    (output,) = found.judgement.outputs
    assert (output.count, output.modes, len(found.mismatches)) == (count, modes, mismatches)
    assert (output.counterexample is not None) is (count > 1)


def test_a_count_at_one_point_is_only_a_lower_bound(monkeypatch):
    monkeypatch.setattr(identity, "MAX_VISIBLE_ORDER", 0)
    assert [checked(rows).judgement.outputs[0].count for rows in ([[a - 1, 0], [0, b]], [[a - 1]])] == [None, 1]
    assert checked([[a - 1]]).judgement.stable is None


def test_a_rational_factor_gives_named_roots():
    field = RootFunctions(("lam",), None)
    gain = SymbolicGain(field, field.from_rows([[0, 1, 0], [-2, 0, 0], [0, 0, field.symbol("lam")]]))
    assert check_identity(integrators(3), gain).judgement.outputs[0].modes == roots_of(fmpq_poly([2, 0, 1]))


@pytest.mark.parametrize("discrete", [False, True])
def test_the_sample_has_admissible_rates_and_refutes_no_open_verdict(discrete):
    found = checked([[a + 100]], discrete)
    assert all(0 <= x < 1 if discrete else x < 0 for x in found.point.values())
    assert (found.judgement.counterexample is not None) is (found.judgement.monotonic is False)
    assert checked([[a, 0], [0, b]], discrete, C=[[0, 0]]).judgement.outputs[0].monotonic


def test_a_repair_is_offered_only_where_the_identity_is_linear_and_solvable():
    field = RootFunctions(("l1", "l1_2"), None)
    first, second = map(field.symbol, field.names)
    assert check_identity(integrators(2), SymbolicGain(field, field.diagonal([-1, first * second]))).repaired is None
    gain = SymbolicGain(SYMBOLS, SYMBOLS.from_rows([[a - 1, b]]))
    A, B, C = M([[0, 1], [0, 0]]), M([[0], [1]]), M([[1, 0]])
    for system in System(A, B, C, M([[0]])), System(A, B, M([[0, 1]]), M([[1]])):
        found = check_identity(system, gain)
        assert found.mismatches and found.repaired is None
