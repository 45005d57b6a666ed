"""The disk margin when all inputs change at once."""

import numpy as np
import pytest
from flint import fmpq

import monotrack_exact as mt
from monotrack_exact._algebra.boxes.pieces import Work
from monotrack_exact._algebra.linear.rational import QQ
from monotrack_exact._verification.margins import joint_disk
from monotrack_exact._verification.margins.joint_disk import BalancedSensitivity
from monotrack_exact._verification.margins.sensitivity import SensitivityMatrix

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
IDENTITY = [[1, 0], [0, 1]]
SATELLITE, GAIN = mt.Plant([[0, 8], [-8, 0]], IDENTITY, IDENTITY), [[-1, -8], [8, -1]]
ONE = fmpq(1)


def balanced(plant, F):
    return BalancedSensitivity.of(SensitivityMatrix.of_gain(plant._model.system, QQ.from_rows(F)), Work(10**9))


def test_a_loop_with_the_best_margin_at_each_input_is_fragile_at_both():
    found = mt.margins(SATELLITE, GAIN)
    assert found.disk == (2, 2) and 0.12 <= found.all_inputs.disk <= 0.1245
    assert float(found.to_dict()["all_inputs"]["disk"]) == found.all_inputs.disk
    assert "only a disk margin of 0.12" in " ".join(repr(found).split())


def test_separate_loops_get_no_warning():
    found = mt.margins(mt.Plant([[0, 0], [0, 1]], IDENTITY, IDENTITY), [[-1, 0], [0, "-1.1"]])
    assert 0.97 * min(found.disk) <= found.all_inputs.disk <= min(found.disk)
    assert "only a disk margin" not in " ".join(repr(found).split())


def test_one_input_and_an_unstable_loop():
    assert mt.margins(mt.Plant([[0]], [1], [1]), [[-1]]).all_inputs.disk == 2
    assert mt.margins(mt.Plant([[1]], [1], [1]), [[-2]]).all_inputs.disk == 0.666666
    assert mt.margins(SATELLITE, IDENTITY).all_inputs.disk == 0


def test_past_the_limit_of_work_nothing_is_claimed(monkeypatch):
    monkeypatch.setattr(joint_disk, "MAX_WORK", 1)
    found = mt.margins(SATELLITE, GAIN)
    assert found.to_dict()["all_inputs"] == {"disk": None} and "not bounded" in " ".join(repr(found).split())


def test_false_witnesses_prove_no_band():
    T = balanced(SATELLITE, GAIN)
    assert T.holds_until(fmpq(12, 100), [ONE, ONE], fmpq(0)) is None
    assert T.holds_until(fmpq(125, 1000), [ONE, ONE], fmpq(0)) is not None  # a margin just too large
    assert T.holds_until(fmpq(12, 100), [ONE, fmpq(4)], fmpq(0)) == 0  # a wrong scaling
    assert T.holds_until(fmpq(10), [ONE, ONE], fmpq(0)) == 0  # negative definite, with a positive determinant
    assert T.holds_until(fmpq(10), [-ONE, -ONE], fmpq(0)) == 0  # positive definite, with negative weights


def test_a_band_ends_before_a_narrow_resonance():
    plant = mt.Plant([[0, 1, 0], [-1, 0, 0], [0, 0, 0]], [[0, 0], [1, 0], [0, 1]], [[1, 0, 0]])
    T = balanced(plant, [[-3, fmpq(-1, 1000), 0], [0, 0, -1]])
    assert fmpq(399, 100) < T.holds_until(fmpq(1, 1000), [ONE, ONE], fmpq(0)) < 4


@pytest.mark.parametrize("seed", range(8))
def test_it_is_close_below_the_margin_of_python_control(seed):
    control = pytest.importorskip("control")
    pytest.importorskip("slycot")
    random, inputs, discrete = np.random.default_rng(seed), 2 + seed % 2, seed % 4 > 1
    A, B = random.integers(-9, 10, (4, 4)) / 10, random.integers(-9, 10, (4, inputs)) / 10
    cost = np.diag(10.0 ** random.integers(-2, 3, inputs))
    K = np.round((control.dlqr if discrete else control.lqr)(A, B, np.eye(4), cost)[0], 4)
    frequencies = np.geomspace(1e-3, np.pi if discrete else 1e3, 400)
    theirs = control.disk_margins(control.ss(A, B, K, 0, dt=int(discrete)), frequencies)[0]
    ours = mt.margins(mt.Plant(A, B, np.eye(4)[:inputs], dt=int(discrete)), K=K).all_inputs.disk
    assert 0.93 * theirs <= ours <= theirs
