"""The integral of a radial function along a line at the distance r: its Abel transform."""

import math
from contextlib import suppress
from functools import partial

import numpy as np
import sympy as sp
from numpy.polynomial import chebyshev, legendre

from gensym.errors import DerivationError
from gensym.support import limits
from gensym.support.checks import Array
from gensym.symbolic.analysis import balls
from gensym.symbolic.analysis.chebyshev import Panel
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.calculus.linear_operator import (
    check,
    diverges,
    image,
    require_integrable_knots,
)
from gensym.symbolic.calculus.primitives import bessel_k, collected, primitive
from gensym.symbolic.calculus.tabulation import (
    LOOSE_TOLERANCE,
    TOLERANCE,
    ErrorEnvelope,
    NoTable,
    as_piece,
    tabulated,
)
from gensym.symbolic.expression.algebra import at
from gensym.symbolic.expression.budget import cache_if_final, limited
from gensym.symbolic.expression.expander import terms
from gensym.symbolic.expression.radial import Piece, Radial, r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.formula.names import substituted, with_positive_symbols
from gensym.symbolic.moments import double_exponential, mellin
from gensym.symbolic.moments.basis import unrounded
from gensym.symbolic.moments.sampling import Sample

# Along a line, r stands for the distance z from its nearest point, which lies at _IMPACT.
_IMPACT, _CHORD = sp.Dummy("R", positive=True), sp.Dummy("Z", positive=True)
_GAUSS_NODES, _GAUSS_WEIGHTS = legendre.leggauss(20)
# For r < ρ/4, ρ/√(ρ² − r²) = Σ _ABEL_SERIES[j]·(r/ρ)^(2j) to the last digit of a double.
_OVERLAP = 4
_ABEL_SERIES = [sp.Rational(math.comb(2 * j, j), 4**j) for j in range(14)]


@cache_if_final(64)
@limited("the search for the projection")
def projection(radial: Radial) -> Radial:
    """See `Kernel.projection`."""
    if radial.dim == 1:
        raise DerivationError(
            "a kernel in 1-D has no projection, since no dimension would be left. Its integral "
            "along the line is k.moment(0)."
        )
    source = unrounded(with_positive_symbols(radial)[0])
    require_integrable_knots(source, "projection")
    if source.support is sp.oo and diverges(source.pieces[-1].expr, sp.oo, -1):
        raise DerivationError(
            "the projection does not exist: the kernel's integral along a line diverges. It must "
            "fall faster than 1/r, or be cut off with support=..."
        )
    return image(radial, radial.dim - 1, _by_rule, _by_table)


def _by_rule(radial: Radial) -> list[Piece]:
    """The kernel is a sum of formulas that each hold in a ball, and those project one by one."""
    parts = [_of_sum(inner - outer, knot) for knot, inner, outer in radial.sides]
    pieces = [
        piece._replace(expr=collected(sp.Add(*parts[index:]).xreplace({_IMPACT: r})))
        for index, piece in enumerate(radial.pieces)
    ]

    def agrees(values: Sample, index: int, radius: sp.Expr) -> bool | None:
        crossed = substituted(radial, values).pieces[index:]
        if crossed[-1].end is sp.oo and diverges(crossed[-1].expr, sp.oo, -1):
            return None
        ends = [sp.sqrt(balls.without_floats(piece.end) ** 2 - radius**2) for piece in crossed]
        exprs = [at(piece.expr, sp.sqrt(radius**2 + r**2)) for piece in crossed]
        try:
            line = [*map(Piece, [sp.S.Zero, *ends], ends, exprs)]
            (half,) = double_exponential.integrate(line, [1], 28)
        except double_exponential.QuadratureError:
            return None
        got = balls.accurate(pieces[index].expr.xreplace(values), 60, anchor=radius)
        return got.overlaps(2 * half) if got.is_finite() else None

    check(radial, agrees)
    return pieces


def _of_sum(expr: sp.Expr, end: sp.Expr) -> sp.Expr:
    """The projection of a formula that is cut off at `end`, as a function of `_IMPACT`."""
    return sp.Add(*(c * _of_term(term, end) for term, c in terms(expr).items()))


