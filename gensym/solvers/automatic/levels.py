"""The function that `gensym.fit` makes: a fine model near the sites, and coarser ones beyond."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np

from gensym.models.constraints import COLUMNS, Size
from gensym.models.field_types import Reals
from gensym.models.jet import Jet
from gensym.models.schema import Models, Record, Saved
from gensym.operators import Operator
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
    weights = others[0].finer.evaluate(points, operator.order)
    is_near, is_far = weights[0][:, 0] > 0, weights[0][:, 0] < 1

    def jet(evaluate: Callable[[Array, Operator], Array], has_weight: Array) -> Jet:
        def part(lower: Operator) -> Array:
            # Lower orders multiply derivatives of the weight, which are 0 outside the blend.
            rows = has_weight if lower.order == operator.order else is_near & is_far
            if rows.all():
                return evaluate(points, lower)
            result = np.zeros((len(points), *lower.shape(points.shape[1]), first.weights.shape[1]))
            if rows.any():
                result[rows] = evaluate(points[rows], lower)
            return result

        return Jet.of(part, operator.order)

    coarse = jet(partial(evaluate_levels, others[0].mean, others[1:]), is_far)
    return (weights * jet(first.evaluate, is_near) + (1 - weights) * coarse)[-1]
