"""`Kernel` as a value."""

import pickle

import numpy as np
import pytest

import gensym


def test_equal_however_it_is_spelt():
    kernels = [gensym.Kernel(text, 2) for text in ("gaussian", "Gauss", "exp(-y)", "e^(-r^2)")]
    assert len(set(kernels)) == 1
    assert gensym.derive("gaussian", 2, 4) == gensym.derive("exp(-r**2)", 2, 4)
    assert kernels[0] != gensym.Kernel("gaussian", 3)


def test_immutable():
    with pytest.raises(AttributeError, match="immutable"):
        gensym.Kernel("gaussian", 2).dim = 3


@pytest.mark.parametrize("weight", ["wendland_c2", "exp(-a r)", "exp(-r-sqrt(r))"])
def test_pickle_and_latex(weight):
    k = gensym.derive(weight, 2, 4)
    assert pickle.loads(pickle.dumps(k)) == k
    assert k._repr_latex_().startswith("$")


def test_shapes_follow_the_input():
    k = gensym.Kernel("gaussian", 2)
    strided = np.arange(12, dtype=np.float32).reshape(3, 4).T[::2]
    np.testing.assert_allclose(k(strided), np.exp(-(strided.astype(float) ** 2)), rtol=1e-14)
    assert isinstance(k(1), float) and k([]).shape == (0,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda k: k("far"), "numbers"),
        (lambda k: k.derivative(1.0, -1), "n must be"),
        (lambda k: k.taylor([1.0, 2.0, 3.0], 2), r"\(n, 2\)"),
        (lambda k: k.taylor([1.0, 2.0], 10**6), "limit"),
        (lambda k: gensym.Kernel("gaussian", 20).taylor(np.ones(20), 5), "limit"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(gensym.InputError, match=message):
        call(gensym.Kernel("gaussian", 2))


def test_a_kernel_serves_as_a_weight():
    spline = gensym.Kernel("quintic_spline", 2)
    assert gensym.derive(spline, 3, 4) == gensym.derive("quintic_spline", 3, 4)
    assert gensym.Kernel(spline, 2, support=5) == spline
