"""The mass, order and definiteness of a kernel."""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from gensym.errors import DerivationError
from gensym.support import limits
from gensym.support.checks import as_positive
from gensym.support.timelimit import clock
from gensym.symbolic.analysis.landmarks import landmarks, sample
from gensym.symbolic.expression.budget import attempt
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.moments.radial_moments import convergence, moment
from gensym.symbolic.positivity.decision import decide
from gensym.symbolic.verification.report import Moment, Report

__all__ = ["Report", "measure", "moments_up_to_order", "verify"]

_LEAST_SECONDS = 2.0


def verify(radial: Radial, timeout: float) -> Report:
    """The moments get the time that the verdict leaves, and a little more if it leaves none."""
    timeout, start = as_positive(timeout, "timeout"), clock().now()
    verdict = decide(radial, timeout)
    moments = _moments(radial, max(start + timeout - clock().now(), timeout / 4, _LEAST_SECONDS))
    return Report(moments[0].value, moments[-1].degree, verdict, moments, radial.exact, radial)


def _moments(radial: Radial, seconds: float) -> tuple[Moment, ...]:
    """The mass and, if that is 1, the moments up to the order. One cut short is "unknown"."""
    found: list[Moment] = []

    def find() -> bool:
        mass = measure(radial, 0)
        is_one = mass.value is not None and _vanishes(mass.value - 1, radial, 0)
        found.append(mass)
        found.extend(moments_up_to_order(radial) if is_one else ())
        return True

    if not attempt(find, seconds):
        found.append(Moment(found[-1].degree + 1 if found else 0, None, "unknown"))
    return tuple(found)


def measure(radial: Radial, degree: int) -> Moment:
    """One moment, without an error where it does not exist."""
    kind = _convergence(radial, degree)
    try:
        return Moment(degree, None if kind == "divergent" else moment(radial, degree), kind)
    except DerivationError:
        return Moment(degree, None, "unknown")


def moments_up_to_order(radial: Radial) -> Iterator[Moment]:
    """The moments from degree 1 to the first that is non-zero or diverges."""
    for degree in range(1, limits.ORDER + 3):
        if degree % 2 == 0:
            found = measure(radial, degree)
        elif (kind := _convergence(radial, degree)) in ("conditional", "divergent"):
            found = Moment(degree, None if kind == "divergent" else sp.S.Zero, kind)
        else:
            continue
        yield found
        if found.value is None or not _vanishes(found.value, radial, degree):
            return


def _convergence(radial: Radial, degree: int) -> str:
    try:
        return convergence(radial, degree)
    except DerivationError:
        return "unknown"


def _vanishes(value: sp.Expr, radial: Radial, degree: int) -> bool:
    """Exactly, or for a number from quadrature, to its accuracy against the integrand's size."""
    if value.free_symbols:
        return sp.simplify(value) == 0
    if not value.has(sp.Float):
        return not value.is_nonzero and sp.simplify(value) == 0
    radii = landmarks(radial).length * 2.0 ** np.arange(-8, 12, 0.25)
    with np.errstate(divide="ignore"):
        sizes = np.log(np.abs(sample(radial, radii))) + (degree + int(radial.dim)) * np.log(radii)
    accuracy = 1e-10 if radial.fitted else 1e-20 + 1e3 * radial.slack
    largest = sizes[np.isfinite(sizes)].max(initial=-np.inf)  # an overflow excuses no value
    return bool(abs(value) <= accuracy * sp.exp(largest))
