"""Hypergeometric kernels, whose Taylor coefficients are the moments of their spectral measure."""

from itertools import combinations
from typing import NamedTuple

import sympy as sp

from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.expression.hypergeometric import hyp1f1, hyp2f1
from gensym.symbolic.expression.radial import Radial, r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.fourier.rules import bessel_form
from gensym.symbolic.fourier.terms import slope, terms
from gensym.symbolic.positivity.verdict import Verdict, disproved, proved, show

_HALF = sp.S.Half


class Hypergeometric(NamedTuple):
    """pFq(upper; lower; −rate·r²)."""

    upper: tuple[sp.Expr, ...]
    lower: tuple[sp.Expr, ...]
    rate: sp.Expr

    def __str__(self) -> str:
        rows = (", ".join(map(show, row)) for row in (self.upper, self.lower))
        return f"{len(self.upper)}F{len(self.lower)}({'; '.join(rows)}; {show(-self.rate * r**2)})"


def moment_sequence(radial: Radial) -> Verdict | None:
    """pFq(a; b; −kr²) is definite in R^s exactly if (s/2)_n·Π(a)_n/Π(b)_n are moments on [0, ∞).

    They are if, for each j, the j least of s/2 and the a sum to no more than the j least b
    (Alzer, Math. Comp. 66, 1997, Theorem 10). Any that are left over give Gamma variables.
    """
    series, upper, claim = _moments(radial)
    has_density = len(upper) > len(series.lower) or sign(sum(series.lower) - sum(upper)) == 1
    if not _majorises(series.lower, upper) or not (has_density or sign(radial.dim - 1) == 1):
        return None
    title = "Moment sequence" if series.upper else "Sonine's integral"
    return proved(
        f"{title}. {claim} Each sum of the least numbers above is at most that of as many below, "
        "so they are the moments of a positive measure (Alzer 1997). No sum of distinct plane "
        "waves vanishes where that lies (Sun 1993), so Ψ is strictly positive definite."
    )


def moments_grow(radial: Radial) -> Verdict | None:
    """With as many numbers above as below, the moments go as n to the difference of their sums."""
    series, upper, claim = _moments(radial)
    if len(upper) != len(series.lower) or sign(sum(series.lower) - sum(upper)) != -1:
        return None
    return disproved(
        f"{claim} Their n-th root tends to 1, so a positive measure (Bochner) would lie in [0, 1]. "
        "But they grow without bound."
    )


def _moments(radial: Radial) -> tuple[Hypergeometric, tuple[sp.Expr, ...], str]:
    """The series, the numbers in the numerator of the moments, and a sentence that states them."""
    if len(radial.pieces) > 1 or radial.support != sp.oo:
        raise Unsupported("the kernel is piecewise")
    series = hypergeometric_form(radial.expr)
    upper = (radial.dim / 2, *series.upper)
    rows = ("·".join(f"({show(c)})_n" for c in row) for row in (upper, series.lower))
    claim = (
        f"Ψ is a multiple of {series}. By its Taylor series, a multiple of t² has the moments "
        f"[{']/['.join(rows)}] under the transform."
    )
    return series, upper, claim


def _majorises(lower: tuple[sp.Expr, ...], upper: tuple[sp.Expr, ...]) -> bool:
    """By subsets, since parameters may leave the order of the numbers open."""
    return all(
        any(sign(sum(below) - sum(above)) in (0, 1) for above in combinations(upper, count))
        for count in range(1, len(lower) + 1)
        for below in combinations(lower, count)
    )


def hypergeometric_form(expr: sp.Expr) -> Hypergeometric:
    """The series of which `expr` is a multiple. All its numbers are proved positive."""
    found = _recognised(expr)
    if not all(sign(c) == 1 for c in (*found.upper, *found.lower, found.rate)):
        raise Unsupported("a parameter of the series may not be positive")
    return found


def _recognised(expr: sp.Expr) -> Hypergeometric:
    if len(parts := terms(expr)) == 1 and parts[0].exponent == 0:
        _, power, _, call = parts[0]
        if isinstance(call, sp.Si) and power == -1:
            return Hypergeometric((_HALF,), (3 * _HALF, 3 * _HALF), slope(call.args[0]) ** 2 / 4)
        if isinstance(call, hyp1f1 | hyp2f1) and power == 0:
            return Hypergeometric(call.args[:-2], call.args[-2:-1], slope(-call.args[-1], 2))
        if len(pair := _bessel_factors(call)) == 2 and pair[0].argument == pair[1].argument:
            mu, nu = (wave.order for wave in pair)
            # DLMF 10.8.3. At μ + ν = −1 its first ratio is 0/0, which does not cancel to 1.
            if sign(power + mu + nu) == 0 and sign(mu + nu + 1) == 1:
                upper = [(mu + nu + 1) / 2, (mu + nu) / 2 + 1]
                return _reduced(upper, [mu + 1, nu + 1, mu + nu + 1], slope(pair[0].argument) ** 2)
    _, nu, a = bessel_form(expr)
    return Hypergeometric((), (nu + 1,), a**2 / 4)


def _bessel_factors(product: sp.Expr) -> list[sp.besselj]:
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(product)]
    if not all(isinstance(base, sp.besselj) and n in (1, 2) for base, n in powers):
        return []
    return [base for base, n in powers for _ in range(n)]


def _reduced(upper: list[sp.Expr], lower: list[sp.Expr], rate: sp.Expr) -> Hypergeometric:
    for shared in (c for c in tuple(upper) if c in lower):
        upper.remove(shared)
        lower.remove(shared)
    return Hypergeometric(tuple(upper), tuple(lower), rate)
