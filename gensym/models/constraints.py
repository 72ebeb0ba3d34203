"""What the fields of a saved model must keep to: lengths that they share, and ranges of values."""

import math
import sys
from typing import NamedTuple

from gensym.support import limits

Sizes = dict[str, int]


class Size(NamedTuple):
    """A length that several fields share. Within one model, one name has one value."""

    name: str
    least: int = 1
    most: float = math.inf

    def __str__(self) -> str:
        return self.name

    def bind(self, length: int, sizes: Sizes) -> None:
        if not self.least <= length <= self.most:
            raise Mismatch(f"has {self.name} = {length:,}, which is out of range")
        if sizes.setdefault(self.name, length) != length:
            raise Mismatch(f"has {self.name} = {length:,}, but others have {sizes[self.name]:,}")


DIM = Size("dim", most=limits.DIMENSION)
COLUMNS = Size("columns")
CENTERS = Size("centers")
SITES = Size("sites")


class Range(NamedTuple):
    """The numbers from `low` to `high`, both included."""

    low: float
    high: float = sys.float_info.max

    def __str__(self) -> str:
        return _RANGE_NAMES.get(self) or (
            f"≥ {self.low:g}" if self.high == FINITE.high else f"{self.low:g} to {self.high:g}"
        )

    def require(self, least: float, greatest: float) -> None:
        if self != UNCHECKED and not self.low <= least <= greatest <= self.high:
            raise Mismatch(f"is out of range ({self})")


FINITE = Range(-sys.float_info.max)
NON_NEGATIVE = Range(0)
POSITIVE = Range(math.ulp(0))
UNCHECKED = Range(-math.inf, math.inf)  # NaN too: for figures that are only reported
_RANGE_NAMES = {FINITE: "finite", POSITIVE: "> 0", UNCHECKED: "any"}


class Mismatch(ValueError):
    """A stored value that is not what its field declares."""

    def __init__(self, problem: str, path: tuple[str, ...] = ()) -> None:
        super().__init__(problem, path)
        self.problem, self.path = problem, path

    def __str__(self) -> str:
        where = ".".join(self.path) or "the model"
        return f"its content and its format do not agree: {where} {self.problem}"
