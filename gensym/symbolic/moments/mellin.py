"""Direct rules for ∫ r^(p−1) f(r) dr over a piece, one rule for each family of weights.

A formula is multiplied out, and its terms are integrated one by one. A term may diverge though
the sum does not, as in (1 − e^−r)/r. So the rules give the analytic continuation in p, of which
the finite part is taken: the poles cancel in the sum. Powers of log r are derivatives in p.

That is the integral only if the sum converges, which the caller must know. No continuation in p
mends a term that diverges at a knot, so such a term has no rule.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.expression.algebra import TooLarge, raised
from gensym.symbolic.expression.expander import natural_exponent, terms
from gensym.symbolic.expression.radial import Piece, r

EPSILON = sp.Dummy("epsilon", positive=True)
_HALF = sp.S.Half


class Integrand(NamedTuple):
    """exp(exponent) · cos(phase) · rest, on the interval from `start` to `end`."""

    exponent: sp.Expr
    phase: sp.Expr
    rest: sp.Expr
    start: sp.Expr
    end: sp.Expr

    @property
    def on_half_line(self) -> bool:
        return self.start == 0 and self.end is sp.oo


def integral(piece: Piece, p: sp.Expr) -> sp.Expr | None:
    """∫ r^(p−1) f dr, given that it converges; None if some term has no rule."""
    parts = termwise(piece, p)
    return None if parts is None else sp.Add(*(factor * value for factor, value in parts))


def termwise(piece: Piece, p: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]] | None:
    """The coefficient and the integral of each term."""
    try:
        found = split_terms(piece)
    except TooLarge:
        return None
    parts = []
    for coefficient, power, logs, integrand in found:
        value = None if logs else _by_rule(integrand, p + power)
        if logs or (value is not None and value.has(sp.zoo, sp.nan)):
            value = _by_rule(integrand, p + power + EPSILON)
            value = None if value is None else finite_part(value, logs)
        if value is None:
            return None
        parts.append((coefficient, value))
    return parts


def gamma(x: sp.Expr) -> sp.Expr:
    """Γ(x) as a rational function times Γ(x + n), with one n for all whole shifts of x."""
    number, rest = sp.expand_mul(x).as_coeff_Add(rational=True)
    shift = int(sp.ceiling(number)) - 1
    base = rest + number - shift
    if shift >= 0:
        return sp.gamma(base) * sp.Mul(*(base + k for k in range(shift)))
    return sp.gamma(base) / sp.Mul(*(base - k for k in range(1, 1 - shift)))


def finite_part(value: sp.Expr, logs: int) -> sp.Expr:
    """The finite part at ε = 0 of the derivative of order `logs`."""
    pole = -value.as_powers_dict().get(EPSILON, 0)
    if logs + pole < 0:
        return sp.S.Zero
    derivative = (value * EPSILON**pole).diff(EPSILON, logs + pole)
    # Each power is settled on its own, before SymPy can multiply it out.
    powers = [x for x in derivative.atoms(sp.Pow) if not x.base.has(EPSILON)]
    derivative = derivative.xreplace({x: raised(x.base, x.exp.subs(EPSILON, 0)) for x in powers})
    return derivative.subs(EPSILON, 0) * sp.factorial(logs) / sp.factorial(logs + pole)


@lru_cache(maxsize=256)
def split_terms(piece: Piece) -> list[tuple[sp.Expr, sp.Expr, int, Integrand]]:
    """The terms coefficient · r^power · log(r)^logs · integrand."""
    logarithms = {log: sp.expand_log(log) for log in piece.expr.atoms(sp.log)}
    found = []
    for product, coefficient in terms(piece.expr.xreplace(logarithms)).items():
        power, logs, exponent, rest = sp.S.Zero, 0, sp.S.Zero, sp.S.One
        cosines = {sp.S.Zero: coefficient}
        for factor in sp.Mul.make_args(product):
            base, times = factor.as_base_exp()
            whole = times.is_Integer and times > 0
            if base == r and not times.has(r):
                power += times
            elif base == sp.log(r) and whole:
                logs += int(times)
            elif base.is_positive and not base.has(r):
                exponent += natural_exponent(base, times)
            elif isinstance(base, sp.sin | sp.cos) and whole:
                for _ in range(times):
                    cosines = _times_wave(cosines, base)
            else:
                rest *= factor
        constant, exponent = exponent.as_independent(r, as_Add=True)
        for phase, size in cosines.items():
            if not phase.has(r):
                phase, size = sp.S.Zero, size * sp.cos(phase)
            integrand = Integrand(exponent, phase, rest, piece.start, piece.end)
            found.append((size * sp.exp(constant), power, logs, integrand))
    return found


def _times_wave(cosines: dict[sp.Expr, sp.Expr], wave: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """Σ size·cos(phase) times a sine or cosine, in the same form."""
    angle = sp.expand_mul(wave.args[0]) - (sp.pi / 2 if isinstance(wave, sp.sin) else 0)
    product: dict[sp.Expr, sp.Expr] = {}
    for phase, size in cosines.items():
        for new in (phase + angle, phase - angle):
            key = -new if new.coeff(r).could_extract_minus_sign() else new
            product[key] = product.get(key, 0) + size / 2
    return product


def monomial(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """(b, c) where `expr` is b·r^c."""
    b, rest = sp.factor_terms(expr).as_independent(r, as_Add=False)
    base, c = rest.as_base_exp()
    return (b, c) if base == r and not c.has(r) else None


@lru_cache(maxsize=4096)
def _by_rule(integrand: Integrand, p: sp.Expr) -> sp.Expr | None:
    if integrand.rest == 1:
        rules = [_power, _stretched_exponential, _damped_wave, _gaussian]
    else:
        is_plain = not (integrand.exponent or integrand.phase)
        rules = [_special_function, _half_chord, _binomial] if is_plain else []
    return next((value for rule in rules if (value := rule(integrand, p)) is not None), None)


def _power(integrand: Integrand, p: sp.Expr) -> sp.Expr | None:
    return (
        None
        if integrand.exponent or integrand.phase
        else _power_between(integrand.start, integrand.end, p)
    )


def _power_between(start: sp.Expr, end: sp.Expr, p: sp.Expr) -> sp.Expr:
    low, high = (sp.S.Zero if x in (0, sp.oo) else raised(x, p) for x in (start, end))
    return (high - low) / p


def _stretched_exponential(integrand: Integrand, p: sp.Expr) -> sp.Expr | None:
    """exp(−b r^c): the gamma function, incomplete on part of the half line."""
    if integrand.phase or not (found := monomial(-integrand.exponent)) or found[0].is_negative:
        return None
    b, c = found
    if integrand.on_half_line:
        return gamma(p / c) / (abs(c) * raised(b, p / c))
    if p.has(EPSILON) or not (p.is_positive and c.is_positive):
        return None
    low, high = (
        gamma(p / c) if x is sp.oo else sp.lowergamma(p / c, b * raised(x, c))
        for x in (integrand.start, integrand.end)
    )
    return (high - low) / (c * raised(b, p / c))


def _damped_wave(integrand: Integrand, p: sp.Expr) -> sp.Expr | None:
    """exp(−br) cos(ωr + φ): by parts for a whole p, or else the Laplace transform of a power."""
    b, omega = -integrand.exponent.diff(r), integrand.phase.diff(r)
    if b.has(r) or omega.has(r):
        return None
    norm = b**2 + omega**2
    if not (p.is_Integer and p > 0):
        if not integrand.on_half_line:
            return None
        angle = sp.atan(omega / b) if b else sp.sign(omega) * sp.pi / 2
        return gamma(p) * raised(norm, -p / 2) * sp.cos(p * angle + integrand.phase.subs(r, 0))
    cosine, sine, primitive = sp.S.One, sp.S.Zero, sp.S.Zero
    for k in range(p):
        cosine, sine = sp.expand(b * cosine - omega * sine), sp.expand(b * sine + omega * cosine)
        wave = cosine * sp.cos(integrand.phase) - sine * sp.sin(integrand.phase)
        primitive -= sp.ff(p - 1, k) * r ** (p - 1 - k) * wave / norm ** (k + 1)
    return _across(primitive * sp.exp(integrand.exponent), integrand)


def _across(primitive: sp.Expr, integrand: Integrand) -> sp.Expr:
    high = 0 if integrand.end is sp.oo else primitive.xreplace({r: integrand.end})
    return high - primitive.xreplace({r: integrand.start})


def _gaussian(integrand: Integrand, p: sp.Expr) -> sp.Expr | None:
    """exp(−br² + cr) by a recurrence in p, and exp(−br²) cos(ωr) by Hermite's polynomials."""
    b, c, omega = (
        -integrand.exponent.coeff(r, 2),
        integrand.exponent.coeff(r),
        integrand.phase.coeff(r),
    )
    quadratic = sp.expand(integrand.exponent + b * r**2 - c * r) == 0
    if not (quadratic and b.is_positive and p.is_Integer and p > 0):
        return None
    if integrand.phase:
        turn = integrand.phase - omega * r + (p - 1) * sp.pi / 2
        if c or not integrand.on_half_line or sp.sin(turn) != 0:
            return None
        x = omega / sp.sqrt(4 * b)
        size = sp.sqrt(sp.pi) * (4 * b) ** (-p / 2)
        return sp.cos(turn) * size * sp.hermite(p - 1, x) * sp.exp(-(x**2))
    size = sp.sqrt(sp.pi / b) / 2 * sp.exp(c**2 / (4 * b))
    before, value = sp.S.Zero, _across(-size * sp.erfc(sp.sqrt(b) * (r - c / (2 * b))), integrand)
    for k in range(p - 1):
        ends = _across(r**k * sp.exp(integrand.exponent), integrand)
        before, value = value, sp.expand_mul((k * before + c * value - ends) / (2 * b))
    return value


