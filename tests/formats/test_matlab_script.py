import random
import time
import warnings

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import monotrack_exact as mt
from monotrack_exact._formats.scripts import read_script
from script_support import PLAIN, PLANT, matrices, plant, refusal

pytestmark = pytest.mark.filterwarnings("error::monotrack_exact.Notice")


@pytest.mark.parametrize(
    "text",
    [
        "A = [0 1; -7 -3]\r\nB = [0;\t1]\r\nC = [1 0]",
        "A = [0 1\n-7 -3];\rB = [0;\n1;\n];\rC = [1, 0,]; D = [0];",
        "A=[0, 1; -7 -3],B=[0 1]';C=[1 0];D=0",
        "A = [0 1; ... first\n -7 ...\n -3]; B = [[0]; [1]]; C = [1 zeros(1)];",
        "A = [0 1 % speed\n % 5 5\n -7 -3];\n% A = [1 2; 3 4];\nB = [0; 1]; # B = 2\nC = [1 0];",
        PLANT + "%{\nA = 1;\n  %{\n  B = 1;\n  %}\nC = 1;\n%}\n",
        "%{ not a block\n" + PLANT + "%}",
        "A = [0 1; −7 −3]; B = [0;\xa01]; C = [1 0];",
        "A = [.0 1.; -.7E+01 -0.3d1]; B = [0; 1]; C = [1 0];",
        "A = zeros(2); A(1,2) = 1; A(end,:) = [-7 -3]; B(2,1) = 1; W = eye(size(A)); C = W(1,:);",
        "A = diag(1, 1) - [0 0; 7 3]; C = [1 0]; B = [0 1].'; D = zeros(size(C,1), size(B,2));",
        "clear; clc; close all\npkg load control\nformat long\n" + PLANT + "figure, hold on; plot(t, y, 'r--'); grid",
        PLANT + "disp('A = 1; % not code'); title(\"it's; A = 2\"); s = 'it''s [';\ndisp 'x; A = 3'\n",
        PLANT + 'printf("say \\"A = 1\\"\\n"); folder = "C:\\data\\";',
        PLANT + 'warning("no \\"%s\\"\\n", x); path = "C:\\" + name + ".m";',
        PLANT + "f = @(t, x) A*x + B; [t, x] = ode45(f, [0 1], [1 0]); K = lqr(A, B, eye(2), 1); E = eig(A);",
        PLANT + "t = 0:1e-6:1e3; big = eye(1000000); z = 9^(9^(9^9)); p = [-1+2i, -1-2i];",
        PLANT + "for k = 1:10\n  x(:, k+1) = x(:, k) + A*x(:, k)/9;\n  if x(1, end) > 1, break, end\nend",
        PLANT + "if A(1,1) == 0 && B(1) ~= 1\n  return\nend\nsys = ss(A, B, C, 0);",
        PLANT + "return\nA = 1;",
        PLANT + "S = load('other.mat'); load other.mat x y; clear x*\n!rm A=1 '\ntry, foo(A); catch ME, end",
        PLANT + "function y = helper(x)\n  A = 5;\n  y = x;\nend\n",
        "function [A, B, C] = model(unused)\n" + PLANT + "function other\nA = 5;\n",
        "function model\n" + PLANT + "end\nfunction other\nA = 5;\nend",
        "1;\nfunction other()\n  A = 5;\nendfunction\n" + PLANT,
        "A = 5; D = 3; clear all\n" + PLANT,
        "D = 3;\n" + PLANT + "clearvars -except A B C",
        "A = [1 2; 3 4]; B = 1;\n" + PLANT,
        PLANT + "sys = ss(A, B, C, []); same = sys;",
        PLANT + "ss(A, B, C)",
        PLANT + "sys = dss(A, B, C, 0, eye(2), 'InputDelay', 0);",
        PLANT + "E = [1; 0]; c = 3; d = 4; b = 1; a = 2; do = 1;",
        "sys = ss([0 1; -7 -3], [0; 1], [1 0], 0); A = 2; B = 3; C = 4;",
        "sys = ss([0 1; 0 0], [0; 1], [1 0], 0); sys.a(2, :) = [-7 -3];",
        "G = ss([0 1; -7 -3], [0; 1], [1 0], 0); [A, B, C, D] = ssdata(G); clear G",
        "a = [0 1; -7 -3]; b = [0; 1]; c = [1 0]; d = 0;",
        "A = [0 1; -7 -3]; b = [0; 1]; c = [1 0];",
        "Ap = [0 1; -7 -3]; Bp = [0; 1]; Cp = [1 0];",
        "P.A = [0 1; -7 -3]; P.B = [0; 1]; P.C = [1 0];",
        "A = [0 1; -7 -4]; A(2, 2) += 1; B = [0; 1; 9]; B(3) = []; C = [1 0];",
        "[n, m] = size(ones(2, 1)); [A, B] = deal([0 1; -7 -3], [zeros(n - 1, m); 1]); C = eye(m, n);",
    ],
)
def test_every_spelling_gives_the_same_plant(text):
    assert plant(text) == PLAIN


