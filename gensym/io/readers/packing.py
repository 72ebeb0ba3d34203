"""Compressed files and archives, unpacked in memory and within a limit."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

from gensym.errors import InputError
from gensym.support import limits

_COMPRESSIONS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"\xfd7zXZ\0": lzma.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
}
_ZIP_STARTS = b"PK\x03\x04", b"PK\x05\x06"
_TRUSTED_BYTES = 2**27  # kept in memory before the whole size is known
_BLOCK_BYTES = 2**20
_ENCRYPTED = 0b100_0001  # flag bits


class Member(NamedTuple):
    """A file in an archive. `size` is what the archive's directory declares."""

    name: str
    size: int
    open: Callable[[], Any]

    def read(self, count: int | None = None) -> bytes:
        """All of it, or its first bytes."""
        if count is None:
            check_size(self.size)
        with intact(), self.open() as stream:
            return stream.read(self.size if count is None else count)


def is_compressed(data: bytes) -> bool:
    return any(re.match(start, data) for start in _COMPRESSIONS)


def decompressed(data: bytes) -> bytes:
    opener = next(opener for start, opener in _COMPRESSIONS.items() if re.match(start, data))
    with intact(), opener(io.BytesIO(data)) as stream:
        # A stream declares no size, so a long one is measured before it is kept.
        blocks, size = [], 0
        while block := stream.read(_BLOCK_BYTES):
            size += len(block)
            check_size(size, "so far ")
            if size <= _TRUSTED_BYTES:
                blocks.append(block)
        if size <= _TRUSTED_BYTES:
            return b"".join(blocks)
        blocks.clear()
        stream.seek(0)
        return stream.read(size)


def is_archive(data: bytes) -> bool:
    return data.startswith(_ZIP_STARTS) or data[257:263] in (b"ustar\0", b"ustar ")


def members(data: bytes) -> list[Member]:
    """The files in a zip or tar archive. Nothing is written to disk."""
    with intact():
        if not data.startswith(_ZIP_STARTS):
            tar = tarfile.TarFile(fileobj=io.BytesIO(data))
            return [Member(e.name, e.size, partial(tar.extractfile, e)) for e in tar if e.isfile()]
        archive = zipfile.ZipFile(io.BytesIO(data))
        entries = [entry for entry in archive.infolist() if not entry.is_dir()]
    if any(entry.flag_bits & _ENCRYPTED for entry in entries):
        raise InputError("it is an encrypted zip archive. Unpack it with its password.")
    # zipfile cannot bound what the other methods unpack.
    if {entry.compress_type for entry in entries} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise InputError("it is a zip archive packed by a method other than deflate. Unpack it.")
    return [Member(e.filename, e.file_size, partial(archive.open, e)) for e in entries]


def check_size(size: int, when: str = "") -> None:
    what = f"its unpacked size {when}in bytes"
    limits.check(size, limits.UNPACKED_BYTES, what, "Unpack it, or export it as CSV.")


@contextmanager
def intact() -> Iterator[None]:
    """On damaged bytes, the libraries that unpack and parse raise a dozen unrelated types."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error)[:100].split()).rstrip(".") or type(error).__name__
        raise InputError(
            f"it is damaged or cut short ({cause}). Fetch it again, or export it as CSV."
        ) from None
