"""The general rules by which scripts are followed: other scripts, symbols, sampling, mass matrices and the choice."""

import json
import warnings
from pathlib import Path

import pytest
import sympy as sp
from flint import fmpq

import monotrack_exact as mt
from script_support import PLAIN, PLANT, heard, matrices, refusal, s, transfer

CASES = Path(__file__).parent / "cases" / "more-scripts"
EXPECTED = json.loads((CASES / "expected.json").read_text(encoding="utf-8"))
FACTS = {
    "discrete": lambda plant: bool(plant.dt),
    "characteristic_polynomial": lambda plant: list(map(str, plant.A.charpoly().all_coeffs())),
    "dc_gain": lambda plant: [list(map(str, row)) for row in transfer(plant).subs(s, 0).tolist()],
    "zero_polynomial": lambda plant: mt.analyze(plant).to_dict()["zero_polynomial"],
}
REFUSALS = {
    "c2d-pair-without-c.m": "add a C",
    "filter-beside-a-and-b.m": "washout on line 6, and the matrices A and B of line 2",
    "input-signal-in-plant.m": "Choose one",
    "operator-as-plant.m": "puck and diffop. Choose one",
}


def loaded(path, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        return mt.load(path, **options), " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("name", EXPECTED)
def test_each_kind_is_read_right_or_its_cause_is_named(name):
    case = EXPECTED[name]
    if case.get("or_refused"):
        with pytest.raises(mt.InputError, match=REFUSALS[name]):
            loaded(CASES / name)
        return
    plant, said = loaded(CASES / name)
    assert case.get("or_says", "") in said
    assert {fact: FACTS[fact](plant) for fact in case.get("is", {})} == case.get("is", {})


@pytest.mark.parametrize(("name", "variable"), [("input-signal-in-plant.m", "H"), ("operator-as-plant.m", "puck")])
def test_the_first_that_is_offered_can_be_chosen(name, variable):
    plant, _ = loaded(CASES / name, variable=variable)
    assert {fact: FACTS[fact](plant) for fact in EXPECTED[name]["is"]} == EXPECTED[name]["is"]


@pytest.mark.parametrize(
    ("text", "place"),
    [
        (PLANT, "A on line 1, B on line 2 and C on line 3"),
        ("A = -1; B = 1; C = 1;", "A, B and C on line 1"),
        (PLANT + "\nsys = ss(A, B, C, 0);", "sys on line 5"),
        ("\nG = c2d(tf(1, [1 1]), 0.1);", "G on line 2"),
        ("\nstep(tf(1, [1 1]))", "the model on line 2"),
    ],
)
def test_a_report_names_the_variable_and_its_line(text, place):
    assert place in " ".join(str(mt.analyze(heard(text)[0])).split())


def folder_with(tmp_path, **scripts):
    for name, text in scripts.items():
        (tmp_path / f"{name}.m").write_text(text)
    return tmp_path / "main.m"


@pytest.mark.parametrize(
    "call", ["constants", "constants;", "run constants", "run('constants.m')", "if 1, constants, end"]
)
def test_a_script_beside_it_is_followed(tmp_path, call):
    main = f"k = 1;\n{call}\nA = [0 1; -k -c]; B = [0; 1]; C = [1 0];"
    path = folder_with(tmp_path, main=main, constants="more_constants\nk = 7;", more_constants="c = 3;")
    assert matrices(loaded(path)[0]) == matrices(PLAIN)
    assert loaded(path, parameters={"c": 5})[0].A[1, 1] == -5


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ("\nk = rand;", "line 2 of other.m: rand"),
        ("other", "line 1 of other.m: other may be another script"),
        ("function other\nk = 7;", "line 2: other may be another script"),
        ("if rand, return, end\nk = 7;", "line 2: other may be another script"),
        ("k = [7", "line 2: other may be another script"),
    ],
)
def test_a_script_that_is_not_followed_is_named(tmp_path, other, words):
    with pytest.raises(mt.InputError, match=words):
        loaded(folder_with(tmp_path, main="k = 1;\nother\nA = -k; B = 1; C = 1;", other=other))


def test_a_variable_hides_a_script_and_other_folders_are_not_read(tmp_path):
    assert loaded(folder_with(tmp_path, main="k = 2;\nk\nA = -k; B = 1; C = 1;", k="k = 5;"))[0].A[0] == -2
    (tmp_path / "inner").mkdir()
    with pytest.raises(mt.InputError, match="run is not run"):
        loaded(folder_with(tmp_path / "inner", main="k = 2; run('../k.m'); A = -k; B = 1; C = 1;"))


def test_scripts_that_call_each_other_many_times_stop_at_the_limit(tmp_path):
    scripts = {f"s{i}": f"s{i + 1}\ns{i + 1}\n" for i in range(40)}
    with pytest.raises(mt.InputError, match="another script"):
        loaded(folder_with(tmp_path, main="k = 1; s0\nA = -k; B = 1; C = 1;", s40="k = k + 1;", **scripts))


