"""The residual iteration c ← c + f − Ac of iterated AMLS, and the figures that govern it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gensym.kernel import Kernel
from gensym.summation.matrix import kernel_matrix
from gensym.summation.plan import SumPlan
from gensym.support import limits, progress
from gensym.support.checks import Array
from gensym.support.threads import spans

_MOST_DENSE = 10_000  # sites whose matrix may be squared


@dataclass(frozen=True, eq=False)
class ResidualIteration:
    """A = diag(gains)·K·diag(weights), where `sums` applies the kernel's matrix K on the sites."""

    kernel: Kernel
    sites: Array
    scale: float
    sums: SumPlan
    gains: Array
    weights: Array

    def row_sum(self, changes_sign: bool) -> float:
        """maxᵢ Σⱼ |Aᵢⱼ|. The fast sums cannot take absolute values, so signs cost N² operations."""
        count = len(self.sites)
        if not changes_sign:
            return float(abs(self.gains * self.sums(self.weights)).max())
        return max(
            float(abs(self._rows(span)).sum(axis=1).max()) for span in spans(count, 2**20 // count)
        )

    def top_eigenvalue(self, tol: float) -> float:
        """The largest eigenvalue of A, by Lanczos' method on its symmetric form."""
        from scipy.sparse.linalg import LinearOperator, eigsh

        count, sign = len(self.sites), np.sign(self.gains.sum())
        roots = np.sqrt(abs(self.gains) * self.weights)
        if count == 1:
            return float(self._rows(slice(1))[0, 0])
        operator = LinearOperator(
            (count, count), lambda v: sign * roots * self.sums(roots * v), dtype=float
        )
        start = 1 + np.random.default_rng(0).standard_normal(count)
        return float(eigsh(operator, 1, which="LA", tol=tol, v0=start)[0][0])

    def run(self, values: Array, steps: int, accelerate: bool) -> Iterator[tuple[Array, Array]]:
        """Σₖ (I − A)ᵏ values and its residual, after the first sum and after each step."""
        if accelerate:
            dense = len(self.sites) <= _MOST_DENSE
            limits.check(
                steps,
                64 if dense else 20,
                "the number of accelerated iterations",
                "Each one doubles the number of plain ones.",
            )
            # A squaring costs about as much as N²/5000 fast sums.
            if dense and steps * len(self.sites) ** 2 <= 5_000 * 2**steps * values.shape[1]:
                yield from self._squaring(values, steps)
                return
        total = 2**steps if accelerate else steps + 1
        coef, residual = np.zeros_like(values), values
        for terms in range(1, total + 1):
            coef = coef + residual
            residual = residual - self.gains[:, None] * self.sums(self.weights[:, None] * residual)
            progress.report("iterating", terms / total)
            if not accelerate or terms.bit_count() == 1:
                yield coef, residual

    def _squaring(self, values: Array, steps: int) -> Iterator[tuple[Array, Array]]:
        """Schulz's step P ← P(2I − AP), which is (I + R)P for the power R = I − AP of I − A."""
        matrix = self._rows(slice(None))
        power, coef = np.eye(len(matrix)) - matrix, values
        yield coef, values - matrix @ coef
        for step in range(steps):
            if step:
                power = power @ power
            coef = coef + power @ coef
            progress.report("iterating", (step + 1) / steps)
            yield coef, values - matrix @ coef

    def _rows(self, span: slice) -> Array:
        rows = kernel_matrix(self.kernel, self.sites[span], self.sites, self.scale)
        rows *= self.gains[span, None]
        rows *= self.weights
        return rows
