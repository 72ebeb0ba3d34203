"""NumPy's .npy: a row for each site, or named fields."""

import io
import math

import numpy as np

from gensym.errors import InputError
from gensym.io.readers.raw_table import RawTable


def read_npy(data: bytes) -> RawTable:
    stream, npy = io.BytesIO(data), np.lib.format
    try:
        is_version_1 = npy.read_magic(stream) == (1, 0)
        header = npy.read_array_header_1_0 if is_version_1 else npy.read_array_header_2_0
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
    return RawTable(names, [c.astype(float) for c in columns], range(len(values)), "row")
