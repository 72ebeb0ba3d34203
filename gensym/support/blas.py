"""Limits on the threads of BLAS, which has its own pool."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

from gensym.support.threads import thread_count

_lock = threading.Lock()
_users: list[None] = []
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
            threads = min([threads, *(library["num_threads"] for library in _controller().info())])
            _limit.enter_context(_controller().limit(limits=threads))
        _users.append(None)
    try:
        yield
    finally:
        with _lock:
            _users.pop()
            if not _users:
                _limit.close()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
