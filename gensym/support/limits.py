"""Limits on the size of a request, each set well above real use."""

from gensym.errors import InputError

FORMULA_LENGTH = 10_000
FORMULA_NESTING = 50
EXPONENT = 1_000
EXPANDED_DEGREE = 2 * 10**6
EXPANDED_DIGITS = 10**6
READING_SECONDS = 10
DERIVATION_SECONDS = 120
EMISSION_SECONDS = 300
CODE_OPERATIONS = 20_000
PIECES = 1_000
DIGITS = 4_000
ORDER = 100
DIMENSION = 100
TAYLOR_DEGREE = 60
TAYLOR_ENTRIES = 10**7
GRID_POINTS = 2 * 10**8
DENSE_SITES = 30_000
SPARSE_ENTRIES = 10**8
FACTOR_ENTRIES = 15 * 10**8
TAIL_TERMS = 2_000
KNOTS = 10_000
KNOT_ENTRIES = 25 * 10**7
UNPACKED_BYTES = 2**30
MODEL_BYTES = 16 * 2**30
MODEL_TEXT_BYTES = 16 * 2**20
LOADING_SECONDS = 30


def check(size: float, limit: int, what: str, advice: str = "") -> None:
    """Refuse a `size` above `limit`, before any work is done on it."""
    if size > limit:
        raise InputError(f"{what} is {size:,}, above the limit of {limit:,}. {advice}".strip())
