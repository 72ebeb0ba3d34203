"""The one lock on the working precision, of which FLINT and mpmath each have one per process.

SymPy sets mpmath's precision whenever it evaluates a number, as it may to find a sign. So all
symbolic work, and not only ball arithmetic, runs inside a `precision` block. Threads take turns:
one that is inside a block hands the lock over, and puts its precisions aside, whenever it enters
another while a thread waits. Time limits stand still during the wait.
"""

import os
import threading
import time
from contextlib import AbstractContextManager

from flint import ctx
from mpmath import mp

from gensym.support.timelimit import clock, uninterrupted

_DOUBLE = 53
_TURN_SECONDS = 0.05


def precision(bits: int = _DOUBLE) -> AbstractContextManager[None]:
    """Work with balls of `bits` bits, whatever other threads or the user's own code have set.

    Inside the block, never wait for a thread that may itself need a precision.

    >>> from flint import arb
    >>> with precision(100):
    ...     arb.pi().rel_accuracy_bits() > 90
    True
    """
    return (_InnerBlock if _turn.is_mine() else _OuterBlock)(bits)


class _OuterBlock:
    """Holds the lock, which no time limit may leave taken."""

    def __init__(self, bits: int) -> None:
        self._bits = bits

    @uninterrupted
    def __enter__(self) -> None:
        _turn.take((self._bits, _DOUBLE))

    @uninterrupted
    def __exit__(self, *_: object) -> None:
        if _turn.is_mine():  # unless Ctrl-C came while it was handed over
            _turn.release()


class _InnerBlock:
    """A time limit may break into this anywhere, since the block around it restores everything."""

    def __init__(self, bits: int) -> None:
        self._bits = bits

    def __enter__(self) -> None:
        if _turn.waiting:
            _turn.offer()
        self._before = ctx.prec, mp.prec
        ctx.prec = self._bits

    def __exit__(self, *_: object) -> None:
        if _turn.is_mine():
            _set(*self._before)


class _Turn:
    """The lock, the thread that has it, and the precisions that held before it was taken."""

    def __init__(self) -> None:
        self.owner: int | None = None
        self.waiting: set[int] = set()
        self._lock = threading.Lock()

    def is_mine(self) -> bool:
        return self.owner == threading.get_ident()

    def take(self, precisions: tuple[int, int]) -> None:
        thread = threading.get_ident()
        if not self._lock.acquire(blocking=False):
            try:
                self.waiting.add(thread)
                with clock().stopped():
                    self._lock.acquire()
            finally:
                self.waiting.discard(thread)
        self._ambient, self._since = (ctx.prec, mp.prec), time.monotonic()
        self.owner = thread
        _set(*precisions)

    def release(self) -> None:
        try:
            _set(*self._ambient)
        finally:
            self.owner = None
            self._lock.release()

    @uninterrupted
    def offer(self) -> None:
        """Let a waiting thread work, if this one has had its turn."""
        if time.monotonic() - self._since > _TURN_SECONDS:
            own = ctx.prec, mp.prec
            self.release()
            time.sleep(0.001)  # or this thread would have the lock back before the other woke
            self.take(own)

    def after_fork(self) -> None:
        """Only the forking thread lives on in the child."""
        self.waiting.clear()
        if not self.is_mine():
            if self.owner is not None:
                _set(*self._ambient)
            self.owner, self._lock = None, threading.Lock()


def _set(flint_bits: int, mpmath_bits: int) -> None:
    ctx.prec = flint_bits
    if mp.prec != mpmath_bits:
        mp.prec = mpmath_bits


_turn = _Turn()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_turn.after_fork)
