"""Whether a design stays stable with its gain rounded, and how many digits it needs for that."""

from __future__ import annotations

from functools import cache

from ..._algebra.linear.matrix import Matrix
from ..._algebra.linear.rational import QQ
from ..._algebra.named_roots.product_form import RealMatrix, rounded
from ..._algebra.numbers.decimals import from_float
from ..._errors import InputError
from ..._limits import MAX_PRINTED_DIGITS
from ..loop.stability import is_stable
from ..proofs.certificate import Certificate

_DIGITS_OF_DOUBLES = 16


def deployed(matrix: RealMatrix, digits: int | None) -> Matrix:
    """Round entry by entry to significant digits, or to the exact values of the nearest doubles."""
    if digits is not None:
        return rounded(matrix, digits)
    from ..._algebra.floats import to_floats

    try:
        return QQ.matrix(*matrix.shape, [from_float(float(x)) for x in to_floats(matrix).flat])
    except OverflowError:
        raise InputError("this design has an entry beyond the range of doubles") from None


def keeps_stable(proof: Certificate, F: Matrix) -> bool:
    system = proof.loop.system
    return F == proof.F or is_stable(system.A, system.region, (system.B, F))


def digits_needed(proof: Certificate, failing: int | None) -> int | None:
    """Return a number of digits at which the loop turns stable, and stays so with one more: one could be luck."""

    @cache
    def stable(digits: int) -> bool:
        return keeps_stable(proof, rounded(proof.F, digits))

    def enough(digits: int) -> bool:
        return stable(digits) and stable(digits + 1)

    too_few, step = failing or _DIGITS_OF_DOUBLES, 2
    while not enough(too_few + step):
        too_few, step = too_few + step, 2 * step
        if too_few + step >= MAX_PRINTED_DIGITS:
            return None
    plenty = too_few + step
    while plenty - too_few > 1:
        middle = (too_few + plenty) // 2
        if enough(middle):
            plenty = middle
        else:
            too_few = middle
    return plenty
