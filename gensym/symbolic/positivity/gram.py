"""Disproof by points and coefficients whose quadratic form is negative."""

import math
from itertools import product

import numpy as np
import sympy as sp
from flint import arb

from gensym.support.checks import Array
from gensym.support.precision import precision
from gensym.symbolic.analysis.balls import number, real_function
from gensym.symbolic.analysis.landmarks import landmarks, sample
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.positivity.necessary import peak
from gensym.symbolic.positivity.verdict import Verdict, Witness, below_zero, disproved

# (points a side, axes), smallest first, so that the witness is easy to check.
_LATTICES = (
    (2, 1),
    (3, 1),
    (8, 1),
    (4, 2),
    (3, 3),
    (64, 1),
    (12, 2),
    (6, 3),
    (4, 4),
    (3, 5),
    (2, 8),
)
_FIT_ERROR = 1e-9


def gram(radial: Radial) -> Verdict | None:
    if radial.parameters:
        return None
    height, dim = float(peak(radial)), int(radial.dim)
    unit = 2.0 ** round(math.log2(landmarks(radial).length))
    spacings = [unit * m * 2.0**j for j in (0, 1, 2, -1, 3, -2, -3, 5) for m in (1, 1.25, 1.5)]
    for side, axes in _LATTICES:
        if axes > dim:
            continue
        lattice = np.array(list(product(range(side), repeat=axes)))
        squares, index = np.unique(((lattice[:, None] - lattice) ** 2).sum(-1), return_inverse=True)
        for spacing in spacings:
            values = np.append(height, sample(radial, spacing * np.sqrt(squares[1:])))
            if not np.isfinite(values).all():
                continue
            eigenvalues, vectors = np.linalg.eigh(values[index])
            if eigenvalues[0] >= -(_FIT_ERROR if radial.fitted else 1e-13) * len(lattice) * height:
                continue
            vector = vectors[:, 0] / vectors[np.abs(vectors[:, 0]).round(6).argmax(), 0]
            for bits in (0, 4, 24):
                coefficients = np.round(vector * 2**bits).astype(int)
                form = _form(radial, spacing, squares, index, coefficients)
                if radial.fitted:
                    form += arb(0, _FIT_ERROR * abs(height) * float(abs(coefficients).sum()) ** 2)
                if form < 0:
                    points = np.pad(spacing * lattice, ((0, 0), (0, dim - axes)))
                    return _verdict(points, coefficients, form)
    return None


def _form(radial: Radial, spacing: float, squares: Array, index: Array, c: Array) -> arb:
    """Σ c_i c_j Ψ(x_i − x_j), with the pairs at each distance summed exactly."""
    weights = np.zeros(len(squares), dtype=object)
    np.add.at(weights, index.ravel(), np.outer(c, c).ravel().astype(object))
    spread = radial.slack
    with precision(256):
        total = weights[0] * number(peak(radial), spread)
        for square, weight in zip(squares[1:].tolist(), weights[1:], strict=True):
            total += weight * _value(radial, arb(square).sqrt() * float(spacing), spread)
    return total


def _value(radial: Radial, x: arb, spread: float) -> arb:
    for piece in radial.pieces:
        if piece.end == sp.oo or x < number(piece.end):
            return real_function(piece.expr, slack=spread)(x)
        if not x >= number(piece.end):
            return arb.nan()
    return arb(0)


def _verdict(points: Array, coefficients: Array, form: arb) -> Verdict:
    used = coefficients != 0
    rows, weights = tuple(map(tuple, points[used].tolist())), coefficients[used].astype(float)
    witness = Witness(rows, tuple(weights.tolist()), float(form))
    where = f"the {len(rows)} points and coefficients of the witness"
    if len(rows) <= 3:
        where = (
            f"the points {[row[0] for row in rows]} on a line and c = {coefficients[used].tolist()}"
        )
        where = where if not points[used, 1:].any() else f"the {len(rows)} points of the witness"
    reason = f"For {where}, Σ c_i c_j Ψ(x_i − x_j) {below_zero(form)}"
    return disproved(reason, witness=witness)
