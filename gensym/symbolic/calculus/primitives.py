"""Antiderivatives in r, by one reduction formula for each family of terms.

Each family reduces to one or two base integrals, so that like terms cancel in a sum. A formula
with no rule raises `Unsupported`. The rules take roots and logarithms to be real, so a caller
checks the result on its own interval.
"""

from collections import defaultdict
from functools import lru_cache

import sympy as sp

from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.expression.algebra import derivative, raised, tidy
from gensym.symbolic.expression.expander import terms
from gensym.symbolic.expression.hypergeometric import hyp2f1
from gensym.symbolic.expression.radial import Piece, r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.moments import mellin
from gensym.symbolic.moments.integrals import suits_sympy

_HALF = sp.S.Half
_END = sp.Dummy("end", positive=True)
_MOST_PARTS = 3  # nested integrations by parts
# These have simpler derivatives, and so are integrated by parts.
_BY_PARTS = (
    *(sp.log, sp.asin, sp.acos, sp.atan, sp.asinh, sp.acosh, sp.atanh),
    *(sp.erf, sp.erfc, sp.expint, sp.lowergamma, sp.uppergamma),
)


def primitive(expr: sp.Expr, depth: int = 0) -> sp.Expr:
    """A function whose derivative is `expr`.

    >>> collected(primitive(r**2 * sp.exp(-(r**2))))
    -r*exp(-r**2)/2 + sqrt(pi)*erf(r)/4
    """
    found = mellin.split_terms(Piece(sp.S.Zero, _END, expr))
    return sp.Add(*(c * _of_term(power + 1, logs, g, depth) for c, power, logs, g in found))


def collected(expr: sp.Expr) -> sp.Expr:
    """`expr` with one factored coefficient for each product of transcendental functions."""
    groups = defaultdict(list)
    for product, constant in terms(expr).items():
        calls, others = sp.sift(sp.Mul.make_args(product), _is_transcendental, binary=True)
        groups[sp.Mul(*calls)].append(sp.Mul(constant, *others))
    return sp.Add(*(tidy(sp.Add(*parts)) * calls for calls, parts in groups.items()))


def bessel_k(order: sp.Expr, x: sp.Expr) -> sp.Expr:
    """K of this order, which is elementary if that is half an odd number (DLMF 10.49.12)."""
    if not (order.is_Rational and order.q == 2):
        return sp.besselk(order, x)
    n = int(abs(order))
    series = (sp.ff(n + k, 2 * k) / sp.factorial(k) / (2 * x) ** k for k in range(n + 1))
    return sp.sqrt(sp.pi / (2 * x)) * sp.exp(-x) * sp.Add(*series)


def _is_transcendental(factor: sp.Expr) -> bool:
    base, exponent = factor.as_base_exp()
    return base.is_Function or exponent.has(r)


@lru_cache(maxsize=4096)
def _of_term(p: sp.Expr, logs: int, g: mellin.Integrand, depth: int) -> sp.Expr:
    """∫ r^(p−1) log(r)^logs g dr."""
    wave = sp.exp(g.exponent) * sp.cos(g.phase)
    if wave == g.rest == 1:
        return _power(p, logs)
    calls, others = sp.sift(sp.Mul.make_args(g.rest), _is_simpler_once_differentiated, binary=True)
    if logs or calls:
        if depth == _MOST_PARTS:
            raise Unsupported("integration by parts does not end")
        factor = sp.log(r) ** logs * sp.Mul(*calls)
        inner = collected(primitive(r ** (p - 1) * wave * sp.Mul(*others)))
        return inner * factor - primitive(inner * derivative(factor), depth + 1)
    if g.rest == 1:
        found = None if g.phase else mellin.monomial(-g.exponent)
        if found and sign(found[0]) == 1:
            return _exponential(p, *found)
        if not g.exponent and p.is_Integer and p <= 0:
            return _fading_wave(p, g.phase)
        if (value := mellin.integral(Piece(sp.S.Zero, _END, wave), p)) is not None:
            return value.xreplace({_END: r})
    elif wave == 1:
        base, nu = g.rest.as_base_exp()
        if isinstance(g.rest, sp.besselk) and not (rate := g.rest.argument / r).has(r):
            return _bessel(p - 1, g.rest.order, rate)
        a, varying = sp.expand_mul(base).as_independent(r, as_Add=True)
        if a and not nu.has(r) and (found := mellin.monomial(varying)):
            return _binomial(p, nu, base, a, *found)
        whole = r ** (p - 1) * g.rest
        if suits_sympy(whole) and depth < _MOST_PARTS:
            return primitive(sp.apart(whole, r), _MOST_PARTS)
    raise Unsupported("no rule integrates it")


def _is_simpler_once_differentiated(factor: sp.Expr) -> bool:
    base, exponent = factor.as_base_exp()
    return isinstance(base, _BY_PARTS) and exponent.is_Integer and bool(exponent > 0)


def _power(p: sp.Expr, logs: int) -> sp.Expr:
    if p == 0:
        return sp.log(r) ** (logs + 1) / (logs + 1)
    return (r**p * sp.log(r) ** logs - (logs and logs * _power(p, logs - 1))) / p


