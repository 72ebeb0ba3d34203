"""The quick facts that solvers ask of a kernel at fit time."""

import math
from collections.abc import Sequence
from functools import lru_cache

from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.fourier.transform import has_transform
from gensym.symbolic.positivity.decision import decide
from gensym.symbolic.verification.saturation import lattice_sums
from gensym.symbolic.verification.verifier import measure, moments_up_to_order

_SECONDS = 8.0
_SHELLS = 256


@lru_cache(maxsize=64)
def mass(radial: Radial) -> float | None:
    """The integral of the kernel, or None where it does not exist."""
    radial.require_numeric("the mass")
    value = measure(radial, 0).value
    return None if value is None else float(value)


def order(radial: Radial) -> int:
    """The approximation order at mass 1, and 0 if the kernel cannot be brought to it."""
    return list(moments_up_to_order(radial))[-1].degree if mass(radial) else 0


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
