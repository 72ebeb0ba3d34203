"""An .xlsx workbook. A sheet becomes lines of text, and is then read as any other table."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from gensym.errors import InputError
from gensym.io.cells import written
from gensym.io.column_names import has_axes
from gensym.io.readers import delimited
from gensym.io.readers.packing import Member, check_size, intact
from gensym.io.readers.raw_table import RawTable, enumerated, one_line

Rows = list[list[Any]]

_MOST_ROWS = 2**20  # as in Excel
_OPENING_ROWS = 200
_CELL_BYTES = 8
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]{1,3}\d+:[A-Z]{1,3}\d+)""")


def is_workbook(members: Sequence[Member]) -> bool:
    return any(re.fullmatch(r"xl/workbook\d*\.xml", member.name) for member in members)


def read_workbook(data: bytes, members: Sequence[Member], wanted: str | None) -> RawTable:
    check_size(sum(member.size for member in members))
    # openpyxl warns of styles and extensions that it drops, none of which bears on a number.
    with intact(), warnings.catch_warnings(action="ignore"):
        sheets = _open(data, stored_values=True).worksheets
        sheet, *others = _likely_sheets(sheets) if wanted is None else [_named(sheets, wanted)]
        rows = _values(sheet, _MOST_ROWS)
        # Only by loading every cell as an object would openpyxl tell which are merged.
        source = next(member for member in members if member.name == sheet._worksheet_path).read()
        if _FORMULA.search(source):
            _show_uncomputed(rows, _open(data, stored_values=False)[sheet.title])
        _fill_merged(rows, _MERGED.findall(source))
    title = one_line(sheet.title)
    try:
        table = delimited.read_delimited(*_as_text(rows), noun="row")
    except InputError as error:
        raise InputError(f"in sheet {title}, {error}") from None
    table.part = f"sheet {title}" if len(sheets) > 1 else ""
    if others:
        titles = enumerated([other.title for other in others])
        table.warnings.append(f"read sheet {title}, and not {titles}. Choose with --sheet.")
    return table


def _open(data: bytes, stored_values: bool) -> Any:
    try:
        from openpyxl import load_workbook  # it takes 0.2 s to import
    except ImportError:
        raise InputError("a workbook needs openpyxl. Install it, or export a CSV.") from None
    return load_workbook(io.BytesIO(data), True, data_only=stored_values, keep_links=False)


def _likely_sheets(sheets: list[Any]) -> list[Any]:
    """The visible sheets that hold tables, those with named coordinates first."""
    shown = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    openings = {sheet: _values(sheet, _OPENING_ROWS) for sheet in shown}
    filled = [s for s in shown if any(value is not None for row in openings[s] for value in row)]
    if len(filled or shown) == 1:
        return filled or shown
    tables = [(s, layout) for s in filled if (layout := delimited.sketch(*_as_text(openings[s])))]
    if not tables:
        raise InputError(
            f"none of its sheets ({enumerated([sheet.title for sheet in shown])}) starts with a "
            "table of numbers. Choose one with --sheet."
        )
    return [sheet for sheet, _ in sorted(tables, key=lambda pair: not has_axes(pair[1].names))]


def _named(sheets: list[Any], wanted: str) -> Any:
    titles = [sheet.title for sheet in sheets]
    for keys in ([t.strip().casefold() for t in titles], [str(n + 1) for n in range(len(titles))]):
        if wanted.strip().casefold() in keys:
            return sheets[keys.index(wanted.strip().casefold())]
    raise InputError(f"it has no sheet {wanted!r}. Its sheets are {enumerated(titles)}.")


def _cells(sheet: Any, count: int) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs declare too few rows, or a million too many
    size = 0
    for row in islice(sheet.iter_rows(), count):
        size += _CELL_BYTES * len(row)
        check_size(size, "so far ")
        yield row


def _values(sheet: Any, count: int) -> Rows:
    """None for an empty cell, and "" for a formula whose stored result is an empty text."""
    return [
        ["" if cell.data_type == "str" else cell.value for cell in row]
        for row in _cells(sheet, count)
    ]


def _show_uncomputed(rows: Rows, sheet: Any) -> None:
    """Put a formula's text where no result is stored, so that it is not taken for a gap."""
    formulas = [
        (row, index, cell.value if isinstance(cell.value, str) else "=...")
        for row, cells in zip(rows, _cells(sheet, len(rows)), strict=True)
        for index, cell in enumerate(cells)
        if cell.data_type == "f"
    ]
    # Some libraries store 0 for every formula.
    computed = any(row[index] not in (None, 0) for row, index, _ in formulas)
    for row, index, text in formulas:
        if row[index] is None or (not computed and len(formulas) > 1):
            row[index] = text if text[1:2] not in '="' else "=..."


def _fill_merged(rows: Rows, ranges: list[bytes]) -> None:
    """A cell merged down several rows holds for each, as a drill hole's coordinates do."""
    from openpyxl.utils import range_boundaries

    size = 0
    for text in ranges:
        column, top, _, bottom = range_boundaries(text.decode())
        if 0 < top <= len(rows) and column <= len(rows[top - 1]):
            for row in rows[top:bottom]:
                size += _CELL_BYTES * max(column - len(row), 1)
                row += [None] * (column - len(row))
                row[column - 1] = rows[top - 1][column - 1]
            check_size(size, "so far ")


def _as_text(rows: Rows) -> tuple[Iterator[str], str | None]:
    """A line for each row, and their delimiter. A single column may be a text file pasted in."""
    for row in rows:
        while row and row[-1] in (None, ""):
            row.pop()
    width = max(map(len, rows), default=0)
    check_size(_CELL_BYTES * width * len(rows))
    if width == 1:
        return (f"{written(row[0]) if row else ''}\n" for row in rows), None
    return (_line(row, width) for row in rows), "\t"


def _line(row: list[Any], width: int) -> str:
    cells = [written(value) for value in row]
    for index, cell in enumerate(cells):
        # Only the first cell may start a comment.
        if '"' in cell or (index and ("#" in cell or cell.startswith(tuple("%!/>")))):
            cells[index] = '"' + cell.replace('"', '""') + '"'
    return "\t".join(cells + [""] * (width - len(cells))) + "\n"
