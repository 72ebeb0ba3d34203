"""The size of one column's errors, as a function of their surroundings.

Its logarithm is a rising, piecewise linear function of that of the distance, plus a multiple of
each other measure. It is fitted by quantile regression, since real errors have long tails: a fit
to their mean square would be swayed by a few.

The sites span 1, and the values lie within ±1.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from gensym.solvers.uncertainty.surroundings import Surroundings
from gensym.support.checks import Array

_COVERED = 0.95  # the share of errors within two standard deviations
_ROUNDED = 0.1  # the width over which the corner of the quantile's loss is rounded
_LEAST_GROWTH = 0.5  # the power of the distance, beyond the widest hole
_BEND = 0.07  # the angle below which a step aside is hard to tell from a bend in a line
_AT_SITE = 0.03  # the clearance below which a point is as good as at a site


class _Prior(NamedTuple):
    """What a coefficient is where the errors say little of it, and what it may be."""

    usual: float
    stiffness: float
    most: float


_SLOPE = _Prior(0.7, 0.1, 8)
# No site lies just beside a survey line, where the slope across it is unknown. So the error there
# falls more slowly than the distance, however small it is along the line.
_SLOPE_BESIDE_LINE = _Prior(0.7, 0.1, 0.75)
_GAIN_ON_LINE = _Prior(0, 0.01, 8)
_CLEARANCE, _ROUGHNESS = _Prior(0.6, 20, 1.5), _Prior(0.5, 2, 1.2)
_EXPOSURE, _OUTSIDE = _Prior(0.5, 0.25, 8), _Prior(0, 0.02, 100)
_SLOPE_STIFFNESS = 2.0  # the stiffness of a change in slope from one piece to the next


class ErrorLaw(NamedTuple):
    column: int
    knots: Array  # logarithms of distances, equally spaced
    coefficients: Array  # of `_terms`

    def std(self, near: Surroundings) -> Array:
        """The standard deviation. It is 0 at a site, so the caller must add any noise."""
        logs = _terms(self.knots, near, self.column) @ self.coefficients
        # However exact a line is, the error beside it grows as the sine of the angle from it.
        across = near._replace(alignment=np.zeros_like(logs), clearance=np.ones_like(logs))
        squares = (1 - near.alignment) / 3
        sines = np.minimum(squares / np.sqrt(squares + _BEND**2), near.alignment)
        least = _terms(self.knots, across, self.column) @ self.coefficients
        logs = np.maximum(logs, least + np.log(sines + 1e-300))
        last_slope = self.coefficients[len(self.knots) - 1]
        beyond = np.maximum(np.log(near.distance) - self.knots[-1], 0)
        logs += max(_LEAST_GROWTH - last_slope, 0) * beyond
        # However well the holes were filled, nothing is known a whole extent beyond the widest.
        unknown = np.maximum(near.distance - math.exp(self.knots[-1]), 0) ** 2
        sizes = np.exp(np.minimum(logs, 700)) + unknown
        return sizes * near.clearance / np.hypot(near.clearance, _AT_SITE)

    def amplitude(self, near: Surroundings) -> Array:
        """The factor that the roughness has in `std`."""
        return np.exp(self.coefficients[-1] * near.roughness[:, self.column])


def fit_law(near: Surroundings, column: int, errors: Array, weights: Array) -> ErrorLaw:
    """The law for these positive errors. A weight of 1 is that of an independent one."""
    from scipy.optimize import minimize

    low, high = np.quantile(np.log(near.distance), [0.02, 0.98])
    # One piece for each doubling of the distance.
    pieces = min(math.ceil((high - low) / math.log(2) + 1e-9), 24)
    knots = np.linspace(low, max(high, low + 0.5), pieces + 1)
    # The quantile of half an error is then the standard deviation: see `_COVERED`.
    terms, logs = _terms(knots, near, column), np.log(errors / 2)
    priors = [_SLOPE_BESIDE_LINE if each else _SLOPE for each in _are_on_lines(knots, near)]
    priors += [_GAIN_ON_LINE] * pieces
    priors += [_CLEARANCE, _EXPOSURE, _OUTSIDE, _ROUGHNESS]
    # The constant comes first, and has no prior.
    usual, stiffness, _ = np.array([(0, 0, 0), *priors]).T
    bends = np.diff(np.eye(len(usual))[1 : pieces + 1], axis=0)
    penalty = np.diag(stiffness) + _SLOPE_STIFFNESS * bends.T @ bends

    def loss(coefficients: Array) -> tuple[float, Array]:
        """The rounded loss of the quantile plus the priors' penalty, and its gradient."""
        excess, pull = (logs - terms @ coefficients) / _ROUNDED, penalty @ (coefficients - usual)
        misfit = _ROUNDED * weights @ (np.logaddexp(0, excess) - (1 - _COVERED) * excess)
        slope = (weights * (1 - _COVERED - expit(excess))) @ terms
        return misfit + (coefficients - usual) @ pull / 2, slope + pull

    start = usual.copy()
    start[0] = np.quantile(logs - terms @ usual, _COVERED)
    bounds = [(None, None), *((0, prior.most) for prior in priors)]
    options = {"ftol": 1e-13, "maxcor": 30}
    return ErrorLaw(
        column, knots, minimize(loss, start, jac=True, bounds=bounds, options=options).x
    )


def _are_on_lines(knots: Array, near: Surroundings) -> Array:
    """For each piece, whether most errors up to its end were measured along a line."""
    is_below = np.log(near.distance) <= knots[1:, None]
    return is_below @ near.alignment > 0.5 * is_below.sum(axis=1)


def _terms(knots: Array, near: Surroundings, column: int) -> Array:
    """A constant; a ramp for each piece; its mirror image on a line; and the other measures."""
    logs, step = np.log(near.distance), knots[1] - knots[0]
    ramps = np.clip(logs[:, None] - knots[:-1], 0, step)
    # A small step aside loses most of what a point gains from lying on a line.
    on_line = (ramps - step) * near.alignment[:, None] ** 3
    # The first and the last slope go on beyond the knots.
    ramps[:, 0] += np.minimum(logs - knots[0], 0)
    ramps[:, -1] += np.maximum(logs - knots[-1], 0)
    clearance = np.log(np.hypot(near.clearance, _AT_SITE))
    outside = np.maximum(near.exposure - 0.6, 0)  # a site on a straight edge has less
    others = clearance, near.exposure, outside, near.roughness[:, column]
    return np.column_stack([np.ones(len(logs)), ramps, on_line, *others])
