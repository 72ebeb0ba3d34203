"""`SumPlan`: check the input, pick a method, and run it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gensym.errors import InputError, warn
from gensym.kernel import Kernel, compiled
from gensym.operators import GRADIENT, HESSIAN, LAPLACIAN, VALUE, Operator
from gensym.summation.options import SumOptions, as_problem
from gensym.summation.planner import METHODS, choose_method
from gensym.summation.problem import Method, Problem, Unsuitable
from gensym.summation.reach import values_at
from gensym.summation.self_terms import lacks_self_terms, least_sum, tightened
from gensym.support.checks import Array, as_choice, as_values, from_real_columns, real_columns
from gensym.support.lazy import cached_property

if TYPE_CHECKING:
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import LinearOperator

_WEIGHT_MARGIN = 16  # how much less than equal weights others may sum to, before a new set-up


class _ChosenMethod(NamedTuple):
    """A method, which keeps the promise for weights whose `least_sum` is at least `least`."""

    name: str
    method: Method
    problem: Problem
    least: float = 0.0


class SumPlan:
    """Σⱼ wⱼ Ψ(‖tᵢ − sⱼ‖ / scale) for fixed points, set up once for many weight vectors.

    Parameters
    ----------
    k : Kernel
        The kernel Ψ.
    sources, targets : array_like of shape (n, dim), or (n,) in 1-D
        The points sⱼ and tᵢ. The plan keeps its own copies.
    scale : float or array_like
        The length that distances are divided by: one number, or one for each source or target.
        Nothing else is divided by it, so put a factor such as scale**-dim in the weights.
    tol : float
        No entry is off by more than `tol` times the largest Σⱼ |wⱼ Ψ| at a source or target.
    method : {"auto", "direct", "cells", "grid", "nfft", "split", "taylor"}
        "auto" takes the one with the least estimated time. One that cannot do this sum to `tol`
        raises `InputError` with the reason, and "auto" never picks it.
    scale_by : {"source", "target"}
        The points that an array of scales belongs to.
    period : float or sequence, optional
        The side of a periodic box, or one for each axis with None for an open one. The sum runs
        over all images of the sources, and the points may lie outside the box.
    exclude_self : bool
        Leave out the pairs at distance 0, from sums, derivatives and the promise of `tol`.

    Examples
    --------
    >>> plan = SumPlan(Kernel("gaussian", 1), [0.0, 1.0], [0.0])
    >>> plan([1.0, 2.0]).round(4), plan.method
    (array([1.7358]), 'direct')
    >>> x = [0.0, 9.0]
    >>> SumPlan(Kernel("gaussian", 1), x, x, period=10, exclude_self=True)([1.0, 2.0]).round(4)
    array([0.7358, 0.3679])
    """

    def __init__(
        self,
        k: Kernel,
        sources: ArrayLike,
        targets: ArrayLike,
        *,
        scale: ArrayLike = 1.0,
        tol: float = 1e-12,
        method: str = "auto",
        scale_by: str = "source",
        period: float | Sequence[float | None] | None = None,
        exclude_self: bool = False,
    ) -> None:
        options = SumOptions(scale, tol, method, scale_by, period, exclude_self)
        self._prepare(k, sources, targets, options, copy=True)

    def _prepare(
        self, k: Kernel, sources: ArrayLike, targets: ArrayLike, options: SumOptions, copy: bool
    ) -> None:
        self._kernel, self._asked = k, as_choice(options.method, "method", ("auto", *METHODS))
        self._problem = as_problem(compiled(k), k.dim, sources, targets, options, copy)
        self._choices: dict[int, _ChosenMethod] = {}  # by the problem's order
        if not self._is_empty:
            self._choice(0)

    @property
    def method(self) -> str:
        """The method in use for values and gradients, which is never "auto"."""
        return self._asked.replace("auto", "direct") if self._is_empty else self._choice(0).name

    def __call__(self, weights: ArrayLike) -> Array:
        """The sums at the targets.

        Parameters
        ----------
        weights : array_like of shape (sources,) or (sources, m)
            Real or complex.

        Returns
        -------
        ndarray of shape (targets,) or (targets, m)
            The sums.

        Examples
        --------
        >>> SumPlan(Kernel("gaussian", 1), [0.0, 1.0], [0.0])([1.0, 2.0]).round(4)
        array([1.7358])
        """
        sums, problem = self._apply(weights, VALUE), self._problem
        if not (
            problem.exclude_self
            or np.isfinite(sums).all()
            or np.isfinite(values_at(problem.code, 0))
        ):
            warn(
                "the kernel is infinite at r = 0, and some targets are also sources. "
                "Pass exclude_self=True to leave those pairs out."
            )
        return sums

    def gradient(self, weights: ArrayLike) -> Array:
        """The first derivatives of the sums in the target, with every scale held fixed.

        Parameters
        ----------
        weights : array_like of shape (sources,) or (sources, m)
            Real or complex.

        Returns
        -------
        ndarray of shape (targets, dim) or (targets, dim, m)
            The gradients.

        Examples
        --------
        >>> SumPlan(Kernel("gaussian", 1), [0.0], [1.0]).gradient([1.0]).round(4)
        array([[-0.7358]])
        """
        return self._apply(weights, GRADIENT)

    def hessian(self, weights: ArrayLike) -> Array:
        """The second derivatives of the sums in the target, with every scale held fixed.

        No entry is off by more than `tol` times the largest Σⱼ |wⱼ| ‖Hⱼ‖, where Hⱼ is the Hessian
        of one term. The kernel needs two continuous derivatives; with `exclude_self`, not at 0.

        Parameters
        ----------
        weights : array_like of shape (sources,) or (sources, m)
            Real or complex.

        Returns
        -------
        ndarray of shape (targets, dim, dim) or (targets, dim, dim, m)
            The Hessians.

        Examples
        --------
        >>> SumPlan(Kernel("gaussian", 2), [[0, 0]], [[0, 0]]).hessian([1.0])
        array([[[-2.,  0.],
                [ 0., -2.]]])
        """
        self._problem.code.require(HESSIAN, self._problem.exclude_self)
        return self._apply(weights, HESSIAN)

    def laplacian(self, weights: ArrayLike) -> Array:
        """The trace of `hessian`, with the same needs and the same error, at less cost.

        Parameters
        ----------
        weights : array_like of shape (sources,) or (sources, m)
            Real or complex.

        Returns
        -------
        ndarray of shape (targets,) or (targets, m)
            The Laplacians.

        Examples
        --------
        >>> SumPlan(Kernel("gaussian", 2), [[0, 0]], [[0, 0]], scale=2).laplacian([1.0])
        array([-1.])
        """
        self._problem.code.require(LAPLACIAN, self._problem.exclude_self)
        return self._apply(weights, LAPLACIAN)

    def as_operator(self) -> LinearOperator:
        """The matrix Ψ(‖tᵢ − sⱼ‖ / scale), for SciPy's iterative solvers. It is never stored.

        Returns
        -------
        scipy.sparse.linalg.LinearOperator
            With a row for each target and a column for each source. It has its transpose too.

        Examples
        --------
        >>> matrix = SumPlan(Kernel("gaussian", 1), [0.0, 1.0], [0.0]).as_operator()
        >>> matrix.shape, (matrix.T @ np.ones(1)).round(4)
        ((1, 2), array([1.    , 0.3679]))
        """
        from scipy.sparse.linalg import LinearOperator

        def transposed(weights: Array) -> Array:
            return self._transpose(weights)

        shape = self._shape
        return LinearOperator(
            shape, matvec=self, matmat=self, rmatvec=transposed, rmatmat=transposed, dtype=float
        )

    def as_sparse(self) -> csr_array:
        """The matrix Ψ(‖tᵢ − sⱼ‖ / scale) of a kernel that ends or decays, whatever the method.

        It holds no zeros, and what a row leaves out adds up to at most `tol` times the largest sum
        of a row. The images of a source add up in one entry.

        Returns
        -------
        scipy.sparse.csr_array
            With a row for each target and a column for each source.

        Examples
        --------
        >>> x = [0.0, 0.5, 2.0]
        >>> SumPlan(Kernel("wendland_c2", 1), x, x, exclude_self=True).as_sparse().toarray()
        array([[0.    , 0.1875, 0.    ],
               [0.1875, 0.    , 0.    ],
               [0.    , 0.    , 0.    ]])
        """
        from scipy.sparse import csr_array

        from gensym.summation.sparse_matrix import sparse_matrix

        try:
            return (
                csr_array(self._shape) if self._is_empty else sparse_matrix(self._choice(0).problem)
            )
        except Unsuitable as reason:
            raise InputError(
                f"this sum has no sparse matrix: {reason}. Use as_operator()."
            ) from None

    @property
    def _shape(self) -> tuple[int, int]:
        return len(self._problem.targets), len(self._problem.sources)

    @property
    def _is_empty(self) -> bool:
        return 0 in self._shape

    @property
    def _method(self) -> Method:
        return self._choice(0).method

    @property
    def _options(self) -> SumOptions:
        p = self._problem
        scale = p.scale if p.scales is None else p.scales
        return SumOptions(scale, p.tol, self._asked, p.scale_by, p.period, p.exclude_self)

    @cached_property
    def _transpose(self) -> SumPlan:
        p = self._problem
        if p.sources is p.targets and p.scales is None:
            return self
        swapped = "target" if p.scale_by == "source" else "source"
        options = self._options._replace(method="auto", scale_by=swapped)
        return _sharing_points(self._kernel, p.targets, p.sources, options)

    def _choice(self, order: int) -> _ChosenMethod:
        """Second derivatives get a method of their own, with its own cut-off or mesh."""
        if order not in self._choices:
            problem = replace(self._problem, order=order)
            if lacks_self_terms(problem):
                least = least_sum(problem, np.ones((1, len(problem.sources)))) / _WEIGHT_MARGIN
                self._choices[order] = _choose_for_least(problem, self._asked, least)
            else:
                self._choices[order] = _ChosenMethod(*choose_method(problem, self._asked), problem)
        return self._choices[order]

    def _method_for(self, weights: Array, order: int) -> Method:
        choice = self._choice(order)
        if (
            choice.least
            and (least := least_sum(choice.problem, weights, choice.least)) < choice.least
        ):
            problem = replace(self._problem, order=order)
            try:
                choice = _choose_for_least(problem, self._asked, least / 2)
            except InputError:
                choice = _choose_for_least(problem, "auto", least / 2)
            self._choices[order] = choice
        return choice.method

    def _apply(self, weights: ArrayLike, operator: Operator) -> Array:
        """The operator of the sums, in the target: (targets, *operator.shape(dim)[, m])."""
        problem = self._problem
        values = as_values(weights, "weights", len(problem.sources))
        rows = np.ascontiguousarray(real_columns(values).T)
        if not rows.size or self._is_empty:
            sums = np.zeros((len(rows), *operator.shape(problem.dim), len(problem.targets)))
        else:
            sums = self._method_for(rows, 2 if operator.order > 1 else 0).apply(rows, operator)
        return from_real_columns(sums.T, flat=values.ndim == 1, is_complex=values.dtype.kind == "c")

    def __getstate__(self) -> tuple[Any, ...]:
        return self._kernel, self._problem.sources, self._problem.targets, *self._options

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        k, sources, targets, *options = state
        self._prepare(k, sources, targets, SumOptions(*options), copy=False)


def sum_in_memory(
    k: Kernel, sources: ArrayLike, weights: ArrayLike, targets: ArrayLike, **options: Any
) -> Array:
    """One sum, by a plan that is not kept and so need not copy the points."""
    return _sharing_points(k, sources, targets, SumOptions(**options))(weights)


def _sharing_points(
    k: Kernel, sources: ArrayLike, targets: ArrayLike, options: SumOptions
) -> SumPlan:
    plan = object.__new__(SumPlan)
    plan._prepare(k, sources, targets, options, copy=False)
    return plan


def _choose_for_least(problem: Problem, asked: str, least: float) -> _ChosenMethod:
    tight = tightened(problem, least)
    try:
        name, method = choose_method(tight, asked)
    except InputError as error:
        if tight.tol > problem.tol / 2:
            raise
        raise InputError(
            f"{error} The sums are so small without their terms at distance 0 that a method "
            f"which takes those off afterwards needs tol={tight.tol:.1g}."
        ) from None
    # Weights need no check if the method takes nothing from the bound.
    is_open = problem.period is None
    drops_nothing = (
        tight.cutoff >= problem.scale * problem.code.support
        or (is_open and name == "direct")
        or (is_open and problem.scales is None and tight.cutoff > math.dist(*problem.box))
    )
    is_exact = drops_nothing and (name in ("direct", "cells") or tight.tol == problem.tol)
    return _ChosenMethod(name, method, tight, 0.0 if is_exact else least)
