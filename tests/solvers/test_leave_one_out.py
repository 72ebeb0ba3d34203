import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

from gensym import Kernel
from gensym.geometry.sites import merge_duplicates
from gensym.models.settings import Settings, is_scale_free
from gensym.solvers.tuning.leave_one_out import Spectra, cut_windows, score
from gensym.testing import franke, halton

X = halton(30, 2)
Y = np.column_stack([franke(X), X[:, 0] ** 3])
DATA = merge_duplicates(X, Y)


@pytest.mark.parametrize(
    ("kernel", "degree"), [("gaussian", -1), ("multiquadric", 0), ("thin_plate_spline", 1)]
)
def test_the_closed_form_equals_refitting_without_each_site(kernel, degree):
    settings = Settings(Kernel(kernel, 2), 0.25, degree, 0.0, None)
    errors = Spectra(cut_windows(DATA, None, 30, 1), settings).errors(np.array([0, 0.1]))
    for smoothing, found in zip([0, 0.1], errors, strict=True):
        for row, others in enumerate(~np.eye(30, dtype=bool)):
            refit = RBFInterpolator(X[others], Y[others], None, smoothing, kernel, 4, degree)
            assert found[row] == pytest.approx(Y[row] - refit(X[[row]])[0], abs=1e-9)


@pytest.mark.parametrize("blend", [0, 1])
def test_the_slope_is_the_derivative_in_the_anisotropy(blend):
    windows, matrix = cut_windows(DATA, None, 20, 3), np.array([[5.0, 1.0], [-0.5, 4.0]])

    def spectra(anisotropy):
        return Spectra(windows, Settings(Kernel("multiquadric", 2), 1.0, 0, 0.0, anisotropy))

    def loss(anisotropy):
        found, smoothing = spectra(anisotropy), np.array([0.01])
        return (found.deviances(smoothing) if blend else score(found.errors(smoothing)))[0]

    steps = 1e-5 * np.eye(4).reshape(4, 2, 2)
    expected = [(loss(matrix + step) - loss(matrix - step)) / 2e-5 for step in steps]
    assert spectra(matrix).slope(0.01, blend).ravel() == pytest.approx(expected, abs=1e-7)


def test_scale_free_kernels_are_recognised():
    names = "linear", "thin_plate", "quintic", "multiquadric", "gaussian", "wendland_c2"
    assert [is_scale_free(Kernel(name, 2)) for name in names] == [True] * 3 + [False] * 3
