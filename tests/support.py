"""The outside data, and checks written in plain SymPy that share nothing with the package."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

import pytest
import sympy as sp

from monotrack_exact._algebra.linear.matrix import hstack
from monotrack_exact._algebra.linear.rational import QQ
from monotrack_exact._verification.loop.controller import LinearController

SHARED = Path(os.environ.get("MONOTRACK_SHARED", Path(__file__).resolve().parents[2] / "shared"))
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="MONOTRACK_SHARED does not point to the outside data")


def _has_tex():
    """Small installations of TeX lack these two packages."""
    if not (shutil.which("pdflatex") and shutil.which("kpsewhich")):
        return False
    return subprocess.run(["kpsewhich", "lmodern.sty", "pict2e.sty"], capture_output=True, check=False).returncode == 0


needs_tex = pytest.mark.skipif(not _has_tex(), reason="pdflatex, lmodern or pict2e is not installed")


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def shared_json(path, default):
    """Read a file of the outside data, or return `default` without it, so that parametrised tests are skipped."""
    return json.loads((SHARED / path).read_text()) if SHARED.is_dir() else default


def published(name):
    """The path of a published plant. Skips the test without the outside data."""
    if not SHARED.is_dir():
        pytest.skip("MONOTRACK_SHARED does not point to the outside data")
    return SHARED / "plants" / f"{name}.json"


WORKED_EXAMPLES = {example["name"]: example for example in shared_json("paper/worked-examples.json", [])}
EXPECTED = shared_json("plants-expected.json", {})


def rational_matrix(rows):
    return sp.Matrix([[sp.Rational(entry) for entry in row] for row in rows])


def is_stable(matrix, discrete):
    """Hurwitz's determinants, after Cayley's transform in discrete time, for a rational matrix."""
    identity = sp.eye(matrix.rows)
    if discrete:
        if (matrix + identity).det() == 0:
            return False
        matrix = (matrix - identity) * (matrix + identity).inv()
    a, n = matrix.charpoly().all_coeffs(), matrix.rows
    hurwitz = sp.Matrix(n, n, lambda i, j: a[2 * j - i + 1] if 0 <= 2 * j - i + 1 <= n else 0)
    return all(hurwitz[:k, :k].det() > 0 for k in range(1, n + 1))


def meets_identity(plant, F, modes):
    """Whether A + BF is stable and each row of C + DF has only its own modes, for a rational F."""
    closed, rows = plant.A + plant.B * F, plant.C + plant.D * F
    for j, own in enumerate(modes):
        row = rows[j, :]
        for rate in own:
            row = row * closed - sp.Rational(rate) * row
        if not row.is_zero_matrix:
            return False
    return is_stable(closed, bool(plant.dt))


def controller_of(F, G, H=None, order=0):
    """The controller (u; ξ') = F (x; ξ) + G r + H y, with `order` states ξ that start at 0."""
    F, G = QQ.from_rows(F), QQ.from_rows(G)
    m, n = F.nrows - order, F.ncols - order
    on_inputs = hstack(G, F.columns(range(n)), *([QQ.from_rows(H)] if H else []))
    on_states, inputs, states = F.columns(range(n, n + order)), range(m), range(m, m + order)
    return LinearController.of_matrices(
        A=on_states.rows(states),
        B=on_inputs.rows(states),
        C=on_states.rows(inputs),
        D=on_inputs.rows(inputs),
        W=QQ.zeros(order, m),
        R=QQ.zeros(order, n),
        signals=tuple(range(on_inputs.ncols - G.ncols)),
    )
