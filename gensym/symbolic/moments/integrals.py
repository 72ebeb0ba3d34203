"""The integrals ∫ r^(p−1) f dr of a piecewise formula: by rule, by SymPy, or by quadrature."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import islice

import sympy as sp
from flint import arb, fmpq_poly

from gensym.symbolic.analysis import balls
from gensym.symbolic.expression.budget import attempt, cache_if_final
from gensym.symbolic.expression.radial import Piece, Radial, r
from gensym.symbolic.expression.size import ExpandedSize, expanded_size
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.expression.vocabulary import STORED_HEADS
from gensym.symbolic.formula.names import substituted
from gensym.symbolic.moments import double_exponential, mellin, quadrature
from gensym.symbolic.moments.existence import convergent_samples, existence
from gensym.symbolic.moments.sampling import Sample, is_special, special_samples

_CHECK_BITS = 48
_SYMPY_SECONDS = 10


@cache_if_final(256)
def closed_forms(radial: Radial, degrees: tuple[int, ...]) -> tuple[sp.Expr, ...] | None:
    """∫ r^(n+dim−1) f dr for each degree n, or None unless all are found and pass their check."""
    pieces = [Piece(*map(balls.without_floats, piece)) for piece in radial.pieces]
    powers = [radial.dim + n for n in degrees]
    table = [[_by_rule(piece, p) for p in powers] for piece in pieces]
    gaps = [(i, j) for i, row in enumerate(table) for j, value in enumerate(row) if value is None]

    def fill_gaps() -> bool:
        for i, j in gaps:
            table[i][j] = _by_sympy(pieces[i], powers[j])
            if table[i][j] is None:
                return False
        return True

    if gaps:
        if not (radial.parameters or all(suits_sympy(pieces[i].expr) for i, _ in gaps)):
            return None
        if not attempt(fill_gaps, _SYMPY_SECONDS):
            return None
    totals = tuple(_with_prime_logs(sp.Add(*column)) for column in zip(*table, strict=True))
    if radial.fitted or (radial.dim.is_Integer and None not in map(_as_polynomial, pieces)):
        return totals
    # SymPy's formula may hold on only one side of a value of a parameter.
    usual = list(islice(convergent_samples(radial, degrees), None if gaps else 1))
    special = convergent_samples(radial, degrees, special_samples(radial)) if usual else ()
    checks = [_agrees(radial, degrees, totals, sample) for sample in (*usual, *special)]
    # A rule holds where quadrature cannot go, but SymPy is never taken on trust.
    return totals if checks and False not in checks and (True in checks or not gaps) else None


@cache_if_final(256)
def enclosures(radial: Radial, degrees: tuple[int, ...], bits: int) -> tuple[arb, ...] | None:
    """Balls that are proved to hold the same integrals, or None. There may be no parameters."""
    if not all(existence(radial, n).is_certain for n in {min(degrees), max(degrees)}):
        return None
    if values := closed_forms(radial, degrees):
        found = [balls.accurate(value, bits) for value in values]
        if all(ball.is_finite() for ball in found):
            return tuple(found)
    return _by_quadrature(radial, degrees, bits)


@cache_if_final(256)
def estimates(radial: Radial, degrees: tuple[int, ...], bits: int) -> tuple[arb, ...]:
    """The same integrals in balls whose radii are only estimates. Raises `QuadratureError`."""
    powers = [int(radial.dim) + n for n in degrees]
    found = double_exponential.integrate(radial.pieces, powers, bits)
    # Another accuracy takes other nodes, and another fade of an oscillating tail.
    if not all(map(arb.overlaps, found, double_exponential.integrate(radial.pieces, powers, 24))):
        raise double_exponential.QuadratureError(
            "two estimates of a moment disagree. Simplify the formula, or give it a support."
        )
    return tuple(found)


def _by_quadrature(radial: Radial, degrees: tuple[int, ...], bits: int) -> tuple[arb, ...] | None:
    found = quadrature.integrate(radial.pieces, [int(radial.dim) + n for n in degrees], bits)
    return None if found is None else tuple(found)


def _by_rule(piece: Piece, p: sp.Expr) -> sp.Expr | None:
    if p.is_Integer and (polynomial := _as_polynomial(piece)) is not None:
        primitive = polynomial.left_shift(int(p) - 1).integral()
        value = primitive(balls.to_fmpq(piece.end)) - primitive(balls.to_fmpq(piece.start))
        return sp.Rational(int(value.p), int(value.q))
    return _usable(mellin.integral(piece, p))


@lru_cache(maxsize=1024)
def _as_polynomial(piece: Piece) -> fmpq_poly | None:
    """The formula of a finite piece, if it is a polynomial and all its numbers are rational."""

    def converted(node: sp.Expr) -> fmpq_poly:
        if node.is_Add or node.is_Mul:
            result, *others = map(converted, node.args)
            for other in others:
                result = result + other if node.is_Add else result * other
            return result
        if node.is_Pow:
            return converted(node.base) ** int(node.exp)
        return fmpq_poly([0, 1] if node == r else [balls.to_fmpq(node)])

    if not (piece.start.is_Rational and piece.end.is_Rational):
        return None
    for node in sp.preorder_traversal(piece.expr):
        whole_power = node.is_Pow and node.exp.is_Integer and node.exp > 0
        if not (whole_power or node.is_Add or node.is_Mul or node.is_Rational or node == r):
            return None
    degree, digits = expanded_size(piece.expr)
    digits += degree * max(expanded_size(end).digits for end in (piece.start, piece.end))
    return converted(piece.expr) if ExpandedSize(degree, digits).is_affordable else None


def suits_sympy(expr: sp.Expr) -> bool:
    """Whether SymPy is sure to be quick: a rational function whose poles are square roots."""
    if not expr.is_rational_function(r) or any(abs(p.exp) > 16 for p in expr.atoms(sp.Pow)):
        return False
    bottom = sp.Poly(sp.denom(sp.together(expr)), r)
    if bottom.degree() > 16 or bottom.domain not in (sp.ZZ, sp.QQ):
        return False
    return all(factor.degree() <= 2 for factor, _ in bottom.factor_list()[1])


def _by_sympy(piece: Piece, p: sp.Expr) -> sp.Expr | None:
    start, end, expr = piece
    try:
        if expr.is_rational_function(r):
            value = _by_rule(piece._replace(expr=sp.apart(expr, r)), p)
            if value is not None:
                return value
        return _usable(sp.integrate(r ** (p - 1) * expr, (r, start, end), conds="none"))
    except (RecursionError, MemoryError):
        raise
    except Exception:  # SymPy gives up in many ways, and quadrature is still to come.
        return None


def _usable(value: sp.Expr | None) -> sp.Expr | None:
    """The value, if it is finite, real, of moderate size, and fit to stand in a kernel."""
    if value is None or value.has(sp.I, sp.nan, sp.zoo, sp.oo, -sp.oo, sp.Dummy, r):
        return None
    for node in sp.preorder_traversal(value):
        if not (node.is_Atom or type(node).__name__ in STORED_HEADS):
            return None
        if isinstance(node, sp.exp) and node.is_number and abs(node.exp) > 700:
            return None
    return value


def _with_prime_logs(value: sp.Expr) -> sp.Expr:
    """log 4 as 2 log 2, so that the two can cancel."""
    numbers = [log.args[0] for log in value.atoms(sp.log) if log.args[0].is_Rational]
    return value.xreplace(
        {
            sp.log(x): sum(k * sp.log(prime) for prime, k in sp.factorrat(x, limit=1000).items())
            for x in numbers
        }
    )


def _agrees(
    radial: Radial, degrees: tuple[int, ...], values: Sequence[sp.Expr], sample: Sample
) -> bool | None:
    """Whether quadrature confirms the values at a sample, or None if either gives no number.

    A formula may have a removable pole at a special value, where it gives no wrong number.
    """
    instance = substituted(radial, sample)
    try:
        claimed = [balls.accurate(value.xreplace(sample), _CHECK_BITS) for value in values]
    except Unsupported:
        return None
    if not all(ball.is_finite() for ball in claimed):
        return None if is_special(sample) else False
    try:
        found = _by_quadrature(instance, degrees, _CHECK_BITS)
        found = found or estimates(instance, degrees, _CHECK_BITS)
    except double_exponential.QuadratureError:
        return None
    return all(map(arb.overlaps, claimed, found))
