"""Which name in a formula is the distance, and a message wherever that is in doubt."""

import re
from collections.abc import Callable

from gensym.errors import InputError, warn
from gensym.symbolic.formula import catalogue
from gensym.symbolic.formula.notation.alphabet import GREEK, spelling_key
from gensym.symbolic.formula.notation.syntax import (
    Name,
    Node,
    Statement,
    Tree,
    arguments_of,
    is_condition,
    is_even_power,
    names_in,
    walk,
)
from gensym.symbolic.formula.separation import SEPARATION, with_separation

# The head W(q, h) makes q the distance. With one of these after it, either could be.
_RIVALS = {*"qudtsxyz", "rho", "tau"}
USUAL_LETTERS = _RIVALS | {"h"}
# In C(h, r) and exp(-h/r), r may be the range of one of these.
_BEFORE_A_RANGE = {*"hduxt", "tau", "dist"}
_FACTOR = re.compile(rf"(?:[^\W\d_]|eps?|{'|'.join(sorted(GREEK))})(?:_?[\d₀-₉]+)?")
_SQUARE = re.compile(r"(?i)(?:.|rho|dist|rij)2|.*(?:sq|squared?).*")


def with_distance(
    statement: Statement, variable: str | None, is_free: Callable[[Name], bool], has_support: bool
) -> tuple[Tree, str]:
    """The formula, and the name that is its distance. Unless that is y, y stands for r².

    The name is the `variable`, else the head's argument, else r, else the one free name.
    """
    tree = with_separation(statement, is_free) if variable in (None, "r") else statement.body
    free = {name.text: name for name in names_in(tree) if is_free(name)}
    arguments = [name for name in dict.fromkeys(statement.arguments) if is_free(Name(name))]
    if SEPARATION in free:
        distance = SEPARATION
    elif variable == "r" and not arguments:
        distance = variable
    elif variable or arguments:
        distance = _as_spelt(variable or _of_head(arguments, free), statement, free)
    elif statement.arguments and not free:
        raise InputError(
            f"{statement.arguments[0]} is the head's argument, but params, support or dim make it "
            "a parameter. Give the distance a name of its own."
        )
    elif has_support and _is_height(tree, free):
        warn(
            f"{min(free)} is read as the height of a top hat. If it is the distance, pass "
            f'variable="{min(free)}"; if not, variable="r".'
        )
        distance = "r"
    else:
        distance = _inferred(tree, free)
        _question_r(tree, free)
    if distance != "r" and (clash := sorted(free.keys() & {"r", "y"} - {distance})):
        raise InputError(
            f"the distance is {distance}, so {clash[0]} cannot be "
            f"{'the distance' if clash[0] == 'r' else 'its square'} too. "
            "Give it another name, or a value in params."
        )
    if distance == "r" and "y" in free and variable is None:
        _question_y(tree, free)
    for name in free.values():
        if name.text != distance and (factors := _as_product(name, distance)):
            warn(f"`{name.text}` is read as one parameter. If it is not one, write {factors}.")
        if name.text in ("i", "j") and name.text != distance and name.symbol is None:
            warn(f"{name.text} is read as a positive parameter, and not as the imaginary unit.")
    return tree, distance


def _of_head(arguments: list[str], free: dict[str, Name]) -> str:
    first, *rest = arguments
    if "r" in rest and first in free and spelling_key(first) in _BEFORE_A_RANGE:
        raise _undetermined([first, "r"])
    if "r" in arguments or ("r" in free and first not in free):
        return "r"
    has_rival = any(spelling_key(name) in _RIVALS or name == f"{first}'" for name in rest)
    if has_rival or (rest and spelling_key(first) not in USUAL_LETTERS):
        raise _undetermined(arguments)
    return first


def _as_spelt(variable: str, statement: Statement, free: dict[str, Name]) -> str:
    """The declared distance. Only a formula with no other unknown name may do without it."""
    for name in free:
        if spelling_key(name) == spelling_key(variable):
            return name
    declared = {*statement.arguments, *statement.others, *["y"] * (variable == "r")}
    if others := [name for name in free if name not in declared]:
        raise InputError(
            f"the distance is {variable}, which is not in the formula. If it is {others[0]}, pass "
            f'variable="{others[0]}"; or add a definition, as in ", {others[0]} = {variable}/2".'
        )
    return variable


def _inferred(tree: Tree, free: dict[str, Name]) -> str:
    norms = [arg for part in walk(tree) for arg in arguments_of(part, "Norm")]
    vectors = {arg.text for arg in norms if isinstance(arg, Name) and arg.text in free} - {"y"}
    if len(vectors) == 1 and not ("r" in free and min(vectors) not in USUAL_LETTERS):
        return min(vectors)
    if not free or free.keys() & {"r", "y"}:
        return "r"
    for name in free.values():
        advice = f'If it is the distance, pass variable="{name.text}".'
        if factors := next(filter(None, (_as_product(name, last) for last in "rxqhdu")), ""):
            raise InputError(
                f"`{name.text}` is read as one name; if it is not one, write {factors}. {advice}"
            )
        if _SQUARE.fullmatch(name.text):
            raise InputError(f"`{name.text}` may be a square; write r^2 for that. {advice}")
        if name.text[2:] and catalogue.is_listed(name.text):
            raise InputError(f"a kernel's name cannot be part of a formula: write {name.text} out.")
    if len(free) > 1:
        raise _undetermined(sorted(free))
    return min(free)


