"""Rechecks a saved design or verdict, with integers and fractions alone:  python -I -S check.py FILE.json

Exit code 0: the printed claim is true. 1: the file is refused, for the printed reason. 2: it cannot be read.

The plant is x' = A x + B u, y = C x + D u with n states and p outputs, where x' is the derivative or the next state.
"Stable" means Re s < 0 or |s| < 1, and DC is s = 0 or s = 1. A parameter or an entry whose formula leaves the
rationals stands for its first 20 significant digits, or for 0 if it is below 2^-2048. Each is computed and printed.
With "angles": "exact", a sin, cos or tan that unrounded parameters put within 2^-2048 of a SPECIAL value is that value.

1. Modes. Let the error be H e, with e' = M e. If the row h of H has h (M - l_1) ... (M - l_k) = 0, and the k partial
   products before that one are independent, its output has just the modes l_i. One mode, with l < 0 or in discrete
   time 0 <= l < 1, is monotonic. M's other eigenvalues are those on its largest invariant subspace in ker H.
2. The law is u = F x + G r, with F = F1 + W (L V)^-1 L and G = U - F X. (A rational F is the case L = V = I, W = 0.)
   The rows of L are rational rows L0, and rows l(z) = (1, z, z^2, ...) R for named roots z of a polynomial f, which has
   k rational matrices R. Stack L0 and every R as K, and put A1 = A + B F1, C1 = C + D F1. Suppose that K has
   independent rows, A1 keeps ker K and ker L0, no root is repeated among the f, and l(z) (A1 - z)^k = 0 modulo f(z)
   and L0. Then the l(z) are bases of left eigenspaces modulo L0. So A1 keeps ker L, where its eigenvalues are those on
   ker K and the roots not named. Suppose also that C1 is 0 on ker L0, K (A1 V + B W) = K V M, C X + D U = I and
   K ((A - DC) X + B U) = 0. Then e = (L V)^-1 L (x - X r) obeys Theorem 1, with y - r = H e for H = C1 V + D W.
3. Counting roots (Routh, Hurwitz, Sturm). Write f(iw) / i^d = a(w) - i b(w) for a real f of degree d. The roots s of f
   for which -s is one too are i times those of gcd(a, b). Of the others, the left ones outnumber the right ones by the
   Cauchy index of b / a. The map s -> (s - 1) / (s + 1) takes the unit disc to the left half plane.
4. Enclosing roots (Braess and Hadeler). For a monic f of degree d and d centres c, let w = f(c) / prod (c - b) over the
   other centres b. If the discs of radius d |w| around the c are apart, each holds one root. Named roots come with
   their conjugates, so F is real. Arithmetic on discs encloses F and G. Discs prove inequalities, never an equality.
5. Structure (Wonham; Basile and Morse). V* = ker L, for the limit of L <- the rows of [L A; C] combined so that those
   of [L B; D] cancel, is where some input keeps y = 0. The plant is right invertible if rank [L B; D] = p. The inputs
   that keep y = 0 reach the part R* of V*, and the modes on V* that they cannot move are the zeros.
6. No design exists if no input reaches some unstable mode. Nor if the plant is not right invertible or has a zero at
   DC, for then rank [A - DC, B; C, D] < n + p. Nor if q > |T| for a set T of outputs, where q = n - dim V* + the number
   of unstable zeros, for the plant with only those outputs: a stable loop hides at most n - q modes from T, and with
   one mode in each output it would hide n - |T| or more. A verdict that a design exists carries one as its witness.
7. A mode z is outside a hidden_region if Re z (or |z|) exceeds the decay, or if Re s + damping |s| > 0 for s = z (or
   log z). Theorem 6 holds with such modes in place of the unstable ones, for rates other than those modes.
"""

import ast
import json
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, partial, reduce
from itertools import accumulate, combinations, dropwhile, pairwise, zip_longest
from math import gcd, lcm
from operator import add, and_, mul, not_, sub, truediv
from pathlib import Path
from textwrap import fill
from typing import Any

Row = list[Fraction]  # also a polynomial, highest power first
Plant = tuple["Matrix", "Matrix", "Matrix", "Matrix", bool, list[str]]  # A, B, C, D, DC and the outputs' names
Names = dict[str, Callable[[], Any]]  # what each name in a formula stands for
ZERO, ONE, TEN = Fraction(0), Fraction(1), Fraction(10)
PRECISIONS, FINE = [160 * 4**k for k in range(6)], 2560  # in bits


class Refused(Exception): ...  # a file that cannot even be read is a ValueError


class Unsure(Refused): ...  # the discs are too wide to tell


def require(condition: object, otherwise: str, error: type[Exception] = Refused) -> None:
    if not condition:
        raise error(otherwise)


