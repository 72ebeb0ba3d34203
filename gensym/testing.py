"""Test functions and convergence studies, for checking a kernel or a solver."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gensym.errors import InputError
from gensym.support import limits
from gensym.support.checks import Array, as_choice, as_integer, as_points

__all__ = ["Convergence", "convergence_study", "franke", "grid", "halton", "mollified_franke"]

# Franke's four bumps: height, centre and squared widths, in units of 1/9.
_BUMPS = (
    (0.75, (2, 2, 2), (4, 4, 4)),
    (0.75, (-1, -1, -1), (49, 10, 29)),
    (0.5, (7, 3, 5), (4, 4, 2)),
    (-0.2, (4, 7, 5), (1, 1, 1)),
)


def franke(X: ArrayLike, variant: str = "classic") -> Array:
    """Franke's test function: three hills and a hollow in the unit square.

    The 3-D form is that of Fasshauer and Zhang, as printed in *Recent Results for Moving Least
    Squares Approximation*, where (9y − 3)² is not divided by 4.

    Parameters
    ----------
    X : array_like of shape (n, dim), or (n,) in 1-D
        The points, in 1 to 3 dimensions.
    variant : {"classic", "squared"}
        The second term has the exponent −(9y + 1)/10, or −(9y + 1)²/10 as Fasshauer and Zhang have
        it.

    Returns
    -------
    ndarray of shape (n,)
        The values.

    Examples
    --------
    >>> from gensym.testing import franke
    >>> franke([[0.5, 0.5]]).round(4), franke([[0.5, 0.5]], "squared").round(4)
    (array([0.3258]), array([0.112]))
    """
    classic = as_choice(variant, "variant", ("classic", "squared")) == "classic"
    points = 9 * as_points(X, "X")
    dim = points.shape[1]
    if dim > 3:
        raise InputError(f"Franke's function has 1 to 3 dimensions, but X has {dim}.")
    total = np.zeros(len(points))
    for term, (height, centre, widths) in enumerate(_BUMPS):
        exponents = (points - centre[:dim]) ** 2
        if classic and term == 1:
            exponents[:, 1:2] = points[:, 1:2] + 1
        if dim == 3 and term == 2:
            exponents[:, 1] *= 4
        total += height * np.exp(-exponents @ (1 / np.array(widths[:dim])))
    return total


def mollified_franke(X: ArrayLike, variant: str = "squared") -> Array:
    """15·franke(X)·Π exp(−1/(1 − (2xᵢ − 1)²)), which fades smoothly to 0 at the unit cube's edge.

    The default is (20) and (21) of Fasshauer and Zhang, *Iterated Approximate Moving Least Squares
    Approximation*.

    Parameters
    ----------
    X, variant
        As for `franke`.

    Returns
    -------
    ndarray of shape (n,)
        The values, which are 0 outside the cube.

    Examples
    --------
    >>> from gensym.testing import mollified_franke
    >>> mollified_franke([0.0, 0.5, 1.0]).round(4)
    array([0.    , 2.8186, 0.    ])
    """
    points = as_points(X, "X")
    inside = np.maximum(1 - (2 * points - 1) ** 2, 1e-300)
    return 15 * franke(points.clip(0, 1), variant) * np.exp(-(1 / inside).sum(axis=1))


def grid(nodes: int, dim: int) -> Array:
    """A regular grid of the unit cube, from corner to corner.

    Parameters
    ----------
    nodes : int
        The number of points along each side.
    dim : int
        The dimension.

    Returns
    -------
    ndarray of shape (nodes**dim, dim)
        The points. The last coordinate varies fastest.

    Examples
    --------
    >>> from gensym.testing import grid
    >>> grid(2, 2).tolist()
    [[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]]
    """
    nodes, dim = as_integer(nodes, "nodes", 1), as_integer(dim, "dim", 1)
    limits.check(dim, limits.DIMENSION, "the dimension")
    limits.check(nodes**dim, limits.GRID_POINTS, "the number of grid points")
    axes = np.meshgrid(*[np.linspace(0, 1, nodes)] * dim, indexing="ij", copy=False)
    return np.stack(axes, axis=-1).reshape(-1, dim)


def halton(count: int, dim: int) -> Array:
    """Halton's points in the unit cube, which are scattered but leave no large gaps.

    Parameters
    ----------
    count : int
        The points are numbers 1 to `count` of the sequence. Number 0, the origin, is left out.
    dim : int
        The dimension.

    Returns
    -------
    ndarray of shape (count, dim)
        The points.

    Examples
    --------
    >>> from gensym.testing import halton
    >>> halton(3, 1).ravel()
    array([0.5 , 0.25, 0.75])
    """
    from scipy.stats.qmc import Halton

    count, dim = as_integer(count, "count"), as_integer(dim, "dim", 1)
    return Halton(dim, scramble=False).random(count + 1)[1:]


@dataclass(frozen=True, eq=False)
class Convergence:
    """The errors of a solver at several spacings, as `convergence_study` returns them.

    Parameters
    ----------
    h : ndarray
        The spacings.
    errors : ndarray
        The error at each.

    Examples
    --------
    >>> from gensym.testing import Convergence
    >>> Convergence(h=np.array([0.2, 0.1]), errors=np.array([16e-4, 1e-4])).orders
    array([4.])
    """

    h: Array
    errors: Array

    @property
    def orders(self) -> Array:
        """The observed order between each spacing and the next."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.diff(np.log(self.errors)) / np.diff(np.log(self.h))

    def plot(self, ax: Any = None, label: str | None = None) -> Any:
        """Draw the error against the spacing, on logarithmic axes.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.
        label : str, optional
            A name for the legend, which also gives the last observed order.

        Returns
        -------
        matplotlib Axes
            The axes that were drawn on.

        Examples
        --------
        >>> from gensym.testing import Convergence
        >>> from matplotlib.figure import Figure
        >>> study = Convergence(h=np.array([0.2, 0.1]), errors=np.array([16e-4, 1e-4]))
        >>> study.plot(Figure().subplots(), "mine").lines[0].get_label()
        'mine (last order 4.0)'
        """
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.subplots()[1]
        order = f"last order {self.orders[-1]:.1f}"
        ax.loglog(self.h, self.errors, "o-", label=f"{label} ({order})" if label else order)
        ax.set(xlabel="spacing h", ylabel="error")
        ax.legend()
        return ax


