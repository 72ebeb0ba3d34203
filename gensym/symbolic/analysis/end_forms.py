"""Special functions of r next to 0 and far out, with explicit bounds on what is left out.

Each form equals its function for some value of `THETA` between −1 and 1. The equations named are
those of the DLMF.
"""

from collections.abc import Callable

import sympy as sp

from gensym.symbolic.expression.radial import r

THETA = sp.Symbol("θ", real=True)
NEAR, FAR = 1, 4  # the forms hold for 0 < r ≤ NEAR, and for r ≥ FAR

_HALF = sp.S.Half
_TERMS = 6


def _power_series(term: Callable[[int], sp.Expr], order: sp.Expr) -> sp.Expr:
    """Σ term(k), if from k = 2 − order on each term is at most half of the one before."""
    count = _TERMS + max(0, int(-order) + 1)
    return sp.Add(*map(term, range(count))) + 2 * THETA * term(count)


def _bessel_series(order: sp.Expr, turn: int) -> sp.Expr:
    """10.2.2 and 10.25.2."""
    return _power_series(
        lambda k: turn**k * (r / 2) ** (2 * k + order) / sp.factorial(k) / sp.gamma(order + k + 1),
        order,
    )


def _bessel_k_near(order: sp.Expr) -> sp.Expr:
    """10.27.4 and 10.31.2, and from there upwards by the Wronskian, 10.28.2."""
    if not order.is_Integer:
        difference = _bessel_series(-order, 1) - _bessel_series(order, 1)
        return sp.pi / 2 * difference / sp.sin(sp.pi * order)
    if n := abs(order):
        return (1 / r - sp.besseli(n, r) * sp.besselk(n - 1, r)) / sp.besseli(n - 1, r)
    rest = _power_series(
        lambda k: sp.harmonic(k) * (r / 2) ** (2 * k) / sp.factorial(k) ** 2, order
    )
    return rest - (sp.log(r / 2) + sp.EulerGamma) * sp.besseli(0, r)


def _upper_gamma_near(a: sp.Expr) -> sp.Expr:
    """8.7.3, and 8.4.15 where a term of it has a pole."""

    def term(k: int) -> sp.Expr:
        integral = sp.log(r) - sp.digamma(k + 1) if a + k == 0 else r ** (a + k) / (a + k)
        return (-1) ** k * integral / sp.factorial(k)

    return (0 if a.is_Integer and a <= 0 else sp.gamma(a)) - _power_series(term, a)


def _upper_gamma_far(a: sp.Expr) -> sp.Expr:
    """8.11.2. The rest is ∫ e^(−s) (1 + s/r)^b ds, whose power lies between exp(±|b| s/r)."""
    terms = [sp.ff(a - 1, k) / r**k for k in range(_TERMS + 1)]
    terms[-1] /= 1 + THETA * (a - 1 - _TERMS) / r
    return r ** (a - 1) * sp.exp(-r) * sp.Add(*terms)


def _hankel_series(order: sp.Expr, turn: int, variation: int) -> sp.Expr:
    """10.40.10 and 10.40.11. By 10.40.12 the `variation` is 1 at r, and below 4 at −r."""
    terms = [
        sp.rf(_HALF - order, k) * sp.rf(_HALF + order, k) / (sp.factorial(k) * (2 * turn * r) ** k)
        for k in range(_TERMS + 1)
    ]
    terms[-1] *= 2 * variation * THETA * sp.exp(variation * abs(order**2 - _HALF**2) / r)
    return sp.Add(*terms)


def _bessel_k_far(order: sp.Expr) -> sp.Expr:
    return sp.sqrt(sp.pi / (2 * r)) * sp.exp(-r) * _hankel_series(order, -1, 1)


def _bessel_wave(order: sp.Expr) -> sp.Expr:
    """The modulus of a Hankel function, by 10.17.14 after one term."""
    return THETA * sp.sqrt(2 / (sp.pi * r)) * sp.exp(2 * abs(order**2 - _HALF**2) / r)


def _bessel_i_far(order: sp.Expr) -> sp.Expr:
    """10.34.3, from K at r and at −r."""
    decaying = THETA * sp.exp(-2 * r) * _hankel_series(order, -1, 1)
    return sp.exp(r) / sp.sqrt(2 * sp.pi * r) * (_hankel_series(order, 1, 4) + decaying)


# Each takes the function's orders.
NEAR_FORMS: dict[type, Callable[..., sp.Expr]] = {
    sp.besselj: lambda order: _bessel_series(order, -1),
    sp.besseli: lambda order: _bessel_series(order, 1),
    sp.besselk: _bessel_k_near,
    sp.uppergamma: _upper_gamma_near,
    sp.lowergamma: lambda a: sp.gamma(a) - _upper_gamma_near(a),
    sp.expint: lambda n: r ** (n - 1) * _upper_gamma_near(1 - n),
    sp.Ei: lambda: sp.EulerGamma + sp.log(r) + r + THETA * r**2 / 2,
    sp.Ci: lambda: sp.EulerGamma + sp.log(r) + THETA * r**2 / 4,
    sp.gamma: lambda: sp.gamma(1 + r) / r,
    sp.acot: lambda: sp.pi / 2 - sp.atan(r),
}

FAR_FORMS: dict[type, Callable[..., sp.Expr]] = {
    sp.atan: lambda: sp.pi / 2 - sp.atan(1 / r),
    sp.acot: lambda: sp.atan(1 / r),
    sp.erf: lambda: 1 - sp.erfc(r),
    sp.erfc: lambda: _upper_gamma_far(_HALF).xreplace({r: r**2}) / sp.sqrt(sp.pi),
    sp.uppergamma: _upper_gamma_far,
    sp.lowergamma: lambda a: sp.gamma(a) - _upper_gamma_far(a),
    sp.expint: lambda n: r ** (n - 1) * _upper_gamma_far(1 - n),
    sp.besselj: _bessel_wave,
    sp.bessely: _bessel_wave,
    sp.besselk: _bessel_k_far,
    sp.besseli: _bessel_i_far,
    sp.airyai: lambda: sp.sqrt(r / 3) * sp.besselk(sp.S(1) / 3, 2 * r ** (3 * _HALF) / 3) / sp.pi,
    sp.Si: lambda: sp.pi / 2 + 2 * THETA / r,
    sp.Ci: lambda: 2 * THETA / r,
    sp.LambertW: lambda: sp.log(r) * (3 + THETA) / 4,
}

# These hold wherever the function is real, and show what it does at the ends of its domain.
IDENTITIES: dict[type, sp.Expr] = {
    sp.acos: 2 * sp.atan(sp.sqrt((1 - r) / (1 + r))),
    sp.asin: sp.pi / 2 - sp.acos(r),
    sp.asinh: sp.log(r + sp.sqrt(r**2 + 1)),
    sp.acosh: sp.log(r + sp.sqrt(r**2 - 1)),
    sp.atanh: (sp.log(1 + r) - sp.log(1 - r)) / 2,
}
