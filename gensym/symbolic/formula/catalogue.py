"""The kernels that have names. This module does not import SymPy."""

import re
from typing import NamedTuple


class Entry(NamedTuple):
    """A named kernel. `support` is None where it has none; `dim` is where it is usually quoted."""

    name: str
    formula: str
    support: float | None
    source: str
    dim: int


# These ship compiled, in generated/.
ENTRIES = {
    entry.name: entry
    for entry in map(
        Entry._make,
        [
            ("gaussian", "exp(-r^2)", None, "Schoenberg 1938", 2),
            ("multiquadric", "sqrt(1 + r^2)", None, "Hardy 1971", 2),
            ("inverse_multiquadric", "1/sqrt(1 + r^2)", None, "Hardy 1971", 2),
            ("inverse_quadratic", "1/(1 + r^2)", None, "Schoenberg 1938", 2),
            ("linear", "r", None, "Duchon 1977", 2),
            ("cubic", "r^3", None, "Duchon 1977", 2),
            ("quintic", "r^5", None, "Duchon 1977", 2),
            ("thin_plate", "r^2 log(r)", None, "Duchon 1977", 2),
            ("matern12", "exp(-r)", None, "Matérn 1960", 2),
            ("matern32", "(1 + r) exp(-r)", None, "Matérn 1960", 2),
            ("matern52", "(1 + r + r^2/3) exp(-r)", None, "Matérn 1960", 2),
            ("matern72", "(1 + r + 2r^2/5 + r^3/15) exp(-r)", None, "Matérn 1960", 2),
            ("wendland_c0", "(1-r)^2", 1, "Wendland 1995", 3),
            ("wendland_c2", "(1-r)^4 (4r + 1)", 1, "Wendland 1995", 3),
            ("wendland_c4", "(1-r)^6 (35r^2 + 18r + 3)", 1, "Wendland 1995", 3),
            ("wendland_c6", "(1-r)^8 (32r^3 + 25r^2 + 8r + 1)", 1, "Wendland 1995", 3),
            ("wu_c2", "(1-r)^4 (3r^3 + 12r^2 + 16r + 4)", 1, "Wu 1995", 3),
            ("wu_c4", "(1-r)^6 (5r^5 + 30r^4 + 72r^3 + 82r^2 + 36r + 6)", 1, "Wu 1995", 3),
            ("askey", "(1-r)^2", 1, "Askey 1973", 3),
            ("cubic_spline", "(2-r)^3 - 4(1-r)_+^3", 2, "Schoenberg 1946", 3),
            (
                "quartic_spline",
                "(5/2-r)^4 - 5(3/2-r)_+^4 + 10(1/2-r)_+^4",
                2.5,
                "Schoenberg 1946",
                3,
            ),
            ("quintic_spline", "(3-r)^5 - 6(2-r)_+^5 + 15(1-r)_+^5", 3, "Schoenberg 1946", 3),
            ("epanechnikov", "1 - r^2", 1, "Epanechnikov 1969", 1),
            ("biweight", "(1 - r^2)^2", 1, "Silverman 1986", 1),
            ("triweight", "(1 - r^2)^3", 1, "Wand and Jones 1995", 1),
        ],
    )
}

_GASPARI_COHN = (
    "Piecewise((1 - 5r^2/3 + 5r^3/8 + r^4/2 - r^5/4, r < 1), ((2-r)^4 (2r^2 + 4r - 1)/(24r), True))"
)

