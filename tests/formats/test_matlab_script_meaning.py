"""Which plant a script means, and what the user hears where its own use of that plant leaves a doubt."""

import json
import re
import warnings
from pathlib import Path

import pytest

import monotrack_exact as mt
from script_support import PLAIN, PLANT, heard, matrices, refusal, s, transfer

CASES = Path(__file__).parent / "cases" / "scripts"
EXPECTED = json.loads((CASES / "expected.json").read_text(encoding="utf-8"))
SYS = PLANT + "sys = ss(A, B, C, 0);\n"
FACTS = {
    "discrete": lambda plant: bool(plant.dt),
    "characteristic_polynomial": lambda plant: list(map(str, plant.A.charpoly().all_coeffs())),
    "dc_gain": lambda plant: texts(transfer(plant).subs(s, 0)),
    "B": lambda plant: texts(plant.B),
    "D": lambda plant: texts(plant.D),
}


def texts(matrix):
    return [list(map(str, row)) for row in matrix.tolist()]


@pytest.mark.parametrize("name", EXPECTED)
def test_each_case_is_read_right_or_its_cause_is_named(name):
    case = EXPECTED[name]
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            plant = mt.load(CASES / name, parameters=case.get("parameters"))
            said = " ".join(str(warning.message) for warning in caught)
        except mt.InputError as error:
            plant, said = None, str(error).removeprefix(str(CASES / name))
        assert case.get("says", "") in said
        for fact, value in case.get("is", {}).items():
            assert (FACTS[fact](plant) if fact in FACTS else mt.analyze(plant).to_dict()[fact]) == value


DUTY = "D = 1/4; A = [0 D-1; 1 -1]; B = [1; 0]; C = [0 1];\n"


@pytest.mark.parametrize(
    ("text", "feedthrough", "words"),
    [
        (DUTY, 0, "D is used to build A"),
        ("D = 2; r = D/2; area = 3*r^2; A = -1; B = 1/area; C = 1;", 0, "D is used to build"),
        ("p.D = 2; p.A = -p.D; p.B = 1; p.C = 1;", 0, "p.D is used to build"),
        (DUTY + "step(ss(A, B, C, 0))", 0, "D is used to build"),
        (PLANT + "D = 3;\n[n, d] = ss2tf(A, B, C, 0);", 0, "left out of the model on line 5"),
        ("D = 3; A = -1; B = 1; C = 2*D;", 3, "line 1 uses it too"),
        ("V = 12; D = 0.5;\n" + PLANT, 0.5, "line 1 sets it ahead of the matrices"),
        (PLANT + "D = 0.5;", 0.5, ""),
        (PLANT + "P = 9; I = 1; D = 0.5;", 0.5, "a PID controller"),
        ("A = -1; B = 1; C = 1; D = 2;\nf = @(t, x) A*x + B*u + D*sin(t);", 0, "D drives the state on line 2"),
        ("A = -1; B = 1; C = 1; D = 2;\nf = @(t, x) A*x + B*u + D*u; y = C*x + D*u;", 2, ""),
        (PLANT + "d = det(A);", 0, ""),
        (DUTY + "sys = ss(A, B, C, D);", 0.25, ""),
        (DUTY + "step(A, B, C, D)", 0.25, ""),
        (DUTY + "y = C*x + D*u;", 0.25, ""),
        (DUTY + "D = 5;", 5, ""),
        ("D = 3; A = -1; B = ones(1, size(D, 2)); C = 1;", 3, ""),
        ("[A, B, C, D] = tf2ss([3 1], [1 1]);", 3, ""),
    ],
)
def test_d_is_the_feedthrough_only_if_the_script_lets_it_be(text, feedthrough, words):
    plant, said = heard(text)
    assert float(plant.D[0, 0]) == feedthrough
    assert words in said if words else not said


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("m = 2; C = 0.3; A = -C/m; B = 1/m;", "C is read as the output matrix, though it is used to build A"),
        ("M = eye(2); C = [2 1; 1 2]; A = -M\\C; B = inv(M);", "C is read as the output matrix"),
        ("J = 2; B = 0.1; A = -B/J; C = 1;", "B is read as the input matrix"),
        ("J = 2; B = 0.1; A = -B/J; B = 1/J; C = 1;", ""),
        (PLANT + "C = [B A*B];", "line 4 builds it from A and B"),
        (PLANT + "C = C*A;", ""),
        ("J = 2; B = 0.1; A = -B/J; C = 1; sys = ss(A, B, C, 0);", ""),
    ],
)
def test_a_damping_that_is_left_as_b_or_c_is_announced(text, words):
    said = heard(text)[1]
    assert words in said if words else not said


