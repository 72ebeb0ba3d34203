"""The radial solution of −ΔU = Ψ that is the convolution of Ψ with the fundamental solution.

With G = r^(2−s)/(s − 2), or −log r in the plane, Newton's theorem on shells gives

    U(r) = G(r) ∫₀^r t^(s−1) Ψ dt + ∫_r^∞ G(t) t^(s−1) Ψ dt.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import sympy as sp
from flint import fmpq, fmpq_poly
from numpy.polynomial import chebyshev

from gensym.errors import DerivationError
from gensym.symbolic.analysis import balls
from gensym.symbolic.analysis.chebyshev import Panel, interpolate, nodes
from gensym.symbolic.analysis.limiting_values import limit
from gensym.symbolic.calculus.linear_operator import (
    check,
    diverges,
    image,
    require_integrable_knots,
)
from gensym.symbolic.calculus.primitives import collected, primitive
from gensym.symbolic.calculus.tabulation import as_piece, exactly, local_polynomial, tabulated
from gensym.symbolic.expression.algebra import at, derivative, tidy
from gensym.symbolic.expression.budget import cache_if_final, limited
from gensym.symbolic.expression.radial import Piece, Radial, r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.formula.names import with_positive_symbols
from gensym.symbolic.moments import double_exponential, mellin
from gensym.symbolic.moments.basis import unrounded
from gensym.symbolic.moments.radial_calculus import sphere_area
from gensym.symbolic.moments.radial_moments import moment
from gensym.symbolic.moments.sampling import Sample

_NODES = nodes(36)
_MASS_TOLERANCE = 1e-11


@cache_if_final(64)
@limited("the search for the potential")
def potential(radial: Radial) -> Radial:
    """See `Kernel.potential`."""
    source = unrounded(with_positive_symbols(radial)[0])
    dim, first, last = source.dim, source.pieces[0], source.pieces[-1]
    if diverges(first.expr, sp.S.Zero, 1, dim - 1):
        raise DerivationError(
            f"the potential does not exist: in {dim}-D the kernel's mass diverges at r = 0. "
            "Soften the kernel there."
        )
    require_integrable_knots(source, "potential")
    weight = r * sp.log(r) if dim == 2 else r
    if last.end is sp.oo and diverges(weight * last.expr, sp.oo, -1):
        cause = "its mass" if diverges(last.expr, sp.oo, -1, dim - 1) else f"∫ {weight}*Ψ dr"
        raise DerivationError(
            f"the potential does not exist: the kernel decays too slowly, so that {cause} "
            "diverges. It must fall faster than 1/r², or be cut off with support=..."
        )
    return image(radial, radial.dim, _by_rule, _by_table)


def _green(dim: sp.Expr) -> sp.Expr:
    return -sp.log(r) if dim == 2 else r ** (2 - dim) / (dim - 2)


def _by_rule(radial: Radial) -> list[Piece]:
    dim, green = radial.dim, _green(radial.dim)
    shells = [piece._replace(expr=r ** (dim - 1) * piece.expr) for piece in radial.pieces]
    outside = _to_infinity([shell._replace(expr=green * shell.expr) for shell in shells])
    inside = _from_origin(shells)
    pieces = [
        shell._replace(expr=collected(green * mass + rest))
        for shell, mass, rest in zip(shells, inside, outside, strict=True)
    ]

    def agrees(values: Sample, index: int, radius: sp.Expr) -> bool | None:
        value = pieces[index].expr
        flux = r ** (dim - 1) * derivative(value)
        sides = value, -derivative(flux), shells[index].expr
        height, got, wanted = (balls.accurate(f.xreplace(values), 60, anchor=radius) for f in sides)
        if height.is_finite() and got.is_finite():
            return got.overlaps(wanted)
        return None

    check(radial, agrees)
    if (edge := radial.support) is not sp.oo:
        mass = 1 / sphere_area(dim) if radial.construction else _value(inside[-1], edge, "-")
        pieces.append(Piece(edge, sp.oo, tidy(mass) * green))
    return pieces


def _from_origin(pieces: Sequence[Piece]) -> list[sp.Expr]:
    """∫₀^r, on each piece."""
    found: list[sp.Expr] = []
    for start, _, expr in pieces:
        antiderivative = collected(primitive(expr))
        before = _value(found[-1], start, "-") if found else 0
        found.append(antiderivative - _value(antiderivative, start, "+") + before)
    return found


def _to_infinity(pieces: Sequence[Piece]) -> list[sp.Expr]:
    """∫_r^∞, on each piece."""
    found: list[sp.Expr] = []
    for piece in reversed(pieces):
        antiderivative = collected(primitive(piece.expr))
        beyond = _value(found[-1], piece.end, "+") if found else 0
        try:
            last = _value(antiderivative, piece.end, "-")
        except Unsupported:
            # Where only some values of the parameters give a limit, take the one for those.
            whole = mellin.integral(piece, sp.S.One) if piece.expr.free_symbols > {r} else None
            if whole is None:
                raise
            last = _value(antiderivative, piece.start, "+") + whole
        found.append(last - antiderivative + beyond)
    return found[::-1]


def _value(expr: sp.Expr, point: sp.Expr, side: str) -> sp.Expr:
    if (value := limit(expr, balls.without_floats(point), side)).is_infinite:
        raise Unsupported("an integral diverges")
    return value


def _by_table(radial: Radial) -> tuple[Piece, ...]:
    """U″ is tabulated and integrated twice, so that the table solves its equation as closely."""
    table, dim, green = tabulated(radial), radial.dim, _green(radial.dim)
    inner, outer = sp.Rational(table.inner), sp.Rational(table.outer)
    head = Piece(sp.S.Zero, inner, r ** (dim - 1) * table.head)
    tail = Piece(outer, sp.oo, r ** (dim - 1) * table.tail)
    (mass,) = _from_origin([head])
    near = green * mass - primitive(green * head.expr)

    # Outwards, each panel takes its first slope from the one before.
    slope, polynomials, steepest = _number(derivative(near), inner), [], 0.0
    for panel in table.panels:
        polynomials.append(_shape(panel, int(dim), slope))
        slope = polynomials[-1].derivative()(_offsets(panel)[1])
        steepest = max(steepest, abs(float(slope)) * (panel.end / table.outer) ** int(dim - 1))

    # The last slope gives the mass within. The true mass checks it, and then takes its place.
    enclosed = -sp.Rational(int(slope.p), int(slope.q)) * outer ** (dim - 1)
    (mass,) = _from_origin([tail])
    with suppress(Unsupported):  # a tail may hold an infinite mass
        wanted = -_value(mass, sp.oo, "-") + _mass(radial)
        if abs(float((wanted - enclosed) / outer ** (dim - 1))) > _MASS_TOLERANCE * steepest:
            raise DerivationError(
                "no rule gives the potential in closed form, and its table misses the kernel's "
                "mass. Simplify the formula, or give it a close support."
            )
        enclosed = wanted
    far = green * (enclosed + mass) + _to_infinity([tail._replace(expr=green * tail.expr)])[0]

    # Inwards, each panel takes its last height from the one beyond.
    height, body = _number(far, outer), []
    for panel, polynomial in zip(table.panels[::-1], polynomials[::-1], strict=True):
        low, high = _offsets(panel)
        polynomial += height - polynomial(high)
        height = polynomial(low)
        body.append(as_piece(panel, polynomial))
    height -= _number(near, inner)
    return table.pieces(near + sp.Rational(int(height.p), int(height.q)), body[::-1], far)


def _mass(radial: Radial) -> sp.Expr:
    """∫ r^(s−1) Ψ dr, by construction or by a quadrature that owes nothing to the table."""
    if radial.construction:
        return 1 / sphere_area(radial.dim)
    if radial.fitted:
        return balls.without_floats(moment(radial, 0)) / sphere_area(radial.dim)
    try:
        (found,) = double_exponential.integrate(unrounded(radial).pieces, [int(radial.dim)], 56)
    except double_exponential.QuadratureError as error:
        raise Unsupported(str(error)) from None
    return sp.S.Zero if found.contains(0) else balls.to_rational(found)


def _shape(panel: Panel, dim: int, slope: fmpq) -> fmpq_poly:
    """U on a panel, up to a constant, from U′ at its start."""
    middle, half = (panel.start + panel.end) / 2, (panel.end - panel.start) / 2
    ratios = (middle + half * _NODES) / panel.start
    density = chebyshev.chebval(_NODES, panel.coefficients)
    gained = chebyshev.chebint(interpolate(density * ratios ** (dim - 1)), lbnd=-1, scl=half)
    slopes = (float(slope) - chebyshev.chebval(_NODES, gained)) / ratios ** (dim - 1)
    series = interpolate(-density - (dim - 1) * slopes / (panel.start * ratios))
    kept = chebyshev.chebtrim(series, 2.0**-52 * abs(series).max())
    rising = local_polynomial(panel, kept).integral()
    return (rising - rising(_offsets(panel)[0]) + slope).integral()


def _offsets(panel: Panel) -> tuple[fmpq, fmpq]:
    middle = exactly(np.mean(panel[:2]))
    return exactly(panel.start) - middle, exactly(panel.end) - middle


def _number(expr: sp.Expr, radius: sp.Expr) -> fmpq:
    return balls.to_fmpq(balls.to_rational(balls.accurate(at(expr, radius), 200, most=1024)))
