"""The standalone checker as a judge: it accepts what the package saves, and refuses what is false."""

import ast
import json
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest
from flint import fmpq, fmpq_poly
from hypothesis import given, settings
from hypothesis import strategies as st

import monotrack_exact as mt
from monotrack_exact import check
from monotrack_exact._algebra.functions.expression import FUNCTIONS
from monotrack_exact._algebra.numbers.stability_region import Region
from monotrack_exact._geometry.spectrum import Spectrum
from strategies import arbitrary_plants, planted_plants
from support import EXPECTED, published

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
STORED = Path(__file__).parents[1] / "stored"
SAMPLES = sorted([*STORED.glob("*-v1.json"), *STORED.glob("verdicts/*-v1.json")])


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("check") / "saved.json"


def judged(file, data=None):
    if data is not None:
        file.write_text(json.dumps(data))
    code, lines = check.recheck(str(file))
    return code, "\n".join(lines)


def sample(name):
    return json.loads((STORED / f"{name}-v1.json").read_text())


def change_a_number(draw, data):
    """Move one of the numbers in some JSON data, a little or a lot."""

    def places(node):
        for key, value in node.items() if isinstance(node, dict) else enumerate(node):
            if isinstance(value, dict | list):
                yield from places(value)
            elif isinstance(value, str) and value[-1:].isdigit() and value[0] in "-0123456789":
                yield node, key

    node, key = draw(st.sampled_from(list(places(data))))
    node[key] = str(Fraction(node[key]) + Fraction(draw(st.sampled_from(["1", "-1", "1/3", "-1e-6"]))))


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_stored_files_pass_and_open_as_plants(path):
    assert judged(path)[0] == 0
    assert mt.load(path).to_dict() == json.loads(path.read_text())["plant"]


@pytest.mark.parametrize("name", [name for name, facts in EXPECTED.items() if facts["states"] <= 30])
def test_published_plants(name, file):
    analysis = mt.analyze(plant := mt.load(published(name)))
    analysis.save(file)
    assert judged(file)[0] == 0
    if analysis.fewest_modes:
        mt.design(plant, modes="fewest").save(file)
        assert judged(file)[0] == 0


@settings(max_examples=2 * settings().max_examples)
@given(planted_plants(most_modes=2, irrational=True), st.sampled_from([1, 3, 17, 60]), st.data())
def test_a_design_passes_and_a_changed_one_only_if_it_is_still_true(file, planted, digits, data):
    mt.design(planted.plant, modes="fewest", reference=[1] * len(planted.needs)).save(file, digits)
    assert judged(file)[0] == 0
    saved = json.loads(file.read_text())
    keys = ["plant", "exact", "F", "G", "x_ss"] + ["modes"] * any(saved["modes"])
    change_a_number(data.draw, saved[data.draw(st.sampled_from([key for key in keys if key in saved]))])
    if (code := judged(file, saved)[0]) == 0:
        try:
            mt.load_design(file)
        except mt.InputError as error:
            assert "poles" in str(error)  # which the checker lists as not checked
    else:
        with pytest.raises(mt.InputError):
            mt.load_design(file)
        assert code == 1 or "block of L is empty" in judged(file)[1]


@settings(max_examples=3 * settings().max_examples)
@given(arbitrary_plants() | planted_plants(2, irrational=True).map(lambda planted: planted.plant), st.data())
def test_a_verdict_passes_and_a_changed_one_only_if_it_is_still_true(file, plant, data):
    mt.analyze(plant).save(file)
    assert judged(file)[0] == 0
    saved = json.loads(file.read_text())
    change_a_number(data.draw, saved["plant"])
    if judged(file, saved)[0] == 0:
        truth = mt.analyze(mt.load(file)).to_dict()
        assert all(truth[key] == saved[key] for key in ("solvable", "dimensions", "stabilizable", "zero_polynomial"))


@given(st.data())
def test_a_changed_witness_is_refused(file, data):
    mt.analyze(mt.example("quadtank_min_phase")).save(file)
    saved = json.loads(file.read_text())
    change_a_number(data.draw, saved["witness"])
    assert judged(file, saved)[0] == 1


