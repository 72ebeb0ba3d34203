"""Which moments of a radial function exist, from its exact expansions at the ends of its pieces."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

import sympy as sp
from flint import arb

from gensym.symbolic.analysis import balls
from gensym.symbolic.analysis.asymptotics import integrability
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.end_bounds import is_bounded
from gensym.symbolic.analysis.parameter_cases import by_cases
from gensym.symbolic.expression.budget import cache_if_final
from gensym.symbolic.expression.radial import Radial, r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.formula.names import substituted, with_positive_symbols
from gensym.symbolic.moments.basis import unrounded
from gensym.symbolic.moments.sampling import Sample, deciding_samples, holds_at, samples

_CLOSE_BY = arb(0, 2.0**-60)
_CONVERGENT = ("absolute", "conditional")


class Existence(NamedTuple):
    """How an integral converges: "absolute", "conditional", "divergent" or "unknown".

    It converges so wherever the parameters meet `condition`, and some values do. The condition is
    None if only such values are known. A divergent integral diverges for all values.
    """

    kind: str
    condition: sp.Basic | None = sp.true

    @property
    def is_possible(self) -> bool:
        return self.kind in _CONVERGENT

    @property
    def is_certain(self) -> bool:
        return self.is_possible and self.condition is sp.true


class End(NamedTuple):
    """∫ r^power·expr dr next to `point`, on its right (side 1) or left (side −1)."""

    expr: sp.Expr
    point: sp.Expr
    side: int
    power: sp.Expr

    @cache_if_final(4096)
    def cases(self) -> tuple[tuple[sp.Basic, str | None], ...]:
        """Conditions that partition the values of the parameters, each with the convergence."""
        expr, point, side, power = self
        if sp.Tuple(expr, point, power).free_symbols <= {r}:
            return ((sp.true, _without_parameters(self)),)

        def ask(f: sp.Expr, x: sp.Expr, p: sp.Expr, *factors: sp.Expr) -> str | None:
            # (a − 1)/(1 + r)^a converges at a = 1, but not to the value that it has for a > 1.
            kind = integrability(f, x, side, p)
            return None if kind in _CONVERGENT and 0 in map(sign, factors) else kind

        found = by_cases(ask, expr, point, power, *constant_factors(expr))
        return tuple((condition, answer) for condition, answer in found)

    def where(self, *kinds: str | None) -> sp.Basic:
        chosen = [condition for condition, kind in self.cases() if kind in kinds]
        return sp.true if len(chosen) == len(self.cases()) else sp.Or(*chosen)


def convergence(radial: Radial, n: int) -> str:
    """How ∫ ‖x‖ⁿ Ψ dx converges for all values of the parameters, or else "unknown"."""
    found = existence(radial, n)
    return found.kind if found.condition is sp.true else "unknown"


@cache_if_final(1024)
def existence(radial: Radial, n: int) -> Existence:
    """Whether, and for which values of the parameters, ∫ ‖x‖ⁿ Ψ dx converges."""
    radial, back = with_positive_symbols(radial)
    kind, condition = _from_weight(radial, n) or _from_ends(radial, n)
    if radial.parameters and not radial.cut_proved and kind in _CONVERGENT:
        condition = None  # some values may put a pole inside a piece
    return Existence(kind, None if condition is None else condition.xreplace(back))


def convergent_samples(
    radial: Radial, degrees: tuple[int, ...], tried: Iterator[Sample] | None = None
) -> Iterator[Sample]:
    """Values of the parameters, by default unremarkable ones, at which all these moments exist."""
    extremes = sorted({min(degrees), max(degrees)})
    known = (existence(radial, n).condition for n in extremes)
    condition = sp.And(*(part for part in known if part is not None))
    if tried is None:
        tried = chain(samples(radial), deciding_samples(radial, condition).inside)
    else:
        tried = (sample for sample in tried if holds_at(condition, sample) is not False)
    for sample in tried:
        if all(existence(substituted(radial, sample), n).is_certain for n in extremes):
            yield sample


def ends(radial: Radial, n: int) -> Iterator[End]:
    """The places where ∫ ‖x‖ⁿ Ψ dx may diverge, from the origin outwards."""
    for start, end, formula in unrounded(radial).pieces:
        expr = balls.without_floats(formula)
        for point, side in ((start, 1), (end, -1)):
            if point is sp.oo or not (point.is_Float or expr.is_polynomial(r)):
                power = radial.dim + n - 1 if point in (0, sp.oo) else sp.S.Zero
                yield End(expr, point, side, power)


def _from_weight(radial: Radial, n: int) -> Existence | None:
    """A polynomial times the weight has every absolute moment that its terms have."""
    if not (made := radial.construction) or made.method != "polynomial":
        return None
    degrees = n, n + 2 * len(made.coefficients) - 2
    found = [existence(made.weight, degree) for degree in degrees]
    if any(part.kind != "absolute" for part in found):
        return None
    if all(part.is_certain for part in found):
        return found[0]
    if next(convergent_samples(made.weight, degrees), None) is None:
        return None
    conditions = [part.condition for part in found]
    return Existence("absolute", None if None in conditions else merged(sp.And(*conditions)))


def _from_ends(radial: Radial, n: int) -> Existence:
    places = []
    for end in ends(radial, n):
        if end.where("divergent") is sp.true:
            return Existence("divergent")
        places.append(end)
    if not radial.parameters:
        kinds = {end.cases()[0][1] for end in places}
        weakest = "conditional" if "conditional" in kinds else "absolute"
        return Existence("unknown" if None in kinds else weakest)
    for count, kind in enumerate(_CONVERGENT, 1):
        condition = sp.And(*(end.where(*_CONVERGENT[:count]) for end in places))
        tried = chain(samples(radial), deciding_samples(radial, condition).inside)
        if condition is sp.true or any(holds_at(condition, sample) for sample in tried):
            return Existence(kind, merged(condition))
    # It diverges for all values only if none can converge, even where an end is unknown.
    hope = sp.And(*(end.where(*_CONVERGENT, None) for end in places))
    if deciding_samples(radial, hope).proves_empty:
        return Existence("divergent")
    seen = (existence(substituted(radial, sample), n) for sample in samples(radial))
    return next((Existence(x.kind, None) for x in seen if x.is_certain), Existence("unknown"))


def constant_factors(expr: sp.Expr) -> Iterator[sp.Expr]:
    """The coefficients that hold parameters, in any sum or product, with like terms collected."""
    alike: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)
    for term in sp.Add.make_args(expr):
        constant, shape = term.as_independent(r, as_Add=False)
        alike[shape].append(constant)
    for shape, constants in alike.items():
        if (total := sp.Add(*constants)).free_symbols:
            yield total
        for bracket in (part for part in sp.Mul.make_args(shape) if part.is_Add):
            yield from constant_factors(bracket)


def _without_parameters(end: End) -> str | None:
    expr, point, side, power = end
    with suppress(Unsupported):
        if point is not sp.oo and balls.accurate(expr, 0, _CLOSE_BY, point, most=128).is_finite():
            return "absolute"
    with suppress(Unsupported):
        return integrability(expr, point, side, power)
    # A bound proves convergence where no expansion is known.
    margin = sp.Rational(65 if point is sp.oo else 63, 64) if point in (0, sp.oo) else 0
    return "absolute" if is_bounded(expr * r ** (power + margin), point, side) else None


def merged(condition: sp.Basic) -> sp.Basic:
    """a > 2 for (a > 1) & (a > 2), and a ≥ 1 for (a = 1) | (a > 1)."""
    if isinstance(condition, sp.And):
        gaps = {x: x.gts - x.lts for x in condition.args if isinstance(x, sp.Gt | sp.Lt)}
        weaker = [x for x in gaps if any(sign(gaps[x] - gap) == 1 for gap in gaps.values())]
        condition = sp.And(*(x for x in condition.args if x not in weaker))
    if len(condition.free_symbols) != 1 or condition.is_Relational:
        return condition
    (symbol,) = condition.free_symbols
    with suppress(NotImplementedError):
        real = sp.Dummy(real=True)
        values = condition.xreplace({symbol: real}).as_set() & sp.Interval.open(0, sp.oo)
        if isinstance(values, sp.Interval | sp.Union | sp.FiniteSet):
            joined = values.as_relational(symbol)
            return joined.xreplace({x: x.canonical for x in joined.atoms(sp.Rel)})
    return condition
