"""The arrays and kernels that the JSON of a saved model refers to."""

import json
import time
from collections import Counter
from collections.abc import Iterable
from typing import Any

from gensym.errors import InputError
from gensym.kernel import Kernel, from_json, to_json
from gensym.runtime import loader
from gensym.support import limits
from gensym.support.checks import Array

# The members of a model share their sites. Each use costs a check, so their number is bounded.
_MOST_USES = 256


class Store:
    """Turns arrays and kernels into references and back. Each is kept, or read, only once."""

    def __init__(self, arrays: Iterable[Array] = ()) -> None:
        self.arrays = list(arrays)
        self._numbers = {id(array): number for number, array in enumerate(self.arrays)}
        self._uses: Counter[int] = Counter()
        self._kernels: dict[str, Kernel] = {}
        self._seconds_left = float(limits.LOADING_SECONDS)

    def add_array(self, array: Array) -> dict[str, int]:
        number = self._numbers.setdefault(id(array), len(self.arrays))
        if number == len(self.arrays):
            self.arrays.append(array)
        return {"array": number}

    def add_kernel(self, k: Kernel) -> dict[str, Any]:
        tree = json.loads(to_json(k))
        self._kernels[json.dumps(tree)] = k
        return {"kernel": tree}

    def array(self, stored: Any) -> Array:
        number = content(stored, "array")
        if type(number) is not int or not 0 <= number < len(self.arrays):
            raise ValueError(f"there is no array {number!r:.60}")
        self._uses[number] += 1
        limits.check(self._uses[number], _MOST_USES, "the number of references to one array")
        return self.arrays[number]

    def kernel(self, stored: Any) -> Kernel:
        tree = content(stored, "kernel")
        if (text := json.dumps(tree)) not in self._kernels:
            if "catalogue" in tree:
                _require_shipped(content(tree, "catalogue"))
                self._kernels[text] = from_json(text)
            else:
                content(tree, "radial")
                self._kernels[text] = self._read_formula(text)
        return self._kernels[text]

    def require_all_used(self) -> None:
        if unused := set(range(len(self.arrays))) - self._uses.keys():
            raise ValueError(f"nothing refers to {min(unused)}.npy")

    def _read_formula(self, text: str) -> Kernel:
        """All formulas share one time limit, to which neither the disk nor imports count."""
        import gensym.symbolic.formula.serial  # noqa: F401
        from gensym.support.timelimit import TimeUp, time_limit

        start = time.monotonic()
        try:
            with time_limit(self._seconds_left):
                return from_json(text)
        except TimeUp:
            raise InputError(
                f"reading its kernels was stopped at the limit of {limits.LOADING_SECONDS} seconds"
            ) from None
        finally:
            self._seconds_left -= time.monotonic() - start


def content(stored: Any, key: str) -> Any:
    """The value in a JSON object whose only key is `key`."""
    if not isinstance(stored, dict) or stored.keys() != {key}:
        raise ValueError(f'{stored!r:.60} stands where {{"{key}": ...}} belongs')
    return stored[key]


def _require_shipped(recipe: Any) -> None:
    """Only a kernel that ships with the package is saved by name. Any other would be derived."""
    match recipe:
        case {"name": name, "dim": dim, "order": order} if len(recipe) == 3:
            if loader.recipe(name, dim, order):
                return
    raise ValueError(f"{recipe!r:.100} is not a kernel of the catalogue")
