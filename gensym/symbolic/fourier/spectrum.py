"""Transforms of Gaussians, exponentials, Matérn and rational forms, times powers of r.

Each is a sum of polynomials in t times a few kinds of factor, which the sign rules can read.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import sympy as sp

from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.expression.radial import Radial, r, t
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.fourier.terms import Term, powers, slope, terms
from gensym.symbolic.moments.radial_calculus import sphere_area

_HALF = sp.S.Half


class Factor(NamedTuple):
    """A function of t. With a positive rate, each kind but "other" is positive and decreasing."""

    kind: str
    rate: sp.Expr
    order: sp.Expr = sp.S.Zero

    @property
    def expr(self) -> sp.Expr:
        match self.kind:
            case "gauss":
                return sp.exp(-self.rate * t**2)
            case "decay":
                return sp.exp(-self.rate * t)
            case "power":
                return (self.rate + t**2) ** -self.order
            case "bessel":
                return t**self.order * sp.besselk(self.order, self.rate * t)
        return self.rate

    @property
    def is_positive(self) -> bool:
        return self.kind != "other" and sign(self.rate) == 1


Spectrum = dict[Factor, sp.Expr]
Part = tuple[Factor, sp.Expr]


@lru_cache(maxsize=64)
def spectrum(radial: Radial) -> Spectrum:
    """The transform as Σ factor·polynomial(t), with negative powers of t allowed."""
    if len(radial.pieces) > 1 or radial.support != sp.oo:
        raise Unsupported("the kernel is piecewise")
    s, parts = radial.dim, []
    poles: dict[tuple[sp.Expr, sp.Expr], sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in terms(radial.expr):
        if term.exponent != 0 or term.rest.has(sp.besselk):
            factor, weight = _decaying(term, s)
            parts.append((factor, term.coefficient * weight))
        elif term.rest == 1 and sign(-term.power) == sign(term.power + s) == 1:
            p = term.power
            weight = 2 ** (p + s) * sp.pi ** (s / 2) * sp.gamma((p + s) / 2) / sp.gamma(-p / 2)
            parts.append((Factor("other", t ** (-p - s)), term.coefficient * weight))
        else:
            for offset, beta, weight in _partial_fractions(term):
                poles[offset, beta] += term.coefficient * weight
    for (offset, beta), weight in poles.items():
        if (weight := sp.expand(weight)) != 0:
            factor, scale = _cauchy(offset, beta, s)
            parts.append((factor, weight * scale))
    return _merged(parts)


def _decaying(term: Term, s: sp.Expr) -> Part:
    """The transform of r^p·exp(−a r²), r^p·exp(−a r) or r^p·K_ν(a r)."""
    p, half = term.power, (term.power + s) / 2
    if isinstance(term.rest, sp.besselk) and term.exponent == 0:
        a, nu = slope(term.rest.argument), term.rest.order
        first, second = half + nu / 2, half - nu / 2
        _require(a, first, second)
        scale = 2 ** (p + s - 2) * sp.gamma(first) * sp.gamma(second) / a ** (p + s)
        return _euler(first, second, s, a, sphere_area(s) * scale)
    if term.rest != 1:
        raise Unsupported(f"no rule for {term.rest}")
    if not term.exponent.has(r**2):
        a = slope(-term.exponent)
        _require(sp.re(a), half)
        # Legendre's duplication formula, in a form that cancels in any dimension.
        scale = 2 ** (p + s - 1) * sp.gamma(half) * sp.gamma(half + _HALF) / sp.sqrt(sp.pi)
        return _euler(half, half + _HALF, s, a, sphere_area(s) * scale / a ** (p + s))
    a = slope(-term.exponent, 2)
    _require(a, half)
    if (k := p / 2).is_Integer and k >= 0:
        laguerre = sum(
            sp.binomial(k, j) * sp.rf(s / 2 + j, k - j) * (-(t**2) / (4 * a)) ** j
            for j in range(k + 1)
        )
        return Factor("gauss", 1 / (4 * a)), sp.pi ** (s / 2) * laguerre / a ** (s / 2) / a**k
    kummer = sp.hyper([half], [s / 2], -(t**2) / (4 * a))
    return Factor("other", kummer), sphere_area(s) * sp.gamma(half) / (2 * a**half)


def _euler(first: sp.Expr, second: sp.Expr, s: sp.Expr, a: sp.Expr, scale: sp.Expr) -> Part:
    """scale·₂F₁(first, second; s/2; −t²/a²), which Pfaff's transformation often terminates."""
    scale, offset = sp.expand_func(scale), sp.expand(a**2)
    for alpha, beta in ((first, second), (second, first)):
        if (k := sp.expand(beta - s / 2)).is_Integer and k >= 0:
            scale = sp.powsimp(scale * a ** (2 * alpha))
            weights = (
                sp.cancel(scale * sp.rf(alpha, j) / sp.rf(s / 2, j))
                if s.free_symbols
                else scale * sp.rf(alpha, j) / sp.rf(s / 2, j)
                for j in range(k + 1)
            )
            numerator = sum(
                weight * sp.binomial(k, j) * (-(t**2)) ** j * (offset + t**2) ** (k - j)
                for j, weight in enumerate(weights)
            )
            return Factor("power", offset, sp.expand(alpha + k)), numerator
    return Factor("other", sp.hyper([first, second], [s / 2], -(t**2) / offset)), scale


