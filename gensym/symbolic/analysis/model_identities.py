"""Special functions at 0, at 1 and at infinity, in terms of series whose remainders are bounded.

The formulas are those of the DLMF: 6.5.6, 6.6, 8.5.1, 8.5.3, 9.6.1, 10.8, 10.17, 10.31 and 10.40.
"""

from collections.abc import Callable
from typing import Any

import sympy as sp
from flint import acb, arb

from gensym.symbolic.analysis import balls
from gensym.symbolic.analysis.taylor_models import disc
from gensym.symbolic.expression.unsupported import Unsupported

_HALF, _THIRD = sp.S.Half, sp.Rational(1, 3)
_MOST_TERMS, _HIGHEST_WHOLE_ORDER = 200, 24


class BoundedSeries(sp.Function):
    """Σ a_k u^k, with u as its last argument."""

    def coefficients(self, least: int, size: arb) -> list[Any]:
        """a_0 to a_(n−1) for some n ≥ `least`, then a ball that holds remainder/u^n if |u| ≤ size.

        Unless a subclass knows better, |a_k| falls from a_n on, and a geometric series bounds it.
        """
        if not size < 0.5:
            raise Unsupported("too far from the centre of the series")
        *kept, last = self._first(least + 1)
        return [*kept, 2 * last.abs_upper() * arb(0, 1)]

    def _first(self, count: int) -> list[arb]:
        """Those of pFq(upper; lower; u), and enough to make every parameter + k positive."""
        upper, lower = ([balls.number(x) for x in row] for row in self.args[:2])
        count = max(count, *(3 - int(x) for x in (*self.args[0], *self.args[1])))
        if count > _MOST_TERMS:
            raise Unsupported("the order is too high")
        found = [arb(1)]
        for k in range(count - 1):
            term = found[-1] / (k + 1)
            for a in upper:
                term *= a + k
            for b in lower:
                term /= b + k
            found.append(term)
        return found


class _TricomiSeries(BoundedSeries):
    """₂F₀(a, c; u) = ∫ e^−s s^(a−1) (1 − us)^−c ds/Γ(a), for a > 0 and Re u ≤ 0.

    Since |1 − us| ≥ 1, the remainder is at most the first term left out once n ≥ −c.
    """

    def coefficients(self, least: int, size: arb) -> list[Any]:
        *kept, last = self._first(least + 1)
        return [*kept, disc(acb(last))]


class _StokesSeries(BoundedSeries):
    """The real part of the same ₂F₀ for u > 0, with Olver's bound (DLMF 13.7.5) for σ ≤ 1/10."""

    def coefficients(self, least: int, size: arb) -> list[Any]:
        a, c = map(balls.number, self.args[0])
        if not abs(1 - a - c) * size < 0.1:
            raise Unsupported("too far from the centre of the series")
        *kept, last = self._first(least + 1)
        n, rho = len(kept), (abs(2 * a * c + 1 - a - c) + 1) / 2
        return [*kept, 3 * (n + 1) * arb(1.01) ** n * (4 * rho * size).exp() * last * arb(0, 1)]


class _Share(BoundedSeries):
    """Some number between −1 and 1, in an estimate that holds for u < 1/2."""

    def _first(self, count: int) -> list[arb]:
        return [arb(0.5)]  # `coefficients` doubles it, and gives it either sign


class _HarmonicSeries(BoundedSeries):
    """Σ (1 + 1/2 + ... + 1/k) u^k/k!²."""

    def _first(self, count: int) -> list[arb]:
        return [
            sum((1 / arb(j) for j in range(1, k + 1)), arb(0)) / arb.fac_ui(k) ** 2
            for k in range(count)
        ]


class _StirlingFactor(BoundedSeries):
    """Γ(1/u) over Stirling's approximation, which lies between 1 and exp(u/12) (DLMF 5.6.1)."""

    def coefficients(self, least: int, size: arb) -> list[Any]:
        return [arb(1), ((size / 12).exp() / 12).union(0)]


def _convergent(upper: tuple[Any, ...], lower: tuple[Any, ...], u: sp.Expr) -> sp.Expr:
    """pFq, where each upper parameter has a lower one that is no smaller."""
    return BoundedSeries(sp.Tuple(*upper), sp.Tuple(*lower), u)


def _tricomi(a: sp.Expr, c: sp.Expr, u: sp.Expr) -> sp.Expr:
    return _TricomiSeries(sp.Tuple(a, c), sp.Tuple(), u)


def _stokes(a: sp.Expr, c: sp.Expr, u: sp.Expr) -> sp.Expr:
    return _StokesSeries(sp.Tuple(a, c), sp.Tuple(), u)