def _is_height(tree: Tree, free: dict[str, Name]) -> bool:
    """Whether the formula is a multiple of a power of one name that is unusual for a distance."""
    if len(free) != 1 or spelling_key(name := min(free)) in {"r", *USUAL_LETTERS}:
        return False

    def is_monomial(part: Tree) -> bool:
        if not isinstance(part, Node) or name not in (found.text for found in names_in(part)):
            return True
        if part.head == "Pow":
            return is_monomial(part.args[0]) and not names_in(part.args[-1])
        return part.head in ("Mul", "sqrt") and all(map(is_monomial, part.args))

    return is_monomial(tree)


def _question_r(tree: Tree, free: dict[str, Name]) -> None:
    """Warn where r looks like a range, as in exp(-h/r), or where r2 looks like its square."""
    if "r" not in free:
        return
    if (square := min(free.keys() & {"r2", "rsq", "r_sq"}, default="")) and "r1" not in free:
        warn(f"`{square}` is read as a parameter. For the square, write r^2.")
    divisors = [part for part in walk(tree) if arguments_of(part, "Pow")[1:] == (-1,)]
    is_divisor = any(found.text == "r" for part in divisors for found in names_in(part))
    for name in sorted(free.keys() & _BEFORE_A_RANGE):
        if is_divisor and _only_divides(tree, name):
            warn(
                f"r is read as the distance, and {name} as a parameter. If r is the range, give it "
                'another name; if not, pass variable="r".'
            )


def _only_divides(tree: Tree, name: str) -> bool:
    """Whether r occurs only under `name` in a quotient, or in a condition."""
    if not isinstance(tree, Node):
        return not (isinstance(tree, Name) and tree.text == "r")
    factors = arguments_of(tree, "Mul")
    below = [factor for factor in factors if arguments_of(factor, "Pow")[1:] == (-1,)]
    above = [factor for factor in factors if factor not in below]
    if any(found.text == name for factor in above for found in names_in(factor)):
        return all(_only_divides(factor, name) for factor in above)
    if is_condition(tree):
        return name in (found.text for found in names_in(tree))
    return all(_only_divides(arg, name) for arg in tree.args)


def _undetermined(names: list[str]) -> InputError:
    likely = min(names, key=lambda name: (spelling_key(name) not in USUAL_LETTERS, name == "h"))
    return InputError(
        f"the distance could be any of {', '.join(names)}. Write it as r, or name it: "
        f'variable="{likely}", or --variable {likely} on the command line.'
    )


def _as_product(name: Name, distance: str) -> str:
    """A name such as `ar` or `logr`, with the signs that it may be missing."""
    is_word = name.symbol is not None or spelling_key(name.text) in GREEK or name.text[0] == "Δ"
    front = name.text.removesuffix(distance)
    if is_word or front == name.text:
        return ""
    if front in ("ln", "log", "sin", "cos", "sqrt"):
        return f"{front}({distance})"
    is_pair = distance == "r" and len(front) == 2 and front[-1] not in "aeiou_"
    return f"{front}*{distance}" if is_pair or _FACTOR.fullmatch(front) else ""


def _question_y(tree: Tree, free: dict[str, Name]) -> None:
    """Warn where y looks like a coordinate or a distance. exp(-y) and 1/(1 + y) do not."""
    if free.keys() & {"x", "z"} or ("r" not in free and not _is_plain_in_y(tree)):
        warn(
            'y stands for r², so y^2 is r⁴. If y is the distance, pass variable="y"; '
            'to keep y = r² without this warning, pass variable="r".'
        )


def _is_plain_in_y(tree: Tree) -> bool:
    """Whether y stands anywhere but in an even power, an even function or a condition."""
    if not isinstance(tree, Node):
        return isinstance(tree, Name) and tree.text == "y"
    is_even = is_even_power(tree) or tree.head in ("Abs", "Norm", "cos", "cosh", "sech", "sinc")
    if is_condition(tree) or (is_even and _degree_in_y(tree.args[0])):
        return False
    if tree.head == "Mul" and (degree := _degree_in_y(tree)) and degree % 2 == 0:
        return any(_is_plain_in_y(arg) for arg in tree.args if not _degree_in_y(arg))
    return any(map(_is_plain_in_y, tree.args))


def _degree_in_y(tree: Tree) -> int:
    """How many factors of a product are y, or its sine."""
    if arguments_of(tree, "Mul", "sin", "sinh") or arguments_of(tree, "Pow")[1:] == (-1,):
        return sum(map(_degree_in_y, arguments_of(tree, "Mul", "sin", "sinh", "Pow")))
    return int(isinstance(tree, Name) and tree.text == "y")
