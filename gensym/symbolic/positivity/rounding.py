"""A warning where the rounding of typed decimals, which are taken as exact, could decide."""

import numpy as np
import sympy as sp

from gensym.symbolic.analysis.landmarks import landmarks, sample
from gensym.symbolic.expression.radial import Piece, Radial
from gensym.symbolic.fourier.transform import estimates
from gensym.symbolic.positivity.scaling import without_scales
from gensym.symbolic.positivity.verdict import Verdict

_SENSITIVITY = 100  # by how much a formula may magnify the error of one of its numbers


def rounding_remark(verdict: Verdict, radial: Radial) -> str:
    """A sentence for the reason, unless the verdict is seen to have room to spare."""
    source = radial.construction.weight if radial.construction else radial
    error = max(radial.rounding, source.rounding)
    if not error or _only_scales(source, error) or _margin(verdict, radial) > _SENSITIVITY * error:
        return ""
    return (
        f" Rounding could decide this verdict: the decimals in the formula, uncertain by "
        f"{error:.0e} of their size, were taken exactly as typed. If they stand for other numbers, "
        "write those, as in 2/3 or sqrt(2)."
    )


def _only_scales(radial: Radial, error: float) -> bool:
    """Whether each long number only stretches the kernel or scales its height."""
    numbers = sp.Tuple(*(part for piece in radial.pieces for part in piece)).atoms(sp.Rational)
    long = sorted(x for x in numbers if abs(x.p) * x.q * error * _SENSITIVITY > 1 and x.q > 1)
    names = {x: sp.Dummy(f"c{k}", positive=True) for k, x in enumerate(long)}
    values = {x: sp.sign(x) * name for x, name in names.items()}
    pieces = tuple(Piece(*(part.xreplace(values) for part in piece)) for piece in radial.pieces)
    left = without_scales(Radial(pieces, radial.dim))[0].parameters
    return bool(long) and left.isdisjoint(names.values())


def _margin(verdict: Verdict, radial: Radial) -> float:
    """The relative change in the kernel that a disproof would survive, roughly."""
    if verdict.frequency is not None and not radial.parameters:
        value = estimates(radial, np.array([verdict.frequency]))[0][0]
        return float(-value / landmarks(radial).size)
    if witness := verdict.witness:
        height = np.abs(sample(radial, landmarks(radial).length * 2.0 ** np.arange(-20, 2))).max()
        return float(-witness.value / (height * np.abs(witness.coefficients).sum() ** 2))
    return 0.0
