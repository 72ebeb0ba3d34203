"""The functions that emitted formulas call, as arithmetic that a loop can vectorise.

Nothing here depends on whether a product and a sum are fused: where a rounding would matter, the
product is exact. Each function also runs as plain Python, on an `np.float64`.
Horner's rule and the casts are written out, since numba compiles each function and loop anew.
The tests derive the constants.
"""

import math

import numpy as np

from gensym.support.jit import inline

# Constants in parts. All but the last have 26 bits, so a product with 27 more bits is exact.
_LOG_2 = (0.6931471675634384, 1.2996506893889889e-08)
_PI = (3.1415926218032837, 3.1786509424591713e-08, 1.2246467991473532e-16)

# Adding this to a smaller number rounds it to a whole one, which is left in the low bits.
_ROUNDER = 1.5 * 2.0**52
_BIAS = 1023  # of a double's exponent
_BITS_OF_ONE = np.float64(1.0).view(np.uint64)
_BITS_OF_ROOT_HALF = np.sqrt(0.5).view(np.uint64)
_BITS_OF_ROUNDER = np.float64(_ROUNDER).view(np.uint64)

# Chebyshev interpolants, from the highest power down.
_EXP = (  # (exp(f) − 1)/f for |f| ≤ 0.3466
    2.5105214474751413e-08,
    2.7626367775723217e-07,
    2.7557255406285044e-06,
    2.4801504321690158e-05,
    0.00019841269874815834,
    0.0013888888932508548,
    0.008333333333326136,
    0.041666666666573086,
    0.1666666666666667,
    0.5000000000000006,
    1.0,
)
_ATANH = (  # 2 (atanh(s)/s − 1)/f for f = s² ≤ 0.0295
    0.14619343453512615,
    0.15331487235865734,
    0.18182896183483085,
    0.2222221103781659,
    0.28571428626570206,
    0.3999999999989819,
    0.666666666666667,
)
_SINE = (  # (sin(s)/s − 1)/f for f = s² ≤ 2.468
    2.7314256159111054e-15,
    -7.643968760703259e-13,
    1.6058977264345972e-10,
    -2.5052107616253936e-08,
    2.7557319219157402e-06,
    -0.00019841269841254952,
    0.008333333333333316,
    -0.16666666666666666,
)


@inline
def exp(x: float) -> float:
    """exp(x), but 0 below −708 and infinite above 709."""
    return np.float64(0.0 if x < -708.0 else math.inf if x > 709.0 else exp_in_range(x))


@inline
def exp_in_range(x: float) -> float:
    """exp(x) = 2^k exp(f), for −708 ≤ x ≤ 709."""
    shifted = x * (1.0 / (_LOG_2[0] + _LOG_2[1])) + (_ROUNDER + _BIAS)
    k = shifted - (_ROUNDER + _BIAS)
    f = x - k * _LOG_2[0] - k * _LOG_2[1]
    c = _EXP
    p = ((((c[0] * f + c[1]) * f + c[2]) * f + c[3]) * f + c[4]) * f + c[5]
    p = ((((p * f + c[6]) * f + c[7]) * f + c[8]) * f + c[9]) * f + c[10]
    two_to_k = np.uint64(np.float64(shifted).view(np.uint64) << np.uint64(52)).view(np.float64)
    return (p * f + 1.0) * two_to_k


@inline
def log(x: float) -> float:
    """log(x) = k log 2 + 2 atanh((m − 1)/(m + 1)), for a normal x = 2^k m with ½ ≤ m² < 2."""
    moved = np.float64(x).view(np.uint64) + (_BITS_OF_ONE - _BITS_OF_ROOT_HALF)
    exponent, mantissa = moved >> np.uint64(52), moved & np.uint64(2**52 - 1)
    k = np.uint64(exponent | _BITS_OF_ROUNDER).view(np.float64) - (_ROUNDER + _BIAS)
    m = np.uint64(mantissa + _BITS_OF_ROOT_HALF).view(np.float64)
    s = (m - 1.0) / (m + 1.0)
    f, c = s * s, _ATANH
    p = (((((c[0] * f + c[1]) * f + c[2]) * f + c[3]) * f + c[4]) * f + c[5]) * f + c[6]
    return k * (_LOG_2[0] + _LOG_2[1]) + s * (p * f + 2.0)


@inline
def power(x: float, exponent: float) -> float:
    """A positive power. A base that rounding has pushed below 0 counts as 0."""
    return exp(exponent * log(x)) if 0.0 < x < math.inf else np.float64(max(x, 0.0))


@inline
def sin_in_range(x: float) -> float:
    return _sine_in_range(x, 0.0)


@inline
def cos_in_range(x: float) -> float:
    return _sine_in_range(x, 0.5)


@inline
def sin_in_wide_range(x: float) -> float:
    return _sine_in_wide_range(x, 0.0)


@inline
def cos_in_wide_range(x: float) -> float:
    return _sine_in_wide_range(x, 0.5)


@inline
def lookup(table: np.ndarray, x: float) -> float:
    """Piecewise polynomials, from rows of (start, middle, 1/half-width, c₀, c₁, ...)."""
    row, count = np.uint64(0), table.shape[0]
    while count > 1:  # a bisection without a branch
        half = count // 2
        row += np.uint64(half * (x >= table[row + np.uint64(half), 0]))
        count -= half
    u = (x - table[row, 1]) * table[row, 2]
    total = table[row, table.shape[1] - 1]
    for k in range(table.shape[1] - 2, 2, -1):
        total = total * u + table[row, k]
    return total


@inline
def _sine_in_range(x: float, phase: float) -> float:
    """sin(x + phase·π), for |x| ≤ 2²⁷: x less a multiple k of π/2 that has at most 27 bits."""
    shifted = (x * (1.0 / math.pi) + phase) + _ROUNDER
    k = (shifted - _ROUNDER) - phase
    return _signed_sine(x - k * _PI[0] - k * _PI[1] - k * _PI[2], shifted)


@inline
def _sine_in_wide_range(x: float, phase: float) -> float:
    """The same with k in two parts, to full accuracy for |x| ≤ 2⁴⁸, and to 1e-11 up to 2⁵².

    Beyond that, doubles are a radian or more apart, and it gives 0.
    """
    shifted = (x * (1.0 / math.pi) + phase) + _ROUNDER
    k = (shifted - _ROUNDER) - phase
    high = (x * (1.0 / math.pi) + _ROUNDER * 2.0**27) - _ROUNDER * 2.0**27
    low = k - high
    s = x - high * _PI[0] - high * _PI[1] - low * _PI[0] - low * _PI[1] - k * _PI[2]
    return _signed_sine(0.0 if abs(x) > 2.0**52 else s, shifted)


@inline
def _signed_sine(s: float, shifted: float) -> float:
    """sin(s) for |s| ≤ π/2, negated if the lowest bit of `shifted` is set."""
    f, c = s * s, _SINE
    p = ((c[0] * f + c[1]) * f + c[2]) * f + c[3]
    p = (((p * f + c[4]) * f + c[5]) * f + c[6]) * f + c[7]
    sign = np.float64(shifted).view(np.uint64) << np.uint64(63)
    return np.uint64(np.float64(s * (p * f + 1.0)).view(np.uint64) ^ sign).view(np.float64)
