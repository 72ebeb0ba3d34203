import tracemalloc

import numpy as np
import pytest
from scipy.sparse.linalg import cg
from scipy.spatial.distance import cdist

from gensym import AMLS, IAMLS, ConvergenceError, GensymWarning, InputError, SumPlan, derive
from gensym.testing import franke, grid, halton, mollified_franke

SITES, TARGETS = halton(1089, 2), grid(40, 2)
FEW = SITES[:150]


def plain(epsilon, **options):
    model = IAMLS("gaussian", D=epsilon**-2, h=1 / 32, normalize=False, **options)
    return model.fit(SITES, mollified_franke(SITES))


def rms_error(model):
    return np.sqrt(np.mean((model.predict(TARGETS) - mollified_franke(TARGETS)) ** 2))


@pytest.mark.parametrize(
    ("epsilon", "row_sum", "eigenvalue", "first", "tenth"),
    [
        (0.2, 1.0808, 0.9684, 9.0847e-2, 1.6317e-2),
        (0.5, 1.1910, 1.0575, 2.4901e-2, 2.5916e-3),
        (0.8, 1.3100, 1.1208, 3.6868e-2, 9.1659e-3),
        (1.5, 1.9413, 1.6668, 9.7141e-2, 7.7524e-2),
        (2.0, 2.6538, 2.3557, 1.5598e-1, None),
    ],
)
def test_the_reference_table(epsilon, row_sum, eigenvalue, first, tenth):
    model = plain(epsilon, iterations=0)
    found = model.row_sum_, model.eigenvalue_, rms_error(model)
    assert found == pytest.approx((row_sum, eigenvalue, first), rel=6e-5)
    if tenth:
        assert rms_error(plain(epsilon)) == pytest.approx(tenth, rel=6e-5)
    else:
        with pytest.raises(ConvergenceError, match=r"2\.356.*normalize"):
            plain(epsilon)


def test_it_converges_between_the_sufficient_and_the_necessary_condition():
    model = plain(1.7)
    assert model.eigenvalue_ < 2 < model.row_sum_
    assert np.all(np.diff(model.residuals_) < 0)


@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize("steps", [0, 1, 3, 7])
def test_n_accelerated_steps_are_two_to_the_n_less_one(steps, normalize):
    fast, slow = (
        IAMLS(D=3, h=1 / 11, normalize=normalize, **options).fit(FEW, franke(FEW))
        for options in ({"iterations": steps, "accelerate": True}, {"iterations": 2**steps - 1})
    )
    np.testing.assert_allclose(fast.coef_, slow.coef_, atol=1e-11)
    np.testing.assert_allclose(fast.residuals_, slow.residuals_[2 ** np.arange(steps + 1) - 1])


def test_the_limit_is_the_interpolant():
    model = IAMLS(D=1.5, h=1 / 11, normalize=False, iterations=30, accelerate=True)
    matrix, evaluation = (np.exp(-cdist(x, FEW, "sqeuclidean") * 121 / 1.5) for x in (FEW, TARGETS))
    interpolant = evaluation @ np.linalg.solve(matrix, franke(FEW))
    np.testing.assert_allclose(model.fit(FEW, franke(FEW)).predict(TARGETS), interpolant, atol=1e-8)


def test_the_history_starts_at_amls_and_ends_at_the_fit():
    y = franke(FEW)
    model = IAMLS(D=2, h=0.1).fit(FEW, y)
    ends = AMLS(D=2, h=0.1).fit(FEW, y).residuals_, y - model.predict(FEW)
    assert len(model.residuals_) == 11
    np.testing.assert_allclose(model.residuals_[[0, -1]], np.sqrt(np.mean(np.square(ends), axis=1)))


