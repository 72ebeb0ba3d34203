"""A kernel as a function of one parameter, and what a rule claims of it."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import sympy as sp
from sympy.core.relational import Relational

from gensym.support.timelimit import clock
from gensym.symbolic.analysis.signs import is_smooth, sign_on
from gensym.symbolic.analysis.singularities import Condition, conditions
from gensym.symbolic.expression.radial import Piece, Radial, r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.fourier.terms import powers
from gensym.symbolic.moments.existence import existence
from gensym.symbolic.positivity.decision import decide
from gensym.symbolic.positivity.verdict import Verdict
from gensym.symbolic.ranges.regions import ALL, NONE, Region, intersection, union
from gensym.symbolic.ranges.sign_regions import Signs, signs

NOT_DERIVABLE = (
    "The moments of the weight, from which the formula was derived, may not exist there."
)


class Claim(NamedTuple):
    """The kernel is strictly positive definite throughout the region, or nowhere in it."""

    is_definite: bool
    region: Region
    reason: str


class OutOfTime(Exception):
    """A verdict was cut short. A search that went on would depend on the machine's speed."""


class Judge:
    """Verdicts on single kernels, within one time limit for all."""

    def __init__(self, timeout: float) -> None:
        self.timeout = timeout
        self._deadline = clock().now() + timeout
        self._verdicts: dict[Radial, Verdict] = {}

    @property
    def seconds_left(self) -> float:
        return self._deadline - clock().now()

    def __call__(self, radial: Radial, seconds: float = math.inf) -> Verdict:
        if radial not in self._verdicts:
            before = clock().setbacks
            verdict = decide(radial, min(seconds, self.seconds_left))
            if verdict.status == "undecided" and clock().setbacks != before:
                raise OutOfTime
            self._verdicts[radial] = verdict
        return self._verdicts[radial]


@dataclass(frozen=True)
class Family:
    """The kernels that `radial` gives as `a` runs over the positive numbers."""

    radial: Radial
    a: sp.Symbol
    judge: Judge

    @property
    def formula(self) -> sp.Expr:
        """Its one piece, which holds for all r."""
        if len(self.radial.pieces) > 1 or self.radial.support != sp.oo:
            raise Unsupported("the kernel is piecewise")
        return self.radial.pieces[0].expr

    def signs(self, expr: sp.Expr) -> Signs:
        return signs(sp.S(expr), self.a)

    def where(self, condition: sp.Basic) -> Region:
        """Where a condition on the parameters is proved to hold."""
        if isinstance(condition, sp.And | sp.Or):
            join = intersection if isinstance(condition, sp.And) else union
            return join(map(self.where, condition.args))
        if not isinstance(condition, Relational):
            return ALL if condition is sp.true else NONE
        found = self.signs(condition.lhs - condition.rhs)
        parts = zip((1, 0, -1), found, strict=True)
        return union(region for side, region in parts if condition.func(side, 0))

    def derivable(self) -> Region:
        """For a derived kernel, where the moments that fix its coefficients exist, if known."""
        if not (made := self.radial.construction):
            return ALL
        highest = (len(made.coefficients) - 1) * (4 if made.method == "polynomial" else 2)
        needed = (existence(made.weight, n).condition for n in (0, highest))
        return intersection(self.where(c) for c in needed if c is not None)

    def with_signs_alone(self) -> "Family | None":
        """A kernel q(r²)·w derived from a positive w, with ±(a positive symbol) for each c_k.

        q is the reproducing kernel at 0 of the polynomials that are orthogonal on the positive
        line. Its zeros are all positive, so its coefficients alternate (Szegő, §3.3).
        """
        made = self.radial.construction
        if not made or made.method != "polynomial" or len(made.coefficients) < 2:
            return None
        if any(sign_on(f, start, end, True) != 1 for start, end, f in made.weight.pieces):
            return None
        degrees = range(len(made.coefficients))
        q = sp.Add(*(sp.Symbol(f"|c_{k}|", positive=True) * (-(r**2)) ** k for k in degrees))
        return self.with_pieces(p._replace(expr=q * p.expr) for p in made.weight.pieces)

    def with_pieces(self, pieces: Iterable[Piece]) -> "Family":
        return replace(self, radial=Radial(tuple(pieces), self.radial.dim))

    def with_formula(self, expr: sp.Expr, end: sp.Expr = sp.oo) -> "Family":
        return self.with_pieces([Piece(sp.S.Zero, end, expr)])

    def domain(self) -> Region:
        """Where the pieces are proved to be real and analytic, as every rule takes them to be."""
        radial = self.radial
        if not radial.exact or radial.fitted:
            return NONE
        if not radial.cut_proved and all(is_smooth(f, a, b) for a, b, f in radial.pieces):
            return NONE  # the doubt is not about the parameter, but about the pieces themselves
        return self.analytic_region()

    def analytic_region(self) -> Region:
        return intersection(
            self._holds(condition, piece)
            for piece in self.radial.pieces
            for condition in conditions(piece.expr)
        )

    def _holds(self, condition: Condition, piece: Piece) -> Region:
        test = condition.test
        if not test.has(r):
            side = self.signs(test)
            return side.nonzero if -1 in condition.signs else side.positive
        if sign_on(test, piece.start, piece.end, True) in condition.signs:
            return ALL
        try:
            found = powers(test)
        except Unsupported:
            return NONE
        parts = [self.signs(c) for c in found.values()]
        positive = intersection(p.nonnegative for p in parts) & union(p.positive for p in parts)
        for p in (1, 2):
            if set(found) == {0, p, 2 * p}:
                rootless = self.signs(found[p] ** 2 - 4 * found[0] * found[2 * p]).negative
                positive |= rootless & self.signs(found[0]).positive
        return positive

    def without_constant(self) -> tuple[sp.Expr, "Family"]:
        """A factor that is free of r and common to the pieces, and the family divided by it."""
        marks = [sp.Dummy() for _ in self.radial.pieces]
        parts = [_split(sp.expand_power_base(piece.expr)) for piece in self.radial.pieces]
        total = sp.Add(*(c * mark for (c, _), mark in zip(parts, marks, strict=True)))
        common = sp.factor_terms(sp.together(total)).as_independent(*marks, as_Add=False)[0]
        common = common.as_coeff_Mul()[1]
        pieces = zip(self.radial.pieces, parts, strict=True)
        return common, self.with_pieces(p._replace(expr=c / common * f) for p, (c, f) in pieces)

    def negated(self) -> "Family":
        return self.with_pieces(p._replace(expr=-p.expr) for p in self.radial.pieces)


def _split(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """A constant times the rest, in which no sum has a denominator that is free of r."""
    factors = []
    for factor in sp.Mul.make_args(expr):
        if factor.is_Add and factor.has(r):
            terms = [term.as_independent(r, as_Add=False) for term in factor.args]
            below = sp.Mul(*dict.fromkeys(d for c, _ in terms for d in _denominators(c)))
            factor = sp.Add(*(c * below * f for c, f in terms)) / below
        factors.append(factor)
    return sp.Mul(*factors).as_independent(r, as_Add=False)


def _denominators(constant: sp.Expr) -> list[sp.Expr]:
    return [d for d in sp.Mul.make_args(sp.denom(constant)) if d.free_symbols]


# A rule yields the conditions under which its theorem applies, or raises `Unsupported`.
RangeRule: TypeAlias = Callable[[Family], Iterator[Claim]]