ARM = "g = 7; c = 3; syms q w u real\nx = [q; w]; f = [w; -g*sin(q) - c*w + u];\nC = [1 0];\n"


@pytest.mark.parametrize(
    "text",
    [
        "A = double(subs(jacobian(f, x), [x; u], zeros(3, 1))); B = double(jacobian(f, u));",
        "J = jacobian(f, [x; u]); J = subs(J, {q, w, u}, {0, 0, 0}); A = J(:, 1:2); B = J(:, end);",
        "A = subs(simplify([diff(f, q), diff(f, w)]), q, 0); B = diff(f, u);",
        "J = jacobian(f, x.'); q = 0; A = double(subs(J)); B = [0; 1];",
        "J = jacobian(f, x); q = 0; A = eval(J); B = eval(jacobian(f, u));",
        "f(2) = g*sin(q) - c*w + u; A = subs(jacobian(f, x), q, pi); B = jacobian(f, u);",
        "M = [1 0; 0 1 + q^2]; h = M\\f; A = subs(jacobian(h, x), [q w u], [0 0 0]); B = subs(jacobian(h, u), q, 0);",
        "f(2) = f(2) - 5*w*abs(w); A = subs(jacobian(f, x), x, [0; 0]); B = jacobian(f, u);",
        "V = g*(1 - cos(q)); A = [0 1; -subs(diff(V, q, 2), q, 0), -c]; B = [0; 1];",
    ],
)
def test_equations_are_linearised_exactly(text):
    plant, _ = heard(ARM + text)
    assert matrices(plant) == matrices(PLAIN)
    assert plant.with_parameters(g=2, c=5).A.tolist() == [[0, 1], [-2, -5]]


TANK = "h0 = 4; syms h q\nf = q - 3*sqrt(h);\n"


@pytest.mark.parametrize(
    ("text", "output"),
    [
        ("A = subs(jacobian(f, h), [h q], [h0 3*sqrt(h0)]); B = subs(jacobian(f, q), h, h0); C = 2;", 8),
        ("A = double(subs(jacobian(f, h), h, h0)); B = jacobian(f, q); C = 1;", 4),
        ("J = subs(jacobian(f, [h q]), h, h0); A = J(1); B = J(2); C = 1;", 4),
        ("J = jacobian(f, h); B = jacobian(f, q); h = h0; A = eval(J); C = 1;", 4),
        (
            "A = subs(jacobian(f, h), h, h0); B = jacobian(f, q); C = jacobian(h + 2*q, h); D = jacobian(h + 2*q, q);",
            16,
        ),
        ("A = subs(jacobian(f, h), h, h0); B = jacobian(f, q); C = subs(jacobian(h^2, h), h, h0);", 16),
        ("A = subs(jacobian(f, h), h, h0); B = jacobian(f, q); sys = c2d(ss(A, B, 1, 0), 1); clear A", 4),
    ],
)
def test_jacobians_keep_their_operating_point(text, output):
    plant, said = heard(TANK + text)
    assert [column[0, 0] for column in plant._model.operating_point] == [4, 6, output]
    assert "Signals are deviations" in " ".join(str(plant).split())
    assert "linearises" not in said


@pytest.mark.parametrize(
    ("text", "words", "is_marked"),
    [
        ("A = subs(jacobian(f, h), [h q], [2 4.243]); B = jacobian(f, q);", "not quite at rest", True),
        (
            "A = subs(jacobian(f, h), [h q], [4 7]); B = jacobian(f, q);",
            "not at rest: there h changes at the rate 1",
            False,
        ),
        ("A = subs(jacobian(f, h), h, 4); B = subs(jacobian(f, q), h, 9);", "cannot be told", False),
        ("A = 2*subs(jacobian(f, h), h, 4); B = jacobian(f, q);", "cannot be told", False),
        (
            "A = subs(jacobian(f, h), h, 4); B = jacobian(f, q); C = subs(jacobian(h^2, h), h, 9);",
            "cannot be told",
            False,
        ),
    ],
)
def test_a_doubtful_operating_point_is_announced(text, words, is_marked):
    plant, said = heard(f"{TANK}C = 1; {text}")
    assert words in said
    assert (plant._model.operating_point is not None) == is_marked


def test_the_operating_point_may_be_a_parameter():
    plant, _ = heard("h0 = 4; syms h q; f = q - 3*sqrt(h); A = subs(diff(f, h), h, h0); B = diff(f, q); C = 1;")
    assert (plant.A[0], plant.with_parameters(h0=9).A[0]) == (sp.Rational(-3, 4), sp.Rational(-1, 2))


