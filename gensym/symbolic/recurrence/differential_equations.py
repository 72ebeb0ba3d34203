"""The differential equations in y = r² behind a Taylor recurrence.

A linear system closes the chain of derivatives. Any other formula obeys a polynomial system,
from which the derivatives that start the chain follow by arithmetic on series.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import sympy as sp

from gensym.symbolic.expression import expander
from gensym.symbolic.expression.algebra import TooLarge, derivative
from gensym.symbolic.expression.radial import r

y = sp.Symbol("y", positive=True)

_MOST_FUNCTIONS, _MOST_ATOMS, _MOST_TERMS = 8, 40, 2000
# Multiplied out, a binomial to a higher power cancels nearly every digit. The chain keeps it whole.
_HIGHEST_POWER = 44

# Z(ν+1) = a·(2ν/z)·Z(ν) + b·Z(ν−1), DLMF 10.6.1 and 10.29.1.
_LADDERS = {sp.besselj: (1, -1), sp.bessely: (1, -1), sp.besseli: (-1, 1), sp.besselk: (1, 1)}

Powers: TypeAlias = dict[sp.Expr, int]
Families: TypeAlias = dict[sp.Expr, list[tuple[sp.Expr, Powers]]]


class LinearSystem(NamedTuple):
    """leads[i]·fᵢ′ = Σⱼ rates[i][j]·fⱼ, with polynomials in y. The kernel is f₀."""

    functions: tuple[sp.Expr, ...]
    leads: tuple[sp.Expr, ...]
    rates: tuple[tuple[sp.Expr, ...], ...]


class PolynomialSystem(NamedTuple):
    """uᵢ′ = rates[i], where uᵢ = atoms[i]. The rates and the kernel are polynomials in y and u."""

    symbols: tuple[sp.Symbol, ...]
    atoms: tuple[sp.Expr, ...]
    rates: tuple[sp.Expr, ...]
    kernel: sp.Expr


def linear_system(g: sp.Expr) -> LinearSystem | None:
    """A short linear system that g(y) obeys, checked by substitution, or None."""
    powers = (power for power in g.atoms(sp.Pow) if power.base.is_Add and power.exp.is_Integer)
    if any(p.has(y) and (len(p.base.args) - 1) * p.exp > _HIGHEST_POWER for p in powers):
        return None
    slope = _differentiator(g)
    try:
        *before, start = _regular_derivatives(g, slope)
        system = _close(start, slope)
        for f in reversed(before):
            top = (0, 1, *[0] * (len(system.leads) - 1))
            rates = sp.Matrix([top, *((0, *row) for row in system.rates)]).tolist()
            leads = sp.S.One, *system.leads
            system = LinearSystem((f, *system.functions), leads, tuple(map(tuple, rates)))
        return system if holds(system) else None
    except TooLarge:
        return None


def holds(system: LinearSystem) -> bool:
    """Whether the residual of every equation expands to exactly 0."""
    slope = _differentiator(system.functions[0])
    for f, lead, rates in zip(*system, strict=True):
        right = sp.Add(*(q * other for q, other in zip(rates, system.functions, strict=True)))
        families = _families(lead * slope(f) - right)
        if any(_polynomial(terms, _lowest(terms)) != 0 for terms in families.values()):
            return False
    return True


def polynomial_system(g: sp.Expr) -> PolynomialSystem | None:
    """Name each part of g that is not a polynomial, until their derivatives need no new name."""
    slope = _differentiator(g)
    names: dict[sp.Expr, sp.Symbol] = {}

    def lift(expr: sp.Expr) -> sp.Expr:
        if expr == y or not expr.has(y):
            return expr
        if expr.is_Add or expr.is_Mul:
            return expr.func(*map(lift, expr.args))
        if expr.is_Pow and expr.exp.is_Integer and expr.exp != -1:
            return lift(expr.base ** sp.sign(expr.exp)) ** abs(expr.exp)
        return names.setdefault(expr, sp.Symbol(f"u{len(names)}"))

    kernel, rates = lift(g), list[sp.Expr]()
    while len(rates) < len(names):
        atom = list(names)[len(rates)]
        if len(names) > _MOST_ATOMS or isinstance(atom, sp.Derivative | sp.Subs | sp.Piecewise):
            return None
        if atom.is_Pow and not atom.exp.has(y):
            rates.append(atom.exp * names[atom] * lift(1 / atom.base) * lift(slope(atom.base)))
        else:
            rates.append(lift(slope(atom)))
    return PolynomialSystem(tuple(names.values()), tuple(names), tuple(rates), kernel)


def _regular_derivatives(g: sp.Expr, slope: Callable[[sp.Expr], sp.Expr]) -> list[sp.Expr]:
    """g, g′, ..., to where the system should start.

    In a Matérn kernel the lowest odd powers of r cancel. Each derivative taken here, exactly,
    spares the recurrence from cancelling one of them in floating point.
    """
    found = [g]
    while len(found) < _MOST_FUNCTIONS and g.has(sp.exp) and g.has(sp.sqrt(y)):
        total = _multiplied_out(slope(found[-1]))
        if not all(term.xreplace({y: sp.S.Zero}).is_finite for term in sp.Add.make_args(total)):
            return found[:-1] or found
        found.append(total)
    return [g]


def _close(g: sp.Expr, slope: Callable[[sp.Expr], sp.Expr]) -> LinearSystem:
    """Take one function from each family in g′, and add the families that derivatives bring."""
    scales: dict[sp.Expr, Powers] = {}

    def express(expr: sp.Expr) -> tuple[sp.Expr, dict[sp.Expr, sp.Expr]]:
        families, lead, first = _families(expr), defaultdict[sp.Expr, int](int), not scales
        for key, terms in families.items():
            lowest = _lowest(terms)
            # A factor that vanishes would make the equation singular where the family is not.
            own = {base: n for base, n in lowest.items() if n < 0 or base in key.as_powers_dict()}
            scale = scales.setdefault(key, own if first or key != 1 else {})
            for base in {**lowest, **scale}:
                lead[base] = max(lead[base], scale.get(base, 0) - lowest.get(base, 0))
        if len(scales) > _MOST_FUNCTIONS:
            raise TooLarge
        return sp.expand(_product(lead)), {
            key: _polynomial(terms, {b: scales[key].get(b, 0) - n for b, n in lead.items()})
            for key, terms in families.items()
        }

    sizes = list(express(g)[1].values())
    single = len(sizes) == 1 and not sizes[0].has(y)  # g is a multiple of one function
    if not single:
        scales.clear()
        express(slope(g))
    functions, leads, rows = [], [], list[dict[sp.Expr, sp.Expr]]()
    while len(rows) < len(scales):
        key = list(scales)[len(rows)]
        functions.append(key * _product(scales[key]))
        lead, row = express(slope(functions[-1]))
        leads.append(lead)
        rows.append(row)
    rates = [tuple(row.get(key, sp.S.Zero) for key in scales) for row in rows]
    if single:
        return LinearSystem((g, *(sizes[0] * f for f in functions[1:])), (*leads,), (*rates,))
    # A polynomial times e^(λy) keeps λ on the diagonal, which gives the nested recurrences.
    exponential = leads == [1] and len(sizes) == 1 and not rates[0][0].has(y)
    diagonal = rates[0][0] if exponential else sp.S.Zero
    lead, row = express(slope(g) - diagonal * g)
    top = (diagonal * lead, *(row.get(key, sp.S.Zero) for key in scales))
    return LinearSystem((g, *functions), (lead, *leads), (top, *((sp.S.Zero, *q) for q in rates)))


def _families(expr: sp.Expr) -> Families:
    """The terms of `expr`, grouped by what is left once constants and polynomials in y go."""
    families: Families = {}
    for term in sp.Add.make_args(_multiplied_out(expr)):
        constant, rest = term.as_independent(y, as_Add=False)
        key, powers = sp.S.One, dict[sp.Expr, int]()
        for factor in sp.Mul.make_args(rest):
            base, exponent = factor.as_base_exp()
            if base.has(y) and not exponent.has(y) and base.is_polynomial(y):
                whole = int(sp.floor(exponent.as_coeff_Add()[0]))
                powers[base] = powers.get(base, 0) + whole  # SymPy leaves y^b·y^−1 as two factors
                factor = base ** (exponent - whole)
            key *= factor
        if constant != 0:
            families.setdefault(key, []).append((constant, powers))
    return families


def _multiplied_out(expr: sp.Expr) -> sp.Expr:
    terms = expander.terms(expr, y, _MOST_TERMS)
    return sp.Add(*(constant * product for product, constant in terms.items()))


def _lowest(terms: list[tuple[sp.Expr, Powers]]) -> Powers:
    bases = dict.fromkeys(base for _, powers in terms for base in powers)
    return {base: min(powers.get(base, 0) for _, powers in terms) for base in bases}


def _polynomial(terms: list[tuple[sp.Expr, Powers]], divisor: Powers) -> sp.Expr:
    """The sum of the terms over `divisor`, which holds every base and divides every term."""
    quotients = (
        constant * _product({base: powers.get(base, 0) - n for base, n in divisor.items()})
        for constant, powers in terms
    )
    return sp.expand(sp.Add(*quotients), log=False, power_base=False, power_exp=False)


def _product(powers: Powers) -> sp.Expr:
    return sp.Mul(*(base**n for base, n in powers.items()))


def _differentiator(g: sp.Expr) -> Callable[[sp.Expr], sp.Expr]:
    """d/dy, which keeps Bessel functions to the orders in g, or to two where g has only one."""
    ladders = defaultdict(list)
    for f in sp.ordered(g.atoms(*_LADDERS)):
        number, symbolic = f.order.as_coeff_Add()
        ladders[f.func, f.argument, symbolic + number % 1].append(int(sp.floor(number)))
    rules = {}
    for (kind, z, offset), steps in ladders.items():
        (a, b), low, high = _LADDERS[kind], min(steps), max(steps)
        if low == high:
            low, high = (low - 1, high) if low > 0 else (low, high + 1)
        kept = [kind(offset + step, z) for step in range(low, high + 1)]
        low, high = offset + low, offset + high
        above = kind(high + 1, z), a * 2 * high / z * kept[-1] + b * kept[-2]
        below = kind(low - 1, z), b * (kept[1] - a * 2 * low / z * kept[0])
        for outside, inside in (above, below):
            sign, outside = outside.as_coeff_Mul()
            if outside not in kept:
                rules[outside] = inside / sign
    return lambda expr: derivative(expr.xreplace({y: r})).xreplace({r: y}).xreplace(rules)
