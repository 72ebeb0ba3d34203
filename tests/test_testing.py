import math

import numpy as np
import pytest

import gensym
from gensym.testing import convergence_study, franke, grid, halton, mollified_franke


def test_classic_franke_has_the_published_range():
    values = franke(grid(30, 2))
    assert values.min() == pytest.approx(0.00328, abs=2.5e-3)
    assert values.max() == pytest.approx(1.22, abs=5e-3)


def test_the_mollified_function_is_the_papers_formula_in_three_dimensions():
    x, y, z = 9 * 0.3, 9 * 0.6, 9 * 0.45
    bumps = (
        0.75 * math.exp(-((x - 2) ** 2 + (y - 2) ** 2 + (z - 2) ** 2) / 4)
        + 0.75 * math.exp(-((x + 1) ** 2) / 49 - (y + 1) ** 2 / 10 - (z + 1) ** 2 / 29)
        + 0.5 * math.exp(-((x - 7) ** 2) / 4 - (y - 3) ** 2 - (z - 5) ** 2 / 2)
        - 0.2 * math.exp(-((x - 4) ** 2) - (y - 7) ** 2 - (z - 5) ** 2)
    )
    fade = math.prod(math.exp(-1 / (1 - 4 * (u - 0.5) ** 2)) for u in (0.3, 0.6, 0.45))
    assert mollified_franke([[0.3, 0.6, 0.45]])[0] == pytest.approx(15 * bumps * fade, rel=1e-13)


def test_the_mollified_function_is_zero_on_and_outside_the_cube():
    assert not mollified_franke([[0, 0.5], [0.5, 1], [2, 0.5], [0.5, -1e6]], "classic").any()


def test_halton_points_leave_out_the_origin():
    np.testing.assert_allclose(halton(2, 2), [[1 / 2, 1 / 3], [1 / 4, 2 / 3]])


def test_a_study_plots_its_errors_and_leaves_the_solver_unfitted():
    from matplotlib.figure import Figure

    solver = gensym.AMLS("gaussian")
    study = convergence_study(solver, np.exp, norm="rms")
    np.testing.assert_allclose(study.orders, 2, atol=0.1)
    (line,) = study.plot(Figure().subplots(), "Gaussian").lines
    np.testing.assert_array_equal(line.get_ydata(), study.errors)
    assert not hasattr(solver, "coef_")


@pytest.mark.parametrize(
    "call",
    [
        lambda: franke(np.zeros((1, 4))),
        lambda: franke([0.5], "other"),
        lambda: grid(10**6, 3),
        lambda: convergence_study(gensym.AMLS(), sizes=[9]),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(gensym.InputError):
        call()
