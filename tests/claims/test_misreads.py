"""Inputs that once crashed, or were misread in silence."""

import json
import runpy
import warnings

import control
import numpy as np
import pytest
import scipy.io
import scipy.signal
import sympy as sp
from sympy.physics import control as lti

import monotrack_exact as mt

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
LAG = mt.Plant([[-1]], [1], [1])
s = sp.Symbol("s")
MATRICES = {"A": np.array([[0.5]]), "B": np.array([[1.0]]), "C": np.array([[1.0]])}


@pytest.mark.parametrize(
    "compensator",
    [
        control.tf([3, 5], [1, 0]),
        control.ss(0, 1, 5, 3),
        scipy.signal.lti([3, 5], [1, 0]),
        lti.TransferFunction(3 * s + 5, s, s),
    ],
)
@pytest.mark.parametrize("command", [mt.verify, mt.controller])
def test_a_compensator_is_not_taken_for_a_gain(compensator, command):
    with pytest.raises(mt.InputError, match="state feedback"):
        command(LAG, compensator)


def value_at_two(plant):
    return plant.C * (2 * sp.eye(plant.A.rows) - plant.A).inv() * plant.B + plant.D


@pytest.mark.parametrize("swapped", [False, True])
def test_a_transfer_matrix_joins_a_state_space_block(swapped):
    rows = [[lti.TransferFunction(1, s + 1, s), lti.TransferFunction(s, s + 2, s)]]
    rows.append([lti.TransferFunction(2, s + 3, s), lti.TransferFunction(0, 1, s)])
    blocks = [lti.TransferFunctionMatrix(rows), lti.StateSpace(sp.diag(-4, -5), sp.eye(2), sp.Matrix([[1, 2], [0, 1]]))]
    blocks = blocks[::-1] if swapped else blocks
    first, second = (value_at_two(mt.Plant(block)) for block in blocks)
    assert value_at_two(mt.Plant(lti.MIMOSeries(*blocks))) == second * first
    assert value_at_two(mt.Plant(lti.MIMOParallel(*blocks))) == first + second
    assert value_at_two(mt.Plant(lti.MIMOFeedback(*blocks))) == (sp.eye(2) + first * second).inv() * first


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_a_string_or_a_duration_gives_the_time_base(tmp_path, version):
    matio = pytest.importorskip("matio")
    if not hasattr(np.dtypes, "StringDType"):
        pytest.skip("this NumPy cannot write MATLAB strings")
    path = tmp_path / "plant.mat"
    matio.save_to_mat(
        path, MATRICES | {"time": np.array([["discrete"]], dtype=np.dtypes.StringDType())}, version=version
    )
    assert mt.load(path).dt is True
    matio.save_to_mat(path, MATRICES | {"Ts": np.array([[70]], dtype="timedelta64[ms]")}, version=version)
    assert mt.load(path).dt == sp.Rational(7, 100)


def test_a_time_base_that_cannot_be_decoded_is_refused(tmp_path, monkeypatch):
    matio = pytest.importorskip("matio")
    matio.save_to_mat(
        tmp_path / "plant.mat", MATRICES | {"Ts": np.array([[70]], dtype="timedelta64[ms]")}, version="v7"
    )
    monkeypatch.setattr("monotrack_exact._formats.archives.mat.find_spec", lambda _: None)
    # Before version 1.18 SciPy does not find an object's name, and then only a notice can be given.
    with (
        warnings.catch_warnings(action="error", category=mt.Notice),
        pytest.raises((mt.InputError, mt.Notice), match="mat-io"),
    ):
        mt.load(tmp_path / "plant.mat")


def workbook(path, sheets, hidden=()):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for title, value in sheets.items():
        sheet = book.create_sheet(title)
        sheet.append([value])
        sheet.sheet_state = "hidden" if title in hidden else "visible"
    book.save(path)
    return path


def test_sheets_that_cannot_be_told_apart_or_seen(tmp_path):
    with pytest.raises(mt.InputError, match="'A' and 'A ' differ only in spaces"):
        mt.load(workbook(tmp_path / "two.xlsx", {"A": -1, "A ": -2, "B": 1, "C": 1}))
    with pytest.warns(mt.Notice, match="sheet D is hidden"):
        assert mt.load(workbook(tmp_path / "hidden.xlsx", {"A": -1, "B": 1, "C": 1, "D": 3}, ["D"])).D[0] == 3