@pytest.mark.parametrize(
    ("literal", "row"),
    [
        ("[4 -2]", [4, -2]),
        ("[4 - 2]", [2]),
        ("[4-2]", [2]),
        ("[4- 2]", [2]),
        ("[1, - 6/4]", [1, "-3/2"]),
        ("[3, 0, 4 -2]", [3, 0, 4, -2]),
        ("[0 -(1+2)/3 (2*3)/4]", [0, -1, "3/2"]),
        ("[(1 -2) 2 * 3 2 *3]", [-1, 6, 6]),
        ("[v (2)]", [5, 6, 2]),
        ("[v(2) v(1)']", [6, 5]),
        ("[v*v' 1']", [61, 1]),
        ("[2^3^2 -2^2 2^-1 1./v]", [64, -4, "1/2", "1/5", "1/6"]),
        ("[2\\1 sqrt(9/4) cos(0) 0.1+0.2]", ["1/2", "3/2", 1, "3/10"]),
        ("[1:3 10:-5:0]", [1, 2, 3, 10, 5, 0]),
    ],
)
def test_spacing_and_precedence_are_matlabs(literal, row):
    gain = read_script(f"v = [5 6]; F = {literal};").gain()
    assert [[str(entry) for entry in found] for found in gain.feedback.rows] == [[str(entry) for entry in row]]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("A = expm(A);", "expm"),
        ("A(1, 1) = rand;", "rand"),
        ("A(A < 0) = 0;", "'<'"),
        ("A(1, 1) = 2i;", "complex"),
        ("A(1, 1) = sqrt(-1);", "complex"),
        ("A = A / 0;", "division by zero"),
        ("A = [1 2; 3];", "row 2"),
        ("A = A * [1 2];", "do not fit"),
        ("A = inv([1 1; 1 1]);", "singular"),
        ("A = A(3, 3);", "past the end"),
        ("A = 2^-1^2 * A;", "group"),
        ("A = [1 ...\n% 2 ...\n 3; 4 5];", "comment line"),
        ("[A, B] = balance(A);", "balance"),
        ("[~, A] = eig(A);", "eig"),
        ("x = A = 2 * A;", "assignment"),
        ("A(1, 1)++;", "assignment"),
        ("++A;", "assignment"),
        ("A{1} = 2;", "'{'"),
        ("if flag, A = -A; end", "under the if"),
        ("if flag A = -A; end", "under the if"),
        ("if flag [A, x] = deal(1, 2); end", "under the if"),
        ("if flag, else B = 2 * B; end", "under the if"),
        ("if flag clear A, end", "under the if"),
        ("for i = 1:n, A(i, i) = -1; end", "under the for"),
        ("for A = 1:n, end", "under the for"),
        ("while true, C(1) = 2; end", "under the while"),
        ("switch k, case 1, D = 1; end", "under the switch"),
        ("try, x = 1; catch A, end", "under the try"),
        ("do A = -A; until true", "under the do"),
        ("if flag, return, end, A = -A;", "return"),
        ("load data.mat", "load"),
        ("load('data.mat', 'B');", "load"),
        ("load(name);", "load"),
        ("eval('A = 1');", "eval"),
        ("x = evalc(text);", "evalc"),
        ("feval('eval', text);", "eval"),
        ("run other.m", "run"),
        ("other_script", "another script"),
        ("tweak(1);\nfunction tweak(x)\nassignin('caller', 'A', x);\nend", "tweak"),
        ("global A", "global"),
        ("clear -regexp ^A", "clear"),
        ("syms k; A(1, 1) = k;", "symbolic"),
        ("A = eye(2);\nfunction y = eye(n)\ny = 1;\nend", "eye is not run"),
        ("sys = ss(A, B, C, unknown);", "unknown"),
        ("sys = ss(A, B, C, 0, period);", "period"),
        ("sys = ss(A + perturbation, B, C, 0);", "perturbation"),
        ("sys = ss(A, B, C, 0); sys = balreal(sys);", "balreal"),
        ("sys = ss(A, B, C, 0); sys = sys';", "ss object"),
        ("sys = ss(A, B, C, 0); sysd = c2d(sys, 0.1, 'tustin'); A = sysd.a;", "zero-order hold"),
        ("sys = ss(A, B, C, 0, 'Offsets', 1);", "Offsets"),
        ("sys = ss(A, B);", "matrices A, B and C"),
        ("sys = ss(A, B, C, 0, 'InternalDelay', 0.5);", "time delay"),
        ("sys = ss(A, B, C, 0); sys.InputDelay = rand;", "rand"),
        ("sys = dss(A, B, C, 0, [1 0; 0 0]);", "descriptor"),
        ("E = [1 0; 0 0];", "descriptor"),
        ("A = [1 2", "never closed"),
        ("x = 'abc", "never closed"),
        ("%{\nA = 1;", "never closed"),
        ("x = (1];", "does not match"),
        ("if flag", "no end"),
        ("end", "closes nothing"),
    ],
)
def test_what_could_change_the_plant_is_an_error_with_its_line(change, cause):
    message = refusal(PLANT + change)
    assert cause in message
    assert "line 4" in message


