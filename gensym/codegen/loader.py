"""Finding the emitted module that runs a kernel: shipped with the package, or from the cache."""

from __future__ import annotations

import importlib
from numbers import Integral
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

from gensym import limits

if TYPE_CHECKING:
    from gensym.symbolic.radial import Radial


class Recipe(NamedTuple):
    """A catalogue name taken as it is (order None), or derived at an order."""

    name: str
    dim: int
    order: int | None


def recipe(name: Any, dim: Any, order: Any) -> Recipe | None:
    """The recipe for these arguments, if its module ships with the package."""
    return None
