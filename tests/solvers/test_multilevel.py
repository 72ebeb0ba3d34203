import numpy as np
import pytest
from matplotlib.cbook import get_sample_data

from gensym import InputError, Multilevel, derive
from gensym.testing import franke, grid, halton, mollified_franke


@pytest.mark.parametrize(
    ("order", "ratio", "threshold", "printed"),
    [
        (2, 2, 0, "0.0446 0.6570 100.0000"),
        (2, 2, 1e-3, "0.0443 0.7044 65.2525"),
        (2, 4, 1e-3, "0.2218 3.6820 16.0943"),
        (2, 4, 2.5e-4, "0.0585 1.4756 36.0269"),
        (4, 2, 0, "0.0120 0.1246 100.0000"),
        (4, 2, 1e-3, "0.0149 0.3374 37.7778"),
        (4, 4, 1e-3, "0.0772 1.6555 12.2559"),
        (4, 4, 1e-4, "0.0206 0.5062 31.4478"),
    ],
)
def test_the_published_compression_tables(order, ratio, threshold, printed):
    X, T = grid(33, 2), grid(65, 2)
    model = Multilevel(derive("gaussian", 2, order), D=3, threshold=threshold, ratio=ratio)
    errors = model.fit(X, mollified_franke(X)).predict(T) - mollified_franke(T)
    used = 100 * model.n_terms_ / 1485
    assert f"{abs(errors).max():.4f} {np.linalg.norm(errors):.4f} {used:.4f}" == printed
    assert len(model.level_terms_) == 5 and model.level_terms_.sum() == model.n_terms_


@pytest.mark.parametrize("shape", [(100,), (30, 47), (200, 24), (14, 17, 12)])
def test_grids_of_any_shape_and_order(shape):
    axes = [np.linspace(0, 1, nodes) for nodes in shape]
    X = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(shape))
    X, T = np.random.default_rng(0).permutation(X), halton(300, len(shape))
    model = Multilevel().fit(X, 1000 + franke(X))
    assert model.score(T, 1000 + franke(T)) > 0.99
    assert model.level_terms_[-1] == len(X)
    assert model.residuals_[-1] == pytest.approx(
        np.sqrt(np.mean((1000 + franke(X) - model.predict(X)) ** 2))
    )


def test_terrain_is_compressed():
    heights = get_sample_data("jacksboro_fault_dem.npz")["elevation"][:120, :150]
    X, y = np.indices(heights.shape).reshape(2, -1).T, heights.ravel()
    model = Multilevel(threshold=0.5).fit(X, y)
    assert model.n_terms_ < len(X) / 4 and model.score(X, y) > 0.97


def test_a_threshold_above_everything_leaves_the_constant():
    model = Multilevel(threshold=10).fit(grid(9, 2), np.full(81, 5.0))
    assert model.n_terms_ == 0
    assert model.predict([[0.3, 0.4]]) == 5 and not model.gradient([[0.3, 0.4]]).any()


@pytest.mark.parametrize("levels", [1, 3, 5])
def test_levels_may_be_given(levels):
    model = Multilevel(levels=levels).fit(grid(17, 2), franke(grid(17, 2)))
    assert list(model.level_terms_) == [4, 9, 25, 81, 289][-levels:]


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="regular grid"):
        Multilevel().fit(halton(50, 4), np.ones(50))
    with pytest.raises(InputError, match="room for 5 levels"):
        Multilevel(levels=6).fit(grid(17, 1), np.ones(17))
    with pytest.raises(InputError, match="threshold"):
        Multilevel(threshold=-1).fit(grid(17, 1), np.ones(17))
