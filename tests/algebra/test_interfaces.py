"""What the layers above rely on: numbers of different fields, gains of either kind, and loops with more states."""

import operator

import pytest
from flint import fmpq

import monotrack_exact as mt
from monotrack_exact._algebra.functions.root_functions import RootFunctions
from monotrack_exact._algebra.linear.rational import QQ
from monotrack_exact._algebra.named_roots.product_form import rounded
from monotrack_exact._algebra.numbers.compositum import Compositum
from monotrack_exact._algebra.numbers.number_field import NumberField
from monotrack_exact._algebra.numbers.roots import Root
from monotrack_exact._verification.loop.controller import closed_loop

TWO, THREE = (NumberField(Root((-square, 0, 1), 1)) for square in (2, 3))


@pytest.mark.parametrize("operation", [operator.eq, operator.add, operator.sub, operator.mul, operator.truediv])
def test_numbers_of_two_fields_do_not_mix(operation):
    with pytest.raises(TypeError, match="another number field"):
        operation(TWO.generator, THREE.generator)


def test_functions_refuse_a_number_of_another_field():
    with pytest.raises(TypeError, match="another number field"):
        RootFunctions(("a", "theta"), TWO.root)(THREE.generator)


def test_rationals_cross_fields_and_a_compositum_holds_the_rest():
    assert TWO.generator**2 + THREE.generator**2 == 5
    common = Compositum.of([TWO.root, THREE.root])
    assert (common(TWO.generator) * common(THREE.generator)) ** 2 == 6


def test_a_product_form_computes_as_its_expansion_does():
    F = mt.design(mt.Plant([[0, 1, 0], [0, 0, 1], [-1, -2, -3]], [0, 0, 1], [-2, 0, 1]), rates=[-1, -2])._proof.F
    left, shift = QQ.from_rows([[2], [-3]]), QQ.from_rows([[1, 2, 3], [4, 5, 6]])
    product, expanded = (shift + left @ -gain for gain in (F, F.expand()))
    assert product.expand() == expanded and rounded(product, 20) == rounded(expanded, 20)
    assert product.enclosed().overlaps(expanded.enclosed())
    assert (product.rational, expanded.rational, product.field_degree, expanded.field_degree) == (None, None, 2, 2)


def test_a_controller_with_states_is_a_gain_on_the_extended_plant():
    # u = -3 x - 2 z and z' = x, on x' = u
    loop = closed_loop(mt.Plant(0, 1, 1)._model.system.extended(1), QQ.from_rows([[-3, -2], [1, 0]]))
    assert loop.stable and {pole.root.rational for pole in loop.poles} == {fmpq(-1), fmpq(-2)}


@pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
def test_a_sampled_plant_keeps_its_continuous_one_through_a_selection():
    plant = mt.example("running")
    assert plant.sampled("0.1").select([1], [0, 2])._model.origin.plant == plant.select([1], [0, 2])._model