@pytest.mark.parametrize(
    ("plant", "reason"),
    [
        (mt.Plant([[0, 1], [0, 0]], [0, 1], [1, 0]), "['y1'] need 2 modes"),
        (mt.Plant([[-1]], [[1]], [[1], [2]]), "steer only 1 of the 2"),
        (mt.Plant([[0, 0], [0, -1]], [0, 1], [0, 1]), "no input reaches"),
        (mt.Plant([[0]], [[1]], [[-1]], 1, dt=True), "zero at DC"),
        (mt.Plant([[-1]], [[1]], [[-1]], 1), "zero at DC"),
    ],
)
def test_each_kind_of_no(file, plant, reason):
    mt.analyze(plant).save(file)
    code, text = judged(file)
    assert code == 0 and reason in text


@pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
def test_only_an_output_with_one_mode_is_called_monotonic(file):
    plant = mt.Plant([[0, 0, 0], [0, 0, 1], [0, 0, 0]], [[1, 0], [0, 0], [0, 1]], [[1, 0, 0], [0, 1, 0]])
    mt.design(plant, rates=[[-1], [-2, -3]]).save(file)
    first, second = (line for line in judged(file)[1].splitlines() if "The error of" in line)
    assert "one mode -1, so it is monotonic" in first
    assert "-2" in second and "-3" in second and "so it is monotonic" not in second


FACTORS = [[0, 1], [1, 1], [-1, 1], [2, 1], [-1, 2], [1, 0, 1], [-2, 0, 1], [1, 1, 1], [1, -3, 1], [1, 0, 0, 0, 1]]


@settings(max_examples=10 * settings().max_examples)
@given(st.lists(st.sampled_from(FACTORS), max_size=5), st.lists(st.integers(-3, 3), max_size=5), st.booleans())
def test_roots_are_counted_on_the_boundary_and_with_repeats(factors, coefficients, discrete):
    f = fmpq_poly([*coefficients, 1])
    for factor in factors:
        f *= fmpq_poly(factor)
    expected = Spectrum(f, Region.DISC if discrete else Region.HALF_PLANE).unstable_count
    assert check.count_unstable_roots([Fraction(str(c)) for c in reversed(f.coeffs())], discrete) == expected


OTHERS = ["sqrt(9*k/7)/3", "cos(k - k)/3", "k^pi", "(-pi*k)^-3", "-k^2", "2^-k^2", "exp(-300*k)", "sin(pi*k*7/4)"]
OTHERS += ["log10(10*k/k)/3", "log10(k/k/10)/3", "tanh(99*k)/3", "0*pi + k", "(k*pi)^0/3", "sqrt(k - k)"]
OTHERS += ["asin(k/k)", "acos(-k/k)", "atan(-1e9*k)", "log(1e-30*k)", "abs(k - pi)", "(2*k/7)^(2/3)", "tan(1000*k)"]


@pytest.mark.parametrize("formula", [f"{name}(k)" for name in FUNCTIONS] + OTHERS)
def test_formulas_are_rounded_as_the_package_rounds_them(file, formula):
    plant = mt.Plant([[formula]], [["λ"]], [[1]], parameters={"k": fmpq(4, 7), "λ": "sqrt(k)"})
    read = check.read_plant(json.loads(json.dumps(plant.to_dict()), object_pairs_hook=check.Record), [].append)
    assert [str(matrix.rows[0][0]) for matrix in (read.A, read.B)] == [str(plant.A[0]), str(plant.B[0])]


@pytest.mark.parametrize("change", [{"g": "2.0000000000000001"}, {"w": "sqrt(g + 1e-18)"}, {"w": "cos(g)"}])
def test_a_changed_formula_is_refused(file, change):
    data = sample("optimised")
    assert "sqrt(g) is rounded to 14142135623730950488e-19" in judged(file, data)[1]
    data["plant"]["parameters"] |= change
    code, text = judged(file, data)
    assert code == 1 and "True" not in text


ANGLES = ["cos(a)", "sin(a/3)/3", "tan(a/2)/3", "cos(-4*a/3)/7", "sin(2*a)", "sin(asin(1/2))/3", "sin(a/2)"]
ANGLES += ["sin(a/3 + 1e-60)/3", "cos(a + 1e-200)", "cos(1e-30*a)/3", "tan(atan(1/2))/3"]


