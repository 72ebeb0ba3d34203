"""A row of the table in `functions.py`: what may be claimed of a function, field by field."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import NamedTuple

import sympy as sp
from flint import acb, arb

from gensym.symbolic.expression.local_forms import Form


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


@dataclass(frozen=True, eq=False)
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
        For (*orders, x), an expression that is 0 where f has a pole or a jump inside its domain.
    pole_free
        Where there are more poles than that names, as Γ has at 0, −1, −2, ...: an expression in
        (*orders, x) that is positive only away from them.
    strip
        The real parts of the complex x among which `ball` has no branch cut. Rigorous quadrature
        needs it, and can do little without.
    real_ball
        A quicker way for real balls, which gives NaN where f is not real.
    ball_options
        For the exact orders, keyword arguments for FLINT's method: what their balls cannot show.
    arity
        The numbers of arguments that it takes.
    spellings
        Other names that the parser accepts, in lower case.
    largest
        The limit on a number as the first argument, where the usual one (1,000 for an order, and
        otherwise 10¹⁸) would let SymPy run away.
    entire_at_whole_orders
        Whether a whole order makes f real and analytic everywhere.
    parity
        1 if f is even, and −1 if it is odd.
    mirror
        Otherwise f(*orders, −z) for z > 0, written with functions whose expansions are known there.
    next_to
        The expansion at each point where f is not analytic, or its derivative's formula fails:
        a `local_forms.Form` in the argument less that point. Elsewhere Taylor's series is used.
    far_out
        The expansion as x → ∞, a `Form` in x. Without one, `elementary` is used.
    positive
        Whether f > 0 on its domain.
    monotone
        An interval on which f is monotone.
    settles
        Whether f stops oscillating as x grows. That goes without saying if it is `monotone`.
    hilbert_partner
        For a wave, the g(*orders, x) with which f + ig has a modulus that does not oscillate.
    majorant
        For real balls as orders and a complex box with Re z > 0, a bound on |f| there, or NaN.
        FLINT's own ball over a wide box may be too large by many powers of ten.
    elementary
        f in terms of exp, log, sin, cos and powers.
    c_name
        Its name in C's and in Python's `math`, if emitted code should call that. With neither
        this nor `elementary`, emitted code evaluates a table of Chebyshev series.
    with_order
        The row that holds instead if a call has two arguments.
    """

    head: type[sp.Function]
    ball: str | Callable[..., acb]
    domain: OpenInterval
    _: KW_ONLY
    poles: Callable[..., sp.Expr] | None = None
    pole_free: Callable[..., sp.Expr] | None = None
    strip: OpenInterval | None = None
    real_ball: Callable[..., arb] | None = None
    ball_options: Callable[..., dict[str, bool]] | None = None
    arity: tuple[int, ...] = (1,)
    spellings: tuple[str, ...] = ()
    largest: float | None = None
    entire_at_whole_orders: bool = False
    parity: int = 0
    mirror: Callable[..., sp.Expr] | None = None
    next_to: Mapping[sp.Expr | int, Form] = field(default_factory=dict)
    far_out: Form | None = None
    positive: bool = False
    monotone: OpenInterval | None = None
    settles: bool = False
    hilbert_partner: Callable[..., sp.Expr] | None = None
    majorant: Callable[..., arb] | None = None
    elementary: Callable[..., sp.Expr] | None = None
    c_name: str | None = None
    with_order: "SpecialFunction | None" = None

    def at_orders(self, *orders: sp.Expr) -> "SpecialFunction":
        """The row with its `ball_options` built in."""
        if not (self.ball_options and isinstance(name := self.ball, str)):
            return self
        options = self.ball_options(*orders)

        def ball(*balls: acb) -> acb:
            return getattr(balls[-1], name)(*balls[:-1], **options)

        return replace(self, ball=ball)

    def at_minus(self, *args: sp.Expr) -> sp.Expr | None:
        """f(*orders, −z) for the arguments (*orders, z), if the row knows it."""
        if self.entire_at_whole_orders and args[0].is_Integer:
            return (-1) ** args[0] * self.head(*args)
        if self.parity:
            return self.parity * self.head(*args)
        return self.mirror(*args) if self.mirror else None
