"""Plants that are given by num and den, or with a mass matrix."""

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import monotrack_exact as mt

s = sympy.Symbol("s")


def transfer(plant):
    return (plant.C * (s * sympy.eye(plant.A.rows) - plant.A).inv() * plant.B + plant.D).applyfunc(sympy.cancel)


def test_a_file_with_num_and_den_keeps_its_parameters(tmp_path):
    path = tmp_path / "lag.toml"
    path.write_text('num = ["K"]\nden = ["tau", 1]\n[parameters]\nK = 2\ntau = 4\n')
    assert transfer(mt.load(path))[0] == sympy.cancel(2 / (4 * s + 1))
    assert transfer(mt.load(path, parameters={"tau": 5}))[0] == sympy.cancel(2 / (5 * s + 1))
    assert set(mt.formula(mt.load(path)).to_dict()["parameters"]) == {"K", "tau"}


COEFFICIENTS = st.lists(st.sampled_from([1, 2, -3, "a", "a*b", "1/b", "sqrt(a)"]), min_size=1, max_size=2)


@settings(max_examples=8)
@given(st.lists(st.tuples(COEFFICIENTS, COEFFICIENTS), min_size=2, max_size=2), st.booleans())
@pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
def test_the_realisation_has_the_transfer_matrix_at_other_values_too(channels, is_row):
    num, den = [above for above, _ in channels], [["b", *below] for _, below in channels]
    keys = {"num": [num], "den": [den]} if is_row else {"num": num, "den": den}
    plant = mt.Plant(keys | {"parameters": {"a": 25, "b": 7}}).with_parameters(a=49, b=11)

    def polynomial(coefficients):
        return sympy.Poly([sympy.sympify(x).subs({"a": 49, "b": 11}) for x in coefficients], s).as_expr()

    assert list(transfer(plant)) == [sympy.cancel(polynomial(a) / polynomial(b)) for a, b in zip(num, den, strict=True)]


def test_inputs_share_a_pole_whatever_its_value():
    assert len(mt.Plant({"num": [[[1], ["k"]]], "den": [1, "a"], "parameters": {"a": 1, "k": 2}}).states) == 1


def test_a_cancelled_unstable_pole_is_named():
    with pytest.warns(mt.Notice, match="unstable pole at 1 was cancelled"):
        mt.Plant({"num": [1, -1], "den": [1, 0, -1]})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"num": [1]}, "den must be given"),
        ({"num": [1, 0, 0], "den": [1, "a"]}, "improper"),
        ({"num": [1], "den": [0]}, "zero denominator"),
        ({"num": ["a"], "den": [2]}, "is a constant"),
        ({"num": [1], "den": ["a - 1", 1, 1]}, "lower order at the nominal values"),
        ({"num": ["b"], "den": [1, "a"]}, "unknown symbol 'b'"),
        ({"num": [], "den": [1, 1]}, "num: expected a list of coefficients"),
        ({"num": [[1], [2]], "den": [[1, 1]] * 3}, "num has 2×1 polynomials"),
        ({"num": [1], "den": [1, 1], "A": [[1]]}, "A and num do not go together"),
        ({"num": [1], "den": [1, 1], "D": [[1]]}, "D goes with the matrices"),
        ({"A": [[1, 0], [0, 1]], "B": [1, 1], "C": [1, 0], "E": [[1, 1], ["a", 1]]}, "E is singular"),
        ({"A": [[1, 0], [0, 1]], "B": [1, 1], "C": [1, 0], "E": [[1]]}, "E is 1×1"),
    ],
)
def test_bad_keys_are_named(keys, message):
    with pytest.raises(mt.InputError, match=message):
        mt.Plant(keys | {"parameters": {"a": 1}})


def test_a_mass_matrix_is_divided_out_in_its_parameters():
    plant = mt.Plant([[0, 1], [-3, -1]], [0, 1], [1, 0], E=[[1, 0], [1, "m"]], parameters={"m": 2})
    assert transfer(plant.with_parameters(m=5))[0] == 1 / (5 * s**2 + 2 * s + 3)


def test_a_loose_mass_matrix_and_delay_are_read_from_an_archive(tmp_path):
    np.savez(tmp_path / "p.npz", A=[[-1.0]], B=[[1.0]], C=[[1.0]], E=[[4.0]], InputDelay=0.5)
    with pytest.warns(mt.Notice, match="E is taken as a mass matrix"):
        plant = mt.load(tmp_path / "p.npz")
    assert (plant.A[0], plant.input_delay) == (sympy.Rational(-1, 4), (sympy.Rational(1, 2),))
