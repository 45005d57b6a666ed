"""`verify` with the rates that were claimed."""

import json

import pytest
import sympy

import monotrack_exact as mt

SERVO = mt.example("servo")
TANKS = mt.example("quadtank_nonmin_phase")
RIGHT = [[-2, -2]]


def words(result):
    return " ".join(str(result).split())


def test_a_true_claim_passes_though_it_is_not_globally_monotonic():
    result = mt.verify(SERVO, RIGHT, G=2, rates=[-2, -1])
    assert result and result.monotonic is False and result.rates == ((-2, -1),) and result.nearest is None
    assert words(result).startswith("PASS.") and "from some states only" in words(result)
    assert not mt.verify(SERVO, RIGHT) and mt.verify(SERVO, RIGHT) != mt.verify(SERVO, RIGHT, rates=[-2, -1])


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        ({"F": RIGHT, "rates": [-1, -3]}, "position has the modes -1, -2, not -1, -3"),
        ({"F": RIGHT, "rates": [-1, -1]}, "not -1, -1"),
        ({"F": RIGHT, "rates": [-1]}, "position has 2 modes, not 1"),
        ({"F": RIGHT, "rates": [-1, -2, -3]}, "position has 2 modes, not 3"),
        (
            {"F": RIGHT, "rates": [-1, -2], "G": 3},
            "The given G is wrong: position tends to 1.5 r, not to r. F alone passes",
        ),
        ({"K": RIGHT, "rates": [-1, -2]}, "-K passes"),
        ({"F": [["-sqrt(2)", -2]], "rates": [-1, -2]}, "position has other modes"),
        ({"F": [["-a*b", "a + b"]], "rates": "a,b"}, "position has other modes"),
        ({"F": [["-a*b", "a + b + 1"]], "rates": "a,a"}, "position has other modes"),
        ({"K": [["a*b", "-a - b - 1"]], "rates": "a,b", "G": "-a*b"}, "The given G is wrong"),
    ],
)
def test_a_false_claim_says_which_part_is_wrong(arguments, fault):
    result = mt.verify(SERVO, **arguments)
    assert result.passed is False and result.to_dict()["passed"] is False and fault in words(result)


def test_the_modes_may_be_right_and_the_loop_still_unstable_or_unable_to_track():
    hidden = mt.verify(mt.Plant([[0, 1], [0, 0]], [0, 1], [-1, 1]), [[2, -1]], rates=[-2])
    assert not hidden and hidden.has_rates == (True,) and "the loop is unstable, though" in words(hidden)
    stuck = mt.verify(mt.Plant([[0, 1], [0, -1]], [0, 1], [0, 1]), RIGHT, rates=[-1, -2])
    assert not stuck and stuck.has_rates == (True,) and "No G can make y track" in words(stuck)


def test_a_monotonic_gain_fails_a_claim_of_other_rates():
    plant = mt.example("three-tanks")
    result = mt.verify(plant, mt.design(plant, rates=[-1, -2]), rates=[-2, -1])
    assert result.monotonic and not result and result.has_rates == (False, False)


@pytest.mark.parametrize("plant", [TANKS, TANKS.sampled(1), mt.example("running"), mt.example("pendulum")])
@pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
def test_a_design_meets_its_own_claim(plant):
    design = mt.design(plant, modes="fewest")
    assert mt.verify(plant, design, rates=design.to_dict()["modes"])


def test_an_error_that_is_zero_at_once_meets_any_one_rate():
    plant = mt.Plant(-1, 1, 1, 1)
    assert mt.verify(plant, -1, rates=[-5]) and mt.verify(plant, -1, rates=[[]])
    assert not mt.verify(plant, -1, rates=[-5, -6])


def test_a_claim_on_an_irrational_gain_is_decided_exactly():
    plant = mt.Plant([[0, 0], [0, 0]], [[1, 0], [0, 1]], [[1, 0]])
    F = [[-1, 0], [0, "-sqrt(2)"]]
    assert mt.verify(plant, F, rates=[-1])
    assert mt.verify(plant, F, rates=["-1 - 10^-900"]).passed is False  # too near for any ball to tell


def test_a_report_admits_it_if_no_values_make_the_loop_stable():
    assert "where the loop is unstable" in words(mt.verify(SERVO, [["k^2 + j^2", "k"]]))


def test_a_claim_in_symbols():
    assert mt.verify(SERVO, K=[["a*b", "-a - b - 1"]], G="a*b", rates="a,b").feedforward == "exact"
    assert mt.verify(SERVO, [["3*a", "a - 2"]], rates=["a", -3])
    open_claim = mt.verify(SERVO, [["-w^2", "1 - 2*w"]], rates="-w,-w")
    assert open_claim.passed is None and open_claim.conditions == (sympy.Symbol("w") > 0,)
    with pytest.raises(mt.InputError, match="the gain has no symbol 'z'"):
        mt.verify(SERVO, [["3*a", "a - 2"]], rates="a,z")


def test_our_own_formula_with_two_modes_passes(run, tmp_path):
    formula = mt.formula(SERVO, modes=2)
    assert mt.verify(SERVO, formula) and mt.verify(SERVO, formula.F) and mt.verify(SERVO, formula.F.tolist())
    assert not mt.verify(SERVO, formula.F * 2)
    (tmp_path / "f.json").write_text(json.dumps(formula.to_dict()))
    assert run("verify", "servo", tmp_path / "f.json")[0] == 0


@pytest.mark.parametrize("F", [[["-k1", "-k2"]], [["k1", "-k2"]], [["-k1 + 30", "k2 + 7"]]])
def test_a_counterexample_is_at_values_that_make_the_loop_stable(F):
    values = mt.verify(SERVO, F).to_dict()["counterexample"]["values"]
    assert mt.verify(SERVO, sympy.Matrix(F).subs(values)).stable


def test_the_exit_code_is_that_of_the_claim(run, tmp_path):
    (gain := tmp_path / "gain.json").write_text(json.dumps({"F": RIGHT, "G": [[2]]}))
    assert [run("verify", "servo", gain, *flags)[0] for flags in (["--rates", "-1,-2"], ["--rates", "-1,-3"], [])] == [
        0,
        1,
        1,
    ]
