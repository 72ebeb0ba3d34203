"""Which generating functions of Wendland's and Matérn's weights are positive definite?

Prints the table of docs/survey.md, in answer to the question that closes Fasshauer and Zhang,
"Iterated approximate moving least squares approximation" (2007).
"""

from collections.abc import Iterator
from itertools import product

import gensym

WEIGHTS = (
    *("wendland_c0", "wendland_c2", "wendland_c4", "wendland_c6"),
    *("matern12", "matern32", "matern52", "matern72"),
)
METHODS = ("polynomial", "laplacian")
DIMENSIONS = (1, 2, 3)
ORDERS = (2, 4, 6, 8)


def cell(weight: str, method: str, dim: int, order: int) -> str:
    try:
        kernel = gensym.derive(weight, dim, order, method=method)
    except gensym.DerivationError:
        return "–"
    verdict = gensym.verify(kernel).spd
    word = {"proved": "yes", "disproved": "no", "undecided": "?"}[verdict.status]
    return word if verdict.frequency is None else f"{word} ({verdict.frequency:.6g})"


def row(weight: str, dim: int) -> str:
    # At order 2 both methods only normalise the weight.
    columns = [(METHODS[0], ORDERS[0]), *product(METHODS, ORDERS[1:])]
    cells = (cell(weight, method, dim, order) for method, order in columns)
    return f"| `{weight}` | {dim} | {' | '.join(cells)} |"


def table() -> Iterator[str]:
    names = [f"{method} {order}" for method, order in product(METHODS, ORDERS[1:])]
    yield f"| weight | dim | order 2 | {' | '.join(names)} |"
    yield "| --- " * (3 + len(names)) + "|"
    for weight, dim in product(WEIGHTS, DIMENSIONS):
        yield row(weight, dim)


if __name__ == "__main__":
    for line in table():
        print(line, flush=True)
