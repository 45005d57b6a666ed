"""Stability over boxes of parameters: planted slivers and near misses, by both ways of proof."""

import json
from itertools import product

import numpy as np
import pytest
import sympy as sp
from flint import arb, ctx, fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

import monotrack_exact as mt
from monotrack_exact._algebra.boxes.pieces import Work
from monotrack_exact._algebra.boxes.taylor import TaylorModels
from monotrack_exact._algebra.functions.expression import FUNCTIONS
from monotrack_exact._algebra.linear.rational import QQ
from monotrack_exact._formats.values.arithmetic import parse_entry
from monotrack_exact._verification.margins import tolerances
from monotrack_exact._verification.margins.uncertain_loop import UncertainLoop
from support import controller_of, is_stable

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
NEAR = "(k - 1.2345678)^2"
MASSES = mt.Plant(
    [
        [0, 1, 0, 0],
        ["-(k1+k2)/m1", "-(c1+c2)/m1", "k2/m1", "c2/m1"],
        [0, 0, 0, 1],
        ["k2/m2", "c2/m2", "-k2/m2", "-c2/m2"],
    ],
    [0, "1/m1", 0, 0],
    [[1, 0, 0, 0]],
    parameters={"k1": 2, "k2": 3, "m1": 1, "m2": 2, "c1": "0.3", "c2": "0.5"},
)


def free(A, dt=0):
    return mt.Plant(A, [1] * len(A), [[1] * len(A)], dt=dt, parameters={"k": 1, "m": 1})


def varied(plant, **ranges):
    return mt.margins(plant, [[0] * len(plant.states)], vary=ranges or {"k": (1, 2)}).varied


@pytest.fixture
def without_search(monkeypatch):
    """The search in floating point misses everything, so that the proofs alone must find it."""
    monkeypatch.setattr(tolerances, "highest_found", lambda box, measure: (0.0, tuple(low for low, _ in box)))


BARRIERS = {
    "through zero": lambda x: free([[f"-({x})"]]),
    "a pair": lambda x: free([[0, 1], [-1, f"-({x})"]]),
    "a pair, with positive coefficients": lambda x: free([[0, 1, 0], [0, 0, 1], [-1, -1, f"-1 - ({x})"]]),
    "a pair of five": lambda x: free([*np.eye(5, dtype=int)[1:].tolist(), [f"-1 + ({x})/9", -3, -4, -4, -3]]),
    "through 1": lambda x: free([[f"1 - ({x})"]], True),
    "through -1": lambda x: free([[f"({x}) - 1"]], True),
    "a discrete pair": lambda x: free([[0, 1], [f"({x}) - 1", "1/10"]], True),
}


@pytest.mark.usefixtures("without_search")
@pytest.mark.parametrize("kind", BARRIERS)
@pytest.mark.parametrize("factor", ["1", "pi/3"])
def test_a_sliver_is_found_and_a_near_miss_is_proved(kind, factor):
    plant = BARRIERS[kind](f"{factor} * ({NEAR} - 2.5e-13)")
    found = varied(plant)
    assert found.stable is False
    assert not is_stable(plant.with_parameters(**found.counterexample).A, bool(plant.dt))
    assert varied(BARRIERS[kind](f"{factor} * ({NEAR} + 2.5e-13)")).stable is True


@pytest.mark.usefixtures("without_search")
def test_a_sliver_of_a_sampled_plant():
    found = varied(free([[f"2.5e-13 - {NEAR}"]]).sampled("1/10"))
    assert abs(found.counterexample["k"] - sp.Rational("1.2345678")) <= 5e-7
    assert varied(free([[f"-2.5e-13 - {NEAR}"]]).sampled("1/10")).stable is True


@pytest.mark.usefixtures("without_search")
def test_single_unstable_points():
    assert varied(free([[f"-{NEAR}"]])).counterexample == {"k": sp.Rational("1.2345678")}
    found = varied(free([["-(k - 4/3)^2 - (m - 1.21)^2"]]), k=(1, 2), m=(1, 2))
    assert found.counterexample == {"k": sp.Rational(4, 3), "m": sp.Rational("1.21")}
    assert varied(free([["-(k^2 - 2)^2"]]))[:2] == (False, None)


@pytest.mark.usefixtures("without_search")
@pytest.mark.parametrize("entry", ["-1/(k - 1.234)^2", "-1/(k^2 - 2)^2", "-1/(2 - k)", "-1 - sqrt(1.5 - k)"])
def test_a_plant_that_is_not_defined_throughout(entry):
    with pytest.raises(mt.InputError, match=r"vary: .*(not defined at|vanishes near) k = "):
        varied(free([[entry]]))


