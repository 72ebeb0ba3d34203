"""The mean and the phases of an oscillating tail. They steer an estimate, and prove nothing."""

from contextlib import suppress

import sympy as sp

from gensym.symbolic.analysis.asymptotics import decays_faster_than, stays_bounded
from gensym.symbolic.expression.expander import terms
from gensym.symbolic.expression.functions import FUNCTIONS
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported

_WAVES = {f.head: f.hilbert_partner for f in FUNCTIONS.values() if f.hilbert_partner}


def mean_and_phases(expr: sp.Expr) -> tuple[sp.Expr, list[sp.Expr]]:
    """There are no phases if the tail dies quickly, or is no polynomial in its oscillators.

    Each oscillator is the real part of h = e^(iz), or of a Hankel function h = J + iY. In a
    product of the h and their conjugates the phases add, and the modulus does not oscillate.
    """
    with suppress(Unsupported):
        calls = sorted(expr.atoms(*_WAVES), key=sp.default_sort_key)
        oscillators = [call for call in calls if not stays_bounded(call.args[-1], sp.oo)]
        if oscillators and not decays_faster_than(expr, sp.oo):
            return _split(expr, oscillators)
    return expr, []


def _split(expr: sp.Expr, oscillators: list[sp.Expr]) -> tuple[sp.Expr, list[sp.Expr]]:
    parts: dict[sp.Expr, sp.Expr] = {}
    for product, coefficient in terms(expr).items():
        powers = product.as_powers_dict()
        held = {w: int(n) for w, n in powers.items() if w in oscillators and n.is_Integer and n > 0}
        amplitude = coefficient * product / sp.Mul(*(w**n for w, n in held.items()))
        if amplitude.has(*oscillators):
            raise Unsupported("a wave inside another function")
        for phase, real_part in _harmonics(held).items():
            parts[phase] = parts.get(phase, sp.S.Zero) + amplitude * real_part
    return parts.pop(sp.S.Zero, sp.S.Zero), list(parts)


def _harmonics(powers: dict[sp.Expr, int]) -> dict[sp.Expr, sp.Expr]:
    """A product of oscillators as a sum over phases, each with its real part."""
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
        phase: sp.re(value).xreplace(meanings)
        for phase, value in sums.items()
        if not phase.could_extract_minus_sign()
    }
