"""AMLS.potential: Maz'ya's cubature of the Newton potential."""

import numpy as np
import pytest
from scipy.special import erf, exp1

import gensym
from gensym import AMLS, InputError, derive


def density(x):
    return np.exp(-(x**2).sum(axis=1))


def truth(x):
    r, dim = np.linalg.norm(x, axis=1), x.shape[1]
    if dim == 1:
        return -(np.sqrt(np.pi) * r * erf(r) + np.exp(-(r**2))) / 2
    return -(2 * np.log(r) + exp1(r**2)) / 4 if dim == 2 else np.sqrt(np.pi) * erf(r) / (4 * r)


def grid(*spacings, half=5.6):
    axes = [h * np.arange(-round(half / h), round(half / h) + 1) for h in spacings]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def probes(dim):
    radii = np.array([1e-6, 0.3, 0.9, 2.0, 40.0])
    return np.outer(radii, np.arange(1.0, dim + 1)) / np.linalg.norm(np.arange(1, dim + 1))


def error(model, sites, **more):
    at = probes(sites.shape[1])
    return abs(model.fit(sites, density(sites), **more).potential(at) - truth(at)).max()


slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("weight", "dim", "order", "published", "rate"),
    [
        pytest.param("gaussian", 2, 2, 5.0e-3, 2.0, marks=slow),
        ("gaussian", 2, 4, 4.9e-5, 4.0),
        pytest.param("gaussian", 2, 6, 6.4e-7, 6.0, marks=slow),
        pytest.param("gaussian", 3, 2, 4.9e-3, 1.9, marks=slow),
        pytest.param("gaussian", 3, 4, 7.3e-5, 3.9, marks=slow),
        pytest.param("gaussian", 3, 6, 1.2e-6, 5.8, marks=slow),
        ("wendland_c2", 2, 4, 4.3e-5, 4.1),
        pytest.param("wendland_c2", 3, 4, 5.9e-5, 3.9, marks=slow),
    ],
)
@pytest.mark.by_default(weight=["gaussian"])
def test_errors_and_orders(weight, dim, order, published, rate):
    model = AMLS(derive(weight, dim, order), D=2 if weight == "gaussian" else 16)
    model.boundary = "extend" if dim == 2 else "none"  # a smaller box is enough without a margin
    steps = (0.1, 0.05) if dim == 2 else (0.2, 0.1)
    errors = {h: error(model, grid(*[h] * dim, half=6 if dim == 2 else 4.4)) for h in steps}
    assert errors[0.1] == pytest.approx(published, rel=0.04)
    assert np.log2(errors[steps[0]] / errors[steps[1]]) == pytest.approx(rate, abs=0.1)


def test_on_a_line():
    coarse, fine = (error(AMLS(), grid(h)) for h in (0.1, 0.05))
    assert 3.9 < np.log2(coarse / fine) < 4.1


@pytest.mark.parametrize("spacings", [(0.2, 0.08), pytest.param((0.3, 0.2, 0.4), marks=slow)])
def test_unequal_spacings_keep_the_order(spacings):
    model = AMLS(derive("gaussian", len(spacings), 6), D=3, boundary="none")
    coarse, fine = (error(model, grid(*np.divide(spacings, n), half=5)) for n in (1, 2))
    assert np.log2(coarse / fine) > (5.5 if len(spacings) == 2 else 4.8)


def by_quadrature(model, point, reach):
    """∫ −log(r)/(2π) f in polar coordinates about the point, from the model's own values."""
    nodes, weights = np.polynomial.legendre.leggauss(400)
    radii, steps = reach * ((1 + nodes) / 2) ** 2, reach * (1 + nodes) / 2 * weights
    angles = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    values = model.predict((point + radii[:, None, None] * ring).reshape(-1, 2))
    return -(steps * radii * np.log(radii)) @ values.reshape(400, 400).mean(axis=1)


@pytest.mark.filterwarnings("ignore:.*far outside the grid")
@pytest.mark.parametrize("hermite", [False, pytest.param(True, marks=slow)])
@pytest.mark.parametrize("spacings", [(0.2, 0.2), (0.125, 0.25)])
def test_it_is_that_of_the_fitted_function_with_its_extension(spacings, hermite):
    sites, point = grid(*spacings, half=1), np.array([0.3, -0.8])
    slopes = np.column_stack([np.cos(sites[:, 0]), np.ones(len(sites))])
    model = AMLS(D=4).fit(
        sites, 2 + np.sin(sites[:, 0]) + sites[:, 1], None, slopes if hermite else None
    )
    with pytest.warns(gensym.GensymWarning, match="beyond the grid"):
        found = model.potential([point])[0]
    assert found == pytest.approx(by_quadrature(model, point, 11), rel=1e-10)


def test_a_faint_edge_that_the_extension_magnifies_gets_a_warning():
    sites = grid(0.15, half=3)  # the source is 1e-4 at the edge
    with pytest.warns(gensym.GensymWarning, match="boundary='none'"):
        assert error(AMLS(), sites) > 0.1
    assert error(AMLS(boundary="none"), sites) < 2e-3


@slow
@pytest.mark.filterwarnings("ignore:.*far outside the grid")
@pytest.mark.parametrize("kernel", ["wendland_c4", "3 sech(r)^4"])
def test_other_kernels_on_unequal_spacings(kernel):
    sites, point = grid(0.125, 0.25, half=3), np.array([0.3, -0.8])
    model = AMLS(kernel, D=30 if "wend" in kernel else 6, boundary="none").fit(
        sites, density(sites)
    )
    assert model.potential([point])[0] == pytest.approx(by_quadrature(model, point, 10), rel=1e-8)


def test_gradients_raise_the_order_by_two():
    def with_gradients(sites):
        return error(AMLS(D=3), sites, gradients=-2 * sites * density(sites)[:, None])

    assert np.log2(with_gradients(grid(0.1, half=7)) / with_gradients(grid(0.05, half=7))) > 5.8


@slow
def test_nested_grids_columns_and_a_saved_model(tmp_path):
    rng = np.random.default_rng(0)
    sites = np.vstack([rng.uniform(-5, 5, (10_000, 2)), rng.normal(0, 0.25, (3000, 2))])
    factors = np.array([1 + 2j, -3])
    model = AMLS().fit(sites, np.outer(density(sites), factors))
    assert len(model.level_terms_) > 1
    found = model.potential(probes(2))
    np.testing.assert_allclose(found, np.outer(truth(probes(2)), factors), atol=5e-4)
    model.save(tmp_path / "model.gensym")
    np.testing.assert_allclose(gensym.load(tmp_path / "model.gensym").potential(probes(2)), found)
    assert model.potential(np.empty((0, 2))).shape == (0, 2)


def test_a_source_that_is_guessed_far_from_the_sites_gets_a_warning():
    sites = np.random.default_rng(0).uniform(-6, 6, (600, 1))
    assert error(AMLS(), sites) < 1e-5
    with pytest.warns(gensym.GensymWarning, match="far from the sites"):
        AMLS().fit(sites, np.ones(600)).potential([0.0])


def test_lazy_points():
    da = pytest.importorskip("dask.array")
    model = AMLS().fit(grid(0.1), density(grid(0.1)))
    lazy = model.potential(da.from_array(probes(1), chunks=(2, 1)))
    np.testing.assert_allclose(lazy.compute(), model.potential(probes(1)))


def test_a_quotient_is_refused():
    with pytest.raises(InputError, match="normalize=False"):
        AMLS(normalize=True).fit(grid(0.1), density(grid(0.1))).potential([0.0])
    with pytest.raises(InputError, match="not fitted"):
        AMLS().potential([0.0])
