"""The promise of `tol` under kernel splitting, on enough points for meshes to pay."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import gensym
from gensym.summation.split.parts import MeshLevel

COUNT = 20_000

# What gensym is given, then Ψ, Ψ′ and Ψ″.
KERNELS = {
    "coulomb": ("1/r", lambda r: 1 / r, lambda r: -(r**-2), lambda r: 2 * r**-3),
    "linear": ("linear", lambda r: r, np.ones_like, np.zeros_like),
    "log": ("log(r)", np.log, lambda r: 1 / r, lambda r: -(r**-2)),
    "thin_plate": ("thin_plate", lambda r: r * r * np.log(r + 1e-300)),
    "exponential": ("matern12", lambda r: np.exp(-r), lambda r: -np.exp(-r)),
    "matern": (
        "matern32",
        lambda r: (1 + r) * np.exp(-r),
        lambda r: -r * np.exp(-r),
        lambda r: (r - 1) * np.exp(-r),
    ),
    "wendland": ("wendland_c2", lambda r: np.maximum(1 - r, 0) ** 4 * (4 * r + 1)),
    "spline": (
        "cubic_spline",
        lambda r: np.maximum(2 - r, 0) ** 3 - 4 * np.maximum(1 - r, 0) ** 3,
    ),
    "yukawa": ("exp(-r)/r", lambda r: np.exp(-r) / r),
    "helmholtz": ("cos(r)/r", lambda r: np.cos(r) / r),
    "steep": ("r^-6", lambda r: r**-6.0),
    "gaussian": ("gaussian", lambda r: np.exp(-r * r)),
}


def cloud(layout, dim, seed, count=COUNT):
    random = np.random.default_rng(seed)
    cube, ball = random.random((count, dim)), random.normal(size=(count, dim))
    directions = ball / np.linalg.norm(ball, axis=1, keepdims=True)
    turn = 20 * cube[:, :1] + np.arange(dim)
    return {
        "cube": cube,
        "plummer": 0.1 * directions * (cube[:, :1] ** (-2 / 3) - 1) ** -0.5,
        "clusters": np.random.default_rng(0).random((4, dim))[np.arange(count) % 4]
        + ball * np.array([1e-6, 1e-3, 0.01, 0.1])[np.arange(count) % 4, None],
        "shell": directions * (1 + 1e-3 * cube[:, :1]),
        "curve": np.cos(turn) * turn / 20,
        "flat": cube * (np.arange(dim) == 0) + 1e-9 * ball,
        "far": 1e6 + cube,
        "repeated": cube[np.arange(count) % 50],
    }[layout]


def depth(parts):
    return max(
        (1 + depth(p.method._parts) for p in parts if type(p.method) is MeshLevel), default=0
    )


def check(name, sources, targets, tol, scale=1.0, order=0, exclude_self=False):
    """Returns the number of nested meshes."""
    formula, *radial = KERNELS[name]
    k, random = gensym.Kernel(formula, sources.shape[1]), np.random.default_rng(2)
    plan = gensym.SumPlan(
        k, sources, targets, scale=scale, tol=tol, method="split", exclude_self=exclude_self
    )
    signed = random.normal(size=len(sources))
    alone, wave = np.arange(len(sources)) == 7, np.cos(90 * (sources[:, 0] - sources[0, 0]))
    weights = np.column_stack([np.ones(len(sources)), signed, alone, wave])
    by_distance = np.argsort(cdist(sources[7:8], targets)[0])
    rows = np.r_[by_distance[:60:2], by_distance[-5:], :70]
    r = cdist(targets[rows], sources) / scale
    with np.errstate(all="ignore"):
        terms = [np.where((r > 0) | (not exclude_self), f(r), 0) for f in radial]
        over_r = np.where(r > 0, terms[min(order, 1)] / r, 0 if exclude_self else terms[-1])
    if order == 0:
        found, matrix, sizes = plan(weights), terms[0], abs(terms[0])
    elif order == 1:
        offsets = (targets[rows, :1] - sources[:, 0]) / scale
        found, matrix = plan.gradient(weights)[:, 0] * scale, over_r * offsets
        sizes = 10 * abs(terms[1])
    else:
        found, matrix = plan.laplacian(weights) * scale**2, terms[2] + (k.dim - 1) * over_r
        sizes = np.maximum(abs(terms[2]), abs(over_r))
    largest = (sizes @ abs(weights)).max(axis=0)
    if not order and np.isfinite(at_origin := k(0.0)) and not exclude_self:
        largest = np.maximum(largest, abs(at_origin) * abs(weights).max(axis=0))
    assert (abs(found[rows] - matrix @ weights) / largest).max() <= tol
    return depth(plan._method_for(weights.T, order // 2 * 2)._parts(order))


@pytest.mark.parametrize("layout", ["cube", "plummer", "clusters", "curve", "flat", "repeated"])
@pytest.mark.by_default(layout=["plummer"])
def test_coulomb_on_any_layout(layout):
    assert check("coulomb", cloud(layout, 3, 0), cloud(layout, 3, 1), 1e-5) >= 1


@pytest.mark.ci
def test_clustered_points_get_nested_meshes():
    bodies = cloud("plummer", 2, 0)
    for order in range(3):
        assert check("log", bodies, bodies, 1e-5, order=order, exclude_self=True) >= 2


@pytest.mark.ci
def test_a_sphere_of_sources_on_the_edge_of_the_support():
    sources = np.vstack([0.3 * cloud("shell", 3, 0), cloud("cube", 3, 0, 50) - 0.5])
    targets = np.vstack([np.zeros((1, 3)), cloud("cube", 3, 1) - 0.5])
    check("wendland", sources, targets, 1e-4, scale=0.3)


@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("exclude_self", [False, True])
@pytest.mark.ci
def test_a_tight_cluster_of_poles_seen_from_afar(order, exclude_self):
    sources, targets = cloud("cube", 3, 0) / 100, cloud("cube", 3, 1) + 30
    check("coulomb", sources, targets, 1e-5, order=order, exclude_self=exclude_self)


@pytest.mark.parametrize("stray", [0.5, 3.0])
@pytest.mark.ci
def test_a_screened_pole_without_self_terms(stray):
    bodies = cloud("cube", 2, 0)
    bodies[7] = stray, 0.5  # this is the one that has a column of weights to itself
    depth = check("yukawa", bodies, bodies, 1e-4, scale=0.03, exclude_self=True)
    assert depth >= 1 or stray > 1


def test_a_power_tail_in_a_periodic_box_is_refused():
    k, points = gensym.Kernel("(1+r^2)^(-3/4)", 1), cloud("cube", 1, 0)
    with pytest.raises(gensym.InputError, match="does not decay fast enough"):
        gensym.SumPlan(k, points, points, period=1, method="split")


def test_a_periodic_box():
    sources, targets = cloud("cube", 2, 0), cloud("cube", 2, 1)
    k, weights = gensym.Kernel("matern12", 2), np.random.default_rng(0).normal(size=COUNT)
    for period in (1.0, [1.0, None]):
        options = {"scale": 0.1, "period": period, "tol": 1e-6}
        plan = gensym.SumPlan(k, sources, targets, **options)
        direct = gensym.SumPlan(k, sources, targets[:50], method="direct", **options)
        assert plan.method == "split"
        assert abs(plan(weights)[:50] - direct(weights)).max() < 1e-6 * direct(abs(weights)).max()


def test_a_kernel_that_no_mesh_resolves_is_refused():
    k, points = gensym.Kernel("abs(r - 0.5)", 2), cloud("cube", 2, 0)
    with pytest.raises(gensym.InputError, match="no mesh resolves"):
        gensym.SumPlan(k, points, points, tol=1e-9, method="split")


@pytest.mark.slow
@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("name", KERNELS)
def test_sweep(name, dim):
    scale = {"helmholtz": 0.1, "wendland": 0.4, "spline": 0.2}.get(name, 0.15)
    layouts = "cube", "plummer", "clusters", "shell", "curve", "flat", "far", "repeated"
    for index, layout in enumerate(layouts):
        if (name, layout) == ("helmholtz", "plummer"):
            continue  # thousands of wavelengths
        tol = [1e-2, 1e-5, 1e-8, 1e-11][(index + dim + len(name)) % 4]
        try:
            check(name, cloud(layout, dim, 0), cloud(layout, dim, 1), tol, scale)
        except gensym.InputError:
            assert name == "steep"  # it falls off faster than the error of any mesh


@pytest.mark.slow
@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("name", ["coulomb", "linear", "matern"])
def test_sweep_of_derivatives_without_self_terms(name, order):
    for layout, tol in [("cube", 1e-9), ("plummer", 1e-3), ("clusters", 1e-6), ("repeated", 1e-6)]:
        bodies = cloud(layout, 3, 0)
        check(name, bodies, bodies, tol, 0.2, order, exclude_self=True)
