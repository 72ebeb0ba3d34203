"""Which name in a formula is the distance, and a message wherever that is in doubt."""

import re
from collections.abc import Callable

import sympy as sp

from gensym.errors import InputError, warn
from gensym.symbolic.formula import catalogue
from gensym.symbolic.formula.notation.alphabet import GREEK, spelling_key
from gensym.symbolic.formula.notation.spellings import RESERVED
from gensym.symbolic.formula.notation.syntax import (
    Name,
    Node,
    Statement,
    Tree,
    arguments_of,
    is_condition,
    names_in,
    rewritten,
    walk,
)

# In a head such as W(q, h), these may follow the distance without a doubt as to which it is.
_RIVALS = {*"qudtsxyz", "rho", "tau"}
USUAL_LETTERS = _RIVALS | {"h"}
_LETTER = "|".join(["[^\\W\\d_]", "eps", "ep", "ln", "log", "sin", "cos", *sorted(GREEK)])
_SQUARE = re.compile(r"(?i)(?:.|rho|dist|rij)2|.*(?:sq|squared?).*")


def with_distance(
    statement: Statement, variable: str | None, is_free: Callable[[Name], bool]
) -> tuple[Tree, str]:
    """The formula, and the name that is its distance. Unless that is y, y stands for r².

    The name is the `variable`, else the head's argument, else r, else the one free name.
    """
    tree = _with_separation(statement, is_free)
    free = {name.text: name for name in names_in(tree) if is_free(name)}
    if separation := next((name for name in free if name.startswith("‖")), None):
        distance = separation
    elif variable is not None or any(is_free(Name(name)) for name in statement.arguments):
        distance = _declared(statement, variable, list(free), is_free)
    else:
        distance = _inferred(tree, free)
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
    return tree, distance


def _declared(
    statement: Statement, variable: str | None, free: list[str], is_free: Callable[[Name], bool]
) -> str:
    arguments = list(dict.fromkeys(name for name in statement.arguments if is_free(Name(name))))
    if variable is None:
        is_in_r = "r" in arguments or ("r" in free and arguments[0] not in free)
        variable = "r" if is_in_r else arguments[0]
        rivals = [
            name
            for name in arguments[1:]
            if spelling_key(name)[:3] in _RIVALS or name[0] == variable[0]
        ]
        if (
            variable != "r"
            and arguments[1:]
            and (rivals or spelling_key(variable) not in USUAL_LETTERS)
        ):
            raise _undetermined(arguments)
    elif variable == "r" and not arguments:
        return variable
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
        if factors := _as_product(name, "r") or _as_product(name, "[xqhdu]"):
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


def _undetermined(names: list[str]) -> InputError:
    likely = min(names, key=lambda name: (spelling_key(name) not in USUAL_LETTERS, name == "h"))
    return InputError(
        f"the distance could be any of {', '.join(names)}. Write it as r, or name it: "
        f'variable="{likely}", or --variable {likely} on the command line.'
    )


def _as_product(name: Name, distance: str) -> str:
    """A name such as `ar` with the sign that it may be missing."""
    last = distance if distance.startswith("[") else re.escape(distance)
    is_word = name.symbol is not None or spelling_key(name.text) in GREEK or name.text[0] == "Δ"
    match = None if is_word else re.fullmatch(rf"((?:{_LETTER})(?:_?[\d₀-₉]+)?)({last})", name.text)
    if not match:
        return ""
    return ("{}({})" if match[1] in RESERVED and match[1] not in GREEK else "{}*{}").format(
        *match.groups()
    )


def _with_separation(statement: Statement, is_free: Callable[[Name], bool]) -> Tree:
    """The formula with ‖x − y‖, |x − x'| or the x − x' of an even power as a single name."""
    pairs: set[frozenset[str]] = set()

    def rule(part: Tree) -> Tree | None:
        if not (isinstance(part, Node) and (part.head in ("Norm", "Abs") or _is_even_power(part))):
            return None
        terms = arguments_of(part.args[0], "Add")
        negative = arguments_of(terms[1], "Mul") if len(terms) == 2 else ()
        if len(negative) != 2 or negative[0] is not sp.S.NegativeOne:
            return None
        a, b = terms[0], negative[1]
        if not (isinstance(a, Name) and isinstance(b, Name) and is_free(a) and is_free(b)):
            return None
        are_twins = a.text[0] == b.text[0] and (a.text[0] in "xstXu" or b.text == f"{a.text}'")
        are_points = (
            a.text in _RIVALS and b.text in _RIVALS and {a.text, b.text} <= {*statement.arguments}
        )
        if a == b or not (
            are_twins or are_points or (part.head == "Norm" and "r" not in (a.text, b.text))
        ):
            return None
        pairs.add(pair := frozenset([a.text, b.text]))
        return Node(part.head, (Name("‖{} − {}‖".format(*sorted(pair))), *part.args[1:]))

    tree = rewritten(statement.body, rule)
    left = {name.text for name in names_in(tree) if is_free(name)}
    if not pairs or "r" in left:
        return statement.body
    if len(pairs) > 1 or left & min(pairs):
        raise InputError("the formula depends on more than one distance. Write it in r alone.")
    return tree


def _is_even_power(tree: Tree) -> bool:
    args = arguments_of(tree, "Pow")
    return bool(args) and isinstance(args[1], sp.Integer) and args[1].is_even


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
    is_even = _is_even_power(tree) or tree.head in ("Abs", "Norm", "cos", "cosh", "sech", "sinc")
    if is_condition(tree) or (is_even and _degree_in_y(tree.args[0])):
        return False
    if tree.head == "Mul" and (degree := _degree_in_y(tree)) and degree % 2 == 0:
        return any(_is_plain_in_y(arg) for arg in tree.args if not _degree_in_y(arg))
    return any(map(_is_plain_in_y, tree.args))


def _degree_in_y(tree: Tree) -> int:
    """How many factors of a product are y, or its sine."""
    if factors := arguments_of(tree, "Mul", "sin", "sinh", "Pow"):
        is_quotient = arguments_of(tree, "Pow")[1:] == (sp.S.NegativeOne,)
        return (
            0 if arguments_of(tree, "Pow") and not is_quotient else sum(map(_degree_in_y, factors))
        )
    return int(isinstance(tree, Name) and tree.text == "y")
