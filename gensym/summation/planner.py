"""The methods of summation, and the choice among them."""

import math
from collections.abc import Collection
from importlib import import_module

from gensym.errors import InputError
from gensym.summation import costs
from gensym.summation.problem import Method, Problem, Unsuitable

# Each method's module, class and least cost. Asking takes time too, so a method that can gain
# little is neither imported nor asked.
METHODS = {
    "direct": ("direct_sum", "DirectSum", costs.Floor(0, 0, 0)),
    "cells": ("cell_sum", "CellSum", costs.CELLS),
    "nfft": ("nfft.fourier_sum", "FourierSum", costs.NFFT),
    "grid": ("grid.grid_sum", "GridSum", costs.GRID),
    "split": ("split.split_sum", "SplitSum", costs.SPLIT),
    "taylor": ("multipole.taylor_sum", "TaylorSum", costs.TREE),
}
_WORTH_ASKING = 0.75  # a method's least cost, as a share of the best estimate so far


def choose_method(
    problem: Problem, asked: str = "auto", without: Collection[str] = ()
) -> tuple[str, Method]:
    """The method asked for, or the cheapest that is not in `without`, and its name."""
    if asked != "auto":
        try:
            return asked, _build(asked, problem)
        except Unsuitable as reason:
            raise InputError(
                f"method {asked!r} cannot do this sum: {reason}. Use method='auto'."
            ) from None
    best, least, reasons = None, math.inf, []
    counts = len(problem.sources), len(problem.targets)
    floors = {
        name: floor.at(*counts) for name, (*_, floor) in METHODS.items() if name not in without
    }
    for name in sorted(floors, key=floors.__getitem__):
        if floors[name] < _WORTH_ASKING * least:
            try:
                method = _build(name, problem)
                if (cost := method.cost()) < least:
                    best, least = (name, method), cost
            except Unsuitable as reason:
                reasons.append(reason)
    if best is None:
        raise InputError(f"no method can do this sum: {reasons[0]}. Ask for a larger tol.")
    return best


def _build(name: str, problem: Problem) -> Method:
    module, class_name, _ = METHODS[name]
    method = getattr(import_module(f"gensym.summation.{module}"), class_name)
    problem.refuse_all_but(getattr(method, "honours", ()))
    return method(problem)
