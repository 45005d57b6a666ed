"""Exported controllers, run in a loop: the compiled C, and the Python and MATLAB that must agree with it."""

import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import monotrack_exact as mt
from controller_support import MIXER, Compiled, mixer_gain, needs_compiler, sensors

pytestmark = [needs_compiler, pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")]
needs_octave = pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")
ROOT = Path(__file__).resolve().parents[2]
LIMITS = [(-1, 2), (-8, 8), (-20, 20)]
KINDS = {
    "states": {"input_limits": LIMITS},
    "observer": {"measure": "y2,y1", "input_limits": LIMITS},
    "plain": {"integral": False},
}
X0, R = [1, -1, 0.5], [1, 2]
HOSTILE = [
    "*/ #error x /*",
    "a\\",
    '"""; raise SystemExit #',
    "'); error('x'); %",
    "b??/",
    "%{ $notes ${room} é∞",
    "# coding: rot13",
]


def python_class(made, folder):
    made.save(folder / "made.py")
    return runpy.run_path(str(folder / "made.py"))["Controller"]()


def octave(made, folder, commands):
    made.save(folder / "made.m")
    arguments = ["octave", "--no-gui", "--norc", "--quiet", "--eval", f"made; {commands}"]
    return subprocess.run(arguments, cwd=folder, capture_output=True, encoding="utf-8", check=True).stdout


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    made = {kind: mt.controller(MIXER, mixer_gain(), **options) for kind, options in KINDS.items()}
    return {kind: (each, Compiled(each, tmp_path_factory.mktemp(kind))) for kind, each in made.items()}


def simulate(made, code, references, scale=1, disturbance=0):
    """Return y, u and the measured signals. The plant's dynamics and its inputs are `scale` times the model's."""
    A, B, C, D, Cm, Dm = (
        np.array(x, dtype=float) for x in (MIXER.A, MIXER.B, MIXER.C, MIXER.D, *sensors(MIXER, made.measured))
    )
    x, rows = np.array(X0, dtype=float), []
    code.reset(X0)
    for r in references:
        u = code.output(r, np.where([name in MIXER.outputs for name in made.measured], np.nan, Cm @ x))
        applied = scale * np.array(u) + disturbance
        measured = Cm @ x + Dm @ applied
        assert code.step(r, measured) == u
        rows.append((C @ x + D @ applied, u, measured))
        x = x + scale * (A @ x - x) + B @ applied
    assert code.faults == 0
    return [np.array(column) for column in zip(*rows, strict=True)]


@pytest.mark.parametrize("kind", KINDS)
def test_the_c_gives_the_designed_response(exports, kind):
    designed = mt.response(MIXER, mixer_gain(), X0, R)
    y, _, _ = simulate(*exports[kind], [R] * 20)
    assert y == pytest.approx(np.array([designed.at(k).output for k in range(20)], dtype=float), abs=1e-11)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("scale", "disturbance"), [(0.9, 0), (1.1, 0), (1, 0.3), (1.1, -0.3)])
def test_integral_action_in_c_removes_the_error_of_a_wrong_plant(exports, kind, scale, disturbance):
    error = abs(simulate(*exports[kind], [R] * 300, scale, disturbance)[0][-1] - R).max()
    assert error > 1e-3 if kind == "plain" else error < 1e-9


@pytest.mark.parametrize("kind", ["states", "observer"])
def test_the_c_clamps_and_does_not_wind_up(exports, kind):
    y, u, _ = simulate(*exports[kind], [[50, 2]] * 100 + [R] * 100)
    low, high = np.array(LIMITS).T
    assert ((low <= u) & (u <= high)).all()
    assert (u[:100, 0] == 2).all()
    assert u[100, 0] < 2
    assert (np.diff(y[100:, 0]) < 1e-9).all()
    assert y[-1] == pytest.approx(R)


@pytest.mark.parametrize("kind", KINDS)
def test_the_python_class_agrees_with_the_c(exports, kind, tmp_path):
    (made, compiled), references = exports[kind], [[50, 2]] * 20 + [R] * 20
    ours, theirs = (simulate(made, code, references, 1.1, 0.3)[1] for code in (python_class(made, tmp_path), compiled))
    assert ours == pytest.approx(theirs, abs=1e-10)


