"""Each condition of a controller's proof meets a false witness that breaks it alone."""

from dataclasses import replace

import pytest
from flint import arb, arb_mat, fmpq
from hypothesis import assume, given

import monotrack_exact as mt
from monotrack_exact._algebra.linear.rational import QQ
from monotrack_exact._errors import ProofFailed
from monotrack_exact._geometry.system import System
from monotrack_exact._verification.controller import unknown_start
from monotrack_exact._verification.controller.proof import certify_controller
from monotrack_exact._verification.loop.controller import LinearController
from strategies import planted_plants

HALF = fmpq(1, 2)


def row(*entries):
    return QQ.from_rows([list(entries)])


def plant(a=0, discrete=False):
    """x' = a x + u and y = x."""
    return System(row(a), row(1), row(1), row(0), discrete)


def integrator(c=-1):
    """For u = −x + r around x' = u. It reads x and y, and has its own pole at c."""
    return LinearController.of_matrices(
        A=row(0), B=row(-1, 0, 1), C=row(c), D=row(1, c - 1, 0), W=row(-1), R=row(-1), signals=(0, 1)
    )


def copy(a, f):
    """For u = f x + r around x' = a x + u: a state that follows x with the pole −1/2, and that u does not use."""
    return LinearController.of_matrices(row(-HALF), row(1, a + f + HALF), row(0), row(1, f), row(1), row(1), (0,))


def certify(given, f=-1, g=1, system=None, integrated=(0,)):
    certify_controller(system or plant(), row(f), row(g), given, integrated)


def test_true_witnesses_pass():
    assert certify(integrator()) is None
    assert certify(copy(0, -1), integrated=()) is None
    assert certify(replace(integrator(-HALF), A=row(1)), system=plant(1, True)) is None


def test_an_integrator_must_take_the_feedthrough_too():
    """For y = x + u, a sum of x − r follows the state as it should, and is no sum of y − r."""
    system = replace(plant(), D=row(1))
    sums_x = LinearController.of_matrices(
        A=row(0), B=row(-1, 1), C=row(-1), D=row(1, -2), W=row(-1), R=row(-1), signals=(0,)
    )
    assert certify(sums_x) is None
    with pytest.raises(ProofFailed, match="does not take its output"):
        certify(sums_x, system=system)


def test_a_signal_that_is_integrated_for_an_output_must_equal_it_at_rest():
    """The sum of x − r serves y = x + u where u is 0 at rest, as for x' = u. For x' = −x + u it does not."""

    def sums_x(a):
        return LinearController.of_matrices(row(0), row(-1, 1), row(-1), row(1, -2 - a), row(-1), row(-1), (0,))

    certify_controller(replace(plant(), D=row(1)), row(-1), row(1), sums_x(0), [0], at_rest=[0])
    with pytest.raises(ProofFailed, match="not its output at rest"):
        certify_controller(replace(plant(-1), D=row(1)), row(0), row(1), sums_x(-1), [0], at_rest=[0])


@given(planted_plants(most_modes=2, most_states=4))
@pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
def test_no_controller_passes_for_a_plant_with_other_feedthrough(planted):
    made = mt.controller(planted.plant, mt.design(planted.plant, modes="fewest"), measure=planted.plant.states)._design
    system = made.model.system
    other = replace(system, D=system.D + QQ.matrix(system.p, system.m, [1] * (system.p * system.m)))
    assume(made.plan.rates)
    with pytest.raises(ProofFailed):
        certify_controller(other, made.gain.F, made.gain.G, made.controller, list(made.plan.rates))


