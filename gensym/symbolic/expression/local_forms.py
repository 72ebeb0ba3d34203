"""The terms in which a row of the function table states its expansions."""

from collections.abc import Callable, Sequence
from itertools import takewhile
from typing import NamedTuple

import sympy as sp

# form(scope, *orders, z) is a formula in z that may hold the two kinds of node below.
Form = Callable[..., sp.Expr]


class PowerSum(sp.Function):
    """PowerSum(c₀, ..., cₙ₋₁, w) is Σ cₖ wᵏ + O(wⁿ) as w → 0.

    In a form at a finite point it must be the beginning of a convergent series.
    """


class Remainder(sp.Function):
    """O(argument)."""


class FormScope(NamedTuple):
    """How many terms a form should give, and what is proved of its orders (None if nothing)."""

    terms: int
    sign: Callable[[sp.Expr], int | None]
    is_whole: Callable[[sp.Expr], bool | None]

    def series(
        self, coefficient: Callable[[int], sp.Expr], w: sp.Expr, stop: int | None = None
    ) -> sp.Expr:
        """Σ coefficient(k)·wᵏ over k < stop, or over all k."""
        if stop is not None and stop <= self.terms:
            return sp.Add(*(coefficient(k) * w**k for k in range(stop)))
        return PowerSum(*map(coefficient, range(self.terms)), w)

    def hypergeometric(
        self, upper: Sequence[sp.Expr], lower: Sequence[sp.Expr], w: sp.Expr
    ) -> sp.Expr:
        """The series pFq, which may diverge."""
        ends = [1 - int(a) for a in map(sp.S, upper) if a.is_Integer and a <= 0]

        def coefficient(k: int) -> sp.Expr:
            above, below = (sp.Mul(*(rising(x, k) for x in row)) for row in (upper, lower))
            return above / below / sp.factorial(k)

        return self.series(coefficient, w, min(ends, default=None))

    def remainder(self, size: sp.Expr) -> sp.Expr:
        return Remainder(size)

    def steps_below(self, x: sp.Expr) -> int:
        """How many of 0, 1, 2, ... are proved to be less than x, up to `terms`."""
        return len(list(takewhile(lambda k: self.sign(x - k) == 1, range(self.terms))))


def rising(x: sp.Expr, k: int) -> sp.Expr:
    """Pochhammer's (x)ₖ."""
    return sp.Mul(*(x + j for j in range(k)))


def gamma(x: sp.Expr) -> sp.Expr:
    """Γ(x). That of a fraction is a multiple of one between 0 and 1, so that like terms meet."""
    return sp.expand_func(sp.gamma(x)) if sp.S(x).is_Rational else sp.gamma(x)


def up_to_logarithm(z: sp.Expr, *powers: sp.Expr) -> sp.Expr:
    """Σ O(z^p·log z): what is left where two series meet at some values of a parameter."""
    return sp.Add(*(Remainder(z**p * sp.log(z)) for p in powers))
