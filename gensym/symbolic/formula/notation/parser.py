"""The grammar of expressions, by recursive descent: one method for each level of precedence."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import sympy as sp

from gensym.errors import warn
from gensym.support import limits
from gensym.symbolic.formula.notation.spellings import is_function
from gensym.symbolic.formula.notation.syntax import (
    RELATIONS,
    Name,
    Tree,
    arguments_of,
    either,
    is_condition,
    names_in,
    negated,
    node,
    reciprocal,
    walk,
)
from gensym.symbolic.formula.notation.tokens import CLOSERS, Cursor, Token

_Read = TypeVar("_Read")
_OPENERS = (*CLOSERS, "√", r"\frac", r"\sqrt", r"\cases")
_NOT_BETWEEN_BARS = (*RELATIONS, *CLOSERS.values(), *",;&?:=", "")


class OperatorGrammar(Cursor, ABC):
    """From conditional expressions down to powers."""

    depth = 0
    open_bar = ""  # the | or ‖ that waits to be closed within this bracket
    range_end = -1  # the place after the last condition that followed a factor without a sign

    @abstractmethod
    def atom(self) -> Tree: ...

    @abstractmethod
    def is_called_function(self) -> bool: ...

    @contextmanager
    def nested(self) -> Iterator[None]:
        limits.check(self.depth, limits.FORMULA_NESTING, "the nesting of the formula")
        self.depth += 1
        yield
        self.depth -= 1

    def enclosed(self, read: Callable[[], _Read], closer: str) -> _Read:
        outer, self.open_bar = self.open_bar, closer if closer in "|‖" else ""
        found = read()
        self.expect(closer)
        self.open_bar = outer
        return found

    def bracketed(self) -> list[Tree]:
        return self.enclosed(self.items, CLOSERS[self.take(*CLOSERS)])

    def items(self) -> list[Tree]:
        found = [self.item()]
        while self.take(",", ";") and self.next.text not in CLOSERS.values():
            found.append(self.item())
        return found

    def item(self) -> Tree:
        if self.next.kind != "name" or self.ahead(1).text != "=":
            return self.choice()
        key = Name(self.next.text)
        self.position += 2
        return node("Keyword", key, self.choice())

    def choice(self) -> Tree:
        """Also `a if c else b`, `c ? a : b` and `if (c) a else b`."""
        if self.take("if"):
            with self.nested():
                condition, value = self.atom(), self.choice()
                self.expect("else")
                return either(condition, value, self.choice())
        first, place = self.disjunction(), self.position
        if self.take("?"):
            with self.nested():
                value = self.choice()
                self.expect(":")
                return either(first, value, self.choice())
        if self.take("if"):
            condition = self.disjunction()
            if self.take("else"):
                with self.nested():
                    return either(condition, first, self.choice())
            self.position = place  # a case, whose row reads the condition
        return first

    def disjunction(self) -> Tree:
        groups = [[self.comparison()]]
        while not self.open_bar and (joint := self.take("&", "and", "|", "or")):
            if joint in ("|", "or"):
                self.take("|")
                groups.append([])
            groups[-1].append(self.comparison())
        parts = [node("And", *group) if group[1:] else group[0] for group in groups]
        return node("Or", *parts) if parts[1:] else parts[0]

    def comparison(self) -> Tree:
        is_denied = self.take("!", "~", "not")
        left, links = self.sum(), []
        if self.take("in"):
            links.append(self.interval(left))
        while relation := self.take(*RELATIONS):
            right = self.sum()
            links.append(self.related(relation, left, right))
            left = right
        found = node("And", *links) if links else left
        return node("Not", found) if is_denied else found

    def related(self, relation: str, left: Tree, right: Tree) -> Tree:
        is_open_ended = relation == "<" and right in (Name("inf"), Name("oo"))
        return sp.true if is_open_ended else node(RELATIONS[relation], left, right)

    def interval(self, x: Tree) -> Tree:
        """The condition that x lies in the [a, b], [a, b), (a, b] or (a, b) that comes next."""
        opener = self.take("[", "(") or self.fail("expected an interval such as [0, 1]")
        low = self.sum()
        self.expect(",")
        high, closer = self.sum(), self.take("]", ")") or self.fail("expected ']'")
        above = self.related("<=" if opener == "[" else "<", low, x)
        return node("And", above, self.related("<=" if closer == "]" else "<", x, high))

    def sum(self) -> Tree:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign == "+" else negated(self.product()))
        if terms[1:] and self._is_range_of_last(terms):
            warn(
                "the condition at the end multiplies the last term only. For the range of the "
                "whole sum, put a comma before it; for a factor, put * there."
            )
        return node("Add", *terms) if terms[1:] else terms[0]

    def _is_range_of_last(self, terms: list[Tree]) -> bool:
        """As in 1 - r² (r < 1), where no other term is cut off."""
        is_over = self.next.kind == "end" or self.next.text in (",", ";", ".")
        others = (part for term in terms[:-1] for part in walk(term))
        return is_over and self.range_end == self.position and not any(map(is_condition, others))

    def product(self) -> Tree:
        # Signs join the other factors in one step, or SymPy would multiply them into a bracket.
        factors = self.signed()
        while True:
            if self.take("/"):
                factors += map(reciprocal, self._divisor(factors))
            elif self.take("*"):
                factors += self.signed()
            elif self.starts_factor(factors[-1]):
                factors.append(self._juxtaposed(factors[-1]))
            else:
                return node("Mul", *factors) if factors[1:] else factors[0]

    def _divisor(self, above: list[Tree]) -> list[Tree]:
        first, below = self.next, self.signed()
        if self.runs_on(first):
            self.fail("a/2b is ambiguous; write a/(2*b) or a/2*b")
        is_number = first.kind == "number" or first.text == "pi"
        is_open = is_number and self.next.kind == "name" and not self.is_function_next()
        if is_open and any(names_in(factor) for factor in above):
            warn("a/2 b is read as (a/2)*b. Brackets make it plain: a/(2 b) or (a/2) b.")
        is_power = first.text == "(" and arguments_of(below[-1], "Pow")[1:] in ((3,), (5,), (7,))
        is_halved = (self.next.text, self.ahead(1).text) == ("/", "2") and self.next.touches
        if is_power and is_halved and self.ahead(-1).kind == "number":
            warn("1/(x)^3/2 is read as 1/(2 x^3). Brackets make it plain: 1/x^(3/2).")
        return below

    def _juxtaposed(self, last: Tree) -> Tree:
        opener, factor = self.next.text, self.power()
        if opener == r"\frac" and isinstance(last, sp.Integer) and _is_proper_fraction(factor):
            self.fail(r"2\frac{1}{2} may be a sum or a product; write + or \cdot before \frac")
        if opener == "(" and is_condition(factor):
            self.range_end = self.position
        return factor

    def runs_on(self, first: Token) -> bool:
        """Whether the next factor may belong to the unbracketed one that began with `first`."""
        follows = self.next
        if first.text in CLOSERS or first.text == r"\frac" or is_function(first.text):
            return False
        if not follows.touches or (follows.kind != "name" and follows.text != r"\sqrt"):
            return False
        is_after_number = first.kind == "number" and self.ahead(-1) == first
        return (is_after_number and not self.is_latex) or not self.is_function_next()

    def is_function_next(self) -> bool:
        return self.is_called_function() or (self.next.text, self.ahead(1).text) == ("e", "^")

    def starts_factor(self, last: Tree) -> bool:
        token = self.next
        if token.text in ("|", "‖"):
            return token.text != self.open_bar and not is_condition(last) and self.is_bar_closed()
        if token.kind == "number":
            after_number = self.ahead(-1).kind == "number"
            is_marked = self.ahead(1).text == "_" or (self.is_latex and self.ahead(1).text == "^")
            is_marked |= token.text == "1" and self.holds(1, *RELATIONS)
            return is_marked or (self.is_latex and not after_number)
        return token.kind == "name" or token.text in _OPENERS

    def is_bar_closed(self) -> bool:
        """Whether the next bar opens an absolute value, and is no "or"."""
        is_filled = False
        for _, token in self.level():
            if token.text in _NOT_BETWEEN_BARS or (token.text == self.next.text and is_filled):
                return token.text == self.next.text
            is_filled |= token.text != self.next.text
        return False

    def signed(self, *, is_exponent: bool = False) -> list[Tree]:
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign == "-"
        return [sp.S.NegativeOne] * negative + [self.power(is_exponent=is_exponent)]

    def power(self, *, is_exponent: bool = False) -> Tree:
        with self.nested():
            value = self.atom()
            value = node("factorial", value) if self.next.touches and self.take("!") else value
            # In (1-r)^4_+ the mark belongs to the base, as it does in (1-r)_+^4.
            truncated = not is_exponent and self.take("_+")
            exponent = self.exponent(value) if self.take("^") else None
            truncated = truncated or (not is_exponent and self.take("_+"))
        if truncated:
            return node("Truncated", value, sp.S.One if exponent is None else exponent)
        return value if exponent is None else node("Pow", value, exponent)

    def exponent(self, base: Tree) -> Tree:
        is_negative = self.next.text == "-"
        first = self.ahead(is_negative)
        if self.is_latex and not is_negative and re.match("[2-9][1-9]", first.text):
            self.fail(f"LaTeX raises one digit only; write ^{{{first.text}}}, or part the digits")
        factors = self.signed(is_exponent=True)
        if self._may_be_fraction(first, is_negative):
            warn("x^-1/2 is read as (x^-1)/2. Brackets make it plain: x^(-1/2) or (x^-1)/2.")
        if base in (Name("e"), Name("E")) and self.runs_on(first):
            self.fail("e^-2r is ambiguous; write e^(-2*r) or e^(-2)*r")
        is_divided = self.next.text == "/" and self.ahead(1).text != first.text
        if base == Name("e") and is_negative and first.kind == "name" and is_divided:
            warn("e^-r/2 is read as (e^-r)/2. Brackets make it plain: e^(-r/2) or e^(-r)/2.")
        if self.is_elementwise and first.text not in CLOSERS and arguments_of(factors[-1], "Pow"):
            self.fail("a.^b.^c is ambiguous; write (a.^b).^c or a.^(b.^c)")
        return node("Mul", *factors) if factors[1:] else factors[0]

    def _may_be_fraction(self, first: Token, is_negative: bool) -> bool:
        """Whether the exponent just read may go on, as in x^1/2 and x^-3/2, unlike r^3/2."""
        p, q = first.text, self.ahead(1).text
        is_quotient = self.ahead(-1) == first and self.next.text == "/" and (p + q).isdecimal()
        is_reduced = is_quotient and len(p + q) < 5 and math.gcd(int(p), int(q or 0)) == 1
        return is_reduced and self.next.touches and (is_negative or p == "1")


def _is_proper_fraction(tree: Tree) -> bool:
    p, below = arguments_of(tree, "Mul") or (tree, tree)
    q = (*arguments_of(below, "Pow"), below)[0]
    return isinstance(p, sp.Integer) and isinstance(q, sp.Integer) and bool(p < q)
