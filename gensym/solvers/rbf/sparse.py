"""The interpolation equations of a compact kernel, solved by a sparse factorisation.

SuperLU is the quicker for a small definite matrix, or for few entries in a row. But it counts its
memory in 32 bits, and its fill-in is not known beforehand. The multifrontal method takes the rest.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from gensym.errors import InputError
from gensym.kernel import compiled
from gensym.operators import VALUE
from gensym.solvers.rbf.dissection import stored_entries
from gensym.solvers.rbf.multifrontal import multifrontal_inverse
from gensym.solvers.rbf.system import Inverse, System
from gensym.summation.reach import values_at
from gensym.support import limits
from gensym.support.checks import Array

_JITTERS = 0, 1e-13  # added to the diagonal, as a share of the largest entry
_FEW_ENTRIES = 3e6
# SuperLU reserves 30 places an entry and about 200 bytes a site, and neither may reach 2³¹.
_SUPERLU_ENTRIES, _SUPERLU_SITES = 5e7, 5e6


def sparse_inverses(system: System) -> Iterator[Inverse]:
    """Maps from values to coefficients: the exact one, then one for a singular matrix."""
    check_sparse(system)
    inverses = _superlu_inverses if _suits_superlu(system) else _multifrontal_inverses
    for inverse in inverses(system):
        yield _with_tail(system, inverse)
        del inverse  # before the next factor is built


def check_sparse(system: System) -> None:
    """Refuse a system that no sparse factorisation can hold."""
    k = system.settings.kernel
    if k.support == math.inf:
        raise InputError(f"solver='sparse' needs a compact kernel, not {k!r}. Use solver='auto'.")
    limits.check(
        round(system.entries),
        limits.SPARSE_ENTRIES,
        "the number of entries in a sparse solve",
        "Use a smaller scale, or solver='auto'.",
    )
    if not _suits_superlu(system):
        _check_factor(system)


def _check_factor(system: System) -> None:
    limits.check(
        stored_entries(system.fronts),
        limits.FACTOR_ENTRIES,
        "the number of entries in the factor of a sparse solve",
        "Use solver='krylov', a smaller scale, or PartitionOfUnity.",
    )


def _suits_superlu(system: System) -> bool:
    count, dim = system.sites.shape
    # With so few neighbours there is little fill-in.
    thin = system.entries <= count * (24 if dim == 1 else 4)
    fits = system.entries <= _SUPERLU_ENTRIES and count <= _SUPERLU_SITES
    # Pivots off the diagonal, which an indefinite matrix needs, ruin SuperLU's ordering.
    few = system.entries <= _FEW_ENTRIES and system.settings.is_definite
    return few or (thin and fits)


def _superlu_inverses(system: System) -> Iterator[Inverse]:
    settings, tree = system.settings, KDTree(system.sites)
    pairs = tree.sparse_distance_matrix(tree, system.reach, output_type="ndarray")
    if len(pairs) > _SUPERLU_ENTRIES:  # the estimate missed a tight cluster
        del pairs
        _check_factor(system)
        yield from _multifrontal_inverses(system)
        return
    entries = (pairs["v"] / settings.scale) ** 2
    compiled(settings.kernel).at_squares(VALUE, entries, entries)
    matrix = csc_array((entries, (pairs["i"], pairs["j"])), shape=(tree.n, tree.n))
    # Pivots on the diagonal keep the ordering that limits fill-in.
    threshold = 0.0 if settings.is_definite else 0.01
    size = settings.sign * abs(entries).max()
    for jitter in _JITTERS:
        shifted = (matrix + diags_array(system.diagonal + jitter * size)).tocsc()
        with suppress(RuntimeError):  # it is singular
            yield splu(shifted, "MMD_AT_PLUS_A", threshold, options={"SymmetricMode": True}).solve


def _multifrontal_inverses(system: System) -> Iterator[Inverse]:
    k = system.settings.kernel
    size = abs(values_at(compiled(k), np.linspace(0, k.support, 64))).max()
    for jitter in _JITTERS:
        yield multifrontal_inverse(system, jitter * system.settings.sign * size, size)


def _with_tail(system: System, inverse: Inverse) -> Inverse:
    """The tail would add dense rows, so it is eliminated by its Schur complement."""
    basis = system.basis
    images = inverse(basis) if basis.size else basis
    correction = images @ np.linalg.pinv(basis.T @ images)

    def solve(values: Array) -> Array:
        plain = inverse(system.project(values))
        return system.project(plain - correction @ (basis.T @ plain))

    return solve
