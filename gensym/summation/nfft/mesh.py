"""A periodic convolution between scattered points: spread, FFT, multiply, FFT back, interpolate.

The FFTs go one axis at a time, and skip what is known to be zero or is not wanted: the nodes that
no point reaches, and the frequencies beyond the multiplier's.
"""

from collections.abc import Callable, Sequence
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

_BLOCK = 2**16  # values that one task transforms, so that they stay in the cache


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
        shape = np.array(self.shape, dtype=float)
        block = np.minimum(extent / self.spacing, shape) + self.window.width
        kept = shape if modes is None else np.minimum(2.0 * np.array(modes), shape)
        lines = sum(block[:a].prod() * n * kept[a + 1 :].prod() for a, n in enumerate(shape))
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
        self._multiplier = multiplier[tuple(slice((n + 1) // 2) for n in mesh.shape)]
        *full, last = self._multiplier.shape
        self._modes = [np.r_[:count, 1 - count : 0] for count in full] + [np.arange(last)]

    def apply(self, weights: Array, operator: Operator) -> Array:
        """Real weights (m, sources) to the operator of their sums, (m, *its shape, targets)."""
        sources, targets, dim = self._spreaders[0], self._spreaders[-1], len(self._modes)
        alphas = operator.multi_indices(dim)
        out = np.empty((len(weights), len(alphas), len(self._problem.targets)))
        for row, sums in zip(weights, out, strict=True):
            spectrum = self._spectrum(sources.spread(row))
            for alpha, part in zip(alphas, sums, strict=True):
                nodes = targets.zeros()
                self._field(spectrum, alpha, targets.block(nodes))
                targets.interpolate(nodes, part)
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

    @cached_property
    def _signed_multiplier(self) -> Array:
        """The multiplier at every kept frequency, negative ones too."""
        table = self._multiplier
        for axis, modes in reversed(list(enumerate(self._modes[:-1]))):
            table = table.take(abs(modes), axis)
        return table

    def _spectrum(self, nodes: Array) -> Array:
        """The kept frequencies of the sources' block, times the multiplier."""
        last = nodes.ndim - 1

        def forward(axis: int, part: tuple[slice, ...]) -> Array:
            n, modes = self._mesh.shape[axis], self._modes[axis]
            lines = _wrapped(nodes[part], n, axis)
            if axis == last:
                lines = fft.rfft(lines, n)[..., : len(modes)]
            else:
                lines = fft.fft(lines, n, axis, overwrite_x=True).take(modes, axis)
            if axis == 0:
                lines *= self._signed_multiplier[part]
            return lines

        for axis in range(last, -1, -1):
            shape = *nodes.shape[:axis], *map(len, self._modes[axis:])
            nodes = self._by_lines(axis, forward, np.empty(shape, dtype=complex))
        return nodes

    def _field(self, spectrum: Array, alpha: Array, out: Array) -> None:
        """D^α of the convolution, as the targets' block."""

        def backward(axis: int, part: tuple[slice, ...]) -> Array:
            n, lines = self._mesh.shape[axis], spectrum[part]
            full = np.zeros((*lines.shape[:axis], lengths[axis], *lines.shape[axis + 1 :]), complex)
            factor, front = factors[axis], self._multiplier.shape[axis]
            into, lines = full.swapaxes(axis, -1), lines.swapaxes(axis, -1)
            np.multiply(lines[..., :front], factor[:front], into[..., :front])
            if axis == last:
                full = fft.irfft(full, n)
            else:
                np.multiply(lines[..., front:], factor[front:], into[..., n + 1 - front :])
                full = fft.ifft(full, n, axis, overwrite_x=True)
            if (count := out.shape[axis]) > n:
                return full.take(np.arange(count), axis, mode="wrap")
            return full[(slice(None),) * axis + (slice(count),)]

        last, lengths = out.ndim - 1, [*self._mesh.shape[:-1], self._mesh.shape[-1] // 2 + 1]
        axes = zip(self._factors, self._angles, self._mesh.spacing, alpha, strict=True)
        factors = [factor * (1j / step * angles) ** order for factor, angles, step, order in axes]
        for axis in range(last):
            shape = *out.shape[: axis + 1], *spectrum.shape[axis + 1 :]
            spectrum = self._by_lines(axis, backward, np.empty(shape, dtype=complex))
        self._by_lines(last, backward, out)

    def _by_lines(
        self, axis: int, work: Callable[[int, tuple[slice, ...]], Array], out: Array
    ) -> Array:
        """Fill `out` in parts, each of which holds whole lines along the axis."""
        parts = [[slice(None)] * out.ndim]
        if out.ndim > 1:
            cut = 0 if axis else 1
            size = out.size // out.shape[axis] // out.shape[cut] * self._mesh.shape[axis]
            pieces = spans(out.shape[cut], max(_BLOCK // size, 4 if size < _BLOCK else 1))
            parts = [[*parts[0][:cut], span, *parts[0][cut + 1 :]] for span in pieces]
        parallel_map(lambda part: np.copyto(out[tuple(part)], work(axis, tuple(part))), parts)
        return out


def _wrapped(nodes: Array, period: int, axis: int) -> Array:
    """The nodes, with those beyond one period added to their images within it."""
    if nodes.shape[axis] <= period:
        return nodes
    lines = nodes.swapaxes(0, axis)
    folded = lines[:period].copy(order="K")
    for start in range(period, len(lines), period):
        folded[: len(lines) - start] += lines[start : start + period]
    return folded.swapaxes(0, axis)
