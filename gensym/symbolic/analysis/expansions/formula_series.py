"""The expansion of a formula next to a point, where r = point ± 1/X, or far out, where r = X."""

from collections.abc import Callable, Iterator
from functools import lru_cache, reduce
from typing import TypeVar

import sympy as sp
from flint import fmpq_poly

from gensym.support.precision import precision
from gensym.symbolic.analysis.balls import to_fmpq
from gensym.symbolic.analysis.expansions.elementary_series import (
    ElementaryArithmetic,
    by_size,
    signed_lead,
)
from gensym.symbolic.analysis.expansions.exact_constants import (
    Inconclusive,
    Undetermined,
    is_whole,
    is_zero,
    known_sign,
    required_sign,
    with_uncertain_floats,
)
from gensym.symbolic.analysis.expansions.monomials import ONE, X, compare
from gensym.symbolic.analysis.expansions.regular_points import (
    UNDEFINED,
    failed_test,
    taylor_coefficients,
    value_at,
)
from gensym.symbolic.analysis.expansions.transseries import ScaledTerm, Transseries, single
from gensym.symbolic.expression.algebra import tidy
from gensym.symbolic.expression.functions import SpecialFunction, called
from gensym.symbolic.expression.local_forms import Form, FormScope, PowerSum, Remainder
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported

T = TypeVar("T")

_DEPTHS = (2, 4, 8, 16, 32, 64)
_DEPTH_BEFORE_FACTORING = 8
_HIGHEST_DEGREE = 5_000


def settle(read: Callable[[Transseries], T], expr: sp.Expr, point: sp.Expr, side: int) -> T:
    """`read` of the expansion, which is made deeper for as long as that may help."""
    problem: Unsupported = Unsupported()
    with precision():
        for depth in _DEPTHS:
            try:
                return read(expansion(expr, sp.S(point), side, depth))
            except Inconclusive as found:
                problem = found
                if depth == _DEPTH_BEFORE_FACTORING:
                    # Terms may cancel for ever, as in f − f·tanh(r), but factors do not.
                    expr = tidy(with_uncertain_floats(expr))
            except Undetermined as found:
                if isinstance(problem, Undetermined):
                    raise
                problem = found
    if isinstance(problem, Undetermined):
        raise problem
    raise Unsupported(f"the behaviour of {expr} at {point} is unknown: {problem}")


@lru_cache(maxsize=1024)
def expansion(expr: sp.Expr, point: sp.Expr, side: int, depth: int) -> Transseries:
    """Up to `depth` monomials of `expr`, which must be real on that side of the point."""
    arithmetic = ElementaryArithmetic(depth)
    variable = single(sp.S.One, X)
    if point is not sp.oo:
        step = single(sp.Integer(side), ONE / X)
        variable = arithmetic.total([single(with_uncertain_floats(point)), step])
    return _Substitution(arithmetic, variable)(with_uncertain_floats(expr))


def singular_form(function: SpecialFunction, centre: sp.Expr) -> Form | None:
    """The row's form next to `centre`, if it has one."""
    points = function.next_to.items()
    return next((form for point, form in points if is_zero(centre - point)), None)


@lru_cache(maxsize=1024)
def written_out(form: Form, orders: tuple[sp.Expr, ...], depth: int) -> sp.Expr:
    """A row's form as a formula in `ARGUMENT`."""
    found = sp.S(form(FormScope(depth, known_sign, is_whole), *orders, ARGUMENT))
    if found.has(*UNDEFINED):
        raise Unsupported("a special function has no expansion at these orders")
    return found


# Unlike r it has no sign, so SymPy leaves a form as it is written.
ARGUMENT = sp.Dummy("z")


