"""What a summation method is given, and what it offers."""

from dataclasses import dataclass
from types import ModuleType
from typing import Protocol

from gensym.checks import Array


class Unsuitable(Exception):
    """A method cannot keep the promise of `tol` for this problem; the message says why."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Σⱼ wⱼ Ψ(‖tᵢ − sⱼ‖ / scale), for checked, non-empty points of shape (n, dim)."""

    code: ModuleType
    sources: Array
    targets: Array
    scale: float
    tol: float

    @property
    def dim(self) -> int:
        return self.sources.shape[1]


class Method(Protocol):
    """Construction is cheap and may raise `Unsuitable`. Set-up waits for the first sum."""

    def __init__(self, problem: Problem) -> None: ...

    def cost(self) -> float:
        """Estimated core-nanoseconds for the set-up and one sum."""

    def values(self, weights: Array) -> Array:
        """Real weights (m, sources) to sums (m, targets)."""

    def gradients(self, weights: Array) -> Array:
        """Real weights (m, sources) to gradients in the target (m, dim, targets)."""
