"""`kernel_sum`, for arrays in memory and for lazy ones."""

from numpy.typing import ArrayLike

from gensym.distributed.protocols import is_lazy
from gensym.kernel import Kernel
from gensym.summation.plan import sum_in_memory
from gensym.support.checks import Array


def kernel_sum(
    k: Kernel,
    sources: ArrayLike,
    weights: ArrayLike,
    targets: ArrayLike,
    *,
    scale: float = 1.0,
    tol: float = 1e-12,
    method: str = "auto",
) -> Array:
    """Σⱼ wⱼ Ψ(‖tᵢ − sⱼ‖ / scale) at each target. The arguments are those of `SumPlan`.

    If any of the three arrays is a Dask array, the result is one too, and is lazy.

    Examples
    --------
    >>> kernel_sum(Kernel("linear", 1), [0.0, 1.0], [1.0, 2.0], [3.0])
    array([7.])
    """
    if is_lazy(sources, weights, targets):
        from gensym.distributed.lazy_sums import lazy_sum

        return lazy_sum(k, sources, weights, targets, scale, tol, method)
    return sum_in_memory(k, sources, weights, targets, scale=scale, tol=tol, method=method)
