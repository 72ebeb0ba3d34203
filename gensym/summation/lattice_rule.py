"""The sum over all images of a box, for kernels that reach too many of them to visit.

A smooth step χ parts the near images from the far ones. What the far ones add, (1 − χ) Ψ, is smooth
on the scale of the box, so by Poisson's formula their sum equals its integral. Gauss rules in the
radius and the angles then turn that into a few weighted images, at points off the lattice.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import erfc

from gensym.operators import derivatives_of_order
from gensym.summation.problem import Problem
from gensym.summation.reach import sizes_at
from gensym.support.checks import Array

_MOST_NEAR_IMAGES = 2**22
_MOST_OCTAVES = 200
_MOST_DEGREE = 24  # of the rule on a sphere
_NODES = 14  # on each radial panel
_ROUNDING = 1e-14


class LatticeRule(NamedTuple):
    """Σ Ψ(x + shift) over the lattice is Σ factors[k] Ψ(x + shifts[k]), for x within one period."""

    shifts: Array
    factors: Array


def lattice_rule(problem: Problem, period: Array, most: float) -> LatticeRule | None:
    """A rule with fewer than `most` images, if two such rules agree to within `tol`.

    They will not for a kernel that has a knot, or oscillates, among the far images.
    """
    lengths, tol = period[np.isfinite(period)], max(problem.tol / 4, _ROUNDING)
    digits = math.log(10 / tol)
    near = np.prod(2 * (math.hypot(*lengths) + 2 * lengths.max() * digits / math.pi) / lengths)
    if len(lengths) > 3 or near > min(most, _MOST_NEAR_IMAGES):
        return None
    rule, other = (_rule(problem, period, digits * more) for more in (1.0, 1.17))
    spans = np.where(np.isfinite(period), period, np.ptp(problem.box, axis=0))
    offsets = spans * np.random.default_rng(0).uniform(-1, 1, (4, problem.dim))
    offsets[:2] *= np.isfinite(period)
    least = problem.scale if problem.scales is None else problem.scales.min()
    for scale in np.geomspace(
        problem.scale, least, 1 + math.ceil(math.log2(problem.scale / least))
    ):
        for x in offsets:
            a, b = (_terms(problem, each, x, scale) for each in (rule, other))
            if not abs(a.sum() - b.sum()) <= tol * abs(a).sum():
                return None
    return rule if len(rule.factors) < most else None


def _terms(problem: Problem, rule: LatticeRule, x: Array, scale: float) -> Array:
    """Those of the sum at x: of Ψ, or for second derivatives of the factor f₂ times r²."""
    squares = np.square((x + rule.shifts) / scale).sum(axis=1)
    values = np.empty_like(squares)
    problem.code.at_squares(derivatives_of_order(problem.order), squares, values)
    return rule.factors * values * (squares if problem.order else 1)


def _rule(problem: Problem, period: Array, digits: float) -> LatticeRule:
    """One that errs by about e^(−digits)."""
    axes = np.flatnonzero(np.isfinite(period))
    lengths, inner = period[axes], math.hypot(*period[axes])
    width = lengths.max() * math.sqrt(digits) / math.pi
    middle = inner + math.sqrt(digits) * width
    outer = 2 * middle - inner

    counts = (outer / lengths).astype(int)
    lattice = (np.indices(2 * counts + 1).reshape(len(axes), -1).T - counts) * lengths
    radii = np.linalg.norm(lattice, axis=1)
    shifts, factors = [lattice[radii < outer]], [erfc((radii[radii < outer] - middle) / width) / 2]

    # Octaves follow the step, for as long as they add anything.
    octaves = outer * 2.0 ** np.arange(_MOST_OCTAVES)
    sizes = sizes_at(problem.code, problem.order, octaves / problem.scale)
    masses = sizes * (octaves / outer) ** len(axes)
    matter = np.flatnonzero(masses > math.exp(-digits) * masses.max())
    edges = [*np.linspace(inner, outer, 7), *octaves[1 : matter.max(initial=0) + 2]]
    nodes, weights = leggauss(_NODES)
    for low, high in pairwise(edges):
        r = low + (high - low) / 2 * (1 + nodes)
        shells = (high - low) / 2 * weights * r ** (len(axes) - 1) * erfc((middle - r) / width) / 2
        degree = min(math.ceil(digits / math.log(1.1 * low / inner)) + 2, _MOST_DEGREE)
        directions, areas = _on_a_sphere(len(axes), degree)
        shifts.append(np.kron(r[:, None], directions))
        factors.append(np.kron(shells, areas) / lengths.prod())
    return LatticeRule(np.vstack(shifts) @ np.eye(problem.dim)[axes], np.concatenate(factors))


def _on_a_sphere(dim: int, degree: int) -> tuple[Array, Array]:
    """Directions and weights that integrate polynomials up to this degree."""
    if dim == 1:
        return np.array([[-1.0], [1.0]]), np.ones(2)
    angles = np.linspace(0, 2 * math.pi, degree + 1, endpoint=False)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    arcs = np.full(len(angles), 2 * math.pi / len(angles))
    if dim == 2:
        return circle, arcs
    z, weights = leggauss(degree // 2 + 1)
    rings = np.kron(np.sqrt(1 - z**2)[:, None], circle)
    return np.column_stack([rings, z.repeat(len(angles))]), np.kron(weights, arcs)
