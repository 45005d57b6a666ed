"""Entries and matrices given in Python: what they mean, and how a wrong one is refused."""

from copy import deepcopy
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
import sympy as sp
from flint import fmpq
from hypothesis import assume, given
from hypothesis import strategies as st

import monotrack_exact as mt
from monotrack_exact._algebra.functions.expression import Expression
from monotrack_exact._formats.values.arithmetic import parse_entry
from monotrack_exact._plant.lifting import as_expression

A, B, C = [[0, 1], [-2, -3]], [[0], [1]], [[1, 1]]


def value_of(entry, **parameters):
    return mt.Plant([[entry]], 1, 1, parameters=parameters).A[0, 0]


@pytest.mark.parametrize(
    ("entry", "value"),
    [
        (0.1, "1/10"),
        (-0.0, "0"),
        (1e-30, f"1/{10**30}"),
        (np.float16(0.1), "1/10"),
        (np.float32(0.1), "1/10"),
        (np.float64(0.3), "3/10"),
        (np.longdouble("0.1"), "1/10"),
        (np.complex64(0.1), "1/10"),
        (np.uint64(2**64 - 1), str(2**64 - 1)),
        (np.array(0.7, dtype=">f4"), "7/10"),
        (np.True_, "1"),
        (np.str_("1/3"), "1/3"),
        (2 + 0j, "2"),
        (Fraction(-2, 6), "-1/3"),
        (Decimal("1.10E+2"), "110"),
        (sp.Float("0.1"), "1/10"),
        (sp.Float("0.12345678901234567890123", 23), "0.12345678901234567890123"),
        (sp.Rational(2, 7), "2/7"),
        (" −1.5D-2 ", "-3/200"),
        (".5/-.25", "-2"),
        ("2^3^2", "512"),
        ("2**-1", "1/2"),
        ("-2^2", "-4"),
        ("1-2-3", "-4"),
        ("12/2/3", "2"),
        ("sqrt(9/4) + cos(0) + 8^(2/3)", "13/2"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_an_entry_means_what_was_typed(entry, value):
    assert value_of(entry) == sp.Rational(value)


@pytest.mark.parametrize("entry", ["sqrt(2)", "pi", "exp(-1)*sin(1)", sp.sqrt(3), sp.E, sp.EulerGamma])
def test_an_irrational_entry_is_rounded_to_the_stated_digits(entry):
    with pytest.warns(mt.Notice, match="rounded to 20 significant digits"):
        value = value_of(entry)
    assert value == sp.Rational(str(sp.N(entry, 20)))


@pytest.mark.parametrize(
    "kind",
    [
        np.array,
        sp.Matrix,
        sp.ImmutableSparseMatrix,
        scipy.sparse.csr_matrix,
        scipy.sparse.coo_array,
        lambda rows: np.array(rows, dtype=np.uint8),
        lambda rows: np.array(rows, dtype=">u2"),
        lambda rows: np.array(rows, dtype=">f8"),
        lambda rows: np.array(rows, dtype=np.float32, order="F"),
        lambda rows: np.array(rows, dtype=complex),
        lambda rows: np.array(rows, dtype=object),
        lambda rows: np.array(rows).astype(str),
        lambda rows: np.array(rows).view(np.matrix),
        lambda rows: tuple(map(np.array, rows)),
    ],
)
def test_every_kind_of_array_reads_alike(kind):
    matrices = [[0, 200], [2, 255]], [[0], [1]], [[1, 130]], [[7]]
    assert mt.Plant(*map(kind, matrices)) == mt.Plant(*matrices)


def test_a_flat_list_takes_the_only_shape_that_fits():
    assert mt.Plant(A, [0, 1], np.array([1, 1])) == mt.Plant(A, B, C, [[0]])
    assert sp.zeros(3, 2) == mt.Plant(-1, [1, 2], [3, 4, 5]).D


def test_decimals_are_not_read_as_binary():
    plant = mt.Plant(np.zeros((2, 2)), np.array([[0.1, 0.3], [0.3, 0.9]]), np.eye(2))
    assert plant.B.rank() == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"A": [[0, 1]]}, "A must be square"),
        ({"A": []}, "A must be square"),
        ({"A": [[0, 1], [2]]}, "A, row 2: 1 entry, but row 1 has 2"),
        ({"A": np.zeros((2, 2, 2))}, "A: expected a matrix"),
        ({"A": [[0, [1]], [2, 3]]}, "A, row 1, column 2: expected a number"),
        ({"A": np.array([[0, 1], [np.nan, 0]])}, "A, row 2, column 1: 'nan' is not a finite"),
        ({"A": np.ma.masked_equal(A, 1)}, "A: some entries are masked"),
        ({"A": sp.MatrixSymbol("X", 2, 2)}, "A: expected a matrix with explicit entries"),
        ({"A": [[0, sp.oo], [0, 0]]}, "A, row 1, column 2"),
        ({"B": [[0, 1]]}, "B is 1×2, but A is 2×2"),
        ({"B": [[], []]}, "B is 2×0"),
        ({"B": [0, 1j]}, "B, entry 2: expected a real number"),
        ({"B": [0, None]}, "B, entry 2: expected a number"),
        ({"B": [0, True]}, "B, entry 2: expected a number"),
        ({"B": [[0], ["k"]]}, "B, row 2, column 1: unknown symbol 'k'"),
        ({"B": [[0], ["1/(2-2)"]]}, "B, row 2, column 1: division by zero"),
        ({"B": [[0], ["sqrt(-1)"]]}, "B, row 2, column 1: the value is not a finite real"),
        ({"B": [[0], ["0,5"]]}, "comma in '0,5' is ambiguous"),
        ({"B": [[0], ["__import__('os')"]]}, "B, row 2, column 1: cannot read"),
        ({"C": [[1], [1]]}, "C is 2×1, but A is 2×2"),
        ({"A": 1, "B": 1, "C": []}, "C is a flat list of 0"),
        ({"C": None}, "give the matrices A, B and C"),
        ({"C": np.eye(2), "D": 1}, "D is 1×1, but C and B make it 2×1"),
        ({"dt": -1}, "dt: -1 is negative"),
        ({"states": ["a"]}, "states: 1 name, but the matrices have 2"),
        ({"states": ["a", "a"]}, "repeat of 'a'"),
        ({"name": 10**5000}, "name: expected text"),
        ({"parameters": {"a": "b", "b": "a"}}, "defined in a circle"),
        ({"parameters": {"a b": 1}}, "is not a name"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_place(changes, message):
    with pytest.raises(mt.InputError) as refusal:
        mt.Plant(**{"A": A, "B": B, "C": C} | changes)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--rates", "-1,-2"], "--rates: the plant has 3 outputs"),
        (["--rates", "-1,-2,3"], "--rates: 3 does not decay"),
        (["--rates", "-1,-2,nan"], "--rates: 'nan'"),
        (["--set", "k=1"], "--set: the plant has no parameter 'k'"),
        (["--dt", "soon"], "dt: expected a number"),
        (["--sample", "0"], "--sample: the period must be positive"),
        (["--dt", "1", "--sample", "1"], "already discrete"),
        (["--variable", "sys"], "leave out --variable"),
    ],
)
def test_a_bad_flag_is_named(run, flags, message):
    outcome = run("design", "running", *flags)
    assert (outcome.code, outcome.out) == (2, "") and message in outcome.err


