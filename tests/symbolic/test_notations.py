"""Kernels typed as their sources write them, each compared with a plain evaluation in Python."""

import re
from math import acos, asin, cos, cosh, e, erf, erfc, exp, gamma, log, pi, sin, sqrt, tanh

import pytest
import sympy as sp
from scipy import special

from gensym import GensymWarning, InputError, Kernel, r

# A letter that a formula below leaves free has this value.
VALUES = {"a": 1.3, "b": 0.6, "c": 0.7, "h": 0.9, "l": 0.8, "ell": 0.8, "ℓ": 0.8, "R": 1.3}
VALUES |= {"sigma": 0.8, "σ": 0.8, "epsilon": 1.3, "ε": 1.3, "ep": 1.3, "e": 1.3, "k": 1.3}
VALUES |= {"nu": 1.3, "ν": 1.3, "alpha": 1.3, "α": 1.3, "beta": 0.6, "gamma": 1.3, "rho": 0.8}
VALUES |= {"c_0": 0.7, "sigma_f": 0.7, "alpha_d": 0.7, "r_0": 1.3, "r₀": 1.3, "k0": 1.3, "d": 2}
VALUES |= {"lambda": 1.3, "theta": 0.8, "len_scale": 0.8, "r_max": 1.3, "d0": 1.3, "f": 1.3}


def plus(x):
    return max(x, 0)


def spline(q):
    return (plus(2 - q) ** 3 - 4 * plus(1 - q) ** 3) / 4


def spherical(x):
    return (1 - 1.5 * x + 0.5 * x**3) * (x < 1)


def matern(x, nu=1.3):
    return 2 ** (1 - nu) / gamma(nu) * x**nu * special.kv(nu, x)


