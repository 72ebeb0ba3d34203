"""Checks of a verdict against the formula as typed. They can withdraw it, and never make one."""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import numpy as np
import sympy as sp
from scipy.linalg import toeplitz

from gensym.support.precision import precision
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.formula.names import substituted
from gensym.symbolic.positivity.kernel_values import KernelValues, as_typed, from_pieces
from gensym.symbolic.positivity.necessary import peak
from gensym.symbolic.positivity.verdict import Witness

_PARAMETERS = (1, 3)  # whole numbers, since one of them may be the dimension
_RADII = tuple(1.0471975 * 4.0**k for k in range(-4, 5))
_SHARES = (1 / 16, 0.53, 15 / 16)  # of the way through a piece
_TOLERANCE = 2.0**-40
_POINTS, _SPACINGS = 8, (1 / 8, 1 / 2, 2)


def holds(witness: Witness, radial: Radial) -> bool:
    """Whether its form is negative. A form that is exactly 0 can only be seen to enclose 0."""
    with suppress(Unsupported):
        form = as_typed(radial).form(witness.points, witness.coefficients)
        if witness.value == 0 and radial.cut_proved and not radial.fitted:
            return bool(form <= 0 or (form.is_finite() and form.contains(0)))
        return bool(form < 0)
    return False


def discrepancy(radial: Radial) -> str | None:
    """Where the pieces, or the limit at 0, certainly differ from the formula."""
    for numbers, instance, typed in _instances(radial):
        height = _exact_peak(radial).xreplace(numbers)
        if height in (sp.oo, -sp.oo) and typed.peak.is_finite():
            return "the formula settles at r = 0, though its expansion does not"
        pieces = from_pieces(instance, height)
        for x in (0.0, *_probes(instance)):
            a, b = (values.at(Fraction(x) ** 2) for values in (typed, pieces))
            with precision(128):
                if abs(a - b) > _TOLERANCE * (abs(a) + abs(b)):
                    return f"the formula and its pieces differ at r = {x:.6g}"
    return None


def objection(radial: Radial) -> str | None:
    """A quadratic form of a few points on a line that is certainly negative."""
    for _, instance, typed in _instances(radial):
        heights = {x: abs(float(typed.at(Fraction(x) ** 2))) for x in _probes(instance)}
        half = abs(float(typed.peak)) / 2
        length = min(heights, key=lambda x: np.nan_to_num(abs(heights[x] - half), nan=np.inf))
        for spacing in (2.0 ** round(math.log2(length)) * step for step in _SPACINGS):
            line = spacing * np.arange(_POINTS)
            values = np.array([float(typed.at(Fraction(x) ** 2)) for x in line])
            if np.isfinite(values).all():
                eigenvalues, vectors = np.linalg.eigh(toeplitz(values))
                points, weights = line[:, None].tolist(), vectors[:, 0].tolist()
                if eigenvalues[0] < 0 and typed.form(points, weights) < 0:
                    return f"{_POINTS} points {spacing:g} apart have a negative quadratic form"
    return None


def _exact_peak(radial: Radial) -> sp.Expr:
    with suppress(Unsupported):
        return peak(radial)
    return sp.nan


def _instances(radial: Radial) -> Iterator[tuple[dict[sp.Symbol, sp.Expr], Radial, KernelValues]]:
    """Numbers for the parameters, the kernel that they give, and its values as typed."""
    for value in _PARAMETERS if radial.parameters else (1,):
        numbers = dict.fromkeys(radial.parameters, sp.S(value))
        with suppress(Unsupported):
            instance = substituted(radial, numbers)
            yield numbers, instance, as_typed(instance)


def _probes(radial: Radial) -> list[float]:
    """Radii in each piece, and beyond the last knot."""
    ends = [(float(start), float(end)) for start, end, _ in radial.pieces if end is not sp.oo]
    inside = [start + share * (end - start) for start, end in ends for share in _SHARES]
    unit = ends[-1][1] if ends else 1.0
    return [x for x in (*inside, *(unit * x for x in _RADII)) if 0 < x < math.inf] or [1.0]
