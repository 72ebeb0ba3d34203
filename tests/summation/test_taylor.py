from functools import cache

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import gensym
from gensym.operators import VALUE

COUNT = 6000


def _thin_plate(r):
    return r**2 * np.log(np.where(r > 0, r, 1))


# Each kernel with Ψ and Ψ′ written out in NumPy, and its scale on the unit cube.
KERNELS = {
    "gaussian": (lambda r: np.exp(-(r**2)), lambda r: -2 * r * np.exp(-(r**2)), 0.3),
    "thin_plate": (_thin_plate, lambda r: 2 * r * np.log(np.where(r > 0, r, 1)) + r, 1.0),
    "(3 - r^2)/(1 + r^2)^4": (
        lambda r: (3 - r**2) / (1 + r**2) ** 4,
        lambda r: r * (6 * r**2 - 26) / (1 + r**2) ** 5,
        0.2,
    ),
    "multiquadric": (lambda r: np.hypot(1, r), lambda r: r / np.hypot(1, r), 0.01),
    "linear": (lambda r: r, np.sign, 1e-4),
    "cubic": (lambda r: r**3, lambda r: 3 * r**2, 1e3),
    "matern32": (lambda r: (1 + r) * np.exp(-r), lambda r: -r * np.exp(-r), 0.1),
    "1/(1 + r)": (lambda r: 1 / (1 + r), lambda r: -np.sign(r) / (1 + r) ** 2, 0.5),
    "wendland_c2": (
        lambda r: np.maximum(1 - r, 0) ** 4 * (4 * r + 1),
        lambda r: -20 * r * np.maximum(1 - r, 0) ** 3,
        0.7,
    ),
    "cos(r)": (np.cos, lambda r: -np.sin(r), 0.1),
}
LAYOUTS = "uniform", "clustered", "collinear", "coincident", "outside", "offset", "lattice"


def layout(name, dim, count=COUNT):
    rng = np.random.default_rng(dim)
    sources, targets = rng.random((2, count, dim))
    if name == "clustered":
        spread = 10.0 ** -rng.choice([1, 2, 5], (count, 1))
        sources, targets = 0.37 + spread * rng.normal(size=(2, count, dim))
    elif name == "collinear":
        sources, targets = (
            points[:, :1] * np.arange(1, dim + 1) / dim for points in (sources, targets)
        )
    elif name == "coincident":
        sources[::2] = targets[::3] = sources[0]
    elif name == "outside":
        targets = 1.2 + 2 * targets
    elif name == "offset":
        sources, targets = sources + 1e6, targets + 1e6
    elif name == "lattice":  # on the faces and corners of boxes, where expansions are worst
        cells = (4096, 128, 32)[dim - 1]
        sources, targets = np.round(sources * cells) / cells, np.round(targets * cells) / cells
    return sources, targets


def weight_columns(sources):
    """Signed, positive, alternating with position, and two with one dominant weight."""
    rng = np.random.default_rng(7)
    weights = rng.normal(size=(len(sources), 5))
    weights[:, 1], weights[:, 2] = 1, np.sign(np.sin(50 * sources[:, 0]))
    weights[0, 3] = weights[sources.sum(axis=1).argmin(), 4] = 1e12
    return weights


@cache
def reference(formula, name, dim, count, gradient):
    """Some targets, the true sums there, and a lower bound on the promise's yardstick."""
    value, slope, scale = KERNELS[formula]
    sources, targets = layout(name, dim, count)
    weights = weight_columns(sources)
    rows = np.r_[0:200, targets.sum(axis=1).argsort()[[0, 1, 2, -2, -1]]]
    points = np.vstack([targets[rows], sources[np.abs(weights).argmax(axis=0)], sources[:50]])
    r = cdist(points, sources) / scale
    if not gradient:
        return rows, (value(r) @ weights)[: len(rows)], (abs(value(r)) @ abs(weights)).max(axis=0)
    ratios = slope(r) / np.where(r > 0, r, 1) / scale**2
    sums = [ratios * (t[:, None] - s) @ weights for t, s in zip(points.T, sources.T, strict=True)]
    largest = (abs(slope(r)) @ abs(weights)).max(axis=0) / scale
    return rows, np.stack(sums, axis=1)[: len(rows)], largest


def share_of_tol(formula, name, dim, tol, count=COUNT, gradient=False):
    sources, targets = layout(name, dim, count)
    k, scale = gensym.Kernel(formula, dim), KERNELS[formula][2]
    plan = gensym.SumPlan(k, sources, targets, scale=scale, tol=tol, method="taylor")
    got = (plan.gradient if gradient else plan)(weight_columns(sources))
    rows, expected, largest = reference(formula, name, dim, count, gradient)
    return (abs(got[rows] - expected) / largest).max() / tol


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize("formula", ["gaussian", "thin_plate"])
@pytest.mark.by_default(dim=[2], formula=["thin_plate"])
def test_tol_is_kept_on_every_layout(formula, name, dim):
    for tol in (1e-3, 1e-7, 1e-12):
        assert share_of_tol(formula, name, dim, tol) <= 1


