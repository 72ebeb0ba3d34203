"""The portable form as a module of Fortran 2008, whose functions are elemental."""

import math
import sys
from collections.abc import Iterator, Sequence

from gensym.codegen.form import (
    Assign,
    Body,
    Branch,
    Definition,
    FitTable,
    Function,
    Number,
    Return,
    walk,
)
from gensym.codegen.infix import InfixPrinter, plain_comment, wrapped
from gensym.codegen.portable import PUBLIC, SINGLE
from gensym.codegen.wrapping import INDENT

_MODULE = """\
{banner}

module {name}
    use, intrinsic :: iso_fortran_env, only: dp => real64, sp => real32, int32, int64
    implicit none
    private

    integer, parameter, public :: {name}_dim = {dim}
{declarations}

contains

{code}

end module {name}
"""

# By their bits, since with ieee_arithmetic each call may save and restore the processor's flags.
_BITS = {
    "inf_dp": "int(z'7FF0000000000000', int64), 1.0_dp",
    "nan_dp": "int(z'7FF8000000000000', int64), 1.0_dp",
    "nan_sp": "int(z'7FC00000', int32), 1.0_sp",
}

_LOOKUP = """\
    pure function {name}(x) result(f)
        real(dp), intent(in) :: x
        real(dp) :: f, u
        integer :: row, left, k
        associate (rows => {name}_rows)
            row = 1
            left = size(rows, 2)
            do while (left > 1)
                if (x >= rows(1, row + left / 2)) row = row + left / 2
                left = left - left / 2
            end do
            u = (x - rows(2, row)) * rows(3, row)
            f = 0.0_dp
            do k = size(rows, 1), 4, -1
                f = f * u + rows(k, row)
            end do
        end associate
    end function"""


def module(
    name: str, banner: Sequence[str], dim: int, support: float, definitions: Sequence[Definition]
) -> str:
    code = "\n\n".join(
        _LOOKUP.format(name=name + item.name)
        if isinstance(item, FitTable)
        else _Fortran(name, item.single).function(item)
        for item in definitions
    )
    return _MODULE.format(
        banner=plain_comment(banner, "!"),
        name=name,
        dim=dim,
        declarations="\n".join(_declarations(name, support, definitions)),
        code=code,
    )


def _declarations(name: str, support: float, definitions: Sequence[Definition]) -> Iterator[str]:
    double = _Fortran(name)
    edge = double.number(support) if support < math.inf else f"transfer({_BITS['inf_dp']})"
    yield _statement(f"real(dp), parameter, public :: {name}_support = {edge}", 1)
    special = {
        _Fortran(name, item.single).number(node.value)
        for item in definitions
        for node in walk(item)
        if isinstance(item, Function) and isinstance(node, Number) and not math.isfinite(node.value)
    }
    # Not parameters: a compiler refuses to negate an infinite constant.
    yield from (f"    real({c[-2:]}) :: {c} = transfer({_BITS[c]})" for c in sorted(special))
    for generic in (name + function for function in PUBLIC):
        yield ""
        yield _statement(f"public :: {generic}, {generic}{SINGLE}", 1)
        yield f"    interface {generic}"
        yield _statement(f"module procedure {generic}, {generic}{SINGLE}", 2)
        yield "    end interface"
    for table in (item for item in definitions if isinstance(item, FitTable)):
        rows, array = list(table.entries()), f"{name}{table.name}_rows"
        note = "Polynomials checked in ball arithmetic: start, middle, 1/half-width, coefficients."
        yield f"\n    ! {note}\n    real(dp) :: {array}({len(rows[0])}, {len(rows)})"
        for n, row in enumerate(rows, 1):  # a statement has at most 256 lines
            yield _statement(f"data {array}(:, {n}) / {', '.join(map(double.number, row))} /", 1)


def _statement(text: str, depth: int) -> str:
    return wrapped(text, depth, " &")


class _Fortran(InfixPrinter):
    @property
    def _kind(self) -> str:
        return "sp" if self.single else "dp"

    def number(self, value: float) -> str:
        if abs(value) < sys.float_info.min:  # compilers complain of a subnormal constant
            value = 0.0
        return f"{self.digits(value) if math.isfinite(value) else value}_{self._kind}"

    def library_call(self, function: str, arguments: list[str]) -> str:
        if function == "pow":
            return "(({})**({}))".format(*arguments)
        if kind := {"single": "sp", "double": "dp"}.get(function):
            return f"real({arguments[0]}, {kind})"
        return f"{'sign' if function == 'copysign' else function}({', '.join(arguments)})"

    def function(self, function: Function) -> str:
        parameters = ", ".join(function.parameters)
        names = dict.fromkeys(n.name for n in walk(function) if isinstance(n, Assign))
        head = f"elemental function {self.name}{function.name}({parameters}) result(f)"
        lines = [
            plain_comment([function.doc], "!", 1),
            _statement(head, 1),
            _statement(f"real({self._kind}), intent(in) :: {parameters}", 2),
            _statement(f"real({self._kind}) :: {', '.join(['f', *reversed(names)])}", 2),
            *self._lines(function.body, 2),
        ]
        return "\n".join([*lines[:-1], "    end function"])  # in place of the last `return`

    def _lines(self, body: Body, depth: int) -> Iterator[str]:
        for statement in body:
            match statement:
                case Assign(name, value):
                    yield _statement(f"{name} = {self.expression(value)}", depth)
                case Return(value):
                    yield _statement(f"f = {self.expression(value)}", depth)
                    yield INDENT * depth + "return"
                case Branch(variable, relation, bound, inner, note):
                    # Compilers warn of a test for equality, and the form has one only with 0.
                    by_size = {"==": "<=", "!=": ">"}.get(relation)
                    x = f"abs({variable.name})" if by_size else variable.name
                    test = f"if ({x} {by_size or relation} {self.number(bound)}) then"
                    yield INDENT * depth + test + (f"  ! {note}" if note else "")
                    yield from self._lines(inner, depth + 1)
                    yield INDENT * depth + "end if"
