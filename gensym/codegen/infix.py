"""What the printers of C and Fortran share: expressions, numbers and comments."""

import math
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np

from gensym.codegen.form import Binary, Call, Expression, Negation, Number, Pi, Variable
from gensym.codegen.wrapping import INDENT, WIDTH, comment

_SUM, _PRODUCT, _ATOM = range(3)  # how tightly each binds


class InfixPrinter(ABC):
    """Prints in one precision, for the kernel of this name."""

    def __init__(self, name: str, single: bool = False) -> None:
        self.name, self.single = name, single

    @abstractmethod
    def number(self, value: float) -> str: ...

    @abstractmethod
    def library_call(self, function: str, arguments: list[str]) -> str:
        """One of C's mathematical functions, or a conversion to "single" or "double"."""

    def expression(self, node: Expression, binding: int = _SUM) -> str:
        text, own = self._text(node)
        return text if own >= binding else f"({text})"

    def digits(self, value: float) -> str:
        """The fewest that give this finite number, always with a point or an exponent."""
        if self.single:
            value = float(np.format_float_scientific(np.float32(value), unique=True))
        return repr(value)

    def _text(self, node: Expression) -> tuple[str, int]:
        match node:
            case Number(value):
                return self.number(value), _ATOM
            case Pi():
                return self.number(math.pi), _ATOM
            case Variable(name):
                return name, _ATOM
            case Negation(operand):  # as loose as a sum, since Fortran has no a * -b, and C has --a
                return f"-{self.expression(operand, _PRODUCT)}", _SUM
            case Binary(operator, left, right):
                own = _SUM if operator in "+-" else _PRODUCT
                first, second = self.expression(left, own), self.expression(right, own + 1)
                return f"{first} {operator} {second}", own
            case Call(function, arguments):
                texts = [self.expression(argument) for argument in arguments]
                if function.startswith("_"):
                    return f"{self.name}{function}({', '.join(texts)})", _ATOM
                return self.library_call(function, texts), _ATOM
        raise TypeError(f"{node} is not in portable form")


def wrapped(statement: str, depth: int, continuation: str = "") -> str:
    """Broken at its spaces, with `continuation` at the end of each line but the last."""
    rows = textwrap.wrap(
        statement,
        WIDTH - len(continuation),
        initial_indent=INDENT * depth,
        subsequent_indent=INDENT * (depth + 1),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return f"{continuation}\n".join(rows)


def plain_comment(lines: Iterable[str], mark: str, depth: int = 0) -> str:
    """ASCII in which the preprocessor, which may read Fortran too, finds nothing to act on."""

    def harmless(line: str) -> str:
        line = line.replace("Ψ", "Psi").encode("ascii", "replace").decode().replace("\\", "|")
        return line.replace("?", "? ").replace("/*", "/ *").replace("*/", "* /")

    return comment(map(harmless, lines), INDENT * depth, mark)
