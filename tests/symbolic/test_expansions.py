"""Expansions against mpmath: each row of the table of functions, and formulas made at random."""

import random

import mpmath
import pytest
import sympy as sp

from gensym import r
from gensym.support.precision import precision
from gensym.symbolic.analysis.expansions.formula_series import expansion
from gensym.symbolic.expression.functions import FUNCTIONS, POSITIVE, called
from gensym.symbolic.expression.hypergeometric import hyp1f1, hyp2f1
from gensym.symbolic.expression.unsupported import Unsupported

a, x = sp.Symbol("a", positive=True), sp.Symbol("x")
Q, oo = sp.Rational, sp.oo
ORDERS = {
    **dict.fromkeys(("besselj", "bessely", "besseli", "besselk"), (0, 1, 2, Q(5, 2), Q(-4, 3))),
    **dict.fromkeys(("lowergamma", "uppergamma"), (Q(7, 3), Q(-4, 3))),
    "expint": (1, 3, Q(7, 3), Q(-1, 3)),
    "polygamma": (0, 1, 2),
    "hyp1f1": ((Q(1, 3), Q(7, 4)), (Q(5, 2), Q(1, 2))),
    "hyp2f1": (
        (Q(1, 3), Q(3, 4), 2),
        (Q(1, 2), Q(1, 2), 1),
        (Q(1, 2), Q(3, 2), 4),
        (Q(3, 2), Q(5, 2), 2),
        (Q(7, 3), Q(1, 4), Q(1, 3)),
    ),
}
CALLS = [
    row.head(*sp.sympify(orders if isinstance(orders, tuple) else (orders,)), x)
    for name, row in FUNCTIONS.items()
    for orders in ORDERS.get(name, [()])
] + [sp.zeta(3, x), sp.zeta(Q(1, 3), x)]
ELSEWHERE = {sp.tan: sp.pi / 2, sp.cot: sp.pi, sp.LambertW: -1 / sp.E, sp.gamma: -2}
NAMES = {
    "Add": lambda *terms: mpmath.fsum(terms),
    "Mul": lambda *factors: mpmath.fprod(factors),
    "Pow": mpmath.power,
    "Abs": abs,
    "airyaiprime": lambda z: mpmath.airyai(z, derivative=1),
    "lowergamma": lambda order, z: mpmath.gammainc(order, 0, z),
    "uppergamma": mpmath.gammainc,
}


def value(expr, at=0):
    if expr.is_Atom:
        return at if expr in (r, x) else mpmath.mpf(expr.evalf(mpmath.mp.dps + 5))
    name = type(expr).__name__
    function = NAMES.get(name) or getattr(mpmath, name.lower())
    return function(*(value(part, at) for part in expr.args))


def excess(expr, found, point, large, values):
    """The error of the terms at X = `large`, over the size that the remainder claims."""

    def number(c):
        return value(c.xreplace(values))

    def total(parts):
        return mpmath.fsum(number(c) * size(m) for m, c in parts)

    def size(m):
        product, factor = mpmath.exp(total(m.exponent)), large
        for p in m.powers:
            product, factor = product * factor ** number(p), mpmath.log(factor)
        return product

    terms = [
        number(c) * size(m) * (mpmath.sin if wave.is_sine else mpmath.cos)(total(wave.phase))
        for c, m, wave in found.terms
    ]
    truth = value(expr.xreplace(values), large if point is oo else number(point) + 1 / large)
    rounding = mpmath.fsum(map(abs, [truth, *terms])) * mpmath.eps * large**2
    allowed = mpmath.fsum(map(size, found.remainder)) + rounding
    return abs(truth - mpmath.fsum(terms)) / allowed if truth else 0  # mpmath cancelled it


def is_within_remainder(expr, found, point, values=None):
    """A wrong term would make the excess grow like a power of X."""

    def at(digits):
        return excess(expr, found, point, mpmath.mpf(10) ** digits, values or {})

    far = at(13)
    if far < 900 or far < 30 * at(4):
        return True
    with mpmath.workdps(4 * mpmath.mp.dps):  # or else it was rounding
        return at(13) < far / 2


def places(call):
    """Arguments in r, each with a point, that reach all that is special to a row."""
    for centre in (0, -1, ELSEWHERE.get(call.func, 1)):
        yield from ((centre + side * r, sp.S.Zero) for side in (1, -1))
    yield Q(5, 7) + r, sp.S.Zero
    if call.func not in (sp.tan, sp.cot):  # their poles never end
        yield r, oo
    if call.func not in (sp.tan, sp.cot, sp.gamma, sp.polygamma, sp.zeta):
        yield 1 - r, oo


