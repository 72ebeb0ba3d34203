"""What reaches a terminal: readable in any encoding, and never a control code."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gensym
from gensym.support.text import encodable

ESCAPE = re.compile(r"\\(x[0-9a-f]{2}|u[0-9a-f]{4})")


@pytest.mark.parametrize(
    ("text", "encoding", "expected"),
    [
        ("∫ Ψ̂(t) ≥ 0", "cp1252", "integral Psi_hat(t) >= 0"),
        ("2πr·‖x‖²", "cp1252", "2 pi r·||x||²"),
        ("2πr·‖x‖²", "ascii", "2 pi r*||x||^2"),
        ("(1 − r)₊⁴ Σⱼ cⱼ", "ascii", "(1 - r)_+^4 sum_j c_j"),
        ("t⁻¹⁴", "cp437", "t^-14"),
        ("t⁻²⁴", "cp1252", "t^-24"),
        ("νπ ≤ ½", "ascii", "nu pi <= 1/2"),
        ("Ψ ≥ 0", "utf-8", "Ψ ≥ 0"),
    ],
)
def test_mathematics_is_spelt_out(text, encoding, expected):
    assert encodable(text, encoding) == expected


def test_every_sign_in_the_source_has_a_spelling():
    source = "".join(p.read_text("utf-8") for p in Path(gensym.__file__).parent.rglob("*.py"))
    unspelt = [c for c in set(source) if not c.isascii() and ESCAPE.search(encodable(c, "cp1252"))]
    assert not unspelt


@pytest.mark.parametrize(
    "words", [["derive", "gaussian", "--dim", "2", "--order", "4"], ["verify", "r∫", "--dim", "1"]]
)
def test_a_cp1252_console(words):
    env = {**os.environ, "PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([sys.executable, "-m", "gensym", *words], env=env, capture_output=True)
    shown = (done.stdout + done.stderr).decode("cp1252")
    assert "integral" in shown
    assert not ESCAPE.search(shown)


@pytest.mark.parametrize("name", ["\x1b]0;title\x07", "a\x9b2J", "a\rb", "a\u202eb", "a\x08\x08"])
def test_control_codes_in_a_model_are_shown_as_text(run, name):
    sites = pd.DataFrame({name: np.arange(5.0)})
    gensym.RBF("cubic").fit(sites, np.arange(5.0) ** 2).save("m.gensym")
    Path("at.csv").write_text("p,q\n1,2\n")
    shown = [
        *run("predict", "m.gensym", "--grid", "3")[1:],
        *run("predict", "m.gensym", "--at", "at.csv")[1:],
        *run("predict", "m.gensym", "--grid", "3", "-o", "out.csv")[1:],
        Path("out.csv").read_bytes().decode(),
    ]
    assert shown[0].startswith(ascii(name)[1:-1])
    assert all(c.isprintable() or c == "\n" for c in "".join(shown))