def _of_term(term: sp.Expr, end: sp.Expr) -> sp.Expr:
    on_line = at(term, sp.sqrt(_IMPACT**2 + r**2))
    if end is sp.oo:
        with suppress(Unsupported):
            return _of_matern(term)
        half = mellin.integral(Piece(sp.S.Zero, sp.oo, on_line), sp.S.One)
    else:
        end = balls.without_floats(end)
        chord = sp.sqrt(end**2 - _IMPACT**2)
        angle = sp.asinh(sp.sqrt(end**2 - r**2) / r)
        if (found := mellin.monomial(term / angle * r)) and found[1].is_odd and found[1] > 0:
            # This term arises in the projection of an odd power. Projected twice, that power is an
            # integral over a disc, so the term's share is what the other terms leave of that.
            once = terms(_of_term(r ** (n := found[1] - 2), end).xreplace({_IMPACT: r}))
            twice = 2 * sp.pi * primitive(r ** (n + 1))
            rest = sp.Add(*(c * _of_term(f, end) for f, c in once.items() if f != term))
            return (at(twice, end) - at(twice, _IMPACT) - rest) / once[term]
        with suppress(Unsupported):
            antiderivative = primitive(on_line)
            return 2 * (at(antiderivative, chord) - at(antiderivative, sp.S.Zero))
        # In terms of the half chord, (end² − r²)^ν gives a beta function.
        on_chord = at(term, sp.sqrt(end**2 - _CHORD**2 + r**2))
        half = mellin.integral(Piece(sp.S.Zero, _CHORD, on_chord), sp.S.One)
        half = None if half is None else half.xreplace({_CHORD: chord})
    if half is None or half.has(sp.Abs):
        raise Unsupported("no rule projects it")
    return 2 * half


def _of_matern(term: sp.Expr) -> sp.Expr:
    """r^μ K_ν(br), or r^μ exp(−br), where μ ± ν is even and not negative: Sonine's integral."""
    (c, mu, logs, g), *others = mellin.split_terms(Piece(sp.S.Zero, sp.oo, term))
    if isinstance(g.rest, sp.besselk) and not g.exponent:
        nu, b = g.rest.order, g.rest.argument / r
    else:
        nu, b = sp.S.Half, sp.expand_mul(-g.exponent / r)
        c, mu = c * g.rest * sp.sqrt(2 * b / sp.pi), mu + nu

    def projected(nu: sp.Expr, j: int) -> sp.Expr:
        """That of r^(ν+2j) K_ν(br)."""
        if j:
            return projected(nu + 2, j - 1) - 2 * (nu + 1) / b * projected(nu + 1, j - 1)
        order = nu + sp.S.Half
        return sp.sqrt(2 * sp.pi / b) * _IMPACT**order * bessel_k(order, b * _IMPACT)

    if not (others or logs or g.phase or c.has(r) or b.has(r)) and sign(b) == 1:
        for order in (nu, -nu):
            if (j := (mu - order) / 2).is_Integer and 0 <= j <= 12:
                return c * projected(order, int(j))
    raise Unsupported("it is no Matérn function")


def _by_table(radial: Radial) -> tuple[Piece, ...]:
    """Next to the origin and far out, the projection's series follow from the kernel's."""
    table = tabulated(radial, overlap=_OVERLAP)
    panels, inner, last = table.panels, sp.Rational(table.inner), table.panels[-1].end
    beyond = [-x for x in _inverse_moments(table.tail, sp.Rational(last))]
    between = _panel_moments([panel for panel in panels if panel.start >= table.inner])
    moments = zip(_inverse_moments(table.head, inner), between, beyond, strict=True)
    head = _of_powers(table.head) + sp.Add(*(sum(m) * r ** (2 * j) for j, m in enumerate(moments)))

    far_series = [float(x * sp.Rational(last) ** (2 * j)) for j, x in enumerate(beyond)]
    function = partial(_along_lines, panels, far_series)
    edges = [panels[0].start, *(panel.end for panel in panels if panel.end <= table.outer)]
    radii = np.array(edges[:-1]) + 0.382 * np.diff(edges)
    values = np.concatenate([function(x, np.zeros(1)) for x in radii])
    dim, most = int(radial.dim), limits.PIECES - 2
    try:
        found = ErrorEnvelope(radii, values, 4 * TOLERANCE, dim + 6).cover(function, edges, most)
    except NoTable:
        found = ErrorEnvelope(radii, values, 4 * LOOSE_TOLERANCE, dim - 1).cover(
            function, edges, most
        )
    return table.pieces(head, [*map(as_piece, found)], _of_powers(table.tail))


