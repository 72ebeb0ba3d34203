"""Estimates of moments, where `quadrature` has no bound (Takahasi and Mori 1974).

The radius of a result holds the rounding error, and the change at the last halving of the step.
That is an estimate of the error, and a generous one, since a halving about doubles the digits.
"""

import math
from collections.abc import Sequence
from itertools import count, pairwise

import sympy as sp
from flint import arb

from gensym.errors import DerivationError
from gensym.support.precision import precision
from gensym.symbolic.analysis import balls
from gensym.symbolic.analysis.zero_search import hiding_places
from gensym.symbolic.expression.algebra import derivative
from gensym.symbolic.expression.radial import Piece, r
from gensym.symbolic.moments.far_waves import mean_and_phases

_EVALUATIONS_PER_BIT = 1_500
_FARTHEST_NODE = 12


class QuadratureError(DerivationError):
    """The quadrature did not reach the accuracy asked of it."""


def integrate(pieces: Sequence[Piece], powers: Sequence[int], bits: int) -> list[arb]:
    """∫ r^(p−1) f dr for each p in `powers`, to within about 2^−bits of ∫ r^(p−1) |f| dr."""
    with precision(bits + 32):
        panels = [
            _TrapezoidalRule(Piece(start, end, piece.expr), powers, bits)
            for piece in _without_waves_at_infinity(pieces, bits)
            for start, end in pairwise([piece.start, *_breakpoints(piece, powers), piece.end])
        ]
        spent = 0
        while True:
            sizes = [sum(column, arb(0)) for column in zip(*(p.sizes for p in panels), strict=True)]
            allowed = [size.upper() * arb((1, -bits)) for size in sizes]
            rough = [panel for panel in panels if not panel.is_within(allowed)]
            if not rough:
                return [sum(column) for column in zip(*(p.result() for p in panels), strict=True)]
            for panel in rough:
                if panel.steps < 2 * bits:
                    spent += panel.refine()
                else:
                    panels.remove(panel)
                    panels += [
                        _TrapezoidalRule(half, powers, bits) for half in _halves(panel.piece)
                    ]
                if spent > _EVALUATIONS_PER_BIT * bits:
                    where = float(panel.piece.start)
                    raise QuadratureError(
                        f"the quadrature does not settle beyond r = {where:.6g}, where the formula "
                        "oscillates or is singular. Cut it off with support=..."
                    )


class _TrapezoidalRule:
    """The trapezoidal rule in t, where r runs over the piece as exp(π sinh t) runs over (0, ∞)."""

    def __init__(self, piece: Piece, powers: Sequence[int], bits: int) -> None:
        self.piece, self.powers, self.bits = piece, powers, bits
        self.start = balls.accurate(piece.start, bits + 32)
        self.finite = piece.end is not sp.oo
        length = piece.end - piece.start if self.finite else piece.start or sp.S.One
        self.length = balls.accurate(length, bits + 32).mid()
        self.steps = 2  # nodes per unit of t
        self.sums = [arb(0)] * len(powers)
        self.moduli = [arb(0)] * len(powers)
        self.add(arb(0))
        self.first, self.last = -self.reach(-1), self.reach(1)
        self.refine()

    @property
    def sizes(self) -> list[arb]:
        return [total / self.steps for total in self.moduli]

    def reach(self, direction: int) -> int:
        """Add nodes on one side until they cease to matter, and count those that are needed."""
        needed = 0
        for k in count(1):
            t = k / self.steps
            added = self.add(arb(direction * t))
            pairs = zip(added, self.moduli, strict=True)
            if any(term.abs_lower() > size * arb((1, -self.bits - 16)) for term, size in pairs):
                needed = k
                if t >= _FARTHEST_NODE:
                    raise QuadratureError("the integral converges too slowly for quadrature.")
            # A narrow peak may hide at an end, but not at infinity.
            elif math.sinh(t) > self.bits / 4 or (direction > 0 and not self.finite):
                break
        return needed + 1

    def add(self, t: arb) -> list[arb]:
        anchor, offset, weight = self.node(t)
        x = self.start + offset if offset > 0 else self.start + self.length + offset
        value = balls.accurate(self.piece.expr, self.bits + 8, offset, anchor, most=64 * self.bits)
        if not value.is_finite():
            raise QuadratureError(f"the formula has no finite value near r = {float(x):.6g}.")
        value *= weight
        added = [value * x ** (p - 1) for p in self.powers]
        self.sums = [total + term for total, term in zip(self.sums, added, strict=True)]
        self.moduli = [size + abs(term) for size, term in zip(self.moduli, added, strict=True)]
        return added

    def node(self, t: arb) -> tuple[sp.Expr, arb, arb]:
        """The nearer end, the offset from it (which keeps its digits, however small), and dr/dt."""
        sinh, cosh = t.sinh_cosh()
        ratio = (arb.pi() * sinh).exp()
        slope = self.length * ratio * arb.pi() * cosh
        if not self.finite:
            return self.piece.start, (self.length * ratio).mid(), slope
        share = self.length / (1 + ratio)
        if t > 0:
            return self.piece.end, -share.mid(), slope / (1 + ratio) ** 2
        return self.piece.start, (share * ratio).mid(), slope / (1 + ratio) ** 2

    def refine(self) -> int:
        """Halve the step, and count the new nodes."""
        before = self.sums
        self.steps, self.first, self.last = 2 * self.steps, 2 * self.first, 2 * self.last
        for k in range(self.first + 1, self.last, 2):
            self.add(arb(k) / self.steps)
        pairs = zip(self.sums, before, strict=True)
        self.changes = [(abs(new - 2 * old) / self.steps).mid() for new, old in pairs]
        return (self.last - self.first) // 2

    def is_within(self, allowed: list[arb]) -> bool:
        # Two coarse sums may agree by chance.
        return self.steps > 4 and all(map(arb.__le__, self.changes, allowed))

    def result(self) -> list[arb]:
        rows = zip(self.sums, self.changes, self.sizes, strict=True)
        cut_off = arb((1, -self.bits - 8))
        return [s / self.steps + arb(0, change + size * cut_off) for s, change, size in rows]


