"""What spreadsheets and MATLAB's window do to a matrix, in CSV files and in workbooks."""

import datetime
import zipfile

import pytest

import monotrack_exact as mt

A, B, C = [[0, 1], [-2, -3]], [[0], [1]], [[1, 2]]
PLANT = mt.Plant(A, B, C)
LABELLED = ",pos,vel\npos,0,1\nvel,-2,-3"
pytestmark = pytest.mark.filterwarnings("error::monotrack_exact.Notice")


def folder(path, **texts):
    for name, text in ({"A": "0,1\n-2,-3", "B": "0\n1", "C": "1,2"} | texts).items():
        (path / f"{name}.csv").write_text(text, encoding="utf-8")
    return path


def workbook(path, **sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "texts",
    [
        {"A": "A =\n\n   1.0e-03 *\n\n   0   1000\n  -2000  -3000"},
        {"A": "A =\n 1.0e+002 *\n Column 1\n 0\n -0.02\n Column 2\n 0.01\n -0.03"},
        {"C": "1.0e+01 *,\n0.1,0.2"},
        {"C": "######\n## 2 states\n#####,,\n1,2"},
        {"A": "angle,rate\nrad,1/s\n0,1\n-2,-3"},
        {"C": "Measured 2 Jan 2026\n1,2"},
        {"A": LABELLED, "B": "pos,0\nvel,1", "C": "pos,vel\n1,2"},
        {"B": ",u\ndx/dt,0\ndv/dt,1", "A": ",x,v\ndx/dt,0,1\ndv/dt,-2,-3"},
    ],
)
def test_a_display_is_read_in_silence(tmp_path, texts):
    assert mt.load(folder(tmp_path, **texts)) == PLANT


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ({"A": LABELLED, "B": ",u\nVel,1\nPos,0"}, "the rows of B.csv are put in the order"),
        ({"A": ",pos,vel\nvel,-2,-3\npos,0,1", "B": ",u\nvel,1\npos,0"}, "the rows of [AB].csv are put in the order"),
        ({"A": ",x,v\ndx,0,1\ndv,-2,-3", "B": ",u\ndv,1\ndx,0"}, "order of the rows of A.csv"),
        ({"A": ",0,1\n0,0,1\n1,-2,-3", "B": ",u\n1,1\n0,0"}, "the rows of B.csv are put in the order"),
        ({"A": LABELLED, "C": "speed,pos\n1,2"}, "disagree"),
        ({"B": "k/m,0\nb,1"}, "first column of B.csv is taken as labels"),
        ({"C": "k/m,b/m\n1,2"}, "first row of C.csv is taken as labels"),
        ({"A": "0 1\n-2 -3", "B": "0,0\n1,0", "C": "1 2"}, "'0,0' is read as one number"),
    ],
)
def test_a_choice_is_announced(tmp_path, texts, message):
    with pytest.warns(mt.Notice, match=message):
        assert mt.load(folder(tmp_path, **texts)) == PLANT


def test_d_follows_the_labels_of_b_and_c(tmp_path):
    texts = {"B": "u,v\n0,1\n1,0", "C": ",x1,x2\ny,1,0\nz,0,1", "D": ",v,u\nz,4,3\ny,2,1"}
    with pytest.warns(mt.Notice, match="D.csv"):
        assert mt.load(folder(tmp_path, **texts)).D.tolist() == [[1, 2], [3, 4]]


def test_a_row_of_totals_is_pointed_out(tmp_path):
    with pytest.warns(mt.Notice, match="'Total' is read as a row"):
        mt.load(folder(tmp_path, C="y,1,2\nz,0,1\nTotal,1,3"))


def test_a_row_with_commas_beside_tabs_stays_a_row(tmp_path):
    assert mt.load(folder(tmp_path, A="0\t1\n-2\t-3")) == PLANT


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        *(({"C": f"{date},1"}, "is a date") for date in ("1/2/2026", "02.01.26", "2026-01-02 00:00:00", "12:30")),
        ({"B": "2-Jan,0\n3-Feb,1"}, "line 1, column 1: '2-Jan' is a date"),
        ({"C": "Jan-02,Mar-04\n1,2"}, "is a date"),
        ({"B": "-k,0\nb,1"}, "'-k' is a formula"),
        ({"B": "=A1*2,0\n=A2*2,1"}, "is a formula"),
        ({"C": "1/m,2/m\n1,2"}, "line 1, column 1: '1/m' is a formula"),
        ({"C": "###,###\n1,2"}, "widen the column"),
        ({"C": "1;2\n#WERT!;2"}, "line 2, column 1"),
        ({"A": LABELLED.replace("-3", "####")}, "line 3, column 3"),
        ({"A": "0\t1\n-2\t-3", "B": "1,500\n2,250", "C": "1\t2"}, "decimals or thousands"),
        ({"B": "0\n1.0e+03 *\n1"}, "line 2: a common factor"),
    ],
)
def test_a_spoilt_cell_is_refused(tmp_path, texts, message):
    with pytest.raises(mt.InputError, match=message):
        mt.load(folder(tmp_path, **texts))


