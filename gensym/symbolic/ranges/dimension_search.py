"""The search over dimensions, for one formula or for one that changes with the dimension."""

from contextlib import suppress
from dataclasses import replace

import sympy as sp

from gensym.errors import InputError
from gensym.support import limits
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.formula.names import substituted
from gensym.symbolic.positivity.scaling import without_scales
from gensym.symbolic.ranges.comparisons import Comparison
from gensym.symbolic.ranges.family import Claim, Family, Judge
from gensym.symbolic.ranges.ledger import Ledger
from gensym.symbolic.ranges.range_rules import CHEAP_RULES, GIVING_UP, branches, claims
from gensym.symbolic.ranges.regions import ALL, NONE, Region, point

_DESCENT = Comparison(
    ALL, -1, "Descent. R^s lies in R^(s+1), so a kernel that is definite there is so in R^s too."
)
_MOST_UNDECIDED, _MOST_SEPARATE = 3, 10
_FIRST_PROBES = 2  # before all dimensions are tried at once, which is slow where it fails
_FINEST_SLACK = 1e-15  # what an inexact kernel is allowed once its construction is dropped


def search_dimensions(radial: Radial, judge: Judge, ledger: Ledger) -> None:
    in_formula = replace(radial, dim=sp.S.One).parameters & radial.dim.free_symbols
    if in_formula and not radial.dim.is_Symbol:
        raise InputError(
            f"the dimension {radial.dim} shares a symbol with the formula. Write both in terms of "
            "one symbol for the dimension itself."
        )
    if in_formula:
        ledger.remarks.append(f"The formula changes with {radial.dim}, which is the dimension.")
        _each_on_its_own(Family(radial, radial.dim, judge), ledger)
        return
    if radial.construction:
        ledger.remarks.append(f"The formula stays as it was derived for dimension {radial.dim}.")
    made = radial.construction
    is_multiple = made and not radial.exact and len(made.coefficients) == 1
    if made and is_multiple and sign(made.coefficients[0] - made.radii[0]) == 1:
        ledger.remarks.append("Ψ is a positive multiple of its weight, which was taken for Ψ.")
        radial = made.weight
    _by_descent(radial, judge, ledger)


def _by_conditions(family: Family, ledger: Ledger) -> None:
    """The dimension is taken for a positive parameter, of which the whole values count."""
    if not (domain := family.domain()):
        return
    plain = replace(family, radial=without_scales(family.radial)[0])
    for member, where, remark in branches(plain):
        for claim in claims(member, CHEAP_RULES):
            with suppress(*GIVING_UP):
                region = claim.region & where & domain
                ledger.add(Claim(claim.is_definite, region, remark + claim.reason))
            if not ledger.undecided:
                return


def _each_on_its_own(family: Family, ledger: Ledger) -> None:
    _by_conditions(family, ledger)
    if ledger.undecided:
        ledger.add_verdict(family.judge(family.radial), ALL)
    for dim in map(sp.Integer, range(1, _MOST_SEPARATE + 1)):
        if dim in ledger.undecided and dim in family.domain():
            member = substituted(replace(family.radial, construction=None), {family.a: dim})
            ledger.add_verdict(family.judge(member), point(dim))


def _by_descent(radial: Radial, judge: Judge, ledger: Ledger) -> None:
    names = {symbol.name for symbol in replace(radial, dim=sp.S.One).parameters}
    s = sp.Symbol("dim" if "s" in names else "s", positive=True)
    # A construction speaks of its own dimension: its Laplacian, its moments and its weight.
    anywhere = replace(radial, dim=s, construction=None)
    _by_conditions(Family(anywhere, s, judge), ledger)
    made = radial.construction
    may_move = (
        radial.exact or not made or (made.method == "polynomial" and radial.slack <= _FINEST_SLACK)
    )
    failed, probes = NONE, 0
    while True:
        for claim in _DESCENT.consequences(ledger.proved, ledger.disproved):
            ledger.add(claim)
        dim = _next_dimension(ledger.undecided, failed, radial.dim)
        if (
            dim is None
            or len(failed.cuts) == _MOST_UNDECIDED
            or not (may_move or dim == radial.dim)
        ):
            return
        verdict = judge(radial if dim == radial.dim else replace(anywhere, dim=dim))
        ledger.add_verdict(verdict, point(dim))
        if verdict.status == "undecided":
            failed |= point(dim)
        probes += 1
        if probes == _FIRST_PROBES and radial.exact and not ledger.disproved and not failed:
            ledger.add_verdict(judge(anywhere), ALL)


def _next_dimension(undecided: Region, failed: Region, own: sp.Expr) -> sp.Expr | None:
    """The kernel's own; then by doubling and bisection, or past one that was left undecided."""
    if not undecided:
        return None
    if own.is_Integer and own in undecided - failed:
        return own
    low, beyond, _, _ = next(undecided.stretches())
    last = min(beyond - 1, limits.DIMENSION)
    # Transforms are elementary in odd dimensions, so those come first.
    aim = low + 1 if low < 6 else 2 * low - 1 if beyond == sp.oo else (low + last) // 2
    candidates = [dim for dim in map(sp.Integer, range(low, last + 1)) if dim not in failed.cuts]
    return min(candidates, key=lambda dim: (abs(dim - aim), -dim), default=None)