def test_an_error_points_to_the_first_cause():
    assert "A, set on line 3, depends on line 1: mass is" in refusal("m = mass();\nk = 2 * m;\nA = -k;\nB = 1; C = 1;")
    assert "line 1: k is an argument" in refusal("function f(k)\nA = -k; B = 1; C = 1;")
    assert "line 3: a nested function" in refusal("function f\nfunction g\nA = 2;\nend\nA = 1; B = 1; C = 1; g\nend")
    assert "line 2: tweak" in refusal("global k; k = 1;\ntweak(2); A = k; B = 1; C = 1;")
    assert "line 1: load" in refusal("load data\nA(1, 1) = 1; B = 1; C = 1;")
    assert "unless on line 1" in refusal("load data")
    assert "no matrix C" in refusal("a = 1; b = 2; c = 3; A = -a; B = b;")


def test_scalars_are_parameters_that_can_be_set():
    read = plant(
        "m = 3; par.k = 8; I = 2; unused = 1; w = par.k/m; B = 0.5;\nA = [0 1; -w -B/I]; B = [0; 1/m]; C = [1 0];"
    )
    assert read.parameters == {"m": 3, "par_k": 8, "I": 2, "w": sp.Rational(8, 3), "B": sp.Rational(1, 2)}
    assert set(read._model.symbols) == {"m", "par_k", "I", "B"}
    changed = read.with_parameters(m=4)
    assert (changed.A[1, 0], changed.B[1, 0]) == (-2, sp.Rational(1, 4))


def test_a_parameter_has_the_value_of_its_own_line():
    read = plant("k = 1; A = [-k 0; 0 -1];\nk = 2; B = [k; 1]; C = [1 1];\nk = 3;")
    assert (read.A[0, 0], read.B[0, 0], read.parameters) == (-1, 2, {"k_line1": 1, "k": 2})


def test_a_scalar_plant_has_only_its_constants_as_parameters():
    read = plant("c = 1; m = 4; A = -c/m; B = 1/m; C = 1; D = 0; sys = ss(A, B, C, D);")
    assert (read.A, read.parameters) == (sp.Matrix([["-1/4"]]), {"c": 1, "m": 4})


