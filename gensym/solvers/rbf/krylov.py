"""The interpolation equations solved by preconditioned conjugate gradients, with no matrix."""

import math
from dataclasses import replace

import numpy as np

from gensym.solvers.rbf.cardinal import approximate_inverse
from gensym.solvers.rbf.system import System
from gensym.summation.plan import sum_in_memory
from gensym.support import progress
from gensym.support.checks import Array

_MOST_STEPS = 600
_PATIENCE = 40  # steps without a new least residual, after which rounding has won

_LOOSEST = 1e-5  # the tolerance of the first steps' sums
_LOOSE_STEPS = 30  # a slower iteration needs its directions to stay conjugate
_PROBES = 64  # sites at which a loose sum is checked
# As shares of the residual: the error of one step's sum, and of all since the last exact one.
_STEP_ERROR, _DRIFT = 0.003, 0.05


class ConjugateGradients:
    """A map from values to coefficients, good to an absolute residual in each column.

    A step's sum need only be accurate beside the current residual, so the steps use loose sums.
    Their error is measured at a few sites. Before it adds up to much, an exact sum renews the
    residual (van der Vorst and Ye 2000).
    """

    def __init__(self, system: System, goals: Array) -> None:
        self.system, self.goals = system, goals
        self.precondition = approximate_inverse(system)
        self.steps = 0
        gains = system.plan.method not in ("direct", "cells") and system.sum_tolerance < _LOOSEST
        self._loose = replace(system, sum_tolerance=_LOOSEST) if gains else system

    def __call__(self, values: Array) -> Array:
        system = self.system
        residual = system.project(values)
        solution, direction, image, best = (np.zeros_like(values) for _ in range(4))
        drift, least = np.zeros(values.shape[1]), np.full(values.shape[1], np.inf)
        idle = 0
        while True:
            if (drift > _DRIFT * np.maximum(_largest(residual), 10 * self.goals)).any():
                residual, drift = system.project(values - system.apply(solution)), 0 * drift
            excess = _largest(residual) / self.goals
            better = excess < least
            best[:, better], least[better] = solution[:, better], excess[better]
            idle = 0 if better.any() else idle + 1
            if least.max() <= 1 or idle > _PATIENCE or self.steps == _MOST_STEPS:
                return best
            progress.report("iterating", 1 / (1 + math.log10(least.max())))
            guess = self.precondition(residual)
            # These forms of the two ratios do not rely on the residual's own recurrence.
            direction = guess - _ratio(_dot(guess, image), _dot(direction, image)) * direction
            is_brisk = idle < 5 and self.steps < _LOOSE_STEPS
            while True:
                image, error = self._image(direction)
                is_close = (error <= _STEP_ERROR * _largest(image)) | (least <= 1)
                if self._loose is system or (is_close.all() and is_brisk):
                    break
                self._tighten()
            step = _ratio(_dot(direction, residual), _dot(direction, image)) * (least > 1)
            solution += step * direction
            residual -= step * image
            drift += abs(step) * error
            self.steps += 1

    def _image(self, direction: Array) -> tuple[Array, Array]:
        """The matrix times the direction, and an estimate of that product's error."""
        system, image = self.system, self._loose.apply(direction)
        if self._loose is system:
            return system.project(image), np.zeros(direction.shape[1])
        # A fast sum errs most next to the largest coefficients.
        evenly = np.linspace(0, len(image) - 1, _PROBES).astype(int)
        rows = np.append(evenly, abs(direction).argmax(axis=0))
        k, scale = system.settings.kernel, system.settings.scale
        points = system.sites, direction, system.sites[rows]
        exact = sum_in_memory(k, *points, scale=scale, method="direct")
        exact += system.diagonal[rows, None] * direction[rows]
        return system.project(image), 2 * _largest(image[rows] - exact)

    def _tighten(self) -> None:
        tolerance = self._loose.sum_tolerance / 100
        gains = tolerance > 10 * self.system.sum_tolerance
        self._loose = replace(self.system, sum_tolerance=tolerance) if gains else self.system


def _largest(columns: Array) -> Array:
    return abs(columns).max(axis=0)


def _dot(a: Array, b: Array) -> Array:
    return np.sum(a * b, axis=0)


def _ratio(above: Array, below: Array) -> Array:
    return np.divide(above, below, out=np.zeros_like(above), where=below != 0)
