"""A piece's differential equations as a Python function, under the recurrence that they give."""

from collections.abc import Sequence
from functools import reduce

import sympy as sp
from sympy.printing.str import StrPrinter

from gensym.codegen import form
from gensym.codegen.form import Binary, Expression, Variable
from gensym.codegen.lowering import verbatim
from gensym.codegen.python_printer import expression
from gensym.codegen.wrapping import INDENT, assignment, comment
from gensym.symbolic.recurrence.differential_equations import LinearSystem, PolynomialSystem, y
from gensym.symbolic.recurrence.relations import PieceRecurrence

# A fraction with a longer denominator stands for a rounded number, and is written as one.
_LONGEST_DENOMINATOR = 10**12

_LETTERS = {"alpha": "α", "alpha_ell": "α_ℓ", "ell": "ℓ"}
_TIMES_Y = "Y multiplies by y: (Y u)[α] = ‖x‖² u[α] + Σ_k (2 x_k u[α − e_k] + u[α − 2 e_k])."


def closed_equations(name: str, piece: PieceRecurrence, system: LinearSystem) -> str:
    letters = [str(letter) for letter in piece.sequences]
    slopes = {}
    for letter, lead, rates in zip(letters, system.leads, system.rates, strict=True):
        terms = [
            form.times(_polynomial(rate), Variable(other))
            for rate, other in zip(rates, letters, strict=True)
            if rate != 0
        ]
        top = reduce(form.plus, terms) if terms else None
        slopes[f"d{letter}"] = form.over(top, _polynomial(lead)) if top else form.ZERO
    notes = [
        *_meanings(piece, dict(zip(letters, system.functions, strict=True))),
        "For α_ℓ ≥ 1, and with a prime for d/dy, their coefficients obey",
        *(f"{INDENT}{_shown(eq.lhs)} = {_shown(eq.rhs)}" for eq in piece._relations),
        *([_TIMES_Y] if any(q.has(y) for q in sp.flatten([system.leads, system.rates])) else []),
    ]
    return _function(name, letters, notes, slopes)


def chain_equations(name: str, piece: PieceRecurrence, system: PolynomialSystem) -> str:
    letters = [symbol.name for symbol in system.symbols]
    results = {"a": system.kernel}
    results |= {f"d{letter}": rate for letter, rate in zip(letters, system.rates, strict=True)}
    notes = [
        *_meanings(piece, {"a": piece._g, **dict(zip(letters, system.atoms, strict=True))}),
        "The equations give each dᵐa/dyᵐ. For α_ℓ ≥ 1, its coefficients a[m, α] obey",
        *(f"{INDENT}{_shown(eq.lhs)} = {_shown(eq.rhs)}" for eq in piece.equations),
    ]
    return _function(name, letters, notes, {key: verbatim(f) for key, f in results.items()})


def _meanings(piece: PieceRecurrence, functions: dict[str, sp.Expr]) -> list[str]:
    others = (f"{letter} = {_shown(f)}" for letter, f in list(functions.items())[1:])
    span = f"{_shown(piece.start)} < r < {_shown(piece.end)}"
    return [f"For {span}, with y = r²: {', '.join(['a = Ψ', *others])}."]


def _function(
    name: str, letters: Sequence[str], notes: Sequence[str], results: dict[str, Expression]
) -> str:
    lines = [
        f"def {name}({', '.join(['y', *letters])}):",
        comment(notes, INDENT),
        *(assignment(key, _summands(node), INDENT) for key, node in results.items()),
        f"{INDENT}return [{', '.join(results)}]",
    ]
    return "\n".join(lines)


def _summands(node: Expression) -> list[str]:
    """The text of a sum, in the parts between which a line may break."""
    parts = []
    while isinstance(node, Binary) and node.operator in "+-":
        is_sum = isinstance(node.right, Binary) and node.right.operator in "+-"
        right = f"({expression(node.right)})" if is_sum else expression(node.right)
        parts.append(f"{node.operator} {right}")
        node = node.left
    return [expression(node), *reversed(parts)]


def _polynomial(polynomial: sp.Expr) -> Expression:
    """In rising powers of y, and as a constant times whole numbers if they are short."""
    coefficients = _coefficients(polynomial)
    first = next(iter(coefficients.values()))
    ratios = [c / first for c in coefficients.values()]
    common = sp.S.One
    if all(ratio.is_Rational for ratio in ratios):
        multiple = sp.ilcm(1, *(ratio.q for ratio in ratios))
        if max(abs(ratio) for ratio in ratios) * multiple < _LONGEST_DENOMINATOR:
            common = first / multiple
    terms = (form.times(verbatim(c / common), verbatim(y**n)) for n, c in coefficients.items())
    return form.times(verbatim(common), reduce(form.plus, terms))


def _coefficients(polynomial: sp.Expr) -> dict[int, sp.Expr]:
    """Of an expanded polynomial in y, by rising power."""
    found: dict[int, sp.Expr] = {}
    for term in sp.Add.make_args(polynomial):
        constant, power = term.as_independent(y, as_Add=False)
        n = 0 if power == 1 else int(power.as_base_exp()[1])
        found[n] = found.get(n, sp.S.Zero) + constant
    return dict(sorted(found.items()))


def _shown(expr: sp.Expr) -> str:
    return _PaperNotation().doprint(expr)


class _PaperNotation(StrPrinter):
    """The letters of Fasshauer (2003), §7."""

    def _print(self, expr: object, **settings: object) -> str:
        if isinstance(expr, sp.Indexed):
            indices = ", ".join(map(self._print, expr.indices))
            letter = str(expr.base).replace("'", "′")
            return f"{letter}_{indices}" if letter in ("x", "e") else f"{letter}[{indices}]"
        if isinstance(expr, sp.Symbol):
            return _LETTERS.get(expr.name, expr.name)
        return "∞" if expr is sp.oo else super()._print(expr, **settings)

    def doprint(self, expr: sp.Expr) -> str:
        rounded = (n for n in expr.atoms(sp.Rational) if n.q > _LONGEST_DENOMINATOR)
        return super().doprint(expr.xreplace({n: sp.Float(n, 16) for n in rounded}))
