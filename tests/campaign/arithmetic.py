"""The campaign's own reading of a formula, in mpmath or in SciPy."""

import ast
import operator
from functools import cache

import mpmath as mp
import numpy as np
from scipy import special

_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_SAME_NAME = ("exp", "log", "sqrt", "sin", "cos", "sinh", "cosh", "tanh")
_NAMES = {
    **{name: (getattr(mp, name), getattr(np, name)) for name in _SAME_NAME},
    "pi": (mp.pi, np.pi),
    "max": (max, np.maximum),
    "min": (min, np.minimum),
    "abs": (abs, np.abs),
    "atan": (mp.atan, np.arctan),
    "erf": (mp.erf, special.erf),
    "erfc": (mp.erfc, special.erfc),
    "besselj": (mp.besselj, special.jv),
    "bessely": (mp.bessely, special.yv),
    "besseli": (mp.besseli, special.iv),
    "besselk": (mp.besselk, special.kv),
    "expint": (mp.expint, lambda n, x: x ** (n - 1) * _upper_gamma(1 - n, x)),
    "uppergamma": (mp.gammainc, lambda a, x: _upper_gamma(a, x)),
    "lowergamma": (
        lambda a, x: mp.gammainc(a, 0, x),
        lambda a, x: special.gamma(a) * special.gammainc(a, x),
    ),
    "Si": (mp.si, lambda x: special.sici(x)[0]),
    "Ci": (mp.ci, lambda x: special.sici(x)[1]),
}
PRECISE, DOUBLE = 0, 1


@cache
def tree(text):
    return ast.parse(text.replace("^", "**"), mode="eval").body


def evaluate(node, r, kind):
    """The value at r. A decimal in the text means exactly that number."""
    match node:
        case ast.Constant(number):
            return mp.mpf(repr(number)) if kind == PRECISE else float(number)
        case ast.Name(name):
            return r if name == "r" else _NAMES[name][kind]
        case ast.UnaryOp(ast.USub(), operand):
            return -evaluate(operand, r, kind)
        case ast.BinOp(left, sign, right):
            return _OPERATORS[type(sign)](evaluate(left, r, kind), evaluate(right, r, kind))
        case ast.Call(function, arguments):
            return evaluate(function, r, kind)(*(evaluate(a, r, kind) for a in arguments))
    raise NotImplementedError(ast.dump(node))


def switches(node):
    """The expressions at whose zeros a max, min or abs changes its branch."""
    for call in ast.walk(node):
        if isinstance(call, ast.Call) and call.func.id in ("max", "min", "abs"):
            first, *other = call.args
            yield ast.BinOp(first, ast.Sub(), *other) if other else first


def _upper_gamma(a, x):
    if a > 0:
        return special.gamma(a) * special.gammaincc(a, x)
    return special.exp1(x) if a == 0 else (_upper_gamma(a + 1, x) - x**a * np.exp(-x)) / a