def _of_powers(series: sp.Expr) -> sp.Expr:
    """The projection of Σ c·r^p·log(r)^k, continued in p to where its integral diverges."""
    total = sp.S.Zero
    for c, power, logs, _ in mellin.split_terms(Piece(sp.S.Zero, sp.oo, series)):
        p = power + mellin.EPSILON
        value = sp.sqrt(sp.pi) * mellin.gamma(-(p + 1) / 2) / mellin.gamma(-p / 2) * r ** (p + 1)
        total += c * mellin.finite_part(value, logs)
    return total


def _inverse_moments(series: sp.Expr, radius: sp.Expr) -> list[sp.Expr]:
    """What `series` below the radius adds to the coefficient of each r^(2j), as a finite part."""
    return [
        2 * c * at(primitive(series / r ** (2 * j)), radius) for j, c in enumerate(_ABEL_SERIES)
    ]


def _panel_moments(panels: list[Panel]) -> list[sp.Expr]:
    """What the panels add to the same coefficients."""
    unit, totals = panels[0].start, np.zeros(len(_ABEL_SERIES))
    nodes, weights = legendre.leggauss(40)
    for start, end, series, _ in panels:
        squares = (unit / ((start + end) / 2 + (end - start) / 2 * nodes)) ** 2
        powers = np.vander(squares, len(totals), increasing=True)
        totals += (end - start) * (weights * chebyshev.chebval(nodes, series)) @ powers
    pairs = enumerate(zip(_ABEL_SERIES, totals, strict=True))
    return [c * sp.Rational(total) / sp.Rational(unit) ** (2 * j) for j, (c, total) in pairs]


def _along_lines(panels: list[Panel], far_series: list[float], x: float, steps: Array) -> Array:
    """The projection at x + steps, by Gauss's rule in z on each panel that a line crosses.

    All lengths are differences from a panel's ends, which keep their digits on a narrow one.
    """
    radii = (x + steps)[:, None]
    far = np.polynomial.polynomial.polyval((radii[:, 0] / panels[-1].end) ** 2, far_series)
    crossed = [panel for panel in panels if panel.end >= radii.min()]
    starts, ends = np.array([panel[:2] for panel in crossed]).T
    series = np.zeros((max(len(panel.coefficients) for panel in crossed), len(crossed)))
    for column, panel in zip(series.T, crossed, strict=True):
        column[: len(panel.coefficients)] = panel.coefficients
    to_start, to_end = (np.maximum(edge - x - steps[:, None], 0) for edge in (starts, ends))
    entry, depth = np.maximum(starts, radii), np.minimum(ends - starts, to_end)
    z_in, z_out = np.sqrt(to_start * (starts + radii)), np.sqrt(to_end * (ends + radii))
    lengths = depth * (ends + entry) / np.maximum(z_in + z_out, 1e-300)
    # From where a line enters a panel: `run` along the line, and `rise` in the radius.
    run = lengths * (1 + _GAUSS_NODES[:, None, None]) / 2
    rise = run * (run + 2 * z_in) / (np.hypot(radii, z_in + run) + entry)
    u = (rise - depth + (ends - (starts + ends) / 2)) / ((ends - starts) / 2)
    values = chebyshev.chebval(u, series, tensor=False)
    return far + (np.tensordot(_GAUSS_WEIGHTS, values, 1) * lengths).sum(axis=1)
