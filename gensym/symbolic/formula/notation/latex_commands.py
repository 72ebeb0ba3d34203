r"""LaTeX to the plain notation, in which only \frac, \sqrt, \cases, \gamma and \quad remain."""

import re
from collections.abc import Callable

from gensym.errors import InputError
from gensym.symbolic.formula.notation.alphabet import GREEK

_SIZES = r"\\(?:left|right|middle|[bB]igg?[lrm]?)(?![a-zA-Z])\s*"
_UPRIGHT = r"\\(?:text(?:rm|it|normal)?|mbox|hbox|mathrm|mathop|mathit|operatorname\*?)\s*"
_BOLD = r"\\(?:math(?:bf|bb|bbm|ds|sf|cal)|boldsymbol|bm|bold|textbf|vec|pmb)(?![a-zA-Z])\s*"
_TABLES = r"\{(?:[dr]?cases\*?|array|matrix|aligned)\}"
_PROSE = r"\s*(?:if|for|when|else|other|and|or|where|with)\b[^{}]*|\s*(?:otherwise|elsewhere)\W*"

# Layout, in the order in which it is taken away. An upright word becomes \@word, to stay whole.
_LAYOUT = [
    (r"\$|(?<!\\)\\[][()]|\\(?:label|tag|hspace\*?|phantom)\s*\{[^{}]*\}", " "),
    (r"^\s*\{\s*\\(?:display|text)style(.*)\}\s*$", r"\1"),
    (r"\\(?:display|text)style|\\nonumber|\\notag", " "),
    (r"\\\\\s*\[[\d.]+\s*[a-z]{2}\]", r"\\\\"),
    (r"\\begin\s*\{array\}\s*\{[^{}]*\}", r"\\begin{array}"),
    (rf"\\left\s*(?:\\\{{|\\lbrace)\s*(\{{?)\s*\\begin\s*{_TABLES}", r"\1\\begin{cases}"),
    (rf"\\end\s*{_TABLES}\s*(\}}?)\s*\\right\s*\.", r"\\end{cases}\1"),
    (r"\\begin\s*\{[dr]?cases\*?\}", r" \\cases("),
    (r"\\end\s*\{[dr]?cases\*?\}", ")"),
    (r"\\(?:begin|end)\s*\{(?:equation|align|aligned|eqnarray|split|gather)\*?\}", " "),
    (r"&\s*=\s*&?", "="),
    (rf"\{{\s*{_SIZES}(\\?[][(){{}}|])\s*\}}", r"\1"),
    (rf"{_SIZES}\.?", ""),
    (r"\{\s*\\(?:rm|it)\s+", r"\\mathrm{"),
    # The index goes before the power, so that it joins its name: h^2_0 is h_0^2.
    (r"([a-zA-Z])\s*(\^(?:\d|\{[^{}]*\}))\s*(_(?:[a-zA-Z\d]|\{\w+\}))", r"\1\3 \2"),
    (r"\\Delta\s+([xth])(?![a-zA-Z])", r" \\@Δ\1 "),
    (r"\{\s*\\bf\s+", r"\\mathbf{"),
    (rf"\{{\s*({_UPRIGHT}\{{(?:{_PROSE})\}})\s*\}}", r"\1"),
    (r"(?:\{\s*\}|\\,)?\s*_\s*\{?([12])\}?\s*F\s*_\s*\{?1\}?", r" \\@hyp\1f1 "),
]
_SIGNS = {
    **dict.fromkeys([*",;:!> \n", "enspace", "thinspace"], " "),
    **dict.fromkeys(["cdot", "times", "ast"], "*"),
    **dict.fromkeys(["le", "leq", "leqslant", "leqq"], "<="),
    **dict.fromkeys(["ge", "geq", "geqslant", "geqq"], ">="),
    **dict.fromkeys(["ne", "neq"], "!="),
    **dict.fromkeys(["vert", "lvert", "rvert", "mid"], "|"),
    **dict.fromkeys(["|", "Vert", "lVert", "rVert"], "‖"),
    **dict.fromkeys(["equiv", "propto", "doteq", "coloneqq", "triangleq"], "="),
    **dict.fromkeys(["frac", "tfrac", "dfrac", "cfrac", "nicefrac", "sfrac"], r" \frac "),
    **dict.fromkeys(["quad", "qquad"], r" \quad "),
    "{": "{",
    "}": "}",
    "lbrace": "{",
    "rbrace": "}",
    "lbrack": "[",
    "rbrack": "]",
    "lt": "<",
    "gt": ">",
    "div": "/",
    "mapsto": "->",
    "\\": ";",
    "prime": "'",
    "land": " and ",
    "lor": " or ",
    "in": " in ",
    "infty": " inf ",
    "sqrt": r" \sqrt ",
    "cases": r" \cases ",
    "gamma": r" \gamma ",
}
_WORD = re.compile(
    r"(?P<word>\\@\w+|\\[a-zA-Z]+|[a-zA-Z]+)(?:\s*_\s*"
    r"(?:\{\s*(?P<group>\\@?[a-zA-Z]+\w*|[^\W_]+)\s*\}|(?P<single>\\@?[a-zA-Z]+|\d+|[a-zA-Z]+)))?"
    r"|(?P<number>[\d.]+[eE][-+]?\d+)|\\(?P<sign>.)|(?P<column>&)|~",
    re.DOTALL,
)
# What Python makes of \frac, \tfrac, \right, \begin, \alpha, \nu and the like without a raw string.
_SWALLOWED = re.compile(
    "[\a\b\f\v][a-z]|\t(?:au|heta|frac|ext|imes|anh?)(?![a-z])|\r(?:ight|ho|[vV]ert)|\nu(?![a-z])"
)


