"""Margins and stability over boxes, on loops that are at the edge of one condition."""

from dataclasses import replace
from itertools import cycle

import pytest
from flint import arb, ctx, fmpq, fmpq_poly

import monotrack_exact as mt
from monotrack_exact._algebra.boxes.pieces import Work
from monotrack_exact._algebra.linear.rational import QQ
from monotrack_exact._algebra.numbers.number_field import NumberField
from monotrack_exact._algebra.numbers.roots import roots_of
from monotrack_exact._errors import InputError, Undecided
from monotrack_exact._geometry.system import System
from monotrack_exact._verification.loop.controller import LinearController
from monotrack_exact._verification.margins import enclosed_loop, tolerances
from monotrack_exact._verification.margins.enclosed_loop import EnclosedLoop
from monotrack_exact._verification.margins.loop_margins import LoopMargins
from monotrack_exact._verification.margins.rational_loop import RationalLoop
from monotrack_exact._verification.margins.sensitivity import SensitivityMatrix, _accurate
from monotrack_exact._verification.margins.uncertain_loop import UncertainLoop
from support import controller_of

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
M, HALF, TINY = QQ.from_rows, fmpq(1, 2), fmpq(1, 10**200)
BOX = ((fmpq(1), fmpq(2)),)


def stable_sensitivities(system, F):
    return SensitivityMatrix.of_gain(system, F).diagonal


def scalar(a, discrete=False):
    return System(M([[a]]), M([[1]]), M([[1]]), M([[0]]), discrete)


def test_a_gain_margin_too_near_one_for_the_first_precision():
    (cut,) = stable_sensitivities(scalar(1), M([[-1 - TINY]]))
    assert 0 < cut.gain[0] < 1
    (cut,) = stable_sensitivities(
        System(M([[0, 1], [-2, -1]]), M([[0], [1]]), M([[1, 0]]), M([[0]])), M([[1, 1 - TINY]])
    )
    assert cut.gain[0] < 0 and 1 < cut.gain[1] < 2
    assert cut.disk.rel_accuracy_bits() >= 48 and 0 < cut.disk < 10 * TINY


def test_a_margin_has_its_digits_after_cancellation():
    (cut,) = stable_sensitivities(System(M([[0, 1], [-2, TINY]]), M([[0], [1]]), M([[1, 0]]), M([[0]])), M([[1, -1]]))
    for ball in cut.gain[0], _accurate(lambda: arb(1 + TINY) - 1):
        assert abs(ball / TINY - 1) < 1e-9


def test_a_delay_of_one_sample_that_puts_a_pole_at_minus_one():
    assert stable_sensitivities(scalar(fmpq(-3, 4), True), M([[fmpq(1, 4)]]))[0].delay == 1
    assert stable_sensitivities(scalar(fmpq(-3, 4), True), M([[fmpq(1, 4) - TINY]]))[0].delay > 1


def test_a_disk_margin_that_fails_at_every_frequency():
    (cut,) = stable_sensitivities(scalar(0), M([[-1]]))
    assert cut.disk_is_at_least(fmpq(2)) and not cut.disk_is_at_least(2 + TINY)


@pytest.mark.parametrize("pole", [fmpq(14142135623730950487, 10**19), fmpq(1414213562373095048801, 10**21)])
def test_the_rounding_of_a_gain_does_not_show_in_its_least_margin(pole):
    field = NumberField(roots_of(fmpq_poly([-2, 0, 1]))[1])
    system = System(M([[1, 0], [0, pole]]), QQ.identity(2), QQ.identity(2), QQ.zeros(2, 2))
    found = LoopMargins.of(system, LinearController.gain(field.identity(2) * -field.generator, QQ.identity(2)))
    with ctx.workprec(256):
        assert abs(found.sensitivities[1].disk * (arb(2).sqrt() + pole) / (arb(2).sqrt() - pole) - 2) < 1e-6


def test_a_rational_gain_is_not_rounded_with_its_feedforward():
    field, F = NumberField(roots_of(fmpq_poly([-2, 0, 1]))[1]), M([[fmpq(-1, 3)]])
    assert LoopMargins.of(scalar(0), LinearController.gain(F, field.from_rows([[field.generator]]))).controller.F == F


def test_the_states_of_a_controller_are_not_cut():
    controller = controller_of([[-2, -1], [1, 0]], [[0], [-1]], order=1)
    assert len(LoopMargins.of(scalar(0), controller).sensitivities) == 1


def family(A, dt=0, period=None, C=1, D=0, law=None, **defined):
    """x' = A x + u under u = r, where A, C and D may hold k."""
    plant = mt.Plant(A, [1] * len(A), [[C] * len(A)], [[D]], dt=dt, parameters={"k": 1, **defined})
    model = (plant.sampled(period) if period else plant)._model
    return UncertainLoop(model, ("k",), law or controller_of([[0] * len(A)], [[1]]), M([[1]]))


