"""Enclosures of ∫ r^(p−1) f dr: Gauss's rule with an error bound, and Taylor models at the ends."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from flint import acb, arb

from gensym.support.precision import precision
from gensym.symbolic.analysis import balls
from gensym.symbolic.analysis.ball_quadrature import gauss_error, gauss_rule
from gensym.symbolic.analysis.formula_models import FormulaModels
from gensym.symbolic.analysis.moduli import modulus_function
from gensym.symbolic.analysis.taylor_models import PLAIN, Model
from gensym.symbolic.analysis.zero_search import hiding_places
from gensym.symbolic.expression.algebra import at
from gensym.symbolic.expression.radial import Piece, r
from gensym.symbolic.expression.unsupported import Unsupported

_MOST_PANELS, _MOST_IN_AN_OCTAVE = 3_000, 150
_FARTHEST_OCTAVE = 1_100
_DEPTH, _GUARD_BITS = 10, 40
_ASKEW = 0.8731  # keeps samples off the round numbers at which formulas tend to vanish
_ELLIPSES = (2, 4, 10, 32)  # the sums of the semi-axes of Bernstein's ellipses


class _Side(NamedTuple):
    """The radii end + direction·x for 0 < x ≤ length. Offsets keep their digits near the end."""

    formula: sp.Expr  # of x, which is written r
    radius: sp.Expr
    length: sp.Expr


def integrate(pieces: Sequence[Piece], powers: Sequence[int], bits: int) -> list[arb] | None:
    """Balls that hold ∫ r^(p−1) f dr for each p in `powers`, or None if none can be proved.

    The integrals must converge. The radii are about 2^−bits of the largest r^p |f|.
    """
    with precision(bits + _GUARD_BITS):
        try:
            return _Quadrature(powers, bits).over([s for piece in pieces for s in _sides(piece)])
        except Unsupported:
            return None


def _sides(piece: Piece) -> Iterator[_Side]:
    start, end, expr = map(balls.without_floats, piece)
    if expr != 0:
        yield _Side(at(expr, start + r), start + r, (end - start) / 2)
        if end is not sp.oo:
            yield _Side(at(expr, end - r), end - r, (end - start) / 2)


class _Quadrature:
    def __init__(self, powers: Sequence[int], bits: int) -> None:
        self._powers, self._bits, self._panels_left = powers, bits, _MOST_PANELS
        self._totals = [arb(0)] * len(powers)
        # They only grow as more of the integrand is seen, so no earlier step was too lax.
        self._allowed = [arb(0)] * len(powers)

    def over(self, sides: Sequence[_Side]) -> list[arb]:
        for side in sides:
            length = arb(256) if side.length is sp.oo else balls.number(side.length)
            for octave in (0, 1, 2, 4, 6, 8, 10, 14, 20, 30, 45, 70, 100, 140):
                self._look(side, length * _ASKEW * arb((1, -octave)))
            for place in hiding_places(side.formula):
                if 0 < place < side.length:
                    self._look(side, arb(place))
        stretches = []
        for side in sides:
            high = self._far_end(side) if side.length is sp.oo else balls.number(side.length)
            stretches.append((side, self._near_end(side, high), high))
        for side, (low, first), high in stretches:
            edges = [low, first] if low < first else [first]
            while 3 * edges[-1] < high:
                edges.append(2 * edges[-1])
                self._look(side, edges[-1] * _ASKEW)
            for a, b in pairwise([*edges, high]):
                before = self._panels_left
                self._between(side, a, b)
                # Where the panels cannot widen, each octave costs twice the one before.
                if before - self._panels_left > _MOST_IN_AN_OCTAVE and 256 * b < high:
                    self._require_negligible(side, 256 * b * _ASKEW)
        return self._totals

    def _look(self, side: _Side, x: arb) -> None:
        """Raise the errors allowed to suit the integrand at x."""
        x = x.mid()
        value = balls.accurate(side.formula, 4, x, most=1024)
        if value.is_finite():
            size = value.abs_lower() * x * arb((1, -self._bits))
            pairs = zip(self._allowed, self._weights(side, x), strict=True)
            self._allowed = [old.max(size * weight).lower() for old, weight in pairs]

    def _require_negligible(self, side: _Side, x: arb) -> None:
        size = balls.accurate(side.formula, 4, x.mid(), most=1024).abs_lower() * x
        if not self._is_allowed([size * weight for weight in self._weights(side, x)]):
            raise Unsupported("too many panels")

    def _weights(self, side: _Side, x: arb) -> list[arb]:
        radius = balls.real_function(side.radius)(x).abs_upper()
        return [radius ** (p - 1) for p in self._powers]

    def _is_allowed(self, errors: Sequence[arb], slack: int = 0) -> bool:
        pairs = zip(errors, self._allowed, strict=True)
        return all(error <= allowed * arb((1, slack)) for error, allowed in pairs)

    def _add(self, values: Sequence[arb]) -> None:
        self._totals = [total + value for total, value in zip(self._totals, values, strict=True)]

    def _near_end(self, side: _Side, high: arb) -> tuple[arb, arb]:
        """Where Gauss's rule takes over, and where its first panel ends."""
        first = min(2, math.floor(high.lower().log() / math.log(2)) - 1)
        analytic = balls.complex_function(side.formula, analytic=True)
        if analytic(acb(0)).is_finite():
            return arb(0), arb((1, first))
        weights = [side.radius ** (p - 1) for p in self._powers]
        reach = arb((1, -self._end(side, side.formula, weights, max(2, -first), -1)))
        return reach, reach

    def _far_end(self, side: _Side) -> arb:
        radius = at(side.radius, 1 / r)
        weights = [radius ** (p - 1) / r**2 for p in self._powers]
        return arb((1, self._end(side, at(side.formula, 1 / r), weights, 3, 1)))

    def _end(
        self, side: _Side, formula: sp.Expr, weights: list[sp.Expr], octave: int, direction: int
    ) -> int:
        """Add the integrals over 0 < r ≤ 2^−k, for the first k that makes them accurate."""
        seen = octave
        while octave < _FARTHEST_OCTAVE:
            for k in range(seen, octave + 1, 1 + octave // 64):
                self._look(side, _ASKEW * arb((1, direction * k)))
            seen = octave + 1
            found, model = _end_integrals(formula, weights, octave, _DEPTH)
            # Waves, and exponentials that cancel, keep panels short. More terms then cost less.
            is_dear = any(carrier.phase for carrier in model) or (
                direction > 0 and formula.has(sp.exp, sp.besseli) and len(model.get(PLAIN, ())) > 1
            )
            if found and is_dear and self._is_allowed([x.rad() for x in found], self._bits - 40):
                found, _ = _end_integrals(formula, weights, octave, _DEPTH + self._bits // 5)
            if found and self._is_allowed([x.rad() for x in found]):
                self._add(found)
                return octave
            octave += 1 if is_dear and octave < 16 else max(2, octave // 2)
        raise Unsupported("no bound at an end")

    def _between(self, side: _Side, low: arb, high: arb) -> None:
        pending = [(low, high)]
        while pending:
            self._panels_left -= 1
            if self._panels_left < 0:
                raise Unsupported("too many panels")
            a, b = pending.pop()
            if (values := self._panel(side, (a + b) / 2, (b - a) / 2)) is not None:
                self._add(values)
            else:
                middle = ((a + b) / 2).mid()
                self._look(side, middle)
                pending += [(middle, b), (a, middle)]

    def _panel(self, side: _Side, centre: arb, half: arb) -> list[arb] | None:
        """Gauss's rule with n nodes errs by at most 64M/(15(ρ² − 1)ρ^(2n−2)) on [−1, 1], where M
        bounds the integrand inside the ellipse ρ (Trefethen, ATAP, Theorem 19.3)."""
        span = centre + half * arb(0, 1)
        modulus = modulus_function(side.formula)
        size = 2 * half * modulus(acb(span))[1]
        errors = [size * weight for weight in self._weights(side, span)]
        if self._is_allowed(errors):
            return [error * arb(0, 1) for error in errors]
        fewest, wanted = self._bits // 3 + 16, None
        for rho in _ELLIPSES:
            wide, tall = (half * (rho + sign / arb(rho)) / 2 for sign in (1, -1))
            box = acb(centre + wide * arb(0, 1), tall * arb(0, 1))
            top = modulus(box)[1]
            radius = balls.complex_function(side.radius)(box).abs_upper()
            sizes = [gauss_error(half * top * radius ** (p - 1), rho, 1) for p in self._powers]
            excess = [size / allowed for size, allowed in zip(sizes, self._allowed, strict=True)]
            if not all(x.is_finite() for x in excess):
                break
            gap = max(float(x.upper().max(1).log()) for x in excess) / math.log(2)
            needed = 1 + gap / math.log2(rho**2)
            if needed < fewest:
                fewest, wanted = 4 * math.ceil(needed / 4), gap
                errors = [size / arb(rho) ** (2 * fewest - 2) for size in sizes]
            elif wanted is not None:
                break
        if wanted is None:
            return None
        bits = 32 * math.ceil((min(wanted, self._bits) + _GUARD_BITS) / 32)
        for factor in (1, 2, 4, 8):  # the formula may cancel
            sums = self._gauss(side, centre, half, fewest, factor * bits)
            if self._is_allowed([value.rad() for value in sums], 8):
                break
        else:
            return None
        return [value + error * arb(0, 1) for value, error in zip(sums, errors, strict=True)]

    def _gauss(self, side: _Side, centre: arb, half: arb, count: int, bits: int) -> list[arb]:
        formula, radius_at = balls.real_function(side.formula), balls.real_function(side.radius)
        steps = [q - p for p, q in pairwise([1, *self._powers])]
        sums = [arb(0)] * len(steps)
        with precision(bits):
            for node, weight in gauss_rule(count, bits):
                x = centre + half * node
                value, radius = weight * formula(x), radius_at(x)
                for k, step in enumerate(steps):
                    value *= radius**step
                    sums[k] += value
            return [half * total for total in sums]


def _end_integrals(
    formula: sp.Expr, weights: Sequence[sp.Expr], octave: int, depth: int
) -> tuple[list[arb] | None, Model]:
    """The integrals up to r = 2^−octave, and the model that they come from."""
    end = FormulaModels(arb((1, -octave)), depth)
    try:
        model = end.algebra.without_exponentials(end.model(formula))
        found = [end.algebra.integral(end.algebra.product(model, end.model(w))) for w in weights]
    except Unsupported:
        return None, {}
    return found if all(x.is_finite() for x in found) else None, model
