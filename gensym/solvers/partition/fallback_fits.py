"""Fitting the fallbacks, and deciding how far each exposed patch may depart from its own."""

import numpy as np

from gensym.geometry.sites import Distinct
from gensym.models.polynomials import tail_size
from gensym.models.settings import Settings, plainest
from gensym.operators import VALUE
from gensym.solvers.batches import batch_size, pair_squares, solve_batch
from gensym.solvers.partition.exposure import find_exposure, probes
from gensym.solvers.partition.fallbacks import Fallbacks
from gensym.solvers.partition.patch_fits import PatchFits, fit_patches
from gensym.solvers.partition.patches import GAP_MARGIN, MARGIN, supports
from gensym.support.blas import one_blas_thread
from gensym.support.checks import Array
from gensym.support.threads import parallel_map, spans

_GREATEST_MERIT = 1e12  # that of a patch which is exact
_EXACT_MERIT = 1e6  # above this the data are taken for a polynomial, which may leave their range
_RIDGE = 1e-10  # in reaches; the fallback averages members that are closer than this


def fit_fallbacks(
    data: Distinct, cells: Array, box: Array, fits: PatchFits, settings: Settings, relative: bool
) -> Fallbacks | None:
    """The fallbacks of the exposed patches among `fits`, whose `cells` lie in `box`.

    Each depends on its patch's members alone. It interpolates the patch's own values at them, so
    the two agree there whatever the smoothing.
    """
    size, dim = fits.members.shape[1], data.sites.shape[1]
    fitted, extents = _fitted_values(data, fits, settings), supports(cells, MARGIN)
    exposure = find_exposure(settings.kernel, data.sites, fits, fitted, extents, box)
    exposed = np.flatnonzero(exposure.columns.any(axis=1))
    if not len(exposed):
        return None
    linear, shares = plainest(dim), probes(dim)

    def fit(span: slice) -> tuple[Array, ...]:
        patches = exposed[span]
        members, values = fits.members[patches], fitted[patches]
        middles, reaches = fits.middles[patches, None], fits.reaches[patches, None, None]
        low, high = extents[patches, :1], extents[patches, 1:]
        sites, targets = data.sites.take(members, axis=0), low + shares * (high - low)
        is_inside = np.all((low <= sites) & (sites <= high), axis=2)
        points, local = (sites - middles) / reaches, (targets - middles) / reaches
        coefficients, constants = _linear_interpolants(linear, points, values)
        neighbours = np.sort(pair_squares(points), axis=2)[..., np.minimum([1, dim + 1], size - 1)]
        nearest, spacings = np.sqrt(neighbours).transpose(2, 0, 1)
        spacings = np.quantile(spacings, 0.25, axis=1) * exposure.filling[patches]
        spacings = np.maximum(1.5 * spacings, _RIDGE)
        free = _values_at(fits, settings, data.sites, patches, targets)
        rough = _linear_values(coefficients, constants, points, local)
        merits = _merits(data, cells[patches], members, settings, relative, targets, free, rough)
        merits[~exposure.columns[patches]] = _GREATEST_MERIT

        # A coefficient times the distance to the next member is about the fallback's own error
        # there. The patch may always correct that much, and more in step with its merit.
        errors = np.max(abs(coefficients) * (nearest * is_inside)[:, None], axis=2)
        ranges = np.ptp(values, axis=2)
        earned = ranges * (np.log10(merits) / 4 + merits / _EXACT_MERIT)
        leeways = np.maximum(np.minimum(2 * errors, ranges / 4), earned).clip(1e-300)

        # A patch that overruns its leeway in the gap gives way to the fallback that much sooner.
        overruns = np.maximum(abs(free - rough).max(axis=2), leeways)
        gaps = exposure.gaps[patches, None] / reaches[:, 0]
        radii = np.maximum(gaps / 2 * merits**0.25 * (leeways / overruns), spacings[:, None])
        return coefficients, constants, leeways, radii, spacings

    with one_blas_thread():
        parts = parallel_map(fit, spans(len(exposed), batch_size(size + 1)))
    coefficients, constants, leeways, radii, spacings = map(
        np.concatenate, zip(*parts, strict=True)
    )
    return Fallbacks(exposed, coefficients, constants, leeways, radii, spacings, GAP_MARGIN)


