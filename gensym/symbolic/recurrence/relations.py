"""Recurrences for the Taylor coefficients of Ψ(x) = g(‖x‖²), and how they are shown."""

from dataclasses import dataclass
from string import ascii_lowercase

import sympy as sp

from gensym.support.lazy import cached_property
from gensym.symbolic.expression.budget import cache_if_final, limited
from gensym.symbolic.expression.radial import Radial, r
from gensym.symbolic.recurrence.differential_equations import LinearSystem, linear_system, y

_alpha, _l, _k, _m, _Y = sp.symbols("alpha ell k m Y")
_x, _e = sp.IndexedBase("x"), sp.IndexedBase("e")
_alpha_l = sp.Symbol("alpha_ell")


@dataclass(frozen=True, repr=False)
class PieceRecurrence:
    """The recurrence of one piece of a kernel, whose sequences hold Taylor coefficients.

    Attributes
    ----------
    start, end : SymPy expressions
        It holds for start < r < end.
    """

    start: sp.Expr
    end: sp.Expr
    _g: sp.Expr
    _system: LinearSystem | None
    _dim: sp.Expr

    @property
    def closed(self) -> bool:
        """True where a linear differential equation closes the chain."""
        return self._system is not None

    @cached_property
    def sequences(self) -> dict[sp.IndexedBase, sp.Expr]:
        """The function of y = r² that each sequence expands; `a` is the kernel's."""
        if self._system is None:
            return {sp.IndexedBase("a"): sp.Derivative(self._g, (y, _m), evaluate=False)}
        names = ascii_lowercase.replace("e", "")
        return dict(zip(map(sp.IndexedBase, names), self._system.functions, strict=False))

    @cached_property
    def equations(self) -> tuple[sp.Eq, ...]:
        """Equations for each α with α_ℓ ≥ 1, where a negative index gives 0.

        A prime marks the coefficients of a derivative in y, and Y multiplies a function by y.
        """
        equations = list(self._relations)
        if any(eq.has(_Y) for eq in equations):
            u, square = sp.IndexedBase("u"), sp.Sum(_x[_k] ** 2, (_k, 1, self._dim))
            lower = 2 * _x[_k] * u[_alpha - _e[_k]] + u[_alpha - 2 * _e[_k]]
            product = square * u[_alpha] + sp.Sum(lower, (_k, 1, self._dim))
            equations.append(_equation(_Y * u[_alpha], product))
        return tuple(equations)

    @cached_property
    def _relations(self) -> tuple[sp.Eq, ...]:
        """The equations, less the definition of Y."""
        if self._system is None:
            a = sp.IndexedBase("a")
            return (_equation(a[_m, _alpha], _step(a, _m + 1)),)
        names = list(self.sequences)
        return tuple(eq for i in range(len(names)) for eq in _equations(self._system, names, i))

    def __repr__(self) -> str:
        lines = [f"for {self.start} < r < {self.end}, with y = r**2:"]
        lines += [f"  {name} expands {f}" for name, f in self.sequences.items()]
        return "\n".join(lines + [f"  {eq.lhs} = {eq.rhs}" for eq in self.equations])


@dataclass(frozen=True, repr=False)
class Recurrence:
    """How a[α] = D^α Ψ(x)/α! follows from lower coefficients, piece by piece.

    Write Ψ(x) = g(‖x‖²). If a′ holds the coefficients of g′(‖x‖²), then α_ℓ a[α] = 2 x_ℓ a′[α −
    e_ℓ] + 2 a′[α − 2e_ℓ]. A linear differential equation gives a′ back in terms of a; otherwise the
    chain goes on to g″.

    Attributes
    ----------
    pieces : tuple of PieceRecurrence
        One for each piece of the kernel.

    Examples
    --------
    >>> from gensym import Kernel
    >>> Kernel("exp(-r**2)", dim=2).recurrence.equations[0].lhs
    a[alpha] + 2*a[alpha - 2*e[ell]]/alpha_ell + 2*a[alpha - e[ell]]*x[ell]/alpha_ell
    """

    pieces: tuple[PieceRecurrence, ...]

    @property
    def closed(self) -> bool:
        """True if every piece has a closed form, which costs degree^dim, not degree^(dim+1)."""
        return all(piece.closed for piece in self.pieces)

    @property
    def equations(self) -> tuple[sp.Eq, ...]:
        """The SymPy equations of every piece, in turn."""
        return tuple(eq for piece in self.pieces for eq in piece.equations)

    @property
    def latex(self) -> str:
        """The sequences and their equations, as one LaTeX `aligned` block."""
        lines = []
        for piece in self.pieces:
            start, end = sp.latex(piece.start), sp.latex(piece.end)
            lines.append(rf"& {start} < r < {end}, \quad y = r^2")
            for name, f in piece.sequences.items():
                lines.append(rf"{sp.latex(name)} &: {sp.latex(f)}")
            lines += [f"{sp.latex(eq.lhs)} &= {sp.latex(eq.rhs)}" for eq in piece.equations]
        return r"\begin{aligned} " + r" \\ ".join(lines) + r" \end{aligned}"

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex}$"

    def __repr__(self) -> str:
        return "\n".join(map(repr, self.pieces))


@cache_if_final(maxsize=64)
@limited("the recurrence")
def derive_recurrence(radial: Radial) -> Recurrence:
    """The closed recurrence of each piece that has one, and the general chain for the others."""
    pieces = []
    for start, end, expr in radial.pieces:
        exact = {number: sp.Rational(number) for number in expr.atoms(sp.Float)}
        g = expr.xreplace({r: sp.sqrt(y), **exact})  # so that the check is exact, too
        system = None if radial.fitted else linear_system(g)
        pieces.append(PieceRecurrence(start, end, g, system, radial.dim))
    return Recurrence(tuple(pieces))


def _equation(left: sp.Expr, right: sp.Expr) -> sp.Eq:
    return sp.Eq(left, right, evaluate=False)  # SymPy would try at length to decide it


def _step(sequence: sp.IndexedBase, *before: sp.Expr) -> sp.Expr:
    """The coefficient α of f, where `sequence` holds the coefficients of f′."""
    one, two = (sequence[(*before, _alpha - n * _e[_l])] for n in (1, 2))
    return 2 * _x[_l] * one / _alpha_l + 2 * two / _alpha_l


def _equations(system: LinearSystem, names: list[sp.IndexedBase], i: int) -> list[sp.Eq]:
    own, lead, rates = names[i], system.leads[i], system.rates[i]
    if not _is_constant(system, i):
        prime = sp.IndexedBase(f"{own}'")
        right = sum(q.subs(y, _Y) * name[_alpha] for q, name in zip(rates, names, strict=True))
        return [
            _equation(own[_alpha], _step(prime)),
            _equation(lead.subs(y, _Y) * prime[_alpha], right),
        ]
    right = sp.S.Zero
    for j, name in enumerate(names):
        if j != i:
            growth = system.rates[j][j]
            alone = _is_constant(system, j) and sum(q != 0 for q in system.rates[j]) == 1
            # Where f′ = λf, the step from f is f itself over λ.
            right += rates[j] * (name[_alpha] / growth if alone and growth != 0 else _step(name))
    return [_equation(own[_alpha] - sp.expand_mul(rates[i] * _step(own)), right)]


def _is_constant(system: LinearSystem, i: int) -> bool:
    return system.leads[i] == 1 and not any(q.has(y) for q in system.rates[i])
