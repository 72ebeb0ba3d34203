"""The scalar functions that every emitted module defines, and what the planner needs of them."""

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
from gensym.codegen.lowering import expandable
from gensym.codegen.operation_counts import cost
from gensym.codegen.scalar import Unit, in_squares
from gensym.codegen.terms import terms
from gensym.symbolic.expression.algebra import derivative
from gensym.symbolic.expression.radial import Radial, r

# Beyond this degree in r, an expanded polynomial loses too many digits.
_MOST_SPLIT_DEGREE = 10

_LOOP_COST = 0.1  # nanoseconds to load and store a value

_R, _Y = Variable("r"), Variable("y")
_VALUE_DOC, _SLOPE_DOC = "Ψ at y = r².", "Ψ'(r)/r at y = r²."


def add_kernel(unit: Unit, radial: Radial) -> None:
    """Define _value and _derivative of r, and _value_at_square and _slope_at_square of r²."""
    unit.function("_value", radial.pieces, "Ψ at r ≥ 0.", squared=False)
    unit.function("_derivative", radial.derivative().pieces, "dΨ/dr at r ≥ 0.", squared=False)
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
    finite = slope[0].expr.xreplace({r: sp.S.Zero}).is_finite
    unit.function("_slope_at_square" if finite else "_slope", slope, _SLOPE_DOC)
    if not finite:
        unit.add(Function("_slope_at_square", "y", _off_the_origin(_Y, Call("_slope", (_Y,)))))


def _off_the_origin(x: Variable, slope: Expression) -> Body:
    # At r = 0 a slope only ever multiplies a zero offset, so any finite value serves.
    return Branch(x, ">", 0.0, (Return(slope),)), Return(ZERO)


def cost_of(unit: Unit) -> float:
    """Nanoseconds for one value in a vector loop."""
    functions = {item.name: item for item in unit.definitions if isinstance(item, Function)}
    return round(_LOOP_COST + cost(functions["_value_at_square"].body, functions), 2)


def gaussian_split(radial: Radial) -> tuple[float, list[float]] | None:
    """(a, c) if Ψ = exp(−a y) Σ c[n] yⁿ with y = r², which splits by axis."""
    _, end, expr = radial.pieces[0]
    if end != sp.oo or not expandable(expr):
        return None
    match list(terms(expr).items()):
        case [(((base, 1),), (top, bottom))] if base.func is sp.exp and not bottom.degree():
            rate = -base.args[0] / r**2
            rate = rate.cancel() if rate.is_rational_function(r) else r
            coefficients = (top / bottom[0]).coeffs()
            even = not any(coefficients[1::2]) and len(coefficients) <= _MOST_SPLIT_DEGREE + 1
            if rate.is_number and rate > 0 and even:
                return float(rate), [float(sp.Rational(c.p, c.q)) for c in coefficients[::2]]
    return None
