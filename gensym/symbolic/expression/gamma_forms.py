"""Γ, ζ, W and the integrals of exp, at their singular points and at infinity.

The equations named are those of the DLMF. Next to a point, h is the argument less that point.
"""

import sympy as sp

from gensym.symbolic.expression.local_forms import (
    FormScope,
    PowerSum,
    gamma,
    rising,
    up_to_logarithm,
)
from gensym.symbolic.expression.unsupported import Unsupported

_HALF = sp.S.Half


def erfc_far_out(s: FormScope, z: sp.Expr) -> sp.Expr:
    """7.12.1."""
    return sp.exp(-(z**2)) / (z * sp.sqrt(sp.pi)) * s.hypergeometric((1, _HALF), (), -1 / z**2)


def erfi_far_out(s: FormScope, z: sp.Expr) -> sp.Expr:
    return sp.exp(z**2) / (z * sp.sqrt(sp.pi)) * s.hypergeometric((1, _HALF), (), 1 / z**2)


def lower_at_zero(s: FormScope, a: sp.Expr, z: sp.Expr) -> sp.Expr:
    """8.7.3."""
    return z**a * s.series(lambda k: 1 / (sp.factorial(k) * (a + k)), -z)


def upper_at_zero(s: FormScope, a: sp.Expr, z: sp.Expr) -> sp.Expr:
    """8.7.3, and 8.4.15 where a term of it has a pole."""
    if s.sign(a) == 1 or s.is_whole(a) is False:
        return gamma(a) - lower_at_zero(s, a, z)

    def term(k: int) -> sp.Expr:
        return sp.S.Zero if a + k == 0 else -1 / (sp.factorial(k) * (a + k))

    if s.is_whole(a):
        logarithm = sp.harmonic(-a) - sp.EulerGamma - sp.log(z)
        return (-1) ** a / sp.factorial(-a) * logarithm + z**a * s.series(term, -z)
    count = s.steps_below(-a)
    return z**a * s.series(term, -z, count) + up_to_logarithm(z, a + count, sp.S.Zero)


def upper_far_out(s: FormScope, a: sp.Expr, z: sp.Expr) -> sp.Expr:
    """8.11.2."""
    return z ** (a - 1) * sp.exp(-z) * s.hypergeometric((1, 1 - a), (), -1 / z)


def lower_far_out(s: FormScope, a: sp.Expr, z: sp.Expr) -> sp.Expr:
    return gamma(a) - upper_far_out(s, a, z)


def expint_at_zero(s: FormScope, n: sp.Expr, z: sp.Expr) -> sp.Expr:
    """8.19.1."""
    return z ** (n - 1) * upper_at_zero(s, 1 - n, z)


def expint_far_out(s: FormScope, n: sp.Expr, z: sp.Expr) -> sp.Expr:
    return z ** (n - 1) * upper_far_out(s, 1 - n, z)


def ei_at_zero(s: FormScope, h: sp.Expr) -> sp.Expr:
    """6.6.1 and 6.6.2."""
    return sp.EulerGamma + sp.log(h**2) / 2 + h * s.hypergeometric((1, 1), (2, 2), h)


def ei_far_out(s: FormScope, z: sp.Expr) -> sp.Expr:
    """6.12.2."""
    return sp.exp(z) / z * s.hypergeometric((1, 1), (), 1 / z)


def si_at_zero(s: FormScope, h: sp.Expr) -> sp.Expr:
    """6.6.5."""
    return h * s.series(lambda k: 1 / (sp.factorial(2 * k + 1) * (2 * k + 1)), -(h**2))


def ci_at_zero(s: FormScope, z: sp.Expr) -> sp.Expr:
    """6.6.6."""
    series = s.series(lambda k: 1 / (sp.factorial(2 * k + 2) * (2 * k + 2)), -(z**2))
    return sp.EulerGamma + sp.log(z) - z**2 * series


def si_far_out(s: FormScope, z: sp.Expr) -> sp.Expr:
    """6.2.19."""
    return sp.pi / 2 - _auxiliary(s, 0, z) * sp.cos(z) - _auxiliary(s, 1, z) * sp.sin(z)


