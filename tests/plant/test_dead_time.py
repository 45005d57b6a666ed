"""Dead time: sampled exactly, absorbed in discrete time, or approximated."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

import monotrack_exact as mt

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")

A, B = np.array([[-1.0, 2], [-1, -0.5]]), np.array([[1.0, 0.5], [0, 2]])
C, D = np.array([[1.0, 0], [1, -1]]), np.array([[0, 0.25], [0, 0]])
WOOD_BERRY = {
    "num": [[[12.8], [-18.9]], [[6.6], [-19.4]]],
    "den": [[[16.7, 1], [21, 1]], [[10.9, 1], [14.4, 1]]],
    "channel_delay": [[1, 3], [7, 3]],
}
DELAYS = st.sampled_from([Fraction(k, 4) for k in (0, 0, 1, 3, 4, 6, 9)])
PAIRS = st.lists(DELAYS, min_size=2, max_size=2)


def step_at(time):
    """Return the undelayed step responses of every channel."""
    if time < 0:
        return np.zeros((2, 2))
    return C @ expm(np.block([[A, B], [np.zeros((2, 4))]]) * float(time))[:2, 2:] + D


def sampled_steps(plant, count):
    a, b, c, d = (np.array(matrix, dtype=float) for matrix in (plant.A, plant.B, plant.C, plant.D))
    state = np.zeros_like(b)
    for _ in range(count):
        yield c @ state + d
        state = a @ state + b


@settings(max_examples=12)
@given(PAIRS, PAIRS, st.just([[0, 0], [0, 0]]) | st.lists(PAIRS, min_size=2, max_size=2))
def test_the_samples_are_those_of_the_delayed_step(at_inputs, at_outputs, by_channel):
    plant = mt.Plant(A, B, C, D, input_delay=at_inputs, output_delay=at_outputs, channel_delay=by_channel)
    assert mt.Plant(plant.to_dict()) == plant
    for k, found in enumerate(sampled_steps(plant.sampled(1), 10)):
        for i, j in np.ndindex(2, 2):
            delay = at_inputs[j] + at_outputs[i] + by_channel[i][j]
            assert found[i, j] == pytest.approx(step_at(k - delay)[i, j], abs=1e-12)


def test_a_part_of_a_sample_is_exact_for_an_integrator():
    plant = mt.Plant([[0]], [[1]], [[1]], input_delay=1.25).sampled(1)
    assert plant.states == ("x1", "u1[k-1]", "u1[k-2]")
    assert plant.A.tolist() == [[1, sympy.Rational(3, 4), sympy.Rational(1, 4)], [0, 0, 0], [0, 1, 0]]


def test_rounding_keeps_a_zero_at_dc_behind_parts_of_samples():
    washout = mt.Plant([[-3]], [[1]], [[-3]], [[1]], input_delay=0.3, output_delay=0.9)
    assert mt.analyze(washout.sampled(1)).to_dict()["zero_at_dc"]


def test_wood_and_berry_need_only_the_longest_chain_of_each_input():
    assert len(mt.Plant(WOOD_BERRY).sampled(1).states) == 4 + 7 + 3


def test_selecting_signals_drops_their_chains():
    plant = mt.Plant(A, B, C, input_delay=[1, 2], output_delay=[3, 0.5])
    assert plant.sampled(1).select(outputs=[1], inputs=[1]) == plant.select(outputs=[1], inputs=[1]).sampled(1)


def test_a_discrete_plant_counts_samples_and_keeps_its_other_parameters():
    plant = mt.Plant([["a"]], [["b"]], [[1]], dt=0.1, input_delay="d", parameters={"a": 0.5, "b": 3, "d": 2})
    assert plant.with_parameters(b=4).A.tolist() == [[sympy.Rational(1, 2), 0, 4], [0, 0, 0], [0, 1, 0]]
    assert len(plant.with_parameters(d=5).states) == 6
    assert set(plant.parameters) == {"a", "b"}
    assert mt.Plant(plant.to_dict()) == plant == pickle.loads(pickle.dumps(plant))


@pytest.mark.parametrize("order", [1, 2, 5])
def test_pade_matches_the_delay_to_twice_its_order(order):
    plant = mt.Plant([[-1]], [[1]], [[1]], input_delay="L", output_delay=1, parameters={"L": 1})
    near = plant.pade(order).with_parameters(L=3)
    s, inverse = sympy.Symbol("s"), near.A.inv()
    series = sympy.series(sympy.exp(-4 * s) / (s + 1), s, 0, 2 * order + 1)
    assert all(-(near.C * inverse ** (k + 1) * near.B)[0] == series.coeff(s, k) for k in range(2 * order + 1))


def test_every_verdict_names_the_approximation():
    near = mt.Plant([[-1]], [[1]], [[1]], input_delay=1).pade(2)
    assert "Padé approximation of order 2" in " ".join(repr(mt.analyze(near)).split())
    with pytest.raises(mt.Unsolvable, match="Padé approximation of order 2"):
        mt.design(near)


def test_both_remedies_of_the_error_work():
    plant = mt.Plant([[-1]], [[1]], [[1]], input_delay=30)
    with pytest.raises(mt.InputError, match="dead time") as error:
        mt.analyze(plant)
    remedies = [line.strip() for line in str(error.value).splitlines() if line.startswith(" ")]
    assert remedies == ['plant.sampled("5")', "plant.pade(2)"]
    assert mt.analyze(plant.sampled("5")).to_dict()["fewest_modes"] == [7]
    assert mt.analyze(plant.pade(2)).to_dict()["unstable_zeros"] == 2


def test_a_delay_of_zero_counts_until_its_parameter_is_fixed():
    plant = mt.Plant([[-1]], [[1]], [[1]], input_delay="L", parameters={"L": 0})
    with pytest.raises(mt.InputError, match="dead time"):
        mt.analyze(plant)
    assert mt.analyze(plant.with_parameters(L=0)).solvable
    assert plant.with_parameters(L=0).with_parameters(L=2).input_delay == (2,)


def test_sympy_gives_dead_time_as_an_exponential():
    from sympy.physics.control import TransferFunction

    s, L = sympy.symbols("s L")
    plant = mt.Plant(TransferFunction(2 * sympy.exp(-L * s), 3 * s + 1, s), parameters={L: 4})
    assert plant.with_parameters(L=5).channel_delay == ((5,),)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"input_delay": [1, -2]}, "input_delay, entry 2: -2 is negative"),
        ({"output_delay": [1, 2, 3]}, "output_delay is a flat list of 3; give one delay, or one for each output"),
        ({"channel_delay": [1, 2]}, "2×2 of them"),
        ({"input_delay": "L"}, "input_delay, entry 1: unknown symbol 'L'"),
        ({"input_delay": 0.5, "dt": 0.5}, "count whole samples"),
        ({"input_delay": 10**9, "dt": 1}, "the limit"),
        ({"delay": 1}, "dead time is given as input_delay"),
        ({"parameters": {"input_delay": 1}}, "stands among the parameters"),
        ({"dt": 1, "delay_states": {"inputs": [1, 0], "outputs": [0, 0]}}, "x2 does not hold a past input"),
    ],
)
def test_bad_delays_are_named(keys, message):
    with pytest.raises(mt.InputError, match=message):
        mt.Plant({"A": A, "B": B, "C": C} | keys)
