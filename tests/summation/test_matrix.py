import numpy as np

from gensym import Kernel
from gensym.summation.matrix import kernel_matrix


def test_matches_numpy_across_blocks():
    rows, columns = np.split(np.random.default_rng(0).random((700, 2)), [400])
    expected = np.exp(-np.sum((rows[:, None] - columns) ** 2, axis=2) / 0.09)
    found = kernel_matrix(Kernel("gaussian", 2), rows, columns, 0.3)
    np.testing.assert_allclose(found, expected, rtol=1e-13)
