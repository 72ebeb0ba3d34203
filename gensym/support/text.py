"""Text that a terminal shows as it is, whatever its encoding."""

import codecs
import re
import unicodedata
from itertools import takewhile

# The name of an error handler for `str.encode` and for streams: it spells mathematics in ASCII.
SPELL_OUT = "gensym-spell-out"

_SPELLINGS = {
    **dict.fromkeys("−–‐—", "-"),
    **dict.fromkeys("·⋅×∗∙", "*"),
    **dict.fromkeys("⁄÷∕ᐟ", "/"),
    **dict.fromkeys("′’", "'"),
    "″": "''",
    **dict.fromkeys("‖∥", "||"),
    **dict.fromkeys("≥≧⩾", ">="),
    **dict.fromkeys("≤≦⩽", "<="),
    **dict.fromkeys("≔≐≡", ":="),
    **dict.fromkeys("→↦", "->"),
    **dict.fromkeys("≈∝", "~"),
    "∣": "|",
    "∈": "in",
    "∧": "and",
    "∨": "or",
    "ɑ": "alpha",
    "ɛ": "epsilon",
    "ə": "e",
    "≠": "!=",
    "±": "+/-",
    "∓": "-/+",
    "←": "<-",
    "⋯": "...",
    "∞": "infinity",
    "∫": "integral",
    "Σ": "sum",
    "Π": "product",
    "√": "sqrt",
    "∂": "d",
    "∇": "nabla",
    "⌊": "floor(",
    "⌋": ")",
    "§": "section",
    "°": "deg",
    "λ": "lambda",
    "Λ": "Lambda",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "_hat",
}
_SCRIPTS = {"<super>": "^", "<sub>": "_"}


def printable(text: str) -> str:
    r"""Control characters as escapes, so that a user's text cannot drive the terminal.

    >>> print(printable("\x1b[2Jrain"))
    \x1b[2Jrain
    """
    return "".join(c if _is_harmless(c) else ascii(c)[1:-1] for c in text)


def encodable(text: str, encoding: str) -> str:
    """The text, with what the encoding lacks spelt out.

    >>> encodable("∫Ψ ≥ 10⁻¹²", "ascii")
    'integral Psi >= 10^-12'
    """
    return text.encode(encoding, SPELL_OUT).decode(encoding)


def _is_harmless(character: str) -> bool:
    return character.isprintable() or character == "\n" or unicodedata.category(character) == "Zs"


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text, at = error.object, error.start
    before, after = text[at - 1 : at] if at else "", text[at + 1 : at + 2]
    if script := _script(text[at]):
        # The whole run is spelt, even those of its digits that the encoding has.
        run = "".join(takewhile(lambda c: _script(c) == script, text[at:]))
        return script * (_script(before) != script) + "".join(map(_spelling, run)), at + len(run)
    spelt = _spelling(text[at])
    # A word must not run into its neighbours, as in 2πr.
    if re.fullmatch("[A-Za-z]{2,}", spelt) and not _is_latin(text[at]):
        spelt = " " * _ends_word(before) + spelt + " " * (after.isalnum() and not _script(after))
    return spelt, at + 1


def _spelling(character: str) -> str:
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    if greek := re.fullmatch(r"GREEK (\w+) LETTER (\w+)", unicodedata.name(character, "")):
        return greek[2].capitalize() if greek[1] == "CAPITAL" else greek[2].lower()
    plain = unicodedata.normalize("NFKD", character)
    if plain != character and not (character.isalpha() and character <= "ÿ"):
        return "".join(_spelling(part) for part in plain if not unicodedata.combining(part))
    return character if character.isascii() else ascii(character)[1:-1]


def _script(character: str) -> str:
    """The mark of a superscript or a subscript, and otherwise nothing."""
    return _SCRIPTS.get(unicodedata.decomposition(character or " ").partition(" ")[0], "")


def _is_latin(character: str) -> bool:
    return unicodedata.name(character, "").startswith("LATIN")


def _ends_word(character: str) -> bool:
    """Whether a word that follows needs a space, which another spelt word has supplied."""
    return character.isalnum() and (character.isascii() or bool(_script(character)))


codecs.register_error(SPELL_OUT, _spell_out)