def test_a_gain_follows_its_labels(tmp_path):
    f1, f2 = mt.design(PLANT).F
    folder(tmp_path, A=LABELLED, F=f"vel,pos\n{f2},{f1}", K=f"x2,x1\n{-f2},{-f1}")
    for name in ("F.csv", "K.csv"):
        with pytest.warns(mt.Notice, match="By their labels"):
            assert mt.verify(PLANT, tmp_path / name)


def test_a_workbook_holds_a_plant_and_its_gain(tmp_path):
    titled = [["State matrix"], [], [None, None, "pos", "vel"], [None, "pos", 0, 1], [None, "vel", "-2", -3.0]]
    K = [[float(k) for k in mt.design(PLANT).K]]
    path = workbook(tmp_path / "p.XLSX", Notes=[["A cart"]], A=titled, B=B, C=C, K=K)
    assert mt.load(path) == PLANT
    assert mt.verify(PLANT, path)
    assert mt.verify(PLANT, workbook(tmp_path / "K.xlsx", Sheet1=K))


def test_a_workbook_may_hold_several_plants_or_one_matrix(tmp_path):
    path = workbook(tmp_path / "p.xlsx", A=A, B=B, C=C, Ad=A, Bd=B, Cd=C, dtd=[[0.1]])
    assert mt.load(path, "Ad") == mt.Plant(A, B, C, dt="1/10")
    paths = [workbook(tmp_path / f"{name}.xlsx", Sheet1=rows) for name, rows in zip("ABC", (A, B, C), strict=True)]
    assert mt.load(paths[1]) == PLANT


def test_an_unused_sheet_of_numbers_is_named(tmp_path):
    with pytest.warns(mt.Notice, match="not used: period"):
        assert mt.load(workbook(tmp_path / "p.xlsx", A=A, B=B, C=C, period=[[0.1]])) == PLANT


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"C": [[datetime.date(2026, 1, 2), 1]]}, "sheet C: row 1, column 1: .* is a date"),
        ({"B": [[0, "=1+1"], [1, "=2"]]}, "sheet B: row 1, column 2: the formula has no saved value"),
        ({"A": [[0, 1], [None, 2]]}, "row 2, column 1: the cell is empty"),
        ({"C": [[1, "#DIV/0!"]]}, "not a finite number"),
        ({"C": []}, "sheet C: it holds no numbers"),
        ({"C": [[1] * 2002]}, "which is the limit"),
        ({"E": [[1, 0], [0, 0]]}, "descriptor"),
    ],
)
def test_a_faulty_sheet_is_refused(tmp_path, sheets, message):
    with pytest.raises(mt.InputError, match=message):
        mt.load(workbook(tmp_path / "p.xlsx", **{"A": A, "B": B, "C": C} | sheets))


def test_a_formula_counts_as_its_saved_value(tmp_path):
    path = workbook(tmp_path / "draft.xlsx", A=A, B=B, C=[[1, "=1+1"]])
    with zipfile.ZipFile(path) as draft, zipfile.ZipFile(tmp_path / "p.xlsx", "w") as saved:
        for name in draft.namelist():
            saved.writestr(name, draft.read(name).replace(b"</f>", b"</f><v>2</v>"))
    assert mt.load(tmp_path / "p.xlsx") == PLANT


def test_without_openpyxl_the_extra_is_named(tmp_path, monkeypatch):
    path = workbook(tmp_path / "p.xlsx", A=A, B=B, C=C)
    monkeypatch.setattr("monotrack_exact._formats.csv_matrices.workbook.find_spec", lambda name: None)
    with pytest.raises(mt.InputError, match=r"monotrack-exact\[excel\]"):
        mt.load(path)