@pytest.mark.parametrize(
    ("use", "words"),
    [
        ("f = @(t, x, Z) A*x + B*Z(1); sol = dde23(f, 0.5, x0, [0 5]);", "with a time delay"),
        ("how = odeset('Mass', M); [t, x] = ode15s(@(t, x) A*x + B, [0 1], x0, how);", "with a mass matrix"),
        ("f = @(t, x) M\\(A*x + B);", "descriptor"),
        ("step(M\\A, M\\B, C, 0)", "descriptor"),
        ("top = inv(M)*A; side = inv(M)*B;", "descriptor"),
        ("top = T\\A*T; side = T\\B;", ""),
        ("for k = 4:9, x(:, k+1) = A*x(:, k) + B*u(k-3); end", "with a time delay"),
        ("for k = 4:9, v = A*x(:, k) + Ah*x(:, k-h); end", "with a time delay"),
        ("for k = 4:9, x(:, k) = x(:, k-1) + h*(A*x(:, k-1) + B*u(k-1)); end", ""),
        ("how = odeset('RelTol', 1e-6); [t, x] = ode45(@(t, x) A*x + B, [0 1], x0, how);", ""),
    ],
)
def test_what_a_solver_adds_to_the_plant_is_announced(use, words):
    said = heard(PLANT + use)[1]
    assert words in said if words else not said


def test_a_loop_that_is_closed_in_polynomials_is_announced():
    assert "looks like a closed loop" in heard("num = [0 4]; den = [1 3]; sys = tf(num, den + 2*num);")[1]


@pytest.mark.parametrize("name", ["Tsample", "T_samp", "sampling_time", "SamplePeriod"])
def test_a_period_by_a_longer_name_is_announced(name):
    assert f"sets {name} but" in heard(f"{PLANT}{name} = 0.1;")[1]


def test_rounding_signs_and_flips_are_matlabs():
    plant = heard("A = flipud(fliplr([round(-2.5) round(0.49); sign(-3) sign(0)])); B = [0; 1]; C = fliplr([1 2]);")[0]
    assert (plant.A.tolist(), plant.C.tolist()) == ([[0, -1], [0, -3]], [[2, 1]])


def test_a_complex_matrix_is_refused_by_name():
    assert "A is complex" in refusal("A = [0 1; -1 2j]; B = [0; 1]; C = [1 0];")


def test_coefficients_named_a_and_b_are_not_the_plants_matrices():
    assert transfer(heard("a = [1 2]; b = 3; c = 5; sys = tf(b, a);")[0])[0] == 3 / (s + 2)


def test_a_transfer_matrix_is_chosen_before_its_rows():
    plant, said = heard("P_cart = tf(1, [1 0]); P_pend = tf(1, [1 -1]); sys_tf = [P_cart; P_pend];")
    assert len(plant.outputs) == 2
    assert "The plant is sys_tf" in said


def test_the_user_can_insist_on_d():
    plant, said = heard(DUTY, "A,B,C,D")
    assert (float(plant.D[0, 0]), said) == (0.25, "")


@pytest.mark.parametrize(
    "use",
    [
        "for k = 1:9, x(:, k+1) = A*x(:, k); end",
        "for k = 2:9, x(:, k) = B*u(k) + A*x(:, k-1); end",
        "while 1, x = A*x + B*u; end",
        "for k = 1:N, next = A*x + B*u(k); x = next; end",
        "for k = 1:9, X(k+1, :) = (A*X(k, :)' + B*u(k))'; end",
        "K = place(A, B, p); for k = 1:9, x(:, k+1) = (A - B*K)*x(:, k); end",
        "K = dlqr(A, B, Q, R); F = A - B*K; for k = 1:9, x(:, k+1) = F*x(:, k); end",
        "for k = 1:9, x{k+1} = A*x{k} + B*u{min(k, 3)}; end",
        "for k = 1:9, x = [x, A*x(:, end) + B*u]; end",
        "for k = 1:9, rules = [rules, x{k+1} == A*x{k} + B*u{k}]; end",
        "f = @(x, u) A*x + B*u; for k = 1:9, x(:, k+1) = f(x(:, k), u); end",
        "for k = 1:9, X(k+1, :) = X(k, :)*A' + u(k)*B'; end",
        "dstep(A, B, C, 0)",
        "y = dlsim(A, B, C, 0, u);",
    ],
)
def test_a_plant_that_is_stepped_is_discrete(use):
    plant, said = heard(PLANT + use)
    assert plant.dt is True
    assert "Line 4 uses the plant as a discrete one" in said


