"""Requirements that are met or excluded by a hair, and the enclosures between the samples that they rest on."""

from math import comb, cos, exp, sin

import pytest
from flint import arb, arb_mat, ctx, fmpq

import monotrack_exact as mt
from monotrack_exact._algebra.linear.rational import QQ
from monotrack_exact._errors import Undecided
from monotrack_exact._plant.hold import Hold
from monotrack_exact._verification import analysis
from monotrack_exact._verification.analysis import LoopAnalysis, ReferenceStep
from monotrack_exact._verification.loop.controller import LinearController, closed_loop
from monotrack_exact._verification.loop.gains import tracking_feedforward
from monotrack_exact._verification.loop.unrounded import true_stability
from monotrack_exact._verification.proofs.certificate import certify
from monotrack_exact._verification.requirements.check import RequirementCheck, Requirements
from monotrack_exact._verification.requirements.impossible import Late, impossibility, margin_ceiling
from monotrack_exact._verification.response import between_samples
from monotrack_exact._verification.response.between_samples import Enclosure
from monotrack_exact._verification.response.held_step import HeldStep
from monotrack_exact._verification.response.trajectory import Trajectory

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
M, HALF, TINY = QQ.from_rows, fmpq(1, 2), fmpq(1, 10**40)
IDENTITY, CHAIN = [[1, 0], [0, 1]], ([[0, 1], [0, 0]], [0, 1], [[1, 0]])


def column(entries):
    return M([entries]).T


def requirements(system, x0=None, reference=None, **required):
    if "input_limits" in required:
        required["input_limits"] = tuple((-size, size) for size in required["input_limits"])
    return Requirements(column(x0 or [0] * system.n), column(reference or [1] * system.p), **required)


def reached(plant, F, rates, **required):
    system = plant._model.system
    proof = certify(system, M(F), tracking_feedforward(system, M(F)), [list(map(fmpq, own)) for own in rates])
    return RequirementCheck(plant._model, proof, requirements(system, **required))


def pair(**required):
    """The errors are −exp(−t) and −exp(−2t), the peak inputs 1 and 2, and the disk margins 2 and 2/3."""
    return reached(mt.Plant([[0, 0], [0, 2]], IDENTITY, IDENTITY), [[-1, 0], [0, -4]], [[-1], [-2]], **required)


@pytest.mark.parametrize(
    ("name", "met", "missed"),
    [
        ("settling_time", fmpq(39121, 10000), fmpq(39120, 10000)),
        ("input_limits", (fmpq(1), fmpq(2)), (1 - TINY, fmpq(2))),
        ("input_limits", (fmpq(3), fmpq(3)), (fmpq(3), fmpq(1))),
        ("disk_margin", fmpq(2, 3), fmpq(2, 3) + TINY),
    ],
)
@pytest.mark.parametrize("reference", [[1, 1], [-1, -1]])
def test_each_channel_must_meet_a_requirement(name, met, missed, reference):
    assert pair(reference=reference, **{name: met}).unmet == ()
    found = pair(reference=reference, **{name: missed})
    assert found.unmet == (name,) and found.eased().unmet == () and found.eased().required.stated == (name,)


def test_one_requirement_does_not_answer_for_another():
    met = {"settling_time": fmpq(4), "input_limits": (fmpq(3), fmpq(3)), "disk_margin": HALF}
    for name, value in {"settling_time": fmpq(1), "input_limits": (fmpq(3), fmpq(1)), "disk_margin": fmpq(1)}.items():
        assert pair(**met | {name: value}).unmet == (name,)
    eased = pair(input_limits=(fmpq(3), fmpq(1))).eased().required.input_limits
    assert eased == ((-3, 3), (fmpq(-207, 100), fmpq(207, 100)))


def test_what_is_undecided_is_not_met(monkeypatch):
    def undecided(*_, **__):
        raise Undecided("No time.")

    for name in "settling_bound", "supremum":
        monkeypatch.setattr(analysis, name, undecided)
    monkeypatch.setattr(analysis, "is_ever_negative", lambda _: None)
    found = pair(settling_time=fmpq(99), input_limits=(fmpq(9), fmpq(9)))
    assert found.verdicts == {"settling_time": None, "input_limits": None}
    assert found.unmet == ("settling_time", "input_limits") and found.eased().required.stated == ()


