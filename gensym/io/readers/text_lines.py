"""Splitting lines of text into cells, less the comments and the marks between survey lines."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from gensym.errors import InputError

# Excel's #N/A and #DIV/0! are cells, and so is a path. Geosoft starts a comment with one slash.
COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+!|N/?[AV]\b)|%|!|/(?![\w.~])|/[A-Za-z]\w*\s+[A-Za-z])")
_TRAILING_COMMENT = re.compile(r"(?<=[0-9])\s+# .*")

_SERIES = (
    "line|tie|tieline|tie[ ]line|trend|test|base|baseline|special|random|track|flight|profile|"
    "segment|transect|traverse|section|contour|leg|linie|ligne|linea|linha|profil|perfil"
)
# A word, perhaps with its number as in "Flight 3", or a date.
_REMARK = r"(?!nan?\b)[(\[]?[a-z][a-z-]*[:)\]]?(?:\ +\d+[)\]]?)? | \d+[-/]\d+[-/]\d+"
# A row of data may start as these marks do, but then a number or another cell follows.
_SEGMENT_MARK = rf"""
    >(?!=?[-+]?[\d.,]*\d\s+[-+.\d] | =?\ ?[-+]?[\d.]+\ *[,;|\t]\ *[-+.\d])
  | "?(?:{_SERIES})
    (?: \ +[a-z] | [,;]\d+
      | [\s:=\#_-]*+ (?:no\.?\s*)? [a-z]{{0,3}}[-_]?\d[\w.:/-]*+
        (?:,?\ ++(?:{_REMARK})(?![^\s,;|"]))*+
    ) "?[\s,;|]*+$
"""
# The look-ahead turns most rows of data away at their first sign.
_ASIDE = re.compile(rf"(?=\s*+[^-\d])(?:{COMMENT.pattern}|(?ix:\s*+(?:{_SEGMENT_MARK})))")
_BLOCK_LINES = 1024


def is_aside(line: str) -> bool:
    """Whether a line is a comment, or starts a segment, as "Line 20" and "> track 2" do."""
    return _ASIDE.match(line) is not None


def split(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each record with the number of its last line. An aside is an empty record."""
    stream = iter(lines)
    blocks = iter(lambda: list(islice(stream, _BLOCK_LINES)), [])
    cleaned: Iterable[str] = chain.from_iterable(map(_uncommented, blocks))
    if delimiter == " ":
        cleaned = map(" ".join, map(str.split, cleaned))
    reader = csv.reader(cleaned, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error:
        raise InputError(
            f"a cell near line {reader.line_num} does not end. Look for an unclosed quote."
        ) from None


def _uncommented(lines: list[str]) -> list[str]:
    """A block at a time, since a call for each of a million lines would be felt."""
    if any(asides := list(map(_ASIDE.match, lines))):
        lines = ["" if aside else line for line, aside in zip(lines, asides, strict=True)]
    if "# " in "".join(lines):
        lines = [line if '"' in line else _TRAILING_COMMENT.sub("", line) for line in lines]
    return lines
