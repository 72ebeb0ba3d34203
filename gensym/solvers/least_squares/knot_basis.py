"""Kernels at knots that are drawn from a pool, beside a polynomial tail."""

import numpy as np
from scipy.linalg import qr

from gensym.errors import InputError
from gensym.kernel import Kernel
from gensym.models import facts
from gensym.models.polynomials import PolynomialBasis
from gensym.summation.matrix import kernel_matrix
from gensym.support.checks import Array


class KnotBasis:
    """One function for each knot, which is given as a row of `pool`.

    If `constrained`, the coefficients must annihilate the tail. A few knots that determine it, the
    `anchors`, are then always present, and each function subtracts their kernels to comply. They
    are among the first `given` knots of the pool, as far as those determine the tail.
    """

    def __init__(
        self,
        k: Kernel,
        scale: float,
        pool: Array,
        tail: PolynomialBasis,
        constrained: bool,
        given: int = 0,
    ) -> None:
        self.kernel, self.scale, self.pool, self.tail = k, scale, pool, tail
        self.anchors = np.zeros(0, int)
        self._lagrange = np.zeros((len(pool), 0))
        if constrained and tail.size:
            monomials = tail.values(pool)
            # The tilt settles ties, which rounding would otherwise settle.
            tilted = monomials.T * np.linspace(1 + 1e-4, 1, len(pool))
            tilted[:, :given] *= 1e4
            triangle, order = qr(tilted, mode="r", pivoting=True)
            pivots = abs(triangle.diagonal())
            self.anchors = order[: np.count_nonzero(pivots > 1e-10 * pivots[0])].astype(int)
            self._lagrange = monomials @ np.linalg.pinv(monomials[self.anchors])

    @property
    def free(self) -> Array:
        """Every knot of the pool but the anchors."""
        return np.delete(np.arange(len(self.pool)), self.anchors)

    def columns(self, points: Array, knots: Array) -> Array:
        """The knots' functions at the points."""
        matrix = self._kernels(points, knots)
        if len(self.anchors):
            matrix -= self._kernels(points, self.anchors) @ self._lagrange[knots].T
        return matrix

    def gram(self, rows: Array, knots: Array) -> Array:
        """The inner products of two sets of knots' functions, in the native space."""
        at_anchors = self.columns(self.pool[self.anchors], knots)
        products = self.columns(self.pool[rows], knots) - self._lagrange[rows] @ at_anchors
        return facts.definiteness(self.kernel).sign * products

    def squared_norms(self) -> Array:
        """The diagonal of `gram` over the whole pool: the first squared power function."""
        cross = self._kernels(self.pool, self.anchors)
        mixed = np.sum(self._lagrange * (self._lagrange @ cross[self.anchors] - 2 * cross), axis=1)
        at_zero = self._kernels(self.pool[:1], np.zeros(1, int))[0, 0]
        return facts.definiteness(self.kernel).sign * (at_zero + mixed)

    def penalty_root(self, knots: Array) -> Array:
        """A matrix L for which ‖Lc‖ is the native-space norm of the sum with coefficients c."""
        eigenvalues, vectors = np.linalg.eigh(self.gram(knots, knots))
        self.require_definite(eigenvalues, abs(eigenvalues).max(initial=0))
        return np.sqrt(np.maximum(eigenvalues, 0))[:, None] * vectors.T

    def require_definite(self, squares: Array, size: float | np.floating) -> None:
        """Refuse squared norms that are negative beyond the rounding of `size`."""
        if squares.min(initial=0) < -1e-3 * size:
            raise InputError(
                f"smoothing and greedy centres need a native-space norm, but {self.kernel!r} is "
                "not positive definite on these centres. Raise the degree, or change the kernel."
            )

    def expand(self, knots: Array, coefficients: Array) -> tuple[Array, Array]:
        """The rows of the pool in use, and the coefficients of their plain kernels."""
        balance = -self._lagrange[knots].T @ coefficients
        return np.concatenate([self.anchors, knots]), np.concatenate([balance, coefficients])

    def _kernels(self, points: Array, knots: Array) -> Array:
        return kernel_matrix(self.kernel, points, self.pool[knots], self.scale)
