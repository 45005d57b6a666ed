"""A filter on the reference, before a gain, a controller or a compensator: its response, its file and its code."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
import scipy.signal
from flint import fmpq

import monotrack_exact as mt
from controller_support import Compiled, needs_compiler
from monotrack_exact._algebra.linear.rational import QQ
from monotrack_exact._api.gains.controllers import read_loop
from monotrack_exact._geometry.system import System
from monotrack_exact._synthesis.controller.design import ControllerDesign
from monotrack_exact._verification.controller.reference_filter import ReferenceFilter
from monotrack_exact._verification.loop.controller import LinearController

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
LAG = mt.Plant([["0.9"]], [["0.1"]], [[1]], dt="0.5")
TAPS = [fmpq(k % 7 - 2, 400) for k in range(120)]


def scalar(value):
    return QQ.from_rows([[value]])


def behind_filter(kind, pole="1/2"):
    """Return the public controller, and the transfer function of its loop from the filtered reference to y."""
    loop = read_loop(LAG, mt.controller(LAG, [[-3]], measure="y1") if kind == "controller" else [[-3]])
    feedback, transfer = loop.controller, ([0, 0.4], [1, -0.6])
    if kind == "compensator":  # u = (2 + 1/(z − 1)) (r − y)
        error, transfer = QQ.from_rows([[1, -1]]), ([0, 0.2, -0.1], [1, -1.7, 0.8])
        feedback = LinearController.of_matrices(scalar(1), error, scalar(1), error * 2, scalar(0), scalar(0), (1,))
    tail = System(scalar(fmpq(pole)), scalar(1), scalar(fmpq(1, 8)), scalar(0), discrete=True)
    ahead = ReferenceFilter(tuple(map(scalar, TAPS)), tail)
    return mt.Controller(ControllerDesign.with_filter(loop.model, feedback, ahead, made=loop.design)), transfer


def expected_step(transfer, count):
    ones = np.ones(count)
    through_tail = scipy.signal.lfilter([0] * len(TAPS) + [1 / 8], [1, -0.5], ones)
    return scipy.signal.lfilter(*transfer, scipy.signal.lfilter([float(tap) for tap in TAPS], 1, ones) + through_tail)


@needs_compiler
@pytest.mark.parametrize("kind", ["gain", "controller", "compensator"])
def test_a_filtered_controller_is_saved_analysed_and_compiled(kind, tmp_path):
    made, transfer = behind_filter(kind)
    made.save(tmp_path / "made.json")
    assert mt.load_controller(tmp_path / "made.json") == made == pickle.loads(pickle.dumps(made))
    assert "a finite impulse response of 120 samples and a stable system with 1 state" in " ".join(str(made).split())
    code, x, outputs = Compiled(made, tmp_path), 0.0, []
    code.reset([0])
    for _ in range(150):
        outputs.append(x)
        x = 0.9 * x + 0.1 * code.step([1], [x])[0]
    assert outputs == pytest.approx(expected_step(transfer, 150), abs=1e-12)
    if kind == "compensator":
        assert float(mt.response(LAG, made, reference=1).at(130).output[0]) == pytest.approx(outputs[130])
        assert mt.margins(LAG, made).to_dict()["inputs"] == made.to_dict()["margins"]


def test_the_filter_starts_at_rest_at_the_present_output():
    made, _ = behind_filter("gain")
    assert list(made.initial_state([3])) == [3] * 119 + [6]


def test_an_unstable_filter_or_feedback_is_refused(tmp_path):
    with pytest.raises(mt.ProofFailed, match="the filter on its reference is not stable"):
        behind_filter("gain", pole="1")
    loop = read_loop(LAG, [[-3]])
    with pytest.raises(mt.ProofFailed, match="does not stabilise"):
        ControllerDesign.with_filter(loop.model, replace(loop.controller, F=scalar(3)), ReferenceFilter((scalar(1),)))
    data = behind_filter("gain")[0].to_dict()
    data["reference_filter"]["taps"][5] = [["1"]]
    (tmp_path / "edited.json").write_text(json.dumps(data))
    with pytest.raises(mt.InputError, match="does not agree"):
        mt.load_controller(tmp_path / "edited.json")
