"""The moments ∫ ‖x‖ⁿ Ψ dx of a radial function."""

from typing import Literal, NamedTuple

import sympy as sp
from flint import arb

from gensym.errors import DerivationError
from gensym.support import limits
from gensym.support.precision import precision
from gensym.symbolic.analysis import balls
from gensym.symbolic.expression.algebra import tidy
from gensym.symbolic.expression.budget import cache_if_final, limited
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.formula.names import with_positive_symbols
from gensym.symbolic.moments.basis import basis, unrounded
from gensym.symbolic.moments.coefficients import coefficients, stored_balls
from gensym.symbolic.moments.existence import convergence, existence
from gensym.symbolic.moments.gamma_poles import without_removable_poles
from gensym.symbolic.moments.integrals import closed_forms, enclosures, estimates
from gensym.symbolic.moments.radial_calculus import laplacian_factor, sphere_area

__all__ = [
    "Evaluation",
    "convergence",
    "evaluation",
    "integrands",
    "moment",
    "require_numbers",
]

_DIGITS, _TABLE_DIGITS = 40, 15

# A moment is a sum of terms: the index of a coefficient, a factor, a function and its degree.
_Term = tuple[int | None, sp.Expr, Radial, int]


class Evaluation(NamedTuple):
    """A moment, how it was found, and for a Float the ball that it was rounded from."""

    value: sp.Expr
    source: Literal["exact", "constructed", "enclosed", "estimated"]
    ball: arb | None = None


def require_numbers(radial: Radial) -> None:
    """Refuse to go on to quadrature while there are parameters."""
    if names := sorted(map(str, radial.parameters)):
        raise DerivationError(
            f"no closed form was found in terms of {', '.join(names)}, and quadrature needs "
            f"numbers. Fix them, as in params={{{names[0]!r}: 2}}."
        )


def moment(radial: Radial, n: int) -> sp.Expr:
    """∫ ‖x‖ⁿ Ψ dx: exact where a closed form is known, or else a Float of up to 40 digits."""
    return evaluation(radial, n).value


@cache_if_final(1024)
@limited("the search for the moment")
def evaluation(radial: Radial, n: int) -> Evaluation:
    limits.check(n, limits.EXPONENT, "the degree of the moment")
    radial, back = with_positive_symbols(radial)
    if (kind := existence(radial, n).kind) == "divergent":
        raise DerivationError(f"the moment of degree {n} does not exist: its integral diverges.")
    if kind == "unknown":
        raise DerivationError(
            f"whether the moment of degree {n} exists could not be decided. Simplify the formula, "
            "give it a support, or fix any parameters."
        )
    made = radial.construction
    if made and n % 2 == 0 and n < 2 * len(made.coefficients):  # these equations were solved
        if radial.exact:
            return Evaluation(sp.Integer(n == 0), "exact")
        is_proved = radial.fitted or coefficients(radial)
        return Evaluation(
            sp.Float(int(n == 0), _DIGITS), "constructed" if is_proved else "estimated"
        )
    terms = _terms(radial, n)
    if (radial.exact or radial.parameters) and (
        total := _in_closed_form(radial, terms)
    ) is not None:
        return Evaluation(without_removable_poles(total).xreplace(back), "exact")
    require_numbers(radial)
    return _numerically(radial, terms)


def integrands(radial: Radial, n: int) -> list[tuple[Radial, int]]:
    """The functions and degrees whose moments this one is made from."""
    return [(function, degree) for _, _, function, degree in _terms(radial, n)]


def _terms(radial: Radial, n: int) -> list[_Term]:
    """For a derived kernel, in moments of the weight or at least of the exact basis functions."""
    if made := radial.construction:
        weight, indices = made.weight, range(len(made.coefficients))
        terms: list[_Term] = [(k, sp.S.One, weight, n + 2 * k) for k in indices]
        if made.method == "laplacian":
            terms = [(k, laplacian_factor(n, k, radial.dim), weight, n - 2 * k) for k in indices]
            # For an odd n, a factor of 0 hides a point mass at the origin: on a line, |x|″ = 2δ.
            terms = [term for term in terms if term[1] != 0 or n % 2]
        if _all_exist(terms):
            return terms
        terms = [(k, sp.S.One, function, n) for k, function in enumerate(basis(radial))]
        if not radial.exact and _all_exist(terms):
            return terms
    return [(None, sp.S.One, unrounded(radial), n)]


def _all_exist(terms: list[_Term]) -> bool:
    return all(degree >= 0 and existence(f, degree).is_possible for _, _, f, degree in terms)


def _degrees(terms: list[_Term]) -> dict[Radial, tuple[int, ...]]:
    """What to integrate. The moments of one function share their work."""
    functions = dict.fromkeys(function for _, _, function, _ in terms)
    return {f: tuple(sorted(n for _, _, g, n in terms if g is f)) for f in functions}


def _in_closed_form(radial: Radial, terms: list[_Term]) -> sp.Expr | None:
    ((function, degrees),) = _degrees(terms).items()
    if not (found := closed_forms(function, degrees)):
        return None
    values, made = dict(zip(degrees, found, strict=True)), radial.construction
    parts = (
        factor * values[n] * (made.coefficients[k] if made and k is not None else 1)
        for k, factor, _, n in terms
    )
    return tidy(sphere_area(radial.dim) * sp.Add(*parts))


def _numerically(radial: Radial, terms: list[_Term]) -> Evaluation:
    """A sum that cancels gets more bits, and is given as 0 if its ball still holds 0."""
    least = 4 * _DIGITS + 16 * len(terms)
    for bits in (least, 2 * least, 4 * least):
        with precision(bits):
            total, is_proved = _in_balls(radial, terms, bits)
        digits = (total.rel_accuracy_bits() - 4) * 3 // 10
        if digits >= _DIGITS or not is_proved or (total.contains(0) and bits > least):
            break
    most = _TABLE_DIGITS if radial.fitted and not radial.construction else _DIGITS
    value = sp.Float(0) if digits < 1 else balls.to_float(total, min(most, digits))
    return Evaluation(value, "enclosed" if is_proved else "estimated", total)


def _in_balls(radial: Radial, terms: list[_Term], bits: int) -> tuple[arb, bool]:
    """The sum, and whether its ball is proved."""
    is_proved, integrals = radial.cut_proved, {}
    for function, degrees in _degrees(terms).items():
        if not (found := enclosures(function, degrees, bits)):
            is_proved, found = False, estimates(function, degrees, bits)
        integrals[function] = dict(zip(degrees, found, strict=True))
    factors: tuple[arb, ...] = ()
    if made := radial.construction:
        factors = coefficients(radial, bits - 64) or ()
        is_proved &= radial.fitted or (bool(factors) and (radial.exact or terms[0][0] is not None))
        factors = factors or stored_balls(made)
    area = sphere_area(radial.dim)
    parts = (
        balls.accurate(area * factor, bits) * integrals[f][n] * (1 if k is None else factors[k])
        for k, factor, f, n in terms
    )
    return sum(parts, arb(0)), is_proved