def test_parameters_follow_one_another_and_survive_a_round_trip():
    plant = mt.Plant([["-w"]], "1/m", 1, parameters={"w": "k/m", "k": 3, sp.Symbol("m"): 2}, dt=0.5)
    heavier = plant.with_parameters(m=6)
    assert (plant.A[0], heavier.A[0], heavier.B[0]) == (sp.Rational(-3, 2), sp.Rational(-1, 2), sp.Rational(1, 6))
    assert plant.to_dict()["A"] == [["-w"]]
    for original in (plant, heavier):
        assert mt.Plant(original.to_dict()) == original == deepcopy(original)


def test_keywords_override_a_plant():
    plant = mt.Plant("-k", "m", 1, dt=0.5, parameters={"k": 1, "m": 2})
    changed = mt.Plant(plant, dt=0, parameters={"k": 3}, outputs=["level"])
    assert changed == mt.Plant("-k", "m", 1, parameters={"k": 3, "m": 2}, outputs=["level"])


def combined(parts):
    return st.builds(Expression.combined, parts, st.sampled_from("+-*/"), parts) | st.builds(
        Expression.combined, parts, st.just("^"), st.integers(-2, 2).map(fmpq).map(Expression.number)
    )


NUMBERS = st.builds(fmpq, st.integers(-3, 3), st.sampled_from([1, 1, 3, 100])).map(Expression.number)
EXPRESSIONS = st.recursive(NUMBERS | st.sampled_from("kμ").map(Expression.name), combined, max_leaves=8)


@given(EXPRESSIONS)
def test_a_written_expression_reads_back_with_the_same_value(expression):
    values = {"k": fmpq(7, 5), "μ": fmpq(-11, 3)}
    try:
        value = expression.evaluate(values)
    except mt.InputError:
        assume(False)
    again = as_expression(parse_entry(str(expression)))
    assert again.evaluate(values) == value
    assert again == expression or not expression.names


TOKENS = [*"0129.eD+-*/^() k−,", "**", "pi", "sqrt(", "exp(", "log(", "tan(", "9999", "1e-9999"]


@given(st.text() | st.lists(st.sampled_from(TOKENS), max_size=12).map("".join))
@pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
def test_any_text_is_a_rational_or_an_input_error(text):
    try:
        value = value_of(text, k=2)
    except mt.InputError as error:
        assert str(error).startswith("A, row 1, column 1: ") and len(str(error)) < 400
    else:
        assert value.is_Rational
