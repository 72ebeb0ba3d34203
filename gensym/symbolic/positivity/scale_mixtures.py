"""Averages of a definite kernel over its scales, which are definite as well."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.limiting_values import limit
from gensym.symbolic.analysis.signs import is_smooth
from gensym.symbolic.expression.algebra import at, derivative
from gensym.symbolic.expression.radial import Radial, r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.positivity.verdict import Rule, Verdict, proved, show


def scale_mixture(radial: Radial, prove: Rule) -> Verdict | None:
    """Let Ψ = r^(−p)·F, and F′ = ±r^(p−1)·g. Then Ψ is an integral of u^(p−1)·g(ur) du.

    It runs over (0, 1) if F(0) = 0, and over (1, ∞) if F(∞) = 0. For F(λr) − F(r) in place of F,
    it runs from 1 to λ. Only a g that is simpler than Ψ is tried, so the search ends.
    """
    if len(radial.pieces) > 1 or radial.support != sp.oo:
        return None
    if not is_smooth(radial.expr, sp.S.Zero, sp.oo):
        return None
    power, rest = _without_power(radial.expr)
    for antiderivative, low, high in _antiderivatives(rest, -power):
        g = _collected(derivative(antiderivative) * r ** (1 + power))
        if _size(g) >= _size(radial.expr):
            continue
        pieces = (radial.pieces[0]._replace(expr=g),)
        if inner := prove(replace(radial, pieces=pieces, construction=None)):
            return proved(
                f"A mixture of scales. Ψ is the integral of {show(sp.Symbol('u') ** (-power - 1))}"
                f"·g(ur) over {show(low)} < u < {show(high)}, with g = {show(g)}, which is "
                f"strictly positive definite: {inner.reason}"
            )
    return None


def _without_power(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The power of r that is a factor, and what is left."""
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(sp.factor_terms(expr))]
    power = sp.Add(*(n for base, n in powers if base == r and not n.has(r)))
    return power, _collected(expr * r**-power)


def _antiderivatives(f: sp.Expr, p: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """Each F, low and high for which f(r) = F(high·r) − F(low·r)."""
    if len(parts := sp.Add.make_args(sp.expand_mul(f))) == 2:
        for first, second in (parts, parts[::-1]):
            for ratio in _stretches(first, second):
                if sign(ratio - 1) == 1 and sp.expand(at(first, ratio * r) + second) == 0:
                    yield -first, sp.S.One, ratio
    with suppress(Unsupported):
        if sign(p) == 1 and sign(limit(f, sp.S.Zero)) == 0:
            yield f, sp.S.Zero, sp.S.One
    with suppress(Unsupported):
        if sign(p) == -1 and sign(limit(f, sp.oo)) == 0:
            yield -f, sp.S.One, sp.oo


def _stretches(first: sp.Expr, second: sp.Expr) -> Iterator[sp.Expr]:
    """Guesses at the λ that turns the multiple of a power of r in one into that in the other."""
    for c, power in _monomials(first):
        for d, other in _monomials(second):
            if power == other and sign(d / c) == 1:
                yield (d / c) ** (1 / power)


def _monomials(expr: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """The coefficient and the power of each argument that is a multiple of a power of r."""
    if (found := expr.as_coeff_exponent(r))[1] != 0 and not found[0].has(r):
        return [found]
    return [monomial for part in expr.args if part.has(r) for monomial in _monomials(part)]


def _collected(expr: sp.Expr) -> sp.Expr:
    return sp.powsimp(sp.factor_terms(sp.expand_mul(expr)), combine="exp")


def _size(expr: sp.Expr) -> tuple[int, int]:
    """Special functions count first."""
    calls = [call for call in expr.atoms(sp.Function) if call.has(r)]
    special = sum(not isinstance(call, sp.exp | sp.sin | sp.cos) for call in calls)
    return special, int(sp.count_ops(expr.as_independent(r, as_Add=False)[1]))
