"""A kernel as a generating function: its default, its mass, and the scale factor D it needs."""

from typing import Any

import numpy as np

from gensym.errors import InputError, warn
from gensym.kernel import Kernel, as_kernel, derive
from gensym.models import facts

_NOTICEABLE_SATURATION = 1e-8


def generating_function(kernel: Any, dim: int, default_order: int) -> Kernel:
    """The user's kernel, or else the Laguerre–Gaussian of the given order."""
    return derive("gaussian", dim, default_order) if kernel is None else as_kernel(kernel, dim)


def lattice_sum(k: Kernel, D: float) -> float:
    """Σ Ψ(ν/√D) over the whole lattice, saturation aside: the divisor of the plain sum."""
    mass = facts.mass(k)
    if not mass:
        raise InputError(
            f"{k!r} cannot be brought to mass 1, since its integral "
            f"{'does not exist' if mass is None else 'is 0'}. Use a kernel that decays faster, "
            "such as 'gaussian', or the RBF solver."
        )
    return mass * D ** (k.dim / 2)


def scale_factor(k: Kernel, wanted: float, *, quiet: bool = False) -> float:
    """The least D whose saturation error is below `wanted`, or else the best that is on offer."""
    lattice_sum(k, 1.0)  # refuses a kernel without mass
    errors = np.array(facts.saturations(k))
    # A compact kernel's transform has zeros, so one small error says little about the next.
    envelope = np.maximum.accumulate(errors[::-1])[::-1]
    best = int(np.argmax(envelope <= wanted)) if envelope[-1] <= wanted else len(errors) - 1
    D = facts.SCALE_FACTORS[best]
    if errors[best] > max(wanted, _NOTICEABLE_SATURATION) and not quiet:
        warn(
            f"even at D = {D:g}, this kernel has a saturation error of {errors[best]:.1e}, so the "
            "relative error stops falling near there however fine the grid. A smoother kernel, "
            "such as 'gaussian', goes lower. Give D to accept this without a warning."
        )
    return D