GROUPS = [
    (lambda x: exp(-(x**2) / 2), [
        "exp(-x^2/2)", "exp(-t^2/2)", "K(u) := exp(-u^2/2)", r"\phi(r) = e^{-r^2/2}",
        r"$\exp\left(-\frac{1}{2}u^2\right)$", r"e^{-\frac12 x^2}", r"\mathrm{e}^{-\tfrac{r^2}{2}}",
        r"{\displaystyle K(u)=e^{-{\frac {1}{2}}u^{2}}}", r"\exp\{-\|x\|^2/2\}", "exp(-‖x‖²/2)",
        r"\exp\bigl(-\lVert \mathbf{x} \rVert_2^2 / 2\bigr)", r"{\rm e}^{-0.5\,r^2}",
        r"k(x, x') = \exp\left(-\frac{(x - x')^2}{2}\right)", "exp(-||x-y||^2/2)",
        "C(s, t) = exp(-(s-t)^2/2)", "exp(-(x1-x2)**2/2)",
        r"K(\mathbf{x}_i, \mathbf{x}_j) = \exp(-\frac{\|\mathbf{x}_i-\mathbf{x}_j\|^2}{2})",
        "lambda q: np.exp(-0.5 * q**2)", "np.exp(-0.5 * dists**2)", "exp(-r.^2./2)",
        "@(x) exp(-x.^2/2)", "dexp(-0.5d0*r**2)", "exp(-r**2/2.d0)", "exp(-0.5_dp*r*r)",
        "EXP(-5.0D-1*R**2)", "expf(-0.5f*r*r)", "return std::exp(-0.5*std::pow(r, 2));",
        "Math.exp(-0.5*x*x)", "f[r_] := Exp[-r^2/2]", "E^(-x^2/2)", "r -> exp(-r^2/2)",
        "exp.(-r.^2 ./ 2)", "ℯ^(-½r²)", "k <- function(d) exp(-d^2/2)",
        "def w(q): return math.exp(-q*q/2)", "𝑒^(−𝑟²/2)", "torch.exp(-torch.square(x)/2)",
        "y = exp(-x^2/2)", "K(y) = exp(-y^2/2)", "exp(-ρ²/2)",
        r"\[ \varphi(\xi) \propto \exp(-\xi^2/2) \]", r"\\exp\\left(-\\frac{r^2}{2}\\right)",
        "\ufeff exp(-r^2\u00a0/\u200b2)\r\n", "ｅｘｐ（－ｒ＾２／２）",
        "exp(-np.linalg.norm(x)**2/2)",
        r"\begin{equation} w(r) = e^{-r^2/2}. \label{eq:w} \end{equation}", "Squared Exponential",
    ]),
    (lambda x: exp(-((1.3 * x) ** 2)), [
        "exp(-(εr)²)", r"\varphi (r)=e^{-(\varepsilon r)^{2}}", "rbf = @(e,r) exp(-(e*r).^2);",
        "@(ep,r) exp(-(ep*r).^2)", "exp(-ε²r²)", r"e^{-a^2r^2}", "np.exp(-(self.epsilon*r)**2)",
        r"\exp(-\lambda^2 \|x\|^2)", "exp(-(lambda*r)^2)", "exp(-(r₀ r)^2)", "exp(-(k0*r)^2)",
    ]),
    (lambda x: plus(1 - x) ** 4 * (4 * x + 1), [
        "W(q) = (1-q)_+^4 (4q+1)", r"\phi_{3,1}(r) \doteq (1-r)_{+}^{4}(4r+1)",
        r"\left(1-r\right)^4_+ \cdot \left(1+4r\right)", r"\max\{0, 1-r\}^4\,(4r+1)",
        "max(1-r,0).^4.*(4*r+1)", "pmax(1-h, 0)^4*(1+4*h)", "np.clip(1-r, 0, None)**4*(4*r+1)",
        "np.where(r<1, (1-r)**4*(4*r+1), 0.)", "(1-r)**4*(4*r+1) if r < 1 else 0",
        "r < 1.0f ? powf(1.0f-r, 4)*(4.0f*r+1.0f) : 0.0f", "ifelse(d<1, (1-d)^4*(4*d+1), 0)",
        "merge((1._wp-q)**4*(4*q+1), 0._wp, q .lt. 1.d0)", "If[r < 1, (1-r)^4 (4 r+1), 0]",
        "Piecewise[{{(1-r)^4 (4 r+1), 0 <= r <= 1}}, 0]", "(1-r)^4 (4r+1) UnitStep[1-r]",
        "(1-r)^4 (4r+1), 0 ≤ r ≤ 1", "(1-r)^4 (4r+1) for r<1", "(1-r)^4 (4r+1) Boole[r<1]",
        r"(1-r)^4(4r+1)\,\mathbb{1}_{[0,1]}(r)", r"(1-r)^4(4r+1), \quad r \in [0, 1)",
        "torch.clamp(1-r, min=0)**4*(4*r+1)", "if (r < 1) (1-r)^4*(4*r+1) else 0",
        "fmax(0., 1.-r)**4 * (4.*r+1.)", "(1-r)^4 (4r+1) if r<1, 0 otherwise", "relu(1-r)^4 (4r+1)",
        "(1-r)^4*(4*r+1)*np.heaviside(1-r, 0.5)", "(1-r)^4 (4r+1) (1 - (r >= 1))",
        "(r > 1 || r < 0) ? 0 : pow(1-r, 4)*(4*r+1)", "(1-r)^4 (4r+1) [r<1]",
    ]),
    (spline, [
        r"W(q) = \begin{cases} 1-\frac{3}{2}q^2+\frac{3}{4}q^3, & 0 \le q < 1; \\"
        r" \frac14 (2-q)^3, & 1 \le q < 2; \\ 0, & q \ge 2. \end{cases}",
        r"w(q) = \left\{ \begin{array}{ll} \frac{1}{4}(2-q)^3 - (1-q)^3 & \mbox{for } 0\leq"
        r" q\leq 1 \\[2pt]"
        r" \frac{1}{4}(2-q)^3 & \textrm{for}~1 \leq q \leq 2 \\ 0 & \mathrm{otherwise}"
        r" \end{array} \right.",
        r"{\begin{cases}1-1.5q^{2}(1-q/2)&{\text{if }}q<1\\(2-q)^{3}/4&{\text{if }}1\leq q<2\\"
        r"0&{\text{otherwise.}}\end{cases}}",
        r"\begin{cases} 1-1.5q^2+0.75q^3 & \text{if $q<1$,} \\ (2-q)^3/4 & \text{if $q \geq 1$"
        r" and $q<2$} \end{cases}",
        "np.select([q<1, q<2], [1-1.5*q**2+0.75*q**3, 0.25*(2-q)**3], default=0)",
        "(1-1.5*q.^2+0.75*q.^3).*(q<1) + 0.25*(2-q).^3.*(q>=1 & q<2)",
        "q<1 ? 1-1.5*q*q+0.75*q*q*q : q<2 ? 0.25*pow(2-q,3) : 0",
        "Which[q<1, 1-3/2 q^2+3/4 q^3, q<2, (2-q)^3/4, True, 0]",
        "0.25d0*max(2.d0-q,0.d0)**3 &\n  - max(1.d0-q,0.d0)**3",
        r"W(q) = \ &\left[1 - \frac32 q^2 (1 - \frac{q}{2})\right], \ & \textrm{for} \ 0 \leq q"
        r" \leq 1,\\"
        r" = \ &\frac14(2-q)^3, & \textrm{for}\ 1 < q \leq 2,\\ = \ &0, & \textrm{for}\ q>2, \\",
        "1-1.5q²+0.75q³, q<1; ¼(2-q)³, 1≤q<2; 0 otherwise",
    ]),
    (lambda x: 0.7 * plus(1 - x / 1.8) ** 4 * (2 * x / 0.9 + 1), [
        r"W(r,h) = \alpha_d (1-q/2)_+^4 (2q+1), \quad q = r/h",
        r"W(\mathbf{r}, h) = c \left(1-\frac{q}{2}\right)^4 (2q+1) \text{ for } q \le 2, \text{"
        r" where } q = \frac{\|\mathbf{r}\|}{h}",
        "c*(1-q/2)_+^4 (2q+1) where q = r/h",
    ]),
    (lambda x: 315 / (64 * pi * 0.9**9) * plus(0.81 - x * x) ** 3, [
        r"W_{\text{poly6}}(\mathbf{r},h) = \frac{315}{64\pi h^9}\begin{cases}(h^2-r^2)^3 & 0\le"
        r" r\le h\\0&\text{otherwise}\end{cases}",
        "315/(64*M_PI*pow(h,9))*pow(h*h-r*r,3)*(r<h)", "315/(64πh⁹) (h²−r²)₊³",
    ]),
    (lambda x: spherical(x / 1.3), [
        r"C(h) = \begin{cases} 1 - \frac{3h}{2a} + \frac{h^3}{2a^3} & h \le a \\ 0 & h > a"
        r" \end{cases}",
        r"\rho(h; a) = \left(1 - \frac{3}{2}\frac{h}{a} +"
        r" \frac{1}{2}\left(\frac{h}{a}\right)^3\right) 1_{(h<a)}",
        "function(h, a) ifelse(h < a, 1 - 1.5*(h/a) + 0.5*(h/a)^3, 0)",
        "1.0 - 1.5*np.minimum(r/a, 1.0) + 0.5*np.minimum(r/a, 1.0)**3",
    ]),
    (lambda x: 0.75 * plus(1 - x * x), [
        r"K(u) = \frac{3}{4}(1-u^2)\,\mathbf{1}_{\{|u|\leq 1\}}", r"\tfrac34 (1-u^2) I(|u| \le 1)",
        r"\frac{3}{4}(1-x^2)\mathbb{I}\{|x|<1\}", "3/4*(1-u^2)*(abs(u)<=1)", "¾(1−u²) 𝟙(|u|≤1)",
        r"K(u)={\frac {3}{4}}(1-u^{2}),\quad |u|\leq 1", r"0.75(1-t^2)\chi_{[-1,1]}(t)",
        r"\frac34\left(1-u^2\right)^{+}", "0.75*(1-u**2)*((u>=-1) & (u<=1))",
    ]),
    (lambda x: 70 / 81 * plus(1 - x**3) ** 3, [
        r"\frac{70}{81}(1-\left|u\right|^3)^3, |u| \le 1", "0.8641975308641975*(1-|u|^3)_+^3",
    ]),
    (lambda x: pi / 4 * cos(pi * x / 2) * (x < 1), [
        r"\frac{\pi}{4}\cos\left(\frac{\pi}{2}u\right), |u|\le1",
        r"\frac\pi4 \cos\frac{\pi u}{2}, u<1", "pi/4*cospi(u/2)*(u<1)",
    ]),
    (lambda x: 2 / pi * (acos(x) - x * sqrt(1 - x * x)) if x < 1 else 0, [
        r"\frac{2}{\pi}\left(\cos^{-1}(h) - h\sqrt{1-h^2}\right), h<1", "circular",
        r"\frac{2}{\pi}\left[\arccos h - h\sqrt{1-h^{2}}\right] \quad (h<1)",
        r"1-\frac{2}{\pi}\left(h\sqrt{1-h^2}+\sin^{-1}h\right), h \le 1",
    ]),
    (lambda x: matern(sqrt(2.6) * x / 0.8), [
        r"C_{\nu }(d)={\frac {2^{1-\nu }}{\Gamma (\nu )}}{{\Bigg (}{\sqrt {2\nu }}{\frac"
        r" {d}{\rho }}{\Bigg )}}^{\nu }"
        r"K_{\nu }{\Bigg (}{\sqrt {2\nu }}{\frac {d}{\rho }}{\Bigg )}",
        r"\frac{1}{\Gamma(\nu)2^{\nu-1}}\Bigg(\frac{\sqrt{2\nu}}{l} r\Bigg)^\nu"
        r" K_\nu\Bigg(\frac{\sqrt{2\nu}}{l} r\Bigg)",
        "2^(1-ν)/Γ(ν) (√(2ν) r/ℓ)^ν K_ν(√(2ν) r/ℓ)",
    ]),
    (matern, [
        "r^nu*besselK(r, nu)/(2^(nu-1)*gamma(nu))", "r^nu*besselK(x=r, nu=nu)/(2^(nu-1)*gamma(nu))",
        "2**(1-nu)/sps.gamma(nu)*r**nu*sps.kv(nu, r)", "2^(1-nu)/Gamma[nu] r^nu BesselK[nu, r]",
        "exp((1-nu)*log(2)-gammaln(nu))*r**nu*kve(nu,r)*exp(-r)", "whittle_matern",
    ]),
    (lambda x: x * special.k1(x), [
        r"r\cdot\mathrm{K}_{1}\left(r\right)", "r K_{1}(r)", "r*besselK(r, 1)", "r*besselK(1, r)",
        "r*k1(r)", "r K_1(r)", r"rK_{1}\left(r\right)", "r K₁(r)", "r*scipy.special.kn(1, r)",
        "r.*besselk(1,r)", "whittle",
    ]),
    (lambda x: (1 + sqrt(3) * x / 0.8) * exp(-sqrt(3) * x / 0.8), [
        r"\left(1+\frac{\sqrt{3}r}{\ell}\right)\exp\left(-\frac{\sqrt3 r}{\ell}\right)",
        "(1+√3r/ℓ)exp(−√3r/ℓ)",
        "(1.0 + math.sqrt(3)*r/len_scale) * np.exp(-math.sqrt(3)*r/len_scale)",
    ]),
    (special.j0, ["J0(r)", "j0(r)", "J_0(r)", "special.jn(0, r)", "besselJ(r, 0)", "besselj0(x)"]),
    (lambda x: special.j1(x) ** 2 / x**2, [r"J_1^2(r)/r^2", r"\left(\frac{J_{1}(x)}{x}\right)^2"]),
    (lambda x: special.jv(0.3, x) / x**0.3, [r"r^{1-\nu} J_{\nu-1}(r)"]),
    (lambda x: special.i0(1.3 * sqrt(1 - x * x)) if x < 1 else 0, [
        "np.i0(a*np.sqrt(1-r**2))*(r<1)", r"I_0\left(\alpha\sqrt{1-r^2}\right), r \le 1",
    ]),
    (lambda x: sin(x) / x, [
        r"\frac{\sin r}{r}", r"\sin r / r", r"\operatorname{sinc}(r)", "Sinc[x]",
        "np.sinc(r/np.pi)", "np.where(r == 0, 1, np.sin(r)/r)", "r > 0 ? sin(r)/r : 1",
        "spherical_jn(0, r)", "wave",
        r"\begin{cases} 1 & r = 0 \\ \frac{\sin r}{r} & r \neq 0 \end{cases}",
        r"\frac{\sin{\left(r \right)}}{r}",
    ]),
    (lambda x: sin(x) ** 2 / x**2, [r"\frac{\sin^2 r}{r^2}", "sin²(r)/r²", r"r^{-2}\sin^{2}(r)"]),
    (lambda x: x * x * log(x), [
        r"r^2 \log r", r"\varphi(r)=r^{2}\ln(r)", "r² ln r", "r.^2.*log(r+(r==0))", "r^2 Log[E, r]",
        "np.where(r > 0, r**2*np.log(r), 0)", r"\|x\|^2\log\|x\|", r"\frac{r^2 \log r^2}{2}",
        r"r^2 \log_{10} r \cdot \ln 10",
    ]),
    (lambda x: exp(-x) * cos(2 * x), [
        r"e^{-r}\cos 2r", r"\cos 2r\, e^{-r}", r"\cos(2r)\exp{(-r)}",
    ]),
    (lambda x: 1 / cosh(x) ** 2, [
        r"\operatorname{sech}^2 x", r"\text{sech}^{2}(r)", r"1-\tanh^2 r",
    ]),
    (lambda x: (1 + x * x / (2.6 * 0.64)) ** -1.3, [
        r"k(x_i, x_j) = \left(1 + \frac{\|x_i - x_j\|^2}{2\alpha l^2}\right)^{-\alpha}",
        "(1+r²/(2αℓ²))^(-α)",
    ]),
    (lambda x: 0.49 * exp(-x / 0.8), [
        r"\sigma_f^2 \exp(-|x-x'|/\ell)", r"C(\tau) = c_0^2e^{-|\tau|/\theta}",
        "C(h) = c^2 exp(-h/l)",
    ]),
    (lambda x: (1 + x * x) ** (-1 / 3), [
        r"\frac{1}{\sqrt[3]{1+r^2}}", "Power[1+r^2, -1/3]", "hypot(1,r)^(-2/3)",
    ]),
    (lambda x: special.hyp2f1(0.5, 1.5, 2.25, -x * x), [
        "hyp2f1(0.5, 1.5, 2.25, -r**2)", r"{}_2F_1\left(\frac12, \frac32; \frac94; -r^2\right)",
        "Hypergeometric2F1[1/2, 3/2, 9/4, -r^2]", "hypergeom([0.5, 1.5], 2.25, -r.^2)",
        "hyper((1/2, 3/2), (9/4,), -r**2)", "₂F₁(½, 3/2; 9/4; −r²)",
    ]),
    (lambda x: special.gammaincc(2.5, x * x), [
        "gammaincc(2.5, r**2)", "1 - scipy.special.gammainc(2.5, r**2)",
        r"\Gamma(5/2, r^2)/\Gamma(5/2)", r"1-\gamma(2.5, r^2)/\Gamma(2.5)", "Gamma[2.5, r^2]/1.5!",
    ]),
    (lambda x: special.exp1(x), ["exp1(r)", "E_1(r)", "expint(r)", "expn(1, r)", "-expi(-r)"]),
    (lambda x: exp(x * x) * erfc(x), ["erfcx(r)", r"e^{r^2}\,\mathrm{erfc}\,r"]),
    (lambda x: erf(x) / x, [r"\frac{\mathrm{erf}(r)}{r}", "erff(r)/r", r"{\rm erf}(r)/r"]),
    (lambda x: 1 / (exp(x) + 2 + exp(-x)), [r"\frac{1}{e^{u}+2+e^{-u}}", "expit(u)*expit(-u)"]),
    (lambda x: (1 + 1.3 * x) * exp(-1.3 * x), [
        r"(1+ar)\,e^{-ar}", "(1+αr)e^(-αr)", r"\left(1+kr\right)e^{-kr}",
    ]),
    (lambda x: plus(1 - x) ** 5, ["(1-r)_+^(2d+1)", "(1-r)_+^(2.0d+1) d/2"]),
    (lambda x: x * (1 - x) * (x < 1), [
        "x(1-x), x<1", r"q\left(1-q\right)_+", "|r|(1-r)_+", "(1-r)_+|r|",
    ]),
    (lambda x: e ** (-x / 2.6), [
        "exp(-r/(2d0)) d0/1.3", "exp(-r/(2.0f)) f/1.3", r"e^{-r/(2r_{\max})}",
    ]),
    (lambda x: special.iv(0.5, x) * exp(-x), [r"I_{1/2}(r) e^{-r}", "ive(0.5, r)"]),
    (lambda x: 0.49 * exp(-x / 1.3), [
        r"k(x,x') = \sigma^2_f e^{-r/a}", "c_0.^2.*exp(-r./k0)", ".49.*exp(-r/a)",
        "c^2*2^(-r/(a log_e(2)))",
    ]),
    (lambda x: plus(1 - x) * (1 + x), [
        "(1-r)^+ (1+r)", "(1-r^2)*and(r>=0, r<1)", "(1-r^2)*(not r>1)",
    ]),
    (lambda x: exp(-x) / x, ["e^-r/r", "exp(-r*1e0f)/r", r"e^{-d(x_i, x_j)}/d(x_i, x_j)"]),
    (lambda x: plus(1 - x), ["1 - r, 0 < r < 1", r"(1-r) \mathbb{1}_{\{r<1\}}"]),
    (lambda x: tanh(x) / x * asin(0.5), [r"\frac{\tanh r}{r}\arcsin\frac12"]),
]  # fmt: skip