def test_what_settles_a_size_or_the_period_cannot_be_set():
    read = plant("h = 1; n = 2 * h; T = 0.1; k = 3; t = 0:k; sys = ss(eye(n) * k * T / n, [h; 1], [1 1], 0, T);")
    assert (read.parameters, read.dt, read.A[0, 0]) == ({"k": 3}, sp.Rational(1, 10), sp.Rational(3, 20))


def test_parameters_pass_through_an_inverse():
    text = "m = 2; k = 3; M = [m 1; 1 4]; A = [zeros(2) eye(2); -M\\[k 0; 0 1] zeros(2)]; B = [0; 0; inv(M)*[1; 0]];"
    read = plant(text + "C = eye(1, 4);").with_parameters(m=5, k=7)
    assert read.A[2:, :2] == -sp.Matrix([[5, 1], [1, 4]]).inv() * sp.diag(7, 1)
    assert read.B[2:, 0] == sp.Matrix([[5, 1], [1, 4]]).inv()[:, 0]


def test_irrational_entries_are_rounded_with_a_notice():
    with pytest.warns(mt.Notice, match="Not rational"):
        read = plant("A = -sqrt(2) * sind(30); B = pi; C = 1;")
    assert abs(read.A[0, 0] + sp.sqrt(2) / 2) < 1e-19 > abs(read.B[0, 0] - sp.pi)
    with pytest.warns(mt.Notice, match="Not rational"):
        read_script("w = sqrt(2); F = [w 1];").gain()


def test_the_time_base_and_the_names_come_from_ss():
    read = plant(
        PLANT + "x = {'pos' 'it''s'};\nsys = ss(A, B, C, 0, 0.5, 'StateName', x, 'inputname', 'f'); sys.y = 'h';"
    )
    assert (read.dt, read.states, read.inputs, read.outputs) == (sp.Rational(1, 2), ("pos", "it's"), ("f",), ("h",))
    assert plant(PLANT + "sys = ss(A, B, C, 0, -1);").dt is True
    assert plant(PLANT + "step(ss(A, B, C, 0, 2))").dt == 2
    assert plant(PLANT + "sys = ss(A, B, C, 0); sys.Ts = 3;").dt == 3
    assert plant(PLANT + "sys = ss(A, B, C, 0, []);").dt is True


def test_several_plants_are_listed_and_chosen():
    text = PLANT + "slow = ss(A, B, C, 0);\nfast = ss(2 * A, B, C, 0);"
    assert "slow and fast" in refusal(text)
    assert plant(text, "fast").A == 2 * PLAIN.A
    assert "only" in refusal(text, "other")
    changed_later = PLANT + "sys = ss(A, B, C, 0);\nA = -A;"
    assert "sys on line 4 and A on line 5" in refusal(changed_later)
    assert (plant(changed_later, "sys").A, plant(changed_later, "A").A) == (PLAIN.A, -PLAIN.A)


