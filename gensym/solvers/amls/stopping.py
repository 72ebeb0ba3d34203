"""When to stop iterated AMLS: generalised cross-validation, along one run of the iteration.

After k steps the residual is Ry, with R = (I − A)^(k+1). The score ‖Ry‖² / trace(R)² estimates the
squared error at a left-out site. Columns z of random signs go through the same steps, and the mean
of z·Rz estimates the trace (Hutchinson's method). Sites that share a small cell count as one, by
their mean: near-copies would otherwise vouch for each other's noise.
"""

import math

import numpy as np
from scipy.sparse import csr_array

from gensym.geometry.pooling import cell_labels
from gensym.solvers.amls.iteration import ResidualIteration
from gensym.support.checks import Array

_CELL = 0.5  # as a share of h
_MOST_DOUBLINGS = 8  # or 255 plain steps
_SIGNS = 2**14  # in all the probes together, which gives the trace to about 1%
_MOST_PROBES = 64
_LEAST_TRACE = 0.05  # as a share of the cells; below it the score is nearly 0 / 0
_GAIN = 0.998  # a score must fall by this factor to count as lower
_ROUNDING = 1e-11  # a residual so small beside the values is that of the sums


def validated_steps(iteration: ResidualIteration, values: Array, h: float, accelerate: bool) -> int:
    """The number of steps with the least score, each column counted relative to its variance."""
    units = abs(values).max(axis=0)
    values = values[:, np.ptp(values, axis=0) > _ROUNDING * units]
    count, columns = values.shape
    if not columns:
        return 0
    values = values / abs(values).max(axis=0)
    variances = values.var(axis=0)
    cells = cell_labels(iteration.sites, _CELL * h)
    sizes = np.bincount(cells)
    means = csr_array((1 / sizes[cells], (cells, np.arange(count))))
    shape = len(sizes), min(math.ceil(_SIGNS / len(sizes)), _MOST_PROBES)
    probes = np.random.default_rng(0).choice([-1.0, 1.0], shape)
    most = _MOST_DOUBLINGS if accelerate else 2**_MOST_DOUBLINGS - 1
    best, least = 0, np.inf
    steps = iteration.run(np.hstack([values, probes[cells]]), most, accelerate)
    for step, (_, residuals) in enumerate(steps):
        left = means @ residuals
        trace = np.mean(probes * left[:, columns:])
        # A trace above 1 shows a negative eigenvalue, along which the residual grows.
        if not _LEAST_TRACE < trace <= 1:
            break
        score = np.mean(left[:, :columns] ** 2 / variances) / trace**2
        if score < _GAIN * least:
            best, least = step, score
        # The score may rise before it falls, so look twice as far as the best step.
        if step >= (max(best + 2, 4) if accelerate else 2 * best + 16):
            break
    return best