@pytest.mark.parametrize(
    "text",
    [
        SYS + "for k = 1:9, x(:, k+1) = A*x(:, k); end",
        SYS + "for k = 1:9, x = sys.A*x + sys.B*u; end",
        PLANT + "K = lqr(A, B, Q, R); dstep(A, B, C, 0)",
        PLANT + "for h = periods, step(ss(A, B, C, 0, h)); end",
        PLANT + "if rand > 0.5, bode(ss(A, B, C, 0, 0.1), {1, @f}); end",
        "Ad = 1; Bd = 1; C = 1; sys = ss(Ad, Bd, C, 0);",
        "[n, d] = tfdata(tf(1, [1 2], 0.1), 'v'); [A, B, C, D] = tf2ss(n, d);",
        "[F, G] = c2d(0, 1, 0.1); A = [F 0; 1 1]; B = [G; 0]; C = [0 1];",
        "num = 1; den = [1 0.5]; dstep(num, den)",
        "A = [1 0.1; 0 0.9]; B = [0; 1]; C = [1 0];",
        "n = [0 1]; d = [1 0.5]; G = tf(n, d, 0.1); [A, B, C, D] = tf2ss(n, d);",
        "h = 0.1; F = [0 1; 0 0]; A = eye(2) + h*F; B = [0; h]; C = [1 0];",
        PLANT + "[n, d] = ss2tf(A, B, C, 0); y = filter(n, d, u);",
        PLANT + "[n, d] = ss2tf(A, B, C, 0); step(tf(n, d, 0.1))",
        PLANT + "make = @(h) ss(A, B, C, 0, h);",
        PLANT + "[n, d] = ss2tf(A, B, C, 0); zplane(n, d)",
        PLANT + "for k = 0:9, y(k+1) = C*A^k*x0; end",
        PLANT + "for k = 1:9, P = A*P*A' + Q; end",
        PLANT + "syms z; H = C*inv(z*eye(2) - A)*B;",
        PLANT + "stable = max(abs(eig(A))) < 1;",
        PLANT + "N = 1/(C*inv(eye(2) - A + B*K)*B);",
        PLANT + "K = acker(A, B, [0 0]);",
        PLANT + "p = [0.5, .6]; L = place(A', C', p)';",
        PLANT + "zgrid",
        PLANT + "for i = 1:5, for j = 1:i, H(i, j) = C*A^(i-j)*B; end, end",
        PLANT + "x = advance(A, B, x0, 1);\nfunction x = advance(A, B, x, u)\nx = A*x + B*u;\nend",
        "% x(k+1) = A x(k) + B u(k)\n" + PLANT,
        PLANT + "D = 0;  % the discrete-time model",
        SYS + "rules = [P >= 0, A'*P*A - P <= 0];",
        PLANT + "x1 = A*x0 + B*u0; x2 = A*x1 + B*u1;",
        PLANT + "for k = 1:9, now = X(:, k); X(:, k+1) = A*now + B*u; end",
        PLANT + "for k = 1:9, car.x = A*car.x + B*u; end",
        PLANT + "for k = 1:9, next = A*x + B*u; X = [X next]; x = X(:, end); end",
        PLANT + "for k = 1:9, x(:, k+1) = A*[x(1, k); x(2, k)] + B*u; end",
        PLANT + "for k = 1:9, guess = A*x + B*u(k); x = guess + L*(y(k) - C*guess); end",
    ],
)
def test_weaker_signs_of_discrete_time_are_announced(text):
    plant, said = heard(text)
    assert plant.dt == 0
    assert "discrete" in said


