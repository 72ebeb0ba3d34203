"""The coordinates in which a model measures distance."""

import math
from typing import Annotated, NamedTuple

from gensym.models.constraints import DIM
from gensym.models.field_types import Reals
from gensym.models.schema import Saved
from gensym.operators import Operator
from gensym.support.checks import Array


class Metric(NamedTuple):
    """Distance is Euclidean in z = matrix · (x − origin). The origin only saves digits."""

    origin: Annotated[Array, Saved("origin", Reals(DIM))]
    matrix: Annotated[Array, Saved("matrix", Reals(DIM, DIM))]


def coordinates(points: Array, metric: Metric | None) -> Array:
    """The points in the metric's coordinates z; with no metric, the points themselves."""
    return (points - metric.origin) @ metric.matrix.T if metric else points


def pull_back(derivatives: Array, jacobian: Array, operator: Operator) -> Array:
    """The chain rule: derivatives (n, *operator's axes, m) in z = jacobian · x, as those in x."""
    for axis in range(1, 1 + operator.order):
        turned = derivatives.swapaxes(axis, -1)
        *others, last = turned.shape
        # One large product is several times quicker than a small one for each point.
        product = turned.reshape(math.prod(others), last) @ jacobian
        derivatives = product.reshape(*others, jacobian.shape[1]).swapaxes(axis, -1)
    return derivatives
