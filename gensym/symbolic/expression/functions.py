"""The table of the functions that a formula may call. To add one, add a row to `_TABLE`.

Reading, storing, ball arithmetic, proofs and emission all take what they know from that row.
SymPy gives the derivative; a function that it brings in needs a row too, as `airyai` needs
`airyaiprime`. Stored kernels name these functions, so no row may ever be removed.
"""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import sympy as sp
from flint import acb, arb, ctx

from gensym.support import limits
from gensym.support.precision import precision


class OpenInterval(NamedTuple):
    """The numbers strictly between two exact ends, which may be infinite."""

    low: sp.Expr
    high: sp.Expr

    def margin(self, x: sp.Expr) -> sp.Expr:
        """An expression that is positive exactly where x lies in the interval."""
        gaps = (x - self.low, self.high - x)
        return sp.Mul(*(gap for gap, end in zip(gaps, self, strict=True) if sp.S(end).is_finite))


EVERYWHERE = OpenInterval(-sp.oo, sp.oo)
POSITIVE = OpenInterval(sp.S.Zero, sp.oo)
WITHIN_ONE = OpenInterval(-sp.S.One, sp.S.One)


@dataclass(frozen=True)
class SpecialFunction:
    """All that gensym knows of a function f(*orders, x). Each default claims nothing.

    Attributes
    ----------
    head
        SymPy's class. Its name is the one that formulas and stored kernels use.
    ball
        The python-flint method that computes it as `x.method(*orders)`, or else a function of
        complex balls, in the order of SymPy's arguments.
    domain
        Where on the real line f is real. Between its `poles`, it must be analytic there.
    poles
        For an x, an expression that is 0 where f has a pole or a jump inside its domain.
    strip
        The real parts of the complex x among which `ball` has no branch cut. Rigorous quadrature
        needs it, and can do little without.
    real_ball
        A quicker way for real balls, which gives NaN where f is not real.
    arity
        The numbers of arguments that it takes.
    spellings
        Other names that the parser accepts, in lower case.
    largest
        The limit on a number as the first argument, where the usual one (1,000 for an order, and
        otherwise 10¹⁸) would let SymPy run away.
    entire_at_whole_orders
        Whether a whole order makes f real and analytic everywhere.
    smooth
        Whether proofs may differentiate f, expand it in a series, and trust SymPy's limits of it.
    positive
        Whether f > 0 on its domain.
    monotone
        An interval on which f is monotone.
    settles
        Whether f stops oscillating as x grows. That goes without saying if it is `monotone`.
    hilbert_partner
        For a wave, the g(*orders, x) with which f + ig has a modulus that does not oscillate.
    elementary
        f in terms of exp, log, sin, cos and powers.
    c_name
        Its name in C's and in Python's `math`, if emitted code should call that. With neither
        this nor `elementary`, emitted code evaluates a table of Chebyshev series.
    """

    head: type[sp.Function]
    ball: str | Callable[..., acb]
    domain: OpenInterval
    _: KW_ONLY
    poles: Callable[[sp.Expr], sp.Expr] | None = None
    strip: OpenInterval | None = None
    real_ball: Callable[..., arb] | None = None
    arity: tuple[int, ...] = (1,)
    spellings: tuple[str, ...] = ()
    largest: float | None = None
    entire_at_whole_orders: bool = False
    smooth: bool = False
    positive: bool = False
    monotone: OpenInterval | None = None
    settles: bool = False
    hilbert_partner: Callable[..., sp.Expr] | None = None
    elementary: Callable[..., sp.Expr] | None = None
    c_name: str | None = None


def _bessel_k(order: arb, x: arb) -> arb:
    """K_ν(x) by its series where FLINT would integrate numerically, 100 times more slowly.

    The series cancels, so it is given exact arguments and more bits. The radii of ν and x then
    come back in through |∂ log K| ≤ 2 + (2|ν| + 1)/x, which holds in both variables.
    """
    if not 1 < x < ctx.prec / 2:
        return x.bessel_k(order)
    spread = (2 + (2 * abs(order) + 1) / x) * (order.rad() + x.rad())
    with precision(max(ctx.prec + int(3 * float(x)), int(6.5 * float(x))) + 16):
        value = x.mid().bessel_k(order.mid())
    return value * arb(0, spread).exp()


