"""The quick facts that solvers ask of a kernel at fit time."""

import math
from collections.abc import Callable, Sequence

from gensym.errors import DerivationError
from gensym.support.timelimit import clock
from gensym.symbolic.expression.budget import cache_if_final, limited
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.fourier.transform import has_transform
from gensym.symbolic.positivity.decision import decide
from gensym.symbolic.verification.report import Moment
from gensym.symbolic.verification.saturation import lattice_sums
from gensym.symbolic.verification.verifier import measure, moments_up_to_order

_SECONDS = 8.0
_SHELLS = 256


@cache_if_final(64)
@limited("the search for the mass")
def mass(radial: Radial) -> float | None:
    """The integral of the kernel, or None where it does not exist."""
    radial.require_numeric("the mass")
    value = _in_time(lambda: measure(radial, 0)).value
    return None if value is None else float(value)


@limited("the search for the order")
def order(radial: Radial) -> int:
    """The approximation order at mass 1, and 0 if the kernel cannot be brought to it."""
    return _in_time(lambda: list(moments_up_to_order(radial))[-1]).degree if mass(radial) else 0


@limited("the search for the saturation errors")
def saturations(radial: Radial, Ds: Sequence[float]) -> list[float]:
    """The saturation errors at mass 1, to a few digits; infinite where there is no finite one."""
    total = mass(radial)
    if not total or not has_transform(radial):
        return [math.inf] * len(Ds)
    return [error / abs(total) for error in lattice_sums(radial, Ds, _SHELLS)]


def definiteness(radial: Radial) -> tuple[str, int | None, int]:
    """The verdict, and the least order and the sign of proved conditional definiteness."""
    verdict = decide(radial, _SECONDS)
    if verdict.negated_order is not None:
        return verdict.status, verdict.negated_order, -1
    return verdict.status, verdict.conditional_order, 1


def _in_time(find: Callable[[], Moment]) -> Moment:
    """A moment that time ran out on must not pass for one that does not exist."""
    before, found = clock().setbacks, find()
    if found.convergence == "unknown" and clock().setbacks != before:
        raise DerivationError(
            f"time or memory ran out on the kernel's moment of degree {found.degree}. "
            "Simplify the formula, or try again when the machine is less busy."
        )
    return found
