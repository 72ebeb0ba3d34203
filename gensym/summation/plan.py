"""`kernel_sum` and `SumPlan`: check the input, pick a method, and run it."""

from __future__ import annotations

from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from gensym.errors import InputError
from gensym.kernel import Kernel, compiled
from gensym.operators import GRADIENT, VALUE, Operator
from gensym.summation import costs
from gensym.summation.problem import Method, Problem, Unsuitable
from gensym.support.checks import (
    Array,
    as_choice,
    as_points,
    as_positive,
    as_values,
    from_real_columns,
    real_columns,
)
from gensym.support.lazy import cached_property

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator

# Each method's module, class and least cost. Asking takes time too, so a method that can gain
# little is neither imported nor asked.
_METHODS = {
    "direct": ("direct_sum", "DirectSum", costs.Floor(0, 0, 0)),
    "cells": ("cell_sum", "CellSum", costs.CELLS),
    "nfft": ("nfft.fourier_sum", "FourierSum", costs.NFFT),
    "grid": ("grid.grid_sum", "GridSum", costs.GRID),
    "taylor": ("multipole.taylor_sum", "TaylorSum", costs.TREE),
}
_WORTH_ASKING = 0.75  # a method's least cost, as a share of the best estimate so far


class SumPlan:
    """Σⱼ wⱼ Ψ(‖tᵢ − sⱼ‖ / scale) for fixed points, set up once for many weight vectors.

    Parameters
    ----------
    k
        The kernel Ψ.
    sources, targets
        Points of shape (n, dim), or (n,) in 1-D. The plan keeps its own copies.
    scale
        The length that distances are divided by.
    tol
        No entry is off by more than `tol` times the largest Σⱼ |wⱼ Ψ| at a source or target.
    method
        "auto", "direct", "cells", "grid", "nfft" or "taylor". One that cannot reach `tol` for
        this kernel raises `InputError` with the reason, and "auto" never picks it.

    Examples
    --------
    >>> plan = SumPlan(Kernel("gaussian", 1), [0.0, 1.0], [0.0])
    >>> plan([1.0, 2.0]).round(4), plan.method
    (array([1.7358]), 'direct')
    """

    def __init__(
        self,
        k: Kernel,
        sources: ArrayLike,
        targets: ArrayLike,
        *,
        scale: float = 1.0,
        tol: float = 1e-12,
        method: str = "auto",
    ) -> None:
        self._prepare(k, sources, targets, scale, tol, method, copy=True)

    def _prepare(
        self,
        k: Kernel,
        sources: ArrayLike,
        targets: ArrayLike,
        scale: float,
        tol: float,
        method: str,
        copy: bool,
    ) -> None:
        as_choice(method, "method", ("auto", *_METHODS))
        scale, tol = as_positive(scale, "scale"), as_positive(tol, "tol")
        if not 1e-150 < scale < 1e150:
            raise InputError(f"scale must lie between 1e-150 and 1e150, not {scale!r}.")
        if tol >= 1:
            raise InputError(f"tol is a relative error, so it must be below 1, not {tol!r}.")
        code = compiled(k)
        same = targets is sources
        sources = np.array(as_points(sources, "sources", k.dim), copy=copy or None)
        if not same:
            targets = np.array(as_points(targets, "targets", k.dim), copy=copy or None)
        self._kernel, self._asked = k, method
        self._problem = Problem(code, sources, sources if same else np.asarray(targets), scale, tol)
        self._name, self._method = _choose(self._problem, method)

    @property
    def method(self) -> str:
        """The method in use, which is never "auto"."""
        return self._name

    def __call__(self, weights: ArrayLike) -> Array:
        """The sums at the targets, for real or complex weights of shape (n,) or (n, m)."""
        return self._apply(weights, VALUE)

    def gradient(self, weights: ArrayLike) -> Array:
        """The gradients of the sums in the target: shape (targets, dim) or (targets, dim, m)."""
        return self._apply(weights, GRADIENT)

    def as_operator(self) -> LinearOperator:
        """The matrix Ψ(‖tᵢ − sⱼ‖ / scale) as a SciPy operator, with its transpose."""
        from scipy.sparse.linalg import LinearOperator

        def transposed(weights: Array) -> Array:
            return self._transpose(weights)

        shape = len(self._problem.targets), len(self._problem.sources)
        return LinearOperator(
            shape, matvec=self, matmat=self, rmatvec=transposed, rmatmat=transposed, dtype=float
        )

    @cached_property
    def _transpose(self) -> SumPlan:
        p = self._problem
        if p.sources is p.targets:
            return self
        return SumPlan(self._kernel, p.targets, p.sources, scale=p.scale, tol=p.tol)

    def _apply(self, weights: ArrayLike, operator: Operator) -> Array:
        """The operator of the sums, in the target: (targets, *operator.shape(dim)[, m])."""
        problem = self._problem
        values = as_values(weights, "weights", len(problem.sources))
        rows = np.ascontiguousarray(real_columns(values).T)
        if not rows.size or not len(problem.targets):
            sums = np.zeros((len(rows), *operator.shape(problem.dim), len(problem.targets)))
        else:
            sums = self._method.apply(rows, operator)
        return from_real_columns(sums.T, flat=values.ndim == 1, is_complex=values.dtype.kind == "c")

    def __getstate__(self) -> tuple[object, ...]:
        p = self._problem
        return self._kernel, p.sources, p.targets, p.scale, p.tol, self._asked

    def __setstate__(self, state: tuple[Kernel, Array, Array, float, float, str]) -> None:
        self._prepare(*state, copy=False)


def sum_in_memory(
    k: Kernel,
    sources: ArrayLike,
    weights: ArrayLike,
    targets: ArrayLike,
    *,
    scale: float = 1.0,
    tol: float = 1e-12,
    method: str = "auto",
    operator: Operator = VALUE,
) -> Array:
    """One sum, by a plan that is not kept and so need not copy the points."""
    plan = object.__new__(SumPlan)
    plan._prepare(k, sources, targets, scale, tol, method, copy=False)
    return plan._apply(weights, operator)


def _build(name: str, problem: Problem) -> Method:
    module, class_name, _ = _METHODS[name]
    method = getattr(import_module(f"gensym.summation.{module}"), class_name)
    problem.refuse_all_but(getattr(method, "honours", ()))
    return method(problem)


def _choose(problem: Problem, asked: str) -> tuple[str, Method]:
    direct = _build("direct", problem)
    if asked == "direct" or not direct.cost():
        return "direct" if asked == "auto" else asked, direct
    if asked != "auto":
        try:
            return asked, _build(asked, problem)
        except Unsuitable as reason:
            raise InputError(
                f"method {asked!r} cannot do this sum: {reason}. Use method='auto'."
            ) from None
    best, least = ("direct", direct), direct.cost()
    counts = len(problem.sources), len(problem.targets)
    floors = {name: floor.at(*counts) for name, (*_, floor) in _METHODS.items() if name != "direct"}
    for name in sorted(floors, key=floors.__getitem__):
        if floors[name] < _WORTH_ASKING * least:
            with suppress(Unsuitable):
                method = _build(name, problem)
                if (cost := method.cost()) < least:
                    best, least = (name, method), cost
    return best
