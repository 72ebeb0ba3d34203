"""The scalar functions that every emitted module defines, and what the planner needs of them."""

import math
from dataclasses import replace

import sympy as sp

from gensym.codegen.form import (
    ZERO,
    Assign,
    Body,
    Branch,
    Call,
    Expression,
    Function,
    Return,
    Variable,
    over,
)
from gensym.codegen.operation_counts import cost
from gensym.codegen.ranges import by_library
from gensym.codegen.rational_terms import terms
from gensym.codegen.scalar import Unit, in_squares
from gensym.symbolic.analysis.balls import double_function
from gensym.symbolic.expression.algebra import TooLarge, derivative, differentiated
from gensym.symbolic.expression.radial import Radial, r

# Beyond this degree in r, an expanded polynomial loses too many digits.
_MOST_SPLIT_DEGREE = 10

_LOOP_COST = 0.1  # nanoseconds to load and store a value

_R, _Y = Variable("r"), Variable("y")
_VALUE_DOC, _SLOPE_DOC = "Ψ at y = r².", "Ψ'(r)/r at y = r²."


def add_kernel(unit: Unit, radial: Radial) -> None:
    """Define _value and _derivative of r, and _value_at_square and _slope_at_square of r²."""
    unit.function("_value", radial.pieces, "Ψ at r ≥ 0.", squared=False)
    unit.function("_derivative", differentiated(radial).pieces, "dΨ/dr at r ≥ 0.", squared=False)
    if (squared := in_squares(radial.pieces)) is None:
        root = Call("sqrt", (_Y,))
        unit.add(Function("_value_at_square", "y", (Return(Call("_value", (root,))),), _VALUE_DOC))
        quotient = _off_the_origin(_R, over(Call("_derivative", (_R,)), _R))
        unit.add(Function("_slope_at_square", "y", (Assign("r", root), *quotient), _SLOPE_DOC))
        return
    unit.function("_value_at_square", radial.pieces, _VALUE_DOC)
    slope = [
        piece._replace(expr=2 * derivative(square.expr).xreplace({r: r**2}))
        for piece, square in zip(radial.pieces, squared, strict=True)
    ]
    finite = math.isfinite(double_function(slope[0].expr)(0.0))
    unit.function("_slope_at_square" if finite else "_slope", slope, _SLOPE_DOC)
    if not finite:
        unit.add(Function("_slope_at_square", "y", _off_the_origin(_Y, Call("_slope", (_Y,)))))


def with_far_form(unit: Unit, name: str) -> list[str]:
    """`name` and, if it oscillates without end, a slower twin that keeps the phase far out."""
    function = unit.functions()[name]
    doc = f"{name}, with the library's sin and cos, which are exact at any distance."
    if (twin := by_library(function)) is function:
        return [name]
    unit.add(replace(twin, name=f"{name}_by_library", doc=doc))
    return [name, f"{name}_by_library"]


def _off_the_origin(x: Variable, slope: Expression) -> Body:
    # At r = 0 a slope only ever multiplies a zero offset, so any finite value serves.
    return Branch(x, ">", 0.0, (Return(slope),)), Return(ZERO)


def cost_of(unit: Unit) -> float:
    """Nanoseconds for one value in a vector loop."""
    functions = unit.functions()
    return round(_LOOP_COST + cost(functions["_value_at_square"].body, functions), 2)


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
