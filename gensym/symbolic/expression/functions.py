"""The table of the functions that a formula may call. To add one, add a row to `_TABLE`.

Reading, storing, ball arithmetic, proofs and emission all take what they know from that row.
SymPy gives the derivative; a function that it brings in needs a row too, as `airyai` needs
`airyaiprime`. Stored kernels name these functions, so no row may ever be removed.
"""

import math

import sympy as sp
from flint import acb, arb, ctx

from gensym.support import limits
from gensym.support.precision import precision
from gensym.symbolic.expression import bessel_forms, gamma_forms, hypergeometric
from gensym.symbolic.expression.special_function import (
    EVERYWHERE,
    POSITIVE,
    WITHIN_ONE,
    OpenInterval,
    SpecialFunction,
)


def _bessel_k(order: arb, x: arb) -> arb:
    """K_ν(x) by its series where FLINT would integrate numerically, 100 times more slowly.

    The series cancels, so it is given exact arguments and more bits. The radii of ν and x then
    come back in through |∂ log K| ≤ 2 + (2|ν| + 1)/x, which holds in both variables.
    """
    if x > _FAR_OUT:
        return acb(x).bessel_k(order).real
    if not 1 < x < ctx.prec / 2:
        return x.bessel_k(order)
    spread = (2 + (2 * abs(order) + 1) / x) * (order.rad() + x.rad())
    with precision(max(ctx.prec + int(3 * float(x)), int(6.5 * float(x))) + 16):
        value = x.mid().bessel_k(order.mid())
    return value * arb(0, spread).exp()


def _bessel_i(order: arb, x: arb) -> arb:
    """Far out, FLINT's real function may integrate numerically, and its complex one does not."""
    return acb(x).bessel_i(order).real if x > _FAR_OUT else x.bessel_i(order)


def _upper_gamma(a: arb, x: arb) -> arb:
    """Γ(a, x), far out by Tricomi's U (DLMF 8.5.3), where FLINT may integrate for a second."""
    return x**a * (-x).exp() * x.hypgeom_u(1, 1 + a) if x > _FAR_OUT else x.gamma_upper(a)


def _exponential_integral(n: arb, x: arb) -> arb:
    return x ** (n - 1) * _upper_gamma(1 - n, x) if x > _FAR_OUT else x.expint(n)


def _arccosine_at_one(_: object, h: sp.Expr) -> sp.Expr:
    return 2 * sp.asin(sp.sqrt(-h / 2))


def _upper_gamma_majorant(a: arb, z: acb) -> arb:
    """Γ(a, z) = z^a·E_(1−a)(z). Like K, E is the Laplace transform of a positive function."""
    power = (z.abs_upper() ** a).max(z.real.lower() ** a)
    return power * _exponential_integral(1 - a, z.real.lower())


def _erfc_majorant(z: acb) -> arb:
    return (z.imag.abs_upper() ** 2).exp() * z.real.lower().erfc()


def _bessel_j_majorant(order: arb, z: acb) -> arb:
    """DLMF 10.14.3 and 10.14.4."""
    growth = z.imag.abs_upper().exp()
    if order.is_integer():
        return growth
    return growth * (z.abs_upper() / 2) ** order * (order + 1).rgamma() if order > 0 else arb.nan()


_FAR_OUT = 2**20
_BELOW_ONE = OpenInterval(-sp.oo, sp.S.One)
_ABOVE_ONE = OpenInterval(sp.S.One, sp.oo)
_LAMBERT = OpenInterval(-1 / sp.E, sp.oo)

# fmt: off
_HURWITZ = SpecialFunction(
    sp.zeta, acb.zeta, EVERYWHERE, poles=lambda s, x: s - 1, pole_free=lambda s, x: x,
    strip=POSITIVE, real_ball=arb.zeta, arity=(2,), settles=True,
    next_to={0: gamma_forms.hurwitz_at_zero}, far_out=gamma_forms.hurwitz_far_out)

