"""Local interpolants on overlapping patches, blended by Shepard weights."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gensym.errors import warn
from gensym.geometry.ordering import bounding_box
from gensym.geometry.sites import Distinct
from gensym.models.polynomials import tail_size
from gensym.models.settings import Settings, is_scale_free
from gensym.solvers.interpolant import (
    RESIDUAL_WARNING,
    Interpolant,
    relative_size,
    warn_of_residual,
)
from gensym.solvers.partition.patch_fits import PatchFits, fit_patches
from gensym.solvers.partition.patches import Cover, subdivide
from gensym.solvers.tuning.leave_one_out import cut_windows
from gensym.solvers.tuning.search import Search
from gensym.support import progress
from gensym.support.checks import Array, real_columns
from gensym.support.threads import parallel_map, spans


def patch_size(dim: int, degree: int) -> int:
    """The number of sites that a patch is fitted to."""
    return max(min(24 * 2 ** (dim - 1), 160), 4 * tail_size(dim, degree))


class PartitionOfUnity(Interpolant):
    """The blend Σ wₚ sₚ / Σ wₚ of small RBF interpolants sₚ (Wendland 2002), at linear cost.

    The patches halve in size wherever the sites crowd, and the weights wₚ are C³. Outside the
    bounding box of the sites, the fit levels off within about the width of a patch.

    Parameters
    ----------
    kernel, degree, smoothing, anisotropy
        As for `RBF`.
    scale
        One length for all patches. By default each has its own, in proportion to its size.

    Attributes
    ----------
    kernel_, scale_, degree_, smoothing_, anisotropy_, summary_
        The settings in use, with the median scale, and a line of text that gives them.
    centers_, n_terms_, residuals_
        The distinct sites, their number, and the values less the fit there.
    coef_
        For each patch, the coefficients of its kernels and then of its tail.

    Examples
    --------
    >>> x = np.linspace(0, 1, 1000)
    >>> PartitionOfUnity("cubic").fit(x, x**2).predict([0.25]).round(6)
    array([0.0625])
    """

    _fits_in_tiles = True

    def __init__(
        self,
        kernel: Any = None,
        *,
        scale: float | None = None,
        degree: int | None = None,
        smoothing: float | str | None = 0.0,
        anisotropy: Any = False,
    ) -> None:
        self.kernel = kernel
        self.scale = scale
        self.degree = degree
        self.smoothing = smoothing
        self.anisotropy = anisotropy

    def _kernel_names(self, count: int) -> Sequence[str]:
        # Scale-free kernels suit patches of every size at once.
        return "linear", "thin_plate", "cubic", "quintic"

    def _scales_with_patch(self, settings: Settings) -> bool:
        return self.scale is None and not is_scale_free(settings.kernel)

    def _search(self, data: Distinct, options: list[Settings]) -> Search:
        size = patch_size(data.sites.shape[1], max(option.degree for option in options))
        windows = cut_windows(data, options[0].anisotropy, size, max(2000 // size, 4))
        if self._scales_with_patch(options[0]):
            radii = [Search([w], False).radius(options[0].anisotropy) for w in windows]
            windows = [w._replace(sites=w.sites / r) for w, r in zip(windows, radii, strict=True)]
        return Search(windows, self._chooses_smoothing)

    def _solve(self, data: Distinct, quiet: bool) -> None:
        settings, (count, dim) = self._settings, data.sites.shape
        size = min(patch_size(dim, settings.degree), count)
        cover, members = subdivide(data.sites, bounding_box(data.sites), size)
        relative = self._scales_with_patch(settings)
        fits, flat = fit_patches(data, cover.leaves, members, settings, relative)
        self._cover_, self._fits_ = cover._asdict(), fits._asdict()
        self.scale_ = float(np.median(fits.scales))
        if flat and not quiet:
            warn(
                f"the sites of {flat:,} of {len(members):,} patches are too few or too flat to "
                f"determine a polynomial of degree {settings.degree}, so the degree drops there."
            )
        if not (quiet or settings.smoothing):
            level = data.values[0] * (settings.degree >= 0)
            deviations = abs(data.values - level) + 1e-9 * abs(level)
            residual = relative_size(real_columns(self.residuals_), deviations)
            if residual > RESIDUAL_WARNING:
                warn_of_residual(residual)

    @property
    def coef_(self) -> Array:
        self._require_whole("coef_")
        return self._shaped(self._fits_["coefficients"].transpose(0, 2, 1))

    def _predict(self, points: Array) -> Array:
        return self._blend(points, gradient=False)

    def _gradient(self, points: Array) -> Array:
        return self._unstretched(self._blend(points, gradient=True))

    def _blend(self, points: Array, gradient: bool) -> Array:
        cover, fits = Cover(**self._cover_), PatchFits(**self._fits_)
        sites, points = self._stretched(self.centers_), self._stretched(points)
        result = np.empty((*points.shape[: 1 + gradient], self._columns_))
        # Points of one patch are taken together, while its sites are in the cache.
        homes = parallel_map(lambda span: cover.home(points[span]), spans(len(points), 2**16))
        order = np.argsort(np.concatenate(homes))

        def blend(span: slice) -> None:
            here = points.take(order[span], axis=0)
            rows, patches, weights, log_slopes = cover.weights(here)
            starts = np.flatnonzero(np.diff(rows, prepend=-1))
            weights = (weights / np.bincount(rows, weights)[rows])[:, None]
            values, slopes = fits.evaluate(
                self.kernel_, sites, patches, here.take(rows, axis=0), gradient
            )
            blended = np.add.reduceat(weights * values, starts)
            if slopes is not None:
                slopes += log_slopes[:, :, None] * (values - blended[rows])[:, None]
                blended = np.add.reduceat(weights[:, None] * slopes, starts)
            result[order[span]] = blended
            progress.report("blending patches", span.stop / len(points))

        parallel_map(blend, spans(len(points), 2**17 // fits.members.shape[1]))
        return result

    def _is_consistent(self) -> bool:
        cover = Cover(**self._cover_)
        return (
            super()._is_consistent()
            and cover.is_consistent(self.n_features_in_)
            and PatchFits(**self._fits_).is_consistent(
                len(cover.leaves), self.centers_, self._columns_
            )
        )