def _first_kind(n: sp.Expr, z: sp.Expr, sign: int) -> sp.Expr:
    """I_n for the sign 1, and J_n for −1."""
    return (z / 2) ** n / sp.gamma(n + 1) * _convergent((), (n + 1,), sign * z**2 / 4)


def _second_kind(n: sp.Expr, z: sp.Expr, sign: int) -> sp.Expr:
    """K_n for the sign 1, and −πY_n/2 for −1. Order 1 comes from the Wronskian."""
    if not n.is_Integer:
        turn = 1 if sign > 0 else sp.cos(sp.pi * n)
        gap = _first_kind(-n, z, sign) - turn * _first_kind(n, z, sign)
        return sp.pi / 2 * gap / sp.sin(sp.pi * n)
    if not 0 <= n <= _HIGHEST_WHOLE_ORDER:
        raise Unsupported("the order is too high")
    regular, next_regular = (_first_kind(k, z, sign) for k in (sp.S.Zero, sp.S.One))
    row = [_HarmonicSeries(sign * z**2 / 4) - (sp.log(z / 2) + sp.EulerGamma) * regular]
    row.append((1 / z - sign * next_regular * row[0]) / regular)
    for k in range(1, n):
        row.append(2 * k / z * row[k] + sign * row[k - 1])
    return row[n]


def _lower_gamma(a: sp.Expr, z: sp.Expr) -> sp.Expr:
    return z**a / a * _convergent((a,), (a + 1,), -z)


def _upper_gamma_near_zero(a: sp.Expr, z: sp.Expr) -> sp.Expr:
    if not (a.is_Integer and a <= 0):
        return sp.gamma(a) - _lower_gamma(a, z)
    if -a > _HIGHEST_WHOLE_ORDER:
        raise Unsupported("the order is too high")
    if a < 0:
        return (_upper_gamma_near_zero(a + 1, z) - z**a * sp.exp(-z)) / a
    return z * _convergent((1, 1), (2, 2), -z) - sp.EulerGamma - sp.log(z)


def _upper_gamma(a: sp.Expr, z: sp.Expr) -> sp.Expr:
    return z ** (a - 1) * sp.exp(-z) * _tricomi(sp.S.One, 1 - a, -1 / z)


def _bessel_k(n: sp.Expr, z: sp.Expr) -> sp.Expr:
    series = _tricomi(_HALF + abs(n), _HALF - abs(n), -1 / (2 * z))
    return sp.sqrt(sp.pi / (2 * z)) * sp.exp(-z) * series


def _bessel_i(n: sp.Expr, z: sp.Expr) -> sp.Expr:
    growing = sp.exp(z) / sp.sqrt(2 * sp.pi * z) * _stokes(_HALF + n, _HALF - n, 1 / (2 * z))
    return growing - sp.sin(sp.pi * n) / sp.pi * _bessel_k(n, z)


def _airy_wave(z: sp.Expr, n: sp.Expr, sign: int) -> sp.Expr:
    zeta = 2 * z ** (3 * _HALF) / 3
    return (sp.besselj(n, zeta) + sign * sp.besselj(-n, zeta)) / 3


def _bessel_wave(n: sp.Expr, z: sp.Expr, lag: sp.Expr) -> sp.Expr:
    """The mean of the two Hankel functions, J_n for the lag 0 and Y_n for π/2."""
    phase = z - (2 * n + 1) * sp.pi / 4 - lag
    return sp.Add(
        *(
            sp.exp(i * phase) * _tricomi(_HALF + abs(n), _HALF - abs(n), -i / (2 * z))
            for i in (sp.I, -sp.I)
        )
    ) / sp.sqrt(2 * sp.pi * z)


def _integral_wave(z: sp.Expr, lag: sp.Expr) -> sp.Expr:
    """−∫ cos(s − lag)/s ds from z to infinity."""
    one = sp.S.One
    waves = (i * sp.exp(i * (z - lag)) * _tricomi(one, one, -i / z) for i in (sp.I, -sp.I))
    return -sp.Add(*waves) / (2 * z)


def _erfc(z: sp.Expr) -> sp.Expr:
    return sp.exp(-(z**2)) / (z * sp.sqrt(sp.pi)) * _tricomi(sp.S.One, _HALF, -1 / z**2)


def _gamma(z: sp.Expr) -> sp.Expr:
    return sp.sqrt(2 * sp.pi / z) * sp.exp(z * sp.log(z) - z) * _StirlingFactor(1 / z)


Identities = dict[type, Callable[..., sp.Expr]]

