"""The report, the saturation error, the quick facts, and stopping a proof."""

import dataclasses
import io
import math
import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import mpmath
import pytest
import sympy as sp
from flint import ctx

import gensym
from gensym import Kernel, derive, verify
from gensym.symbolic.positivity import decision
from gensym.symbolic.verification import summary, verifier


def spin(radial):
    while True:
        pass


def test_a_report_is_immutable_picklable_and_readable():
    report = verify(derive("gaussian", 2, 4))
    copy = pickle.loads(pickle.dumps(report))
    assert copy == report
    assert copy.saturation(2) == report.saturation(2)
    assert [moment.value for moment in report.moments] == [1, 0, -2]
    assert "moment 4           -2" in str(report)
    assert "≥ 0" in report._repr_html_()
    with pytest.raises(dataclasses.FrozenInstanceError):
        report.order = 6


@pytest.mark.parametrize(
    ("formula", "dim", "mass", "order", "last"),
    [
        ("exp(-r^2)", 2, sp.pi, 0, "absolute"),
        ("thin_plate", 2, None, 0, "divergent"),
        ("1/(pi*(1 + r^2))", 1, 1, 1, "divergent"),
        ("sin(r)/r", 1, sp.pi, 0, "conditional"),
        ("(1 - 2r^2)*exp(-r^2)", 1, 0, 0, "absolute"),
        ("15/32*(3 - 7r^2)*(1 - r^2)_+", 1, 1, 4, "absolute"),
        ("a/pi*exp(-a*r^2)", 2, 1, 2, "absolute"),
    ],
)
def test_mass_and_order(formula, dim, mass, order, last):
    report = verify(Kernel(formula, dim))
    assert (report.mass, report.order, report.moments[-1].convergence) == (mass, order, last)


def test_inexact_kernels_are_judged_to_their_accuracy():
    inherited = verify(derive("exp(-r - sqrt(r))", 2))
    assert (inherited.exact, inherited.order, inherited.spd.status) == (False, 2, "proved")
    assert "≈" in str(inherited)
    bump = verify(derive("exp(-1/(1 - r^2))", 2, 6, support=1))
    assert (bump.order, bump.spd.status) == (6, "disproved")


def test_a_callable_is_never_proved():
    report = verify(derive(lambda r: math.exp(-r * r), 1, 4))
    assert (report.order, report.spd.status) == (4, "undecided")
    assert "callable" in report.spd.reason
    assert report.saturation(1) == pytest.approx(verify(derive("gauss", 1, 4)).saturation(1))


@pytest.mark.parametrize(("D", "error"), [(1, 1.03446e-4), (2, 5.35058e-9), (3, 2.76749e-13)])
def test_saturation_of_the_gaussian(D, error):
    assert verify(derive("gaussian", 1)).saturation(D) == pytest.approx(error, rel=5e-6, abs=0)


@pytest.mark.parametrize("D", [1e-6, 0.01, 1, 30])
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_saturation_by_poissons_formula(dim, D):
    expected = mpmath.nsum(lambda n: mpmath.exp(-D * (mpmath.pi * n) ** 2), [1, 5000], method="d")
    if D < 0.1:
        expected = (1 / mpmath.sqrt(mpmath.pi * D) - 1) / 2
    expected = mpmath.expm1(dim * mpmath.log1p(2 * expected))
    assert verify(derive("gaussian", dim)).saturation(D) == pytest.approx(expected, rel=1e-6, abs=0)


