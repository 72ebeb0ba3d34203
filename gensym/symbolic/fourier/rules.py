"""Closed forms of the transform, by direct rules for each family."""

from contextlib import suppress
from functools import lru_cache

import sympy as sp

from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.expression.radial import Piece, Radial, r, t
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.fourier.bands import sonine_band
from gensym.symbolic.fourier.spectrum import spectrum
from gensym.symbolic.fourier.terms import Term, is_even_sum, powers, slope, terms
from gensym.symbolic.moments.radial_calculus import sphere_area


@lru_cache(maxsize=64)
def by_rule(radial: Radial) -> sp.Expr | None:
    """The transform for t > 0, or None if no rule gives it."""
    if not radial.fitted:
        for rule in (_from_spectrum, from_line, _modulated, _compact, _bessel, _from_weight):
            with suppress(Unsupported):
                return rule(radial)
    return None


def from_line(radial: Radial) -> sp.Expr:
    """In an odd dimension: the 1-D transform, stepped up by Ψ̂_(s+2) = −2π Ψ̂_s′(t)/t."""
    if not (radial.dim.is_Integer and radial.dim.is_odd):
        raise Unsupported("the dimension is not odd")
    if radial.support == sp.oo and len(radial.pieces) == 1 and is_even_sum(terms(radial.expr)):
        steps = radial.dim // 2
        form = sp.Add(*(_whole_line(term, steps) for term in terms(radial.expr)))
    else:
        # Starting from 3-D, where it is 4π/t·∫ rΨ sin(tr) dr, admits terms in 1/r.
        sine = bool(radial.dim > 1)
        parts = (
            _antiderivative(term, end, sine) - _antiderivative(term, start, sine)
            for start, end, expr in radial.pieces
            for term in terms(r * expr if sine else expr)
        )
        form, steps = sp.Add(*parts) * (2 * sp.pi / t if sine else 1), radial.dim // 2 - int(sine)
    form = _real(form)
    for _ in range(steps):
        form = (-2 * sp.pi * form.diff(t) / t).replace(sp.DiracDelta, lambda *_: sp.S.Zero)
    waves = sorted(form.atoms(sp.sin, sp.cos, sp.sign, sp.exp, sp.cosh, sp.sinh), key=str)
    names = {wave: sp.Dummy() for wave in waves}
    tidy = sp.factor_terms(sp.cancel(sp.together(form.xreplace(names))))
    above, below = sp.fraction(tidy)
    return (above / sp.factor(below)).xreplace({name: wave for wave, name in names.items()})


def _from_spectrum(radial: Radial) -> sp.Expr:
    parts = spectrum(radial)
    form = sp.Add(*(sp.factor_terms(weight) * factor.expr for factor, weight in parts.items()))
    if not form.has(sp.I) or form.has(sp.besselk, sp.hyper):
        return form
    if form.is_rational_function(t):
        return sp.factor(sp.cancel(sp.together(form)))
    return sp.factor_terms(_real(form)) if form.has(sp.exp) else form


