"""The function that `gensym.fit` makes: a fine model near the sites, and coarser ones beyond."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from gensym.models.constraints import COLUMNS, Size
from gensym.models.field_types import Reals
from gensym.models.schema import Models, Record, Saved
from gensym.operators import Operator, derivatives_of_order
from gensym.solvers.automatic.coverage import Coverage
from gensym.solvers.partition.partition import PartitionOfUnity
from gensym.solvers.rbf.rbf import RBF
from gensym.support.checks import Array

Member = RBF | PartitionOfUnity
_MEMBERS = Size("level_models", most=64)


class WeightedMean(NamedTuple):
    """Fitted models, and the weight of each in each real column."""

    models: Annotated[list[Member], Saved("models", Models(_MEMBERS, RBF, PartitionOfUnity))]
    weights: Annotated[Array, Saved("weights", Reals(_MEMBERS, COLUMNS))]

    def evaluate(self, points: Array, operator: Operator) -> Array:
        members = zip(self.weights, self.models, strict=True)
        return np.sum([w * model._evaluate(points, operator) for w, model in members], axis=0)


class Level(NamedTuple):
    """A mean that takes over where the coverage of the level before it ends."""

    finer: Annotated[Coverage, Saved("coverage", Record(Coverage))]
    mean: Annotated[WeightedMean, Saved("mean", Record(WeightedMean))]


def evaluate_levels(
    first: WeightedMean, others: Sequence[Level], points: Array, operator: Operator
) -> Array:
    """w · first + (1 − w) · the others, each of which is evaluated only where it has weight."""
    if not others:
        return first.evaluate(points, operator)
    weights, *slopes = others[0].finer.evaluate(points, operator.order)
    is_near, is_far = weights[:, 0] > 0, weights[:, 0] < 1

    def parts(operator: Operator, near: Array, far: Array) -> tuple[Array, Array]:
        shape = len(points), *operator.shape(points.shape[1]), first.weights.shape[1]
        fine, coarse = np.zeros(shape), np.zeros(shape)
        if near.all():
            fine = first.evaluate(points, operator)
        elif near.any():
            fine[near] = first.evaluate(points[near], operator)
        if far.any():
            coarse[far] = evaluate_levels(others[0].mean, others[1:], points[far], operator)
        return fine, coarse

    fine, coarse = parts(operator, is_near, is_far)
    if not operator.order:
        return weights * fine + (1 - weights) * coarse
    steps = np.subtract(*parts(derivatives_of_order(0), is_near & is_far, is_near & is_far))
    return weights[:, None] * fine + (1 - weights[:, None]) * coarse + slopes[0] * steps[:, None]
