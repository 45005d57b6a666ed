"""Guesses at a rational matrix from its images modulo primes. The caller must check them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from flint import fmpq, fmpz, fmpz_mat, nmod_mat

from .matrix import Matrix
from .rational import PRIME, QQ

_SPARE_BITS = 16
"""A fraction must be this much shorter than the modulus, so that one found by chance is rare."""


def primes() -> Iterator[int]:
    """Yield `PRIME` and the primes below it."""
    return (k for k in range(PRIME, 2, -2) if fmpz(k).is_prime())


def lifted(images: Iterable[nmod_mat]) -> Iterator[Matrix]:
    """Yield matrices of short fractions with the first 1, 2, 4, … of these images, whose primes must be distinct."""
    modulus = fmpz(1)
    for count, image in enumerate(images, 1):
        prime, shape = image.modulus(), (image.nrows(), image.ncols())
        if count == 1:
            known = fmpz_mat(*shape)
        step = (image - nmod_mat(known, prime)) * pow(int(modulus % prime), -1, prime)
        known += fmpz_mat(*shape, [int(x) for x in step.entries()]) * modulus
        modulus *= prime
        if count.bit_count() == 1:  # a power of two
            fractions = _short_fractions(known.entries(), modulus)
            if fractions is not None:
                yield QQ.matrix(*shape, fractions)


def _short_fractions(residues: Iterable[fmpz], modulus: fmpz) -> list[fmpq] | None:
    """Return short fractions with these residues, or None if there are none.

    This is rational reconstruction by Euclid's algorithm, which is over at once for a denominator already met.
    """
    bound = (modulus >> _SPARE_BITS).isqrt()
    common = fmpz(1)
    found = []
    for residue in residues:
        previous_numerator, numerator = modulus, residue * common % modulus
        previous_denominator, denominator = fmpz(0), fmpz(1)
        while numerator > bound:
            quotient, remainder = divmod(previous_numerator, numerator)
            previous_numerator, numerator = numerator, remainder
            previous_denominator, denominator = denominator, previous_denominator - quotient * denominator
        common *= denominator
        if abs(common) > bound:
            return None
        found.append(fmpq(numerator, common))
    return found
