"""Plants and gains in JSON, TOML and CSV, clean and as people save them."""

import json
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

import monotrack_exact as mt
from monotrack_exact._formats.gain_files import read_gain_file
from monotrack_exact._formats.storage.files import write_atomically

MATRICES = {"A": [[0, 1.25], [-1500.5, -0.125]], "B": [[0.5], [-2]], "C": [[1, -1.5]]}
PLANT = mt.Plant(**MATRICES)
JSON = json.dumps(MATRICES, indent=1)
TOML = "".join(f"{key} = {rows}\n" for key, rows in MATRICES.items())


def csv_text(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def written(folder, files):
    """Write the files, and return the path of the first."""
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / next(iter(files))


def csv_files(change=lambda text: text, pattern="{}.csv"):
    return {pattern.format(key): change(csv_text(rows)) for key, rows in MATRICES.items()}


@st.composite
def plants(draw):
    n, m, p = (draw(st.integers(1, 3)) for _ in range(3))
    entries = st.fractions() | st.floats(allow_nan=False, allow_infinity=False) | st.integers(0, 2)
    shapes = [(n, n), (n, m), (p, n), (p, m)]
    return [[[draw(entries) for _ in range(columns)] for _ in range(rows)] for rows, columns in shapes]


@given(plants(), st.sampled_from([0, True, Fraction(1, 3)]), st.text())
def test_json_and_toml_round_trip(tmp_path_factory, matrices, dt, name):
    matrices[0][0][0] = "-(k + 1)^2/m"
    plant = mt.Plant(*matrices, dt, name=name, parameters={"k": "2*m", "m": 0.7})
    data, folder = plant.to_dict(), tmp_path_factory.mktemp("text")
    assert mt.load(written(folder, {"p.json": json.dumps(data)})) == plant
    tables = data, data.pop("parameters")
    toml = "[parameters]\n".join(
        "".join(f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in table.items())
        for table in tables
    )
    assert mt.load(written(folder, {"p.toml": toml})) == plant


@given(plants(), st.sampled_from([",", ", ", ";", "\t", " "]))
def test_csv_round_trips(tmp_path_factory, matrices, delimiter):
    files = {f"{key}.csv": csv_text(rows).replace(",", delimiter) for key, rows in zip("ABCD", matrices, strict=True)}
    assert mt.load(written(tmp_path_factory.mktemp("csv"), files)) == mt.Plant(*matrices)


SAVED = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n \n"),
    "minus": lambda text: text.replace("-", "−"),
    "fortran": lambda text: text.replace("1.25", "0.125D+01"),
    "bare point": lambda text: text.replace("0.125", ".125"),
    "fraction": lambda text: text.replace("0.125", "1/8"),
    "fenced": lambda text: f"```\n{text}\n```\n",
}


@pytest.mark.parametrize("change", SAVED.values(), ids=SAVED)
def test_a_file_as_saved_reads_as_a_clean_one(tmp_path, change):
    for files in ({"p.JSON": change(JSON)}, {"p.Toml": change(TOML)}, csv_files(change, "{}.CSV")):
        assert mt.load(written(tmp_path, files)) == PLANT


def semicolons(text):
    return text.replace(",", ";").replace(".", ",")


def labelled(text, header, label):
    lines = text.splitlines()
    names = ",".join(header.format(j) for j in range(lines[0].count(",") + 1))
    return f",{names}\n" + "".join(f"{label.format(i)},{line}\n" for i, line in enumerate(lines))


TABLES = {
    "decimal commas": semicolons,
    "declared": lambda text: "sep=;\n" + semicolons(text),
    "tabs and commas": lambda text: semicolons(text).replace(";", "\t"),
    "quoted commas": lambda text: '"' + semicolons(text).replace(";", '","').replace("\n", '"\n"')[:-1],
    "trailing": lambda text: text.replace("\n", ",,\n") + ",,,\n",
    "indented": lambda text: "," + text.replace("\n", "\n,"),
    "matlab rows": lambda text: text.replace(",", "  ").replace("\n", ";\n"),
    "title": lambda text: "Modèle; linéarisé, rev. 2, 2024\n\n".encode("cp1252") + text.encode(),
    "title and commas": lambda text: "Modell 2, linear\n" + semicolons(text),
    "comment": lambda text: "# 1, 2\n" + text,
    "labels": lambda text: labelled(text, "x{}", "row {}"),
    "pandas": lambda text: labelled(text, "{}", "{}"),
    "pandas with names": lambda text: labelled(text, "x{}", "{}"),
    "pandas without index": lambda text: ("0,1\n" if "," in text else "0\n") + text,
}


