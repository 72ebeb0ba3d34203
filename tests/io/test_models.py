import io
import json
import os
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gensym
from gensym import InputError
from gensym.models.persistence import SOLVERS
from gensym.support import limits

FIXTURES = Path(__file__).parent / "fixtures"
SAVED = sorted(FIXTURES.glob("*.gensym"))
RBF = FIXTURES / "v1_rbf.gensym"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and resource limits")


def python(code, *arguments, **environment):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    env = {**os.environ, **environment}
    return subprocess.run(command, capture_output=True, text=True, env=env, timeout=120)


def rewritten(folder, edit=None, compression=zipfile.ZIP_STORED, **replaced):
    with zipfile.ZipFile(RBF) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    document = json.loads(members["model.json"])
    if edit:
        edit(document)
    with zipfile.ZipFile(folder / "edited", "w", compression) as archive:
        for name, content in {**members, "model.json": json.dumps(document), **replaced}.items():
            archive.writestr(name, content)
    return folder / "edited"


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_released_files_still_open_and_can_be_saved_again(path, tmp_path):
    expected = json.loads(path.with_suffix(".json").read_text())
    gensym.load(path).save(tmp_path / "again")
    for source in (path, tmp_path / "again"):
        values = gensym.load(source).predict(expected["points"])
        np.testing.assert_allclose(values, expected["values"], rtol=1e-7)


def test_every_solver_has_a_fixture():
    assert {type(gensym.load(path)).__name__ for path in SAVED} == set(SOLVERS)


@pytest.mark.ci
def test_a_new_process_with_an_empty_cache_predicts_the_same(tmp_path):
    sites = pd.DataFrame(np.random.default_rng(0).random((20, 2)), columns=["east", "north"])
    model = gensym.RBF(
        1 / (1 + 3 * gensym.r**2), scale=np.float32(0.5), anisotropy=[[1, 0], [0, 2]]
    )
    model.fit(sites, sites.east + 1j * sites.north**2).save(tmp_path / "model")
    code = """import gensym, sys
model = gensym.load(sys.argv[1])
print(*model.feature_names_in_, model.predict([[0.3, 0.4]])[0])"""
    result = python(code, tmp_path / "model", GENSYM_CACHE_DIR=str(tmp_path / "cache"))
    *names, value = result.stdout.split()
    assert names == ["east", "north"]
    assert complex(value) == pytest.approx(model.predict([[0.3, 0.4]])[0], rel=1e-12)


def test_a_file_may_be_recompressed(tmp_path):
    model = gensym.load(rewritten(tmp_path, compression=zipfile.ZIP_DEFLATED))
    assert model.coef_.tolist() == gensym.load(RBF).coef_.tolist()


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda d: d.update(version=3), "version 3.*Upgrade"),
        (lambda d: d.update(format="other"), "not a gensym model"),
        (lambda d: d.update(solver="Kernel"), "no solver 'Kernel'"),
        (lambda d: d["learned"].update(predict=1), "no attribute 'predict'"),
        (lambda d: d["learned"].update(__class__=1), "no attribute '__class__'"),
        (lambda d: d["learned"].update(n_features_in_=3), "do not agree"),
        (lambda d: d["learned"].update(coef_={"array": 0}), "do not agree"),
        (lambda d: d["learned"].pop("coef_"), "damaged"),
    ],
)
def test_edited_documents(tmp_path, edit, cause):
    with pytest.raises(InputError, match=cause):
        gensym.load(rewritten(tmp_path, edit))


def test_damage_is_noticed(tmp_path):
    whole = RBF.read_bytes()
    place = whole.index(gensym.load(RBF).coef_.tobytes())
    flipped = whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]
    for content in (b"", b"x,y\n", whole[:-30], flipped):
        (tmp_path / "model").write_bytes(content)
        with pytest.raises(InputError, match="damaged"):
            gensym.load(tmp_path / "model")


def test_a_pickle_is_not_opened(tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "sprung"),)

    np.save(stream := io.BytesIO(), np.array([Trap()]))
    with pytest.raises(InputError, match="does not hold numbers"):
        gensym.load(rewritten(tmp_path, **{"0.npy": stream.getvalue()}))
    assert not (tmp_path / "sprung").exists()


@posix
@pytest.mark.parametrize(
    ("member", "claim", "cause"),
    [
        ("0.npy", limits.MODEL_BYTES + 1, "above the limit"),
        ("model.json", limits.MODEL_TEXT_BYTES + 1, "above the limit"),
        ("0.npy", limits.MODEL_BYTES // 2, "does not match its content"),
        ("0.npy", None, "does not match its shape"),
    ],
)
@pytest.mark.ci
def test_false_sizes_are_refused_in_little_memory(tmp_path, member, claim, cause):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**9,)}
    np.lib.format.write_array_header_1_0(stream := io.BytesIO(), header)
    path = rewritten(tmp_path, **{"0.npy": stream.getvalue()})
    if claim:
        with zipfile.ZipFile(path, "a") as archive:
            archive.getinfo(member).file_size = claim
            archive.comment = b"makes zipfile write the directory again"
    code = """import resource, sys, gensym
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
gensym.load(sys.argv[1])"""
    message = python(code, path, OPENBLAS_NUM_THREADS="1").stderr.splitlines()[-1]
    assert "InputError" in message and cause in message


@posix
@pytest.mark.parametrize("killed", [False, True], ids=["full disk", "kill"])
def test_a_failed_save_leaves_the_old_file(tmp_path, killed):
    """The system refuses the 501st byte: with an error, or by ending the process there."""
    (tmp_path / "model").write_bytes(b"the old model")
    code = f"""import resource, signal, sys, gensym
model = gensym.load(sys.argv[1])
signal.signal(signal.SIGXFSZ, signal.SIG_DFL if {killed} else signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))
model.save(sys.argv[2])"""
    result = python(code, RBF, tmp_path / "model", PYTHONDONTWRITEBYTECODE="1")
    assert (tmp_path / "model").read_bytes() == b"the old model"
    if killed:
        assert result.returncode == -signal.SIGXFSZ
        assert [draft.stat().st_size for draft in tmp_path.glob(".*.tmp")] == [500]
    else:
        assert "InputError: cannot write" in result.stderr
        assert os.listdir(tmp_path) == ["model"]


def test_what_cannot_be_saved_is_refused(tmp_path):
    class Mine(gensym.RBF):
        pass

    with pytest.raises(InputError, match="own solvers"):
        Mine("cubic").fit([0, 1, 2], [1, 2, 4]).save(tmp_path / "model")
    with pytest.raises(InputError, match="not fitted"):
        gensym.RBF().save(tmp_path / "model")
    assert not os.listdir(tmp_path)
