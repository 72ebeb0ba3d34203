"""The kernel between two sets of points, as a matrix."""

import numpy as np
from scipy.spatial.distance import cdist

from gensym.kernel import Kernel, compiled
from gensym.operators import VALUE
from gensym.support.checks import Array
from gensym.support.threads import parallel_map, spans

_BLOCK = 2**16  # entries that stay in the cache from one pass to the next


def kernel_matrix(k: Kernel, rows: Array, columns: Array, scale: float) -> Array:
    """The C-ordered matrix Ψ(‖rowsᵢ − columnsⱼ‖ / scale), for checked points (n, dim)."""
    code = compiled(k)
    matrix = np.empty((len(rows), len(columns)))

    def fill(span: slice) -> None:
        squares = cdist(rows[span], columns, "sqeuclidean", out=matrix[span]).reshape(-1)
        squares *= scale**-2
        code.at_squares(VALUE, squares, squares)

    if matrix.size:
        parallel_map(fill, spans(len(rows), _BLOCK // len(columns)))
    return matrix