def test_the_row_sum_takes_absolute_values():
    model = IAMLS(derive("gaussian", 2, 4), D=3, h=0.08, normalize=False).fit(FEW, franke(FEW))
    matrix = model.kernel_(cdist(FEW, FEW) / model.scale_) / 3
    assert model.row_sum_ == pytest.approx(abs(matrix).sum(axis=1).max())
    assert model.eigenvalue_ == pytest.approx(np.linalg.eigvalsh(matrix)[-1])


def test_a_kernel_that_is_not_positive_definite_is_caught():
    with pytest.raises(ConvergenceError, match="not positive definite"):
        IAMLS("epanechnikov", iterations=200).fit(FEW, franke(FEW))


@pytest.mark.parametrize("normalize", [False, True])
def test_cardinal_functions_give_the_fit_and_become_cardinal(normalize):
    model = IAMLS(D=1, h=1 / 11, normalize=normalize).fit(FEW, franke(FEW))
    functions = model.cardinal_functions(TARGETS)
    np.testing.assert_allclose(functions @ franke(FEW), model.predict(TARGETS), atol=1e-12)
    np.testing.assert_allclose(
        model.cardinal_functions(TARGETS, [7, 2]), functions[:, [7, 2]], 0, 1e-13
    )
    model.set_params(iterations=25, accelerate=True).fit(FEW, franke(FEW))
    np.testing.assert_allclose(model.cardinal_functions(FEW), np.eye(len(FEW)), atol=1e-8)
    with pytest.raises(InputError, match="rows of centers_"):
        model.cardinal_functions(FEW, [150])


@pytest.mark.parametrize("normalize", [False, True])
def test_the_preconditioner_is_symmetric_and_saves_steps(normalize):
    y = franke(FEW)
    model = IAMLS(D=1, h=1 / 11, normalize=normalize, iterations=30).fit(FEW, y)
    matrix = SumPlan(model.kernel_, FEW, FEW, scale=model.scale_).as_operator()
    inverse = model.preconditioner() @ np.eye(len(FEW))
    np.testing.assert_allclose(inverse, inverse.T, atol=1e-11)
    without, with_it = [], []
    cg(matrix, y, rtol=1e-10, callback=without.append)
    solution, _ = cg(matrix, y, rtol=1e-10, M=model.preconditioner(), callback=with_it.append)
    np.testing.assert_allclose(matrix @ solution, y, atol=1e-8)
    assert len(with_it) < len(without) / 4


def test_the_plain_iteration_stores_no_matrix():
    X = halton(6000, 2)
    IAMLS(iterations=1).fit(X, franke(X))
    tracemalloc.start()
    IAMLS(iterations=2).fit(X, franke(X))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(X) ** 2  # an eighth of the matrix


def test_swiss_rainfall(shared_data):
    known, every = (
        np.loadtxt(shared_data / f"sic_{name}.dat", delimiter=",", skiprows=6)
        for name in ("obs", "full")
    )
    others = every[~np.isin(every[:, 0], known[:, 0])]
    errors = IAMLS().fit(known[:, 1:3], known[:, 3]).predict(others[:, 1:3]) - others[:, 3]
    assert len(errors) == 367 and np.sqrt(np.mean(errors**2)) < 65


def test_the_oise_sites_need_normalising(shared_data):
    import pandas as pd

    table = pd.read_csv(shared_data / "Oise_Thickness.csv", sep=";", decimal=",")
    table = table[["X", "Y", "Thickness"]].dropna()
    X, y = table[["X", "Y"]], table["Thickness"]
    with pytest.warns(GensymWarning, match="duplicate"):
        assert np.all(np.diff(IAMLS().fit(X, y).residuals_) < 0)
        with pytest.raises(ConvergenceError, match=r"eigenvalue.*normalize"):
            IAMLS(D=3, normalize=False).fit(X, y)


@pytest.mark.parametrize(
    "options", [{"iterations": -1}, {"accelerate": "no"}, {"iterations": 99, "accelerate": True}]
)
def test_bad_arguments_are_refused(options):
    with pytest.raises(InputError):
        IAMLS(**options).fit(FEW, franke(FEW))
