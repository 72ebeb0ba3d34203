"""The inline functions against mpmath: compiled, without FMA, and as plain Python."""

import json
import math
import os
import platform
import runpy
import subprocess
import sys

import mpmath
import numba
import numpy as np
import pytest

import gensym
from gensym.runtime import elementary

MACHINES = {
    "this processor": {},
    "no FMA": {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""},
    "no compiler": {"NUMBA_DISABLE_JIT": "1"},
}
on_every_machine = pytest.mark.parametrize("machine", MACHINES)

HELPERS = """
import json, sys, numpy as np
from gensym.runtime import elementary
np.seterr(all="ignore")
print(json.dumps({
    name: [getattr(elementary, name)(*np.array(row)) for row in rows]
    for name, rows in json.load(sys.stdin).items()
}))
"""
KERNELS = """
import json, sys, gensym
found = {}
for formula, radii in json.load(sys.stdin).items():
    k = gensym.Kernel(formula, 1)
    found[formula] = [k(radii).tolist(), k.derivative(radii).tolist()]
print(json.dumps(found))
"""


def run(program, machine, request):
    if machine == "no FMA" and platform.machine() not in ("x86_64", "AMD64"):
        pytest.skip("only x86 comes without FMA")
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", program],
        input=json.dumps(request),
        env=os.environ | MACHINES[machine],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def exact(function, xs):
    with mpmath.workdps(350):
        return np.array([float(function(mpmath.mpf(float(x)))) for x in xs])


def test_the_polynomials_are_chebyshev_interpolants():
    recipes = {
        "_EXP": (lambda f: mpmath.hyp1f1(1, 2, f), [-0.3466, 0.3466]),
        "_ATANH": (lambda f: 2 * (mpmath.atanh(f**0.5) / f**0.5 - 1) / f, [0, 0.0295]),
        "_SINE": (lambda f: (mpmath.sinc(f**0.5) - 1) / f, [0, 2.468]),
    }
    with mpmath.workdps(40):
        for name, (function, ends) in recipes.items():
            written = getattr(elementary, name)
            assert written == tuple(map(float, mpmath.chebyfit(function, ends, len(written))))


def test_the_constants_are_split_into_parts_of_26_bits():
    constants = {elementary._PI: mpmath.pi, elementary._LOG_2: mpmath.ln2}
    with mpmath.workdps(40):
        for (*heads, last), rest in constants.items():
            for head in heads:
                assert head == mpmath.fadd(rest, 0, prec=26, rounding="d")
                rest -= head
            assert last == float(rest)


@on_every_machine
@pytest.mark.by_default(machine=["no FMA"])
def test_helpers(machine):
    rng = np.random.default_rng(0)

    def up_to(bits):
        return rng.choice([-1, 1], 400) * 2.0 ** (bits - rng.exponential(8, 400))

    # Each has its reference, its arguments, and its relative and absolute errors.
    cases = {
        "exp": (mpmath.exp, rng.uniform(-708, 709, 400), 5e-16, 0),
        "log": (mpmath.log, np.exp(np.clip(up_to(10), -708, 709)), 5e-16, 0),
        "sin_in_range": (mpmath.sin, up_to(27), 0, 5e-16),
        "cos_in_range": (mpmath.cos, up_to(27), 0, 5e-16),
        "sin_in_wide_range": (mpmath.sin, up_to(48), 0, 5e-16),
        "cos_in_wide_range": (mpmath.cos, up_to(48), 0, 5e-16),
    }
    request = {name: case[1][:, None].tolist() for name, case in cases.items()}
    request["exp"] += [[-math.inf], [-1e300], [1e300], [math.inf], [math.nan]]
    request["power"] = [[0, 0.3], [-1e-17, 0.3], [math.inf, 0.3], [1e200, 2.3], [1e-200, 2.3]]
    found = run(HELPERS, machine, request)
    for name, (function, xs, rtol, atol) in cases.items():
        np.testing.assert_allclose(found[name][:400], exact(function, xs), rtol, atol, err_msg=name)
    np.testing.assert_array_equal(found["exp"][400:], [0, 0, math.inf, math.inf, math.nan])
    assert found["power"] == [0, 0, math.inf, math.inf, 0]


@on_every_machine
@pytest.mark.ci
def test_an_oscillation_keeps_its_phase_at_any_distance(machine):
    radii = [0.5, 1e5, 1e8, 3e9, 1e10, 1e12, 1e15, 1e18, 1e22, 1e300]
    found = run(KERNELS, machine, {"cos(r)": radii, "besselj(0,r)": radii[:-1]})
    expected = exact(mpmath.cos, radii), -exact(mpmath.sin, radii)
    np.testing.assert_allclose(found["cos(r)"], expected, rtol=0, atol=1e-15)
    expected = exact(mpmath.j0, radii[:-1]), -exact(mpmath.j1, radii[:-1])
    assert abs(np.subtract(found["besselj(0,r)"], expected) * np.sqrt(radii[:-1])).max() < 1e-14


@pytest.mark.slow
def test_plain_python_overflows_and_divides_by_zero_as_compiled_code_does():
    radii = [0.0, 1e-300, 1e-20, 0.5, 1.0, 800.0, 1e200, math.inf, math.nan]
    formulas = "r^-20", "exp(r^2) r^3", "erf(r)/r", "acos(r) (1-r)_+^0.3", "gamma(1+r)"
    request = dict.fromkeys(formulas, radii)
    plain, compiled = (run(KERNELS, m, request) for m in ("no compiler", "this processor"))
    for formula in formulas:
        np.testing.assert_allclose(plain[formula], compiled[formula], rtol=1e-13, err_msg=formula)


@pytest.mark.ci
def test_the_phase_far_out_in_sums_taylor_coefficients_and_jitted_code(tmp_path):
    k = gensym.Kernel("cos(r)", 1)
    assert gensym.kernel_sum(k, [0.0], [1.0], [1e14]) == pytest.approx(math.cos(1e14), abs=1e-15)
    np.testing.assert_allclose(k.taylor([1e22], 1), [math.cos(1e22), -math.sin(1e22)], rtol=1e-14)
    derivative = runpy.run_path(str(gensym.emit(k, tmp_path, name="ripple")))["derivative"]
    assert numba.njit(lambda x: derivative(x))(-1e22) == pytest.approx(math.sin(1e22), abs=1e-15)
