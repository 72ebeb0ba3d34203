"""A fit tile by tile: each site moves to its tile, and each tile draws the halo that it needs."""

from typing import Any, NamedTuple

import numpy as np

from gensym.distributed.graph import Graph, Held, Key, Persisted
from gensym.distributed.lazy_predictions import TiledModel
from gensym.distributed.protocols import Buckets, Tile, TileFitter, Wanted
from gensym.distributed.shuffle import shuffle
from gensym.distributed.survey import Survey
from gensym.distributed.tiling import Tiling, cut_tiles, sort_into_buckets
from gensym.geometry.bisection import gaps
from gensym.geometry.ordering import bounding_box
from gensym.geometry.sites import Distinct, merge_duplicates
from gensym.support.checks import Array

_ROOM = 2**17  # sites that a tile and its halo may hold, however small the blocks
_WHOLE_TILE = -1  # in place of the number of a bucket


class _Shared(NamedTuple):
    """What the fits of all tiles have in common; see `Tile`."""

    fitter: TileFitter
    box: Array
    extremes: Array
    capacity: int


def fit_tiles(data: Survey, fitter: TileFitter) -> tuple[TiledModel, list[Any], int]:
    """The model, which stays on the workers; each tile's findings; the number of distinct sites."""
    graph, (sites, values) = data.graph, np.hsplit(data.sample, [data.dim])
    box, places = data.bounds, fitter.coordinates(sites)
    if places is not sites:  # other sites than the sampled ones may now be the outermost
        keys = [graph.add(_box, table, fitter=fitter, dim=data.dim) for table in data.tables]
        box = bounding_box(np.concatenate(graph.compute(keys)))
    # The allowance keeps chance from halving tiles that are just the right size.
    tiling = cut_tiles(places, box, 1.25 * len(sites) * data.tile_size / len(data.values))
    shared = _Shared(fitter, box, bounding_box(values), max(4 * data.tile_size, _ROOM))

    shared_key, regions = graph.share(shared), tiling.regions()
    addressed = [graph.add(_addressed, shared_key, table, tiling=tiling) for table in data.tables]
    arrivals = shuffle(graph, addressed, list(regions))
    sources = graph.persist([graph.add(_source, shared_key, table) for table in arrivals])
    boxes, sizes = zip(*sources.notes(), strict=True)
    outlines = np.array(boxes), np.array(sizes)
    keys, findings, kept = _fit_in_rounds(shared, list(regions.values()), sources, outlines)
    model = TiledModel(fitter, tiling, dict(zip(regions, keys, strict=True)), kept, data.values)
    return model, findings, sum(sizes)


def _box(table: Array, fitter: TileFitter, dim: int) -> Array:
    return bounding_box(fitter.coordinates(table[:, :dim]))


def _addressed(shared: _Shared, table: Array, tiling: Tiling) -> Array:
    sites = shared.fitter.coordinates(table[:, : shared.box.shape[1]])
    return np.column_stack([tiling.home(sites), table])


def _source(shared: _Shared, table: Array) -> Held:
    """A tile's own sites, with a note of its outline: their box and their number."""
    _, sites, values = map(np.ascontiguousarray, np.hsplit(table, [1, 1 + shared.box.shape[1]]))
    data = merge_duplicates(sites, values, quiet=True)
    sites = shared.fitter.coordinates(data.sites)
    outline = bounding_box(sites) if len(sites) else shared.box, len(sites)
    return Held(sort_into_buckets(data, sites, shared.box), outline)


def _fit_in_rounds(
    shared: _Shared, regions: list[Array], sources: Persisted, outlines: tuple[Array, Array]
) -> tuple[list[Key], list[Any], list[Persisted]]:
    """Widen each tile's halo until its fit asks for nothing more.

    Returns the key and the findings of each tile, and the results of each round.
    """
    boxes, sizes = outlines
    source_keys, margins = sources.__dask_keys__(), 0.1 * np.ptp(boxes, axis=1).max(axis=1)
    # For each unfinished tile: the tiles that it has opened, and the buckets it wants of each.
    halos: dict[int, dict[int, list[int]]] = {}
    for tile, region in enumerate(regions):
        adjoining = np.flatnonzero((gaps(boxes, region) <= margins) & (sizes > 0))
        halos[tile] = {source: [] for source in [tile, *adjoining]}
    finished, kept = {}, []
    while halos:
        graph, attempts = Graph(sources), []
        common = graph.share(shared), graph.share(outlines)
        for tile, halo in halos.items():
            parts = [
                graph.add(_part, source_keys[source], region=regions[tile], asked=tuple(asked))
                for source, asked in halo.items()
            ]
            place = {"region": regions[tile], "opened": list(halo)}
            attempts.append(graph.add(_attempt, *common, *parts, **place))
        kept.append(results := graph.persist(attempts))
        rows = zip(list(halos), results.__dask_keys__(), results.notes(), strict=True)
        for tile, key, (wanted, findings) in rows:
            for source, bucket in wanted:
                asked = halos[tile].setdefault(source, [])
                if bucket != _WHOLE_TILE:
                    asked.append(bucket)
            if not wanted:
                finished[tile] = key, findings
                del halos[tile]
    keys, findings = zip(*(finished[tile] for tile in range(len(regions))), strict=True)
    return list(keys), list(findings), kept


def _part(source: Held, region: Array, asked: tuple[int, ...]) -> Held:
    """The buckets that lie within their own width of the region, and those asked for."""
    buckets = source.content
    chosen = gaps(buckets.boxes, region) <= np.ptp(buckets.boxes, axis=1).max(axis=1)
    chosen[list(asked)] = True
    rows = np.repeat(chosen, buckets.sizes)
    data = Distinct(*(part[rows] for part in buckets.data))
    return Held(buckets._replace(loaded=chosen, data=data))


def _attempt(
    shared: _Shared, outlines: tuple[Array, Array], *held: Held, region: Array, opened: list[int]
) -> Held:
    """The tile's model, if any, with a note of the (tile, bucket) pairs wanted and the findings."""
    parts, (boxes, sizes) = [part.content for part in held], outlines
    closed = np.setdiff1d(np.flatnonzero(sizes), opened)
    names = [(s, b) for s, part in zip(opened, parts, strict=True) for b in range(len(part.sizes))]
    pairs = np.array(names + [(source, _WHOLE_TILE) for source in closed])
    buckets = Buckets(
        np.concatenate([*(part.boxes for part in parts), boxes[closed]]),
        np.concatenate([*(part.sizes for part in parts), sizes[closed]]),
        np.concatenate([*(part.loaded for part in parts), np.zeros(len(closed), bool)]),
        Distinct(*map(np.concatenate, zip(*(part.data for part in parts), strict=True))),
    )
    unopened = pairs[:, 1] == _WHOLE_TILE
    tile = Tile(region, shared.box, shared.extremes, buckets, unopened, shared.capacity)
    result = shared.fitter.fit(tile)
    if isinstance(result, Wanted):
        return Held(None, (pairs[result.buckets].tolist(), None))
    return Held(result.predictor, ([], result.findings))
