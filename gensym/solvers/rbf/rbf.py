"""Radial basis function interpolation and smoothing, with a polynomial tail."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from gensym.errors import ConvergenceError, InputError, warn
from gensym.geometry.sites import Distinct, check_span, spacing
from gensym.kernel import as_kernel, compiled
from gensym.models.constraints import CENTERS, COLUMNS, DIM, UNCHECKED
from gensym.models.expansion import KernelExpansion
from gensym.models.field_types import Integer, OrNull, Real, Reals, Text
from gensym.models.metric import coordinates
from gensym.models.polynomials import PolynomialTail, choose_tail
from gensym.models.schema import Saved
from gensym.models.settings import Settings, stretched
from gensym.operators import GRADIENT
from gensym.solvers.expansion_solver import ExpansionSolver
from gensym.solvers.interpolant import (
    RESIDUAL_WARNING,
    Interpolant,
    relative_size,
    warn_of_residual,
)
from gensym.solvers.rbf.choice import DENSE_UP_TO, choose_solver
from gensym.solvers.rbf.dense import dense_inverses
from gensym.solvers.rbf.hermite import HermiteSystem, hermite_search, in_metric, stacked
from gensym.solvers.rbf.krylov import ConjugateGradients
from gensym.solvers.rbf.sparse import sparse_inverses
from gensym.solvers.rbf.system import Inverse, System
from gensym.solvers.suspects import warn_of_suspects
from gensym.solvers.tuning.leave_one_out import cut_windows
from gensym.solvers.tuning.search import Search
from gensym.solvers.weights import for_tuning, merge_rows, with_one_smoothing
from gensym.support import limits, progress
from gensym.support.checks import Array, as_choice, as_positive

_LINEAR_SOLVERS = "dense", "sparse", "krylov"
_WINDOW = 500
_DEFAULT_GOAL = 1e-9
# Coefficients far larger than the values cancel in the sums. So a factorisation is followed by
# sums with every digit, and an iteration by the best that the fast methods can do for its goal.
_EXACT_SUMS = 1e-15
_FAST_SUMS = 1e-13


class RBF(ExpansionSolver, Interpolant):
    """Radial basis function interpolation or smoothing: Σⱼ cⱼ Ψ(‖x − xⱼ‖ / scale) + p(x).

    The polynomial p is the tail, and Σⱼ cⱼ q(xⱼ) = 0 for all polynomials q of its degree. A kernel,
    scale, smoothing or anisotropy that is left open is chosen from the data, mostly by restricted
    likelihood and partly by leave-one-out error (Rippa 1999).

    With `fit(X, y, gradients=G)` it matches the gradients too, by derivatives of the kernels at the
    same sites (Wu 1992). That takes a dense solve, and a kernel with two continuous derivatives.

    Parameters
    ----------
    kernel : Kernel or str, optional
        A kernel, name or formula. One that is disproved in this dimension gets a warning. By
        default the best of "linear", "thin_plate", "cubic" and "multiquadric"; of the first two for
        a Krylov solve; and of "cubic", "quintic" and "multiquadric" with gradients. With
        solver="sparse" it is "wendland_c2".
    scale : float, optional
        The length that distances are divided by, which is 1 / epsilon in SciPy.
    degree : int, optional
        The degree of p, or -1 for none. By default the least that the kernel needs, or 0.
    smoothing : float, array_like of shape (n,), or "auto"
        Added to the diagonal of whichever of ±Ψ is conditionally positive definite, after division
        by the row's `sample_weight`. 0 interpolates.
    anisotropy : False, array_like or "auto"
        A matrix M, or its diagonal, that makes the distance ‖M (x − xⱼ)‖.
    solver : {"auto", "dense", "sparse", "krylov"}
        How the equations are solved. "sparse" is for compact kernels, and "krylov" stores no
        matrix.
    tol : float, optional
        The largest residual to accept, as a share of the largest deviation of the values from their
        mean. By default the solver aims at 1e-9, and warns above 1e-6.

    Attributes
    ----------
    kernel_, scale_, degree_, smoothing_, anisotropy_, solver_, summary_
        The settings in use, and a line of text that gives them.
    centers_, coef_, n_terms_, residuals_
        The distinct sites, the cⱼ, their number, and the values less the fit there.
    residual_, n_iter_
        The residual of the equations, measured as `tol` is, and the number of Krylov steps.

    Examples
    --------
    >>> model = RBF("cubic").fit([0.0, 1.0, 2.0], [0.0, 1.0, 0.0])
    >>> model.predict([0.5, 1.0]).round(4)
    array([0.6875, 1.    ])
    """

    solver_: Annotated[str, Saved("linear_solver", Text(*_LINEAR_SOLVERS))]
    n_iter_: Annotated[int, Saved("iterations", Integer())]
    residual_: Annotated[float, Saved("residual", Real(UNCHECKED))]
    _gradients_: Annotated[
        Array | None, Saved("gradients", OrNull(Reals(CENTERS, DIM, COLUMNS)))
    ] = None
    _takes_gradients = True

    def __init__(
        self,
        kernel: Any = None,
        *,
        scale: float | None = None,
        degree: int | None = None,
        smoothing: ArrayLike | None = 0.0,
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
        return as_choice(solver, "solver", ("auto", *_LINEAR_SOLVERS))

    def _is_large(self, count: int) -> bool:
        return count > DENSE_UP_TO if self._asked == "auto" else self._asked != "dense"

    def _kernel_names(self, count: int) -> Sequence[str]:
        if self._gradients_ is not None:
            return ["cubic", "quintic", "multiquadric"]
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

    def _fit_hermite(
        self, sites: Array, values: Array, gradients: Array, weights: Array | None
    ) -> None:
        asked, (count, dim, columns) = self._asked_smoothing(len(sites)), gradients.shape
        rows = np.hstack([values, gradients.reshape(count, -1)])
        data, smoothing = merge_rows(sites, rows, weights, asked)
        self._check_hermite(len(data.sites), dim)
        warn_of_suspects(sites, values, weights, asked)
        self._gradients_ = data.values[:, columns:].reshape(-1, dim, columns)
        data = data._replace(values=data.values[:, :columns])
        settings = self._choose_hermite(*with_one_smoothing(data, smoothing), self._gradients_)
        self._adopt(data, settings, quiet=False, by_site=smoothing if np.ndim(smoothing) else None)
        self.summary_ += "; fitted to gradients too"

    def _check_hermite(self, count: int, dim: int) -> None:
        if self._asked not in ("auto", "dense"):
            raise InputError(f"solver={self._asked!r} cannot honour gradients. Use solver='dense'.")
        advice = "Use fewer sites, or AMLS on a grid."
        limits.check(
            count * (dim + 1), limits.DENSE_SITES, "the number of values and slopes", advice
        )
        if self.kernel is not None and (why := compiled(as_kernel(self.kernel, dim)).roughness):
            raise InputError(
                f"a fit to gradients needs a kernel with two continuous derivatives, but {why}. "
                "Use one such as 'cubic', 'matern52' or 'gaussian'."
            )

    def _choose_hermite(self, data: Distinct, smoothing: Any, gradients: Array) -> Settings:
        """As `_choose`. The values alone choose an anisotropy, and all the data the rest."""
        tuning, unit = for_tuning(data)
        options = self._options(tuning, (smoothing or 0.0) / unit)
        best = self._choose(data, smoothing) if self._chooses_anisotropy else options[0]
        check_span(sites := stretched(data.sites - data.sites[0], best.anisotropy))
        if self._has_choice(options):
            slopes = in_metric(gradients, best.anisotropy)
            search = hermite_search(tuning._replace(sites=sites), slopes, smoothing is None)
            found = self._best_trial(search, [o._replace(anisotropy=None) for o in options])
            best = found.settings._replace(anisotropy=best.anisotropy)
        return best._replace(smoothing=best.smoothing * unit if smoothing is None else smoothing)

    def _solve(self, data: Distinct, settings: Settings, quiet: bool) -> None:
        goal = _DEFAULT_GOAL if self.tol is None else as_positive(self.tol, "tol")
        accepted = RESIDUAL_WARNING if self.tol is None else goal
        metric = self._metric_for(settings)
        sites = coordinates(data.sites, metric)
        gradients = self._gradients_
        tail = choose_tail(sites, settings.degree, quiet=quiet, with_slopes=gradients is not None)
        diagonal = settings.sign * settings.smoothing / data.counts
        system = System(sites, settings, diagonal, tail.values(sites), _EXACT_SUMS)
        level = data.values.mean(axis=0) * (tail.size > 0)
        values = data.values - level

        if gradients is None:
            self.solver_ = choose_solver(system) if self._asked == "auto" else self._asked
        else:
            self.solver_, step = "dense", spacing(sites)
            values = stacked(values, in_metric(gradients, settings.anisotropy), step)
            polynomials = stacked(system.polynomials, tail.evaluate(sites, GRADIENT), step)
            diagonal = np.tile(diagonal, sites.shape[1] + 1)
            system = HermiteSystem(sites, settings, diagonal, polynomials, _EXACT_SUMS, step)
        progress.report("solving", 0)
        if self.solver_ == "krylov":
            system = replace(system, sum_tolerance=max(min(goal, 1e-3) * 1e-5, _FAST_SUMS))
            goals = goal / 2 * np.maximum(abs(values).max(axis=0), 1e-300)
            iteration = ConjugateGradients(system, goals)
            coefficients, rest = _best_solution(system, [iteration], values, goal, accepted)
            self.n_iter_ = iteration.steps
        else:
            inverses = (dense_inverses if self.solver_ == "dense" else sparse_inverses)(system)
            coefficients, rest = _best_solution(system, inverses, values, goal, accepted)
            self.n_iter_ = 0
        progress.report("solving", 1)

        self.residual_ = relative_size(system.project(rest), values)
        self._complain(accepted, quiet)
        tail_coefficients = np.linalg.solve(
            system.basis.T @ system.polynomials, system.basis.T @ rest
        )
        tail_coefficients[:1] += level
        coefficients, slopes = system.split(coefficients)
        self._expansion_ = KernelExpansion(
            kernel=settings.kernel,
            centers=data.sites,
            coefficients=coefficients,
            scale=settings.scale,
            tolerance=system.sum_tolerance,
            metric=metric,
            tail=PolynomialTail(tail, tail_coefficients),
            slopes=slopes,
        )

    def _predict_from(self, data: Distinct, points: Array) -> Array:
        twin = self._without_caches().set_params(solver="dense", tol=None)  # the sites are few
        if self._gradients_ is not None:
            twin._gradients_ = self._gradients_[KDTree(self.centers_).query(data.sites)[1]]
        return Interpolant._predict_from(twin, data, points)

    def _complain(self, accepted: float, quiet: bool) -> None:
        if self.residual_ <= accepted:
            return
        if self.solver_ == "krylov":
            message = (
                f"the iteration has not converged: after {self.n_iter_} steps its relative "
                f"residual is {self.residual_:.2g}, above tol = {accepted:.2g}. Use a larger tol, "
                "a smaller scale, some smoothing, or PartitionOfUnity."
            )
            # A quiet caller has another way, and must hear of a failure to take it.
            if self.residual_ > (min(100 * accepted, 0.1) if quiet else 0.1):
                raise ConvergenceError(message)
            if not quiet:
                warn(message)
        elif not quiet:
            warn_of_residual(self.residual_)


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