@pytest.mark.parametrize("change", TABLES.values(), ids=TABLES)
@pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
def test_a_table_as_saved_reads_as_a_clean_one(tmp_path, change):
    assert mt.load(written(tmp_path, csv_files(change))) == PLANT


@pytest.mark.parametrize("pattern", ["{}.csv", "{}_p2p.csv", "{}d.csv", "tank_{}.txt", "sys{}.dat", "{} (1).tsv"])
def test_csv_files_are_found_from_any_one_or_from_their_folder(tmp_path, pattern):
    written(tmp_path, csv_files(pattern=pattern))
    assert mt.load(tmp_path) == mt.load(tmp_path / pattern.format("C")) == PLANT


def test_a_folder_may_hold_several_plants_and_a_period(tmp_path):
    written(tmp_path, csv_files() | csv_files(pattern="{}_d.csv") | {"Ts_d.csv": "0.5"})
    assert (mt.load(tmp_path, "A").dt, mt.load(tmp_path / "B_d.csv").dt) == (0, Fraction(1, 2))
    with pytest.raises(mt.InputError, match="2 plants: A and A_d"):
        mt.load(tmp_path)


def test_keys_may_be_in_any_case_and_json_may_have_comments(tmp_path):
    text = '{"a": [[-1,],], // "b": 2\n "B": 1, /* x */ " c": 1, "TIME": "Discrete", "TS": 2, "Name": "a // −1,]",}'
    assert mt.load(written(tmp_path, {"p": text})) == mt.Plant(-1, 1, 1, dt=2, name="a // −1,]")


def test_a_number_in_a_file_never_passes_through_a_float(tmp_path):
    digits = "0.1234567890123456789012345678901"
    for files in ({"p.json": f'{{"A": {digits}, "B": 1, "C": 1}}'}, {"p.toml": f"A = {digits}\nB = 1\nC = 1"}):
        assert mt.load(written(tmp_path, files)).A[0] == Fraction(digits)


def test_a_code_page_is_guessed_aloud(tmp_path):
    path = written(tmp_path, {"p.toml": (TOML + 'name = "Kühler"').encode("cp1252")})
    with pytest.warns(mt.Notice, match="Windows-1252"):
        assert mt.load(path).name == "Kühler"


