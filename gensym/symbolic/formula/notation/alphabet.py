"""The letters of formulas, and the Unicode that stands for plain signs."""

import re
import unicodedata

_GREEK_WORDS = {
    chr(code): unicodedata.name(chr(code)).split()[-1].lower().replace("lamda", "lambda")
    for code in range(ord("α"), ord("ω") + 1)
}
_GREEK_WORDS |= {letter.upper(): word.title() for letter, word in _GREEK_WORDS.items()}
GREEK_LETTERS = "".join(_GREEK_WORDS) + "ϵϑϕϱϰµℓ"
GREEK = frozenset({*_GREEK_WORDS.values(), "ell"})

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻᵅᵝᵞᵟᵋ⁽⁾"
_SUPERSCRIPTS = re.compile(f"[⁺⁻]?[{_RAISED}]+(?:[⁺⁻ᐟ][{_RAISED}]+)*")
_SIGNS = {
    **dict.fromkeys("−–‐‑", "-"),
    **dict.fromkeys("×·⋅∗∙", "*"),
    **dict.fromkeys("÷⁄∕ᐟ", "/"),
    **dict.fromkeys("≤⩽≦", "<="),
    **dict.fromkeys("≥⩾≧", ">="),
    **dict.fromkeys("≔≡∝≐", "="),
    **dict.fromkeys("→↦", "->"),
    **dict.fromkeys("′’", "'"),
    **dict.fromkeys("\ufeff\u200b\u2061", ""),
    **dict.fromkeys("₊⁺", "_+"),
    "\u2062": "*",
    "≠": "!=",
    "∥": "‖",
    "∣": "|",
    "∧": "&",
    "∨": "|",
    "¬": "!",
    "∈": " in ",
    "∞": "inf",
    "ɛ": "ε",
    "ᵅ": "α",
    "ɑ": "α",
    "ə": "ε",
    "𝟙": "1",
    "𝟏": "1",
}


def plain_signs(text: str) -> str:
    """Text with superscripts, fractions, italic letters and typographic signs spelt out."""

    def unstyled(match: re.Match[str]) -> str:
        return unicodedata.normalize("NFKC", match[0])

    def raised(run: re.Match[str]) -> str:
        """Superscripts have one level only, so e⁻ʳ² stands for e^(−r²)."""
        return "^(" + re.sub(r"(?<=[^\W\d])(?=\d)", "^", unstyled(run)) + ")"

    text = re.sub("[\U0001d400-\U0001d7ff\uff01-\uff5eℎℯ]", unstyled, text)
    text = re.sub(r"(?<=[])])⁺(?=[²³⁴-⁹])", "_+", text)
    text = _SUPERSCRIPTS.sub(raised, text)
    text = re.sub(r"(?<![\w.])([0-9]+)([¼-¾⅐-⅞])", r"(\1+\2)", text)  # a mixed number
    text = re.sub("[¼-¾⅐-⅞]", lambda part: f"({unstyled(part)})", text)
    return text.translate(str.maketrans(_SIGNS))


def spelling_key(name: str) -> str:
    """What the spellings of one name have in common.

    >>> {spelling_key(name) for name in ("ε₀", "ϵ_0", "epsilon_0", "epsilon0")}
    {'epsilon0'}
    """
    name = unicodedata.normalize("NFKC", name.replace("ℓ", "ell"))
    return "".join(_GREEK_WORDS.get(letter, letter) for letter in name if letter != "_")
