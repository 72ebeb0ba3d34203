"""Formula text to a SymPy expression, by recursive descent. Nothing is executed."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from difflib import get_close_matches
from fractions import Fraction
from typing import Any, NamedTuple, NoReturn

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanFunction

from gensym.errors import InputError
from gensym.support import limits
from gensym.symbolic.expression.functions import FUNCTIONS
from gensym.symbolic.expression.vocabulary import SHORTHANDS, SWITCHES, build

_SUPERSCRIPTS = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_SPELLINGS = {
    **dict.fromkeys("−–‐", "-"),
    **dict.fromkeys("×·⋅∗", "*"),
    "÷": "/",
    "⁄": "/",
    "≤": "<=",
    "≥": ">=",
    "₊": "_+",
    "π": " pi ",
    "_{+}": "_+",
    "**": "^",
}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d_](?:[^\W_]|_(?!\+))*)"
    r"|(?P<sign>_\+|<=|>=|[-+*/^()\[\]{},<>&|√])"
    r"|(?P<other>\S)"
)
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_RELATIONS = {
    "<": "StrictLessThan",
    "<=": "LessThan",
    ">": "StrictGreaterThan",
    ">=": "GreaterThan",
}
_CALLS = {
    **{name.lower(): name for name in (*FUNCTIONS, *SWITCHES, *SHORTHANDS)},
    **{name.lower(): name for name in ("Piecewise", "And", "Or", "Not")},
    **{other: name for name, function in FUNCTIONS.items() for other in function.spellings},
    "maximum": "Max",
    "minimum": "Min",
}


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


def parse(text: str, lookup: Callable[[str], sp.Expr]) -> sp.Expr:
    """The expression that `text` spells, with `lookup` giving the meaning of each name.

    >>> parse("(1-x)_+^2 (2x + 0.5)", sp.Symbol)
    (2*x + 1/2)*Max(0, 1 - x)**2
    """
    limits.check(len(text), limits.FORMULA_LENGTH, "the length of the formula")
    return _Parser(_normalise(text), lookup).formula()


def _normalise(text: str) -> str:
    text = _SUPERSCRIPTS.sub(lambda run: f"^({unicodedata.normalize('NFKC', run[0])})", text)
    text = re.sub("[¼-¾⅐-⅞]", lambda part: f"({unicodedata.normalize('NFKC', part[0])})", text)
    for fancy, plain in _SPELLINGS.items():
        text = text.replace(fancy, plain)
    return re.sub(r"\b(?:np|numpy|math|sp|sympy)\.(?=[a-zA-Z])", "", text)


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text):
        yield _Token(str(match.lastgroup), match[0], match.start())
    yield _Token("end", "", len(text))


def _number(text: str) -> sp.Rational:
    digits, _, exponent = text.lower().partition("e")
    limits.check(len(digits), limits.DIGITS, "the number of digits in a number")
    if abs(float(exponent or 0)) > limits.EXPONENT:
        raise InputError(f"a number's exponent is above the limit of {limits.EXPONENT:,}.")
    return sp.Rational(Fraction(digits) * Fraction(10) ** int(float(exponent or 0)))


def _negated(value: sp.Expr) -> sp.Expr:
    return build("Mul", [sp.S.NegativeOne, value])


def _indicator(factor: Any) -> Any:
    """As a factor, a condition counts as 1 or 0: (1-r)*(r<1)."""
    is_condition = isinstance(factor, Relational | BooleanFunction)
    return (
        build("Piecewise", [(sp.S.One, factor), (sp.S.Zero, sp.true)]) if is_condition else factor
    )


class _Parser:
    """One method for each level of precedence, from the loosest to the tightest."""

    def __init__(self, text: str, lookup: Callable[[str], sp.Expr]) -> None:
        self.text, self.lookup = text, lookup
        self.tokens = list(_tokens(text))
        self.position = self.depth = 0

    @property
    def next(self) -> _Token:
        return self.tokens[self.position]

    def take(self, *texts: str) -> str:
        """Step over the next token if it is one of `texts`, and return it."""
        if self.next.text not in texts:
            return ""
        self.position += 1
        return self.tokens[self.position - 1].text

    def fail(self, problem: str) -> NoReturn:
        rest = self.text[self.next.start :][:20]
        raise InputError(
            f"cannot read the formula at {repr(rest) if rest else 'its end'}: {problem}."
        )

    def formula(self) -> sp.Expr:
        value = self.sum()
        if self.next.kind != "end":
            self.fail("expected an operator, or the end")
        return build("Add", [value])

    def condition(self) -> Any:
        value = self.comparison()
        while joint := self.take("&", "|"):
            value = build("And" if joint == "&" else "Or", [value, self.comparison()])
        return value

    def comparison(self) -> Any:
        left, links = self.sum(), []
        while relation := self.take(*_RELATIONS):
            right = self.sum()
            links.append(build(_RELATIONS[relation], [left, right]))
            left = right
        return build("And", links) if links else left

    def sum(self) -> Any:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign == "+" else _negated(self.product()))
        return build("Add", terms) if len(terms) > 1 else terms[0]

    def product(self) -> Any:
        # Signs join the other factors in one step, or SymPy would multiply them into a bracket.
        factors = self.signed()
        while True:
            if self.take("/"):
                first = self.next
                factors += [build("Pow", [f, sp.S.NegativeOne]) for f in self.signed()]
                touches = self.next.start == first.start + len(first.text)
                if first.kind == "number" and self.next.kind == "name" and touches:
                    self.fail("a/2b is ambiguous; write a/(2*b) or a/2*b")
            elif self.take("*") or self.starts_factor():
                factors += self.signed()
            else:
                return build("Mul", [*map(_indicator, factors)]) if factors[1:] else factors[0]

    def starts_factor(self) -> bool:
        return self.next.kind == "name" or self.next.text in (*_CLOSERS, "√")

    def signed(self, *, is_exponent: bool = False) -> list[Any]:
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign == "-"
        return [sp.S.NegativeOne] * negative + [self.power(is_exponent=is_exponent)]

    def power(self, *, is_exponent: bool = False) -> Any:
        limits.check(self.depth, limits.FORMULA_NESTING, "the nesting of the formula")
        self.depth += 1
        value = self.atom()
        # In (1-r)^4_+ the mark belongs to the base, as it does in (1-r)_+^4.
        truncated = not is_exponent and self.take("_+")
        exponent = build("Mul", self.signed(is_exponent=True)) if self.take("^") else None
        truncated = truncated or (not is_exponent and self.take("_+"))
        self.depth -= 1
        if truncated and exponent is not None and not exponent.is_positive:
            step = build("StrictGreaterThan", [value, sp.S.Zero])
            return build(
                "Piecewise", [(build("Pow", [value, exponent]), step), (sp.S.Zero, sp.true)]
            )
        if truncated:
            value = build("Max", [value, sp.S.Zero])
        return value if exponent is None else build("Pow", [value, exponent])

    def atom(self) -> Any:
        token = self.next
        if token.kind == "number":
            self.position += 1
            return _number(token.text)
        if token.kind == "name":
            return self.named()
        if self.take("√"):
            return build("sqrt", [self.power()])
        if self.take("|"):
            value = self.sum()
            if not self.take("|"):
                self.fail("expected a closing |")
            return build("Abs", [value])
        if token.text not in _CLOSERS:
            self.fail("expected a number, a name or a bracket")
        items = self.bracketed()
        return items[0] if len(items) == 1 else build("ExprCondPair", items)

    def bracketed(self) -> list[Any]:
        closer = _CLOSERS[self.take(*_CLOSERS)]
        items = [self.condition()]
        while self.take(","):
            items.append(self.condition())
        if not self.take(closer):
            self.fail(f"expected {closer!r}")
        return items

    def named(self) -> Any:
        name, following = self.next.text, self.tokens[self.position + 1]
        called, head = following.text in _CLOSERS, _CALLS.get(name.lower())
        if called and head:
            self.position += 1
            return build(head, self.bracketed())
        if name in ("True", "False"):
            self.position += 1
            return sp.true if name == "True" else sp.false
        # `gamma` and `zeta` are usual names for a parameter.
        if head and name not in ("gamma", "zeta", "Gamma"):
            self.fail(f"`{name}` is a function, and needs brackets as in {name}(r)")
        value = self.lookup(name)
        touches = following.start == self.next.start + len(name)
        if called and touches and value.is_Symbol and name != "r":
            close = get_close_matches(name.lower(), _CALLS, 1)
            advice = f"did you mean `{close[0]}`? For" if close else "for"
            self.fail(f"`{name}` is not a known function; {advice} a product, write {name}*(...)")
        self.position += 1
        return value
