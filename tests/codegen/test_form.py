"""The intermediate form: what is checked and priced is what is printed."""

import math
from typing import get_args

import numpy as np
import pytest
import sympy as sp

from gensym import r
from gensym.codegen import form, python_printer
from gensym.codegen.candidates import candidate
from gensym.codegen.form import Binary, Negation, Number, Power, Variable
from gensym.codegen.interpreter import run
from gensym.codegen.lowering import Style
from gensym.codegen.operation_counts import cost
from gensym.codegen.ranges import specialised
from gensym.codegen.scheduling import statements


def printed(body):
    names = {"math": math, "np": np, "inline": lambda f: f, "exp": np.exp, "log": np.log}
    exec(python_printer.definitions([form.Function("f", "r", body)]), names)
    return names["f"]


def test_printing_keeps_the_order_of_operations():
    rng, xs = np.random.default_rng(0), np.linspace(0.1, 3, 20)

    def tree(depth):
        if not depth:
            return [Variable("r"), form.Pi(), Number(3.0), Number(2.0**52), Number(0.1)][
                rng.integers(5)
            ]
        if rng.random() < 0.2:
            return Negation(tree(depth - 1))
        if rng.random() < 0.1:
            return Power(Binary("*", Variable("r"), tree(depth - 1)), 2)
        divides = Binary("/", tree(depth - 1), Binary("*", Variable("r"), tree(depth - 1)))
        return [divides, *(Binary(o, tree(depth - 1), tree(0)) for o in "+-*")][rng.integers(4)]

    for _ in range(100):
        expression = tree(3)
        expected = run((form.Return(expression),), "r", xs)
        with np.errstate(all="ignore"):
            np.testing.assert_array_equal(printed(statements(expression))(xs), expected)


@pytest.mark.parametrize("style", get_args(Style))
def test_every_style_computes_the_formula(style):
    expr = 3 * (2 - r) ** 2 * (5 * r**3 - r + 7) * sp.exp(-r) / (8 * sp.pi) + sp.log(r) / sp.sqrt(r)
    found, xs = candidate(expr, "r", style, 1.0), np.linspace(0.1, 3, 20)
    np.testing.assert_allclose(found(xs), sp.lambdify(r, expr)(xs), rtol=1e-13)
    np.testing.assert_allclose(printed(found.body)(xs), found(xs), rtol=1e-14)


def test_constants_and_repeated_calls_cost_nothing():
    def price(expr):
        return cost(candidate(expr, "r", "exact").body, {})

    assert price(105 * (10 - 33 * r**2) / (34 * sp.pi)) == price(10 - 33 * r**2)
    assert price(sp.exp(r) + sp.sqrt(1 + sp.exp(r))) == price(sp.sqrt(1 + sp.exp(r)))


@pytest.mark.parametrize(
    ("expr", "end", "helpers"),
    [
        (sp.exp(-(r**2) / sp.pi), 47.0, {"exp_in_range"}),
        (sp.exp(-(r**2) / sp.pi), 48.0, {"exp"}),
        (sp.exp(-1 / r), 1.0, {"exp"}),
        (sp.cos(r), 1e8, {"cos_in_range"}),
        (sp.cos(1000 * r), 1e8, {"cos_in_wide_range"}),
        (sp.sin(1 / (2 - r)), 2.0, {"sin_in_wide_range"}),
    ],
)
def test_a_fast_variant_serves_only_within_its_range(expr, end, helpers):
    assert form.helpers(*specialised(candidate(expr, "r", "exact").body, "r", end)) == helpers
