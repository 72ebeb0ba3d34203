"""Sample weights, and a smoothing for each site: the two ways to say how noisy each row is.

The diagonal term of a row is its smoothing over its weight, in proportion to its variance.
"""

from typing import Any

import numpy as np

from gensym.geometry.sites import Distinct, merge_duplicates
from gensym.support.checks import Array

# A site that outweighs the typical one by more is as good as exact, and would cost a search digits.
_HEAVIEST = 1e4
_EXACT = 1e-100  # a smoothing below this share of the largest counts as 0


def relative_weights(weights: Array | None) -> Array | None:
    """The weights, scaled so that those which are not 0 have the mean 1."""
    return None if weights is None else weights / weights[weights > 0].mean()


def kept_rows(
    sites: Array, values: Array, weights: Array | None
) -> tuple[Array, Array, Array | None]:
    """The rows whose weight is not 0."""
    if weights is None:
        return sites, values, None
    return sites[weights > 0], values[weights > 0], weights[weights > 0]


def merge_rows(
    sites: Array, values: Array, weights: Array | None, smoothing: Any
) -> tuple[Distinct, Any]:
    """The distinct sites, and the smoothing that gives them the fit of the rows.

    `smoothing` is None if it is open, a number, or one for each row, which becomes one for each
    site. Only rows that cannot be smoothed lose by being merged, so only they are warned of.
    """
    if not np.ndim(smoothing):
        return merge_duplicates(sites, values, weights, quiet=smoothing != 0), smoothing
    weights = np.ones(len(sites)) if weights is None else weights
    largest = smoothing[weights > 0].max()
    is_exact = smoothing <= _EXACT * largest
    merge_duplicates(sites, values[:, :0], weights * is_exact)  # for its warning
    data = merge_duplicates(sites, values, weights, quiet=True)
    if len(data.sites) == np.count_nonzero(weights):
        return data, (smoothing * ~is_exact)[weights > 0]
    # An exact row then outweighs all others at its site, to the last digit.
    precisions = np.where(is_exact, _EXACT**-1.3, largest / np.where(is_exact, 1, smoothing))
    precise = merge_duplicates(sites, values, weights / weights.max() * precisions, quiet=True)
    shares = data.counts / weights.max() / precise.counts
    return data._replace(values=precise.values), largest * shares * (shares > _EXACT)


def with_one_smoothing(data: Distinct, smoothing: Any) -> tuple[Distinct, Any]:
    """The same problem with the mean smoothing at all sites. An exact site's count is infinite."""
    if not np.ndim(smoothing):
        return data, smoothing
    if not (mean := float(np.mean(smoothing))):
        return data, 0.0
    with np.errstate(divide="ignore"):
        return data._replace(counts=data.counts * (mean / smoothing)), mean


def for_tuning(data: Distinct) -> tuple[Distinct, float]:
    """The data with bounded counts whose median is about 1, and the count that has become 1."""
    unit = float(np.median(data.counts[np.isfinite(data.counts)]))
    return data._replace(counts=np.minimum(data.counts / unit, _HEAVIEST)), unit
