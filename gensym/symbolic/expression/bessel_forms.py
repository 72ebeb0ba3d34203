"""Bessel and Airy functions at 0 and at infinity. The equations named are those of the DLMF."""

import sympy as sp

from gensym.symbolic.expression.local_forms import (
    FormScope,
    gamma,
    rising,
    up_to_logarithm,
)

_HALF, _THIRD = sp.S.Half, sp.Rational(1, 3)


def j_at_zero(s: FormScope, n: sp.Expr, z: sp.Expr) -> sp.Expr:
    return _first_kind(s, n, z, -1)


def i_at_zero(s: FormScope, n: sp.Expr, z: sp.Expr) -> sp.Expr:
    return _first_kind(s, n, z, 1)


def y_at_zero(s: FormScope, n: sp.Expr, z: sp.Expr) -> sp.Expr:
    return -2 / sp.pi * _second_kind(s, n, z, -1)


def k_at_zero(s: FormScope, n: sp.Expr, z: sp.Expr) -> sp.Expr:
    return _second_kind(s, -n if s.sign(n) == -1 else n, z, 1)


def j_far_out(s: FormScope, n: sp.Expr, z: sp.Expr) -> sp.Expr:
    return _hankel(s, n, z, (2 * n + 1) * sp.pi / 4)


def y_far_out(s: FormScope, n: sp.Expr, z: sp.Expr) -> sp.Expr:
    return _hankel(s, n, z, (2 * n + 3) * sp.pi / 4)


def i_far_out(s: FormScope, n: sp.Expr, z: sp.Expr) -> sp.Expr:
    """10.40.5."""
    series = s.hypergeometric((_HALF + n, _HALF - n), (), 1 / (2 * z))
    return (sp.exp(z) * series + s.remainder(sp.exp(-z))) / sp.sqrt(2 * sp.pi) / sp.sqrt(z)


def k_far_out(s: FormScope, n: sp.Expr, z: sp.Expr) -> sp.Expr:
    """10.40.2."""
    series = s.hypergeometric((_HALF + n, _HALF - n), (), -1 / (2 * z))
    return sp.sqrt(sp.pi / 2) / sp.sqrt(z) * sp.exp(-z) * series


def ai_far_out(s: FormScope, z: sp.Expr) -> sp.Expr:
    """9.6.1."""
    return sp.sqrt(z / 3) / sp.pi * sp.besselk(_THIRD, _zeta(z))


def ai_slope_far_out(s: FormScope, z: sp.Expr) -> sp.Expr:
    """9.6.2."""
    return -z / sp.sqrt(3) / sp.pi * sp.besselk(2 * _THIRD, _zeta(z))


def ai_mirrored(z: sp.Expr) -> sp.Expr:
    """9.6.6."""
    return sp.sqrt(z) / 3 * (sp.besselj(_THIRD, _zeta(z)) + sp.besselj(-_THIRD, _zeta(z)))


def ai_slope_mirrored(z: sp.Expr) -> sp.Expr:
    """9.6.7."""
    return z / 3 * (sp.besselj(2 * _THIRD, _zeta(z)) - sp.besselj(-2 * _THIRD, _zeta(z)))


def _zeta(z: sp.Expr) -> sp.Expr:
    return 2 * z ** (3 * _HALF) / 3


def _first_kind(s: FormScope, n: sp.Expr, z: sp.Expr, turn: int) -> sp.Expr:
    """I for the turn 1, and J for −1: 10.25.2 and 10.2.2."""
    if s.sign(n + 1) == 1:
        return (z / 2) ** n / gamma(n + 1) * s.hypergeometric((), (n + 1,), turn * z**2 / 4)
    series = s.series(lambda k: 1 / (sp.factorial(k) * gamma(n + k + 1)), turn * z**2 / 4)
    return (z / 2) ** n * series


def _second_kind(s: FormScope, n: sp.Expr, z: sp.Expr, turn: int) -> sp.Expr:
    """K for the turn 1, and −πY/2 for −1: 10.27.4 and 10.2.3, or 10.31.1 and 10.8.1."""
    w, is_whole = turn * z**2 / 4, s.is_whole(n)
    if is_whole and n < 0:
        return turn**n * _second_kind(s, -n, z, turn)

    def pole(order: sp.Expr, stop: int | None = None) -> sp.Expr:
        series = s.series(lambda k: 1 / (sp.factorial(k) * rising(1 - order, k)), w, stop)
        return gamma(order) / 2 * (z / 2) ** -order * series if stop != 0 else sp.S.Zero

    def digammas(k: int) -> sp.Expr:
        mean = (sp.harmonic(k) + sp.harmonic(n + k)) / 2 - sp.EulerGamma
        return mean / (sp.factorial(k) * sp.factorial(n + k))

    if is_whole is None:
        count = s.steps_below(n)
        return pole(n, count) + up_to_logarithm(z, 2 * count - n, n)
    if not is_whole:
        return pole(n) + (1 if turn > 0 else sp.cos(sp.pi * n)) * pole(-n)
    rest = (z / 2) ** n * s.series(digammas, w) - sp.log(z / 2) * _first_kind(s, n, z, turn)
    return pole(n, int(n)) + (-turn) ** n * rest


def _hankel(s: FormScope, n: sp.Expr, z: sp.Expr, lag: sp.Expr) -> sp.Expr:
    """10.17.3 and 10.17.4, which end at half-odd orders."""

    def a(k: int) -> sp.Expr:
        return rising(_HALF - n, k) * rising(_HALF + n, k) / (sp.factorial(k) * (-2) ** k)

    stop = int(abs(n)) // 2 + 1 if (2 * n).is_Integer and not n.is_Integer else None
    even = s.series(lambda k: a(2 * k), -1 / z**2, stop)
    odd = s.series(lambda k: a(2 * k + 1), -1 / z**2, stop) / z
    return sp.sqrt(2 / sp.pi) / sp.sqrt(z) * (even * sp.cos(z - lag) - odd * sp.sin(z - lag))
