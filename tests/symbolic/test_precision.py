"""No result depends on the precision that another thread, or the user, has set."""

import multiprocessing
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import mpmath
import pytest
import sympy as sp
from flint import arb, ctx

from gensym import Kernel, verify
from gensym.support.precision import precision
from gensym.support.timelimit import TimeUp, time_limit


@contextmanager
def meanwhile(step):
    """Repeat `step` in another thread, with frequent switches between the threads."""
    started, done, interval = threading.Event(), threading.Event(), sys.getswitchinterval()

    def repeat():
        while not done.is_set():
            step(started)

    with ThreadPoolExecutor(1) as pool:
        try:
            sys.setswitchinterval(1e-4)
            other = pool.submit(repeat)
            assert started.wait(60)
            yield
        finally:
            done.set()
            sys.setswitchinterval(interval)
        other.result()


def hold_for(seconds):
    def step(started):
        with precision(10):
            started.set()
            time.sleep(seconds)

    return step


def test_each_thread_keeps_both_of_its_precisions_as_they_take_turns():
    def work(bits):
        with precision(bits), mpmath.workprec(bits):
            deadline = time.monotonic() + 0.3
            while time.monotonic() < deadline:
                with precision(2 * bits):
                    assert (ctx.prec, mpmath.mp.prec) == (2 * bits, bits)
                assert (ctx.prec, mpmath.mp.prec) == (bits, bits)

    before = ctx.prec, mpmath.mp.prec
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(work, (20, 70, 300)))
    assert (ctx.prec, mpmath.mp.prec) == before


def test_a_long_proof_does_not_keep_other_threads_waiting():
    finished = threading.Event()

    def prove_without_end(started):
        with precision():
            started.set()
            while not finished.is_set():
                with precision(100):
                    arb(2).exp()

    with meanwhile(prove_without_end):
        try:
            assert Kernel("exp(-3r)", 1).moment(0) == sp.Rational(2, 3)
        finally:
            finished.set()


@pytest.mark.parametrize("bits", [2, 5000])
def test_the_users_own_precision_is_neither_used_nor_changed(monkeypatch, bits):
    monkeypatch.setattr(ctx, "prec", bits)
    with mpmath.workprec(bits):
        k = Kernel(f"{bits}*exp(-r^2)/cosh(r)", 1)
        report, transform = verify(k), k.fourier(1.0)
        assert (ctx.prec, mpmath.mp.prec) == (bits, bits)

    def integral(t):
        wave = lambda x: mpmath.exp(-x * x) * mpmath.sech(x) * mpmath.cos(t * x)  # noqa: E731
        return pytest.approx(2 * bits * mpmath.quad(wave, [0, 2, 8]), rel=1e-13)

    assert (report.spd.status, float(report.mass), transform) == ("proved", *map(integral, (0, 1)))


def test_a_time_limit_stands_still_while_its_thread_waits_for_the_lock():
    with meanwhile(hold_for(1.0)), time_limit(0.5), precision():
        pass


def test_a_time_out_leaves_the_lock_free_and_the_precisions_as_they_were():
    before = ctx.prec, mpmath.mp.prec
    for k in range(20):
        with suppress(TimeUp), time_limit(1e-3 * k):
            while True:
                with precision(200), precision(300):
                    sp.besselk(sp.Rational(1, 3), k + 1).evalf(40)
    assert (ctx.prec, mpmath.mp.prec) == before
    with meanwhile(hold_for(0)):
        pass


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_child_that_is_forked_while_the_lock_is_held_can_work():
    child = multiprocessing.get_context("fork").Process(target=Kernel, args=("exp(-5r)", 1))
    with meanwhile(hold_for(0.2)):
        child.start()
    child.join(60)
    child.kill()
    assert child.exitcode == 0
