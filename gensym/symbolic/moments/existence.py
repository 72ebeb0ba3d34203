"""Which moments of a radial function exist."""

from collections.abc import Iterator
from functools import lru_cache

import sympy as sp

from gensym.errors import DerivationError
from gensym.symbolic.analysis import asymptotics
from gensym.symbolic.analysis.asymptotics import INTEGRABLE, Growth, growth, near
from gensym.symbolic.expression.display import plain
from gensym.symbolic.expression.radial import Radial, r
from gensym.symbolic.expression.size import expanded_size
from gensym.symbolic.formula.names import substituted

_BEST_FIRST = ("absolute", "conditional", "divergent")
_HIGH_DEGREE = 200


@lru_cache(maxsize=1024)
def convergence(radial: Radial, n: int) -> str:
    """How ∫ ‖x‖ⁿ Ψ dx converges: "absolute", "conditional" or "divergent".

    With parameters, it is the best that holds for small, moderate or large values of them.
    """
    if radial.parameters:
        found = (convergence(substituted(radial, sample), n) for sample in samples(radial))
        return min(found, key=_BEST_FIRST.index, default="absolute")
    if singular_point(radial, n) is not None:
        return "divergent"
    if radial.support is not sp.oo:
        return "absolute"
    expr, power = radial.pieces[-1].expr, n + int(radial.dim) - 1
    if asymptotics.mean_growth(expr).times_power(power) >= INTEGRABLE:
        return "divergent"
    waves = [(phase, size.times_power(power)) for phase, size in asymptotics.tail(expr).waves]
    if all(size < INTEGRABLE for _, size in waves):
        return "absolute"
    # Dirichlet's test: the amplitude must fall relative to the frequency.
    return "conditional" if all(size < growth(phase / r) for phase, size in waves) else "divergent"


def singular_point(radial: Radial, n: int) -> sp.Expr | None:
    """The origin or the edge of the support, if ‖x‖ⁿ Ψ is not integrable there."""
    if radial.fitted:
        return None
    first, last = radial.pieces[0], radial.pieces[-1]
    if _blow_up(first.expr, first.start, 1).times_power(-n - int(radial.dim) - 1) >= INTEGRABLE:
        return first.start
    if last.end is not sp.oo and _blow_up(last.expr, last.end, -1).times_power(-2) >= INTEGRABLE:
        return last.end
    return None


def _blow_up(expr: sp.Expr, point: sp.Expr, side: int) -> Growth:
    return asymptotics.BOUNDED if expr.is_polynomial(r) else growth(near(expr, point, side))


def samples(radial: Radial) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Values for the parameters, unrelated to each other, that keep the pieces in order."""
    symbols = sorted(radial.parameters, key=str)
    for size in (sp.Rational(13, 10), sp.Rational(1013, 10), sp.Rational(1, 107)):
        for dim in (3, 1):
            sample = {x: size * sp.Rational(7 + 2 * k, 7) for k, x in enumerate(symbols)}
            sample |= dict.fromkeys(radial.dim.free_symbols, sp.Integer(dim))
            instance = substituted(radial, sample)
            if instance.dim.is_Integer and all(p.start < p.end for p in instance.pieces):
                yield sample


def convergent_instance(radial: Radial, n: int) -> dict[sp.Symbol, sp.Expr] | None:
    """Values for the parameters at which the moments of degree 0 to n exist."""
    for sample in samples(radial):
        instance = substituted(radial, sample)
        if "divergent" not in (convergence(instance, 0), convergence(instance, n)):
            return sample
    return None if radial.parameters else {}


def require_moments(weight: Radial, order: int, stride: int) -> None:
    """Say why, if `order` needs a moment that does not exist: the degree is stride·(order − 2)."""
    needed = stride * (order - 2)
    if "divergent" not in (convergence(weight, 0), convergence(weight, needed)):
        return
    name = "the weight" if weight.fitted or len(weight.pieces) > 1 else plain(weight)
    instance = substituted(weight, next(samples(weight), {}))
    if (point := singular_point(instance, 0)) is not None:
        raise DerivationError(
            f"the mass, or moment of degree 0, does not exist in {weight.dim}-D: {name} is too "
            f"singular at {'the edge of its support' if point else 'r = 0'}. Take a milder weight."
        )
    expr = instance.pieces[-1].expr
    rate = max([asymptotics.mean_growth(expr), *(size for _, size in asymptotics.tail(expr).waves)])
    if rate >= asymptotics.BOUNDED:
        raise DerivationError(
            f"{name} does not decay, so it has no moments. If it should stop at some radius, "
            f"say so, as in support={_first_zero(weight)}. To use it as it is, call Kernel()."
        )
    first = next(n for n in range(0, needed + 1, 2) if convergence(weight, n) == "divergent")
    others = f", or any from degree {first} on," if first < needed else ""
    lower = f"Ask for order {2 * ((first - 2) // (2 * stride)) + 2}, give" if first else "Give"
    raise DerivationError(
        f"order {order} in {weight.dim}-D needs the moment of degree {needed}, but {name} decays "
        f"too slowly for it{others} to exist. {lower} it a support, or use a weight that falls "
        f"faster than r**({-needed - weight.dim})."
    )


def _first_zero(weight: Radial) -> sp.Expr:
    """A likely support: where a polynomial weight first vanishes, or else 1."""
    start, _, expr = weight.pieces[-1]
    if weight.parameters or not expr.is_polynomial(r) or expanded_size(expr).degree > _HIGH_DEGREE:
        return sp.S.One
    return min((x for x in sp.Poly(expr, r).ground_roots() if x > start), default=sp.S.One)
