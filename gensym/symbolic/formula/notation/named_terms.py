r"""The grammar of what starts with a name: a value, or a call such as K_\nu(r) or \sin^2 r."""

import re
from itertools import islice
from typing import NoReturn

import sympy as sp

from gensym.errors import warn
from gensym.symbolic.formula.notation import spellings
from gensym.symbolic.formula.notation.alphabet import GREEK
from gensym.symbolic.formula.notation.parser import OperatorGrammar
from gensym.symbolic.formula.notation.syntax import Name, Tree, names_in, negated, node
from gensym.symbolic.formula.notation.tokens import CLOSERS

_CIRCULAR = ("sin", "cos", "tan", "cot")
_LOGARITHMS = ("log", "ln")
_WITHOUT_BRACKETS = {
    *(prefix + name for name in _CIRCULAR for prefix in ("", "a", "arc")),
    *(f"{name}h" for name in (*_CIRCULAR, "sec")),
    *(*_LOGARITHMS, "exp", "sec", "erf", "erfc", "sinc"),
}
# Before a bracket in LaTeX, any other letter is a coefficient.
_FUNCTION_LETTERS = {*"fgjuwFGHIJKLPUWY", "chi", "delta", "gamma", "Pi", "Lambda"}
_FUNCTION_LETTERS |= {"phi", "Phi", "psi", "Psi", "theta", "Theta"}
_BARE_FACTORS = (r"\frac", r"\sqrt", "|", "‖")


