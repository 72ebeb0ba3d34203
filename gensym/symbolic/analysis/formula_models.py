"""From a formula to its Taylor model on 0 < r ≤ ε. See `taylor_models`."""

from contextlib import suppress
from functools import lru_cache, reduce

import sympy as sp
from flint import acb, arb

from gensym.symbolic.analysis import balls
from gensym.symbolic.analysis.ball_taylor import taylor_function
from gensym.symbolic.analysis.limiting_values import limit
from gensym.symbolic.analysis.model_identities import (
    AT_NEGATIVES,
    FAR_OUT,
    NEAR_ONE,
    NEAR_ZERO,
    REFLECTIONS,
    BoundedSeries,
)
from gensym.symbolic.analysis.signs import sign
from gensym.symbolic.analysis.taylor_models import (
    CONSTANT,
    PLAIN,
    Carrier,
    Model,
    ModelAlgebra,
    as_exponent,
    monomial,
)
from gensym.symbolic.expression.functions import called
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported

_HIGHEST_PRODUCT = 16  # higher whole powers go by the binomial series
_TERMS_WITH_WAVES = 4


class FormulaModels:
    """Models at the working precision, of formulas without parameters. Raises `Unsupported`.

    >>> end = FormulaModels(arb(2) ** -10, depth=6)
    >>> round(float(end.algebra.integral(end.model(sp.sin(r) / sp.sqrt(r) / r))), 9)
    0.062499998
    """

    def __init__(self, reach: arb, depth: int) -> None:
        self.algebra = ModelAlgebra(reach, depth, self.model)
        self._known: dict[sp.Expr, Model] = {r: monomial(1, 1)}

    def model(self, expr: sp.Expr) -> Model:
        if expr not in self._known:
            self._known[expr] = self._built(expr)
        return self._known[expr]

    def _built(self, expr: sp.Expr) -> Model:
        if not expr.has(r):
            return self.algebra.sum([monomial(balls.complex_function(expr)(acb(0)))])
        if expr.is_Add:
            return self._without_false_terms(expr, self.algebra.sum(map(self.model, expr.args)))
        if expr.is_Mul:
            return reduce(self.algebra.product, map(self.model, expr.args))
        if expr.is_Pow and expr.exp.is_Rational:
            return self._power(self.model(expr.base), expr.exp)
        if expr.is_Pow:
            return self._exponential(expr.exp * sp.log(expr.base))
        if isinstance(expr, sp.exp):
            return self._exponential(expr.exp)
        if isinstance(expr, sp.log):
            return self._logarithm(self.model(expr.args[0]))
        if isinstance(expr, BoundedSeries):
            u = self.algebra.without_exponentials(self.model(expr.args[-1]))
            size = self.algebra.range(u).abs_upper()
            return self.algebra.polynomial(expr.coefficients(self.algebra.depth, size), u)
        if not called(expr) or any(order.has(r) for order in expr.args[:-1]):
            raise Unsupported(f"{expr} has no model")
        return self._call(expr)

    def _without_false_terms(self, expr: sp.Expr, model: Model) -> Model:
        """Balls cannot show that terms cancel, as in 2 − (√2 − r)², but the exact limit can."""
        others = [(carrier, min(terms)[0]) for carrier, terms in model.items() if carrier != PLAIN]
        for (power, logs, varies), c in list(model.get(PLAIN, {}).items()):
            if varies or not c.contains(0):
                break
            # The exponentials must be too small to be what cancels this term.
            sizes = (sp.exp(carrier.exponent) * r ** sp.S(p - 1) for carrier, p in others)
            if not all(_is_smaller(size, sp.S(power), sp.S(logs)) for size in (*sizes, expr)):
                break
            del model[PLAIN][power, logs, varies]
        return self.algebra.sum([model])

    def _power(self, base: Model, exponent: sp.Rational) -> Model:
        if exponent.is_Integer and 0 < exponent <= _HIGHEST_PRODUCT:
            return reduce(self.algebra.product, [base] * int(exponent))
        growth, power, logs, unit = self.algebra.factored(base)
        rank = as_exponent(power * exponent), as_exponent(logs * exponent), False
        leading = {Carrier(growth * exponent): {rank: acb(1)}}
        return self.algebra.product(leading, self._analytic(r**exponent, unit))

    def _logarithm(self, argument: Model) -> Model:
        growth, power, logs, unit = self.algebra.factored(argument)
        leading = monomial(-balls.number(sp.S(power)), 0, -1)
        iterated = monomial(balls.number(sp.S(logs)) * arb(0, 1), 0, -1, True)  # 0 < log L < L
        parts = self.model(growth), leading, iterated, self._analytic(sp.log(r), unit)
        return self.algebra.sum(parts)

    def _exponential(self, argument: sp.Expr) -> Model:
        """The terms of the argument that are unbounded go into the carrier."""
        parts: dict[tuple[bool, bool], sp.Expr] = {}
        for term in _summands(argument):
            is_phase = term.has(sp.I)
            term = term / sp.I if is_phase else term
            for part in self._with_plain_lead(term) if is_phase else (term,):
                key = is_phase, self.algebra.range(self.model(part)).is_finite()
                parts[key] = parts.get(key, sp.S.Zero) + part
        carrier = Carrier(*(parts.get((is_phase, False), sp.S.Zero) for is_phase in (False, True)))
        factors = [{carrier: {CONSTANT: acb(1)}}]
        if size := parts.get((False, True)):
            factors.append(self._analytic(sp.exp(r), self.model(size)))
        if angle := parts.get((True, True)):
            factors.append(self.model(sp.cos(angle) + sp.I * sp.sin(angle)))
        return reduce(self.algebra.product, factors)

    def _with_plain_lead(self, phase: sp.Expr) -> tuple[sp.Expr, ...]:
        """√(1 + r⁻²) as 1/r and the rest, since only a plain power is integrated by parts."""
        terms = self.model(phase).get(PLAIN, {})
        if len(terms) > 1 and (power := sp.S(next(iter(terms))[0])) < 0:
            with suppress(Unsupported):
                if (rate := limit(phase / r**power, sp.S.Zero)).is_finite:
                    return rate * r**power, phase - rate * r**power
        return (phase,)

    def _call(self, call: sp.Expr) -> Model:
        *orders, z = call.args
        inner, function = self.model(z), called(call)
        values = self.algebra.range(inner).real
        try:
            return self._analytic(call.func(*orders, r), inner)
        except Unsupported:
            if function and function.elementary:
                return self.model(function.elementary(z))
        if values.is_finite():
            identities = NEAR_ONE if abs(values) > 0.5 else NEAR_ZERO
        else:
            identities = FAR_OUT
        is_positive = self.algebra.range(self.algebra.factored(inner)[-1]).real > 0
        if not is_positive and call.func in AT_NEGATIVES:
            return self.model(AT_NEGATIVES[call.func](-z))
        if call.func not in identities or not (is_positive or call.func in REFLECTIONS):
            raise Unsupported(f"{call} has no model")
        shift, factor = (0, 1) if is_positive else REFLECTIONS[call.func]
        return self.model(shift + factor * identities[call.func](*orders, z if is_positive else -z))

    def _analytic(self, outer: sp.Expr, inner: Model) -> Model:
        """outer(inner) by Taylor's formula, with Lagrange's remainder."""
        inner = self.algebra.without_exponentials(inner)
        centre = inner.get(PLAIN, {}).pop(CONSTANT, acb(0)).real
        step = self.algebra.sum([inner])
        values = centre + self.algebra.range(step).real.union(0)
        if not values.is_finite():
            raise Unsupported("the argument is unbounded")
        count = self.algebra.depth if set(step) <= {PLAIN} else _TERMS_WITH_WAVES
        if any(rank[:2] <= (0, 0) for terms in step.values() for rank in terms):
            count = 0  # the step does not tend to 0
        taylor = taylor_function(outer)
        remainder = taylor(values, count + 1)[-1] if step else arb(0)
        coefficients = taylor(centre, count if step else 1) if count else []
        if not all(c.is_finite() for c in (*coefficients, remainder)):
            raise Unsupported(f"{outer} is singular there")
        return self.algebra.polynomial([*coefficients, remainder], step)


@lru_cache(maxsize=1024)
def _summands(expr: sp.Expr) -> tuple[sp.Expr, ...]:
    return sp.Add.make_args(sp.expand_mul(expr))


@lru_cache(maxsize=1024)
def _is_smaller(expr: sp.Expr, power: sp.Expr, logs: sp.Expr) -> bool:
    """Whether `expr` is o(r^power·L^−logs)."""
    if expr.has(BoundedSeries, sp.I):
        return False
    try:
        value = limit(expr * r**-power * (-sp.log(r)) ** logs, sp.S.Zero)
    except Unsupported:
        return False
    return not value.is_infinite and sign(value) == 0