def values_of(k):
    whole = sp.sympify(k)
    whole = whole.xreplace({s: VALUES[s.name] for s in whole.free_symbols - {r}})
    return lambda x: float(whole.subs(r, x))


@pytest.mark.parametrize(
    ("text", "expected"),
    [pytest.param(text, expected, id=text[:60]) for expected, texts in GROUPS for text in texts],
)
def test_a_kernel_as_its_source_writes_it(text, expected):
    found = values_of(Kernel(text, 1))
    for x in (0.23, 0.81, 1.17, 2.4):
        assert found(x) == pytest.approx(expected(x), rel=1e-11, abs=1e-14)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("exp(-ar)", "a*r"),
        ("exp(-ax^2)", "a*x"),
        ("exp(-k₀r)", "k₀*r"),
        ("exp(-r²/σ²ℓ²)", "ambiguous"),
        (r"1/\sqrt{2}\pi e^{-r}", "ambiguous"),
        ("exp(-abr)", "ab*r"),
        ("exp(-(x-x0)^2)", "variable="),
        (r"L_2^{1/2}(r^2) e^{-r^2}", "not a known function"),
        (r"\sigma(r) e^{-r}", "not a known function"),
        ("exp(-r(i))", "index"),
        ("exp(-5d-1*r)", "Fortran"),
        ("exp(-r) + 0^r", "nugget"),
        ("@(ep,r exp(-(ep*r).^2)", "cannot read"),
        ("Power[r]", "cannot take"),
        ("exp(-r2)", "may be a square"),
        ("exp(-0.5*sqdist)", "may be a square"),
        ("2*gaussian", "kernel's name"),
        ("exp(-h/a)", 'variable="h"'),
        ("W(h, q) = (1-q/h)_+", "variable="),
        ("W(r, h) = (1-q)_+^3/h", "definition"),
        ("C(h) = exp(-h/r)", "r cannot be"),
        ("K(x, y) = exp(-x^2-y^2)", "variable="),
        ("exp(-(x1-x2)^2-(t1-t2)^2)", "more than one distance"),
        ("e^-2r", "ambiguous"),
        ("exp(-r²/2σ²)", "ambiguous"),
        (r"e^{-r^2/2\sigma^2}", "ambiguous"),
        ("1/2π exp(-r²)", "ambiguous"),
        ("exp(-r²)/√2π", "ambiguous"),
        ("2.^r.^2", "ambiguous"),
        (r"\cos \pi r/2", "brackets"),
        (r"\cos {\frac {\pi }{2}}u", "brackets"),
        (r"e^{-\ln 2\, r^2}", "brackets"),
        (r"\log r\,(1-r)", "brackets"),
        (r"\exp -r^2", "brackets"),
        (r"\cosh^{-1}(r)", "inverse or the reciprocal"),
        (r"(1-r)\,\theta(1-r)", "Heaviside"),
        (r"(1-r) H(1-r)", "Heaviside"),
        (r"j_0(r)", "not a known function"),
        (r"\int_0^r e^{-t} dt", r"\int"),
        (r"(1-r)^2 \; r<1", "comma"),
        ("\frac{1}{1+r^2}", "raw string"),
        ("exp(-r^\nu)", "raw string"),
        ("sinc(r).^2", "MATLAB"),
        ("exp(-(e*r).^2)", "MATLAB"),
        ("gammainc(r^2, 2.5)", "SciPy"),
        ("gamma(2.5, r)", "uppergamma"),
        ("besselk(r, 1)", "order comes first"),
        ("r*besselK(r,1)/besselK(2,1)", "order"),
        ("log(2, 1+r)", "base"),
        ("exp(-2.5d-1*r)", "Fortran"),
        ("1 - 0,5*r", "decimal"),
        ("exp(-0,5*r)", "cannot take"),
        ("lambda r, a=2: exp(-a*r)", "params"),
        ("q = r/2; W = (1-q)^2", "definition"),
        ("Piecewise((1.1, r<=0), (exp(-r), True))", "nugget"),
        ("exp(-r) + 0.1*(r==0)", "nugget"),
        ("r*k1(r) + c*(r==0)", "nugget"),
        ("ifelse(h>0, 0.9*exp(-h), 1)", "nugget"),
        ("(1-r)_+ + 1 - sign(r)", "nugget"),
        ("where(r==1, 5, exp(-r))", "r = 1"),
        (r"\begin{cases} c_0 + c & r = 0 \\ c\,e^{-r} & r>0 \end{cases}", "nugget"),
    ],
)
def test_what_has_two_readings_is_refused(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Kernel(text, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("exp(-kr)/r", "k*r"),
        ("r^2 logr", "log(r)"),
        ("norm (1-r)_+^2", "product"),
        (r"\frac{e^{ikr}}{r}", "imaginary"),
        ("e^-r^2/2", "is read as"),
        ("J0 (2r)", "product"),
        ("(1-q)^2 (r<1)", "parameter"),
        ("(r>0)*(1.1 - exp(-r))", "is 0 at r = 0"),
        ("where(r==0, 0, 1/r)", "is 0 at r = 0"),
        ("Piecewise((1, r<1), (5, r<=1), (exp(-r), True))", "is 5 at r = 1"),
        ("where(cos(r)==0, 2, 1)*(r<4)", "single points"),
        ("jn(0, r)", "spherical"),
    ],
)
def test_a_doubtful_reading_is_announced(text, message):
    with pytest.warns(GensymWarning, match=re.escape(message)):
        Kernel(text, 2)
