"""The immutable record that passes between the symbolic stages."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import sympy as sp

from gensym.errors import InputError
from gensym.support.precision import precision

r = sp.Symbol("r", positive=True)
t = sp.Symbol("t", positive=True)


class Piece(NamedTuple):
    """`expr` holds for start <= r < end, and is analytic strictly between them."""

    start: sp.Expr
    end: sp.Expr
    expr: sp.Expr


@dataclass(frozen=True)
class Construction:
    """How a kernel was derived: Σ c_k r^(2k) w, or Σ c_k (−Δ)^k w for method "laplacian".

    `radii` is the error of each coefficient c_k, and 0 where it is exact. It may be an estimate,
    so a proof takes its balls from `moments.coefficients`, and its functions from `moments.basis`.
    """

    weight: "Radial"
    method: str
    coefficients: tuple[sp.Expr, ...]
    radii: tuple[sp.Expr, ...]


@dataclass(frozen=True)
class Radial:
    """A radial function on R^dim. Its pieces adjoin, start at 0, and it is 0 after the last.

    Every number in an exact one is exact. `fitted` marks a table, of a Python callable or an
    operator's result, about which nothing can be proved. Without `cut_proved`, the pieces were
    found by a search that may have missed some, or may fail to be analytic for some values of the
    parameters, or have numerical coefficients that no `construction` encloses.
    `rounding` is the relative error that the decimals in the formula may have had when typed.
    `typed` is the formula before it was cut. It is not compared or stored, and `replace` drops it.
    """

    pieces: tuple[Piece, ...]
    dim: sp.Expr
    exact: bool = True
    fitted: bool = False
    construction: Construction | None = None
    cut_proved: bool = True
    rounding: float = 0.0
    typed: sp.Expr | None = field(default=None, init=False, compare=False, repr=False)

    def with_typed(self, formula: sp.Expr | None) -> "Radial":
        copy = replace(self)
        object.__setattr__(copy, "typed", formula)
        return copy

    @property
    def support(self) -> sp.Expr:
        return self.pieces[-1].end

    @property
    def expr(self) -> sp.Expr:
        """One expression, valid inside the support."""
        *inner, last = self.pieces
        with precision():
            return sp.Piecewise(*((p.expr, r < p.end) for p in inner), (last.expr, True))

    @property
    def whole(self) -> sp.Expr:
        """One expression for every r, which is 0 outside the support."""
        if self.support is sp.oo:
            return self.expr
        with precision():
            return sp.Piecewise(*((p.expr, r < p.end) for p in self.pieces), (0, True))

    @property
    def parameters(self) -> frozenset[sp.Symbol]:
        """The symbols left free, a symbolic dimension among them."""
        parts = (self.dim, *(part for piece in self.pieces for part in piece))
        return frozenset().union(*(part.free_symbols for part in parts)) - {r}

    @property
    def sides(self) -> list[tuple[sp.Expr, sp.Expr, sp.Expr]]:
        """For each piece: where it ends, its formula, and the formula beyond."""
        beyond = [piece.expr for piece in self.pieces[1:]] + [sp.S.Zero]
        return [(p.end, p.expr, after) for p, after in zip(self.pieces, beyond, strict=True)]

    @property
    def slack(self) -> float:
        """The relative error of the coefficients."""
        if self.exact or not (made := self.construction):
            return 0.0 if self.exact else 1e-15
        pairs = zip(made.coefficients, made.radii, strict=True)
        return max([1e-25, *(float(abs(e / c)) for c, e in pairs if c != 0 and (e / c).is_number)])

    def require_numeric(self, purpose: str) -> None:
        if names := sorted(map(str, self.parameters)):
            raise InputError(
                f"{purpose} needs numbers, but {', '.join(names)} is still symbolic. "
                f"Fix it with params={{{names[0]!r}: ...}}, or give an integer dim."
            )