@settings(max_examples=8)
@given(st.lists(st.integers(-2, 2), min_size=8, max_size=8), st.booleans(), st.booleans())
def test_verdicts_and_errors_hold_on_a_grid(c, discrete, irrational):
    k = "sqrt(k)" if irrational else "k"
    A = [[f"-3 + {c[0]}*{k}", f"{c[1]} + {c[2]}*m"], [f"{c[3]}*{k}/m", f"-3 + {c[4]}*m*{k}/2"]]
    A = [[f"({x})/5" for x in row] for row in A] if discrete else A
    plant = mt.Plant(A, [1, f"{c[5]}/m"], [[1, "m"]], dt=discrete, parameters={"k": 1, "m": 1})
    F = sp.Matrix([c[6:]]) / 10
    found = mt.margins(plant, F, vary={"k": ("1/4", "9/4"), "m": "20%"}).varied
    if not found.stable:
        there = plant.with_parameters(**found.counterexample)
        assert not is_stable(there.A + there.B * F, discrete)
        return
    G = mt.response(plant, F, None, [1]).at(0).input[0]
    for values in product(("1/4", 1, "9/4"), ("0.8", "1.1", "1.2")):
        there = plant.with_parameters(k=values[0], m=values[1])
        loop, (low, high) = there.A + there.B * F, found.steady_state_error[0]
        assert is_stable(loop, discrete)
        assert low - 1e-12 <= (there.C * (sp.eye(2) * int(discrete) - loop).solve(there.B))[0] * G - 1 <= high + 1e-12


def test_the_error_is_enclosed_tightly_where_its_extreme_is_inside():
    plant = mt.Plant([["-1 - (k - 1)^2"]], [1], [[1]], parameters={"k": "1/2"})
    ((low, high),) = varied(plant, k=(0, 3)).steady_state_error
    assert -0.751 < low <= -0.75
    assert 0.25 <= high < 0.251


@pytest.mark.parametrize("period", [None, "1/10"])
def test_six_parameters(period):
    plant = MASSES.sampled(period) if period else MASSES
    design = mt.design(plant, modes="fewest", rate="0.8" if period else -2)
    data = mt.margins(plant, design, vary=dict.fromkeys(MASSES.parameters, "1%")).to_dict()["varied"]
    assert data["stable"] is True
    worst = data["overshoot_found"]
    there = MASSES.with_parameters(**worst["at"])
    response = mt.response(there.sampled(period) if period else there, design, None, [1])
    proved = response.between_samples[0][0] if period else response.step_info()[0]["Overshoot"]
    assert (float(worst["percent"]), worst["proved"]) == (pytest.approx(proved, rel=0.01, abs=0.01), False)


def test_a_controller_with_states_reads_the_varied_output():
    """Integral action on y = c x + d u: no error is left, and the loop is unstable once c + d < 0."""
    model = mt.Plant([[-1]], [1], [["c"]], [["d"]], parameters={"c": 1, "d": 0})._model
    law = controller_of(F=[[0, -1], [0, 0]], G=[[0], [-1]], H=[[0], [1]], order=1)
    family = UncertainLoop(model, ("c", "d"), law, QQ.identity(1))
    found = tolerances.tolerance(family, ((fmpq(1, 2), fmpq(2)), (fmpq(0), fmpq(1))))
    assert (found.stable, found.errors) == (True, ((0, 0),))
    assert sum(tolerances.tolerance(family, ((fmpq(1, 2), fmpq(2)), (fmpq(-3, 4), fmpq(1)))).point) <= 0


@pytest.mark.parametrize(
    "text", [*(f"{name}(k*m/4)" for name in FUNCTIONS), "k^m", "k^(-3/2) / (m + pi)", "abs(k - m)"]
)
def test_taylor_models_enclose(text):
    models, entry, box = TaylorModels(2, Work(10**9)), parse_entry(text), [(fmpq(1), fmpq(3, 2)), (fmpq(1), fmpq(2))]
    with ctx.workprec(128):
        model = models.evaluated(entry, {name: models.variable(i, *box[i]) for i, name in enumerate("km")})
        assert model.range.rad() < 10
        for place in product((-1, fmpq(1, 3), 1), repeat=2):
            point = [(a + b + t * (b - a)) / 2 for (a, b), t in zip(box, place, strict=True)]
            ball = sum(c * np.prod([place[i] for i in models.monomials[k]] + [1]) for k, c in model.terms.items())
            assert ball.overlaps(arb(entry.rational_value(dict(zip("km", point, strict=True)))[0], 1e-18))


