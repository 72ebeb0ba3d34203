"""A file's bytes as lines of text."""

import codecs
import io
from collections.abc import Iterator
from itertools import repeat

from gensym.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def find_encoding(data: bytes) -> str:
    """UTF-8, 16 or 32 where the bytes say so, and otherwise Windows-1252.

    Digits and delimiters are the same in every legacy code page, so a wrong guess among those
    can garble a column's name but not a number.
    """
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2], data[1:4096:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    if b"\0" in data:
        raise InputError("it holds binary data. Export it as CSV or .npy.")
    try:
        data.decode()
    except UnicodeDecodeError:
        if not data.startswith(codecs.BOM_UTF8):
            return "cp1252"
    return "utf-8"


def lines_of(data: bytes, encoding: str) -> Iterator[str]:
    """Lines that end in LF, CRLF or CR, less byte-order marks and DOS's end-of-file mark."""
    lines = io.TextIOWrapper(io.BytesIO(data), encoding, errors="replace")
    return map(str.strip, lines, repeat("\ufeff\x1a"))