def test_an_error_settles_on_both_sides():
    """It is exp(−t) − 2 exp(−2t) in the first output, which overshoots, and monotonic in the second."""
    plant = mt.Plant([[0, 1, 0], [0, 0, 0], [0, 0, 0]], [[0, 0], [1, 0], [0, 1]], [[1, 0, 0], [0, 0, 1]])
    design = plant, [[-2, -3, 0], [0, 0, -9]], [[-1, -2], [-9]]
    found = reached(*design, x0=[0, 3, 0], settling_time=fmpq(38, 10), disk_margin=TINY, shape="monotonic")
    assert found.unmet == ("settling_time", "shape") and found.analysis.best_shape is None
    assert reached(*design, settling_time=fmpq(5), shape="monotonic").unmet == ()


@pytest.mark.parametrize(("rate", "x0", "time"), [(HALF, 0, 6), (fmpq(1, 50), 0, 2), (fmpq(0), 0, 1), (HALF, 1, 0)])
def test_a_discrete_settling_time_is_exact(rate, x0, time):
    design = mt.Plant([[0]], [1], [[1]], dt=True), [[rate]], [[rate]]
    assert reached(*design, x0=[x0], settling_time=fmpq(time)).unmet == ()
    assert reached(*design, x0=[x0], settling_time=fmpq(time - 1)).unmet == ("settling_time",)


def test_a_shape_must_hold_between_the_samples(monkeypatch):
    plant = mt.Plant([[0, 0], [0, 0]], IDENTITY, IDENTITY).sampled(1)
    design, none = (plant, [[-1, 0], [0, -1]], [[0], [0]]), Enclosure(fmpq(0), fmpq(0))
    assert reached(*design, shape="monotonic").unmet == reached(*design, x0=[0, 1], shape="monotonic").unmet == ()
    for second, verdict in (None, None), (Enclosure(fmpq(0), fmpq(1)), None), (Enclosure(HALF, fmpq(1)), False):
        monkeypatch.setattr(HeldStep, "_departures", [none, second])
        for x0 in [0, 0], [0, 1]:  # from the second, y2 makes no step
            assert reached(*design, x0=x0, shape="non-overshooting").verdicts == {"shape": verdict}


def test_a_visible_reversal_between_the_samples_is_not_monotonic(monkeypatch):
    design = mt.Plant([[0]], [1], [[1]]).sampled(1), [[-1]], [[0]]
    monkeypatch.setattr(HeldStep, "reversal", lambda *_: Enclosure(fmpq(0), fmpq(6, 100)))
    found = reached(*design, shape="monotonic")
    assert found.unmet == ("shape",) and found.analysis.best_shape is not None


INTEGRATOR_BESIDE_INPUT = mt.Plant([[0]], [1], [[1]], [[1]])
"""y = x + u. Its samples are exact, and under u = F x + G r they have the mode 1 + F T."""


def test_feedthrough_shows_between_the_samples():
    """With F = −1 the samples are all 1. Between the first two y rises to 1 + T, and each later excess is halved."""
    found = reached(
        INTEGRATOR_BESIDE_INPUT.sampled("1/2"), [[-1]], [[]], shape="non-overshooting", settling_time=fmpq(4)
    )
    lower, upper = found.analysis.held.overshoot(0)
    assert lower <= 50 <= upper <= lower + fmpq(1, 100)
    assert found.verdicts == {"settling_time": False, "shape": False} and found.analysis.settling_times == (5,)


def test_a_drop_at_the_samples_is_a_reversal():
    """y rises within each period and stays below 1, but falls back by 6.25% when the input first changes."""
    found = reached(INTEGRATOR_BESIDE_INPUT.sampled("1/2"), [[fmpq(-1, 2)]], [[fmpq(3, 4)]], shape="monotonic")
    assert found.analysis.shapes[0].monotonic and found.analysis.has_shape("non-overshooting")
    assert found.verdicts == {"shape": False}


