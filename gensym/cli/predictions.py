"""What `fit` and `predict` share: where to predict, and where the result goes."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gensym.cli.destinations import check_destinations
from gensym.cli.terminal import note
from gensym.errors import InputError, warn
from gensym.io import columns as table_columns
from gensym.io import writers
from gensym.io.grid import Grid, counts_for, parse_counts
from gensym.io.table import Table, read_table
from gensym.solvers.base import Solver
from gensym.support import progress
from gensym.support.checks import Array, real_columns

# Large enough for a fast sum to repay its set-up, and small enough to bound the memory.
_BLOCK_POINTS = 2**21


@dataclass(frozen=True)
class Request:
    """The flags about tables and predictions."""

    at: Path | None
    grid: str | None
    output: Path | None
    plot: Path | None
    decimal: str | None
    missing: list[str]

    @property
    def prints(self) -> bool:
        """Whether the predictions take standard output."""
        return self.output is None and (self.at is not None or self.grid is not None)

    def check_files(self, source: Path, save: Path | None = None) -> None:
        check_destinations(self.plot, self.output, save, inputs=[source, self.at])

    def read(self, path: Path) -> Table:
        mark = {"point": ".", "comma": ",", None: None}[self.decimal]
        return read_table(path, decimal=mark, missing=self.missing)

    def targets(self, names: Sequence[str], bounds: Array, columns: int) -> Array | Grid | None:
        """The points asked for. Whatever could not be written or drawn is refused here."""
        dim = len(names)
        if self.output:
            writers.check_format(self.output, gridded=bool(self.grid), dim=dim, columns=columns)
        if self.plot and dim > 3:
            raise InputError(f"--plot draws up to 3 dimensions, but the sites are {dim}-D.")
        if self.grid is not None:
            square = self.output is not None and self.output.suffix.lower() == ".asc"
            grid = Grid.over(bounds, counts_for(parse_counts(self.grid), dim), square=square)
            if square:
                spans = " by ".join(f"{axis[0]:.8g} to {axis[-1]:.8g}" for axis in grid.axes)
                note(f"an ESRI grid has square cells, so this one spans {spans}")
            return grid
        if self.at is None:
            return None
        points, account = table_columns.points(self.read(self.at), names)
        note(f"{self.at}: {account}")
        if incomplete := np.isnan(points).any(axis=1).sum():
            warn(f"{self.at}: {incomplete:,} of the rows lack a coordinate, and get no value.")
        if ((points < bounds[0]) | (points > bounds[1])).any(axis=1).mean() > 0.5:
            warn(
                f"most points of {self.at} lie outside the box around the sites. "
                "Check the order and the units of the coordinates."
            )
        return points

    def write(self, model: Solver, points: Array | Grid) -> None:
        names = [*axis_names(model), *value_names(model)]
        predictions = writers.Predictions(points, evaluate(model, points), names)
        if self.output:
            writers.write(self.output, predictions)
            note(f"wrote {self.output}")
        else:
            writers.write_rows(sys.stdout, predictions)


def evaluate(model: Solver, points: Array | Grid) -> Array:
    """Real values (n, m), which are NaN where a point lacks a coordinate."""
    values = np.full((len(points), model._columns_), np.nan)
    for start in range(0, len(points), _BLOCK_POINTS):
        rows = slice(start, start + _BLOCK_POINTS)
        block = points[rows]
        complete = ~np.isnan(block).any(axis=1)
        values[rows][complete] = real_columns(model.predict(block[complete]))
        progress.report("predicting", (start + len(block)) / len(points))
    return values


def axis_names(model: Solver) -> list[str]:
    dim = model.n_features_in_
    return model._names_ or (list("xyz"[:dim]) if dim < 4 else [f"x{i + 1}" for i in range(dim)])


def value_names(model: Solver) -> list[str]:
    """A name for each real column: the table's own, if the model came from one."""
    if model._value_names_:
        return model._value_names_
    parts = ["_real", "_imag"] if model._complex_ else [""]
    count = model._columns_ // len(parts)
    return [f"value{i + 1 if count > 1 else ''}{part}" for i in range(count) for part in parts]
