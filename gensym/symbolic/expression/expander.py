"""Multiplying out. Unlike SymPy's `expand`, it leaves denominators and arguments as they are."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from typing import Any, TypeAlias

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from gensym.symbolic.expression.algebra import TooLarge
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.size import expanded_size

# A product of factors, each a base and its exponent.
Powers: TypeAlias = tuple[tuple[sp.Expr, sp.Expr], ...]
Sum: TypeAlias = dict[Powers, Any]

MOST_TERMS = 5_000


class Expander:
    """Writes an expression as Σ coefficient · Π base^exponent, with like terms joined.

    A subclass says which expressions are coefficients. Those need only +, * and a truth value.
    """

    def __call__(self, node: sp.Expr) -> Sum:
        if (coefficient := self.coefficient(node)) is not None:
            return {(): coefficient} if coefficient else {}
        if node.is_Add:
            return _joined(term for part in node.args for term in self(part).items())
        if node.is_Mul:
            return self.product(node.args)
        return self.power(*node.args) if node.is_Pow else self.whole(node)

    def coefficient(self, node: sp.Expr) -> Any:
        """The node as a coefficient, or None if it must be looked into."""
        raise NotImplementedError

    def product(self, factors: Sequence[sp.Expr]) -> Sum:
        return reduce(self.times, map(self, factors))

    def power(self, base: sp.Expr, exponent: sp.Expr) -> Sum:
        if exponent.is_Integer and exponent > 0:
            return reduce(self.times, [self(base)] * int(exponent))
        return self.whole(base, exponent)

    def whole(self, base: sp.Expr, exponent: sp.Expr = sp.S.One) -> Sum:
        """A factor that is not multiplied out."""
        return {((base, exponent),): self.coefficient(sp.S.One)}

    def times(self, left: Sum, right: Sum) -> Sum:
        return _joined((_merged(p, q), a * b) for p, a in left.items() for q, b in right.items())


def terms(expr: sp.Expr, variable: sp.Symbol = r, most: int = MOST_TERMS) -> dict[sp.Expr, sp.Expr]:
    """`expr` as Σ constant · product, keyed by the products, which hold `variable`.

    Raises `TooLarge` if that takes more than `most` terms.

    >>> terms((1 - r) ** 2 * sp.exp(-r) / sp.pi)
    {r**2*exp(-r): 1/pi, r*exp(-r): -2/pi, exp(-r): 1/pi}
    """
    if not expanded_size(expr).is_affordable:
        raise TooLarge
    expander = _PolynomialExpander(expr, variable, most)
    alike = defaultdict(list)
    for powers, polynomial in expander(expr).items():
        factors = sp.Mul(*(base**exponent for base, exponent in powers))
        for degree, constant in expander.monomials(polynomial):
            # Factors can meet to give a constant, as exp(r) and exp(1 − r) do.
            rest, product = (variable**degree * factors).as_independent(variable, as_Add=False)
            alike[product].append(rest * constant)
    totals = {product: sp.Add(*constants) for product, constants in alike.items()}
    return {product: total for product, total in totals.items() if total != 0}


def natural_exponent(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """The x with base^exponent = eˣ, multiplied out. Raises `TooLarge` if it would be huge."""
    if not expanded_size(exponent).is_affordable:
        raise TooLarge
    return sp.expand(exponent * sp.log(base))


class _PolynomialExpander(Expander):
    """The coefficients are polynomials in the variable and in the expression's constants."""

    def __init__(self, expr: sp.Expr, variable: sp.Symbol, most: int) -> None:
        self._most = most
        unknowns = list(dict.fromkeys([variable, *_constants(expr, variable)]))
        self._ring = fmpq_mpoly_ctx.get(("x", len(unknowns)), "lex")
        self._generators = dict(zip(unknowns, self._ring.gens(), strict=True))

    def coefficient(self, node: sp.Expr) -> fmpq_mpoly | None:
        if node.is_Rational:
            return self._ring.constant(fmpq(node.p, node.q))
        return self._generators.get(node)

    def times(self, left: Sum, right: Sum) -> Sum:
        # The first test bounds the work in Python, and the second that in FLINT.
        if len(left) * len(right) > self._most or _size(left) * _size(right) > 20 * self._most:
            raise TooLarge
        if _size(product := super().times(left, right)) > self._most:
            raise TooLarge
        return product

    def monomials(self, polynomial: fmpq_mpoly) -> Iterator[tuple[int, sp.Expr]]:
        """Each term's degree in the variable, and its constant."""
        constants = list(self._generators)[1:]
        for (degree, *counts), number in polynomial.terms():
            factors = (c ** int(count) for c, count in zip(constants, counts, strict=True) if count)
            yield int(degree), sp.Mul(sp.Rational(int(number.p), int(number.q)), *factors)


def _constants(node: sp.Expr, variable: sp.Symbol) -> Iterator[sp.Expr]:
    """The irrational constants among the sums, products and whole powers at the top of `node`."""
    if not node.has(variable):
        if not node.is_Rational:
            yield node
    elif node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
        for part in node.args:
            yield from _constants(part, variable)


def _size(terms: Sum) -> int:
    return sum(map(len, terms.values()))


def _merged(first: Powers, second: Powers) -> Powers:
    if not (first and second):
        return first or second
    exponents = dict(first)
    for base, exponent in second:
        exponents[base] = exponents.get(base, 0) + exponent
    kept = ((base, exponent) for base, exponent in exponents.items() if exponent != 0)
    return tuple(sorted(kept, key=sp.default_sort_key))


def _joined(found: Iterable[tuple[Powers, Any]]) -> Sum:
    total: Sum = {}
    for powers, coefficient in found:
        if powers in total:
            coefficient = coefficient + total.pop(powers)
        if coefficient:
            total[powers] = coefficient
    return total
