"""Limits on input and on work. docs/reference/limits.md states them for users."""

MAX_STATES = 2_000
"""Also bounds the inputs and the outputs."""

MAX_DIGITS = 200_000
"""Digits in the numerator or the denominator of one number, as typed or as computed from an entry."""

MAX_MATRIX_DIGITS = 200_000_000
"""Digits in all the entries of one matrix, since a short text such as 1e9999 is a long number."""

MAX_EXPONENT = 10_000
MAX_NESTING = 100
MAX_EXPRESSION_LENGTH = 1_000_000
MAX_FILE_BYTES = 256 * 2**20
MAX_SEPARATORS = 8 * MAX_STATES**2
"""In one text file: enough for four matrices of the largest size, with a line for each entry."""

MAX_PRINTED_DIGITS = 10_000

ROUNDED_DIGITS = 20
"""Significant digits kept of an entry that is not rational. Saved designs are proved for exactly this rounding."""

MAX_BALL_BITS = 2**16
"""Ball arithmetic gives up here, and the question is reported as undecided."""

MAX_FIELD_DEGREE = 70
"""The largest number field that is built, measured before the defining polynomial is factored."""

MAX_CHAIN_CHOICES = 20_000
"""Rank tests spent on choosing among repeated rates."""
