"""How wide a kernel is, read off its values at increasing radii.

These estimates steer searches and defaults, and prove nothing. SymPy is not imported here, so the
values may come from a formula or from compiled code.
"""

import numpy as np

from gensym.support.checks import Array


def width(radii: Array, values: Array, height: float, share: float) -> float | None:
    """The radius up to which the values stay near `height`, once they have come near it.

    Near means within `share` of that height. None if they never come near, or never leave.

    >>> radii = np.arange(100) / 10
    >>> width(radii, 1 / (1 + radii**2), height=1.0, share=0.5)
    1.0
    """
    with np.errstate(all="ignore"):
        near = abs(values / height - 1) <= share + 1e-12
    leaving = np.flatnonzero(near[:-1] & ~near[1:])
    return float(radii[leaving[0]]) if len(leaving) else None


def bulk(radii: Array, weights: Array, open_ends: tuple[int, int]) -> float | None:
    """The radius at which an integral gathers, for a kernel that has no height to leave.

    `weights` are its shares for each step in log r. The first and last `open_ends` of them stand
    for the origin and infinity: if they are not small, it gathers nowhere, and this is None.
    """
    first, last = open_ends
    rim = np.append(weights[:first], weights[len(weights) - last :] if last else [])
    if len(weights) and rim.max(initial=0) < 1e-3 * weights.max():
        return float(radii[weights.argmax()])
    return None