def _halves(piece: Piece) -> list[Piece]:
    start, end, _ = piece
    middle = (4 * start or sp.S.One) if end is sp.oo else (start + end) / 2
    return [piece._replace(end=middle), piece._replace(start=middle)]


def _breakpoints(piece: Piece, powers: Sequence[int]) -> list[sp.Expr]:
    """Points inside the piece to which the nodes must crowd: its scale, and its narrow features."""
    if piece.expr.is_polynomial(r):
        return []
    low, high = float(piece.start), float(piece.end)
    grid = [k for k in range(-130, 131, 2) if low < 2.0**k < high / 8]
    values = {k: balls.accurate(piece.expr, 4, arb((1, k)), most=512) for k in grid}
    sizes = {k: abs(v) for k, v in values.items() if v.is_finite() and not v.contains(0)}
    points = set(map(sp.Rational, hiding_places(piece.expr)))
    for p in {min(powers), max(powers)} if sizes else ():
        _, peak = max(((size * arb((1, k * p))).mid(), k) for k, size in sizes.items())
        if piece.end is sp.oo or peak < grid[-1]:
            points.add(sp.Integer(2) ** peak)
    return sorted(x for x in points if low * (1 + 1e-13) < x < high * (1 - 1e-13))


def _without_waves_at_infinity(pieces: Sequence[Piece], bits: int) -> list[Piece]:
    """Fade a slowly decaying, oscillating tail into its mean.

    Under the fade erfc((r − c)/σ)/2, a wave of frequency ω loses only about exp(−(ωσ)²/4).
    """
    *inner, (start, end, expr) = pieces
    mean, phases = mean_and_phases(expr) if end is sp.oo else (expr, [])
    if not phases:
        return list(pieces)
    # A chirp is slowest where the fade begins, so look there as well as far out.
    slopes = [derivative(phase) for phase in phases]
    origin = max([start, *map(sp.Rational, hiding_places(expr))])
    origin += int(any(slope.has(r) for slope in slopes))
    places = arb(float(origin)), arb((1, 100))
    slowest = min(abs(float(balls.accurate(s, 30, x))) for s in slopes for x in places)
    far, farther = ([abs(balls.accurate(s, 30, arb((1, k)))) for s in slopes] for k in (100, 200))
    if not slowest or any(b < 0.99 * a for a, b in zip(far, farther, strict=True)):
        raise QuadratureError("the formula oscillates too slowly. Give it a support.")
    depth = math.ceil(math.sqrt((bits + 40) * math.log(2)))
    width = sp.Rational(2 * depth / min(slowest, 1e20))
    begin = origin + width
    stop = begin + 2 * depth * width
    across = (r - begin) / width - depth
    faded = [Piece(start, begin, expr), Piece(begin, stop, expr * sp.erfc(across) / 2)]
    if mean != 0:
        faded += [Piece(begin, stop, mean * sp.erfc(-across) / 2), Piece(stop, end, mean)]
    return inner + faded
