"""What defines a kernel interpolant, apart from its data."""

from typing import NamedTuple

import numpy as np

from gensym.kernel import Kernel, compiled
from gensym.models import facts
from gensym.summation.reach import values_at
from gensym.support.checks import Array


class Settings(NamedTuple):
    """Σ cⱼ Ψ(‖anisotropy · (x − xⱼ)‖ / scale) plus a polynomial, and the diagonal term."""

    kernel: Kernel
    scale: float
    degree: int
    smoothing: float
    anisotropy: Array | None
    known_sign: int | None = None

    @property
    def sign(self) -> int:
        """The sign that makes the kernel conditionally positive definite; `smoothing` takes it."""
        return self.known_sign or facts.definiteness(self.kernel).sign

    @property
    def is_definite(self) -> bool:
        """Whether sign·Ψ is proved positive definite on the null space of the tail."""
        order = facts.definiteness(self.kernel).order
        return order is not None and self.degree >= order - 1

    def __str__(self) -> str:
        parts = [f"{self.kernel!r}, scale {self.scale:.3g}, degree {self.degree}"]
        parts.append(f"smoothing {self.smoothing:.3g}")
        if self.anisotropy is not None:
            stretches = np.linalg.svd(self.anisotropy, compute_uv=False)
            parts.append(f"anisotropy {stretches[0] / stretches[-1]:.3g} to 1")
        return ", ".join(parts)


def plainest(dim: int) -> Settings:
    """The linear kernel with a constant tail, which fits any sites."""
    return Settings(Kernel("linear", dim), 1.0, 0, 0.0, None)


def least_degree(k: Kernel) -> int:
    """The default degree of the tail: what the kernel needs, and at least a constant."""
    return max((facts.definiteness(k).order or 0) - 1, 0)


def stretched(points: Array, anisotropy: Array | None) -> Array:
    return points if anisotropy is None else points @ anisotropy.T


def is_scale_free(k: Kernel) -> bool:
    """Whether the kernel is a multiple of r^p or r^p log r, whose interpolants ignore the scale."""
    radii = 3.0 ** np.arange(1, 6)
    values = values_at(compiled(k), radii)
    with np.errstate(all="ignore"):
        curvatures = np.diff(np.log(abs(np.array([values, values / np.log(radii)]))), 2)
    return bool(np.any(np.all(abs(curvatures) < 1e-12, axis=1)))