# These are read and compiled on first use, like any formula.
_FURTHER = [
    ("squared_exponential", "exp(-r^2/2)", None, "Rasmussen and Williams 2006", 2),
    ("rational_quadratic", "(1 + r^2/(2alpha))^-alpha", None, "Rasmussen and Williams 2006", 2),
    ("whittle", "r besselk(1, r)", None, "Whittle 1954", 2),
    ("whittle_matern", "2^(1-nu) r^nu besselk(nu, r)/gamma(nu)", None, "Matérn 1960", 2),
    ("stable", "exp(-r^alpha)", None, "Schoenberg 1938", 2),
    ("generalized_cauchy", "(1 + r^alpha)^(-beta/alpha)", None, "Gneiting and Schlather 2004", 2),
    ("circular", "2(acos(r) - r sqrt(1 - r^2))/pi", 1, "Matérn 1960", 2),
    ("spherical", "1 - 3r/2 + r^3/2", 1, "Matheron 1965", 3),
    ("pentaspherical", "1 - 15r/8 + 5r^3/4 - 3r^5/8", 1, "Matérn 1960", 3),
    ("cubic_covariance", "1 - 7r^2 + 35r^3/4 - 7r^5/2 + 3r^7/4", 1, "Chilès and Delfiner 1999", 3),
    ("cardinal_sine", "sin(r)/r", None, "Chilès and Delfiner 1999", 3),
    ("damped_cosine", "exp(-r) cos(r)", None, "Yaglom 1987", 2),
    ("exponential_hole", "(1 - r) exp(-r)", None, "Kitanidis 1997", 1),
    ("gaspari_cohn", _GASPARI_COHN, 2, "Gaspari and Cohn 1999", 3),
    ("bohman", "(1-r) cos(pi r) + sin(pi r)/pi", 1, "Bohman 1960", 1),
    ("uniform", "1", 1, "Rosenblatt 1956", 1),
    ("triangular", "1 - r", 1, "Parzen 1962", 1),
    ("tricube", "(1 - r^3)^3", 1, "Cleveland 1979", 1),
    ("optcosine", "cos(pi r/2)", 1, "R's density()", 1),
    ("raised_cosine", "(1 + cos(pi r))/2", 1, "Blackman and Tukey 1958", 1),
    ("logistic", "1/(exp(r) + 2 + exp(-r))", None, "Verhulst 1845", 1),
    ("silverman", "exp(-r/sqrt(2)) sin(r/sqrt(2) + pi/4)", None, "Silverman 1984", 1),
    ("lucy", "(1-r)^3 (1 + 3r)", 1, "Lucy 1977", 3),
    ("spiky", "(1-r)^3", 1, "Desbrun and Gascuel 1996", 3),
]
NAMED = ENTRIES | {row[0]: Entry._make(row) for row in _FURTHER}

_OTHER_NAMES = {
    "gaussian": "gauss",
    "multiquadric": "mq multiquadratic",
    "inverse_multiquadric": "imq inverse_multiquadratic",
    "inverse_quadratic": "cauchy",
    "thin_plate": "thin_plate_spline tps",
    "matern12": "exponential laplace",
    "matern32": "matern",
    "wendland_c2": "wendland",
    "wu_c2": "wu",
    "cubic_spline": "m4",
    "quartic_spline": "m5",
    "quintic_spline": "m6",
    "epanechnikov": "parabolic",
    "biweight": "bisquare",
    "triweight": "poly6",
    "squared_exponential": "exponentiated_quadratic",
    "stable": "powered_exponential gamma_exponential",
    "cubic_covariance": "cubic_model",
    "cardinal_sine": "wave",
    "uniform": "boxcar rectangular top_hat",
    "triangular": "triangle tent",
    "tricube": "tricubic",
    "raised_cosine": "hann",
}
ALIASES = {alias: name for name, aliases in _OTHER_NAMES.items() for alias in aliases.split()}

# Names that differ from field to field. Those in USUALLY have their first meaning, with a warning.
MEANINGS = {
    "quartic": ("biweight", "quartic_spline", "lucy"),
    "rbf": ("gaussian", "squared_exponential"),
    "spline": ("cubic_spline", "cubic", "thin_plate"),
    "quadratic": ("epanechnikov", "askey"),
    "cosine": ("optcosine", "raised_cosine"),
    "hole_effect": ("cardinal_sine", "damped_cosine", "exponential_hole"),
}
USUALLY = {"cosine", "hole_effect"}

# The weight (1 + r²)^−(2d+s), whose exponent depends on the dimension s and the order 2d+2.
GENERALIZED_IMQ = "generalized_imq"


def squashed(name: str) -> str:
    """Without case, accents and what parts the words."""
    return re.sub(r"[-–\s_]|(?<=\d)/(?=2)|\.(?=[a-z])", "", name.lower().replace("é", "e"))


_SPELLINGS = {squashed(name): name for name in (*NAMED, *MEANINGS, GENERALIZED_IMQ, *ALIASES)}


def is_listed(name: str) -> bool:
    return squashed(name) in _SPELLINGS


def canonical(name: str) -> str:
    """A name as the catalogue spells it: "Thin-plate spline" is "thin_plate"."""
    is_word = re.match(r"\s*[^\W\d_]\w", name)  # and not a formula such as m - 4
    key = _SPELLINGS.get(squashed(name), name) if is_word else name
    return ALIASES.get(key, key)


def suggestions(name: str) -> list[str]:
    """The names that are one slip of the pen away, or the whole family if its number is wrong."""

    def slips(word: str) -> set[str]:
        return {word, *(word[:k] + word[k + 1 :] for k in range(len(word)))}

    def parts(word: str) -> tuple[str, bool]:
        return word.rstrip("0123456789"), word[-1:].isdigit()

    stem, is_numbered = parts(squashed(name)[:40])
    return [
        known
        for key, known in _SPELLINGS.items()
        if len(stem) > 4 and parts(key)[1] == is_numbered and slips(stem) & slips(parts(key)[0])
    ]
