"""Dead time in scripts."""

import pytest
import sympy as sp

import monotrack_exact as mt
from script_support import PLANT, heard, matrices, refusal, s, transfer

START = "s = tf('s'); L = 2.5;\n"
LAG = {"A": [[-1]], "B": [[1]], "C": [[3]]}


def plant_of(text, variable=None):
    return heard(START + text, variable)[0]


@pytest.mark.parametrize(
    "model",
    [
        "G = 3*exp(-L*s)/(s + 1);",
        "G = exp(-s*L/2)^2*tf(3, [1 1]);",
        "G = tf(3, [1 1], 'InputDelay', L);",
        "G = zpk([], -1, 3, ioDelay=L);",
        "G = tf(3, [1 1]); G.InputDelay = L;",
        "G = tf(3, [1 1]); set(G, 'ioDelay', L);",
        "G = series(tf(1, [1 1], 'OutputDelay', L - 1), tf(3, 1, 'InputDelay', 1));",
        "G = exp(-L*s)/(s + 1) + 2*exp(-L*s)/(s + 1);",
        "G = ss(-1, 1, 3, 0, 'InputDelay', L);",
        "G = ss(-1, 1, 3, 0)*exp(-L*s);",
        "[A, B, C, D] = ssdata(tf(3, [1 1], 'InputDelay', L));",
        "A = -1; B = 1; C = 3; step(ss(A, B, C, 0, 'InputDelay', L))",
        "G = ss(-1, 1, 3, 0); set(G, 'inputd', L);",
        "p.A = -1; p.B = 1; p.C = 3; p.InputDelay = L;",
        "G = ss(3*exp(-L*s)/(s + 1));",
        "G = ss(-1, [7 1], 3, 0); G.InputDelay(2) = L; G = G(1, 2);",
    ],
)
def test_every_spelling_gives_the_same_dead_time(model):
    plant, said = heard(START + model)
    assert "does not have" not in said
    assert matrices(plant.sampled(1)) == matrices(mt.Plant(**LAG, input_delay="2.5").sampled(1))
    assert matrices(plant.with_parameters(L=4).sampled(1)) == matrices(mt.Plant(**LAG, input_delay=4).sampled(1))


@pytest.mark.parametrize("model", ["ss(-1, 1, 3, 0, 'OutputDelay', L)", "exp(-L*s)*ss(-1, 1, 3, 0)"])
def test_a_delay_of_the_output_stays_there(model):
    assert matrices(plant_of(f"G = {model};").sampled(1)) == matrices(mt.Plant(**LAG, output_delay="2.5").sampled(1))


@pytest.mark.parametrize(
    "model",
    [
        "G = tf({1 2; 3 4}, [1 0], 'IODelay', [1 3; 2 0]);",
        "G = [exp(-s)/s, 2*exp(-3*s)/s; 3*exp(-2*s)/s, 4/s];",
        "G = tf({1 2; 3 4}, [1 0], 'InputDelay', [1 0], 'IODelay', [0 3; 1 0]);",
        "G = tf({1 2; 3 4}, [1 0]); G.ioDelay(1, 1) = 1; G.ioDelay(1, 2) = 3; G.ioDelay(2, 1) = 2;",
    ],
)
def test_each_channel_has_its_own_delay(model):
    expected = sp.Matrix([[1 / s, 2 / s**3], [3 / s**2, 4]]) / (s - 1)
    assert (transfer(plant_of(model).sampled(1)) - expected).applyfunc(sp.cancel).is_zero_matrix


def test_models_side_by_side_keep_their_delays():
    plant = plant_of("G = append(ss(0, 1, 1, 0, 'InputDelay', 1), ss(0, 1, 2, 0, 'OutputDelay', 2));")
    assert (transfer(plant.sampled(1)) * (s - 1)).applyfunc(sp.cancel) == sp.diag(1 / s, 2 / s**2)


@pytest.mark.parametrize(
    "model",
    [
        "G = c2d(3*exp(-L*s)/(s + 1), 1);",
        "G = absorbDelay(c2d(ss(-1, 1, 3, 0, 'InputDelay', L), 1));",
        "[A, B, C, D] = ssdata(absorbDelay(c2d(tf(3, [1 1], 'InputDelay', L), 1)));",
    ],
)
def test_c2d_samples_the_dead_time_and_keeps_it_a_parameter(model):
    plant, said = heard(START + model)
    assert matrices(plant) == matrices(mt.Plant(**LAG, input_delay="2.5").sampled(1))
    assert plant._model.as_given.symbols == ("L",)
    assert "does not have" not in said


