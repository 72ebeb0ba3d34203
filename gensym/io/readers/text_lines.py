"""Splitting lines of text into cells, less the comments and the marks between survey lines."""

import csv
import re
from collections.abc import Iterable, Iterator

from gensym.errors import InputError

# Excel's #N/A and #DIV/0! are cells, and so is a path. Geosoft starts a comment with one slash.
COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+!|N/?[AV]\b)|%|!|/(?![\w.~])|/[A-Za-z]\w*\s+[A-Za-z])")
_TRAILING_COMMENT = re.compile(r"(?<=[0-9])\s+# .*")

_SERIES = (
    "line|tie|tieline|tie line|trend|test|base|baseline|special|random|track|flight|profile|"
    "segment|transect|traverse|section|contour|leg|linie|ligne|linea|linha|profil|perfil"
)
# A row of data may start as these marks do, but then a number or another cell follows.
_SEGMENT_MARK = re.compile(
    rf"""\s*(?:
        >(?!=?[-+]?[\d.,]*\d\s+[-+.\d] | =?\ ?[-+]?[\d.]+\ *[,;|\t]\ *[-+.\d])
      | "?(?:{_SERIES.replace(" ", "[ ]")})
        (?:[\s:=\#_-]*(?:no\.?\s*)?[a-z]{{0,3}}[-_]?\d[\w.:/-]* | \ +[a-z]{{1,2}} | [,;]\d+)
        (?:,?\ +[a-z(\[][^\s,;|]*(?:\ +[^\s,;|]+)?)*+"?[\s,;|]*$
    )""",
    re.IGNORECASE | re.VERBOSE,
)
_INITIALS = "".join({word[0] for word in _SERIES.split("|")})
_FIRST_SIGNS = frozenset('#%!/>"' + _INITIALS + _INITIALS.upper())


def is_aside(line: str) -> bool:
    """Whether a line is a comment, or starts a segment, as "Line 20" and "> track 2" do."""
    return bool(COMMENT.match(line) or _SEGMENT_MARK.match(line))


def split(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each record with the number of its last line. An aside is an empty record."""

    def cleaned() -> Iterator[str]:
        for line in lines:
            if line.lstrip()[:1] in _FIRST_SIGNS and is_aside(line):
                line = ""
            elif "# " in line and '"' not in line:
                line = _TRAILING_COMMENT.sub("", line)
            yield " ".join(line.split()) if delimiter == " " else line

    reader = csv.reader(cleaned(), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error:
        raise InputError(
            f"a cell near line {reader.line_num} does not end. Look for an unclosed quote."
        ) from None
