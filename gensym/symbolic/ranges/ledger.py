"""The claims made so far, and the result that they add up to."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import sympy as sp

from gensym.support.text import encodable
from gensym.symbolic.analysis.isolated_root import IsolatedRoot
from gensym.symbolic.expression.radial import r
from gensym.symbolic.positivity.verdict import Verdict, show
from gensym.symbolic.ranges.family import Claim
from gensym.symbolic.ranges.regions import ALL, NONE, Component, Region, compare, union


@dataclass(frozen=True)
class SpdRange:
    """What `spd_range` returns: where a kernel is positive definite, where it is not, and why.

    Attributes
    ----------
    proved, disproved : SymPy sets
        Of positive values: intervals and points, or for "dim" a `Range` or `Naturals`. A value that
        is in neither is undecided.
    reason : str
        The argument for each part of the two sets, one to a line, and why the rest is undecided.
    """

    proved: sp.Set
    disproved: sp.Set
    reason: str
    _summary: tuple[tuple[str, str], ...] = ()

    def __str__(self) -> str:
        rows = [f"{status:11}{values}" for status, values in self._summary]
        text = "\n".join([*rows, "", self.reason])
        return encodable(text, getattr(sys.stdout, "encoding", None) or "utf-8")

    def __repr__(self) -> str:
        return f"SpdRange(proved={self.proved}, disproved={self.disproved})"


class Ledger:
    """What it holds stays true if time runs out at any point. A dimension `is_whole`."""

    def __init__(self, name: str, is_whole: bool = False) -> None:
        self.name, self.is_whole = name, is_whole
        self.remarks: list[str] = []
        self._explained = self._excluded = NONE
        # One tuple, so that a time limit never leaves half of a change.
        self._state: tuple[Region, Region, tuple[Claim, ...]] = NONE, NONE, ()

    @property
    def proved(self) -> Region:
        return self._state[0]

    @property
    def disproved(self) -> Region:
        return self._state[1]

    @property
    def undecided(self) -> Region:
        return self._rounded(ALL) - self.proved - self.disproved

    @property
    def open(self) -> Region:
        """What is undecided, and may yet be decided."""
        return self.undecided - self._rounded(self._excluded)

    def add(self, claim: Claim) -> None:
        good, bad, claims = self._state
        region = self._rounded(claim.region - self._excluded)
        if region & (bad if claim.is_definite else good):
            raise RuntimeError(f"this contradicts an earlier claim: {claim.reason}")
        if region - good - bad:
            good, bad = (good | region, bad) if claim.is_definite else (good, bad | region)
            self._state = good, bad, (*claims, claim._replace(region=region))

    def add_verdict(self, verdict: Verdict, region: Region, remark: str = "") -> None:
        if verdict.status != "undecided":
            self.add(Claim(verdict.status == "proved", region, remark + verdict.reason))

    def exclude(self, region: Region, cause: str) -> None:
        """Make no claim about these values."""
        self.set_aside(self._rounded(region), cause)
        self._excluded |= region

    def set_aside(self, region: Region, cause: str) -> None:
        """Say why some values stay undecided, unless that has been said."""
        if region := (region & self.undecided) - self._explained:
            self.remarks.append(f"Undecided for {self.describe(region)}. {cause}")
            self._explained |= region

    def result(self) -> SpdRange:
        parts = {"proved": self.proved, "disproved": self.disproved, "undecided": self.undecided}
        summary = tuple((status, self.describe(part)) for status, part in parts.items() if part)
        reason = "\n".join([*self._arguments(), *self.remarks])
        return SpdRange(self._as_set(self.proved), self._as_set(self.disproved), reason, summary)

    def describe(self, region: Region) -> str:
        """As in "0 < a ≤ 2/3 (0.666667)"."""
        return " or ".join(map(self._inequality, self._components(region)))

    def _arguments(self) -> Iterator[str]:
        for is_definite, status in (True, "Definite"), (False, "Not definite"):
            merged: dict[str, Region] = {}
            for claim in self._state[2]:
                if claim.is_definite == is_definite:
                    merged[claim.reason] = merged.pop(claim.reason, NONE) | claim.region
            regions = list(merged.values())
            for k, (reason, region) in enumerate(merged.items(), 1):
                if not any(_supersedes(later, region, is_definite) for later in regions[k:]):
                    yield f"{status} for {self.describe(region)}. {reason}"

    def _rounded(self, region: Region) -> Region:
        """Whole numbers m to n are kept as the interval [m, n + 1), so that neighbours join."""
        if not self.is_whole:
            return region
        return union(
            Component(low, high + 1, has_low=True).region for low, high in _whole_numbers(region)
        )

    def _components(self, region: Region) -> list[Component]:
        if not self.is_whole:
            return list(region.components())
        return [Component(low, high, True, high != sp.oo) for low, high in _whole_numbers(region)]

    def _as_set(self, region: Region) -> sp.Set:
        build: Callable[[Component], sp.Set] = _range if self.is_whole else _interval
        parts = [build(component) for component in self._components(region)]
        points = [x for part in parts if isinstance(part, sp.FiniteSet) for x in part]
        parts = [part for part in parts if not isinstance(part, sp.FiniteSet)]
        parts += [sp.FiniteSet(*points)] if points else []
        return sp.Union(*parts, evaluate=False) if len(parts) > 1 else sp.Union(*parts)

    def _inequality(self, component: Component) -> str:
        low, high, has_low, has_high = component
        if low == high:
            return f"{self.name} = {_number(low)}"
        if high == sp.oo:
            return f"{self.name} {'≥' if has_low else '>'} {_number(low)}"
        return f"{_number(low)} {'<≤'[has_low]} {self.name} {'<≤'[has_high]} {_number(high)}"


def _supersedes(later: Region, earlier: Region, is_definite: bool) -> bool:
    """Whether a claim covers an earlier one. It may rest on one with which it shares an end."""
    ends = [{end for part in x.components() for end in part[:2]} for x in (later, earlier)]
    shared = ends[0] & ends[1]
    return not earlier - later and not (shared if is_definite else shared - {0, sp.oo})


def _whole_numbers(region: Region) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """The first and the last in each component that has any."""
    for low, high, has_low, has_high in region.components():
        first = _nearest(low)
        first += int(compare(first, low) < (0 if has_low else 1))
        last = high if high == sp.oo else _nearest(high)
        last -= int(high != sp.oo and compare(high, last) < (0 if has_high else 1))
        if first <= last:
            yield first, last


def _nearest(x: sp.Expr) -> sp.Integer:
    return sp.floor(sp.Rational(x.evalf(60)) + sp.S.Half)


def _range(component: Component) -> sp.Set:
    return (
        sp.S.Naturals
        if component[:2] == (1, sp.oo)
        else sp.Range(component.low, component.high + 1)
    )


def _interval(component: Component) -> sp.Set:
    low, high = map(_standard, component[:2])
    return sp.Interval(low, high, not component.has_low, not component.has_high)


def _standard(end: sp.Expr) -> sp.Expr:
    """The root of a polynomial as SymPy's own, on which its algebra works."""
    if isinstance(end, IsolatedRoot) and end.test.is_polynomial(r):
        poly = sp.Poly(end.test, r)
        if poly.domain in (sp.ZZ, sp.QQ):
            below = poly.sqf_part().count_roots(sup=end.low)
            return sp.CRootOf(poly.sqf_part().as_expr().xreplace({r: sp.Symbol("x")}), below)
    return end


def _number(x: sp.Expr) -> str:
    """A short decimal as it is, a fraction, or a closed form with its value."""
    if not x.is_Rational:
        return f"{show(x)} (≈ {float(x):.6g})"
    decimal = f"{float(x):.12g}"
    return decimal if x.q > 4 and sp.Rational(decimal) == x else str(x)
