"""A kernel's width, reach and sign, read off its values. They guide defaults and prove nothing."""

import math

import numpy as np

from gensym.errors import InputError
from gensym.kernel import Kernel, compiled
from gensym.summation.reach import values_at
from gensym.symbolic.analysis.width import width

_RADII = 2.0 ** np.arange(-40, 50, 1 / 64)


class Profile:
    """A kernel that decays, sampled over thirty decades of distance."""

    def __init__(self, k: Kernel) -> None:
        # A singular weight such as r**-2 has no peak, and is measured against its value at 1, or
        # half way out if it ends by then.
        at_zero, unit = values_at(compiled(k), [0, 1 if k.support > 1 else float(k.support) / 2])
        values = values_at(compiled(k), _RADII)
        self.peak = float(values[np.argmax(abs(values))] if np.isfinite(at_zero) else unit)
        if not abs(values[-1]) < 1e-14 * abs(self.peak):
            raise InputError(
                f"{k!r} does not decay, so it cannot weigh sites by their distance. "
                "Use a kernel such as 'gaussian' or 'wendland_c2', or the RBF solver."
            )
        self._support = float(k.support)
        self._relative = values / self.peak

    @property
    def changes_sign(self) -> bool:
        return bool(self._relative.min() < -1e-12)

    @property
    def width(self) -> float:
        """The radius at which the kernel first falls to 1/e of its peak; 1 for the Gaussian."""
        return width(_RADII, self._relative, 1.0, 1 - math.exp(-1)) or float(_RADII[0])

    def reach(self, level: float) -> float:
        """The radius beyond which the kernel stays below `level` times its peak."""
        last = np.flatnonzero(abs(self._relative) >= level)[-1]
        return min(float(_RADII[last + 1]), self._support)


def natural_width(k: Kernel) -> float:
    """The power of 2 by which a kernel, decaying or not, has moved half way from its value at 0."""
    values = values_at(compiled(k), np.append(0, _RADII))
    if (found := width(_RADII, values[1:], values[0], 1 / 2)) is None:
        return min(float(k.support), 1.0)
    return 2.0 ** math.ceil(math.log2(found))
