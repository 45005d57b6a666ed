"""Exact fields, matrices, subspaces, polynomials and roots. Nothing here knows of control."""

import copyreg

from flint import fmpq_mat, fmpq_poly

# python-flint pickles its numbers but not these two containers, which every result holds.
copyreg.pickle(fmpq_poly, lambda p: (fmpq_poly, (p.coeffs(),)))
copyreg.pickle(fmpq_mat, lambda m: (fmpq_mat, (m.nrows(), m.ncols(), m.entries())))
