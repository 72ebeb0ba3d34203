"""A table of measurements, read from a file in any format, and the numbers in its columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from gensym.errors import InputError, warn
from gensym.io import angles, cells
from gensym.io.readers.formats import read_any
from gensym.io.readers.raw_table import RawTable, enumerated, one_line
from gensym.support.checks import Array
from gensym.support.lazy import cached_property

_OPENING_CELLS = 1000


@dataclass(kw_only=True)
class Table(RawTable):
    """A fault in a column matters only once its numbers are asked for."""

    path: Path
    decimal: str | None
    missing: Sequence[str]
    _numbers: dict[int, Array] = field(default_factory=dict)

    def label(self, index: int) -> str:
        return self.names[index] or f"column {index + 1}"

    def labels(self, indices: Sequence[int] | None = None) -> str:
        chosen = range(len(self.names)) if indices is None else indices
        return enumerated([self.label(index) for index in chosen])

    def texts(self, index: int) -> Array:
        """A column's cells as they stand."""
        column = self.columns[index]
        return np.array(column.split("\n"), object) if isinstance(column, str) else column

    def are_equal(self, index: int, other: int) -> bool:
        one, two = self.columns[index], self.columns[other]
        return one == two if isinstance(one, str) else np.array_equal(one, two, equal_nan=True)

    def is_constant(self, index: int) -> bool:
        """Whether all the cells of a column are the same, or all are missing."""
        column = self.columns[index]
        if not isinstance(column, str):
            return bool((column == column[0]).all() or np.isnan(column).all())
        first, count = column[: column.find("\n") + 1], len(self.lines)
        # The lengths settle most columns, without the cost of a copy.
        return len(column) + 1 == len(first) * count and column + "\n" == first * count

    def is_unfilled(self, index: int) -> bool:
        """Whether a column has a name and nothing under it."""
        return bool(self.names[index]) and not str(self.columns[index]).strip()

    def is_numeric(self, index: int) -> bool:
        """Whether a column is meant to hold numbers, to judge by its first cells."""
        column = self.columns[index]
        if not isinstance(column, str):
            return True
        filled = [match[0] for match in islice(re.finditer(".+", column), _OPENING_CELLS)]
        present = [cell for cell in filled if not cells.is_missing(cell, self.missing)]
        return bool(filled) and 2 * sum(map(cells.is_quantity, present)) >= len(present)

    def numbers(self, index: int) -> Array:
        """A column as floats, with NaN where a value is missing."""
        if index not in self._numbers:
            column = self.columns[index]
            if isinstance(column, str):
                column = cells.to_floats(column, self._decimal_mark(index), self.missing)
            codes = [float(cells.to_floats(w, ".")[0]) for w in self.missing if cells.is_number(w)]
            column = np.where(np.isin(column, codes), np.nan, column)
            if (bad := np.flatnonzero(np.isinf(column))).size:
                raise InputError(f"{self.path}: {self._fault(index, bad[0])}")
            self._numbers[index] = column
        return self._numbers[index]

    def _fault(self, index: int, row: int) -> str:
        cell, text = self._cell(index, row), str(self.texts(index)[row])
        if cells.is_formula(text):
            return (
                f"{cell} is a formula with no stored result. "
                "Open the file in a spreadsheet program, and save it again."
            )
        if angles.is_angle(text):
            return (
                f"{cell} is not a number, nor a valid angle in a column named as its coordinate. "
                "Correct the cell or the header."
            )
        return (
            f"{cell} is not a finite number. "
            "Correct it, or name it with --missing to leave such rows out."
        )

    def _decimal_mark(self, index: int) -> str:
        """The mark that the column shows, or else the user's, or else that of the other columns."""
        own = self._witnesses[index]
        if len(own) == 2:
            raise InputError(
                f"{self.path}: {self._cell(index, own['.'])} has a decimal point, but "
                f"{self._cell(index, own[','])} a decimal comma. Use one of them throughout."
            )
        if own or self.decimal:
            return next(iter(own), self.decimal or ".")
        others = set().union(*self._witnesses)
        # Semicolons come from countries where 1.234 is over a thousand.
        points = others == {"."} or (not others and self.delimiter != ";")
        for mark, settled in ((",", len(others) == 1), (".", points)):
            row = cells.first_ambiguous(str(self.columns[index]), mark)
            if row is not None and not settled:
                raise InputError(
                    f"{self.path}: {self._cell(index, row)} may have decimals or thousands. "
                    "Give the file's decimal mark with --decimal point or --decimal comma."
                )
        return "," if others == {","} else "."

    @cached_property
    def _witnesses(self) -> list[dict[str, int]]:
        return [
            cells.witnesses(str(column)) if self.is_numeric(index) else {}
            for index, column in enumerate(self.columns)
        ]

    def _cell(self, index: int, row: int) -> str:
        column = self.columns[index]
        cell = column.split("\n", row + 1)[row] if isinstance(column, str) else str(column[row])
        return f"{cell[:40]!r} ({self.noun} {self.lines[row]}, {self.label(index)})"


def read_table(
    path: Path, *, decimal: str | None = None, missing: Sequence[str] = (), sheet: str | None = None
) -> Table:
    """Read a file by its content, whatever its name ends in."""
    try:
        raw = read_any(path.read_bytes(), sheet)
        raw.names = [one_line(name) for name in raw.names]
        raw.geometry = angles.in_degrees(raw.names, raw.columns) or raw.geometry
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    except (InputError, UnicodeError) as error:
        raise InputError(f"cannot read {path}: {error}") from None
    for message in raw.warnings:
        warn(f"{path}: {message}")
    return Table(**vars(raw), path=path, decimal=decimal, missing=missing)
