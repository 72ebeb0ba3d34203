"""Conditional definiteness of Ψ or −Ψ, and with it whether Ψ is a valid variogram.

Ψ is conditionally positive definite of order m if Σ c_i c_j Ψ(x_i − x_j) ≥ 0 for all c that
annihilate the polynomials of degree below m. Such functions form a cone, which grows with m. A
variogram is a γ with γ(0) = 0 for which −γ has the order 1 (Schoenberg 1938; Matheron 1973).
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import sympy as sp

from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.limiting_values import limit
from gensym.symbolic.expression.radial import Piece, Radial, r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.positivity.monotone import completely_monotone
from gensym.symbolic.positivity.necessary import peak
from gensym.symbolic.positivity.verdict import Rule, Verdict, show

# The order, the sign and the reason, for a kernel that has them in every dimension.
Criterion: TypeAlias = Callable[[Radial], tuple[int, int, str] | None]

_NAMES = {1: "Ψ", -1: "−Ψ"}


class ConditionalOrder(NamedTuple):
    """side·Ψ is conditionally positive definite of this order."""

    order: int
    side: int
    reason: str
    is_strict: bool = True
    in_every_dimension: bool = False


def with_order(verdict: Verdict, radial: Radial, prove: Rule, criterion: Criterion) -> Verdict:
    """A disproof, together with what Ψ is instead."""
    if peak(radial).is_infinite:
        return verdict
    if (power := _free_power(radial)) is not None:
        instead = f"Ψ is a valid variogram, in every dimension, exactly if {show(power)} ≤ 2"
        return replace(
            verdict, reason=f"{verdict.reason} {instead} (Schoenberg).", _instead=instead
        )
    if not (found := _order(radial, prove, criterion)):
        return verdict
    order, side, reason, is_strict, in_every_dimension = found
    is_variogram = (order, side) == (1, -1) and sign(peak(radial)) == 0
    if not (is_strict or is_variogram):
        return verdict
    where = "every dimension" if in_every_dimension else f"{radial.dim}-D"
    if is_variogram:
        instead = f"Ψ is a valid variogram in {where}"
        instead += ", and −Ψ is conditionally positive definite of order 1" * is_strict
    elif order:
        instead = f"{_NAMES[side]} is conditionally positive definite of order {order} in {where}"
    else:
        instead = f"−Ψ is positive definite in {where}"
    return replace(
        verdict,
        reason=f"{verdict.reason} {reason}",
        conditional_order=order if is_strict and side > 0 else None,
        negated_order=order if is_strict and side < 0 else None,
        _instead=instead,
    )


def _free_power(radial: Radial) -> sp.Expr | None:
    """The p of a positive multiple of r^p, if the parameters decide which side of 2 it is on."""
    (_, end, expr), *others = radial.pieces
    factor, power = expr.as_coeff_exponent(r)
    if others or end != sp.oo or factor.has(r) or not power.free_symbols:
        return None
    return power if sign(factor) == sign(power) == 1 and sign(power - 2) is None else None


def _order(radial: Radial, prove: Rule, criterion: Criterion) -> ConditionalOrder | None:
    sill = _sill(radial.pieces[-1].expr) if radial.support == sp.oo else sp.S.Zero
    if sill is not None and sign(sill) == 0 and sign(peak(radial)) != -1:
        return None  # a function that decays gains nothing from the side conditions
    if sill is not None and sign(peak(radial)) == -1 and (inner := prove(_scaled(radial, -1))):
        return ConditionalOrder(0, -1, f"−Ψ is strictly positive definite: {inner.reason}")
    if sill is not None:
        return _from_covariance(radial, sill, prove)
    return _by_parts(radial, prove, criterion) or _everywhere(radial, criterion)


def _everywhere(radial: Radial, criterion: Criterion) -> ConditionalOrder | None:
    with suppress(Unsupported):
        if found := criterion(radial):
            return ConditionalOrder(*found, in_every_dimension=True)
    return None


def _from_covariance(radial: Radial, sill: sp.Expr, prove: Rule) -> ConditionalOrder | None:
    """Constants are annihilated, so a definite function plus any constant has the order 1."""
    if not (side := sign(peak(radial) - sill)):
        return None
    covariance, monotone = _scaled(radial, side, sill), None
    with suppress(Unsupported):
        monotone = completely_monotone(covariance)
    if not (inner := monotone or prove(covariance)):
        return None
    reason = (
        f"{_NAMES[side]} is strictly conditionally positive definite of order 1, because less its "
        f"limit {show(side * sill)} it is definite: {inner.reason}"
    )
    return ConditionalOrder(1, side, reason, in_every_dimension=bool(monotone))


def _by_parts(radial: Radial, prove: Rule, criterion: Criterion) -> ConditionalOrder | None:
    """A nested model: the terms that have no sill one by one, and the rest as a covariance."""
    terms = _terms(radial.pieces[-1].expr) if radial.support == sp.oo else []
    if not (loose := [term for term in terms if _sill(term) is None]):
        return None
    if len(terms) == len(radial.pieces) == 1:
        return _semidefinite(terms[0], radial.dim)
    parts = []
    for term in loose:
        alone = Radial((Piece(sp.S.Zero, sp.oo, term),), radial.dim)
        if not (found := _semidefinite(term, radial.dim) or _everywhere(alone, criterion)):
            return None
        parts.append((show(term), found))
    rest = _scaled(radial, 1, sp.Add(*loose))
    if any(piece.expr.has(r) for piece in rest.pieces) or len(rest.pieces) > 1:
        if not (found := _bounded_order(rest, prove)):
            return None
        parts.append(("the rest", found))
    elif rest.support != sp.oo:
        return None
    orders = [found for _, found in parts]
    if len({found.side for found in orders}) > 1:
        return None
    order, side = max(found.order for found in orders), orders[0].side
    is_strict = any(found.is_strict for found in orders)
    reasons = " ".join(f"Taking {name} for Ψ: {found.reason}" for name, found in parts)
    reason = (
        f"{_NAMES[side]} is conditionally positive {'definite' if is_strict else 'semi-definite'} "
        f"of order {order}, as a sum of such terms and a constant. {reasons}"
    )
    return ConditionalOrder(
        order, side, reason, is_strict, all(found.in_every_dimension for found in orders)
    )


def _bounded_order(radial: Radial, prove: Rule) -> ConditionalOrder | None:
    sill = _sill(radial.pieces[-1].expr) if radial.support == sp.oo else sp.S.Zero
    if sill is None or peak(radial).is_infinite:
        return None
    return _from_covariance(radial, sill, prove)


def _semidefinite(term: sp.Expr, dim: sp.Expr) -> ConditionalOrder | None:
    """Terms whose quadratic form is a sum of squares that may all vanish."""
    constant, shape = term.as_independent(r, as_Add=False)
    if not (side := sign(constant)):
        return None
    if shape == r**2:
        reason = "Where Σ c_i = 0, the quadratic form of r² is −2‖Σ c_i x_i‖²."
        return ConditionalOrder(1, -side, reason, False, True)
    if dim == 1 and isinstance(shape, sp.cos) and not (shape.args[0] / r).has(r):
        reason = "On a line, the quadratic form of cos(br) is |Σ c_j exp(ibx_j)|²."
        return ConditionalOrder(1, side, reason, False)
    return None


def _sill(expr: sp.Expr) -> sp.Expr | None:
    with suppress(Unsupported):
        return None if (value := limit(expr, sp.oo)).is_infinite else value
    return None


def _scaled(radial: Radial, side: int, less: sp.Expr = sp.S.Zero) -> Radial:
    """side·(Ψ − less), in which like terms have met. Its support ends where it becomes 0."""
    pieces = [
        piece._replace(expr=side * piece.expr if less == 0 else _total(side * (piece.expr - less)))
        for piece in radial.pieces
    ]
    last = pieces[-1].expr
    is_spent = len(pieces) > 1 and not last.has(r) and sign(last) == 0
    return Radial(tuple(pieces[:-1] if is_spent else pieces), radial.dim)


def _total(expr: sp.Expr) -> sp.Expr:
    return sp.Add(*_terms(expr))


def _terms(expr: sp.Expr) -> list[sp.Expr]:
    """The summands, with constant factors spread over their brackets."""

    def spread(factor: sp.Expr, part: sp.Expr) -> Iterator[sp.Expr]:
        for term in sp.Add.make_args(part):
            constant, shape = term.as_independent(r, as_Add=False)
            if shape.is_Add:
                yield from spread(factor * constant, shape)
            else:
                yield from (c * shape for c in sp.Add.make_args(sp.expand_mul(factor * constant)))

    return list(spread(sp.S.One, expr))