def ci_far_out(s: FormScope, z: sp.Expr) -> sp.Expr:
    """6.2.20."""
    return _auxiliary(s, 0, z) * sp.sin(z) - _auxiliary(s, 1, z) * sp.cos(z)


def loggamma_far_out(s: FormScope, z: sp.Expr) -> sp.Expr:
    """5.11.1."""
    series = s.series(lambda k: sp.bernoulli(2 * k + 2) / ((2 * k + 2) * (2 * k + 1)), 1 / z**2)
    return (z - _HALF) * sp.log(z) - z + sp.log(2 * sp.pi) / 2 + series / z


def polygamma_at_zero(s: FormScope, n: sp.Expr, h: sp.Expr) -> sp.Expr:
    """5.15.5."""
    return sp.polygamma(_whole(n), 1 + h) - (-1) ** n * sp.factorial(n) / h ** (n + 1)


def polygamma_far_out(s: FormScope, n: sp.Expr, z: sp.Expr) -> sp.Expr:
    """5.11.2 and 25.11.12."""
    if _whole(n):
        return (-1) ** (n + 1) * sp.factorial(n) * hurwitz_far_out(s, n + 1, z)
    series = s.series(lambda k: sp.bernoulli(2 * k + 2) / (2 * k + 2), 1 / z**2)
    return sp.log(z) - 1 / (2 * z) - series / z**2


def polygamma_mirrored(n: sp.Expr, z: sp.Expr) -> sp.Expr:
    """5.15.6."""
    return (-1) ** _whole(n) * (sp.polygamma(n, 1 + z) + sp.pi * sp.cot(sp.pi * z).diff(z, n))


def zeta_at_one(s: FormScope, h: sp.Expr) -> sp.Expr:
    """25.2.4, as far as its constants have a name here."""
    return PowerSum(1, sp.EulerGamma, h) / h


def zeta_far_out(s: FormScope, z: sp.Expr) -> sp.Expr:
    first = (sp.exp(-sp.log(k) * z) for k in range(1, s.terms + 1))
    return sp.Add(*first, s.remainder(sp.exp(-sp.log(s.terms + 1) * z)))


def hurwitz_at_zero(s: FormScope, order: sp.Expr, z: sp.Expr) -> sp.Expr:
    """25.11.3."""
    return z**-order + sp.zeta(order, 1 + z)


def hurwitz_far_out(s: FormScope, order: sp.Expr, z: sp.Expr) -> sp.Expr:
    """25.11.43."""

    def term(k: int) -> sp.Expr:
        return sp.bernoulli(2 * k + 2) / sp.factorial(2 * k + 2) * rising(order, 2 * k + 1)

    return z**-order * (z / (order - 1) + _HALF + s.series(term, 1 / z**2) / z)


def lambert_at_zero(s: FormScope, h: sp.Expr) -> sp.Expr:
    """4.13.5."""
    return h * s.series(lambda k: (-k - 1) ** k / sp.factorial(k + 1), h)


def lambert_at_branch_point(s: FormScope, h: sp.Expr) -> sp.Expr:
    """Corless, Gonnet, Hare, Jeffrey and Knuth (1996), equation 4.22."""
    return PowerSum(-1, 1, *(sp.S(p) / q for p, q in ((-1, 3), (11, 72))), sp.sqrt(2 * sp.E * h))


def lambert_far_out(s: FormScope, z: sp.Expr) -> sp.Expr:
    """4.13.10."""
    first, second = sp.log(z), sp.log(sp.log(z))
    ratio = second / first
    return first - second + ratio + ratio * (second - 2) / (2 * first) + s.remainder(ratio**3)


def _auxiliary(s: FormScope, odd: int, z: sp.Expr) -> sp.Expr:
    """f and g of 6.12.3 and 6.12.4."""
    return s.series(lambda k: sp.factorial(2 * k + odd), -1 / z**2) / z ** (1 + odd)


def _whole(n: sp.Expr) -> sp.Expr:
    if not (n.is_Integer and n >= 0):
        raise Unsupported("`polygamma` has expansions at whole orders only")
    return n
