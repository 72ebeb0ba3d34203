"""A time limit that stops pure-Python work, SymPy's included, in any thread.

Signals reach only the main thread, and daemonic workers may not fork. So a watchdog thread asks
the interpreter to raise an exception in the thread that is late. One long call into C is not cut
short: the exception arrives when it returns.
"""

import ctypes
import sys
import threading
from types import FrameType

import mpmath

_RETRY_SECONDS = 0.05


class TimeUp(BaseException):
    """The time has run out. It is no `Exception`, so that libraries do not swallow it."""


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

    def __enter__(self) -> None:
        if self._seconds <= 0:
            raise TimeUp
        self._thread = threading.get_ident()
        self._caller = sys._getframe(1)
        self._precision = mpmath.mp.prec
        threading.Thread(target=self._watch, name="gensym time limit", daemon=True).start()

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._finished = True
        try:
            with self._firing:
                self._wake.set()
        except self._expiry:
            kind = self._expiry
        if kind is self._expiry:
            mpmath.mp.prec = self._precision
            raise TimeUp from None

    def _watch(self) -> None:
        pause = self._seconds
        # It fires again and again, since a bare `except` or a finaliser may swallow one.
        while not self._wake.wait(pause):
            pause = _RETRY_SECONDS
            with self._firing:
                if self._finished:
                    return
                if self._can_interrupt(sys._current_frames().get(self._thread)):
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(
                        ctypes.c_ulong(self._thread), ctypes.py_object(self._expiry)
                    )

    def _can_interrupt(self, frame: FrameType | None) -> bool:
        """Not amid an import, which would leave a module half made, nor amid a limit's own code."""
        while frame is not None and frame is not self._caller:
            file = frame.f_code.co_filename
            if file == __file__ or file.startswith("<frozen importlib"):
                return False
            frame = frame.f_back
        return frame is not None
