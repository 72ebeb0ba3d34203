"""Choosing the NFFT's period, spacing and window from the kernel's transform and `tol`."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import erfc

from gensym.runtime.compiled import CompiledKernel
from gensym.summation.nfft.window import SpreadingWindow, window
from gensym.summation.reach import values_at
from gensym.support.checks import Array

_MOST_SAMPLES = 2**17
_BANDS = 512
_NOISE = 4e-16


class Resolution(NamedTuple):
    """A grid spacing and a window that reach `tol`, and the error per unit of misplacement."""

    spacing: float
    window: SpreadingWindow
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
    return tuple(_choices(spectra, dim, tol)) if len(spectra) == len(found) else ()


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


def _choices(
    spectra: list[tuple[Array, Array, Array]], dim: int, tol: float
) -> Iterator[Resolution]:
    spacings = np.pi / max(spectrum[0][-1] for spectrum in spectra) * 2 ** np.arange(-2, 4, 1 / 12)
    steepness = max(float(frequency @ share) for frequency, share, _ in spectra)
    for digits in range(round(-math.log10(tol)), min(round(-math.log10(tol)) + 3, 15)):
        spread, error = window(dim, 10.0 ** -max(digits, 2)), np.zeros(len(spacings))
        for frequency, share, height in spectra:
            aliasing = spread.aliasing(np.outer(spacings, frequency))
            error = np.max([error, aliasing @ share, (aliasing * height).max(axis=1)], axis=0)
        # Spreading and interpolation each alias, along every axis.
        if len(good := np.flatnonzero(2 * dim * error < tol / 2)):
            yield Resolution(float(spacings[good[-1]]), spread, steepness)
