"""The interpolation equations of a compact kernel, solved by a sparse factorisation."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from gensym.errors import InputError
from gensym.geometry.sites import sample
from gensym.kernel import compiled
from gensym.operators import VALUE
from gensym.solvers.rbf.dense import Inverse
from gensym.solvers.rbf.system import System
from gensym.support import limits
from gensym.support.checks import Array


def neighbour_count(system: System) -> float:
    """The mean number of sites within the support of one, estimated from a sample."""
    reach = system.settings.kernel.support * system.settings.scale
    if reach == math.inf:
        return len(system.sites)
    tree = KDTree(system.sites, balanced_tree=False)
    return tree.query_ball_point(sample(system.sites, 500), reach, return_length=True).mean()


def sparse_inverses(system: System) -> Iterator[Inverse]:
    """Maps from values to coefficients: the exact one, then one for a singular matrix."""
    k, scale = system.settings.kernel, system.settings.scale
    if k.support == math.inf:
        raise InputError(f"solver='sparse' needs a compact kernel, not {k!r}. Use solver='auto'.")
    limits.check(
        round(neighbour_count(system) * len(system.sites)),
        limits.SPARSE_ENTRIES,
        "the number of entries in a sparse solve",
        "Use a smaller scale, or solver='auto'.",
    )
    tree = KDTree(system.sites)
    pairs = tree.sparse_distance_matrix(tree, k.support * scale, output_type="ndarray")
    entries = (pairs["v"] / scale) ** 2
    compiled(k).at_squares(VALUE, entries, entries)
    matrix = csc_array((entries, (pairs["i"], pairs["j"])), shape=(tree.n, tree.n))
    for jitter in (0, 1e-13 * system.settings.sign * abs(entries).max()):
        if inverse := _factorise(system, matrix + diags_array(system.diagonal + jitter)):
            yield inverse


def _factorise(system: System, matrix: csc_array) -> Inverse | None:
    # Pivots on the diagonal keep the ordering that limits fill-in.
    threshold = 0.0 if system.settings.is_definite else 0.01
    try:
        factor = splu(matrix.tocsc(), "MMD_AT_PLUS_A", threshold, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    # The tail would add dense rows, so it is eliminated by its Schur complement.
    basis = system.basis
    images = factor.solve(basis)
    correction = images @ np.linalg.pinv(basis.T @ images)

    def solve(values: Array) -> Array:
        plain = factor.solve(system.project(values))
        return system.project(plain - correction @ (basis.T @ plain))

    return solve
