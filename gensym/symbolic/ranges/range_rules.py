"""The order of the rules that return a condition, and their closure under sums and products."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress

import sympy as sp
from sympy.polys.polyerrors import BasePolynomialError

from gensym.errors import InputError
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.positivity.scaling import without_scales
from gensym.symbolic.positivity.verdict import show
from gensym.symbolic.ranges.family import Claim, Family, RangeRule
from gensym.symbolic.ranges.gaussian_mixtures import monotone_in_squares, power_of_distance
from gensym.symbolic.ranges.hole_effects import (
    bessel_family,
    exponential_cosine,
    exponential_sinc,
    gaussian_cosine,
)
from gensym.symbolic.ranges.ledger import Ledger
from gensym.symbolic.ranges.obstructions import (
    at_the_knots,
    at_the_origin,
    complex_poles,
)
from gensym.symbolic.ranges.regions import ALL, NONE, Region, intersection
from gensym.symbolic.ranges.transform_signs import (
    bessel_pair,
    polynomial_transform,
    two_term_transform,
)
from gensym.symbolic.ranges.truncated_powers import kuttner_golubov, wendland_mixture

GIVING_UP = (Unsupported, InputError, NotImplementedError, BasePolynomialError)

TRANSFORM_RULES: tuple[RangeRule, ...] = (polynomial_transform, two_term_transform, bessel_pair)
# These may prove, and some of them may disprove too.
_CRITERIA: tuple[RangeRule, ...] = (
    *(exponential_cosine, exponential_sinc, gaussian_cosine, bessel_family),
    *TRANSFORM_RULES,
    *(wendland_mixture, kuttner_golubov, monotone_in_squares),
)
CHEAP_RULES: tuple[RangeRule, ...] = (*_CRITERIA, at_the_origin, at_the_knots, complex_poles)


def apply_rules(family: Family, rules: Sequence[RangeRule], ledger: Ledger, domain: Region) -> None:
    """Record what they claim within the domain, until nothing there is open."""
    for claim in all_claims(family, rules) if ledger.open & domain else ():
        with suppress(*GIVING_UP):
            ledger.add(claim._replace(region=claim.region & domain))
            if not ledger.open & domain:
                return


def all_claims(family: Family, rules: Sequence[RangeRule]) -> Iterator[Claim]:
    for member, where, remark in branches(family):
        left = where
        for rule in rules:
            with suppress(*GIVING_UP):
                for is_definite, region, reason in rule(member) if left else ():
                    left -= region
                    yield Claim(is_definite, region & where, remark + reason)


def branches(family: Family) -> Iterator[tuple[Family, Region, str]]:
    """The family less its constant factor, for each sign of that: where it has it, and a remark."""
    factor, plain = family.without_constant()
    side = family.signs(factor)
    for member, where, shown in (
        (plain, side.positive, factor),
        (plain.negated(), side.negative, -factor),
    ):
        if where:
            yield member, where, "" if shown == 1 else f"Divide Ψ by {show(shown)} > 0. "


def _sums(family: Family) -> Iterator[Claim]:
    """Nested models: each term is definite, or has the weight 0, or is a constant ≥ 0."""
    weights = defaultdict(list)
    for end, inner, outer in family.radial.sides:
        c, total = (inner - outer).as_independent(r, as_Add=False)
        for term in sp.Add.make_args(total):
            weight, shape = term.as_independent(r, as_Add=False)
            weights[end, shape].append(c * weight)
    # A polynomial that ends at a knot is one term, since its monomials are not definite.
    for end, shape in [key for key in weights if key[0] != sp.oo and _is_monomial(key[1])]:
        weights[end, None].append(shape * sp.Add(*weights.pop((end, shape))))
    terms = [
        (sp.S.One, family.with_formula(sp.Add(*parts), end))
        if shape is None
        else (sp.Add(*parts), family.with_formula(shape, end))
        for (end, shape), parts in weights.items()
    ]
    if len(terms) < 2 or not intersection(family.signs(c).nonnegative for c, _ in terms):
        return
    allowed, strict, reasons = ALL, NONE, []
    for c, part in terms:
        weight = family.signs(c)
        if part.radial.support == sp.oo and not part.formula.has(r):
            allowed &= weight.nonnegative
            continue
        definite, reason = _definite(part)
        allowed &= weight.zero | weight.positive & definite
        strict |= weight.positive & definite
        reasons.append(reason)
        if not allowed:
            return
    reason = "A sum of positive definite kernels with weights ≥ 0, not all of which are 0."
    yield Claim(True, allowed & strict, " ".join([reason, *reasons]))


def _is_monomial(shape: sp.Expr) -> bool:
    return shape == 1 or shape.as_base_exp()[0] == r


def _products(family: Family) -> Iterator[Claim]:
    """One factor that is common to the pieces, times the rest (Schur)."""
    pieces = family.radial.pieces
    each = [sp.Mul.make_args(sp.expand_power_exp(piece.expr)) for piece in pieces]
    if len(pieces) == 1 and sum(f.has(r) for f in each[0]) < 2:
        return
    for factor in each[0]:
        alone = family.with_formula(factor)
        if factor.is_polynomial(r) or _is_monomial(factor) or not all(factor in f for f in each):
            continue
        rest = family.with_pieces(p._replace(expr=sp.powsimp(p.expr / factor)) for p in pieces)
        is_wave = (
            family.radial.dim == 1
            and isinstance(factor, sp.cos)
            and not (factor.args[0] / r).has(r)
        )
        first = (
            (ALL, f"On a line {show(factor)} is semi-definite.") if is_wave else _definite(alone)
        )
        if first[0] and (second := _definite(rest))[0]:
            reason = f"A product of positive definite kernels (Schur). {first[1]} {second[1]}"
            yield Claim(True, first[0] & second[0], reason)
            return


def _definite(part: Family) -> tuple[Region, str]:
    """Where a part of the kernel is proved definite, and why. Its disproofs say nothing."""
    cut = "" if part.radial.support == sp.oo else f" for r < {show(part.radial.support)}"
    name = f"For {show(part.radial.expr)}{cut}:"
    if not (domain := part.analytic_region()):
        return NONE, name
    if part.a not in without_scales(part.radial)[0].parameters:
        verdict = part.judge(part.radial)
        return domain if verdict.status == "proved" else NONE, f"{name} {verdict.reason}"
    definite, reasons = NONE, [name]
    for claim in all_claims(part, (*_CRITERIA, power_of_distance, _products)):
        if claim.is_definite and claim.region - definite:
            definite |= claim.region
            reasons.append(claim.reason)
    return definite & domain, " ".join(reasons)


# These ask for verdicts on parts of the kernel.
VERDICT_RULES: tuple[RangeRule, ...] = (power_of_distance, _sums, _products)
