"""Plants and gains in .npz and .mat files, and the sample files from other people's projects."""

import io
import shutil
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import monotrack_exact as mt
from monotrack_exact._formats.gain_files import read_gain_file
from support import SHARED, needs_shared

MATRICES = {"A": np.array([[0, 1], [-2, -0.1]]), "B": np.array([[0.0], [1]]), "C": np.array([[1.0, 3]])}
PLANT = mt.Plant(**MATRICES)
SAMPLES = SHARED / "user-files"
# Each .mat file starts a process, so fewer are tried.
FEW = settings(max_examples=max(4, settings().max_examples // 10))


def npz(folder, **variables):
    np.savez_compressed(folder / "p.npz", **variables)
    return folder / "p.npz"


def mat(folder, options=None, **variables):
    scipy.io.savemat(folder / "p.mat", variables, **options or {})
    return folder / "p.mat"


def renamed(pattern):
    return {pattern.format(letter, letter.lower()): matrix for letter, matrix in MATRICES.items()}


@st.composite
def matrices(draw, kinds):
    n, m, p = (draw(st.integers(1, 3)) for _ in range(3))
    finite = {"allow_nan": False, "allow_infinity": False}
    shapes = {"A": (n, n), "B": (n, m), "C": (p, n), "D": (p, m)}
    return {key: draw(arrays(draw(st.sampled_from(kinds)), shape, elements=finite)) for key, shape in shapes.items()}


@given(matrices(["<f8", ">f8", "f4", "f2", "u1", ">u2", "i8"]), st.sampled_from([0, True, 0.1]))
@pytest.mark.filterwarnings("error")
def test_npz_round_trips(tmp_path_factory, drawn, dt):
    assert mt.load(npz(tmp_path_factory.mktemp("npz"), dt=dt, **drawn)) == mt.Plant(dt=dt, **drawn)


@FEW
@given(matrices(["f8", "f4", "u1", "i2"]), st.sampled_from([{"format": "4"}, {}, {"do_compression": True}]))
def test_mat_round_trips(tmp_path_factory, drawn, options):
    assert mt.load(mat(tmp_path_factory.mktemp("mat"), options, **drawn)) == mt.Plant(**drawn)


def test_version_7_3_reads(tmp_path):
    matio = pytest.importorskip("matio")
    variables = MATRICES | {"A": scipy.sparse.csc_array(MATRICES["A"]), "t": np.zeros((1, 5000))}
    matio.save_to_mat(tmp_path / "p.mat", variables, version="v7.3")
    assert mt.load(tmp_path / "p.mat") == PLANT


@pytest.mark.parametrize(
    "variables",
    [
        renamed("{1}"),
        renamed("{0}p"),
        {"A": MATRICES["A"], "b": MATRICES["B"], "c": MATRICES["C"], "d": 0},
        MATRICES | {"D": np.zeros((0, 0)), "E": np.eye(2), "Ts": 0},
        MATRICES | {"ts": np.arange(5000), "ys": np.zeros(5000)},
        MATRICES | {"a": 1, "b": 2, "c": 3, "e": 4, "E": np.ones((2, 1)), "time": np.zeros(5000)},
        MATRICES | {"a": 1, "notes": np.array([{}])},
        {"ABCD": [[0, 1, 0], [-2, -0.1, 1], [1, 3, 0]], "nx": 2.0},
        MATRICES | renamed("sys.{1}"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_the_plant_is_found_among_other_variables(tmp_path, variables):
    assert mt.load(npz(tmp_path, **variables)) == PLANT


@pytest.mark.parametrize(
    ("variables", "message", "dt"),
    [
        ({"d": 5}, "d is not taken as D", 0),
        ({"Ts": 2, "x0": 1}, "taken as discrete, because the file sets Ts", 2),
        ({"T_s": 2, "dt": 2, "x0": 1}, "taken as discrete", 2),
        ({"Ts": 2, "Ad": np.eye(2), "Bd": np.ones((2, 1))}, "Ts is not used", 0),
    ],
)
def test_a_doubtful_variable_gets_a_notice(tmp_path, variables, message, dt):
    with pytest.warns(mt.Notice, match=message):
        assert mt.load(npz(tmp_path, **MATRICES, **variables)) == mt.Plant(**MATRICES, dt=dt)


def test_a_loose_period_is_checked_under_its_own_name(tmp_path):
    assert mt.load(npz(tmp_path, **MATRICES, T_s=2)).dt == 2
    for other in ("dt", "ts"):
        with pytest.raises(mt.InputError, match=f"Ts and {other} give different periods"):
            mt.load(npz(tmp_path, **MATRICES, Ts=0.1, **{other: 4}))
    with pytest.raises(mt.InputError, match="Ts: -3 is negative"):
        mt.load(npz(tmp_path, **MATRICES, Ts=-3))


def test_a_period_outside_the_struct_gets_a_notice(tmp_path):
    with pytest.warns(mt.Notice, match="Ts stands outside lin"):
        assert mt.load(npz(tmp_path, **renamed("lin.{0}"), Ts=2)) == PLANT


def test_a_declared_time_base_silences_the_guess(run, tmp_path):
    (tmp_path / "p.m").write_text("A = 0; B = 1; C = 1; Ts = 0.1;")
    for path in (tmp_path / "p.m", npz(tmp_path, **MATRICES, Ts=2, x0=1)):
        assert "--dt declares" in run("analyze", path).err
        declared = run("analyze", path, "--dt", "3")
        assert "period 3" in declared.out
        assert not declared.err


def test_loading_in_threads_leaves_notices_switched_on(tmp_path):
    paths = [npz(tmp_path, **MATRICES)] * 100 + [mat(tmp_path, **MATRICES)] * 2
    mt.load(paths[0]), mt.load(paths[-1])  # first imports may add filters of their own
    filters, interval = list(warnings.filters), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert set(pool.map(mt.load, paths)) == {PLANT}
    finally:
        sys.setswitchinterval(interval)
    assert warnings.filters == filters


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        (MATRICES | renamed("{0}d"), '2 plants: A and Ad. Choose one, as in variable="A"'),
        (MATRICES | renamed("sys.{1}") | {"D": 1}, "2 plants: A and sys"),
        (MATRICES | {"E": np.diag([1, 0])}, "E is singular: a descriptor model"),
        (renamed("sys.{1}") | {"sys.Delay.Input": -0.5}, "sys: input_delay, entry 1: .* is negative"),
        (renamed("sys.{1}") | {"sys.Delay.Internal": 0.0}, "time delay"),
        (MATRICES | {"tiem": "discrete"}, "did you mean"),
        (MATRICES | {"D": np.array([{}])}, "D: it holds pickled Python objects"),
        (MATRICES | {"format_version": 2}, "format_version is 2"),
        ({"ABCD": np.eye(3), "nx": 3}, "nx must be"),
        ({"A": 1, "x": 2}, "it holds A and x"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_refused_by_name(tmp_path, variables, message):
    with pytest.raises(mt.InputError, match=message):
        mt.load(npz(tmp_path, **variables))


def test_a_loose_period_may_belong_to_a_sampled_object(tmp_path):
    path = npz(tmp_path, **MATRICES, **renamed("sysd.{1}") | {"sysd.a": np.eye(2), "sysd.Ts": 2}, Ts=2)
    with pytest.warns(mt.Notice, match="Ts is not used"):
        assert mt.load(path, "A") == PLANT
    assert mt.load(path, "sysd").dt == 2


@needs_shared
def test_the_decoder_works_whatever_the_caller_has_set_up(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, tmp_path])
    monkeypatch.setenv("PYTHONWARNINGS", "error")
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    pytest.importorskip("matio")
    assert mt.load(SAMPLES / "sys.mat").A.shape == (2, 2)


def test_a_structure_keeps_its_period_and_names(tmp_path):
    names = np.array(["x", ""], dtype=object)
    path = mat(tmp_path, lin=renamed("{1}") | {"Ts": -1, "StateName": names, "OutputName": "gap"})
    assert mt.load(path) == mt.Plant(**MATRICES, dt=True, states=["x", "x2"], outputs=["gap"])


def test_a_gain_is_found_in_a_workspace(tmp_path):
    gain = read_gain_file(mat(tmp_path, K=np.array([[1, 2]], dtype=np.uint8), f=3, g=9.81, **MATRICES))
    assert (gain.letter, gain.feedback.rows, gain.feedforward) == ("K", [[1, 2]], None)


@pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")
def test_octave_s_files_read_or_say_how_to_save_them(tmp_path):
    script = "A = sparse([0 1; -2 -0.1]); B = [0; 1]; C = single([1 3]); save -v7 p.mat; save text.mat"
    subprocess.run(["octave", "--no-init-file", "--eval", script], cwd=tmp_path, check=True, capture_output=True)
    assert mt.load(tmp_path / "p.mat") == PLANT
    with pytest.raises(mt.InputError, match="save -v7"):
        mt.load(tmp_path / "text.mat")


def saved(save, **options):
    save(buffer := io.BytesIO(), **options)
    return buffer.getvalue()


WHOLE = {
    "plain.npz": saved(np.savez, **MATRICES, D=[[4.0]]),
    "packed.npz": saved(np.savez_compressed, **MATRICES, D=[[4.0]]),
    "v4.mat": saved(scipy.io.savemat, mdict=MATRICES, format="4"),
    "v6.mat": saved(scipy.io.savemat, mdict=MATRICES | {"A": scipy.sparse.csc_array(MATRICES["A"])}),
    "v7.mat": saved(scipy.io.savemat, mdict=MATRICES, do_compression=True),
}


@pytest.mark.parametrize("name", WHOLE)
def test_a_truncated_file_is_refused(tmp_path, name):
    for length in (1, 3, 50, 127, len(WHOLE[name]) - 9, len(WHOLE[name]) - 1):
        (tmp_path / name).write_bytes(WHOLE[name][:length])
        with pytest.raises(mt.InputError, match="cut short or damaged"):
            mt.load(tmp_path / name)


def damaged(folder, name, data):
    content = bytearray(WHOLE[name])
    for _ in range(data.draw(st.integers(1, 3))):
        content[-data.draw(st.integers(1, len(content)))] ^= data.draw(st.integers(1, 255))
    (folder / name).write_bytes(content)
    try:
        return mt.load(folder / name)
    except mt.InputError:
        return None


@given(st.sampled_from(["plain.npz", "packed.npz"]), st.data())
def test_a_damaged_npz_is_refused_or_unchanged(tmp_path_factory, name, data):
    assert damaged(tmp_path_factory.mktemp("npz"), name, data) in (None, mt.Plant(**MATRICES, D=4))


def test_damage_that_hides_d_is_noticed(tmp_path):
    content = bytearray(WHOLE["plain.npz"])
    content[content.rindex(b"C.npy") - 13] = 1  # the length of a comment, which now swallows the next member
    (tmp_path / "p.npz").write_bytes(content)
    with pytest.raises(mt.InputError, match="damaged"):
        mt.load(tmp_path / "p.npz")


@FEW
@given(st.sampled_from(["v4.mat", "v6.mat", "v7.mat"]), st.data())
def test_a_damaged_mat_raises_only_an_input_error(tmp_path_factory, name, data):
    plant = damaged(tmp_path_factory.mktemp("mat"), name, data)
    assert plant in (None, PLANT) or name != "v7.mat"  # the others have no checksum


def test_a_file_that_crashes_the_decoder_is_only_refused(tmp_path):
    content = bytearray(saved(scipy.io.savemat, mdict=MATRICES))
    content[176] = 14  # the type of A's numbers
    (tmp_path / "p.mat").write_bytes(content)
    with pytest.raises(mt.InputError, match="damaged"):
        mt.load(tmp_path / "p.mat")


SHAPES = {
    "building.mat": (48, 1, 1),
    "CDplayer.mat": (120, 2, 2),
    "iss.mat": (270, 3, 3),
    "ABCD.mat": (6, 2, 6),
    "je1.mat": (30, 3, 5),
    "abcd_mimo.mat": (3, 2, 2),
    **{f"{letter}_p2p.csv": (20, 3, 3) for letter in "ABCD"},
}


@needs_shared
@pytest.mark.parametrize("name", SHAPES)
def test_a_sample_has_its_published_shape(name):
    plant = mt.load(SAMPLES / name)
    assert (len(plant.states), len(plant.inputs), len(plant.outputs), plant.dt) == (*SHAPES[name], 0)


@needs_shared
def test_every_sample_is_tested():
    listed = {line.split("\t")[0] for line in (SAMPLES / "SOURCES.tsv").read_text().splitlines()[1:]}
    assert listed == {*SHAPES, "sys.mat", "ss_models.mat"}


@needs_shared
def test_saved_ss_objects_are_read_listed_and_chosen(run):
    pytest.importorskip("matio")
    assert mt.load(SAMPLES / "sys.mat") == mt.Plant([[0, 1], [0, -0.025]], [0, 0.1], [1, 0])
    outcome = run("analyze", SAMPLES / "ss_models.mat")
    assert outcome.code == 2 and "--variable motor_ss" in outcome.err
    assert "motor_ss, pitch_ss, buck_ss, boost_ss and buck_boost_ss" in outcome.err
    assert (
        run("analyze", SAMPLES / "ss_models.mat", "--variable", "pitch_ss", "--json").json["dimensions"]["states"] == 3
    )


@needs_shared
def test_a_saved_ss_object_keeps_its_delay(tmp_path):
    matio = pytest.importorskip("matio")
    variables = matio.load_from_mat(SAMPLES / "sys.mat", raw_data=True)
    variables["sys"].properties["Data_"].properties["Delay"][0, 0]["Input"][...] = 2
    matio.save_to_mat(tmp_path / "p.mat", variables, version="v7.3")
    assert set(mt.load(tmp_path / "p.mat").input_delay) == {2}


@needs_shared
def test_without_mat_io_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matio", None)
    with pytest.raises(mt.InputError, match=r"monotrack-exact\[matlab\]"):
        mt.load(SAMPLES / "sys.mat")
