"""The zeros of one factor of a test: in closed form where that is proved, or else isolated."""

from collections.abc import Iterator
from contextlib import suppress

import sympy as sp
from flint import fmpq_poly

from gensym.support.precision import precision
from gensym.symbolic.analysis.balls import to_fmpq
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.evident_signs import LIKE_THEIR_ARGUMENT, evident_sign
from gensym.symbolic.analysis.isolated_root import Bracket, IsolatedRoot, exact, root_near
from gensym.symbolic.analysis.root_finding.closed_zeros import solutions
from gensym.symbolic.analysis.root_finding.isolation import isolated_zeros, simple_zero
from gensym.symbolic.analysis.root_finding.polynomial_roots import simple_roots
from gensym.symbolic.analysis.singularities import conditions
from gensym.symbolic.expression.algebra import at, tidy
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.size import expanded_size
from gensym.symbolic.expression.unsupported import Unsupported

_MOST_DEGREE = 300  # of what is multiplied out
_COMPLEMENTS = {sp.erf: lambda x: 1 - sp.erfc(x), sp.tanh: lambda x: 1 - 2 / (1 + sp.exp(2 * x))}


def sign_factors(test: sp.Expr) -> list[sp.Expr]:
    """Factors whose product has the sign and the zeros of `test`, where that is analytic."""
    if side := evident_sign(test):
        return [sp.Integer(side)]
    if test.is_Mul:
        return [factor for part in test.args for factor in sign_factors(part)]
    if isinstance(test, LIKE_THEIR_ARGUMENT):
        return sign_factors(test.args[0])
    if test.is_Pow and test.has(r) and not test.exp.is_integer:  # its base must be positive
        return [sp.S.One]
    if test.is_Pow and test.exp.is_Integer:
        return sign_factors(test.base) * (2 - int(test.exp) % 2)
    if test.is_Add and test.has(r) and (pulled := _common_factors_out(test)).is_Mul:
        return sign_factors(pulled)
    return [test]


def well_scaled(factor: sp.Expr) -> sp.Expr:
    """An expression of the same sign that has no astronomically small terms, where one is seen."""
    if not factor.is_Add:
        return factor
    if factor.has(*_COMPLEMENTS):
        rewritten = factor
        for head, complement in _COMPLEMENTS.items():
            rewritten = rewritten.replace(head, complement)
        if rewritten != factor and rewritten.as_independent(r, as_Add=True)[0] == 0:
            factor = rewritten
    if len(terms := sp.Add.make_args(factor)) != 2 or not any(map(_is_steep, terms)):
        return factor
    if {evident_sign(term) for term in terms} != {1, -1}:
        return factor
    return sp.Add(*(evident_sign(term) * _log_of_size(term) for term in terms))


def factor_zeros(factor: sp.Expr, start: sp.Expr, end: sp.Expr) -> list[sp.Expr]:
    """Numbers among which are all zeros between the ends, and between the ends only zeros.

    `factor` must be analytic there. Raises `Unsupported` unless this is proved.
    """
    if evident_sign(factor):
        return []
    if not factor.has(r):  # as a − 2 in log(r^a) − log(r²), which is 0 for all r at a = 2
        raise Unsupported(f"{factor} may be 0")
    with suppress(Unsupported):
        return solutions(factor)
    if (parts := _algebraic_factors(factor)) != [factor]:
        return [zero for part in parts for zero in factor_zeros(part, start, end)]
    if factor.free_symbols != {r}:
        with suppress(Unsupported):
            return _by_scaling(factor, start, end)
    if (scaled := well_scaled(factor)) != factor:
        # The plain form may still do: log log r has no bounds, and a knot may have this equation.
        with suppress(Unsupported):
            parts = sign_factors(scaled)
            found = [zero for part in parts for zero in factor_zeros(part, start, end)]
            return [_as_root_of(factor, zero) for zero in found]
    if factor.free_symbols != {r}:
        raise Unsupported(f"the zeros of {factor} depend on the parameters")
    is_small = factor.is_Add and expanded_size(factor).degree <= _MOST_DEGREE
    if is_small and factor.is_polynomial(r):
        polynomial = sp.Poly(factor, r)
        if polynomial.domain in (sp.ZZ, sp.QQ) and polynomial.degree() > 2:
            return _of_irreducible(polynomial)
    if start.free_symbols or end.free_symbols:
        start, end = _whole_line(factor)
    return isolated_zeros(factor, start, end)


