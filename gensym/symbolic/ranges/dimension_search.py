"""The search over dimensions, for one formula or for one that changes with the dimension."""

from contextlib import suppress
from dataclasses import replace
from itertools import count

import sympy as sp

from gensym.errors import InputError
from gensym.support import limits
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.formula.names import substituted
from gensym.symbolic.positivity.scaling import without_scales
from gensym.symbolic.ranges.comparisons import ComparisonTheorem
from gensym.symbolic.ranges.family import NOT_DERIVABLE, Family, Judge, OutOfTime
from gensym.symbolic.ranges.ledger import Ledger
from gensym.symbolic.ranges.range_rules import CHEAP_RULES, apply_rules
from gensym.symbolic.ranges.regions import ALL, NONE, Region, point

_DESCENT = ComparisonTheorem(
    ALL, -1, "Descent. R^s lies in R^(s+1), so a kernel that is definite there is so in R^s too."
)
_MOST_UNDECIDED, _MOST_SEPARATE = 3, 10
_FIRST_PROBES = 2  # before all dimensions are tried at once, which is slow where it fails
_SHARE = 0.25  # of the time, for that
_LOOSE_SLACK = 1e-15  # what an inexact kernel is allowed once its construction is dropped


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
    if made := radial.construction:
        ledger.remarks.append(f"The formula stays as it was derived for dimension {radial.dim}.")
    is_multiple = made and not radial.exact and len(made.coefficients) == 1
    if made and is_multiple and sign(made.coefficients[0] - made.radii[0]) == 1:
        ledger.remarks.append("Ψ is a positive multiple of its weight, which was taken for Ψ.")
        radial = made.weight
    _by_descent(radial, judge, ledger)


def _by_conditions(family: Family, ledger: Ledger, where: Region = ALL) -> None:
    """The dimension is taken for a positive parameter, of which the whole values count."""
    if domain := family.domain() & where:
        plain = replace(family, radial=without_scales(family.radial)[0])
        apply_rules(plain, CHEAP_RULES, ledger, domain)


def _in_all_at_once(family: Family, ledger: Ledger) -> None:
    with suppress(OutOfTime):  # what comes next claims no more than this might have
        if ledger.open and family.radial.exact:
            ledger.add_verdict(family.judge(family.radial, _SHARE * family.judge.timeout), ALL)


def _each_on_its_own(family: Family, ledger: Ledger) -> None:
    ledger.exclude(~family.derivable(), NOT_DERIVABLE)
    _by_conditions(family, ledger)
    _in_all_at_once(family, ledger)
    for dim in map(sp.Integer, range(1, _MOST_SEPARATE + 1)):
        if dim in ledger.open & family.domain():
            member = substituted(replace(family.radial, construction=None), {family.a: dim})
            ledger.add_verdict(family.judge(replace(member, cut_proved=True)), point(dim))


def _by_descent(radial: Radial, judge: Judge, ledger: Ledger) -> None:
    s = sp.Symbol("dim", positive=True)
    # A construction speaks of its own dimension: its Laplacian, its moments and its weight.
    anywhere = Family(replace(radial, dim=s, construction=None), s, judge)
    _by_conditions(anywhere, ledger)
    failed = NONE
    for probes in count():
        if probes == _FIRST_PROBES and not ledger.disproved and not failed:
            _in_all_at_once(anywhere, ledger)
        for claim in _DESCENT.consequences(ledger.proved, ledger.disproved):
            ledger.add(claim)
        dim = _next_dimension(ledger.undecided, failed, radial.dim)
        if dim is None or len(failed.cuts) == _MOST_UNDECIDED:
            return
        if dim != radial.dim and not _can_move(radial):
            return
        member = radial if dim == radial.dim else replace(anywhere.radial, dim=dim)
        _by_conditions(Family(member, s, judge), ledger, point(dim))
        if dim in ledger.undecided:
            ledger.add_verdict(judge(member), point(dim))
        failed |= ledger.undecided & point(dim)


def _can_move(radial: Radial) -> bool:
    """Whether the pieces stand for the kernel well enough without its construction."""
    made = radial.construction
    return radial.exact or not made or (made.method == "polynomial" and radial.slack < _LOOSE_SLACK)


def _next_dimension(undecided: Region, failed: Region, own: sp.Expr) -> sp.Expr | None:
    """The kernel's own; then by doubling and bisection, or past one that was left undecided."""
    if not undecided:
        return None
    if own.is_Integer and own in undecided - failed:
        return own
    low, beyond, _, _ = next(undecided.components())
    last = min(beyond - 1, limits.DIMENSION)
    # Transforms are elementary in odd dimensions, so those come first.
    aim = low + 1 if low < 6 else 2 * low - 1 if beyond == sp.oo else (low + last) // 2
    candidates = [dim for dim in map(sp.Integer, range(low, last + 1)) if dim not in failed.cuts]
    return min(candidates, key=lambda dim: (abs(dim - aim), -dim), default=None)
