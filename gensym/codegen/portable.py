"""The functions of a C header or a Fortran module, still in the intermediate form.

They are the checked formulas of the Python module, with the language's own `exp`, `log` and `sin`.
A name that starts with "_" is one of them, and a printer puts the kernel's name before it.
"""

import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from gensym.codegen import form
from gensym.codegen.form import (
    ONE,
    VARIANT_OF,
    ZERO,
    Assign,
    Binary,
    Body,
    Branch,
    Call,
    Definition,
    Expression,
    Function,
    Lookup,
    Negation,
    Number,
    Power,
    Return,
    Variable,
)
from gensym.codegen.interpreter import run
from gensym.codegen.scalar import Unit
from gensym.codegen.scheduling import statements
from gensym.codegen.single_precision import checked_in_single, stretches

_DOCS = {
    "_value": "Psi(|r|).",
    "_derivative": "dPsi/dr.",
    "_second_derivative": "d2Psi/dr2.",
    "_w": "W(r, h) = Psi(|r|/h) / h^dim, and NaN unless h > 0.",
    "_dw_dr": "dW/dr.",
    "_dw_dh": "dW/dh.",
}
PUBLIC = tuple(_DOCS)
SINGLE = "_f"  # the suffix of a function in single precision

_R, _H, _X = Variable("r"), Variable("h"), Variable("x")


def portable(unit: Unit, dim: int, landmarks: Sequence[float]) -> list[Definition]:
    """Each definition comes before its uses."""
    functions: list[Function] = []
    tables = {table.name: f"_table{n}" for n, table in enumerate(unit.tables(), 1)}
    for suffix in ("", SINGLE):
        for name, checked in unit.functions().items():
            plan = [replace(s, body=_plain(s.body, bool(suffix))) for s in stretches(checked.body)]
            if suffix:
                in_double = Call("single", (Call(name, (Call("double", (_X,)),)),))
                plan = checked_in_single(plan, stretches(checked.body), in_double, landmarks)
            plan = [replace(s, body=_renamed(s.body, suffix, tables)) for s in plan]
            functions.append(_of_any_sign(name, suffix, plan))
        functions += _particle_forms(dim, suffix)
    called = {node.function for node in form.walk(*functions) if isinstance(node, Call)}
    helpers = [f for suffix in ("", SINGLE) for f in _helpers(suffix) if f.name in called]
    return [*(replace(t, name=tables[t.name]) for t in unit.tables()), *helpers, *functions]


def _of_any_sign(name: str, suffix: str, plan: Sequence[Branch]) -> Function:
    """From the stretches of a formula for x ≥ 0. Only the first derivative is odd."""
    start, sign = [Assign("x", Call("abs", (_R,)))], Variable("s")
    plan = [replace(s, variable=_X) for s in plan]
    if name == "_derivative" and any(s.body[-1] != Return(ZERO) for s in plan):
        start.append(Assign("s", Call("copysign", (ONE, Binary("+", _R, ZERO)))))  # −0 + 0 is +0
        plan = [replace(s, body=_scaled(s.body, sign)) for s in plan]
    formula = Branch(_X, ">=", 0.0, (*plan[:-1], *plan[-1].body), "all but NaN")
    return _function(name, suffix, ("r",), (*start, formula, Return(_R)))


def _particle_forms(dim: int, suffix: str) -> Iterator[Function]:
    q, t, slope, rate = map(Variable, ("q", "t", "slope", "rate"))
    value, derivative = (Call(name + suffix, (q,)) for name in PUBLIC[:2])

    def of_r_and_h(name: str, *body: form.Statement) -> Function:
        start = Assign("q", Binary("/", _R, _H)), Assign("t", Binary("/", ONE, _H))
        defined = Branch(_H, ">", 0.0, (*start, *body))
        return _function(name, suffix, ("r", "h"), (defined, Return(Number(math.nan))))

    def shrunk(size: Expression, power: int) -> Return:
        # One factor at a time, since the power alone may overflow where the result does not.
        return Return(reduce(form.times, [t] * power, size))

    yield of_r_and_h("_w", shrunk(value, dim))
    yield of_r_and_h("_dw_dr", shrunk(derivative, dim + 1))
    at_fixed_q = Assign(rate.name, Negation(form.times(Number(float(dim)), value)))
    sloping = shrunk(Binary("-", rate, Binary("*", q, slope)), dim + 1)
    inner = Branch(slope, "!=", 0.0, (sloping,))
    guarded = Branch(q, "!=", 0.0, (Assign(slope.name, derivative), inner), "never 0 * infinity")
    yield of_r_and_h("_dw_dh", at_fixed_q, guarded, shrunk(rate, dim + 1))


def _helpers(suffix: str) -> Iterator[Function]:
    """The library's functions, with the limits of the inline ones that the check assumed."""
    largest = float(np.finfo(np.float32).max) if suffix else sys.float_info.max
    beyond = Branch(_X, ">", largest, (Return(Number(math.log(largest))),))
    body: Body = beyond, Return(Call("log", (_X,)))
    yield Function(f"_log{suffix}", ("x",), body, "Finite at infinity.", bool(suffix))
    body = Branch(_X, "<", 0.0, (Return(ZERO),)), Return(Call("pow", (_X, Variable("p"))))
    yield Function(f"_power{suffix}", ("x", "p"), body, "0 for a base below 0.", bool(suffix))


def _function(name: str, suffix: str, parameters: tuple[str, ...], body: Body) -> Function:
    return Function(name + suffix, parameters, body, _DOCS[name], bool(suffix))


def _plain(body: Body, fold: bool) -> Body:
    """The same arithmetic in x, with powers as products, and with `fold` each constant as one."""
    values: dict[str, Expression] = {"r": _X}
    with np.errstate(all="ignore"):
        for statement in body:
            assert isinstance(statement, Assign | Return)
            result = _expanded(statement.value, values, fold)
            if isinstance(statement, Assign):
                values[statement.name] = result
    return statements(result)


def _expanded(node: Expression, values: Mapping[str, Expression], fold: bool) -> Expression:
    if isinstance(node, Variable):
        return values[node.name]
    parts = [_expanded(part, values, fold) for part in form.operands(node)]
    node = form.with_operands(node, parts)
    if fold and not isinstance(node, Lookup) and all(map(_is_number, parts)):
        return form.number(float(run((Return(node),), "x", np.zeros(1))[0]))
    if isinstance(node, Call):
        return replace(node, function=VARIANT_OF.get(node.function, node.function))
    if isinstance(node, Power):
        squares = [node.base]
        while 2 ** len(squares) <= node.exponent:
            squares.append(Binary("*", squares[-1], squares[-1]))
        return reduce(form.times, (s for n, s in enumerate(squares) if node.exponent >> n & 1))
    return node


def _is_number(node: Expression) -> bool:
    return isinstance(node.operand if isinstance(node, Negation) else node, Number)


def _renamed(body: Body, suffix: str, tables: Mapping[str, str]) -> Body:
    """With calls to the helpers and tables that the file defines."""

    def rename(node: Expression) -> Expression:
        parts = tuple(map(rename, form.operands(node)))
        if isinstance(node, Lookup):
            return Call(tables[node.table], parts)
        if isinstance(node, Call) and node.function in ("log", "power"):
            return Call(f"_{node.function}{suffix}", parts)
        return form.with_operands(node, parts)

    return tuple(replace(s, value=rename(s.value)) for s in body if not isinstance(s, Branch))


def _scaled(body: Body, factor: Expression) -> Body:
    *start, last = body
    assert isinstance(last, Return)
    return body if last.value == ZERO else (*start, Return(form.times(last.value, factor)))