def test_the_matrices_of_a_generalised_plant_can_be_named():
    text = "A = [0 1; -7 -3]; B1 = eye(2); B2 = [0; 1]; C1 = eye(2); C2 = [1 0];"
    assert "A,B2,C2" in refusal(text)
    assert plant(text, "A,B2,C2") == PLAIN


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PLANT + "sys = ss(A, B, C, 0); K = lqr(sys, eye(2), 1); loop = ss(A - B*K, B, C, 0);", "also makes loop"),
        (PLANT + "sys = ss(A, B, C, 0); sysd = c2d(sys, 0.1, 'zoh');", "c2d on line 4|also makes sysd"),
        (PLANT + "K = place(A, B, [-1 -2]);\nloop = ss(A - B*K, B, C, 0);", "plant is A. .* also makes loop"),
        (PLANT + "sys = ss(A, B, C, 0);\nC = tf([1 2], [1 3]);", "plant is sys. .* also makes C"),
        (PLANT + "sys = ss(A, B, C, 0);\nC = pid(100);", "plant is sys"),
        (PLANT + "Ap = A; Bp = B; Cp = C; clear A\n[Ad, Bd, Cd] = c2dm(Ap, Bp, Cp, 0, 1);", "makes Ad|c2d on line 5"),
        (PLANT + "K = dlqr(A, B, eye(2), 1);", "Line 4 designs for discrete time"),
        (PLANT + "Ts = 0.1;", "read as continuous"),
        (PLANT + "Ac = -A; Bc = B; Cc = C;", "Ac"),
        ("load constants\n" + PLANT, "D is taken as 0"),
    ],
)
def test_a_choice_that_is_not_certain_is_announced(text, words):
    with pytest.warns(mt.Notice, match=words):
        assert matrices(plant(text)) == matrices(PLAIN)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("K = lqr(A, B, 1, 1);\nA = A - B*K;", "A, set on line 5, depends on line 4"),
        ("sys = ss(expm(A), B, C, 0);", 'Choose one, as in variable="A" (sys depends on line 4'),
        ("sys = ss(A, B, C, 0); K = acker(A, B, p);\nA = A - B*K;", 'Choose one, as in variable="sys"'),
        ("[V, D] = eig(A);", 'no feedthrough, give variable="A,B,C"'),
    ],
)
def test_a_plant_in_doubt_is_refused_with_a_way_out(text, words):
    assert words in refusal(PLANT + text)


def test_a_gain_is_f_or_k():
    gain = read_script("k = 2; K = [k 1/2]; G = 3;").gain()
    assert (gain.letter, str(gain.feedback.rows), str(gain.feedforward.rows)) == ("K", "[[2, 1/2]]", "[[3]]")
    for text, words in [("F = [1 2]; K = [1 2];", "K is not -F"), ("\nK = place(A, B, p);", "line 2"), ("x = 1;", "F")]:
        with pytest.raises(mt.InputError, match=words):
            read_script(text).gain()


@pytest.mark.parametrize(
    "text",
    [
        "A = eye(1000000);",
        "A = zeros(1e9999);",
        "A = 1e999999999;",
        "A = [1e999999999];",
        "A = 9^(9^(9^9));",
        "A(1000000, 1) = 1;",
        "A = 1:1e12;",
        "A = 1; for k = 1:1e9, for n = 1:1e9, A = k; end, end",
        "A = 1; for k = 1:99, A = [A A; A A]; end",
        "s = tf('s'); G = 1 / s^1e9;",
        "s = tf('s'); G = 1 / ((s + 1)^1000)^1000;",
        "s = tf('s'); G = 1 / (s + 1)^1999;",
        "s = tf('s'); k = 2; G = 1 / (s + k)^200;",
        "G = ss(-1, 1, 1, 0)^2000;",
        "G = c2d(ss(-ones(900), ones(900, 1), ones(1, 900), 0), 1);",
        "p = [1 1];" + "p = conv(p, p);" * 60 + "G = tf(1, p);",
        "if 1, " * 200 + "end, " * 200,
        "A = [2 1; 1 2]^1e9;",
        "A = ([2 1; 1 2]^9999)^9999;",
        "A = 1; C = 1;" + "A = A + 1;" * 2500,
        "A = 3;" + "A = A * A;" * 60,
        "k = 1; A = [k 1; 1 k];" + "A = A + A;" * 60,
        "A = [3 1; 1 3];" + "A = A * A;" * 60,
        "A = 1;" + "A = [A A; A A];" * 60,
        "A = ones(2000);" + "A = A * A;" * 60,
        "A = sin(ones(1000));",
        "A = kron(ones(99), ones(99));",
        "A = inv(1 ./ ((1:100) + (1:100)'));",
        "A = " + "(" * 5000 + "1" + ")" * 5000,
        "A = " + "[" * 5000,
        "s.a = 1;" + "s = struct('a', s, 'b', s);" * 60 + "A = eye(1e6);",
        "".join(f"x{i} = 1;" for i in range(1000)) + "clear" + " y* " * 3000,
    ],
    ids=lambda text: text[:40],
)
def test_limits_are_refused_quickly_with_the_line(text):
    start = time.process_time()
    message = refusal("B = 1; C = 1;\n" + text)
    assert "line 2" in message
    assert "limit" in message
    assert time.process_time() - start < 10


