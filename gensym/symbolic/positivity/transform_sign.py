"""The sign of any closed transform, by isolating all its zeros in ball arithmetic."""

from itertools import pairwise

import sympy as sp

from gensym.errors import InputError
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.signs import is_smooth
from gensym.symbolic.analysis.zeros import proved_signs, zeros
from gensym.symbolic.expression.algebra import at
from gensym.symbolic.expression.radial import Radial, r, t
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.fourier.rules import by_rule
from gensym.symbolic.positivity.verdict import Verdict, disproved, proved, show

BOCHNER = "A transform that is ≥ 0, and 0 only at isolated t, gives strict definiteness (Bochner)."


def transform_sign(radial: Radial) -> Verdict | None:
    """A bounded continuous function is definite exactly if its transform is ≥ 0 (Bochner)."""
    if radial.parameters or len(radial.pieces) > 1 or radial.support != sp.oo:
        return None
    if (form := by_rule(radial)) is None or form.has(sp.I):
        return None
    claim = f"The transform is {show(form)}"
    if (frequency := negative_point(form, sp.S.Zero, sp.oo)) is not None:
        return disproved(f"{claim}, which is negative at t = {frequency!r}.", frequency)
    return proved(
        f"Enclosure and tail. {claim}. Next to 0 and far out, the first term of its expansion "
        f"outweighs the rest, and in between ball arithmetic shows no change of sign. {BOCHNER}"
    )


def negative_point(form: sp.Expr, start: sp.Expr, end: sp.Expr) -> float | None:
    """A t between the ends at which `form` < 0, or None if it is > 0 but for isolated zeros.

    Raises `Unsupported` if neither is proved.
    """
    form = form.xreplace({t: r})
    try:
        if not is_smooth(form, start, end):
            raise Unsupported("the transform may not be analytic")
        if set(signs := proved_signs(form, start, end)) == {1}:
            return None
        edges = [start, *zeros(form, start, end), end]
    except InputError as error:  # too many zeros
        raise Unsupported(str(error)) from None
    for side, (low, high) in zip(signs, pairwise(edges), strict=True):
        middle = (5 * low / 4 or sp.S.One) if high is sp.oo else (low + high) / 2
        if side < 0 and middle.is_number:
            for guess in (float(f"{float(middle):.3g}"), float(middle)):
                point = sp.Rational(guess)
                if start < point < end and sign(at(form, point)) == -1:
                    return guess
    raise Unsupported("no double lies where the transform is negative")