@pytest.mark.parametrize(
    "use",
    [
        "for k = 1:9, x(:, k+1) = x(:, k) + h*(A*x(:, k) + B*u); end",
        "for k = 1:9, slope = A*x + B*u; x = x + h*slope; end",
        "for k = 1:9, x = (eye(2) + A*h)*x + B*h*u; end",
        "for k = 1:9, x = A*x*h + x; end",
        "for k = 1:9, X(k+1, :) = X(k, :) + h*X(k, :)*A'; end",
        "for k = 1:9, P = P + h*(A*P + P*A' + Q); end",
        "for k = 0:9, x = x + A^k*x0*t^k/factorial(k); end",
        "for k = 0:1, W = [W, A^k*B]; end",
        "for k = 1:9, v = A*x + B*u; x = x + v*h; end",
        "for k = 1:9, v(:, k) = A*x(:, k) + B*u(k); x(:, k+1) = x(:, k) + h*v(:, k); end",
        "for k = 1:9, a1 = A*x + B*u; a2 = A*(x + h*a1) + B*u; x = x + h/2*(a1 + a2); end",
        "for k = 1:9, xdot = A*x + B*u; x = advance(x, xdot); end",
        "residual = A*x0 + B*u0;",
        "K = place(A, B, [-0.5 -0.6]);",
        "K = place(A, B, -[0.5 0.6]);",
        "syms s; H = C*inv(s*eye(2) - A + B*K)*B;",
        "v = slope(A, B, x0, 1);\nfunction v = slope(A, B, x, u)\nv = A*x + B*u;\nend",
        "fastest = max(abs(eig(A)));",
        "sys = ss(A, B, C, 0);  % not yet a discrete model",
        "f = @(x, u) A*x + B*u; for k = 1:9, x = x + h*f(x, u); end",
        "for k = 1:9, rules = [rules, x{k+1} == x{k} + A*x{k}/9]; end",
        "[n, d] = ss2tf(A, B, C, 0);",
        "sys = ss(A, B, C, 0); G = tf(sys); [n, d] = ss2tf(A, B, C, 0); H = zpk(tf(n, d)); p = pole(G);",
        "sys = ss(A, B, C, 0); Gc = tf([1 1], [1 9]); step(feedback(Gc*sys, 1)); y = lsim(sys, u, t);",
        "sys = ss(A, B, C, 0); sys.OutputName{1} = 'y1'; [K, S, E] = lqr(sys, Q, R); z = sys.A*x(1);",
    ],
)
def test_ordinary_use_is_not_remarked_on(use):
    assert heard(PLANT + use) == (PLAIN, "")


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("s = tf('s'); late = sys*exp(-2*s);", "also makes late.* Line 5 has a time delay"),
        ("s = tf('s'); step(feedback(sys*exp(-2*s), 1))", "Line 5 has a time delay"),
        ("late = set(sys, 'InputDelay', 2);", "Line 5 makes late"),
        ("if rand > 0.5, step(ss(A, B, C, 0, 'InputDelay', 2)), end", "Line 5 has a time delay"),
        ("if rand > 0.5, step(dss(A, B, C, 0, [1 0; 0 2])), end", "line 5 is a descriptor"),
        ("G = tf(sys); G.InputDelay = 2;", "Line 5 has a time delay"),
        ("scaled = gain*sys;", "Line 5 makes scaled"),
        ("scaled = 2*sys;", "also makes scaled"),
        ("step(2*ss(A, B, C, 0))", "Line 5 makes a model"),
        ("whole = with_actuator(sys);", "Line 5 makes whole"),
        ("m = mymodel(A, B, C);", "Line 5 makes m"),
        ("G = tf(sys); reduced = balred(G, 1);", "Line 5 makes reduced"),
        ("W = tf(1, [1 5]);", "also makes W"),
        ("Gc = tf([1 1], [1 9]); T = feedback(Gc*sys, 1);", "also makes T"),
        ("lag = ss(tf([1 1], [1 9]));", "also makes lag"),
        ("[a, b, c, d] = tf2ss(1, [1 5]); other = ss(a, b, c, d);", "also makes other"),
        ("K = [1 2]; loop = ss(A - B*K, B, C, 0);", "also makes loop"),
        ("for k = 1:2, other = ss(k*A, B, C, 0); end", "other"),
    ],
)
def test_other_models_leave_the_plant_as_it_is_and_are_named(more, words):
    plant, said = heard(SYS + more)
    assert matrices(plant) == matrices(PLAIN)
    assert re.search(words, said)


