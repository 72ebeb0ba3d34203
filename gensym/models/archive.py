"""The container of a saved model: a zip of one JSON document and numbered .npy arrays.

Reading takes no more memory than the zip's directory declares, and that is checked first.
"""

import json
import math
import os
import struct
import zipfile
from collections.abc import Sequence
from copy import copy
from typing import IO, Any, NoReturn

import numpy as np

from gensym.errors import GensymError, InputError
from gensym.support import limits
from gensym.support.checks import Array
from gensym.support.files import replacing
from gensym.support.text import printable

FORMAT = "gensym-model"
VERSION = 2
DOCUMENT = "model.json"

# Only these methods can be unpacked a piece at a time. No deflated stream grows over 1,032 times.
_GREATEST_RATIO = {zipfile.ZIP_STORED: 1, zipfile.ZIP_DEFLATED: 1032}
_ENCRYPTED = 0b100_0001  # flag bits
_LOCAL_HEADER = struct.Struct("<26xHH")  # it ends with the lengths of the name and the extra field
_NPY_HEADER_BYTES = 1024
# A list or an object takes two bytes of text, but some hundred of memory.
_MOST_CONTAINERS = 10**6
_MOST_NESTING = 5 * limits.FORMULA_NESTING


def write(path: str | os.PathLike[str], model: dict[str, Any], arrays: Sequence[Array]) -> None:
    """Replace `path` in one step. The same content always gives the same bytes."""
    text = json.dumps({"format": FORMAT, "version": VERSION, **model}, allow_nan=False).encode()
    _check_size(len(text), sum(array.nbytes for array in arrays))
    _check_structure(text)
    with replacing(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        archive.writestr(zipfile.ZipInfo(DOCUMENT), text)
        for number, array in enumerate(arrays):
            with archive.open(zipfile.ZipInfo(f"{number}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, (1, 0), allow_pickle=False)


def read(path: str | os.PathLike[str]) -> tuple[int, dict[str, Any], list[Array]]:
    """The format's version, the rest of the document, and the arrays."""
    try:
        file = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    with file:
        try:
            return _unpack(file)
        except GensymError as error:
            raise InputError(f"cannot load {path}: {error}") from None
        except MemoryError:
            raise InputError(f"cannot load {path}: it does not fit in memory.") from None
        # On damaged bytes, zipfile, zlib, json and NumPy raise a dozen unrelated types.
        except Exception as error:
            raise damaged(path, error) from None


def damaged(path: str | os.PathLike[str], cause: object) -> InputError:
    """The cause may quote the file, so it is cut short and made into one harmless line."""
    quoted = printable(" ".join(str(cause)[:200].split())).rstrip(".")
    return InputError(
        f"{path} is damaged, or is not a gensym model ({quoted}). "
        "Restore it from a copy, or fit and save the model again."
    )


def _unpack(file: IO[bytes]) -> tuple[int, dict[str, Any], list[Array]]:
    archive = zipfile.ZipFile(file)
    members, text_size = archive.infolist(), archive.getinfo(DOCUMENT).file_size
    _check_size(text_size, sum(member.file_size for member in members) - text_size)
    _check_directory(members, file)
    with _open(archive, DOCUMENT) as member:
        text = member.read(text_size)
        _require_end(member, archive.getinfo(DOCUMENT))
    _check_structure(text)
    document = json.loads(text.decode(), object_pairs_hook=_object, parse_constant=_no_constant)
    mark, version = document.pop("format", None), document.pop("version", None)
    if mark != FORMAT or type(version) is not int or version < 1:
        raise ValueError("it has no valid format mark")
    if version > VERSION:
        raise InputError(
            f"it has format version {version}, and this gensym reads up to version {VERSION}. "
            "Upgrade gensym."
        )
    names = [f"{number}.npy" for number in range(len(members) - 1)]
    if sorted(archive.namelist()) != sorted([DOCUMENT, *names]):
        raise ValueError("it has a member that is repeated, or does not belong")
    return version, document, [_array(archive, name) for name in names]


def _check_directory(members: list[zipfile.ZipInfo], file: IO[bytes]) -> None:
    """Each member must have bytes of its own in the file, enough for the size that it claims."""
    end = file.seek(0, os.SEEK_END)
    for member in sorted(members, key=lambda member: -member.header_offset):
        if member.compress_type not in _GREATEST_RATIO or member.flag_bits & _ENCRYPTED:
            raise ValueError("a member is encrypted, or is neither stored nor deflated")
        file.seek(member.header_offset)
        header = _LOCAL_HEADER.size + sum(_LOCAL_HEADER.unpack(file.read(_LOCAL_HEADER.size)))
        overlaps = member.header_offset + header + member.compress_size > end
        greatest = member.compress_size * _GREATEST_RATIO[member.compress_type]
        if overlaps or member.file_size > greatest:
            raise ValueError("its directory does not match its content")
        end = member.header_offset


def _open(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    """A member with room for one byte too many, since zipfile drops any excess in silence."""
    entry = copy(archive.getinfo(name))
    entry.file_size += 1
    return archive.open(entry)


def _require_end(member: IO[bytes], entry: zipfile.ZipInfo) -> None:
    """Reading on to the end of a member also tests its checksum."""
    if member.read(1) or member.tell() != entry.file_size:
        raise ValueError(f"{entry.filename} does not have the size that the directory declares")


def _array(archive: zipfile.ZipFile, name: str) -> Array:
    npy, entry = np.lib.format, archive.getinfo(name)
    with _open(archive, name) as member:
        if npy.read_magic(member) != (1, 0):
            raise ValueError(f"{name} is not in version 1.0 of NumPy's format")
        shape, _, dtype = npy.read_array_header_1_0(member, _NPY_HEADER_BYTES)
        if dtype.kind not in "biufc":
            raise ValueError(f"{name} does not hold numbers")
        if member.tell() + math.prod(shape) * dtype.itemsize != entry.file_size:
            raise ValueError(f"the size of {name} does not match its shape")
    with _open(archive, name) as member:
        array = npy.read_array(member, allow_pickle=False)
        _require_end(member, entry)
    return array if dtype.isnative else array.byteswap(inplace=True).view(dtype.newbyteorder("="))


def _check_size(text: int, arrays: int) -> None:
    limits.check(text, limits.MODEL_TEXT_BYTES, "the size of the model's JSON in bytes")
    limits.check(text + arrays, limits.MODEL_BYTES, "the model's unpacked size in bytes")


def _check_structure(text: bytes) -> None:
    """Count the brackets outside strings, before the parser builds what they describe."""
    signs = np.frombuffer(text.replace(rb"\\", b"").replace(rb"\"", b""), "S1")
    signs = signs[~np.logical_xor.accumulate(signs == b'"')]
    opens, closes = (signs == b"[") | (signs == b"{"), (signs == b"]") | (signs == b"}")
    for count in map(np.count_nonzero, (opens, closes)):
        limits.check(
            int(count), _MOST_CONTAINERS, "the number of lists and objects in the model's JSON"
        )
    depths = np.cumsum(np.where(opens[opens | closes], 1, -1))
    limits.check(depths.max(initial=0), _MOST_NESTING, "the nesting of the model's JSON")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(fields := dict(pairs)) < len(pairs):
        raise ValueError("its JSON repeats a key")
    return fields


def _no_constant(word: str) -> NoReturn:
    raise ValueError(f"{word} is not JSON")
