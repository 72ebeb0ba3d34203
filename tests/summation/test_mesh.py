"""The spreader and the periodic convolution, against sums written out in NumPy."""

from functools import reduce

import numpy as np
import pytest
from scipy.special import eval_hermite

from gensym.geometry.ordering import bounding_box
from gensym.operators import Operator
from gensym.summation.nfft.mesh import Mesh, MeshSum
from gensym.summation.nfft.spreader import Spreader
from gensym.summation.nfft.window import fitted_window
from gensym.summation.problem import Problem


@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.parametrize(
    ("width", "cells"), [(3, (50,)), (4, (700_000,)), (7, (900, 800)), (6, (70, 3, 600))]
)
@pytest.mark.by_default(width=[7])
def test_spreading_and_its_transpose(width, cells, clustered):
    random, window = np.random.default_rng(0), fitted_window(width, 0.2)
    points = random.random((20_000, len(cells))) ** (9 if clustered else 1) * cells - 7
    values, box = random.normal(size=len(points)), bounding_box(points)
    spreader = Spreader(points, box, np.ones(len(cells)), window)
    first, within = np.divmod(points - box[0], 1)
    factors = np.polynomial.polynomial.polyval(within - 0.5, window.table)
    nodes, sums = np.zeros(spreader.size), np.empty(len(points))
    block = spreader.block(nodes)
    block[...] = random.normal(size=spreader.shape)
    spread, interpolated = np.zeros(spreader.shape), 0
    for offset in np.ndindex((width,) * len(cells)):
        node = tuple((first.astype(int) + offset).T)
        weight = np.prod([factors[k, :, axis] for axis, k in enumerate(offset)], axis=0)
        np.add.at(spread, node, weight * values)
        interpolated += weight * block[node]
    spreader.interpolate(nodes, sums)
    assert abs(spreader.spread(values, nodes) - spread).max() < 1e-11
    assert abs(sums - interpolated).max() < 1e-13


@pytest.mark.parametrize("order", [0, 1, 3])
@pytest.mark.parametrize("shape", [(5,), (45,), (20, 27), (25, 9, 32)])
@pytest.mark.by_default(shape=[(20, 27)])
def test_a_mesh_sums_over_all_images(shape, order):
    random, dim = np.random.default_rng(0), len(shape)
    mesh = Mesh(shape, np.array([0.2, 0.17, 0.22])[:dim], fitted_window(12, 0.22))
    period, operator = mesh.shape * mesh.spacing, Operator("some", order)
    sources, targets = random.normal(size=(60, dim)) * 9, random.random((40, dim)) * period - 50
    multiplier = reduce(np.multiply, (np.pi**0.5 * np.exp(-w * w / 4) for w in mesh.frequencies()))
    weights = random.normal(size=(2, 60))
    got = MeshSum(mesh, Problem(None, sources, targets, 1, 0), multiplier).apply(weights, operator)
    x = ((targets[:, None] - sources) % period + np.arange(-8, 8)[:, None, None, None] * period).T
    for axes in np.ndindex(operator.shape(dim)):
        alpha, sums = np.bincount(axes, minlength=dim), got[(slice(None), *axes)]
        images = [eval_hermite(n, -y) * np.exp(-y * y) for n, y in zip(alpha, x, strict=True)]
        expected = weights @ np.prod(np.sum(images, axis=-1), axis=0)
        assert abs(sums - expected).max() < 1e-10 * 10**order