class _Substitution:
    """Expands formulas in `symbol`, for which `variable` is put."""

    def __init__(
        self, arithmetic: ElementaryArithmetic, variable: Transseries, symbol: sp.Symbol = r
    ) -> None:
        self._arithmetic, self._symbol = arithmetic, symbol
        self._known = {symbol: variable}

    def __call__(self, expr: sp.Expr) -> Transseries:
        if expr not in self._known:
            self._known[expr] = self._expanded(expr)
        return self._known[expr]

    def _expanded(self, expr: sp.Expr) -> Transseries:
        arithmetic = self._arithmetic
        if not expr.has(self._symbol):
            if expr.has(*UNDEFINED):
                raise Unsupported(f"{expr} is not a real number")
            return single(expr)
        if expr.is_Add:
            found = self._polynomial(expr)
            return arithmetic.total(map(self, expr.args)) if found is None else found
        if expr.is_Mul:
            return reduce(arithmetic.product, map(self, expr.args))
        if expr.is_Pow and expr.exp.has(self._symbol):
            logarithm = arithmetic.log(self(expr.base))
            return arithmetic.exp(arithmetic.product(self(expr.exp), logarithm))
        if expr.is_Pow:
            return arithmetic.power(self(expr.base), expr.exp)
        if not (called(expr) or isinstance(expr, PowerSum | Remainder | sp.Abs)):
            raise Unsupported(f"{expr} has no expansion")
        if any(order.has(self._symbol) for order in expr.args[:-1]):
            return self._with_varying_orders(expr)
        return self._call(expr, self(expr.args[-1]))

    def _call(self, call: sp.Expr, u: Transseries) -> Transseries:
        arithmetic = self._arithmetic
        if isinstance(call, PowerSum):
            return arithmetic.power_series(call.args[:-1], u)
        if isinstance(call, Remainder):
            return u.bound
        if isinstance(call, sp.Abs):
            return arithmetic.power(arithmetic.product(u, u), sp.S.Half)
        if isinstance(call, sp.sin | sp.cos):
            return arithmetic.wave(u, isinstance(call, sp.sin))
        if isinstance(call, sp.exp | sp.log):
            return arithmetic.exp(u) if isinstance(call, sp.exp) else arithmetic.log(u)
        function, orders = called(call), call.args[:-1]
        assert function
        if any(compare(term.monomial) == 1 for term in u.terms):
            return self._far_out(function, orders, u)
        _, centre, small = by_size(u)
        if form := singular_form(function, centre):
            return self._in_form(form, orders, small)
        if (test := failed_test(call, centre)) is None:
            taylor = taylor_coefficients(call.func, orders, centre, arithmetic.depth + 1)
            return arithmetic.power_series(taylor, small)
        if function.elementary:
            return self._in_formula(function.elementary(*orders, ARGUMENT), u)
        if known_sign(centre) == -1:
            return self._mirrored(function, orders, u)
        required_sign(test)
        raise Unsupported(f"`{call.func}` has no expansion at {centre}")

    def _far_out(
        self, function: SpecialFunction, orders: tuple[sp.Expr, ...], u: Transseries
    ) -> Transseries:
        c, m, _ = signed_lead(u)
        if compare(m) == 1 and known_sign(c) == -1:
            return self._mirrored(function, orders, u)
        if compare(m) == 1 and function.far_out:
            return self._in_form(function.far_out, orders, u)
        if function.elementary:
            return self._in_formula(function.elementary(*orders, ARGUMENT), u)
        raise Unsupported(f"`{function.head}` has no expansion at infinity")

    def _mirrored(
        self, function: SpecialFunction, orders: tuple[sp.Expr, ...], u: Transseries
    ) -> Transseries:
        if (image := function.at_minus(*orders, ARGUMENT)) is None:
            raise Unsupported(f"`{function.head}` has no expansion at this negative argument")
        return self._in_formula(image, u.scaled(sp.S.NegativeOne))

    def _in_form(self, form: Form, orders: tuple[sp.Expr, ...], u: Transseries) -> Transseries:
        return self._in_formula(written_out(form, orders, self._arithmetic.depth), u)

    def _in_formula(self, formula: sp.Expr, u: Transseries) -> Transseries:
        return _Substitution(self._arithmetic, u, ARGUMENT)(formula)

    def _with_varying_orders(self, call: sp.Expr) -> Transseries:
        """Its value, and no derivative: an analytic function moves as little as its arguments."""
        sizes = [by_size(self(argument)) for argument in call.args]
        if not any(size.large for size in sizes):
            moving = (size.centre + r if size.small.monomials else size.centre for size in sizes)
            if (value := value_at(call.func(*moving, evaluate=False), sp.S.Zero)) is not None:
                return self._arithmetic.total([single(value), *(s.small.bound for s in sizes)])
        raise Unsupported(f"`{call.func}` has no expansion in its order")

    def _polynomial(self, expr: sp.Expr) -> Transseries | None:
        """A polynomial with rational coefficients about a rational point, shifted by FLINT.

        That is quick, and finds a zero of any multiplicity.
        """
        variable = self._known[self._symbol]
        if variable.remainder or variable.monomials != [ONE, ONE / X] or len(variable.terms) != 2:
            return None
        line = [term.coefficient for term in variable.terms]
        if any(term.wave.phase for term in variable.terms) or not all(c.is_Rational for c in line):
            return None
        powers = dict(_rational_powers(expr, self._symbol))
        if len(powers) < len(expr.args) or max(powers) > _HIGHEST_DEGREE:
            return None
        polynomial = fmpq_poly([to_fmpq(powers.get(k, 0)) for k in range(max(powers) + 1)])
        shifted = polynomial(fmpq_poly(list(map(to_fmpq, line)))).coeffs()
        found = [(k, c) for k, c in enumerate(shifted) if c][: self._arithmetic.depth + 1]
        terms = (ScaledTerm(sp.Rational(int(c.p), int(c.q)), X ** sp.S(-k)) for k, c in found)
        return self._arithmetic.total([Transseries(tuple(terms))])


def _rational_powers(total: sp.Expr, symbol: sp.Symbol) -> Iterator[tuple[int, sp.Expr]]:
    """The degree and the coefficient of each term that is a fraction times a whole power."""
    for term in total.args:
        c, power = term.as_coeff_Mul(rational=True)
        base, degree = (symbol, sp.S.Zero) if power == 1 else power.as_base_exp()
        if base == symbol and degree.is_Integer and degree >= 0:
            yield int(degree), c
