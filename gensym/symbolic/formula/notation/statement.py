"""A whole formula: its head, its cases and its definitions, as in `W(r, h) = 1 - q, q = r/h`."""

import re
from collections.abc import Collection

from gensym.errors import InputError
from gensym.support import limits
from gensym.symbolic.formula.notation.atoms import AtomGrammar
from gensym.symbolic.formula.notation.spellings import is_function
from gensym.symbolic.formula.notation.syntax import (
    Name,
    Statement,
    Tree,
    arguments_of,
    names_in,
    rewritten,
    walk,
)
from gensym.symbolic.formula.notation.tokens import CLOSERS, Token

# Heads, in an outline that has n for a name, d for a number and g for a bracket with its contents.
# k is `return`, l `lambda`, f `function`, > an arrow, and x any other keyword or long sign, or >.
_NAMED = re.compile(r"n+(?:[_^][gnd])*(g?)(?:=|<-|(?<=g):k?)k?")
_ANONYMOUS = re.compile(r"[@f](g)k?|l(n[^:]*):|([ng])>")
_OUTLINES = {"->": ">", ">": "x", "return": "k", "lambda": "l", "function": "f"}


def parse(text: str, known: Collection[str] = ("r",)) -> Statement:
    """What `text` says. The `known` names are values, and never functions or products.

    >>> found = parse("W(q; a) = (1-q)_+^a")
    >>> found.body.head, found.arguments, found.others
    ('Truncated', ('q',), ('a',))
    """
    limits.check(len(text), limits.FORMULA_LENGTH, "the length of the formula")
    grammar = _StatementGrammar(text, known)
    arguments, others = grammar.head()
    if not all(map(grammar.is_known, arguments + others)):
        grammar = _StatementGrammar(text, [*known, *arguments, *others])
        grammar.head()
    body = grammar.body()
    if grammar.is_elementwise and not grammar.is_known("e") and _has_lone_e(body):
        raise InputError(
            "MATLAB has no constant e. Write exp(1), or give the parameter another name."
        )
    return Statement(body, arguments, others)


def _has_lone_e(tree: Tree) -> bool:
    bases = [base for part in walk(tree) for base in arguments_of(part, "Pow")[:1]]
    return names_in(tree).count(Name("e")) > bases.count(Name("e"))


def _outline(token: Token) -> str:
    if token.text in CLOSERS:
        return "g"
    kind = {"name": "n", "number": "d"}.get(token.kind, token.text if len(token.text) == 1 else "x")
    return _OUTLINES.get(token.text, kind)


class _StatementGrammar(AtomGrammar):
    def head(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Step over `W(q) =`, `lambda q:`, `@(q)`, `function(q)` or `q ->`, and give its names."""
        self.take("return")
        inside: list[Token] = []
        for pattern in (_NAMED, _ANONYMOUS):
            places, tokens = zip(*self.level(), strict=True)
            # The last token is the end, unless a bracket is left open.
            if match := pattern.match("".join(map(_outline, tokens[:-1]))):
                start, end = match.span(match.lastindex or 0)
                inside = self.tokens[places[start] : places[end]] or inside
                self.position = places[match.end()]
        if any(token.text == "=" for token in inside):
            raise InputError("the head of a formula takes no values. Give them in params.")
        groups: list[list[str]] = [[], []]
        is_past = False
        for token in inside:
            is_past |= token.text == ";"
            if token.kind == "name":
                groups[is_past].append(token.text.strip("\\_"))
        return tuple(groups[0]), tuple(groups[1])

    def body(self) -> Tree:
        tree = self.cases()
        while self.take("where", "with", "and") or self.is_definition_next():
            tree = self.defined(tree)
        if self.next.kind != "end":
            self.fail("expected an operator, or the end")
        return tree

    def defined(self, tree: Tree) -> Tree:
        """The tree after the next definition has been put into it."""
        self.skip_separators()
        name = self.next.text.lstrip("\\")
        if name not in [found.text for found in names_in(tree)] or is_function(name):
            self.fail("expected the definition of a name in the formula, such as q = r/h")
        self.position += 1
        self.expect("=")
        value = self.sum()
        self.skip_separators()
        if name == "r" and Name("y") in names_in(value):
            raise InputError("leave out the definition of r: it is always the distance.")
        uses = (Name(name), Name(name, is_called=True))
        return rewritten(tree, lambda part: value if part in uses else None)