@pytest.mark.parametrize(
    ("F", "x0", "reference", "monotonic", "non_overshooting"),
    [
        (-HALF, 0, 1, True, True),  # it jumps half of the way
        (-1, 0, 1, True, True),  # onto the reference
        (-1 - TINY, 0, 1, False, False),  # past it by a hair
        (-1 - TINY, 0, -1, False, False),
        (-3, 2, 0, False, False),
        (-HALF, 2, 0, True, True),
    ],
)
def test_a_jump_is_part_of_the_shape(F, x0, reference, monotonic, non_overshooting):
    step = reached(INTEGRATOR_BESIDE_INPUT, [[F]], [[F]], x0=[x0], reference=[reference]).analysis
    assert (step.has_shape("monotonic"), step.has_shape("non-overshooting")) == (monotonic, non_overshooting)


def test_a_jump_backwards_or_off_the_reference():
    plant = mt.Plant([[0]], [1], [[1]], [[-1]])
    backwards = reached(plant, [[-1]], [[-1]]).analysis
    assert (backwards.has_shape("monotonic"), backwards.has_shape("non-overshooting")) == (False, True)
    assert backwards.settling_times[0] > fmpq(46, 10), "the band is 2% of the step, not of the longer way back"
    mixed = mt.Plant([[0, 0], [0, -1]], IDENTITY, IDENTITY, [[0, 0], [1, 0]])
    idle = reached(mixed, [[-2, 0], [0, 0]], [[-2], [-1, -2]], reference=[1, 0]).analysis
    assert idle.jumps[1].beyond and idle.jumps[1].percent is None


def test_the_start_counts():
    """The input starts at 1 − x0."""
    design = mt.Plant([[0]], [1], [[1]]), [[-1]], [[-1]]
    assert reached(*design, x0=[-1], input_limits=(fmpq(2),)).verdicts == {"input_limits": True}
    assert reached(*design, x0=[-1], input_limits=(2 - TINY,)).verdicts == {"input_limits": False}


def test_an_output_that_makes_no_step_settles_within_the_largest_step():
    """The second error is 10 (exp(−t) − exp(−2t)), which is last at 1/50 when t = 6.21."""
    plant = mt.Plant([[0, 0, 0], [0, 0, 1], [0, 0, 0]], [[1, 0], [0, 0], [0, 1]], [[1, 0, 0], [0, 1, 0]])
    design = plant, [[-9, 0, 0], [0, -2, -3]], [[-9], [-1, -2]]
    for time, verdict in (fmpq(62, 10), False), (fmpq(63, 10), True):
        assert (
            reached(*design, x0=[0, 0, 10], reference=[1, 0], settling_time=time).verdicts["settling_time"] is verdict
        )
    assert reached(*design, x0=[0, 0, 10], reference=[0, 0], settling_time=fmpq(99)).verdicts["settling_time"] is None


def test_few_digits_leave_a_limit_to_the_continuous_plant():
    """Rounded, the plant is x⁺ = 0.4 x + 0.6 u, whose deadbeat input never falls below 1. The real one's does."""
    plant = mt.Plant([[-1]], [1], [[1]]).sampled(1, digits=1)
    step = reached(plant, [[fmpq(-2, 3)]], [[0]]).analysis
    assert step.inputs_within([(fmpq(9, 10), fmpq(2))]) == [True]
    assert step.inputs_within([(fmpq(99, 100), fmpq(2))]) == [None]


def test_an_output_that_leaves_its_target_is_not_taken_for_settled():
    """The error is exp(−t) − exp(−2t)."""
    design = mt.Plant(*CHAIN), [[-2, -3]], [[-1, -2]]
    assert reached(*design, x0=[1, 1]).excursions[0].overlaps(arb(1) / 4)
    assert reached(*design, x0=[1, 0]).excursions == reached(*design).excursions == {}


def excluded(plant, **required):
    return impossibility(plant._model, requirements(plant._model.system, **required))