@pytest.mark.parametrize("formula", ANGLES)
def test_special_angles_are_read_as_the_package_reads_them(file, formula):
    plant = mt.Plant([[formula]], [["1 + 1e9*cos(a)"]], [[1]], parameters={"a": "pi/2"})
    mt.design(plant).save(file)
    saved = json.loads(file.read_text())
    assert saved["plant"]["angles"] == "exact" and judged(file)[0] == 0
    del saved["plant"]["angles"]
    assert judged(file, saved)[0] == 1


@pytest.mark.parametrize("file", sorted(STORED.glob("controllers/*.json")), ids=lambda path: path.stem)
def test_a_file_of_another_format_is_named(file):
    code, text = judged(file)
    assert (
        code == 2 and text.strip() == f"cannot read {file}: only designs and verdicts are checked, not a 'controller'"
    )


def test_the_order_of_the_keys_does_not_matter(file):
    mt.design(mt.Plant([["a"]], [[1]], [[1]], parameters={"pi": 3, "a": "sqrt(pi)"})).save(file)
    file.write_text(json.dumps(json.loads(file.read_text()), sort_keys=True))
    assert judged(file)[0] == 0


@pytest.mark.parametrize(
    ("zeros", "dt"),
    [([4, 0, -4, 0, 1], 0), ([-2, 0, 0, 0, 1], 0), ([1, -1, -1, -1, 1], True), (["1e-70", 1, 0, 1], 0)],
    ids=["repeated", "on the axis", "on the circle", "near the axis"],
)
def test_awkward_irrational_zeros(file, zeros, dt):
    n = len(zeros)
    plant = mt.Plant([[int(j == i + 1) for j in range(n)] for i in range(n)], [0] * (n - 1) + [1], zeros, dt=dt)
    design = mt.design(plant, modes="fewest")
    design.save(file)
    assert not design.rational and judged(file)[0] == 0


@settings(max_examples=10 * settings().max_examples)
@given(st.lists(st.integers(-3000, 3000), min_size=4, max_size=4), st.integers(0, 50), st.randoms())
def test_discs_enclose_the_exact_result(centres, radius, random):
    discs = [check.Disc(*centres[k : k + 2], 5 * radius, 8) for k in (0, 2)]
    edges = [random.choice([(3, 4), (-4, 3), (-5, 0), (0, -5), (5, 0), (-3, -4)]) for _ in discs]
    (a, b), (c, d) = ((z.x + x * radius, z.y + y * radius) for z, (x, y) in zip(discs, edges, strict=True))
    results = [(discs[0] * discs[1], Fraction(1, 256), a * c - b * d, a * d + b * c)]
    if discs[1].excludes_zero():
        results.append((discs[0] / discs[1], Fraction(256, c * c + d * d), a * c + b * d, b * c - a * d))
    for z, scale, x, y in results:
        assert (x * scale - z.x) ** 2 + (y * scale - z.y) ** 2 <= z.radius**2


def test_what_was_not_checked_is_listed(file):
    code, text = judged(file, sample("optimised") | {"tuned": {"disk_margin": "2"}, "\x1b[2J": 1})
    assert code == 0 and "\x1b" not in text
    assert {"poles", "minimized", "start", "rounding", "tuned"} <= set(text.split("Not checked: ")[1].split(", "))


def test_numbers_past_the_limit_of_python(file):
    limit = sys.get_int_max_str_digits()
    mt.design(mt.Plant([["1e5000"]], [["3e-5000"]], [[1]])).save(file)
    assert judged(file)[0] == 0 and sys.get_int_max_str_digits() == limit


@pytest.mark.parametrize(
    "content", [b"", b"{", b"[]", b"\xff\xfe\x00", b"[" * 10**5, b'{"plant": 1, "plant": 2}'], ids=len
)
def test_a_file_that_is_no_json_object_is_unreadable(file, content):
    file.write_bytes(content)
    assert judged(file)[0] == 2


