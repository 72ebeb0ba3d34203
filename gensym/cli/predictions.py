"""What `fit` and `predict` share: where to predict, and where the result goes."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gensym.cli.destinations import check_destinations
from gensym.cli.map_frame import MapFrame
from gensym.cli.surface import Surface, mask_distance
from gensym.cli.terminal import note
from gensym.errors import InputError, warn
from gensym.geometry import sphere
from gensym.io import columns as table_columns
from gensym.io import writers
from gensym.io.grid import Grid, counts_for, parse_cell, parse_counts
from gensym.io.table import Table, read_table
from gensym.support.checks import Array


class Targets(NamedTuple):
    """What the flags come to for one map. Points and boxes are in the map's order."""

    points: Array | Grid | None
    box: Array | None
    mask: float | None


@dataclass(frozen=True)
class Request:
    """The flags about tables and predictions."""

    at: Path | None
    grid: str | None
    cell: str | None
    bounds: str | None
    mask: str | None
    std: bool
    output: Path | None
    plot: Path | None
    decimal: str | None
    missing: list[str]

    @property
    def is_gridded(self) -> bool:
        return self.grid is not None or self.cell is not None

    @property
    def prints(self) -> bool:
        """Whether the predictions take standard output."""
        return self.output is None and (self.at is not None or self.is_gridded)

    def check(self, source: Path, save: Path | None = None) -> None:
        """Refuse files that cannot be written, and flags that would do nothing."""
        check_destinations(self.plot, *self._files, save, inputs=[source, self.at])
        if self.bounds is not None and not (self.is_gridded or self.plot):
            raise InputError("--bounds is the box of a map. Add --grid, --cell or --plot.")
        if (self.std or self.mask is not None) and not (self.prints or self.output or self.plot):
            flag = "--std" if self.std else "--mask"
            raise InputError(f"{flag} applies to predictions. Add --grid, --cell, --at or --plot.")

    def read(self, path: Path, sheet: str | None = None) -> Table:
        mark = {"point": ".", "comma": ",", None: None}[self.decimal]
        return read_table(path, decimal=mark, missing=self.missing, sheet=sheet)

    def targets(self, frame: MapFrame, columns: int) -> Targets:
        """What is asked for. Whatever could not be written or drawn is refused here."""
        dim = frame.dim
        if self.output:
            writers.check_format(self.output, gridded=self.is_gridded, dim=dim, columns=columns)
        if self.plot and dim > 3:
            raise InputError(f"--plot draws up to 3 dimensions, but the sites are {dim}-D.")
        box = None if self.bounds is None else frame.parsed_box(self.bounds)
        if box is not None and _misses(frame.box, box, frame):
            warn(f"--bounds {frame.described(box)} misses the sites: {frame.described(frame.box)}.")
        mask = None if self.mask is None else mask_distance(self.mask, frame.on_sphere)
        if self.grid is not None:
            return Targets(self._nodes(self.grid, frame, box), box, mask)
        if self.cell is not None:
            return Targets(self._cells(self.cell, frame, box), box, mask)
        return Targets(self._rows(self.at, frame) if self.at else None, box, mask)

    def write(self, surface: Surface, points: Array | Grid) -> None:
        frame, values = surface.frame, surface.evaluate(points)
        if surface.mask is not None and np.isnan(values).all():
            warn(f"--mask {self.mask} leaves no point with a value. Give a greater distance.")
        if self.is_gridded and self.bounds is None and surface.is_stray.any():
            box = ",".join(f"{bound:.10g}" for bound in surface.main_box.T.flat)
            note(f"the grid reaches out to stray sites; --bounds {box} leaves them out")
        labels = frame.labels
        if not isinstance(points, Grid):  # rows keep the user's order of the coordinates
            points, labels = points[:, frame.order], [labels[axis] for axis in frame.order]
        predictions = writers.Predictions(points, values, labels + surface.names, frame.on_sphere)
        if not self.output:
            writers.write_rows(sys.stdout, predictions)
        for column, path in enumerate(self._files):
            part = values[:, [column]] if self._is_esri else values
            writers.write(path, predictions._replace(values=part))
            note(f"wrote {path}")

    @property
    def _is_esri(self) -> bool:
        return self.output is not None and self.output.suffix.lower() == ".asc"

    @property
    def _files(self) -> list[Path]:
        """An ESRI grid holds one column, so the standard deviation takes a second file."""
        if self.output is None:
            return []
        if self.std and self._is_esri:
            return [self.output, self.output.with_stem(f"{self.output.stem}_std")]
        return [self.output]

    def _nodes(self, text: str, frame: MapFrame, box: Array | None) -> Grid:
        box, counts = frame.box if box is None else box, counts_for(parse_counts(text), frame.dim)
        if not self._is_esri:
            return Grid.over(box, counts)
        grid = frame.square_grid(box, counts)
        spans = " by ".join(f"{axis[0]:.8g} to {axis[-1]:.8g}" for axis in grid.axes)
        note(f"an ESRI grid has square cells, so this one spans {spans}; --cell fits the box")
        return grid

    def _cells(self, text: str, frame: MapFrame, box: Array | None) -> Grid:
        cell = parse_cell(text, frame.dim)
        if self._is_esri and np.ptp(cell):
            raise InputError("an ESRI grid has square cells. Give --cell one size, or write .nc.")
        if box is None:
            grid = Grid.of_cells(frame.box, cell, origin=np.zeros(frame.dim))
        else:
            grid = Grid.of_cells(box, cell, origin=box[0])
        edges = np.array([axis[[0, -1]] for axis in grid.axes]).T + np.outer([-0.5, 0.5], cell)
        counts = " by ".join(f"{len(axis):,}" for axis in grid.axes)
        note(f"{counts} cells cover {frame.described(edges)}")
        return grid

    def _rows(self, path: Path, frame: MapFrame) -> Array:
        table = self.read(path)
        points, account = table_columns.points(table, frame.names)
        points = points[:, frame.order]
        note(f"{path}: {account}")
        if frame.on_sphere and (beyond := sphere.is_beyond_pole(points[:, 1])).any():
            raise InputError(
                f"{path} has the latitude {points[beyond.argmax(), 1]:.10g} on {table.noun} "
                f"{table.lines[int(beyond.argmax())]}. Are the longitude and the latitude swapped?"
            )
        if incomplete := np.isnan(points).any(axis=1).sum():
            warn(f"{path}: {incomplete:,} of the rows lack a coordinate, and get no value.")
        places = frame.moved_into(frame.box, points)
        if ((places < frame.box[0]) | (places > frame.box[1])).any(axis=1).mean() > 0.5:
            warn(
                f"most points of {path} lie outside the box around the sites. "
                "Check the order and the units of the coordinates."
            )
        return points


def _misses(one: Array, other: Array, frame: MapFrame) -> bool:
    """Whether two boxes have no point in common."""
    offset = frame.moved_into(one, other.mean(axis=0)[None])[0] - one.mean(axis=0)
    return bool((2 * abs(offset) > np.ptp(one, axis=0) + np.ptp(other, axis=0)).any())