@pytest.mark.parametrize(
    "model",
    [
        "tf(1, [1 -0.5], 0.1, 'InputDelay', 2)",
        "absorbDelay(tf(1, [1 -0.5], 0.1, 'ioDelay', 2))",
        "absorbDelay(ss(0.5, 1, 1, 0, 0.1, 'InputDelay', 1, 'OutputDelay', 1))",
    ],
)
def test_a_discrete_delay_counts_samples(model):
    assert sp.cancel(transfer(plant_of(f"G = {model};"))[0] * s**2 * (s - sp.Rational(1, 2))) == 1


@pytest.mark.parametrize("model", ["3*exp(-L*s)/(s + 1)", "ss(-1, 1, 3, 0, 'OutputDelay', L)"])
def test_pade_of_a_model_is_announced_and_keeps_the_parameter(model):
    plant, said = heard(f"{START}G = pade({model}, 2);")
    expected = 3 * (s**2 - 3 * s + 3) / ((s**2 + 3 * s + 3) * (s + 1))
    assert sp.cancel(transfer(plant.with_parameters(L=2))[0] - expected) == 0
    assert "Padé approximation of order 2" in said
    assert "does not have" not in said


@pytest.mark.parametrize(
    "text",
    [
        "G = 1/(s + 1);\nlate = exp(-L*s);",
        "G = 1/(s + 1); clear s\nsyms s; H = exp(-L*s)/(s + 1);",
        "G = 1/(s + 1);\nstep(G*exp(-L*s))",
        "G = 1/(s + 1);\n[n, d] = pade(L, 2);",
        "G = 1/(s + 1);\nH = G; H.InputDelay = lag_of_pipe;",
        "G = 1/(s + 1);\nif rand, T = feedback(G*exp(-L*s), 1); end",
        "\nG = tf(1, [1 1], 'InputDelay', L); [n, d] = tfdata(G, 'v'); G = c2d(tf(n, d), 1);",
        "\nG = tf(1, [1 1], 'InputDelay', L); [n, d] = tfdata(G, 'v'); G = tf(n, d);",
        "\nG = tf(1, [1 1], 'InputDelay', L);\nG.InputDelay = 0;",
        "G = exp(-s)/(s + 1);\nsensor = tf(1, 1, 'InputDelay', 2);",
    ],
)
def test_a_dead_time_that_the_plant_lacks_is_announced(text):
    assert "Line 3 has a time delay" in heard(START + text)[1]


@pytest.mark.parametrize(
    "text",
    [
        "G = exp(-L*s)/(s + 1); T = feedback(G, 1); H = pade(G, 2); theta = G.ioDelay;",
        "G = tf(1, [1 1], 'InputDelay', 0);",
        "G = 1/(s + 1); y = lsim(G, exp(-t), t);",
    ],
)
def test_no_other_dead_time_is_announced(text):
    assert "has a time delay" not in heard(START + text)[1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("G = exp(L*s)/(s + 1);", "negative"),
        ("G = 1/(exp(-L*s)*(s + 1));", "negative"),
        ("G = tf(1, [1 1], 'InputDelay', -1);", "negative"),
        ("G = exp(-s^2)/(s + 1);", "exp(-L*s)"),
        ("G = (1 - exp(-s))/(s + 1);", "parallel paths"),
        ("G = feedback(exp(-s)/(s + 1), 1);", "inside a loop"),
        ("G = feedback(ss(-1, 1, 1, 0, 'InputDelay', 1), 1);", "inside a loop"),
        ("G = tf(1, [1 1], 'InputDelay', [1 2]);", "1×2"),
        ("G = tf(1, [1 1], 0.1, 'InputDelay', 0.5);", "whole"),
        ("G = exp(-s)/(s + 1); G.InputDelay = 0;", "computed from others"),
        ("G = absorbDelay(exp(-s)/(s + 1));", "discrete model"),
        ("[A, B, C, D] = ssdata(c2d(tf(1, [1 1], 'InputDelay', 1), 1));", "absorbDelay"),
    ],
)
def test_a_delay_that_cannot_be_read_is_named(text, words):
    message = refusal(START + text)
    assert words in message
    assert "line 2" in message


def test_the_remedy_for_a_delay_in_a_loop_works():
    assert transfer(plant_of("G = feedback(pade(exp(-2*s)/s, 1), 1);"))[0] == (1 - s) / (s**2 + 1)


def test_a_model_that_holds_the_plant_and_a_delay_gets_both_notices():
    said = heard(PLANT + "sys = ss(A, B, C, 0); s = tf('s');\nlate = sys*exp(-2*s);")[1]
    assert "also makes late" in said
    assert "Line 5 has a time delay" in said
