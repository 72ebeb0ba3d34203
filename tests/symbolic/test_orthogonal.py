import math

import pytest
import sympy as sp

import gensym
from gensym import r


def test_the_gaussian_gives_laguerre_in_any_dimension():
    s = sp.Symbol("s")
    polynomials, alpha, beta = gensym.orthogonal_polynomials("gaussian", s, 3)
    for k in range(3):
        assert sp.expand(alpha[k] - 2 * k - s / 2) == 0
        assert sp.expand(beta[k + 1] - (k + 1) * (k + s / 2)) == 0
    assert sp.expand(polynomials[3] + 6 * sp.assoc_laguerre(3, s / 2 - 1, r**2)) == 0


@pytest.mark.parametrize("weight", ["wendland_c2", "sech(r)"])
def test_they_sum_to_the_factor_of_the_generating_function(weight):
    polynomials, alpha, beta = gensym.orthogonal_polynomials(weight, 2, 4)
    q = sum(p.subs(r, 0) * p / math.prod(beta[: k + 1]) for k, p in enumerate(polynomials))
    k = gensym.derive(weight, 2, 10)
    ratio = k.expr / (q * gensym.Kernel(weight, 2).expr)
    assert abs(ratio.subs(r, sp.Rational(1, 7)).evalf(50) - 1) < 1e-35
    assert alpha[0].is_Float != k.exact


def test_a_sign_changing_weight_may_have_none():
    with pytest.raises(gensym.DerivationError, match="changes sign"):
        gensym.orthogonal_polynomials("(1-2r^2) exp(-r^2)", 1, 1)
