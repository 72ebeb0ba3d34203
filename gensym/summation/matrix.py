"""The kernel between two sets of points, as a matrix."""

import numpy as np
from scipy.spatial.distance import cdist

from gensym.checks import Array
from gensym.kernel import Kernel
from gensym.threads import parallel_map, spans

_BLOCK = 2**16  # entries that stay in the cache from one pass to the next


def kernel_matrix(k: Kernel, rows: Array, columns: Array, scale: float) -> Array:
    """The C-ordered matrix Ψ(‖rowsᵢ − columnsⱼ‖ / scale), for checked points (n, dim)."""
    evaluate = k._code.values_at_squares
    matrix = np.empty((len(rows), len(columns)))

    def fill(span: slice) -> None:
        squares = cdist(rows[span], columns, "sqeuclidean", out=matrix[span]).reshape(-1)
        squares *= scale**-2
        evaluate(squares, squares)

    if matrix.size:
        parallel_map(fill, spans(len(rows), _BLOCK // len(columns)))
    return matrix