def test_limits_exclude_only_what_no_steady_input_meets():
    plant, third = mt.Plant([[-1]], [[1, -2, 0]], [[1]]), fmpq(1, 3)
    assert excluded(plant, input_limits=(third, third, TINY)) is None
    assert excluded(plant, input_limits=(third, third - TINY, fmpq(9))).weights.keys() == {0, 1}
    twins = mt.Plant([[-1, 0], [0, -1]], [[1, 0, 0, 0], [0, 1, 1, 0]], IDENTITY)
    assert excluded(twins, input_limits=(fmpq(1), HALF, HALF, TINY)) is None


def test_a_delay_excludes_only_an_earlier_time():
    plant = mt.Plant(*CHAIN, dt=True)
    assert excluded(plant, settling_time=fmpq(1)) == Late(0, 2)
    assert excluded(plant, settling_time=fmpq(2)) is None
    assert excluded(plant, settling_time=fmpq(1), x0=[0, fmpq(49, 50)]) == Late(0, 2)
    assert excluded(plant, settling_time=fmpq(1), x0=[0, fmpq(49, 50) + TINY]) is None
    assert excluded(plant, settling_time=fmpq(1), x0=[1, 0]) is None
    assert excluded(mt.Plant(*CHAIN), settling_time=HALF) is None


def test_only_a_pole_outside_the_disc_that_one_input_reaches_limits_a_margin():
    plant = mt.Plant([[5]], [1], [[1]], dt=True)
    ceiling = margin_ceiling(plant._model.system).margin
    assert 0 < ceiling - 2 / (5 + arb(24).sqrt()) < 1e-3
    assert excluded(plant) is None
    assert excluded(plant, disk_margin=ceiling) is None and excluded(plant, disk_margin=ceiling + TINY)
    for other in mt.Plant([[5]], [1], [[1]]), mt.Plant([[5]], [[1, 1]], [[1]], dt=1), mt.Plant([[1]], [1], [[1]], dt=1):
        assert margin_ceiling(other._model.system) is None


def test_a_forced_fault_excludes_only_a_shape_that_is_required():
    plant = mt.Plant(*CHAIN)
    assert excluded(plant, x0=[0, -1], shape="monotonic").fault == "recedes"
    assert excluded(plant, x0=[0, -1]) is None and excluded(plant, shape="monotonic") is None
    assert excluded(plant, x0=[1, 1]) is None


def held(A, period, F=(0, 0), x0=(0, 0), r=1):
    """The model and the step response under u = F x + r. Without F, y tends to r."""
    model = mt.Plant(A, [0, -A[1][0]], [[1, 0]]).sampled(period)._model
    return model, Trajectory(closed_loop(model.system, M([F])), M([[1]]), column(x0), M([[r]]))


def held_step(model, trajectory):
    gain = LinearController.of_loop(trajectory.loop, trajectory.G)
    return LoopAnalysis(model, gain, ReferenceStep(trajectory.x0, trajectory.reference)).held


def overshoots_of(model, trajectory):
    return [held_step(model, trajectory).overshoot(0)]


def reversals_of(model, trajectory, enough):
    return [held_step(model, trajectory).reversal(0, enough)]


RINGING = [[0, 1], [-26, -2]]
"""Its poles are −1 ± 5j, so that it overshoots by exp(−π/5), which is 53.3488%."""


@pytest.mark.parametrize("period", ["1/50", "2"])
def test_the_overshoot_between_samples_is_enclosed_whatever_the_work(monkeypatch, period):
    step, truth = held(RINGING, period), fmpq(533488, 10**4)
    ((lower, upper),) = overshoots_of(*step)
    assert lower <= truth <= upper <= lower + fmpq(1, 100)
    for boxes in 1, 9:
        monkeypatch.setattr(between_samples, "MAX_BOXES", boxes)
        ((lower, upper),) = overshoots_of(*step)
        assert lower <= truth <= upper


