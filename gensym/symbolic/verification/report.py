"""What `verify` returns."""

import html
import math
import sys
import textwrap
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy as sp

from gensym.support.checks import as_positive
from gensym.support.precision import precision
from gensym.support.text import encodable
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.positivity.verdict import Verdict
from gensym.symbolic.verification.saturation import saturation


class Moment(NamedTuple):
    """One row of a report's moments.

    Attributes
    ----------
    degree : int
        The n of ∫ ‖x‖ⁿ Ψ dx.
    value : SymPy expression or None
        None where it diverges or was not found.
    convergence : {"absolute", "conditional", "divergent", "unknown"}
        How the integral converges.
    """

    degree: int
    value: sp.Expr | None
    convergence: str


class MomentTable(NamedTuple):
    """The moments up to the order, which is the degree of the last. A remark may be empty."""

    moments: tuple[Moment, ...]
    remarks: tuple[str, ...]
    order_remark: str
    order_is_bound: bool

    @property
    def order_text(self) -> str:
        bound = "at least " if self.order_is_bound else ""
        return f"{bound}{self.moments[-1].degree}{_bracketed(self.order_remark)}"


def _bracketed(remark: str) -> str:
    return f" ({remark})" if remark else ""


@dataclass(frozen=True, repr=False)
class Report:
    """What `verify` returns: the mass, order, smoothness and definiteness of a kernel.

    Attributes
    ----------
    mass : SymPy expression or None
        The integral of the kernel, or None where it diverges or could not be found.
    order : int
        The least degree whose moment is non-zero or diverges; 0 unless the mass is 1. An odd moment
        counts only if it diverges. The printed report says "at least" where this is a lower bound.
    spd : Verdict
        On strict positive definiteness. Its `status` is "proved", "disproved" or "undecided".
    moments : tuple of Moment
        The even moments up to the first that does not vanish, and any odd one that may not converge
        absolutely. Odd monomials vanish by symmetry, whatever the radial moment is.
    exact : bool
        False if the kernel is a table, or its coefficients came from quadrature.
    smoothness : int, math.inf or None
        The number of continuous derivatives that the kernel has on all of R^dim. It is −1 if the
        kernel is not continuous, and None if that is unknown or depends on a parameter.
    """

    mass: sp.Expr | None
    order: int
    spd: Verdict
    moments: tuple[Moment, ...]
    exact: bool
    _radial: Radial = field(compare=False)
    smoothness: int | float | None = None
    _annotated: MomentTable | None = field(default=None, compare=False)

    def saturation(self, D: float) -> float:
        """The error, relative to the function, at which `AMLS` with this kernel levels off.

        It is Σ |Ψ̂(2π√D‖ν‖)| over ν ≠ 0 in Z^dim (Maz'ya and Schmidt 1996).

        Parameters
        ----------
        D : float
            The scale factor: the kernel's unit of length is √D grid spacings.

        Returns
        -------
        float
            Infinite where the sum diverges, and 0 where the lattice meets the zeros of Ψ̂ to within
            rounding.

        Examples
        --------
        >>> from gensym import derive, verify
        >>> f"{verify(derive('gaussian', dim=1)).saturation(2):.5e}"
        '5.35058e-09'
        """
        self._radial.require_numeric("the saturation error")
        return saturation(self._radial, as_positive(D, "D"))

    def __repr__(self) -> str:
        return "\n".join(
            textwrap.fill(text, 100, initial_indent=f"{name:<19}", subsequent_indent=" " * 19)
            for name, text in self._rows()
        )

    def __str__(self) -> str:
        return encodable(repr(self), getattr(sys.stdout, "encoding", None) or "utf-8")

    def _repr_html_(self) -> str:
        cell = '<{0} style="text-align: left; vertical-align: top">{1}</{0}>'.format
        rows = (cell("th", name) + cell("td", html.escape(text)) for name, text in self._rows())
        return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"

    @property
    def _table(self) -> MomentTable:
        last = self.moments[-1]
        is_bound = last.value is None and last.convergence != "divergent"
        return self._annotated or MomentTable(self.moments, ("",) * len(self.moments), "", is_bound)

    @property
    def _smoothness_text(self) -> str:
        n = self.smoothness
        if n is None:
            return "unknown" + ", or depends on a parameter" * bool(self._radial.parameters)
        if n == math.inf:
            return "infinitely differentiable"
        words = {-1: "not continuous", 0: "C0: continuous, with no continuous derivative"}
        text = words.get(int(n), f"C{n}: {n} continuous derivative{'s' * (n != 1)}")
        return text + " (with the decimals taken exactly as typed)" * bool(self._radial.rounding)

    def _rows(self) -> list[tuple[str, str]]:
        rows = [
            (f"moment {m.degree}" if m.degree else "mass", _describe(m) + _bracketed(remark))
            for m, remark in zip(self.moments, self._table.remarks, strict=True)
        ]
        rows.insert(1, ("order", self._table.order_text))
        rows += [("smoothness", self._smoothness_text), ("positive definite", self.spd.status)]
        if self.spd._instead:
            rows.append(("but", self.spd._instead))
        return [*rows, ("reason", self.spd.reason)]


def _describe(moment: Moment) -> str:
    value = moment.value
    if value is None:
        return "diverges" if moment.convergence == "divergent" else "not found"
    with precision():
        text = f"≈ {value.evalf(15)}" if value.has(sp.Float) else str(value)
    return f"{text} (converges only conditionally)" if moment.convergence == "conditional" else text
