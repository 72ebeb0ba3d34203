"""What the cells of a table mean: numbers in either decimal convention, or missing values.

A column is one string with a cell on each line, so that a pattern scans all of it at once.
"""

import re
from collections.abc import Collection

import numpy as np

from gensym.support.checks import Array

_MISSING = re.compile(
    r"|n[./]?[ad]\.?|<na>|-?nan|null|none|nil|miss(ing)?|no ?data|\\n|[-–—?.*]+"
    r"|#(n/?[av]|div/0!|value!|num!|ref!|null!)",
    re.IGNORECASE,
)
_SPACES = "'’ \u00a0\u2009\u202f"


def _number(point: str, group: str) -> str:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:(?:[{group}][0-9]{{3}})+|(?:[{_SPACES}][0-9]{{3}})+)"
    return rf"[-+−]?(?:(?:{whole})(?:[{point}][0-9]*)?|[{point}][0-9]+)(?:[eEdD][-+−]?[0-9]+)?"


_OTHER = {".": ",", ",": "."}
# "1," is a number before a delimiter, and no one's way to write 1.
_NUMBER = {".": _number(".", ","), ",": _number(",", ".") + "(?<!,)"}
_ANY_NUMBER = re.compile("|".join(_NUMBER.values()))
# The date 31.12.2020 is not one.
_QUANTITY = re.compile(r"(?!\d+\.\d\d?\.\d+$)[-+−<>≤≥~($€£ ]*\d[\d., ]*\D{0,6}")
_TO_PYTHON = {
    mark: str.maketrans(f"{mark}−dD", ".-ee", other + _SPACES) for mark, other in _OTHER.items()
}
_PLAIN_COLUMN = re.compile(r"(?:[-+]?[0-9][-+0-9.,eE]*+(?:\n(?!\Z)|\Z))++")
_NOT_PLAIN = str.maketrans("", "", "0123456789.eE+-\n")


def is_number(cell: str) -> bool:
    return _ANY_NUMBER.fullmatch(cell) is not None


def are_all_plain(column: str) -> bool:
    """A quick test that every cell is digits, with at most signs and decimal marks among them."""
    return _PLAIN_COLUMN.fullmatch(column) is not None


def is_missing(cell: str, extra: Collection[str] = ()) -> bool:
    return _MISSING.fullmatch(cell) is not None or cell in extra


def is_quantity(cell: str) -> bool:
    """Whether a cell is meant as a number, even one that cannot be read, as "<0.5" or "3 mm"."""
    return is_number(cell) or _QUANTITY.fullmatch(cell) is not None or is_formula(cell)


def is_formula(cell: str) -> bool:
    """Whether a cell is a spreadsheet's formula, other than one that only quotes a text."""
    return re.match(r'=[^="]', cell) is not None


def written(value: object) -> str:
    """A typed value as a cell. A number has no decimal mark, so that either convention reads it.

    >>> written(-1.234), written(2.5e20), written(7), written(None), written("1,5")
    ('-1234e-3', '25e19', '7', '', '1,5')
    """
    if not isinstance(value, float):
        return "" if value is None else " ".join(str(value).split())
    digits, _, exponent = repr(value).partition("e")
    whole, _, fraction = digits.removesuffix(".0").partition(".")
    power = int(exponent or 0) - len(fraction)
    return f"{whole}{fraction}e{power}" if power else whole + fraction


def witnesses(column: str) -> dict[str, int]:
    """For each decimal mark, the first row that can be read with that mark alone."""
    found = {}
    for mark, other in _OTHER.items():
        # With the other mark absent, a witness either holds this mark or repeats the other.
        if mark in column or re.search(rf"[{other}][0-9]{{3}}[{other}]", column):
            pattern = rf"^(?={_NUMBER[mark]}$)(?!{_NUMBER[other]}$)"
            if match := re.search(pattern, column, re.MULTILINE):
                found[mark] = column.count("\n", 0, match.start())
    return found


def first_ambiguous(column: str, mark: str) -> int | None:
    """The first row, such as 1,234, in which `mark` may stand for decimals or for thousands."""
    pattern = rf"^[-+−]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}(?:[eEdD][-+−]?[0-9]+)?$"
    match = re.search(pattern, column, re.MULTILINE) if mark in column else None
    return column.count("\n", 0, match.start()) if match else None


def to_floats(column: str, mark: str, missing: Collection[str] = ()) -> Array:
    """The numbers, with NaN for a missing value and infinity for a cell that is neither."""
    if mark == "." and not column.translate(_NOT_PLAIN):
        try:
            return np.array(column.split("\n"), dtype=float)
        except ValueError:
            pass
    column = re.sub(
        rf"^(?!{_NUMBER[mark]}$).*",
        lambda cell: "nan" if is_missing(cell[0], missing) else "inf",
        column,
        flags=re.MULTILINE,
    )
    return np.array(column.translate(_TO_PYTHON[mark]).split("\n"), dtype=float)