def _modulated(radial: Radial) -> sp.Expr:
    """g·cos(br) in an odd dimension. On the line, the cosine shifts the transform of g by ±b."""
    waves = [f for f in sp.Mul.make_args(radial.expr) if isinstance(f, sp.cos) and f.has(r)]
    if len(waves) != 1 or radial.support != sp.oo or not (radial.dim.is_Integer and radial.dim % 2):
        raise Unsupported("not one cosine in an odd dimension")
    parts = spectrum(Radial((Piece(sp.S.Zero, sp.oo, radial.expr / waves[0]),), sp.S.One))
    if not all(f.kind in ("gauss", "power") and f.is_positive for f in parts):
        raise Unsupported("the transform on the line is not even as it is written")
    line, b = sp.Add(*(weight * f.expr for f, weight in parts.items())), slope(waves[0].args[0])
    form = (line.xreplace({t: t - b}) + line.xreplace({t: t + b})) / 2
    for _ in range(radial.dim // 2):
        form = -2 * sp.pi * form.diff(t) / t
    return form


def _from_weight(radial: Radial) -> sp.Expr:
    made = radial.construction
    if not made or made.method != "laplacian" or (form := by_rule(made.weight)) is None:
        raise Unsupported("not made of Laplacians of a weight with a known transform")
    return form * sp.Add(*(c * t ** (2 * k) for k, c in enumerate(made.coefficients)))


def _real(form: sp.Expr) -> sp.Expr:
    """A real function written with complex numbers, without them."""
    if not form.has(sp.I):
        return form
    return sp.expand(sp.Add(*(part.as_real_imag()[0] for part in sp.Add.make_args(form))))


def _whole_line(term: Term, steps: int) -> sp.Expr:
    """∫ term·e^(−itr) dr over all of R, as a finite part where it has a pole at 0."""
    c, p, exponent, rest = term
    if not p.is_Integer:
        raise Unsupported("a fractional power")
    if exponent.has(r**2) and rest == 1 and p >= 0 and set(parts := powers(exponent)) <= {1, 2}:
        a, b = -parts[2], parts.get(1, 0)
        if sign(a) == 1:
            wave = sp.exp(sp.expand((b - sp.I * t) ** 2 / (4 * a)))
            return c * sp.sqrt(sp.pi / a) * sp.I**p * wave.diff(t, p)
    elif rest == 1 and p < -steps and (b := slope(exponent / sp.I)).is_real:
        # With a slower decay, the steps up in dimension would leave a delta at t = b.
        return c * sp.pi * (-sp.I) ** -p * (t - b) ** (-p - 1) * sp.sign(t - b) / sp.gamma(-p)
    elif exponent == 0 and p >= 0:
        base, n = rest.replace(sp.sech, lambda z: 1 / sp.cosh(z)).as_base_exp()
        if isinstance(base, sp.cosh) and n in (-1, -2) and sign(a := slope(base.args[0])) == 1:
            z = sp.pi * t / (2 * a)
            pulse = sp.pi / (a * sp.cosh(z)) if n == -1 else 2 * z / (a * sp.sinh(z))
            return c * sp.I**p * pulse.diff(t, p)
    raise Unsupported("no rule on the line")


def _antiderivative(term: Term, x: sp.Expr, sine: bool) -> sp.Expr:
    """An antiderivative at r = x of 2c·r^p·e^(ar) times cos(tr), or sin(tr)."""
    c, p, exponent, rest = term
    a = slope(exponent)
    if rest != 1 or not (p.is_Integer and p >= 0) or (x == sp.oo and sign(sp.re(a)) != -1):
        raise Unsupported("no elementary antiderivative")
    if x == sp.oo:
        return sp.S.Zero
    total = sp.S.Zero
    for j in range(p + 1):
        # (a ± it)^(−j−1) = (a ∓ it)^(j+1) / (a² + t²)^(j+1), split into its even and odd parts.
        expansion = sp.expand((a - sp.I * t) ** (j + 1))
        mirrored = expansion.xreplace({t: -t})
        even, odd = expansion + mirrored, sp.expand(sp.I * (expansion - mirrored))
        cos, sin = sp.cos(t * x), sp.sin(t * x)
        wave = even * sin - odd * cos if sine else even * cos + odd * sin
        total += (-1) ** j * sp.ff(p, j) * x ** (p - j) * wave / (a**2 + t**2) ** (j + 1)
    return c * sp.exp(a * x) * total


def _compact(radial: Radial) -> sp.Expr:
    if radial.support == sp.oo:
        raise Unsupported("the support is not compact")
    s, total = radial.dim, sp.S.Zero
    for start, end, expr in radial.pieces:
        for term in terms(expr):
            total += _up_to(term, end, s) - (_up_to(term, start, s) if start != 0 else 0)
    return sp.factor_terms(total)


def _up_to(term: Term, end: sp.Expr, s: sp.Expr) -> sp.Expr:
    """The transform of c·r^p, c·r^p·(end − r)^ν or c·r^p·(end² − r²)^ν, cut off at `end`."""
    c, p, exponent, rest = term
    base, nu = (end**2 - r**2, sp.S.Zero) if rest == 1 else rest.as_base_exp()
    parts = powers(base)
    degree = next((n for n in (1, 2) if set(parts) == {0, n}), None)
    if exponent != 0 or not degree or sp.expand(base.subs(r, end)) != 0 or nu.has(r):
        raise Unsupported(f"no rule for {rest}")
    if not sign(p + s) == sign(nu + 1) == sign(parts[0]) == 1:
        raise Unsupported("the transform may not exist")
    c *= parts[0] ** nu * end ** (p + s)
    half, z = (p + s) / 2, -((end * t) ** 2) / 4
    if degree == 2 and (k := p / 2).is_Integer and k >= 0:
        # r^p in powers of end² − r², each of which has Sonine's integral.
        return c * sum(
            (-1) ** j * sp.binomial(k, j) * _sonine(nu + j, s, end * t) for j in range(k + 1)
        )
    c *= sphere_area(s) * sp.gamma(nu + 1)
    if degree == 2:
        return (
            c
            * sp.gamma(half)
            / (2 * sp.gamma(half + nu + 1))
            * sp.hyper([half], [s / 2, half + nu + 1], z)
        )
    lower = [s / 2, half + (nu + 1) / 2, half + nu / 2 + 1]
    return (
        c
        * sp.gamma(p + s)
        / sp.gamma(p + s + nu + 1)
        * sp.hyper([half, half + sp.S.Half], lower, z)
    )


def _sonine(nu: sp.Expr, s: sp.Expr, x: sp.Expr) -> sp.Expr:
    """The transform of (1 − r²)₊^ν at the frequency x."""
    order = nu + s / 2
    return sp.pi ** (s / 2) * sp.gamma(nu + 1) * (2 / x) ** order * sp.besselj(order, x)


def bessel_form(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """The (c, ν, a) of c·J_ν(ar)/r^ν, also where it is written with sines and cosines."""
    found = terms(expr)
    if len(found) == 1 and isinstance(wave := found[0].rest, sp.besselj):
        if found[0][1:3] == (-wave.order, 0):
            return found[0].coefficient, wave.order, slope(wave.argument)
    elif isinstance((parts := expr.as_independent(r, as_Add=False))[1], sp.cos):
        a = slope(parts[1].args[0])
        return parts[0] * sp.sqrt(sp.pi * a / 2), -sp.S.Half, a
    elif len(waves := {w.args[0] for w in expr.atoms(sp.sin, sp.sinc)}) == 1 and found:
        a, lowest = slope(waves.pop()), min((term.power for term in found), key=sp.default_sort_key)
        if sign(a) == 1 and (n := -(lowest + 1) / 2).is_Integer and n >= 0:
            model = sp.sqrt(2 * a / sp.pi) * sp.expand_func(sp.jn(n, a * r)) / r**n
            leading = {term[1:]: term.coefficient for term in terms(model)}
            c = sp.expand(found[0].coefficient / leading.get(found[0][1:], sp.S.One))
            if all(sp.expand(term.coefficient) == 0 for term in terms(expr - c * model)):
                return c, n + sp.S.Half, a
    raise Unsupported("not a Bessel kernel")


def _bessel(radial: Radial) -> sp.Expr:
    """Sonine's integral, inverted."""
    c, nu, a = bessel_form(radial.expr)
    band, gap = sonine_band(c, nu, a, radial.dim), a**2 - t**2
    if radial.support != sp.oo or band.sphere != 0:
        raise Unsupported("the transform is not a function")
    return band.density.xreplace({gap: sp.Abs(gap)}) * (1 + sp.sign(a - t)) / 2
