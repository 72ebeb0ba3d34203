"""Reading a table of measurements: delimited text, GSLIB or .npy."""

import io
import math
import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

import numpy as np

from gensym.errors import InputError, warn
from gensym.io import cells
from gensym.io.decoding import find_encoding, lines_of
from gensym.io.layout import COMMENT, Layout, find_layout, split
from gensym.support.checks import Array
from gensym.support.lazy import cached_property

_OPENING_LINES = 1000
_BLOCK_CELLS = 2**16
_SUMMARIES = {"total", "totals", "grand total", "subtotal", "sum", "mean", "average"}


@dataclass
class Table:
    """Columns as they were written. A fault in one matters only once its numbers are asked for.

    A column is an array, or a string with one cell on each line. `lines` numbers the rows as
    the user's editor does, and a name is empty where the file gives none.
    """

    path: Path
    names: list[str]
    columns: Sequence[str | Array]
    lines: Sequence[int]
    delimiter: str
    decimal: str | None
    missing: Sequence[str]
    geometry: tuple[int, int] | None = None
    _numbers: dict[int, Array] = field(default_factory=dict)

    @property
    def noun(self) -> str:
        """What `lines` counts."""
        return "line" if self.delimiter else "row"

    def label(self, index: int) -> str:
        return self.names[index] or f"column {index + 1}"

    def labels(self, indices: Sequence[int] | None = None) -> str:
        chosen = range(len(self.names)) if indices is None else indices
        more = f" and {len(chosen) - 20:,} more" if len(chosen) > 20 else ""
        return ", ".join(map(self.label, chosen[:20])) + more

    def texts(self, index: int) -> Array:
        """A column's cells as they stand."""
        column = self.columns[index]
        return np.array(column.split("\n"), object) if isinstance(column, str) else column

    def are_equal(self, index: int, other: int) -> bool:
        one, two = self.columns[index], self.columns[other]
        return one == two if isinstance(one, str) else np.array_equal(one, two)

    def is_constant(self, index: int) -> bool:
        """Whether all the cells of a column are the same, or all are missing."""
        column = self.columns[index]
        if not isinstance(column, str):
            return bool((column == column[0]).all() or np.isnan(column).all())
        first = column[: column.find("\n") + 1]
        return len(column) + 1 == len(first) * len(self.lines) and (
            column + "\n" == first * len(self.lines)
        )

    def is_unfilled(self, index: int) -> bool:
        """Whether a column has a name and nothing under it."""
        return bool(self.names[index]) and not str(self.columns[index]).strip()

    def is_numeric(self, index: int) -> bool:
        """Whether a column is meant to hold numbers, to judge by its first cells."""
        column = self.columns[index]
        if not isinstance(column, str):
            return True
        filled = [match[0] for match in islice(re.finditer(".+", column), _OPENING_LINES)]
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
                raise InputError(
                    f"{self.path}: {self._cell(index, bad[0])} is not a finite number. "
                    "Correct it, or name it with --missing to leave such rows out."
                )
            self._numbers[index] = column
        return self._numbers[index]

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
        data = path.read_bytes()
        reader = _read_npy if data.startswith(np.lib.format.MAGIC_PREFIX) else _read_text
        names, columns, lines, delimiter = reader(data, path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    except (InputError, UnicodeError) as error:
        raise InputError(f"cannot read {path}: {error}") from None
    names = [_printable(name) for name in names] + [""] * (len(columns) - len(names))
    return Table(path, names, columns, lines, delimiter, decimal, missing)


def _read_npy(data: bytes, path: Path) -> tuple[list[str], Sequence[Array], Sequence[int], str]:
    stream, npy = io.BytesIO(data), np.lib.format
    try:
        first = npy.read_magic(stream) == (1, 0)
        header = npy.read_array_header_1_0 if first else npy.read_array_header_2_0
        shape, fortran, dtype = header(stream)
        # Unlike numpy.load, this takes no memory on the header's word alone.
        values = np.frombuffer(data, dtype, math.prod(shape), stream.tell())
        values = values.reshape(shape, order="F" if fortran else "C")
    except Exception as error:  # NumPy's header parser raises many unrelated types
        raise InputError(f"it is damaged, or holds Python objects ({error}).") from None
    if dtype.names and values.ndim == 1:
        names = [n for n in dtype.names if dtype[n].kind in "iuf"]
        columns = [values[name] for name in names]
    elif dtype.kind in "iuf" and values.ndim in (1, 2) and values.size:
        names, columns = [], list(values.reshape(len(values), -1).T)
    else:
        columns = []
    if not columns or not len(values):
        raise InputError(f"it holds {dtype} of shape {shape}, not rows of real numbers.")
    return names, [column.astype(float) for column in columns], range(len(values)), ""


def _read_text(data: bytes, path: Path) -> tuple[list[str], Sequence[str], Sequence[int], str]:
    encoding = find_encoding(data)
    stream = lines_of(data, encoding)
    opening: list[str] = []
    filled = 0
    for line in stream:
        opening.append(line)
        filled += bool(line.strip()) and not COMMENT.match(line)
        if filled == _OPENING_LINES:
            break
    layout = find_layout(opening)
    if encoding == "cp1252" and not "".join(layout.names).isascii():
        warn(f"{path} is not UTF-8, so its column names were read as Windows-1252.")

    width, lines = layout.width, array("q")
    rows = _rows(chain([""] * layout.start, opening[layout.start :], stream), layout, lines, path)
    blocks: list[list[str]] = [[] for _ in range(width)]
    while flat := list(chain.from_iterable(islice(rows, _BLOCK_CELLS // width + 1))):
        for index, block in enumerate(blocks):
            block.append("\n".join(map(str.strip, flat[index::width])))
    if not lines:
        raise InputError("it has no rows of numbers.")
    return layout.names, ["\n".join(block) for block in blocks], lines, layout.delimiter


def _rows(
    text: Iterator[str], layout: Layout, lines: "array[int]", path: Path
) -> Iterator[list[str]]:
    """Rows of the layout's width. Their line numbers are added to `lines`."""
    delimiter, width, previous = layout.delimiter, layout.width, 0
    header = [name for name in layout.names if name]
    short, prose = [], []
    for line, row in split(text, delimiter):
        if line > previous + 1:
            if any("\n" in cell and cell.count(delimiter) >= width - 1 for cell in row):
                raise InputError(f"a quote opened on line {previous + 1} swallows other rows.")
            row = [cell.replace("\n", " ") for cell in row]
        previous = line
        if row and row[0].strip(" :").lower() in _SUMMARIES:
            warn(f"{path}: skipped line {line}, which starts with {row[0]!r}.")
            continue
        # Nearly every row has the right width and ends in a digit, and needs no closer look.
        if len(row) != width or not row[-1][-1:].isdigit() or row == layout.names:
            row = [cell.strip() for cell in row]
            filled = [cell for cell in row if cell]
            if not filled or filled == header:
                continue
            if len(filled) < width and not any(map(_is_datum, filled)):
                prose.append(line)
                continue
            if any(row[width:]) or (len(row) < width and (delimiter == " " or not header)):
                raise InputError(
                    f"line {line} has {len(row)} cells, but the table has {width} columns. "
                    "Write NA for a missing value, and quote a cell that holds the delimiter."
                )
            if len(row) < width:
                short.append(line)
            row = (row + [""] * width)[:width]
        lines.append(line)
        yield row
    if short:
        warn(f"{path}: the last cells of {listed('line', short)} are absent, and count as missing.")
    if prose:
        warn(f"{path}: skipped text without numbers on {listed('line', prose)}.")


def listed(noun: str, numbers: Sequence[int]) -> str:
    """As in "line 4", or "lines 4, 7, 9 and 12 more"."""
    more = f" and {len(numbers) - 3:,} more" if len(numbers) > 3 else ""
    return f"{noun}{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:3]))}{more}"


def _is_datum(cell: str) -> bool:
    return cells.is_number(cell) or cells.is_missing(cell)


def _printable(name: str) -> str:
    """A name on one line, with no control characters to reach the terminal."""
    return "".join(filter(str.isprintable, " ".join(name.split())))
