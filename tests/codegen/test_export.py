"""What `emit` writes, and what it refuses to write."""

import ast
import builtins
import errno
import os
import subprocess
import symtable
import sys

import pytest
import sympy as sp

import gensym

USER_PROGRAM = """
import sys
sys.modules.update(gensym=None, sympy=None, mpmath=None, flint=None)
import pickle, numba, numpy as np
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
np.testing.assert_allclose(mine.w_f(distances, 2), formula(distances / 2) / 4, rtol=1e-7)
for function in (mine.kernel_sum, mine.value, mine.w_f):
    assert pickle.loads(pickle.dumps(function)) is function
assert (mine.DIM, mine.SUPPORT) == (2, np.inf)
"""


@pytest.mark.ci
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


@pytest.mark.parametrize("formula", ["sin(r)/r exp(-r) r^0.3 log(2+r)", "1/gamma(1+r)"])
@pytest.mark.by_default(formula=["1/gamma(1+r)"])
def test_the_kernel_comes_first_and_every_name_is_defined_once(tmp_path, formula):
    text = gensym.emit(gensym.Kernel(formula, 1, support=2), tmp_path).read_text("utf-8")
    names = [n.name for n in ast.parse(text).body if isinstance(n, ast.FunctionDef | ast.ClassDef)]
    assert names[0] == "_value" and len(set(names)) == len(names)
    top = symtable.symtable(text, "kernel", "exec")
    defined = {symbol.get_name() for symbol in top.get_symbols() if symbol.is_local()}
    scopes = [top]
    for scope in scopes:
        scopes += scope.get_children()
        used = {symbol.get_name() for symbol in scope.get_symbols() if symbol.is_global()}
        assert not used - defined - set(dir(builtins)) - {"__class__"}


def run_beside(folder, program, **environment):
    command = [sys.executable, "-B", "-W", "error", "-c", program]
    subprocess.run(command, cwd=folder, env=os.environ | environment, check=True)


@pytest.mark.ci
def test_two_files_keep_their_own_machine_code(tmp_path):
    for rate in (2, 3):
        gensym.emit(gensym.Kernel(f"exp(-{rate} r^2)", 1), tmp_path, name=f"k{rate}")
    check = "import math, k{0}; assert abs(k{0}.value(1.0) - math.exp(-{0})) < 1e-15\n"
    # Each is compiled alone, under the same serial numbers, and then both are loaded.
    for rates in ([2], [3], [2, 3]):
        run_beside(tmp_path, "".join(map(check.format, rates)))


@pytest.mark.ci
def test_a_file_replaced_after_its_import_does_not_spoil_the_cache(tmp_path):
    program = """
import importlib, math, gensym
gensym.emit(gensym.Kernel("exp(-2 r^2)", 1), ".", name="mine")
import mine
gensym.emit(gensym.Kernel("exp(-3 r^2)", 1), ".", name="mine")
assert abs(mine.value(1.0) - math.exp(-2)) < 1e-15
assert abs(importlib.reload(mine).value(1.0) - math.exp(-3)) < 1e-15
"""
    run_beside(tmp_path, program)


@pytest.mark.slow
def test_taylor_from_compiled_code_without_gensym(tmp_path):
    gensym.emit(gensym.Kernel("sin(r)/r*exp(-r^2)", 1), tmp_path, name="mine")
    program = """
import sys, numba, numpy as np
sys.modules.update(gensym=None)
import mine
taylor = numba.njit(lambda x: mine.taylor(x, 2))
np.testing.assert_allclose(taylor(0.0), [1, 0, -7 / 6])
np.testing.assert_allclose(taylor(2.0)[:2], [mine.value(2.0), mine.derivative(2.0)])
"""
    run_beside(tmp_path, program)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs processor affinity")
def test_the_sum_follows_the_affinity_and_refuses_a_bad_setting(tmp_path):
    gensym.emit(gensym.Kernel("gaussian", 1), tmp_path, name="mine")
    program = """
import os, threading, numpy as np, mine
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
started, x = [], np.linspace(0, 1, 6000)
threading.setprofile(lambda *event: started.append(event))
mine.kernel_sum(x, x, x)
assert not started
for setting in ("many", "0", "-1", "1.5"):
    os.environ["GENSYM_NUM_THREADS"] = setting
    np.testing.assert_raises_regex(ValueError, "THREADS must be a", mine.kernel_sum, x, x, x)
"""
    run_beside(tmp_path, program, GENSYM_NUM_THREADS="")


def test_in_an_ascii_locale_and_without_compilation(tmp_path):
    program = """
import gensym
gensym.emit(gensym.derive("exp(-r^2/3)", 2, 4), ".", name="mine")
print(gensym.derive("wendland_c2", 3, 4).recurrence)
"""
    ascii_only = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    run_beside(tmp_path, program, **ascii_only)
    extremes = "assert not mine.value([1e300, np.inf]).any() + mine.taylor([1e200, 0], 3).any()"
    run_beside(tmp_path, USER_PROGRAM + extremes, NUMBA_DISABLE_JIT="1", **ascii_only)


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


@pytest.mark.ci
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


@pytest.mark.ci
def test_what_cannot_be_compiled_is_named(tmp_path):
    with pytest.raises(gensym.InputError, match="a is still symbolic"):
        gensym.emit(gensym.Kernel("exp(-a r)", 1), tmp_path)
    with pytest.raises(gensym.GensymError, match="mystery"):
        gensym.emit(gensym.Kernel(sp.Function("mystery")(gensym.r), 1), tmp_path)
    with pytest.raises(gensym.DerivationError, match="no compiled form"):
        gensym.emit(gensym.Kernel("airyai(-r)", 1), tmp_path)
