"""Closed forms that can be evaluated at every value of a parameter at which they hold."""

import sympy as sp

from gensym.symbolic.analysis.constant_sign import sign


def without_removable_poles(value: sp.Expr) -> sp.Expr:
    """x·Γ(x) as Γ(x + 1), and likewise in a denominator, wherever x may fail to be positive.

    >>> a = sp.Symbol("a", positive=True)
    >>> without_removable_poles((a - 2) * (a - 1) * sp.gamma(1 - 2 / a))
    a**2*gamma(3 - 2/a)/2
    """
    if not value.free_symbols:
        return value
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(value)]
    for call, power in powers:
        if isinstance(call, sp.gamma) and power.is_Integer and sign(x := call.args[0]) != 1:
            for base, times in powers:
                if base.is_Add and times.is_Integer and times / power >= 1:
                    ratio = sp.cancel(base / x)
                    if sign(ratio) and not sign(base):
                        step = ratio * sp.gamma(x + 1) / (base * call)
                        return without_removable_poles(value * step**power)
    return value
