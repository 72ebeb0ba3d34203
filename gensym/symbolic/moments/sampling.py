"""Values to try for the parameters. What holds at one of them is not claimed for the others."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import sympy as sp

from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.formula.names import substituted

Sample = dict[sp.Symbol, sp.Expr]

_SIZES = sp.Rational(13, 10), sp.Rational(1013, 10), sp.Rational(1, 107)


def samples(radial: Radial) -> Iterator[Sample]:
    """Moderate, large and small values, unrelated to each other, that keep the pieces in order."""
    symbols = sorted(radial.parameters, key=str)
    steps = [sp.Rational(7 + 2 * k, 7) for k in range(len(symbols))]
    for size in _SIZES:
        yield from _valid(radial, {x: size * step for x, step in zip(symbols, steps, strict=True)})
    if len(radial.parameters - radial.dim.free_symbols) > 1:
        falling = zip(symbols, reversed(steps), strict=True)
        yield from _valid(radial, {x: _SIZES[0] * step for x, step in falling})


def special_samples(radial: Radial) -> Iterator[Sample]:
    """Equal whole values, at which exponents collide and coefficients vanish."""
    for value in (1, 2) if radial.parameters - radial.dim.free_symbols else ():
        yield from _valid(radial, dict.fromkeys(sorted(radial.parameters, key=str), sp.S(value)))


def is_special(sample: Sample) -> bool:
    return bool(sample) and all(value.is_Integer for value in sample.values())


class DecidingSamples(NamedTuple):
    """Unremarkable values that meet a condition, and whether it is proved that no value does."""

    inside: list[Sample]
    proves_empty: bool


def deciding_samples(radial: Radial, condition: sp.Basic) -> DecidingSamples:
    """Move each parameter in turn between the values at which a relation turns.

    With one parameter and linear relations, those values and one between each two cover all cases.
    """
    inside, is_complete, is_met = [], len(radial.parameters) == 1 and radial.dim.is_Integer, False
    base = next(samples(radial), {})
    for symbol in sorted(condition.free_symbols - radial.dim.free_symbols, key=str):
        others = {x: value for x, value in base.items() if x != symbol}
        turns = {sp.S.Zero}
        for relation in condition.atoms(sp.Rel):
            top, bottom = sp.together(
                (relation.lhs - relation.rhs).xreplace(others)
            ).as_numer_denom()
            for gap in (top, bottom):
                slope, offset = gap.diff(symbol), gap.xreplace({symbol: sp.S.Zero})
                is_complete &= bool(slope.is_Rational and offset.is_Rational)
                if slope.is_Rational and slope and offset.is_Rational:
                    turns.add(max(sp.S.Zero, -offset / slope))
        edges = sorted({*turns, 2 * max(turns) + 2})
        between = [others | {symbol: a + (b - a) * sp.Rational(6, 13)} for a, b in pairwise(edges)]
        met = [sample for sample in between if holds_at(condition, sample) is not False]
        is_met |= bool(met) or any(holds_at(condition, {symbol: x}) is not False for x in edges[1:])
        inside += [sample for values in met for sample in _valid(radial, values)]
    is_empty = condition is sp.false or (
        is_complete and bool(condition.free_symbols) and not is_met
    )
    return DecidingSamples(inside, is_empty)


def holds_at(condition: sp.Basic, sample: Sample) -> bool | None:
    """None if the sample does not settle it."""
    try:
        value = condition.xreplace(sample)
    except TypeError:  # a side of a relation has a pole there
        return None
    return bool(value) if value in (sp.true, sp.false) else None


def _valid(radial: Radial, values: Sample) -> Iterator[Sample]:
    for dim in (3, 1) if radial.dim.free_symbols else (0,):
        sample = values | dict.fromkeys(radial.dim.free_symbols, sp.Integer(dim))
        instance = substituted(radial, sample)
        is_broken = any(part.has(sp.nan, sp.zoo) for piece in instance.pieces for part in piece)
        in_order = (p.end is sp.oo or sign(p.end - p.start) == 1 for p in instance.pieces)
        if instance.dim.is_Integer and not is_broken and all(in_order):
            yield sample
