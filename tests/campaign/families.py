"""Random kernels, each with the facts that a theorem or a table of Mellin transforms gives."""

import random
import re
from dataclasses import replace
from fractions import Fraction
from math import inf
from typing import NamedTuple

import mpmath as mp
from oracle import Weight

KINDS = ("poles", "parameter", "crossings", "tail", "polynomial", "laplacian", "bound", "mixture")
SCALES = ("0.5", "0.75", "1", "1.25", "1.5", "2", "3")
EXPONENTS = ("1/3", "1/2", "3/4", "1", "5/4", "3/2", "1.99", "2", "2.01", "5/2", "3")
VALUES = ("1/3", "1/2", "1", "3/2", "2", "3", "5")  # of a free parameter


class Case(NamedTuple):
    """`instances` holds one weight for each value of the parameter a, or one under None."""

    kind: str
    text: str
    dim: int
    instances: dict
    order: int | None = None
    method: str = "polynomial"

    def __str__(self):
        derived = f", order {self.order}, {self.method}" if self.order else ""
        return f"{self.text} in {self.dim}-D{derived}"


def number(text):
    with mp.workdps(80):
        return mp.mpf(Fraction(text).numerator) / Fraction(text).denominator


def everywhere(text, **facts):
    """A mixture of Gaussians, which is definite in every dimension."""
    return Weight(text, definite_to=inf, **facts)


def up_to(bound, text, **facts):
    """Definite if and only if the dimension is at most `bound`."""
    return Weight(text, definite_to=bound + 1e-12, fails_from=bound + 1e-9, **facts)


def stable(a):
    facts = {"mellin": lambda z: mp.gamma(z / number(a)) / number(a), "height": 1}
    return up_to(inf if number(a) <= 2 else 0, f"exp(-r^({a}))", **facts)


def cauchy(a, b):
    x, y = number(a), number(b)
    facts = {"decay": float(x * y), "mellin": lambda z: mp.beta(z / x, y - z / x) / x}
    return up_to(inf if x <= 2 else 0, f"(1+r^({a}))^(-({b}))", **facts)


def askey(a):
    return up_to(2 * float(number(a)) - 1, f"max(1-r,0)^({a})")


def sonine(a):
    """Its transform is a power of 1 − t² on the unit ball, or a measure on the sphere."""
    x = number(a)
    facts = {"mellin": lambda z: 2 ** (z - x - 1) * mp.gamma(z / 2) * mp.rgamma(x - z / 2 + 1)}
    return up_to(float(2 * x + 2), f"besselj({a},r)/r^({a})", wave=float(x + 0.5), **facts)


def incomplete_gamma(a):
    x = number(a)
    facts = {"decay": float(2 * x), "mellin": lambda z: mp.gamma(z / 2) / (2 * x - z)}
    return everywhere(f"lowergamma({a},r^2)/r^(2*({a}))", **facts)


def damped_cosine(a):
    return up_to(float(mp.pi / 2 / mp.atan(number(a))), f"exp(-r)*cos(({a})*r)")


def matern(a):
    return everywhere(f"r^({a})*besselk({a},r)")


def slower_exponent(a):
    """It grows for a < 1, and rises from the origin for a > 1."""
    facts = {"decay": 0} if number(a) < 1 else {}
    return up_to(inf if number(a) == 1 else 0, f"exp(r-2*r^({a}))", **facts)


def colliding_powers(a):
    x = number(a)
    facts = {"decay": float(2 - max(x, 1))}
    return up_to(inf if x == 1 else 0, f"(r^({a})+r)/(r+r^2)", **facts)


def two_cosines(b, c):
    x, y = number(b), number(c)

    def mellin(z):
        return mp.gamma(z - 2) * mp.cos(mp.pi * (z - 2) / 2) * ((x and x ** (2 - z)) - y ** (2 - z))

    text = f"(cos({b}*r)-cos({c}*r))/(pi*({c}-{b})*r^2)"
    return Weight(text, inf if x else 2, 2, lambda z: mellin(z) / mp.pi / (y - x), definite_to=1)


def two_sines(b, c):
    x, y = number(b), number(c)

    def mellin(z):
        return mp.gamma(z - 1) * mp.sin(mp.pi * (z - 1) / 2) * (y ** (1 - z) - x ** (1 - z))

    return Weight(f"(sin({c}*r)-sin({b}*r))/r", wave=1, mellin=mellin, definite_to=1)


def waving_lorentzian(b):
    def mellin(z):
        """Along the ray of argument π/4, where e^(ibr) decays."""
        with mp.workdps(20):
            ray = mp.expjpi(0.25)
            f = lambda x: (x * ray) ** (z - 1) * mp.expj(number(b) * x * ray) / (1 + 1j * x * x)  # noqa: E731
            return mp.exp(number(b)) / mp.pi * mp.re(ray * mp.quad(f, [0, 1, 10, mp.inf]))

    return Weight(f"exp({b})*cos({b}*r)/(1+r^2)/pi", wave=2, mellin=mellin, definite_to=1)