def convergence_study(
    solver: Any,
    function: Callable[[Array], ArrayLike] = mollified_franke,
    dim: int = 1,
    sizes: Sequence[int] = (17, 33, 65, 129),
    *,
    sites: str = "grid",
    norm: str = "max",
    targets: ArrayLike | None = None,
) -> Convergence:
    """Fit `function` on ever more sites in the unit cube, and measure how the error falls.

    Parameters
    ----------
    solver : Solver
        One whose `h` or `scale` is left to follow the sites. Copies of it are fitted.
    function : callable
        Takes points of shape (n, dim) to values. By default `mollified_franke`.
    dim : int
        The dimension.
    sizes : sequence of int
        Each size n gives n**dim sites, with the spacing h = 1/(n − 1).
    sites : {"grid", "halton"}
        How the sites lie.
    norm : {"max", "rms"}
        The largest error, or the root of its mean square.
    targets : array_like of shape (n, dim), optional
        Where the error is measured. By default at 4,000 Halton points and on a coarse grid, which
        takes in the cube's edge.

    Returns
    -------
    Convergence
        The spacings, the errors and the observed orders.

    Examples
    --------
    >>> from gensym import AMLS
    >>> from gensym.testing import convergence_study
    >>> convergence_study(AMLS(), np.exp).orders.round()
    array([4., 4., 4.])
    """
    on_grid = as_choice(sites, "sites", ("grid", "halton")) == "grid"
    largest = as_choice(norm, "norm", ("max", "rms")) == "max"
    sizes, dim = [as_integer(size, "a size", 2) for size in sizes], as_integer(dim, "dim", 1)
    if len(set(sizes)) < max(len(sizes), 2):
        raise InputError(f"sizes must hold two or more different sizes, not {sizes}.")
    limits.check(max(sizes) ** dim, limits.GRID_POINTS, "the number of sites")
    if targets is None:
        targets = np.concatenate([halton(4000, dim), grid(math.ceil(1000 ** (1 / dim)), dim)])
    points = as_points(targets, "targets", dim)
    exact, errors = np.asarray(function(points)), []
    for size in sizes:
        X = grid(size, dim) if on_grid else halton(size**dim, dim)
        model = type(solver)(**solver.get_params()).fit(X, function(X))
        misses = abs(model.predict(points) - exact)
        errors.append(misses.max() if largest else np.sqrt(np.mean(misses**2)))
    return Convergence(1 / (np.array(sizes) - 1), np.array(errors))
