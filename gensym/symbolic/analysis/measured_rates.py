"""How fast a formula grows or decays, far out or next to a point.

The rate is measured in ball arithmetic at distances near 10^60, 10^120 and 10^240, where only
the leading term is left. That is quick and never stalls, as `limit` can; it is not a proof.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import sympy as sp
from flint import arb

from gensym.support.precision import precision
from gensym.symbolic.analysis import balls
from gensym.symbolic.expression.algebra import TooLarge, at
from gensym.symbolic.expression.expander import terms
from gensym.symbolic.expression.functions import FUNCTIONS
from gensym.symbolic.expression.radial import r

_WAVES = {f.head: f.hilbert_partner for f in FUNCTIONS.values() if f.hilbert_partner}
_TYPICAL = sp.Rational(7, 11)  # stands for a wave inside another function
_BEYOND_ANY_POWER = 1e5


class Growth(NamedTuple):
    """The rate r^power · log(r)^logs. Rates compare as tuples do."""

    power: float
    logs: float = 0.0

    def times_power(self, power: float) -> "Growth":
        return Growth(round(self.power + power, 9), self.logs)


BOUNDED = Growth(0, 0)
INTEGRABLE = Growth(-1, -1)  # every slower rate has a finite integral to infinity


class FarField(NamedTuple):
    """A formula far out: a mean, and waves as (phase, the growth of the amplitude)."""

    mean: sp.Expr
    waves: tuple[tuple[sp.Expr, Growth], ...]


def near(expr: sp.Expr, point: sp.Expr, side: int) -> sp.Expr:
    """`expr` at a distance 1/r to the right (side 1) or left (side −1) of `point`."""
    return at(expr, point + side / r)


@lru_cache(maxsize=1024)
def growth(expr: sp.Expr) -> Growth:
    """The rate of |expr| as r → ∞. A sine or cosine counts as being of size 1."""
    typical = dict.fromkeys(_oscillators(expr, (sp.sin, sp.cos)), _TYPICAL)
    return _measured(expr.xreplace(typical))


def _measured(expr: sp.Expr) -> Growth:
    # Towers of exponentials overflow even here, and show their nature at a small distance.
    for bits in (200, 2):
        values = [balls.accurate(expr, 50, arb((1, k * bits))) for k in (1, 2, 4)]
        if all(value.is_finite() for value in values):
            break
    else:
        return Growth(math.inf)
    if any(value.contains(0) for value in values):
        return Growth(-math.inf)
    with precision(64):
        first, second, third = (abs(value).log() / arb(2).log() for value in values)
        power = float((third - 2 * second + first) / bits)
        if abs(power) > _BEYOND_ANY_POWER:
            return Growth(math.copysign(math.inf, power))
        logs = float(second - first) - power * bits
    return Growth(round(power, 9 if abs(logs) < 1e-6 else 4), round(logs, 1))


def _oscillators(expr: sp.Expr, kinds: tuple[type, ...]) -> list[sp.Expr]:
    found = [wave for wave in expr.atoms(*kinds) if growth(wave.args[-1]) > BOUNDED]
    return sorted(found, key=sp.default_sort_key)


@lru_cache(maxsize=256)
def tail(expr: sp.Expr) -> FarField:
    """Split `expr` into its mean and its waves.

    Each oscillator is the real part of h = e^(iz), or of a Hankel function h = J + iY. In a
    product of the h and their conjugates the phases add, and the modulus does not oscillate.
    """
    oscillators = _oscillators(expr, tuple(_WAVES))
    if not oscillators or growth(expr).power == -math.inf:
        return FarField(expr, ())
    try:
        products = terms(expr)
    except TooLarge:
        return FarField(expr, ())
    parts: dict[sp.Expr, list[sp.Expr]] = {}
    for product, coefficient in products.items():
        powers = product.as_powers_dict()
        held = {w: int(n) for w, n in powers.items() if w in oscillators and n.is_Integer and n > 0}
        amplitude = coefficient * product / sp.Mul(*(w**n for w, n in held.items()))
        amplitude = amplitude.xreplace(dict.fromkeys(oscillators, _TYPICAL))
        for phase, (real, imaginary) in _harmonics(held).items():
            sums = parts.setdefault(phase, [sp.S.Zero, sp.S.Zero])
            sums[0] += amplitude * real
            sums[1] += amplitude * imaginary
    mean = parts.pop(sp.S.Zero, [sp.S.Zero])[0]
    moduli = {phase: sp.sqrt(a**2 + b**2, evaluate=False) for phase, (a, b) in parts.items()}
    return FarField(mean, tuple((phase, _measured(modulus)) for phase, modulus in moduli.items()))


def mean_growth(expr: sp.Expr) -> Growth:
    """The rate of the part of `expr` that does not oscillate."""
    mean, waves = tail(expr)
    return _measured(mean) if waves else growth(mean)


def _harmonics(powers: dict[sp.Expr, int]) -> dict[sp.Expr, tuple[sp.Expr, sp.Expr]]:
    """A product of oscillators as a sum over phases, each with its real and imaginary part."""
    sums = {sp.S.Zero: sp.S.One}
    meanings: dict[sp.Expr, sp.Expr] = {}
    for wave, power in powers.items():
        real, imaginary = sp.Dummy(real=True), sp.Dummy(real=True)
        meanings |= {real: wave, imaginary: _WAVES[wave.func](*wave.args)}
        angle = sp.expand_mul(wave.args[-1]).as_independent(r, as_Add=True)[1]
        for _ in range(power):
            before, sums = sums, {}
            for phase, value in before.items():
                for turn in (1, -1):
                    part = sp.expand_mul(value * (real + turn * sp.I * imaginary) / 2)
                    sums[phase + turn * angle] = sums.get(phase + turn * angle, 0) + part
    return {
        phase: (sp.re(value).xreplace(meanings), sp.im(value).xreplace(meanings))
        for phase, value in sums.items()
        if not phase.could_extract_minus_sign()
    }
