import re
import shlex
from fractions import Fraction

import pytest

import monotrack_exact as mt
from monotrack_exact._api.sheet import _shuffled_kinds
from monotrack_exact._present.notation.names import spellings
from monotrack_exact._synthesis.paper.exercises import Wishes
from support import meets_identity, rational_matrix


@pytest.mark.parametrize(
    "flags",
    [
        "--count 4 --mixed",
        "--count 4 --mixed --discrete --states 3 --outputs 1",
        "--count 2 --unsolvable --states 6 --outputs 3 --seed 5",
    ],
)
def test_each_solution_answers_its_questions(run, flags):
    for problem in run("exercise", *flags.split(), "--solutions", "--json").json["problems"]:
        plant, asked = mt.Plant(*(problem["plant"][x] for x in "ABCD"), dt="--discrete" in flags), problem["questions"]
        offered = re.findall(r"(-?[\d/]+), (-?[\d/]+) for y", asked[3])
        counts = mt.analyze(plant).fewest_modes
        rates = [list(own[:count]) for own, count in zip(offered, counts, strict=True)]
        free = mt.analyze(plant).dimensions["R*"]
        poles = re.findall(r"-?\d[\d/]*", asked[3].partition("remain free")[2])[:free]
        assert rates == problem["rates"]
        F = rational_matrix(problem["design"]["F"])
        assert problem["solvable"] == mt.analyze(plant).solvable == all(len(own) == 1 for own in rates)
        assert len(rates) == len(plant.outputs) and meets_identity(plant, F, rates)
        assert mt.design(plant, rates, hidden_poles=poles or None).F == F
        assert not {Fraction(rate) for own in rates for rate in own} & set(map(int, mt.analyze(plant).zeros))


def test_a_mixed_sheet_has_each_kind_and_says_how_to_get_each_plant(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags, kinds = ["exercise", "--count", 4, "--mixed", "--seed", 3, "--solutions"], set()
    commands = re.findall(r"monotrack (exercise .*? plant\.json)", " ".join(run(*flags).out.split()))
    for command, problem in zip(commands, run(*flags, "--json").json["problems"], strict=True):
        assert run(*shlex.split(command), "--json").json == problem["plant"]
        analysis = mt.analyze(mt.load("plant.json"))
        kinds.add((analysis.solvable, analysis.unstable_zeros))
    assert len(kinds) == 4


def test_sheets_of_neighbouring_seeds_share_no_problem(run):
    sheets = [run("exercise", "--count", 3, "--seed", seed, "--json").json["problems"] for seed in (1, 2)]
    assert sheets[0][0]["plant"] == mt.exercise(1).to_dict()
    assert len({str(problem["plant"]["A"]) for problems in sheets for problem in problems}) == 6
    assert all(problem.keys() == {"plant", "questions"} for problem in sheets[0])


@pytest.mark.parametrize("suffix", [".tex", ".html", ".md", ".ipynb"])
def test_solutions_are_added_to_the_same_questions(run, tmp_path, suffix):
    paths = tmp_path / f"sheet{suffix}", tmp_path / f"answers{suffix}"
    assert run("exercise", "--count", 2, "-o", paths[0]).out == f"Wrote {paths[0]}\n"
    assert run("exercise", "--count", 2, "--solutions", "-o", paths[1]).code == 0
    sheet, answers = (path.read_text(encoding="utf-8") for path in paths)
    assert re.findall(r"(?:Problem|Solution) \d", sheet) == ["Problem 1", "Problem 2"]
    assert re.findall(r"Solution \d", answers) == ["Solution 1", "Solution 2"]
    assert sheet[sheet.index("Problem 1") : sheet.rindex("Is it monotonic?")] in answers
    assert "--seed" not in sheet and "<script" not in answers


def test_one_problem_saved_as_json_is_a_plant_file(run, tmp_path):
    assert run("exercise", "--count", 1, "--seed", 4, "-o", tmp_path / "plant.json").code == 0
    assert mt.load(tmp_path / "plant.json") == mt.exercise(4)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--count 0", "--count: expected a whole number from 1 to 50"),
        ("--count 51", "--count: expected a whole number from 1 to 50"),
        ("--count 2 --seed -1", "--seed: expected a whole number"),
        ("--count 2 --mixed --unsolvable", "--mixed chooses"),
        ("--count 20 --states 1 --discrete", "different plants of this kind"),
        ("--mixed", "--mixed chooses"),
        ("--count 2 --mixed --states 2 --outputs 2", "needs at least 3 states"),
    ],
)
def test_bad_requests_write_nothing(run, tmp_path, flags, message):
    outcome = run("exercise", *flags.split(), "-o", tmp_path / "sheet.tex")
    assert outcome.code == 2 and message in outcome.err
    assert not list(tmp_path.iterdir())


def test_the_questions_give_no_answer_away():
    problems = mt.sheet(8, mixed=True, states=3).problems
    wordings = {re.sub(r"-?\d+", "N", " ".join(problem.questions)) for problem in problems}
    assert len(wordings) == 1 and {problem.solvable for problem in problems} == {True, False}


def test_the_answers_of_a_mixed_sheet_follow_no_pattern():
    wishes = Wishes(4, 2, False, False, False)
    answers = {tuple(kind.unsolvable for kind in _shuffled_kinds(wishes, 4, seed)) for seed in range(40)}
    assert len(answers) == 4 and not answers & {(True, False, True, False), (False, True, False, True)}


def test_a_sheet_from_python_is_that_of_the_command(run):
    data = run("exercise", "--count", 2, "--unsolvable", "--solutions", "--json").json
    sheet = mt.sheet(2, unsolvable=True, solutions=True)
    assert sheet.to_dict() == data
    assert [[list(map(str, own)) for own in problem.rates] for problem in sheet.problems] == [
        problem["rates"] for problem in data["problems"]
    ]


@pytest.mark.parametrize(("name", "latex"), [("Z_alpha", r"Z_{\alpha}"), ("C_m_delta1", r"C_{m,\delta 1}")])
def test_a_greek_subscript_is_a_letter(name, latex):
    assert spellings([name]) == {name: latex}