def test_past_the_limit_the_answer_is_undecided(run, tmp_path, monkeypatch):
    monkeypatch.setattr(tolerances, "MAX_WORK", 10**5)
    (path := tmp_path / "plant.json").write_text(
        json.dumps(free([["-1e-13 - (k*m - 1.2345)^2"]]).to_dict() | {"F": [[0]]})
    )
    outcome = run("margins", path, path, "--vary", "k=1:2", "--vary", "m=1:2", "--json")
    assert (outcome.code, outcome.json["varied"]["stable"], outcome.json["varied"]["counterexample"]) == (3, None, None)
    assert "Undecided" in run("margins", path, path, "--vary", "k=1:2", "--vary", "m=1:2").out


def test_derived_parameters_follow_and_idle_ones_are_noticed():
    plant = mt.Plant([["-a"]], [1], [[1]], parameters={"k": 2, "a": "k - 1", "idle": 1})
    assert varied(plant, k="-49%:100%").stable is True
    assert varied(plant, k="50%").counterexample == {"k": 1}
    with pytest.warns(mt.Notice, match="depends on idle"):
        assert varied(plant, a="50%", idle="1:1").stable is True


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"q": "1%"}, "no parameter 'q'; it has k and z"),
        ({"k": (2, 1)}, "k: the range from 2 to 1 is empty"),
        ({"k": "-5%"}, "is empty"),
        ({"z": "5%"}, "nominal value is 0"),
        ({"k": 0.1}, "expected a percentage"),
        ({"k": "1:2:3"}, "expected a percentage"),
        (["k"], "names with ranges"),
        (["k=1%", "k=2%"], "given twice"),
    ],
)
def test_bad_ranges(vary, message):
    with pytest.raises(mt.InputError, match=message):
        mt.margins(mt.Plant([["z - k"]], [1], [[1]], parameters={"k": 1, "z": 0}), [[0]], vary=vary)


@pytest.mark.usefixtures("without_search")
@pytest.mark.parametrize("discrete", [False, True])
def test_a_large_loop_is_proved_without_routh(discrete, monkeypatch):
    monkeypatch.setattr(tolerances, "MAX_WORK", 3 * 10**6)

    def chain(first):
        A = [["1/10" if abs(i - j) == 1 else "-1/2" if i == j else 0 for j in range(11)] for i in range(11)]
        return free([[first, *[0] * 10], *A[1:]], discrete)

    assert varied(chain("-sqrt(k)/2")).stable is True
    assert varied(chain(f"{int(discrete)} + pi*(1e-4 - {NEAR})/4")).stable is not True


def angled(entry, **parameters):
    return mt.Plant([[entry]], [[1]], [[1]], parameters={"k": 1, "deg": 90, "theta": "deg*pi/180", **parameters})


def test_an_exact_angle_holds_while_another_parameter_varies():
    # The cosine of the rounded π/2 is not 0, so one of these two signs would pass for stable.
    for sign in "+-":
        assert varied(angled(f"{sign}k*cos(theta)")).stable is False
    assert varied(angled("-k*sin(theta) + 10^30*k*cos(theta)")).stable is True


def test_an_exact_angle_holds_at_a_point_of_its_own_range():
    found = varied(angled("-cos(theta)"), deg=(60, 90))
    assert (found.stable, found.counterexample) == (False, {"deg": 90})


def test_ranges_and_points_are_written_in_one_style():
    report = " ".join(str(mt.margins(free([["k - m"]]), [[0]], vary={"k": "20%", "m": (0.5, 1.25)})).split())
    assert "unstable at k = 1.2, m = 0.5. The ranges were k from 0.8 to 1.2 and m from 0.5 to 1.25." in report


def test_the_steady_state_error_is_tight_however_wide_its_first_bounds_are():
    """The error is 8 a / (b (b + 2)) − 1 with or without sampling, and is monotonic in a and in b."""
    plant = mt.Plant([["-a"]], [["a/b"]], [["a/b"]], parameters={"a": 1, "b": 2}).sampled("0.3")
    (ends,) = mt.margins(plant, [[-2]], vary={"a": "40%", "b": "40%"}).varied.steady_state_error
    low, high = (8 * a / (b * (b + 2)) - 1 for a, b in ((0.6, 2.8), (1.4, 1.2)))
    assert low - 0.005 < ends[0] <= low and high <= ends[1] < high + 0.005
