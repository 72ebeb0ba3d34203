"""What is true of a kernel, from mpmath, SciPy and the facts that its family states.

It imports neither gensym nor SymPy nor FLINT.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import mpmath as mp
import numpy as np
from arithmetic import DOUBLE, PRECISE, evaluate, switches, tree
from scipy import optimize, special

_GAUSS = np.polynomial.legendre.leggauss(16)
_REACH = 60
_DEEP = range(1, 16)  # the panels that close in on a knot
_PLANE_WAVE_MEANS = {  # over the unit sphere, by the dimension
    1: np.cos,
    2: special.j0,
    3: lambda x: np.sin(x) / x,
    4: lambda x: 2 * special.j1(x) / x,
    5: lambda x: np.where(
        x < 2e-2, 1 - x * x / 10 + x**4 / 280, 3 * (np.sin(x) / x - np.cos(x)) / x**2
    ),
}
NOISE = 1e-10  # of an integral, relative to that of its absolute value


@dataclass(frozen=True)
class Weight:
    """A formula, with what quadrature cannot find of it.

    Far out its mean is of size r^−decay and its waves of size r^−wave; `mellin(z)` then gives
    ∫ r^(z−1) Ψ dr. It is definite in up to `definite_to` dimensions, and not from `fails_from` on.
    """

    text: str
    decay: float = math.inf
    wave: float = math.inf
    mellin: Callable | None = None
    definite_to: float = 0
    fails_from: float = math.inf
    height: float | None = None  # Ψ(0), where it is approached too slowly to be seen

    @property
    def needs_quadrature(self):
        return not self.mellin and self.decay == self.wave == math.inf


class Truth:
    """A weight in a dimension, taken as it is."""

    resolution = 1e-12  # the least moment that it can tell from 0

    def __init__(self, weight, dim):
        self.weight, self.dim, self.node = weight, dim, tree(weight.text)
        self.area = 2 * math.pi ** (dim / 2) / math.gamma(dim / 2)

    @property
    def definite(self):
        """By a theorem: True, False or None."""
        if self.dim <= self.weight.definite_to:
            return True
        return False if self.dim >= self.weight.fails_from else None

    def precise(self, r, digits=60):
        with mp.workdps(digits):
            return evaluate(self.node, mp.mpf(r), PRECISE) if r else self.peak

    @cached_property
    def peak(self):
        if self.weight.height is not None:
            return mp.mpf(self.weight.height)
        close, closer = self.precise(1e-45, 170), self.precise(1e-70, 250)
        if abs(closer) > 1.3 * abs(close) > 1:
            return mp.sign(closer) * mp.inf
        assert abs(closer - close) < 1e-10 * (1 + abs(close)), "the family must give the height"
        return closer if abs(closer) > 1e-15 else mp.mpf(0)

    def values(self, radii):
        with np.errstate(all="ignore"):
            found = evaluate(self.node, radii, DOUBLE) + 0 * radii
        if self._cancels:
            found[radii < 0.25] = [self._rounded(r) for r in radii[radii < 0.25]]
        if self._cancels_far_out:
            far = (radii > 3) & (radii < _REACH)
            found[far] = [float(self.precise(r)) for r in radii[far]]
        lost = ~np.isfinite(found)
        found[lost] = [self._rounded(r) for r in radii[lost]]
        return found

    def _rounded(self, r):
        return float(self.precise(r, 20 + 3 * max(0, -int(math.log10(r)))))

    @cached_property
    def _cancels(self):
        radii = np.array([1e-11, 1e-6, 1e-3])
        with np.errstate(all="ignore"):
            rounded = evaluate(self.node, radii, DOUBLE)
        return not np.allclose(rounded, [self._rounded(r) for r in radii], 1e-12, 1e-12)

    @cached_property
    def _cancels_far_out(self):
        with np.errstate(all="ignore"):
            rounded = evaluate(self.node, np.array([15.0]), DOUBLE)
        return not np.allclose(rounded, float(self.precise(15.0)), 1e-7, 1e-50)

    @cached_property
    def knots(self):
        grid = np.union1d(np.geomspace(1e-6, 1, 2000), np.linspace(1, _REACH, 120_000)) * 1.00001
        found = set()
        for test in switches(self.node):
            with np.errstate(all="ignore"):
                signs = np.sign(evaluate(test, grid, DOUBLE))
            for i in np.flatnonzero(signs[:-1] * signs[1:] < 0):
                at = lambda r, test=test: evaluate(test, r, DOUBLE)  # noqa: E731
                found.add(optimize.brentq(at, grid[i], grid[i + 1], xtol=1e-16))
        return sorted(found)

    def _samples(self, step, reach):
        """Gauss nodes, graded towards the origin and the knots, and Ψ times their weights."""
        edges = [0, *0.25 ** np.arange(1, 22), *np.arange(0, min(reach, _REACH) + step, step)]
        edges += [
            x * (1 + side * 0.25**k) for x in self.knots for side in (-1, 0, 1) for k in _DEEP
        ]
        edges += list(_REACH * 1.2 ** np.arange(math.log(reach / _REACH, 1.2)))
        edges = np.unique(edges)
        middle, half = (edges[1:] + edges[:-1])[:, None] / 2, np.diff(edges)[:, None] / 2
        radii = (middle + half * _GAUSS[0]).ravel()
        return radii, self.area * (half * _GAUSS[1]).ravel() * self.values(radii)

    @cached_property
    def _table(self):
        return self._samples(
            0.25, 1e5 if self.weight.needs_quadrature and not self._is_narrow else _REACH
        )

    @cached_property
    def _rest(self):
        """Its size where the quadrature ends, relative to that near the origin."""
        near, far = np.array([0.05, 0.3, 0.7]), np.array([0.93, 1, 1.1, 2]) * _REACH
        return np.abs(self.values(far)).max() / np.abs(self.values(near)).max()

    @property
    def _is_narrow(self):
        return self._rest < 1e-30

    def convergence(self, degree):
        z = degree + self.dim
        if z >= min(self.weight.decay, self.weight.wave + 1):
            return "divergent"
        return "conditional" if z >= self.weight.wave else "absolute"

    def moment(self, degree):
        """The moment, and the size against which its error is measured."""
        if self.weight.mellin:
            with mp.workdps(60):  # a step aside from any removable pole
                value = self.area * float(self.weight.mellin(degree + self.dim + mp.mpf(1e-25)))
            return value, abs(value) + 1e-6
        radii, weighted = self._table
        terms = weighted * radii ** (degree + self.dim - 1)
        return terms.sum(), np.abs(terms).sum()

    def order(self):
        for degree in range(40):
            if self.convergence(degree) == "divergent":
                return degree
            if degree % 2 == 0:  # odd monomials vanish by symmetry
                value, size = self.moment(degree)
                if abs(value - (degree == 0)) > self.resolution * size:
                    return degree
        raise AssertionError("no moment is non-zero")

    def _transform(self, frequencies, radii, weighted):
        """Relative to the integral of |Ψ|."""
        weighted, x = weighted * radii ** (self.dim - 1), np.outer(frequencies, radii)
        return _PLANE_WAVE_MEANS[self.dim](x) @ weighted / np.abs(weighted).sum()

    def least_transform(self):
        """Over a scan. A wide kernel is first damped by a Gaussian, which keeps it definite."""
        radii, weighted = self._table
        if not self._is_narrow:
            weighted = weighted * np.exp(-((6.5 * radii / _REACH) ** 2))
        kept = (radii < _REACH) & (weighted != 0)
        return self._transform(np.linspace(1e-3, 50, 500), radii[kept], weighted[kept]).min()

    def transform(self, t):
        """The transform at one frequency, relative to the integral of |Ψ|, or NaN."""
        if t > 5000 or self.weight.wave < math.inf or self._rest > 1e-17:
            return math.nan
        samples = self._table if t < 50 else self._samples(10 / t, _REACH)
        return self._transform([max(t, 1e-9)], *samples)[0]

    def quadratic_form(self, points, coefficients):
        """Its value, and the size against which its error is measured."""
        with mp.workdps(60):
            products = {}
            for p, c in zip(points, coefficients, strict=True):
                for q, d in zip(points, coefficients, strict=True):
                    square = mp.fsum((mp.mpf(x) - y) ** 2 for x, y in zip(p, q, strict=True))
                    products[square] = products.get(square, 0) + mp.mpf(c) * d
            terms = [c * self.precise(mp.sqrt(square)) for square, c in products.items()]
            return float(mp.fsum(terms)), float(mp.fsum(map(abs, terms)))


class Polynomial(Truth):
    """q(r²)·w, with mass 1 and no moments below the order."""

    resolution = 1e-7

    def __init__(self, weight, dim, order):
        super().__init__(weight, dim)
        self.source, self.size = Truth(weight, dim), order // 2

    @property
    def exists(self):
        return self.source.convergence(4 * self.size - 4) != "divergent"

    @cached_property
    def q(self):
        moments = [self.source.moment(2 * k)[0] for k in range(2 * self.size - 1)]
        hankel = mp.matrix([moments[j : j + self.size] for j in range(self.size)])
        with mp.workdps(80):
            return [float(c) for c in mp.lu_solve(hankel, mp.eye(self.size)[:, 0])]

    @property
    def definite(self):
        return self.source.definite if self.size == 1 and self.q[0] > 0 else None

    @property
    def peak(self):
        return self.q[0] * self.source.peak

    def precise(self, r, digits=60):
        with mp.workdps(digits):
            return mp.polyval(self.q[::-1], mp.mpf(r) ** 2) * self.source.precise(r, digits)

    def values(self, radii):
        return np.polyval(self.q[::-1], radii**2) * self.source.values(radii)

    def convergence(self, degree):
        return self.source.convergence(degree + 2 * self.size - 2)

    def moment(self, degree):
        terms = [c * np.array(self.source.moment(degree + 2 * k)) for k, c in enumerate(self.q)]
        return sum(value for value, _ in terms), sum(abs(size) for _, size in terms)


class Laplacian(Truth):
    """Σ c_k (−Δ)^k w for a smooth w that decays quickly. Its transform is ŵ·Σ c_k t^(2k)."""

    exists, resolution = True, 1e-7

    def __init__(self, weight, dim, order):
        super().__init__(weight, dim)
        self.source, self.size = Truth(weight, dim), order // 2

    def _factor(self, k):
        """(−Δ)^k r^(2k)."""
        return math.prod(-2 * i * (2 * i + self.dim - 2) for i in range(1, k + 1))

    def _series(self, count):
        """Of ŵ, in t²."""
        return [self.source.moment(2 * k)[0] / self._factor(k) for k in range(count)]

    @cached_property
    def c(self):
        series, inverse = self._series(self.size), []
        for k in range(self.size):
            inverse.append(((k == 0) - np.dot(inverse, series[k:0:-1])) / series[0])
        return inverse

    @property
    def definite(self):
        return self.source.definite if min(self.c) > 0 else None

    @cached_property
    def peak(self):
        with mp.workdps(200):
            step, nodes = mp.mpf(10) ** -12, range(1, 2 * self.size + 3)
            vandermonde = mp.matrix([[n**k for k in range(len(nodes))] for n in nodes])
            taylor = mp.lu_solve(vandermonde, [self.source.precise(n * step, 200) for n in nodes])
            return mp.fsum(
                c * self._factor(k) * taylor[2 * k] / step ** (2 * k) for k, c in enumerate(self.c)
            )

    def moment(self, degree):
        k = degree // 2
        terms = np.multiply(self.c[: k + 1], self._series(k + 1)[::-1][: self.size])
        return self._factor(k) * terms.sum(), abs(self._factor(k)) * np.abs(terms).sum()

    def least_transform(self):
        t = np.linspace(1e-3, 10, 200)
        factor = np.polyval(self.c[::-1], t**2)
        return min(self.source._transform(t, *self.source._table) * factor) / abs(factor).max()

    def transform(self, t):
        return self.source.transform(t) * np.sign(np.polyval(self.c[::-1], t * t))

    def quadratic_form(self, points, coefficients):
        return math.nan, math.nan
