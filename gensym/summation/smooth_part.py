"""The polynomial that stands in for a kernel near the origin, once a mesh has summed it."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from gensym.support.checks import Array


@dataclass(frozen=True, eq=False)
class SmoothPart:
    """P(r) = Σ coefficients[n] uⁿ for r < radius, where u = 2 (r / radius)² − 1.

    Lengths are in units of the scale. What is left to sum is Ψ − P within the radius, and
    nothing beyond it.
    """

    radius: float
    coefficients: Array

    def factor(self, order: int) -> Array:
        """The coefficients in u of (1/r · d/dr)^order P."""
        return polynomial.polyder(self.coefficients, order, 4 / self.radius**2)

    def smoothed(self, values: Array, squares: Array) -> Array:
        """Values of Ψ at these squared distances, with P in their place within the radius."""
        inside = squares < self.radius**2
        u = squares[inside] * (2 / self.radius**2) - 1
        values = np.array(values)
        values[inside] = polynomial.polyval(u, self.coefficients)
        return values
