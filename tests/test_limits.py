"""Each limit refuses at once, in a process with little memory and time."""

import subprocess
import sys

import pytest

from gensym.support import limits

# The limits on model files are tested with the loader, and those on time where they stop SymPy.
ELSEWHERE = {"MODEL_BYTES", "MODEL_TEXT_BYTES", "READING_SECONDS", "DERIVATION_SECONDS"}
ELSEWHERE |= {"LOADING_SECONDS", "EMISSION_SECONDS", "CODE_OPERATIONS"}
REQUESTS = {
    "FORMULA_LENGTH": "Kernel('r+' * 10**6 + 'r', 1)",
    "FORMULA_NESTING": "Kernel('(' * 4000 + 'r' + ')' * 4000, 1)",
    "EXPONENT": "Kernel('(1+r)^1000000', 1)",
    "EXPANDED_DEGREE": "Kernel('((1+r^1000)^1000+1)^1000', 1)",
    "EXPANDED_DIGITS": "Kernel('(1e999+r)^1000*(2e999+r)^1000', 1)",
    "DIGITS": "Kernel('9' * 9000 + 'r', 1)",
    "PIECES": "Kernel(sp.Piecewise(*((i, r < i) for i in range(1, 1200)), evaluate=False), 1)",
    "ORDER": "derive('gaussian', 2, 10**6)",
    "DIMENSION": "derive('gaussian', 10**6)",
    "TAYLOR_DEGREE": "Kernel('gaussian', 1).taylor([1], 10**6)",
    "TAYLOR_ENTRIES": "Kernel('gaussian', 30).taylor(np.ones(30), 9)",
    "GRID_POINTS": "RBF('cubic').fit(X[:9], y[:9]).predict_grid(y, y)",
    "DENSE_SITES": "RBF('cubic', solver='dense').fit(X, y)",
    "SPARSE_ENTRIES": "RBF('wendland_c2', scale=1, solver='sparse').fit(X, y)",
    "FACTOR_ENTRIES": ("RBF('wendland_c2', scale=0.08, solver='sparse').fit(np.c_[X, y[::-1]], y)"),
    "TAIL_TERMS": "MLS(degree=10**4).fit(X, y)",
    "UNPACKED_BYTES": "decompressed(gzip.compress(bytes(2**24)) * 1000)",
    "KNOTS": "LeastSquares('cubic', centers=10**5).fit(X, y)",
    "KNOT_ENTRIES": "LeastSquares('cubic', centers='remove', tol=1).fit(X, y)",
}
PROGRAM = """
import gzip, resource, sys, numpy as np, sympy as sp
from gensym import *
from gensym.io.readers.packing import decompressed
X = np.random.default_rng(0).random((200_000, 2))
y = X[:, 0]
resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
"""


def test_every_limit_has_a_case():
    assert {name for name in vars(limits) if name.isupper()} == REQUESTS.keys() | ELSEWHERE


@pytest.mark.skipif(sys.platform != "linux", reason="needs resource limits")
@pytest.mark.ci
def test_refusals():
    cases = "".join(
        f"try:\n    {request}\n    print({name!r}, 'passed')\n"
        f"except InputError as error:\n    'limit of' in str(error) or print({name!r}, error)\n"
        for name, request in REQUESTS.items()
    )
    done = subprocess.run([sys.executable], input=PROGRAM + cases, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
