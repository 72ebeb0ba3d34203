import os
import re
import shlex
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

from gensym.cli import list as list_command
from gensym.cli.arguments import parse
from gensym.errors import warn
from gensym.support import progress
from gensym.symbolic.formula.catalogue import ENTRIES

GENSYM = [sys.executable, "-m", "gensym"]


def test_version_and_help(run):
    assert run("--version") == (0, f"gensym {version('gensym')}\n", "")
    assert "derive" in run().out
    assert "--coords" in run("fit", "-h").out
    assert run("frobnicate").status == 2


@pytest.mark.parametrize("word", ["--help", "list"])
def test_light_commands_import_no_heavy_library(word):
    command = [sys.executable, "-X", "importtime", "-m", "gensym", word]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "gensym.cli" in result.stderr
    assert not re.search("numpy|sympy|numba|matplotlib", result.stderr)


def test_list_names_every_kernel(run):
    assert set(ENTRIES) < {line.split()[0] for line in run("list").out.splitlines()}


def test_words_that_start_with_a_minus():
    assert parse(["verify", "-h*r", "--dim", "2"])[1]["formula"] == "-h*r"
    options = parse(["fit", "a", "--kernel", "-r", "--missing", "-9999", "-ob.csv"])[1]
    assert (options["kernel"], options["missing"]) == ("-r", ["-9999"])
    assert options["output"] == Path("b.csv")


def test_a_closed_pipe_is_quiet():
    reading, writing = os.pipe()
    os.close(reading)
    result = subprocess.run([*GENSYM, "list"], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (result.returncode, result.stderr) == (141, b"")


def test_an_ascii_terminal():
    env = {**os.environ, "PYTHONIOENCODING": "ascii"}
    assert b"Mat\\xe9rn" in subprocess.check_output([*GENSYM, "list"], env=env)


@pytest.mark.parametrize(
    ("fault", "status"), [(KeyboardInterrupt, 130), (MemoryError, 2), (ZeroDivisionError, 70)]
)
def test_no_fault_passes_for_a_disproof(run, monkeypatch, fault, status):
    def fail():
        raise fault

    monkeypatch.setattr(list_command, "run", fail)
    result = run("list")
    assert result.status == status
    assert ("Traceback" in result.err) == (status == 70)


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_is_drawn_only_on_a_terminal(run, monkeypatch, terminal):
    def work():
        progress.report("[/bold] solving", 0.5)
        warn("[red]\x1b[2Jcareful")
        print("result")
        return 0

    monkeypatch.setattr(list_command, "run", work)
    monkeypatch.setattr("gensym.cli.terminal._QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setenv("TERM", "xterm")
    result = run("list")
    assert result.out == "result\n"
    assert ("[/bold] solving" in result.err) == terminal
    assert r"warning: [red]\x1b[2Jcareful" in result.err


@pytest.mark.slow
def test_the_commands_of_the_manual(run):
    rows = (f"{i % 7},{i // 7},{i * i % 11},{1 + i % 2}\n" for i in range(49))
    Path("rain.csv").write_text("x,y,rain,sigma\n" + "".join(rows))
    root = Path(__file__).parents[2]
    text = "".join(
        page.read_text("utf-8") for page in (root / "README.md", *root.glob("docs/*.md"))
    )
    blocks = "".join(re.findall(r"^```sh\n(.*?)^```", text, re.DOTALL | re.MULTILINE))
    commands = re.findall(r"^gensym (.*)", blocks, re.MULTILINE)
    failed = [command for command in commands if run(*shlex.split(command)).status]
    assert len(commands) > 10 and failed == ['verify "exp(-r^3)" --dim 2']  # which is disproved
