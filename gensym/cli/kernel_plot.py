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
from gensym.support.checks import Array

if TYPE_CHECKING:
    from gensym.symbolic.verification.report import Report

_FREQUENCIES = 400


def draw_kernel(k: Kernel, report: Report, path: Path) -> None:
    witness = report.spd.frequency
    t = np.linspace(0, max(60 / _reach(k), 1.5 * (witness or 0)), _FREQUENCIES + 1)[1:]
    try:
        tail = np.nan_to_num(k.fourier(t), posinf=0, neginf=0)
    except DerivationError:
        tail = np.zeros_like(t)
    # The transform of sin(r)/r in 3-D is a measure on a sphere, and 0 at every other t.
    if not tail.any():
        with picture(path, 5, 3.9) as figure:
            draw_profile(figure.subplots(), k)
            figure.suptitle(f"{verdict(k, report)}\nThere is no ordinary Fourier transform.")
        return
    with picture(path, 12, 3.6) as figure:
        profile, lobe, signs = figure.subplots(1, 3)
        draw_profile(profile, k)
        near = np.linspace(0, 1.2 * t[abs(tail) >= 3e-3 * abs(tail).max()][-1], 200)[1:]
        _curve(lobe, near, k.fourier(near))
        lobe.set(title="Fourier transform", xlabel="t")
        _signs(signs, k, t, tail, witness)
        figure.suptitle(verdict(k, report))


def draw_profile(panel: Axes, k: Kernel) -> None:
    r = np.linspace(0, 1.1 * _reach(k), 600)
    _curve(panel, r, k(r))
    panel.set(title="Kernel Ψ(r)", xlabel="r")


def _curve(panel: Axes, x: Array, y: Array) -> None:
    panel.axhline(0, color="0.7", linewidth=0.8)
    panel.plot(x, y)
    panel.set_xlim(0, x[-1])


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


def _signs(panel: Axes, k: Kernel, t: Array, tail: Array, witness: float | None) -> None:
    """The transform on a logarithmic scale, since its sign is often decided far out."""
    panel.semilogy(t, np.where(tail > 0, tail, np.nan), label="positive")
    if (tail < 0).any():
        panel.semilogy(t, np.where(tail < 0, -tail, np.nan), "C3.-", ms=2, label="negative")
    if witness is not None:
        label = f"negative at t = {witness:.6g}"
        panel.plot(witness, abs(k.fourier(witness)), "ko", fillstyle="none", label=label)
    panel.yaxis.set_major_formatter("{x:.0e}")
    panel.yaxis.set_minor_formatter("")
    panel.set(title="Its magnitude and sign", xlabel="t", xlim=(0, t[-1]))
    panel.legend(loc="upper right")
