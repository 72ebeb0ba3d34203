"""The waves cos θ and sin θ of an expansion, whose phase θ is a sum of unbounded monomials."""

from functools import cache, lru_cache
from typing import NamedTuple

import sympy as sp

from gensym.symbolic.analysis.expansions.exact_constants import Varying
from gensym.symbolic.analysis.expansions.monomials import Combination, combination, scaled

_MINUS = sp.S.NegativeOne


class Harmonic(NamedTuple):
    phase: Combination = ()
    is_sine: bool = False


STILL = Harmonic()  # cos 0

# Σ factor·wave
Superposition = tuple[tuple[Harmonic, sp.Expr], ...]


def harmonic(phase: Combination, is_sine: bool, factor: sp.Expr = sp.S.One) -> Superposition:
    """factor·sin(phase) or factor·cos(phase), written with the same one of ±phase every time."""
    phase = combination(phase)
    if not phase:
        return () if is_sine else ((STILL, factor),)
    if phase[0][1].could_extract_minus_sign():
        return ((Harmonic(scaled(phase, _MINUS), is_sine), -factor if is_sine else factor),)
    return ((Harmonic(phase, is_sine), factor),)


def beats(a: Harmonic, b: Harmonic) -> tuple[Combination, Combination]:
    """The sum and the difference of the phases."""
    return combination(a.phase + b.phase), combination(a.phase + scaled(b.phase, _MINUS))


@lru_cache(maxsize=16384)
def harmonic_product(a: Harmonic, b: Harmonic) -> Superposition:
    if not (a.phase and b.phase):
        return ((a if a.phase else b, sp.S.One),)
    total, difference = beats(a, b)
    is_sine, half = a.is_sine != b.is_sine, sp.S.Half
    return (
        *harmonic(total, is_sine, -half if a.is_sine and b.is_sine else half),
        *harmonic(difference, is_sine, -half if b.is_sine and not a.is_sine else half),
    )


@cache
def as_coefficient(wave: Harmonic) -> sp.Expr:
    """The wave as a number of which only the range is known."""
    return Varying(0, 1) if wave.phase else sp.S.One