HUGE = ["1e999999999", "9^9^9^9", "exp(1e9)", "(k^9999)^9999", "(" * 999 + "1" + ")" * 999, "-" * 10**5 + "1"]


@pytest.mark.parametrize(
    "entry", [*HUGE, "1/0", "sqrt(-k)", "open('x')", "k k", "q", "", None, [1], True], ids=lambda x: f"{x!s:.12}"
)
def test_an_entry_that_is_no_number_is_unreadable(file, entry):
    data = sample("optimised")
    data["plant"]["A"][0][0] = entry
    assert judged(file, data)[0] == 2


@pytest.mark.parametrize(
    "change", [{"E": [[2]]}, {"time": "continuous"}, {"parameters": {"1": "2"}}, {"parameters": {"g": "pi", "pi": "g"}}]
)
def test_a_plant_that_could_be_read_otherwise_is_unreadable(file, change):
    data = sample("optimised")
    data["plant"] |= change
    assert judged(file, data)[0] == 2


@settings(max_examples=5 * settings().max_examples)
@given(st.sampled_from(SAMPLES), st.sampled_from([None, True, "x", "0", 1.5, [], [[]], {}, [{}], ...]), st.randoms())
def test_damage_anywhere_ends_in_a_message(file, path, junk, random):
    node = data = json.loads(path.read_text())
    while True:
        key = random.choice(list(node) if isinstance(node, dict) else range(len(node)))
        if not isinstance(node[key], dict | list) or not node[key] or random.random() < 0.25:
            break
        node = node[key]
    node.pop(key) if junk is ... else node.__setitem__(key, junk)
    code, text = judged(file, data)
    assert text.splitlines()[-1].startswith(["Not checked", "Refused", "cannot read"][code])


def test_it_runs_alone_in_place_and_copied(tmp_path):
    (tmp_path / "false.json").write_text(json.dumps(sample("irrational") | {"modes": [["-1", "-2", "-4"]]}))
    for program in ([check.__file__], ["-I", "-S", shutil.copy(check.__file__, tmp_path)]):
        for code, path in enumerate([STORED / "optimised-v1.json", "false.json", "absent.json"]):
            done = subprocess.run([sys.executable, *program, path], cwd=tmp_path, capture_output=True, check=False)
            assert done.returncode == code and b"Traceback" not in done.stderr
            assert all(len(line) <= 80 for line in done.stdout.splitlines())


def test_it_has_no_floats():
    source = Path(check.__file__).read_text()
    nodes = list(ast.walk(ast.parse(source)))
    assert not any(isinstance(node, ast.Constant) and isinstance(node.value, float | complex) for node in nodes)
    assert not any(isinstance(node, ast.Name) and node.id in ("float", "complex", "eval") for node in nodes)


def test_the_commands(run, tmp_path):
    path = tmp_path / "verdict.json"
    assert run("analyze", "running", "-o", path).code == 0
    assert run("analyze", path, "--json").json.items() <= json.loads(path.read_text()).items()
    assert max(map(len, run("check", path).out.splitlines())) <= 80
    assert run("check", path, "--json").json["accepted"] is True
    assert run("analyze", "running", "-o", tmp_path / "verdict.mat").code == 2
    assert run("check", tmp_path).code == 2
    with pytest.raises(mt.InputError, match="not a saved design"):
        mt.load_design(path)
    path.write_text(path.read_text().replace('"stabilizable": true', '"stabilizable": false'))
    assert run("check", path).code == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data["hidden_region"].update(damping="-0.9"), "damping of the hidden_region is negative"),
        (lambda data: data["plant"].update(cancelled=[]), "cancelled is no polynomial"),
    ],
)
def test_a_region_or_a_polynomial_without_meaning_is_unreadable(tmp_path, change, message):
    path = tmp_path / "verdict.json"
    mt.analyze(mt.example("three-tanks"), hidden_decay=-5).save(path)
    code, lines = check.recheck(str(path))
    assert code == 0 and "leaves out designs in which a rate equals a zero" in "".join(lines)
    data = json.loads(path.read_text())
    change(data)
    path.write_text(json.dumps(data))
    code, (line,) = check.recheck(str(path))
    assert code == 2 and message in line