@pytest.mark.parametrize("formula", list(KERNELS)[2:])
@pytest.mark.by_default(formula=["multiquadric", "wendland_c2"])
def test_tol_is_kept_for_every_kind_of_kernel(formula):
    for name, tol in (("uniform", 1e-4), ("lattice", 1e-8), ("clustered", 1e-12)):
        assert share_of_tol(formula, name, 2, tol) <= 1


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("formula", ["gaussian", "thin_plate"])
@pytest.mark.by_default(dim=[2], formula=["gaussian"])
def test_gradients(formula, dim):
    for name, tol in (("uniform", 1e-4), ("clustered", 1e-10)):
        assert share_of_tol(formula, name, dim, tol, gradient=True) <= 1


@pytest.mark.slow
@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("formula", KERNELS)
def test_full_sweep(formula, dim):
    shares = {
        (name, tol): share_of_tol(formula, name, dim, tol, 8000 * dim)
        for name in LAYOUTS
        for tol in (1e-3, 1e-6, 1e-9, 1e-12)
    }
    worst = max(shares, key=shares.get)
    print(formula, dim, worst, shares[worst])
    assert shares[worst] <= 1


@pytest.mark.parametrize(
    ("name", "dim", "most"),
    [("uniform", 2, 0.03), ("clustered", 2, 0.03), ("coincident", 2, 0.03), ("lattice", 3, 0.3)],
)
@pytest.mark.by_default(name=["clustered"])
def test_large_sums_go_through_expansions(name, dim, most):
    sources, targets = layout(name, dim, 40_000)
    k = gensym.Kernel("thin_plate", dim)
    plan = gensym.SumPlan(k, sources, targets, tol=1e-7, method="taylor")
    rows, expected, largest = reference("thin_plate", name, dim, 40_000, False)
    assert (abs(plan(weight_columns(sources))[rows] - expected) <= 1e-7 * largest).all()
    near = plan._method._passes[VALUE]._near
    assert sum(blocks._pairs[-1] for blocks in near) < most * 40_000**2


def test_a_pole_at_the_origin_excuses_no_error():
    sources, targets = layout("uniform", 2)
    k, expected = gensym.Kernel("1/r", 2), (1 / cdist(targets[:100], sources)).sum(axis=1)
    sums = gensym.kernel_sum(k, sources, np.ones(COUNT), targets, tol=1e-8, method="taylor")
    np.testing.assert_allclose(sums[:100], expected, rtol=1e-8)


def test_complex_weights_and_reuse():
    sources, targets = layout("uniform", 2)
    k = gensym.Kernel("thin_plate", 2)
    plan = gensym.SumPlan(k, sources, targets, tol=1e-10, method="taylor")
    matrix = _thin_plate(cdist(targets[:100], sources))
    for weights in np.exp(1j * np.random.default_rng(0).normal(size=(2, COUNT))):
        error = abs(plan(weights)[:100] - matrix @ weights).max()
        assert error <= 1e-10 * abs(matrix).sum(axis=1).max()


@pytest.mark.parametrize("place", [0.0, 0.3, 1e6])
@pytest.mark.parametrize("count", [1, 5000])
def test_all_points_at_one_place(place, count):
    points, k = np.full((count, 2), place), gensym.Kernel("gaussian", 2)
    sums = gensym.kernel_sum(k, points, np.ones(count), points, method="taylor")
    np.testing.assert_allclose(sums, count, rtol=1e-12)


@pytest.mark.parametrize("unit", [1e-120, 1e120])
def test_units_do_not_matter(unit):
    (sources, targets), k = layout("uniform", 2), gensym.Kernel("gaussian", 2)
    expected = np.exp(-cdist(targets[:100], sources, "sqeuclidean")).sum(axis=1)
    arguments = k, unit * sources, np.ones(COUNT), unit * targets
    sums = gensym.kernel_sum(*arguments, scale=unit, tol=1e-9, method="taylor")
    np.testing.assert_allclose(sums[:100], expected, atol=1e-9 * expected.max(), rtol=0)


@pytest.mark.parametrize(("dim", "tol", "reason"), [(4, 1e-6, "1 to 3"), (2, 1e-15, "rounding")])
def test_refusals(dim, tol, reason):
    points = np.eye(dim)
    with pytest.raises(gensym.InputError, match=reason):
        gensym.SumPlan(gensym.Kernel("gaussian", dim), points, points, tol=tol, method="taylor")


def test_a_kernel_with_no_recurrence_is_refused():
    k = gensym.Kernel(lambda r: float(np.exp(-r * r)), 1)
    with pytest.raises(gensym.InputError, match="no Taylor coefficients"):
        gensym.SumPlan(k, [0.0, 1.0], [0.5], method="taylor")
