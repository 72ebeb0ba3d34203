"""The promise of `tol`, for each method, against sums written out in NumPy."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import gensym
from gensym.kernel import compiled
from gensym.operators import GRADIENT, VALUE

TOLERANCES = (1e-3, 1e-6, 1e-9, 1e-12)

FORMULAS = {
    "gaussian": lambda r: np.exp(-(r**2)),
    "laguerre": lambda r: (3 - 3 * r**2 + r**4 / 2) * np.exp(-(r**2)) / np.pi,
    "wendland_c2": lambda r: np.maximum(1 - r, 0) ** 4 * (4 * r + 1),
    "matern32": lambda r: (1 + r) * np.exp(-r),
    "inverse_multiquadric": lambda r: 1 / np.sqrt(1 + r**2),
    "generalized_imq": lambda r: (1 + r**2) ** -2.0,
    "multiquadric": lambda r: np.sqrt(1 + r**2),
    "cubic": lambda r: r**3,
}


def kernel(name, dim):
    return gensym.derive("gaussian", 2, 6) if name == "laguerre" else gensym.Kernel(name, dim)


def grid(*counts):
    axes = [np.linspace(0, 1, count) for count in counts]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(counts))


def layout(name, dim):
    random = np.random.default_rng(1)
    sources, targets = random.random((900, dim)), random.random((300, dim))
    if name == "clustered":
        sources = 0.5 + (sources - 0.5) * 10.0 ** -random.integers(0, 6, (900, 1))
        targets[::2] = sources[:150] + 1e-4
    elif name == "collinear":
        sources, targets = sources[:, :1] * np.ones(dim), targets[:, :1] * np.eye(dim)[0]
    elif name == "coincident":
        sources, targets = np.repeat(sources[:3], 300, axis=0), np.repeat(sources[:5], 9, axis=0)
    elif name == "outside":
        targets = 2 * targets - 0.3
    elif name == "offset":
        sources, targets = sources + 1e6, targets + 1e6
    return sources, targets


def weight_columns(sources, scale):
    random = np.random.default_rng(2)
    signed = random.standard_normal(len(sources))
    dominant = np.where(np.arange(len(sources)) == 7, 1e9, signed)
    wave = np.cos(6 * (sources[:, 0] - sources[0, 0]) / scale)
    return np.column_stack([np.ones(len(sources)), signed, dominant, wave])


def check_promise(name, method, sources, targets, scale, tolerances=TOLERANCES):
    weights = weight_columns(sources, scale)
    matrix = FORMULAS[name](cdist(np.vstack([targets, sources]), sources) / scale)
    expected, size = matrix[: len(targets)] @ weights, (abs(matrix) @ abs(weights)).max(axis=0)
    k = kernel(name, sources.shape[1])
    for tol in tolerances:
        got = gensym.kernel_sum(k, sources, weights, targets, scale=scale, tol=tol, method=method)
        assert (abs(got - expected) / size).max() <= tol


LAYOUTS = ["uniform", "clustered", "collinear", "coincident", "outside", "offset"]


@pytest.mark.parametrize("points", LAYOUTS)
@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("method", ["direct", "cells", "nfft", "auto"])
@pytest.mark.by_default(dim=[2])
def test_gaussian(method, dim, points):
    for scale in (0.3,) if (method, dim) == ("nfft", 3) else (3.0, 0.3, 0.02):
        check_promise("gaussian", method, *layout(points, dim), scale)


@pytest.mark.parametrize("points", LAYOUTS)
@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("laguerre", "cells"),
        ("laguerre", "nfft"),
        ("wendland_c2", "cells"),
        ("matern32", "cells"),
        ("inverse_multiquadric", "nfft"),
        ("multiquadric", "nfft"),
    ],
)
@pytest.mark.by_default(name=["wendland_c2", "inverse_multiquadric"])
def test_other_kernels(name, method, points):
    tolerances = TOLERANCES[:3] if name == "multiquadric" else TOLERANCES
    scale = 0.4 if "quadric" in name else 0.03
    check_promise(name, method, *layout(points, 2), scale, tolerances)


@pytest.mark.parametrize("offset", [0, 1e6])
@pytest.mark.parametrize("shape", [(700,), (31, 23), (1, 40), (11, 9, 10)])
@pytest.mark.parametrize("name", ["gaussian", "laguerre", "wendland_c2", "cubic"])
@pytest.mark.by_default(name=["gaussian", "cubic"], shape=[(31, 23), (1, 40)])
def test_gridded_sources(name, shape, offset):
    shape = (30, 25) if name == "laguerre" else shape
    sources = np.random.default_rng(3).permutation(grid(*shape)) + offset
    finer = grid(*(2 * n - 1 if len(shape) < 3 else n for n in shape))
    for targets in (layout("outside", len(shape))[1] + offset, sources, finer + 0.013 + offset):
        for scale in (2 / max(shape), 0.7):
            check_promise(name, "grid", sources, targets, scale, (1e-4, 1e-12))


@pytest.mark.parametrize("way", ["WindowSum", "SeparableSum", "Convolution"])
@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.by_default(dim=[2])
def test_each_way_of_summing_a_grid(way, dim):
    from gensym.geometry.lattice import find_lattice
    from gensym.summation.grid import grid_sum as module
    from gensym.summation.problem import Problem

    k = gensym.derive("gaussian", dim, 6)
    sources, targets = grid(*(21, 13, 9)[:dim]), grid(*(11, 25, 7)[:dim]) - 0.2
    weights = weight_columns(sources, 0.1)
    method = getattr(module, way)(
        Problem(compiled(k), sources, targets, 0.1, 1e-12), find_lattice(sources)
    )
    direct = gensym.SumPlan(k, sources, targets, scale=0.1, method="direct")
    for got, expected in [
        (method.apply(weights.T.copy(), VALUE).T, direct(weights)),
        (method.apply(weights.T.copy(), GRADIENT).T, direct.gradient(weights)),
    ]:
        size = abs(expected).reshape(-1, 4).max(axis=0)
        assert (abs(got - expected) / size).max() < 1e-10


@pytest.mark.parametrize("method", ["direct", "cells", "nfft", "grid"])
def test_gradient_and_complex_weights(method):
    sources, targets = grid(25, 20), layout("uniform", 2)[1]
    weights = np.exp(7j * sources)
    offsets = (targets[:, None] - sources) / 0.1
    matrix = np.exp(-(offsets**2).sum(axis=2))
    plan = gensym.SumPlan(kernel("gaussian", 2), sources, targets, scale=0.1, method=method)
    assert plan.method == method
    np.testing.assert_allclose(plan(weights), matrix @ weights, rtol=0, atol=2e-11)
    expected = np.einsum("ij,ija,jm->iam", matrix, -20 * offsets, weights)
    np.testing.assert_allclose(plan.gradient(weights), expected, rtol=0, atol=2e-9)


@pytest.mark.parametrize("method", ["direct", "cells", "auto"])
@pytest.mark.ci
def test_above_three_dimensions(method):
    check_promise("gaussian", method, *layout("clustered", 5), 0.08)


def test_nfft_in_a_thin_box():
    # Along the short axis the taper begins where the kernel is still large.
    sources, targets = (points * [1, 0.01] for points in layout("uniform", 2))
    check_promise("generalized_imq", "nfft", sources, targets, 0.1, TOLERANCES[:3])


def test_cells_with_far_outliers():
    sources, targets = layout("uniform", 3)
    sources[:3] = targets[:3] = [[1e15, 0, 0], [0, -1e12, 0], [3e9, 3e9, 3e9]]
    check_promise("gaussian", "cells", sources, targets, 0.03)


def test_cells_find_a_narrow_far_peak():
    k = gensym.Kernel("exp(-r^2) + exp(-1e6 (r - 50.3)^2)", 1)
    assert gensym.kernel_sum(k, [0.0], [1.0], [50.3], method="cells") == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "dim", "method", "reason"),
    [
        ("cubic", 2, "cells", "does not decay"),
        ("wendland_c2", 2, "nfft", "transform decays too slowly"),
        ("gaussian", 2, "grid", "regular grid"),
        ("gaussian", 4, "nfft", "1 to 3 dimensions"),
    ],
)
def test_a_method_that_cannot_reach_tol_refuses(name, dim, method, reason):
    with pytest.raises(gensym.InputError, match=reason):
        gensym.SumPlan(kernel(name, dim), *layout("uniform", dim), scale=0.2, method=method)
