"""Knot removal from 300 sites, against refitting without each knot in turn at every step."""

import numpy as np
from harness import QUICK, best_time, report
from scipy.linalg import lstsq
from scipy.spatial.distance import cdist

import gensym
from gensym.testing import franke, halton

COUNT, SCALE, TOL = 60 if QUICK else 300, 0.15, 1e-4
sites = halton(COUNT, 2)
values = franke(sites)


def ours():
    model = gensym.LeastSquares("multiquadric", centers="remove", scale=SCALE, degree=-1, tol=TOL)
    return set(cdist(model.fit(sites, values).centers_, sites).argmin(axis=1))


def refit_every_knot():
    """The text's algorithm, with QR in place of its slower SVD."""
    matrix = np.sqrt(1 + cdist(sites, sites, "sqeuclidean") / SCALE**2)

    def error(knots):
        columns = matrix[:, knots]
        return np.sum((values - columns @ lstsq(columns, values, lapack_driver="gelsy")[0]) ** 2)

    knots = list(range(COUNT))
    while min(weights := [error(np.delete(knots, j)) for j in range(len(knots))]) <= TOL:
        del knots[np.argmin(weights)]
    return set(knots)


seconds, knots = best_time(ours)
time_of_peer, knots_of_peer = best_time(refit_every_knot, repeats=1)
note = f"{len(knots)} knots against {len(knots_of_peer)}, {len(knots & knots_of_peer)} in common"
report(f"knot removal, {COUNT} sites", seconds, "refitting", time_of_peer, note)
