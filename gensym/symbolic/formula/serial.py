"""A `Radial` as a tree of JSON values, and back. The format is stored, so it only ever grows.

An expression is a string or a list. "-3/4" is a rational in hexadecimal digits, and "pi" or "oo"
a constant. ["Symbol", name, {assumption: bool}] is a symbol, ["Float", mantissa, exponent, bits]
a binary float, ["Root", test, low, high] the zero of the test between two rationals, and any other
list is the name of a SymPy class followed by its arguments.
"""

import re
from typing import Any

import sympy as sp
from mpmath.libmp import from_man_exp

from gensym.errors import InputError
from gensym.support import limits
from gensym.support.precision import precision
from gensym.support.timelimit import TimeUp, time_limit
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.isolated_root import IsolatedRoot
from gensym.symbolic.expression.radial import Construction, Piece, Radial, r
from gensym.symbolic.expression.vocabulary import CONSTANTS, STORED_HEADS, build
from gensym.symbolic.formula.names import symbol

_VERSION = 1
_RATIONAL = re.compile(r"(-?[0-9a-f]{1,4000})(?:/([1-9a-f][0-9a-f]{0,3999}))?")
_MOST_NODES = 10**6
_MOST_BITS = 16_000


def encode(radial: Radial) -> dict[str, Any]:
    """The same tree for equal records, in every process."""
    tree = {
        "version": _VERSION,
        "pieces": [[_encoded(piece.end), _encoded(piece.expr)] for piece in radial.pieces],
        "dim": _encoded(radial.dim),
        "exact": radial.exact,
        "fitted": radial.fitted,
    }
    if not radial.cut_proved:
        tree["cut_proved"] = False
    if radial.rounding:
        tree["rounding"] = radial.rounding
    if made := radial.construction:
        tree["construction"] = {
            "weight": encode(made.weight),
            "method": made.method,
            "coefficients": [_encoded(c) for c in made.coefficients],
            "radii": [_encoded(radius) for radius in made.radii],
        }
    return tree


def _encoded(node: sp.Expr) -> Any:
    if node.is_Rational:
        return f"{node.p:x}" if node.q == 1 else f"{node.p:x}/{node.q:x}"
    if node.is_Float:
        negative, mantissa, exponent, _ = node._mpf_
        return ["Float", f"{(-1) ** negative * int(mantissa):x}", int(exponent), node._prec]
    if node is sp.oo or node == r or node in CONSTANTS.values():
        return str(node)
    if node.is_Symbol:
        return ["Symbol", node.name, _assumptions(node)]
    if isinstance(node, IsolatedRoot):
        return ["Root", *map(_encoded, (node.test, node.low, node.high))]
    head = type(node).__name__
    if head not in STORED_HEADS:
        raise InputError(f"a kernel with `{head}` in it cannot be stored.")
    return [head, *map(_encoded, node.args)]


def _assumptions(node: sp.Symbol) -> dict[str, bool]:
    if node == sp.Symbol(node.name, positive=True):
        return {"positive": True}
    return dict(sorted(node.assumptions0.items()))


def decode(tree: Any) -> Radial:
    """The record that `encode` gave `tree` for, or an `InputError`. Nothing is executed."""
    try:
        with precision(), time_limit(6 * limits.READING_SECONDS):
            return _Decoder().radial(tree)
    except (TimeUp, RecursionError, MemoryError):
        raise InputError("the stored kernel is too involved to read.") from None
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
        raise InputError(f"the stored kernel is damaged: {error}") from None


def _require(condition: object, problem: str) -> None:
    if not condition:
        raise ValueError(problem)