@pytest.fixture
def verdict(monkeypatch):
    """The proofs alone decide: the search in floating point finds nothing."""
    monkeypatch.setattr(tolerances, "highest_found", lambda box, measure: (0.0, tuple(low for low, _ in box)))
    monkeypatch.setattr(tolerances._Study, "worst_overshoot", lambda study: None)
    monkeypatch.setattr(tolerances, "MAX_WORK", 2 * 10**6)
    return lambda *arguments, **options: tolerances.tolerance(family(*arguments, **options), BOX)


EDGES = {
    "zero": lambda x: ([[f"-({x})"]],),
    "a pair": lambda x: ([[0, 1], [-1, f"-({x})"]],),
    "a pair of three": lambda x: ([[0, 1, 0], [0, 0, 1], [-1, -1, f"-1 - ({x})"]],),
    "one": lambda x: ([[f"1 - ({x})"]], True),
    "minus one": lambda x: ([[f"({x}) - 1"]], True),
    "sampled": lambda x: ([[f"-({x})"]], 0, "1/2"),
}


@pytest.mark.parametrize("edge", EDGES)
def test_enclosures_tell_the_sides_of_an_edge_apart(edge):
    loop = EnclosedLoop(family(*EDGES[edge]("k - 3/2")), Work(10**7))
    assert loop.is_stable_at((fmpq(3, 2) + fmpq(1, 10**100),)) is True
    assert loop.is_stable_at((fmpq(3, 2) - fmpq(1, 10**100),)) is False
    assert loop.is_stable_at((fmpq(3, 2),)) is not True
    assert not list(loop.suspects(((fmpq(7, 4), fmpq(2)),)))
    assert next(loop.suspects(((fmpq(7, 5), fmpq(2)),)))[0] < fmpq(8, 5)


def test_a_point_that_balls_cannot_place_is_neither_stable_nor_unstable(verdict):
    assert EnclosedLoop(family([["sqrt(2)^2 - 2*k"]]), Work(10**7)).is_stable_at((fmpq(1),)) is None
    found = verdict([["sqrt(2)^2 - 2*k"]])
    assert (found.stable, found.errors) == (None, ())


def test_halving_stops_undecided_at_a_point_of_the_boundary():
    with pytest.raises(Undecided, match="too narrow"):
        list(EnclosedLoop(family([["1 - k"]]), Work(10**7)).suspects(BOX))


@pytest.mark.parametrize("left_out", ["lyapunov_function", "Transition.of"])
def test_a_loop_too_large_for_routh_needs_one_of_the_other_proofs(monkeypatch, left_out):
    monkeypatch.setattr(enclosed_loop, "_ALWAYS_EXPANDED", 0)
    monkeypatch.setattr(enclosed_loop, "_MOST_EXPANDED", 0)
    monkeypatch.setattr(f"{enclosed_loop.__name__}.{left_out}", lambda *_, **__: None)
    assert len(list(EnclosedLoop(family([["-k"]]), Work(10**6)).suspects(BOX))) < 4
    with pytest.raises(Undecided):
        list(EnclosedLoop(family([["1.1 - k"]]), Work(10**5)).suspects(BOX))


@pytest.mark.parametrize("edge", list(EDGES)[:-1])
def test_a_barrier_that_only_touches_the_box(edge):
    loop = RationalLoop(family(*EDGES[edge]("2 - k")), Work(10**7))
    assert loop.beyond_barrier(BOX, (fmpq(3, 2),)) == (2,)
    assert loop.beyond_barrier(((fmpq(3, 2), 2 - TINY),), (fmpq(3, 2),)) is None


def test_each_verdict_on_a_box(verdict):
    assert verdict([["k - 2"]]).point == (2,)
    assert verdict([["k"]]).stable is False
    assert verdict([["sqrt(k) - 1.4"]]).point[0] >= fmpq(196, 100)
    assert fmpq("1234/1000") <= verdict([["-(k - 1.234)*(k - 1.2341)"]]).point[0] <= fmpq("12341/10000")
    assert verdict([["-(k - 4/3)^2"]]) == tolerances.Tolerance(False, (fmpq(4, 3),))
    found = verdict([["-(k^2 - 2)^2"]])
    assert (found.stable, found.only_near) == (False, True) and abs(found.point[0] ** 2 - 2) < fmpq(1, 10**8)


def test_a_box_without_a_barrier_needs_a_point_that_is_proved_stable(verdict, monkeypatch):
    monkeypatch.setattr(tolerances._Study, "_is_stable_at", lambda *_: None)
    monkeypatch.setattr(tolerances, "MAX_WORK", 10**5)
    assert verdict([["k"]]).stable is None


def test_parameters_that_follow_the_varied_one_move_with_it(verdict):
    assert verdict([["b"]], a="k - 1", b="a - 1").point == (2,)
    assert verdict([["b"]], a="k - 1", b="a*cos(0) - 1").point == (2,)


