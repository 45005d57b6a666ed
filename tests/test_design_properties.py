"""Defining properties of designs, on planted plants."""

from hypothesis import given

import monotrack_exact as mt
from strategies import planted_plants


@given(planted_plants(most_modes=3, irrational=True, most_states=9))
def test_fewest_modes_are_the_planted_ones(case):
    assert mt.analyze(case.plant).fewest_modes == case.needs
    assert max(map(len, mt.design(case.plant, modes="fewest").modes)) == max(case.needs)
