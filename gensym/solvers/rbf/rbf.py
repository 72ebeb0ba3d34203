"""Radial basis function interpolation and smoothing, with a polynomial tail."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gensym.errors import ConvergenceError, warn
from gensym.geometry.sites import Distinct
from gensym.models.polynomials import Tail, choose_tail
from gensym.models.settings import Settings
from gensym.solvers.interpolant import (
    RESIDUAL_WARNING,
    Interpolant,
    is_real,
    relative_size,
    warn_of_residual,
)
from gensym.solvers.rbf.dense import Inverse, dense_inverses
from gensym.solvers.rbf.krylov import Iteration
from gensym.solvers.rbf.sparse import neighbour_count, sparse_inverses
from gensym.solvers.rbf.system import System
from gensym.solvers.tuning.leave_one_out import cut_windows
from gensym.solvers.tuning.search import Search
from gensym.summation.plan import SumPlan
from gensym.support import limits, progress
from gensym.support.checks import Array, as_choice, as_positive, real_columns

_DENSE_UP_TO = 12_000
_WINDOW = 500
_DEFAULT_GOAL = 1e-9
# Coefficients far larger than the values cancel in the sums. So a factorisation is followed by
# sums with every digit, and an iteration by the best that the fast methods can do for its goal.
_EXACT_SUMS = 1e-15
_FAST_SUMS = 1e-13


class RBF(Interpolant):
    """The interpolant Σⱼ cⱼ Ψ(‖x − xⱼ‖ / scale) + p(x), with Σⱼ cⱼ q(xⱼ) = 0 for polynomials q.

    Whatever is None or "auto" is chosen by the least leave-one-out error (Rippa 1999).

    Parameters
    ----------
    kernel
        A `Kernel`, a catalogue name or a formula.
    scale
        The length that distances are divided by: 1 / epsilon in SciPy.
    degree
        The degree of p, or -1 for none. By default the least that the kernel needs, or 0.
    smoothing
        Added to the diagonal of whichever of ±Ψ is conditionally positive definite; or "auto".
    anisotropy
        A matrix M, or its diagonal, that makes the distance ‖M (x − xⱼ)‖; or "auto".
    solver
        "auto", "dense", "sparse" (for compact kernels) or "krylov".
    tol
        The largest residual to accept, as a share of the largest deviation of the values from
        their mean. By default the solver aims at 1e-9, and warns above 1e-6.

    Attributes
    ----------
    kernel_, scale_, degree_, smoothing_, anisotropy_, solver_, summary_
        The settings in use, and a line of text that gives them.
    centers_, coef_, n_terms_, residuals_
        The distinct sites, the cⱼ, their number, and the values less the fit there.
    residual_, n_iter_
        The relative residual of the equations, and the number of Krylov steps.

    Examples
    --------
    >>> model = RBF("cubic").fit([0.0, 1.0, 2.0], [0.0, 1.0, 0.0])
    >>> model.predict([0.5, 1.0]).round(4)
    array([0.6875, 1.    ])
    """

    def __init__(
        self,
        kernel: Any = None,
        *,
        scale: float | None = None,
        degree: int | None = None,
        smoothing: float | str | None = 0.0,
        anisotropy: Any = False,
        solver: str | None = "auto",
        tol: float | None = None,
    ) -> None:
        self.kernel = kernel
        self.scale = scale
        self.degree = degree
        self.smoothing = smoothing
        self.anisotropy = anisotropy
        self.solver = solver
        self.tol = tol

    @property
    def _asked(self) -> str:
        solver = "auto" if self.solver is None else self.solver
        return as_choice(solver, "solver", ("auto", "dense", "sparse", "krylov"))

    def _is_large(self, count: int) -> bool:
        return count > _DENSE_UP_TO if self._asked == "auto" else self._asked != "dense"

    def _kernel_names(self, count: int) -> Sequence[str]:
        if self._asked == "sparse":
            return ["wendland_c2"]
        names = ["linear", "thin_plate"]
        if not self._is_large(count):
            names += ["cubic", "multiquadric"]
        return names

    def _search(self, data: Distinct, options: list[Settings]) -> Search:
        count = len(data.sites)
        whole = count <= _WINDOW
        windows = cut_windows(data, options[0].anisotropy, _WINDOW if whole else 250, 8)
        return Search(windows, self._chooses_smoothing, 0 if whole else 4, self._is_large(count))

    def _solve(self, data: Distinct, quiet: bool) -> None:
        goal = _DEFAULT_GOAL if self.tol is None else as_positive(self.tol, "tol")
        accepted = RESIDUAL_WARNING if self.tol is None else goal
        settings = self._settings
        tail = choose_tail(data.sites, settings.degree, quiet=quiet)
        diagonal = settings.sign * settings.smoothing / data.counts
        system = System(data.sites, settings, diagonal, tail.values(data.sites), _EXACT_SUMS)
        level = data.values.mean(axis=0) * (tail.size > 0)
        values = data.values - level

        self.solver_ = self._pick(system) if self._asked == "auto" else self._asked
        progress.report("solving", 0)
        if self.solver_ == "krylov":
            system = replace(system, sum_tolerance=max(min(goal, 1e-3) * 1e-5, _FAST_SUMS))
            iteration = Iteration(system, goal / 2 * np.maximum(abs(values).max(axis=0), 1e-300))
            coefficients, rest = _best_solution(system, [iteration], values, goal, accepted)
            self.n_iter_ = iteration.steps
        else:
            inverses = (dense_inverses if self.solver_ == "dense" else sparse_inverses)(system)
            coefficients, rest = _best_solution(system, inverses, values, goal, accepted)
            self.n_iter_ = 0
        progress.report("solving", 1)

        self.residual_ = relative_size(system.project(rest), values)
        self._complain(accepted, quiet)
        self._sum_tolerance_ = system.sum_tolerance
        self.coef_ = self._shaped(coefficients)
        self._tail_ = tail._asdict()
        self._tail_coef_ = np.linalg.solve(
            system.basis.T @ system.polynomials, system.basis.T @ rest
        )
        self._tail_coef_[:1] += level

    def _pick(self, system: System) -> str:
        count, dim = system.sites.shape
        definite = system.settings.is_definite
        if count > 1500 and system.settings.kernel.support < math.inf:
            # A factorisation fills in, the more so in more dimensions.
            neighbours = neighbour_count(system)
            most = limits.SPARSE_ENTRIES if dim == 1 or not definite else 3e6 / (dim - 1) ** 2
            if neighbours < count / 20 and neighbours * count <= most:
                return "sparse"
        return "dense" if count <= (_DENSE_UP_TO if definite else limits.DENSE_SITES) else "krylov"

    def _complain(self, accepted: float, quiet: bool) -> None:
        if self.residual_ <= accepted:
            return
        if self.solver_ == "krylov":
            message = (
                f"the iteration has not converged: after {self.n_iter_} steps its relative "
                f"residual is {self.residual_:.2g}, above tol = {accepted:.2g}. Use a larger tol, "
                "a smaller scale, some smoothing, or PartitionOfUnity."
            )
            if self.residual_ > 0.1:
                raise ConvergenceError(message)
            warn(message)
        elif not quiet:
            warn_of_residual(self.residual_)

    def _plan(self, points: Array) -> SumPlan:
        centers = self._stretched(self.centers_)
        return SumPlan(self.kernel_, centers, points, scale=self.scale_, tol=self._sum_tolerance_)

    def _predict(self, points: Array) -> Array:
        points = self._stretched(points)
        sums = self._plan(points)(real_columns(self.coef_))
        return sums + Tail(**self._tail_).values(points) @ self._tail_coef_

    def _gradient(self, points: Array) -> Array:
        points = self._stretched(points)
        sums = self._plan(points).gradient(real_columns(self.coef_))
        return self._unstretched(sums + Tail(**self._tail_).gradients(points) @ self._tail_coef_)

    def _is_consistent(self) -> bool:
        tail = Tail(**self._tail_)
        return (
            super()._is_consistent()
            and is_real(real_columns(self.coef_), self.n_terms_, self._columns_)
            and 0 < self._sum_tolerance_ < 1
            and tail.is_consistent(self.n_features_in_)
            and is_real(self._tail_coef_, tail.size, self._columns_)
        )


def _best_solution(
    system: System, inverses: Iterable[Inverse], values: Array, goal: float, accepted: float
) -> tuple[Array, Array]:
    """Coefficients, and what they leave for the tail, from the first inverse that is good enough.

    Each inverse is applied to its own true residual for as long as that helps.
    """
    best, least = None, math.inf
    for inverse in inverses:
        coefficients, rest, before = np.zeros_like(values), values, math.inf
        for _ in range(4):
            coefficients = coefficients + inverse(rest)
            if not np.isfinite(coefficients).all():
                break
            rest = values - system.apply(coefficients)
            size = relative_size(system.project(rest), values)
            if size < least:
                best, least = (coefficients, rest), size
            if size <= goal or size > before / 4:
                break
            before = size
        if least <= accepted or before > 2 * least:
            break
        del inverse  # free its matrix before the next is built
    if best is None:
        raise ConvergenceError(
            "the interpolation matrix is singular. Use a positive definite kernel, "
            "a higher degree, or some smoothing."
        )
    return best