def _whole_line(factor: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The ends 0 and ∞, if `factor` is evidently analytic between them."""
    if any(evident_sign(test) not in signs for _, test, signs, _ in conditions(factor)):
        raise Unsupported(f"{factor} may not be analytic")
    return sp.S.Zero, sp.oo


def _common_factors_out(total: sp.Expr) -> sp.Expr:
    """exp(−r) − r·exp(−r) as a product, without multiplying anything out."""
    shared = set.intersection(*(set(sp.Mul.make_args(term)) for term in total.args))
    common = sp.Mul(*(factor for factor in shared if factor.has(r)))
    return total if common == 1 else common * sp.Add(*(term / common for term in total.args))


def _algebraic_factors(factor: sp.Expr) -> list[sp.Expr]:
    """The distinct factors of the numerator, if that is a simpler matter than `factor` itself."""
    if not factor.is_Add or expanded_size(factor).degree > _MOST_DEGREE:
        return [factor]
    powers = [part.as_base_exp() for part in sp.Mul.make_args(tidy(factor))]
    if not all(base.has(r) or sign(base) for base, _ in powers):
        raise Unsupported("a factor may be 0")
    powers = [(base, n) for base, n in powers if base.has(r) or n.has(r)]
    sums = sum(n for base, n in powers if base.is_Add and n.is_Integer and n > 0)
    if sums == 1 and (len(powers) == 1 or not factor.is_rational_function(r)):
        return [factor]
    return [base if n.is_Integer else base**n for base, n in powers if not n.is_negative]


def _of_irreducible(polynomial: sp.Poly) -> list[sp.Expr]:
    exact_form = fmpq_poly([to_fmpq(c) for c in reversed(polynomial.all_coeffs())])
    with precision(128):
        roots = [root for root in simple_roots(exact_form.numer()) if root > 0]
    ends = [(exact(root.mid()), exact(root.rad())) for root in roots]
    return [simple_zero(polynomial.as_expr(), Bracket(x - dx, x + dx)) for x, dx in ends]


def _is_steep(term: sp.Expr) -> bool:
    powers = (factor.as_base_exp()[1] for factor in sp.Mul.make_args(term) if factor.has(r))
    return any(not power.is_Integer for power in powers)


def _log_of_size(term: sp.Expr) -> sp.Expr:
    """log |term|, for a product of factors whose signs are evident."""
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(term))
    return sp.Add(*(n * sp.log(evident_sign(base) * base) for base, n in powers))


def _as_root_of(factor: sp.Expr, zero: sp.Expr) -> sp.Expr:
    """The zero by the equation that was asked, which is the one that joins the pieces there."""
    if not isinstance(zero, IsolatedRoot) or factor.free_symbols != {r}:
        return zero
    return root_near(factor, lambda bits: zero.ball()) or zero


def _by_scaling(factor: sp.Expr, start: sp.Expr, end: sp.Expr) -> list[sp.Expr]:
    """The zeros of f(r/h), as h times those of f."""
    for length in _lengths(factor):
        parts = sp.Mul.make_args(sp.factor_terms(sp.expand_log(at(factor, length * r))))
        unit = sp.Mul(*(part for part in parts if part.has(r)))
        if unit.free_symbols == {r} and all(sign(part) for part in parts if not part.has(r)):
            ends = (start / length, end if end is sp.oo else end / length)
            return [length * zero for zero in factor_zeros(unit, *ends)]
    raise Unsupported(f"the zeros of {factor} depend on the parameters")


def _lengths(expr: sp.Expr) -> Iterator[sp.Expr]:
    """The positive h that may be the unit of r."""
    for product in sp.ordered(expr.atoms(sp.Mul)):
        constant, power = product.as_independent(r, as_Add=False)
        base, exponent = power.as_base_exp()
        symbolic = constant.as_independent(*constant.free_symbols, as_Add=False)[1]
        if base == r and exponent.is_Rational and symbolic != 1 and sign(symbolic) == 1:
            yield symbolic ** (-1 / exponent)
    yield from (h for h in sp.ordered(expr.free_symbols - {r}) if h.is_positive)
