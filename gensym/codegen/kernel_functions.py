"""The scalar functions that every emitted module defines, and what the planner needs of them."""

import re

import sympy as sp

from gensym.codegen.printer import number
from gensym.codegen.scalar import Unit, in_squares
from gensym.codegen.terms import terms
from gensym.symbolic.expression.algebra import derivative
from gensym.symbolic.expression.radial import Radial, r

# Beyond this degree in r, an expanded polynomial loses too many digits.
_MOST_SPLIT_DEGREE = 10

_PRICES = (
    (r" \* |\*\*", 0.03),
    (r" / ", 0.6),
    (r"sqrt\(", 0.8),
    (r"_(exp|sin|cos)\w*\(", 0.45),
    (r"_log\(", 0.7),
    (r"_power\(", 1.6),
    (r"_fit\d|math\.(a|erf)", 12.0),
)


def add_kernel(unit: Unit, radial: Radial) -> None:
    unit.function("_value", radial.pieces, "Ψ at r ≥ 0.", squared=False)
    unit.function("_derivative", radial.derivative().pieces, "dΨ/dr at r ≥ 0.", squared=False)
    # At r = 0 a slope only ever multiplies a zero offset, so any finite value serves.
    if (squared := in_squares(radial.pieces)) is None:
        unit.define("_value_at_square", "y", ["return _value(math.sqrt(y))"])
        lines = ["r = math.sqrt(y)", "return _derivative(r) / r if r > 0.0 else 0.0"]
        unit.define("_slope_at_square", "y", lines)
        return
    unit.function("_value_at_square", radial.pieces, "Ψ at y = r².")
    slope = [
        piece._replace(expr=2 * derivative(square.expr).xreplace({r: r**2}))
        for piece, square in zip(radial.pieces, squared, strict=True)
    ]
    finite = slope[0].expr.xreplace({r: sp.S.Zero}).is_finite
    unit.function("_slope_at_square" if finite else "_slope", slope, "Ψ'(r)/r at y = r².")
    if not finite:
        unit.define("_slope_at_square", "y", ["return _slope(y) if y > 0.0 else 0.0"])


def cost_of(unit: Unit) -> float:
    """Nanoseconds for one value in a vector loop, from a count of its operations."""
    code = unit.definition("_value_at_square")
    if "_value(" in code:
        code += unit.definition("_value")
    code = re.sub(r'""".*"""', "", code)
    return round(0.1 + sum(price * len(re.findall(call, code)) for call, price in _PRICES), 2)


def split_of(radial: Radial) -> str:
    match list(terms(radial.pieces[-1].expr).items()):
        case [(((base, 1),), (top, bottom))] if radial.pieces[0].end == sp.oo:
            rate = (-base.args[0] / r**2).cancel() if base.func is sp.exp else r
            if rate.is_number and rate > 0 and not bottom.degree():
                coefficients = (top / bottom[0]).coeffs()
                if not any(coefficients[1::2]) and len(coefficients) <= _MOST_SPLIT_DEGREE + 1:
                    rows = "".join(f"    {number(c).text},\n" for c in coefficients[::2])
                    return f"{float(rate)!r}, [\n{rows}]"
    return "None"
