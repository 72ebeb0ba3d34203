"""`kernel_sum`, for arrays in memory and for lazy ones."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from gensym.distributed.protocols import is_lazy
from gensym.kernel import Kernel
from gensym.summation.options import SumOptions
from gensym.summation.plan import sum_in_memory
from gensym.support.checks import Array


def kernel_sum(
    k: Kernel,
    sources: ArrayLike,
    weights: ArrayLike,
    targets: ArrayLike,
    *,
    scale: ArrayLike = 1.0,
    tol: float = 1e-12,
    method: str = "auto",
    scale_by: str = "source",
    period: float | Sequence[float | None] | None = None,
    exclude_self: bool = False,
) -> Array:
    """The sum Σⱼ wⱼ Ψ(‖tᵢ − sⱼ‖ / scale) at each target, by the fastest method that keeps `tol`.

    Parameters
    ----------
    k : Kernel
        The kernel Ψ.
    sources : array_like of shape (n, dim), or (n,) in 1-D
        The points sⱼ.
    weights : array_like of shape (n,) or (n, m)
        The wⱼ, real or complex.
    targets : array_like
        The points tᵢ, one to a row like the sources.
    scale, tol, method, scale_by, period, exclude_self
        As for `SumPlan`, which also gives derivatives, and saves the set-up for other weights.

    Returns
    -------
    ndarray of shape (targets,) or (targets, m)
        The sums. If any argument is a Dask array, the result is one too, and is lazy.

    Examples
    --------
    >>> kernel_sum(Kernel("linear", 1), [0.0, 1.0], [1.0, 2.0], [3.0])
    array([7.])
    """
    options = SumOptions(scale, tol, method, scale_by, period, exclude_self)
    if is_lazy(sources, weights, targets, scale):
        from gensym.distributed.lazy_sums import lazy_sum

        return lazy_sum(k, sources, weights, targets, options)
    return sum_in_memory(k, sources, weights, targets, **options._asdict())
