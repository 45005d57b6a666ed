"""Shapes, forced faults and bounds, each beside a case that lacks one of its conditions."""

from itertools import product

import pytest
from flint import arb, fmpq

from monotrack_exact._algebra.linear.rational import QQ
from monotrack_exact._algebra.numbers.number_field import NumberField
from monotrack_exact._algebra.numbers.roots import irreducible_factors, roots_of
from monotrack_exact._geometry.structure import Structure
from monotrack_exact._geometry.system import System
from monotrack_exact._signals.constants import Constants
from monotrack_exact._signals.extremes import Peak
from monotrack_exact._signals.signal import S, Signal
from monotrack_exact._verification.bounds import rounding
from monotrack_exact._verification.bounds.measures import condition_number, frobenius_norm, is_diagonalisable
from monotrack_exact._verification.bounds.rounding import deployed, digits_needed, keeps_stable
from monotrack_exact._verification.bounds.straying import steady_offsets, stray_bounds
from monotrack_exact._verification.loop.controller import closed_loop
from monotrack_exact._verification.loop.gains import tracking_feedforward
from monotrack_exact._verification.proofs.certificate import certify
from monotrack_exact._verification.response import shapes
from monotrack_exact._verification.response import step_metrics as metrics
from monotrack_exact._verification.response.cones import GOALS, OutputRegion, meets
from monotrack_exact._verification.response.forced import forced_fault
from monotrack_exact._verification.response.motion import observed
from monotrack_exact._verification.response.shapes import Shape, shape_of
from monotrack_exact._verification.response.step_metrics import step_metrics
from monotrack_exact._verification.response.trajectory import Trajectory

M, HALF, TINY = QQ.from_rows, fmpq(1, 2), fmpq(1, 10**40)


def chain(C, discrete=False, D=0):
    """The transfer function D + (C0 + C1 s + …) / sⁿ."""
    n = len(C)
    return System(
        M([[int(j == i + 1) for j in range(n)] for i in range(n)]), QQ.selector(n, [n - 1]), M([C]), M([[D]]), discrete
    )


def samples(*values):
    """The discrete signal that starts with these values, and is 0 afterwards."""
    system = chain([1] + [0] * (len(values) - 1))
    return observed(system.C, system.A, M([list(values)]).T, True)[0]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("values", "shape"),
    [
        ([0], (True, False, False)),
        ([2, 2, 1, 1], (True, False, False)),
        ([0, 1], (False, True, False)),
        ([2, -TINY], (False, True, False)),
        ([2, 1, 2], (False, False, False)),
        ([2, 2 + TINY], (False, False, True)),
    ],
)
def test_each_fault_of_shape_alone(values, shape, sign):
    assert shape_of(samples(*values) * sign) == Shape(*shape)


def test_an_undecided_sign_is_no_proof_of_shape(monkeypatch):
    for answers, shape in ([None, False], (None, None, False)), ([False, None, None], (None, False, None)):
        monkeypatch.setattr(shapes, "is_ever_negative", lambda _, answers=answers: answers.pop(0))
        found = shape_of(samples(1))
        assert found == Shape(*shape) and meets(found, "monotonic") is None
    assert meets(Shape(None, None, None), "non-overshooting") is None


@pytest.mark.parametrize(
    ("system", "x0", "r", "faults"),
    [
        (chain([1, 0]), [1, 0], 1, (None, None)),
        (chain([1, 0]), [1, 1], 1, ("leaves", "leaves")),
        (chain([1, 0]), [0, -1], 1, ("recedes", None)),
        (chain([1, 0], D=1), [0, -1], 1, (None, None)),
        (chain([1, 0, 0]), [0, 1, -9], 1, (None, None)),
        (chain([1, 0, 0]), [0, 0, -1], 1, ("recedes", None)),
        (chain([1, 0, 0], True), [0, 0, 2], 1, ("crosses", "crosses")),
        (chain([1, 0, 0], True), [0, 0, 1], 1, (None, None)),
        (chain([1, 0, 0], True), [0, 1, 0], 1, ("recedes", None)),
        (chain([-1, 1]), [0, 0], 1, ("undershoots", None)),
        (chain([-1, 1]), [0, 0], 0, (None, None)),
        (chain([-1, 1]), [1, 1], 1, (None, None)),
        (chain([1, 1]), [0, 0], 1, (None, None)),
        (chain([-1], D=1), [0], 1, (None, None)),
        (chain([2, -2, 1]), [0, 0, 0], 1, (None, None)),
        (chain([-2, 1], True), [0, 0], 1, ("undershoots", None)),
        (chain([2, 1], True), [0, 0], 1, (None, None)),
        (chain([-1, 1], True), [0, 0], 1, (None, None)),
        (chain([0, 0]), [0, 0], 0, (None, None)),
    ],
)
def test_a_forced_fault_needs_each_condition(system, x0, r, faults):
    found = [forced_fault(Structure(system), M([x0]).T, M([[r]]), goal) for goal in GOALS]
    assert tuple(each and each.fault for each in found) == faults


