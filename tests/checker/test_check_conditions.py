"""Each condition of the checker, broken alone: the file is refused for it, and passes once it is switched off."""

import ast
import json
from pathlib import Path

import numpy as np
import pytest

import monotrack_exact as mt
from monotrack_exact import check

STORED = Path(__file__).parents[1] / "stored"
ROOT_2, ROOT_3 = "1.41421356237309504880168872421", "1.73205080756887729352744634151"


def record(data):
    return json.loads(json.dumps(data), object_pairs_hook=check.Record, parse_int=str)


def block(polynomial=(1, 0, -2), roots=((ROOT_2, "0"),), rows=(((0, 1, 0), (0, 0, 1)),)):
    return {"polynomial": polynomial, "roots": [{"real": x, "imaginary": y} for x, y in roots], "rows": rows}


def law(
    A=((0, 0, 0), (0, 0, 2), (0, 1, 0)),
    M=(-1, -2),
    modes=(-1,),
    V=None,
    C=None,
    X=1,
    U=0,
    W=0,
    file=None,
    time="continuous",
    **changes,
):
    """With B = I and F1 = 0, any V and X can be given their W and U. As it stands, every condition holds."""
    A, eye = np.array(A), np.eye(len(A), dtype=int)
    V, first = eye[:, : len(M)] if V is None else np.array(V), eye[:, :1]
    matrices = {"A": A, "B": eye, "C": first.T if C is None else np.array([C]), "D": 0 * first.T}
    plant = {"name": "", "time": time, "outputs": ["y"], **{k: x.tolist() for k, x in matrices.items()}}
    factors = {"F1": 0 * eye, "V": V, "W": V @ np.diag(M) - A @ V + W, "X": X * first, "U": U - X * A @ first}
    exact = {key: x.tolist() for key, x in factors.items()}
    exact["L"] = {"rational": first.T.tolist(), "blocks": [block(**changes)]}
    data = record({"rational": False, "exact": exact, "modes": [modes]})
    return lambda: check.check_gain(check.read_plant(record(plant), [].append), data, record(file or {}))


def faster_than(rate):
    return {"hidden_region": {"decay": rate, "damping": None}}


def stored(name, **changes):
    data = json.loads((STORED / f"{name}-v1.json").read_text())
    for key, value in changes.items():
        data[key] = data[key] | value if isinstance(value, dict) and data[key] else value
    data, judge = record(data), check.check_verdict if "verdicts" in name else check.check_design
    return lambda: list(judge(check.read_plant(data["plant"], [].append), data))


def roots(polynomial, *digits):
    names = record([{"real": x, "imaginary": "0"} for x in digits])
    return lambda: check.named_roots(check.all_roots(list(map(check.Fraction, polynomial)), 640), names, 640)


def integrator(**changes):
    """x' = u and y = x under u = -x + r, with a second input that does nothing."""
    plant = {"name": "", "time": "continuous", "outputs": ["y"], "A": [[0]], "B": [[1, 0]], "C": [[1]], "D": [[0, 0]]}
    gain = {"F": [[-1], [0]], "G": [[1], [0]], "F_decimal": [[-1], [0]], "G_decimal": [[1], [0]], "modes": [[-1]]}
    data = record({"solvable": True, "rational": True, **gain, **changes})
    return lambda: list(check.check_design(check.read_plant(record(plant), [].append), data))


def two_modes_as_witness():
    design = mt.design(mt.example("quadtank_nonmin_phase"), modes="fewest").to_dict()
    data = json.loads((STORED / "verdicts/no-v1.json").read_text())
    data = record(data | {"solvable": True, "obstruction": None, "witness": design})
    return list(check.check_verdict(check.read_plant(data["plant"], [].append), data))


def hidden_state_off_rest():
    plant = mt.Plant([[0, 1, 0], [0, 0, 0], [0, 0, -1]], [0, 1, 0], [-2, 0, 0], D=1)
    data = record(mt.design(plant, reference=[1]).to_dict())
    data["x_ss"][2] = "1"
    return list(check.check_design(check.read_plant(data["plant"], [].append), data))