def stretched(weight, b):
    mellin = weight.mellin and (lambda z: weight.mellin(z) / number(b) ** z)
    return replace(weight, text=_in_place_of("r", f"({b}*r)", weight.text), mellin=mellin)


def _in_place_of(name, value, text):
    return re.sub(rf"\b{name}\b", value, text)


def light(rng):
    """A usual kernel that ends or falls exponentially."""
    power = rng.choice(("1", "3/2", "2", "2.5", "3", "4"))
    plain = ("exp(-r^2)", "exp(-r)", "(1+r)*exp(-r)", "erfc(r)", "1/cosh(r)", "exp(-r^1.5)")
    weight = rng.choice(
        [
            *map(everywhere, plain),
            everywhere("exp(-sqrt(1+r^2))"),
            matern(rng.choice(("1/3", "1", "3/2", "2"))),
            askey(power),
            up_to(3, "max(1-r,0)^4*(4*r+1)"),
            up_to(3, "max(1-r,0)^2*(1+r/2)"),
            damped_cosine(rng.choice(SCALES)),
            Weight(f"max(1-r^{rng.choice(('0.5', '1.25', '1.5', '2'))},0)^({power})"),
            Weight("1-tanh(r)", definite_to=1),
        ]
    )
    return stretched(weight, rng.choice(SCALES[2:]))


def cancelling_poles(rng):
    b, c = sorted(rng.sample(SCALES[1:], 2), key=number)
    a = rng.choice(("1/4", "1/3", "1/2", "2/3", "3/2"))
    damping = rng.choice(("exp(-r)", "exp(-r^2)"))
    weight = rng.choice(
        [
            everywhere(f"expint(1,{b}*r)-expint(1,{c}*r)"),
            everywhere(f"expint(1,{b}*r^2)-expint(1,{c}*r^2)"),
            everywhere(f"r^({a})*uppergamma(-{a},{b}*r)"),
            everywhere(f"expint(1+{a},{b}*r)"),
            everywhere(f"besselk(0,{b}*r)-besselk(0,{c}*r)"),
            Weight(f"({b}*besselk(1,{b}*r)-{c}*besselk(1,{c}*r))/r+({b}^2-{c}^2)/2*besselk(0,r)"),
            everywhere(f"(exp(-{b}*r)-exp(-{c}*r))/r"),
            everywhere(f"(exp(-{b}*r^2)-exp(-{c}*r^2))/r^2"),
            everywhere(f"(erf({c}*r)-erf({b}*r))/r"),
            everywhere(f"r*expint(1,{b}*r)*-{b}+exp(-{b}*r)"),
            Weight(f"(Ci({c}*r)-Ci({b}*r))*{damping}"),
            Weight(f"(Ci({b}*r)+expint(1,{c}*r))*{damping}"),
            Weight(f"(bessely(0,{c}*r)+2/pi*besselk(0,{b}*r))*{damping}"),
            Weight(f"-r*bessely(1,{b}*r)*{damping}"),
            Weight(f"(besselk(0,{b}*r)+log(r))*{damping}"),
            Weight(f"(1/r^2-1/sinh(r)^2)*{damping}"),
            Weight(f"(1/tanh({b}*r)-1/({b}*r))/r*{damping}"),
            Weight(f"(1/r-1/(exp(r)-1))*{damping}"),
            Weight(f"(sin({b}*r)-{b}*r*cos({b}*r))/r^3*{damping}"),
            Weight(f"(1-{b}*r*besselk(1,{b}*r))/r*{damping}"),
            Weight(f"besseli(1,{b}*r)/r*exp(-r^2)"),
            Weight(f"uppergamma(0,{b}*r)-expint(1,{c}*r^2)/2"),
        ]
    )
    return mixed(weight, light(rng), rng) if rng.random() < 0.35 else weight


def mixed(first, second, rng):
    """A sum, a difference or a product of two kernels that fall quickly."""
    share, both = (
        rng.choice(("0.01", "0.05", "0.2", "0.5")),
        min(first.definite_to, second.definite_to),
    )
    return rng.choice(
        [
            Weight(f"{first.text}+{share}*({second.text})", definite_to=both),
            Weight(f"{first.text}-{share}*({second.text})"),
            Weight(f"{first.text}-{share}*({second.text})"),
            Weight(f"({first.text})*({second.text})", definite_to=both),
        ]
    )


