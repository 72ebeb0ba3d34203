"""Long work reports here; the command line listens and draws the bars."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

Listener: TypeAlias = Callable[[str, float], None]

_listeners: list[Listener] = []


def report(stage: str, fraction: float) -> None:
    """Say that `fraction` of a stage is done. Any thread may call this."""
    for listener in _listeners:
        listener(stage, fraction)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)
