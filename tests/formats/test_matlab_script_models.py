"""Transfer functions, connections and sampling in scripts."""

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import monotrack_exact as mt
from script_support import PLAIN, PLANT, heard, matrices, plant, refusal, s, transfer

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")


@pytest.mark.parametrize(
    "text",
    [
        "G = tf([2 6], [1 2 5]);",
        "G = tf([0 0 4 12], 2*[0 1 2 5]);",
        "tf([2 6], [1 2 5])",
        "step(tf([2 6], [1 2 5]), 'r')",
        "G = zpk(-3, [-1+2i, -1-2i], 2);",
        "G = zpk(-3, -1 + [2; -2]*j, 2);",
        "G = tf(2*poly(-3), poly([0 1; -5 -2]));",
        "s = tf('s'); G = 2.*(s + 3)./(s.^2 + 2*s + 5);",
        "s = zpk('s'); G = (2/s + 6*s^-2)/(1 + 2/s + 5/s/s);",
        "s = tf('s'); G = (s^2 + 2*s + 5)\\(s + 3)*2;",
        "G = tf(conv([2 6], [1 -1]), conv([1 -1], [1 2 5]));",
        "G = series(tf([1 3], 1), tf(2, [1 2 5]));",
        "G = parallel(tf([2 0], [1 2 5]), tf(6, [1 2 5]));",
        "G = feedback(tf([2 6], [1 0 -1]), 1);",
        "G = ss(tf([2 6], [1 2 5]), 'minimal');",
        "[n, d] = zp2tf(-3, [-1+2i -1-2i], 2); [A, B, C, D] = tf2ss(n, d);",
        "G = [tf(1, [1 1]), tf([2 6], [1 2 5])]; G = G(1, 2);",
        "G(1, 1) = tf([2 6], [1 2 5]); G.InputName = 'u';",
        "G = ss([0 1; -5 -2], [0; 1], [3 1], 0); G = G*2;",
    ],
)
def test_every_spelling_gives_the_same_transfer_function(text):
    read = plant(text)
    assert (transfer(read)[0, 0], read.A.rows, read.dt) == ((2 * s + 6) / (s**2 + 2 * s + 5), 2, 0)


def test_tf2ss_has_matlabs_states():
    """The figures are those of the example in MATLAB's documentation of tf2ss."""
    read, said = heard("[A, B, C, D] = tf2ss([0 2 3; 1 2 1], [1 0.4 1]);")
    assert matrices(read) == matrices(mt.Plant([[-0.4, -1], [1, 0]], [[1], [0]], [[2, 3], [1.6, 0]], [[0], [1]]))
    assert not said
    assert plant("[A, B, C, D] = tf2ss([1 1], [1 1 0]);").A.tolist() == [[-1, 0], [1, 0]]  # nothing cancels
    assert "Octave" in heard("pkg load signal\n[A, B, C, D] = tf2ss(1, [1 1]);")[1]


def test_the_realisation_is_named_and_is_that_of_other_libraries_objects():
    from scipy import signal

    read, said = heard("G = tf([1 3], [1 2 5]);")
    assert read == mt.Plant(signal.lti([1, 3], [1, 2, 5]))
    assert "companion form" in said
    assert "common factor of degree 1" in heard("G = tf([1 -1], [1 0 -1]);")[1]
    assert "companion form" in heard("[a, b, c] = ssdata(tf(1, [1 1])); A = [a 0; c 0]; B = [b; 0]; C = [0 1];")[1]


POLYNOMIALS = st.lists(st.integers(-2, 2), min_size=1, max_size=2)
ENTRIES = st.tuples(POLYNOMIALS, POLYNOMIALS.map(lambda tail: [1, *tail]))


@given(st.integers(1, 2).flatmap(lambda m: st.lists(st.lists(ENTRIES, min_size=m, max_size=m), min_size=1, max_size=2)))
def test_a_transfer_matrix_is_realised_minimally(rows):
    text = "; ".join(", ".join(f"tf(k*{above}, {below})" for above, below in row) for row in rows)
    wanted = sp.Matrix([[3 * sp.Poly(a, s).as_expr() / sp.Poly(b, s).as_expr() for a, b in row] for row in rows])
    if not wanted.applyfunc(sp.cancel).has(s):
        assert refusal(f"k = 3; G = [{text}];")
        return
    read = plant(f"k = 3; G = [{text}];")
    A, B, C, n = read.A, read.B, read.C, read.A.rows
    assert C * (7 * sp.eye(n) - A).inv() * B + read.D == wanted.subs(s, 7)
    assert sp.Matrix.hstack(*(A**i * B for i in range(n))).rank() == n
    assert sp.Matrix.vstack(*(C * A**i for i in range(n))).rank() == n


@pytest.mark.parametrize(
    "model",
    [
        "tf(k, [m 1 k])",
        "k/((m*s + 1)*(s + k) + 1)",
        "feedback(k/(m*s + 1), 1/s)",
        "[k/(s + m), 1/(s + m)]",
        "zpk([], [-m + k*1i, -m - k*1i], 1)",
        "ss(-m, 1, 1, 0)*tf(k, [1 k])",
    ],
)
def test_parameters_stay_symbols(model):
    text = "m = {}; k = {}; s = tf('s'); G = " + model
    read = plant(text.format(2, 3))
    assert read._model.symbols == ("m", "k")
    assert matrices(read.with_parameters(m=5, k=7)) == matrices(plant(text.format(5, 7)))