def crossings(rng):
    b, c = rng.choice(SCALES), rng.choice(("0.3", "0.5", "0.8", "0.95", "0.999"))
    # r³·e^(−r) has the maximum 27/e³, so the curves cross twice for a height above e³/27 ≈ 0.7439.
    graze = rng.choice(("0.7438", "0.74392", "0.744", "0.745", "0.76"))
    steep = rng.choice(("3", "30", "100"))
    return rng.choice(
        [
            Weight(f"max(1-{b}*r,{c}*exp(-r))", definite_to=1),  # convex: Pólya
            Weight(f"max(exp(-({b}+1)*r),{c}*exp(-r))", definite_to=1, fails_from=2),
            Weight(f"max(exp(-r)-{b}*r,0)", definite_to=1, fails_from=2),
            Weight(f"max(erfc(r)-{c}*r,0)^{rng.choice('123')}", definite_to=1),
            Weight(f"max(exp(-{b}*r)-{c},0)^2", definite_to=3),
            Weight(f"max(exp(-r),{graze}*r^3*exp(-2*r))", **_ring(graze)),
            Weight(f"min(exp(-r^2),{c}*exp(-{b}*r))"),
            Weight(f"min(1,(1+{c})*exp(-{b}*r))", fails_from=1),
            Weight(f"exp(-r^2)*min(1,erf({steep}*r))", fails_from=1),
            Weight(f"exp(-{b}*r)*max(1,tanh({steep}*r))", definite_to=inf),
            Weight(f"exp(-r^2)*min(1,cosh({b}*r))", definite_to=inf),
            Weight(f"exp(-r^2)-{c}*max(1-{b}*r-r^5,0)"),
            Weight(f"max(1-r-{b}*r^3,0)^{rng.choice('234')}"),
            Weight(f"max(exp(-r^2),{c}/cosh({b}*r+r))"),
            Weight(f"abs(1-{b}*r)*exp(-2*r)"),
            Weight(f"max(1-log(1+{b}*r),0)^2", definite_to=3),
        ]
    )


def _ring(height):
    """Beyond 1-D, the wave from a kink at a distance outlasts the term from the origin."""
    return {"fails_from": 2} if number(height) > mp.e**3 / 27 else {"definite_to": inf}


def heavy_tail(rng, dim):
    b, c = sorted(rng.sample(SCALES, 2), key=number)
    a = rng.choice(("1/2", "1", "3/2", "2"))
    rate = (
        dim
        + rng.choice((0, 0, 1, 2))
        + Fraction(rng.choice(("-0.01", "0", "0.001", "0.01", "0.5")))
    )
    near, nearer = cauchy("1", str(rate)), cauchy("1", str(rate + Fraction(1, 100)))
    difference = Weight(
        f"{near.text}-{nearer.text}",
        near.decay,
        mellin=lambda z: near.mellin(z) - nearer.mellin(z),
        fails_from=1,
    )
    slow = ("exp(r^2)*erfc(r)", "erf(r)/r", "log(1+r)/r", "atan(r)/r", "(1-exp(-r))/r")
    weight = rng.choice(
        [
            cauchy(a, str(rate / Fraction(a))),
            cauchy(a, str(rate / Fraction(a))),
            difference,
            incomplete_gamma(str(rate / 2)),
            everywhere(rng.choice(slow), decay=1),
            everywhere("1/log(exp(1)+r)", decay=0),
            stable(rng.choice(("0.05", "0.1", "1/4"))),
            sonine(str(max(rate - Fraction(rng.choice((1, 3)), 2), Fraction(1, 2)))),
            two_cosines(b, c),
            two_cosines("0", c),
            two_sines(b, c),
            waving_lorentzian(b),
            Weight("pi/2-Si(r)", wave=1, mellin=lambda z: mp.gamma(z) * mp.sinpi(z / 2) / z),
            Weight("Si(r)/r", decay=1, definite_to=3),
            Weight("besselj(0,r)^2", decay=1, definite_to=2),
        ]
    )
    return stretched(weight, rng.choice(SCALES)) if rng.random() < 0.4 else weight


def at_a_bound(rng, dim):
    """A kernel at, or within a hair of, the end of its range."""
    hair = Fraction(rng.choice(("0", "1e-9", "-1e-9", "1e-3", "-1e-3", "0.1", "-0.1")))
    b = Fraction(rng.choice(("4/5", "9/10", "1/2")))
    edges = [
        f"(1-({Fraction(2, dim) + hair})*r^2)*exp(-r^2)",
        f"(1+({Fraction(2, dim + 2) + hair})*r^4)*exp(-r^2)",
        f"(1+({1 + hair})*r)*exp(-r)",
        f"exp(-r^2)-({b**dim * (1 + hair)})*exp(-({b**2})*r^2)",
        f"exp(-r)-({b**dim * (1 + hair)})*exp(-({b})*r)",
        f"exp(-r)-({b * (1 + hair)})*exp(-r/({b}))",
        f"max(1-r,0)^({Fraction(dim + 1, 2) - hair})",
    ]
    weights = [up_to(inf if hair <= 0 else 0, text) for text in edges]
    return rng.choice([*weights, stable(rng.choice(EXPONENTS))])


