import numpy as np
import pytest

import gensym
from gensym import AMLS, GensymWarning, InputError, derive
from gensym.testing import convergence_study, franke, grid, halton, mollified_franke


def wave(X):
    return np.exp(X[:, 0]) * np.cos(2 * X[:, -1]) + 1


def test_explicit_arguments_give_the_papers_sum():
    X, T, D, h = halton(200, 2), grid(9, 2), 3.0, 0.06
    squares = ((T[:, None] - X) ** 2).sum(axis=2) / (D * h**2)
    weights = (2 - squares) * np.exp(-squares) / np.pi
    model = AMLS(derive("gaussian", 2, 4), D=D, h=h, normalize=False, boundary="none")
    predicted = model.fit(X, franke(X)).predict(T)
    np.testing.assert_allclose(predicted, weights @ franke(X) / D, atol=1e-13)
    total = gensym.kernel_sum(model.kernel_, model.centers_, model.coef_, T, scale=model.scale_)
    np.testing.assert_allclose(total, predicted, atol=1e-13)


def test_normalising_is_shepards_method():
    X, T = halton(200, 2), grid(9, 2)
    weights = np.exp(-((T[:, None] - X) ** 2).sum(axis=2) / (2 * 0.07**2))
    predicted = AMLS("gaussian", D=2, h=0.07, normalize=True).fit(X, franke(X)).predict(T)
    np.testing.assert_allclose(predicted, weights @ franke(X) / weights.sum(axis=1), rtol=1e-10)


@pytest.mark.parametrize("order", [2, 4, 6])
@pytest.mark.by_default(order=[4])
def test_order_on_the_mollified_function(order):
    model = AMLS(derive("gaussian", 1, order), D=4, boundary="none")
    study = convergence_study(model, sizes=(513, 1025, 2049))
    assert study.orders[-1] == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize(("order", "D"), [(2, 0.75), (4, 1.0), (6, 2.0)])
@pytest.mark.by_default(order=[4])
def test_the_error_levels_off_at_the_predicted_saturation(order, D):
    k, targets = derive("gaussian", 1, order), np.random.default_rng(0).random(4000)
    study = convergence_study(AMLS(k, D=D, boundary="none"), sizes=(4097, 8193), targets=targets)
    predicted = gensym.verify(k).saturation(D) * mollified_franke(targets).max()
    np.testing.assert_allclose(study.errors, predicted, rtol=0.05)


@pytest.mark.parametrize("order", [2, 4, 6])
@pytest.mark.by_default(order=[4])
def test_the_order_holds_over_the_closed_square(order):
    study = convergence_study(AMLS(derive("gaussian", 2, order)), wave, 2, (17, 33, 65))
    np.testing.assert_allclose(study.orders, order, atol=0.5)


def test_without_extension_the_edge_is_wrong_at_any_spacing():
    errors = convergence_study(AMLS("gaussian", D=3, boundary="none"), np.exp).errors
    assert errors.min() > 0.5


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.by_default(dim=[2])
def test_extension_reproduces_polynomials_on_uneven_shuffled_grids(dim):
    rng = np.random.default_rng(dim)
    axes = [np.linspace(0, 1, nodes) for nodes in (6, 15, 9)[:dim]]
    X = rng.permutation(np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, dim))
    T = np.vstack([rng.random((30, dim)), grid(2, dim)])
    model = AMLS().fit(X, X.sum(axis=1) ** 3)
    np.testing.assert_allclose(model.predict(T), T.sum(axis=1) ** 3, atol=1e-9)
    np.testing.assert_allclose(model.gradient(T)[:, -1], 3 * T.sum(axis=1) ** 2, atol=1e-7)
    np.testing.assert_allclose(model.residuals_, 0, atol=1e-9)


def test_extension_does_not_blow_up_noise():
    X = grid(40, 2)
    noise = np.random.default_rng(0).uniform(-1, 1, len(X))
    assert abs(AMLS(derive("gaussian", 2, 6)).fit(X, noise).predict(grid(79, 2))).max() < 4


def test_points_far_outside_the_grid_are_reported():
    with pytest.warns(GensymWarning, match="1 of 2 points, first in row 1, lie far outside"):
        predicted = AMLS().fit(grid(50, 1), np.ones(50)).predict([1.02, 9.0])
    assert predicted == pytest.approx([1, 0])


@pytest.mark.ci
def test_a_slowly_decaying_kernel_converges_up_to_the_edge():
    study = convergence_study(AMLS(derive("generalized_imq", 1, 6)), np.exp, sizes=(65, 129, 257))
    assert study.orders.min() > 4


def test_the_default_scale_factor_hides_the_saturation():
    x = np.linspace(0, 1, 50)
    for order in (2, 6):
        model = AMLS(derive("gaussian", 1, order)).fit(x, x)
        saturation = gensym.verify(model.kernel_).saturation
        assert saturation(model.D_) < 1e-12 < saturation(model.D_ - 1)


def test_a_compact_kernel_warns_of_its_saturation_unless_d_is_given():
    x = np.linspace(0, 1, 50)
    with pytest.warns(GensymWarning, match="saturation error of"):
        AMLS("wendland_c2").fit(x, x)
    assert AMLS("wendland_c2", D=16).fit(x, x).predict([0.0, 1.0]) == pytest.approx(
        [0, 1], abs=1e-2
    )


@pytest.mark.parametrize("dim", [1, 3, 6])
@pytest.mark.by_default(dim=[1])
def test_defaults_suit_scattered_sites_of_any_dimension(dim):
    X, T = np.random.default_rng(0).random((2, 1000, dim))
    assert AMLS().fit(X, 100 + wave(X)).score(T, 100 + wave(T)) > 0.9


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (AMLS("thin_plate"), "mass 1"),
        (AMLS("cubic", normalize=True, D=2, boundary="none"), "does not decay"),
        (AMLS(D=0), "D must"),
        (AMLS(h=-1), "h must"),
        (AMLS(normalize="yes"), "normalize must"),
        (AMLS(boundary="mirror"), "boundary must"),
    ],
)
def test_bad_arguments_are_refused(model, message):
    with pytest.raises(InputError, match=message):
        model.fit(grid(5, 2), np.ones(25))