@pytest.mark.parametrize("sign", "+-")
def test_the_cosine_of_a_right_angle_gives_no_stability(verdict, sign):
    """That of the rounded angle is not 0, so one of the two signs would pass for stable."""
    assert verdict([["b"]], angle="pi/2", b=f"{sign}k*cos(angle)").stable is False
    assert family([[f"{sign}cos(angle)"]], angle="k*pi/4").plant([fmpq(2)], QQ).A.is_zero()


def test_a_pole_at_the_end_of_a_segment_is_on_it():
    assert RationalLoop(family([["1/(k - 2)"]]), Work(10**7)).is_undefined_between((fmpq(1),), (fmpq(2),))


@pytest.mark.parametrize("entry", ["-1/(k - 1.25)^2", "-1/(k^2 - 2)^2", "-1 - sqrt((k - 1.2)*(k - 1.3))"])
def test_a_plant_with_a_gap_is_not_stable_throughout(verdict, entry):
    with pytest.raises(InputError):
        verdict([[entry]])


def test_a_sampled_loop_is_not_judged_as_a_continuous_one(verdict):
    """Without the hold each of these would be stable."""
    law = controller_of([[-3]], [[1]])
    assert verdict([["k - 2"]], period=1, law=law).stable is False
    assert verdict([["-k/4"]], period=1, law=replace(law, F=M([[-2]]))).stable is True
    found = verdict([["-3*(k - 1.8)^2"]], period=1, law=replace(law, F=M([[fmpq(-201, 100)]])))
    assert found.stable is False and abs(found.point[0] - fmpq(9, 5)) < fmpq(1, 4)


def test_a_loop_through_the_feedthrough_is_not_cut():
    law = controller_of([[0]], [[1]], H=[[-1]])
    assert law.at_inputs(scalar(0))[1] == M([[-1]])
    with pytest.raises(ZeroDivisionError, match="depends on itself"):
        law.at_inputs(replace(scalar(0), D=M([[1]])))


def test_an_input_that_the_feedthrough_leaves_undetermined(verdict):
    law = controller_of([[0]], [[1]], H=[[1]])
    assert verdict([[-1]], C=0, D="k - 1/4", law=law).point == (fmpq(5, 4),)


@pytest.mark.parametrize(("entry", "period"), [("-k", None), ("-sqrt(k^2)", None), ("-k", "1/2")])
def test_the_steady_state_error_is_enclosed(verdict, entry, period):
    ((low, high),) = verdict([[entry]], period=period, C=3).errors
    assert fmpq(2, 5) < low <= HALF and 2 <= high < fmpq(21, 10)


def test_an_error_without_work_for_its_bounds_has_none(verdict, monkeypatch):
    monkeypatch.setattr(tolerances, "_SHARE", 10**9)
    assert verdict([["-k"]]).errors == (None,)


@pytest.mark.parametrize("lost", [0, 1])
def test_an_error_needs_both_its_bounds(verdict, monkeypatch, lost):
    bounds = cycle(None if side == lost else fmpq(-9) for side in (0, 1))
    monkeypatch.setattr(tolerances, "_least", lambda *_: next(bounds))
    assert verdict([["-k"]]).errors == (None,)


def integral(F=((0, -1), (0, 0)), G=((0,), (-1,)), H=((0,), (1,))):
    return controller_of(F, G, H, order=1)


INTEGRAL = integral()


@pytest.mark.parametrize(
    ("law", "options"),
    [
        (integral(H=None), {}),
        (integral(F=[[0, -1], [0, -1]]), {}),
        (integral(G=[[0], [-2]]), {}),
        (integral(F=[[0, -1], [1, 0]], H=[[0], [0]]), {"C": "k"}),
        (integral(F=[[0, -1], [1, 0]], H=[[0], [0]]), {"D": 1}),
        (integral(F=[[0, -1], [1, 0]], H=[[0], [0]]), {"D": "k - 1"}),
        (INTEGRAL, {"dt": True}),
    ],
    ids=["no output", "leaks", "twice r", "a model of C", "no D", "a model of D", "discrete"],
)
def test_a_state_that_does_not_sum_the_true_error(law, options):
    true = family([["-k"]], C="k", D="k", law=INTEGRAL)
    assert true.integrates(0) and not family([["-k"]], law=law, **options).integrates(0)
    through_the_state = integral(F=[[0, -1], [1, 0]], H=[[0], [0]])
    assert replace(family([["-k"]]), controller=through_the_state).integrates(0)


def test_an_undamped_plant_bears_no_loss_of_its_input():
    """A factor k gives s² + k s + 1, which is stable exactly for k > 0. Only the poles at ±j show that."""
    assert mt.margins(mt.Plant([[0, 1], [-1, 0]], [0, 1], [1, 0]), [[0, -1]]).gain == ((0, float("inf")),)
