"""The Taylor section of an emitted module: a kernel's recurrences, run by NumPy."""

import math
import re
import textwrap
from collections.abc import Callable, Sequence
from functools import partial, reduce
from importlib.resources import files

import sympy as sp

from gensym.codegen.scalar import Unit
from gensym.codegen.taylor_origin import Origin, origin_series
from gensym.codegen.taylor_seeds import Seeds, number
from gensym.errors import DerivationError
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.recurrence.differential_equations import (
    LinearSystem,
    PolynomialSystem,
    polynomial_system,
    y,
)
from gensym.symbolic.recurrence.relations import PieceRecurrence, derive_recurrence

_REFUSAL = '''
def taylor_at(x, degree):
    """This kernel has no recurrence."""
    raise ValueError(
        "the kernel has no Taylor coefficients: {}."
    )
'''


def add_taylor(unit: Unit, radial: Radial) -> str:
    """The text that defines `taylor_at` and, unless that only refuses, `taylor_terms`."""
    if radial.fitted:
        return _REFUSAL.format("it is fitted to a Python function. Give a formula")
    try:
        smoothness, pieces = _pieces(unit, derive_recurrence(radial).pieces)
    except DerivationError:
        return _REFUSAL.format("its derivatives cannot be compiled")
    knots = [float(piece.end) for piece in radial.pieces if piece.end.is_finite]
    spans = [f"({number(a)}, {number(b)}, _piece_{i})" for i, (a, b, _) in enumerate(pieces)]
    code = "\n\n\n".join(
        f"def _piece_{i}(at, r, y):\n" + textwrap.indent("\n".join(lines), "    ")
        for i, (_, _, lines) in enumerate(pieces)
    )
    constants = [
        f"SMOOTHNESS = {number(smoothness)}  # the highest derivative that exists at the origin",
        _listing("KNOTS", list(map(number, knots))),
        _listing("_PIECES", spans),
    ]
    template = files("gensym.codegen").joinpath("templates/taylor.txt").read_text("utf-8")
    base, *parts, _, entries = re.split(r"(?m)^# (\w+)\n", template)
    optional = zip(parts[::2], parts[1::2], strict=True)
    methods = "".join(text for name, text in optional if f"at.{name}(" in code)
    return f"{base}{methods}\n{code}\n\n\n" + "\n".join(constants) + f"\n\n{entries}"


def _pieces(
    unit: Unit, recurrences: Sequence[PieceRecurrence]
) -> tuple[float, list[tuple[float, float, list[str]]]]:
    """The smoothness at the origin, and the code for each open interval of r."""
    pieces, origin = [], None
    for index, piece in enumerate(recurrences):
        seed = Seeds(unit, piece, f"_seed_{index}").text
        if piece._system is not None:
            regular = all(lead.subs(y, 0) != 0 for lead in piece._system.leads)
            regular = regular and _finite_at_origin(piece._system.functions)
            lines = _closed(piece._system, ["value(r)", *map(seed, piece._system.functions[1:])])
        elif system := polynomial_system(piece._g):
            regular, lines = _finite_at_origin(system.atoms), _chain(system, seed)
        else:
            raise DerivationError
        start, end = float(piece.start), float(piece.end)
        if not start and not regular:
            origin = origin_series(piece._g, end)
            if origin.coefficients:
                pieces.append((-1.0, math.nextafter(origin.radius, math.inf), _near(origin)))
            start = origin.radius
        elif not start:
            start = -1.0
        pieces.append((start, end, lines))
    return origin.smoothness if origin else math.inf, pieces


def _finite_at_origin(functions: Sequence[sp.Expr]) -> bool:
    return all(f.xreplace({y: sp.S.Zero}).is_finite for f in functions)


def _closed(system: LinearSystem, seeds: list[str]) -> list[str]:
    rows = [(lead, *rates) for lead, rates in zip(system.leads, system.rates, strict=True)]
    degree = max(term.as_coeff_exponent(y)[1] for row in rows for q in row for term in _sum(q))
    table = [
        f"[{', '.join(_row([q.coeff(y, n) for q in row]) for row in rows)}]"
        for n in range(degree + 1)
    ]
    return [_listing("seeds", seeds), _listing("system", table), "return at.closed(seeds, system)"]