@pytest.mark.parametrize("call", CALLS, ids=str)
def test_every_row_has_its_expansion_wherever_it_is_real(call):
    row, orders = called(call), call.args[:-1]
    is_entire = row.entire_at_whole_orders and orders[0].is_Integer
    domain = POSITIVE if call.func is sp.zeta and orders else row.domain
    with precision(), mpmath.workdps(70):
        for argument, point in places(call):
            if is_entire or domain.margin(argument.subs(r, 100 if point is oo else Q(1, 100))) > 0:
                expr = call.func(*orders, argument, evaluate=False)
                found = expansion(expr, point, 1, 6 if call.func is sp.gamma else 3)
                assert found.terms or call == sp.zeta(x), argument
                assert is_within_remainder(expr, found, point), argument


@pytest.mark.parametrize(
    "expr",
    [
        *(
            f(a + k, r)
            for f in (sp.besselj, sp.bessely, sp.besseli, sp.besselk)
            for k in (-2, 0, 2)
        ),
        *(f(a + k, r) for f in (sp.expint, sp.uppergamma) for k in (-2, 0, 2)),
        sp.lowergamma(a, r),
        sp.uppergamma(-a, r),
        sp.zeta(1 + a, r),
        hyp1f1(a, Q(3, 2), -r),
        hyp2f1(Q(1, 2), 1, a + 2, 1 / (1 + r)),
    ],
    ids=str,
)
def test_an_expansion_holds_also_where_an_order_is_whole(expr):
    with precision(), mpmath.workdps(70):
        for point in (sp.S.Zero, oo):
            found = expansion(expr, point, 1, 3)
            for number in (Q(1, 3), Q(1, 2), sp.S.One, sp.S(2)):
                assert is_within_remainder(expr, found, point, {a: number})


def random_formula(rng, depth):
    if not depth:
        return rng.choice([r, r, r**2, 2 * r, r / 3, sp.sqrt(r), r**a, a * r, 1 + r, 1 / r])
    u, v = random_formula(rng, depth - 1), random_formula(rng, rng.randrange(depth))
    positive = u if u.is_positive else u**2
    order = rng.choice([0, 1, Q(1, 3), Q(3, 2), a])
    special = rng.choice([sp.besselj, sp.besselk, sp.besseli, sp.expint, sp.uppergamma])
    singular = rng.choice([sp.Ci, sp.Ei, sp.log, sp.coth, sp.gamma, sp.loggamma, sp.acot])
    regular = rng.choice([sp.sin, sp.cos, sp.erf, sp.erfc, sp.tanh, sp.atan, sp.Si, sp.asinh])
    return rng.choice(
        [
            *(u + v, u - v, u * v, u / v, sp.exp(-positive), regular(u)),
            (1 + positive) ** rng.choice([-1, Q(1, 2), -a, Q(-7, 3)]),
            special(order, positive),
            special(order, positive) - special(order, positive + v**2),
            singular(positive) - singular(2 * positive),
            u - u.xreplace({r: r + r**2}),
        ]
    )


def is_wrong(seed):
    """Whether the error outgrows the remainder, or None if there is no expansion to judge."""
    rng = random.Random(seed)
    expr, point = random_formula(rng, 2), rng.choice([sp.S.Zero, sp.S.Zero, sp.S.One, oo, oo])
    with precision(), mpmath.workdps(100):
        try:
            found = expansion(expr, point, 1, 3)
            arguments = [expansion(f.args[-1], point, 1, 3) for f in expr.atoms(sp.Function)]
        except Unsupported:
            return None
        is_extreme = any(m.exponent for u in arguments for m in u.monomials)
        if is_extreme or not all(term.is_steady for term in found.terms):
            return None  # mpmath has no value, or the terms have none
        for number in (Q(2, 3), sp.S.One, sp.S(2)) if expr.has(a) else (a,):
            if expr.xreplace({a: number}).has(sp.nan, sp.zoo, oo, -oo):
                continue
            try:
                if not is_within_remainder(expr, found, point, {a: number}):
                    return True
            except ZeroDivisionError:  # a denominator cancelled in mpmath
                return None
    return False


SEEDS = [range(40), pytest.param(range(40, 400), marks=pytest.mark.slow)]


@pytest.mark.parametrize("seeds", SEEDS, ids=["some", "many"])
@pytest.mark.ci
def test_random_formulas_stay_within_their_remainders(seeds):
    outcomes = {seed: is_wrong(seed) for seed in seeds}
    assert [seed for seed in seeds if outcomes[seed]] == []
    assert list(outcomes.values()).count(None) < len(seeds) / 3
