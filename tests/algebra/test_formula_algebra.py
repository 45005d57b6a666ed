"""Lowest terms over number fields, stability inequalities, and the dropping of conditions that follow from others."""

from itertools import product
from math import prod

import pytest
from flint import fmpq, fmpq_poly
from hypothesis import given
from hypothesis import strategies as st

from monotrack_exact._algebra.functions.factored import Factored
from monotrack_exact._algebra.functions.formula_field import FormulaField, value_at
from monotrack_exact._algebra.functions.inequalities import lienard_chipart_conditions, reduced_conditions
from monotrack_exact._algebra.functions.short_forms import Shortener, factored_form, size
from monotrack_exact._algebra.linear.rational import QQ
from monotrack_exact._algebra.numbers.roots import Root
from monotrack_exact._algebra.numbers.stability_region import Region

small = st.integers(-3, 3)


@pytest.mark.parametrize("root", [Root((-2, 0, 1), 1), Root((-5, 1, 0, 3), 0)])
def test_factors_that_show_only_over_the_number_field_cancel(root):
    field = FormulaField(("x", "unused", "y", "theta"), root)
    x, _, y, theta = map(field.symbol, field.names)
    first, second = x * y + theta * x + 1, x - theta * y + theta

    def reduced(value):
        return field.reduced(field.from_rows([[value]]))[0, 0]

    quotient = reduced(reduced(first * (x + theta**2)) / reduced(first * second**2))
    assert quotient == reduced(x + theta**2) / reduced(second**2)
    assert field.poles([quotient]) == [second]


def test_a_rational_polynomial_may_split_over_the_number_field():
    field = FormulaField(("x", "theta"), Root((-2, 0, 1), 1))
    x, theta = map(field.symbol, field.names)
    assert field.reduced(field.from_rows([[(x - theta) / (x * x - 2)]]))[0, 0] == 1 / (x + theta)


@given(st.lists(st.tuples(small, small), min_size=1, max_size=3), st.lists(small, max_size=1), st.sampled_from(Region))
def test_the_margins_are_positive_exactly_for_stable_roots(pairs, reals, region):
    roots = [(fmpq(a, 3), fmpq(b, 3)) for a, b in pairs]
    polynomial = fmpq_poly([fmpq(-reals[0], 2), 1] if reals else [1])
    for a, b in roots:
        polynomial *= fmpq_poly([a * a + b * b, -2 * a, 1])
    stable = all(region.contains(*root) for root in [*roots, *((fmpq(x, 2), 0) for x in reals)])
    assert all(margin > 0 for margin in lienard_chipart_conditions(polynomial.coeffs(), region, QQ)) == stable


@given(st.lists(st.lists(st.sampled_from([0, 0, 0, 1, 1, -1, 2]), min_size=5, max_size=5), min_size=1, max_size=4))
def test_reduced_conditions_hold_at_the_nominal_point_and_imply_the_given_ones(rows):
    field, nominal = FormulaField(("a", "b")), {"a": fmpq(7, 11), "b": fmpq(17, 13)}
    a, b = map(field.symbol, field.names)
    values = [c0 + c1 * a + c2 * b + c3 * a * b + c4 * a * a for c0, c1, c2, c3, c4 in rows]
    positive = [value if value_at(value, nominal) > 0 else -value for value in values if value]
    conditions = reduced_conditions(positive[1:], positive[:1], nominal, field)
    assert all(condition.holds(nominal) for condition in conditions)
    for point in product([fmpq(k, 2) for k in range(-5, 6)], repeat=2):
        at = dict(zip("ab", point, strict=True))
        if all(condition.holds(at) for condition in conditions):
            assert all(value_at(value, at) for value in positive)
            assert all(value_at(value, at) > 0 for value in positive[1:])


@given(st.lists(st.tuples(small, small, small, small), min_size=3, max_size=3))
def test_a_short_form_equals_its_value_and_is_no_longer_than_the_factored_one(rows):
    field = FormulaField(("a", "b", "c"))
    a, b, c = map(field.symbol, field.names)
    x, y, z = (c0 + c1 * a + c2 * a * b + c3 * c * c for c0, c1, c2, c3 in rows)

    def value_of(form):
        if isinstance(form, str):
            return field.symbol(form)
        return sum(prod((value_of(base) ** k for base, k in powers), start=field(scale)) for scale, powers in form)

    value = x * y / (z or a) - b * x / 3
    form = Shortener(field).form(value)
    assert value_of(form) == value
    assert size(form) <= size(factored_form(Factored.exactly(value))) + 2
