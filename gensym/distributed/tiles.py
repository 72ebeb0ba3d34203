"""`PartitionOfUnity` and `MLS` fitted to Dask arrays, tile by tile."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from gensym.distributed.graph import MOST_ROWS, Graph, Key, in_rows
from gensym.distributed.halos import Outcome, Task, fit_mls, fit_partition
from gensym.distributed.lazy_predictions import Held, Tiles, coordinates, detached
from gensym.distributed.tiling import Buckets, Tiling, cut_tiles, gaps, shuffle, sort_into_buckets
from gensym.errors import InputError, warn
from gensym.geometry.ordering import bounding_box
from gensym.geometry.sites import Distinct, merge_duplicates, sample
from gensym.solvers.interpolant import RESIDUAL_WARNING, warn_of_residual
from gensym.solvers.mls.mls import MLS
from gensym.support import limits
from gensym.support.checks import Array, as_points, as_positive, as_values, real_columns
from gensym.support.threads import spans

_SAMPLED = 256  # sites for each tile
_SEEDS, _NEIGHBORS = 40, 500  # the sites on which open settings are chosen
_ROOM = 2**17  # sites that a tile and its halo may hold, however small the blocks


def fit_tiles(model: Any, X: Any, y: Any) -> None:
    """Fit a fresh model, and leave its tiles on the workers."""
    X = in_rows(X, "X")
    y = in_rows(y, "y", like=X)
    if not (X.size and y.size):
        raise InputError("there is nothing to fit: X or y is empty.")
    model.n_features_in_ = dim = X.size // len(X)
    limits.check(dim, limits.DIMENSION, "the dimension of X")
    model._names_, model._flat_, model._complex_ = [], y.ndim == 1, y.dtype.kind == "c"
    model._columns_ = y.size // len(y) * (1 + model._complex_)
    size = int(np.clip(max(X.chunks[0]), 4 * _SAMPLED, MOST_ROWS))

    graph = Graph()
    pairs = enumerate(zip(graph.blocks(X), graph.blocks(y), strict=True))
    tables = [graph.add(_table, *pair, block=block) for block, pair in pairs if X.chunks[0][block]]
    survey = np.concatenate(graph.compute([graph.add(_survey, t, size=size) for t in tables]))
    model._bounds_ = bounding_box(survey[:, :dim])
    _choose_settings(model, _pilot(graph, tables, survey, dim, len(X)))
    template, box = detached(model), model._bounds_
    if getattr(model, "anisotropy_", None) is not None:
        boxes = graph.compute([graph.add(_box, table, model=template) for table in tables])
        box = bounding_box(np.concatenate(boxes))
    # The allowance keeps chance from halving tiles that are just the right size.
    tiling = cut_tiles(coordinates(model, survey[:, :dim]), box, 1.25 * len(survey) * size / len(X))
    task = Task(template, box, bounding_box(survey[:, dim:]), max(4 * size, _ROOM))

    shared, regions = graph.share(task), tiling.regions()
    addressed = [graph.add(_addressed, shared, table, tiling=tiling) for table in tables]
    arrivals = shuffle(graph, addressed, list(regions))
    sources = graph.persist([graph.add(_source, shared, table) for table in arrivals])
    outlines = _notes(sources)
    keys, kept, outcomes = _fit_in_rounds(task, list(regions.values()), sources, outlines)
    model._tiles = Tiles(template, tiling, dict(zip(regions, keys, strict=True)), kept, y)
    model.centers_ = X.reshape(len(X), dim)
    _conclude(model, outcomes, sum(count for _, count in outlines))


def _table(points: Array, values: Array, block: int) -> Array:
    points = as_points(points, f"block {block} of X")
    return np.hstack([points, real_columns(as_values(values, f"block {block} of y", len(points)))])


def _survey(table: Array, size: int) -> Array:
    return np.concatenate([sample(table, len(table) * _SAMPLED // size), _extremes(table)])


def _extremes(table: Array) -> Array:
    return table[np.union1d(table.argmin(axis=0), table.argmax(axis=0))]


def _pilot(graph: Graph, tables: list[Key], survey: Array, dim: int, count: int) -> Array:
    """Some whole neighbourhoods, since a sample would be sparser than the data."""
    if count <= _SEEDS * _NEIGHBORS:
        return np.concatenate(graph.compute(tables))
    seeds, group = sample(survey, _SEEDS)[:, :dim], 1
    while group == 1 or len(tables) > 1:
        tables = [graph.add(_nearest, *tables[s], seeds=seeds) for s in spans(len(tables), group)]
        group = 16
    return np.concatenate([*graph.compute(tables), _extremes(survey)])


def _nearest(*tables: Array, seeds: Array) -> Array:
    table = np.concatenate(tables)
    tree = KDTree(table[:, : seeds.shape[1]], 1024, compact_nodes=False, balanced_tree=False)
    return table[np.unique(tree.query(seeds, min(_NEIGHBORS, len(table)))[1])]


def _choose_settings(model: Any, pilot: Array) -> None:
    sites, values = map(np.ascontiguousarray, np.hsplit(pilot, [model.n_features_in_]))
    if isinstance(model, MLS):
        model._fit(sites, values)
        return
    if not model._chooses_smoothing:
        as_positive(model.smoothing, "smoothing", or_zero=True)
    settings = model._choose(merge_duplicates(sites, values, quiet=True))
    model.kernel_, model.scale_, model.degree_, model.smoothing_, model.anisotropy_ = settings


def _box(table: Array, model: Any) -> Array:
    return bounding_box(coordinates(model, table[:, : model.n_features_in_]))


def _addressed(task: Task, table: Array, tiling: Tiling) -> Array:
    sites = coordinates(task.model, table[:, : task.model.n_features_in_])
    return np.column_stack([tiling.home(sites), table])


def _source(task: Task, table: Array) -> Held:
    """A tile's own sites, with a note of their box and their number."""
    _, sites, values = map(np.ascontiguousarray, np.hsplit(table, [1, 1 + task.box.shape[1]]))
    data = merge_duplicates(sites, values, quiet=True)
    sites = coordinates(task.model, data.sites)
    outline = bounding_box(sites) if len(sites) else task.box, len(sites)
    return Held(sort_into_buckets(data, sites, task.box), outline)