def _fitted_values(data: Distinct, fits: PatchFits, settings: Settings) -> Array:
    """The values of each patch at its members: shape (patches, columns, members)."""
    values = np.ascontiguousarray(data.values.take(fits.members, axis=0).transpose(0, 2, 1))
    if settings.smoothing:
        diagonal = (settings.sign * settings.smoothing / data.counts).take(fits.members)
        values -= diagonal[:, None] * fits.coefficients[..., : fits.members.shape[1]]
    return values


def _linear_interpolants(linear: Settings, points: Array, values: Array) -> tuple[Array, Array]:
    """The coefficients of the distances to the points, and the constants."""
    count, size, _ = points.shape
    level = values[..., :1]
    solution = solve_batch(
        linear,
        points,
        np.full((count, size), linear.sign * _RIDGE),
        np.ones((count, size, 1)),
        np.zeros((count, 1), bool),
        (values - level).transpose(0, 2, 1),
    )
    return -linear.sign * solution[:, :size].transpose(0, 2, 1), solution[:, size] + level[..., 0]


def _linear_values(coefficients: Array, constants: Array, points: Array, targets: Array) -> Array:
    """Those interpolants, each at its own targets: shape (patches, columns, targets)."""
    pairs = zip(points.transpose(2, 0, 1), targets.transpose(2, 0, 1), strict=True)
    squares = sum((x[:, :, None] - t[:, None]) ** 2 for x, t in pairs)
    return coefficients @ np.sqrt(squares) + constants[..., None]


def _values_at(
    fits: PatchFits, settings: Settings, sites: Array, patches: Array, targets: Array
) -> Array:
    """The same for the patches themselves."""
    count, each, dim = targets.shape
    pairs = np.repeat(patches, each), targets.reshape(-1, dim)
    found = fits.evaluate(settings.kernel, sites, *pairs, VALUE)[0]
    return found.reshape(count, each, -1).transpose(0, 2, 1)


def _merits(
    data: Distinct,
    cells: Array,
    members: Array,
    settings: Settings,
    relative: bool,
    targets: Array,
    free: Array,
    rough: Array,
) -> Array:
    """How many times better than the linear kernel each patch bridges a hole, in each column.

    Both are fitted again without the half of the members that is nearest to the cell. They should
    predict that half, and keep their values `free` and `rough` at the targets. The worse counts.
    """
    (count, size), dim = members.shape, data.sites.shape[1]
    held = min(size // 2, size - tail_size(dim, settings.degree))
    if held < 1:
        return np.full(free.shape[:2], _GREATEST_MERIT)
    offsets = data.sites.take(members, axis=0) - cells.mean(axis=1, keepdims=True)
    order = np.argsort(np.einsum("pjd,pjd->pj", offsets, offsets), axis=1, kind="stable")
    inner, outer = np.hsplit(np.take_along_axis(members, order, 1), [held])
    outer, known = np.ascontiguousarray(outer), data.values[inner].transpose(0, 2, 1)
    targets = np.concatenate([data.sites[inner], targets], axis=1)

    def errors(settings: Settings, relative: bool, before: Array) -> Array:
        fits = fit_patches(data, cells, outer, settings, relative)[0]
        found = _values_at(fits, settings, data.sites, np.arange(count), targets)
        misses = found[..., :held] - known, found[..., held:] - before
        return np.array([abs(miss).mean(axis=2) for miss in misses])

    own, rival = errors(settings, relative, free), errors(plainest(dim), False, rough)
    rival[1] *= 10  # far from its sites the linear kernel is steady without being right
    return np.fmax(np.min(rival / np.maximum(own, rival / _GREATEST_MERIT + 1e-300), axis=0), 1)