def with_keys(**keys):
    return {"p.json": json.dumps(MATRICES | keys)}


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (with_keys(tiem="discrete"), "unknown key 'tiem'; did you mean \"time\"?"),
        (with_keys(time="sampled"), 'time: expected "continuous" or "discrete"'),
        (with_keys(time="continuous", dt=0.1), '"time" is "continuous", but "dt" is 1/10'),
        (with_keys(a=1), "the key 'A' is given twice"),
        (with_keys(E=[[1, 0], [0, 0]]), "descriptor"),
        (with_keys(InputDelay=2), "dead time is given as input_delay"),
        (with_keys(format_version=2), "format_version is 2"),
        (with_keys(D=float("nan")), "D, entry 1: 'NaN' is not a finite number"),
        ({"p.json": '{"A": 1, "A": 2}'}, "the key 'A' is given twice"),
        ({"p.json": '{"A": 1,\n "B" 2}'}, "at line 2"),
        ({"p.json": '{"A": 1}'}, "B and C must be given"),
        ({"p.json": json.dumps({"dt": 1, "plant": MATRICES})}, "'dt' stands outside the plant"),
        ({"p.json": json.dumps({"x": MATRICES, "y": MATRICES})}, "2 plants: x and y. Choose one, as in --variable x"),
        ({"p.json": ""}, "the file is empty"),
        ({"p.toml": "A = [1,\nB = 2"}, "not valid TOML"),
        ({"p.ods": b"PK\3\4"}, "this kind of file cannot be read"),
        ({"A.csv": "1"}, "the folder has A.csv"),
        (csv_files() | {"C.csv": "1,O\n1,0"}, "C.csv: line 1, column 2: 'O' is not"),
        (csv_files() | {"C.csv": "l,0\n1,0"}, "C.csv: line 1, column 1: 'l' is not"),
        (csv_files() | {"C.csv": "#N/A,0\n1,0"}, "C.csv: line 1, column 1: '#N/A' is not"),
        (csv_files() | {"C.csv": "NaN,NaN\n1,0"}, "C.csv: line 1, column 1: 'NaN' is not"),
        (csv_files() | {"C.csv": "1,2\n,0"}, "line 2, column 1: the cell is empty"),
        (csv_files() | {"C.csv": "1,2\n\n1"}, "line 3 has 1 entry, but line 1 has 2"),
        (csv_files() | {"C.csv": "(1.5),2"}, "may mean a negative"),
        (csv_files() | {"C.csv": '"1,234",2'}, "decimals or thousands"),
        (csv_files() | {"C.csv": "1.234;2,5"}, "decimals or thousands"),
        (csv_files() | {"E.csv": "1,0\n0,0"}, "descriptor"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_file_gets_one_line_that_names_the_cause(run, tmp_path, files, message):
    outcome = run("analyze", path := written(tmp_path, files))
    assert (outcome.code, outcome.out) == (2, "") and outcome.err.count("\n") == 1
    assert outcome.err.startswith(f"Error: {path}: ") and message in outcome.err


PIECES = st.sampled_from(
    [*"[]{},;:=\"'\n\t #/*\\.-−019eDAk|()\0", '"A"', '"parameters"', "null", "true", "sep=", "1e9"]
)


@given(st.sampled_from(["p.json", "p.toml", "A.csv", "B.csv", "K.csv"]), st.data())
@pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
def test_any_text_is_read_or_refused_with_an_input_error(tmp_path_factory, name, data):
    files = csv_files() | {"p.json": JSON, "p.toml": TOML, "K.csv": "1,2\n"}
    start = data.draw(st.integers(0, len(files[name])))
    inserted = data.draw(st.text() | st.lists(PIECES).map("".join))
    spliced = files[name][:start] + inserted + files[name][start + data.draw(st.integers(0, 80)) :]
    folder = tmp_path_factory.mktemp("fuzz")
    written(folder, files | {name: data.draw(st.sampled_from([spliced, inserted]) | st.binary())})
    for read in (mt.load, read_gain_file):
        try:
            assert read(folder / name) is not None
        except mt.InputError as error:
            assert str(error).startswith(str(folder / name))


@pytest.mark.parametrize(
    ("files", "letter", "has_feedforward"),
    [
        ({"g.json": '{"F": [[0.5, -2]], "G": 3}'}, "F", True),
        ({"g.json": '{"k": [0.5, -2]}'}, "K", False),
        ({"g.json": '{"F": [[0.5, -2]], "K": [[-0.5, 2]]}'}, "F", False),
        ({"g.json": '{"F_decimal": [["0.5", "-2"]]}'}, "F", False),
        ({"g.toml": "K = [[0.5, -2]]\nG = [[3]]"}, "K", True),
        ({"K_lqr.csv": "x1;x2\n0,5;-2", "G_lqr.csv": "3,0"}, "K", True),
        ({"f.txt": "0.5 -2"}, "F", False),
        ({"g.m": "K = [1/2 -2];"}, "K", False),
    ],
)
@pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
def test_a_gain_keeps_its_sign(tmp_path, files, letter, has_feedforward):
    gain = read_gain_file(written(tmp_path, files))
    assert (gain.letter, gain.feedback.rows) == (letter, [[fmpq(1, 2), -2]])
    assert gain.feedforward.rows == [[3]] if has_feedforward else gain.feedforward is None


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"gain.csv": "1,2"}, "the name must give the sign"),
        ({"g.json": "[[1, 2]]"}, 'expected a gain named "F"'),
        ({"g.json": '{"F": [1, 2], "K": [1, 2]}'}, "K is not -F"),
        ({"g.json": '{"solvable": false}'}, "no design exists"),
        ({"g.json": '{"format_version": 2, "F": 1}'}, "format_version is 2"),
        ({"g.json": '{"exact": 1}'}, "g.json"),
    ],
)
def test_a_doubtful_gain_is_refused(tmp_path, files, message):
    with pytest.raises(mt.InputError, match=message):
        read_gain_file(written(tmp_path, files))


