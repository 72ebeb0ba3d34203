"""Deriving a new kernel and fitting 500 points, in units of a process that compiles x + 1."""

import os
import subprocess
import sys
import tempfile

from harness import best_time

UNIT = "import numba; numba.njit(lambda x: x + 1)(1.0)"
JOB = """
import numpy as np, gensym
k = gensym.derive("{weight}", 2, {order})
X = np.random.default_rng(0).random((500, 2))
gensym.{solver}(k).fit(X, np.sin(3 * X[:, 0]) * X[:, 1]).predict(X)
"""
SOLVERS = ["AMLS", "IAMLS", "RBF"]
KERNELS = [("exp(-2*r**2)", 4), ("(1-r)_+^5 (5r+1)", 2), ("(1+r^2)^-7", 4)]


def seconds(program, cache, repeats):
    environment = os.environ | {"GENSYM_CACHE_DIR": cache, "NUMBA_CACHE_DIR": f"{cache}/numba"}
    command = [sys.executable, "-W", "ignore", "-c", program]
    return best_time(lambda: subprocess.run(command, env=environment, check=True), repeats)[0]


if __name__ == "__main__":
    for solver in SOLVERS:
        for weight, order in KERNELS:
            with tempfile.TemporaryDirectory() as cache:
                job = JOB.format(weight=weight, order=order, solver=solver)
                unit = seconds(UNIT, cache, 3)
                cold, warm = seconds(job, cache, 1) / unit, seconds(job, cache, 2) / unit
            print(f"| {solver} | `{weight}` | {cold:.1f} | {warm:.1f} | unit {unit:.2f} s |")