def test_roots_of_parameters_stay_in_the_coefficients():
    entries = plant("g = 9; l = 2; w = sqrt(g/l); G = tf(cos(l), [1 0 -w*pi]);").to_dict()
    assert (entries["parameters"]["w"], entries["C"][0][0]) == ("sqrt(g/l)", "cos(l)")
    assert "pi" in entries["A"][1][0]


def test_values_that_settle_the_order_are_numbers_but_can_be_set():
    text = "L = 0; a = 1; R = 2; G = tf(1, [L R 1]);"
    assert plant(text).parameters == {"R": 2}
    assert transfer(plant(text, L=1))[0, 0] == 1 / (s**2 + 2 * s + 1)
    cancelling = "a = 1; G = tf([1 a], [1 3 2]);"
    assert (plant(cancelling).A.rows, plant(cancelling).parameters, plant(cancelling, a=5).A.rows) == (1, {}, 2)


def test_connected_models_keep_their_states_in_order():
    text = "S = ss(-1, 2, 3, 0); R = ss(-5, 7, 11, 0); M = "
    assert plant(text + "S*R", "M").A.tolist() == plant(text + "series(R, S)", "M").A.tolist() == [[-1, 22], [0, -5]]
    assert plant(text + "feedback(S, R)", "M").A.tolist() == [[-1, -22], [21, -5]]
    assert "those of G1 come first" in heard(text + "S + R", "M")[1]


@pytest.mark.parametrize(
    "text",
    [
        "sys = c2d(ss([0 1; -7 -3], [0; 1], [1 0], 0), 0.1);",
        "sys = c2d(tf(1, [1 3 7]), 0.1, 'zoh');",
        PLANT + "[A, B] = c2d(A, B, 0.1);",
        PLANT + "[A, B, C, D] = c2dm(A, B, C, 0, 0.1, 'zoh');",
        PLANT + "[A, B, C, D] = ssdata(c2d(ss(A, B, C, 0), 0.1));",
    ],
)
def test_c2d_is_the_sampling_of_the_continuous_plant(text):
    read, said = heard(text)
    assert read == PLAIN.sampled("0.1")
    assert read._model.origin.plant.system == PLAIN._model.system
    assert "rounded" not in said and "rounded" in str(read)


def test_a_sampled_model_that_the_script_changes_gets_a_notice_of_its_rounding():
    read, said = heard("sys = 2 * c2d(ss([0 1; -7 -3], [0; 1], [1 0], 0), 0.1);")
    assert not read._model.is_sampled and "rounded matrices alone" in said


def test_settings_come_before_sampling():
    assert plant("k = 1; T = 1; sys = c2d(tf(1, [1 3 k]), T);", k=7, T="0.1") == PLAIN.sampled("0.1")


def test_a_right_angle_is_exact_wherever_it_is_used():
    assert sp.Matrix([-1]) == plant("th = pi/2; G = tf(1, [cos(th) 1 1]);").A
    assert sp.Matrix([1]) == plant("th = 1; if cos(th) == 0, A = -1; end, B = 1; C = 1 + cos(th);", th="pi/2").C
    assert sp.eye(2) == plant("th = pi/2; sys = c2d(ss([0 cos(th); 0 0], [1; 1], [1 1], 0), 1);").A


def test_sampling_keeps_a_zero_at_dc_whenever_c_is_given():
    read = plant("[A, B] = c2d([0 1; -2 -3], [0; 1], 0.25); C = [0 1];")
    assert mt.analyze(read).to_dict()["zero_at_dc"]


def test_discrete_transfer_functions():
    for text in ("tf([1 0], [1 -0.5], 2)", "tf(1, [1 -0.5], 2, 'Variable', 'z^-1')", "filt(1, [1 -0.5], 2)"):
        assert (transfer(read := plant("G = " + text))[0, 0], read.dt) == (2 * s / (2 * s - 1), 2)
    assert plant("z = tf('z'); G = 1/(z - 0.5);").dt is True


def test_pade():
    read = plant("T = 0.5; [n, d] = pade(T, 2); G = tf(n, d);")
    assert transfer(read)[0, 0] == (s**2 - 12 * s + 48) / (s**2 + 12 * s + 48)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("tf([1 2 3], [1 1])", "improper"),
        ("tf(1, [0 0])", "zero denominator"),
        ("tf([1 1], [1 1])", "constant"),
        ("tf(eye(2), [1 1])", "a vector"),
        ("zpk([], [1i 2], 1)", "conjugate"),
        ("tf(1, [1 1])*tf(1, [1 1], 0.1)", "different sampling periods"),
        ("c2d(tf(1, [1 1]), 0.1, 'foh')", "zero-order hold"),
        ("c2d(tf(1, [1 1], 'InputDelay', 1), 0.1, 'tustin')", "delay"),
        ("tf('s')^0.5", "whole number"),
    ],
)
def test_what_is_no_plant_is_refused_with_its_line(model, words):
    message = refusal(f"\nG = {model};")
    assert words in message
    assert "line 2" in message
