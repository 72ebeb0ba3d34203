"""The container of a saved model: a zip of one JSON document and numbered .npy arrays."""

import json
import math
import os
import zipfile
from collections.abc import Sequence
from typing import Any

import numpy as np

from gensym.errors import GensymError, InputError
from gensym.support import limits
from gensym.support.checks import Array
from gensym.support.files import replacing

FORMAT = "gensym-model"
VERSION = 1
DOCUMENT = "model.json"

# No deflated stream unpacks to more than 1,032 times its size.
_GREATEST_RATIO = {zipfile.ZIP_STORED: 1, zipfile.ZIP_DEFLATED: 1032}


def write(path: str | os.PathLike[str], document: dict[str, Any], arrays: Sequence[Array]) -> None:
    """Replace `path` in one step. The same content always gives the same bytes."""
    text = json.dumps({"format": FORMAT, "version": VERSION, **document}, allow_nan=False)
    _check_size(len(text), sum(array.nbytes for array in arrays))
    with replacing(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        archive.writestr(zipfile.ZipInfo(DOCUMENT), text)
        for number, array in enumerate(arrays):
            with archive.open(zipfile.ZipInfo(f"{number}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, (1, 0), allow_pickle=False)


def read(path: str | os.PathLike[str]) -> tuple[dict[str, Any], list[Array]]:
    """The document and the arrays. Sizes are checked before anything is unpacked."""
    try:
        file = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    with file:
        try:
            return _unpack(zipfile.ZipFile(file), os.fstat(file.fileno()).st_size)
        except GensymError as error:
            raise InputError(f"cannot load {path}: {error}") from None
        except MemoryError:
            raise InputError(f"cannot load {path}: it does not fit in memory.") from None
        # On damaged bytes, zipfile, zlib, json and NumPy raise a dozen unrelated types.
        except Exception as error:
            raise damaged(path, error) from None


def damaged(path: str | os.PathLike[str], cause: object) -> InputError:
    return InputError(
        f"{path} is damaged, or is not a gensym model ({str(cause)[:200].rstrip('.')}). "
        "Restore it from a copy, or fit and save the model again."
    )


def _unpack(archive: zipfile.ZipFile, packed: int) -> tuple[dict[str, Any], list[Array]]:
    members = archive.infolist()
    text_size = archive.getinfo(DOCUMENT).file_size
    _check_size(text_size, sum(member.file_size for member in members) - text_size)
    if sum(member.compress_size for member in members) > packed or any(
        member.file_size > member.compress_size * _GREATEST_RATIO.get(member.compress_type, 0)
        for member in members
    ):
        raise ValueError("its directory does not match its content")
    document = json.loads(archive.read(DOCUMENT))
    version = document["version"]
    if document["format"] != FORMAT or type(version) is not int or version < 1:
        raise ValueError("it has no valid format mark")
    if version > VERSION:
        raise InputError(
            f"it has format version {version}, and this gensym reads up to version {VERSION}. "
            "Upgrade gensym."
        )
    return document, [_array(archive, f"{number}.npy") for number in range(len(members) - 1)]


def _array(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(name) as member:
        np.lib.format.read_magic(member)
        shape, _, dtype = np.lib.format.read_array_header_1_0(member)
        if dtype.kind not in "biufc":
            raise ValueError(f"{name} does not hold numbers")
        # An exact match also means that the last byte is read, and so the checksum tested.
        if member.tell() + math.prod(shape) * dtype.itemsize != archive.getinfo(name).file_size:
            raise ValueError(f"the size of {name} does not match its shape")
        member.seek(0)
        array = np.lib.format.read_array(member, allow_pickle=False)
    return array.astype(dtype.newbyteorder("="), copy=False)


def _check_size(text: int, arrays: int) -> None:
    limits.check(text, limits.MODEL_TEXT_BYTES, "the size of the model's JSON in bytes")
    limits.check(text + arrays, limits.MODEL_BYTES, "the model's unpacked size in bytes")
