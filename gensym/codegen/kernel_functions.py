"""The scalar functions that every emitted module defines, and what the planner needs of them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from gensym.codegen.continuity import first_jump, has_smooth_origin
from gensym.codegen.edge_values import one_sided_limit
from gensym.codegen.form import (
    ZERO,
    Binary,
    Branch,
    Call,
    Expression,
    Function,
    Number,
    Return,
    Variable,
    over,
)
from gensym.codegen.operation_counts import cost
from gensym.codegen.ranges import by_library
from gensym.codegen.rational_terms import terms
from gensym.codegen.scalar import Unit, in_squares
from gensym.errors import DerivationError
from gensym.symbolic.analysis.balls import without_floats
from gensym.symbolic.expression.algebra import TooLarge, at, derivative, differentiated, tidy
from gensym.symbolic.expression.radial import Piece, Radial, r

# Beyond this degree in r, an expanded polynomial loses too many digits.
_MOST_SPLIT_DEGREE = 10

_LOOP_COST = 0.1  # nanoseconds to load and store a value

_Y = Variable("y")
_ROOT = Call("sqrt", (_Y,))

# The radial factors fₖ = (1/r · d/dr)ᵏ Ψ. The gradient is f₁ x, and the Hessian f₁ I + f₂ x xᵀ.
_F0, _F1, _F2 = "_value_at_square", "_slope_at_square", "_bend_at_square"
_DOCS = {_F0: "Ψ at y = r².", _F1: "Ψ'(r)/r at y = r².", _F2: "(Ψ'(r)/r)'/r at y = r²."}
_NO_FORM = "its second derivative has no compiled form"


def add_derivatives(unit: Unit, radial: Radial) -> tuple[Radial, ...]:
    """Define Ψ and two derivatives in r, and return those that have a compiled form."""
    unit.function("_value", radial.pieces, "Ψ at r ≥ 0.", "r")
    first = differentiated(radial)
    unit.function("_derivative", first.pieces, "dΨ/dr at r ≥ 0.", "r")
    try:
        second = differentiated(first)
        unit.function("_second_derivative", second.pieces, "d²Ψ/dr² at r ≥ 0.", "r")
    except DerivationError:  # the kernel is of use without it
        nothing = (Return(Number(math.nan)),)
        unit.add(Function("_second_derivative", ("r",), nothing, f"NaN: {_NO_FORM}."))
        return radial, first
    return radial, first, second


def add_factors(unit: Unit, derivatives: Sequence[Radial]) -> str:
    """Define the radial factors, and return why the kernel has no continuous Hessian, or ""."""
    radial, is_smooth, roughness = derivatives[0], False, _NO_FORM
    if len(derivatives) > 2:
        is_smooth = has_smooth_origin(derivatives)
        roughness = first_jump(derivatives) or ("" if is_smooth else "it is not smooth at r = 0")

    # A factor gets a formula of its own where that saves digits near 0, or a square root, which
    # costs little beside a table.
    is_even = not unit.tables() and in_squares(radial.pieces) is not None
    slope = _next_factor(radial.pieces)
    if is_smooth and radial.fitted and radial.pieces[0].expr.is_polynomial(r):
        rise = derivative(without_floats(radial.pieces[0].expr))  # its value at 0 is noise
        slope[0] = slope[0]._replace(expr=tidy((rise - at(rise, sp.S.Zero)) / r))
    if is_even:
        unit.function(_F0, radial.pieces, _DOCS[_F0], "y")
    else:
        unit.add(Function(_F0, ("y",), (Return(Call("_value", (_ROOT,))),), _DOCS[_F0]))
    if not ((is_even or is_smooth) and _own_factor(unit, _F1, slope)):
        unit.add(_quotient(_F1, Call("_derivative", (_ROOT,)), _ROOT))
        roughness = roughness or _NO_FORM
    if not (is_even and _own_factor(unit, _F2, _next_factor(slope))):
        # This cancels near 0, but by no more than x xᵀ makes up for.
        excess = Binary("-", Call("_second_derivative", (_ROOT,)), Call(_F1, (_Y,)))
        unit.add(_quotient(_F2, excess, _Y))
    return roughness


def _next_factor(pieces: Sequence[Piece]) -> list[Piece]:
    if squared := in_squares(pieces):
        exprs = [2 * derivative(piece.expr).xreplace({r: r**2}) for piece in squared]
    else:
        exprs = [derivative(piece.expr) / r for piece in pieces]
    return [piece._replace(expr=expr) for piece, expr in zip(pieces, exprs, strict=True)]


def _own_factor(unit: Unit, name: str, pieces: Sequence[Piece]) -> bool:
    """Where it has no limit at r = 0, it only ever multiplies a zero offset, so 0 serves."""
    has_limit = math.isfinite(one_sided_limit(pieces[0].expr, sp.S.Zero))
    try:
        unit.function(name, pieces, _DOCS[name], "y", at_origin=None if has_limit else 0.0)
    except DerivationError:
        return False
    return True


def _quotient(name: str, top: Expression, bottom: Expression) -> Function:
    off_the_origin = Branch(_Y, ">", 1e-300, (Return(over(top, bottom)),))
    return Function(name, ("y",), (off_the_origin, Return(ZERO)), _DOCS[name])


def with_far_form(unit: Unit, name: str) -> list[str]:
    """`name` and, if it oscillates without end, a slower twin that keeps the phase far out."""
    function = unit.functions()[name]
    doc = f"{name}, with the library's sin and cos, which are exact at any distance."
    if (twin := by_library(function)) is function:
        return [name]
    unit.add(replace(twin, name=f"{name}_by_library", doc=doc))
    return [name, f"{name}_by_library"]


def cost_of(unit: Unit) -> float:
    """Nanoseconds for one value in a vector loop."""
    functions = unit.functions()
    return round(_LOOP_COST + cost(functions[_F0].body, functions), 2)


def gaussian_split(radial: Radial) -> tuple[float, list[float]] | None:
    """(a, c) if Ψ = exp(−a y) Σ c[n] yⁿ with y = r², which splits by axis."""
    _, end, expr = radial.pieces[0]
    try:
        found = list(terms(expr).items()) if end == sp.oo else []
    except TooLarge:
        return None
    match found:
        case [(((base, 1),), (top, bottom))] if base.func is sp.exp and not bottom.degree():
            rate, power = (-base.args[0]).as_coeff_exponent(r)
            exact = [sp.Rational(c.p, c.q) for c in top / bottom[0]]
            is_even = not any(exact[1::2]) and len(exact) <= _MOST_SPLIT_DEGREE + 1
            if power == 2 and rate.is_number and rate > 0 and is_even:
                in_range = all(1e-300 < abs(c) < 1e300 for c in (rate, *exact) if c)
                return (float(rate), [float(c) for c in exact[::2]]) if in_range else None
    return None