def _bessel_j_squared(p: sp.Expr, n: sp.Expr) -> sp.Expr:
    top = 2 ** (p - 1) * gamma(1 - p) * gamma(n + p / 2)
    return top / (gamma(1 - p / 2) ** 2 * gamma(n + 1 - p / 2))


# The Mellin transforms of f(x)^k, as functions of p and of the other arguments of f.
_TRANSFORMS: dict[tuple[type, int], Callable[..., sp.Expr]] = {
    (sp.erfc, 1): lambda p: gamma((p + 1) / 2) / (p * sp.sqrt(sp.pi)),
    (sp.erf, 1): lambda p: -gamma((p + 1) / 2) / (p * sp.sqrt(sp.pi)),
    (sp.besselk, 1): lambda p, n: 2 ** (p - 2) * gamma((p - n) / 2) * gamma((p + n) / 2),
    (sp.besselj, 1): lambda p, n: 2 ** (p - 1) * gamma((n + p) / 2) / gamma((n - p) / 2 + 1),
    (sp.besselj, 2): _bessel_j_squared,
    (sp.expint, 1): lambda p, n: gamma(p) / (p + n - 1),
    (sp.uppergamma, 1): lambda p, a: gamma(p + a) / p,
}


def _special_function(integrand: Integrand, p: sp.Expr) -> sp.Expr | None:
    """f(b r^c) on the half line, for the f in the table."""
    call, times = integrand.rest.as_base_exp()
    transform = _TRANSFORMS.get((call.func, times))
    if not (transform and integrand.on_half_line and (found := monomial(call.args[-1]))):
        return None
    (b, c), others = found, call.args[:-1]
    if not b.is_positive or sp.Tuple(*others).has(r):
        return None
    return transform(p / c, *others) / (abs(c) * raised(b, p / c))


