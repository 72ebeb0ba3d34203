"""Iterated AMLS: residual updates that lead from the quasi-interpolant to the interpolant."""

from collections import deque
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import norm
from scipy.sparse.linalg import LinearOperator

from gensym.errors import ConvergenceError, InputError
from gensym.geometry.sites import merge_duplicates
from gensym.kernel import derive
from gensym.models.constraints import CENTERS, UNCHECKED, Size
from gensym.models.field_types import Flag, Reals
from gensym.models.metric import coordinates
from gensym.models.profile import Profile
from gensym.models.schema import Saved
from gensym.operators import VALUE
from gensym.solvers.amls.generating import generating_function, lattice_sum, scale_factor
from gensym.solvers.amls.iteration import ResidualIteration
from gensym.solvers.amls.quasi import SUM_TOLERANCE, QuasiInterpolant, full_lattice, shepard_factor
from gensym.solvers.amls.quotient import CANCELLED, choose_normalization
from gensym.solvers.amls.stopping import validated_steps
from gensym.summation.plan import SumPlan
from gensym.support import limits
from gensym.support.checks import Array, as_integer, as_positive, as_values, real_columns
from gensym.support.lazy import cached_property

_BALANCING_STEPS = 4


class IAMLS(QuasiInterpolant):
    """Iterated approximate moving least squares: `AMLS` applied again and again to its residual.

    The coefficients are Σₖ (I − A)ᵏ f, for k = 0..iterations, where Aᵢⱼ = Ψⱼ(xᵢ). They tend to
    those of the interpolant if the kernel is positive definite and the top eigenvalue of A is below
    2 (Fasshauer and Zhang, *Iterated Approximate Moving Least Squares Approximation*, §3). `fit`
    raises `ConvergenceError` if that eigenvalue is larger, or if a residual grows. Stopping early
    smooths the data. Repeated sites are merged, with a warning.

    Parameters
    ----------
    kernel : Kernel or str, optional
        A kernel, name or formula; by default the Gaussian.
    D : float, optional
        The scale factor: the kernel's unit of length is √D·h. By default the kernel is as wide as a
        Gaussian with D = 4/dim on a grid, and 8/dim on scattered sites (12/dim if it is weighted by
        volumes). With normalize=False, the default is the least D that brings the saturation error
        below 1e-12.
    h : float, optional
        The spacing of the sites; by default it is measured.
    iterations : int or "auto"
        The number of updates after the first sum. Each is one fast sum, and no matrix is stored.
        "auto" stops where more would fit the noise, by generalised cross-validation.
    accelerate : bool
        Whether n steps do the work of 2ⁿ − 1. On up to 10,000 sites, an N×N matrix is squared where
        that is cheaper.
    normalize : bool or "auto"
        False is the paper's plain iteration. True and "auto" use Shepard's functions Ψⱼ / Σ Ψ,
        which for a positive kernel converge on any sites, and lose no mass at their edge. A kernel
        of both signs may cancel in that sum. On scattered sites, "auto" prevents this by weighting
        each Ψⱼ with the volume that its site has to itself.

    Attributes
    ----------
    residuals_
        The RMS residual at the sites, after the first sum and after each step.
    row_sum_, eigenvalue_
        The largest Σⱼ |Aᵢⱼ|, and the top eigenvalue of A, computed on request. For convergence it
        is enough that the first is below 2, and necessary that the second is.
    kernel_, D_, h_, normalize_, centers_, coef_, scale_, n_terms_
        As for `AMLS`.

    Examples
    --------
    >>> x = np.linspace(0, 1, 30) ** 2
    >>> model = IAMLS(iterations=50).fit(x, np.sin(3 * x))
    >>> bool(model.residuals_[-1] < model.residuals_[0] / 10), round(model.row_sum_, 6)
    (True, 1.0)
    """

    residuals_: Annotated[Array, Saved("residuals", Reals(Size("iterates"), within=UNCHECKED))]
    _gains_: Annotated[Array, Saved("gains", Reals(CENTERS))]
    _accelerated_: Annotated[bool, Saved("accelerated", Flag())]

    def __init__(
        self,
        kernel: Any = None,
        *,
        D: float | None = None,
        h: float | None = None,
        iterations: int | str | None = 10,
        accelerate: bool | None = False,
        normalize: bool | str | None = "auto",
    ) -> None:
        self.kernel = kernel
        self.D = D
        self.h = h
        self.iterations = iterations
        self.accelerate = accelerate
        self.normalize = normalize

    @property
    def row_sum_(self) -> float:
        """maxᵢ Σⱼ |Aᵢⱼ|, computed on request. Below 2, it is enough for convergence."""
        return self._iteration.row_sum(Profile(self.kernel_).changes_sign)

    @property
    def eigenvalue_(self) -> float:
        """The top eigenvalue of A, computed on request. The iteration diverges above 2."""
        return self._iteration.top_eigenvalue(1e-6)

    def cardinal_functions(self, X: ArrayLike, sites: ArrayLike | None = None) -> Array:
        """The approximate cardinal functions uⱼ, for which the fit is Σⱼ f(xⱼ) uⱼ(x).

        As the iteration goes on, uⱼ tends to 1 at its own site and to 0 at the others.

        Parameters
        ----------
        X : array_like of shape (n, dim)
            The points.
        sites : array_like of int, optional
            The j, as rows of `centers_`; by default all of them.

        Returns
        -------
        ndarray
            With a row for each point, and a column for each j.

        Examples
        --------
        >>> x = np.linspace(0, 1, 30) ** 2
        >>> model = IAMLS().fit(x, np.sin(3 * x))
        >>> np.allclose(model.cardinal_functions([0.4]) @ np.sin(3 * x), model.predict([0.4]))
        True
        """
        points = self._points(X)
        try:
            chosen = np.arange(self.n_terms_)[slice(None) if sites is None else np.ravel(sites)]
        except IndexError as error:
            raise InputError(f"sites must be rows of centers_: {error}.") from None
        size = max(len(points), self.n_terms_) * len(chosen)
        limits.check(size, limits.DENSE_SITES**2, "the number of values", "Ask for fewer sites.")
        units = np.equal.outer(np.arange(self.n_terms_), chosen).astype(float)
        coef = self._series(units if self.normalize_ else units * self._gains_[:, None])
        return self._evaluate_with(coef, units, points, VALUE)

    def preconditioner(self) -> LinearOperator:
        """The iteration as a symmetric approximate inverse of the kernel's matrix on the sites.

        Returns
        -------
        scipy.sparse.linalg.LinearOperator
            Give it to SciPy's `cg` or `gmres` as `M`.

        Examples
        --------
        >>> from scipy.sparse.linalg import cg
        >>> x = np.linspace(0, 1, 30)
        >>> model = IAMLS(D=1).fit(x, np.sin(3 * x))
        >>> matrix = SumPlan(model.kernel_, x, x, scale=model.scale_).as_operator()
        >>> coefficients, failed = cg(matrix, np.sin(3 * x), M=model.preconditioner(), maxiter=5)
        >>> failed
        0
        """
        self._require_fit()

        def apply(vectors: Array) -> Array:
            vectors = as_values(vectors, "the vector", self.n_terms_)
            result = self._series(real_columns(vectors) * self._gains_[:, None])
            return np.ascontiguousarray(result).view(vectors.dtype).reshape(vectors.shape)

        shape = self.n_terms_, self.n_terms_
        return LinearOperator(shape, apply, apply, apply, float, apply)

    def _fit(self, sites: Array, values: Array) -> None:
        steps = self._asked_steps()
        if not isinstance(self.accelerate, bool | np.bool_ | None):
            raise InputError(f"accelerate must be True or False, not {self.accelerate!r}.")
        self._accelerated_ = bool(self.accelerate)
        normalize = self._asked_normalize() is not False
        k = generating_function(self.kernel, sites.shape[1], 2)
        centers, values, _ = merge_duplicates(sites, values)
        lattice = full_lattice(centers)
        stretch = self._choose_h(centers, lattice)
        weighted = self._asked_normalize() is None and not lattice and Profile(k).changes_sign
        if self.D is not None:
            self.D_ = as_positive(self.D, "D")
        elif normalize:
            self.D_ = shepard_factor(k, 2.0 if lattice else 6.0 if weighted else 4.0)
        else:
            self.D_ = scale_factor(k, 1e-12, quiet=True)
        self._place_kernels(k, centers, values, stretch, normalize)
        if weighted:
            self._normalization_ = choose_normalization(k, self._volumes())
        self._gains_ = self._choose_gains()
        if steps != 0:
            self._check_eigenvalue()
        if steps is None:
            steps = validated_steps(self._iteration, values, self.h_, self._accelerated_)
        coef = self._iterate(values, steps) * self._weights[:, None]
        del self._iteration, self._sums  # the plan may be large
        self._coefficients_ = coef if normalize else coef * self._gains_[:, None]

    def _asked_steps(self) -> int | None:
        """None stands for "auto"."""
        if not isinstance(self.iterations, str):
            return 10 if self.iterations is None else as_integer(self.iterations, "iterations")
        if self.iterations != "auto":
            raise InputError(f"iterations must be an integer or 'auto', not {self.iterations!r}.")
        return None

    def _volumes(self) -> Array:
        """Weights with which Gaussians as wide as the kernel add up to about 1 at every site."""
        gaussian, sites = derive("gaussian", self.n_features_in_, 2), self.centers_
        width = self.scale_ * Profile(self.kernel_).width
        sums = SumPlan(gaussian, sites, sites, scale=width, tol=SUM_TOLERANCE)
        weights, peak = np.ones(len(sites)), Profile(gaussian).peak
        for _ in range(_BALANCING_STEPS):
            weights *= peak / sums(weights)
        return weights

    @property
    def _weights(self) -> Array:
        weights = self._normalization_.weights if self._normalization_ else None
        return np.ones(self.n_terms_) if weights is None else weights

    def _choose_gains(self) -> Array:
        if not self._normalization_:
            return self._weights / lattice_sum(self.kernel_, self.D_)
        sums, peak = self._sums(self._weights), self._normalization_.peak
        # Where the kernels cancel, `predict` warns and does not divide; nor must the iteration.
        return 1 / np.where(sums / peak < CANCELLED, peak, sums)

    def _check_eigenvalue(self) -> None:
        if not Profile(self.kernel_).changes_sign and self.row_sum_ < 2:
            return
        if self._iteration.top_eigenvalue(0.02) < 1.8 or (top := self.eigenvalue_) < 2:
            return
        advice = (
            "With normalize on, that comes from the kernel's negative values. Use a positive "
            "kernel such as 'gaussian', or raise D."
            if self.normalize_
            else "The sites are clustered, or D or h is too small. Use normalize=True."
        )
        raise ConvergenceError(
            f"the iteration diverges: the top eigenvalue of its matrix is {top:.4g}, "
            f"and must be below 2. {advice}"
        )

    def _iterate(self, values: Array, steps: int) -> Array:
        """The last coefficients; the history goes to `residuals_`."""
        # In this norm the residual cannot grow while the eigenvalues lie in [0, 2].
        weights = np.sqrt(self._weights / abs(self._gains_))[:, None]
        noise, least = 1e-9 * norm((weights * values).ravel()), np.inf
        history: list[float] = []
        for step in self._iteration.run(values, steps, self._accelerated_):
            coef, residual = step
            size = norm((weights * residual).ravel(), check_finite=False)
            if not size <= 2 * least + noise:
                raise ConvergenceError(
                    f"the residual grows by step {len(history)}, so the matrix has a negative "
                    "eigenvalue: the kernel is not positive definite, or the steps have reached "
                    "rounding error. Check it with verify(), or take fewer iterations."
                )
            least = min(least, size)
            history.append(norm(residual.ravel()) / np.sqrt(self._shaped(residual).size))
        self.residuals_ = np.array(history)
        return coef

    def _series(self, values: Array) -> Array:
        steps = self._iteration.run(values, len(self.residuals_) - 1, self._accelerated_)
        return deque(steps, maxlen=1)[0][0] * self._weights[:, None]

    @cached_property
    def _sums(self) -> SumPlan:
        return self._expansion_.plan(self.centers_)

    @cached_property
    def _iteration(self) -> ResidualIteration:
        self._require_fit()
        sites = coordinates(self.centers_, self._metric_)
        factors = self._gains_, self._weights
        return ResidualIteration(self.kernel_, sites, self.scale_, self._sums, *factors)
