"""Second derivatives, scales for each point, periodic boxes and `exclude_self`, by brute force."""

import pickle

import numpy as np
import pytest
from brute_force import error, exact, kernel, terms
from scipy.special import zeta

import gensym
from gensym.summation import images
from gensym.summation.planner import METHODS

slow = pytest.mark.slow
OPERATORS = "value", "gradient", "hessian", "laplacian"


def cloud(count, dim, layout="uniform", seed=0):
    random = np.random.default_rng(seed)
    points = random.random((count, dim))
    if layout == "clustered":  # about a corner of the box, and so across its faces
        points = (points - 0.5) * 10.0 ** -random.integers(0, 4, (count, 1))
    elif layout == "coincident":
        points[: count // 2] = points[random.integers(5, size=count // 2)]
    elif layout == "outside":
        points += random.integers(-3, 4, points.shape)
    elif layout == "lattice":
        side = round(count ** (1 / dim))
        points = np.indices([side] * dim).reshape(dim, -1).T / side
    return points


def weight_columns(count):
    signed = np.random.default_rng(2).standard_normal(count)
    return np.column_stack([np.ones(count), signed, np.where(np.arange(count) == 1, 1e9, signed)])


def three_decades(count, largest):
    return largest * 10 ** -np.random.default_rng(3).uniform(0, 3, count)


def check(name, sources, targets, methods, operators=OPERATORS, tols=(1e-4, 1e-11), **options):
    """Keep the promise by each method, or with methods=None, by each that does not refuse."""
    weights, k = weight_columns(len(sources)), kernel(name, sources.shape[1])
    expected = exact(name, sources, weights, targets, **options)
    for method in methods or ("auto", *METHODS):
        for tol in tols:
            for operator in operators:
                try:
                    plan = gensym.SumPlan(k, sources, targets, tol=tol, method=method, **options)
                    found = error(plan, weights, expected, operator)
                except gensym.InputError as refusal:
                    if methods or method == "auto" or "cannot do this sum" not in str(refusal):
                        raise
                    continue
                assert found <= tol * (10 if operator == "gradient" else 1), (method, tol, operator)


@pytest.mark.parametrize("method", list(METHODS))
def test_second_derivatives_by_every_method(method):
    sources = cloud(400, 2, "lattice")
    targets = np.vstack([cloud(100, 2), sources[::9]])
    check(
        "gaussian",
        sources,
        targets,
        [method],
        OPERATORS[2:],
        (1e-3, 1e-9),
        scale=0.15,
    )


@pytest.mark.parametrize("way", ["WindowSum", "SeparableSum", "Convolution"])
@pytest.mark.by_default(way=["Convolution"])
def test_second_derivatives_by_every_way_of_a_grid(way, monkeypatch):
    monkeypatch.setattr(f"gensym.summation.grid.grid_sum.{way}.cost", lambda self: 0)
    points = cloud(400, 2, "lattice")
    check("gaussian", points, points, ["grid"], OPERATORS[2:], scale=0.08)
    check(
        "gaussian", points, points, ["grid"], ["value", "laplacian"], scale=0.08, exclude_self=True
    )


@pytest.mark.parametrize("name", ["matern12", "thin_plate", "epanechnikov", "biweight"])
def test_a_rough_kernel_has_no_hessian(name):
    plan = gensym.SumPlan(gensym.Kernel(name, 2), cloud(5, 2), cloud(5, 2, seed=1))
    for operator in (plan.hessian, plan.laplacian):
        with pytest.raises(gensym.InputError, match="two continuous derivatives"):
            operator(np.ones(5))


@pytest.mark.parametrize("period", [None, 1.0])
@pytest.mark.parametrize("scale_by", ["source", "target"])
@pytest.mark.parametrize("layout", ["uniform", "clustered", "coincident"])
@pytest.mark.parametrize(
    ("method", "operators"),
    [
        ("cells", ["value", "hessian", "sparse"]),
        pytest.param("cells", ["gradient", "laplacian"], marks=slow),
        pytest.param("direct", OPERATORS, marks=slow),
    ],
)
@pytest.mark.by_default(scale_by=["source"])
def test_scales_that_span_three_decades(layout, scale_by, period, method, operators):
    sources = cloud(300, 2, layout)
    for targets in (sources, np.vstack([sources[::2] + 1e-4, cloud(40, 2, "outside")])):
        scale = three_decades(len(sources if scale_by == "source" else targets), 0.2)
        options = {"scale": scale, "scale_by": scale_by, "period": period}
        check("gaussian", sources, targets, [method], operators, **options)


@pytest.mark.parametrize("period", [1.0, (None, 0.7), pytest.param((1.0, 0.05), marks=slow)])
@pytest.mark.parametrize("layout", ["outside", "lattice", pytest.param("clustered", marks=slow)])
@pytest.mark.by_default(layout=["outside"])
def test_periodic_boxes(layout, period):
    points = cloud(64, 2, layout)
    for scale in (0.04, 1.3 if period == 1 else 0.2):
        check("gaussian", points, points, None, (*OPERATORS, "sparse"), scale=scale, period=period)


@pytest.mark.ci
def test_images_in_several_batches(monkeypatch):
    monkeypatch.setattr(images, "_BATCH", 500)
    points, operators = cloud(60, 2), ["value", "sparse"]
    for scale in (0.4, three_decades(60, 0.5)):
        check("gaussian", points, points, ["cells", "direct"], operators, scale=scale, period=1)


@pytest.mark.parametrize("layout", ["uniform", "coincident", "lattice"])
@pytest.mark.parametrize("scale", [0.3, 0.01, 0.002])
@pytest.mark.by_default(scale=[0.01])
def test_exclude_self_keeps_tol_however_small_the_rest_is(layout, scale):
    points = cloud(225, 2, layout)
    check("gaussian", points, points, None, ["value", "laplacian"], scale=scale, exclude_self=True)


@pytest.mark.parametrize("layout", ["uniform", "coincident", "lattice"])
@pytest.mark.by_default(layout=["coincident"])
def test_a_pole_at_its_own_sources(layout):
    points = cloud(216, 3, layout)
    check("coulomb", points, points, None, OPERATORS[:3], (1e-6,), exclude_self=True)


def test_a_pole_without_exclude_self_names_it():
    with pytest.warns(gensym.GensymWarning, match="exclude_self=True"):
        gensym.kernel_sum(kernel("coulomb", 3), np.eye(3), np.ones(3), np.eye(3))


def test_a_lattice_sum():
    """One particle meets only its own images, which give Σ exp(−|n|²) − 1 = θ₃(1/e)² − 1."""
    theta, x = np.exp(-(np.arange(-9, 10) ** 2)).sum(), [[0.3, 7.0]]
    got = gensym.kernel_sum(kernel("gaussian", 2), x, [1], x, period=1, exclude_self=True)
    assert got == pytest.approx(theta**2 - 1, rel=1e-12)


@pytest.mark.parametrize("scale", [1e-3, 0.3, 500.0, three_decades(30, 2.0)])
def test_a_power_tail_sums_to_the_poisson_kernel(scale):
    x, weights = 3 * cloud(30, 1, "outside"), weight_columns(30)
    a, angles = 2 * np.pi * scale / 3, 2 * np.pi * (x - x.T) / 3
    q, gap = np.exp(-a), np.expm1(-a) ** 2
    matrix = a / 2 * -np.expm1(-2 * a) / (gap + 4 * q * np.sin(angles / 2) ** 2)
    for tol in (1e-4, 1e-11):
        options = {"scale": scale, "period": 3, "tol": tol}
        got = gensym.kernel_sum(gensym.Kernel("inverse_quadratic", 1), x, weights, x, **options)
        assert (abs(got - matrix @ weights) / (matrix @ abs(weights)).max(axis=0)).max() < tol


@pytest.mark.parametrize(
    ("formula", "dim", "total"),
    [
        ("r^-4", 2, 4 * zeta(2) * 0.915965594177219),  # 4 ζ(2) β(2), with Catalan's constant
        ("r^-4", 3, 16.532315959761669),  # Epstein's zeta function of the cubic lattice
        ("r^-6", 3, 8.401923974827539),
    ],
)
@slow
def test_the_lattice_sums_of_powers(formula, dim, total):
    x = cloud(2**dim, dim, "lattice") * 2
    k, weights = gensym.Kernel(formula, dim), np.ones(len(x))
    got = gensym.kernel_sum(k, x, weights, x, period=2, exclude_self=True)
    np.testing.assert_allclose(got, total, rtol=1e-12)


@pytest.mark.parametrize("scale_by", ["source", "target"])
def test_the_operator_its_transpose_the_matrix_and_a_pickle(scale_by):
    points, k = cloud(40, 2, "outside"), kernel("gaussian", 2)
    options = {"scale": three_decades(40, 0.3), "scale_by": scale_by, "period": (1, None)}
    matrix = sum(value for _, value, *_ in terms("gaussian", points, points, **options))
    plan = pickle.loads(pickle.dumps(gensym.SumPlan(k, points, points, **options)))
    operator, sparse = plan.as_operator(), plan.as_sparse()
    assert sparse.format == "csr"
    assert sparse.has_canonical_format
    assert sparse.nnz < 400
    columns, rows = ([each @ unit for unit in np.eye(40)] for each in (operator, operator.T))
    for got in (np.transpose(columns), rows, sparse.toarray()):
        np.testing.assert_allclose(got, matrix, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scale": np.ones(4)}, "each of the 9 sources"),
        ({"scale": np.ones(9), "scale_by": "target"}, "each of the 4 targets"),
        ({"scale": np.arange(9.0)}, "is 0 in row 0"),
        ({"scale": np.r_[np.ones(8), np.nan]}, "NaN .* row 8"),
        ({"scale": np.arange(1.0, 10), "method": "nfft"}, "one scale for all"),
        ({"scale_by": "sources"}, "scale_by"),
        ({"period": 0}, "period"),
        ({"period": (1, -1)}, "period"),
        ({"period": (1, 1, 1)}, "each of the 2 axes"),
        ({"period": 1, "method": "grid"}, "takes no period"),
        ({"period": 1, "k": gensym.Kernel("inverse_quadratic", 2)}, "does not converge"),
        ({"period": (1, None), "k": gensym.Kernel("cubic", 2)}, "does not converge"),
        ({"exclude_self": "no"}, "True or False"),
    ],
)
def test_refusals(options, message):
    arguments = {"k": kernel("gaussian", 2), "sources": cloud(9, 2), "targets": cloud(4, 2)}
    with pytest.raises(gensym.InputError, match=message):
        gensym.SumPlan(**arguments | options)


