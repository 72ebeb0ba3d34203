"""What a formula may be made of, and the one guarded way to put it together.

SymPy evaluates as it builds, and `9**9**9` would never return. So text, users' expressions and
stored kernels all pass through `build`, which looks at the sizes first.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import sympy as sp

from gensym.errors import InputError
from gensym.support import limits
from gensym.symbolic.expression.algebra import raised
from gensym.symbolic.expression.functions import FUNCTIONS
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.size import expanded_size

CONSTANTS = {"pi": sp.pi, "E": sp.E, "EulerGamma": sp.EulerGamma, "Catalan": sp.Catalan}

# The kinds of node that a kernel's pieces consist of.
STORED_HEADS = {"Add", "Mul", "Pow", *FUNCTIONS}

# These are resolved into pieces as a formula is read.
SWITCHES = {name: getattr(sp, name) for name in ("Abs", "Max", "Min", "Heaviside", "sign")}

_POLYNOMIALS = ("laguerre", "assoc_laguerre", "hermite", "legendre", "chebyshevt", "gegenbauer")
_LOGIC = ("And", "Or", "Not", "LessThan", "StrictLessThan", "GreaterThan", "StrictGreaterThan")

SHORTHANDS: dict[str, Callable[..., sp.Expr]] = {
    "sqrt": lambda x: build("Pow", [x, sp.S.Half]),
    "cbrt": lambda x: build("Pow", [x, sp.Rational(1, 3)]),
    "pow": lambda x, y: build("Pow", [x, y]),
    "sec": lambda x: 1 / sp.cos(x),
    "csc": lambda x: 1 / sp.sin(x),
    "sech": lambda x: 1 / sp.cosh(x),
    "csch": lambda x: 1 / sp.sinh(x),
    "sinc": lambda x: sp.sin(x) / x,
    "log2": lambda x: sp.log(x, 2),
    "log10": lambda x: sp.log(x, 10),
    "log1p": lambda x: sp.log(1 + x),
    "expm1": lambda x: build("exp", [x]) - 1,
    "factorial": lambda x: build("gamma", [x + 1]),
    "jn": lambda n, x: sp.sqrt(sp.pi / (2 * x)) * build("besselj", [n + sp.S.Half, x]),
    **{name: getattr(sp, name) for name in _POLYNOMIALS},
}


def _extreme(head: Any, *args: sp.Expr) -> sp.Expr:
    """SymPy's own comparison is unchecked, and can take minutes. Cutting settles a switch in r."""
    return head(*args, evaluate=not any(arg.has(r) for arg in args))


_BUILDERS: dict[str, Callable[..., Any]] = {
    **{name: function.head for name, function in FUNCTIONS.items()},
    **SWITCHES,
    "Max": partial(_extreme, sp.Max),
    "Min": partial(_extreme, sp.Min),
    **SHORTHANDS,
    **{name: getattr(sp, name) for name in ("Add", "Mul", "Piecewise", *_LOGIC)},
    "Pow": raised,
    "Equality": sp.Eq,
    "Unequality": sp.Ne,
}
_LARGEST_ARGUMENT = 10**18


def build(head: str, args: Sequence[Any]) -> Any:
    """The SymPy node `head(*args)`, or an `InputError` if it is unknown, misused or too large."""
    if head not in _BUILDERS:
        raise InputError(f"`{head}` is not a function that gensym can evaluate.")
    _check_kinds(head, args)
    if head == "Pow" and len(args) == 2:
        if args[0] is sp.E:
            return build("exp", args[1:])
        _check_power(*args)
    elif args and (head in FUNCTIONS or head in SHORTHANDS):
        _check_call(head, args)
    try:
        node = _BUILDERS[head](*args)
    except InputError:
        raise
    except (TypeError, ValueError, AttributeError, ArithmeticError, NotImplementedError):
        raise InputError(f"`{head}` cannot take these {len(args)} argument(s).") from None
    if isinstance(node, sp.Expr):
        _check_result(node)
        if node.is_Add and _is_plainly_positive(node):
            # SymPy keeps this answer. Left to itself it asks its questions in a random order, and
            # to learn whether a sum is negative it may multiply it out and isolate its roots.
            _ = node.is_extended_positive
    return node


