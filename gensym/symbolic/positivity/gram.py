"""Disproof by points and coefficients whose quadratic form is negative."""

import math
from itertools import product

import numpy as np
from flint import arb

from gensym.support.blas import one_blas_thread
from gensym.support.checks import Array
from gensym.support.precision import precision
from gensym.symbolic.analysis.balls import number
from gensym.symbolic.analysis.landmarks import landmarks, sample
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.positivity.kernel_values import FIT_ERROR, as_typed
from gensym.symbolic.positivity.necessary import peak
from gensym.symbolic.positivity.verdict import Verdict, Witness, below_zero, disproved

# (points a side, axes), smallest first, so that the witness is easy to check.
_SMALL = ((2, 1), (3, 1), (8, 1), (4, 2), (3, 3))
_LARGE = ((64, 1), (12, 2), (6, 3), (4, 4), (3, 5), (2, 8))
_MOST_FORMS = 30  # that fail in ball arithmetic, before the samples are no longer believed


def small_gram(radial: Radial) -> Verdict | None:
    return _search(radial, _SMALL)


def large_gram(radial: Radial) -> Verdict | None:
    with one_blas_thread():  # threads would round differently from one machine to the next
        return _search(radial, _LARGE)


def _search(radial: Radial, lattices: tuple[tuple[int, int], ...]) -> Verdict | None:
    """Samples of the pieces propose a witness, and the formula as typed gives its form."""
    if radial.parameters:
        return None
    typed, dim, failures = as_typed(radial), int(radial.dim), 0
    with precision(256):
        exact = typed.peak if radial.fitted else number(peak(radial))
        # Neither the exact limit nor the formula's own bracket is trusted alone.
        typed = typed._replace(peak=typed.peak.union(exact))
    height, noise = float(exact), FIT_ERROR if radial.fitted else 1e-13
    unit = 2.0 ** round(math.log2(landmarks(radial).length))
    spacings = [unit * m * 2.0**j for j in (0, 1, 2, -1, 3, -2, -3, 5) for m in (1, 1.25, 1.5)]
    for side, axes in lattices:
        if axes > dim:
            continue
        lattice = np.array(list(product(range(side), repeat=axes)))
        squares, index = np.unique(((lattice[:, None] - lattice) ** 2).sum(-1), return_inverse=True)
        for spacing in spacings:
            values = np.append(height, sample(radial, spacing * np.sqrt(squares[1:])))
            if not np.isfinite(values).all():
                continue
            eigenvalues, vectors = np.linalg.eigh(values[index])
            if eigenvalues[0] >= -noise * len(lattice) * abs(height):
                continue
            vector = vectors[:, 0] / vectors[np.abs(vectors[:, 0]).round(6).argmax(), 0]
            for bits in (0, 4, 24):
                coefficients = np.round(vector * 2**bits).astype(int)
                if not coefficients @ values[index] @ coefficients < 0:
                    continue
                if (form := typed.form((spacing * lattice).tolist(), coefficients.tolist())) < 0:
                    points = np.pad(spacing * lattice, ((0, 0), (0, dim - axes)))
                    return _verdict(points, coefficients, form)
                if (failures := failures + 1) == _MOST_FORMS:
                    return None
    return None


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