def test_a_gain_keeps_its_symbols_and_reports_a_stray_key(tmp_path):
    path = written(tmp_path, {"g.json": '{"F": [["lambda1**2/k"]], "GG": 1}'})
    with pytest.warns(mt.Notice, match="GG"):
        assert read_gain_file(path).feedback.rows[0][0].names == {"lambda1", "k"}


@pytest.mark.parametrize("suffix", [".json", ".npz", ".mat", ".m"])
@pytest.mark.filterwarnings("error", "ignore:This design is fragile")
def test_a_saved_design_opens_as_a_plant_and_as_a_gain(tmp_path, suffix):
    design = mt.design(mt.Plant([[0, 1], [0, 0]], [0, 1], [-0.5, 1], dt=0.1), rates=[0.25])
    design.save(path := tmp_path / f"design{suffix}")
    plant, gain = mt.load(path), read_gain_file(path)
    assert (plant.A, plant.B, plant.C, plant.dt) == (design.plant.A, design.plant.B, design.plant.C, design.plant.dt)
    assert np.array_equal(gain.feedback.rows, [[fmpq(-1, 8), fmpq(3, 4)]]) and gain.letter == "F"


def test_a_failed_write_leaves_nothing_behind(tmp_path):
    (tmp_path / "taken").mkdir()
    for name in ("taken", "missing/file"):
        with pytest.raises(mt.InputError, match="cannot write"):
            write_atomically(tmp_path / name, "text")
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]


def test_a_point_beside_decimal_commas_is_read_only_if_it_cannot_group_thousands(tmp_path):
    files = {"A.csv": "0,5;1\n2;3\n", "C.csv": "1;0\n"}
    with pytest.raises(mt.InputError, match=r"B.csv: the point in '1.500' may mark thousands"):
        mt.load(written(tmp_path, files | {"B.csv": "1.500\n2\n"}))
    assert list(mt.load(written(tmp_path, files | {"B.csv": "1.500\n0.5\n"})).B * 2) == [3, 1]


def test_names_of_the_wrong_kind_are_refused(tmp_path):
    with pytest.raises(mt.InputError, match="not the name of a file"):
        write_atomically(tmp_path / "a\0.json", "")
    with pytest.raises(mt.InputError, match="variable: expected a name"):
        mt.load(written(tmp_path, {"p.m": "A = 0; B = 1; C = 1;"}), variable=3)


@pytest.mark.parametrize("key", ["tiem", "Time ", "T_s", "E", "InputDelay", "outputs"])
def test_a_key_that_could_describe_a_named_plant_must_stand_in_it(tmp_path, key):
    with pytest.raises(mt.InputError, match="stands outside the plant"):
        mt.load(written(tmp_path, {"p.json": json.dumps({"tank": MATRICES, key: 1})}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TOML + "[parameters]\nk = 2\ndt = 0.1\n", "dt stands among the parameters"),
        (TOML + "[parameters]\nk = 2\nD = 1\n", "the matrix D is 0"),
        ("author = 'me'\n[tank]\n" + TOML, "not used: author"),
    ],
)
def test_a_key_in_the_wrong_table_gets_a_notice(tmp_path, text, message):
    with pytest.warns(mt.Notice, match=message):
        plant = mt.load(written(tmp_path, {"p.toml": text}))
    assert (plant.dt, plant.D) == (0, PLANT.D)


def test_matlabs_period_is_read_as_matlab_means_it():
    assert mt.Plant(MATRICES | {"Ts": -1}).dt is True
    with pytest.raises(mt.InputError, match="given twice"):
        mt.Plant(MATRICES | {"Ts": 1, "dt": 2})