def _partial_fractions(term: Term) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """The term as Σ weight·(offset + r²)^(−β), in triples (offset, β, weight)."""
    k = term.power / 2
    if not (k.is_Integer and k >= 0):
        raise Unsupported("an odd or fractional power over a polynomial")
    base, exponent = term.rest.as_base_exp()
    if base.is_Add and not exponent.has(r) and set(parts := powers(base)) == {0, 2}:
        offset = parts[0] / parts[2]
        _require(offset, parts[2])
        for j in range(k + 1):
            weight = sp.binomial(k, j) * (-offset) ** (k - j) * parts[2] ** exponent
            yield offset, -exponent - j, weight
        return
    y = sp.Dummy("y")
    fraction = (r**term.power * term.rest).xreplace({r: sp.sqrt(y)})
    if not fraction.is_rational_function(y):
        raise Unsupported(f"no rule for {term.rest}")
    above, below = (sp.Poly(part, y) for part in sp.fraction(sp.together(fraction)))
    roots = sp.roots(below, cubics=False, quartics=False)
    if sum(roots.values()) < below.degree() or above.degree() >= below.degree():
        raise Unsupported("the fraction has no simple expansion")
    if not (sign(below.LC()) and all(_is_nonzero(u - v) for u, v in combinations(roots, 2))):
        raise Unsupported("two poles may meet")
    for root, count in sorted(roots.items(), key=sp.default_sort_key):
        if sign(root) != -1 and not sign(sp.im(root)):
            raise Unsupported("the denominator may vanish")
        others = sp.Mul(*((y - other) ** n for other, n in roots.items() if other != root))
        regular = above.as_expr() / (below.LC() * others)
        for j in range(count):
            residue = regular.diff(y, j).subs(y, root) / sp.factorial(j)
            yield -root, sp.Integer(count - j), sp.expand(sp.radsimp(sp.expand_complex(residue)))


def _is_nonzero(value: sp.Expr) -> bool:
    return any(map(sign, value.as_real_imag()))


def _cauchy(offset: sp.Expr, beta: sp.Expr, s: sp.Expr) -> Part:
    """The transform of (offset + r²)^(−β)."""
    _require(beta)
    b, nu = (
        sp.sqrt(offset) if sign(offset) == 1 else sp.expand_complex(sp.sqrt(offset)),
        beta - s / 2,
    )
    scale = sp.expand_func((2 * sp.pi) ** (s / 2) * 2 ** (1 - beta) / sp.gamma(beta))
    if not (n := abs(nu) - _HALF).is_Integer:
        return Factor("bessel", b, nu), scale / b**nu
    inverse = 1 / b if sign(b) == 1 else sp.expand_complex(1 / b)
    series = sum(
        sp.rf(n - j + 1, 2 * j) / sp.factorial(j) * (inverse / (2 * t)) ** j for j in range(n + 1)
    )
    scale *= sp.sqrt(sp.pi / 2) * t ** (nu - _HALF) * (inverse if nu > 0 else b) ** abs(nu + _HALF)
    return Factor("decay", b), scale * series


def _merged(parts: list[Part]) -> Spectrum:
    """Add like factors, with powers of one base over their common denominator."""
    totals: Spectrum = defaultdict(lambda: sp.S.Zero)
    for factor, weight in parts:
        if factor.kind == "power":
            gaps = (f.order - factor.order for f, _ in parts if f[:2] == factor[:2])
            gap = max(gap for gap in gaps if gap.is_Integer)
            weight *= (factor.rate + t**2) ** gap
            factor = factor._replace(order=factor.order + gap)
        totals[factor] += weight
    expanded = {factor: sp.expand(weight) for factor, weight in totals.items()}
    return {factor: weight for factor, weight in expanded.items() if weight != 0}


def _require(*positive: sp.Expr) -> None:
    if not all(sign(value) == 1 for value in positive):
        raise Unsupported("the transform may not exist")
