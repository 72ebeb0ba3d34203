"""Turn any radial weight into a proved, fast kernel.

The names below, `gensym.testing` and the kernels in `gensym.generated` are public.
Every other module is private, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gensym.errors import (
    ConvergenceError,
    DerivationError,
    GensymError,
    GensymWarning,
    InputError,
)

# Each name loads on first use, so that nobody waits for a library they do not need.
_HOMES = {
    "Kernel": "kernel",
    "derive": "kernel",
    "emit": "kernel",
    "verify": "kernel",
    "orthogonal_polynomials": "symbolic.orthogonal",
    "r": "symbolic.radial",
    "t": "symbolic.radial",
    "SumPlan": "summation.plan",
    "kernel_sum": "summation.plan",
    "AMLS": "solvers.amls",
    "IAMLS": "solvers.iamls",
    "LeastSquares": "solvers.least_squares",
    "MLS": "solvers.mls",
    "Multilevel": "solvers.multilevel",
    "PartitionOfUnity": "solvers.partition",
    "RBF": "solvers.rbf",
    "fit": "solvers.automatic",
    "load": "io.models",
}


def __getattr__(name: str) -> Any:
    if name in ("generated", "testing"):
        return import_module(f"gensym.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'gensym' has no attribute {name!r}")
    return getattr(import_module(f"gensym.{_HOMES[name]}"), name)
