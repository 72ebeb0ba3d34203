"""The Laplacian Ψ″ + (s − 1)Ψ′/r, where that is the whole of it and no delta is left out."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import sympy as sp

from gensym.errors import DerivationError, warn
from gensym.support.checks import Array
from gensym.symbolic.analysis import balls
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.landmarks import landmarks, sample
from gensym.symbolic.analysis.limiting_values import limit
from gensym.symbolic.calculus.linear_operator import image
from gensym.symbolic.calculus.primitives import collected
from gensym.symbolic.calculus.tabulation import as_piece, tabulated
from gensym.symbolic.expression.algebra import TooLarge, derivative, differentiated
from gensym.symbolic.expression.budget import limited
from gensym.symbolic.expression.radial import Piece, Radial, r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.formula.names import substituted, with_positive_symbols
from gensym.symbolic.moments.basis import unrounded
from gensym.symbolic.moments.sampling import samples

# Where a fit of degree 16 misses a slope by e at the end of a piece, its Laplacian is wrong by up
# to about this many times e over the piece's width.
_AMPLIFICATION = 100
_QUIET_ERROR, _MOST_ERROR = 1e-7, 1e-3  # relative to the Laplacian's size
_STEP = 1e-5  # relatively; the fit to a noisy callable has smaller ones
_JOIN = 1e-11  # a smaller kink is rounding, however narrow the pieces that meet at it
_SENSITIVITY = 30  # by how much a formula may magnify the error of one of its numbers


@limited("the search for the Laplacian")
def laplacian(radial: Radial) -> Radial:
    """See `Kernel.laplacian`."""
    if not radial.fitted:
        _require_no_delta(unrounded(with_positive_symbols(radial)[0]))
    return image(radial, radial.dim, _by_rule, _by_table)


def _by_rule(radial: Radial) -> list[Piece]:
    def simplified(expr: sp.Expr) -> sp.Expr:
        with suppress(TooLarge):
            return collected(_in_two_orders(expr))
        return expr

    return [piece._replace(expr=simplified(piece.expr)) for piece in _pointwise(radial).pieces]


def _in_two_orders(expr: sp.Expr) -> sp.Expr:
    """With each Bessel function in two neighbouring orders (DLMF 10.6.1, 10.29.1), which cancel."""
    calls = expr.atoms(sp.besselj, sp.bessely, sp.besseli, sp.besselk)
    for call in sorted(calls, key=lambda f: f.order.as_coeff_Add()[0], reverse=True):
        nu, x = call.args
        lower, lowest = call.func(nu - 1, x), call.func(nu - 2, x)
        if lowest in calls:
            a, b = {sp.besselk: (1, 1), sp.besseli: (-1, 1)}.get(call.func, (1, -1))
            expr = expr.xreplace({call: a * 2 * (nu - 1) / x * lower + b * lowest})
    return expr


def _pointwise(radial: Radial) -> Radial:
    pieces = (
        slope._replace(expr=derivative(slope.expr) + (radial.dim - 1) * slope.expr / r)
        for slope in differentiated(radial).pieces
    )
    return Radial(tuple(pieces), radial.dim, radial.exact, radial.fitted)


def _require_no_delta(radial: Radial) -> None:
    try:
        flaw = _flaw_at_origin(radial) or _flaw_at_knots(radial)
    except Unsupported:
        flaw = "it could not be shown that the kernel's slope is continuous"
        for instance in (substituted(radial, x) for x in samples(radial) if radial.parameters):
            with suppress(Unsupported):
                if not (_flaw_at_origin(instance) or _flaw_at_knots(instance)):
                    return warn(
                        "this is the Laplacian only for those values of "
                        f"{', '.join(sorted(map(str, radial.parameters)))} that leave the kernel "
                        "without a kink. Fix them, and that is checked."
                    )
    if flaw:
        raise _refusal(flaw)


def _refusal(flaw: str) -> DerivationError:
    return DerivationError(
        f"the Laplacian is no kernel: {flaw}. Take a smoother kernel, or use k.derivative(r, 2) "
        "for the second derivative where that exists."
    )


def _flaw_at_origin(radial: Radial) -> str | None:
    """The flux through a small sphere is the weight of a delta at its centre."""
    slope = derivative(balls.without_floats(radial.pieces[0].expr))
    if not radial.dim.is_Integer and limit(slope, sp.S.Zero) == 0:  # SymPy cannot tell s − 1 ≥ 1
        return None
    if _is_zero(flux := limit(r ** (radial.dim - 1) * slope, sp.S.Zero), radial, 1, radial.dim - 1):
        return None
    if flux.is_infinite:
        return f"in {radial.dim}-D the kernel is so singular at r = 0 that it is not integrable"
    return f"the kernel has a {'cusp' if radial.dim == 1 else 'pole'} at r = 0, so it holds a delta"


def _flaw_at_knots(radial: Radial) -> str | None:
    for n, name in enumerate(("step", "kink")):
        for knot, *sides in differentiated(radial, n).sides:
            if knot is sp.oo:
                continue
            inner, outer, point = map(balls.without_floats, (*sides, knot))
            if not _is_zero(limit(inner, point, "-") - limit(outer, point), radial, n):
                where = knot.evalf(6) if knot.is_Float else knot
                return f"the kernel has a {name} at r = {where}, so it holds a delta there"
    return None


def _is_zero(jump: sp.Expr, radial: Radial, n: int, power: sp.Expr = sp.S.Zero) -> bool:
    """Whether a jump in r^power times the n-th derivative is 0, to the kernel's own digits."""
    if jump.has(sp.oo, -sp.oo, sp.nan):
        return False
    if (error := max(radial.rounding, radial.slack)) and not radial.parameters:
        length = landmarks(radial).length
        size = _size(differentiated(radial, n), length) * length ** int(power)
        return abs(float(balls.accurate(jump, 10, most=512))) <= _SENSITIVITY * error * size
    if (found := sign(jump)) is None:
        raise Unsupported(f"the sign of {jump} is unknown")
    return found == 0


