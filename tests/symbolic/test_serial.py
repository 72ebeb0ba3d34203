import copy
import json
import random

import pytest
import sympy as sp

from gensym import InputError
from gensym.symbolic.formula import serial
from gensym.symbolic.formula.reading import read
from gensym.symbolic.moments.derivation import derive

STORED = (
    '{"version": 1, "pieces": [["b/2", ["Mul", "pi", ["exp", ["Mul", "-1", '
    '["Symbol", "a", {"positive": true}], ["Pow", "r", "2"]]]]]], '
    '"dim": "2", "exact": true, "fitted": false}'
)


def test_the_format_stays_as_it_is():
    radial = read("pi exp(-a r^2)", 2, support=5.5)
    assert json.dumps(serial.encode(radial)) == STORED
    assert serial.decode(json.loads(STORED)) == radial


@pytest.mark.parametrize(
    ("weight", "dim", "order", "method"),
    [
        ("sech(r)", 2, 4, "laplacian"),
        ("quintic_spline", 3, 6, "laplacian"),
        ("wendland_c2", 3, 60, "polynomial"),
        ("(1-r/h)_+^n", sp.Symbol("s", integer=True), 4, "polynomial"),
        ("(cos(r) - r)_+", 1, 2, "polynomial"),
    ],
)
def test_nothing_is_lost(weight, dim, order, method):
    radial = derive(weight, dim, order, method=method)
    text = json.dumps(serial.encode(radial))
    assert serial.decode(json.loads(text)) == radial
    assert json.dumps(serial.encode(serial.decode(json.loads(text)))) == text


def nested(depth):
    tree = "r"
    for _ in range(depth):
        tree = ["sin", tree]
    return tree


DAMAGE = [
    *[None, 1, 1.5, True, "", "1/0", "zoo", "oo", [], {}, ["Add"], ["eval", "1"], nested(5000)],
    *[["Pow", "9", "ffffffffff"], ["gamma", "ffffffffff"], ["Pow", "0", "-1"], "f" * 10**5],
    *[["Float", "1", 10**12, 53], ["Float", "1", 0, 10**12], ["Symbol", "\n", {}], ["Max", "r"]],
    ["Symbol", "a", {"commutative": False}],
    ["Symbol", "r", {}],
]


@pytest.mark.parametrize("node", DAMAGE, ids=range(len(DAMAGE)))
def test_a_damaged_formula_is_refused(node):
    tree = json.loads(STORED)
    tree["pieces"][0][1] = node
    with pytest.raises(InputError):
        serial.decode(tree)


def test_any_damage_gives_a_record_or_an_input_error():
    original, rng, refused = serial.encode(derive("cubic_spline", 2, 4)), random.Random(0), 0
    for _ in range(400):
        tree = node = copy.deepcopy(original)
        while True:
            key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
            if not isinstance(node[key], list | dict) or rng.random() < 0.2:
                break
            node = node[key]
        node[key] = rng.choice([*DAMAGE, "r", "-1", "0"])
        try:
            serial.encode(serial.decode(tree))
        except InputError:
            refused += 1
    assert refused > 300
