"""The portable form as one header of C99, which is also C++ and CUDA."""

import math
from collections.abc import Iterator, Sequence

from gensym.codegen.form import Assign, Body, Branch, Definition, FitTable, Function, Return
from gensym.codegen.infix import InfixPrinter, plain_comment, wrapped
from gensym.codegen.wrapping import INDENT
from gensym.runtime.cache import digest

_HEADER = """\
{banner}

#ifndef {guard}
#define {guard}

#include <math.h>

// The qualifier of every function. Define it before this file to have another.
#ifndef GENSYM_FUNCTION
#ifdef __CUDACC__
#define GENSYM_FUNCTION static inline __host__ __device__
#else
#define GENSYM_FUNCTION static inline
#endif
#endif

#define {name}_DIM {dim}
#define {name}_SUPPORT {support}

{code}

#endif
"""

# Inside the function, the same table serves the host and the device.
_LOOKUP = """\
// Polynomials checked in ball arithmetic: start, middle, 1/half-width, coefficients.
GENSYM_FUNCTION double {name}(double x)
{{
    static const double rows[{count}][{width}] = {{
{rows}
    }};
    int row = 0;
    for (int count = {count}; count > 1; count -= count / 2) {{
        row += x >= rows[row + count / 2][0] ? count / 2 : 0;
    }}
    const double u = (x - rows[row][1]) * rows[row][2];
    double total = 0.0;
    for (int k = {width} - 1; k > 2; k--) {{
        total = total * u + rows[row][k];
    }}
    return total;
}}"""


def header(
    name: str, banner: Sequence[str], dim: int, support: float, definitions: Sequence[Definition]
) -> str:
    code = "\n\n".join(
        _table(name, item) if isinstance(item, FitTable) else _C(name, item.single).function(item)
        for item in definitions
    )
    return _HEADER.format(
        banner=plain_comment(banner, "//"),
        # With a hash, two kernels of one name clash, and neither silently stands in for the other.
        guard=f"GENSYM_{name}_{digest(code)[:8]}",
        name=name,
        dim=dim,
        support=_C(name).number(support),
        code=code,
    )


def _table(name: str, table: FitTable) -> str:
    entries = list(table.entries())
    rows = "\n".join(wrapped(f"{{{', '.join(map(repr, row))}}},", 2) for row in entries)
    width = len(entries[0])
    return _LOOKUP.format(name=name + table.name, count=len(entries), width=width, rows=rows)


class _C(InfixPrinter):
    @property
    def _type(self) -> str:
        return "float" if self.single else "double"

    def number(self, value: float) -> str:
        if math.isfinite(value):
            return self.digits(value) + "f" * self.single
        return f"(({self._type}){'NAN' if math.isnan(value) else 'INFINITY'})"

    def library_call(self, function: str, arguments: list[str]) -> str:
        casts = {"single": "(float)", "double": "(double)"}
        name = casts.get(function) or {"abs": "fabs"}.get(function, function) + "f" * self.single
        return f"{name}({', '.join(arguments)})"

    def function(self, function: Function) -> str:
        parameters = ", ".join(f"{self._type} {name}" for name in function.parameters)
        head = f"GENSYM_FUNCTION {self._type} {self.name}{function.name}({parameters})"
        body = self._lines(function.body, 1)
        return "\n".join([plain_comment([function.doc], "//"), wrapped(head, 0), "{", *body, "}"])

    def _lines(self, body: Body, depth: int) -> Iterator[str]:
        for statement in body:
            match statement:
                case Assign(name, value):
                    yield wrapped(f"const {self._type} {name} = {self.expression(value)};", depth)
                case Return(value):
                    yield wrapped(f"return {self.expression(value)};", depth)
                case Branch(variable, relation, bound, inner, note):
                    test = f"if ({variable.name} {relation} {self.number(bound)}) {{"
                    yield INDENT * depth + test + (f"  // {note}" if note else "")
                    yield from self._lines(inner, depth + 1)
                    yield INDENT * depth + "}"