def _by_table(radial: Radial) -> tuple[Piece, ...]:
    """The Laplacian of a fit, whose error shows in how its pieces join."""
    pieces = tuple(piece._replace(expr=balls.without_floats(piece.expr)) for piece in radial.pieces)
    radial = replace(radial, pieces=pieces, rounding=0.0, exact=True, construction=None)
    if flaw := _flaw_at_origin(radial):
        raise _refusal(flaw)
    result = _pointwise(radial)
    knots = np.array([float(piece.end) for piece in pieces if piece.end is not sp.oo])
    gaps = np.diff(knots, prepend=0.0, append=2 * knots[-1])
    widths = np.minimum(gaps[:-1], gaps[1:])
    slope, length = differentiated(radial), min(landmarks(radial).length, knots[-1])
    height, steepness, size = (_size(f, length) for f in (radial, slope, result))
    steps, kinks = _jumps(radial), _jumps(slope)
    if not np.all(steps <= _STEP * height):
        place = knots[np.nan_to_num(steps, nan=np.inf).argmax()]
        raise _refusal(f"the kernel has a step at r = {place:.6g}, so it holds a delta there")
    errors = _AMPLIFICATION * kinks * (kinks > _JOIN * steepness) / widths / size
    place, error = knots[errors.argmax()], errors.max()
    advice = "Give the kernel as a formula; for a projection, take the Laplacian first."
    if not error < _MOST_ERROR:
        raise DerivationError(
            f"the Laplacian of this table is no kernel: near r = {place:.6g} it has a kink, which "
            f"gives a delta, or is too rough for two derivatives. {advice}"
        )
    if error > _QUIET_ERROR:
        warn(
            f"the Laplacian of this table is good only to about {error:.0e} of its size, near "
            f"r = {place:.6g}. {advice}"
        )
    table = tabulated(result, is_noisy=True)
    return table.pieces(table.head, [*map(as_piece, table.panels)], table.tail)


def _size(radial: Radial, length: float) -> float:
    return np.nanmax(abs(sample(radial, length * 2.0 ** np.arange(-4.1, 3, 0.5))))


def _jumps(radial: Radial) -> Array:
    sides = (side for side in radial.sides if side[0] is not sp.oo)
    jumps = (balls.accurate(inner - outer, 4, anchor=x, most=512) for x, inner, outer in sides)
    return np.array([abs(float(jump)) for jump in jumps])
