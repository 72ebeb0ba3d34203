"""The mass, order and definiteness of a kernel."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import sympy as sp

from gensym.errors import DerivationError
from gensym.support import limits
from gensym.support.checks import as_positive
from gensym.support.timelimit import clock
from gensym.symbolic.analysis.smoothness import smoothness
from gensym.symbolic.expression.budget import attempt
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.formula.names import with_positive_symbols
from gensym.symbolic.moments.cancelled_poles import exceptions
from gensym.symbolic.moments.enclosed_kernel import enclosed
from gensym.symbolic.moments.existence import Existence, existence, merged
from gensym.symbolic.moments.laplacian import is_smooth_enough
from gensym.symbolic.moments.radial_moments import moment
from gensym.symbolic.positivity.decision import decide
from gensym.symbolic.verification.report import Moment, MomentTable, Report
from gensym.symbolic.verification.vanishing import (
    AS_COMPUTED,
    AS_TYPED,
    ESTIMATE,
    Comparison,
    meets_its_condition,
)

_LEAST_SECONDS = 2.0


class _Row(NamedTuple):
    moment: Moment
    comparison: Comparison  # `holds` says whether the order lies beyond this degree
    domain: sp.Basic | None = sp.true  # where the moment exists; None if that set is unknown
    gaps: tuple[sp.Expr, ...] = ()  # its formula may fail where one of these is 0


def verify(radial: Radial, timeout: float, *, with_orders: bool = True) -> Report:
    """The rest gets the time that the verdict leaves, and a little more if it leaves none."""
    timeout, start = as_positive(timeout, "timeout"), clock().now()
    verdict = decide(radial, timeout, with_orders=with_orders)

    def seconds_left() -> float:
        return max(start + timeout - clock().now(), timeout / 4, _LEAST_SECONDS)

    table = moment_table(radial, seconds_left())
    smooth = attempt(lambda: _smoothness(radial), seconds_left())
    mass, order = table.moments[0].value, table.moments[-1].degree
    return Report(mass, order, verdict, table.moments, radial.exact, radial, smooth, table)


def _smoothness(radial: Radial) -> int | float | None:
    with suppress(DerivationError):
        return smoothness(enclosed(with_positive_symbols(radial)[0]))
    return None


def moment_table(radial: Radial, seconds: float) -> MomentTable:
    """The mass and, if that is 1, the moments up to the order. One cut short is "unknown"."""
    rows: list[_Row] = []

    def find() -> bool:
        for row in _rows(radial, 0):
            rows.append(row)
            if row.comparison.remark == ESTIMATE and row.moment.degree % 2 == 0:
                break  # no order rests on an estimate
        return True

    if not attempt(find, seconds):
        degree = rows[-1].moment.degree + 1 if rows else 0
        rows.append(_Row(Moment(degree, None, "unknown"), Comparison(None)))
    remarks = (
        "; ".join(filter(None, (_where(row.domain), _unless(row.gaps), row.comparison.remark)))
        for row in rows
    )
    holds, remark = rows[-1].comparison
    is_bound = holds is not False or remark == ESTIMATE
    remark = "; ".join(filter(None, (_remark(rows), attempt(lambda: _if_smooth(radial), seconds))))
    return MomentTable(tuple(row.moment for row in rows), tuple(remarks), remark, is_bound)


def _remark(rows: list[_Row]) -> str:
    """What the order rests on. It is the same whether the last moment is non-zero or diverges."""
    *before, (last, (holds, _), *_) = rows
    # A pole at the origin bounds the low moments, and a tail the high ones.
    domains = [row.domain for row in before]
    clauses = [_where(None if None in domains else merged(sp.And(*domains)))]
    clauses.append(_unless(gap for row in rows for gap in row.gaps))
    for caveat in (AS_TYPED, AS_COMPUTED):
        if any(row.comparison.remark.endswith(caveat) for row in before):
            clauses.append(caveat)
    if holds is None and last.value is not None and last.value.free_symbols:
        place = f"moment {last.degree} is 0" if last.degree else "the mass is 1"
        clauses.append(f"higher only where {place}")
    return "; ".join(filter(None, clauses))


def measure(radial: Radial, degree: int) -> Moment:
    """One moment, without an error where it does not exist."""
    kind = _existence(radial, degree).kind
    try:
        return Moment(degree, None if kind == "divergent" else moment(radial, degree), kind)
    except DerivationError:
        return Moment(degree, None, "unknown")


def moments_up_to_order(radial: Radial) -> Iterator[Moment]:
    """The moments from degree 1 to the first that is non-zero or diverges, estimates included."""
    return (row.moment for row in _rows(radial, 1))


def _rows(radial: Radial, first: int) -> Iterator[_Row]:
    for degree in range(first, limits.ORDER + 3):
        exists = _existence(radial, degree)
        # An odd moment is listed unless it converges absolutely wherever the last one does.
        if degree % 2 and exists.kind == "absolute":
            before = _existence(radial, degree - 1).condition
            if exists.condition is not None and exists.condition in (sp.true, before):
                continue
        found, domain = measure(radial, degree), exists.condition if exists.is_possible else sp.true
        if found.value is not None:
            comparison = meets_its_condition(radial, degree)
        else:
            comparison = Comparison(False if found.convergence == "divergent" else None)
        if degree % 2 and exists.is_possible:
            # The monomials of an odd degree vanish by symmetry, whatever the radial moment is.
            remark = ESTIMATE if comparison.remark == ESTIMATE else ""
            found, comparison = found._replace(convergence=exists.kind), Comparison(True, remark)
        gaps = () if found.value is None or degree % 2 else exceptions(radial, degree)
        yield _Row(found, comparison, domain, gaps)
        if not comparison.holds:
            return


def _existence(radial: Radial, degree: int) -> Existence:
    try:
        return existence(radial, degree)
    except DerivationError:
        return Existence("unknown")


def _where(domain: sp.Basic | None) -> str:
    if domain is sp.true:
        return ""
    if domain is None:
        return "for those values at which the integral converges"
    return "if " + " and ".join(sorted(map(str, sp.And.make_args(domain))))


def _unless(gaps: Iterable[sp.Expr]) -> str:
    places = sorted({f"{gap} = 0" for gap in gaps})
    return "unless " + " or ".join(places) if places else ""


def _if_smooth(radial: Radial) -> str:
    """The moments of a Laplacian follow from those of the weight only where that is smooth."""
    made = with_positive_symbols(radial)[0].construction if radial.parameters else None
    if not made or made.method != "laplacian":
        return ""
    if is_smooth_enough(made.weight, count := len(made.coefficients)):
        return ""
    return f"mass and order hold where the weight has {2 * count - 2} continuous derivatives"
