"""`where` against known answers, and against the answer at single points of its cells."""

import json
import pickle
import shlex

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from sympy import Interval, Rational, Union, oo, sqrt

import monotrack_exact as mt
from where_support import at_point, disagreements, lags

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")

SHAPES = ["monotonic", "non-overshooting"]
GAIN = {"num": ["k"], "den": [1]}
PI = {"num": ["kp", "ki"], "den": [1, 0]}
THIRD_ORDER = lags([1], [1, 3, 2, 0])
MOVING_ZERO = mt.Plant([[0, 1], [-2, -3]], [0, 1], ["a^2 - 1", 1], parameters={"a": 2})
RESONANT = lags([30, 60], [1, 9, 62, 180, 226, 100])
TEXTBOOK = [
    (lags(["k"], [1, 2, "k"], k=1), None, Interval.open(0, oo), Interval.Lopen(0, 1)),
    (THIRD_ORDER, GAIN, Interval.open(0, 6), Interval.Lopen(0, 2 * sqrt(3) / 9)),
    (lags([1], [1, 1]), {"num": [2, "k"], "den": [1, 0]}, Interval.open(0, oo), Interval.Lopen(0, 2)),
]


def checked(plant, gain, holds, vary, **step):
    result, wrong = disagreements(plant, gain, holds, vary, **step)
    assert wrong == []
    return result


@pytest.mark.parametrize(("plant", "gain", "stable", "shaped"), TEXTBOOK)
def test_the_textbook_loops_come_out_exactly(plant, gain, stable, shaped):
    assert mt.where(plant, gain, holds="stable", vary="k").set == stable
    for shape in SHAPES:
        result = checked(plant, gain, shape, {"k": (-1, 10)})
        assert (result.set, result.undecided) == (shaped, 0)
        assert [(each.exact, each.holds) for each in result.boundaries] == [(0, False), (shaped.sup, True)]


def test_the_report_reads_as_mathematics():
    result = mt.where(THIRD_ORDER, GAIN, holds="monotonic", vary={"k": (0, 10)})
    assert "Proved: the step is monotonic for 0 < k ≤ 2√3/9 ≈ 0.3849." in repr(result)
    assert r"\frac{2\sqrt{3}}{9}" in result._repr_markdown_()


def test_a_design_exists_on_both_sides():
    result = mt.where(MOVING_ZERO, holds="solvable", vary={"a": None})
    assert result.set == Union(Interval.open(-oo, -1), Interval.open(1, oo))
    assert [cell["ranges"]["a"] for cell in result.to_dict()["cells"]] == [["-inf", "-1"], ["-1", "1"], ["1", "inf"]]
    assert mt.where(MOVING_ZERO, holds="solvable", vary={"a": (0, float("inf"))}).set == Interval.open(1, oo)


def test_existence_is_decided_at_an_irrational_value():
    # The zeros are those of s² + (a² − 2) s + 1, which are on the axis at a = √2.
    plant = lags([1, "a^2 - 2", 1], [1, 6, 11, 6], a=2)
    assert mt.where(plant, holds="solvable", vary=["a=0:3"]).set == Interval.Lopen(sqrt(2), 3)
    # Here the feedthrough vanishes at √2, and the one mode then goes to the delay and not to the zero.
    plant = lags([1], [1, 1], D="a^2 - 2", a=2)
    assert sqrt(2) in checked(plant, None, "solvable", {"a": (0, 3)}).set


def test_a_value_at_which_an_entry_is_not_defined_is_left_out():
    plant = mt.Plant([["-(a - 1.2)/(a - 1.2)"]], [1], [1], parameters={"a": 1})
    for holds in ("solvable", "stable", *SHAPES):
        result = mt.where(plant, holds=holds, vary={"a": (0, 2)})
        assert result.set == Interval(0, 2) - {Rational(6, 5)}


def test_a_shape_that_holds_at_one_value_only_is_found():
    plant = lags([1, 2, "k"], [1, 7, 15, 25], k=1)  # its slow poles are those of s² + 2 s + 5
    assert checked(plant, None, "non-overshooting", {"k": (1, 9)}).set == sympy.FiniteSet(5)