def test_variables_are_replaced_at_once():
    assert heard("syms a b; A = subs(subs(a - 2*b, [a b], [b a]), [a b], [1 0]); B = 1; C = 1;")[0].A[0] == -2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("A = jacobian(f, x);", 'no value; give parameters={"q": …}'),
        ("A = jacobian([w; erf(q)], x);", "erf"),
        ("A = jacobian([w; sign(q)], x);", "sign"),
        ("A = jacobian([w; -stiffness*q], x);", "stiffness"),
        ("A = subs(jacobian([w; abs(q)], x), q, 0);", "abs has no derivative"),
        ("A = subs(jacobian([w; sqrt(q)], x), q, 0);", "division by zero"),
        ("A = subs(jacobian(f, x), [q w], 0);", "2 variables and 1 value"),
        ("A = jacobian(f, [q + 1, w]);", "plain symbols"),
        ("A = [0 1; 1 0]; code = 'A = 5'; z = eval(code); C = [1 0];", "eval is not run"),
        ("A = zeros(q);", "symbolic"),
        ("syms y(t); A = [0 1; diff(y, t) 0];", "plain variables"),
        ("load data; A = subs(jacobian(f, x), q, 0); C = [1 0];", "load"),
    ],
)
def test_what_cannot_be_linearised_is_named(text, words):
    assert words in refusal(f"{ARM}{text} B = [0; 1];")


SPRING = "k = 7; T = 0.1; A = [0 1; -k -3]; B = [0; 1]; C = [1 0];\n"


@pytest.mark.parametrize(
    "text",
    [
        "k = 7; sys = ss([0 1; -k -3], [0; 1], [1 0], 0); sys = c2d(sys, 0.1);",
        SPRING + "[A, B] = c2d(A, B, T);",
        "k = 7; G = c2d(tf(1, [1 3 k]), 0.1);",
    ],
)
def test_c2d_keeps_the_parameters_as_sampling_does(text):
    plant, _ = heard(text)
    assert plant._model.as_given.symbols == ("k",)
    assert plant._model.as_given.with_values({"k": fmpq(2)}).system == heard(text, k=2)[0]._model.as_given.system


@pytest.mark.parametrize("more", ["[A, B] = c2d(A, B, T); C = k*A(1, :);", "sys = k*c2d(ss(A, B, C, 0), T); clear A"])
def test_a_parameter_inside_sampled_numbers_is_no_symbol(more):
    assert heard(SPRING + more)[0]._model.as_given.symbols == ()


@pytest.mark.parametrize(
    "text",
    [
        "sys = dss([0 1; -14 -6], [0; 2], [1 0], 0, [1 0; 0 m]);",
        "A = [0 1; -14 -6]; B = [0; 2]; C = [1 0]; E = [1 0; 0 m];",
        "E = [1 0; 0 m]; A = E\\[0 1; -14 -6]; B = E\\[0; 2]; C = [1 0];",
        "plant = 2*dss([0 1; -14 -6], [0; 2], [0.5 0], 0, [1 0; 0 m]);",
    ],
)
def test_a_mass_matrix_is_divided_out_once(text):
    plant, _ = heard("m = 2; " + text)
    assert matrices(plant) == matrices(PLAIN)
    assert plant.with_parameters(m=1).B.tolist() == [[0], [2]]


@pytest.mark.parametrize("factor", ["", "2*"])
def test_a_singular_mass_matrix_is_refused(factor):
    assert "singular" in refusal(f"sys = {factor}dss(eye(2), [0; 1], [1 0], 0, [1 0; 0 0]);")


@pytest.mark.parametrize(
    "matrix", ["s*eye(3) - [0 1 0; 0 0 1; -k -2 -3]", "[s + k, 1; 2, s^2]", "[1/(s + 1), 1; 2, k/(s + 3)]"]
)
def test_a_transfer_matrix_times_its_inverse_is_the_identity(matrix):
    plant, _ = heard(f"k = 5; s = tf('s'); M = {matrix}; G = M*inv(M)*(1/(s + 9));", "G")
    assert (transfer(plant) * (s + 9)).applyfunc(sp.cancel) == sp.eye(len(plant.inputs))


def test_minreal_keeps_the_states_of_a_minimal_model_and_reduces_another():
    assert matrices(heard("sys = minreal(ss([0 1; -7 -3], [0; 1], [1 0], 0));")[0]) == matrices(PLAIN)
    plant, said = heard("sys = minreal(ss([-1 0; 0 2], [3; 0], [1 1], 0));")
    assert (transfer(plant)[0], plant.A.rows) == (3 / (s + 1), 1)
    assert "other states" in said


@pytest.mark.parametrize(
    "more",
    ["big = series(tf(1, [1 5]), G); big = 3;", "big = blkdiag(G, other);", "step(blkdiag(G, G))", "step(G + G)"],
)
def test_a_model_that_holds_the_plant_is_announced(more):
    plant, said = heard("G = ss(-1, 1, 1, 0);\n" + more)
    assert plant.A.rows == 1
    assert "Line 2 makes" in said


def test_an_object_with_no_states_is_no_plant():
    assert heard("gain = ss([], [], [], 2); oven = tf(1, [1 4]);")[0].A.tolist() == [[-4]]


def test_an_object_wins_over_its_matrices_and_those_that_differ_are_named():
    plant, said = heard(PLANT + "sys = ss(A, 2*B, C, 0);")
    assert plant.B[1] == 2
    assert "also makes A" in said
