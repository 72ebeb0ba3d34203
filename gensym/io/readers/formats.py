"""Telling a file's format from its content, and handing it to its reader."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath

import numpy as np

from gensym.errors import InputError
from gensym.io.readers import delimited, geojson, packing, unread, workbook
from gensym.io.readers.decoding import find_encoding, lines_of
from gensym.io.readers.npy import read_npy
from gensym.io.readers.packing import Member
from gensym.io.readers.raw_table import RawTable, enumerated, one_line

_MOST_LAYERS = 4
_OPENING_BYTES = 2**16
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.[^/]*$|~\$)")
_READ_ME = re.compile(r"read.?me|licen[cs]e|copying|citation|changelog|manifest", re.IGNORECASE)


def read_any(data: bytes, sheet: str | None = None, layers: int = 0) -> RawTable:
    """The table in `data`. `sheet` chooses among a workbook's sheets or an archive's members."""
    if layers > _MOST_LAYERS:
        raise InputError("it holds archives within archives. Unpack it first.")
    if packing.is_compressed(data):
        return read_any(packing.decompressed(data), sheet, layers + 1)
    if packing.is_archive(data):
        members = packing.members(data)
        if workbook.is_workbook(members):
            return workbook.read_workbook(data, members, sheet)
        unread.refuse_container([member.name for member in members])
        return _read_member([m for m in members if not _CLUTTER.search(m.name)], sheet, layers)
    unread.refuse_format(data)
    if sheet is not None:
        raise InputError("it is neither a workbook nor an archive. Leave out --sheet.")
    if data.startswith(np.lib.format.MAGIC_PREFIX):
        return read_npy(data)
    encoding = find_encoding(data)
    if geojson.is_json(data, encoding):
        return geojson.read_geojson(data.decode(encoding, "replace"))
    table = delimited.read_delimited(lines_of(data, encoding))
    if encoding == "cp1252" and not "".join(table.names).isascii():
        table.warnings.append("it is not UTF-8, so its column names were read as Windows-1252.")
    return table


def _read_member(members: list[Member], sheet: str | None, layers: int) -> RawTable:
    if len(members) == 1 and sheet not in _names_of(members[0]):
        member = members[0]  # a sheet that was asked for lies within it
    elif sheet is None:
        member = _only_table(members)
    elif len(named := [member for member in members if sheet in _names_of(member)]) == 1:
        member, sheet = named[0], None
    else:
        raise InputError(f"--sheet must name one of its members, which are {_listing(members)}.")
    name = one_line(member.name)
    try:
        table = read_any(member.read(), sheet, layers + 1)
    except InputError as error:
        raise InputError(f"in {name}, {error}") from None
    table.part = f"{table.part} of {name}" if table.part else name
    return table


def _only_table(members: Sequence[Member]) -> Member:
    """The one table among the read-me files, pictures and metadata that come with it."""
    rest = [member for member in members if not _READ_ME.search(PurePosixPath(member.name).name)]
    if len(rest) == 1:
        return rest[0]
    tables = [member for member in rest if _may_be_table(member)]
    if len(tables) == 1:
        return tables[0]
    if tables:
        raise InputError(
            f"it holds several tables: {_listing(tables)}. Choose one with --sheet, or unpack it."
        )
    for member in rest:
        if PurePosixPath(member.name).suffix.lower() in unread.DATA_SUFFIXES:
            return member  # its refusal names the format
    raise InputError(f"it holds no table of numbers, but only {_listing(members) or 'folders'}.")


def _may_be_table(member: Member) -> bool:
    opening = member.read(_OPENING_BYTES)
    if packing.is_compressed(opening) or opening.startswith(np.lib.format.MAGIC_PREFIX):
        return True
    if packing.is_archive(opening):
        return not member.name.lower().endswith((".docx", ".odt", ".pptx", ".kmz"))
    try:
        unread.refuse_format(opening)
        encoding = find_encoding(opening)
    except InputError:
        return False
    if geojson.is_json(opening, encoding):
        return '"Feature' in opening.decode(encoding, "replace")
    return delimited.sketch(lines_of(opening, encoding)) is not None


def _names_of(member: Member) -> tuple[str, ...]:
    path = PurePosixPath(member.name)
    return member.name, path.name, path.stem


def _listing(members: Sequence[Member]) -> str:
    return enumerated([member.name for member in members])
