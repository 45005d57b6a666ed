"""What is proved of one motion under a controller with states, a wrong estimate or a disturbance."""

from dataclasses import replace

import pytest
from flint import arb, fmpq

import monotrack_exact as mt
from monotrack_exact._algebra.linear.rational import QQ
from monotrack_exact._geometry.system import System
from monotrack_exact._verification.analysis import LoopAnalysis, ReferenceStep
from monotrack_exact._verification.loop.controller import LinearController, closed_loop
from monotrack_exact._verification.requirements.design_figures import DesignFigures
from monotrack_exact._verification.response.between_samples import Enclosure
from monotrack_exact._verification.response.trajectory import Trajectory

M, TINY = QQ.from_rows, fmpq(1, 10**40)
ZERO, ONE = M([[0]]), M([[1]])
INTEGRATOR = System(ZERO, ONE, ONE, ZERO)
PLAIN = Trajectory(closed_loop(INTEGRATOR, -ONE), ONE, ZERO, ONE)
"""u = r − x, which is exp(−t)."""

OBSERVED = Trajectory(closed_loop(INTEGRATOR.extended(1), M([[0, -1], [2, -3]])), M([[1], [1]]), ONE * 3, ONE, ONE)
"""u = r − ξ, where ξ estimates x."""


def analysed(motion):
    gain = LinearController.of_loop(motion.loop, motion.G)
    return LoopAnalysis(mt.Plant([[0]], [1], [1])._model, gain, ReferenceStep(motion.x0, motion.reference))


def start_and_limit(signals):
    return [(*signal.initial, *signal.constant_term) for signal in signals]


def test_a_controller_starts_from_its_estimate():
    wrong = replace(OBSERVED, estimate=ONE * 5)
    assert start_and_limit(OBSERVED.inputs) == [(-2, 0)] and start_and_limit(wrong.inputs) == [(-4, 0)]
    assert wrong.is_disturbed and not OBSERVED.is_disturbed and not replace(OBSERVED, estimate=OBSERVED.x0).is_disturbed
    assert wrong.free_outputs(ONE)[0].moments(2) == [[1], [-1]]


def test_a_controller_that_is_given_its_own_state_is_not_misled():
    given = replace(OBSERVED, reset=M([[1, 1]]), estimate=M([[2], [3]]))
    assert not given.is_disturbed and given.free_outputs(ONE)[0].moments(2) == [[1], [0]]


def test_a_disturbance_moves_the_output_and_is_no_part_of_the_input():
    pushed = replace(PLAIN, disturbance=ONE * 3)
    assert pushed.is_disturbed and start_and_limit(pushed.errors + pushed.inputs) == [(-1, 3), (1, -3)]
    assert start_and_limit(replace(OBSERVED, disturbance=M([[2], [0]])).inputs) == [(-2, -2)]


def test_a_step_that_misses_its_reference_is_measured_against_its_own_limit():
    (metrics,) = analysed(replace(PLAIN, G=ONE * 2)).metrics
    assert metrics.overshoot_percent == 0


def test_an_input_is_within_its_limits_only_if_both_are_proved(monkeypatch):
    limits = [(fmpq(0), fmpq(1)), (TINY, fmpq(1)), (fmpq(0), 1 - TINY)]
    assert [analysed(PLAIN).inputs_within([ends]) for ends in limits] == [[True], [False], [False]]
    answers = iter([False, None])
    monkeypatch.setattr("monotrack_exact._verification.analysis.is_ever_negative", lambda _: next(answers))
    assert analysed(PLAIN).inputs_within(limits[:1]) == [None]


def fitness(A, F, G):
    model = mt.Plant(A, [0] * (len(A) - 1) + [1], [[1] + [0] * (len(A) - 1)])._model
    return DesignFigures.of(model, LinearController.gain(M([F]), M([[G]])))


def test_a_peak_that_is_only_estimated_is_not_called_proved(monkeypatch):
    (peak,), proved = fitness([[0]], [-2], 2).peaks
    assert proved and peak.contains(arb(2))
    monkeypatch.setattr(LoopAnalysis, "peak_inputs", (None,))
    (peak,), proved = fitness([[0]], [-2], 2).peaks
    assert not proved and abs(peak - 2) < 1e-6


@pytest.mark.parametrize(("lower", "swings"), [(16, []), (17, [0])])
def test_an_output_swings_only_past_the_overshoot_of_its_samples(monkeypatch, lower, swings):
    """That of 1 / (s² + s + 1) is 16.3%."""
    monkeypatch.setattr(DesignFigures, "between_samples", [Enclosure(fmpq(lower), fmpq(20)), None])
    assert fitness([[0, 1], [0, 0]], [-1, -1], 1).outputs_with_intersample_overshoot == swings