@pytest.mark.parametrize(
    ("expression", "inputs", "outputs", "states"),
    [
        ("2*G", "volts", "speed", ("w",)),
        ("-G/3", "volts", "speed", ("w",)),
        ("H*G", "volts", "angle", ("theta", "w")),
        ("series(G, H)", "volts", "angle", ("theta", "w")),
        ("feedback(G, 1)", "volts", "speed", ("w",)),
        ("G + 1", "volts", "speed", ("w",)),
        ("[G; H](2, 1)", "volts", "angle", ("w", "theta")),
        ("append(G, H)(2, 2)", "rate", "angle", ("w", "theta")),
        ("2*tf(G)", "volts", "speed", ("x1",)),
    ],
)
def test_names_and_the_unit_of_time_pass_through_connections(tmp_path, expression, inputs, outputs, states):
    model, _, index = expression.partition(")(") if ")(" in expression else expression.partition("](")
    lines = [
        "G = ss(-1, 1, 1, 0, 'InputName', 'volts', 'OutputName', 'speed', 'StateName', 'w', 'TimeUnit', 'minutes');",
        "H = ss(-2, 1, 1, 0, 'InputName', 'rate', 'OutputName', 'angle', 'StateName', 'theta', 'TimeUnit', 'minutes');",
        f"W = {expression[: len(model) + 1]}; P = W({index};" if index else f"P = {expression};",
    ]
    (tmp_path / "plant.m").write_text("\n".join(lines))
    plant = mt.load(tmp_path / "plant.m", "P")
    assert (plant.inputs, plant.outputs, plant.states) == ((inputs,), (outputs,), states)
    assert "continuous time in minutes" in str(mt.analyze(mt.Plant(plant.to_dict())))


def test_a_saved_model_keeps_its_unit_of_time(tmp_path):
    scipy.io.savemat(tmp_path / "plant.mat", {"sys": MATRICES | {"TimeUnit": "hours"}})
    assert "in hours" in str(mt.load(tmp_path / "plant.mat"))


@pytest.mark.parametrize(("text", "fault"), [(",-3\n", "is empty"), ("oops,-3\n", "holds the text 'oops'")])
def test_a_first_cell_that_is_no_entry_is_named(tmp_path, text, fault):
    (tmp_path / "F.csv").write_text(text)
    with pytest.raises(mt.InputError, match=f"line 1, column 1 {fault}"):
        mt.verify(mt.Plant([[0, 1], [0, 0]], [0, 1], [1, 1]), tmp_path / "F.csv")
    for name, content in {"A": "0,1\n0,0\n", "B": "0\n1\n", "C": text}.items():
        (tmp_path / f"{name}.csv").write_text(content)
    with pytest.raises(mt.InputError, match=f"In C.csv, the cell in line 1, column 1 {fault}"):
        mt.load(tmp_path / "A.csv")


@pytest.mark.parametrize(("name", "kind"), [("model.py", "Python program"), ("model.ipynb", "Jupyter notebook")])
def test_a_program_is_named_with_the_line_that_converts_it(name, kind, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_text(json.dumps({"cells": []}))
    outcome = run("analyze", name)
    assert outcome.code == 2 and kind in outcome.err
    (tmp_path / "convert.py").write_text(outcome.err.splitlines()[-1].strip())
    runpy.run_path("convert.py", {"system": control.tf(1, [1, 1])})
    assert mt.load("plant.json") == LAG


def test_matlab_s_other_files_and_objects_are_named(tmp_path):
    (tmp_path / "model.mlx").write_bytes(b"PK\x03\x04")
    with pytest.raises(mt.InputError, match=r"(?s)live script.*export\("):
        mt.load(tmp_path / "model.mlx")
    matio = pytest.importorskip("matio")
    from matio.utils.matclass import MatlabOpaque

    matio.save_to_mat(
        tmp_path / "fit.mat", {"fit": MatlabOpaque(properties=MATRICES, classname="idpoly")}, version="v7"
    )
    with pytest.raises(mt.InputError, match=r"class idpoly.*fit = ss\(fit\)"):
        mt.load(tmp_path / "fit.mat")