def _half_chord(integrand: Integrand, p: sp.Expr) -> sp.Expr | None:
    """asinh(√(c² − r²)/r), which the projection of an odd power holds: by parts."""
    angle = integrand.rest
    if not (isinstance(angle, sp.asinh) and p.is_Integer and p > 0):
        return None
    chord = angle.args[0] * r
    square = sp.expand(chord**2 + r**2)
    if square.has(r) or chord.as_base_exp()[1] != _HALF:
        return None
    if (rest := _binomial(integrand._replace(rest=1 / chord), p)) is None:
        return None
    low, high = (x and (r**p * angle).xreplace({r: x}) for x in (integrand.start, integrand.end))
    return (high - low + sp.sqrt(square) * rest) / p


def _binomial(integrand: Integrand, p: sp.Expr) -> sp.Expr | None:
    """u^ν log(u)^k with u = a + b r^c: by substituting u, or as a beta function."""
    powers = integrand.rest.as_powers_dict()
    bases = {base.args[0] if isinstance(base, sp.log) else base for base in powers}
    u = bases.pop()
    nu, logs = sp.S(powers.get(u, 0)), sp.S(powers.get(sp.log(u), 0))
    a, rest = sp.expand_mul(u).as_independent(r, as_Add=True)
    found = monomial(rest)
    if bases or not (found and a and logs.is_Integer and logs >= 0) or nu.has(r):
        return None
    b, c = found
    if not c.is_positive:
        return None
    q = p / c
    if integrand.end is not sp.oo and q.is_Integer and q > 0 and not nu.free_symbols:
        low, high = (a + b * raised(x, c) for x in (integrand.start, integrand.end))
        if sign(nu + 1) != 1 and not (sign(low) and sign(high)):
            return None
        return sum(
            sp.binomial(q - 1, k)
            * (-a) ** (q - 1 - k)
            * finite_part(_power_between(low, high, nu + k + 1 + EPSILON), logs)
            for k in range(q)
        ) / (c * b**q)
    shift = sp.Dummy() if logs else sp.S.Zero
    n = nu + shift
    if integrand.on_half_line and (a / b).is_positive:
        beta = gamma(q) * gamma(-n - q) / gamma(-n)
    elif integrand.start == 0 and sp.expand(a + b * raised(integrand.end, c)) == 0:
        if sign(nu + 1) in (0, -1):
            return None
        beta = gamma(q) * gamma(n + 1) / gamma(n + 1 + q)
    else:
        return None
    value = raised(a, n) * raised(abs(a / b), q) * beta / c
    return value.diff(shift, logs).subs(shift, 0) if logs else value