@pytest.mark.parametrize(("discrete", "rates"), [(False, (-2, -1)), (False, (-1, -1)), (True, (0, HALF))])
def test_the_cones_of_two_modes_are_exact(discrete, rates):
    system, F = chain([1, 0], discrete), M([[-rates[0] * rates[1], sum(rates)]])
    proof = certify(system, F, tracking_feedforward(system, F), [[*map(fmpq, rates)]])
    region = OutputRegion(proof, 0)
    assert region.cones_are_exact and region.own_step.monotonic and region.disturbed_by == ()
    for x0 in product([0, 2], [-3, -2, 0, 1, 3]):
        point = M([[*x0, 1]]).T
        (shape,) = map(shape_of, Trajectory(proof.loop, proof.G, point.rows([0, 1]), M([[1]])).errors)
        assert region.shape(point) == shape
        for goal in GOALS:
            first, second = (region.cone(goal) @ point).entries()
            assert meets(shape, goal) is (first * second >= 0)


@pytest.mark.parametrize(
    ("errors", "figures"),
    [
        ([-4, -2, -1], (3, 2, 0, 0, 4, 3)),
        ([-4, -5, 2], (3, 0, 50, 25, 6, 2)),
        ([-4, -12, 2], (3, 0, 50, 200, 8, 1)),
        ([-4, -10, 2], (3, 0, 50, 150, 6, 1)),
        ([-4, 2, -10], (3, 0, 50, 150, 6, 1)),
        ([-4, -8], (2, 0, 0, 100, 4, 1)),
        ([0], (0, 0, 0, 0, 0, 0)),
    ],
)
def test_step_figures(errors, figures):
    assert tuple(vars(step_metrics(samples(*errors).plus([fmpq(4)]))).values()) == (4, *figures)


def test_no_step_figures_without_a_limit_or_a_step():
    (growing,) = observed(M([[1]]), M([[1]]), M([[1]]), False)
    assert step_metrics(growing).final_value is None and step_metrics(samples(0, 1)).peak is None


@pytest.mark.parametrize(
    ("discrete", "pole", "rates", "worst"),
    [
        (False, -2, [-1], 0.25),
        (False, -2, [], 1),
        (False, -2, [-1, -HALF], 0.3),
        (True, HALF, [HALF / 2], 0.25),
        (True, HALF, [], 1),
    ],
)
def test_the_bound_on_straying_holds_and_is_not_idle(discrete, pole, rates, worst):
    system, F = chain([1], discrete), M([[pole]])
    (bound,) = stray_bounds(system, F, (tuple(map(fmpq, rates)),))
    assert worst <= float(bound) < 4 * worst
    assert stray_bounds(system, F, ((fmpq(pole),),)) == (0,)
    assert stray_bounds(system, M([[system.dc]]), (tuple(map(fmpq, rates)),)) is None


def test_offsets_norms_and_digits():
    system, F = chain([1]), M([[-3]])
    assert steady_offsets(system, F, -F) == (0,) and TINY <= steady_offsets(system, F, -F * (1 + TINY))[0] < 2 * TINY
    assert frobenius_norm(M([[3, -4]])) == 5
    assert condition_number(closed_loop(chain([1, 0]), M([[-1, -2]]))) is None
    assert condition_number(closed_loop(chain([1, 0]), M([[-2, -3]]))).overlaps(arb(40).sqrt())
    system, F = System(M([[1]]), M([[1]]), M([[1]]), M([[0]])), M([[-1 - TINY]])
    proof = certify(system, F, M([[TINY]]), [[-TINY]])
    assert not keeps_stable(proof, M([[-1]])) and digits_needed(proof, 3) == 41


def test_one_lucky_rounding_is_not_enough(monkeypatch):
    """The loop is stable where the gain rounds to less than −1.4494: with 3 digits, not with 4, and again from 5 on."""
    system, F = System(M([[fmpq(14494, 10000)]]), M([[1]]), M([[1]]), M([[0]])), M([[fmpq(-144949, 100000)]])
    proof = certify(system, F, tracking_feedforward(system, F), [[fmpq(-9, 100000)]])
    assert [keeps_stable(proof, deployed(F, digits)) for digits in (3, 4, 5, None)] == [True, False, True, True]
    assert digits_needed(proof, 1) == 5 and digits_needed(proof, None) == 17
    monkeypatch.setattr(rounding, "MAX_PRINTED_DIGITS", 5)
    assert digits_needed(proof, 1) is None


def test_eigenvectors_that_nearly_coincide_or_are_factored_out():
    jordan = closed_loop(chain([1, 0]), M([[-1, -2]]))
    assert is_diagonalisable(jordan, modulo=M([[1], [-1]])) and not is_diagonalisable(jordan)
    gap = TINY / 10**20
    system = System(QQ.zeros(2, 2), QQ.identity(2), M([[1, 0]]), QQ.zeros(1, 2))
    value = condition_number(closed_loop(system, M([[-1, 1], [0, -1 - gap]])))
    assert value.rel_accuracy_bits() >= 80 and float(value * gap) == pytest.approx(2)


