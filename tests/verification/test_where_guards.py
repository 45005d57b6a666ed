"""False witnesses for each condition of the proofs behind `where`."""

from random import Random

import numpy as np
import pytest
from flint import arb, fmpq, fmpq_poly

from monotrack_exact._algebra.boxes.pieces import Work
from monotrack_exact._algebra.linear.matrix import Matrix
from monotrack_exact._algebra.numbers.number_field import NumberField
from monotrack_exact._algebra.numbers.roots import Root
from monotrack_exact._algebra.numbers.stability_region import Region
from monotrack_exact._synthesis.solvable_range import _unstable_count
from monotrack_exact._verification.ranges.critical import Polynomials, SignTest, distinct_factors, roots_within
from monotrack_exact._verification.ranges.enclosed_questions import has_stable_roots
from monotrack_exact._verification.ranges.enclosed_signal import Known
from monotrack_exact._verification.ranges.sign_rules import ParametricSignal
from monotrack_exact._verification.ranges.tail import LongRun
from monotrack_exact._verification.ranges.transient import sign_on_box
from monotrack_exact._verification.ranges.varied_loop import LowOrderModels

RING = Polynomials(1)
k, s, _ = RING.ring.gens()
ONE = RING.ring.constant(1)
z = s + 1
"""Discrete transforms are in z − 1."""


def q(text):
    whole, _, places = str(text).partition(".")
    return fmpq(int(whole + places), 10 ** len(places))


def rule(numerator, denominator, discrete=False):
    return ParametricSignal(RING, numerator * ONE, denominator, discrete).by_rules((fmpq(0),))


def enclosed(numerator, denominator, low, high, discrete=False):
    box, models = ((q(low), q(high)),), LowOrderModels(1, Work(10**9))
    signal = ParametricSignal(RING, numerator * ONE, denominator, discrete)
    return signal.enclosed(box, ((q(low) + q(high)) / 2,), models)


def verdict(*arguments, known=None, **options):
    return sign_on_box(enclosed(*arguments, **options), known).never_negative


def pair(decay, frequency):
    return (s + decay) ** 2 + frequency**2


@pytest.mark.parametrize(
    ("numerator", "denominator", "discrete", "expected"),
    [
        (1, (s + 1) * pair(1, 5), False, True),  # an exact tie, in which the signal touches zero for ever
        (1, (s + 1 + fmpq(1, 10**90)) * pair(1, 5), False, False),  # too close for the first balls
        (-1, (s + 1) * (s + 2), False, False),
        (2 * s + 1, (s + 1) * (s + 2), False, False),  # the slowest mode is negative
        (2 * s + 3, (s + 1) * (s + 2), False, True),
        (1, (2 * z - 1) * (2 * z + 1), True, True),
        (1, (3 * z - 1) * (2 * z + 1), True, False),  # the alternating mode lasts longer
        (z - 1, z**2, True, False),
    ],
)
def test_the_rules_decide(numerator, denominator, discrete, expected):
    assert rule(numerator, denominator, discrete) is expected


@pytest.mark.parametrize(
    ("numerator", "denominator", "discrete"),
    [
        (pair(1, 9) * (s + 9) - 700, (s + 1) * (s + 2) * (s + 3) * (s + 4), False),  # complex zeros
        ((s + 2) ** 2, (s + 1) * (s + 9) * (s + 10), False),  # two zeros, and one slower pole
        (s + 2, (s + 1) * pair(2, 9), False),  # a zero and a pair cannot share a pole
        (1, (s + 1) * (s + 50) * pair(2, 9) * pair(2, 10), False),  # nor can two pairs
        (1, (2 * z - 1) * (25 * z**2 + 20 * z + 5), True),  # the rule for a pair is false in discrete time
        (4 * z - 1, (2 * z - 1) * (5 * z + 2), True),  # nor can a zero and an alternating mode
    ],
)
def test_the_rules_claim_nothing_without_a_pole_for_each_need(numerator, denominator, discrete):
    assert rule(numerator, denominator, discrete) is not True


def test_the_critical_polynomials_find_each_way_to_cross():
    def crossings(polynomial, discrete=False):
        return distinct_factors(RING.crossings(polynomial, discrete))

    assert crossings(s + k) == crossings(k * s + 1) == crossings(s**2 + k * s + 1) == [k]
    assert k - 6 in crossings(s**3 + 3 * s**2 + 2 * s + k)
    assert k - 2 in crossings(s**4 + k * s**2 + 1)  # two roots on the axis meet, and leave it
    assert {str(factor) for factor in crossings(s + k, discrete=True)} == {str(k - 1), str(k + 1)}
    assert 2 * k - 1 in crossings(2 * s**2 + s + 4 * k, discrete=True)
    tie = ParametricSignal(RING, ONE, (s + k) * pair(3, 1), False)
    assert k - 3 in tie.critical


def test_no_zero_inside_a_box_is_missed():
    x, y, *_ = Polynomials(2).ring.gens()
    unit, above = (fmpq(0), fmpq(1)), (fmpq(0), None)
    assert SignTest(x * y).keeps_sign([unit, unit]) and SignTest(x + y).keeps_sign([above, above])
    assert not SignTest((2 * x - 1) ** 2 + (2 * y - 1) ** 2).keeps_sign([unit, unit])
    assert not SignTest(x - 10**9).keeps_sign([above, unit]) and not SignTest(x).keeps_sign([(None, None), unit])
    assert not SignTest(x + 10**9).keeps_sign([(None, fmpq(0)), unit])
    assert [root.rational for root in roots_within(fmpq_poly([0, 1, -4, 4]), unit)] == [fmpq(1, 2)]


