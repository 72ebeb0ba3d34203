"""Which way of solving the interpolation equations "auto" takes."""

import math

from gensym.errors import InputError
from gensym.solvers.rbf.sparse import check_sparse
from gensym.solvers.rbf.system import System
from gensym.support import limits

DENSE_UP_TO = 12_000  # sites, above which a definite kernel is quicker to iterate on


def choose_solver(system: System) -> str:
    """One of "sparse", "dense" and "krylov"."""
    # An iteration may fail on a kernel that is not definite, so there it is the last resort.
    most_dense = DENSE_UP_TO if system.settings.is_definite else limits.DENSE_SITES
    other = "dense" if len(system.sites) <= most_dense else "krylov"
    if not _sparse_is_better(system, other):
        return other
    try:
        check_sparse(system)
    except InputError:
        return other
    return "sparse"


def _sparse_is_better(system: System, other: str) -> bool:
    (count, dim), definite = system.sites.shape, system.settings.is_definite
    if count <= 1500 or system.reach == math.inf:
        return False
    if other == "krylov" and not definite:
        return True
    # A factorisation fills in, the more so in more dimensions.
    fills_in = definite and system.entries * (dim - 1) ** 2 > 3e6
    return system.entries < count**2 / 20 and not fills_in
