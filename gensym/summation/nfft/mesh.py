"""A periodic convolution between scattered points: spread, FFT, multiply, FFT back, interpolate.

The FFTs go one axis at a time, and skip what is known to be zero or is not wanted: the nodes that
no point reaches, and the frequencies beyond the multiplier's.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from gensym.operators import Operator
from gensym.summation import costs
from gensym.summation.nfft.spreader import Spreader, moving_cost
from gensym.summation.nfft.window import SpreadingWindow
from gensym.summation.problem import Problem
from gensym.support.checks import Array
from gensym.support.lazy import cached_property
from gensym.support.threads import parallel_map, spans

_BLOCK = 2**15  # values that one task transforms, so that they stay in the cache


class Mesh(NamedTuple):
    """A periodic lattice in 1 to 3 dimensions, whose period is shape · spacing."""

    shape: tuple[int, ...]
    spacing: Array
    window: SpreadingWindow

    def frequencies(self) -> tuple[Array, ...]:
        """The angular frequencies from 0 up along each axis, as `np.ix_` gives them."""
        pairs = zip(self.shape, self.spacing, strict=True)
        return np.ix_(*(2 * np.pi * fft.rfftfreq(n, step) for n, step in pairs))

    def cost(
        self, sources: int, targets: int, extent: Array, modes: Sequence[int] | None = None
    ) -> float:
        """Core-nanoseconds for points in a box of this extent, and a multiplier of this shape."""
        shape, cells = [float(n) for n in self.shape], (extent / self.spacing).tolist()
        block = [min(n, count) + self.window.width for n, count in zip(shape, cells, strict=True)]
        kept = [min(n, 2 * count) for n, count in zip(shape, modes or shape, strict=True)]
        lines = sum(math.prod([*block[:a], n, *kept[a + 1 :]]) for a, n in enumerate(shape))
        moving = sum(moving_cost(count, block, self.window) for count in (sources, targets))
        per_node = costs.MESH_FFT_NODE if len(shape) > 1 else costs.MESH_LINE_NODE
        return moving + per_node * lines


class MeshSum:
    """Σⱼ wⱼ K(tᵢ − sⱼ), summed over all periodic images, for a real K that is even in each axis.

    `multiplier` is ∫ K(x) e^(−iωx) dx at the mesh's `frequencies`. Along any axis it may stop
    early, and is 0 from there on. Of the problem, only the points and their boxes are used.
    """

    def __init__(self, mesh: Mesh, problem: Problem, multiplier: Array) -> None:
        self._mesh, self._problem = mesh, problem
        # Without the frequency π, which has no sign.
        self._multiplier = multiplier[tuple(slice((n + 1) // 2) for n in mesh.shape)].copy()
        *full, last = self._multiplier.shape
        self._modes = [np.r_[:count, 1 - count : 0] for count in full] + [np.arange(last)]

    def apply(self, weights: Array, operator: Operator) -> Array:
        """Real weights (m, sources) to the operator of their sums, (m, *its shape, targets)."""
        sources, targets, dim = self._spreaders[0], self._spreaders[-1], len(self._modes)
        alphas, kept = operator.multi_indices(dim), tuple(map(len, self._modes[1:]))
        out = np.empty((len(weights), len(alphas), len(self._problem.targets)))
        # Fresh memory is slow, so both blocks share theirs, and a lone field overwrites its source.
        room = np.empty(max(sources.size, targets.size))
        planes = max(sources.shape[0], targets.shape[0])
        halves = np.empty((min(len(alphas), 2), planes, *kept), dtype=complex if kept else float)
        before, after = halves[0, : sources.shape[0]], halves[-1, : targets.shape[0]]
        for row, sums in zip(weights, out, strict=True):
            self._transform_planes(sources.spread(row, room), before)
            for alpha, part in zip(alphas, sums, strict=True):
                factors = self._derivative(alpha)
                self._convolve_lines(before, factors[0], after)
                self._restore_planes(after, factors, targets.block(room))
                targets.interpolate(room, part)
        return operator.assemble(out, dim)

    @cached_property
    def _spreaders(self) -> list[Spreader]:
        """One for each of the problem's point sets."""
        problem, (shape, spacing, window) = self._problem, self._mesh
        period, spreaders = shape * spacing, []
        boxes = problem.source_box, problem.target_box
        for points, box in zip(problem.point_sets, boxes, strict=False):
            if (box[1] - box[0] > period).any():
                points = box[0] + (points - box[0]) % period
                box = np.array([box[0], points.max(axis=0)])
            spreaders.append(Spreader(points, box, spacing, window))
        return spreaders

    @cached_property
    def _angles(self) -> list[Array]:
        """The frequencies that are kept, in radians per cell."""
        return [2 * np.pi / n * k for n, k in zip(self._mesh.shape, self._modes, strict=True)]

    @cached_property
    def _factors(self) -> list[Array]:
        """Along each axis, what undoes both windows and leads from one block to the other."""
        _, spacing, window = self._mesh
        shifts = (self._problem.target_box[0] - self._problem.source_box[0]) / spacing
        return [
            np.exp(1j * shift * angles) / (step * window.transform(angles) ** 2)
            for angles, shift, step in zip(self._angles, shifts, spacing, strict=True)
        ]

    def _derivative(self, alpha: Array) -> list[Array]:
        axes = zip(self._factors, self._angles, self._mesh.spacing, alpha, strict=True)
        return [each * (1j / step * angles) ** n if n else each for each, angles, step, n in axes]

    def _transform_planes(self, block: Array, out: Array) -> None:
        """Along every axis but the first."""

        def work(span: slice) -> None:
            part = block[span]
            for axis in range(block.ndim - 1, 0, -1):
                part = self._forward(part, axis)
            out[span] = part

        parallel_map(work, spans(len(block), _BLOCK // math.prod(self._mesh.shape[1:])))

    def _convolve_lines(self, planes: Array, factor: Array, out: Array) -> None:
        """Along the first axis: transform, multiply, and transform back."""

        def work(part: tuple[slice, ...]) -> None:
            lines, multiplier = self._forward(planes[part], 0), self._multiplier
            for axis, span in reversed(list(enumerate(part))):
                multiplier = multiplier.take(abs(self._modes[axis][span]), axis)
            lines *= multiplier
            out[part] = self._backward(lines, 0, factor, len(out))

        if planes.ndim == 1:
            return work((slice(None),))
        size = _BLOCK // (self._mesh.shape[0] * math.prod(planes.shape[2:]))
        parallel_map(work, [(slice(None), span) for span in spans(planes.shape[1], size)])

    def _restore_planes(self, planes: Array, factors: list[Array], block: Array) -> None:
        def work(span: slice) -> None:
            part = planes[span]
            for axis in range(1, block.ndim):
                part = self._backward(part, axis, factors[axis], block.shape[axis])
            block[span] = part

        parallel_map(work, spans(len(block), _BLOCK // math.prod(self._mesh.shape[1:])))

    def _forward(self, nodes: Array, axis: int) -> Array:
        """The kept frequencies along one axis. The last axis is real, and comes first."""
        n, modes = self._mesh.shape[axis], self._modes[axis]
        if axis == nodes.ndim - 1:
            return fft.rfft(_wrapped(nodes, n, axis), n)[..., : len(modes)]
        return fft.fft(_wrapped(nodes, n, axis), n, axis).take(modes, axis)

    def _backward(self, spectrum: Array, axis: int, factor: Array, count: int) -> Array:
        """The first `count` nodes along one axis, from the kept frequencies times `factor`."""
        n, front = self._mesh.shape[axis], self._multiplier.shape[axis]
        real, before = axis == spectrum.ndim - 1, (slice(None),) * axis
        shape = *spectrum.shape[:axis], n // 2 + 1 if real else n, *spectrum.shape[axis + 1 :]
        full = np.zeros(shape, dtype=complex)
        into, lines = full.swapaxes(axis, -1), spectrum.swapaxes(axis, -1)
        np.multiply(lines[..., :front], factor[:front], into[..., :front])
        if real:
            nodes = fft.irfft(full, n)
        else:
            np.multiply(lines[..., front:], factor[front:], into[..., n + 1 - front :])
            nodes = fft.ifft(full, n, axis, overwrite_x=True)
        return nodes[*before, :count] if count <= n else nodes.take(range(count), axis, mode="wrap")


def _wrapped(nodes: Array, period: int, axis: int) -> Array:
    """The nodes, with those beyond one period added to their images within it."""
    if nodes.shape[axis] <= period:
        return nodes
    lines = nodes.swapaxes(0, axis)
    folded = lines[:period].copy(order="K")
    for start in range(period, len(lines), period):
        folded[: len(lines) - start] += lines[start : start + period]
    return folded.swapaxes(0, axis)
