"""The interpolation equations solved by preconditioned conjugate gradients, with no matrix."""

import math

import numpy as np

from gensym.solvers.rbf.cardinal import approximate_inverse
from gensym.solvers.rbf.system import System
from gensym.support import progress
from gensym.support.checks import Array

_MOST_STEPS = 500
_PATIENCE = 40  # steps without a new least residual, after which rounding has won


class ConjugateGradients:
    """A map from values to coefficients, good to an absolute residual in each column."""

    def __init__(self, system: System, goals: Array) -> None:
        self.system, self.goals = system, goals
        self.precondition = approximate_inverse(system)
        self.steps = 0

    def __call__(self, values: Array) -> Array:
        system = self.system
        residual = system.project(values)
        solution, direction, best = (np.zeros_like(values) for _ in range(3))
        product = np.ones(values.shape[1])
        least = np.full(values.shape[1], np.inf)
        idle = 0
        while True:
            excess = abs(residual).max(axis=0) / self.goals
            better = excess < least
            best[:, better], least[better] = solution[:, better], excess[better]
            idle = 0 if better.any() else idle + 1
            if least.max() <= 1 or idle > _PATIENCE or self.steps == _MOST_STEPS:
                return best
            progress.report("iterating", 1 / (1 + math.log10(least.max())))
            guess = self.precondition(residual)
            product, before = np.sum(guess * residual, axis=0), product
            direction = guess + _ratio(product, before) * direction
            image = system.project(system.apply(direction))
            step = _ratio(product, np.sum(direction * image, axis=0)) * (least > 1)
            solution += step * direction
            residual -= step * image
            self.steps += 1


def _ratio(above: Array, below: Array) -> Array:
    return np.divide(above, below, out=np.zeros_like(above), where=below != 0)
