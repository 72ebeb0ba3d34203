"""Gauss's ₂F₁ and Kummer's ₁F₁ as functions of their last argument, like the others of the table.

SymPy's own `hyper` keeps its orders in tuples. The equations named are those of the DLMF.
"""

from typing import Any

import sympy as sp
from sympy.core.function import ArgumentIndexError

from gensym.symbolic.expression.local_forms import (
    FormScope,
    gamma,
    rising,
    up_to_logarithm,
)

_HIGHEST_POLYNOMIAL = 100


class _HypergeometricCall(sp.Function):
    """F(*upper, lower, x)."""

    @classmethod
    def eval(cls, *args: sp.Expr) -> sp.Expr | None:
        *upper, lower, x = args
        degree = min((-a for a in upper if a.is_Integer and a <= 0), default=sp.oo)
        if lower.is_Integer and -degree < lower <= 0:
            return sp.zoo
        if degree <= _HIGHEST_POLYNOMIAL:
            return FormScope(degree + 1, _unknown, _unknown).hypergeometric(upper, (lower,), x)
        return sp.S.One if x == 0 else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        *upper, lower, x = self.args
        if argindex != len(self.args):
            raise ArgumentIndexError(self, argindex)
        return sp.Mul(*upper) / lower * self.func(*(a + 1 for a in upper), lower + 1, x)

    def _eval_rewrite_as_hyper(self, *args: sp.Expr, **hints: Any) -> sp.Expr:
        return sp.hyper(args[:-2], args[-2:-1], args[-1])

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        *upper, lower, x = map(printer._print, self.args)
        call = rf"{{}}_{len(upper)}F_1\left({', '.join(upper)}; {lower}; {x}\right)"
        return call if exp is None else f"{call}^{{{exp}}}"


# The names are those of SciPy and mpmath, by which `lambdify` and `evalf` find them.
class hyp2f1(_HypergeometricCall):
    nargs = 4

    def _eval_is_real(self) -> bool | None:
        return (all(a.is_real for a in self.args) and (1 - self.args[-1]).is_positive) or None


class hyp1f1(_HypergeometricCall):
    nargs = 3

    def _eval_is_real(self) -> bool | None:
        return all(a.is_real for a in self.args) or None


def whole_differences(a: sp.Expr, b: sp.Expr, c: sp.Expr) -> dict[str, bool]:
    """Where these are whole, the transformations of ₂F₁ have poles that cancel."""
    gaps = {"ab": a - b, "ac": a - c, "bc": b - c, "abc": a + b - c}
    return {name: bool(gap.is_Integer) for name, gap in gaps.items()}


def gauss_at_one(s: FormScope, a: sp.Expr, b: sp.Expr, c: sp.Expr, h: sp.Expr) -> sp.Expr:
    """15.8.4, and 15.8.10 where c − a − b is whole, for the argument 1 + h."""
    m, y = c - a - b, -h
    if s.sign(m) == -1 or any(x.is_Integer and x <= 0 for x in (c - a, c - b)):
        euler = hyp2f1(c - a, c - b, c, 1 + h)  # 15.8.1
        return y**m * (gauss_at_one(s, c - a, c - b, c, h) if euler.func is hyp2f1 else euler)

    def regular(stop: int | None) -> sp.Expr:
        def term(k: int) -> sp.Expr:
            return rising(a, k) * rising(b, k) / (rising(1 - m, k) * sp.factorial(k))

        factor = gamma(c) * gamma(m) / (gamma(c - a) * gamma(c - b))
        return factor * s.series(term, y, stop) if stop != 0 else sp.S.Zero

    def rough(k: int) -> sp.Expr:
        return rising(a + m, k) * rising(b + m, k) / (sp.factorial(k) * sp.factorial(k + m))

    def digammas(k: int) -> sp.Expr:
        gap = sp.digamma(a + k + m) + sp.digamma(b + k + m) - sp.digamma(k + 1)
        return rough(k) * (gap - sp.digamma(k + m + 1))

    if (is_whole := s.is_whole(m)) is None:
        count = s.steps_below(m)
        return regular(count) + up_to_logarithm(y, sp.S(count), m)
    factor = gamma(c) / (gamma(a) * gamma(b))
    if is_whole:
        series = sp.log(y) * s.series(rough, y) + s.series(digammas, y)
        return regular(int(m)) - factor * h**m * series
    return regular(None) + factor * gamma(-m) * y**m * s.hypergeometric((c - a, c - b), (1 + m,), y)


def gauss_mirrored(a: sp.Expr, b: sp.Expr, c: sp.Expr, z: sp.Expr) -> sp.Expr:
    """Pfaff's transformation, 15.8.1."""
    return (1 + z) ** -a * hyp2f1(a, c - b, c, 1 - 1 / (1 + z))


def kummer_far_out(s: FormScope, a: sp.Expr, b: sp.Expr, z: sp.Expr) -> sp.Expr:
    """13.7.2."""
    series = s.hypergeometric((b - a, 1 - a), (), 1 / z)
    return gamma(b) / gamma(a) * sp.exp(z) * z ** (a - b) * series + s.remainder(z**-a)


def kummer_mirrored(a: sp.Expr, b: sp.Expr, z: sp.Expr) -> sp.Expr:
    """13.2.39."""
    return sp.exp(-z) * hyp1f1(b - a, b, z)


def _unknown(_: sp.Expr) -> None:
    return None
