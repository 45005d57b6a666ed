"""Transfer functions among saved variables, saved matrices that may not be the plant, and SymPy's interconnections."""

import shutil
import subprocess

import control
import numpy as np
import pytest
import sympy as sp
from sympy.physics.control import Feedback, Parallel, Series, StateSpace, TransferFunction

import monotrack_exact as mt

MATRICES = {"A": [[0, 1], [-2, -3]], "B": [[0], [1]], "C": [[1, 3]]}
PLANT = mt.Plant(**MATRICES)
G = {"G.num{1,1}": [[0, 3, 1]], "G.den{1,1}": [[1, 3, 2]], "G.Ts": 0}
pytestmark = pytest.mark.filterwarnings("error::monotrack_exact.Notice")


def loaded(folder, variables, variable=None):
    np.savez(folder / "p.npz", **variables)
    return mt.load(folder / "p.npz", variable)


def renamed(pattern):
    return {pattern.format(letter): matrix for letter, matrix in MATRICES.items()}


@pytest.mark.parametrize(
    "variables",
    [
        G,
        G | {"s.num{1,1}": [1, 0], "s.den{1,1}": [0, 1], "a": 1, "b": 2, "c": 3, "num": [1], "den": [1, 1]},
        {"num": [3, 1], "den": [1, 3, 2]},
    ],
)
def test_a_transfer_function_is_realised(tmp_path, variables):
    with pytest.warns(mt.Notice, match="companion form"):
        assert loaded(tmp_path, variables) == PLANT


def test_matrices_win_over_a_transfer_function_unless_it_is_named(tmp_path):
    variables = MATRICES | G | {"G.num{1,1}": [5]}
    assert loaded(tmp_path, variables) == PLANT
    with pytest.warns(mt.Notice, match="companion form"):
        assert loaded(tmp_path, variables, "G").C.tolist() == [[5, 0]]


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        (G | {"G.Delay.IO": -0.5}, "channel_delay, row 1, column 1: .* is negative"),
        (G | {"G.num{1,1}": [1, 0, 0, 0]}, "improper"),
        (G | {"G.den{1,2}": [1, 1]}, "is missing"),
        (G | {"H.num{1,1}": [1], "H.den{1,1}": [1, 1]}, "2 plants: G and H"),
        ({"G.z{1,1}": [], "G.p{1,1}": [1j], "G.k": [[1]]}, "conjugate pairs"),
    ],
)
def test_a_faulty_transfer_function_is_refused(tmp_path, variables, message):
    with pytest.raises(mt.InputError, match=message):
        loaded(tmp_path, variables)


def test_matlab_s_zpk_object_reads(tmp_path):
    matio = pytest.importorskip("matio")
    from matio.utils.matclass import MatlabOpaque

    def cell(roots):
        (cells := np.empty((1, 1), dtype=object))[0, 0] = np.array(roots).reshape(-1, 1)
        return cells

    fields = {"z": cell([]), "p": cell([-1 + 2j, -1 - 2j]), "k": np.array([[4.0]]), "Ts": np.array([[0.5]])}
    data = MatlabOpaque(properties=fields, classname="ltipack.zpkdata")
    matio.save_to_mat(
        tmp_path / "p.mat", {"P": MatlabOpaque(properties={"Data_": data}, classname="zpk")}, version="v7"
    )
    with pytest.warns(mt.Notice, match="companion form"):
        assert mt.load(tmp_path / "p.mat") == mt.Plant([[0, 1], [-5, -2]], [0, 1], [4, 0], dt=0.5)


@pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")
def test_octave_s_transfer_matrix_reads(tmp_path):
    script = "pkg load control; G = tf({[1 2], 1; 2, [1 0]}, {[1 3 5], [1 1]; [1 4], [1 1]}, 0.1); save -v7 p.mat G"
    if subprocess.run(["octave", "--no-init-file", "--eval", script], cwd=tmp_path, capture_output=True).returncode:
        pytest.skip("Octave has no control package")
    same = control.tf([[[1, 2], [1]], [[2], [1, 0]]], [[[1, 3, 5], [1, 1]], [[1, 4], [1, 1]]], 0.1)
    with pytest.warns(mt.Notice, match="companion block"):
        assert mt.load(tmp_path / "p.mat") == mt.Plant(same)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        (MATRICES | {"D": 0.5, "L": 1e-3}, "D is taken as the feedthrough"),
        (MATRICES | {"D": np.eye(2), "M": np.eye(2)}, "the feedthrough is 0"),
        (renamed("{}d"), "suggests a discrete plant"),
        (renamed("sys_d.{}"), "suggests a discrete plant"),
        (MATRICES | {"A": [[0.9, 0.1], [0, 0.8]], "T": 0.1}, "poles suggest a discrete one"),
        (renamed("{}k") | {"A": np.eye(2), "B": [1, 1]}, "suggests a compensator"),
        (renamed("ctrl.{}") | G, "suggests a compensator. variable chooses another: G"),
        (renamed("{}_cl"), "suggests a closed loop"),
        (renamed("{}obs"), "suggests an observer"),
    ],
)
def test_a_doubtful_reading_is_announced(tmp_path, variables, message):
    with pytest.warns(mt.Notice, match=message):
        assert loaded(tmp_path, variables).dt == 0


@pytest.mark.parametrize(
    ("variables", "variable"),
    [
        (MATRICES | {"D": 0.5, "K": [1, 2]}, None),
        (renamed("sys.{}") | {"sys.D": 0.5, "sys.Ts": 0, "sys.Version": 1}, None),
        (renamed("{}d") | {"Ts": 0}, None),
        (renamed("{}k"), "Ak"),
        (renamed("tank_{}"), None),
    ],
)
def test_a_plain_reading_is_not(tmp_path, variables, variable):
    assert loaded(tmp_path, variables, variable).A == PLANT.A


def test_sympy_s_interconnections_keep_every_block():
    s = sp.Symbol("s")
    a, b, c = (StateSpace(*(sp.Matrix([[x]]) for x in (-k, 1, 1, 0))) for k in (1, 2, 3))
    lag, chain = TransferFunction(1, s + 4, s), 1 / ((s + 1) * (s + 2) * (s + 3))
    systems = {
        Series(a, b, c, lag): chain / (s + 4),
        Parallel(Series(a, b, c), lag): chain + 1 / (s + 4),
        Feedback(Series(a, b, c), lag): chain / (1 + chain / (s + 4)),
        Series(lag, lag, lag): 1 / (s + 4) ** 3,
    }
    for system, function in systems.items():
        plant = mt.Plant(system)
        for point in range(8):
            value = plant.C * (point * sp.eye(plant.A.rows) - plant.A).solve(plant.B) + plant.D
            assert value[0] == function.subs(s, point)
