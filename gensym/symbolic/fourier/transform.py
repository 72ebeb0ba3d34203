"""The radial Fourier transform ∫ Ψ(x) e^(−i t·x) dx: its closed form, and its values."""

import math
from contextlib import suppress
from functools import partial, reduce

import numpy as np
import sympy as sp
from flint import acb, arb
from scipy import special

from gensym.errors import DerivationError, warn
from gensym.support.checks import Array
from gensym.symbolic.analysis.balls import complex_function, to_double
from gensym.symbolic.analysis.landmarks import landmarks
from gensym.symbolic.expression.budget import limited
from gensym.symbolic.expression.radial import Radial, t
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.formula.names import substituted, with_positive_symbols
from gensym.symbolic.fourier.compact import power_pieces
from gensym.symbolic.fourier.panel_quadrature import integrate
from gensym.symbolic.fourier.rules import by_rule
from gensym.symbolic.moments.existence import convergence
from gensym.symbolic.moments.radial_moments import moment
from gensym.symbolic.moments.sampling import samples

_BLOCK = 20_000
_IN_DOUBLES = {
    sp.exp: np.exp,
    sp.sin: np.sin,
    sp.cos: np.cos,
    sp.sinh: np.sinh,
    sp.cosh: np.cosh,
    sp.sign: np.sign,
    sp.Abs: np.abs,
    sp.besselj: special.jv,
    sp.besselk: special.kv,
}


@limited("the search for the transform")
def closed_form(radial: Radial) -> sp.Expr | None:
    """The transform for t > 0, if a rule gives it and quadrature does not contradict it."""
    radial, back = with_positive_symbols(radial)
    if (form := by_rule(radial)) is None:
        return None
    with suppress(Unsupported):
        if _agrees(radial, form):
            return form.xreplace(back)
    return None


def _agrees(radial: Radial, form: sp.Expr) -> bool:
    if (trial := next(samples(radial), None)) is None:
        return False
    instance = substituted(radial, trial)
    frequencies = np.array([0.37, 1.13]) / landmarks(instance).length
    expected, settled = integrate(instance, frequencies)
    error = np.abs(_evaluate(form.xreplace(trial), frequencies) - expected).max()
    return not (settled and error > 1e-6 * max(np.abs(expected).max(), landmarks(instance).size))


def values(radial: Radial, frequencies: Array) -> Array:
    """The transform at any frequencies. A tail that is not integrable is summed in Abel's sense."""
    # The limit is on the formula, and a long array has it once for each block.
    blocks = np.array_split(frequencies.ravel(), 1 + frequencies.size // _BLOCK)
    results, settled = zip(*(estimates(radial, block) for block in blocks), strict=True)
    if not all(settled):
        warn(
            "the transform has not settled at some frequencies, and is rough there. The kernel's "
            "tail oscillates and decays slowly, which hinders quadrature near 0 and near its rate."
        )
    return np.concatenate(results).reshape(frequencies.shape)


@limited("the transform")
def estimates(radial: Radial, frequencies: Array) -> tuple[Array, bool]:
    """`values`, with a flag that is False in place of the warning."""
    if not has_transform(radial):
        cause = "does not decay" if landmarks(radial).locally_integrable else "is too singular at 0"
        raise DerivationError(
            f"the kernel {cause}, so its Fourier transform is not a function. "
            "verify() still decides whether it is conditionally positive definite."
        )
    distinct, inverse = np.unique(np.abs(frequencies), return_inverse=True)
    result = np.where(np.isnan(distinct), np.nan, 0.0)
    if (distinct == 0).any():
        result[0] = _at_zero(radial)
    inner = np.flatnonzero((distinct > 0) & np.isfinite(distinct))
    with np.errstate(all="ignore"):
        result[inner] = _by_formula(radial, distinct[inner])
        rest = inner[np.isnan(result[inner])]
        result[rest], settled = integrate(radial, distinct[rest])
    return result[inverse].reshape(np.shape(frequencies)), settled


def has_transform(radial: Radial) -> bool:
    marks = landmarks(radial)
    return marks.decays and marks.locally_integrable


def usable_form(radial: Radial) -> sp.Expr:
    """A closed form that ball arithmetic can evaluate at every frequency."""
    form = by_rule(radial)
    if form is None or any(len(series.bq) > 1 for series in form.atoms(sp.hyper)):
        raise Unsupported("no closed form")
    return form


def _at_zero(radial: Radial) -> float:
    try:
        return float(moment(radial, 0))
    except DerivationError:
        diverges = convergence(radial, 0) == "divergent"
        return math.inf * landmarks(radial).tail_sign if diverges else math.nan


def _by_formula(radial: Radial, frequencies: Array) -> Array:
    """Values to full relative accuracy, and NaN where there is no formula for them."""
    if len(frequencies):
        with suppress(Unsupported):
            return power_pieces(radial).values(frequencies)
        with suppress(Unsupported):
            return _evaluate(usable_form(radial), frequencies)
    return np.full_like(frequencies, np.nan)


def _evaluate(form: sp.Expr, frequencies: Array) -> Array:
    """In doubles, then in balls wherever those lose digits."""
    with np.errstate(all="ignore"):
        value, magnitude = _in_doubles(form, frequencies)
        good = np.isfinite(magnitude) & (magnitude <= 200 * np.abs(value))
    result = np.where(good, np.real(value), np.full_like(frequencies, np.nan))
    for index in np.flatnonzero(np.isnan(result)):
        result[index] = to_double(partial(enclose, form, float(frequencies[index])))
    return result


def enclose(form: sp.Expr, frequency: float) -> arb:
    """A closed form at one frequency, at the working precision."""
    return complex_function(form, t)(acb(frequency)).real


def _in_doubles(expr: sp.Expr, x: Array) -> tuple[Array, Array]:
    """The value, and the magnitude of which its rounding error is a fraction."""
    if expr == t:
        return x, x
    if not expr.has(t):
        z = complex(expr.evalf(20))
        constant = np.asarray(z if z.imag else z.real) if z or expr == 0 else np.asarray(np.nan)
        return constant, np.abs(constant)
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow or expr.func in _IN_DOUBLES):
        return x * np.nan, x * np.nan
    parts, sizes = zip(*(_in_doubles(part, x) for part in expr.args), strict=True)
    if expr.is_Add:
        return reduce(np.add, parts), reduce(np.add, sizes)
    if expr.is_Mul:
        return reduce(np.multiply, parts), reduce(np.multiply, sizes)
    if expr.is_Pow:
        value = parts[0] ** parts[1]
        value = np.where(np.abs(value) < 1e-150, np.nan, value)  # a large factor may follow
        return value, np.abs(value) * sizes[0] / np.abs(parts[0])
    value = _IN_DOUBLES[expr.func](*parts)
    return value, np.abs(value) + (expr.func in (sp.sin, sp.cos))
