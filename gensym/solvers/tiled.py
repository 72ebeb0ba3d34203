"""What the solvers share that can be fitted tile by tile."""

from typing import Any

from gensym.distributed.protocols import FittedTile, Tile, Wanted
from gensym.errors import InputError
from gensym.solvers.base import Snapshot, Solver
from gensym.support.checks import Array


class TiledSolver(Solver):
    """A solver whose value at a point depends only on the sites around it.

    A subclass supplies `_choose_for_tiles`, `_fit_tile` and `_conclude_tiles`.
    """

    centers_: Array

    def _choose_for_tiles(self, sites: Array, values: Array) -> None:
        """Fix every setting from a part of the data, and keep none of that data."""
        raise NotImplementedError

    def _tile_coordinates(self, points: Array) -> Array:
        """As `TileFitter.coordinates`."""
        return points

    def _fit_tile(self, tile: Tile) -> Any:
        """Become the model of the tile and return any findings, or else return `Wanted`."""
        raise NotImplementedError

    def _conclude_tiles(self, findings: list[Any], distinct: int) -> None:
        """Record what the tiles found, and give their warnings here, where the user is."""
        raise NotImplementedError

    def _fit_lazy(self, X: Any, y: Any, sample_weight: Any) -> None:
        from gensym.distributed.survey import paired_rows, survey
        from gensym.distributed.tiled_fit import fit_tiles

        if sample_weight is not None:
            raise InputError(
                "a fit to Dask arrays, tile by tile, cannot honour sample_weight. Fit NumPy "
                "arrays, or use gensym.fit or RBF, which gather Dask arrays."
            )
        X, y = paired_rows(X, y)
        self._record_shapes(X, y)
        data = survey(X, y, self.n_features_in_)
        self._names_, self._bounds_ = [], data.bounds
        self._choose_for_tiles(*data.pilot())
        self._tiles, findings, distinct = fit_tiles(data, _Template(self._without_caches()))
        self.centers_ = X.reshape(len(X), self.n_features_in_)
        self._conclude_tiles(findings, distinct)


class _Template:
    """A model with settings and no data, in the form of `distributed.protocols.TileFitter`."""

    def __init__(self, model: TiledSolver) -> None:
        self._model = model

    def coordinates(self, points: Array) -> Array:
        return self._model._tile_coordinates(points)

    def fit(self, tile: Tile) -> FittedTile | Wanted:
        model = self._model._without_caches()  # a copy, since other threads fit other tiles
        result = model._fit_tile(tile)
        return result if isinstance(result, Wanted) else FittedTile(Snapshot(model), result)
