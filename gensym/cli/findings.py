"""A kernel and its report, as text for a person and as JSON for a program."""

from __future__ import annotations

import json
import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import sympy as sp

from gensym.cli.terminal import prose_width, show
from gensym.errors import DerivationError, InputError
from gensym.kernel import Kernel
from gensym.symbolic.expression import display
from gensym.symbolic.expression.radial import Radial

if TYPE_CHECKING:
    from gensym.symbolic.verification.report import Report

_SCALE_FACTORS = (1, 2, 3, 4)
_COLOURS = {"proved": "bold green", "disproved": "bold red", "undecided": "bold yellow"}


def dimension(text: str) -> int | sp.Symbol:
    if re.fullmatch(r"[-+]?[0-9]{1,30}", text):
        return int(text)
    if not text.isidentifier():
        raise InputError(f"--dim takes a whole number, or a letter such as s, not {text!r}.")
    return sp.Symbol(text, positive=True)


def transformed(k: Kernel, operators: Sequence[str]) -> Kernel:
    """The kernel after each of these methods in turn."""
    for operator in operators:
        k = getattr(k, operator)()
    return k


def verdict(k: Kernel, report: Report | None) -> str:
    if report is None:
        names = ", ".join(sorted(map(str, k._radial.parameters)))
        return f"No verdict without a number for {names}: see --param and --dim."
    headline = f"Positive definite in {k.dim}-D: {report.spd.status}"
    return f"{headline}, but {instead}" if (instead := report.spd._instead) else headline


def print_text(
    k: Kernel, report: Report | None, source: Kernel | None = None, operators: Sequence[str] = ()
) -> None:
    """`k` is what the `operators` made of `source`."""
    radial = k._radial
    for line in _formula("Ψ(r)", radial):
        show(line, "bold")
    show("")
    facts = list(_facts(radial, report))
    if source and operators:
        origin = f"the {' of the '.join(reversed(operators))} of this kernel in {source.dim}-D:"
        facts.insert(0, ("Ψ is", [origin, *_formula("K(r)", source._radial)]))
    for label, lines in facts:
        for index, line in enumerate(lines):
            show(f"{'' if index else label:12}{line}")
    show("")
    show(verdict(k, report), _COLOURS[report.spd.status] if report else "")
    width = prose_width()
    for paragraph in report.spd.reason.splitlines() if report else ():
        lines = textwrap.wrap(paragraph, width - 2, break_long_words=False, break_on_hyphens=False)
        show(textwrap.indent("\n".join(lines), "  "))


def print_json(k: Kernel, report: Report | None, **extra: Any) -> None:
    """Exact values are text. A number is null where it is symbolic, infinite or undefined."""
    radial = k._radial
    document = {
        "expr": display.plain(radial),
        "latex": display.latex(radial),
        "dim": k.dim if isinstance(k.dim, int) else str(k.dim),
        "support": None if radial.support is sp.oo else _float(radial.support) or str(k.support),
        "exact": k.exact,
        **dict.fromkeys(["mass", "order", "moments", "smoothness", "saturation", "spd"]),
        **(_report_fields(report) if report else {}),
        **extra,
    }
    print(json.dumps(document, indent=2, allow_nan=False))


def _formula(name: str, radial: Radial) -> list[str]:
    """One line for each piece, with its range."""
    if radial.fitted:
        return [f"{name} ≈ a table of {len(radial.pieces)} pieces, which --json and --emit give"]
    sign = "=" if radial.exact else "≈"
    texts = [f"{sign} {display.plain(replace(radial, pieces=(p,)))}" for p in radial.pieces]
    if radial.pieces[0].end is sp.oo:
        return [f"{name} {texts[0]}"]
    cases = [
        (text, f"r ≥ {start}" if end is sp.oo else f"{start} ≤ r < {end}")
        for text, (start, end, _) in zip(texts, radial.pieces, strict=True)
    ]
    if radial.support is not sp.oo:
        cases.append(("= 0", f"r ≥ {radial.support}"))
    width = min(max(map(len, texts)), 72)
    return [
        f"{' ' * len(name) if index else name} {text:{width}}   for {where}"
        for index, (text, where) in enumerate(cases)
    ]


def _facts(radial: Radial, report: Report | None) -> Iterator[tuple[str, list[str]]]:
    if made := radial.construction:
        yield "weight", _formula("w(r)", made.weight)
    if not radial.exact:
        computed = "values" if radial.fitted else "coefficients"
        yield "exact", [f"no: the {computed} come from quadrature"]
    yield "dimension", [str(radial.dim)]
    if report is None:
        return
    table = report._table
    why = "unknown" if table.order_is_bound else "not 1"
    yield "order", [table.order_text if report.order else f"0, since the mass is {why}"]
    moments = []
    for (degree, value, convergence), note in zip(report.moments, table.remarks, strict=True):
        absent = "diverges" if convergence == "divergent" else "could not be found"
        result = absent if value is None else _value(value, report)
        remark = ", only conditionally" if convergence == "conditional" else ""
        remark += f" ({note})" if note else ""
        power = str(degree).translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))
        moments.append(f"∫ {f'r{power} ' if degree else ''}Ψ dx {result}{remark}")
    yield "moments", moments
    yield "smoothness", [report._smoothness_text]
    if errors := _saturations(report):
        texts = {D: "unbounded" if math.isinf(e) else f"{e:.2e}" for D, e in errors.items()}
        yield "saturation", [", ".join(f"{text} at D = {D}" for D, text in texts.items())]


def _value(value: sp.Expr, report: Report) -> str:
    """As in "= 3/7 ≈ 0.428571". A computed value never follows an equals sign."""
    if not _is_exact(value, report):
        return "≈ 0" if value.is_zero else f"≈ {value.evalf(8)}"
    return f"= {value}" if value.is_Integer else f"= {value} ≈ {value.evalf(6)}"


def _saturations(report: Report) -> dict[int, float]:
    try:
        return {D: report.saturation(D) for D in _SCALE_FACTORS} if report.order else {}
    except DerivationError:
        return {}


def _report_fields(report: Report) -> dict[str, Any]:
    spd = report.spd
    witness = spd.witness and {
        "points": [[_float(x) for x in point] for point in spd.witness.points],
        "coefficients": [_float(c) for c in spd.witness.coefficients],
        "value": _float(spd.witness.value),
    }
    return {
        "mass": _float(report.mass),
        "order": report.order,
        "moments": [
            {
                "degree": degree,
                "value": _float(value),
                "expr": str(value) if _is_exact(value, report) else None,
                "convergence": convergence,
            }
            for degree, value, convergence in report.moments
        ],
        "smoothness": "inf" if report.smoothness == math.inf else report.smoothness,
        "saturation": {str(D): _float(error) for D, error in _saturations(report).items()},
        "spd": {
            "status": spd.status,
            "reason": spd.reason,
            "frequency": _float(spd.frequency),
            "witness": witness,
            "conditional_order": spd.conditional_order,
            "negated_order": spd.negated_order,
        },
    }


def _is_exact(value: sp.Expr | None, report: Report) -> bool:
    return value is not None and report.exact and not value.has(sp.Float)


def _float(value: Any) -> float | None:
    try:
        number = float(value)
    except (TypeError, OverflowError):
        return None
    return number if math.isfinite(number) else None
