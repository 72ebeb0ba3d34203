"""Inline exp, log, sin and cos. A call to the C library would keep a loop from vectorising."""

import re
from collections.abc import Callable
from functools import cache
from typing import Any

import mpmath

_SOURCES = {
    "_bits": """
@inline
def _bits(x):
    return np.float64(x).view(np.uint64)
""",
    "_from_bits": """
@inline
def _from_bits(bits):
    return np.uint64(bits).view(np.float64)
""",
    "_exp_in_range": '''
@inline
def _exp_in_range(x):
    """exp(x) = 2^k exp(f), for |x| < 708. Adding 1.5·2^52 rounds, and leaves k in the low bits."""
    shifted = x * {log2e} + 6755399441056767.0
    k = shifted - 6755399441056767.0
    f = x - k * {ln2[0]} - k * {ln2[1]}
{exp}
    return (p * f + 1.0) * _from_bits(_bits(shifted) << np.uint64(52))
''',
    "_exp": """
@inline
def _exp(x):
    return 0.0 if x < -708.0 else math.inf if x > 709.0 else _exp_in_range(x)
""",
    "_log": '''
@inline
def _log(x):
    """log(x) = k log 2 + 2 atanh((m − 1)/(m + 1)), for a normal x = 2^k m with ½ ≤ m² < 2."""
    moved = _bits(x) + np.uint64(0x00095F619980C433)
    k = _from_bits(moved >> np.uint64(52) | np.uint64(0x4330000000000000)) - 4503599627371519.0
    m = _from_bits((moved & np.uint64(0x000FFFFFFFFFFFFF)) + np.uint64(0x3FE6A09E667F3BCD))
    s = (m - 1.0) / (m + 1.0)
    f = s * s
{atanh}
    return k * {log2} + s * (p * f + 2.0)
''',
    "_power": """
@inline
def _power(x, exponent):
    return _exp(exponent * _log(x)) if 0.0 < x < math.inf else max(x, 0.0)
""",
    "_sine": '''
@inline
def _sine(x, phase):
    """sin(x + phase·π) = ±sin(s), where |s| ≤ π/2."""
    shifted = (x * {over_pi} + phase) + 6755399441055744.0
    k = (shifted - 6755399441055744.0) - phase
    s = x - k * {pi[0]} - k * {pi[1]} - k * {pi[2]}
    s = min(max(s, -1.6), 1.6)  # past 2^51, doubles are too far apart to have a phase
    f = s * s
{sine}
    return _from_bits(_bits(s * (p * f + 1.0)) ^ _bits(shifted) << np.uint64(63))
''',
    "_sin": """
@inline
def _sin(x):
    return _sine(x, 0.0)
""",
    "_cos": """
@inline
def _cos(x):
    return _sine(x, 0.5)
""",
}


def helpers_for(code: str) -> list[str]:
    """The source of each function that `code` calls, in order of definition."""
    needed = []
    for name, source in reversed(_SOURCES.items()):
        if re.search(rf"\b{name}\(", code):
            code += source
            needed.append(source.strip().format_map(_Constants()))
    return needed[::-1]


class _Constants(dict[str, Any]):
    def __missing__(self, name: str) -> Any:
        return _constant(name)


@cache
def _constant(name: str) -> Any:
    mp = mpmath.mp.clone()
    mp.dps = 40

    def horner(function: Callable[[Any], Any], ends: list[float], count: int) -> str:
        first, *rest = map(float, mp.chebyfit(function, ends, count))
        steps = (f"    p = p * f {'+-'[c < 0]} {abs(c)!r}" for c in rest)
        return "\n".join([f"    p = {first!r}", *steps])

    def split(value: Any, count: int) -> list[float]:
        """Parts of 26 bits, whose products with a small integer are exact."""
        if count == 1:
            return [float(value)]
        head = mp.fadd(value, 0, prec=26, rounding="d")
        return [float(head), *split(value - head, count - 1)]

    recipes = {
        "log2e": lambda: float(1 / mp.ln2),
        "log2": lambda: float(mp.ln2),
        "over_pi": lambda: float(1 / mp.pi),
        "ln2": lambda: split(+mp.ln2, 2),
        "pi": lambda: split(+mp.pi, 3),
        "exp": lambda: horner(lambda f: mp.hyp1f1(1, 2, f), [-0.3466, 0.3466], 11),
        "atanh": lambda: horner(lambda f: 2 * (mp.atanh(f**0.5) / f**0.5 - 1) / f, [0, 0.0295], 7),
        "sine": lambda: horner(lambda f: (mp.sinc(f**0.5) - 1) / f, [0, 2.468], 8),
    }
    return recipes[name]()