def _upper_gamma(a: arb, x: arb) -> arb:
    """Γ(a, x), far out by Tricomi's U (DLMF 8.5.3), where FLINT may integrate for a second."""
    return x**a * (-x).exp() * x.hypgeom_u(1, 1 + a) if x > _FAR_OUT else x.gamma_upper(a)


def _exponential_integral(n: arb, x: arb) -> arb:
    return x ** (n - 1) * _upper_gamma(1 - n, x) if x > _FAR_OUT else x.expint(n)


_FAR_OUT = 2**20
_ABOVE_ONE = OpenInterval(sp.S.One, sp.oo)
_LAMBERT = OpenInterval(-1 / sp.E, sp.oo)

# fmt: off
_TABLE = (
    SpecialFunction(sp.exp, "exp", EVERYWHERE, strip=EVERYWHERE, smooth=True, positive=True,
                    monotone=EVERYWHERE, c_name="exp"),
    SpecialFunction(sp.log, "log", POSITIVE, strip=POSITIVE, arity=(1, 2), spellings=("ln",),
                    largest=math.inf, smooth=True, monotone=POSITIVE, c_name="log"),

    SpecialFunction(sp.sin, "sin", EVERYWHERE, strip=EVERYWHERE, smooth=True,
                    hilbert_partner=lambda x: -sp.cos(x), c_name="sin"),
    SpecialFunction(sp.cos, "cos", EVERYWHERE, strip=EVERYWHERE, smooth=True,
                    hilbert_partner=sp.sin, c_name="cos"),
    SpecialFunction(sp.tan, "tan", EVERYWHERE, poles=sp.cos, strip=EVERYWHERE, smooth=True,
                    elementary=lambda x: sp.sin(x) / sp.cos(x)),
    SpecialFunction(sp.cot, "cot", EVERYWHERE, poles=sp.sin, strip=EVERYWHERE,
                    elementary=lambda x: sp.cos(x) / sp.sin(x)),

    # With the growth as a factor, it cancels in a quotient before it can overflow.
    SpecialFunction(sp.sinh, "sinh", EVERYWHERE, strip=EVERYWHERE, smooth=True, monotone=EVERYWHERE,
                    elementary=lambda x: sp.exp(x) * (1 - sp.exp(-2 * x)) / 2),
    SpecialFunction(sp.cosh, "cosh", EVERYWHERE, strip=EVERYWHERE, smooth=True, positive=True,
                    monotone=POSITIVE, elementary=lambda x: sp.exp(x) * (1 + sp.exp(-2 * x)) / 2),
    SpecialFunction(sp.tanh, "tanh", EVERYWHERE, strip=EVERYWHERE, smooth=True, monotone=EVERYWHERE,
                    elementary=lambda x: 2 / (1 + sp.exp(-2 * x)) - 1),
    SpecialFunction(sp.coth, "coth", EVERYWHERE, poles=lambda x: x, strip=EVERYWHERE,
                    monotone=POSITIVE, elementary=lambda x: 2 / (1 - sp.exp(-2 * x)) - 1),

    SpecialFunction(sp.asin, "asin", WITHIN_ONE, strip=WITHIN_ONE, spellings=("arcsin",),
                    smooth=True, monotone=WITHIN_ONE, c_name="asin"),
    SpecialFunction(sp.acos, "acos", WITHIN_ONE, strip=WITHIN_ONE, spellings=("arccos",),
                    smooth=True, monotone=WITHIN_ONE, c_name="acos"),
    SpecialFunction(sp.atan, "atan", EVERYWHERE, strip=POSITIVE, spellings=("arctan",),
                    smooth=True, monotone=EVERYWHERE, c_name="atan"),
    SpecialFunction(sp.acot, lambda x: (1 / x).atan(), EVERYWHERE, poles=lambda x: x,
                    strip=POSITIVE, real_ball=lambda x: (1 / x).atan(), monotone=POSITIVE),
    SpecialFunction(sp.asinh, "asinh", EVERYWHERE, strip=POSITIVE, spellings=("arcsinh",),
                    smooth=True, monotone=EVERYWHERE, c_name="asinh"),
    SpecialFunction(sp.acosh, "acosh", _ABOVE_ONE, strip=_ABOVE_ONE, spellings=("arccosh",),
                    monotone=_ABOVE_ONE),
    SpecialFunction(sp.atanh, "atanh", WITHIN_ONE, strip=WITHIN_ONE, spellings=("arctanh",),
                    monotone=WITHIN_ONE),

    SpecialFunction(sp.erf, "erf", EVERYWHERE, strip=EVERYWHERE, smooth=True, monotone=EVERYWHERE,
                    c_name="erf"),
    SpecialFunction(sp.erfc, "erfc", EVERYWHERE, strip=EVERYWHERE, smooth=True, positive=True,
                    monotone=EVERYWHERE, c_name="erfc"),
    SpecialFunction(sp.erfi, "erfi", EVERYWHERE, strip=EVERYWHERE, monotone=EVERYWHERE),

    # Of the poles at 0, −1, −2, ... only the first is named, so neither Γ nor ψ may be `smooth`.
    SpecialFunction(sp.gamma, "gamma", EVERYWHERE, poles=lambda x: x, strip=EVERYWHERE,
                    largest=limits.EXPONENT, settles=True),
    SpecialFunction(sp.loggamma, "lgamma", POSITIVE, strip=POSITIVE, largest=limits.EXPONENT,
                    settles=True),
    SpecialFunction(sp.polygamma, "polygamma", EVERYWHERE, poles=lambda x: x, strip=POSITIVE,
                    arity=(2,), settles=True),
    SpecialFunction(sp.lowergamma, "gamma_lower", POSITIVE, strip=POSITIVE, arity=(2,),
                    largest=limits.ORDER, settles=True),
    SpecialFunction(sp.uppergamma, "gamma_upper", POSITIVE, strip=POSITIVE, arity=(2,),
                    real_ball=_upper_gamma, largest=limits.ORDER, settles=True),
    # With two arguments it is Hurwitz's ζ(s, x), of which `domain` and `poles` do not hold.
    SpecialFunction(sp.zeta, acb.zeta, EVERYWHERE, poles=lambda x: x - 1, strip=POSITIVE,
                    real_ball=arb.zeta, arity=(1, 2), largest=limits.EXPONENT, settles=True),
    SpecialFunction(sp.LambertW, "lambertw", _LAMBERT, strip=_LAMBERT, monotone=_LAMBERT),

    SpecialFunction(sp.besselj, "bessel_j", POSITIVE, strip=POSITIVE, arity=(2,), spellings=("jv",),
                    entire_at_whole_orders=True, hilbert_partner=sp.bessely),
    SpecialFunction(sp.bessely, "bessel_y", POSITIVE, strip=POSITIVE, arity=(2,), spellings=("yv",),
                    hilbert_partner=lambda n, x: -sp.besselj(n, x)),
    SpecialFunction(sp.besseli, "bessel_i", POSITIVE, strip=POSITIVE, arity=(2,), spellings=("iv",),
                    entire_at_whole_orders=True, settles=True),
    SpecialFunction(sp.besselk, "bessel_k", POSITIVE, strip=POSITIVE, real_ball=_bessel_k,
                    arity=(2,), spellings=("kv",), smooth=True, positive=True, monotone=POSITIVE),
    SpecialFunction(sp.airyai, "airy_ai", EVERYWHERE, strip=EVERYWHERE),
    SpecialFunction(sp.airyaiprime, lambda x: x.airy_ai(derivative=1), EVERYWHERE, strip=EVERYWHERE,
                    real_ball=lambda x: x.airy_ai(derivative=1)),

    SpecialFunction(sp.Ei, "ei", EVERYWHERE, poles=lambda x: x, strip=POSITIVE, monotone=POSITIVE),
    SpecialFunction(sp.expint, "expint", POSITIVE, strip=POSITIVE, arity=(2,),
                    real_ball=_exponential_integral, largest=limits.ORDER, settles=True),
    SpecialFunction(sp.Si, "si", EVERYWHERE, strip=EVERYWHERE),
    SpecialFunction(sp.Ci, "ci", POSITIVE, strip=POSITIVE),
)
# fmt: on

FUNCTIONS = {function.head.__name__: function for function in _TABLE}


def called(node: sp.Basic) -> SpecialFunction | None:
    """The row of the function that `node` is a call of, if it is one."""
    return FUNCTIONS.get(type(node).__name__)


def may_oscillate(expr: sp.Expr) -> bool:
    """Whether `expr` calls a function, of anything but a number, that is not known to settle."""
    rows = (called(call) for call in expr.atoms(sp.Function) if call.free_symbols)
    return any(row and not (row.settles or row.monotone) for row in rows)
