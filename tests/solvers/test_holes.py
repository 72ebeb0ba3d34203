import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

import gensym
from gensym.geometry.sites import Distinct
from gensym.models.settings import Settings
from gensym.solvers.tuning.holes import cut_holes
from gensym.solvers.tuning.region import probe_hull
from gensym.testing import franke, halton


@pytest.mark.parametrize("smoothing", [0.0, 0.01])
def test_the_errors_in_holes_are_those_of_refitting(smoothing):
    X, radii = halton(80, 2), np.array([0, 0.1, 0.2])
    counts = np.arange(80) % 4 + 1.0
    holes = cut_holes(Distinct(X, franke(X)[:, None], counts), None, radii, 80, 1)
    errors = holes.errors(Settings(gensym.Kernel("thin_plate", 2), 1.0, 1, smoothing, None))
    for row in range(12):
        distances = np.linalg.norm(X - X[row], axis=1)
        kept = distances > radii[row % 3]
        fitted = RBFInterpolator(X[kept], franke(X[kept]), smoothing=smoothing / counts[kept])
        assert errors[0, row, 0] == pytest.approx((franke(X) - fitted(X))[row], abs=1e-9)
        assert holes.distances[row] == pytest.approx(distances[kept].min())


def test_probes_fill_the_hull_evenly_wherever_the_sites_crowd():
    crowd = 0.1 * np.random.default_rng(0).random((500, 2))
    probes = probe_hull(np.vstack([crowd, [[0, 0], [3, 0], [0, 3]]]), 4000)
    assert probes.min() >= 0 and probes.sum(axis=1).max() <= 3
    assert probes.mean(axis=0) == pytest.approx([1, 1], abs=0.04)
