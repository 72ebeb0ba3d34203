"""Parameters that only stretch a kernel or scale its height, and so cannot change the verdict."""

import sympy as sp

from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.expression.radial import Radial, r
from gensym.symbolic.formula.names import substituted

_POWERS = (0, 1, -1, sp.S.Half, -sp.S.Half, 2, -2)
_UNDEFINED = (sp.nan, sp.zoo, sp.oo, -sp.oo)


def without_scales(radial: Radial) -> tuple[Radial, list[sp.Symbol]]:
    """The kernel with each such parameter set to 1, and those parameters."""
    removed = []
    for a in sorted(radial.parameters - radial.dim.free_symbols, key=str):
        unit = substituted(radial, {a: sp.S.One})
        if any(_is_stretch(radial, unit, a**power) for power in _POWERS):
            radial = unit
            removed.append(a)
    return radial, removed


def _is_stretch(radial: Radial, unit: Radial, stretch: sp.Expr) -> bool:
    """Whether Ψ(stretch·r) is a positive multiple of unit(r), for all values of the parameters."""
    ratios = set()
    for piece, model in zip(radial.pieces, unit.pieces, strict=True):
        if model.expr.has(*_UNDEFINED) or sp.expand(piece.end / stretch) != sp.expand(model.end):
            return False
        if piece.expr != 0:
            above, below = (
                sp.expand_power_base(sp.factor_terms(expr))
                for expr in (piece.expr.xreplace({r: stretch * r}), model.expr)
            )
            ratios.add(sp.factor(above / below))
    return len(ratios) == 1 and all(not c.has(r, *_UNDEFINED) and sign(c) == 1 for c in ratios)
