"""Sites at the ends of double precision are fitted rightly, or refused."""

import pytest

from gensym import RBF, InputError, LeastSquares, PartitionOfUnity
from gensym.testing import franke, grid, halton

X, POINTS = halton(70, 2), grid(4, 2)


@pytest.mark.parametrize("solver", [RBF, PartitionOfUnity, LeastSquares])
@pytest.mark.parametrize("kernel", ["cubic", "gaussian"])
@pytest.mark.parametrize("span", [1e-310, 1e-170, 1e-155, 1e160])
def test_sites_whose_distances_cannot_be_squared_are_refused(solver, kernel, span):
    with pytest.raises(InputError, match="the sites span"):
        solver(kernel).fit(span * X, franke(X))


@pytest.mark.parametrize("solver", [RBF, PartitionOfUnity])
def test_the_span_is_measured_in_the_metric(solver):
    tiny = solver("cubic", anisotropy=[1e170, 1e170]).fit(1e-170 * X, franke(X))
    expected = solver("cubic").fit(X, franke(X)).predict(POINTS)
    assert tiny.predict(1e-170 * POINTS) == pytest.approx(expected, abs=1e-6)
    with pytest.raises(InputError, match="the sites span"):
        solver("cubic", anisotropy=[1e-170, 1e-170]).fit(X, franke(X))