GOOD = integrator()
FALSE_WITNESSES = {
    "its input depends on an output of the same instant": {"given": replace(GOOD, F=row(0, -2))},
    "its feedback is not F": {"given": replace(GOOD, F=row(-3, 0))},
    "its feedforward is not G": {"given": replace(GOOD, G=row(2))},
    "its states do not follow the plant's": {"given": replace(copy(0, -1), A=row(-2)), "integrated": ()},
    "its states do not follow the applied input": {"given": GOOD, "system": replace(plant(), B=row(2))},
    "the reference excites its own modes": {"given": replace(GOOD, G=row(2)), "g": 2},
    "the gain does not stabilise the plant": {"given": copy(0, 0), "f": 0, "integrated": ()},
    "its own modes are not stable": {"given": integrator(0)},
    "an integrator leaks": {
        "given": LinearController.of_matrices(row(-1), row(-1, 1), row(0), row(1, -2), row(-1), row(-1), (0,)),
        "f": -2,
    },
    "an integrator does not take its reference": {
        "given": replace(GOOD, B=row(-2, 0, 1), G=row(2)),
        "g": 2,
    },
    "an integrator does not take its output": {
        "given": replace(GOOD, B=row(-1, 1, 0)),
        "system": replace(plant(), C=row(2)),
    },
}


@pytest.mark.parametrize("reason", FALSE_WITNESSES)
def test_a_false_witness_is_refused(reason):
    with pytest.raises(ProofFailed, match=reason):
        certify(**FALSE_WITNESSES[reason])


def test_stability_is_that_of_the_plants_time_base():
    with pytest.raises(ProofFailed, match="its own modes are not stable"):
        certify(replace(integrator(-2), A=row(1)), system=plant(1, True))
    with pytest.raises(ProofFailed, match="the gain does not stabilise"):
        certify(copy(0, -1), system=plant(0, True), integrated=())


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("proposal", [[], [arb_mat([[0.25]])], [arb_mat([[-9]])]])
def test_an_energy_is_bounded_whatever_is_proposed(monkeypatch, proposal, discrete):
    monkeypatch.setattr(unknown_start, "gramians", lambda *_: proposal)
    energy = arb(4) / 3 if discrete else arb(1)  # of x, under the pole −1/2
    form = unknown_start.energy_form(arb_mat([[-0.5]]), arb_mat([[3]]), arb_mat([[energy]]), discrete)
    assert 9 * energy - 1e-9 < form[0, 0].upper() < 9 * energy + 1e-9


def test_a_residual_that_couples_the_states_is_made_up_for(monkeypatch):
    monkeypatch.setattr(unknown_start, "gramians", lambda *_: [])
    ones, P = arb_mat([[1, 1]]), arb_mat([[1, 0], [0, 1]])
    form = unknown_start.energy_form(P * -0.5, ones, P, False)
    assert (ones * form * ones.transpose())[0, 0].upper() >= 4  # the energy of 2 exp(−t/2)


def test_an_unstable_loop_has_no_bound():
    assert unknown_start.start_bounds(plant(), integrator(1)) is None


def test_a_start_that_shows_only_in_the_last_derivative_is_not_taken_for_unseen():
    chain = QQ.from_rows([[0, 1, 0], [0, 0, 1], [0, 0, 0]])
    assert unknown_start._never_seen(row(1, 0, 0), chain, QQ.identity(3)) == set()
    assert unknown_start._never_seen(row(0, 1, 0), chain, QQ.identity(3)) == {0}


@pytest.mark.parametrize(("discrete", "pole"), [(False, -HALF), (True, HALF / 2)])
def test_a_wrong_start_of_a_single_mode_attains_its_bound(discrete, pole):
    """y = u = ξ, which starts at the error of the estimate. No input reaches the plant's state."""
    system = System(row(pole), row(0), row(0), row(1), discrete)
    controller = LinearController.of_matrices(row(pole), row(0, 0), row(1), row(0, 0), row(0), row(1), (0,))
    ((bound,),) = unknown_start.start_bounds(system, controller)
    assert 1 <= bound < fmpq(6, 5)
    assert unknown_start.start_bounds(system, replace(controller, C=row(0))) == ((0,),)


def test_a_bound_that_is_lost_is_not_reported(monkeypatch):
    monkeypatch.setattr(unknown_start, "energy_form", lambda A, *_: A * arb.nan())
    assert unknown_start.start_bounds(plant(), integrator()) is None
