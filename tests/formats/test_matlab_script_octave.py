"""Random assignments are given to the reader and to GNU Octave. Whatever the reader follows, Octave must agree with."""

import os
import random
import re
import shutil
import subprocess
import warnings
from contextlib import suppress

import numpy as np
import pytest

import monotrack_exact as mt
from monotrack_exact._api.results.plant import plant_of
from monotrack_exact._formats.scripts import read_script
from monotrack_exact._formats.values.entries import read_number

pytestmark = pytest.mark.skipif(shutil.which("octave-cli") is None, reason="GNU Octave is not installed")

START = "k = 3; p.m = -0.5; M = [2 1; -1 k]; r = [1 -2]; c = [4; 5]; W = [1 2 3; 4 5 6]; F = W;\n"
ATOMS = ["k", "p.m", "M", "M", "r", "c", "W", "0", "1", "2", "2.", ".5", "1e1", "[]", "[1 2]", "[1/4; -3]", "eye(2)"]
INDICES = [":", ":", "1", "2", "3", "end", "end+1", "end-1", "1:2", "[2 1]", "[1; 1]", "2:end", "[]", "[1 2; 2 1]"]
FORMS = [
    *(f"@{before}{sign}{after}@" for sign in "+-*/\\" for before in ("", " ") for after in ("", " ")),
    *("@.*@", "@ ./ @", "@.\\@", "@^2", "@^-1", "@.^2", "@^2^3", "@^k", "2^@'", "-@", "+@", "@'", "@.'", "(@)", "(@)"),
    *("[@ @]", "[@ @]", "[@, @]", "[@; @]", "[@\n@]", "[@ -@]", "[@ - @]", "[@ (@)]", "[@ ...\n@]", "[@ % c\n @;]"),
    *("W(#)", "W(#, #)", "r(#)", "c(#)", "k(#)", "zeros(2, 0)", "ones(size(@))", "eye(size(@))", "size(@, 2)", "(1:k)"),
    *("diag(@)", "diag(@, -1)", "inv(@)", "blkdiag(@, @)", "kron(@, @)", "repmat(@, 1, 2)", "reshape(@, 2, [])"),
    *("sum(@)", "abs(@)", "sqrt(abs(@))", "cosd(@)", "length(@)", "numel(@)", "(2:-.5:k-2)"),
]
STATEMENTS = ["F = @;"] * 6 + ["F(#, #) = @;", "F(#) = @;", "F = r; F(#) = @;", "F = []; F(#, #) = @;", "F(#, #) = [];"]


def filled(form, generator, depth):
    def part(character):
        if character == "@":
            deeper = depth and generator.random() < 0.7
            return filled(generator.choice(FORMS), generator, depth - 1) if deeper else generator.choice(ATOMS)
        return generator.choice(INDICES) if character == "#" else character

    return "".join(map(part, form))


def ours(statement):
    """The shape of F and its entries, column by column, or None if the statement is not followed."""
    try:
        with warnings.catch_warnings(action="ignore", category=mt.Notice):
            (row,) = read_script(f"{START}{statement}\nF = [size(F), F(:)'];").gain().feedback.rows
            return [float(read_number(entry)) for entry in row]
    except mt.InputError:
        return None


def test_octave_agrees(tmp_path):
    generator = random.Random(0)
    count = 20_000 if os.environ.get("HYPOTHESIS_PROFILE") == "thorough" else 800
    statements = dict.fromkeys(filled(generator.choice(STATEMENTS), generator, 2) for _ in range(count))
    followed = {statement: value for statement in statements if (value := ours(statement)) is not None}
    assert len(followed) > len(statements) / 3
    show = "printf('%.17g ', size(F), F);"
    cases = (f"try\n{START}{statement}\n{show}\nend\nprintf('\\n');\n" for statement in followed)
    (tmp_path / "cases.m").write_text("".join(cases))
    octave = subprocess.run(["octave-cli", "-qf", "cases.m"], cwd=tmp_path, capture_output=True, text=True, check=True)
    differences = {}
    for (statement, value), line in zip(followed.items(), octave.stdout.splitlines(), strict=True):
        theirs = [float(word) for word in line.split()]
        if not theirs and re.search(r"eye|diag|\+\+|--", statement):
            continue  # unlike MATLAB, Octave has increments, and diagonal matrices that it does not expand
        if len(theirs) != len(value) or not np.allclose(value, theirs, rtol=1e-9, atol=1e-9):
            differences[statement] = value, theirs
    assert not differences