def require_raw(text: str) -> None:
    if found := _SWALLOWED.search(text):
        raise InputError(
            f"the formula has {found[0]!r} in it, as if Python had taken a backslash of LaTeX for "
            'an escape. Write a raw string, as in r"\\frac{1}{2}".'
        )


def without_latex(text: str, is_word: Callable[[str], bool]) -> str:
    r"""Plain text. A run of letters is a product unless it `is_word`, or is long.

    >>> without_latex(r"\left(1+ar\right)\mathrm{e}^{-\alpha_{0} r}", lambda word: False)
    '(1+ a r ) e ^{- alpha_0 r }'
    """
    if not re.search(r"(?<!\\)\\(?!\\)", text):
        text = text.replace("\\\\", "\\")  # escaped once too often
    for pattern, replacement in _LAYOUT:
        text = re.sub(pattern, replacement, text, flags=re.DOTALL)
    text = re.sub(rf"{_BOLD}(?:\{{([^{{}}]*)\}})?", lambda m: f" {m[1] or ''} ", text)
    text = re.sub(rf"{_UPRIGHT}\{{([^{{}}]*)\}}", lambda m: _kept_whole(m[1]), text)
    text = re.sub(r"\^\s*(?:\\prime|\{\s*\\prime\s*\})", "'", text)
    text = _WORD.sub(lambda match: _translated(match, is_word), text)
    return " ".join(text.split()).replace(" '", "'")


def _kept_whole(content: str) -> str:
    return " " + re.sub(r"(?<![\\\w])([a-zA-Z]\w+)", r"\\@\1", content) + " "


def _translated(match: re.Match[str], is_word: Callable[[str], bool]) -> str:
    if match["sign"]:
        return _command(match["sign"], is_word)
    if not (word := match["word"]):
        return match["number"] or ("," if match["column"] else " ")
    plain = _command(word[1:], is_word) if word[0] == "\\" else f" {_letters(word, is_word)} "
    if not (index := match["group"] or match["single"]):
        return plain
    if match["single"] and index.isalpha() and not (is_word(index) or len(index) > 2):
        index = " ".join(index)  # only one letter is lowered
    index = re.sub(r"^\\(?:@|var)?", "", index)
    return f"{plain.rstrip()}_{index} "


def _letters(run: str, is_word: Callable[[str], bool]) -> str:
    return run if len(run) > 3 or run in GREEK or is_word(run) else " ".join(run)


def _command(name: str, is_word: Callable[[str], bool]) -> str:
    if sign := _SIGNS.get(name):
        return sign
    if name.startswith("@") or name.removeprefix("var") in GREEK or is_word(name):
        return f" {name[1:] if name.startswith('@') else name.removeprefix('var')} "
    raise InputError(f"gensym does not read the LaTeX command \\{name[:30]}. Write it another way.")
