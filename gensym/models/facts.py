"""What solvers need to know of a kernel, without SymPy where it is already known."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from gensym.errors import warn
from gensym.kernel import Kernel, to_json
from gensym.runtime import cache, loader
from gensym.support.timelimit import Provisional, final

SCALE_FACTORS = (0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0, 12.0, 16.0, 24.0, 32.0, 64.0)

# For each open `held` block, the facts that time ran out on.
_provisional: dict[object, dict[str, Any]] = {}


class Definiteness(NamedTuple):
    """The verdict, and the least m for which sign·Ψ is proved conditionally positive definite.

    A polynomial tail of degree m − 1 then makes interpolation well posed.
    """

    status: str
    order: int | None
    sign: int


def mass(k: Kernel) -> float | None:
    """The integral of the kernel, or None where it does not exist."""
    return _fact(k, "mass")


def order(k: Kernel) -> int:
    """The approximation order of the kernel once it is brought to mass 1."""
    return _fact(k, "order")


def saturations(k: Kernel) -> list[float]:
    """The saturation error at each of `SCALE_FACTORS`, once the kernel is brought to mass 1."""
    return [math.inf if error is None else error for error in _fact(k, "saturations")]


def definiteness(k: Kernel) -> Definiteness:
    return Definiteness(*_fact(k, "definiteness"))


@contextmanager
def held() -> Iterator[None]:
    """Keep a fact that time ran out on to the end of the block, so that a fit sees one answer.

    Such a fact is never stored, and after the block it is worked out anew.
    """
    block = object()
    try:
        _provisional[block] = {}
        yield
    finally:
        _provisional.pop(block, None)


def derived(k: Kernel, name: str) -> Any:
    """Work a fact out from the formula, as a literal that every machine writes alike.

    Raises `Provisional` if time or memory ran out on the way.
    """
    from gensym.symbolic.verification import summary

    def rounded_saturations(radial: Any) -> list[float | None]:
        errors = summary.saturations(radial, SCALE_FACTORS)
        return [float(f"{max(e, 1e-20):.2g}") if e < math.inf else None for e in errors]

    compute = rounded_saturations if name == "saturations" else getattr(summary, name)
    return final(compute, k._radial)


def _fact(k: Kernel, name: str) -> Any:
    known = vars(k).setdefault("_facts", dict(loader.shipped_facts(k._recipe)) if k._recipe else {})
    if name in known:
        return known[name]
    key, blocks = f"{name} {to_json(k)}", list(_provisional.values())
    if kept := [block[key] for block in blocks if key in block]:
        value = kept[0]
    else:
        try:
            return known.setdefault(name, cache.remembered(key, lambda: derived(k, name)))
        except Provisional as result:
            value = result.value
        for block in blocks:
            block[key] = value
    if name == "definiteness" and not _falls_from_a_peak(k):
        warn(
            f"time ran out on whether {k!r} is conditionally positive definite, so the fit may "
            "take too low a degree, or the wrong sign for its smoothing. Fit again when the "
            "machine is less busy, or give the degree that gensym.verify calls for."
        )
    return value


def _falls_from_a_peak(k: Kernel) -> bool:
    """Whether Ψ(0) > 0 and Ψ decays. Every verdict then calls for the degree 0 and the sign +."""
    peak, far = k([0, 1e100])
    return bool(abs(far) < 1e-16 * peak)