MODELS = """pkg load control; k = 3; s = tf('s'); G = tf([1 k], [2 3 4]); H = zpk(-2, [-1+2i -1-2i -k], 5);
S = ss([0 1; -k -1], [0; 2], [1 4], 0.5); R = ss(-k, [1 2], [3; 4], [0 1; 0 0]);
"""
MODEL_ATOMS = ["G", "H", "S", "S", "R", "k", "[1 2; 0 k]", "(1/(s + k))", "(s^2/(k*s^2 + s + 1))", "tf(2)"]
MODEL_ATOMS += ["tf(conv([1 2], [k 1]), poly([-1 -4 -5]))", "tf({1, [1 0]; k, 0}, {[1 1], [1 k]; [1 1 1], 1})"]
MODEL_FORMS = [*(f"(@ {sign} @)" for sign in "+-**"), "(-@)", "(@)^2", "[@, @]", "[@; @]", "R(2, 1)", "R(:, 2)"]
MODEL_FORMS += ["series(@, @)", "parallel(@, @)", "feedback(@, @)", "feedback(@, @, +1)", "append(@, @)"]
MODEL_FORMS += ["ss(@)", "tf(@)", "minreal(tf(@))"]
MODEL_FORMS += ["(@ / G)", "(@ / S)"]  # Octave's inverse of a 2×2 transfer matrix is wrong, so divisors are scalar
FIXED_MODELS = ["c2d(G, 0.25)", "c2d(R, 0.1, 'zoh')", "c2d(S, 0.5)*tf([1 0], [1 0.5], 0.5)", "filt([1 2], [4 1 1], 2)"]
FIXED_MODELS += ["c2d(G, 0.25, 'tustin')", "c2d(H, 0.5, 'tustin')", "pid(2, k, 5, 0.25)", "blkdiag(S, R)", "minreal(R)"]
FIXED_MODELS += ["2*dss([0 1; -k -1], [0; 2], [1 4], 0.5, [2 1; 0 k])"]
FIXED_MODELS += ["1/(tf('z', 0.5) - 0.25)", "tf(tfdata(H, 'v'), [1 2 3 4])", "tf(G.num{1}, poly([0 1; -2 -k]))"]


def model_text(generator, depth):
    if not depth or generator.random() < 0.25:
        return generator.choice(MODEL_ATOMS)
    return re.sub("@", lambda _: model_text(generator, depth - 1), generator.choice(MODEL_FORMS))


def test_octave_agrees_on_the_responses_of_models(tmp_path):
    generator = random.Random(0)
    count = 3000 if os.environ.get("HYPOTHESIS_PROFILE") == "thorough" else 80
    plants = {}
    for text in dict.fromkeys([*FIXED_MODELS, *(model_text(generator, 2) for _ in range(count))]):
        with suppress(mt.InputError), warnings.catch_warnings(action="ignore", category=mt.Notice):
            plants[text] = plant_of(read_script(f"{MODELS}M = {text};").plant("M"))
    assert len(plants) > count / 4
    assert plants.keys() >= set(FIXED_MODELS)
    show = "r = freqresp(M, 0.7); printf('%.17g ', real(r), imag(r));"
    cases = "".join(f"try\nM = {text};\n{show}\nend\nprintf('\\n');\n" for text in plants)
    (tmp_path / "cases.m").write_text(MODELS + cases)
    octave = subprocess.run(["octave-cli", "-qf", "cases.m"], cwd=tmp_path, capture_output=True, text=True)
    if "package control is not installed" in octave.stderr:
        pytest.skip("Octave's control package is not installed")
    compared, differences = 0, []
    for (text, plant), line in zip(plants.items(), octave.stdout.splitlines(), strict=True):
        A, B, C, D = (np.array(x, dtype=float) for x in (plant.A, plant.B, plant.C, plant.D))
        point = np.exp(0.7j * float(plant.dt)) if plant.dt else 0.7j
        response = (C @ np.linalg.solve(point * np.eye(len(A)) - A, B) + D).flatten("F")
        if theirs := [float(word) for word in line.split()]:  # Octave expands fewer scalars than MATLAB
            compared += 1
            if len(theirs) != 2 * len(response) or not np.allclose([*response.real, *response.imag], theirs, atol=1e-6):
                differences.append(text)
    assert not differences
    assert compared > len(plants) / 2
