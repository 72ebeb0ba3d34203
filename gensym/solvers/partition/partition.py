"""Local interpolants on overlapping patches, blended by Shepard weights."""

from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gensym.distributed.protocols import Tile, Wanted
from gensym.errors import InputError, warn
from gensym.geometry.ordering import bounding_box
from gensym.geometry.sites import Distinct, merge_duplicates
from gensym.kernel import Kernel, compiled
from gensym.models.constraints import CENTERS, DIM, POSITIVE
from gensym.models.field_types import Length, OrNull, RadialKernel, Real, Reals
from gensym.models.metric import Metric, coordinates, pull_back
from gensym.models.schema import Record, Saved
from gensym.models.settings import Settings, is_scale_free
from gensym.operators import VALUE, Operator
from gensym.solvers.interpolant import (
    RESIDUAL_WARNING,
    Interpolant,
    relative_size,
    warn_of_residual,
)
from gensym.solvers.partition.blend import Blend
from gensym.solvers.partition.fallback_fits import fit_fallbacks
from gensym.solvers.partition.fallbacks import Fallbacks
from gensym.solvers.partition.patch_fits import PatchFits, fit_patches
from gensym.solvers.partition.patches import MARGIN, Cover, patch_size, subdivide
from gensym.solvers.partition.tile_cover import cover_tile
from gensym.solvers.roughness import blank_centers
from gensym.solvers.tiled import TiledSolver
from gensym.solvers.tuning.leave_one_out import cut_windows
from gensym.solvers.tuning.search import Search
from gensym.support import progress
from gensym.support.checks import Array, real_columns
from gensym.support.threads import parallel_map, spans


class _TileFindings(NamedTuple):
    median_scale: float
    flat_patches: int
    residual: float


