"""Formulas that look like something else, and plain ones that must not be taken for them."""

import pytest
import sympy as sp

from gensym import GensymWarning, InputError, Kernel, r, spd_range

a, d, h, nu = sp.symbols("a d h nu", positive=True)


@pytest.mark.parametrize(
    ("text", "params", "expected"),
    [
        ("1-7r²+8¾r³-3½r⁵+¾r⁷", {}, 1 - 7 * r**2 + 35 * r**3 / 4 - 7 * r**5 / 2 + 3 * r**7 / 4),
        ("(1+r)e⁻ʳ²", {}, (1 + r) * sp.exp(-(r**2))),
        ("r²ᵃ", {}, r ** (2 * a)),
        ("(1−r)⁺²", {}, sp.Piecewise(((1 - r) ** 2, r < 1), (0, True))),
        ("UnitStep[r - 1, 2 - r]", {}, sp.Piecewise((0, r < 1), (1, r < 2), (0, True))),
        (r"\exp(-\frac{d}{\delta})", {"delta": 2}, sp.exp(-r / 2)),
        (r"r^2\frac{1}{2} + 2\frac{r}{3}", {}, r**2 / 2 + 2 * r / 3),
        ("1 - 3/2 r + r^3/2", {}, 1 - 3 * r / 2 + r**3 / 2),
        ("sin(r/h)/(r/h)", {}, h * sp.sin(r / h) / r),
        ("a*(r < h)", {}, sp.Piecewise((a, r < h), (0, True))),
        ("exp(-r/σ_r)", {}, sp.exp(-r / sp.Symbol("σ_r", positive=True))),
        (r"\frac{d+2}{d \pi} r", {}, (d + 2) * r / (d * sp.pi)),
        ("h/r sin(r/h)", {}, h * sp.sin(r / h) / r),
        ("(1+r)^(0.5d+1.5)", {}, (1 + r) ** (d / 2 + sp.Rational(3, 2))),
        ("(1+r)^(2d+1/2)", {}, (1 + r) ** (2 * d + sp.S.Half)),
        ("exp(-nu r/n/u)", {"n": 2, "u": 3}, sp.exp(-nu * r / 6)),
        ("exp(-r/r_)", {"r_": 2}, sp.exp(-r / 2)),
        ("h exp(-r/h_)", {"h_": 2}, h * sp.exp(-r / 2)),
    ],
)
def test_what_is_plain_is_read_without_a_message(text, params, expected):
    assert sp.sympify(Kernel(text, 2, params=params)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (r"-\frac{1}{r}\frac{d}{dr} e^{-r^2}", "derivative"),
        (r"\frac{\mathrm{d}^2}{\mathrm{d}r^2} (1-r)_+^4", "derivative"),
        ("-d/dr exp(-r^2)", "derivative"),
        (r"1 - 7r^2 + 8\frac34 r^3", "sum or a product"),
        (r"\sigma^22^{1-\nu} e^{-r}", "one digit"),
        ("3j₁(r)/r", "spherical_jn"),
        ("function(h, r) exp(-h/r)", "any of h, r"),
        (r"e^{-r} + \tau^2\delta_{ij}", "nugget"),
        (r"e^{-r} + I_{\{0\}}(r)", "no order"),
        ("np.exp(-r[0]**2 - r[1]**2)", "index"),
        ("exp(-r) ! decay", "expected an operator"),
        ("@(r) sinc(r)", "MATLAB"),
        (r"\sin{r}^2", "needs brackets"),
        (r"e^{-r}\cos \omega r\, \sigma^2", "needs brackets"),
    ],
)
def test_what_would_be_misread_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        Kernel(text, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("K(u) = 1 - |u| (|u| ≤ 1)", "last term only"),
        (r"1 - r^2 \; (0 \le r \le 1)", "last term only"),
        ("(1+r^2)^-1/2", "Brackets"),
        ("1/(1+r^2)^3/2", "Brackets"),
        (r"e^{-\|\mathbf{r} - \mathbf{r}_0\|^2}", "a ring"),
        ("(1+r^2)^1/2", "Brackets"),
        ("exp(-r^2 / 2 sigma^2)", "Brackets"),
        ("exp(-3*h/r)", "r is the range"),
        ("exp(-(d/r)^2)", "r is the range"),
        ("1 - 1.5*r2 + 0.75*r2*r", "For the square"),
        ("dexp(abs(u))/2", "density"),
        ("(1-r)_+^([d/2]+1)", "whole part"),
        ("(1-r)_+^(0.5d+1)", "read as the product"),
        ("np.where(r < 1e-12, 1, np.sin(r)/r)", "guards"),
        ("exp(-r/rr)", "one parameter"),
    ],
)
def test_what_may_be_misread_is_announced(text, message):
    with pytest.warns(GensymWarning, match=message):
        Kernel(text, 2)


def test_the_argument_of_a_lambda_is_its_own():
    assert Kernel(sp.Lambda(h, 1 - h), 2, support="h").expr == 1 - r
    assert Kernel(sp.Lambda(d, sp.exp(-d)), d).expr == sp.exp(-r)
    assert Kernel(sp.Lambda(h, a), 2, support=1).expr == a
    with pytest.raises(InputError, match="head's argument"):
        Kernel("W(h) = 1 - h", 2, support="h")


def test_a_top_hat_may_have_a_symbol_for_its_height():
    with pytest.warns(GensymWarning, match="top hat"):
        assert Kernel(a**2 / 2, 1, support=1).expr == a**2 / 2
    assert Kernel("x^2", 1, support=1).expr == r**2
    assert Kernel("1 - a", 1, support=1).expr == 1 - r


def test_a_name_keeps_the_symbol_of_the_dimension():
    s = sp.Symbol("s")
    assert Kernel("generalized_imq", s).expr.subs(s, 2) == (1 + r**2) ** -2


def test_a_parameter_called_e_is_printed_so_that_it_reads_back():
    k = Kernel("@(e, r) exp(-(e*r).^2)", 2)
    assert Kernel(repr(k).split("'")[1], 2) == k


def test_a_range_says_that_it_rests_on_a_rounded_number():
    exact, rounded = (
        spd_range(Kernel(f"exp(-r) cos({b} r)", 3), "dim") for b in ("(1/sqrt(3))", 0.57736)
    )
    assert 3 in exact.proved and "rounded" not in exact.reason
    assert 3 in rounded.disproved and "rounding could decide" in rounded.reason


def test_a_positive_value_overrides_an_assumption():
    n = sp.Symbol("n", integer=True)
    with pytest.warns(GensymWarning, match="assumed to be integer"):
        assert Kernel(sp.exp(-n * r), 1, params={n: 1.5}).expr == sp.exp(-3 * r / 2)
