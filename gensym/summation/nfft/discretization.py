"""Choosing the NFFT's period, spacing and window from the kernel's transform and `tol`."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import erfc

from gensym.runtime.compiled import CompiledKernel
from gensym.summation.nfft.window import SpreadingWindow, windows
from gensym.summation.reach import sizes_at, values_at
from gensym.support.checks import Array

_MOST_SAMPLES = 2**17
_BANDS = 256
_NOISE = 2e-15  # in one coefficient of a transform, over the norm of the samples


class Resolution(NamedTuple):
    """A spacing, a window and a highest frequency that reach `tol`.

    `steepness` is the error per unit of misplacement.
    """

    spacing: float
    window: SpreadingWindow
    band: float
    steepness: float


class Taper(NamedTuple):
    """1 up to `flat` and 0 from `flat + ramp`, to within `error`, with a narrow transform.

    Lengths are in units of the scale. With no ramp, it is a cut.
    """

    flat: float
    ramp: float = 0.0
    error: float = 0.0

    @property
    def end(self) -> float:
        return self.flat + self.ramp

    def at(self, x: Array) -> Array | float:
        """Its values, for x from 0 to its end."""
        if not self.ramp:
            return 1.0
        return erfc(math.sqrt(-math.log(self.error)) * (2 * (x - self.flat) / self.ramp - 1)) / 2


def rounded_up(number: float, steps: int = 8) -> float:
    """The next rung of a ladder with this many to an octave, so that like problems share work."""
    return float(2 ** (math.ceil(steps * math.log2(number)) / steps))


@lru_cache(maxsize=256)
def resolutions(
    code: CompiledKernel, tol: float, order: int, tapers: tuple[Taper, ...]
) -> tuple[Resolution, ...]:
    """Choices for the kernel's derivatives of this order, with one taper along each axis."""
    dim = len(tapers)
    found = [_spectrum(code, tol / (8 * dim), order, taper) for taper in set(tapers)]
    spectra = [spectrum for spectrum in found if spectrum]
    if len(spectra) < len(found):
        return ()
    band = max(highest_frequency(*spectrum, tol / (16 * dim)) for spectrum in spectra)
    steepness = max(float(frequency @ share) for frequency, share, _ in spectra)
    kept = [[part[spectrum[0] <= band] for part in spectrum] for spectrum in spectra]
    by_taper = [
        choices(frequency, share, dim, 3 * tol / 8, height) for frequency, share, height in kept
    ]
    spacings = [{window: spacing for spacing, window in pairs} for pairs in by_taper]
    return tuple(
        Resolution(min(widest[window] for widest in spacings), window, band, steepness)
        for window in spacings[0]
        if all(window in widest for widest in spacings)
    )


def choices(
    frequency: Array, share: Array, dim: int, tol: float, height: Array | float = 0.0
) -> list[tuple[float, SpreadingWindow]]:
    """For each window, the widest spacing at which a sum's aliasing stays below `tol`.

    The kernel's transform is given in bands along one axis, each with its highest angular
    frequency, its share of the error's unit, and optionally its height (see `_spectrum`).
    """
    # Spreading and interpolation each alias, along every axis.
    allowed, found = tol / (2 * dim), []
    beyond = np.cumsum(share[::-1])[::-1]
    edge = frequency[max(int((beyond > allowed).sum()) - 1, 0)] or frequency[-1]
    spacings = np.pi / edge * 2 ** np.arange(-6, 0, 1 / 12)
    angles = np.outer(spacings, frequency)
    for window in windows(allowed / beyond[0]):
        aliasing = window.aliasing(angles)
        error = np.maximum(aliasing @ share, (aliasing * height).max(axis=1))
        if len(good := np.flatnonzero(error < allowed)):
            found.append((float(spacings[good[-1]]), window))
    return found


def _spectrum(
    code: CompiledKernel, target: float, order: int, taper: Taper
) -> tuple[Array, Array, Array] | None:
    """Bands of frequency along one axis, with their share of Ψ(0) and their height over ∫|Ψ|.

    The first bounds the error from a single source, and the second that from a wave of sources.
    For a derivative, its size takes the place of Ψ.
    """
    half, count = taper.end, 128
    while count <= _MOST_SAMPLES:
        x = np.linspace(0, half, count + 1)
        values = values_at(code, x) * taper.at(x)
        if not np.isfinite(values).all():
            return None
        sizes = sizes_at(code, order, x) * taper.at(x)
        peak = sizes[x <= taper.flat].max() if order else sizes[0]
        size = amplitudes(values, half, order)[:-1]
        share, height = size / peak, size * count / (2 * sizes.sum())
        if max(share[count // 2 :].sum(), height[count // 2 :].max()) < target / 2:
            bands = min(count, _BANDS)
            frequency = np.arange(count).reshape(bands, -1)[:, -1] * np.pi / half
            return frequency, share.reshape(bands, -1).sum(1), height.reshape(bands, -1).max(1)
        count *= 2
    return None


def amplitudes(values: Array, half: float, order: int) -> Array:
    """Of the waves in a derivative of an even function, from its samples on [0, half]."""
    size = abs(np.fft.rfft(np.append(values, values[-2:0:-1])))
    size[size < _NOISE * np.linalg.norm(values)] = 0
    return size / (len(values) - 1) * (np.arange(len(values)) * (np.pi / half)) ** order


def highest_frequency(frequency: Array, share: Array, height: Array, target: float) -> float:
    """The frequency beyond which the transform may be dropped."""
    tail = np.maximum(np.cumsum(share[::-1]), np.maximum.accumulate(height[::-1]))
    return float(frequency[min(int((tail > target).sum()), len(tail) - 1)])