def _notes(results: Any) -> list[Any]:
    graph = Graph(results)
    return graph.compute([graph.add(_note, key) for key in results.__dask_keys__()])


def _note(result: Held) -> Any:
    return result.note


def _fit_in_rounds(
    task: Task, regions: list[Array], sources: Any, outlines: list[tuple[Array, int]]
) -> tuple[list[Key], list[Any], list[Outcome]]:
    """Widen each tile's halo until its fit asks for nothing more."""
    boxes, sizes = map(np.array, zip(*outlines, strict=True))
    source_keys, margins = sources.__dask_keys__(), 0.1 * np.ptp(boxes, axis=1).max(axis=1)
    # For each unfinished tile: the tiles that it sees as buckets, and the buckets it asked for.
    halos: dict[int, dict[int, list[int]]] = {
        tile: {
            s: [] for s in [tile, *np.flatnonzero((gaps(boxes, region) <= margins) & (sizes > 0))]
        }
        for tile, region in enumerate(regions)
    }
    finished, kept = {}, []
    while halos:
        graph, attempts = Graph(sources), []
        shared, everything = graph.share(task), graph.share((boxes, sizes))
        for tile, halo in halos.items():
            parts = [
                graph.add(_part, source_keys[source], region=regions[tile], asked=tuple(asked))
                for source, asked in halo.items()
            ]
            place = {"region": regions[tile], "opened": list(halo)}
            attempts.append(graph.add(_attempt, shared, everything, *parts, **place))
        kept.append(results := graph.persist(attempts))
        rows = zip(list(halos), results.__dask_keys__(), _notes(results), strict=True)
        for tile, key, outcome in rows:
            for source, bucket in outcome.wanted.tolist():
                halos[tile].setdefault(source, []).extend([bucket] * (bucket >= 0))
            if not len(outcome.wanted):
                finished[tile] = key, outcome
                del halos[tile]
    keys, outcomes = zip(*(finished[tile] for tile in range(len(regions))), strict=True)
    return list(keys), kept, list(outcomes)


def _part(source: Held, region: Array, asked: tuple[int, ...]) -> Held:
    """The buckets that lie within their own width of the region, and those asked for."""
    buckets = source.content
    chosen = gaps(buckets.boxes, region) <= np.ptp(buckets.boxes, axis=1).max(axis=1)
    chosen[list(asked)] = True
    return Held(buckets.only(chosen))


def _attempt(
    task: Task, outlines: tuple[Array, Array], *held: Held, region: Array, opened: list[int]
) -> Held:
    """The tile's model, or else a note of the (tile, bucket) pairs it wants; −1 is no bucket."""
    parts, (boxes, sizes) = [part.content for part in held], outlines
    closed = np.setdiff1d(np.flatnonzero(sizes), opened)
    names = [(s, b) for s, part in zip(opened, parts, strict=True) for b in range(len(part.sizes))]
    pairs = np.array(names + [(source, -1) for source in closed])
    groups = Buckets(
        np.concatenate([*(part.boxes for part in parts), boxes[closed]]),
        np.concatenate([*(part.sizes for part in parts), sizes[closed]]),
        np.concatenate([*(part.loaded for part in parts), np.zeros(len(closed), bool)]),
        Distinct(*map(np.concatenate, zip(*(part.data for part in parts), strict=True))),
    )
    if isinstance(task.model, MLS):
        model, outcome = fit_mls(task, region, groups, pairs[:, 1] < 0)
    else:
        model, outcome = fit_partition(task, region, groups)
    return Held(model, outcome._replace(wanted=pairs[outcome.wanted]))


def _conclude(model: Any, outcomes: list[Outcome], distinct: int) -> None:
    """Record what the tiles found, and give their warnings here, where the user is."""
    _, scales, flat, residuals, cut = zip(*outcomes, strict=True)
    if any(cut):
        warn(
            f"neighbourhoods in {sum(cut):,} of {len(cut):,} tiles may reach more sites than a "
            "halo holds. The fit may then jump between tiles, and differ from a fit in one "
            "process. Use larger blocks, or a kernel of shorter reach."
        )
    if isinstance(model, MLS):
        model.coef_ = model._tiles.values
        del model._fits
        return
    model.n_terms_, model.scale_ = distinct, float(np.median(scales))
    model.summary_ = (
        f"PartitionOfUnity on {distinct:,} sites in {len(cut):,} tiles: {model._settings}"
    )
    repeats = len(model.centers_) - distinct
    if repeats and not (model._chooses_smoothing or model.smoothing_):
        warn(
            f"duplicate sites were merged, and their values averaged: {repeats:,} rows repeat one."
        )
    if any(flat):
        warn(
            "the sites of some patches are too few or too flat to determine a polynomial of "
            f"degree {model.degree_}, so the degree drops there."
        )
    if max(residuals) > RESIDUAL_WARNING:
        warn_of_residual(max(residuals))
