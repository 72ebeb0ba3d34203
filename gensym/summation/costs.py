"""The constants of the cost model, from which "auto" picks a method and the tree code its boxes.

Every one is in core-nanoseconds: the time on the clock, times the cores at work. They were fitted
to timings on two cores of an Intel Xeon and of an AMD EPYC, with compilation left out. Only
their ratios matter, and no result depends on them beyond `tol`.

To check them, `python benchmarks/planner.py --all` prints each method's time beside its estimate.
The kernel's own cost for one value comes from the emitter, as `CompiledKernel.cost`.
"""

from typing import NamedTuple


class Floor(NamedTuple):
    """Roughly the least that a method costs, whatever the kernel."""

    call: float
    source: float
    target: float

    def at(self, sources: int, targets: int) -> float:
        return self.call + self.source * sources + self.target * targets


# Every method.
DISTANCE_AXIS = 0.1  # a pair of points, for each axis of their distance
PANEL_AXIS = 0.03  # the same for each axis after the fourth

# "cells"
CELLS = Floor(call=1.8e6, source=35, target=60)  # sorting, and restoring the order
CELLS_PENCIL = 30  # finding a block's range of sources in one pencil
CELLS_BLOCK_SOURCE = 1.5  # loading a source for one block of targets

# "nfft"
NFFT = Floor(call=1.9e6, source=4, target=4)
MESH_POINT = 3
MESH_WINDOW_TERM = 0.04  # a point, for each coefficient of its window's polynomials on one axis
MESH_POINT_NODE = 0.15  # a point, for each node under its window
MESH_SORT_POINT = 20  # sorting a point, and fetching it out of order
MESH_BLOCK_NODE = 6.0  # a node that points can reach
MESH_FFT_NODE = 9.0  # a node, transformed along one axis and back
MESH_LINE_NODE = 60.0  # the same in 1-D, where one core works alone
NFFT_TABLE_NODE = 20.0  # the kernel at a node, and its cosine transform

# "split", beside the constants of its meshes and cell sums.
SPLIT = Floor(call=1.6e7, source=100, target=150)
SPLIT_LEVEL = 1e7  # planning one mesh
SPLIT_LEVEL_POINT = 25  # finding a point's cell, and copying it to the next level
SPLIT_PAIR = 0.3  # the polynomial, for one pair of points
SPLIT_COVER = 2.2  # pairs that the cell sum visits, for each one within the cut-off
SPLIT_NODE = 60  # a node of a fine mesh, with its share of the margins

# "grid", which takes the cheapest of several ways.
GRID = Floor(call=1.2e6, source=5, target=40)

WINDOW_CALL = 3e5
WINDOW_SOURCE = 20
WINDOW_TARGET = 70
WINDOW_TILE = 100  # a tile of targets
WINDOW_TILE_SOURCE = 3  # loading a source for one tile

SEPARABLE_SOURCE = 10
SEPARABLE_TARGET = 80
SEPARABLE_FACTOR = 3  # a target's factors at one node of one axis
SEPARABLE_ROW = 1  # a strip of one row of the window, for three terms of the polynomial
SEPARABLE_ROW_VECTOR = 1 / 3  # and each vector in that strip
SEPARABLE_PLANE = 8  # combining the rows of one plane, in units of one row

STAMP_SOURCE = 15
STAMP_NODE = 0.15  # beside the kernel's value there

BINNING_CALL = 3e6
BINNING_CORNER = 3.0  # a source, for each corner of its cell
BINNING_NODE = 25.0

CONVOLUTION_CALL = 3e5
CONVOLUTION_TARGET = 15
CONVOLUTION_GRID_NODE = 70.0

# "taylor". A term is one function of the basis on a box; an entry is one of an M2L matrix.
TREE = Floor(call=2.4e7, source=40, target=40)
TREE_POINT = 20
TREE_POINT_TERM = 0.2  # P2M or L2P
TREE_LEVEL = 1e6
TREE_LEVEL_POINT = 8
TREE_SPLIT_POINT = 4  # sorting a point into a child, as one pair of boxes is charged for it
TREE_BOX_PAIR = 100  # classifying a pair of boxes

P2P_PAIR = 0.8  # a pair of points, for a usual kernel
P2P_RANGE = 30.0  # taking up a range of sources
P2P_SOURCE = 2  # loading a source for one box, in units of one pair

M2L_SERIES = {1: 5e4, 2: 1.5e5, 3: 3e6}  # expanding the kernel at one offset, by dimension
M2L_BUILD_ENTRY = 10.0  # building a matrix
M2L_PLANNED_ENTRY = 2  # the same, averaged over offsets, since most need fewer terms or none
M2L_PAIR = 40  # translating one pair of boxes
M2L_PAIR_TERM = 2.0
M2L_PAIR_ENTRY = 0.05
M2L_SHARE = 0.6  # the mean cost of a pair of boxes, over that of a usual translation