@pytest.mark.parametrize(
    "text",
    [
        PLANT + "A = A - B*[1 2];",
        PLANT + "k = 2; A = A - k*B*C;",
        PLANT + "BF = B*[1 2]; A = BF + A;",
        PLANT + "A -= [1; 2]*C;",
        "F = [0 1; 0 0]; G = [0; 1]; H = [1 0];\n\n\nsys = ss(F - G*[1 2], G, H, 0);",
    ],
)
def test_a_closed_loop_is_not_read_in_silence(text):
    assert "line 4 it looks like a closed loop" in heard(text)[1]


def test_an_e_that_is_not_plainly_assigned_is_not_lost():
    assert "descriptor" in heard(PLANT + "if 1, E = [1 0; 0 2]; end")[1]
    assert "descriptor" in heard(PLANT + "E = mass_matrix(2);")[1]
    assert "descriptor" in heard(PLANT + "f = @(t, x) M\\(A*x + B*u);")[1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("G = tf(1, [1 2]); C = pid(1, 2); T = feedback(C*G, 1);", "plant is G"),
        ("G = tf(1, [1 2]); H = tf(1, [1 9]); T = G/(1 + G*H);", "plant is G"),
        ("oven = tf(1, [1 2]); sys_cl = tf(1, [1 3]);", "plant is oven"),
        ("oven = tf(1, [1 2]); lead = zpk(-1, -9, 1); L = lead*oven;", "plant is oven"),
        ("oven = tf(1, [1 2]); Ak = -1; Bk = 1; Ck = 1; ctrl = ss(Ak, Bk, Ck, 0);", "also makes ctrl"),
        ("P = tf(1, [1 2]); K = ss(-1, 1, 1, 0);", "plant is P"),
        ("Gp = tf(1, [1 2]); F = ss(-9, 1, 9, 0); step(Gp*F)", "plant is Gp"),
        ("net = ss(-2, 1, 1, 0); step(feedback(tf(1, [1 1])*net, 1))", "not the transfer function"),
        ("a = tf(1, [1 1]); b = tf([1 1], [1 2]); whole = series(a, b);", "plant is whole"),
        ("motor = tf(1, [1 1]); plant = feedback(motor, 1);", "closed loop"),
        ("G = tf(1, [1 1]); G = feedback(G, 1);", "closed loop"),
        ("A = -1; B = 1; C = 1; k = 1; A = A - B*k;", "closed loop"),
        ("lag = ss(-2, 1, 1, 0);", "compensator"),
        ("G = tf(1, [1 2]); [Ad, Bd, Cd, Dd] = ssdata(c2d(G, 0.1));", "also makes Ad"),
        ("body = ss(-2, 1, 2, 0); plant = body/2;", "plant is plant. The script also makes body;"),
        ("a = ss(-2, 1, 2, 0); b = ss(-2, 1, -1, 0); sys = a + b;", "plant is sys"),
        ("G = tf(1, [1 2]); Gd = c2d(G, 0.1);", "not the discrete one"),
        ("A = 1; B = 2; C = 1; G = tf(C, [A B]);", "companion"),
        ("num = 1; den = [1 2]; step(num, den)", "companion"),
        ("for p = 1:2, G = tf(1, [1 p]); step(G), end", "last time round"),
    ],
)
def test_a_choice_by_name_or_by_use_is_announced(text, words):
    plant, said = heard(text)
    assert transfer(plant)[0, 0] == 1 / (s + 2)
    assert words in said


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("G1 = tf(1, [1 1]); G2 = tf(1, [1 2]);", "G1 and G2. Choose"),
        ("a = tf(1, [1 1]); b = tf(1, [1 2]); L = a*b; margin(L)", "Choose"),
        ("load identified\nC = tf([1 1], [1 2]); T = feedback(C*model, 1);", "line 1"),
        (PLANT + "C = tf([1 1], [1 2]);", "C is a model"),
        ("syms x; A = double(solve(x^2 - 1, x)); B = 1; C = 1;", "save them as a .mat file"),
        ("syms m; A = -1/m; B = 1; C = 1;", 'give parameters={"m": …}'),
        ("A = 0; B = 1;", "add a C"),
        ("syms s; G = 1/(s + 1);", "make it with ss, tf or zpk"),
        ("A = rand(2); B = [0; 1]; C = [1 0];", "save the plant as a .mat file"),
        ("F = [0 1; 0 0]; G = [0; 1]; H = [1 0];", 'variable="F,G,H"'),
    ],
)
def test_a_refusal_says_what_to_do(text, words):
    assert words in refusal(text)
