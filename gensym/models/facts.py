"""What solvers need to know of a kernel, without SymPy where it is already known."""

import math
from typing import Any, NamedTuple

from gensym.kernel import Kernel
from gensym.runtime import cache, loader

SCALE_FACTORS = (0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0, 12.0, 16.0, 24.0, 32.0, 64.0)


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


def derived(k: Kernel, name: str) -> Any:
    """Work a fact out from the formula, as a literal that every machine writes alike."""
    from gensym.symbolic.verification import summary

    if name != "saturations":
        return getattr(summary, name)(k._radial)
    errors = summary.saturations(k._radial, SCALE_FACTORS)
    return [float(f"{max(error, 1e-20):.2g}") if error < math.inf else None for error in errors]


def _fact(k: Kernel, name: str) -> Any:
    known = vars(k).setdefault("_facts", dict(loader.shipped_facts(k._recipe)) if k._recipe else {})
    if name not in known:
        key = repr(k._recipe) if k._recipe else loader.key(k._radial)
        known[name] = cache.remembered(f"{name} {key}", lambda: derived(k, name))
    return known[name]
