"""Text to tokens, with the spellings of C, Fortran, MATLAB, Julia and LaTeX made plain."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple, NoReturn

from gensym.errors import InputError, warn
from gensym.symbolic.formula.notation.alphabet import (
    GREEK,
    GREEK_LETTERS,
    plain_signs,
    spelling_key,
)
from gensym.symbolic.formula.notation.latex_commands import require_raw, without_latex
from gensym.symbolic.formula.notation.spellings import is_function

CLOSERS = {"(": ")", "[": "]", "{": "}"}
OTHERWISE = ("otherwise", "else", "elsewhere")
_KEYWORDS = {"if", "for", "when", "and", "or", "not", "in", "where", "with", "return", *OTHERWISE}

_MODULES = (
    "np|numpy|math|sp|sympy|scipy|special|sps|spec|sc|ss|jnp|jax|cp|cupy|torch|tf|linalg|"
    "mp|mpmath|Math|std|self"
)
_FORTRAN_SIGNS = {
    "lt": "<",
    "le": "<=",
    "gt": ">",
    "ge": ">=",
    "eq": "==",
    "ne": "!=",
    "and": "&",
    "or": "|",
    "not": "!",
}
_REWRITES = [
    (rf"(?i)\.({'|'.join(_FORTRAN_SIGNS)})\.", lambda m: f" {_FORTRAN_SIGNS[m[1].lower()]} "),
    (r"(?:&|\.\.\.)[ \t\r]*\n\s*&?", " "),  # a continued line
    (r"(?<=[\d.])\*\^(?=[-+]?\d)", "e"),  # Mathematica's 1.5*^-3
    (r"\*\*", "^"),
    (r"[_^]\s*\{\s*\+\s*\}|(?<=[])])\^\+(?![\w.])", "_+"),
    (r"(‖|\|\|)\s*(?:_\s*2|_\s*\{\s*2\s*\}|₂)", r"\1"),
    (r"(?<=[^\W\d])_\{(\w+)\}(?=(\w)?)", lambda m: f"_{m[1]} " if m[2] else f"_{m[1]}"),
    (r"\blog_(?=\w)", "log _"),
    (r"₂F₁|\b2F1\b", " hyp2f1"),
    (r"₁F₁|\b1F1\b", " hyp1f1"),
    (r"[~/]=", "!="),
    (r":=", "="),
    (r"&&", "&"),
]
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>(?:(?:{_MODULES})(?:\.|::))*(?:\\gamma|[^\W\d_])(?:[^\W_]|_(?![+{{(\[]))*'*)"
    r"|(?P<sign>_\+|[<>=!]=|->|\\[a-z]+|\S)"
)
_FORTRAN_NUMBER = re.compile(r"(?i)\d\.0?d[-+]?\d|\dd0\b|\b1d[-+]?\d")
_DERIVATIVE = re.compile(
    r"\\frac\s*(?:d|\{\s*d\b(?!\s*[-+])(?:[^{}]|\{[^{}]*\})*\})\s*\{\s*d\s+[^\W\d_]"
    r"|\bd(?:\^\S{1,3})?\s*/\s*d ?[rxqu](?:\^\S{1,3})?(?:\s+\w|\s*[(\[])"
)
_SUFFIX = re.compile(r"(?:[dD](?P<exponent>[-+]?[0-9]+)|[fF]0?|_(?:[a-zA-Z]\w+|[48]))(?!\w)")


class Token(NamedTuple):
    """`touches` says that no space comes before it. In LaTeX a space means nothing."""

    kind: str
    text: str
    start: int
    touches: bool


class Cursor:
    """The tokens of a formula, and the place reached.

    `known` holds the names that are sure to be values: the distance, and what `params` fixes.
    """

    def __init__(self, text: str, known: Collection[str]) -> None:
        self._known = {spelling_key(name) for name in known}
        require_raw(text)
        text = re.sub(r"(?<!\\)\\\r?\n", " ", plain_signs(text))
        self.is_latex = "\\" in text or "$" in text
        if self.is_latex:
            text = without_latex(text, self._is_word)
        for pattern, replacement in _REWRITES:
            text = re.sub(pattern, replacement, text)  # type: ignore[call-overload]
        if _DERIVATIVE.search(text) and not self.is_known("d"):
            raise InputError("a formula cannot hold a derivative such as d/dr. Write its result.")
        self.text, self.is_elementwise = text, "@" in text  # MATLAB's head
        self.tokens = [*self._scanned(), Token("end", "", len(self.text), False)]
        self.position = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def ahead(self, steps: int) -> Token:
        return self.tokens[min(self.position + steps, len(self.tokens) - 1)]

    def take(self, *texts: str) -> str:
        """Step over the next token if it is one of `texts`, and return it."""
        if self.next.text not in texts:
            return ""
        self.position += 1
        return self.tokens[self.position - 1].text

    def expect(self, text: str) -> None:
        if not self.take(text):
            self.fail(f"expected {text!r}")

    def fail(self, problem: str) -> NoReturn:
        rest = self.text[self.next.start :][:20]
        raise InputError(
            f"cannot read the formula at {repr(rest) if rest else 'its end'}: {problem}."
        )

    def holds(self, steps: int, *texts: str) -> bool:
        """Whether a bracket opens so many steps ahead, with one of `texts` directly in it."""
        inside = self.level(steps + 1) if self.ahead(steps).text in CLOSERS else ()
        return any(token.text in texts for _, token in inside)

    def level(self, steps: int = 0) -> Iterator[tuple[int, Token]]:
        """The tokens from here to the end of this bracket. An inner one shows only its opener."""
        depth = 0
        for index in range(self.position + steps, len(self.tokens)):
            token = self.tokens[index]
            if not depth:
                yield index, token
            depth += (token.text in CLOSERS) - (token.text in CLOSERS.values())
            if depth < 0:
                return

    def is_known(self, name: str) -> bool:
        return spelling_key(name) in self._known

    def _is_word(self, run: str) -> bool:
        return run in _KEYWORDS or run == "eps" or self.is_known(run) or is_function(run)

    def _scanned(self) -> Iterator[Token]:
        end = 0
        while match := _TOKEN.search(self.text, end):
            kind, text, start = str(match.lastgroup), match[0], match.start()
            touches, end = self.is_latex or start == end, match.end()
            if text == "." and re.match(r"[-+*/^<>=!&|(]", self.text[end : end + 1]):
                self.is_elementwise = True
                continue
            if kind == "number":
                text, end = self._with_suffix(text, end)
            elif text in _KEYWORDS and not self.is_known(text):
                kind = "name" if text == "where" and self.text[end : end + 1] == "(" else "keyword"
            for part in self._factors(text) if kind == "name" else [text]:
                yield Token(kind, part, start, touches)
                start, touches = start + len(part), True

    def _with_suffix(self, number: str, end: int) -> tuple[str, int]:
        """A literal such as 1.d0, 1.0_dp or 1.0f, unless its letter is a parameter, as in 2d+1."""
        if self.is_latex or not (suffix := _SUFFIX.match(self.text, end)):
            return number, end
        letters, exponent = re.split("[-+]", suffix[0])[0], suffix["exponent"]
        if self.is_known(letters) or re.search(rf"(?<![\w.]){letters}\b", self.text):
            return number, end
        if not exponent:
            return number, suffix.end() if letters[0] == "_" or not number.isdigit() else end
        if re.match(r"\.\d", self.text[suffix.end() :]):
            return number, end  # as in 0.5d+1.5
        if _FORTRAN_NUMBER.search(self.text) or ("." in number and exponent.isdigit()):
            return f"{number}e{exponent}", suffix.end()
        before, after = self.text[: end - len(number)].rstrip(), self.text[suffix.end() :].lstrip()
        doubt = (
            f"{number}{suffix[0]} could be a number of Fortran, or a product with {letters}. "
            f"Write {number}e{exponent} or {number}*{suffix[0]}."
        )
        is_factor = before[-1:] in ("*", "/") or re.match(r"\*|/(?!2\b)", after)
        if is_factor and not exponent.isdigit():
            raise InputError(doubt)
        if "." in number:
            warn(f"{doubt} It is read as the product.")
        return number, end

    def _factors(self, name: str) -> list[str]:
        """A name, or the letters of a product such as εr, 2πa or, if a is known, ar."""
        is_word = name in GREEK or re.fullmatch(r"Δ.|r[a-zA-Z]|([a-zA-Z])\1", name)
        if is_word or self.is_known(name) or is_function(name):
            return [name]
        if "π" in name:
            runs = name.replace("π", " pi ").split()
            return [factor for run in runs for factor in self._factors(run)]
        for cut in range(1, min(len(name), 12)):
            parts = name[:cut], name[cut:]
            if all(map(self._is_factor, parts)):
                return list(parts)
        return list(name) if all(map(self._is_factor, name)) else [name]

    def _is_factor(self, text: str) -> bool:
        is_greek = len(text) == 1 and text in GREEK_LETTERS
        return is_greek or (text[0].isalpha() and (self.is_known(text) or text == "pi"))
