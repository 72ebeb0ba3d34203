"""The values of the parameters at which the closed form of a moment gives a wrong number.

∫ c·exp(−cr) dr is 1, but 0 at c = 0: the integral of a term has a pole there, which cancels.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from gensym.errors import DerivationError
from gensym.symbolic.analysis import balls
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.parameter_cases import threshold
from gensym.symbolic.expression.algebra import tidy
from gensym.symbolic.expression.radial import Piece, Radial
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.formula.names import substituted, with_positive_symbols
from gensym.symbolic.moments import mellin
from gensym.symbolic.moments.existence import constant_factors, existence
from gensym.symbolic.moments.radial_moments import integrands, moment
from gensym.symbolic.moments.sampling import holds_at


def exceptions(radial: Radial, n: int) -> tuple[sp.Expr, ...]:
    """Quantities at whose zeros the formula for this moment is not known to hold."""
    if not radial.parameters:
        return ()
    radial, back = with_positive_symbols(radial)
    poles = {pole for f, degree in integrands(radial, n) for pole in _poles(f, degree)}
    poles -= set(_divisors(moment(radial, n)))  # the formula shows these itself
    kept = (pole for pole in sorted(poles, key=str) if not _is_harmless(radial, n, pole))
    return tuple(pole.xreplace(back) for pole in kept)


def _poles(radial: Radial, n: int) -> Iterator[sp.Expr]:
    for piece in radial.pieces:
        exact = Piece(*map(balls.without_floats, piece))
        if (parts := mellin.termwise(exact, radial.dim + n)) is None:
            # SymPy's integral shows no terms. Only the zero of a coefficient can cancel a pole.
            parts = [(c, 1 / sp.numer(sp.together(c))) for c in constant_factors(exact.expr)]
        for _, value in parts:
            yield from _divisors(value)


def _divisors(value: sp.Expr) -> Iterator[sp.Expr]:
    """The factors that may be 0 in a denominator, or in the argument of Γ."""
    bases = [x.base for x in value.atoms(sp.Pow) if x.base.free_symbols and sign(x.exp) != 1]
    for base in (*bases, *(call.args[0] for call in value.atoms(sp.gamma))):
        for factor in sp.Mul.make_args(sp.factor(base)):
            root, power = factor.as_base_exp()
            if root.free_symbols and sign(power) != -1 and sign(root) is None:
                yield -root if root.could_extract_minus_sign() else root


def _is_harmless(radial: Radial, n: int, pole: sp.Expr) -> bool:
    """Whether nothing is claimed at the one zero of `pole`, or the formula is right there too."""
    found = threshold(pole)
    if not found or pole.diff(found[0]).has(found[0]) or sign(pole.subs(*found)) != 0:
        return False
    place = dict([found])
    condition = existence(radial, n).condition
    if condition is not None and holds_at(condition, place) is False:
        return True
    with suppress(DerivationError, Unsupported):
        instance = replace(substituted(radial, place), construction=None)
        parts = [part for piece in instance.pieces for part in piece]
        if sp.Tuple(*parts).has(sp.nan, sp.zoo):  # the formula gives no kernel there
            return True
        if existence(instance, n).kind == "divergent":
            return condition is None
        return sign(tidy(moment(instance, n) - moment(radial, n).xreplace(place))) == 0
    return False
