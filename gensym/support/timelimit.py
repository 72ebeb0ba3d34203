"""A time limit that stops pure-Python work, SymPy's included, in any thread.

Signals reach only the main thread, and daemonic workers may not fork. So a watchdog thread asks
the interpreter to raise an exception in the thread that is late. One long call into C is not cut
short: the exception arrives when it returns.

A limit that expires is a setback, which the thread's clock counts. Whoever catches `TimeUp` and
falls back has a result that must not be stored, and `final` tells such results from the others.
"""

import ctypes
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import CodeType, FrameType
from typing import Any, TypeVar

from gensym.errors import DerivationError

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

_RETRY_SECONDS = 0.05
_uninterrupted: set[CodeType] = set()
_local = threading.local()


class TimeUp(BaseException):
    """The time has run out. It is no `Exception`, so that libraries do not swallow it."""


class Provisional(DerivationError):
    """Carries a `value` past the caches, because a setback may have shaped it."""

    def __init__(self, value: Any) -> None:
        super().__init__("time or memory ran out. Try again when the machine is less busy.")
        self.value = value


class ThreadClock:
    """The time that counts against one thread's limits, and how often its work was cut short."""

    def __init__(self) -> None:
        self.setbacks = 0
        # One tuple, so that the watchdog never reads half of a change.
        self._reading: tuple[float, float | None] = 0.0, None

    def now(self) -> float:
        lost, stopped_at = self._reading
        return (time.monotonic() if stopped_at is None else stopped_at) - lost

    @contextmanager
    def stopped(self) -> Iterator[None]:
        """Leave the time that a block takes out of the count."""
        lost, start = self._reading[0], time.monotonic()
        try:
            self._reading = lost, start
            yield
        finally:
            self._reading = lost + time.monotonic() - start, None


def clock() -> ThreadClock:
    """The clock of the calling thread."""
    if not hasattr(_local, "clock"):
        _local.clock = ThreadClock()
    return _local.clock


def final(compute: Callable[..., T], *args: Any) -> T:
    """`compute(*args)`, which is raised as `Provisional` if any step of it was cut short."""
    before = clock().setbacks
    value = compute(*args)
    if clock().setbacks != before:
        raise Provisional(value)
    return value


def uninterrupted(function: F) -> F:
    """Mark a short function, such as one that takes a lock, which no limit may break into."""
    _uninterrupted.add(function.__code__)
    return function


class time_limit:
    """Raise `TimeUp` from a `with` block that runs for longer than `seconds`.

    Limits nest: the expiry of an outer one passes through an inner `except TimeUp`.

    >>> try:
    ...     with time_limit(0.01):
    ...         while True:
    ...             pass
    ... except TimeUp:
    ...     print("stopped")
    stopped
    """

    def __init__(self, seconds: float) -> None:
        self._seconds = min(seconds, threading.TIMEOUT_MAX)
        self._expiry: type[BaseException] = type("Expiry", (BaseException,), {})
        self._finished = False
        self._wake = threading.Event()
        self._firing = threading.RLock()

    @uninterrupted
    def __enter__(self) -> None:
        self._clock = clock()
        if self._seconds <= 0:
            self._clock.setbacks += 1
            raise TimeUp
        self._deadline = self._clock.now() + self._seconds
        self._thread = threading.get_ident()
        self._caller = sys._getframe(1)
        try:
            threading.Thread(target=self._watch, name="gensym time limit", daemon=True).start()
        except BaseException:  # Ctrl-C as it starts, after which no `__exit__` would end it
            self._wake.set()
            raise

    @uninterrupted
    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._finished = True
        try:
            with self._firing:
                self._wake.set()
        except self._expiry:
            kind = self._expiry
        if kind is self._expiry:
            raise TimeUp from None

    def _watch(self) -> None:
        pause = self._seconds
        # It fires again and again, since a bare `except` or a finaliser may swallow one.
        while not self._wake.wait(pause):
            left = self._deadline - self._clock.now()
            pause = min(max(left, _RETRY_SECONDS), threading.TIMEOUT_MAX)
            if left > 0:
                continue
            with self._firing:
                if self._finished:
                    return
                if self._can_interrupt(sys._current_frames().get(self._thread)):
                    self._clock.setbacks += 1
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(
                        ctypes.c_ulong(self._thread), ctypes.py_object(self._expiry)
                    )

    def _can_interrupt(self, frame: FrameType | None) -> bool:
        """Not amid an import, which would leave a module half made, nor in `uninterrupted` code."""
        while frame is not None and frame is not self._caller:
            code = frame.f_code
            if code in _uninterrupted or code.co_filename.startswith("<frozen importlib"):
                return False
            frame = frame.f_back
        return frame is not None