@pytest.mark.parametrize("period", [fmpq(1, 8), fmpq(1), fmpq(2)], ids=str)
def test_the_reversal_within_a_period_is_enclosed_and_told_from_its_limit(monkeypatch, period):
    step, times = held(RINGING, str(period)), [float(period) * k / 100 for k in range(1001)]
    y = [-100 * exp(-t) * (cos(5 * t) + sin(5 * t) / 5) for t in times]
    fall = max(y[k] - min(y[k : k + 101 - k % 100]) for k in range(1000))
    for enough in int(fall) - 1, int(fall) + 2, 999:
        ((lower, upper),) = reversals_of(*step, fmpq(enough))
        assert float(lower) - 0.1 <= fall <= float(upper) and (lower > enough if fall > enough else upper <= enough)
    monkeypatch.setattr(between_samples, "MAX_BOXES", 3)
    assert fall <= float(reversals_of(*step, fmpq(1))[0].upper)


def test_the_halves_of_two_pieces_hold_every_ordered_pair_of_times():
    def halves(*pieces):
        return {part.pieces for part in between_samples._Box(0, 1, 1, pieces).parts(True)}

    assert halves(1, 1) == {(2, 2), (2, 3), (3, 3)} and halves(0, 1) == {(0, 2), (0, 3), (1, 2), (1, 3)}


def test_there_is_no_overshoot_without_a_step_or_stability():
    assert overshoots_of(*held(RINGING, 1, x0=(0, 1), r=0)) == [None]
    model, step = held(RINGING, 1, F=(2, 0))
    assert overshoots_of(model, step) == [None]
    assert true_stability(model, step.loop.F, as_rounded=True) is False
    assert true_stability(model, M([[0, 0]]), as_rounded=False) is True
    unstable = mt.Plant([[0, 1], [-26, 2]], [0, 26], [[1, 0]])._model.system
    assert HeldStep(Hold(unstable, fmpq(1)), held(RINGING, 1)[1], fmpq(1)).overshoot(0) is None


def test_a_bound_that_is_lost_gives_no_enclosure(monkeypatch):
    monkeypatch.setattr(between_samples.HeldMotion, "_from_now_on", lambda _, state: state * arb.nan())
    assert overshoots_of(*held(RINGING, 1)) == reversals_of(*held(RINGING, 1), HALF) == [None]


@pytest.mark.parametrize("count", [0, 1, 3, 9, 16])
def test_the_series_over_the_samples_holds_each_of_them(count):
    model, step = held(RINGING, "1/4")
    motion = between_samples.HeldMotion(model.origin.hold, step)
    generator = model.origin.hold.generator
    with ctx.workprec(motion.bits):
        terms = motion.over_samples(5, count)
        assert count or terms[0, 0].overlaps(arb(1)), "the endless box is centred on the limit"
        for j in range(count or 9):
            weights = [fmpq(comb(j, k), comb(count - 1, k)) if count else 1 for k in range(terms.ncols())]
            truth = (generator * (5 + 2 * j)).enclosed().exp() * arb_mat([[0], [0], [1]])
            assert (terms * arb_mat([weights]).transpose()).overlaps(truth)


@pytest.mark.parametrize("A", [RINGING, [[0, 1], [-1, -9]], [[0, 1], [-1, fmpq(-1, 9)]]])
@pytest.mark.parametrize(("level", "piece"), [(0, 0), (2, 1), (3, 6)])
def test_the_series_over_a_piece_of_a_period_holds_each_instant(A, level, piece):
    model, step = held(A, 4)
    motion = between_samples.HeldMotion(model.origin.hold, step)
    generator, row = model.origin.hold.generator, arb_mat([[1, 0, 0]])
    with ctx.workprec(motion.bits):
        terms = motion.over_piece(row, level, piece)
        for t in fmpq(0), fmpq(1, 3), fmpq(1):
            truth = row * (generator * ((piece + t) / 2**level)).enclosed().exp()
            assert (arb_mat([[t**k for k in range(terms.nrows())]]) * terms).overlaps(truth)
            assert motion._growth(level).overlaps((generator * (t / 2**level)).enclosed().exp())


def test_the_parts_of_a_box_hold_all_its_samples():
    def samples(box):
        return set(range(box.first, box.first + 2 * box.length, 2) if box.length else range(box.first, 99))

    boxes = [between_samples._Box(0, 0, 0, 0)]
    for _ in range(5):
        boxes = [part for box in boxes for part in ([box] if box.length == 1 else box.parts(False))]
        assert set().union(*map(samples, boxes)) == set(range(99))