def test_saturation_of_slowly_decaying_transforms():
    # A positive transform sums, by Poisson's formula, to the kernel's own lattice sum less 1.
    assert verify(derive("exp(-r)", 1)).saturation(4) == pytest.approx(0.25 / math.tanh(0.25) - 1)
    for name, dim, D in (("askey", 2, 4), ("wendland_c2", 3, 4), ("askey", 1, 2), ("askey", 3, 5)):
        k = derive(name, dim)
        lattice = (math.hypot(*(i // 5**j % 5 - 2 for j in range(dim))) for i in range(5**dim))
        values = (k.expr.subs(gensym.r, x / D**0.5) for x in lattice if x < D**0.5)
        expected = float(sum(values)) / D ** (dim / 2) - 1
        assert verify(k).saturation(D) == pytest.approx(expected, rel=1e-4)
        assert summary.saturations(k._radial, [D])[0] == pytest.approx(expected, rel=2e-2)


def test_saturation_is_infinite_only_where_the_sum_diverges():
    assert verify(derive("epanechnikov", 3)).saturation(2) == math.inf
    assert verify(derive("1/(1 + exp(r^2))", 3)).saturation(2) < 1e-3


@pytest.mark.parametrize("bad", [0, -1, math.nan, "3", None])
def test_bad_numbers_are_refused(bad):
    k = derive("gaussian", 1)
    with pytest.raises(gensym.InputError, match="timeout"):
        verify(k, timeout=bad)
    with pytest.raises(gensym.InputError, match="D must"):
        verify(k).saturation(bad)


def test_summary():
    gaussian, cubic, mq = (Kernel(f, 1)._radial for f in ("-2exp(-r^2)", "cubic", "mq"))
    assert summary.mass(gaussian) == pytest.approx(-2 * math.sqrt(math.pi))
    assert summary.order(gaussian) == 2
    assert summary.saturations(gaussian, [1]) == pytest.approx([1.03446e-4], rel=1e-5)
    assert (summary.mass(cubic), summary.order(cubic)) == (None, 0)
    assert summary.definiteness(cubic) == ("disproved", 2, 1)
    assert summary.definiteness(mq) == ("disproved", 1, -1)


@pytest.mark.parametrize("threaded", [False, pytest.param(True, marks=pytest.mark.ci)])
def test_when_time_runs_out_the_evidence_is_given(monkeypatch, threaded):
    k, precision = Kernel("exp(-r^(2 + 1/10^20))", 2), ctx.prec
    verify(k)  # with warm caches, only the rule below is slow
    monkeypatch.setattr(decision, "_REFUTATIONS", (spin,) * 3)
    with ThreadPoolExecutor() as pool:
        spd = (
            pool.submit(verify, k, timeout=3).result().spd if threaded else verify(k, timeout=3).spd
        )
    assert spd.status == "undecided"
    assert "Time ran out" in spd.reason
    assert "Sampled at" in spd.reason
    assert ctx.prec == precision


INTERRUPTED = """
import gensym
from gensym.symbolic.positivity import negative

integrate = negative.integrate

def endless(*arguments):
    print("proving", flush=True)
    while True:
        integrate(*arguments)

negative.integrate = endless
try:
    gensym.verify(gensym.Kernel("exp(-r^3)", 2), timeout=1000)
except KeyboardInterrupt:
    negative.integrate = integrate
    print(gensym.verify(gensym.Kernel("exp(-r^3)", 2)).spd.status)
"""


def test_ctrl_c_stops_a_proof_and_leaves_the_verifier_usable():
    script = f"import signal; signal.signal(2, signal.default_int_handler){INTERRUPTED}"
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as run:
        try:
            assert run.stdout.readline() == "proving\n"
            run.send_signal(signal.SIGINT)
            assert run.communicate(timeout=60)[0] == "disproved\n"
        finally:
            run.kill()


def test_the_timeout_covers_the_moments(monkeypatch):
    k, moment = derive("gaussian", 1, 4), verifier.moment
    monkeypatch.setattr(verifier, "_LEAST_SECONDS", 0)
    assert verify(k).order == 4
    monkeypatch.setattr(verifier, "moment", lambda f, n: spin(f) if n > 2 else moment(f, n))
    report = verify(k, timeout=1)
    assert (report.mass, report.spd.status) == (1, "proved")
    assert report.moments[-1] == (3, None, "unknown")
    assert "at least 3" in repr(report)


def test_saturation_is_zero_where_only_rounding_is_left():
    assert verify(derive("cubic_spline", 1, 4)).saturation(1) == 0
    assert verify(derive("gaussian", 1)).saturation(8) == pytest.approx(
        2 * math.exp(-8 * math.pi**2), rel=1e-9, abs=0
    )


def test_a_report_can_be_printed_on_a_narrow_console(monkeypatch):
    report = verify(Kernel("exp(-r^2)", 1))
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    print(report, report.spd, flush=True)
    assert sys.stdout.buffer.getvalue().count(b"proved") == 2
