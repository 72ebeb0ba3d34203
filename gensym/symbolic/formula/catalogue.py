"""The kernels that have names. This module does not import SymPy."""

from typing import NamedTuple


class Entry(NamedTuple):
    """A named kernel. `support` is None where it has none; `dim` is where it is usually quoted."""

    name: str
    formula: str
    support: float | None
    source: str
    dim: int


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

ALIASES = {
    "gauss": "gaussian",
    "mq": "multiquadric",
    "imq": "inverse_multiquadric",
    "cauchy": "inverse_quadratic",
    "thin_plate_spline": "thin_plate",
    "tps": "thin_plate",
    "exponential": "matern12",
    "matern": "matern32",
    "wendland": "wendland_c2",
    "wu": "wu_c2",
}

# The weight (1 + r²)^−(2d+s), whose exponent depends on the dimension s and the order 2d+2.
GENERALIZED_IMQ = "generalized_imq"


def canonical(name: str) -> str:
    """A name as the catalogue spells it: "Thin-plate spline" is "thin_plate"."""
    key = "_".join(name.lower().replace("é", "e").replace("-", " ").split())
    key = key if name.strip()[:1].isalpha() else name
    return ALIASES.get(key, key)
