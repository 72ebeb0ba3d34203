"""The text that says what `gensym.fit` chose, and how well it expects to predict."""

import numpy as np

from gensym.solvers.automatic.levels import Level, WeightedMean
from gensym.support.checks import Array


def describe(
    finest: WeightedMean, levels: list[Level], sites: int, errors: Array, map_errors: Array
) -> str:
    """`errors` are those of leave-one-out, and `map_errors` those over the hull of the sites."""
    lines = [f"{type(finest.models[0]).__name__} on {sites:,} sites; estimated RMS error "]
    if np.isnan(errors).any():
        lines[0] += "unknown, from so few"
    else:
        lines[0] += f"{_range(errors)} (leave-one-out), and {_range(map_errors)} over the map"
    lines += _members(finest, sites)
    for place, level in enumerate(levels):
        where = "in gaps" if place < len(levels) - 1 else "far out"
        lines.append(f"{where}, from {level.finer.reach:.3g} beyond the sites:")
        lines += _members(level.mean, sites)
    return "\n".join(lines)


def _range(errors: Array) -> str:
    low, high = errors.min(), errors.max()
    return f"{low:.3g}" + (f" to {high:.3g}, by column" if high > low else "")


def _members(mean: WeightedMean, sites: int) -> list[str]:
    lines = []
    for weights, model in zip(mean.weights, mean.models, strict=True):
        column = "" if weights.all() else f" of column {weights.argmax()}"
        pools = f", on {model.n_terms_:,} local means" * (model.n_terms_ < sites)
        lines.append(f"{weights.max():5.0%}{column}: {model._settings}{pools}")
    return lines