NO, YES = "verdicts/no", "verdicts/yes"
ALONE = {
    "L V is not square": law(M=[-1]),
    "rows of L are dependent": law(np.diag([0, -1, -1]), [-1], polynomial=[1, 1], roots=[], rows=[[[1, 0, 0]]]),
    "the kernel of the rational rows": law([[0, 1, 0], [0, 0, 2], [0, 1, 0]]),
    "ker L is not invariant": law(
        [[0, 0, 0, 0], [0, -1, 0, 1], [0, 0, -1, 0], [0, 0, 0, -1]],
        [-1],
        polynomial=[1, 1],
        roots=[],
        rows=[[[0, 1, 0, 0]], [[0, 0, 1, 0]]],
    ),
    "does not belong to its root": law(polynomial=[1, 0, -3], roots=[(ROOT_3, "0")]),
    "the outputs see ker L": law(C=[1, 0, 1]),
    "does not decay monotonically": law(M=[1, -2], modes=[1]),
    "has modes other than": law(modes=[-3]),
    "lacks a mode": law(modes=[-1, -3]),
    "unstable mode that no output sees": law(M=[-1, 0]),
    "unstable mode in ker L": law(
        [[0, 0, 0, 0], [0, 0, 2, 0], [0, 1, 0, 0], [0, 0, 0, 0]], rows=[[[0, 1, 0, 0], [0, 0, 1, 0]]]
    ),
    "do not tend to the reference": law(X=2),
    "X and U are not at rest": law(U=1),
    "lacks its conjugate": law([[0, 0, 0], [0, 0, -2], [0, 1, -2]], polynomial=[1, 2, 2], roots=[("-1", "1")]),
    "has the wrong digits": law(roots=[(ROOT_2[:-2] + "99", "0")]),
    "not named is not proved stable": law(roots=[("-" + ROOT_2, "0")]),
    "fit another too": roots([1, -2, 1 - check.TEN**-80], "1"),
    "outside the hidden_region": law(file=faster_than("-1.5")),
    "is outside the hidden_region": law(M=[-1, -1], file=faster_than("-1.1")),
    "mode is outside the hidden_region": law(
        np.array([[0, 0, 0, 0], [0, 0, 2, 0], [0, 1, 0, 0], [0, 0, 0, -1]]),
        rows=[[[0, 1, 0, 0], [0, 0, 1, 0]]],
        file=faster_than("-1.1"),
    ),
    "named twice": roots([1, 0, -2], ROOT_2, ROOT_2),
    "says that none exists": integrator(solvable=False),
    "is not the exact gain": stored("irrational", G_decimal=[["4.093966822968117"]]),
    "x_ss and u_ss are not at rest": hidden_state_off_rest,
    "u_ss is not F x_ss": integrator(reference=[1], x_ss=[1], u_ss=[0, 1]),
    "V* is 2, not 3": stored(NO, dimensions={"V*": 3}),
    "R* is 0, not 1": stored(NO, dimensions={"R*": 1}),
    "V*_g is 1, not 2": stored(NO, dimensions={"V*_g": 2}),
    "right_invertible is True, not": stored(NO, right_invertible=False),
    "stabilizable is True, not": stored(NO, stabilizable=False),
    "zero_at_dc is False, not": stored(NO, zero_at_dc=True),
    "unstable_zeros is 1, not": stored(NO, unstable_zeros=0),
    "zero_polynomial is not": stored(NO, zero_polynomial=["1", "0", "-1"]),
    "modes_needed is 3, not": stored(NO, obstruction={"modes_needed": 4}),
    "modes_allowed is 2, not": stored(NO, obstruction={"modes_allowed": 1}),
    "delay is 2, not": stored(NO, obstruction={"delay": 1}),
    "not distinct ones of the plant": stored(NO, obstruction={"outputs": ["y1", "y2", "y2"]}),
    "'modes' does not hold": stored(
        NO, obstruction={"outputs": ["y1"], "modes_needed": 1, "modes_allowed": 1, "delay": 1, "unstable_zeros": 0}
    ),
    "'not_right_invertible' does not hold": stored(NO, obstruction={"reason": "not_right_invertible"}),
    "'not_stabilizable' does not hold": stored(NO, obstruction={"reason": "not_stabilizable"}),
    "'zero_at_dc' does not hold": stored(NO, obstruction={"reason": "zero_at_dc"}),
    "says that a design exists": stored(YES, obstruction={"reason": "modes"}),
    "the witness has too many modes": two_modes_as_witness,
}
# What follows these conditions cannot be computed without them.
FIRST = {
    "have a repeated root": law([[0, 0, 0], [0, 0, -1], [0, 1, -2]], [-1], polynomial=[1, 2, 1], roots=[]),
    "V is not invariant": law(W=np.array([[0, 0], [0, 0], [1, 0]])),
    "pole at DC": integrator(F=[[0], [0]]),
    "L V is singular": law(
        [[0, 0, 0], [0, 0, 1], [0, 1, 0]], V=[[1, 0], [0, 1], [0, -1]], polynomial=[1, 0, -1], roots=[("1", "0")]
    ),
    "divisor cannot be told from 0": lambda: check.disc(check.ONE, 160) / check.disc(check.ZERO, 160),
}