@dataclass
class Matrix:
    """A rational matrix. M | N puts two side by side, M & N one above the other, and M[rows] picks rows."""

    rows: list[Row]
    width: int

    def __len__(self) -> int:
        return len(self.rows)

    def __add__(self, other: "Matrix") -> "Matrix":
        return Matrix([list(map(add, a, b)) for a, b in zip(self.rows, other.rows, strict=True)], self.width)

    def __mul__(self, factor: Fraction | int) -> "Matrix":
        return Matrix([[x * factor for x in row] for row in self.rows], self.width)

    def __matmul__(self, other: "Matrix") -> "Matrix":
        left, right = self.integers(), other.T.integers()
        return Matrix([[Fraction(sum(map(mul, a, b)), c * d) for b, d in right] for a, c in left], other.width)

    def __or__(self, other: "Matrix") -> "Matrix":
        return (self.T & other.T).T

    def __and__(self, other: "Matrix") -> "Matrix":
        return Matrix(self.rows + other.rows, self.width)

    def __getitem__(self, rows: Sequence[int]) -> "Matrix":
        return Matrix([self.rows[i] for i in rows], self.width)

    @property
    def T(self) -> "Matrix":
        return Matrix([[row[j] for row in self.rows] for j in range(self.width)], len(self))

    def integers(self) -> list[tuple[list[int], int]]:  # each row as numerators over one denominator
        scaled = ((row, lcm(*(x.denominator for x in row))) for row in self.rows)
        return [([x.numerator * (common // x.denominator) for x in row], common) for row, common in scaled]

    def echelon(self) -> dict[int, Row]:  # the rows of the reduced form, each under the column of its leading 1
        def cleared(row: list[int], by: list[int], j: int) -> list[int]:
            row = [a * by[j] - b * row[j] for a, b in zip(row, by, strict=True)] if row[j] else row
            return [x // content for x in row] if (content := gcd(*row)) > 1 else row

        found: dict[int, list[int]] = {}
        for row, _ in self.integers():
            row = reduce(lambda row, j: cleared(row, found[j], j), found, row)
            if (lead := next((j for j, x in enumerate(row) if x), None)) is not None:
                found = {j: cleared(other, row, lead) for j, other in found.items()} | {lead: row}
        return {j: [Fraction(x, row[j]) for x in row] for j, row in sorted(found.items())}

    def spans(self, rows: "Matrix") -> bool:
        return len((self & rows).echelon()) == len(self.echelon())

    def solve(self, Y: "Matrix", otherwise: str) -> "Matrix":  # the one X with self @ X = Y
        require(list(found := (self | Y).echelon()) == list(range(self.width)), otherwise)
        return Matrix([row[self.width :] for row in found.values()], Y.width)


def identity(n: int) -> Matrix:
    return Matrix([[Fraction(i == j) for j in range(n)] for i in range(n)], n)


def nulling(A: Matrix, B: Matrix, C: Matrix, D: Matrix) -> tuple[Matrix, Matrix, int]:
    """Return the pair (A, B) of the motions in V* that keep y = 0, and rank [L B; D]. Theorem 5."""
    n, m, L, before = len(A), B.width, A[[]], -1
    while len(L) > before:
        found = (L @ (B | A) & (D | C)).echelon()
        before, L = len(L), Matrix([row[m:] for j, row in found.items() if j >= m], n)
    free = [j for j in range(m + n) if j not in found]
    kernel = Matrix([[-found[i][j] if i in found else Fraction(i == j) for i in range(m + n)] for j in free], m + n)
    motions, spare = kernel @ (B | A)[[j - m for j in free if j >= m]].T, sum(j < m for j in free)
    return motions[range(spare, len(free))].T, motions[range(spare)].T, m - spare


def unseen(A: Matrix, C: Matrix) -> Row:
    """Return the characteristic polynomial of A on its largest invariant subspace in ker C (Faddeev and LeVerrier)."""
    M = nulling(A, A.T[[]].T, C, C.T[[]].T)[0]
    polynomial, power = [ONE], M * 0
    for k in range(1, len(M) + 1):
        power = M @ (power + identity(len(M)) * polynomial[-1])
        polynomial.append(-sum((row[i] for i, row in enumerate(power.rows)), ZERO) / k)
    return polynomial


def cauchy_index(a: Row, b: Row | None = None) -> tuple[int, Row]:
    """Return the Cauchy index of b / a on the real line, by Sturm's chain, and gcd(a, b). By default b is a'."""
    index, b = 0, [c * (len(a) - 1 - i) for i, c in enumerate(a[:-1])] if b is None else b
    while b := list(dropwhile(not_, b)):
        index += (len(a) - len(b)) % 2 * (1 if a[0] * b[0] > 0 else -1)
        b = [c / abs(b[0]) for c in b]
        while len(a) >= len(b):
            a = [x - a[0] / b[0] * y for x, y in zip_longest(a[1:], b[1:], fillvalue=ZERO)]
        a, b = b, [-c for c in a]
    return index, a


def unstable_roots(f: Row, discrete: bool) -> int:
    """Count them with multiplicity, those on the boundary included. Theorem 3."""
    image, power = f[:1] if discrete else f, [ONE]
    for c in f[1:] if discrete else []:  # (1 - s)^d f((1 + s) / (1 - s)), whose degree each root at -1 lowers
        power = [a - b for a, b in pairwise([ZERO, *power, ZERO])]
        image = [a + b + c * d for (a, b), d in zip(pairwise([ZERO, *image, ZERO]), power, strict=True)]
    turned = [c * (-1) ** (k // 2) for k, c in enumerate(dropwhile(not_, image))]
    excess, g = cauchy_index(*([c * (k % 2 == odd) for k, c in enumerate(turned)] for odd in (0, 1)))
    off_axis = len(turned) - 1
    while len(g) > 1:
        on_axis, g = cauchy_index(g)
        off_axis -= on_axis
    return len(f) - 1 - (off_axis + excess) // 2


@dataclass(frozen=True)
class Disc:
    """The complex numbers within `radius` of x + i y. All three are integers, in units of 2^-bits."""

    x: int
    y: int
    radius: int
    bits: int

    def __add__(self, other: "Disc") -> "Disc":
        return Disc(self.x + other.x, self.y + other.y, self.radius + other.radius, self.bits)

    def __sub__(self, other: "Disc") -> "Disc":
        return Disc(self.x - other.x, self.y - other.y, self.radius + other.radius, self.bits)

    def __mul__(self, other: "Disc") -> "Disc":  # 3 units cover the rounding
        x, y, bits = self.x * other.x - self.y * other.y, self.x * other.y + self.y * other.x, self.bits
        return Disc(x >> bits, y >> bits, (self.most() * other.radius + other.most() * self.radius >> bits) + 3, bits)

    def __truediv__(self, other: "Disc") -> "Disc":
        require(other.least() > 0, "a divisor cannot be told from 0", Unsure)
        parts = self.x * other.x + self.y * other.y, self.y * other.x - self.x * other.y
        x, y = ((part << self.bits) // (other.x**2 + other.y**2) for part in parts)
        spread = (self.radius << self.bits) + (abs(x) + abs(y) + 2) * other.radius
        return Disc(x, y, spread // other.least() + 3, self.bits)

    def most(self) -> int:  # this and the next bound the modulus
        return abs(self.x) + abs(self.y) + self.radius

    def least(self) -> int:
        return max(abs(self.x), abs(self.y)) - self.radius

    def require_within(self, bound: Fraction, otherwise: str) -> None:
        require(self.least() <= bound * 2**self.bits, otherwise)
        require(self.most() <= bound * 2**self.bits, f"{otherwise}, as far as can be told", Unsure)

    def put_in(self, f: Row) -> "Disc":
        return reduce(lambda total, c: total * self + disc(c, self.bits), f, disc(ZERO, self.bits))

    def series(self, log: bool) -> "Disc":  # -log(1 - z), or exp z - 1; for |z| <= 2/3 a tail is at most twice a term
        require(3 * self.most() <= 2 << self.bits, "it is not a real number", Unsure)
        total, term, k = self, self, 1
        while term.least() > 8:
            term, k = term * self * disc(Fraction(k if log else 1, k + 1), self.bits), k + 1
            total += term
        return total + Disc(0, 0, 2 * term.most(), self.bits)

    def exp(self) -> "Disc":
        require((halvings := max(0, self.most().bit_length() - self.bits + 2)) < 22, "it is too large", Unsure)
        small = (self * disc(ONE / 2**halvings, self.bits)).series(False) + disc(ONE, self.bits)
        return reduce(lambda z, _: z * z, range(halvings), small)

    def log(self) -> "Disc":
        twos, log_2 = self.x.bit_length() - self.bits, disc(ONE / 2, self.bits).series(True)
        return log_2.put_in([Fraction(twos), ZERO]) - self.put_in([-((ONE / 2) ** twos), ONE]).series(True)


def disc(x: Fraction | Disc, bits: int, y: Fraction = ZERO) -> Disc:
    return x if isinstance(x, Disc) else Disc(round(x * 2**bits), round(y * 2**bits), 1, bits)


def refined(attempt: Callable[[int], Any], precisions: Sequence[int] = PRECISIONS) -> Any:
    for bits in precisions[:-1]:
        with suppress(Unsure):
            return attempt(bits)
    return attempt(precisions[-1])


NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?0*(?:10000|[0-9]{1,4})(?![0-9]))?"
OPERATIONS: dict[type, Callable[[Any, Any], Any]] = {ast.Add: add, ast.Sub: sub, ast.Mult: mul, ast.Div: truediv}
PRIMITIVES: dict[str, Callable[[Disc], Disc]] = {
    "exp": Disc.exp,
    "log": Disc.log,
    "abs": lambda z: Disc(abs(z.x), 0, z.radius, z.bits),
    "cos": lambda z: Disc((w := Disc(0, z.x, z.radius, z.bits).exp()).x, 0, w.radius, z.bits),
    "atan_small": lambda z: Disc((w := Disc(0, z.x, z.radius, z.bits).series(True)).y, 0, w.radius, z.bits),
}
RULES = """sqrt: x^(1/2);  log10: log(x)/log(10);  sin: cos(x - pi/2);  tan: sin(x)/cos(x);  tanh: sinh(x)/cosh(x);
    sinh: (exp(x) - exp(-x))/2;  cosh: (exp(x) + exp(-x))/2;  asin: 2*atan(x/(1 + sqrt(1 - x^2)));
    acos: pi/2 - asin(x);  atan: 4*atan_small(half_angle(half_angle(x)));  half_angle: x/(1 + sqrt(1 + x^2));"""
DERIVED, PI = dict(re.findall(r"(\w+): (.*?);", RULES)), "4*atan(1)"
SPECIAL = dict.fromkeys(("sin", "cos"), (ZERO, ONE / 2, -ONE / 2, ONE, -ONE)) | {"tan": (ZERO, ONE, -ONE)}


def raised(base: Fraction | Disc, exponent: Fraction | Disc, bits: int) -> Fraction | Disc:
    def whole_root(a: int, k: int) -> int:
        root = 1 << -(-a.bit_length() // k)
        while root and (better := ((k - 1) * root + a // root ** (k - 1)) // k) < root:
            root = better
        return root

    if isinstance(exponent, Fraction):
        k, size = exponent.denominator, base.most() if isinstance(base, Disc) else base.numerator * base.denominator
        require(abs(exponent) <= 10**4 and abs(exponent) * size.bit_length() < 10**6, "it is too large", ValueError)
        if isinstance(base, Fraction) and k <= 10**4 and (k == 1 or base >= 0):
            root = base if k == 1 else Fraction(whole_root(base.numerator, k), whole_root(base.denominator, k))
            if root**k == base:
                return root**exponent.numerator
        if k == 1:
            factor = disc(base, bits) if exponent >= 0 else disc(ONE, bits) / disc(base, bits)
            return factor.put_in([ONE] + [ZERO] * abs(exponent.numerator))
    return (disc(base, bits).log() * disc(exponent, bits)).exp()


def evaluate(text: str, names: Names, bits: int, unrounded: Names | None = None) -> Any:
    """Return a Fraction if every step is rational, and otherwise a Disc. The formula is parsed, never run."""

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(str(word)):
                return names[word]() if word in names else evaluate(PI, {}, bits) if word == "pi" else number(word)
            case ast.UnaryOp(ast.USub(), operand):
                return value(ast.BinOp(ast.Constant("0"), ast.Sub(), operand))
            case ast.BinOp(left, ast.Pow(), right):
                return raised(value(left), value(right), bits)
            case ast.BinOp(left, sign, right) if type(sign) in OPERATIONS:
                pair = value(left), value(right)
                x = OPERATIONS[type(sign)](*(disc(x, bits) if Disc in map(type, pair) else x for x in pair))
                require(type(x) is Disc or (x.numerator * x.denominator).bit_length() < 10**6, "it is too long", Unsure)
                return x
            case ast.Call(ast.Constant(str(name)), [argument]) if name in PRIMITIVES | DERIVED:
                if unrounded is not None and name in SPECIAL:
                    z = disc(evaluate(ast.unparse(node).replace("'", ""), unrounded, FINE), FINE)
                    if near := [x for x in SPECIAL[name] if (z - disc(x, FINE)).most() << 2048 < 1 << FINE]:
                        return near[0]
                x, rule = value(argument), DERIVED.get(name)
                if type(x) is Fraction and (name == "abs" or x == (name in ("log", "log10", "acos"))):
                    return abs(x) if name == "abs" else Fraction(name in ("exp", "cos", "cosh"))  # such as cos(0)
                return evaluate(rule, {"x": lambda: x}, bits) if rule else PRIMITIVES[name](disc(x, bits))
        raise SyntaxError

    require(re.fullmatch(r"[\w.+*/^() -]+", text), "it is not a formula", ValueError)
    return value(ast.parse(re.sub(rf"{NUMBER}|\w+", r"('\g<0>')", text.strip()).replace("^", "**"), mode="eval").body)


def number(text: Any) -> Fraction:
    readable = type(text) is str and len(text) < 10**6 and re.fullmatch(rf"-?(?:[0-9]+/0*[1-9][0-9]*|{NUMBER})", text)
    require(readable, f"{text!r:.40} is not a number within the limits", ValueError)
    return Fraction(text)


def exponent(x: Fraction) -> int:  # the e with 10^e <= |x| < 10^(e + 1)
    e = len(str(abs(x.numerator))) - len(str(x.denominator))
    return e - (abs(x) < TEN**e)


class Record(dict[str, Any]):
    """A JSON object that knows which of its keys were read. Numbers in it are text."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        require(len(self) == len(pairs), "a key is given twice", ValueError)
        self.used: set[str] = set()

    def read(self, key: str, kind: type = str, of: type = object) -> Any:
        fits = isinstance(self.get(key), kind) and (kind is not list or all(isinstance(x, of) for x in self[key]))
        require(fits and key in self, f"{key!r} is missing, or of the wrong kind", ValueError)
        self.used.add(key)
        return self[key]

    def matrix(self, key: str, height: int | None, width: int | None, entry: Any = number, rows: Any = None) -> Matrix:
        rows = self.read(key, list, list) if rows is None else rows  # a size that is None is free
        width = max(map(len, rows), default=0) if width is None else width
        fits = all(type(row) is list and list(map(type, row)) == [str] * width for row in rows)
        require(fits and height in (None, len(rows)), f"{key} is not a table of numbers of the right size", ValueError)
        return Matrix([list(map(entry, row)) for row in rows], width)

    def confirm(self, **facts: int) -> None:
        for key, fact in facts.items():
            stated = self.read(key, bool) if type(fact) is bool else number(self.read(key))
            require(stated == fact, f"{key} is {fact}, not {stated}")

    def unread(self, path: str = "") -> Iterator[str]:
        for key, value in self.items():
            yield from [path + repr(key)[1:-1]] * (key not in self.used)
            for part in (value if type(value) is list else [value]) * (key in self.used):
                yield from part.unread(f"{path}{key}.") if type(part) is Record else []


def read_plant(data: Record, say: Callable[[str], None]) -> Plant:
    def rounded(text: str, bits: int) -> Fraction:
        if isinstance(z := evaluate(text, values, bits, unrounded if angles else None), Fraction):
            return z
        e, is_zero = exponent(Fraction(z.x, 2**bits)) - 19, z.most() << 2048 < 1 << bits
        low, high = (0 if is_zero else round(Fraction(z.x + r, 2**bits) / TEN**e) for r in (-z.radius, z.radius))
        require(low == high and (low or is_zero), "its first 20 digits cannot be found", Unsure)
        say(f"  {text} is rounded to {low and f'{low}e{e}'}")
        return low * TEN**e

    @cache
    def entry(text: str) -> Any:
        try:
            return refined(lambda bits: rounded(text, bits), PRECISIONS[:3])
        except (Unsure, ValueError, ZeroDivisionError, SyntaxError) as error:
            cause = {ZeroDivisionError: "it divides by 0", SyntaxError: "it is not a formula"}.get(type(error), error)
            raise ValueError(f"the plant has {text!r:.60}, and {cause}") from None

    known = {*"ABCD", "name", "source", "time", "dt", "parameters", "fixed", "angles", "states", "inputs", "outputs"}
    known |= {"time_unit", "cancelled"}
    require(data.keys() <= known, f"the plant has unknown keys, {sorted(data.keys() - known)}", ValueError)
    time, names, n = data.read("time"), data.read("outputs", list, str), len(data.read("A", list))
    times = ["continuous", "discrete"] if "dt" not in data else ["discrete"] * (number(data["dt"]) > 0)
    require(time in times and len(set(names)) == len(names), "the time base or an output's name is unclear", ValueError)
    say(f"Plant: {data.read('name')!r} as this file states it, of order {n}, in {time} time.")
    parameters = data.read("parameters", Record) if "parameters" in data else Record([])
    values: Names = {name: partial(entry, parameters.read(name)) for name in parameters}
    unrounded: Names = {k: cache(partial(lambda x: evaluate(x, unrounded, FINE), parameters[k])) for k in values}
    angles = "angles" in data and data.read("angles") == "exact"
    require(all(map(str.isidentifier, values)), "a parameter has no proper name", ValueError)
    for name, value in values.items():
        say(f"  {name} = {value()}")
    if values:
        say("Every claim below holds at these values of the parameters only.")
    if "cancelled" in data and unstable_roots(list(map(number, data.read("cancelled", list))), time == "discrete"):
        say("Left out: an unstable pole that was cancelled in the plant's transfer function.")
    A, B, C = data.matrix("A", n, n, entry), data.matrix("B", n, None, entry), data.matrix("C", len(names), n, entry)
    require(n and B.width and names, "the plant is empty", ValueError)
    return A, B, C, data.matrix("D", len(C), B.width, entry), time == "discrete", names


def all_roots(f: Row, bits: int) -> list[Disc]:
    """Enclose the roots, if they are distinct, in discs that are apart and of radius below 2^(-bits/2). Theorem 4."""

    def step(c: Disc) -> Disc:
        return c.put_in(f) / reduce(mul, (c - b for b in centres if b is not c), disc(f[0], bits))

    sizes = [abs(b / a) if a * b else ONE for a, b in pairwise(f)]
    centres = [disc(size * Fraction(k - 9, 11), bits, size * (-1) ** k) for k, size in enumerate(sizes)]
    for _ in range(len(f) * min(bits, FINE) // 8):
        for k, c in enumerate(centres):  # Weierstrass's method, which only proposes the centres
            centres[k] = replace(c - step(c), radius=0)
        roots = [replace(c, radius=len(f) * step(c).most()) for c in centres]
        if all(z.radius**2 < 2**bits for z in roots) and all((a - b).least() > 0 for a, b in combinations(roots, 2)):
            return roots
    raise Unsure("the roots cannot be told apart")


def named_roots(roots: list[Disc], names: Sequence[Record], bits: int) -> set[Disc]:
    """Pick the roots that have these digits, of which 30 must be right."""
    points, named = [(number(z.read("real")), number(z.read("imaginary"))) for z in names], set[Disc]()
    require(sorted(points) == sorted((x, -y) for x, y in points), "a named root lacks its conjugate")
    for x, y in points:
        point, near = disc(x, bits, y), 2 * TEN ** (exponent(abs(x) + abs(y)) - 29)
        nearest, *others = sorted(roots, key=lambda z: (z - point).most())
        (nearest - point).require_within(near, "a root has the wrong digits")
        require(all((z - point).least() > near * 2**bits for z in others), "a root's digits fit another too", Unsure)
        named.add(nearest)
    require(len(named) == len(names), "a root is named twice")
    return named


def count_outside(f: Row, file: Record, DC: bool, names: Sequence[Record] = ()) -> int:
    """Count the roots, with repeats, that are not named and are proved outside any hidden_region. Theorem 7."""

    def outside(bits: int) -> Iterator[bool]:
        for z in set(roots := all_roots(g if at_dc else others, bits)) - named_roots(roots, names, bits):
            x, y = Disc(z.x, 0, z.radius, bits), Disc(abs(z.y), 0, z.radius, bits)
            lag = x * x + y * y - disc(decay * abs(decay), bits) if DC else x - disc(decay, bits)
            if DC and z.least() > 0:  # the real and imaginary parts of log z
                real = (x * x + y * y).log() * disc(ONE / 2, bits)
                x, y = real, evaluate("pi/2 - 2*atan(t)", {"t": partial(truediv, x, y + real.exp())}, bits)
            yield any(fault.x > fault.radius for fault in (lag, disc(damping**2, bits) * (x * x + y * y) - x * x))

    if "hidden_region" not in file:
        return 0
    region, repeated, g = file.read("hidden_region", Record), cauchy_index(f)[1], list[Fraction]()
    decay, damping = number(region.read("decay", object) or f"{DC:d}"), number(region.read("damping", object) or "0")
    while len(f) >= len(repeated):  # g = f / repeated has each root once
        g.append(f[0] / repeated[0])
        f = [x - g[-1] * y for x, y in zip_longest(f[1:], repeated[1:], fillvalue=ZERO)]
    *others, at_dc = accumulate(g) if DC else g  # division by s - DC, a root outside every region
    count: int = refined(lambda bits: sum(outside(bits)), PRECISIONS[1:4])
    return count + (not at_dc) + (count_outside(repeated, file, DC) if len(repeated) > 1 else 0)


class Law:
    """The gain in a file. Making one checks the conditions of Theorem 2, in whose letters it is written."""

    def __init__(self, plant: Plant, data: Record, file: Record) -> None:
        A, B, C, D, DC, outputs = plant
        n, m, p, rational = len(A), B.width, len(C), data.read("rational", bool)
        require(not data.keys() & ({"exact"} if rational else {"F", "G"}), "the gain is given twice", ValueError)
        self.modes = [list(map(number, own)) for own in data.read("modes", list, list)]
        require(len(self.modes) == p, "modes needs a list for each output", ValueError)
        self.blocks: list[tuple[Row, list[Record], list[Matrix]]] = []
        if rational:
            F1, G = data.matrix("F", m, n), data.matrix("G", m, p)
            X = (identity(n) * DC + (A + B @ F1) * -1).solve(B @ G, "the loop has a pole at DC")
            L0, V, W, U = identity(n), identity(n), F1 * 0, G + F1 @ X
        else:
            data = data.read("exact", Record)
            F1, X, U = data.matrix("F1", m, n), data.matrix("X", n, p), data.matrix("U", m, p)
            L0, V = data.read("L", Record).matrix("rational", None, n), data.matrix("V", n, None)
            W = data.matrix("W", m, V.width)
            for block in data["L"].read("blocks", list, Record):
                f = list(map(number, block.read("polynomial", list)))
                Rs = [block.matrix("rows", len(f) - 1, n, rows=R) for R in block.read("rows", list, list)]
                require(len(f) > 1 and f[0] and Rs, "a block of L is empty", ValueError)
                self.blocks.append(([c / f[0] for c in f], block.read("roots", list, Record), Rs))
        require(V.width == len(L0) + sum(len(roots) * len(Rs) for _, roots, Rs in self.blocks), "L V is not square")
        A1, C1, K = A + B @ F1, C + D @ F1, reduce(and_, (R for _, _, Rs in self.blocks for R in Rs), L0)
        pairs = [(f, g) for k, (f, _, _) in enumerate(self.blocks) for g in (None, *(b[0] for b in self.blocks[:k]))]
        require(all(len(cauchy_index(f, g)[1]) == 1 for f, g in pairs), "the polynomials of L have a repeated root")
        require(len(K.echelon()) == len(K), "the rows of L are dependent")
        require(L0.spans(L0 @ A1), "the kernel of the rational rows of L is not invariant")
        require(K.spans(K @ A1), "ker L is not invariant")
        for f, _, Rs in self.blocks:
            minus_z = ((identity(len(f) - 1) * -1)[range(1, len(f) - 1)] & Matrix([f[:0:-1]], len(f) - 1)).T
            for R in Rs:
                for _ in Rs:
                    R = R @ A1 + minus_z @ R
                require(L0.spans(R), "a row of L does not belong to its root")
        require(L0.spans(C1), "the outputs see ker L")
        M, H = (K @ V).solve(K @ (A1 @ V + B @ W), "V is not invariant modulo ker L"), C1 @ V + D @ W
        for j, rates in enumerate(self.modes):  # Theorem 1
            row, earlier = H[[j]], H[[]]
            for rate in rates:
                require(0 <= rate < 1 if DC else rate < 0, f"the rate {rate} does not decay monotonically")
                row, earlier = row @ M + row * -rate, earlier & row
            require(not any(row.rows[0]), f"output {outputs[j]!r} has modes other than those listed")
            require(len(earlier.echelon()) == len(rates), f"output {outputs[j]!r} lacks a mode that is listed")
        require(not unstable_roots(hidden := unseen(M, H), DC), "the loop has an unstable mode that no output sees")
        require(not unstable_roots(in_kernel := unseen(A1, K), DC), "the loop has an unstable mode in ker L")
        require(identity(p) == C @ X + D @ U, "the outputs do not tend to the reference")
        require(K @ (A @ X + B @ U) == K @ X * DC, "X and U are not at rest")
        self.K, self.L0, self.F1, self.X, self.U, self.V, self.W, self.DC = K, L0, F1, X, U, V, W, DC
        refined(self.enclosed, PRECISIONS[:5])
        for f, names, _ in [(hidden, [], []), (in_kernel, [], []), *self.blocks]:
            require(not count_outside(f, file, DC, names), "a hidden mode is outside the hidden_region")

    def enclosed(self, bits: int) -> list[list[Disc]]:
        """Return [F G], which is the Schur complement of L V in [L V, L, -L X; -W, F1, U - F1 X]."""
        right, one = self.V | identity(len(self.V)) | self.X * -1, disc(ONE, bits)
        rows = [[disc(x, bits) for x in row] for row in (self.L0 @ right).rows]
        for f, names, Rs in self.blocks:
            named = named_roots(roots := all_roots(f, bits), names, bits)
            for z in set(roots) - named:
                room = one - z * Disc(z.x, -z.y, z.radius, bits) if self.DC else disc(ZERO, bits) - z
                require(room.x > room.radius, "a root that is not named is not proved stable", Unsure)
            rows += [[z.put_in(column[::-1]) for column in (R @ right).T.rows] for R in Rs for z in named]
        rows += [[disc(x, bits) for x in row] for row in (self.W * -1 | self.F1 | self.U + self.F1 @ self.X * -1).rows]
        for left in range(self.V.width, 0, -1):
            pivot = rows.pop(max(range(left), key=lambda i: rows[i][0].least()))
            require(pivot[0].least() > 0, "L V is singular, as far as can be told", Unsure)
            scaled = [x / pivot[0] for x in pivot[1:]]
            rows = [[a - row[0] * b for a, b in zip(row[1:], scaled, strict=True)] for row in rows]
        return rows


def check_design(plant: Plant, data: Record) -> Iterator[str]:
    def check_decimals(bits: int) -> None:
        rows = law.enclosed(bits)
        for key, (stated, first) in decimals.items():
            # An entry of an irrational gain that is far below the largest may have been written with fewer digits.
            largest = max(abs(x) for row in stated.rows for x in row) if law.blocks else ZERO
            tiny = (largest or ONE / 2**2048) / 10 ** (digits + max(digits, 5))
            for i, j, x in ((i, j, x) for i, row in enumerate(stated.rows) for j, x in enumerate(row)):
                bound = tiny + bool(x) * 501 * TEN ** (exponent(x) - digits - 2)
                fault = f"{key}, row {i + 1}, column {j + 1}, is not the exact gain to {digits} digits"
                (rows[i][first + j] - disc(x, bits)).require_within(bound, fault)

    require(data.read("solvable", bool), "it holds a design, but says that none exists")
    A, B, C, D, DC, names = plant
    law, n, m, p = Law(plant, data, data), len(A), B.width, len(C)
    yield "True: under u = F x + G r the loop is stable, and y tends to every constant r from every state."
    for name, rates in zip(names, law.modes, strict=True):
        modes = f"the modes {', '.join(map(str, rates))}, so some starts are not monotonic"
        modes = f"the one mode {rates[0]}, so it is monotonic" if len(rates) == 1 else modes
        yield f"  The error of {name!r} has {modes if rates else 'no mode, so it is 0 at once'}."
    if any(map(any, D.rows)):
        yield "  An output with feedthrough jumps at the step. Its error counts from after that jump."
    if "sampled_from" in data:
        yield "  This is about the rounded matrices and their samples: not the continuous plant, nor the time between."
    yield from ["True: no hidden mode is outside the hidden_region by 1e-40 or more."] * ("hidden_region" in data)
    decimals = {"F_decimal": (data.matrix("F_decimal", m, n), 0), "G_decimal": (data.matrix("G_decimal", m, p), n)}
    digits = max(len(re.sub(r"[eE].*|\D", "", x).strip("0")) for key in decimals for row in data[key] for x in row)
    refined(check_decimals)
    yield f"True: F_decimal and G_decimal are F and G to the {digits} significant digits that they show."
    if data.keys() & (sizes := {"x_ss": n, "u_ss": m, "reference": p}):
        x, u, r = (data.matrix(key, 1, size, rows=[data.read(key, list)]).T for key, size in sizes.items())
        require(A @ x + B @ u == x * DC, "x_ss and u_ss are not at rest")
        away = x + law.X @ r * -1
        require(not any((law.K @ away).T.rows[0]) and u == law.F1 @ away + law.U @ r, "u_ss is not F x_ss + G r")
        yield "True: x_ss and u_ss are the steady state for the reference."


def check_verdict(plant: Plant, data: Record) -> Iterator[str]:
    def structure(outputs: Sequence[int]) -> tuple[int, int, Row, int, int]:  # Theorem 5
        A_V, B_V, rank = nulling(A, B, C[outputs], D[outputs])
        zeros = unseen(A_V.T, B_V.T)
        return len(A_V), rank, zeros, (k := unstable_roots(zeros, DC)), max(count_outside(zeros, data, DC) - k, 0)

    A, B, C, D, DC, names = plant
    n, p, (v, rank, zeros, unstable, barred) = len(A), len(C), structure(range(len(C)))
    stuck, at_dc = unstable_roots(unseen(A.T, B.T), DC) > 0, not (sum(zeros) if DC else zeros[-1])
    subspaces = {"V*": v, "R*": v + 1 - len(zeros), "V*_g": v - unstable - barred}
    data.read("dimensions", Record).confirm(states=n, inputs=B.width, outputs=p, **subspaces)
    within = " with its hidden modes in the hidden_region" * ("hidden_region" in data)
    data.confirm(right_invertible=rank == p, stabilizable=not stuck, zero_at_dc=at_dc, unstable_zeros=unstable)
    require(list(map(number, data.read("zero_polynomial", list))) == zeros, "zero_polynomial is not that of the plant")
    yield "True: the dimensions, the zero polynomial, the number of unstable zeros and the three assumptions."
    if data.read("solvable", bool):
        require(data.read("obstruction", object) is None, "it gives an obstruction, but says that a design exists")
        witness = Law(plant, data.read("witness", Record), data)
        require(max(map(len, witness.modes)) < 2, "the witness has too many modes")
        yield f"True: a globally monotonic design exists{within and within + ', to 1e-40'}. The witness is one."
        return
    unfit = "mode outside it, which only its own rate could show" if within and not stuck else "unstable mode"
    reasons = {  # Theorem 6
        "not_right_invertible": (rank < p, f"the inputs steer only {rank} of the {p} outputs independently"),
        "not_stabilizable": (stuck or count_outside(unseen(A.T, B.T), data, DC), f"no input reaches some {unfit}"),
        "zero_at_dc": (at_dc, "the plant has a zero at DC"),
    }
    if (reason := (obstruction := data.read("obstruction", Record)).read("reason")) == "modes":
        T = [j for j, name in enumerate(names) if name in obstruction.read("outputs", list)]
        require(len(T) == len(obstruction["outputs"]), "the obstruction's outputs are not distinct ones of the plant")
        v, _, _, unstable, barred = structure(T)
        q = n - v + unstable + barred
        obstruction.confirm(modes_needed=q, modes_allowed=len(T), delay=n - v, unstable_zeros=unstable)
        reasons[reason] = q > len(T), f"the outputs {obstruction['outputs']} need {q} modes, and may have {len(T)}"
    require(reason in reasons, f"the reason {reason!r} is unknown", ValueError)
    require(reasons[reason][0], f"the obstruction {reason!r} does not hold")
    yield f"True: no globally monotonic design exists{within}, because {reasons[reason][1]}."


def recheck(path: str) -> tuple[int, list[str]]:  # the exit code, and the lines to print
    lines, limit = list[str](), sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        data = json.loads(Path(path).read_bytes(), object_pairs_hook=Record, parse_int=str, parse_float=str)
        require(type(data) is Record and data.keys() & {"format", "rational"}, "it is no design or verdict", ValueError)
        kind = data.read("format") if "format" in data else "design"
        require(kind in ("design", "verdict"), f"only designs and verdicts are checked, not a {kind!r:.40}", ValueError)
        require(data.read("format_version") == "1", "its format_version is not 1", ValueError)
        plant = read_plant(data.read("plant", Record), lines.append)
        check = check_design if kind == "design" else check_verdict
        return 0, [*lines, *check(plant, data), f"Not checked: {', '.join(dict.fromkeys(data.unread())) or 'nothing'}."]
    except Refused as fault:
        return 1, [*lines, f"Refused: {fault}."]
    except (OSError, ValueError, TypeError, RecursionError, MemoryError) as error:
        cause = {json.JSONDecodeError: "not valid JSON: ", RecursionError: "circular, or too deep: "}.get(type(error))
        return 2, [f"cannot read {path}: {cause or ''}{getattr(error, 'strerror', None) or error}"]
    finally:
        sys.set_int_max_str_digits(limit)


if __name__ == "__main__":
    code, report = recheck(sys.argv[1]) if len(sys.argv) == 2 else (2, ["usage: python check.py FILE.json"])
    text = report[0] if code == 2 else "\n".join(fill(line, 80, subsequent_indent="    ") for line in report)
    (sys.stderr if code == 2 else sys.stdout).buffer.write(f"{text}\n".encode(errors="replace"))
    sys.exit(code)
