"""The command line: one file per command, each with a `run` that returns the exit status."""

import io
import os
import re
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module

from gensym.cli import terminal
from gensym.cli.arguments import parse
from gensym.errors import GensymError
from gensym.support.text import SPELL_OUT

BAD_INPUT, OWN_FAULT, INTERRUPTED, PIPE_CLOSED = 2, 70, 130, 141
_FLAGS = {"sample_weight": "--errors", "return_std": "--std", "gensym.fit": "--method auto"}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. The status is 1 only for a disproof or stale files, never for a fault."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELL_OUT)
    try:
        status = _dispatch(sys.argv[1:] if argv is None else argv)
        sys.stdout.flush()
        return status
    except GensymError as error:
        terminal.note(f"error: {_in_flags(str(error))}")
        return BAD_INPUT
    except MemoryError:
        terminal.note("error: out of memory. Ask for fewer points.")
        return BAD_INPUT
    except KeyboardInterrupt:
        terminal.note("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        _drop_output()
        return PIPE_CLOSED
    except OSError as error:
        _drop_output()
        terminal.note(f"error: {error}")
        return BAD_INPUT
    except Exception:
        terminal.note(traceback.format_exc().rstrip())
        terminal.note("error: this is a fault in gensym. Please report it, with the lines above.")
        return OWN_FAULT


def _dispatch(argv: Sequence[str]) -> int:
    try:
        command, options = parse(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    with terminal.reporting():
        return import_module(f"gensym.cli.{command}").run(**options)


def _in_flags(message: str) -> str:
    """The library's advice, in the command line's terms."""
    message = re.sub(r"params=\{'(\w+)': ([^}]*)\}", r"--param \1=\2", message)
    if re.search("cannot honour|fits a region", message):
        for argument, flag in _FLAGS.items():
            message = message.replace(argument, flag)
    return re.sub(r"\b(support|timeout)=", r"--\1 ", message)


def _drop_output() -> None:
    """Python would try again to write what is left as it exits, and complain."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
