"""A picture of a kernel and of its Fourier transform."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from gensym.cli.figures import picture
from gensym.cli.findings import verdict
from gensym.errors import DerivationError
from gensym.kernel import Kernel

if TYPE_CHECKING:
    from gensym.symbolic.report import Report

_FREQUENCIES = 400


def draw_kernel(k: Kernel, report: Report, path: Path) -> None:
    with picture(path, 12, 3.6) as figure:
        profile, linear, logarithmic = figure.subplots(1, 3)
        reach = draw_profile(profile, k)
        try:
            _transform(linear, logarithmic, k, reach, report.spd.frequency)
        except DerivationError:
            linear.remove()
            logarithmic.set_axis_off()
            logarithmic.text(0, 0.5, "This kernel has no ordinary\nFourier transform.")
        figure.suptitle(verdict(k, report))


def draw_profile(panel: Axes, k: Kernel) -> float:
    """Draw Ψ as far as it matters, and return that distance."""
    reach = _reach(k)
    r = np.linspace(0, 1.1 * reach, 600)
    panel.axhline(0, color="0.7", linewidth=0.8)
    panel.plot(r, k(r))
    panel.set(title="Kernel Ψ(r)", xlabel="r", xlim=(0, r[-1]))
    return reach


def _reach(k: Kernel) -> float:
    """The support, or where Ψ falls to a thousandth, unless a long tail would hide the peak."""
    if k.support < math.inf:
        return float(k.support)
    r = np.geomspace(1e-12, 1e12, 2000)
    size = np.nan_to_num(abs(k(r)))
    if size[-1] >= 1e-3 * size.max():
        return 3.0
    half, faint = (r[size >= share * size.max()][-1] for share in (0.5, 1e-3))
    return float(min(faint, 10 * half)) if half > 1e-11 else 3.0


def _transform(
    linear: Axes, logarithmic: Axes, k: Kernel, reach: float, witness: float | None
) -> None:
    """The main lobe on a linear scale; then the tail, where the sign is decided."""
    t = np.linspace(0, max(60 / reach, 1.5 * float(witness or 0)), _FREQUENCIES + 1)[1:]
    tail = k.fourier(t)
    large = t[abs(tail) >= 3e-3 * abs(tail).max()]
    near = np.linspace(0, 1.2 * large[-1], _FREQUENCIES // 2)[1:]
    linear.axhline(0, color="0.7", linewidth=0.8)
    linear.plot(near, k.fourier(near))
    linear.set(title="Fourier transform", xlabel="t", xlim=(0, near[-1]))

    logarithmic.semilogy(t, np.where(tail > 0, tail, np.nan), label="positive")
    if (tail < 0).any():
        logarithmic.semilogy(t, np.where(tail < 0, -tail, np.nan), "C3--", label="negative")
    if witness is not None:
        label = f"proved negative at t = {float(witness):.6g}"
        logarithmic.plot(float(witness), abs(k.fourier(float(witness))), "C3o", label=label)
    logarithmic.yaxis.set_major_formatter("{x:.0e}")
    logarithmic.yaxis.set_minor_formatter("")
    logarithmic.set(title="Its magnitude and sign", xlabel="t", xlim=(0, t[-1]))
    logarithmic.legend(loc="upper right")
