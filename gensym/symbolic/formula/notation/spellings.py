"""The names that libraries and languages give to functions, and what a call of each means."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from functools import partial

import sympy as sp

from gensym.errors import InputError, warn
from gensym.symbolic.expression.functions import FUNCTIONS
from gensym.symbolic.expression.vocabulary import SHORTHANDS, SWITCHES
from gensym.symbolic.formula.notation.alphabet import spelling_key
from gensym.symbolic.formula.notation.syntax import (
    Name,
    Node,
    Tree,
    arguments_of,
    either,
    negated,
    node,
    reciprocal,
)

# These are functions wherever they stand. Any other name is a parameter unless it is called.
RESERVED = {
    **{name.lower(): name for name in (*FUNCTIONS, *SWITCHES, *SHORTHANDS)},
    **{name.lower(): name for name in ("Piecewise", "And", "Or", "Not")},
    **{other: name for name, function in FUNCTIONS.items() for other in function.spellings},
    "maximum": "Max",
    "minimum": "Min",
}
_SYNONYMS = {
    "Abs": "fabs absolute",
    "Max": "fmax pmax dmax1 amax1",
    "Min": "fmin pmin dmin1 amin1",
    "Heaviside": "unitstep heavisidetheta",
    "sign": "sgn",
    "Pow": "power",
    "Norm": "norm",
    "And": "logical_and",
    "Or": "logical_or",
    "Equality": "eq",
    "Unequality": "ne",
    "Mul": "real dble float double integer boole indicator",
    "log": "alog",
    "acot": "arccot",
    "gamma": "tgamma",
    "loggamma": "gammaln lgamma log_gamma",
    "besselj": "cyl_bessel_j",
    "besseli": "cyl_bessel_i",
    "besselk": "kn cyl_bessel_k",
    "jn": "spherical_jn sphericalbesselj",
    "expint": "expn expintegrale",
    "Ei": "expi expintegralei",
    "Si": "sinintegral sinint",
    "Ci": "cosintegral cosint",
    "hyp2f1": "hypergeometric2f1",
    "hyp1f1": "hypergeometric1f1",
    "zero_of": "zero_of",
}
_OF_C = ("exp", "sqrt", "abs", "log", "pow", "sin", "cos", "cosh", "tanh", "acos", "erf", "erfc")
_HEADS = {word: head for head, words in _SYNONYMS.items() for word in words.split()}
_HEADS |= {f"{name}f": RESERVED[name] for name in _OF_C}
_HEADS |= {f"d{name}": RESERVED[name] for name in _OF_C}
_HEADS |= {"fabsf": "Abs", "fmaxf": "Max", "fminf": "Min"}

_ONE, _TWO = sp.S.One, sp.Integer(2)


def _clip(x: Tree, *bounds: Tree) -> Tree:
    low, high = arguments_of(bounds[0], "Tuple") if len(bounds) == 1 else bounds
    x = x if low == Name("None") else node("Max", x, low)
    return x if high in (Name("None"), Name("inf")) else node("Min", x, high)


def _hypergeometric(upper: Tree, lower: Tree, x: Tree) -> Tree:
    top, (bottom,) = (arguments_of(part, "Tuple") or (part,) for part in (upper, lower))
    return node(f"hyp{len(top)}f1", *top, bottom, x)


def _piecewise(*cases: Tree) -> Tree:
    """SymPy's pairs, or Mathematica's list of pairs and its default."""
    if len(cases) == 2 and arguments_of(cases[0], "Tuple") and not arguments_of(cases[1], "Tuple"):
        cases = cases[0], node("Tuple", cases[1], sp.true)
    inner = arguments_of(cases[0], "Tuple")
    is_list = inner and all(arguments_of(case, "Tuple") for case in inner)
    return node("Piecewise", *(inner if is_list else cases[:1]), *cases[1:])


def _pairs(conditions: Sequence[Tree], values: Sequence[Tree], default: Tree = sp.S.Zero) -> Tree:
    cases = (node("Tuple", *pair) for pair in zip(values, conditions, strict=True))
    return node("Piecewise", *cases, node("Tuple", default, sp.true))


def _select(conditions: Tree, values: Tree, *default: Tree) -> Tree:
    return _pairs(*(arguments_of(x, "Tuple") or (x,) for x in (conditions, values)), *default)


def _regularised(head: str, a: Tree, x: Tree) -> Tree:
    return node("Mul", node(head, a, x), reciprocal(node("gamma", a)))


def _scaled(head: str, order: Tree, x: Tree) -> Tree:
    return node("Mul", node(head, order, x), node("exp", x if head == "besselk" else negated(x)))


def _logistic(x: Tree) -> Tree:
    return reciprocal(node("Add", _ONE, node("exp", negated(x))))


_FORMS: dict[str, Callable[..., Tree]] = {
    **dict.fromkeys(["where", "ifelse", "if"], either),
    **dict.fromkeys(["clip", "clamp"], _clip),
    **dict.fromkeys(["relu", "ramp"], lambda x: node("Max", x, sp.S.Zero)),
    **dict.fromkeys(["hyper", "hypergeom"], _hypergeometric),
    **dict.fromkeys(["expit", "sigmoid"], _logistic),
    **dict.fromkeys(["square", "abs2"], lambda x: node("Pow", x, _TWO)),
    **dict.fromkeys(["exp1", "e1", "e_1"], lambda x: node("expint", _ONE, x)),
    "merge": lambda value, otherwise, condition: either(condition, value, otherwise),
    "which": lambda *parts: _pairs(parts[::2], parts[1::2]),
    "select": _select,
    "piecewise": _piecewise,
    "rational": lambda p, q: node("Mul", p, reciprocal(q)),
    "hypot": lambda a, b: node("sqrt", node("Add", node("Pow", a, _TWO), node("Pow", b, _TWO))),
    "exp2": lambda x: node("Pow", _TWO, x),
    "sinpi": lambda x: node("sin", node("Mul", sp.pi, x)),
    "cospi": lambda x: node("cos", node("Mul", sp.pi, x)),
    "erfcx": lambda x: node("Mul", node("exp", node("Pow", x, _TWO)), node("erfc", x)),
    "digamma": lambda x: node("polygamma", sp.S.Zero, x),
    "gammainc": partial(_regularised, "lowergamma"),
    "gammaincc": partial(_regularised, "uppergamma"),
    "kve": partial(_scaled, "besselk"),
    "ive": partial(_scaled, "besseli"),
}
for _order in (sp.S.Zero, _ONE):
    for _kind in "jyik":
        for _prefix in ("", "bessel", "bessel_"):
            _FORMS[f"{_prefix}{_kind}{_order}"] = partial(node, f"bessel{_kind}", _order)
    for _kind in "ik":
        _FORMS[f"{_kind}{_order}e"] = partial(_scaled, f"bessel{_kind}", _order)

_BESSEL = re.compile(r"([JYIK])_?([0-9]+|nu|mu|alpha|lambda|kappa)|([JYIK])_([vnm])")
_LIKELY = {
    **dict.fromkeys(["H", "theta", "Theta", "step"], "Heaviside"),
    **dict.fromkeys(["j0", "j1", "j2"], "spherical_jn"),
    "Ai": "airyai",
    "gamma": "Gamma",
}
_SCIPY = {"scipy", "special", "sps", "spec", "sc", "ss"}
_ARRAYS = {"np", "numpy", "jnp", "cp", "cupy", "torch", *_SCIPY}
_KEYWORDS = {"clip": {"min": 1, "a_min": 1, "max": 2, "a_max": 2}, "select": {"default": 2}}
_KEYWORDS["clamp"] = _KEYWORDS["clip"]


def split_module(name: str) -> tuple[set[str], str]:
    *modules, word = re.split(r"\.|::", name)
    return set(modules), word


def is_function(name: str) -> bool:
    if re.fullmatch("[a-z][₀-₉]", name):  # a paper's j₁ or k₀ is not SciPy's j1 or k0
        return False
    word = unicodedata.normalize("NFKC", split_module(name)[1])
    key = word.lower()
    is_listed = key in RESERVED or key in _HEADS or key in _FORMS
    return is_listed or word == "Γ" or bool(_bessel_order(word))


def _bessel_order(word: str) -> tuple[str, Tree] | None:
    if not (_BESSEL.fullmatch(word) or _BESSEL.fullmatch(spelling_key(word))):
        return None
    order = word[1:].lstrip("_")
    return f"bessel{word[0].lower()}", sp.Integer(order) if order.isdigit() else Name(order)


def unknown_function(name: str) -> InputError:
    close = get_close_matches(name.lower(), [*RESERVED, *_FORMS], 1, 0.65) if name[2:] else []
    close = [_LIKELY[key]] if (key := spelling_key(name)) in _LIKELY else close
    advice = f"did you mean `{close[0]}`? For" if close else "for"
    return InputError(f"`{name}` is not a known function; {advice} a product, write {name}*(...).")


def call(name: str, args: Sequence[Tree], *, square: bool, dotted: bool) -> Tree:
    """The tree of a call. Square brackets mark Mathematica; dotted signs, MATLAB or Julia."""
    modules, word = split_module(name)
    word = unicodedata.normalize("NFKC", word)
    try:
        return _meaning(modules, word, _positional(word, args), square, dotted)
    except InputError:
        raise
    except (TypeError, ValueError, IndexError):
        raise InputError(f"`{word}` cannot take these {len(args)} argument(s).") from None


def _positional(word: str, args: Sequence[Tree]) -> list[Tree]:
    """The arguments in order, where some are given by keyword."""
    places = {"x": 0, "nu": 1} if _is_from_r(word) else _KEYWORDS.get(word, {})
    named = {}
    for key, value in filter(None, (arguments_of(arg, "Keyword") for arg in args)):
        if not (isinstance(key, Name) and key.text in places):
            raise InputError(f"give the arguments of `{word}` by position, not by keyword.")
        named[places[key.text]] = value
    rest = [arg for arg in args if not arguments_of(arg, "Keyword")]
    count = 3 if named and word in ("clip", "clamp") else len(args)
    return [named[k] if k in named else rest.pop(0) if rest else Name("None") for k in range(count)]


def _is_from_r(word: str) -> bool:
    return bool(re.fullmatch("bessel[JYIK]", word))


def _has_minus(tree: Tree) -> bool:
    return tree is sp.S.NegativeOne or any(map(_has_minus, arguments_of(tree, "Mul")))


def _meaning(modules: set[str], word: str, args: list[Tree], square: bool, dotted: bool) -> Tree:
    key, count = "gamma" if word == "Γ" else word.lower(), len(args)
    if key == "sinc" and modules & _ARRAYS:
        (x,) = args
        return node("sinc", node("Mul", sp.pi, x))
    if key == "sinc" and dotted:
        raise InputError(
            "sinc(x) is sin(πx)/(πx) in MATLAB and Julia, but sin(x)/x here. Write the sine out."
        )
    if key == "gammainc" and not modules & (_SCIPY | {"torch"}):
        raise InputError(
            "gammainc means one thing in SciPy, another in MATLAB and a third in mpmath. Write "
            "lowergamma(a, x) or uppergamma(a, x), over gamma(a) if it is regularised."
        )
    if key == "gamma" and count == 2:
        if word == "gamma":
            raise InputError(
                "gamma(a, x) is ambiguous. Write lowergamma(a, x) or uppergamma(a, x)."
            )
        return node("uppergamma", *args)
    if key == "jn" and modules & _SCIPY:
        return node("besselj", *args)
    if key == "jn" and "sympy" not in modules:
        warn("jn is read as SymPy's spherical Bessel function. Write spherical_jn, or besselj.")
    if key in ("unitstep", "heavisidetheta"):
        return node("Mul", *(node("Heaviside", arg) for arg in args))
    if word == "dexp" and not _has_minus(args[0]):
        warn("dexp is read as Fortran's exp. For R's density, write exp(-x).")
    if key == "log" and count == 2 and ((word == "Log" and square) or dotted):
        return node("log", args[1], args[0])
    if key == "expint" and count == 1:
        return node("expint", sp.S.One, *args)
    if _is_from_r(word):
        return node(f"R:{key}", *args)
    if key in _FORMS:
        return _FORMS[key](*args)
    if bessel := _bessel_order(word):
        return node(*bessel, *args)
    if _HEADS.get(key) == "Mul" and count != 1:
        raise TypeError  # a cast takes one argument, and `call` words the error
    return Node(RESERVED.get(key) or _HEADS[key], tuple(args))