def _is_plainly_positive(node: sp.Expr) -> bool:
    if node.is_Add or node.is_Mul:
        return all(map(_is_plainly_positive, node.args))
    if node.is_Pow:
        return node.exp.is_Rational and _is_plainly_positive(node.base)
    return bool(node.is_Atom and node.is_positive)


def _check_kinds(head: str, args: Sequence[Any]) -> None:
    values, conditions = list(args), []
    if head == "Piecewise":
        values, conditions = ([case[k] for case in args] for k in (0, 1))
    elif head in ("And", "Or", "Not"):
        values, conditions = [], values
    if not all(isinstance(value, sp.Expr) for value in values):
        raise InputError("a condition or a pair stands where a value should.")
    if any(isinstance(condition, sp.Expr | sp.Tuple) for condition in conditions):
        raise InputError("a value stands where a condition such as r < 1 should.")


def _check_result(node: sp.Expr) -> None:
    if node.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.AccumBounds):
        raise InputError("the formula is undefined: it divides by zero, or meets a pole.")
    if node.has(sp.I):
        raise InputError("the formula must be real, but has an imaginary part.")
    for factor in sp.Mul.make_args(node):
        if factor.is_Rational:
            limits.check(_digits(factor), limits.DIGITS, "the number of digits in a number")
        elif factor.is_Pow and factor.exp.is_Rational:
            _check_size(factor.exp, limits.EXPONENT, "an exponent")
    degree, digits = map(round, expanded_size(node))
    advice = "Nested exponents multiply; use smaller ones."
    limits.check(degree, limits.EXPANDED_DEGREE, "the formula's degree, multiplied out,", advice)
    limits.check(digits, limits.EXPANDED_DIGITS, "the number of digits, multiplied out,", advice)


def _check_power(base: sp.Expr, exponent: sp.Expr) -> None:
    for term in sp.Add.make_args(exponent):
        _check_size(
            term if term.is_number else term.as_coeff_Mul()[0], limits.EXPONENT, "an exponent"
        )
    if not exponent.is_Rational:
        return
    for factor in sp.Mul.make_args(base):
        number, power = factor.as_base_exp()
        if not (number.is_Rational and power.is_Rational):
            continue
        digits = _digits(number) * abs(exponent * power)
        limits.check(int(digits), limits.DIGITS, "the number of digits in a power")
        if not exponent.is_Integer:
            # SymPy factorises under a root.
            limits.check(_digits(number), limits.EXPONENT, "the number of digits under a root")


def _check_call(head: str, args: Sequence[sp.Expr]) -> None:
    function = FUNCTIONS.get(head)
    if function and len(args) not in function.arity:
        usual = " or ".join(map(str, function.arity))
        raise InputError(f"`{head}` cannot take these {len(args)} argument(s): it takes {usual}.")
    if head in _POLYNOMIALS:
        if not (args[0].is_Integer and args[0] >= 0):
            raise InputError(f"the degree of `{head}` must be a whole number.")
        _check_size(args[0], limits.ORDER, f"the degree of `{head}`")
    limit: float = math.inf if head == "sqrt" else _LARGEST_ARGUMENT
    if function:
        limit = function.largest or (limits.EXPONENT if len(args) > 1 else limit)
    if limit < math.inf:
        for argument in args[:-1] or args:
            _check_size(argument, limit, f"the argument of `{head}`")
        for argument in args[1:]:
            _check_size(argument, _LARGEST_ARGUMENT, f"an argument of `{head}`")
    if head == "exp":
        # exp(c·log(x)) turns into the power x^c.
        for term in sp.Add.make_args(args[0]):
            for factor in sp.Mul.make_args(term):
                if factor.has(sp.log) and (term / factor).is_number:
                    for logarithm in factor.atoms(sp.log):
                        _check_power(logarithm.args[0], term / factor)


def _check_size(value: sp.Expr, limit: float, what: str) -> None:
    if value.is_number:
        size = abs(value if value.is_Number else value.evalf(5))
        if not (size.is_Number and size.is_finite and size <= limit):
            raise InputError(f"{what} is {size.evalf(4)!s}, above the limit of {limit:,}.")


def _digits(number: sp.Rational) -> int:
    return int(math.log10(max(abs(number.p), number.q))) + 1
