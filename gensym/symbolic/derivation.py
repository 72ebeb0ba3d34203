"""From a weight to the generating function of a given order."""

from typing import Any

import sympy as sp

from gensym.symbolic.moments import moment
from gensym.symbolic.radial import Construction, Radial, r
from gensym.symbolic.reading import read


def derive(
    weight: Any,
    dim: Any,
    order: int = 2,
    *,
    support: Any = None,
    method: str = "polynomial",
    params: Any = None,
) -> Radial:
    w, size = read(weight, dim, support=support, params=params, order=order), order // 2
    moments = [moment(w, 2 * k) for k in range(2 * size - 1)]
    hankel = sp.Matrix(size, size, lambda i, j: moments[i + j] / moments[0])
    c = tuple(hankel.LUsolve(sp.eye(size)[:, 0]) / moments[0])
    constant, q = sp.factor_terms(sum(c[k] * r ** (2 * k) for k in range(size))).as_independent(
        r, as_Add=False
    )
    pieces = tuple(p._replace(expr=sp.Mul(constant, q, p.expr)) for p in w.pieces)
    return Radial(pieces, w.dim, construction=Construction(w, method, c, (sp.S.Zero,) * size))
