"""Turn any radial weight into a proved, fast kernel.

The names below, `gensym.testing` and the kernels in `gensym.generated` are public.
Every other module is private, and may change.
"""

import sys
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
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
    "spd_range": "definite_ranges",
    "orthogonal_polynomials": "symbolic.moments.orthogonal",
    "r": "symbolic.expression.radial",
    "t": "symbolic.expression.radial",
    "SumPlan": "summation.plan",
    "kernel_sum": "sums",
    "AMLS": "solvers.amls.amls",
    "IAMLS": "solvers.amls.iamls",
    "LeastSquares": "solvers.least_squares.least_squares",
    "MLS": "solvers.mls.mls",
    "Multilevel": "solvers.amls.multilevel",
    "PartitionOfUnity": "solvers.partition.partition",
    "RBF": "solvers.rbf.rbf",
    "fit": "solvers.automatic.automatic",
    "load": "io.model_file",
}


__all__ = [
    "AMLS", "IAMLS", "MLS", "RBF", "ConvergenceError", "DerivationError", "GensymError",
    "GensymWarning", "InputError", "Kernel", "LeastSquares", "Multilevel", "PartitionOfUnity",
    "SumPlan", "derive", "emit", "fit", "kernel_sum", "load", "orthogonal_polynomials", "r",
    "spd_range", "t", "verify",
]  # fmt: skip

if TYPE_CHECKING:
    from gensym.definite_ranges import spd_range
    from gensym.io.model_file import load
    from gensym.kernel import Kernel, derive, emit, verify
    from gensym.solvers.amls.amls import AMLS
    from gensym.solvers.amls.iamls import IAMLS
    from gensym.solvers.amls.multilevel import Multilevel
    from gensym.solvers.automatic.automatic import fit
    from gensym.solvers.least_squares.least_squares import LeastSquares
    from gensym.solvers.mls.mls import MLS
    from gensym.solvers.partition.partition import PartitionOfUnity
    from gensym.solvers.rbf.rbf import RBF
    from gensym.summation.plan import SumPlan
    from gensym.sums import kernel_sum
    from gensym.symbolic.expression.radial import r, t
    from gensym.symbolic.moments.orthogonal import orthogonal_polynomials

# In a checkout, generated/ lies beside this package, whatever has been installed.
if (_beside := Path(__file__).parent.with_name("generated")).joinpath("_index.py").is_file():
    _spec = spec_from_file_location("gensym.generated", _beside / "__init__.py")
    assert _spec
    sys.modules[_spec.name] = module_from_spec(_spec)


def __getattr__(name: str) -> Any:
    if name in ("generated", "testing"):
        return import_module(f"gensym.{name}")
    if name == "__version__":
        return import_module("importlib.metadata").version("gensym")
    if name not in _HOMES:
        raise AttributeError(f"module 'gensym' has no attribute {name!r}")
    return getattr(import_module(f"gensym.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "generated", "testing"]