def _exponential(p: sp.Expr, b: sp.Expr, c: sp.Expr) -> sp.Expr:
    """∫ r^(p−1) exp(−b r^c) dr, from the incomplete gamma function."""
    x, q = b * r**c, sp.expand_mul(p / c)
    shift = q.as_coeff_Add(rational=True)[0]
    if q == 0:
        return -sp.expint(1, x) / c
    # For Einasto's c = 0.17, twenty steps would lengthen the formula and cancel nothing.
    if shift >= 1 and (c.is_Integer or (2 * q).is_Integer):
        lower = 0 if q == 1 else (p - c) * _exponential(p - c, b, c)
        return (lower - r ** (p - c) * sp.exp(-x)) / (b * c)
    if shift < 0:
        return (r**p * sp.exp(-x) + b * c * _exponential(p + c, b, c)) / p
    return sp.lowergamma(q, x) / (c * raised(b, q))


def _fading_wave(p: sp.Expr, phase: sp.Expr) -> sp.Expr:
    """∫ r^(p−1) cos(ωr + φ) dr for a whole p ≤ 0, by parts down to Si and Ci."""
    omega, phi = derivative(phase), phase.xreplace({r: sp.S.Zero})
    if omega.has(r) or sign(omega) != 1:
        raise Unsupported("the wave has no fixed frequency")
    if p == 0:
        return sp.cos(phi) * sp.Ci(omega * r) - sp.sin(phi) * sp.Si(omega * r)
    return (r**p * sp.cos(phase) + omega * _fading_wave(p + 1, phase - sp.pi / 2)) / p


def _bessel(mu: sp.Expr, nu: sp.Expr, b: sp.Expr) -> sp.Expr:
    """∫ r^μ K_ν(br) dr, where μ ± ν is odd and positive (DLMF 10.29.4), or K is elementary."""
    if not isinstance(written := bessel_k(nu, b * r), sp.besselk):
        return primitive(r**mu * written)
    for order in (nu, -nu):
        if (n := mu + order - 1).is_Integer and n.is_even and n >= 0:
            rest = n and n * _bessel(mu - 1, order - 1, b)
            return (rest - r**mu * sp.besselk(order - 1, b * r)) / b
    raise Unsupported("the integral of this Bessel function is a Struve function")


def _binomial(p: sp.Expr, nu: sp.Expr, u: sp.Expr, a: sp.Expr, b: sp.Expr, c: sp.Expr) -> sp.Expr:
    """∫ r^(p−1) u^ν dr with u = a + b r^c, by Chebyshev's reductions of a binomial differential."""

    def integral(q: sp.Expr, nu: sp.Expr) -> sp.Expr:
        """The same for p = cq."""
        n, edge = sp.expand_mul(q + nu + 1), r ** (c * q) * u ** (nu + 1) / c
        if q.is_Integer and q > 0:
            powers = (_power(nu + k + 1, 0).xreplace({r: u}) for k in range(q))
            parts = (sp.binomial(q - 1, k) * (-a) ** (q - 1 - k) * f for k, f in enumerate(powers))
            return sp.Add(*parts) / (c * b**q)
        is_elementary = (2 * q).is_Integer and (2 * nu).is_Integer
        if (is_elementary and nu < -1) or (n.is_Integer and n <= 0 and nu != -1 and q != 0):
            return ((n and n * integral(q, nu + 1)) - edge) / (a * (nu + 1))
        if q.is_Rational and q < 0:
            return (edge - b * n * integral(q + 1, nu)) / (a * q)
        if not is_elementary:
            # Where there are no parameters, a table serves better than this.
            if q == 0 or sign(a) != 1 or not (q.free_symbols or nu.free_symbols):
                raise Unsupported("the integral is not elementary")
            return raised(a, nu) * r ** (c * q) * hyp2f1(-nu, q, q + 1, -b * r**c / a) / (c * q)
        if q > 1:
            return (edge / r**c - a * (q - 1) * integral(q - 1, nu)) / (b * (n - 1))
        if nu >= 0:
            return (edge / u + a * nu * integral(q, nu - 1)) / (n - 1)
        return _base_integral(q, nu, u, a, b, c) / c

    return integral(sp.expand_mul(p / c), nu)


def _base_integral(
    q: sp.Expr, nu: sp.Expr, u: sp.Expr, a: sp.Expr, b: sp.Expr, c: sp.Expr
) -> sp.Expr:
    """c·∫ r^(cq−1) u^ν dr, for q = 0 or 1/2, and ν = −1 or −1/2."""
    if (q, nu) == (0, -1):
        return (c * sp.log(r) - sp.log(u)) / a
    sign_a, sign_b = sign(a), sign(b)
    if not (sign_a and sign_b):
        raise Unsupported("the integral depends on the sign of a parameter")
    root_a, root_b = sp.sqrt(sign_a * a), sp.sqrt(sign_b * b)
    if q == 0 and sign_a > 0:
        return (c * sp.log(r) - 2 * sp.log(root_a + sp.sqrt(u))) / root_a
    if q == 0:
        return 2 * sp.atan(sp.sqrt(u) / root_a) / root_a
    x = r ** (c / 2) * root_b / root_a
    if nu == -_HALF:
        return 2 * (sp.asin if sign_b < 0 else sp.asinh if sign_a > 0 else sp.acosh)(x) / root_b
    return 2 * sign_a * (sp.atan if sign_a == sign_b else sp.atanh)(x) / (root_a * root_b)
