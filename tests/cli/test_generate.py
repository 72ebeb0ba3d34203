"""generated/ is what derivations/ produces."""

import shutil
from pathlib import Path

from gensym.cli import main

ROOT = Path(__file__).parents[2]


def test_committed_modules_are_current(monkeypatch):
    monkeypatch.chdir(ROOT)
    assert main(["generate", "--check"]) == 0


def test_a_catalogue_module_holds_only_its_own_kernel():
    assert len((ROOT / "generated/wendland_3d_order4.py").read_bytes().splitlines()) < 130


def test_a_stale_module_is_found_and_rewritten(tmp_path, monkeypatch, capsys):
    (tmp_path / "derivations" / "kernels").mkdir(parents=True)
    (tmp_path / "derivations/kernels/one.py").write_text("KERNELS = {'cubic': ('cubic', 3, None)}")
    (tmp_path / "generated").mkdir()
    shutil.copy(ROOT / "generated/linear.py", tmp_path / "generated/cubic.py")
    monkeypatch.chdir(tmp_path)
    assert main(["generate", "--check"]) == 1
    assert "stale: generated/cubic.py" in capsys.readouterr().out
    assert main(["generate"]) == 0
    assert main(["generate", "--check"]) == 0


def test_outside_a_checkout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["generate"]) == 2
