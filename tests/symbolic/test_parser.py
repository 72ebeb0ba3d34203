"""Any text gives a formula or a `GensymError`, and a formula means what Python would make of it."""

import math
import random
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gensym import GensymError, r
from gensym.symbolic.analysis import balls
from gensym.symbolic.expression import display
from gensym.symbolic.expression.functions import FUNCTIONS
from gensym.symbolic.expression.vocabulary import SHORTHANDS, SWITCHES
from gensym.symbolic.formula import serial
from gensym.symbolic.formula.reading import read

pytestmark = pytest.mark.filterwarnings("ignore::gensym.GensymWarning")

CALLS = sorted({*FUNCTIONS, *SHORTHANDS, *SWITCHES, "Piecewise", "And", "Not"})
ATOMS = [*"rrrrrrya0123", "0.5", "1e9", "1e-300", "999", "pi", "e", "(1-r)", "(1-r)", "True"]
SIGNS = [*"+-*/^()(),<>|&²√ .[{_", "**", "_+", "<=", "−"]
SIGNS += [*"=;:?!@$‖q", " if ", " else ", "==", "->", r"\frac", r"\sqrt", r"\left", r"\\", r"\sin"]
SIGNS += [r"\begin{cases}", r"\end{cases}", r"\text{", "lambda ", "where", "clip", "K_", "1_", "d0"]


def grown(rng, depth):
    """A formula that is grammatical, or nearly."""
    if not depth or rng.random() < 0.2:
        return rng.choice(ATOMS)
    a, b, c = (grown(rng, depth - 1) for _ in range(3))
    call, sign = rng.choice(CALLS), rng.choice("+-*/^")
    usual = [f"({a}{sign}{b})", f"({a}{sign}{b})", f"{call}({a})", f"{call}({a})", f"({a})_+"]
    rare = [f"{call}({a},{b})", f"Piecewise(({a},{b}<{c}))", f"{a}{rng.choice(SIGNS)}{b}"]
    return rng.choice(2 * usual + rare)


def check(text):
    try:
        radial = read(text, 2)
    except GensymError:
        return
    assert serial.decode(serial.encode(radial)).dim == 2
    assert display.plain(radial)
    assert display.latex(radial)


@settings(max_examples=300)
@given(st.text(max_size=20) | st.lists(st.sampled_from(CALLS + 3 * ATOMS + 3 * SIGNS)).map("".join))
@pytest.mark.ci
def test_any_text(text):
    check(text)


def test_any_formula():
    rng = random.Random(0)
    for _ in range(200):
        check(grown(rng, 2))


@pytest.mark.slow
def test_fuzz_for_two_minutes():
    rng, deadline = random.Random(1), time.monotonic() + 120
    while time.monotonic() < deadline:
        check(grown(rng, rng.randint(2, 4)))


def _combined(parts):
    def pair(template, operation):
        return st.tuples(parts, parts).map(
            lambda ab: (
                template.format(ab[0][0], ab[1][0]),
                lambda x: operation(ab[0][1](x), ab[1][1](x)),
            )
        )

    return st.one_of(
        pair("({} + {})", lambda a, b: a + b),
        pair("({} - {})", lambda a, b: a - b),
        pair("({})({})", lambda a, b: a * b),
        pair("max({}, {})", max),
        pair("min({}, {})", min),
        pair("(abs({}) - -{})", lambda a, b: abs(a) + b),
        pair("(({} - {})_+^2)", lambda a, b: max(a - b, 0) ** 2),
    )


LEAVES = st.sampled_from([("r", lambda x: x), ("1", lambda x: 1), ("0.25", lambda x: 0.25)])


@settings(max_examples=60)
@given(st.recursive(LEAVES, _combined, max_leaves=7))
@pytest.mark.ci
def test_the_pieces_have_the_values_of_the_formula(case):
    text, function = case
    pieces = read(f"exp(r) + {text}", 1, support=3).pieces
    for x in (0.01, 0.2, 0.3, 0.6, 0.9, 1.1, 1.7, 2.9):
        expr = next(piece.expr for piece in pieces if x < piece.end)
        value = float(balls.accurate(expr.subs(r, x), 40))
        assert value == pytest.approx(math.exp(x) + function(x), rel=1e-10)
