"""Invariant subspaces, their duals and their recursions, against the textbook definitions."""

import pytest
import sympy as sp

import monotrack_exact as mt
from monotrack_exact import geometry as geo
from monotrack_exact.geometry import Subspace
from symbolic_support import sparse_plant

PLANTS = [mt.example("running"), *map(sparse_plant, range(14))]


def follows(steps, first, rule):
    assert steps[0] == first
    assert [rule(space) for space in steps] == [*steps[1:], steps[-1]]
    assert len({space.dimension for space in steps}) == len(steps)


@pytest.mark.parametrize("plant", PLANTS)
def test_each_recursion_follows_its_definition(plant):
    A, n = plant.A, len(plant.states)
    image, kernel = Subspace(plant.B), Subspace.kernel(plant.C)
    inside = Subspace.kernel([1, -1] + [0] * (n - 2))
    line = inside.orthogonal_complement()
    cases = [
        (geo.reachable, (), image, lambda S: image + S.image(A)),
        (geo.unobservable, (), kernel, lambda V: kernel & V.preimage(A)),
        (geo.controlled_invariant, (inside,), inside, lambda V: inside & (V + image).preimage(A)),
        (geo.conditioned_invariant, (line,), line, lambda S: line + (S & kernel).image(A)),
    ]
    for function, arguments, first, rule in cases:
        steps = geo.steps(function, plant, *arguments)
        follows(steps, first, rule)
        assert steps[-1] == function(plant, *arguments)
    for function, start in ((geo.v_star, n), (geo.s_star, 0), (geo.r_star, 0)):
        steps = geo.steps(function, plant)
        assert (steps[0].dimension, steps[-1]) == (start, function(plant))


@pytest.mark.parametrize("plant", PLANTS)
def test_gains_make_their_subspaces_invariant(plant):
    A, B, C, D, n = plant.A, plant.B, plant.C, plant.D, len(plant.states)
    S, G = geo.s_star(plant), geo.output_injection(plant)
    assert S.image(A + G * C) <= S and Subspace(B + G * D) <= S
    S = geo.conditioned_invariant(plant, Subspace.span([1] * n))
    assert S.image(A + geo.output_injection(plant, S, input_containing=False) * C) <= S
    V = geo.controlled_invariant(plant, Subspace.kernel([1] * n))
    F = geo.friend(plant, V, output_nulling=False)
    assert V.image(A + B * F) <= V and geo.is_friend(plant, F, V, output_nulling=False)


def test_output_injection_places_the_free_poles():
    plant = mt.Plant([[0, 1], [0, 0]], [0, 0], [1, 0])
    G = geo.output_injection(plant, poles=[-2, -3])
    assert set((plant.A + G * plant.C).eigenvals()) == {-2, -3}
    with pytest.raises(mt.InputError, match="places 2 poles"):
        geo.output_injection(plant, poles=[-2])


def test_complements_of_irrational_and_complex_subspaces():
    assert Subspace.span((1, sp.sqrt(2))).orthogonal_complement() == Subspace.span((-sp.sqrt(2), 1))
    line = Subspace.span((1, sp.I))
    assert line.orthogonal_complement() == Subspace.span((1, -sp.I))
    assert (line + line.orthogonal_complement()).orthogonal_complement().dimension == 0


def test_an_irrational_subspace_may_be_given():
    plant = mt.Plant([[0, 1, 0], [0, 0, 1], [0, 0, 0]], [0, 0, 1], [-2, 0, 1])
    hidden = geo.v_star_g(plant)
    assert geo.controlled_invariant(plant, hidden) == hidden
    assert geo.steps(geo.conditioned_invariant, plant, hidden)[-1] == geo.conditioned_invariant(plant, hidden)


def test_refusals_name_what_to_do():
    plant = mt.example("servo")
    position, speed = Subspace.span((1, 0)), Subspace.span((0, 1))
    with pytest.raises(mt.InputError, match="output_nulling=False"):
        geo.friend(plant, position)
    assert geo.friend(plant, position, output_nulling=False).is_zero_matrix
    with pytest.raises(mt.InputError, match="no input keeps"):
        geo.friend(plant, speed, output_nulling=False)
    with pytest.raises(mt.InputError, match="input_containing=False"):
        geo.output_injection(plant, position)
    with pytest.raises(mt.InputError, match="not conditioned invariant"):
        geo.output_injection(plant, speed, input_containing=False)
    with pytest.raises(mt.InputError, match="one of these functions"):
        geo.steps(geo.zeros, plant)
    with pytest.raises(mt.InputError, match="give one"):
        geo.steps(geo.controlled_invariant, plant)
    with pytest.raises(mt.InputError, match="takes no subspace"):
        geo.steps(geo.v_star, plant, speed)
