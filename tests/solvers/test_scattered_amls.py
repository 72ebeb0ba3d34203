"""`AMLS`, `Multilevel` and `IAMLS` on sites that fill no grid."""

import numpy as np
import pytest

import gensym
from gensym import AMLS, IAMLS, GensymWarning, Multilevel
from gensym.testing import grid

SQUARE = grid(41, 2)


def smooth(points):
    x, y = points[:, 0], points[:, -1]
    return np.sin(3 * x + 1) * np.cos(2 * y) + np.exp(x * y)


def random_sites(count, dim=2):
    return np.random.default_rng(count).random((count, dim))


def rms(errors):
    return np.sqrt(np.mean(errors**2))


@pytest.mark.parametrize(("dim", "order"), [(1, 4), (2, 2), (2, 4), (2, 6)])
@pytest.mark.by_default(dim=[2], order=[4])
def test_the_order_of_the_kernel_holds_up_to_the_edge(dim, order):
    k, points, errors = gensym.derive("gaussian", dim, order), grid(41, dim), []
    # On a line, the gap at an end rules the error until there are a few hundred sites.
    for side in (512, 2048) if dim == 1 else (32, 128):
        sites = random_sites(side**dim, dim)
        errors.append(abs(AMLS(k).fit(sites, smooth(sites)).predict(points) - smooth(points)).max())
    assert np.log(errors[0] / errors[1]) / np.log(4) > order - 0.7


@pytest.mark.ci
def test_the_terms_grow_as_the_sites():
    shares = [AMLS().fit(x, smooth(x)).n_terms_ / len(x) for x in map(random_sites, (4000, 32_000))]
    assert shares[1] < shares[0] < 5


def test_gradients():
    sites = random_sites(4000)
    x, y = SQUARE.T
    exact = 3 * np.cos(3 * x + 1) * np.cos(2 * y) + y * np.exp(x * y)
    assert abs(AMLS().fit(sites, smooth(sites)).gradient(SQUARE)[:, 0] - exact).max() < 5e-3


@pytest.mark.parametrize("solver", [AMLS, Multilevel])
def test_a_cluster_keeps_its_detail_and_alone_is_refined(solver):
    def detailed(points):
        return smooth(points) + np.exp(-np.sum((points - 0.5) ** 2, axis=1) / 0.01**2)

    sites = np.vstack([random_sites(2000), 0.45 + 0.1 * random_sites(3000)])
    model, points = solver().fit(sites, detailed(sites)), 0.47 + 0.06 * SQUARE
    assert abs(model.predict(points) - detailed(points)).max() < 0.02
    finest = model.centers_[-model.level_terms_[-1] :]
    assert abs(finest - 0.5).max() < 0.15


def test_an_explicit_normalize_sums_over_the_sites():
    sites = random_sites(300)
    model = AMLS("gaussian", normalize=True).fit(sites, smooth(sites))
    kernels = np.exp(-np.sum((SQUARE[:, None] - sites) ** 2, axis=2) / model.scale_**2)
    assert np.allclose(model.predict(SQUARE), kernels @ smooth(sites) / kernels.sum(axis=1))


def test_a_lost_order_is_never_silent():
    sites = random_sites(500, 4)
    with pytest.warns(GensymWarning, match="more than 3 dimensions.*order 1"):
        AMLS(gensym.derive("gaussian", 4, 4)).fit(sites, smooth(sites))
    sites = random_sites(6000)
    sites = sites[np.linalg.norm(sites - 0.5, axis=1) > 0.3]
    model = AMLS().fit(sites, smooth(sites))
    with pytest.warns(GensymWarning, match="wide gaps"):
        model.predict([[0.5, 0.5]])
    with pytest.warns(GensymWarning, match="nearest site"):
        assert model.predict([[5, 5]]) == smooth(sites)[np.argmin(np.sum((sites - 5) ** 2, axis=1))]


def test_multilevel_compresses_scattered_data():
    sites = random_sites(5000)
    whole, small = (Multilevel(threshold=t, ratio=1).fit(sites, smooth(sites)) for t in (0, 1e-3))
    assert abs(whole.predict(SQUARE) - smooth(SQUARE)).max() < 1e-3
    assert abs(small.predict(SQUARE) - smooth(SQUARE)).max() < 5e-3
    assert small.n_terms_ < whole.n_terms_ / 2


@pytest.mark.parametrize("noise", [0.003, 0.03, 0.3])
@pytest.mark.by_default(noise=[0.03])
def test_iamls_stops_near_its_least_error(noise):
    sites = random_sites(600)
    values = smooth(2 * sites) / 10 + np.random.default_rng(0).normal(0, noise, 600)

    def error(steps):
        model = IAMLS(iterations=steps).fit(sites, values)
        return rms(model.predict(0.1 + 0.8 * SQUARE) - smooth(0.2 + 1.6 * SQUARE) / 10)

    assert error("auto") < 1.25 * min(map(error, (0, 1, 3, 10, 30, 100, 255)))


def test_iamls_of_order_six_converges_on_random_sites():
    sites = random_sites(65_536)
    model = IAMLS(gensym.derive("gaussian", 2, 6)).fit(sites, smooth(sites))
    assert model.residuals_[-1] < model.residuals_[0] / 3
    assert rms(model.predict(SQUARE) - smooth(SQUARE)) < 5e-3
