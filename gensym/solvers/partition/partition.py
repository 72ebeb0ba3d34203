"""Local interpolants on overlapping patches, blended by Shepard weights."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gensym.distributed.protocols import Tile, Wanted
from gensym.errors import warn
from gensym.geometry.bisection import Bisection
from gensym.geometry.ordering import bounding_box
from gensym.geometry.sites import Distinct, merge_duplicates
from gensym.models.settings import Settings, is_scale_free
from gensym.operators import VALUE, Operator
from gensym.solvers.interpolant import (
    RESIDUAL_WARNING,
    Interpolant,
    relative_size,
    warn_of_residual,
)
from gensym.solvers.partition.patch_fits import PatchFits, fit_patches
from gensym.solvers.partition.patches import MARGIN, blending_weights, patch_size, subdivide
from gensym.solvers.partition.tile_cover import cover_tile
from gensym.solvers.tiled import TiledSolver
from gensym.solvers.tuning.leave_one_out import cut_windows
from gensym.solvers.tuning.search import Search
from gensym.support import progress
from gensym.support.checks import Array, as_positive, real_columns
from gensym.support.threads import parallel_map, spans


class _TileFindings(NamedTuple):
    median_scale: float
    flat_patches: int
    residual: float


class PartitionOfUnity(Interpolant, TiledSolver):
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
        self._margin_ = MARGIN
        cover, members = subdivide(data.sites, bounding_box(data.sites), size, self._margin_)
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

    def _evaluate(self, points: Array, operator: Operator) -> Array:
        cover, fits = Bisection(**self._cover_), PatchFits(**self._fits_)
        sites, points = self._stretched(self.centers_), self._stretched(points)
        result = np.empty((len(points), *operator.shape(points.shape[1]), self._columns_))
        # Points of one patch are taken together, while its sites are in the cache.
        homes = parallel_map(lambda span: cover.home(points[span]), spans(len(points), 2**16))
        order = np.argsort(np.concatenate(homes))

        def blend(span: slice) -> None:
            here = points.take(order[span], axis=0)
            rows, patches, weights, log_slopes = blending_weights(cover, self._margin_, here)
            starts = np.flatnonzero(np.diff(rows, prepend=-1))
            weights = (weights / np.bincount(rows, weights)[rows])[:, None]
            local = fits.evaluate(self.kernel_, sites, patches, here.take(rows, axis=0), operator)
            blended = np.add.reduceat(weights * local[0], starts)
            if operator.order:  # the quotient rule
                local[1] += log_slopes[:, :, None] * (local[0] - blended[rows])[:, None]
                blended = np.add.reduceat(weights[:, None] * local[1], starts)
            result[order[span]] = blended
            progress.report("blending patches", span.stop / len(points))

        parallel_map(blend, spans(len(points), 2**17 // fits.members.shape[1]))
        return self._unstretched(result) if operator.order else result

    def _choose_for_tiles(self, sites: Array, values: Array) -> None:
        if not self._chooses_smoothing:
            as_positive(self.smoothing, "smoothing", or_zero=True)
        settings = self._choose(merge_duplicates(sites, values, quiet=True))
        self.kernel_, self.scale_, self.degree_, self.smoothing_, self.anisotropy_ = settings
        self._margin_ = MARGIN

    def _tile_coordinates(self, points: Array) -> Array:
        return self._stretched(points)

    def _fit_tile(self, tile: Tile) -> _TileFindings | Wanted:
        data, settings = tile.buckets.data, self._settings
        sites, size = self._stretched(data.sites), patch_size(self.n_features_in_, settings.degree)
        found = cover_tile(tile, sites, size, self._margin_)
        if isinstance(found, Wanted):
            return found
        cover, cells, members = found
        # How far a patch may narrow its kernel depends on the range of all values.
        ranged = Distinct(sites, np.concatenate([data.values, tile.extremes]), data.counts)
        relative = self._scales_with_patch(settings)
        fits, flat = fit_patches(ranged, cells, members, settings, relative)
        self.centers_, self._cover_, self._fits_ = data.sites, cover._asdict(), fits._asdict()
        own, residual = np.all((tile.region[0] <= sites) & (sites <= tile.region[1]), axis=1), 0.0
        if own.any() and not settings.smoothing:
            ranges = np.ptp(tile.extremes, axis=0) + 1e-9 * abs(tile.extremes).max(axis=0)
            errors = self._evaluate(data.sites[own], VALUE) - data.values[own]
            residual = relative_size(errors, ranges[None])
        return _TileFindings(float(np.median(fits.scales)), flat, residual)

    def _conclude_tiles(self, findings: list[_TileFindings], distinct: int) -> None:
        scales, flat, residuals = zip(*findings, strict=True)
        self.n_terms_, self.scale_ = distinct, float(np.median(scales))
        self.summary_ = (
            f"PartitionOfUnity on {distinct:,} sites in {len(findings):,} tiles: {self._settings}"
        )
        repeats = len(self.centers_) - distinct
        if repeats and not (self._chooses_smoothing or self.smoothing_):
            warn(
                "duplicate sites were merged, and their values averaged: "
                f"{repeats:,} rows repeat one."
            )
        if any(flat):
            warn(
                "the sites of some patches are too few or too flat to determine a polynomial of "
                f"degree {self.degree_}, so the degree drops there."
            )
        if max(residuals) > RESIDUAL_WARNING:
            warn_of_residual(max(residuals))

    def _fill_version_1(self) -> None:
        vars(self).setdefault("_margin_", 0.15)

    def _is_consistent(self) -> bool:
        self._fill_version_1()
        cover = Bisection(**self._cover_)
        return (
            super()._is_consistent()
            and isinstance(self._margin_, float)
            and 0 < self._margin_ <= 0.5
            and cover.is_consistent(self.n_features_in_)
            and PatchFits(**self._fits_).is_consistent(
                len(cover.leaves), self.centers_, self._columns_
            )
        )