@pytest.mark.slow
def test_long_sums_and_large_literals_are_read():
    assert plant("A = " + "-" * 3001 + "1" + " + 1" * 3000 + "; B = 1; C = 1;").A[0, 0] == 2999
    generator = random.Random(0)
    rows = [[f"{generator.uniform(-9, 9):.12e}" for _ in range(100)] for _ in range(100)]
    for row_break in (";\n", " % a row\n"):
        start = time.process_time()
        model = read_script(f"A = [{row_break.join(map(' '.join, rows))}]; B = ones(100, 1); C = B';").plant()
        assert time.process_time() - start < 3
        assert model.system.A == mt.Plant(rows, [1] * 100, [1] * 100)._model.system.A


VOCABULARY = """A B C D E F K k x s.a sys = = = [ ] [] ( ) { } , ; : ' " .' + - * / \\ ^ .* ./ .^ += ++ ~ @ . ...
% %{ %} 0 1 2 -1 .5 1e3 end if else for function return clear load set global ss dss eye zeros ones diag size inv sum
reshape repmat kron blkdiag deal ssdata struct sqrt pi 'Ts' 'A' catch syms do until
tf zpk conv poly c2d series feedback minreal tfdata pade exp true switch case break elseif < == && 2i 's'"""
WORDS = VOCABULARY.split()
SOUP = st.lists(st.sampled_from([*WORDS, " ", " ", "\n", "\n"]), max_size=25).map("".join)
OPERANDS = st.recursive(
    st.sampled_from(["A", "B", "C", "k", "sys", "s", "0", "1", "2", "-1", "[]", ":", "end", "'a'", "zeros(0,2)", "pi"])
    | st.sampled_from(["G", "tf('s')", "[1 2]", "2i", "true", "{1, [1 2]}", "G.num{1}"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            [f"({{}}{sign}{{}})" for sign in ["+", "*", "/", "\\", "^", ".^", ":", "<", "&&"]]
            + ["[{} {}]", "[{}; {}]", "{{{}, {}}}", "{}'", "sys.{}", "ss(A, {}, {})", "ss(A, B, C, {}, {})"]
            + [f"{name}({arguments})" for name in WORDS if name.isalpha() for arguments in ("{}", "{}, {}")]
        ),
        inner,
        inner,
    ),
    max_leaves=5,
)
TARGETS = st.sampled_from(
    ["A", "B", "D", "F", "s.a", "sys", "sys.Ts", "A({})", "B({}, :)", "x(:, {})", "[A, B]", "set({}), x"]
) | st.sampled_from(["G", "G({}, 1)", "G.Ts", "[A, B, C, D]", "sys.y{{{}}}", "if {}, end, x", "for k = {}, end, x"])
ASSIGNMENTS = st.builds(lambda target, index, value: f"{target.format(index)} = {value};", TARGETS, OPERANDS, OPERANDS)


@given(
    st.sampled_from(["", PLANT, PLANT + "k = 2; sys = ss(A, B, C);", "k = 2; G = tf(k, [1 k]);"]),
    st.lists(st.text() | SOUP | ASSIGNMENTS, max_size=3),
)
def test_arbitrary_text_raises_only_input_errors(start, lines):
    for read in ("plant", "gain"):
        try:
            with warnings.catch_warnings(action="ignore", category=mt.Notice):
                getattr(read_script(start + "\n".join(lines)), read)()
        except mt.InputError as error:
            assert str(error)


@pytest.mark.slow
def test_thousands_of_fields_are_read_as_scalars_are():
    fields = "".join(f"p.k{i} = {i + 1};\n" for i in range(5000))
    read = plant(fields + "A = -inv([p.k7 1; 0 p.k4999]); B = [0; 1]; C = [1 0];")
    assert read.parameters == {"p_k7": 8, "p_k4999": 5000}


def test_a_struct_is_read_as_it_is_in_a_mat_file():
    fields = "p.A = 0; p.B = 1; p.C = 1; "
    assert plant(fields + "p.T_s = 2;").dt == 2
    with pytest.raises(mt.InputError, match="time delay"):
        plant(fields + "p.InternalDelay = 2;")
