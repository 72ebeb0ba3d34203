"""The search over a parameter: conditions first, then single values, then whole gaps."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from gensym.errors import InputError
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.singularities import conditions
from gensym.symbolic.expression.radial import Radial, r
from gensym.symbolic.formula.names import substituted
from gensym.symbolic.formula.pieces import cut
from gensym.symbolic.positivity.scaling import without_scales
from gensym.symbolic.positivity.verdict import show
from gensym.symbolic.ranges.comparisons import COMPARISONS, ComparisonTheorem
from gensym.symbolic.ranges.family import NOT_DERIVABLE, Claim, Family, OutOfTime
from gensym.symbolic.ranges.ledger import Ledger
from gensym.symbolic.ranges.obstructions import (
    at_the_knots,
    at_the_origin,
    negative_mass,
    negative_sill,
)
from gensym.symbolic.ranges.range_rules import (
    CHEAP_RULES,
    GIVING_UP,
    TRANSFORM_RULES,
    VERDICT_RULES,
    all_claims,
    apply_rules,
    branches,
)
from gensym.symbolic.ranges.regions import ALL, NONE, Component, Region, inner_point, point

_PRECISION = 1e-4  # the relative width at which a bracket is left
_REACH = 10**6  # values beyond this, or below its reciprocal, are not tried
_GAP_SHARE, _END_SHARE = 0.25, 0.5  # of the time, for a verdict on a whole gap, and at an end
_MOST_PROBES, _MOST_IDLE_PROBES, _MOST_GAPS = 48, 5, 4


def search_parameter(family: Family, ledger: Ledger) -> None:
    ledger.exclude(~family.derivable(), NOT_DERIVABLE)
    plain, scales = without_scales(family.radial)
    if family.a in scales:
        ledger.add_verdict(family.judge(family.radial), ALL)
        apply_rules(family, CHEAP_RULES, ledger, family.domain())
        return
    if scales:
        names = " = ".join(map(str, scales))
        ledger.remarks.append(f"{names} = 1 was taken, which only stretches and scales Ψ.")
        family = replace(family, radial=replace(plain, cut_proved=family.radial.cut_proved))
    _ParameterSearch(family, ledger).run()


class _ParameterSearch:
    def __init__(self, family: Family, ledger: Ledger) -> None:
        self.family, self.ledger = family, ledger
        self.domain = family.domain()
        self.tried = NONE  # the single values that have been judged
        self.compared = NONE  # where a comparison theorem has been used
        self.has_late_end = False  # whether time ran out on the end of a gap
        # A new parameter, whose positive values are mapped onto a part of the line.
        self.u = sp.Symbol(f"{family.a}′", positive=True)

    @property
    def open(self) -> Region:
        return self.ledger.open & self.domain

    def run(self) -> None:
        apply_rules(self.family, CHEAP_RULES, self.ledger, self.domain)
        for low, _, _, _ in list(self.open.components())[:1]:
            # A closed transform may exist only beyond some value, as that of (1 + r²)^(1−a) does.
            if low.is_Rational and low > 0:
                self._apply_beyond(low)
        apply_rules(self.family, VERDICT_RULES, self.ledger, self.domain)
        if not self.family.radial.construction:  # else the mass is 1
            apply_rules(self.family, (negative_sill, negative_mass), self.ledger, self.domain)
        if self.ledger.open and (outline := self.family.with_signs_alone()):
            apply_rules(outline, (at_the_origin, at_the_knots), self.ledger, outline.domain())
        self._try_ends()
        gaps = list(self.open.components())[:_MOST_GAPS]
        for comparison in self._comparisons():
            with suppress(*GIVING_UP):
                self._bisect(comparison)
        for gap in gaps:
            with suppress(*GIVING_UP):
                self._try_gap(gap)
        for low, high, _, _ in list((self.ledger.open - self.domain).components())[:_MOST_GAPS]:
            with suppress(*GIVING_UP):
                if self.family.radial.cut_proved and low != high:
                    self._try_value(inner_point(low, high))
        self.ledger.set_aside(
            self.ledger.undecided - self.domain - self.tried,
            "The formula was not shown to be real and finite throughout, as the rules require.",
        )

    def _apply_beyond(self, low: sp.Expr) -> None:
        radial, a = replace(self.family.radial, construction=None), self.family.a
        beyond = Family(substituted(radial, {a: low + self.u}), self.u, self.family.judge)
        for is_definite, region, reason in all_claims(beyond, TRANSFORM_RULES):
            with suppress(*GIVING_UP):
                reason = f"Write {a} = {low} + {self.u}. {reason}"
                self.ledger.add(Claim(is_definite, region.shifted(low) & self.domain, reason))

    def _comparisons(self) -> Iterator[ComparisonTheorem]:
        """One for each component that is still open, and that none before it has covered."""
        for member, where, _ in branches(self.family) if self.open else ():
            for theorem in COMPARISONS:
                with suppress(*GIVING_UP):
                    for found in theorem(member) if (self.open & where) - self.compared else ():
                        for component in (found.region & where & self.domain).components():
                            yield found._replace(region=component.region)
                            self.compared |= component.region

    def _try_ends(self) -> None:
        """The values at which terms collide or vanish, and the ends of open sets."""
        for component in list(self.ledger.open.components()):
            for value, is_included in (
                (component.low, component.has_low),
                (component.high, component.has_high),
            ):
                with suppress(*GIVING_UP):
                    try:
                        if is_included and value not in self.tried:
                            self._try_value(value, _END_SHARE * self.family.judge.timeout)
                    except OutOfTime:
                        self.has_late_end = True

    def _try_value(self, value: sp.Expr, seconds: float = math.inf) -> None:
        self.tried |= point(value)
        radial, a = self.family.radial, self.family.a
        if not radial.cut_proved and not self.domain:
            return
        try:
            member = _member(radial, a, value)
        except InputError:
            self.ledger.set_aside(point(value), "The formula gives no kernel there.")
            return
        if member is None:
            self.ledger.add(Claim(False, point(value), "Ψ is 0 everywhere."))
        else:
            self.ledger.add_verdict(self.family.judge(member, seconds), point(value))

    def _bisect(self, comparison: ComparisonTheorem) -> None:
        self._spread(comparison)
        is_anchored = comparison.direction or self.ledger.proved & comparison.region
        if self.has_late_end and not is_anchored:
            raise OutOfTime  # with more time that end might have led to other probes
        idle = 0
        for _ in range(_MOST_PROBES):
            gaps = list(((self.open & comparison.region) - self.tried).components())
            wide = list(filter(self._is_worth_a_probe, gaps))
            for gap in gaps:
                if 0 < _relative_width(gap) <= _PRECISION:
                    self.ledger.set_aside(gap.region, "Bisection stops at this width.")
            if idle == _MOST_IDLE_PROBES or not wide:
                return
            gap = max(wide, key=_relative_width)
            value, before = inner_point(gap.low, gap.high), self.ledger.undecided
            self._try_value(value)
            self._spread(comparison)
            idle += not (before - self.ledger.undecided) - point(value)

    def _is_worth_a_probe(self, gap: Component) -> bool:
        """Not if it is narrow or far out, or lies between two values that were left undecided."""
        failed = self.tried & self.ledger.undecided
        if gap.low in failed.cuts and gap.high in failed.cuts:
            return False
        is_near = float(gap.low) < _REACH and float(gap.high) > 1 / _REACH
        return is_near and _relative_width(gap) > _PRECISION

    def _spread(self, comparison: ComparisonTheorem) -> None:
        for claim in comparison.consequences(self.ledger.proved, self.ledger.disproved):
            self.ledger.add(claim)

    def _try_gap(self, gap: Component) -> None:
        """The rules for all positive values, on the gap or else on both sides of a value in it."""
        low, high, _, _ = gap
        inside = Component(low, high).region
        is_mixed = self.ledger.proved & inside and self.ledger.disproved & inside
        if not self.open & inside or is_mixed or self._try_all_of(low, high):
            return
        if not inside - self.compared:
            return
        self._try_value(value := inner_point(low, high))
        if value not in self.ledger.undecided:
            self._try_all_of(low, value)
            self._try_all_of(value, high)

    def _looks_uniform(self, low: sp.Expr, high: sp.Expr) -> bool:
        """Whether a few members have one verdict. If not, a search for one proof is hopeless."""
        radial, a, statuses = self.family.radial, self.family.a, set()
        middle = inner_point(low, high)
        values = (middle, inner_point(low, middle), inner_point(middle, high))
        for value, other in zip(values, map(sp.S, (1, 3, sp.S.Half)), strict=True):
            fixed = dict.fromkeys(radial.parameters - {a}, other)
            fixed |= dict.fromkeys(radial.dim.free_symbols, sp.ceiling(other))
            member = _member(substituted(radial, fixed), a, value)
            statuses.add(self.family.judge(member).status if member else "disproved")
            if len(statuses) > 1 or "undecided" in statuses:
                return False
        return True

    def _try_all_of(self, low: sp.Expr, high: sp.Expr) -> bool:
        if not self._looks_uniform(low, high):
            return False
        radial, a, judge, remark = self.family.radial, self.family.a, self.family.judge, ""
        if (low, high) != (0, sp.oo):
            value = low + self.u if high == sp.oo else low + (high - low) / (1 + self.u)
            radial = substituted(replace(radial, construction=None), {a: value})
            remark = f"Write {a} = {show(value)}. "
        try:
            verdict = judge(replace(radial, cut_proved=True), _GAP_SHARE * judge.timeout)
        except OutOfTime:  # what comes next claims no more than this might have
            return False
        self.ledger.add_verdict(verdict, Component(low, high).region, remark)
        return verdict.status != "undecided"


def _relative_width(gap: Component) -> float:
    return 1 - float(gap.low) / float(gap.high)


def _member(radial: Radial, a: sp.Symbol, value: sp.Expr) -> Radial | None:
    """The kernel at one value, cut afresh; None if it is 0. An error where it is undefined."""
    for node, test, _, _ in (c for piece in radial.pieces for c in conditions(piece.expr)):
        may_divide = node.is_Pow and not test.has(r) and sign(node.exp.xreplace({a: value})) != 1
        if may_divide and not sign(test.xreplace({a: value})):
            raise InputError("the formula has a pole")
    fixed = substituted(replace(radial, construction=None), {a: value})
    if any(piece.expr.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I) for piece in fixed.pieces):
        raise InputError("the formula is not real and finite")
    if all(piece.expr == 0 for piece in fixed.pieces):
        return None
    return cut(fixed.expr, fixed.dim, fixed.support)
