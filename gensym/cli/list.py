"""`gensym list`: the kernels that have names."""

from gensym.cli.terminal import show
from gensym.symbolic.formula.catalogue import GENERALIZED_IMQ, NAMED


def run() -> int:
    rows = [("name", "support", "source", "formula")]
    for entry in NAMED.values():
        support = "" if entry.support is None else f"{entry.support:g}"
        rows.append((entry.name, support, entry.source, entry.formula))
    rows.append((GENERALIZED_IMQ, "", "Fasshauer 2008", "(1 + r^2)^(2 - order - dim)"))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        show("  ".join(map(str.ljust, row, widths)).rstrip(), "bold" if row is rows[0] else "")
    return 0
