"""The wait for a new kernel's first value, from a cold cache. No kernel should take over 5 s.

The unit is a process that compiles x + 1 with numba. `--quick` takes every fifth kernel.
"""

import os
import subprocess
import sys
import tempfile

from harness import QUICK, best_time

UNIT = "import numba; numba.njit(lambda x: x + 1)(1.0)"
JOB = """
import time, gensym
from gensym import Kernel, derive
k = {}
start = time.perf_counter()
k(0.5)
print(time.perf_counter() - start)
"""
FORMULAS = [
    "exp(-r^2/3)",
    "r besselk(1, r)",
    "r^0.3 besselk(0.3, r)",
    "r^2.3 besselk(2.3, r)",
    "r^25.3 besselk(25.3, r)",
    "besselk(0, sqrt(1 + r^2))",
    "besseli(0, r) besselk(0, r)",
    "besseli(1, r^2) exp(-r^2)/r^2",
    "besselj(2.3, r)/r^2.3",
    "bessely(0, r)",
    "erf(r)/r",
    "exp(r^2) erfc(r)",
    "-(2 log(r) + expint(1, r^2))/(4 pi)",
    "lowergamma(1/3, r^2)/r^(2/3)",
    "Si(r)/r",
    "hyp1f1(2.3, 1.5, -r^2)",
    "hyp2f1(1/3, 3/2, 5/2, -r^2)",
    "(1 - r^2)_+^4 hyp2f1(3/2, 2, 5, 1 - r^2)",
    "(1 - r)_+^3 hyp2f1(1.3, 2.1, 4.4, 1 - r)",
    "airyai(r^2)",
]
KERNELS = [
    *(f"Kernel({formula!r}, 2)" for formula in FORMULAS),
    "derive('r besselk(1, r)', 2, 6)",
    "derive('r^2.3 besselk(2.3, r)', 3, 4)",
    "derive('besselj(13, r)^2/r^26', 2, 4)",
    "derive('expint(1, r^2)', 2, 4)",
    "derive('airyai(r)', 1, 6)",
    "derive('gaussian', 2, 6).potential()",
    "derive('r besselk(1, r)', 3, 4).potential()",
    "derive('sech(r)', 3).potential()",
    "derive('wendland_c2', 3, 4).projection()",
    "derive('exp(-r^4)', 3).projection()",
]


def run(program):
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"GENSYM_CACHE_DIR": cache, "NUMBA_CACHE_DIR": f"{cache}/numba"}
        command = [sys.executable, "-c", program]
        return subprocess.run(command, env=environment, check=True, capture_output=True).stdout


if __name__ == "__main__":
    unit = best_time(lambda: run(UNIT))[0]
    for kernel in KERNELS[:: 5 if QUICK else 1]:
        seconds = float(run(JOB.format(kernel)))
        print(f"| `{kernel}` | {seconds:.1f} s | {seconds / unit:.1f} units |", flush=True)