def test_the_discs_hold_every_pole_at_every_point():
    denominator = ((s + 1) ** 2 + k) * pair(5 + k, 3) * (s + 20 - 9 * k)
    clusters = enclosed(1, denominator, "-0.01", "0.01").clusters
    assert sorted(cluster.count for cluster in clusters) == [1, 1, 1, 2]
    for value in (fmpq(-1, 100), fmpq(0), fmpq(1, 100)):
        poles = np.roots([float(c) for c in reversed(RING.at(denominator, (value,)).coeffs())])
        assert all(sum(abs(poles - disc.centre) < disc.radius) == disc.count for disc in clusters)


def test_two_poles_that_may_be_complex_are_not_taken_for_real():
    denominator = ((s + 1) ** 2 + k) * pair(5, 3)
    assert verdict(1, denominator, "-0.001", "0.001") is None
    assert verdict(1, denominator, "-0.001", "0.001", known=Known(2, 4)) is True
    assert verdict(1, denominator, "-0.001", "0.001", known=Known(0, 4)) is None


def test_an_amplitude_that_may_be_negative_is_not_passed_over():
    signal = (s + 1 + k, (s + 1) * (s + 2) * pair(9, 3), "-0.0001", "0.0001")
    assert verdict(*signal) is None and verdict(*signal, known=Known(2, 3)) is True
    # Without its slowest mode this one ends negative, so no knowledge of that mode's sign can save it.
    hidden = ((s + 1 + k) * (2 * s + 3), (s + 1) * (s + 2) * pair(9, 3), "-0.0001", "0.0001")
    assert verdict(*hidden, known=Known(2, 2)) is not True


def test_a_pair_that_may_be_slower_is_not_left_behind():
    signal = (pair(1, 3) + 1, (s + 1) * pair(1 + k, 3), "-0.001", "0.001")
    assert verdict(*signal) is None and verdict(*signal, known=Known(1, 1)) is True


def test_a_pole_that_may_cancel_refutes_nothing():
    assert verdict(pair(1, 3) + k, (s + 2) * pair(1, 3), "-0.001", "0.001") is None
    assert verdict(pair(1, 3) + k, (s + 2) * pair(1, 3), "0.1", "0.11") is False


def test_a_start_that_may_be_negative_is_not_passed_over():
    signal = (k * s + 1, (s + 1) * (s + 2) * (s + 3), "-0.0001", "0.0001")
    assert verdict(*signal) is None and verdict(*signal, known=Known(3, 2)) is True


def test_a_narrow_dip_between_the_times_is_found():
    # exp(−t) (exp(−t) − 1/3)² + k exp(−t), which dips to k near t = log 3.
    modes = (s + 1) * (s + 2) * (s + 3)
    numerator = modes / (s + 3) - fmpq(2, 3) * modes / (s + 2) + (fmpq(1, 9) + k) * (modes / (s + 1))
    assert verdict(numerator, modes, "-0.00002", "-0.00001") is False
    assert verdict(numerator, modes, "-0.000000000001", "0.1") is None
    assert verdict(numerator, modes, "0.00001", "0.00002") is True


def test_a_sample_in_doubt_is_named():
    signal = enclosed(z**2 + (k - fmpq(1, 2)) * z + 1, z**2 * (2 * z - 1), "-0.01", "0.01", discrete=True)
    assert sign_on_box(signal) == type(sign_on_box(signal))(None, (1,))


@pytest.mark.parametrize("discrete", [False, True])
def test_the_signal_is_positive_beyond_each_horizon(discrete):
    random, found = Random(1), 0
    for _ in range(40):
        places = [fmpq(n, 20) for n in random.sample(range(-12, 19), 4)]
        poles = places if discrete else [place - 1 for place in places]
        weights = [random.randint(-50, 50) for _ in poles]
        factors = [(z if discrete else s) - pole for pole in poles]
        denominator = factors[0] * factors[1] * factors[2] * factors[3]
        numerator = sum(weight * (denominator / factor) for weight, factor in zip(weights, factors, strict=True))
        signal = enclosed(numerator, denominator, 0, 0, discrete)
        horizon = LongRun(signal, signal.clusters).horizon(None)
        if horizon:
            found += 1
            for time in (horizon, horizon + 1, 3 * horizon):
                modes = (arb(pole) ** int(time) if discrete else (arb(pole) * time).exp() for pole in poles)
                assert sum(weight * mode for weight, mode in zip(weights, modes, strict=True)) > 0
    assert found > 10


def test_routh_on_a_box_claims_nothing_across_the_boundary():
    models = LowOrderModels(1, Work(10**9))

    def stable(low, high):
        return has_stable_roots([models.variable(0, q(low), q(high)), *map(models, (2, 3, 1))], discrete=False)

    assert [stable(*ends) for ends in [(1, 5), (5, 7), (7, 8), (-1, 1), (-2, -1)]] == [True, None, False, None, False]


def test_eigenvalues_of_a_conjugate_matrix_are_not_counted():
    field = NumberField(Root((-2, 0, 1), 1))
    root = field.generator

    def count(*rows):
        matrix: Matrix = field.from_rows(rows)
        return _unstable_count(matrix, field, Region.HALF_PLANE)

    assert (count([-root]), count([root]), count([root, 1], [0, root]), count([0, 1], [-root, 0])) == (0, 1, 2, 2)