def test_a_kernel_that_grows_has_no_sparse_matrix():
    with pytest.raises(gensym.InputError, match=r"does not decay.*as_operator"):
        gensym.SumPlan(kernel("cubic", 2), cloud(9, 2), cloud(9, 2)).as_sparse()


@pytest.mark.parametrize("scale_by", ["source", "target"])
@pytest.mark.parametrize("period", [None, (1, None)])
@pytest.mark.by_default(scale_by=["source"])
def test_dask_takes_the_same_arguments(scale_by, period):
    da = pytest.importorskip("dask.array")
    points, weights = np.sort(cloud(300, 2), axis=0) - 0.2, weight_columns(300)
    points[:9, 0] += 2
    for scale, exclude_self in [(three_decades(300, 0.1), False), (0.02, True)]:
        options = {"scale_by": scale_by, "period": period, "exclude_self": exclude_self}
        sums, size = exact("gaussian", points, weights, points, scale=scale, **options)["value"]
        lazy = da.from_array(points, chunks=((50, 0, 50, 50, 50, 100), 2))
        scale = da.from_array(scale, chunks=70) if np.ndim(scale) else scale
        got = gensym.kernel_sum(kernel("gaussian", 2), lazy, weights, lazy, scale=scale, **options)
        assert (abs(got.compute() - sums) / size).max() < 1e-12


@slow
@pytest.mark.parametrize("exclude_self", [False, True])
@pytest.mark.parametrize("layout", ["outside", "clustered", "coincident", "lattice"])
@pytest.mark.parametrize(
    ("name", "dim", "scale"),
    [
        ("wendland", 3, 1.4),
        ("wendland", 5, 0.45),
        ("spiky", 3, 0.4),
        ("matern", 1, 0.5),
        ("flat", 2, 0.3),
        ("ring", 2, 0.2),
        ("wave", 1, 2.0),
        ("yukawa", 2, 0.05),
        ("ewald", 3, 0.2),
    ],
)
def test_other_kernels(name, dim, scale, layout, exclude_self):
    if not exclude_self and name in ("spiky", "yukawa", "ewald"):
        pytest.skip("rough at 0")
    points = cloud(125, dim, layout)
    operators = "value", "hessian", "laplacian", "sparse"
    for period in (None, 1.0):
        options = {"period": period, "exclude_self": exclude_self}
        check(name, points, points, None, operators, scale=scale, **options)
        for scale_by in ("source", "target"):
            scales = three_decades(len(points), scale)
            check(name, points, points, None, operators, scale=scales, scale_by=scale_by, **options)
