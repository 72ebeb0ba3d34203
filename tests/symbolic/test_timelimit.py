import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import sympy as sp

from gensym import r
from gensym.support.timelimit import TimeUp, time_limit
from gensym.symbolic.moments.derivation import derive


def spin(seconds=20):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        pass


def test_it_stops_sympy_off_the_main_thread():
    def stall():
        with pytest.raises(TimeUp), time_limit(0.2):
            sp.integrate(r**3 * sp.exp(-r - sp.sqrt(r)) / (1 + sp.exp(r**2)), (r, 0, sp.oo))
        return sp.integrate(r, r)

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(stall).result() == r**2 / 2


def test_an_outer_limit_passes_through_an_inner_handler():
    with pytest.raises(TimeUp), time_limit(0.05):
        try:
            with time_limit(10):
                spin()
        except TimeUp:
            pytest.fail("the inner handler took the outer expiry")


def test_it_outlasts_code_that_swallows_everything():
    with pytest.raises(TimeUp), time_limit(0.05):
        try:
            spin()
        except BaseException:
            spin()


def test_nothing_is_raised_or_left_running_after_the_block():
    for k in range(100):
        try:
            with time_limit(1e-3):
                spin(k * 1e-4)
        except TimeUp:
            pass
    spin(0.1)
    for thread in threading.enumerate():
        if thread.name == "gensym time limit":
            thread.join(5)
            assert not thread.is_alive()


def test_ctrl_c_as_a_limit_begins_leaves_no_watchdog(monkeypatch):
    started, start = [], threading.Thread.start

    def interrupted(thread):
        start(thread)
        started.append(thread)
        raise KeyboardInterrupt

    monkeypatch.setattr(threading.Thread, "start", interrupted)
    with pytest.raises(KeyboardInterrupt), time_limit(0.01):
        pass
    started[0].join(10)
    assert not started[0].is_alive()


def test_threads_derive_side_by_side():
    weights = [f"sech({k}r)" for k in range(2, 8)]
    with ThreadPoolExecutor(6) as pool:
        kernels = list(pool.map(lambda weight: derive(weight, 1), weights))
    for k, kernel in enumerate(kernels, 2):
        assert abs(kernel.construction.coefficients[0] - (k / sp.pi).evalf(60)) < 1e-44
