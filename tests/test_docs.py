"""Every Python example in the README and the manual runs."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(page, language="python"):
    text = page.read_text("utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def run_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    names = {"__name__": "__main__"}
    for example in examples(page):
        exec(compile(example, page.name, "exec"), names)
    return names


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.stem)
def test_examples_run(page, tmp_path, monkeypatch):
    run_examples(page, tmp_path, monkeypatch)


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
def test_the_c_of_the_sph_example_gives_the_same_densities(tmp_path, monkeypatch):
    page = ROOT / "docs" / "examples" / "sph.md"
    expected = run_examples(page, tmp_path, monkeypatch)["density"][::100]
    (program,), (command,) = examples(page, "c"), examples(page, "sh")
    Path("density.c").write_text(program)
    printed = subprocess.run(command, shell=True, check=True, capture_output=True, text=True)
    np.testing.assert_allclose(np.array(printed.stdout.split(), float), expected, rtol=1e-12)


def test_links_lead_somewhere():
    for page in PAGES:
        prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
        for target in re.findall(r"\]\(([^)#]+)", prose):
            assert "://" in target or (page.parent / target).exists(), f"{page.name}: {target}"
