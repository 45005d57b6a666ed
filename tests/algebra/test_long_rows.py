"""The characteristic polynomial of a matrix that has a few rows of long numbers."""

from random import Random

import pytest
from flint import fmpq

from monotrack_exact._algebra.linear.charpoly import charpoly
from monotrack_exact._algebra.linear.rational import QQ, flint_matrix


@pytest.mark.parametrize("long_rows", [(0,), (3, 17), (1, 2, 3, 4, 29)])
def test_it_is_that_of_flint(long_rows):
    random = Random(1)
    lengths = [600 if i in long_rows else 2 for i in range(30)]
    A = QQ.from_rows([[fmpq(random.getrandbits(bits), random.randint(1, 4)) for _ in range(30)] for bits in lengths])
    assert charpoly(A) == flint_matrix(A).charpoly()
