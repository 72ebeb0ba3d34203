"""All cores, from serial loops that release the GIL.

numba's own threading layers compile slowly, kill a forked child, or abort when two threads enter.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, TypeVar

from gensym.errors import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")

_local = threading.local()


def thread_count() -> int:
    """GENSYM_NUM_THREADS, or else the cores that this process may use; 1 inside a task."""
    if getattr(_local, "serial", False):
        return 1
    setting = os.environ.get("GENSYM_NUM_THREADS", "").strip()
    if not setting:
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    if not setting.isdecimal() or int(setting) < 1:
        raise InputError(f"GENSYM_NUM_THREADS must be a positive integer, not {setting!r}.")
    return int(setting)


@contextmanager
def serial() -> Iterator[None]:
    """Keep this thread's work on this thread."""
    before, _local.serial = getattr(_local, "serial", False), True
    try:
        yield
    finally:
        _local.serial = before


def spans(count: int, size: int) -> list[slice]:
    """Cut range(count) into slices of at most `size`."""
    size = max(size, 1)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def parallel_map(work: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
    """Run `work` on each task, in threads. Ctrl-C waits for one task, so keep tasks short."""
    threads = thread_count()
    if threads == 1 or len(tasks) < 2:
        return [work(task) for task in tasks]
    results: list[Any] = [None] * len(tasks)
    waiting = list(reversed(range(len(tasks))))

    def drain() -> None:
        try:
            with serial():
                while True:
                    try:
                        index = waiting.pop()
                    except IndexError:
                        return
                    results[index] = work(tasks[index])
        finally:
            waiting.clear()

    pool, helpers = _pool(threads - 1), list[Future[None]]()
    with suppress(RuntimeError):  # Python is exiting, and starts no more threads
        helpers.extend(pool.submit(drain) for _ in range(min(threads, len(tasks)) - 1))
    try:
        drain()
    finally:
        started = [helper for helper in helpers if not helper.cancel()]
        wait(started)
    for helper in started:
        helper.result()
    return results


@cache
def _pool(size: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(size, thread_name_prefix="gensym")


if hasattr(os, "register_at_fork"):
    # A child would inherit the pool without its threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)
