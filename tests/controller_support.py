"""Plants for the tests of controllers, and loops that are closed here, with nothing of the package."""

import ctypes
import shutil
import subprocess

import pytest
import sympy as sp

import monotrack_exact as mt

COMPILER = shutil.which("cc") or shutil.which("gcc")
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
needs_compiler = pytest.mark.skipif(COMPILER is None, reason="no C compiler is installed")

BUCK = mt.Plant(
    [[0, "-1/L"], ["1/Cout", "-1/(R*Cout)"]],
    ["Vin/L", 0],
    [[0, 1]],
    parameters={"Vin": 24, "L": "1e-3", "Cout": "470e-6", "R": 10},
)

# Discrete, with a spare input, and with feedthrough in its second output.
MIXER = mt.Plant(
    [["0.9", "0.1", 0], [0, "0.8", "0.1"], ["0.05", 0, "0.7"]],
    [["0.2", 0, 0], [0, "0.1", 0], [0, 0, "0.3"]],
    [[1, 0, 0], [0, 1, 0]],
    [[0, 0, 0], [0, "0.5", 0]],
    dt="0.1",
)


def mixer_gain():
    return mt.design(MIXER, rates=["0.7", "0.6"])


def sensors(plant, measured):
    """Cm and Dm, with measured = Cm x + Dm u."""
    n, rows = len(plant.states), [[*plant.states, *plant.outputs].index(name) for name in measured]
    return sp.eye(n).col_join(plant.C)[rows, :], sp.zeros(n, len(plant.inputs)).col_join(plant.D)[rows, :]


def whole_loop(plant, made):
    """A, B, C and D from [r; a disturbance at the input] to y, with the plant's states before the controller's."""
    (Cm, Dm), p, order = sensors(plant, made.measured), len(plant.outputs), made.A.rows
    assert (made.D[:, p:] * Dm).is_zero_matrix
    u, push = (made.D[:, p:] * Cm).row_join(made.C), made.D[:, :p].row_join(sp.eye(len(plant.inputs)))
    B = plant.B.col_join(made.B[:, p:] * Dm)
    A = plant.A.row_join(sp.zeros(plant.A.rows, order)).col_join((made.B[:, p:] * Cm).row_join(made.A))
    direct = sp.zeros(plant.A.rows, p).col_join(made.B[:, :p]).row_join(sp.zeros(*B.shape))
    return A + B * u, B * push + direct, plant.C.row_join(sp.zeros(p, order)) + plant.D * u, plant.D * push


class Compiled:
    """The C file, behind the methods of the Python class."""

    def __init__(self, made, folder):
        made.save(folder / "made.c")
        subprocess.run([COMPILER, *STRICT, "-shared", "-fPIC", "made.c", "-o", "made.so"], cwd=folder, check=True)
        self._library, self._inputs = ctypes.CDLL(str(folder / "made.so")), made.D.rows
        fields = {"state": ctypes.c_double * max(made.A.rows, 1), "held": ctypes.c_double * self._inputs}
        self._state = type("State", (ctypes.Structure,), {"_fields_": [*fields.items(), ("faults", ctypes.c_ulong)]})()

    def _call(self, name, *arrays):
        arrays = [(ctypes.c_double * len(values))(*values) for values in arrays]
        getattr(self._library, f"monotrack_{name}")(ctypes.byref(self._state), *arrays)
        return list(arrays[-1])

    def reset(self, x0):
        self._call("reset", x0)

    def output(self, r, measured):
        return self._call("output", r, measured, [0] * self._inputs)

    def step(self, r, measured):
        return self._call("step", r, measured, [0] * self._inputs)

    @property
    def faults(self):
        return self._state.faults