@pytest.mark.parametrize(
    "sound",
    [law(), law(file=faster_than("-1.4")), integrator(reference=[1], x_ss=[1], u_ss=[0, 0]), stored(NO), stored(YES)],
)
def test_the_cases_start_from_true_claims(sound):
    assert sound()


@pytest.mark.parametrize("fault", ALONE | FIRST)
def test_a_broken_condition_is_named(fault):
    with pytest.raises(check.Refused) as refusal:
        (ALONE | FIRST)[fault]()
    assert fault in str(refusal.value)


@pytest.mark.parametrize("fault", ALONE)
def test_no_other_condition_is_broken(fault, monkeypatch):
    require = check.require
    monkeypatch.setattr(check, "require", lambda holds, text, *kind: require(holds or fault in text, text, *kind))
    assert ALONE[fault]()


@pytest.mark.parametrize(("time", "rate"), [("continuous", 0), ("discrete", 1), ("discrete", -1)])
def test_a_rate_at_or_past_its_limit_is_refused(time, rate):
    with pytest.raises(check.Refused, match="does not decay monotonically"):
        law(M=[rate, 0], modes=[rate], time=time)()


@pytest.mark.parametrize(("f", "counts"), [([1, 2], [0, 1]), ([2, -1], [1, 0]), ([1, 0, 1], [2, 2]), ([1, 1], [0, 1])])
def test_roots_are_counted_in_their_own_time_base(f, counts):
    assert [check.count_unstable_roots(list(map(check.Fraction, f)), discrete) for discrete in (False, True)] == counts


def test_a_root_that_is_not_named_is_judged_in_its_own_time_base():
    """−√2 is stable in continuous time alone."""
    with pytest.raises(check.Refused, match="not named is not proved stable"):
        law(M=[0, 0], modes=[0], U=np.array([[1], [0], [0]]), time="discrete")()


@pytest.mark.parametrize(
    ("f", "discrete", "decay", "damping", "count"),
    [
        ([1, 2, 1], False, "-2", None, 2),
        ([1, 1, 2], False, None, "1/2", 2),
        ([1, 1, 0], False, "-1/2", None, 1),
        ([1, 1], False, None, "1/2", 0),
        ([1, 0], False, None, "1/2", 1),
        ([1, -1], True, None, "1/2", 1),
        ([4, 3], True, "1/2", None, 1),
        ([4, -5, 1], True, "1/2", None, 1),
        ([2, 1], True, None, "1/2", 1),
        ([2, -1], True, None, "1/2", 0),
    ],
)
def test_modes_outside_a_region_are_counted(f, discrete, decay, damping, count):
    file = record({"hidden_region": {"decay": decay, "damping": damping}})
    assert check.count_proved_outside(list(map(check.Fraction, f)), check.read_region(file, discrete)) == count


def test_every_condition_has_a_case():
    def conditions(tree):
        calls = (node for node in ast.walk(tree) if isinstance(node, ast.Call) and ast.unparse(node.func) == "require")
        return {call.lineno for call in calls if len(call.args) == 2}

    reached = set()
    for case in (*ALONE.values(), *FIRST.values()):
        with pytest.raises(check.Refused) as refusal:
            case()
        reached.add(refusal.traceback[-2].lineno + 1)
    assert conditions(ast.parse(Path(check.__file__).read_text())) <= reached
