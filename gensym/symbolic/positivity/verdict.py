"""What a rule returns."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import sympy as sp
from flint import arb

from gensym.support.text import encodable
from gensym.symbolic.expression.radial import Radial, r


@dataclass(frozen=True)
class Witness:
    """A disproof that anyone can check: Σ cᵢ cⱼ Ψ(xᵢ − xⱼ) is not positive.

    Attributes
    ----------
    points : tuple of tuples of float
        The xᵢ.
    coefficients : tuple of float
        The cᵢ.
    value : float
        That sum, which is negative or exactly 0.
    """

    points: tuple[tuple[float, ...], ...]
    coefficients: tuple[float, ...]
    value: float


@dataclass(frozen=True)
class Verdict:
    """A report's `spd`: whether a kernel is strictly positive definite, and why.

    Attributes
    ----------
    status : {"proved", "disproved", "undecided"}
        The verdict.
    reason : str
        The argument; for "undecided", what sampling showed.
    frequency : float or None
        A t at which the transform is negative, if one was found.
    witness : Witness or None
        A quadratic form that is not positive, if the disproof rests on one.
    conditional_order, negated_order : int or None
        The least m for which Ψ, or −Ψ, was proved strictly conditionally positive definite of order
        m. Order 0 is positive definiteness itself.
    """

    status: str
    reason: str
    frequency: float | None = None
    witness: Witness | None = None
    conditional_order: int | None = None
    negated_order: int | None = None
    # What a disproved kernel is instead, as a clause: "Ψ is a valid variogram in 3-D; ...".
    _instead: str = field(default="", repr=False, compare=False)

    def __str__(self) -> str:
        return encodable(
            f"{self.status}: {self.reason}", getattr(sys.stdout, "encoding", None) or "utf-8"
        )


# A rule that does not apply returns None, or raises `Unsupported`.
Rule: TypeAlias = Callable[[Radial], Verdict | None]


def proved(reason: str) -> Verdict:
    return Verdict("proved", reason, conditional_order=0)


def disproved(
    reason: str, frequency: float | None = None, witness: Witness | None = None
) -> Verdict:
    return Verdict("disproved", reason, frequency, witness)


def below_zero(ball: arb) -> str:
    """The end of a sentence about a negative ball. FLINT may print a wide one as [+/- radius]."""
    if ball.rel_accuracy_bits() < 8:
        return f"is at most {ball.upper().str(3, radius=False)}, wholly below zero."
    return f"lies in {ball.str(5)}, wholly below zero."


def show(expr: sp.Expr) -> str:
    """A formula for a reason, cut short if nobody would read it."""
    text = str(expr).replace("**", "^")
    return text if len(text) <= 400 else f"{text[:240]} ... {text[-120:]}"


def in_y(f: sp.Expr) -> str:
    """`show`, for a formula in which the symbol r stands for y."""
    return show(f.xreplace({r: sp.Symbol("y", positive=True)}))