@pytest.mark.parametrize(
    ("plant", "gain", "degree"),
    [
        (lags([100], [1, 8, 117, 310, 200, 0]), GAIN, 4),  # two real poles meet, beside a resonance
        (lags([1, 2, 10], [1, "7 + k", "15 + 2*k", "25 + 5*k"], k=0), None, 1),  # a real pole ties with a pair
        (lags([1, "3 - k"], [1, 7, 39, 83, 50], k=0), None, 1),  # a zero passes the slowest pole
        (lags(["2 - k", 1], [1, 7, 39, 83, 50], k=0), None, 1),  # the first Markov parameter changes its sign
    ],
)
def test_an_algebraic_boundary_is_exact_where_no_rule_covers_the_cell(plant, gain, degree):
    low = -5 if plant.parameters and len(plant.states) == 3 else 0
    last = checked(plant, gain, "monotonic", {"k": (low, "2.5")}).boundaries[-1]
    assert last.holds is True and sympy.degree(sympy.minimal_polynomial(last.exact)) == degree


def test_another_boundary_is_enclosed_to_a_ten_thousandth():
    result = checked(RESONANT, {"num": ["k", "1/4"], "den": [1, 0]}, "non-overshooting", {"k": (0, 10)})
    (boundary,) = result.boundaries
    assert boundary.exact is None and 0 < boundary.enclosure[1] - boundary.enclosure[0] <= Rational(10, 10_000)
    assert [cell.holds for cell in result.cells] == [True, None, False]


def test_a_discrete_boundary_at_one_sample_is_exact():
    plant = lags([1, "a"], [1, -1, "0.5", "-0.25"], dt=1, a=1)
    assert checked(plant, None, "monotonic", {"a": (-2, 2)}).set == Interval(Rational(-1, 2), 2)
    expected = Union(Interval.Ropen(-2, -1), Interval(Rational(-2, 3), 2))
    assert checked(plant, None, "non-overshooting", {"a": (-2, 2)}).set == expected
    finite = lags([1, "a", "1 - a"], [1, 0, 0, 0], dt=1, a=0)
    assert checked(finite, None, "monotonic", {"a": (-2, 2)}).set == Interval(0, 1)


def test_a_jump_counts():
    lead = lags(["1 - k"], [1, 1], D="k", k=0)  # (k s + 1)/(s + 1)
    assert checked(lead, None, "monotonic", {"k": (-2, 3)}).set == Interval(0, 1)
    assert checked(lead, None, "non-overshooting", {"k": (-2, 3)}).set == Interval(-2, 1)
    ideal = {"num": ["k", 2], "den": [1]}
    assert checked(lags([1], [1, 1]), ideal, "monotonic", {"k": (-3, 5)}).set == Interval(0, 2)


def test_an_ill_posed_loop_has_no_property():
    result = mt.where(lags([0], [1, 1], D=1), GAIN, holds="stable", vary="k")
    assert result.set == sympy.Reals - {-1}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "step", [{"x0": [0, 3]}, {"x0": [1, -2], "reference": [0]}, {"x0": [1, 1]}, {"reference": [0]}]
)
def test_other_starts_and_references(shape, step):
    assert checked(mt.example("servo"), [["-k", -3]], shape, {"k": (0, 6)}, **step).undecided == 0


def test_several_outputs_and_spare_inputs():
    tanks = mt.example("quadtank_min_phase")
    design = mt.design(tanks, rate="-0.05")
    assert checked(tanks, design, "monotonic", {"gamma1": (0, 1)}).set == Interval(Rational(7, 10), 1)
    spare = mt.Plant([[0, 1], [-2, -3]], [[1, 0], [0, "a"]], [[0, 1]], parameters={"a": 1})
    assert checked(spare, None, "solvable", {"a": (-1, 1)}).set == Interval(-1, 1) - {0}
    assert checked(spare, None, "monotonic", {"a": (-3, 3)}, reference=[1, 2]).undecided == 0


def test_a_sampled_plant_is_sampled_anew_for_each_value():
    result = checked(mt.example("servo"), [[-2, -2]], "monotonic", {"m": ("0.2", 3)}, period="0.1")
    (boundary,) = result.boundaries
    assert boundary.value == pytest.approx(1.15165, abs=1e-4) and result.undecided < 1e-4
    assert "monotonic at the samples" in " ".join(repr(result).split())
    stable = checked(mt.example("servo"), [[-2, -2]], "stable", {"m": ("0.01", 1)}, period="0.1")
    assert [cell.holds for cell in stable.cells] == [False, None, True]


def test_a_boundary_that_rests_on_rounded_digits_is_not_called_exact():
    result = checked(mt.example("servo"), [["-k", 0]], "stable", {"k": (-1, 50)}, period="0.1")
    assert [boundary.exact for boundary in result.boundaries] == [0, None] and result.undecided == 0


def test_entries_that_are_not_rational_are_enclosed():
    plant = lags([1, "log(h)"], [1, 2, "sqrt(h)"], h=1)
    (boundary,) = checked(plant, None, "solvable", {"h": ("0.3", 4)}).boundaries
    assert boundary.exact is None and boundary.enclosure[0] < 1 < boundary.enclosure[1]
    (boundary,) = checked(lags([1], [1, 2, "sqrt(h)"], h=1), None, "monotonic", {"h": ("0.3", 4)}).boundaries
    assert boundary.enclosure[0] < 1 < boundary.enclosure[1]