@needs_octave
@pytest.mark.parametrize("kind", KINDS)
def test_matlab_agrees_with_the_c(exports, kind, tmp_path):
    references = [[50, 2]] * 20 + [R] * 20
    _, u, measured = simulate(*exports[kind], references, 1.1, 0.3)
    np.savetxt(tmp_path / "given.txt", np.hstack([references, measured]))
    step = "[u, z] = monotrack.step(z, v(1:2), v(3:end)); fprintf('%.17g ', u);"
    printed = octave(exports[kind][0], tmp_path, f"z = monotrack.reset({X0}); for v = load('given.txt')', {step} end")
    assert np.array(printed.split(), dtype=float) == pytest.approx(u.ravel(), abs=1e-9)


@needs_octave
def test_matlab_holds_the_matrices_of_a_continuous_controller(tmp_path):
    made = mt.controller(mt.Plant([[1]], [[3]], [[1]]), [[-1]], measure="y1")
    printed = octave(made, tmp_path, "m = monotrack; fprintf('%.17g ', [m.A, m.B; m.C, m.D]', m.Ts)")
    A, B, C, D = made.to_numpy()
    assert list(map(float, printed.split())) == [*np.block([[A, B], [C, D]]).flat, 0]


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_bad_sample_is_counted_and_leaves_no_trace(exports, tmp_path, bad):
    made, compiled = exports["states"]
    for code in (compiled, python_class(made, tmp_path)):
        code.reset(X0)
        first, second = (code.step(R, [*X0, 1, 0]) for _ in range(2))
        code.reset(X0)
        assert [code.step(R, [x, *X0[1:], 1, 0]) for x in (1, bad, 1)] == [first, first, second]
        assert code.faults == 1


@pytest.fixture(scope="module")
def hostile():
    names = {"states": HOSTILE[:2], "inputs": HOSTILE[2:4], "outputs": HOSTILE[4:6], "name": " ".join(HOSTILE)}
    plant = mt.Plant(np.eye(2) / 2, np.eye(2), [[1, 1], [0, 1]], dt=1, **names)
    return mt.controller(plant, np.zeros((2, 2)), input_limits=[9, 9])


def test_names_stay_text_in_c_python_and_json(hostile, tmp_path):
    code = python_class(hostile, tmp_path)
    assert [*code.plant_states, *code.inputs, *code.references] == HOSTILE[:6]
    assert Compiled(hostile, tmp_path).step([1, 0], [0] * 4) == code.step([1, 0], [0] * 4) == [0.5, 0]
    hostile.save(tmp_path / "made.json")
    assert mt.load_controller(tmp_path / "made.json").measured == (*HOSTILE[:2], *HOSTILE[4:6])
    assert hostile.to_control().output_labels == HOSTILE[2:4]


@needs_octave
def test_names_stay_text_in_matlab(hostile, tmp_path):
    printed = octave(hostile, tmp_path, r"fprintf('%s\n', monotrack.measured{:}, monotrack.inputs{:})")
    assert printed.splitlines() == [*HOSTILE[:2], *HOSTILE[4:6], *HOSTILE[2:4]]


@pytest.mark.parametrize("suffix", [".c", ".py", ".m"])
def test_no_code_is_written_that_rounding_makes_unstable(suffix, tmp_path):
    made = mt.controller(mt.Plant([[2]], [[1]], [[1]], dt=1), [["-1 - 1e-20"]], integral=False)
    assert (made.to_dict()["stable"], made.to_dict()["stable_as_doubles"]) == (True, False)
    with pytest.raises(mt.Unsolvable, match="UNSTABLE with the controller's coefficients as doubles"):
        made.save(tmp_path / f"made{suffix}")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_the_example_goes_the_whole_way(tmp_path):
    folder = ROOT / "examples" / "buck_converter"
    done = subprocess.run([sys.executable, folder / "run.py"], cwd=tmp_path, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr
    _, _, voltage, duty = np.loadtxt(tmp_path / "samples.txt", unpack=True)
    assert voltage[[149, 299, 599]] == pytest.approx(12, abs=0.01)
    assert (duty[449], voltage[450:].min() > 11.3) == (1, True)
    assert (tmp_path / "buck.png").stat().st_size
    tutorial = (ROOT / "docs" / "tutorial-controller.md").read_text(encoding="utf-8")
    assert all((folder / name).read_text() in tutorial for name in ("buck.m", "simulate.c"))
