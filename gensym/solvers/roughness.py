"""The Hessian of a fit whose kernel lacks two derivatives.

A kernel that the user gave is refused. One that a solver chose, such as the thin plate, is rough
only at its centre, so the fit has a Hessian everywhere but at the sites.
"""

import math
from collections.abc import Iterable

import numpy as np
from scipy.spatial import KDTree

from gensym.errors import InputError, named_rows, warn
from gensym.geometry.ordering import bounding_box
from gensym.kernel import Kernel, compiled
from gensym.models.metric import Metric, coordinates
from gensym.operators import HESSIAN, Operator
from gensym.support.checks import Array

_WAY_OUT = "give RBF, PartitionOfUnity or LeastSquares a smoother kernel, such as 'quintic'"
_SAME_PLACE = 1e-9  # of the sites' extent


def check_kernels(kernels: Iterable[Kernel], are_given: bool) -> None:
    """Refuse rough kernels that were given, and warn of a kink in those that were chosen."""
    for k in kernels:
        if are_given:
            compiled(k).require(HESSIAN)
        elif compiled(k).smoothness < 1:
            warn(
                f"this fit chose {k!r}, and so has a kink at every site. Its Hessian between the "
                f"sites says little of the data's curvature. For that, {_WAY_OUT}."
            )
            return


def blank_centers(results: Array, points: Array, centers: Array, metric: Metric | None) -> None:
    """Put NaN in the rows of points that are centres, up to rounding."""
    if len(centers):
        points, centers = coordinates(points, metric), coordinates(centers, metric)
        box = bounding_box(centers)
        near = _SAME_PLACE * math.dist(*box) + 4 * np.spacing(abs(box).max())
        tree = KDTree(centers, balanced_tree=False, compact_nodes=False)
        results[tree.query(points, distance_upper_bound=near)[0] < np.inf] = np.nan


def require_existence(results: Array, operator: Operator) -> None:
    """Refuse results in which `blank_centers` found a centre."""
    if operator.order > 1 and len(rows := np.flatnonzero(np.isnan(results).any(axis=(1, 2, 3)))):
        raise InputError(
            f"the fit has no Hessian in {named_rows(rows)} of X: its kernel lacks two derivatives "
            f"at the sites. Ask for points between them, or {_WAY_OUT}."
        )