coefficients = st.lists(st.integers(0, 9), min_size=1, max_size=3)


@given(coefficients, coefficients, st.integers(0, 2), st.booleans(), st.sampled_from(["stable", "solvable", *SHAPES]))
def test_every_verdict_agrees_with_the_points_of_its_cell(poles, numerator, place, discrete, holds):
    roots = [Rational(pole - 2, 8) if discrete else Rational(-1 - pole, 2) for pole in poles]
    denominator = list(map(str, sympy.Poly(sympy.prod(sympy.Symbol("s") - root for root in roots)).all_coeffs()))
    denominator[1 + place % len(poles)] += " + k"
    top = [f"{c} - k" if i == place else c for i, c in enumerate(numerator[: len(poles)])]
    checked(lags(top, denominator, dt=int(discrete), k=0), None, holds, {"k": (-1, 1)})


# Two parameters


def area(cells):
    return sum(sympy.prod(high - low for low, high in cell.ranges.values()) for cell in cells)


def test_the_quadruple_tank():
    ranges = {"gamma1": (0, 1), "gamma2": (0, 1)}
    result = checked(mt.example("quadtank_min_phase"), None, "solvable", ranges, most_cells=5)
    first, second = sympy.symbols("gamma1 gamma2")
    assert (result.conditions, result.exceptions) == ((first + second > 1,), ())
    assert result.curves == (first + second - 1,)
    assert area(result.cells) == 1 and result.undecided < 0.01
    assert "exists where gamma1 + gamma2 > 1" in " ".join(repr(result).split())


def test_stability_over_the_whole_plane():
    result = mt.where(lags([1], [1, 3, 2]), PI, holds="stable", vary=["kp", "ki"])
    kp, ki = sympy.symbols("kp ki")
    assert {sympy.expand(each.gts - each.lts) for each in result.conditions} == {ki, 3 * kp + 6 - ki}
    assert [result.at(kp="100.1", ki=x) for x in ("-0.3", "0.3", "1e6")][:2] == [False, True]


def test_a_region_that_is_no_conjunction_gets_no_conditions():
    result = mt.where(lags([1], [1, "a*b"], a=1, b=1), holds="stable", vary={"a": (-1, 1), "b": (-1, 1)})
    assert result.conditions is None and len(result.curves) == 2 and result.undecided == 0


def test_an_isolated_unstable_point_is_named():
    result = mt.where(lags([1], [1, "a^2 + b^2"], a=1, b=1), holds="stable", vary={"a": (-1, 2), "b": (-1, 2)})
    assert result.exceptions == (sympy.sympify("a**2 + b**2"),) and result.at(a=0, b=0) is None


def test_a_map_of_a_shape_with_its_curve():
    result = checked(mt.example("servo"), [["-kp", "-kd"]], "monotonic", {"kp": (0, 4), "kd": (-2, 3)})
    kp, kd = sympy.symbols("kp kd")
    expected = {kd + 1, sympy.expand((kd + 1) ** 2 - 4 * kp)}
    assert {sympy.expand(each.gts - each.lts) for each in result.conditions} == expected and result.undecided < 0.1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "gain", "ranges", "period"),
    [
        (lags([6], [1, 6, 11, 6]), PI, {"kp": (0, 2), "ki": (0, 1)}, None),
        (mt.example("servo"), [[-2, -2]], {"m": ("0.5", 2), "c": (0, 2)}, "0.1"),
    ],
)
def test_nine_tenths_of_a_map_are_decided(plant, gain, ranges, period):
    assert checked(plant, gain, "non-overshooting", ranges, period=period, most_cells=40).undecided < 0.1


@pytest.mark.slow
def test_past_the_limit_of_work_the_rest_is_undecided(monkeypatch):
    monkeypatch.setattr("monotrack_exact._api.where.MOST_WORK", 6_000_000)
    result = checked(lags([6], [1, 6, 11, 6]), PI, "monotonic", {"kp": (0, 2), "ki": (0, 1)}, most_cells=3)
    assert result.limit_reached and 0.1 < result.undecided < 1 and area(result.cells) == 2
    assert "limit of work" in repr(result)
    monkeypatch.setattr("monotrack_exact._api.where.MOST_WORK", 700_000)
    line = checked(RESONANT, {"num": ["k", "1/4"], "den": [1, 0]}, "monotonic", {"k": (0, 10)})
    assert line.limit_reached and line.undecided > 1e-3


