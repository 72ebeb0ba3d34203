"""What solvers need to know of a kernel, without SymPy where it is already known."""

from typing import NamedTuple

from gensym.kernel import Kernel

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
    from gensym.symbolic.summary import mass

    return mass(k._radial)


def order(k: Kernel) -> int:
    """The approximation order of the kernel once it is brought to mass 1."""
    from gensym.symbolic.summary import order

    return order(k._radial)


def saturations(k: Kernel) -> list[float]:
    """The saturation error at each of `SCALE_FACTORS`, once the kernel is brought to mass 1."""
    from gensym.symbolic.summary import saturations

    return saturations(k._radial, SCALE_FACTORS)


def definiteness(k: Kernel) -> Definiteness:
    from gensym.symbolic.summary import definiteness

    return Definiteness(*definiteness(k._radial))
