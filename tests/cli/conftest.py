from typing import NamedTuple

import pytest

from gensym.cli import main


class Result(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: Result(main([str(word) for word in words]), *capsys.readouterr())