# The result and the command


def test_a_result_is_picklable_and_its_json_keys_are_attributes():
    line = mt.where(lags([1], [1, "a^3 - 2"], a=2), holds="stable", vary="a")
    plane = mt.where(mt.example("servo"), [["-kp", "-kd"]], holds="stable", vary=["kp", "kd"])
    for result in (line, plane):
        copy = pickle.loads(pickle.dumps(result))
        assert copy == result and copy.to_dict() == result.to_dict() and hash(copy) == hash(result)
        assert [key for key in result.to_dict() if not hasattr(result, key)] == []
    (boundary,) = line.to_dict()["boundaries"]
    assert float(sympy.sympify(boundary["exact"])) == pytest.approx(float(boundary["value"]))
    assert boundary["value"].startswith("1.259921049894873")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--holds stable --vary q=0:1", "there is no parameter 'q'; the plant has m and c"),
        ("--holds stable --vary m=2:1", "m: the range from 2 to 1 is empty"),
        ("--holds stable --vary m=1:1", "m: the range holds only the value 1"),
        ("--holds stable --vary m --vary m", "m is given twice"),
        ("--holds stable --vary m=inf:1", "m: "),
        ("GAIN --holds stable --vary m --vary c --vary k", "at most two parameters can be varied, not 3"),
        ("GAIN --holds stable --vary m", "the symbol 'k' has no value; vary it, or give it one, as in --values k=1"),
        ("GAIN --holds stable --vary k=10%", "k: it has no nominal value"),
        ("GAIN --holds solvable --vary m", "leave out the gain"),
        ("--holds monotonic --vary m", "give m two finite ends, as in m=0:10"),
        ("--holds stable --vary m --sample 0.1", "give m two finite ends"),
        ("--holds stable --vary m --x0 1,1", "--x0: it describes a step"),
        ("--holds fast --vary m", "--holds: expected"),
    ],
)
def test_bad_input_gets_one_clear_message(run, tmp_path, arguments, message):
    (tmp_path / "k.json").write_text(json.dumps(GAIN))
    outcome = run("where", "servo", *arguments.replace("GAIN", str(tmp_path / "k.json")).split())
    assert (outcome.code, outcome.out) == (2, "") and message in outcome.err


def test_the_command_prints_the_result_and_draws_it(run, tmp_path):
    gain = tmp_path / "k.json"
    gain.write_text(json.dumps(GAIN))
    for vary, picture in ((["k=0:2"], "line.svg"), (["k", "c=0:inf"], "plane.png")):
        flags = [word for text in vary for word in ("--vary", text)]
        outcome = run("where", "servo", gain, "--holds", "stable", *flags, "--json", "--plot", tmp_path / picture)
        assert json.loads(outcome.out) == mt.where(mt.example("servo"), gain, holds="stable", vary=vary).to_dict()
        assert outcome.code == 0 and (tmp_path / picture).stat().st_size > 1000


def test_a_cancelled_unstable_pole_counts_under_a_compensator():
    plant = {"num": [1, -1], "den": [1, 1, -2]}
    assert mt.response(plant, {"num": [1], "den": [1]}).stable is False
    assert mt.where(plant, GAIN, holds="stable", vary="k").set == sympy.EmptySet


@pytest.mark.parametrize(
    "arguments",
    [
        "analyze quadtank_nonmin_phase",
        "analyze quadtank_min_phase --set gamma2=0.1 --sample 2",
        "design quadtank_nonmin_phase",
        "formula quadtank_min_phase",
    ],
)
def test_answers_at_the_nominal_values_point_to_a_command_that_works(run, arguments):
    (line,) = [line for line in run(*arguments.split()).out.splitlines() if line.startswith("    monotrack where")]
    outcome = run(*shlex.split(line)[1:])
    assert outcome.code == 0 and "Proved: " in outcome.out


def test_the_library_points_to_a_call_that_works():
    plant = MOVING_ZERO.with_parameters(a=0)
    with pytest.raises(mt.Unsolvable) as refusal:
        mt.design(plant)
    for text in (repr(mt.analyze(plant)), str(refusal.value), repr(mt.formula(MOVING_ZERO))):
        assert '    mt.where(plant, holds="solvable", vary="a")' in text
    assert mt.where(plant, holds="solvable", vary="a").at(a=-2) is True
    assert "mt.where" not in repr(mt.analyze(THIRD_ORDER))


def test_the_helper_of_these_tests_tells_right_from_wrong():
    assert [at_point(THIRD_ORDER, GAIN, "monotonic", {"k": k}) for k in ("0.3849", "0.385")] == [True, False]