def with_a_parameter(rng):
    """A function from the text of a's value to a weight."""
    b, usual = rng.choice(SCALES), light(rng)
    return rng.choice(
        [
            *(stable, askey, sonine, incomplete_gamma, damped_cosine, matern),
            *(slower_exponent, colliding_powers),
            lambda a: cauchy(a, "4"),
            lambda a: cauchy("2", a),
            lambda a: cauchy(a, a),
            lambda a: stretched(usual, a) if number(a) >= 1 else None,
            lambda a: Weight(f"(1-exp(-r^({a})))/r", decay=1),
            lambda a: up_to(inf if number(a) <= number(b) else 0, f"(1+({a})*r)*exp(-{b}*r)"),
            lambda a: Weight(f"(({a})-1)^2*exp(-{b}*r)+({a}-1)*r*exp(-r^2)+exp(-r^2)"),
            lambda a: Weight(f"exp(-r)-({a})*exp(-({b}+1)*r)"),
            lambda a: Weight(f"(exp(-r)-exp(-({a}+1/2)*r)+r*exp(-r))/r"),
            lambda a: Weight(f"(1+({a}-1)^2*r^3)*exp(-{b}*r^2)"),
            lambda a: Weight(f"exp(-r^2)+({a}-1)^2*r^(2*({a}))*exp(-r)"),
            lambda a: Weight(f"r^(({a})-1)*exp(-{b}*r)") if number(a) >= 1 else None,
            lambda a: Weight(f"exp(-r^2)-2*max(1-({a})*r-r^5,0)", fails_from=1),
            lambda a: Weight(f"max(1-r,0)^4*(1+({a})*r)"),
            lambda a: up_to(inf if number(a) <= 1 else 0, f"uppergamma({a},{b}*r^2)"),
            lambda a: everywhere(f"r^({a})*uppergamma(-({a}),r)"),
            lambda a: everywhere(f"expint(1,r)-expint(1,(1+{a})*r)"),
            lambda a: everywhere(f"expint(1+{a},r)"),
        ]
    )


def smooth(rng):
    plain = ("exp(-r^2)", "1/cosh(r)", "1/cosh(r)^2", "exp(-sqrt(1+r^2))", "(r/sinh(r))^2")
    weight = rng.choice(
        [
            *map(everywhere, plain),
            everywhere("exp(-r^2)/(1+r^2)"),
            everywhere("exp(-r^2)*erf(r)/r"),
            everywhere("(exp(-r^2)-exp(-2*r^2))/r^2"),
            everywhere("(15+15*r+6*r^2+r^3)*exp(-r)"),
            Weight("exp(-r^2)*besselj(1,r)/r", definite_to=4),
            Weight("exp(-r^2)*sin(r)/r", definite_to=3),
            Weight("exp(-r^2)*(1-cos(r))/r^2", definite_to=3),
            Weight("exp(-r^4)", fails_from=1),
            up_to(3, "max(1-r,0)^8*(32*r^3+25*r^2+8*r+1)"),
        ]
    )
    return stretched(weight, rng.choice(SCALES[2:]))


def draw(seed):
    """One case. The kinds take turns, so that any run of seeds has them all."""
    rng = random.Random(seed)
    kind, dim = KINDS[seed % len(KINDS)], rng.choice((1, 1, 2, 2, 3, 3, 3, 4, 5))
    if kind == "parameter":
        family = with_a_parameter(rng)
        instances = {a: weight for a in VALUES if (weight := family(a))}
        return Case(kind, _in_place_of("7/3", "a", family("7/3").text), dim, instances)
    order, method = None, "polynomial"
    if kind == "polynomial":
        fast = rng.choice((light, light, smooth, cancelling_poles))(rng)
        weight, order = rng.choice([fast, fast, fast, cauchy("2", "8")]), rng.choice((2, 4, 4, 6))
    elif kind == "laplacian":
        weight, order, method = smooth(rng), rng.choice((4, 4, 6)), kind
    elif kind == "tail":
        weight, order = heavy_tail(rng, dim := min(dim, rng.choice((1, 3)))), rng.choice((None, 2))
    elif kind == "bound":
        weight = at_a_bound(rng, dim)
    elif kind == "mixture":
        weight = mixed(light(rng), light(rng), rng)
    else:
        weight = (cancelling_poles if kind == "poles" else crossings)(rng)
    return Case(kind, weight.text, dim, {None: weight}, order, method)