# The expansions of exp, log, sin and cos are those to which all others are reduced.
_TABLE = (
    SpecialFunction(sp.exp, "exp", EVERYWHERE, strip=EVERYWHERE, positive=True,
                    monotone=EVERYWHERE, c_name="exp"),
    SpecialFunction(sp.log, "log", POSITIVE, strip=POSITIVE, arity=(1, 2), spellings=("ln",),
                    largest=math.inf, monotone=POSITIVE, c_name="log"),

    SpecialFunction(sp.sin, "sin", EVERYWHERE, strip=EVERYWHERE, parity=-1,
                    hilbert_partner=lambda x: -sp.cos(x), c_name="sin"),
    SpecialFunction(sp.cos, "cos", EVERYWHERE, strip=EVERYWHERE, parity=1,
                    hilbert_partner=sp.sin, c_name="cos"),
    SpecialFunction(sp.tan, "tan", EVERYWHERE, poles=sp.cos, strip=EVERYWHERE, parity=-1,
                    elementary=lambda x: sp.sin(x) / sp.cos(x)),
    SpecialFunction(sp.cot, "cot", EVERYWHERE, poles=sp.sin, strip=EVERYWHERE, parity=-1,
                    next_to={0: lambda _, h: sp.cos(h) / sp.sin(h)},
                    elementary=lambda x: sp.cos(x) / sp.sin(x)),

    # With the growth as a factor, it cancels in a quotient before it can overflow.
    SpecialFunction(sp.sinh, "sinh", EVERYWHERE, strip=EVERYWHERE, parity=-1, monotone=EVERYWHERE,
                    elementary=lambda x: sp.exp(x) * (1 - sp.exp(-2 * x)) / 2),
    SpecialFunction(sp.cosh, "cosh", EVERYWHERE, strip=EVERYWHERE, parity=1, positive=True,
                    monotone=POSITIVE, elementary=lambda x: sp.exp(x) * (1 + sp.exp(-2 * x)) / 2),
    SpecialFunction(sp.tanh, "tanh", EVERYWHERE, strip=EVERYWHERE, parity=-1, monotone=EVERYWHERE,
                    elementary=lambda x: 2 / (1 + sp.exp(-2 * x)) - 1),
    SpecialFunction(sp.coth, "coth", EVERYWHERE, poles=lambda x: x, strip=EVERYWHERE, parity=-1,
                    next_to={0: lambda _, h: sp.cosh(h) / sp.sinh(h)},
                    monotone=POSITIVE, elementary=lambda x: 2 / (1 - sp.exp(-2 * x)) - 1),

    SpecialFunction(sp.asin, "asin", WITHIN_ONE, strip=WITHIN_ONE, spellings=("arcsin",), parity=-1,
                    next_to={1: lambda s, h: sp.pi / 2 - _arccosine_at_one(s, h)},
                    monotone=WITHIN_ONE, c_name="asin"),
    SpecialFunction(sp.acos, "acos", WITHIN_ONE, strip=WITHIN_ONE, spellings=("arccos",),
                    mirror=lambda z: sp.pi - sp.acos(z), next_to={1: _arccosine_at_one},
                    monotone=WITHIN_ONE, c_name="acos"),
    SpecialFunction(sp.atan, "atan", EVERYWHERE, strip=POSITIVE, spellings=("arctan",), parity=-1,
                    far_out=lambda _, z: sp.pi / 2 - sp.atan(1 / z),
                    monotone=EVERYWHERE, c_name="atan"),
    SpecialFunction(sp.acot, lambda x: (1 / x).atan(), EVERYWHERE, poles=lambda x: x, parity=-1,
                    next_to={0: lambda _, h: sp.atan(1 / h)}, far_out=lambda _, z: sp.atan(1 / z),
                    strip=POSITIVE, real_ball=lambda x: (1 / x).atan(), monotone=POSITIVE),
    SpecialFunction(sp.asinh, "asinh", EVERYWHERE, strip=POSITIVE, spellings=("arcsinh",),
                    parity=-1, far_out=lambda _, z: sp.log(z + sp.sqrt(z**2 + 1)),
                    monotone=EVERYWHERE, c_name="asinh"),
    SpecialFunction(sp.acosh, "acosh", _ABOVE_ONE, strip=_ABOVE_ONE, spellings=("arccosh",),
                    next_to={1: lambda _, h: 2 * sp.asinh(sp.sqrt(h / 2))},
                    far_out=lambda _, z: sp.log(z + sp.sqrt(z**2 - 1)), monotone=_ABOVE_ONE),
    SpecialFunction(sp.atanh, "atanh", WITHIN_ONE, strip=WITHIN_ONE, spellings=("arctanh",),
                    parity=-1, next_to={1: lambda _, h: (sp.log(2 + h) - sp.log(-h)) / 2},
                    monotone=WITHIN_ONE),

    SpecialFunction(sp.erf, "erf", EVERYWHERE, strip=EVERYWHERE, parity=-1, monotone=EVERYWHERE,
                    far_out=lambda _, z: 1 - sp.erfc(z), majorant=lambda z: 1 + _erfc_majorant(z),
                    c_name="erf"),
    SpecialFunction(sp.erfc, "erfc", EVERYWHERE, strip=EVERYWHERE, positive=True,
                    mirror=lambda z: 2 - sp.erfc(z), far_out=gamma_forms.erfc_far_out,
                    monotone=EVERYWHERE, majorant=_erfc_majorant, c_name="erfc"),
    SpecialFunction(sp.erfi, "erfi", EVERYWHERE, strip=EVERYWHERE, parity=-1, monotone=EVERYWHERE,
                    far_out=gamma_forms.erfi_far_out),

    SpecialFunction(sp.gamma, "gamma", EVERYWHERE, poles=lambda x: x, pole_free=lambda x: x,
                    strip=EVERYWHERE, largest=limits.EXPONENT, settles=True,
                    mirror=lambda z: -sp.pi / (sp.sin(sp.pi * z) * sp.gamma(1 + z)),
                    next_to={0: lambda _, h: sp.gamma(1 + h) / h},
                    far_out=lambda _, z: sp.exp(sp.loggamma(z))),
    SpecialFunction(sp.loggamma, "lgamma", POSITIVE, strip=POSITIVE, largest=limits.EXPONENT,
                    settles=True, next_to={0: lambda _, z: sp.loggamma(1 + z) - sp.log(z)},
                    far_out=gamma_forms.loggamma_far_out),
    SpecialFunction(sp.polygamma, "polygamma", EVERYWHERE, poles=lambda n, x: x,
                    pole_free=lambda n, x: x, strip=POSITIVE, arity=(2,), settles=True,
                    mirror=gamma_forms.polygamma_mirrored,
                    next_to={0: gamma_forms.polygamma_at_zero},
                    far_out=gamma_forms.polygamma_far_out),
    SpecialFunction(sp.lowergamma, "gamma_lower", POSITIVE, pole_free=lambda a, x: a,
                    strip=POSITIVE, arity=(2,), largest=limits.ORDER, settles=True,
                    next_to={0: gamma_forms.lower_at_zero}, far_out=gamma_forms.lower_far_out,
                    majorant=lambda a, z: abs(a.gamma()) + _upper_gamma_majorant(a, z)),
    SpecialFunction(sp.uppergamma, "gamma_upper", POSITIVE, strip=POSITIVE, arity=(2,),
                    real_ball=_upper_gamma, largest=limits.ORDER, settles=True,
                    next_to={0: gamma_forms.upper_at_zero}, far_out=gamma_forms.upper_far_out,
                    majorant=_upper_gamma_majorant),
    SpecialFunction(sp.zeta, acb.zeta, EVERYWHERE, poles=lambda x: x - 1, strip=POSITIVE,
                    real_ball=arb.zeta, arity=(1, 2), largest=limits.EXPONENT, settles=True,
                    next_to={1: gamma_forms.zeta_at_one}, far_out=gamma_forms.zeta_far_out,
                    with_order=_HURWITZ),
    SpecialFunction(sp.LambertW, "lambertw", _LAMBERT, strip=_LAMBERT, monotone=_LAMBERT,
                    next_to={0: gamma_forms.lambert_at_zero,
                             _LAMBERT.low: gamma_forms.lambert_at_branch_point},
                    far_out=gamma_forms.lambert_far_out),

    SpecialFunction(sp.besselj, "bessel_j", POSITIVE, strip=POSITIVE, arity=(2,), spellings=("jv",),
                    entire_at_whole_orders=True, hilbert_partner=sp.bessely,
                    next_to={0: bessel_forms.j_at_zero}, far_out=bessel_forms.j_far_out,
                    majorant=_bessel_j_majorant),
    SpecialFunction(sp.bessely, "bessel_y", POSITIVE, strip=POSITIVE, arity=(2,), spellings=("yv",),
                    hilbert_partner=lambda n, x: -sp.besselj(n, x),
                    next_to={0: bessel_forms.y_at_zero}, far_out=bessel_forms.y_far_out),
    SpecialFunction(sp.besseli, "bessel_i", POSITIVE, strip=POSITIVE, arity=(2,), spellings=("iv",),
                    entire_at_whole_orders=True, settles=True, real_ball=_bessel_i,
                    next_to={0: bessel_forms.i_at_zero}, far_out=bessel_forms.i_far_out),
    SpecialFunction(sp.besselk, "bessel_k", POSITIVE, strip=POSITIVE, real_ball=_bessel_k,
                    arity=(2,), spellings=("kv",), positive=True, monotone=POSITIVE,
                    next_to={0: bessel_forms.k_at_zero}, far_out=bessel_forms.k_far_out,
                    majorant=lambda n, z: _bessel_k(n, z.real.lower())),
    SpecialFunction(sp.airyai, "airy_ai", EVERYWHERE, strip=EVERYWHERE,
                    mirror=bessel_forms.ai_mirrored, far_out=bessel_forms.ai_far_out),
    SpecialFunction(sp.airyaiprime, lambda x: x.airy_ai(derivative=1), EVERYWHERE, strip=EVERYWHERE,
                    real_ball=lambda x: x.airy_ai(derivative=1),
                    mirror=bessel_forms.ai_slope_mirrored, far_out=bessel_forms.ai_slope_far_out),

    SpecialFunction(sp.Ei, "ei", EVERYWHERE, poles=lambda x: x, strip=POSITIVE, monotone=POSITIVE,
                    mirror=lambda z: -sp.expint(1, z),
                    next_to={0: gamma_forms.ei_at_zero}, far_out=gamma_forms.ei_far_out),
    SpecialFunction(sp.expint, "expint", POSITIVE, strip=POSITIVE, arity=(2,),
                    real_ball=_exponential_integral, largest=limits.ORDER, settles=True,
                    next_to={0: gamma_forms.expint_at_zero}, far_out=gamma_forms.expint_far_out,
                    majorant=lambda n, z: _exponential_integral(n, z.real.lower())),
    SpecialFunction(sp.Si, "si", EVERYWHERE, strip=EVERYWHERE, parity=-1,
                    next_to={0: gamma_forms.si_at_zero}, far_out=gamma_forms.si_far_out),
    SpecialFunction(sp.Ci, "ci", POSITIVE, strip=POSITIVE,
                    next_to={0: gamma_forms.ci_at_zero}, far_out=gamma_forms.ci_far_out),

    SpecialFunction(hypergeometric.hyp2f1, "hypgeom_2f1", _BELOW_ONE, strip=_BELOW_ONE, arity=(4,),
                    pole_free=lambda a, b, c, x: c, largest=limits.ORDER, settles=True,
                    ball_options=hypergeometric.whole_differences,
                    mirror=hypergeometric.gauss_mirrored, next_to={1: hypergeometric.gauss_at_one}),
    SpecialFunction(hypergeometric.hyp1f1, "hypgeom_1f1", EVERYWHERE, strip=EVERYWHERE, arity=(3,),
                    pole_free=lambda a, b, x: b, largest=limits.ORDER, settles=True,
                    mirror=hypergeometric.kummer_mirrored, far_out=hypergeometric.kummer_far_out),
)
# fmt: on

FUNCTIONS = {function.head.__name__: function for function in _TABLE}


def called(node: sp.Basic) -> SpecialFunction | None:
    """The row of the function that `node` is a call of, if it is one."""
    row = FUNCTIONS.get(type(node).__name__)
    return row.with_order if row and row.with_order and len(node.args) == 2 else row


def may_oscillate(expr: sp.Expr) -> bool:
    """Whether `expr` calls a function, of anything but a number, that is not known to settle."""
    rows = (called(call) for call in expr.atoms(sp.Function) if call.free_symbols)
    return any(row and not (row.settles or row.monotone) for row in rows)
