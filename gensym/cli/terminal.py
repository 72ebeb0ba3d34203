"""Results on standard output; notes, warnings and progress on standard error."""

import shutil
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from gensym.errors import GensymWarning
from gensym.support import progress
from gensym.support.text import printable

_QUIET_SECONDS = 0.5


def show(text: str, style: str = "") -> None:
    """Print a result. It is never wrapped or read as markup, so a formula can be copied."""
    text = printable(text)
    if style and sys.stdout.isatty():
        from rich.console import Console
        from rich.text import Text

        Console().print(Text(text, style), soft_wrap=True)
    else:
        print(text, flush=True)


def prose_width() -> int:
    """The columns to wrap sentences at."""
    return min(shutil.get_terminal_size((100, 24)).columns, 100)


def note(text: str) -> None:
    print(printable(text), file=sys.stderr)


@contextmanager
def reporting() -> Iterator[None]:
    """Show warnings as single lines and, on a terminal, long work as a bar."""
    with warnings.catch_warnings(), ExitStack() as stack:
        warnings.simplefilter("default", GensymWarning)
        warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
        if sys.stderr.isatty():
            bar = _Bar()
            stack.callback(bar.close)
            stack.enter_context(progress.listening(bar.update))
        yield


class _Bar:
    """One bar for the latest stage. It appears once the work has taken a while."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._due = time.monotonic() + _QUIET_SECONDS
        self._display: Any = None

    def update(self, stage: str, fraction: float) -> None:
        with self._lock:
            if fraction >= 1:
                self._hide()
            elif time.monotonic() >= self._due:
                self._display = self._display or _start_display()
                self._display.update(0, description=stage, completed=fraction)

    def close(self) -> None:
        with self._lock:
            self._hide()

    def _hide(self) -> None:
        if self._display:
            self._display.stop()
            self._display, self._due = None, time.monotonic() + _QUIET_SECONDS


def _start_display() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    console = Console(stderr=True, markup=False, highlight=False)
    # Results may share the terminal with the bar, but must never be diverted to it.
    display = Progress(
        *columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()
    )
    display.add_task("", total=1)
    display.start()
    return display
