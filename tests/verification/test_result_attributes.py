"""Every key of the JSON of a response or a verification is also an attribute."""

import pytest

import monotrack_exact as mt

PLANT = mt.Plant([[0, 1], [0, 0]], [0, 1], [1, 1])


@pytest.mark.parametrize("F", [[[-2, -3]], [[-2, -4]], [["l1", "l1 - 1"]], [["l1*a", "l1 - a"]]])
def test_verification(F):
    result = mt.verify(PLANT, F)
    for key, value in result.to_dict().items():
        assert bool(getattr(result, key)) == bool(value)


def test_response():
    result = mt.response(PLANT, [[-2, -3]], reference=[1])
    assert {key: getattr(result, key) for key in result.to_dict()} == result.to_dict()
