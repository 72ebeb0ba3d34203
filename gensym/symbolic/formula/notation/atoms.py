"""The grammar of what operators join: numbers, fractions, roots, bars, indicators and cases."""

from decimal import Decimal

import sympy as sp

from gensym.errors import InputError, warn
from gensym.support import limits
from gensym.symbolic.formula.notation.alphabet import GREEK, spelling_key
from gensym.symbolic.formula.notation.named_terms import NameGrammar
from gensym.symbolic.formula.notation.syntax import (
    RELATIONS,
    Name,
    Numeral,
    Tree,
    arguments_of,
    is_condition,
    node,
    reciprocal,
    rewritten,
)
from gensym.symbolic.formula.notation.tokens import CLOSERS, OTHERWISE

_SEPARATORS = (",", ";", r"\quad", ".")
_INDICATORS = ("1", "I", "chi", "χ")


def _number(text: str) -> Tree:
    digits, _, exponent = text.lower().partition("e")
    limits.check(len(digits), limits.DIGITS, "the number of digits in a number")
    if abs(float(exponent or 0)) > limits.EXPONENT:
        raise InputError(f"a number's exponent is above the limit of {limits.EXPONENT:,}.")
    if text.isdigit():
        return sp.Integer(int(Decimal(text)))
    return Numeral(Decimal(f"{digits}e{int(float(exponent or 0))}"))


class AtomGrammar(NameGrammar):
    def atom(self) -> Tree:
        token = self.next
        if token.text in _INDICATORS and (condition := self.indicated()) is not None:
            return node("Mul", sp.S.One, condition)
        if token.kind == "number":
            self.position += 1
            return _number(token.text)
        if token.kind == "name" or (token.text in ("and", "or", "where") and self.holds(1, ",")):
            return self.named()
        if self.take("√"):
            return self.radical()
        if self.take(r"\sqrt"):
            degree = self.atom() if self.next.text == "[" else sp.Integer(2)
            return node("Pow", self.argument(), reciprocal(degree))
        if self.take(r"\frac"):
            return node("Mul", self.argument(), reciprocal(self.argument()))
        if self.take(r"\cases"):
            self.expect("(")
            return self.enclosed(self.cases, ")")
        if bar := self.take("|", "‖"):
            inner = self.enclosed(self.sum, bar)
            twice = arguments_of(inner, "Abs")
            return node("Norm" if twice or bar == "‖" else "Abs", *(twice or [inner]))
        if token.text not in CLOSERS:
            self.fail("expected a number, a name or a bracket")
        if [self.ahead(k).text for k in (0, 2, 3, 4)] == ["[", "/", "2", "]"]:
            warn("[d/2] is read as d/2, and not as its whole part.")
        items = self.bracketed()
        return node("Tuple", *items) if items[1:] else items[0]

    def argument(self) -> Tree:
        r"""That of a LaTeX command, which takes one digit at a time: \frac12."""
        token = self.next
        if token.kind == "number" and token.text.isdigit() and token.text[1:]:
            self.tokens[self.position] = token._replace(text=token.text[1:])
            return sp.Integer(int(token.text[0]))
        with self.nested():
            return self.letter() if token.kind == "name" else self.atom()

    def radical(self) -> Tree:
        first, value = self.next, self.power()
        if self.runs_on(first) and spelling_key(self.next.text) in GREEK:
            self.fail("√2π is ambiguous; write √(2π) or √2*π")
        return node("sqrt", value)

    def indicated(self) -> Tree | None:
        """The condition of I(r < 1), 1_{r < 1} or χ_[0, 1](r), if one of them comes next."""
        is_lowered = self.ahead(1).text == "_"
        steps = 1 + is_lowered
        is_wrapped = self.ahead(steps).text == "{" and self.ahead(steps + 1).text in CLOSERS
        steps_inside = steps + is_wrapped
        if any(self.holds(k, *RELATIONS, "in") for k in (steps, steps_inside)):
            self.position += steps
            return self.atom()
        if not (is_lowered and self.holds(steps_inside, ",")):
            return None
        self.position += steps_inside
        place = Name("")
        condition = self.interval(place)
        if is_wrapped:
            self.expect("}")
        x = self.atom() if self.next.text == "(" else self.fail("expected (r) after the interval")
        return rewritten(condition, lambda part: x if part is place else None)

    def skip_separators(self) -> bool:
        place = self.position
        while self.take(*_SEPARATORS):
            pass
        return self.position > place

    def cases(self) -> Tree:
        """Rows such as `1 - r, r < 1; 0 otherwise`, or a lone value."""
        rows: list[Tree] = []
        while True:
            is_last = bool(rows and self.take(*OTHERWISE))
            value = self.row_value()
            is_apart = self.skip_separators()
            if is_last or self.take(*OTHERWISE):
                self.skip_separators()
                return node("Piecewise", *rows, node("Tuple", value, sp.true))
            if self.take("if", "for", "when") or (is_apart and self.is_condition_next()):
                rows.append(node("Tuple", value, self.row_condition()))
            elif rows:
                self.fail("expected a condition such as r < 1, or `otherwise`")
            else:
                return value
            self.skip_separators()
            if self.next.text in ("", ")", "where", "with") or self.is_definition_next():
                return node("Piecewise", *rows)

    def is_definition_next(self) -> bool:
        """As in `q = r/h`. The `r = 0` of a case is none."""
        is_zero = self.ahead(2).text == "0" and self.ahead(3).text in (*_SEPARATORS, ")", "")
        return self.next.kind == "name" and self.ahead(1).text == "=" and not is_zero

    def is_condition_next(self) -> bool:
        is_in_table = self.depth > 0
        is_over = self.next.text in ("", ")", "where", "with")
        return not is_over and (is_in_table or not self.is_definition_next())

    def row_value(self) -> Tree:
        if self.position:  # aligned rows repeat the sign of equality
            self.take("=")
            self.skip_separators()
        after_one = [place for place, _ in self.level()][1:2]
        if is_condition(value := self.choice()) and [self.position] != after_one:
            self.fail("this is a condition, not a value; put a comma before a range such as r < 1")
        return value

    def row_condition(self) -> Tree:
        self.skip_separators()
        condition = self.disjunction()
        if self.take("="):
            condition = node("Equality", condition, self.sum())
        if not is_condition(condition):
            self.fail("expected a condition such as r < 1 before this; a decimal needs a point")
        return condition
