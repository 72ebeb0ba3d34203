"""What `emit` writes, and what it refuses to write."""

import ast
import errno
import os
import subprocess
import sys

import pytest
import sympy as sp

import gensym

USER_PROGRAM = """
import sys
sys.modules.update(gensym=None, sympy=None, mpmath=None, flint=None)
import numba, numpy as np
import mine

def formula(r):
    return (2 - r * r / 3) * np.exp(-r * r / 3) / (3 * np.pi)

@numba.njit
def twice(r):
    return mine.value(r) + mine.value(r)

random = np.random.default_rng(0)
sources, targets, weights = random.random((700, 2)), random.random((40, 2)), random.random(700)
distances = np.linalg.norm(targets[:, None] - sources, axis=2)
sums = mine.kernel_sum(sources, weights * 1j, targets, 0.1)
np.testing.assert_allclose(sums, formula(distances / 0.1) @ weights * 1j, rtol=1e-12)
np.testing.assert_allclose(twice(distances), 2 * formula(distances), rtol=1e-14)
np.testing.assert_allclose(twice(1), 2 * formula(1.0), rtol=1e-14)
np.testing.assert_allclose(mine.taylor([0.5, 0.0], 2)[1, 0], mine.derivative(0.5), rtol=1e-14)
assert (mine.DIM, mine.SUPPORT) == (2, np.inf)
"""


def test_module_stands_alone(tmp_path):
    path = gensym.emit(gensym.derive("exp(-r^2/3)", 2, 4), tmp_path / "new", name="mine")
    assert path == tmp_path / "new" / "mine.py"
    text = path.read_text("utf-8")
    assert "order 4" in text and "proved" in text
    imported = set()
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            imported.add((getattr(node, "module", None) or node.names[0].name).split(".")[0])
    assert imported - sys.stdlib_module_names == {"numba", "numpy"}
    subprocess.run([sys.executable, "-c", USER_PROGRAM], cwd=path.parent, check=True)


def test_emission_is_repeatable(tmp_path):
    k = gensym.derive("wendland_c2", 2, 4)
    first = gensym.emit(k, tmp_path).read_bytes()
    assert gensym.emit(k, tmp_path).read_bytes() == first
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize("name", ["../up", "a b", "class", "numpy", "math", "", 3, "x\nimport os"])
def test_bad_name(tmp_path, name):
    with pytest.raises(gensym.InputError, match="name"):
        gensym.emit(gensym.Kernel("gaussian", 1), tmp_path, name=name)
    assert not list(tmp_path.iterdir())


def test_a_file_of_the_users_is_kept(tmp_path):
    (tmp_path / "mine.py").write_text("precious")
    with pytest.raises(gensym.InputError, match="did not write"):
        gensym.emit(gensym.Kernel("gaussian", 1), tmp_path, name="mine")
    assert (tmp_path / "mine.py").read_text() == "precious"


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    path = gensym.emit(gensym.Kernel("gaussian", 1), tmp_path, name="mine")
    old = path.read_bytes()

    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(gensym.InputError, match="No space"):
        gensym.emit(gensym.Kernel("cubic", 1), tmp_path, name="mine")
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == old


def test_a_kill_leaves_the_old_file(tmp_path):
    path = gensym.emit(gensym.Kernel("gaussian", 1), tmp_path, name="mine")
    old = path.read_bytes()
    # The kernel kills a process whose file passes its size limit, part-way through the write.
    program = (
        "import gensym, resource, signal, sys; sys.dont_write_bytecode = True;"
        "signal.signal(signal.SIGXFSZ, signal.SIG_DFL);"
        "resource.setrlimit(resource.RLIMIT_CORE, (0, 0));"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000));"
        "gensym.emit(gensym.Kernel('cubic', 1), '.', name='mine')"
    )
    assert subprocess.run([sys.executable, "-c", program], cwd=tmp_path).returncode < 0
    assert path.read_bytes() == old


def test_what_cannot_be_compiled_is_named(tmp_path):
    with pytest.raises(gensym.InputError, match="a is still symbolic"):
        gensym.emit(gensym.Kernel("exp(-a r)", 1), tmp_path)
    with pytest.raises(gensym.GensymError, match="mystery"):
        gensym.emit(gensym.Kernel(sp.Function("mystery")(gensym.r), 1), tmp_path)
    with pytest.raises(gensym.DerivationError, match="no compiled form"):
        gensym.emit(gensym.Kernel("Si(r)", 1), tmp_path)