class _Decoder:
    def __init__(self) -> None:
        self.nodes = 0

    def radial(self, tree: Any) -> Radial:
        _require(tree["version"] == _VERSION, "its format is unknown; a newer gensym may read it.")
        dim = self.expression(tree["dim"])
        in_range = dim.is_Integer and 1 <= dim <= limits.DIMENSION
        _require(in_range or (dim.free_symbols and not dim.has(r)), "its dimension is impossible.")
        flags = tree["exact"], tree["fitted"], tree.get("cut_proved", True)
        exact, fitted, cut_proved = flags
        _require(all(isinstance(flag, bool) for flag in flags), "a flag is not true or false.")
        made = self.construction(tree["construction"]) if "construction" in tree else None
        rounding = tree.get("rounding", 0.0)
        _require(isinstance(rounding, float) and 0 <= rounding < 1, "its rounding is impossible.")
        pieces = self.pieces(tree["pieces"])
        return Radial(pieces, dim, exact, fitted, made, cut_proved, rounding)

    def pieces(self, rows: Any) -> tuple[Piece, ...]:
        _require(0 < len(rows) <= limits.PIECES, "it has no pieces, or too many.")
        pieces, start = [], sp.S.Zero
        for stored_end, expr in rows:
            end = sp.oo if stored_end == "oo" else self.expression(stored_end)
            _require(start is not sp.oo and not end.has(r), "a knot is impossible.")
            unknown = end is sp.oo or (end - start).free_symbols
            _require(unknown or sign(end - start) == 1, "its pieces are out of order.")
            pieces.append(Piece(start, end, self.expression(expr)))
            start = end
        return tuple(pieces)

    def construction(self, tree: Any) -> Construction:
        _require("construction" not in tree["weight"], "its weight is itself derived.")
        _require(tree["method"] in ("polynomial", "laplacian"), "its method is unknown.")
        count = len(tree["coefficients"])
        _require(0 < count == len(tree["radii"]) <= limits.ORDER // 2, "its order is impossible.")
        coefficients = tuple(map(self.expression, tree["coefficients"]))
        radii = tuple(map(self.expression, tree["radii"]))
        return Construction(self.radial(tree["weight"]), tree["method"], coefficients, radii)

    def expression(self, node: Any, depth: int = 0) -> sp.Expr:
        self.nodes += 1
        limits.check(self.nodes, _MOST_NODES, "its size")
        limits.check(depth, 4 * limits.FORMULA_NESTING, "its nesting")
        if isinstance(node, str):
            if match := _RATIONAL.fullmatch(node):
                return sp.Rational(int(match[1], 16), int(match[2] or "1", 16))
            return r if node == "r" else CONSTANTS[node]
        head, *args = node
        if head == "Symbol":
            name, assumptions = args
            value = symbol(name, **assumptions)
            _require(value.is_commutative and name not in ("r", "t"), "a parameter is impossible.")
            return value
        if head == "Float":
            return _float(*args)
        if head == "Root":
            return _root(*(self.expression(arg, depth + 1) for arg in args))
        _require(head in STORED_HEADS and args, "it has an unknown kind of node.")
        parts = [self.expression(arg, depth + 1) for arg in args]
        value = build(head, parts)
        if head == "Mul" and value.is_Add and len(parts) == 2:
            # SymPy spreads a number over a bracket, unless the product was made as it stands.
            return sp.Mul(*parts, evaluate=False)
        return value


def _root(test: sp.Expr, low: sp.Expr, high: sp.Expr) -> IsolatedRoot:
    _require(test.free_symbols == {r} and low.is_Rational and high.is_Rational, "a root is wrong.")
    root = IsolatedRoot(test, low, high)
    _require(root.is_isolated(), "a root is not isolated.")
    return root


def _float(mantissa: str, exponent: int, bits: int) -> sp.Float:
    sizes = type(bits) is int and type(exponent) is int and len(mantissa) <= _MOST_BITS
    _require(sizes and 0 < bits <= _MOST_BITS and abs(exponent) < 10**7, "a number is too large.")
    return sp.Float._new(from_man_exp(int(mantissa, 16), exponent), bits, zero=False)
