"""Cholesky's method and LU for matrices of any size, in place and on all of BLAS's threads.

OpenBLAS's threaded `syrk`, `potrf` and `getrf` copy each thread's share of the columns into a
buffer of fixed size, unchecked. On two threads that overruns from about 15,000 columns. So they
are given a panel of columns at a time, and `gemm` and `trsm`, which are safe, do the rest.
"""

import ctypes
import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from numba.extending import get_cython_function_address
from scipy.linalg import lapack

from gensym.support.checks import Array

_WIDEST_PANEL = 10_240


def cholesky(matrix: Array, widest: int = _WIDEST_PANEL) -> bool:
    """Overwrite the lower triangle of a Fortran-ordered matrix with L; False if there is none."""
    size, failed = len(matrix), np.zeros(1, np.intc)
    if size <= widest:
        return not lapack.dpotrf(matrix, lower=True, clean=False, overwrite_a=True)[1]
    for start, stop in _panels(size, widest):
        width, height = stop - start, size - stop
        diagonal, below = matrix[start:stop, start:stop], matrix[stop:, start:stop]
        left, below_left = matrix[start:stop, :start], matrix[stop:, :start]
        if start:
            _blas("dsyrk")("L", "N", width, start, -1.0, left, 1.0, diagonal)
        _lapack("dpotrf")("L", width, diagonal, failed)
        if failed[0]:
            return False
        if height:
            _blas("dgemm")("N", "T", height, width, start, -1.0, below_left, left, 1.0, below)
            _blas("dtrsm")("R", "L", "T", "N", height, width, 1.0, diagonal, below)
    return True


def lu(matrix: Array, widest: int = _WIDEST_PANEL) -> Array | None:
    """Overwrite a Fortran-ordered matrix with L and U. Gives SciPy's pivots; None if singular."""
    size, failed = len(matrix), np.zeros(1, np.intc)
    pivots = np.empty(size, np.intc)
    for start, stop in _panels(size, widest):
        width, rest = stop - start, size - stop
        _lapack("dgetrf")(size - start, width, matrix[start:, start:stop], pivots[start:], failed)
        if failed[0]:
            return None
        pivots[start:stop] += start
        for others in (matrix[:, :start], matrix[:, stop:]):
            if others.size:
                _lapack("dlaswp")(others.shape[1], others, start + 1, stop, pivots, 1)
        if rest:
            diagonal, below = matrix[start:stop, start:stop], matrix[stop:, start:stop]
            right, corner = matrix[start:stop, stop:], matrix[stop:, stop:]
            _blas("dtrsm")("L", "L", "N", "U", width, rest, 1.0, diagonal, right)
            _blas("dgemm")("N", "N", rest, rest, width, -1.0, below, right, 1.0, corner)
    return pivots - 1


def _panels(size: int, widest: int) -> list[tuple[int, int]]:
    count = math.ceil(size / widest)
    return [(size * i // count, size * (i + 1) // count) for i in range(count)]


@cache
def _routine(library: str, name: str) -> Callable[..., None]:
    """A routine of SciPy's BLAS or LAPACK. Its Python wrappers would copy a block of a matrix.

    The arguments are Fortran's, except that a matrix brings its leading dimension with it.
    """
    function = ctypes.CFUNCTYPE(None)(get_cython_function_address(library, name))

    def call(*arguments: str | int | float | Array) -> None:
        pointers: list[object] = []
        for argument in arguments:
            if isinstance(argument, np.ndarray):
                pointers.append(ctypes.c_void_p(argument.ctypes.data))
                if argument.ndim == 2:
                    leading = max(argument.strides[1] // argument.itemsize, len(argument))
                    pointers.append(ctypes.byref(ctypes.c_int(leading)))
            elif isinstance(argument, str):
                pointers.append(argument.encode())
            elif isinstance(argument, float):
                pointers.append(ctypes.byref(ctypes.c_double(argument)))
            else:
                pointers.append(ctypes.byref(ctypes.c_int(argument)))
        function(*pointers)

    return call


_blas = partial(_routine, "scipy.linalg.cython_blas")
_lapack = partial(_routine, "scipy.linalg.cython_lapack")
