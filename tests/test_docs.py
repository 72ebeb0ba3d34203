"""Every Python example in the README and the manual runs."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gensym

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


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


@pytest.mark.parametrize(
    ("language", "compiler", "file"), [("c", "cc", "use.c"), ("fortran", "gfortran", "use.f90")]
)
def test_the_callers_of_emitted_code_compile(language, compiler, file, tmp_path):
    if not shutil.which(compiler):
        pytest.skip(f"there is no {compiler}")
    (caller,) = examples(ROOT / "docs" / "emitted-code.md", language)
    (tmp_path / file).write_text(caller)
    emitted = gensym.emit(gensym.derive("wendland_c2", 3, 4), tmp_path, "sph4", language)
    subprocess.run([compiler, "-c", "-Wall", "-Werror", emitted, file], cwd=tmp_path, check=True)


@pytest.mark.slow
def test_the_example_with_workers_runs_as_a_script(tmp_path):
    page = ROOT / "docs" / "clusters.md"
    (tmp_path / "script.py").write_text(examples(page)[0] + examples(page, "py")[0])
    printed = subprocess.check_output([sys.executable, tmp_path / "script.py"], timeout=600)
    assert float(printed.split()[-1]) == pytest.approx(1, abs=1e-4)


def test_links_lead_somewhere():
    for page in PAGES:
        prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
        for target in re.findall(r"\]\(([^)#]+)", prose):
            assert "://" in target or (page.parent / target).exists(), f"{page.name}: {target}"
