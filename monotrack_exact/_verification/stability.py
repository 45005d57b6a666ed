"""Decides whether a rational matrix is stable."""

from __future__ import annotations

from .._algebra.charpoly import charpoly, updated_charpoly
from .._algebra.matrix import Matrix
from .._algebra.regions import Region
from .._progress import stage

_SMALL = 24
"""Up to this order the characteristic polynomial costs less than importing SciPy."""


def is_stable(A: Matrix, region: Region, feedback: tuple[Matrix, Matrix] | None = None) -> bool:
    """Prove or refute that every eigenvalue of A, or of A + B F for feedback = (B, F), lies in the open region."""
    stage("Proving stability")
    if A.nrows > _SMALL:
        from .lyapunov import has_lyapunov_function

        if has_lyapunov_function(A + feedback[0] @ feedback[1] if feedback else A, region):
            return True
    return region.holds_all_roots(updated_charpoly(A, *feedback) if feedback else charpoly(A))
