"""The direct sum has no cliffs: its cost for a unit of work, over dimensions, columns and sizes.

A pair of points counts one unit for each axis, one for each number that it adds to the result,
and `KERNEL_UNITS` for the Gaussian. A step is the ratio of two neighbouring costs.
"""

from itertools import pairwise

import numpy as np
from harness import QUICK, best_time

import gensym

KERNEL_UNITS = 16
COUNT = 1500 if QUICK else 4000
DIMENSIONS = [*range(1, 10), 12, 15, 16, 17, 24, 32, 40, 50, 63, 64, 65, 80, 100]
COLUMNS = [*range(1, 10), 12, 15, 16, 17, 24, 31, 32, 33, 48, 63, 64]
SIZES = [round(2 ** (n / 2)) for n in range(16, 25 if QUICK else 29)]


def unit_cost(operator, dim=3, columns=1, sources=COUNT, targets=COUNT):
    """Nanoseconds on the clock."""
    random = np.random.default_rng(0)
    points = random.random((sources, dim)), random.random((targets, dim))
    plan = gensym.SumPlan(gensym.Kernel("gaussian", dim), *points, scale=dim**0.5, method="direct")
    weights, apply = random.random((sources, columns)), getattr(plan, operator)
    seconds, sums = best_time(lambda: apply(weights), 4)
    return 1e9 * seconds / (sources * targets * (dim + sums[0].size + KERNEL_UNITS))


def sweep(name, values, cost):
    for operator, label in [("__call__", "values"), ("gradient", "gradients")]:
        costs = [cost(operator, value) for value in values]
        steps = [max(a / b, b / a) for a, b in pairwise(costs)]
        worst = int(np.argmax(steps))
        print(
            f"| {name} | {label} | {min(costs):.3f} to {max(costs):.3f} ns | {steps[worst]:.2f}× "
            f"from {values[worst]} to {values[worst + 1]} |",
            flush=True,
        )


if __name__ == "__main__":
    print("| sweep | of | a unit of work | largest step |")
    sweep("dimension", DIMENSIONS, lambda op, dim: unit_cost(op, dim))
    for dim in (3, 50):
        size = COUNT if dim == 3 else COUNT // 4
        sweep(f"columns, {dim}-D", COLUMNS, lambda op, m, d=dim, n=size: unit_cost(op, d, m, n, n))
        sweep(f"N, {dim}-D", SIZES, lambda op, n, dim=dim: unit_cost(op, dim, 1, n, n))