def test_the_offset_of_a_large_stiff_loop_is_tight():
    n, stiff = 25, fmpq(1, 3 * 10**70)
    A = QQ.identity(n) * -stiff - QQ.matrix(n, n, [1] * n**2)
    system = System(A, QQ.selector(n, [0]), QQ.selector(n, [0]).T * stiff, M([[0]]))
    assert steady_offsets(system, QQ.zeros(1, n), M([[1]])) == (fmpq(1, 25),)


def test_only_a_reference_that_reaches_an_error_disturbs_it():
    system = System(
        M([[0, 1, 1], [0, 0, 0], [0, 0, 0]]), QQ.selector(3, [1, 2]), QQ.selector(3, [0, 2]).T, QQ.zeros(2, 2)
    )
    for coupling, disturbed in (0, ()), (1, (1,)):
        F = M([[-2, -3, coupling], [0, 0, -3]])
        proof = certify(system, F, tracking_feedforward(system, F), [[*map(fmpq, (-1, -2, -3))], [fmpq(-3)]])
        assert [OutputRegion(proof, j).disturbed_by for j in range(2)] == [disturbed, ()]


def test_a_figure_that_is_not_proved_is_left_out():
    step = samples(-4, -5, 2).plus([fmpq(4)])
    for shape, known in (Shape(False, None, True), (None, 25)), (Shape(False, True, None), (50, None)):
        found = step_metrics(step, shape)
        assert (found.overshoot_percent, found.undershoot_percent, found.peak, found.peak_time) == (*known, None, None)
    nearly_equal = step_metrics(samples(-4, -10, 2 + TINY**4).plus([fmpq(4)]))
    assert nearly_equal.peak == 6 and nearly_equal.peak_time in (None, 2)


def test_a_continuous_step_without_overshoot_peaks_at_infinity():
    (error,) = observed(M([[1]]), M([[-1]]), M([[-1]]), False)
    found = step_metrics(error.plus([fmpq(1)]))
    assert found.peak_time == float("inf") and float(found.rise_time) == pytest.approx(float(arb(9).log()), rel=1e-15)


def test_a_long_signal_keeps_all_its_modes():
    assert samples(*range(1, 13)).moments(12) == [[k] for k in range(1, 13)]


def test_rival_peaks_have_a_time_only_if_exact_samples_show_them_equal():
    def step_of(remaining):
        return metrics._Step(remaining, remaining.initial, Shape(False, True, True))

    step = step_of(observed(M([[1]]), M([[-1]]), M([[1]]), False)[0])
    assert step.peak(Peak(arb(1), fmpq(1)), Peak(arb(2), fmpq(2))) == (2, None)
    assert step.peak(Peak(arb(1), None), Peak(arb(1), None)) == (2, None)
    step = step_of(samples(4, 10, -2))
    assert [step.peak(Peak(arb(2), over), Peak(arb(6), under))[1] for over, under in ((None, 1), (2, None))] == [
        None
    ] * 2
    assert step.peak(Peak(arb(2), fmpq(0)), Peak(arb(6), fmpq(1)))[1] is None
    rational, constants = samples(4, 10, -2), Constants.powers(NumberField(roots_of(S**2 - 2)[1]))
    step = step_of(Signal((*rational.numerators, 0 * S), rational.factors, True, constants))
    assert step.peak(Peak(arb(2), fmpq(0)), Peak(arb(6), fmpq(1)))[1] is None


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("leak", [0, TINY**3, -(TINY**3)], ids=["none", "positive", "negative"])
@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1)], ids=str)
def test_a_zero_of_several_outputs_forces_an_undershoot_only_along_its_direction(sign, leak, order):
    """The zero at 1 has the output direction (1, −sign, leak), and no smaller set of outputs has it."""
    A = -M([[1, 0, 0, 0], [0, 3, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
    B, C = (
        M([[1, 0, 0], [0, 1, 0], [0, 1, 0], [0, 0, 1]]),
        M([[1, 2, 0, fmpq(1, 3)], [sign, 0, sign, sign * (fmpq(1, 3) + leak)], [0, 0, 0, 1]]),
    )
    structure = Structure(System(A, B, C.rows(order), QQ.zeros(3, 3)))
    for r in product((1, -1), repeat=3):
        found = forced_fault(structure, QQ.zeros(4, 1), M([r]).T.rows(order), "monotonic")
        aligned = r[0] * r[1] * sign < 0 and r[0] * r[2] * leak >= 0
        assert (found and {order[j] for j in found.outputs}) == (({0, 1, 2} if leak else {0, 1}) if aligned else None)


def test_only_an_error_that_comes_to_rest_has_an_offset():
    def offset(pole):
        return metrics.offset_of(Signal((S**0,), irreducible_factors(S - pole), False).plus([fmpq(3)]))

    assert offset(-TINY) == 3 and offset(TINY) is None


def test_a_step_that_touches_its_limit_does_not_peak_at_infinity():
    """It is 1 − (1 − t)² exp(−t)."""
    error = Signal((-(S**2) - 1,), irreducible_factors((S + 1) ** 3), False)
    assert step_metrics(error.plus([fmpq(1)])).peak_time in (None, pytest.approx(1))
