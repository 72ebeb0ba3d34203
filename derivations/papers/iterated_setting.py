"""The three methods that Fasshauer and Zhang compare in "Iterated AMLS Approximation"."""

import warnings

import numpy as np
from figures import rms

import gensym
from gensym.testing import grid, halton, mollified_franke


def iterated(epsilon, h, iterations, **options):
    """The plain iteration with the paper's ε, which is 1/√D."""
    return gensym.IAMLS(
        "gaussian", D=epsilon**-2, h=h, iterations=iterations, normalize=False, **options
    )


def interpolant(sites, values, scale, targets):
    """Flat Gaussians are singular in floating point, which is what the figures set out to show."""
    with warnings.catch_warnings(action="ignore", category=gensym.GensymWarning):
        return gensym.RBF("gaussian", scale=scale, degree=-1).fit(sites, values).predict(targets)


def errors(sites, targets, epsilon, h):
    """RMS errors of AMLS, of ten iterations (NaN if they diverge) and of the interpolant."""
    values, exact = mollified_franke(sites), mollified_franke(targets)
    first = iterated(epsilon, h, 0).fit(sites, values).predict(targets)
    try:
        tenth = iterated(epsilon, h, 10).fit(sites, values).predict(targets)
    except gensym.ConvergenceError:
        tenth = np.nan
    return [
        rms(fit - exact) for fit in (first, tenth, interpolant(sites, values, h / epsilon, targets))
    ]


def errors_in_1d(layout, epsilon):
    """The numbers of sites, and the three errors for each."""
    counts, targets = 2 ** np.arange(2, 12) + 1, np.random.default_rng(0).random(2000)
    make = {"uniform": grid, "Halton": halton}[layout]
    return counts, np.array([errors(make(n, 1), targets, epsilon, 1 / (n - 1)) for n in counts])


METHODS = "AMLS", "10 iterations", "interpolant"
