"""Choosing the NFFT's period, spacing and window from the kernel's transform and `tol`."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import erfc

from gensym.runtime.compiled import CompiledKernel
from gensym.summation.nfft.window import SpreadingWindow, windows
from gensym.summation.reach import values_at
from gensym.support.checks import Array

_MOST_SAMPLES = 2**17
_BANDS = 256
_NOISE = 4e-16


class Resolution(NamedTuple):
    """A spacing, a window and a highest frequency that reach `tol`.

    `steepness` is the error per unit of misplacement.
    """

    spacing: float
    window: SpreadingWindow
    band: float
    steepness: float


def taper(x: Array, flat: float, ramp: float, tol: float) -> Array:
    """1 up to `flat` and 0 from `flat + ramp`, to within tol, with a narrow transform."""
    steep = math.sqrt(math.log(100 / tol))
    return erfc(steep * (2 * (x - flat) / ramp - 1)) / 2


@lru_cache(maxsize=256)
def resolutions(
    code: CompiledKernel, tol: float, flat: tuple[float, ...], ramp: float
) -> tuple[Resolution, ...]:
    """Choices for the kernel cut at `flat` along each axis, or tapered from there over `ramp`."""
    dim = len(flat)
    found = [_spectrum(code, tol / (8 * dim), each, ramp, tol) for each in set(flat)]
    spectra = [spectrum for spectrum in found if spectrum]
    if len(spectra) < len(found):
        return ()
    band = max(_band(*spectrum, tol / (16 * dim)) for spectrum in spectra)
    steepness = max(float(frequency @ share) for frequency, share, _ in spectra)
    kept = [[part[spectrum[0] <= band] for part in spectrum] for spectrum in spectra]
    each = [
        choices(frequency, share, dim, 3 * tol / 8, height) for frequency, share, height in kept
    ]
    spacings = [{window: spacing for spacing, window in found} for found in each]
    return tuple(
        Resolution(min(found[window] for found in spacings), window, band, steepness)
        for window in spacings[0]
        if all(window in found for found in spacings)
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
    code: CompiledKernel, target: float, flat: float, ramp: float, tol: float
) -> tuple[Array, Array, Array] | None:
    """Bands of frequency along one axis, with their share of Ψ(0) and their height over ∫|Ψ|.

    The first bounds the error from a single source, and the second that from a wave of sources.
    """
    half, count = flat + ramp, 128
    while count <= _MOST_SAMPLES:
        x = np.linspace(0, half, count + 1)
        values = values_at(code, x) * (taper(x, flat, ramp, tol) if ramp else 1)
        if not np.isfinite(values).all():
            return None
        size = abs(np.fft.rfft(np.append(values, values[-2:0:-1])))[:-1]
        size[size < _NOISE * abs(values).sum()] = 0
        share, height = size / (count * abs(values[0])), size / (2 * abs(values).sum())
        if max(share[count // 2 :].sum(), height[count // 2 :].max()) < target / 2:
            bands = min(count, _BANDS)
            frequency = np.arange(count).reshape(bands, -1)[:, -1] * np.pi / half
            return frequency, share.reshape(bands, -1).sum(1), height.reshape(bands, -1).max(1)
        count *= 2
    return None


def _band(frequency: Array, share: Array, height: Array, target: float) -> float:
    """The frequency beyond which the transform may be dropped."""
    tail = np.maximum(np.cumsum(share[::-1]), np.maximum.accumulate(height[::-1]))
    return float(frequency[min(int((tail > target).sum()), len(tail) - 1)])
