"""Limits on the threads of BLAS, which has its own pool."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

from gensym.support.threads import thread_count

_lock = threading.Lock()
_users: list[int] = []  # the threads that hold a limit
_limit = ExitStack()


def one_blas_thread() -> AbstractContextManager[None]:
    """For while gensym's own threads each work on small matrices."""
    return _at_most(1)


def allowed_blas_threads() -> AbstractContextManager[None]:
    """For one large factorisation, which must keep to GENSYM_NUM_THREADS."""
    return _at_most(thread_count())


@contextmanager
def _at_most(threads: int) -> Iterator[None]:
    # The limit holds for the whole process, so the last user to leave is the one to lift it.
    with _lock:
        if not _users:
            controller = _controller("scipy.linalg" in sys.modules)
            threads = min([threads, *(library["num_threads"] for library in controller.info())])
            _limit.enter_context(controller.limit(limits=threads))
        _users.append(user := threading.get_ident())
    try:
        yield
    finally:
        with _lock:
            _users.remove(user)
            if not _users:
                _limit.close()


@cache
def _controller(with_scipy: bool) -> ThreadpoolController:
    # A controller sees only the libraries loaded so far, and SciPy brings a BLAS of its own.
    return ThreadpoolController().select(user_api="blas")


def _forget_other_threads() -> None:
    """In a forked child they are gone, and would never lift their limit."""
    _users[:] = [user for user in _users if user == threading.get_ident()]
    _lock.release()
    if not _users:
        _limit.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_forget_other_threads
    )