class NameGrammar(OperatorGrammar):
    def is_called_function(self) -> bool:
        name, following = self.next.text, self.ahead(1)
        word = spellings.split_module(name)[1].lower()
        if word in spellings.RESERVED:
            is_parameter = word in ("gamma", "zeta") or self.is_known(name)
            return following.text in CLOSERS or not is_parameter
        if self.is_known(name) or not spellings.is_function(name):
            return False
        if following.text == "^" and name[0] in "JYIKΓ":
            return self.is_bracket_after_power(1)
        return following.text in CLOSERS and (following.touches or self.holds(1, ","))

    def named(self) -> Tree:
        name, following = self.next.text, self.ahead(1)
        is_function = self.is_called_function()
        self.position += 1
        if name in ("J", "Y", "I", "K") and self.take("_"):
            if self.next.text == self.ahead(1).text == "{":
                self.fail("a set is no order of a Bessel function; write a condition such as r < 1")
            return self.applied(f"bessel{name.lower()}", self.atom())
        if is_function:
            return self.applied(name)
        if name in ("True", "False"):
            return sp.true if name == "True" else sp.false
        if name in (r"\gamma", "γ") and following.text == "(" and self.holds(0, ","):
            return node("lowergamma", *self.bracketed())
        if name in ("d", "dist") and following.text == "(" and self.ahead(2).text == ",":
            first, *rest = self.bracketed()
            return node("Norm", node("Add", first, *map(negated, rest)))
        return self.value(spellings.split_module(name)[1].lstrip("\\"))

    def value(self, name: str) -> Name:
        """A name that is no known function, marked if it is written like an unknown one."""
        following, stem = self.next, name.split("_")[0]
        if following.text == "^" and stem in _FUNCTION_LETTERS and (self.is_latex or stem == "L"):
            return Name(name, is_called=stem != name and self.is_bracket_after_power(0))
        if re.fullmatch("(?:delta|δ)_?(?:ij|pq|mn|nm|ᵢⱼ)", name) and not self.is_known(name):
            self.fail(
                "Kronecker's δ is a nugget; leave it out, and give it to the solver as smoothing"
            )
        if following.text not in CLOSERS:
            return Name(name)
        is_lone = self.ahead(1).kind == "name" and self.ahead(2).text in CLOSERS.values()
        is_base = self.ahead(-2).text == "_"  # as in log_b(2)
        is_index = self.ahead(1).text in ("i", "j") or (
            self.ahead(1).text.isdigit() and not (self.is_latex or name == "pi" or is_base)
        )
        if is_index and following.touches and self.ahead(2).text in CLOSERS.values():
            self.fail("leave out the index")
        if not following.touches and spellings.is_function(name) and not self.is_known(name):
            warn(f"`{name} (...)` is read as a product. For the function, leave out the space.")
        is_letter = (len(stem) == 1 or stem in GREEK) and stem not in _FUNCTION_LETTERS
        is_coefficient = self.is_latex and is_letter and not is_lone
        return Name(name, is_called=following.touches and not is_coefficient)

    def is_bracket_after_power(self, steps: int) -> bool:
        return [token.text for _, token in islice(self.level(steps), 2, 3)] == ["("]

    def applied(self, name: str, *orders: Tree) -> Tree:
        r"""The rest of a call, which may have the form \sin^2 r or \log_{10}(r)."""
        base = [self.atom()] if name == "log" and self.take("_") else []
        exponent = self.raised() if self.take("^") else None
        if exponent == negated(sp.S.One):
            if name not in _CIRCULAR:
                self.fail(f"{name}^-1 could be the inverse or the reciprocal; write either out")
            name, exponent = f"a{name}", None
        opener = self.next.text
        if opener not in CLOSERS and name not in _WITHOUT_BRACKETS:
            self.ask_for_brackets(name)
        is_hidden = opener == "{" and self.ahead(1).text not in CLOSERS
        args = self.bracketed() if opener in CLOSERS else [self.unbracketed(name)]
        # Braces do not show, so the reader sees cos π/2 u, or sin r².
        goes_on = self.next.kind == "name" or self.next.text == "{"
        if opener == "{" and name in _CIRCULAR and goes_on and _is_fixed(args):
            self.ask_for_brackets(name)
        if is_hidden and self.is_latex and name in _WITHOUT_BRACKETS and self.next.text == "^":
            self.ask_for_brackets(name)
        square, dotted = opener == "[" and not self.is_latex, self.is_elementwise
        args = [*orders, *args, *base]
        value = spellings.call(name, args, square=square, dotted=dotted and not base)
        return value if exponent is None else node("Pow", value, exponent)

    def raised(self) -> Tree:
        """The power of a function, which ends before the bracket of its argument."""
        is_negative = self.take("-")
        with self.nested():
            value = self.letter() if self.next.kind == "name" else self.atom()
        return negated(value) if is_negative else value

    def letter(self) -> Name:
        self.position += 1
        return Name(self.ahead(-1).text.lstrip("\\"))

    def ask_for_brackets(self, name: str) -> NoReturn:
        self.fail(f"`{name}` is a function, and needs brackets as in {name}(r)")

    def unbracketed(self, name: str) -> Tree:
        r"""The argument of \sin 2r. It is refused where it might end in either of two places."""
        factors: list[Tree] = []
        while self.next.kind in ("name", "number") or self.next.text in _BARE_FACTORS:
            if factors and (self.is_function_next() or not self.starts_factor(factors[-1])):
                break
            factors.append(self.power())
        names = [found.text for factor in factors for found in names_in(factor)]
        if self.next.text == "/":  # sin r/r, but not cos πr/2
            is_clear = not _is_fixed(factors) and self.is_soon(names[-1])
        elif name in _LOGARITHMS:  # ln 2 · r, but not ln 2 r
            is_clear = len(factors) == 1 or not _is_fixed(factors[:1])
        else:
            is_clear = self.next.text != "*" or not _is_fixed(factors)
        is_clear &= all(Name("r") not in names_in(factor) for factor in factors[:-1])  # cos r σ²
        if not (factors and is_clear) or self.next.text in CLOSERS or len({*names}) < len(names):
            self.ask_for_brackets(name)
        return node("Mul", *factors)

    def is_soon(self, name: str) -> bool:
        return any(self.ahead(steps).text == name for steps in range(1, 5))


def _is_fixed(factors: list[Tree]) -> bool:
    return all(name.text == "pi" for factor in factors for name in names_in(factor))
