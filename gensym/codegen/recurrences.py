"""The Taylor section of an emitted module: each piece's equations, and their seeds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from gensym.codegen import form
from gensym.codegen.bundle import Import
from gensym.codegen.form import Call, Expression
from gensym.codegen.lowering import Untranslatable
from gensym.codegen.python_printer import definitions, expression, number
from gensym.codegen.ranges import by_library
from gensym.codegen.scalar import Unit
from gensym.codegen.taylor_equations import chain_equations, closed_equations
from gensym.codegen.taylor_origin import Origin, origin_series
from gensym.codegen.taylor_seeds import Seeds
from gensym.codegen.wrapping import INDENT, assignment, listing
from gensym.errors import DerivationError
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.recurrence.differential_equations import polynomial_system, y
from gensym.symbolic.recurrence.relations import PieceRecurrence, derive_recurrence

_TABLES, _COEFFICIENTS = "gensym.runtime.equation_tables", "gensym.runtime.taylor_coefficients"


class TaylorSection(NamedTuple):
    code: str
    recurrence: str  # the statement that defines RECURRENCE
    imports: set[Import]


class _WrittenPiece(NamedTuple):
    kind: str  # the class in `equation_tables` that runs it
    name: str
    code: str
    seeds: list[Expression]  # of the functions after Ψ
    regular: bool  # whether the equations hold at the origin too


def taylor_section(radial: Radial, value: str) -> TaylorSection:
    """`value` names the function of the module that gives Ψ."""
    if radial.fitted:
        return _refusal("it is a table of polynomials. Give a formula")
    try:
        return _section(derive_recurrence(radial).pieces, value)
    except (DerivationError, Untranslatable):
        return _refusal("its derivatives cannot be compiled")


def _refusal(reason: str) -> TaylorSection:
    recurrence = f'RECURRENCE = TaylorRecurrence(_seeds, refusal="{reason}")'
    imports = {Import(_COEFFICIENTS, "TaylorRecurrence")}
    return TaylorSection(_seed_function("_value", []), recurrence, imports)


def _section(pieces: Sequence[PieceRecurrence], value: str) -> TaylorSection:
    unit = Unit()
    suffixes = [f"_{n}" for n in range(len(pieces))] if len(pieces) > 1 else [""]
    written = [_piece(unit, *pair) for pair in zip(pieces, suffixes, strict=True)]
    ends = [float(piece.end) for piece in pieces]
    code, kinds, stages = [piece.code for piece in written], {piece.kind for piece in written}, []

    origin, start = Origin(math.inf), -math.inf
    if not written[0].regular:
        origin = origin_series(pieces[0]._g, ends[0])
        start = origin.radius
    for piece, low, high in zip(written, [start, *ends], ends, strict=False):
        stages.append(f"{piece.kind}({number(low)}, {number(high)}, {piece.name})")
    if origin.coefficients:
        code.append(_series(origin))
        kinds.add("Series")
        stages.insert(0, f"Series({number(origin.radius)}, _AT_ORIGIN)")
    code.append(
        _seed_function(value, [(end, p.seeds) for end, p in zip(ends, written, strict=True)])
    )
    if compiled := [*map(by_library, unit.definitions)]:
        code.append(definitions(compiled))

    arguments = ["_seeds", f"[{', '.join(stages)}]"]
    if knots := [end for end in ends if end < math.inf]:
        arguments.append(f"knots=[{', '.join(map(number, knots))}], support=SUPPORT")
    if origin.smoothness < math.inf:
        arguments.append(f"smoothness={origin.smoothness}")
    seeds = [seed for piece in written for seed in piece.seeds]
    helpers = form.helpers(*seeds, *compiled)
    called = {node.function for node in form.walk(*seeds) if isinstance(node, Call)}
    imports = {
        *(Import(_TABLES, kind) for kind in kinds),
        *(Import(_COEFFICIENTS, name) for name in {"TaylorRecurrence"} | (called & {"bessel_k"})),
        *(Import("gensym.runtime.elementary", name) for name in helpers),
    }
    recurrence = listing("RECURRENCE = TaylorRecurrence(", arguments, ")")
    return TaylorSection("\n\n\n".join(code), recurrence, imports)


def _piece(unit: Unit, piece: PieceRecurrence, suffix: str) -> _WrittenPiece:
    name, seeds = f"_equations{suffix}", Seeds(unit, piece, f"_seed{suffix}")
    if (linear := piece._system) is not None:
        kind, code = "Closed", closed_equations(name, piece, linear)
        functions = linear.functions[1:]
        regular = all(lead.subs(y, 0) != 0 for lead in linear.leads)
        regular = regular and _finite_at_origin(linear.functions)
    elif system := polynomial_system(piece._g):
        kind, code, functions = "Chain", chain_equations(name, piece, system), system.atoms
        regular = _finite_at_origin(functions)
    else:
        raise Untranslatable
    return _WrittenPiece(kind, name, code, [seeds.expression(f) for f in functions], regular)


def _finite_at_origin(functions: Sequence[sp.Expr]) -> bool:
    return all(f.xreplace({y: sp.S.Zero}).is_finite for f in functions)


def _series(origin: Origin) -> str:
    rest = "" if origin.smoothness == math.inf else " + rough terms"
    note = f"# The equations are singular at the origin, where Ψ = Σ _AT_ORIGIN[n] yⁿ{rest}."
    return "\n".join([note, listing("_AT_ORIGIN = [", list(map(number, origin.coefficients)), "]")])


def _seed_function(value: str, pieces: Sequence[tuple[float, Sequence[Expression]]]) -> str:
    """The function that gives Ψ, and the other seeds of the piece that ends first beyond r."""
    lines = [
        "@inline\ndef _seeds(r, out):",
        f'{INDENT}"""The functions that the equations name, whose values start the recurrence."""',
    ]
    if form.Variable("y") in form.walk(*(seed for _, seeds in pieces for seed in seeds)):
        lines.append(f"{INDENT}y = r * r")
    lines.append(f"{INDENT}out[0] = {value}(r)")
    for end, seeds in pieces:
        # Each piece returns, since Python cannot compile a thousand `elif`s.
        branches = len(pieces) > 1 and end < math.inf
        indent = INDENT * (1 + branches)
        lines += [f"{INDENT}if r < {number(end)}:"] * branches
        lines += [assignment(f"out[{n}]", [expression(f)], indent) for n, f in enumerate(seeds, 1)]
        lines += [f"{indent}return"] * branches
    return "\n".join(lines)
