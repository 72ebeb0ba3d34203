"""`gensym verify --range`: the values for which a kernel is definite, as text or as JSON."""

import json
import textwrap
from typing import Any

import sympy as sp

import gensym
from gensym.cli.terminal import prose_width, show
from gensym.symbolic.expression import display

_UNDECIDED = 3


def run(k: gensym.Kernel, parameter: str, timeout: float, as_json: bool) -> int:
    found, formula = gensym.spd_range(k, parameter, timeout=timeout), display.plain(k._radial)
    if as_json:
        document = {
            "expr": formula,
            "dim": k.dim if isinstance(k.dim, int) else str(k.dim),
            "parameter": parameter,
            "proved": _intervals(found.proved),
            "disproved": _intervals(found.disproved),
            "reason": found.reason,
        }
        print(json.dumps(document, indent=2, allow_nan=False))
    else:
        cut = "" if k._radial.support is sp.oo else f"   for r < {k._radial.support}"
        show(f"Ψ(r) {'=' if k.exact else '≈'} {formula}{cut}", "bold")
        show("")
        is_dimension = parameter in ("dim", str(k.dim))
        show("Positive definite:" if is_dimension else f"Positive definite in {k.dim}-D:")
        wrapper = textwrap.TextWrapper(
            prose_width(), "  ", "    ", break_long_words=False, break_on_hyphens=False
        )
        for line in str(found).splitlines():
            show(wrapper.fill(line))
    return _UNDECIDED if found.proved is found.disproved is sp.S.EmptySet else 0


def _intervals(values: sp.Set) -> list[dict[str, Any]]:
    """In rising order. Each end is given as a number, which is null for infinity, and exactly."""
    ends = []
    for part in values.args if isinstance(values, sp.Union) else [values]:
        if isinstance(part, sp.Interval):
            ends.append((part.start, part.end, not part.left_open, not part.right_open))
        elif isinstance(part, sp.FiniteSet):
            ends += [(value, value, True, True) for value in part]
        elif part is not sp.S.EmptySet:  # a range of whole numbers
            ends.append((part.inf, part.sup, True, part.sup is not sp.oo))
    return [
        {
            "low": float(low),
            "high": None if high is sp.oo else float(high),
            "low_expr": str(low),
            "high_expr": str(high),
            "has_low": has_low,
            "has_high": has_high,
        }
        for low, high, has_low, has_high in sorted(ends, key=lambda row: float(row[0]))
    ]