# For a small positive argument.
NEAR_ZERO: Identities = {
    sp.besselj: lambda n, z: _first_kind(n, z, -1),
    sp.besseli: lambda n, z: _first_kind(n, z, 1),
    sp.besselk: lambda n, z: _second_kind(abs(n), z, 1),
    sp.bessely: lambda n, z: -2 / sp.pi * _second_kind(n, z, -1),
    sp.lowergamma: _lower_gamma,
    sp.uppergamma: _upper_gamma_near_zero,
    sp.expint: lambda n, z: z ** (n - 1) * _upper_gamma_near_zero(1 - n, z),
    sp.Ei: lambda z: sp.EulerGamma + sp.log(z) + z * _convergent((1, 1), (2, 2), z),
    sp.Ci: lambda z: (
        sp.EulerGamma + sp.log(z) - z**2 / 4 * _convergent((1, 1), (2, 2, 3 * _HALF), -(z**2) / 4)
    ),
    sp.Si: lambda z: z * _convergent((_HALF,), (3 * _HALF, 3 * _HALF), -(z**2) / 4),
    sp.gamma: lambda z: sp.gamma(1 + z) / z,
    sp.acot: lambda z: sp.pi / 2 - sp.atan(z),
}

NEAR_ONE: Identities = {
    sp.acos: lambda z: 2 * sp.asin(sp.sqrt((1 - z) / 2)),
    sp.asin: lambda z: sp.pi / 2 - 2 * sp.asin(sp.sqrt((1 - z) / 2)),
    sp.atanh: lambda z: (sp.log(1 + z) - sp.log(1 - z)) / 2,
    sp.acosh: lambda z: sp.log(z + sp.sqrt(z**2 - 1)),
}

# For a large positive argument.
FAR_OUT: Identities = {
    sp.erfc: _erfc,
    sp.erf: lambda z: 1 - _erfc(z),
    sp.uppergamma: _upper_gamma,
    sp.lowergamma: lambda a, z: sp.gamma(a) - _upper_gamma(a, z),
    sp.expint: lambda n, z: z ** (n - 1) * _upper_gamma(1 - n, z),
    sp.besselk: _bessel_k,
    sp.besselj: lambda n, z: _bessel_wave(n, z, sp.S.Zero),
    sp.bessely: lambda n, z: _bessel_wave(n, z, sp.pi / 2),
    sp.airyai: lambda z: sp.sqrt(z / 3) / sp.pi * _bessel_k(_THIRD, 2 * z ** (3 * _HALF) / 3),
    sp.airyaiprime: lambda z: (
        -z / sp.sqrt(3) / sp.pi * _bessel_k(2 * _THIRD, 2 * z ** (3 * _HALF) / 3)
    ),
    sp.Ci: lambda z: _integral_wave(z, sp.S.Zero),
    sp.Si: lambda z: sp.pi / 2 + _integral_wave(z, sp.pi / 2),
    sp.sin: lambda z: (sp.exp(sp.I * z) - sp.exp(-sp.I * z)) / (2 * sp.I),
    sp.cos: lambda z: (sp.exp(sp.I * z) + sp.exp(-sp.I * z)) / 2,
    sp.atan: lambda z: sp.pi / 2 - sp.atan(1 / z),
    sp.acot: lambda z: sp.atan(1 / z),
    sp.asinh: lambda z: sp.log(z + sp.sqrt(z**2 + 1)),
    sp.acosh: NEAR_ONE[sp.acosh],
    sp.gamma: _gamma,
    sp.loggamma: lambda z: sp.log(_gamma(z)),
    sp.LambertW: lambda z: sp.log(z) * (3 + _Share(2 / z)) / 4,
    sp.besseli: _bessel_i,
    sp.erfi: lambda z: sp.exp(z**2) / (z * sp.sqrt(sp.pi)) * _stokes(_HALF, sp.S.One, 1 / z**2),
    sp.Ei: lambda z: sp.exp(z) / z * _stokes(sp.S.One, sp.S.One, 1 / z),
}

# f(−z) for a positive z, in other functions.
AT_NEGATIVES: Identities = {
    sp.Ei: lambda z: -sp.expint(1, z),
    sp.airyai: lambda z: sp.sqrt(z) * _airy_wave(z, _THIRD, 1),
    sp.airyaiprime: lambda z: z * _airy_wave(z, 2 * _THIRD, -1),
}

# (a, b) with f(z) = a + b·f(−z).
REFLECTIONS = {
    **dict.fromkeys(
        (sp.erf, sp.erfi, sp.sin, sp.Si, sp.atan, sp.acot, sp.asinh, sp.asin, sp.atanh), (0, -1)
    ),
    sp.cos: (0, 1),
    sp.erfc: (2, -1),
    sp.acos: (sp.pi, -1),
}
