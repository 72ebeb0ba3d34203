"""`spd_range`: where in a family of kernels the positive definite ones are."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gensym.kernel import Kernel, require_kernel

if TYPE_CHECKING:
    import sympy as sp

    from gensym.symbolic.ranges.ledger import SpdRange


def spd_range(k: Kernel, parameter: str | sp.Symbol, *, timeout: float = 30.0) -> SpdRange:
    """For which values of a parameter, or in which dimensions, a kernel is positive definite.

    SPD stands for strictly positive definite.

    Parameters
    ----------
    k : Kernel
        Each claim holds for all positive values of its other free parameters.
    parameter : str or SymPy symbol
        The name of a free parameter, or "dim". For "dim" the formula stays as it is, even if it was
        derived or named for one dimension, unless it holds the symbol of the dimension.
    timeout : float
        Seconds after which the search stops. Less time can only make the sets smaller.

    Returns
    -------
    SpdRange
        The sets `proved` and `disproved`, and the `reason`. Print it to read all three.

    Raises
    ------
    InputError
        If the kernel has no free parameter of that name.

    Notes
    -----
    An end is exact where the sign of a closed transform, a theorem (those of Schoenberg, Askey and
    Sonine) or a necessary condition at the origin, at a knot or on the mass gives it. Otherwise, if
    convexity or monotonicity lets one value speak for others, the proofs of `verify` bracket it by
    bisection. Dimensions follow by descent.

    Examples
    --------
    >>> spd_range(Kernel("(1-r)_+^a", dim=3), "a").proved
    Interval(2, oo)
    >>> found = spd_range(Kernel("wendland_c2", dim=2), "dim")
    >>> list(found.proved), 4 in found.disproved
    ([1, 2, 3], True)
    """
    from gensym.symbolic.ranges.range_finder import find_range

    return find_range(require_kernel(k)._radial, parameter, timeout)