class PartitionOfUnity(Interpolant, TiledSolver):
    """The blend Σ wₚ sₚ / Σ wₚ of small RBF interpolants sₚ (Wendland 2002), at linear cost.

    The patches halve in size wherever the sites crowd, and the weights wₚ are C³. In gaps and
    beyond the sites, a patch gives way to the linear kernel unless it is seen to extrapolate well,
    so the fit stays near the range of the data.

    Parameters
    ----------
    kernel : Kernel or str, optional
        A kernel, name or formula. By default the best of "linear", "thin_plate", "cubic" and
        "quintic".
    scale : float, optional
        One length for all patches. By default each has its own, in proportion to its size.
    degree, smoothing, anisotropy
        As for `RBF`.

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

    kernel_: Annotated[Kernel, Saved("kernel", RadialKernel())]
    scale_: Annotated[float, Saved("median_scale", Real(POSITIVE))]
    centers_: Annotated[Array, Saved("centers", Reals(CENTERS, DIM))]
    n_terms_: Annotated[int, Saved("center_count", Length(CENTERS))]
    _metric_: Annotated[Metric | None, Saved("metric", OrNull(Record(Metric)))]
    _cover_: Annotated[Cover, Saved("cover", Record(Cover))]
    _fits_: Annotated[PatchFits, Saved("patches", Record(PatchFits))]
    _fallbacks_: Annotated[Fallbacks | None, Saved("fallbacks", OrNull(Record(Fallbacks)))]
    _tile_settings_: Settings  # only in a fit by tiles, which cannot be saved

    def __init__(
        self,
        kernel: Any = None,
        *,
        scale: float | None = None,
        degree: int | None = None,
        smoothing: ArrayLike | None = 0.0,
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
            radii = [Search([w]).radius(options[0].anisotropy) for w in windows]
            windows = [w._replace(sites=w.sites / r) for w, r in zip(windows, radii, strict=True)]
        return Search(windows, self._chooses_smoothing)

    def _solve(self, data: Distinct, settings: Settings, quiet: bool) -> None:
        self.kernel_, self._metric_ = settings.kernel, self._metric_for(settings)
        self.centers_, self.n_terms_ = data.sites, len(data.sites)
        data = data._replace(sites=coordinates(data.sites, self._metric_))
        size = min(patch_size(self.n_features_in_, settings.degree), self.n_terms_)
        tree, members = subdivide(data.sites, bounding_box(data.sites), size, MARGIN)
        flat = self._fit_cover(data, Cover(*tree, MARGIN), tree.leaves, members, settings)
        self.scale_ = float(np.median(self._fits_.scales))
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

    def _fit_cover(
        self, data: Distinct, cover: Cover, cells: Array, members: Array, settings: Settings
    ) -> int:
        """Fit the patches of these cells, and count those that could not determine their tail."""
        relative = self._scales_with_patch(settings)
        fits, flat = fit_patches(data, cells, members, settings, relative)
        self._fallbacks_ = fit_fallbacks(data, cells, cover.cells[0], fits, settings, relative)
        self._cover_, self._fits_ = cover, fits
        return flat

    @property
    def coef_(self) -> Array:
        self._require_whole("coef_")
        return self._shaped(self._fits_.coefficients.transpose(0, 2, 1))

    def _evaluate(self, points: Array, operator: Operator) -> Array:
        cover, fits, metric = self._cover_, self._fits_, self._metric_
        sites, points = coordinates(self.centers_, metric), coordinates(points, metric)
        result = np.empty((len(points), *operator.shape(points.shape[1]), self._columns_))
        # Points of one patch are taken together, while its sites are in the cache.
        homes = parallel_map(lambda span: cover.tree.home(points[span]), spans(len(points), 2**16))
        order = np.argsort(np.concatenate(homes))
        blend = Blend(self.kernel_, sites, cover, fits, self._fallbacks_)

        def evaluate(span: slice) -> None:
            result[order[span]] = blend.evaluate(points.take(order[span], axis=0), operator)
            progress.report("blending patches", span.stop / len(points))

        parallel_map(evaluate, spans(len(points), 2**17 // fits.members.shape[1]))
        if operator.order > 1 and compiled(self.kernel_).roughness:
            blank_centers(result, points, sites, None)
        return pull_back(result, metric.matrix, operator) if metric else result

    def _choose_for_tiles(self, sites: Array, values: Array) -> None:
        if isinstance(self.smoothing, list | tuple) or np.ndim(self.smoothing):
            raise InputError(
                "a fit to Dask arrays, tile by tile, takes one smoothing for all sites. "
                "Fit NumPy arrays, or use RBF, which gathers Dask arrays."
            )
        data = merge_duplicates(sites, values, quiet=True)
        settings = self._choose(data, self._asked_smoothing(len(sites)))
        self.kernel_, self.scale_, self.degree_, self.smoothing_ = settings[:4]
        self._metric_ = self._metric_for(settings)
        # A worker that asked for the sign itself could run out of time, and so disagree.
        self._tile_settings_ = settings._replace(known_sign=settings.sign)

    def _tile_coordinates(self, points: Array) -> Array:
        return coordinates(points, self._metric_)

    def _fit_tile(self, tile: Tile) -> _TileFindings | Wanted:
        data, settings = tile.buckets.data, self._tile_settings_
        sites = coordinates(data.sites, self._metric_)
        size = patch_size(self.n_features_in_, settings.degree)
        found = cover_tile(tile, sites, size, MARGIN)
        if isinstance(found, Wanted):
            return found
        tree, cells, members = found
        # How far a patch may narrow its kernel depends on the range of all values.
        ranged = Distinct(sites, np.concatenate([data.values, tile.extremes]), data.counts)
        flat = self._fit_cover(ranged, Cover(*tree, MARGIN), cells, members, settings)
        self.centers_ = data.sites
        own, residual = np.all((tile.region[0] <= sites) & (sites <= tile.region[1]), axis=1), 0.0
        if own.any() and not settings.smoothing:
            ranges = np.ptp(tile.extremes, axis=0) + 1e-9 * abs(tile.extremes).max(axis=0)
            errors = self._evaluate(data.sites[own], VALUE) - data.values[own]
            residual = relative_size(errors, ranges[None])
        return _TileFindings(float(np.median(self._fits_.scales)), flat, residual)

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

    def _is_consistent(self) -> bool:
        patches = np.count_nonzero(self._cover_.links < 0)
        is_wider = not self._fallbacks_ or self._fallbacks_.margin >= self._cover_.margin
        return super()._is_consistent() and patches == len(self._fits_.members) and is_wider