def _near(origin: Origin) -> list[str]:
    if origin.smoothness < math.inf:
        even = sum(c * y**n for n, c in enumerate(origin.coefficients))
        zero, one = sp.S.Zero, sp.S.One
        system = LinearSystem((even, one), (one, one), ((zero, sp.diff(even, y)), (zero, zero)))
        note = "# At the origin, the terms before the first that is not smooth."
        return [note, *_closed(system, ["value(r)", "1"])]
    return [
        "# The recurrence is singular at the origin though the kernel is not, so use its series.",
        _listing("poly", list(map(number, origin.coefficients))),
        "series = []",
        "for m in range(at.degrees[-1] + 1):",
        "    series.append(np.polynomial.polynomial.polyval(y, poly))",
        "    poly = np.polynomial.polynomial.polyder(poly, scl=at.step**2 / (m + 1))",
        "return at.chain(series)",
    ]


def _chain(system: PolynomialSystem, seed: Callable[[sp.Expr], str]) -> list[str]:
    """Code that finds term n of each sum and product, and from them term n + 1 of each atom."""
    places = {symbol: i for i, symbol in enumerate((sp.S.One, y, *system.symbols))}
    steps: list[str] = []

    def product(a: sp.Expr, b: sp.Expr) -> sp.Expr:
        if (node := sp.Tuple(a, b)) not in places:
            i, j = place(a), place(b)
            k = places[node] = len(places)
            steps.append(f"u[{k}, n] = (u[{i}, : n + 1] * u[{j}, n::-1]).sum(axis=0)")
        return node

    def power(base: sp.Expr, n: int) -> sp.Expr:
        return base if n == 1 else product(power(base, n // 2), power(base, n - n // 2))

    def place(expr: sp.Expr) -> int:
        if expr not in places:
            terms = []
            for term in _sum(expr):
                constant, rest = term.as_independent(y, *system.symbols, as_Add=False)
                factors = [power(*f.as_base_exp()) for f in sp.Mul.make_args(rest)]
                terms.append((constant, place(reduce(product, factors))))
            if len(terms) == 1 and terms[0][0] == 1:
                return terms[0][1]
            k = places[expr] = len(places)
            steps.extend(f"u[{k}, n] += {number(c)} * u[{i}, n]" for c, i in terms)
        return places[expr]

    kernel, rates = place(system.kernel), [places[sp.S.One], *map(place, system.rates)]
    count = len(rates) + 1
    return [
        "# Series in y: those of 1, y and the formula's parts, then their sums and products.",
        _listing("seeds", ["1", "y", *map(seed, system.atoms)]),
        _listing("rates", list(map(str, rates))),
        f"u = np.zeros(({len(places)}, at.degrees[-1] + 2, len(y)))",
        f"u[:{count}, 0] = np.broadcast_arrays(*seeds)",
        "for n in range(at.degrees[-1] + 1):",
        *(f"    {step}" for step in steps),
        f"    u[1:{count}, n + 1] = u[rates, n] * at.step**2 / (n + 1)",
        f"return at.chain(u[{kernel}, :-1])",
    ]


def _sum(expr: sp.Expr) -> tuple[sp.Expr, ...]:
    return sp.Add.make_args(expr)


def _row(values: Sequence[float | sp.Expr]) -> str:
    return f"[{', '.join(map(number, values))}]"


def _listing(name: str, items: Sequence[str]) -> str:
    """An assignment of a list, broken between its items if it is long."""
    if len(text := f"{name} = [{', '.join(items)}]") <= 96:
        return text
    rows = items if "[" in items[0] or "(" in text else [", ".join(items)]
    fill = partial(textwrap.fill, width=96, initial_indent="    ", subsequent_indent="    ")
    return "\n".join(
        [f"{name} = [", *(fill(f"{row},", break_on_hyphens=False) for row in rows), "]"]
    )
