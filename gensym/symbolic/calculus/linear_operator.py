"""What the three operators share: inexact coefficients, parameters, and tables in reserve."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import sympy as sp

from gensym.errors import DerivationError
from gensym.symbolic.analysis import balls
from gensym.symbolic.analysis.landmarks import landmarks
from gensym.symbolic.expression.algebra import at, derivative
from gensym.symbolic.expression.radial import Piece, Radial, r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.formula.names import substituted, with_positive_symbols
from gensym.symbolic.moments.basis import basis, unspread_product
from gensym.symbolic.moments.existence import End
from gensym.symbolic.moments.sampling import Sample, samples

Method = Callable[[Radial], Sequence[Piece]]

_NOISE = 1e-10  # the slope at the origin that the fit to a smooth callable may have, relatively


def image(radial: Radial, dim: sp.Expr, by_rule: Method, by_table: Method) -> Radial:
    """A linear operator's result in `dim` dimensions. `by_rule` may raise `Unsupported`."""
    source, back = with_positive_symbols(radial)
    rounding = source.rounding
    if not source.fitted:
        try:
            pieces = _combined(source, by_rule)
        except Unsupported:
            if names := sorted(map(str, source.parameters)):
                raise DerivationError(
                    f"no closed form was found in terms of {', '.join(names)}, and a table needs "
                    f"numbers. Fix them, as in params={{{names[0]!r}: 2}}, or give an integer dim."
                ) from None
        else:
            # Without its construction, an inexact kernel's coefficients have no enclosures.
            is_proved = source.cut_proved and source.exact
            found = Radial(pieces, dim, source.exact, cut_proved=is_proved, rounding=rounding)
            return substituted(found, back)
    pieces = tuple(by_table(without_false_cusp(source)))
    return Radial(pieces, dim, False, fitted=True, rounding=rounding)


def without_false_cusp(radial: Radial) -> Radial:
    """A fit less the slope that noise gave it at the origin, which Δ would divide by r."""
    first, *others = radial.pieces
    if not (radial.fitted and first.end.is_Rational and first.expr.is_polynomial(r)):
        return radial
    expr = balls.without_floats(first.expr)
    slope = at(derivative(expr), sp.S.Zero)
    size = max(abs(at(expr, first.end * k / 4)) for k in range(5))
    if first.end < landmarks(radial).length / 64 or abs(slope) * first.end > _NOISE * size:
        return radial
    level = first._replace(expr=expr - slope * r * (1 - r / first.end) ** 16)
    return replace(radial, pieces=(level, *others))


def diverges(expr: sp.Expr, point: sp.Expr, side: int, power: sp.Expr = sp.S.Zero) -> bool:
    """Whether ∫ r^power·expr dr is proved to diverge next to the point, for all parameters."""
    if point is not sp.oo and (point.is_Float or expr.is_polynomial(r)):
        return False
    return End(balls.without_floats(expr), point, side, power).where("divergent") is sp.true


def require_integrable_knots(radial: Radial, what: str) -> None:
    for knot, inner, outer in () if radial.fitted else radial.sides:
        if knot is not sp.oo and (diverges(inner, knot, -1) or diverges(outer, knot, 1)):
            raise DerivationError(
                f"the {what} does not exist: the kernel's integral diverges at r = {knot}. "
                "Give it a smaller support."
            )


def check(radial: Radial, agrees: Callable[[Sample, int, sp.Expr], bool | None]) -> None:
    """Raise `Unsupported` unless a closed form is confirmed at one radius in each piece.

    `agrees` takes values of the parameters, the index of a piece and the radius. It gives None
    where those values leave nothing to compare.
    """
    outcomes = []
    for values in islice(samples(radial), None if radial.parameters else 1):
        found = [agrees(values, *place) for place in enumerate(_radii(substituted(radial, values)))]
        outcomes.append(None if None in found else all(found))
        if outcomes.count(True) == 2:
            break
    if False in outcomes or True not in outcomes:
        raise Unsupported("the closed form failed its check")


def _radii(radial: Radial) -> Iterator[sp.Expr]:
    for start, end, _ in radial.pieces:
        low = float(start)
        high = float(end) if end is not sp.oo else low + 2 * landmarks(radial).length
        yield sp.Rational(f"{low + 0.4371 * (high - low):.15g}")


def _combined(radial: Radial, by_rule: Method) -> tuple[Piece, ...]:
    """Poles cancel within the image of each basis function, so Floats stay outside those."""
    if radial.exact or not (made := radial.construction):
        pieces = [piece._replace(expr=balls.without_floats(piece.expr)) for piece in radial.pieces]
        found = list(by_rule(replace(radial, pieces=tuple(pieces))))
    else:
        columns = zip(*map(by_rule, basis(radial)), strict=True)
        found = [
            column[0]._replace(
                expr=sp.Add(*map(unspread_product, made.coefficients, (p.expr for p in column)))
            )
            for column in columns
        ]
    while len(found) > 1 and found[-1].expr == 0:
        found.pop()
    return tuple(found)
